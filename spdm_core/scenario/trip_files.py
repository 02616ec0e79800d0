"""Trips from users' files: an origin-destination table, or people and facilities as points."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.network import Network
from spdm_core.networks.tntp import is_tntp, trips_table
from spdm_core.reading.geography import distances_m, fit_degrees
from spdm_core.reading.points import X_NAMES, Y_NAMES, Points, read_points, table_points
from spdm_core.reading.source import Readable, opened
from spdm_core.reading.table import ReadOptions, Roles, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.trips import NEAREST, Trips, merged
from spdm_core.wording import counted, people

SNAP_M = 1000.0
_UNPLACED = -2
_ENDS = {
    "origin": ("origin", "from", "o", "start", "source", "orig"),
    "destination": ("destination", "to", "d", "end", "target", "dest"),
}
ORIGIN_ROLES: Roles = {
    "people": (
        *("people", "population", "pop", "demand", "trips", "flow", "residents", "inhabitants"),
        *("persons", "count", "volume", "weight"),
    ),
    "group": ("group", "district", "ward", "neighbourhood", "neighborhood"),
}
TRIP_ROLES: Roles = {
    **{
        end: tuple(
            word + suffix for word in words for suffix in ("", "id", "node", "nodeid", "zone")
        )
        for end, words in _ENDS.items()
    },
    **{
        f"{end} {axis}": tuple(n for w in words for name in names for n in (w + name, name + w))
        for end, words in _ENDS.items()
        for axis, names in (("x", X_NAMES), ("y", Y_NAMES))
    },
    **ORIGIN_ROLES,
}
# No name is guessed: only a column that the user picks selects facilities.
FACILITY_ROLES: Roles = {"facility": ()}


def read_trips(
    network: Network, file: Readable, options: ReadOptions | None = None, *, snap_m: float = SNAP_M
) -> Trips:
    """Read a table or TNTP file of trips, whose ends are node ids or coordinates.

    A point further than `snap_m` from every node is left out and listed in the notes.
    """
    options = options or ReadOptions()
    with opened(file) as source:
        table = trips_table(source) if is_tntp(source) else read_table(source, TRIP_ROLES, options)
        origins, destinations = (_end_nodes(network, table, end, options, snap_m) for end in _ENDS)
        return _trips(table, origins, destinations, np.zeros(0, np.int64), source.name)


def read_access_trips(
    network: Network,
    origins: Readable,
    facilities: Readable,
    options: ReadOptions | None = None,
    facility_options: ReadOptions | None = None,
    *,
    snap_m: float = SNAP_M,
) -> Trips:
    """Send the people at each origin point to whichever facility the plan makes nearest.

    A column chosen for the role "facility" keeps the rows where it is neither empty nor 0.
    """
    options = options or ReadOptions()
    with opened(facilities) as source:
        places = read_points(source, FACILITY_ROLES, facility_options or options)
        nodes = _snapped(network, places, snap_m, "facility", "facilities")
        if places.table.has("facility"):
            nodes = nodes[[cell.strip("0.,") != "" for cell in places.table.texts("facility")]]
        if not (nodes := np.unique(nodes[nodes >= 0])).size:
            raise InputError("has no facility near the roads in that column. Choose another.")
        notes = [f"{source.name}: {note}" for note in places.table.account()]
    with opened(origins) as source:
        points = read_points(source, ORIGIN_ROLES, options)
        homes = _snapped(network, points, snap_m, "origin", "origins")
        trips = _trips(points.table, homes, np.full(len(homes), NEAREST), nodes, source.name)
    return replace(
        trips, notes=(*trips.notes, f"Facilities lie at {counted(len(nodes), 'node')}.", *notes)
    )


def _end_nodes(
    network: Network, table: Table, end: str, options: ReadOptions, snap_m: float
) -> Ints:
    if table.has(f"{end} x", f"{end} y"):
        table.found.pop(end, None)
        points = table_points(table, f"{end} x", f"{end} y", options.crs)
        return _snapped(network, points, snap_m, end, f"{end}s")
    numbers = {label: node for node, label in enumerate(network.node_ids)}
    labels = table.labels(end)
    nodes = np.array([numbers.get(label, _UNPLACED) for label in labels], dtype=np.int64)
    if unknown := [
        f"{table.place(row)} ({labels[row]})" for row in np.flatnonzero(nodes < 0).tolist()
    ]:
        if len(unknown) == len(table):
            raise InputError(
                f"has no {end} that is a node of this network; the first is {unknown[0]}. "
                f"Use its ids, such as {network.node_ids[0]}, or give coordinates."
            )
        table.notes.append(
            f"Left out {counted(len(unknown), 'row')} whose {end} is not in the network: "
            f"{', '.join(unknown[:20])}."
        )
    return nodes


def _snapped(network: Network, points: Points, snap_m: float, noun: str, nouns: str) -> Ints:
    """Return the nearest node to each point, or _UNPLACED where that is too far."""
    table, tree = points.table, KDTree(network.flat(network.nodes))
    given = np.flatnonzero(np.isfinite(points.positions).all(axis=1))
    positions = points.positions[given]

    def nearest(positions: Floats) -> tuple[Ints, Floats]:
        nodes = np.asarray(tree.query(network.flat(positions))[1], dtype=np.int64)
        return nodes, distances_m(positions, network.nodes[nodes], network.geographic)

    if network.geographic and not fit_degrees(positions) and not fit_degrees(positions[:, ::-1]):
        raise InputError("has coordinates that are not degrees. Set their system, as an EPSG code.")
    found, metres = nearest(positions)
    if network.geographic and not (metres <= snap_m).any():
        swapped, swapped_metres = nearest(positions[:, ::-1])
        if (swapped_metres <= snap_m).any():
            found, metres = swapped, swapped_metres
            table.notes.append(f"The {nouns} had latitude and longitude swapped; corrected that.")
    near = metres <= snap_m
    if not near.any():
        closest = (
            f"the nearest is {metres.min() / 1000:,.1f} km away" if len(given) else "none is placed"
        )
        raise InputError(
            f"has no {noun} within {snap_m:,.0f} m of the roads: {closest}. "
            "Check the area and the coordinate system, or allow a longer distance."
        )
    nodes, distances = np.full(len(table), _UNPLACED), np.full(len(table), np.inf)
    nodes[given[near]], distances[given] = found[near], metres
    if far := [row for row in np.argsort(-distances, kind="stable").tolist() if nodes[row] < 0]:
        away = (
            f"{distances[r] / 1000:,.1f} km" if distances[r] < np.inf else "no position"
            for r in far
        )
        listed = ", ".join(
            f"{table.place(row)} ({text})" for row, text in zip(far, away, strict=True)
        )
        table.notes.append(
            f"Left out {counted(len(far), noun, nouns)} over {snap_m:,.0f} m from any node: "
            f"{listed}."
        )
    table.notes.append(
        f"Moved each {noun} to its nearest node, at most {metres[near].max():,.0f} m."
    )
    return nodes


def _trips(table: Table, origins: Ints, destinations: Ints, facilities: Ints, name: str) -> Trips:
    counts = table.numbers("people", least=0) if table.has("people") else np.ones(len(table))
    notes = table.account()
    if not table.has("people"):
        notes.append("No column gives the number of people; counted 1 for each row.")
    if blank := int(np.isnan(counts).sum()):
        notes.append(f"Left out {counted(blank, 'row')} with no number of people.")
    placed = (origins != _UNPLACED) & (destinations != _UNPLACED)
    if staying := int((placed & (origins == destinations) & (counts > 0)).sum()):
        notes.append(f"Left out {counted(staying, 'trip')} with both ends at one node.")
    kept = np.flatnonzero(placed & (origins != destinations) & (counts > 0))
    if not kept.size:
        raise InputError("has no trip with people between two different nodes. Check its columns.")
    groups = table.texts("group")
    trips = merged(
        Trips(
            origins=origins[kept],
            destinations=destinations[kept],
            people=counts[kept],
            facilities=facilities,
            groups=tuple(groups[row] for row in kept),
            notes=tuple(notes),
        )
    )
    summary = (
        f"{name} gives {counted(len(trips), 'trip')} of {people(trips.people.sum())}, "
        f"{trips.people.sum() / np.nansum(counts):.1%} of those in the file."
    )
    return replace(trips, notes=(summary, *trips.notes))
