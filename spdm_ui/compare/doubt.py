"""Which repairs hold up when the damage is uncertain?"""

import numpy as np
import pandas as pd
import streamlit as st

from spdm_core.analysis.studies import DOUBT, how_often, plans_under_doubt
from spdm_core.arrays import Floats, Ints
from spdm_core.publishing.map_view import mark, scenario_view
from spdm_core.publishing.parts import View, name_of
from spdm_core.scenario.scenario import Scenario
from spdm_core.wording import counted
from spdm_ui.compare.study import as_it_grows, follow_study, start_study
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, number_columns, remembered
from spdm_ui.map.component import road_map
from spdm_ui.state.workspace import Workspace

DRAWS = "draws"


def doubt_tab(workspace: Workspace) -> None:
    def start() -> None:
        count, doubt = workspace.choices["draws"], workspace.choices["doubt"] / 100
        seconds = 1.0 if len(workspace.scenario.network.roads) < 2000 else 5.0
        start_study(
            workspace,
            DRAWS,
            "draw",
            count,
            lambda subject, cancel: plans_under_doubt(subject, count, doubt, seconds, cancel),
        )

    text.banner("Which repairs hold up if the damage is not as reported?")
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        label = "Chance that a road is one level better or worse"
        st.slider(
            label,
            0,
            100,
            format="%d%%",
            width=340,
            **remembered(workspace, "doubt", round(100 * DOUBT)),
        )
        st.slider("Draws", 2, 100, width=240, **remembered(workspace, "draws", 20))
        action_button(workspace, "Solve the draws", start, type="primary")
    _frequencies(*follow_study(workspace, DRAWS), is_running=bool(workspace.running(DRAWS)))


def _ranked(scenario: Scenario, plans: list[Ints]) -> tuple[Ints, Floats]:
    """Return the roads that some plan repairs, the most often first, and how often."""
    shares = how_often(plans, len(scenario.network.roads))
    roads = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return roads, shares[roads]


def _marks(scenario: Scenario, plans: list[Ints]) -> View:
    roads, shares = _ranked(scenario, plans)
    label = f"Repaired in few to all of {counted(len(plans), 'draw')}"
    marked = mark(label, 2, roads, strengths=shares.tolist(), measure="Repaired in")
    return {"map": name_of(scenario.network), "marks": [marked] if plans else []}


def _frequencies(scenario: Scenario, plans: list[Ints], *, is_running: bool) -> None:
    left, right = st.columns([1.5, 1])
    with left:
        view = scenario_view(scenario, height="calc(100vh - 340px)")
        road_map("doubt_map", view, live=as_it_grows(plans, lambda some: _marks(scenario, some)))
    with right:
        text.say(
            "Each draw disturbs the damaged roads and their neighbours, and is planned on the same "
            "budget. This is an assumption about surveys, not a model of the hazard.",
            "quiet",
        )
        if plans and not is_running:
            roads, shares = _ranked(scenario, plans)
            streets = [scenario.network.labels[road] for road in roads]
            table = pd.DataFrame(
                {
                    "Street": streets,
                    "Stretch no.": roads,
                    "Repaired in (% of draws)": 100 * shares,
                }
            )
            st.dataframe(table, hide_index=True, height=300, column_config=number_columns(table))
