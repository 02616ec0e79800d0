"""Drivable roads and their base map from OpenStreetMap: XML, PBF, and Overpass replies."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import osmium

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums, spans
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import assemble, pieces_of, split_at_junctions, with_ends
from spdm_core.networks.model.network import FROM_OSM, GROUND, MADE_UP, Lines, Network, Surroundings
from spdm_core.networks.model.road_rule import SIDE_ROADS, account_of, bank_count, exclusion
from spdm_core.networks.model.tags import DAMAGE_TAGS, FERRY, OTHER_NAMES, TAGS, describe, listed
from spdm_core.networks.model.vocabularies import CLASS, DIRECTION, ONEWAY_TAGS
from spdm_core.networks.osm.basemap_builder import with_features
from spdm_core.networks.osm.elements import SMALLER, Node, Path, Way, reply_elements, runs
from spdm_core.networks.osm.files import file_elements
from spdm_core.reading.geography import fit_degrees
from spdm_core.reading.meanings import coded_column, given_values
from spdm_core.reading.notes import Note
from spdm_core.reading.table import ReadOptions
from spdm_core.wording import counted

_WATER = "water"
_COLUMNS = *OTHER_NAMES, *DAMAGE_TAGS
_VOCABULARIES = {vocabulary.role: vocabulary for vocabulary in (CLASS, DIRECTION)}
_TAKEN_AS = {"highway": "no road", "oneway": "two-way"}
# A large map always has a few misspelt tags, which are no cause for a warning.
_MANY_UNKNOWN = 0.01


class TagMeanings:
    """Applies `options.values` to ways, and counts their values so that the user can see them."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._counts = {key: Counter[str]() for key in _VOCABULARIES}
        self._given = functools.cache(self._given_meaning)

    def applied(self, tags: Mapping[str, str]) -> Mapping[str, str]:
        """Return a way's tags with the user's meanings, and its direction in a plain word."""
        said = dict(tags)
        if "highway" in tags:
            said["highway"] = self._given("highway", tags["highway"]) or tags["highway"]
        value = tags.get("oneway", "")
        direction = self._given("oneway", value) or _direction(value)
        said["oneway"] = ONEWAY_TAGS.get(direction, "")
        if direction == "closed":
            said["motorcar"] = "no"
        return said

    def count(self, tags: Mapping[str, str], *, is_road: bool) -> None:
        for key in ("highway", "oneway") if is_road else ("highway",):
            if key in tags:
                self._counts[key][tags[key]] += 1

    def notes(self, roads: int) -> list[Note]:
        """Record the values that were counted, and ask if many are still unknown."""
        columns = [
            coded_column(key, counts, _VOCABULARIES[key], self._options)
            for key, counts in self._counts.items()
            if counts
        ]
        for column in columns:
            if sum(map(column.counts.__getitem__, column.unknown)) > _MANY_UNKNOWN * roads:
                raise column.question()
        return [column.note(_TAKEN_AS[column.name]) for column in columns if column.unknown]

    def _given_meaning(self, key: str, value: str) -> str | None:
        return given_values(key, [value], _VOCABULARIES[key], self._options).get(value)


@functools.lru_cache(maxsize=256)
def _direction(value: str) -> str:
    return DIRECTION.known(value) or ("both" if listed(value) else "")


def network_from_osm(data: bytes, kind: str, name: str, options: ReadOptions) -> Network:
    """Read OSM data of the `kind` "osm" (XML) or "pbf"."""
    if kind == "osm" and (remark := re.search(rb"<remark>([^<]*)", data[-2000:])):
        check_complete({"remark": remark[1].decode(errors="replace").strip()})
    meanings = TagMeanings(options)

    def needs_nodes(tags: Mapping[str, str]) -> bool:
        return _sort_of(meanings.applied(tags), options.tracks) in ("", _WATER, *SIDE_ROADS)

    try:
        ways, features, barriers, bounds = file_elements(data, kind, needs_nodes)
        return with_features(_network(ways, barriers, name, options), features, bounds)
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(f"is not valid OpenStreetMap data ({error}). Fetch it again.") from error


def _sort_of(tags: Mapping[str, str], tracks: bool) -> str | None:
    """Return "" for a road, why a highway or ferry is none, _WATER, or None for anything else."""
    if "highway" in tags or tags.get("route") == FERRY:
        return exclusion(tags, from_osm=True, tracks=tracks)
    return _WATER if bank_count(tags) else None


def network_from_overpass(reply: Mapping[str, Any], name: str, options: ReadOptions) -> Network:
    """Read a parsed Overpass reply, with nodes as elements or as each way's `geometry`."""
    check_complete(reply)
    try:
        ways, features, barriers, bounds = reply_elements(reply["elements"])
        return with_features(_network(ways, barriers, name, options), features, bounds)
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


def _curves(nodes: Path) -> list[Floats]:
    return [np.array([node[1:] for node in run]) for run in runs(nodes)]


def _cut_at(barriers: set[int], nodes: Path) -> Path:
    """Break a way at each barrier, which then ends one stretch and begins the next."""
    cut: Path = []
    for node in nodes:
        cut.append(node)
        if node and node[0] in barriers:
            cut += None, node
    return cut


def _network(ways: Iterable[Way], barriers: set[int], name: str, options: ReadOptions) -> Network:
    rows: list[dict[str, str]] = []
    points: list[Node] = []
    starts, reasons, water, side_roads, clipped = [0], [], [], [], 0
    meanings = TagMeanings(options)
    for way_id, own_tags, nodes in ways:
        way_tags = meanings.applied(own_tags)
        sort = _sort_of(way_tags, options.tracks)
        meanings.count(own_tags, is_road=sort == "")
        if sort == _WATER:
            water += _curves(nodes) * bank_count(way_tags)
        elif sort is not None:
            reasons.append(sort)
        if sort in SIDE_ROADS:
            side_roads += _curves(nodes)
        if sort != "":
            continue
        clipped += None in nodes
        for run in runs(_cut_at(barriers, nodes)):
            points += run
            starts.append(len(points))
            rows.append({**way_tags, "id": str(way_id)})
            if "impassable" in (way_tags.get("status"), way_tags.get("smoothness")):
                rows[-1]["impassable"] = "yes"
        limits.check(len(starts), limits.EDGES, "roads or more", SMALLER)
    doubts = meanings.notes(len(starts) - 1)
    notes = account_of(reasons, doubts) + doubts
    if not points:
        raise InputError("has roads but not their nodes. Fetch it again, with nodes or geometry.")
    tags = {key: [row.get(key, "") for row in rows] for key in (*TAGS, *_COLUMNS, "id")}
    if clipped:
        text = f"Split {counted(clipped, 'road')} at the edge of the extract."
        notes.append(Note(text, code="roads_clipped", count=clipped))
    if count := len(barriers.intersection(point[0] for point in points)):
        text = f"Closed the way through {counted(count, 'barrier')}, such as bollards."
        notes.append(Note(text, code="barriers", count=count))
    if count := sum(cell not in ("", "no") for cell in tags["impassable"]):
        text = f"The map tags {counted(count, 'way')} as impassable, in the column 'impassable'."
        notes.append(Note(text, code="ways_impassable", count=count))
    raw = _roads(points, starts, tags, barriers, name)
    around = Surroundings((), tuple(side_roads), tuple(water))
    return assemble(replace(raw, notes=tuple(notes), surroundings=around), islands=options.islands)


def _roads(
    points: list[Node], starts: list[int], tags: dict[str, list[str]], barriers: set[int], name: str
) -> Network:
    refs, *axes = (np.array([point[field] for point in points]) for field in range(3))
    refs, places = refs.astype(np.int64), np.column_stack(axes)
    if not fit_degrees(places):
        raise InputError("has a node whose longitude or latitude is out of range. Correct it.")
    # A way ends at 180°, and another goes on from a node at −180°.
    on_antimeridian: dict[float, int] = {}
    for at in np.flatnonzero(abs(places[:, 0]) == 180).tolist():
        refs[at] = on_antimeridian.setdefault(places[at, 1], refs[at])
    # Each side of a barrier gets a node of its own. The first keeps the barrier's id.
    sides = np.flatnonzero(np.isin(refs, list(barriers)))
    later_sides = np.delete(sides, np.unique(refs[sides], return_index=True)[1])
    last_id = refs.max()
    refs[later_sides] = last_id + 1 + np.arange(len(later_sides))
    ids, first, keys = np.unique(refs, return_index=True, return_inverse=True)
    whole = Lines(np.array(starts), places, np.full(len(places), GROUND))
    described = describe(tags, whole.lengths_m(True))
    whole = whole._replace(levels=np.repeat(described["level"].to_numpy(), np.diff(starts)))
    lines, ways, ends = split_at_junctions(whole, keys, np.bincount(keys) > 1)
    roads = with_ends(pieces_of(described, ways, lines.lengths_m(True)), ends).assign(level=GROUND)
    raw = Network(
        name=name,
        nodes=places[first],
        node_ids=[
            f"{MADE_UP}barrier{ref - last_id}" if ref > last_id else str(ref)
            for ref in ids.tolist()
        ],
        roads=roads,
        lines=lines,
        geographic=True,
        columns={key: [tags[key][way] for way in ways] for key in _COLUMNS if any(tags[key])},
        **FROM_OSM,
    )
    return merge_chains(raw)


def merge_chains(raw: Network) -> Network:
    """Merge across nodes where exactly two roads meet and traffic flows straight through.

    A merged road takes its longest piece's name and class, and keeps any other names as
    `stretches`. Bridges must be marked on the lines.
    """
    roads = raw.roads
    ends = roads[["start", "end"]].to_numpy(np.int64).ravel()
    seconds = roads[["forward_s", "backward_s"]].to_numpy(np.float64).ravel()
    # Side 2p is piece p's start and 2p + 1 its end; seconds[side] is the time when entering there.
    partners = _partners(ends, np.isfinite(seconds), len(raw.nodes))
    afloat = np.repeat((roads["highway"] == FERRY).to_numpy(np.bool_), 2)
    entered, chain_starts = _walk(np.where(afloat == afloat[partners], partners, -1))
    pieces, count = entered // 2, len(chain_starts) - 1
    chains = np.repeat(np.arange(count), np.diff(chain_starts))
    lengths = roads["length_m"].to_numpy(np.float64)[pieces]
    longest = pieces[np.lexsort((-lengths, chains))[chain_starts[:-1]]]
    merged = roads.iloc[longest].reset_index(drop=True)
    merged["start"] = ends[entered[chain_starts[:-1]]]
    merged["end"] = ends[entered[chain_starts[1:] - 1] ^ 1]
    merged["forward_s"] = group_sums(chains, seconds[entered], count)
    merged["backward_s"] = group_sums(chains, seconds[entered ^ 1], count)
    merged["length_m"] = group_sums(chains, lengths, count)
    ids = roads["id"].to_numpy(object)[pieces].tolist()
    bounds = zip(chain_starts[:-1].tolist(), chain_starts[1:].tolist(), strict=True)
    merged["id"] = [";".join(dict.fromkeys(ids[first:last])) for first, last in bounds]
    columns = {name: [cells[piece] for piece in longest] for name, cells in raw.columns.items()}
    for name in set(DAMAGE_TAGS) & set(columns):
        for piece, chain in zip(pieces.tolist(), chains.tolist(), strict=True):
            if (cell := raw.columns[name][piece]) and cell not in listed(columns[name][chain]):
                columns[name][chain] = " | ".join(filter(None, [columns[name][chain], cell]))
    return replace(
        raw,
        roads=merged,
        lines=_joined(raw.lines, entered, chains, count),
        columns=columns,
        stretches=_stretches(raw, pieces, longest[chains]),
    )


def _stretches(raw: Network, pieces: Ints, longest: Ints) -> dict[str, tuple[Floats, ...]]:
    """A short piece with no name, such as a bridge, goes by its road's."""
    others = (cells for name, cells in raw.columns.items() if name in OTHER_NAMES)
    names = [" / ".join(filter(None, own)) for own in zip(raw.roads["name"], *others, strict=True)]
    (starts, points, _), found = raw.lines, dict[str, list[Floats]]()
    for piece, main in zip(pieces.tolist(), longest.tolist(), strict=True):
        if names[piece] not in ("", names[main]):
            found.setdefault(names[piece], []).append(
                points[starts[piece] : starts[piece + 1]].copy()
            )
    return {name: tuple(lines) for name, lines in found.items()}


def _partners(ends: Ints, can_enter: Bools, node_count: int) -> Ints:
    """Return the side that each side continues into, or −1 at a junction."""
    by_node, starts = np.argsort(ends, kind="stable"), group_starts(ends, node_count)
    at = starts[:-1][np.diff(starts) == 2]
    one, other = by_node[at], by_node[at + 1]
    through = (can_enter[one] == can_enter[other ^ 1]) & (can_enter[other] == can_enter[one ^ 1])
    through &= one // 2 != other // 2
    partners = np.full(len(ends), -1)
    partners[one[through]], partners[other[through]] = other[through], one[through]
    return partners


def _walk(partners: Ints) -> tuple[Ints, Ints]:
    """Return the side by which each piece is entered, chain after chain, and where chains start."""
    following, seen = partners.tolist(), [False] * (len(partners) // 2)
    entered: list[int] = []
    starts = [0]
    # Junctions first; what is left after them is closed rings.
    for side in np.argsort(partners >= 0, kind="stable").tolist():
        while side >= 0 and not seen[side // 2]:
            seen[side // 2] = True
            entered.append(side)
            side = following[side ^ 1]
        if len(entered) > starts[-1]:
            starts.append(len(entered))
    return np.array(entered), np.array(starts)


def _joined(lines: Lines, entered: Ints, chains: Ints, count: int) -> Lines:
    pieces, backward = entered // 2, entered % 2 == 1
    first, last = lines.starts[pieces], lines.starts[pieces + 1] - 1
    closes_chain = np.append(chains[1:] != chains[:-1], True)
    owners, steps = spans(np.zeros_like(first), last - first + closes_chain)
    points = np.where(backward[owners], last[owners] - steps, first[owners] + steps)
    levels = lines.levels[first[owners]]
    return Lines(group_starts(chains[owners], count), lines.points[points], levels)
