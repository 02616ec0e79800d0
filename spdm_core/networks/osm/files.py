"""The elements of an OpenStreetMap file.

Osmium checks the file and rewrites it as OPL, which has a line of text for each element. Reading
those lines is several times as quick as asking Osmium for each element.
"""

import functools
import itertools
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import osmium

from spdm_core import limits
from spdm_core.networks.model.road_rule import blocks_cars
from spdm_core.networks.osm.basemap_tags import AREA_TYPES, Tags, is_feature, layer_of
from spdm_core.networks.osm.elements import (
    RING_ROLES,
    ROAD_KEYS,
    SMALLER,
    Elements,
    Feature,
    Node,
    ref_at,
)

_ESCAPE = re.compile("%([0-9a-f]+)%")


def file_elements(data: bytes, kind: str, needs_nodes: Callable[[Tags], bool]) -> Elements:
    """`needs_nodes` picks the ways whose path is wanted, besides the base map's."""
    buffer = osmium.io.FileBuffer(data, kind)
    ways: list[tuple[int, Tags, list[int]]] = []
    shapes: list[tuple[Tags, list[list[int]]]] = []
    places: dict[int, Node] = {}
    layers: Counter[str | None] = Counter()
    # Ways come first, to tell which nodes matter.
    with _as_opl(buffer, osmium.osm.WAY | osmium.osm.RELATION) as lines:
        relations = list(_areas(_records(lines, "r")))
        members: dict[int, list[int]] = {way: [] for _, own in relations for way in own}
        lines.seek(0)
        for number, tags, (nodes,) in _records(lines, "w"):
            if not tags.keys().isdisjoint(ROAD_KEYS):
                limits.check(len(ways), 4 * limits.EDGES, "roads and paths or more", SMALLER)
                ways.append((number, tags, _refs(nodes, places) if needs_nodes(tags) else []))
            if is_feature(tags):
                # One past the limit is enough to tell that the layer must go.
                layers[layer := layer_of(tags)] += 1
                if layers[layer] <= limits.MAP_SHAPES + 1:
                    shapes.append((tags, [_refs(nodes, places)]))
            if number in members:
                members[number] = _refs(nodes, places)
    shapes += ((tags, [members[way] for way in own]) for tags, own in relations)
    wanted = set[int]().union(*(w[2] for w in ways), *(refs for _, own in shapes for refs in own))
    with _as_opl(buffer, osmium.osm.NODE) as lines:
        spots, barriers = _read_nodes(_records(lines, "n"), wanted, places)
    with osmium.io.Reader(buffer, osmium.osm.NOTHING) as reader:
        box = reader.header().box()
    low, high = box.bottom_left, box.top_right
    features = (Feature(tags, [[*map(places.get, refs)] for refs in own]) for tags, own in shapes)
    return Elements(
        ((number, tags, [*map(places.get, refs)]) for number, tags, refs in ways),
        itertools.chain(spots, features),
        barriers,
        (low.lon, low.lat, high.lon, high.lat) if box.valid() else None,
    )


@contextmanager
def _as_opl(buffer: osmium.io.FileBuffer, kinds: osmium.osm.osm_entity_bits) -> Iterator[TextIO]:
    with tempfile.TemporaryDirectory(prefix="spdm-") as folder:
        path = Path(folder, "map.opl")
        file = osmium.io.File(str(path), "opl,add_metadata=false,locations_on_ways=true")
        with osmium.io.Reader(buffer, kinds) as reader, osmium.SimpleWriter(file) as writer:
            osmium.apply(reader, writer)
        with path.open(encoding="utf-8") as lines:
            yield lines


# An id, the tags, and the other fields, each of which begins with a letter.
_Record = tuple[int, Tags, list[str]]


def _records(lines: TextIO, letter: str) -> Iterator[_Record]:
    """A node's line is "n7 Tbarrier=gate x1.5 y2.5", and a way's "w3 Toneway=yes Nn7xy,n8xy"."""
    for line in lines:
        if line[0] == letter:
            number, tags, *others = line[:-1].split(" ")
            yield int(number[1:]), _tags(tags), others


@functools.lru_cache(maxsize=1000)
def _tags(field: str) -> Tags:
    pairs = (pair.split("=") for pair in field[1:].split(",") if pair)
    return {key: _unescaped(value) if "%" in value else value for key, value in pairs}


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def _areas(relations: Iterable[_Record]) -> Iterator[tuple[Tags, list[int]]]:
    """Yield the tags of each of the base map's multipolygons, and the ways of its rings."""
    for _, tags, (members,) in relations:
        if tags.get("type") in AREA_TYPES and is_feature(tags):
            ways = re.findall(r"[M,]w(-?\d+)@([^,]*)", members)
            yield tags, [int(way) for way, role in ways if role in RING_ROLES]


def _refs(field: str, places: dict[int, Node]) -> list[int]:
    nodes = field[2:].split(",n") if field[1:] else []
    if field.count("xy") == len(nodes):
        return [int(node[:-2]) for node in nodes]
    # Overpass's "out geom" writes the places into the way.
    refs = []
    for number, x, y in (re.split("[xy]", node) for node in nodes):
        refs.append(ref := int(number) or (ref_at(float(x), float(y)) if x else 0))
        if x:
            places[ref] = ref, float(x), float(y)
    return refs


def _read_nodes(
    nodes: Iterable[_Record], wanted: set[int], places: dict[int, Node]
) -> tuple[list[Feature], set[int]]:
    """Add the `wanted` nodes to `places`. Return those that are features, and the barriers."""
    spots, barriers = [], set()
    for ref, tags, (x, y) in nodes:
        if tags and blocks_cars(tags):
            barriers.add(ref)
        if (tags or ref in wanted) and x != "x":
            _, longitude, latitude = node = ref, float(x[1:]), float(y[1:])
            if abs(longitude) <= 180 and abs(latitude) <= 90:
                places[ref] = node
                if tags and is_feature(tags):
                    spots.append(Feature(tags, [[node]]))
    return spots, barriers
