"""A file's columns and the roles guessed for them, before it is read in earnest."""

from spdm_core.networks.tabular.attributes import EDGE_LIST_ROLES, ROAD_ROLES
from spdm_core.networks.tabular.dialects import assign_dialect
from spdm_core.reading import layer_choice
from spdm_core.reading.formats import LAYERS, format_of
from spdm_core.reading.layers import read_layer
from spdm_core.reading.points import POSITION_ROLES
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Roles, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.demand.count_column import assign_count
from spdm_core.scenario.demand.read_access import FACILITY_ROLES
from spdm_core.scenario.demand.read_trips import TRIP_ROLES
from spdm_core.scenario.demand.trip_rows import ORIGIN_ROLES
from spdm_core.scenario.hazards.damage_columns import LEVEL_ROLES, assign_levels
from spdm_core.scenario.hazards.read_damage import DAMAGE_ROLES

Columns = tuple[Table | None, list[str]]


def _columns(
    source: Source,
    options: ReadOptions,
    wanted: layer_choice.Wanted | None,
    in_layer: Roles,
    in_table: Roles,
) -> Columns:
    kind = format_of(source)
    if wanted and kind in LAYERS:
        return read_layer(source, in_layer, options, wanted).table, list(in_layer)
    return (
        (read_table(source, in_table, options), list(in_table)) if kind == "table" else (None, [])
    )


def network_columns(source: Source, options: ReadOptions) -> Columns:
    table, roles = _columns(source, options, layer_choice.ROADS, ROAD_ROLES, EDGE_LIST_ROLES)
    if table:
        assign_dialect(table, options)
    return table, roles


def damage_columns(source: Source, options: ReadOptions) -> Columns:
    table, roles = _columns(source, options, layer_choice.HAZARD, LEVEL_ROLES, DAMAGE_ROLES)
    if table:
        assign_levels(table, options)
    return table, roles


def trip_columns(source: Source, options: ReadOptions) -> Columns:
    return _with_count(_columns(source, options, None, {}, TRIP_ROLES), options)


def origin_columns(source: Source, options: ReadOptions) -> Columns:
    in_table = {**POSITION_ROLES, **ORIGIN_ROLES}
    columns = _columns(source, options, layer_choice.PEOPLE, ORIGIN_ROLES, in_table)
    return _with_count(columns, options)


def _with_count(columns: Columns, options: ReadOptions) -> Columns:
    if table := columns[0]:
        assign_count(table, options)
    return columns


def facility_columns(source: Source, options: ReadOptions) -> Columns:
    in_table = {**POSITION_ROLES, **FACILITY_ROLES}
    return _columns(source, options, layer_choice.FACILITIES, FACILITY_ROLES, in_table)
