"""The map's access layer: people in cells, and how each cell fares."""

from spdm_core.analysis.metrics.access_cells import cells_of, shade_minutes
from spdm_core.analysis.metrics.impact import unrepaired_times
from spdm_core.arrays import Floats
from spdm_core.publishing.web_map.payloads import Part, View, name_of, packed
from spdm_core.scenario.model.scenario import Scenario

NO_ACCESS: View = dict.fromkeys(("cells", "intactAccess", "damagedAccess"))


def access_view(scenario: Scenario) -> View:
    cells = _cells_name(scenario)
    return {
        "cells": Part(cells, lambda: _cells(scenario)),
        "intactAccess": Part(
            f"intact {cells}", lambda: access_part(scenario, scenario.intact_seconds)
        ),
        "damagedAccess": Part(
            f"access {name_of(scenario)}",
            lambda: access_part(scenario, unrepaired_times(scenario.pooled)),
        ),
    }


def access_part(scenario: Scenario, seconds: Floats) -> dict[str, object]:
    access = cells_of(scenario).access(seconds)
    return {
        "cells": _cells_name(scenario),
        "cutOff": packed(access.cut_off, "f4"),
        "minutes": packed(access.minutes, "f4"),
    }


def _cells_name(scenario: Scenario) -> str:
    return f"cells {name_of(scenario.pooled.trips)} {name_of(scenario.network)}"


def _cells(scenario: Scenario) -> dict[str, object]:
    cells = cells_of(scenario)
    return {
        "name": _cells_name(scenario),
        "centres": packed(cells.centres, "f4"),
        "radius": cells.radius,
        "people": packed(cells.people, "f4"),
        "unit": scenario.trips.unit,
        "shadeMinutes": shade_minutes(scenario),
    }
