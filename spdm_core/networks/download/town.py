"""Downloading a town's roads and base map from OpenStreetMap."""

import json
import math
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.errors import DownloadError, InputError
from spdm_core.networks.download.client import Client, Service, TooMuch
from spdm_core.networks.model.assembly import keep_roads
from spdm_core.networks.model.network import Network
from spdm_core.networks.model.road_rule import BANKS
from spdm_core.networks.model.tags import CLASS_SPEEDS, MINOR_CLASSES
from spdm_core.networks.osm.basemap_builder import with_features
from spdm_core.networks.osm.basemap_tags import RULES
from spdm_core.networks.osm.elements import Bounds, reply_features
from spdm_core.networks.osm.reader import network_from_overpass
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.table import ReadOptions
from spdm_core.runtime.clock import Clock
from spdm_core.wording import counted

_ROAD_SECONDS, _BASEMAP_SECONDS = 180, 90
_KM_A_DEGREE = 111.2
_MARGIN, _LEAST_MARGIN_KM = 0.1, 0.5


def _check_overpass(reply: bytes) -> None:
    # Each further try would count against everyone who wants this place.
    if reply.lstrip().startswith(b"<") and b"duplicate_query" in reply:
        raise DownloadError(
            "The map server has just had this same request several times, and refuses more for "
            "now. Try again in three minutes, or load a file from someone who has it."
        )
    if re.search(rb'"remark": *"runtime error', reply):
        raise TooMuch("The map server sent only part of the map. Try a smaller area, or later.")


# Overpass asks for half a minute after a 429, and Nominatim for one request a second at most.
_OVERPASS_URL = "https://overpass-api.de/api"
OVERPASS = Service("The map server", "SPDM_OVERPASS_URL", _OVERPASS_URL, 5, 30, 0, _check_overpass)
NOMINATIM = Service(
    "The place search", "SPDM_NOMINATIM_URL", "https://nominatim.openstreetmap.org", 5, 5, gap_s=1
)
_POINT_RADIUS_M = 2000.0
_OFFERED = 5


def download_network(
    place: str | tuple[float, float],
    *,
    radius_m: float | None = None,
    overpass_url: str | None = None,
    nominatim_url: str | None = None,
    time_limit: float = 300.0,
    on_status: Callable[[str], object] | None = None,
    cancel: threading.Event | None = None,
    match: int = 1,
    tracks: bool = False,
    islands: bool = False,
) -> Network:
    """Download the roads and base map of a place from OpenStreetMap.

    A download is reused for 30 days, and after that if a new one fails. If only the base map
    fails, the roads come with a warning.

    Args:
        place: a name, such as "Beira, Mozambique", or a (latitude, longitude) in degrees.
        radius_m: download a square that reaches this many metres each way. By default a named
            place is taken within its boundary, and a point gets 2,000.
        overpass_url: the Overpass server; by default $SPDM_OVERPASS_URL, or the public one.
        nominatim_url: the server that finds names; by default $SPDM_NOMINATIM_URL, or the
            public one.
        time_limit: seconds for the whole download.
        on_status: called with a line of text at each stage.
        cancel: set this event to stop the download.
        match: which of the places with that name to take, from 1. The notes list the others.
        tracks: whether to keep tracks and service roads.
        islands: whether to keep every large connected part, and not only the largest.

    Returns:
        The network. Its first note says which place was matched.

    Raises:
        DownloadError: offline, throttled, too large, empty, partial, out of time or cancelled.
    """
    name, point = (place.strip(), None) if isinstance(place, str) else (None, place)
    if name == "":
        raise InputError("The place's name is empty. Type a town and its country.")
    if point and not (abs(point[0]) < 85 and abs(point[1]) <= 180):
        raise InputError(f"{point} is not a latitude and a longitude. Put the latitude first.")
    if radius_m is not None and not 0 < radius_m < math.inf:
        raise InputError(f"The radius is {radius_m}, but must be some metres above 0.")
    if match < 1:
        raise InputError(f"The match is {match}, but they are numbered from 1.")
    clock = Clock(time_limit, cancel)
    overpass = Client(OVERPASS, clock, on_status, overpass_url)
    notes: list[Note] = []
    if point:
        matched, area = _around(f"{point[0]:.5f}, {point[1]:.5f}", *point, radius_m)
    else:
        search = Client(NOMINATIM, clock, on_status, nominatim_url)
        matched, area = _looked_up(search, str(name), match, radius_m, notes)
    try:
        network = _roads(overpass, matched, area, ReadOptions(tracks=tracks, islands=islands))
    except InputError as error:
        overpass.forget()
        raise DownloadError(f"{matched}: {error}") from error
    found = Note(f"Matched {matched}.", code="place_matched", place=matched)
    notes = [found, *_age_notes(overpass), *notes]
    try:
        network = _with_basemap(overpass, network, area, notes)
    except DownloadError as error:
        if clock.cancel.is_set():
            raise
        text = "The roads came without the map's water, buildings and facilities."
        notes.append(Caution(text, str(error), code="basemap_missing"))
    return replace(network, notes=(*notes, *network.notes))


def _looked_up(
    search: Client, name: str, number: int, radius_m: float | None, notes: list[Note]
) -> tuple[str, Any]:
    """Return what was matched, and its area. The other matches are noted."""
    search.say(f"Looking up {name}")
    terms = {"format": "json", "polygon_geojson": 1, "dedupe": 0, "limit": 50, "q": name}
    with search.reading("a list of places"):
        matches = json.loads(search.whole("search", params=terms))
        names = [str(each.get("display_name", name)) for each in matches]
        if not names:
            search.forget()
            raise DownloadError("No place has that name. Check the spelling, or add the country.")
        if number > len(names):
            raise DownloadError(f"That name has no match {number}. Choose from 1 to {len(names)}.")
        found, name = matches[number - 1], names[number - 1]
        notes += [
            Note(f"Also found, as match {n}: {other}.", code="other_match", match=n, place=other)
            for n, other in enumerate(names[:_OFFERED], start=1)
            if other != name
        ]
        if radius_m is None and "Polygon" in found.get("geojson", {}).get("type", ""):
            area = shapely.geometry.shape(found["geojson"])
            return name, area if area.is_valid else area.buffer(0)
        return _around(name, float(found["lat"]), float(found["lon"]), radius_m)


def _around(name: str, latitude: float, longitude: float, radius: float | None) -> tuple[str, Any]:
    radius = radius or _POINT_RADIUS_M
    return f"{radius:,.0f} m around {name}", square_around(latitude, longitude, radius)


def _roads(overpass: Client, matched: str, area: Any, options: ReadOptions) -> Network:
    query, km2 = roads_query(area, tracks=options.tracks)
    cure = "Name a smaller place, or give a point and a radius."
    limits.check(km2, limits.DOWNLOAD_KM2, "km²", cure)
    overpass.say(f"Downloading the roads of {matched} ({km2:,.0f} km²)")
    network = network_from_overpass(_answer(overpass, query), matched.split(", ")[0], options)
    # The query took a margin, so that roads which leave the area and return stay joined.
    inside = shapely.intersects_xy(area, *network.nodes.T)
    ends = network.ends
    return keep_roads(network, np.asarray(inside[ends].any(axis=1)))


def _with_basemap(overpass: Client, network: Network, area: Any, notes: list[Note]) -> Network:
    """Buildings are most of a reply, so where it is too large they are given up first."""
    overpass.say("Downloading its water, buildings and facilities")
    box, km2 = box_around(area.bounds)

    def mapped(*, buildings: bool) -> Network:
        overpass.bytes_left = limits.BASEMAP_BYTES
        reply = _answer(overpass, basemap_query(box, buildings=buildings))
        return with_features(network, reply_features(reply), box)

    if km2 <= limits.BUILDINGS_KM2:
        with suppress(TooMuch):
            return mapped(buildings=True)
    network = mapped(buildings=False)
    text = "Left the buildings out: the area has too many."
    notes.append(Note(text, code="basemap_layer_left_out", layer="buildings"))
    return network


def _answer(overpass: Client, query: str) -> dict[str, Any]:
    with overpass.reading("a whole map"):
        return dict(json.loads(overpass.whole("interpreter", data={"data": query})))


def _age_notes(overpass: Client) -> list[Note]:
    if (days := overpass.age_days) is None:
        return []
    if overpass.failure:
        text = f"The download failed, so a copy {counted(days, 'day')} old was used."
        return [Caution(text, str(overpass.failure), code="stale_download_used", age_days=days)]
    text = f"Reused an earlier download, {counted(days, 'day')} old."
    return [Note(text, code="download_reused", age_days=days)]


def square_around(latitude: float, longitude: float, radius_m: float) -> Any:
    x, y = (radius_m / 1000 / km for km in _km_a_degree(latitude))
    return shapely.box(longitude - x, latitude - y, longitude + x, latitude + y)


def _km_a_degree(latitude: float) -> tuple[float, float]:
    return _KM_A_DEGREE * math.cos(math.radians(latitude)), _KM_A_DEGREE


def roads_query(area: Any, *, tracks: bool) -> tuple[str, float]:
    """Ask for the roads in an area and a margin. Also return the square kilometres asked for."""
    scale = _km_a_degree(area.centroid.y)
    wider = shapely.transform(area, lambda points: points * scale).buffer(_LEAST_MARGIN_KM)
    ring = (wider if wider.geom_type == "Polygon" else wider.convex_hull).simplify(0.05).exterior
    corners = " ".join(f"{y:.6f} {x:.6f}" for x, y in shapely.get_coordinates(ring) / scale)
    kinds = [name for name in CLASS_SPEEDS if tracks or name not in MINOR_CLASSES] + [*BANKS]
    wanted = f'[~"^(highway|route|waterway|natural)$"~"^({"|".join(kinds)})$"]'
    query = f"[out:json][timeout:{_ROAD_SECONDS}];(way{wanted}(poly:'{corners}');>;);out;"
    return query, float(shapely.Polygon(ring).area)


def box_around(bounds: Bounds) -> tuple[Bounds, float]:
    """Return a box somewhat larger than a place's, and its square kilometres."""
    west, south, east, north = bounds
    km_east, _ = _km_a_degree((south + north) / 2)
    width, height = (east - west) * km_east, (north - south) * _KM_A_DEGREE
    margin = max(_MARGIN * max(width, height), _LEAST_MARGIN_KM)
    x, y = margin / km_east, margin / _KM_A_DEGREE
    box = max(west - x, -180), max(south - y, -90), min(east + x, 180), min(north + y, 90)
    return box, (width + 2 * margin) * (height + 2 * margin)


def basemap_query(box: Bounds, *, buildings: bool) -> str:
    values: dict[str, list[str]] = {}
    for rule in RULES:
        for key, own in rule.items():
            values.setdefault(key, []).extend(own)
    filters = [f'["{key}"~"^({"|".join(sorted(set(own)))})$"]' for key, own in values.items()]
    if buildings:
        filters.append('["building"]')
    west, south, east, north = box
    corners = f"{south:.6f},{west:.6f},{north:.6f},{east:.6f}"
    simple = "".join(f"nw{tags};" for tags in filters)
    compound = "".join(f'rel["type"="multipolygon"]{tags};' for tags in filters)
    # A multipolygon may be a great lake, so it comes cut to the box.
    return (
        f"[out:json][timeout:{_BASEMAP_SECONDS}][bbox:{corners}];"
        f"({simple});out geom qt;({compound});out geom({corners}) qt;"
        'rel["boundary"="administrative"]["admin_level"~"^([7-9]|1[012])$"];out geom qt;'
    )
