"""OpenStreetMap's tags, in the many forms that files give them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.reading.numbers import MISSING

Value = TypeVar("Value")

# km/h, from OSRM's car profile; "road" is ours.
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
}
DRIVABLE = tuple(name for name in CLASS_SPEEDS if name != "service")
NOT_FOR_CARS = frozenset(
    [
        "footway",
        "path",
        "pedestrian",
        "steps",
        "cycleway",
        "bridleway",
        "corridor",
        "construction",
        "proposed",
        "platform",
        "abandoned",
        "elevator",
        "raceway",
    ]
)
TAGS = ("highway", "name", "ref", "maxspeed", "oneway", "junction", "lanes", "bridge", "surface")

_UNPAVED = re.compile(r"unpaved|dirt|earth|gravel|ground|sand|grass|mud|compacted")
_TRUE, _FALSE = ("yes", "y", "true", "t", "1", "ft", "f"), ("no", "n", "false", "0", "b")
_AGAINST = ("-1", "reverse", "tf")


def listed(text: str) -> list[str]:
    """Split `a; b`, `a|b` or a Python list's text into its values."""
    if text.startswith("[") and text.endswith("]"):
        found = re.findall(r"""'([^']*)'|"([^"]*)"|([^,\s]+)""", text[1:-1])
        parts = ["".join(groups) for groups in found]
    else:
        parts = re.split(r"[;|]", text)
    return [part.strip() for part in parts if part.strip().lower() not in MISSING]


def speed_kmh(text: str) -> float:
    """Return the mean of the plausible speeds in a `maxspeed`, or NaN."""
    factor = 1.609344 if "mph" in text.lower() else 1.852 if "knots" in text.lower() else 1.0
    numbers = re.findall(r"(?<![\d.])\d+(?:\.\d+|,\d(?!\d))?", text)
    speeds = [float(number.replace(",", ".")) * factor for number in numbers]
    plausible = [speed for speed in speeds if 3 <= speed <= 160 and not text.startswith("-")]
    return sum(plausible) / len(plausible) if plausible else math.nan


def direction(text: str) -> float:
    """Return 1 for one-way, −1 for one-way against the line, 0 for two-way, NaN if unsaid."""
    values = {re.sub(r"[.,]0$", "", value.lower()) for value in listed(text)}
    for words, answer in ((_TRUE, 1.0), (_AGAINST, -1.0), (_FALSE, 0.0)):
        if values and values <= set(words):
            return answer
    return 0.0 if values else math.nan


def road_class(text: str) -> str:
    """Return the most important class named."""
    values = [value.lower().replace(" ", "_") for value in listed(text)]
    return next((name for name in CLASS_SPEEDS if name in values), values[0] if values else "road")


def lane_count(text: str) -> float:
    counts = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
    plausible = [count for count in counts if 1 <= count <= 16]
    return sum(plausible) / len(plausible) if plausible else math.nan


def is_bridge(text: str) -> bool:
    return any(value.lower() not in ("no", "n", "false", "f", "0", "0.0") for value in listed(text))


def each(parse: Callable[[str], Value], cells: Sequence[str]) -> list[Value]:
    """Parse every cell; tags repeat, so each distinct one is parsed once."""
    parsed = {cell: parse(cell) for cell in set(cells)}
    return [parsed[cell] for cell in cells]


def describe(tags: Mapping[str, Sequence[str]], length_m: Floats) -> pd.DataFrame:
    """Turn tags into a road table without its ends, plus `bridge` and `guessed` (its speed)."""
    classes = each(road_class, tags["highway"])
    posted = np.array(each(speed_kmh, tags["maxspeed"]))
    usual = np.array(each(lambda name: CLASS_SPEEDS.get(name, CLASS_SPEEDS["road"]), classes))
    seconds = length_m * 3.6 / np.where(np.isnan(posted), usual, posted)
    circular = each(lambda text: bool(re.search("roundabout|circular", text)), tags["junction"])
    implied = np.array(circular) | (np.array(classes) == "motorway")
    said = np.array(each(direction, tags["oneway"]))
    way = np.where(np.isnan(said), implied, said)
    lanes = np.array(each(lane_count, tags["lanes"]))
    names = (each(lambda text: " / ".join(listed(text)), tags[key]) for key in ("name", "ref"))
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
            "paved": each(lambda text: not _UNPAVED.search(text.lower()), tags["surface"]),
            "bridge": each(is_bridge, tags["bridge"]),
            "guessed": np.isnan(posted),
        }
    )
