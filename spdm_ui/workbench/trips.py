"""The sidebar's table of trips, and the switch for congestion."""

import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics.place_names import place_names
from spdm_core.analysis.narrative.traffic_notes import load_notes
from spdm_core.scenario.layers.map_edits import with_people_on
from spdm_core.scenario.model.congestion import Congestion
from spdm_ui.controls import text
from spdm_ui.controls.widgets import bound, edited_table, number, term
from spdm_ui.state.workspace import Workspace

_PEOPLE = "People"
_FIELDS = {"hours": "Hours that the trips cover", "occupancy": "People in a vehicle"}


def trips_section(workspace: Workspace) -> None:
    text.say(f"{workspace.scenario.trips.summary}.", "quiet")
    if not workspace.scenario.protection:
        _congestion(workspace)
    _table(workspace)


def _congestion(workspace: Workspace) -> None:
    congestion = workspace.scenario.congestion

    def switch(is_on: bool) -> None:
        workspace.edit(congestion=Congestion() if is_on else None)

    st.toggle(
        "Roads can jam",
        help="Plan for congestion. It needs the trips of a known period, such as the busiest hour.",
        **bound("congestion", congestion is not None, switch),
    )
    if congestion:
        for name, label in _FIELDS.items():
            number(label, 0.01, 1e4, term(f"congestion.{name}", float), step=0.5)
        text.notes(load_notes(workspace.scenario))


def _table(workspace: Workspace) -> None:
    scenario, trips = workspace.scenario, workspace.scenario.trips

    def apply(table: pd.DataFrame) -> None:
        counts = table[_PEOPLE].reindex(range(len(trips))).to_numpy(float, na_value=0)
        ends = trips.origins.tolist(), trips.destinations.tolist()
        rows = zip(*ends, trips.groups, counts.tolist(), strict=True)
        changed = [row for row, before in zip(rows, trips.people, strict=True) if row[3] != before]
        workspace.change(lambda scenario: with_people_on(scenario, changed))

    ends = {"From": trips.origins, "To": trips.destinations}
    edited_table(
        "trips",
        pd.DataFrame(
            {_PEOPLE: trips.people} | {k: place_names(scenario, v) for k, v in ends.items()}
        ),
        apply,
        num_rows="delete",
        disabled=list(ends),
        height=220,
        column_config={_PEOPLE: st.column_config.NumberColumn(min_value=0, required=True)},
    )
