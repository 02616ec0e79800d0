"""Drivable roads from OpenStreetMap: XML, PBF, and Overpass replies."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import osmium

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.networks.assembly import assemble, split_at_junctions, with_ends
from spdm_core.networks.chains import merge_chains
from spdm_core.networks.network import Lines, Network
from spdm_core.networks.tags import DRIVABLE, TAGS, describe, each, is_bridge
from spdm_core.reading.geography import fit_degrees
from spdm_core.wording import counted

ATTRIBUTION = "© OpenStreetMap contributors"
_BARRED = {"area": "yes", "access": "private", "motor_vehicle": "no", "motorcar": "no"}
_SMALLER = "Cut out a smaller area first."
_WANTED = (*TAGS, *_BARRED)

# A way's id, its tags, and the id, longitude and latitude of each node; None if it is missing.
_Node = tuple[int, float, float]
_Way = tuple[int, Mapping[str, str], list[_Node | None]]


def network_from_osm(data: bytes, kind: str, name: str) -> Network:
    """Read OSM data of the `kind` "osm" (XML) or "pbf"."""
    try:
        return _network(_file_ways(osmium.io.FileBuffer(data, kind)), name)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"is not valid OpenStreetMap data ({error}). Fetch it again.") from error


def _file_ways(buffer: osmium.io.FileBuffer) -> Iterator[_Way]:
    # Two passes, since Overpass and editors may write ways before their nodes.
    ways: list[tuple[int, dict[str, str], list[int]]] = []
    highways = osmium.FileProcessor(buffer, osmium.osm.WAY)
    way: Any
    for way in highways.with_filter(osmium.filter.KeyFilter("highway")):
        tags = {"highway": way.tags["highway"]}
        if tags["highway"] in DRIVABLE:
            tags = {key: value for key in _WANTED if (value := way.tags.get(key))}
        limits.check(len(ways), 4 * limits.EDGES, "roads and paths or more", _SMALLER)
        ways.append((way.id, tags, [node.ref for node in way.nodes] if _drivable(tags) else []))
    wanted = {ref for _, _, refs in ways for ref in refs}
    node: Any
    places: dict[int, _Node] = {}
    for node in osmium.FileProcessor(buffer, osmium.osm.NODE):
        if (ref := node.id) in wanted and (place := node.location).valid():
            places[ref] = ref, place.lon, place.lat
    for way_id, tags, refs in ways:
        yield way_id, tags, [places.get(ref) for ref in refs]


def network_from_overpass(reply: Mapping[str, Any], name: str) -> Network:
    """Read a parsed Overpass reply, with nodes as elements or as each way's `geometry`."""
    check_complete(reply)
    try:
        return _network(_reply_ways(reply["elements"]), name)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"is not a valid Overpass reply ({error!r}). Fetch it again.") from error


def check_complete(reply: Mapping[str, Any]) -> None:
    if "error" in str(reply.get("remark", "")).lower():
        raise InputError(
            f"Overpass sent only part of the map ({reply['remark']!s:.200}). "
            "Try a smaller area, or try again later."
        )


def _reply_ways(elements: list[dict[str, Any]]) -> Iterator[_Way]:
    def node(ref: Any, place: Mapping[str, Any]) -> _Node:
        return int(ref), float(place["lon"]), float(place["lat"])

    places = {e["id"]: node(e["id"], e) for e in elements if e["type"] == "node" and "lon" in e}
    for way in {e["id"]: e for e in elements if e["type"] == "way"}.values():
        if "highway" in way.get("tags", {}):
            inline = zip(way["nodes"], way.get("geometry", ()), strict=False)
            places.update({ref: node(ref, place) for ref, place in inline if place})
            tags = {key: str(value) for key, value in way["tags"].items()}
            yield way["id"], tags, [places.get(ref) for ref in way["nodes"]]


def _drivable(tags: Mapping[str, str]) -> bool:
    return tags["highway"] in DRIVABLE and all(tags.get(k) != v for k, v in _BARRED.items())


def _network(ways: Iterable[_Way], name: str) -> Network:
    tags: dict[str, list[str]] = {key: [] for key in (*TAGS, "id")}
    points: list[_Node] = []
    starts, others, clipped = [0], 0, 0
    for way_id, way_tags, nodes in ways:
        if not _drivable(way_tags):
            others += 1
            continue
        clipped += None in nodes
        for node in (*nodes, None):
            if node is not None:
                if len(points) == starts[-1] or points[-1] != node:
                    points.append(node)
            elif len(points) - starts[-1] < 2:
                del points[starts[-1] :]
            else:
                starts.append(len(points))
                for key in TAGS:
                    tags[key].append(way_tags.get(key, ""))
                tags["id"].append(str(way_id))
        limits.check(len(starts), limits.EDGES, "roads or more", _SMALLER)
    if not points:
        raise InputError("holds no drivable road. Take a larger area, or check the place.")
    notes = [f"Left out paths, service roads and private roads: {others:,}."] * bool(others)
    notes += [f"Split {counted(clipped, 'road')} at the edge of the extract."] * bool(clipped)
    return assemble(replace(_roads(points, starts, tags, name), notes=tuple(notes)))


def _roads(
    points: list[_Node], starts: list[int], tags: dict[str, list[str]], name: str
) -> Network:
    refs = np.array([point[0] for point in points], dtype=np.int64)
    places = np.array([point[1:] for point in points])
    if not fit_degrees(places):
        raise InputError("has a node whose longitude or latitude is out of range. Correct it.")
    ids, first, keys = np.unique(refs, return_index=True, return_inverse=True)
    raised = np.repeat(each(is_bridge, tags["bridge"]), np.diff(starts))
    whole = Lines(np.array(starts), places, raised)
    lines, ways, ends = split_at_junctions(whole, keys, np.bincount(keys) > 1)
    piece_tags = {key: [cells[way] for way in ways.tolist()] for key, cells in tags.items()}
    roads = with_ends(describe(piece_tags, lines.lengths_m(True)), ends).assign(bridge=False)
    raw = Network(
        name=name,
        nodes=places[first],
        node_ids=[str(ref) for ref in ids.tolist()],
        roads=roads,
        lines=lines,
        geographic=True,
        attribution=ATTRIBUTION,
    )
    return merge_chains(raw)
