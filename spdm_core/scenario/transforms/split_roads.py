"""Dividing roads where people live beside them, so that they join the network there."""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_starts
from spdm_core.networks.model.assembly import pieces_of, split_at_junctions
from spdm_core.networks.model.network import STOP, Lines, Network
from spdm_core.reading.notes import Note
from spdm_core.reading.source import Readable
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.demand.read_access import trip_positions
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.other_mode import inherited
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.snapping.nearest_road import SNAP_M, Roadside, SnappedPoints
from spdm_core.wording import counted

# People this close together share a stop. On a closed road, each step may be past the damage.
_APART_M, _APART_IF_CLOSED_M = 100.0, 20.0


def add_stops(
    network: Network,
    trips: Readable,
    facilities: Readable | None = None,
    options: ReadOptions | None = None,
    facility_options: ReadOptions | None = None,
    *,
    damage: Damage | None = None,
    snap_m: float = SNAP_M,
) -> Network:
    """Divide roads wherever people or facilities are much nearer a road than a junction.

    Args:
        network: the roads.
        trips: a file as for `read_trips`, or with `facilities`, the origins of `read_access_trips`.
        facilities: as for `read_access_trips`.
        options: corrections to what the reader would guess.
        facility_options: the same for the facilities' file; by default `options`.
        damage: if given, a closed road is divided at the points beside it too.
        snap_m: a point more than this many metres from every road is ignored.

    Returns:
        The network with the new nodes. Its roads are numbered afresh, so read the damage and the
        trips for it afterwards.
    """
    positions = trip_positions(network, trips, facilities, options, facility_options, snap_m)
    return with_stops(network, positions, damage, snap_m)[0]


def with_stops(
    network: Network, positions: Floats, damage: Damage | None, snap_m: float
) -> tuple[Network, Ints]:
    """Return the network, the same one if it needs no stop, and each road's former number."""
    count = len(network.roads)
    if not len(positions):
        return network, np.arange(count)
    snapped = Roadside(network).snapped(positions, snap_m)
    if not (stops := _chosen(snapped, damage, snap_m)).size:
        return network, np.arange(count)
    (starts, points, levels), after = network.lines, snapped.stretches[stops]
    added = len(network.nodes) + np.arange(len(stops))
    keys = np.full(len(points), added[-1] + 1)
    keys[starts[:-1]], keys[starts[1:] - 1] = network.roads["start"], network.roads["end"]
    lines = Lines(
        starts + group_starts(snapped.roads[stops], count),
        np.insert(points, after + 1, snapped.places[stops], axis=0),
        np.insert(levels, after + 1, levels[after]),
    )
    is_node = np.arange(added[-1] + 2) <= added[-1]
    lines, former, ends = split_at_junctions(lines, np.insert(keys, after + 1, added), is_node)
    roads = pieces_of(network.roads, former, lines.lengths_m(network.geographic))
    roads[["start", "end"]] = ends
    note = Note(
        f"Divided roads at {counted(len(stops), 'place')}, where people or facilities join them.",
        code="roads_divided",
        count=len(stops),
    )
    divided = replace(
        network,
        nodes=np.vstack([network.nodes, snapped.places[stops]]),
        node_ids=[*network.node_ids, *(f"{STOP}{node}" for node in added)],
        roads=roads,
        lines=lines,
        columns={name: [cells[road] for road in former] for name, cells in network.columns.items()},
        notes=(*network.notes, note),
    )
    return divided, former


def _chosen(snapped: SnappedPoints, damage: Damage | None, snap_m: float) -> Ints:
    """Return the snapped points that become nodes, in order of road and then along it."""
    is_closed = (
        damage.speed_kept[snapped.roads] == 0 if damage else np.zeros_like(snapped.is_stranded)
    )
    apart = np.where(is_closed, _APART_IF_CLOSED_M, _APART_M)
    wanted = snapped.is_far_from_node | (is_closed & (snapped.to_node_m > apart))
    wanted &= (snapped.metres_away <= snap_m) & ~snapped.is_stranded & ~snapped.is_across_water
    order = np.lexsort((snapped.along_m, snapped.roads))
    stops: list[int] = []
    for row in order[wanted[order]].tolist():
        is_next_road = not stops or snapped.roads[stops[-1]] != snapped.roads[row]
        if is_next_road or snapped.along_m[row] - snapped.along_m[stops[-1]] > apart[row]:
            stops.append(row)
    return np.array(stops, np.int64)


def on_divided(scenario: Scenario, network: Network, former: Ints, trips: Trips) -> Scenario:
    """Move a scenario to its divided network. Each piece inherits its road's settings."""
    lengths = network.roads["length_m"].to_numpy(np.float64) + 1e-12
    shares = (lengths / np.bincount(former, lengths)[former]).tolist()
    pieces, costs = list(enumerate(former.tolist())), scenario.catalogue.overrides
    return replace(
        scenario,
        network=network,
        trips=trips,
        **scenario.fields_for_roads(former),
        crews=scenario.crews.divided(former.tolist(), shares),
        catalogue=replace(
            scenario.catalogue,
            overrides={new: costs[old] * shares[new] for new, old in pieces if old in costs},
            own_shares=inherited(scenario.catalogue.own_shares, former),
        ),
    )
