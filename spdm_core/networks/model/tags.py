"""OpenStreetMap's tags, in the many forms that files give them."""

import functools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import BRIDGE, GROUND, MIXED, TUNNEL
from spdm_core.reading.numbers import MISSING
from spdm_core.reading.table import as_label

Value = TypeVar("Value")

FERRY = "ferry"
# km/h, from OSRM's car profile; "road" and "track" are ours.
CLASS_SPEEDS = {
    "motorway": 90,
    "motorway_link": 45,
    "trunk": 85,
    "trunk_link": 40,
    "primary": 65,
    "primary_link": 30,
    "secondary": 55,
    "secondary_link": 25,
    "tertiary": 40,
    "tertiary_link": 20,
    "unclassified": 25,
    "residential": 25,
    "road": 25,
    "living_street": 10,
    "service": 15,
    "track": 10,
    FERRY: 5,
}
MINOR_CLASSES = ("service", "track")
OTHER_NAMES = ("ref", "int_ref", "alt_name", "official_name", "loc_name", "short_name", "name:en")
# Humanitarian mappers mark damage by these.
DAMAGE_TAGS = ("impassable", "damage")
TAGS = (
    *("highway", "name", "ref", "maxspeed", "oneway", "junction", "lanes", "surface"),
    *("bridge", "tunnel", "ford", "route", "duration"),
)

UNPAVED = re.compile(
    r"unpaved|dirt|earth|gravel|ground|sand|grass|mud|compacted|soil|clay|laterite"
)
# What `describe` takes under "oneway": along the line, against it, and both ways.
_WAYS = {"yes": 1.0, "-1": -1.0, "no": 0.0, "": math.nan}
_NO = ("no", "n", "false", "f", "0")
_KMH = {"mph": 1.609344, "knots": 1.852, "m/s": 3.6}
# These are tagged as bridges or tunnels, but water reaches them as it does the street.
AT_GROUND = (*_NO, "0.0", "low_water_crossing", "culvert", "building_passage")


def listed(text: str) -> list[str]:
    """Split `a; b`, `a|b` or a Python list's text into its values."""
    if text.startswith("[") and text.endswith("]"):
        found = re.findall(r"""'([^']*)'|"([^"]*)"|([^,\s]+)""", text[1:-1])
        parts = ["".join(groups) for groups in found]
    else:
        parts = text.replace("|", ";").split(";")
    return [part.strip() for part in parts if part.strip().lower() not in MISSING]


def speed_kmh(text: str) -> float:
    """Return the mean of the plausible speeds in a `maxspeed`, or NaN."""
    factor = next((size for unit, size in _KMH.items() if unit in text.lower()), 1.0)
    numbers = re.findall(r"(?<![\d.])\d+(?:\.\d+|,\d(?!\d))?", text)
    speeds = [float(number.replace(",", ".")) * factor for number in numbers]
    plausible = [speed for speed in speeds if 3 <= speed <= 160 and not text.startswith("-")]
    return sum(plausible) / len(plausible) if plausible else math.nan


@functools.lru_cache(maxsize=256)
def classes_in(text: str) -> tuple[str, ...]:
    return tuple(re.sub(r"[\s-]+", "_", value.lower()) for value in listed(text))


def road_class(text: str) -> str:
    """Return the most important class named."""
    values = classes_in(text)
    return next((name for name in CLASS_SPEEDS if name in values), values[0] if values else "road")


def lane_count(text: str) -> float:
    counts = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
    plausible = [count for count in counts if 1 <= count <= 16]
    return sum(plausible) / len(plausible) if plausible else math.nan


def duration_s(text: str) -> float:
    """Read a ferry's crossing time: minutes, h:mm, h:mm:ss or PT1H30M. NaN if it is none."""
    clock = re.fullmatch(r"(?:(\d{1,3}):)?(\d{1,4})(?::(\d\d))?", text)
    found = clock or re.fullmatch(r"PT(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,5})S)?", text)
    hours, minutes, seconds = (int(part or 0) for part in found.groups()) if found else (0, 0, 0)
    return 3600 * hours + 60 * minutes + seconds or math.nan


def level_of(bridge: str, tunnel: str, ford: str, ids: str) -> int:
    """OSMnx merges ways into one edge, and keeps a tag that only one of them had."""
    if not (bridge or tunnel) or ford.lower() not in ("", *_NO):
        return GROUND
    ways = len(listed(ids)) if ids.startswith("[") else 1
    for level, text in ((BRIDGE, bridge), (TUNNEL, tunnel)):
        values = listed(text)
        if raised := sum(value.lower() not in AT_GROUND for value in values):
            has_gaps = text.startswith("[") and re.search(r"\b(nan|None|null)\b", text)
            return level if raised >= max(ways, len(values)) and not has_gaps else MIXED
    return GROUND


def each(parse: Callable[[str], Value], cells: Sequence[str]) -> list[Value]:
    """Parse every cell; tags repeat, so each distinct one is parsed once."""
    parsed = {cell: parse(cell) for cell in set(cells)}
    return [parsed[cell] for cell in cells]


def _name(text: str) -> str:
    """A column of road numbers with gaps has often been through floats: "104.0"."""
    return " / ".join(map(as_label, listed(text)))


def describe(
    tags: Mapping[str, Sequence[str]], length_m: Floats, *, divided_motorways: bool = True
) -> pd.DataFrame:
    """Turn tags into a road table without its ends, plus `level` and `guessed` (its speed).

    With `divided_motorways`, as in OpenStreetMap, a motorway is one-way unless it says otherwise.
    """
    named = zip(tags["highway"], tags["route"], strict=True)
    classes = each(road_class, [name or FERRY * (route == FERRY) for name, route in named])
    posted = np.array(each(speed_kmh, tags["maxspeed"]))
    usual = np.array(each(lambda name: CLASS_SPEEDS.get(name, CLASS_SPEEDS["road"]), classes))
    seconds = length_m * 3.6 / np.where(np.isnan(posted), usual, posted)
    crossing = np.where(np.array(classes) == FERRY, each(duration_s, tags["duration"]), np.nan)
    seconds = np.where(np.isnan(crossing), seconds, crossing)
    circular = each(lambda text: bool(re.search("roundabout|circular", text)), tags["junction"])
    implied = np.array(circular) | ((np.array(classes) == "motorway") & divided_motorways)
    said = np.array([_WAYS[cell] for cell in tags["oneway"]])
    way = np.where(np.isnan(said), implied, said)
    lanes = np.array(each(lane_count, tags["lanes"]))
    names = (each(_name, tags[key]) for key in ("name", "ref"))
    return pd.DataFrame(
        {
            "forward_s": np.where(way >= 0, seconds, np.inf),
            "backward_s": np.where(way <= 0, seconds, np.inf),
            "length_m": length_m,
            "lanes": np.where(np.isnan(lanes), np.where(way == 0, 2.0, 1.0), lanes),
            "highway": classes,
            "name": [
                name or (f"Road {ref}" if ref.isdigit() else ref)
                for name, ref in zip(*names, strict=True)
            ],
            "id": each(lambda text: ";".join(listed(text)), tags["id"]),
            "paved": [
                not UNPAVED.search(surface.lower()) if surface else name != "track"
                for surface, name in zip(tags["surface"], classes, strict=True)
            ],
            "level": list(map(level_of, tags["bridge"], tags["tunnel"], tags["ford"], tags["id"])),
            "guessed": np.isnan(posted) & np.isnan(crossing),
        }
    )
