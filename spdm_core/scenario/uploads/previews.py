"""A file's columns and the roles found for them, before it is read in earnest."""

from collections.abc import Callable
from typing import NamedTuple

from spdm_core.networks.tabular.column_choice import assign_by_unit
from spdm_core.reading import headings
from spdm_core.reading.formats import LAYERS, format_of
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.layers import read_layer
from spdm_core.reading.headings import FACILITIES, PEOPLE, POSITIONS, Roles
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.demand.count_column import assign_count
from spdm_core.scenario.demand.facility_rows import assign_facility
from spdm_core.scenario.hazards.parse_levels import assign_levels
from spdm_core.scenario.hazards.read_damage import LAYER_ROLES
from spdm_core.scenario.hazards.report_rows import release_dates

Columns = tuple[Table | None, list[str]]


class Reading(NamedTuple):
    """How a layer's file is read: as a map layer, if it can be one, and as a table."""

    wanted: layer_choice.Wanted | None
    in_layer: Roles
    in_table: Roles
    assign: Callable[[Table, ReadOptions], object] = lambda *_: None

    def columns(self, source: Source, options: ReadOptions) -> Columns:
        if self.wanted and format_of(source) in LAYERS:
            table = read_layer(source, roles := self.in_layer, options, self.wanted).table
        elif format_of(source) == "table":
            table = read_table(source, roles := self.in_table, options)
        else:
            return None, []
        self.assign(table, options)
        return table, list(roles)


def _assign_damage(table: Table, options: ReadOptions) -> None:
    release_dates(table)
    assign_levels(table, options)


# By the layer's role.
READINGS = {
    "roads": Reading(layer_choice.ROADS, headings.ROADS, headings.EDGE_LIST, assign_by_unit),
    "hazard": Reading(layer_choice.HAZARD, LAYER_ROLES, headings.REPORTS, _assign_damage),
    "report": Reading(layer_choice.HAZARD, LAYER_ROLES, headings.REPORTS, _assign_damage),
    "trips": Reading(None, {}, headings.TRIPS, assign_count),
    "people": Reading(layer_choice.PEOPLE, PEOPLE, POSITIONS | PEOPLE, assign_count),
    "facilities": Reading(
        layer_choice.FACILITIES, FACILITIES, POSITIONS | FACILITIES, assign_facility
    ),
    "districts": Reading(layer_choice.DISTRICTS, headings.DISTRICTS, headings.DISTRICTS),
    "links": Reading(layer_choice.LINKS, headings.LINKS, headings.LINKS),
    "sites": Reading(layer_choice.SITES, headings.SITES, POSITIONS | headings.SITES),
}
