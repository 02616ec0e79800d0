"""Dividing roads where people live beside them, so that they join the network there."""

import hashlib
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from spdm_core.arrays import Bools, Floats, Ints, group_starts
from spdm_core.networks.model.assembly import pieces_of, split_at_junctions
from spdm_core.networks.model.network import STOP, Lines, Network
from spdm_core.networks.model.samples import sample_roads
from spdm_core.reading.notes import Note
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.making.overlap import GONE, SAME_PLACE_M
from spdm_core.scenario.snapping.nearest_road import Roadside, SnappedPoints
from spdm_core.wording import counted

# People this close together share a stop. On a closed road, each step may be past the damage.
_APART_M, _APART_IF_CLOSED_M = 100.0, 20.0
_SAME_EDGE_M = 4.0
_NOWHERE = np.zeros((0, 2))
_UNDIVIDED = "_undivided"


def undivided(network: Network) -> tuple[Network, Ints]:
    """Return the network that `divided` made this one from, and the road that each piece was."""
    found: tuple[Network, Ints] = vars(network).get(_UNDIVIDED)  # type: ignore[assignment]
    return found or (network, np.arange(len(network.roads)))


def with_more_roads(network: Network, longer: Network) -> Network:
    """Let `undivided` see through a copy of a network that has further roads, which were none."""
    whole, former = undivided(network)
    added = np.full(len(longer.roads) - len(former), GONE)
    vars(longer)[_UNDIVIDED] = whole, np.append(former, added)
    return longer


def whole_roads(network: Network, is_joint: Bools | None = None) -> Ints:
    """Give one label to the pieces of a road. They meet at stops, or at nodes that `is_joint`."""
    if is_joint is None:
        is_joint = np.array([name.startswith(STOP) for name in network.node_ids])
    ends, count = network.ends, len(network.roads)
    pieces, sides = np.nonzero(is_joint[ends])
    # A graph that joins each piece to the joints at its ends.
    joins, size = (pieces, count + ends[pieces, sides]), count + len(network.nodes)
    graph = coo_array((np.ones(len(pieces)), joins), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1][:count], np.int64)


def divided(
    network: Network, positions: Floats, is_closed: Bools, snap_m: float, kept: Floats = _NOWHERE
) -> Network:
    """Add a node wherever a position is much nearer a road than a junction, and at each `kept`.

    Nodes keep their numbers, and so does each road's first piece. The same stops give the very
    same object, so that what was laid on it need not be laid again.
    """
    positions = np.vstack([kept, positions[np.isfinite(positions).all(axis=1)]])
    positions, firsts = np.unique(positions, axis=0, return_index=True)
    if not len(positions):
        return network
    snapped = remembered(
        network, (_digest(positions), snap_m), lambda: Roadside(network).snapped(positions, snap_m)
    )
    is_kept = (firsts < len(kept)) & (snapped.metres_away < SAME_PLACE_M)
    if not (stops := _chosen(snapped, is_closed[snapped.roads], is_kept, snap_m)).size:
        return network
    key = "stops", _digest(snapped.places[stops]), _digest(snapped.roads[stops])
    return remembered(network, key, lambda: _with_stops(network, snapped, stops))


def name_changes_in(network: Network, damage: Damage) -> Floats:
    """Return where damage begins or ends within a road because the street's name does."""
    if not (network.stretches and damage._along):
        return _NOWHERE
    samples, (severities, depths_m, _) = sample_roads(network), damage._along
    is_harmed = (severities > 0) | (depths_m > 0)
    edges = np.flatnonzero(np.diff(is_harmed) & (np.diff(samples.roads) == 0))
    ends = np.vstack([line[[0, -1]] for own in network.stretches.values() for line in own])
    between = (samples.points[edges] + samples.points[edges + 1]) / 2
    return np.asarray(ends[KDTree(between).query(network.flat(ends))[0] < _SAME_EDGE_M])


def _digest(array: Floats | Ints) -> bytes:
    return hashlib.sha256(array.tobytes()).digest()


def _chosen(snapped: SnappedPoints, is_closed: Bools, is_kept: Bools, snap_m: float) -> Ints:
    """Return the snapped points that become nodes, in order of road and then along it."""
    apart = np.select([is_kept, is_closed], [SAME_PLACE_M, _APART_IF_CLOSED_M], _APART_M)
    wanted = snapped.is_far_from_node | ((is_closed | is_kept) & (snapped.to_node_m > apart))
    wanted &= (snapped.metres_away <= snap_m) & ~snapped.is_stranded & ~snapped.is_across_water
    order = np.lexsort((snapped.along_m, snapped.roads))
    stops: list[int] = []
    for row in order[wanted[order]].tolist():
        is_next_road = not stops or snapped.roads[stops[-1]] != snapped.roads[row]
        if is_next_road or snapped.along_m[row] - snapped.along_m[stops[-1]] > apart[row]:
            stops.append(row)
    return np.array(stops, np.int64)


def _with_stops(network: Network, snapped: SnappedPoints, stops: Ints) -> Network:
    (starts, points, levels), after = network.lines, snapped.stretches[stops]
    added = len(network.nodes) + np.arange(len(stops))
    keys = np.full(len(points), added[-1] + 1)
    keys[starts[:-1]], keys[starts[1:] - 1] = network.roads["start"], network.roads["end"]
    lines = Lines(
        starts + group_starts(snapped.roads[stops], len(network.roads)),
        np.insert(points, after + 1, snapped.places[stops], axis=0),
        np.insert(levels, after + 1, levels[after]),
    )
    is_node = np.arange(added[-1] + 2) <= added[-1]
    lines, former, ends = split_at_junctions(lines, np.insert(keys, after + 1, added), is_node)
    first_pieces_first = np.argsort(np.diff(former, prepend=-1) == 0, kind="stable")
    lines, former = lines.take(first_pieces_first), former[first_pieces_first]
    roads = pieces_of(network.roads, former, lines.lengths_m(network.geographic))
    roads[["start", "end"]] = ends[first_pieces_first]
    note = Note(
        f"Divided roads at {counted(len(stops), 'place')}, where people or facilities join them.",
        code="roads_divided",
        count=len(stops),
    )
    pieces = replace(
        network,
        nodes=np.vstack([network.nodes, snapped.places[stops]]),
        node_ids=[*network.node_ids, *(f"{STOP}{node}" for node in added)],
        roads=roads,
        lines=lines,
        columns={name: [cells[road] for road in former] for name, cells in network.columns.items()},
        notes=(*network.notes, note),
    )
    # Not a field, as a crop or any other copy is no longer a division of `network`.
    vars(pieces)[_UNDIVIDED] = network, former
    return pieces
