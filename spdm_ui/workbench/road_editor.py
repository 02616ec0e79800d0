"""One road's damage and cost."""

from dataclasses import replace

import numpy as np
import streamlit as st

from spdm_core.scenario.catalogue import full_repair_costs
from spdm_core.scenario.damage import SEVERITIES
from spdm_core.wording import counted
from spdm_ui.controls import text
from spdm_ui.controls.road_chooser import road_chooser
from spdm_ui.controls.widgets import action_button, bound
from spdm_ui.state.workspace import Workspace

ROAD_SECTION = "One road"


def road_section(workspace: Workspace) -> None:
    scenario, catalogue = workspace.scenario, workspace.scenario.catalogue
    if scenario.forced:
        label = f"Free {counted(len(scenario.forced), 'forced or barred road')}"
        action_button(workspace, label, lambda: workspace.edit(forced={}), width="stretch")
    road = road_chooser(workspace, scenario, np.arange(len(scenario.network.roads)))
    if road is None:
        return

    def set_severity(severity: int) -> None:
        workspace.edit(edits={**scenario.edits, road: severity})

    def set_cost(cost: float | None) -> None:
        others = {other: value for other, value in catalogue.overrides.items() if other != road}
        overrides = others if cost is None else others | {road: cost}
        workspace.edit(catalogue=replace(catalogue, overrides=overrides))

    damage = scenario.current_damage
    st.selectbox(
        "State",
        range(len(SEVERITIES)),
        format_func=SEVERITIES.__getitem__,
        **bound(workspace, "severity", int(damage.severities[road]), set_severity),
    )
    usual = full_repair_costs(replace(catalogue, overrides={}), scenario.network, damage.harm)[road]
    st.number_input(
        text.label(f"Cost of its full repair ({catalogue.currency})"),
        0.0,
        1e15,
        None,
        1000.0,
        "%.0f",
        placeholder=f"{usual:,.0f}, by the catalogue",
        **bound(workspace, "override", catalogue.overrides.get(road), set_cost),
    )
