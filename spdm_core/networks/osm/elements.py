"""OpenStreetMap's ways and features with their nodes in place, from a file or an Overpass reply."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import osmium

from spdm_core import limits
from spdm_core.networks.model.road_rule import RULE_TAGS, blocks_cars
from spdm_core.networks.model.tags import DAMAGE_TAGS, OTHER_NAMES, TAGS
from spdm_core.networks.osm.basemap_tags import (
    AREA_TYPES,
    FEATURE_KEYS,
    FEATURE_TAGS,
    Tags,
    is_feature,
    layer_of,
)

SMALLER = "Cut out a smaller area first."
_ROAD_KEYS = ("highway", "route", "waterway", "natural")
_KEPT_TAGS = FEATURE_TAGS | {
    *TAGS,
    *RULE_TAGS,
    *OTHER_NAMES,
    *DAMAGE_TAGS,
    "bollard",
    "status",
    "smoothness",
}
_RING_ROLES = ("outer", "inner", "")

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
    for is_there, group in itertools.groupby(path, bool):
        run = [node for node, _ in itertools.groupby(group) if node]
        if is_there and len(run) > 1:
            yield run


def file_elements(buffer: osmium.io.FileBuffer, needs_nodes: Callable[[Tags], bool]) -> Elements:
    """`needs_nodes` picks the ways whose path is wanted, besides the base map's."""
    # Several passes, since Overpass and editors may write ways before their nodes.
    spots, barriers, relations, bounds = _spots_and_relations(buffer)
    members: dict[int, list[int]] = {way: [] for _, ways in relations for way in ways}
    ways: list[tuple[int, Tags, list[int]]] = []
    shapes: list[tuple[Tags, list[int]]] = []
    places: dict[int, Node] = {}
    layers: Counter[str | None] = Counter()
    way: Any
    for way in osmium.FileProcessor(buffer, osmium.osm.WAY):
        tags = _tags(way)
        if any(key in tags for key in _ROAD_KEYS):
            limits.check(len(ways), 4 * limits.EDGES, "roads and paths or more", SMALLER)
            ways.append((way.id, tags, _refs(way, places) if needs_nodes(tags) else []))
        if any(key in tags for key in FEATURE_KEYS) and is_feature(tags):
            # One past the limit is enough to tell that the layer must go.
            layers[layer := layer_of(tags)] += 1
            if layers[layer] <= limits.MAP_SHAPES + 1:
                shapes.append((tags, _refs(way, places)))
        if way.id in members:
            members[way.id] = _refs(way, places)
    wanted = set[int]().union(*(w[2] for w in ways), *(s[1] for s in shapes), *members.values())
    node: Any
    for node in osmium.FileProcessor(buffer, osmium.osm.NODE):
        if (ref := node.id) in wanted and (place := node.location).valid():
            places[ref] = ref, place.lon, place.lat

    def path(refs: list[int]) -> Path:
        return [places.get(ref) for ref in refs]

    features = itertools.chain(
        spots,
        (Feature(tags, [path(refs)]) for tags, refs in shapes),
        (Feature(tags, [path(members[way]) for way in own]) for tags, own in relations),
    )
    roads = ((number, tags, path(refs)) for number, tags, refs in ways)
    return Elements(roads, features, barriers, bounds)


def _spots_and_relations(
    buffer: osmium.io.FileBuffer,
) -> tuple[list[Feature], set[int], list[tuple[Tags, list[int]]], Bounds | None]:
    spots, barriers, relations = [], set(), []
    processor = osmium.FileProcessor(buffer, osmium.osm.NODE | osmium.osm.RELATION)
    element: Any
    for element in processor.with_filter(osmium.filter.KeyFilter("barrier", *FEATURE_KEYS)):
        tags = _tags(element)
        if element.is_node() and blocks_cars(tags):
            barriers.add(element.id)
        if not is_feature(tags):
            continue
        if element.is_node() and element.location.valid():
            spots.append(Feature(tags, [[(element.id, element.lon, element.lat)]]))
        elif element.is_relation() and tags.get("type") in AREA_TYPES:
            ways = [m.ref for m in element.members if m.type == "w" and m.role in _RING_ROLES]
            relations.append((tags, ways))
    box = processor.header.box()
    low, high = box.bottom_left, box.top_right
    bounds = (low.lon, low.lat, high.lon, high.lat) if box.valid() else None
    return spots, barriers, relations, bounds


def _tags(element: Any) -> Tags:
    return {key: value for key, value in element.tags if key in _KEPT_TAGS}


def _refs(way: Any, places: dict[int, Node]) -> list[int]:
    nodes = list(way.nodes)
    refs = [node.ref for node in nodes]
    # Overpass's "out geom" writes the places into the way.
    if nodes and any(nodes[at].location.valid() for at in (0, len(nodes) // 2, -1)):
        for at, node in enumerate(nodes):
            if node.location.valid():
                refs[at] = node.ref or _ref_at(node.lon, node.lat)
                places[refs[at]] = refs[at], node.lon, node.lat
    return refs


def _ref_at(longitude: float, latitude: float) -> int:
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
        refs = way.get("nodes") or [at and _ref_at(at["lon"], at["lat"]) for at in way["geometry"]]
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
        rings = [m for m in members if m["type"] == "way" and m.get("role", "") in _RING_ROLES]
        found = [m if "geometry" in m else ways.get(m["ref"]) for m in rings]
        return [path(way) if way else [] for way in found]

    places = {e["id"]: node(e["id"], e) for e in elements if e["type"] == "node" and "lon" in e}
    ways = {e["id"]: e for e in elements if e["type"] == "way"}
    tagged = {(e["type"], e["id"]): e for e in elements if "tags" in e}.values()
    roads = (way for way in ways.values() if way.get("tags", {}).keys() & _ROAD_KEYS)
    return Elements(
        ((way["id"], tags_of(way), path(way)) for way in roads),
        (Feature(tags, paths(e)) for e in tagged if is_feature(tags := tags_of(e))),
        {e["id"] for e in tagged if e["type"] == "node" and blocks_cars(tags_of(e))},
    )
