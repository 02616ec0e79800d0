"""What would more money buy?"""

from functools import partial

import numpy as np
import streamlit as st

from spdm_core.analysis.metrics.score import SCORE_MEANING
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.studies.comparisons import (
    CURVE_POINTS,
    BudgetPoint,
    budget_curve,
    curve_budgets,
    with_own_point,
)
from spdm_core.publishing.charts.plotly_charts import budget_chart
from spdm_core.publishing.resources.colours import Palette
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.wording import money
from spdm_ui.controls import text
from spdm_ui.controls.jobs import as_it_grows, follow_study
from spdm_ui.controls.page import head_for, palette, presenting
from spdm_ui.controls.widgets import action_button, attempt, remembered
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, PanelEvent, live_panel, plot
from spdm_ui.state.workspace import Workspace

CURVE = "budget_curve"
_WEIGHTED = " It counts each group at its weight."


def budget_tab(workspace: Workspace) -> None:
    scenario = workspace.scenario
    whole = scenario.cost_of_everything
    usual = int(np.clip(round(300 * scenario.money / (whole or 1)), 5, 100))

    def start() -> None:
        top = workspace.choices.get("curve_top", usual) / 100 * whole
        study = partial(budget_curve, scenario, curve_budgets(top))
        workspace.study(CURVE, question, f"Planning for {CURVE_POINTS} budgets", study)

    question = scenario.fingerprint_at_any_budget
    if not workspace.answer(CURVE, question):
        attempt(start)
    text.banner("What would more money buy?")
    if not presenting():
        with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
            label = f"Largest budget, as a share of {scenario.words.doing} everything"
            st.slider(label, 1, 100, format="%d%%", width=380, **remembered("curve_top", usual))
            action_button("Draw the curve again", start)
    points = follow_study(CURVE, question)

    def open_plan(event: PanelEvent) -> None:
        # The user's own point is already the plan.
        chosen = [point for point in points if point.budget == event.value]
        for point in chosen:
            saying = f"The plan for {_amount(scenario, point)} has replaced your plan and budget."
            with workspace.catch_errors():
                plan = Outcome(scenario.with_budget(point.budget), point.result)
                workspace.adopt(plan, saying, budget=plan.scenario.budget)
        if workspace.outcome and (chosen or event.value == scenario.money):
            head_for("Plan")

    draw = partial(_curve, scenario, palette(), workspace.outcome)
    live_panel(CURVE, as_it_grows(points, draw), open_plan)


def _amount(scenario: Scenario, point: BudgetPoint) -> str:
    return money(point.budget, scenario.catalogue.currency)


def _curve(
    scenario: Scenario, colours: Palette, plan: Outcome | None, points: list[BudgetPoint]
) -> list[Block]:
    if not points:
        return []
    packages = packages_of(plan) if plan and not scenario.protection else ()
    shown = with_own_point(points, plan)
    figure = budget_chart(scenario, shown, colours, budget=scenario.money, packages=packages)
    figure.update_traces(meta="budget", selector={"mode": "lines+markers"})
    amounts = {point.budget: _amount(scenario, point) for point in points}
    is_weighted = any(group != 1 for group in scenario.trips.group_weights.values())
    return [
        plot(figure),
        markup.choices("Click a point, or open the plan for", "budget", amounts),
        markup.say(SCORE_MEANING + (_WEIGHTED if is_weighted else ""), "quiet"),
    ]
