"""What would more money buy?"""

import numpy as np
import streamlit as st

from spdm_core.analysis.studies import (
    CURVE_POINTS,
    CURVE_SECONDS,
    BudgetPoint,
    budget_curve,
    curve_budgets,
)
from spdm_core.publishing.figures import budget_chart
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.scenario import Scenario
from spdm_core.wording import money
from spdm_ui.compare.study import show_study, start_study
from spdm_ui.controls import text
from spdm_ui.controls.page import CHART_CONFIG, go_to, palette, presenting
from spdm_ui.controls.widgets import action_button, attempt, remembered
from spdm_ui.state.workspace import Workspace

CURVE = "budget_curve"


def budget_tab(workspace: Workspace) -> None:
    scenario = workspace.scenario
    whole = scenario.cost_of_everything
    usual = int(np.clip(round(300 * scenario.money / (whole or 1)), 5, 100))

    def start() -> None:
        top = workspace.choices.get("curve_top", usual) / 100 * whole
        budgets = curve_budgets(top)
        start_study(
            workspace,
            CURVE,
            "budget",
            CURVE_POINTS,
            lambda subject, cancel: budget_curve(subject, budgets, CURVE_SECONDS, cancel),
        )

    if CURVE not in workspace.jobs:
        attempt(workspace, start)
        if CURVE in workspace.jobs:
            st.rerun()
    text.banner("What would more money buy?")
    if not presenting():
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            label = "Largest budget, as a share of fixing everything"
            st.slider(
                label, 1, 100, format="%d%%", width=380, **remembered(workspace, "curve_top", usual)
            )
            action_button(workspace, "Draw the curve again", start)
    show_study(
        workspace,
        CURVE,
        lambda subject, points: _curve(workspace, subject, points),
        any_budget=True,
    )


def _curve(workspace: Workspace, scenario: Scenario, points: list[BudgetPoint]) -> None:
    if not points:
        return
    chart = st.plotly_chart(
        budget_chart(scenario, points, palette()),
        config=CHART_CONFIG,
        on_select="rerun",
        selection_mode="points",
    )
    clicked = {point["x"] for point in chart.selection.points}
    chosen = next((point for point in points if point.budget in clicked), None)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.markdown("Click a point, or open the plan for", width="content")
        for index, point in enumerate(points):
            if st.button(
                text.label(money(point.budget, scenario.catalogue.currency)), key=f"open_{index}"
            ):
                chosen = point
    if any(group != 1 for group in scenario.trips.group_weights.values()):
        text.say("The average counts each group at its weight.", "quiet")
    if chosen:
        at_budget = scenario.with_budget(chosen.budget)
        workspace.change(workspace.recipe, at_budget, Outcome(at_budget, chosen.result))
        go_to("Plan")
