"""A file's columns and the roles guessed for them, before it is read in earnest."""

from spdm_core.networks.attributes import EDGE_LIST_ROLES, ROAD_ROLES
from spdm_core.networks.loading import network_kind
from spdm_core.networks.tntp import is_tntp
from spdm_core.reading.layers import is_layer, read_layer
from spdm_core.reading.points import X_NAMES, Y_NAMES
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Roles, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.flood import is_tiff
from spdm_core.scenario.hazards import DAMAGE_ROLES, LEVEL_ROLES
from spdm_core.scenario.trip_files import FACILITY_ROLES, ORIGIN_ROLES, TRIP_ROLES

Columns = tuple[Table | None, list[str]]
_POSITION: Roles = {"x": X_NAMES, "y": Y_NAMES}


def _columns(
    source: Source, options: ReadOptions, shape: str, in_layer: Roles, in_table: Roles
) -> Columns:
    if shape and is_layer(source):
        return read_layer(source, in_layer, options, shape).table, list(in_layer)
    return read_table(source, in_table, options), list(in_table)


def network_columns(source: Source, options: ReadOptions) -> Columns:
    if network_kind(source) not in ("layer", "table"):
        return None, []
    return _columns(source, options, "Line", ROAD_ROLES, EDGE_LIST_ROLES)


def damage_columns(source: Source, options: ReadOptions) -> Columns:
    if is_tiff(source.data):
        return None, []
    return _columns(source, options, "Polygon", LEVEL_ROLES, DAMAGE_ROLES)


def trip_columns(source: Source, options: ReadOptions) -> Columns:
    return (None, []) if is_tntp(source) else _columns(source, options, "", {}, TRIP_ROLES)


def origin_columns(source: Source, options: ReadOptions) -> Columns:
    return _columns(source, options, "Point", ORIGIN_ROLES, {**_POSITION, **ORIGIN_ROLES})


def facility_columns(source: Source, options: ReadOptions) -> Columns:
    return _columns(source, options, "Point", FACILITY_ROLES, {**_POSITION, **FACILITY_ROLES})
