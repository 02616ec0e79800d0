"""Trips from an origin-destination table, whose ends are node ids or coordinates."""

import re
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import MADE_UP, Network
from spdm_core.networks.tabular.tntp import trips_table
from spdm_core.reading.formats import format_of, misplaced
from spdm_core.reading.gis.points import Points, find_columns, table_points
from spdm_core.reading.headings import TRIPS
from spdm_core.reading.meanings import unread_notes
from spdm_core.reading.notes import Caution, Note, listing
from spdm_core.reading.source import Readable, Source, opened
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.demand.count_column import settle_count
from spdm_core.scenario.demand.counted_once import rows_to_count
from spdm_core.scenario.model.trips import NEAREST, Trips, Unit, merged
from spdm_core.scenario.snapping.nearest_road import SNAP_M, positions_on
from spdm_core.scenario.snapping.snap_points import UNPLACED, head_counts, nodes_for
from spdm_core.wording import counted

_ENDS = "origin", "destination"
_COUNTS_TRIPS = re.compile(r"(?<![a-z])(trips|flow|volume|demand)(?![a-z])", re.IGNORECASE)


def read_trips(
    network: Network, file: Readable, options: ReadOptions | None = None, *, snap_m: float = SNAP_M
) -> Trips:
    """Read an origin-destination table or a TNTP file, whose ends are node ids or coordinates."""
    options = options or ReadOptions()
    with opened(file) as source:
        table = _trip_table(network, source, options)
        origins, destinations = (_end_nodes(network, table, end, options, snap_m) for end in _ENDS)
        return trips_of(table, origins, destinations, head_counts(table), source.name)


def trip_end_positions(network: Network, file: Readable, options: ReadOptions) -> Floats:
    """Return the places of the origins and of the destinations, if the table gives coordinates."""
    with opened(file) as source:
        table = _trip_table(network, source, options)
        ends = filter(None, (_end_points(table, end, options) for end in _ENDS))
        found = [positions_on(network, points, "points")[head_counts(table) > 0] for points in ends]
    return np.vstack([np.zeros((0, 2)), *found])


def _trip_table(network: Network, source: Source, options: ReadOptions) -> Table:
    if (kind := format_of(source)) not in ("table", "tntp"):
        raise misplaced(kind, "trips", "Give a table, or give points as origins and facilities.")
    table = trips_table(source) if kind == "tntp" else read_table(source, TRIPS, options)
    if not table.has(*_ENDS):
        find_columns(table, network.place, *((f"{end} x", f"{end} y") for end in _ENDS))
    settle_count(table, options)
    roles = [f"{end}{part}" for end in _ENDS for part in ("", " x", " y")]
    ends = zip(*map(table.texts, roles), strict=True)
    kept = rows_to_count(table, [own if any(own[3:]) else None for own in ends], options)
    return table if kept.all() else table.only(np.flatnonzero(kept).tolist())


def _end_points(table: Table, end: str, options: ReadOptions) -> Points | None:
    if not table.has(f"{end} x", f"{end} y"):
        return None
    table.found.pop(end, None)
    return table_points(table, f"{end} x", f"{end} y", options.crs)


def _end_nodes(
    network: Network, table: Table, end: str, options: ReadOptions, snap_m: float
) -> Ints:
    if points := _end_points(table, end, options):
        return nodes_for(network, points, snap_m, end, f"{end}s")
    numbers = {label: node for node, label in enumerate(network.node_ids)}
    labels = table.labels(end)
    nodes = np.array([numbers.get(label, UNPLACED) for label in labels], dtype=np.int64)
    if unknown := [
        f"{table.place(row)} ({labels[row]})" for row in np.flatnonzero(nodes < 0).tolist()
    ]:
        example = network.node_ids[0]
        cure = f"Use its ids, such as {example}, or give coordinates."
        if example.startswith(MADE_UP):
            cure = "The network's file gives its nodes no ids, so give coordinates."
        if len(unknown) == len(table):
            raise InputError(
                f"has no {end} that is a node of this network; the first is {unknown[0]}. {cure}"
            )
        note = f"Left out {counted(len(unknown), 'row')} whose {end} is not in the network"
        table.notes.append(
            Caution(f"{note}: {listing(unknown)}.", cure, code="unknown_nodes", count=len(unknown))
        )
    return nodes


def trips_of(
    table: Table,
    origins: Ints,
    ends: Ints | None,
    counts: Floats,
    name: str,
    in_file: float | None = None,
) -> Trips:
    """Without `ends`, everyone goes to the nearest facility, for which node 0 stands in."""
    destinations = np.full(len(origins), NEAREST) if ends is None else ends
    notes = table_notes(table)
    placed = (origins != UNPLACED) & (destinations != UNPLACED)
    if staying := int((placed & (origins == destinations) & (counts > 0)).sum()):
        notes.append(
            Note(
                f"Left out {counted(staying, 'trip')} with both ends at one node.",
                code="trips_going_nowhere",
                count=staying,
            )
        )
    kept = np.flatnonzero(placed & (origins != destinations) & (counts > 0))
    if not kept.size:
        raise InputError("has no trip with people between two different nodes. Check its columns.")
    groups = table.texts("group")
    trips = merged(
        Trips(
            origins=origins[kept],
            destinations=destinations[kept],
            people=counts[kept],
            facilities=np.zeros(int(ends is None), np.int64),
            groups=tuple(groups[row] for row in kept),
            notes=tuple(notes),
            unit=_unit(table, is_access=ends is None),
        )
    )
    return with_summary(trips, name, in_file or np.nansum(counts))


def table_notes(table: Table) -> list[Note]:
    notes = [*table.account(), *unread_notes(table)]
    if blank := int(np.isnan(head_counts(table)).sum()):
        text = f"Left out {counted(blank, 'row')} with no number of people."
        cure = "Fill those in, with 0 where nobody lives."
        notes.append(Caution(text, cure, code="people_blank", count=blank))
    return notes


def with_summary(trips: Trips, name: str, in_file: float) -> Trips:
    summary = Note(
        f"{name} gives {trips.summary}, {trips.people.sum() / in_file:.1%} of those in the file.",
        code="trips_from_file",
        file=name,
        trips=len(trips),
    )
    return replace(trips, notes=(summary, *trips.notes))


def _unit(table: Table, *, is_access: bool) -> Unit:
    if not table.has("people"):
        return "places" if is_access else "trips"
    return "trips" if _COUNTS_TRIPS.search(table.found["people"]) else "people"
