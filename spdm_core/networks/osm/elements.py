"""OpenStreetMap's ways and features with their nodes in place, and those of an Overpass reply."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from spdm_core.networks.model.road_rule import blocks_cars
from spdm_core.networks.osm.basemap_tags import AREA_TYPES, Tags, is_feature

SMALLER = "Cut out a smaller area first."
ROAD_KEYS = ("highway", "route", "waterway", "natural")
RING_ROLES = ("outer", "inner", "")

# An id, a longitude and a latitude.
Node = tuple[int, float, float]
# None stands for a node that the data lacks.
Path = list[Node | None]
Way = tuple[int, Tags, Path]
Bounds = tuple[float, float, float, float]


class Feature(NamedTuple):
    """A map feature. A way or a node has one path; a multipolygon has one for each member."""

    tags: Tags
    paths: list[Path]


class Elements(NamedTuple):
    ways: Iterator[Way]
    features: Iterator[Feature]
    # The nodes that no car passes.
    barriers: set[int]
    # West, south, east and north, if the data says where it was cut.
    bounds: Bounds | None = None


def runs(path: Path) -> Iterator[list[Node]]:
    """Yield each unbroken stretch of a way whose nodes the extract holds."""
    for _, group in itertools.groupby(path, bool):
        if len(run := [node for node, _ in itertools.groupby(group) if node]) > 1:
            yield run


def ref_at(longitude: float, latitude: float) -> int:
    """Number a node that came without its id, so that ways still meet at it."""
    return -(round((longitude + 180) * 1e7) * 2 * 10**9 + round((latitude + 90) * 1e7))


def reply_features(reply: Mapping[str, Any]) -> Iterator[Feature]:
    """A fault in the reply shows only once the features are asked for."""
    yield from reply_elements(reply["elements"]).features


def reply_elements(elements: list[dict[str, Any]]) -> Elements:
    """Nodes may be elements of their own, or each way's `geometry`."""

    def node(ref: Any, place: Mapping[str, Any]) -> Node:
        return int(ref), float(place["lon"]), float(place["lat"])

    def path(way: Mapping[str, Any]) -> Path:
        refs = way.get("nodes") or [at and ref_at(at["lon"], at["lat"]) for at in way["geometry"]]
        inline = zip(refs, way.get("geometry", ()), strict=False)
        places.update({ref: node(ref, place) for ref, place in inline if place})
        return [places.get(ref) for ref in refs]

    def tags_of(element: Mapping[str, Any]) -> Tags:
        return {key: str(value) for key, value in element.get("tags", {}).items()}

    def paths(element: Mapping[str, Any]) -> list[Path]:
        if "lon" in element or "center" in element:
            return [[node(element["id"], element.get("center", element))]]
        if element["type"] == "way":
            return [path(element)]
        members = element["members"] if element["tags"].get("type") in AREA_TYPES else ()
        rings = [m for m in members if m["type"] == "way" and m.get("role", "") in RING_ROLES]
        found = [m if "geometry" in m else ways.get(m["ref"]) for m in rings]
        return [path(way) if way else [] for way in found]

    places = {e["id"]: node(e["id"], e) for e in elements if e["type"] == "node" and "lon" in e}
    ways = {e["id"]: e for e in elements if e["type"] == "way"}
    tagged = {(e["type"], e["id"]): e for e in elements if "tags" in e}.values()
    roads = (way for way in ways.values() if way.get("tags", {}).keys() & ROAD_KEYS)
    return Elements(
        ((way["id"], tags_of(way), path(way)) for way in roads),
        (Feature(tags, paths(e)) for e in tagged if is_feature(tags := tags_of(e))),
        {e["id"] for e in tagged if e["type"] == "node" and blocks_cars(tags_of(e))},
    )
