"""People and facilities from users' files, and the trips between them."""

import math
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from spdm_core.arrays import Floats, group_sums
from spdm_core.networks.model.network import Network
from spdm_core.reading import headings
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.layer_choice import Wanted
from spdm_core.reading.gis.layers import Shapes
from spdm_core.reading.gis.points import Points, read_points
from spdm_core.reading.headings import Roles
from spdm_core.reading.meanings import unread_notes
from spdm_core.reading.notes import Caution, Note, about, listing, with_code
from spdm_core.reading.source import Readable, Source, opened
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.demand.area_population import areas_of, grid_shares, spread_over
from spdm_core.scenario.demand.count_column import settle_count
from spdm_core.scenario.demand.counted_once import rows_to_count
from spdm_core.scenario.demand.facility_rows import (
    assign_facility,
    mixed_kind_notes,
    rows_in_use,
)
from spdm_core.scenario.demand.map_population import gathered, home_nodes
from spdm_core.scenario.demand.raster_population import people_in_raster
from spdm_core.scenario.demand.read_trips import table_notes, trips_of, with_summary
from spdm_core.scenario.model.access_trips import (
    Facilities,
    Homes,
    homes_in,
    unserved_part_warnings,
)
from spdm_core.scenario.model.trips import NEAREST, Trips
from spdm_core.scenario.snapping.nearest_road import positions_on
from spdm_core.scenario.snapping.snap_points import head_counts, nodes_for
from spdm_core.scenario.snapping.street_joins import long_move_warnings, stop_positions
from spdm_core.wording import counted

# The table of a larger file would hold too much memory for as long as its layer lives.
_KEPT_PARSED_BYTES = 2 * 2**20


def read_homes(network: Network, file: Readable, options: ReadOptions, snap_m: float) -> Homes:
    with opened(file) as source:
        if format_of(source) in RASTERS:
            joins, counts, notes = people_in_raster(network, source, options, snap_m)
            notes += long_move_warnings(network, joins, counts)
            return Homes(*gathered(network, joins.nodes, counts), tuple(notes))
        points = _origins(network, source, options)
        if (areas := areas_of(network, points)) is not None:
            return homes_in(_trips_from_areas(network, points.table, areas, source.name, snap_m))
        total = np.nansum(head_counts(points.table))
        points, counts = _in_town(network, points, snap_m)
        nodes = nodes_for(network, points, snap_m, "origin", "origins")
        return homes_in(trips_of(points.table, nodes, None, counts, source.name, total))


def _in_town(network: Network, points: Points, snap_m: float) -> tuple[Points, Floats]:
    """Return the points and their people, less those of a grid who live outside the town."""
    counts = head_counts(points.table)
    shares, notes = grid_shares(network, points, np.nan_to_num(counts), snap_m)
    points.table.notes += notes
    rows = np.flatnonzero(shares)
    return points.only(rows), (counts * shares)[rows]


def _trips_from_areas(
    network: Network, table: Table, areas: Shapes, name: str, snap_m: float
) -> Trips:
    counts = head_counts(table)
    joins, people, rows, notes = spread_over(network, areas, np.nan_to_num(counts), snap_m)
    notes += long_move_warnings(network, joins, people)
    twice = sum(float(note.params["people"]) for note in with_code(notes, "areas_nested"))
    if undrawn := [
        table.place(row) for row in np.flatnonzero(shapely.is_empty(areas) & (counts > 0)).tolist()
    ]:
        text = f"Left out {counted(len(undrawn), 'area')} with no shape: {listing(undrawn)}."
        notes.append(Caution(text, "Draw them.", code="areas_undrawn", count=len(undrawn)))
    groups, numbers = np.unique(table.texts("group"), return_inverse=True)
    nodes, is_lived = home_nodes(network, joins.nodes, people), people > 0
    homes, owners = np.unique((nodes * len(groups) + numbers[rows])[is_lived], return_inverse=True)
    trips = Trips(
        origins=homes // len(groups),
        destinations=np.full(len(homes), NEAREST),
        people=group_sums(owners, people[is_lived], len(homes)),
        facilities=np.zeros(1, np.int64),
        groups=tuple(groups[homes % len(groups)].tolist()),
        notes=(*notes, *table_notes(table)),
    )
    return with_summary(trips, name, np.nansum(counts) - twice)


def read_facilities(
    network: Network, file: Readable, options: ReadOptions, snap_m: float
) -> Facilities:
    with opened(file) as source:
        places = _facilities(network, source, options)
        nodes = nodes_for(network, places, snap_m, "facility", "facilities")
        mixed = mixed_kind_notes(places.table, options)
        notes = *places.table.account(), *mixed, *unread_notes(places.table)
    placed, names = np.flatnonzero(nodes >= 0), places.table.texts("facility name")
    rows = placed[np.unique(nodes[placed], return_index=True)[1]]
    summary = Note(
        f"Facilities lie at {counted(len(rows), 'node')}.",
        code="facilities_from_file",
        file=source.name,
        count=len(rows),
    )
    found = Facilities(nodes[rows], tuple(names[row] for row in rows), ("",) * len(rows))
    found = found._replace(places=positions_on(network, places, "facilities")[rows])
    notes += tuple(unserved_part_warnings(network, found))
    return found._replace(notes=(summary, *(about(source.name, note) for note in notes)))


def home_positions(network: Network, file: Readable, options: ReadOptions, snap_m: float) -> Floats:
    """Return where people set out. Places on long roads stand for those who are spread out."""
    with opened(file) as source:
        if format_of(source) in RASTERS:
            joins, counts, _ = people_in_raster(network, source, options, snap_m)
            return stop_positions(network, joins, counts)
        points = _origins(network, source, options)
        if (areas := areas_of(network, points)) is not None:
            spread = spread_over(network, areas, np.nan_to_num(head_counts(points.table)), snap_m)
            return stop_positions(network, spread.joins, spread.people)
        points, counts = _in_town(network, points, snap_m)
        return positions_on(network, points, "points")[counts > 0]


def facility_positions(network: Network, file: Readable, options: ReadOptions) -> Floats:
    with opened(file) as source:
        return positions_on(network, _facilities(network, source, options), "facilities")


def _origins(network: Network, source: Source, options: ReadOptions) -> Points:
    points = _points(network, source, options, headings.PEOPLE, layer_choice.PEOPLE)
    sizes = np.zeros(len(points.table))
    if points.shapes is not None:
        sizes = shapely.area(shapely.transform(points.shapes, network.flat))
    settle_count(points.table, options, sizes if np.nansum(sizes) > 0 else None)
    # A town and one of its wards may share a middle, but not a size.
    keys = np.column_stack([points.positions, sizes]).tolist()
    places = [tuple(key) if math.isfinite(sum(key)) else None for key in keys]
    return points.only(np.flatnonzero(rows_to_count(points.table, places, options)))


def _facilities(network: Network, source: Source, options: ReadOptions) -> Points:
    points = _points(network, source, options, headings.FACILITIES, layer_choice.FACILITIES)
    assign_facility(points.table, options)
    return points.only(np.flatnonzero(rows_in_use(points.table, options)))


def _points(
    network: Network, source: Source, options: ReadOptions, roles: Roles, wanted: Wanted
) -> Points:
    """A build needs each file for its stops and again for its people, but parses it once."""
    read = partial(read_points, source, roles, options, wanted, network.place)
    if source.size > _KEPT_PARSED_BYTES:
        return read()
    points = remembered(source, repr((options, wanted, network.place)), read)
    changing = {name: copy(own) for name, own in vars(points.table).items()}
    return replace(points, table=Table(**changing))
