"""Past and scenario earthquakes, and their ShakeMaps, from the U.S. Geological Survey."""

import re
import threading
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from spdm_core.errors import DownloadError, InputError
from spdm_core.networks.download.client import Client, OnStatus
from spdm_core.networks.model.network import Network
from spdm_core.reading.geography import distances_m
from spdm_core.reading.json_files import parse_json
from spdm_core.reading.provenance import credit
from spdm_core.reading.source import Source
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.hazards.earthquake.shakemap import parse_shakemap
from spdm_core.scenario.hazards.read_damage import read_damage
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.open_data.services import USGS, Fetched, check_on_earth

_CREDIT = credit(
    "Shaking", "ShakeMap, by the U.S. Geological Survey or its partners", "public domain"
)
SEARCH_KM, LEAST_MAGNITUDE = 150, 5.5
_MOST_FOUND = 50
# Each catalogue, and what it calls a ShakeMap.
_PRODUCTS = {"event": "shakemap", "scenario": "shakemap-scenario"}
_EVENT_ID = re.compile(r"\w[\w.-]{0,99}", re.ASCII)
_GRID_PATH = re.compile(r"(/\w[\w.:-]*)+/grid\.xml", re.ASCII)
# USGS revises a ShakeMap often in the days after an earthquake.
_FRESH_DAYS = 1 / 24


@dataclass(frozen=True)
class Earthquake:
    """An earthquake that has a ShakeMap.

    Attributes:
        id: USGS's name for it, for `download_earthquake`.
        title: its magnitude and place, in words.
        year: when it happened; None for a scenario, which is one that might happen.
        distance_km: from its epicentre to the middle of the town.
    """

    id: str
    title: str
    year: int | None
    distance_km: float


def find_earthquakes(
    network: Network, *, time_limit: float = 60.0, cancel: threading.Event | None = None
) -> list[Earthquake]:
    """Ask USGS for past and scenario earthquakes of magnitude 5.5 or more, within 150 km.

    Args:
        network: roads with longitudes and latitudes.
        time_limit: seconds for the whole search.
        cancel: set this event to stop the search.

    Returns:
        The 50 strongest past earthquakes and then the 50 strongest scenarios, or fewer.

    Raises:
        DownloadError: the service failed.
    """
    check_on_earth(network)
    client = Client(USGS, Clock(time_limit, cancel), None)
    middle = network.unflat(np.zeros((1, 2)))
    found = []
    for catalogue, product in _PRODUCTS.items():
        terms = {
            "longitude": f"{middle[0, 0]:.2f}",
            "latitude": f"{middle[0, 1]:.2f}",
            "maxradiuskm": SEARCH_KM,
            "starttime": "1800-01-01",
            "minmagnitude": LEAST_MAGNITUDE,
            "producttype": product,
            "orderby": "magnitude",
            "limit": _MOST_FOUND,
        }
        with client.reading("a list of earthquakes"):
            reply = _query(client, catalogue, terms)
            for feature in reply["features"] if reply else ():
                said, epicentre = feature["properties"], feature["geometry"]["coordinates"][:2]
                metres = distances_m(middle, np.array([epicentre], np.float64), True)[0]
                year = _year(said["time"]) if catalogue == "event" else None
                title = str(said["title"])[:120]
                found.append(Earthquake(str(feature["id"]), title, year, float(metres) / 1000))
    return found


def fetched_earthquake(network: Network, fetched: Fetched) -> Damage:
    damage = read_damage(network, fetched.source)
    return replace(damage, notes=(*damage.notes, *fetched.notes))


def fetch_earthquake(
    event: str,
    *,
    time_limit: float = 180.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Fetched:
    """Return the grid.xml of an earthquake's ShakeMap."""
    if not _EVENT_ID.fullmatch(event):
        raise InputError(f"{event!r:.60} is not a USGS event's id. Give one such as ci3144585.")
    client = Client(USGS, Clock(time_limit, cancel), on_status)
    client.say("Downloading the ShakeMap")
    path = _grid_path(client, event)
    with client.reading("a ShakeMap with the shaking at 1 s"):
        parse_shakemap(data := client.whole(path))
    return Fetched(Source(f"The ShakeMap of {event}", data), (_CREDIT,))


def _grid_path(client: Client, event: str) -> str:
    """Find the preferred ShakeMap. Only the path of its address is used, never the host."""
    for catalogue, product in _PRODUCTS.items():
        with client.reading("an earthquake's details"):
            if not (reply := _query(client, catalogue, {"eventid": event})):
                continue
            offered = reply["properties"]["products"].get(product, ())
            grids = [each for each in offered if "download/grid.xml" in (each["contents"] or ())]
            if not grids:
                raise DownloadError(f"USGS has no ShakeMap of {event}. Choose another earthquake.")
            best = max(grids, key=lambda each: each["preferredWeight"])
            path = urlsplit(best["contents"]["download/grid.xml"]["url"]).path
            if not _GRID_PATH.fullmatch(path):
                raise ValueError("The grid has a strange address.")
            return str(path[1:])
    raise DownloadError(f"USGS knows no earthquake {event}. Check its id.")


def _query(client: Client, catalogue: str, terms: dict[str, Any]) -> Any:
    """Return a catalogue's parsed reply, or None if it has nothing."""
    terms = {"format": "geojson", **terms}
    reply = client.get(f"fdsnws/{catalogue}/1/query", _FRESH_DAYS, params=terms)
    return reply and parse_json(reply.content)


def _year(milliseconds: float) -> int:
    """Not by `fromtimestamp`, which refuses times before 1970 on Windows."""
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=milliseconds)).year
