"""Who gains."""

from typing import Any

import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.impact import (
    GIVES_UP,
    OUTCOMES,
    SLOWER,
    chosen_minutes,
    impact_of,
    in_hazard,
)
from spdm_core.analysis.narrative.fairness import AREA_NOTE, area_table
from spdm_core.analysis.programme.programme import Programme
from spdm_core.publishing.charts.tables import access_table, counts_table, decimal_places
from spdm_core.publishing.static_map.import_map import district_figure
from spdm_core.publishing.web_map.payloads import name_of
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.page import palette
from spdm_ui.controls.widgets import bound, edited_table, in_minutes, number_in_line
from spdm_ui.map.component import show_trip
from spdm_ui.plan.overview import MAP
from spdm_ui.state.workspace import Workspace

_ALL = "All"


def who_gains(workspace: Workspace, outcome: Outcome, programme: Programme | None) -> None:
    impact = impact_of(outcome)
    within = chosen_minutes(workspace.scenario)
    if outcome.scenario.protection:
        text.say(f"Who gains{in_hazard(outcome.scenario)}", "headline")
    text.table(access_table(impact, within))
    unit, binding = in_minutes("within_minutes", within)
    number_in_line(f"Count those within{unit}", 0.0, None, binding, step=5.0)
    if workspace.scenario.districts:
        _floor(workspace)
    if areas := counts_table(outcome.scenario.trips, area_table(outcome, programme)):
        st.html(areas)
        text.say(AREA_NOTE, "quiet")
    if outcome.scenario.districts:
        st.html(district_figure(outcome, palette()))
    if any(outcome.scenario.trips.groups):
        _groups(workspace, impact.group_table())
    impossible = () if outcome.scenario.congestion else (SLOWER, GIVES_UP)
    outcomes = [each for each in OUTCOMES if each not in impossible]
    wanted = st.pills(
        "Show", (_ALL, *outcomes), default=_ALL, required=True, label_visibility="collapsed"
    )
    table = impact.trip_table()
    table = table if wanted == _ALL else table[table[headings.OUTCOME] == wanted]
    key = f"gains_{name_of(outcome)}_{wanted}"

    def show() -> None:
        rows = st.session_state[key].selection.rows
        show_trip(MAP, int(table[headings.TRIP].iat[rows[0]]) - 1 if rows else None)

    first, last = (
        (headings.FROM, impact.unit_heading),
        (headings.OUTCOME, headings.TO, headings.GROUP),
    )
    st.dataframe(
        table,
        key=key,
        hide_index=True,
        height=250,
        column_order=[*first, *impact.states, *last],
        column_config=_number_columns(table),
        placeholder="cut off",
        on_select=show,
        selection_mode="single-row",
    )
    text.say("Tick a trip to see its route before and after on the map.", "quiet")


def _floor(workspace: Workspace) -> None:
    def apply(percent: float | None) -> None:
        workspace.edit(floor=percent / 100 if percent else None)

    label, floor = "Connect at least this much of every district (%)", workspace.scenario.floor
    binding = bound("floor", floor and round(100.0 * floor, 6), apply)
    number_in_line(label, 0.0, 100.0, binding, "No floor", step=5.0)


def _groups(workspace: Workspace, table: pd.DataFrame) -> None:
    trips = workspace.scenario.trips
    table[headings.WEIGHT] = [
        trips.group_weights.get(group, 1.0) for group in table[headings.GROUP]
    ]

    def apply(edited: pd.DataFrame) -> None:
        weights = zip(
            edited[headings.GROUP], edited[headings.WEIGHT].to_numpy(float, na_value=1), strict=True
        )
        raised = {group: float(weight) for group, weight in weights if weight != 1}
        workspace.put("trips.group_weights", raised)

    weight = st.column_config.NumberColumn(min_value=0, max_value=1000, required=True)
    edited_table(
        "groups",
        table,
        apply,
        disabled=[name for name in table if name != headings.WEIGHT],
        column_order=[headings.GROUP, headings.WEIGHT, *table.columns[1:-1]],
        column_config=_number_columns(table) | {headings.WEIGHT: weight},
        height=min(220, 36 + 35 * len(table)),
    )
    text.say("Times are of those never cut off. Raise a group's weight to favour it.", "quiet")


def _number_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Format a table's numbers as the report does."""
    return {
        str(name): st.column_config.NumberColumn(format=f"%,.{decimal_places(str(name))}f")
        for name in table.select_dtypes("number")
        if name != headings.WEIGHT
    }
