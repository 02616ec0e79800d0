"""Where the crews set out from, and how many days each repair takes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics.place_names import place_names
from spdm_core.analysis.narrative.assumptions import crew_assumptions
from spdm_core.errors import InputError
from spdm_core.scenario.model.crews import Durations
from spdm_core.scenario.model.durations import repair_days
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.road_chooser import road_chooser
from spdm_ui.controls.widgets import action_button, bound, edited_table, number, term
from spdm_ui.state.workspace import Workspace

_TABLES = {
    "reopening": "Reopen a road",
    "rebuilding": "Rebuild a road",
    "bridge_reopening": "Reopen a bridge",
    "bridge_rebuilding": "Rebuild a bridge",
}
_LEVELS = ["Slight", "Moderate", "Severe", "Complete"]
_ROAD_LEVELS = ["Slight", "Moderate", "Complete"]
_HEADING = "Days for one crew"
_MOST_DAYS = 100_000.0


def depots_editor(workspace: Workspace, _: Outcome) -> int | None:
    scenario, depots = workspace.scenario, workspace.scenario.crews.depots

    def use(*nodes: int) -> None:
        workspace.put("crews.depots", nodes)

    text.say(crew_assumptions(scenario.crews)[0], "quiet")
    with st.container(horizontal=True, gap="xsmall"):
        for node, name in zip(depots, place_names(scenario, np.array(depots, int)), strict=True):
            others = (other for other in depots if other != node)
            look = {"key": f"depot_{node}", "icon": ":material/close:", "help": "Remove this depot"}
            action_button(text.label(name), use, *others, **look)
    with st.container(horizontal=True):
        road = road_chooser(workspace, scenario, np.arange(len(scenario.network.roads)))
    with st.container(horizontal=True, gap="xsmall"):
        if road is not None:
            start = int(scenario.network.roads["start"].to_numpy()[road])
            action_button("Put a depot on this road", use, *depots, start)
        if len(facilities := scenario.trips.facilities):
            action_button("Put one at each facility", use, *depots, *facilities)
        if depots:
            action_button("Remove all", use)
    return road


def days_editor(workspace: Workspace, outcome: Outcome) -> int | None:
    durations = workspace.scenario.crews.durations

    def levels(name: str) -> list[str]:
        return _LEVELS if name.startswith("bridge") else _ROAD_LEVELS

    def apply(table: pd.DataFrame) -> None:
        days = table[_LEVELS].astype(float)
        if days.loc[["reopening", "rebuilding"], "Severe"].notna().any():
            raise InputError(
                "A road's days for severe damage lie between those for moderate and complete "
                "damage. Change those instead."
            )
        rows = {name: tuple(days.at[name, level] for level in levels(name)) for name in _TABLES}
        workspace.put("crews.durations", replace(workspace.scenario.crews.durations, **rows))  # type: ignore[arg-type]

    text.say(
        "The defaults are Hazus's days after an earthquake. That they hold for this hazard, for "
        "one crew and for these lengths is an assumption. Severe damage to a road is interpolated.",
        "quiet",
    )
    rows = {
        name: dict(zip(levels(name), getattr(durations, name), strict=True)) for name in _TABLES
    }
    table = pd.DataFrame(rows).T[_LEVELS].astype(float)
    table.insert(0, _HEADING, list(_TABLES.values()))
    column = st.column_config.NumberColumn(min_value=0, max_value=_MOST_DAYS, required=True)
    look = {"disabled": [_HEADING], "column_config": dict.fromkeys(_LEVELS, column)}
    edited_table("durations", table, apply, placeholder="–", **look)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        for name, noun in (("lane_km", "road"), ("bridge_lane_km", "bridge")):
            size = term(f"crews.durations.{name}", float)
            number(
                f"Lane-km of {noun} in those days", min(size["value"], 0.001), None, size, step=0.1
            )
        number("Days to set up after a move", 0.0, None, term("crews.setup_days", float), step=0.25)
        if durations != Durations():
            action_button("Use the defaults", workspace.put, "crews.durations", Durations())
    return _one_repair(workspace, outcome)


def _one_repair(workspace: Workspace, outcome: Outcome) -> int | None:
    scenario, crews, actions = outcome.scenario, workspace.scenario.crews, outcome.result.actions
    with st.container(horizontal=True):
        if (road := road_chooser(workspace, scenario, np.flatnonzero(actions))) is None:
            return None
        work, own = (road, int(actions[road])), crews.durations.overrides

        def apply(days: float | None) -> None:
            others = {other: value for other, value in own.items() if other != work}
            workspace.edit(crews=crews.with_days(others if days is None else others | {work: days}))

        usual = repair_days(scenario, replace(crews.durations, overrides={}))[work]
        binding = bound(f"days_{road}", own.get(work), apply)
        number("Days for this repair", 0.0, None, binding, f"{usual:.2g}")
    return road
