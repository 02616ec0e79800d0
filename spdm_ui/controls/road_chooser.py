"""Choosing one road with the keyboard, in step with clicks on the map."""

from functools import partial

import numpy as np

from spdm_core.analysis.metrics.place_names import road_names
from spdm_core.arrays import Ints
from spdm_core.scenario.model.damage import SEVERITIES
from spdm_core.scenario.model.scenario import Scenario
from spdm_ui.controls.widgets import bound, select
from spdm_ui.state.workspace import Workspace

_MOST_STRETCHES = 300


def chosen_road(workspace: Workspace) -> int | None:
    network, road = workspace.choices.get("road", (None, None))
    return road if network is workspace.scenario.network else None


def choose_road(workspace: Workspace, road: int | None) -> None:
    network = workspace.scenario.network
    workspace.choices["road"] = network, road if road in range(len(network.roads)) else None
    workspace.revision += 1


def road_chooser(workspace: Workspace, scenario: Scenario, offered: Ints) -> int | None:
    """Offer the streets of some roads, then the stretches of one. Returns the chosen road."""
    network, road = scenario.network, chosen_road(workspace)
    road = road if road is not None and road in offered else None
    labels = np.array(network.labels, dtype=object)[offered]

    def choose_street(street: str | None) -> None:
        choose_road(workspace, None if street is None else int(offered[labels == street][0]))

    street = None if road is None else network.labels[road]
    empty = "Choose, or click a road on the map"
    select("Street", sorted(set(labels)), bound("street", street, choose_street), empty)
    if road is None:
        return None
    severities, roads = scenario.current_damage.severities, network.roads
    stretches = sorted({road, *offered[labels == street][:_MOST_STRETCHES].tolist()})
    names = dict(zip(stretches, road_names(scenario, np.array(stretches)), strict=True))

    def described(r: int) -> str:
        where = "" if names[r] == street else f"{names[r]}, "
        length = "" if network.is_abstract else f"{roads['length_m'].iat[r]:,.0f} m, "
        return f"{where}No. {r}: {length}{SEVERITIES[severities[r]]}"

    binding = bound("stretch", road, partial(choose_road, workspace))
    select("Stretch", stretches, binding, format_func=described)
    return road
