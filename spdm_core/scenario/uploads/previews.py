"""A file's columns and the roles found for them, before it is read in earnest."""

from collections.abc import Callable
from functools import partial

from spdm_core.networks.tabular.column_choice import assign_by_unit
from spdm_core.reading import headings, layer_choice
from spdm_core.reading.formats import LAYERS, format_of
from spdm_core.reading.headings import POSITIONS, Roles
from spdm_core.reading.layers import read_layer
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.demand.count_column import assign_count
from spdm_core.scenario.demand.facility_rows import assign_facility
from spdm_core.scenario.hazards.parse_levels import assign_levels
from spdm_core.scenario.hazards.read_damage import LAYER_ROLES
from spdm_core.scenario.hazards.report_rows import release_dates

Columns = tuple[Table | None, list[str]]


def _columns(
    wanted: layer_choice.Wanted | None,
    in_layer: Roles,
    in_table: Roles,
    assign: Callable[[Table, ReadOptions], object],
    source: Source,
    options: ReadOptions,
) -> Columns:
    if wanted and format_of(source) in LAYERS:
        table, roles = read_layer(source, in_layer, options, wanted).table, in_layer
    elif format_of(source) == "table":
        table, roles = read_table(source, in_table, options), in_table
    else:
        return None, []
    assign(table, options)
    return table, list(roles)


def _assign_damage(table: Table, options: ReadOptions) -> None:
    release_dates(table)
    assign_levels(table, options)


network_columns = partial(
    _columns, layer_choice.ROADS, headings.ROADS, headings.EDGE_LIST, assign_by_unit
)
damage_columns = partial(
    _columns, layer_choice.HAZARD, LAYER_ROLES, headings.REPORTS, _assign_damage
)
trip_columns = partial(_columns, None, {}, headings.TRIPS, assign_count)
origin_columns = partial(
    _columns, layer_choice.PEOPLE, headings.PEOPLE, POSITIONS | headings.PEOPLE, assign_count
)
facility_columns = partial(
    _columns,
    layer_choice.FACILITIES,
    headings.FACILITIES,
    POSITIONS | headings.FACILITIES,
    assign_facility,
)
district_columns = partial(
    _columns, layer_choice.DISTRICTS, headings.DISTRICTS, headings.DISTRICTS, lambda *_: None
)
link_columns = partial(
    _columns, layer_choice.LINKS, headings.LINKS, headings.LINKS, lambda *_: None
)
site_columns = partial(
    _columns, layer_choice.SITES, headings.SITES, POSITIONS | headings.SITES, lambda *_: None
)
