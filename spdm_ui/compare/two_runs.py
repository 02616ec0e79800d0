"""Two kept runs side by side, and a plan picked by hand."""

from itertools import count

import streamlit as st

from spdm_core.analysis.metrics.score import SCORE_MEANING, score
from spdm_core.publishing.charts.tables import html_table
from spdm_core.publishing.web_map.map_view import run_view, scenario_view
from spdm_core.publishing.web_map.payloads import name_of
from spdm_core.scenario.model.outcome import Outcome, picked_plan, with_view_settings
from spdm_core.wording import money
from spdm_ui.controls import text
from spdm_ui.controls.comparison import difference_marks, headline_figures, side_by_side
from spdm_ui.controls.readiness import ensure_plan
from spdm_ui.controls.road_chooser import choose_road, road_chooser
from spdm_ui.controls.widgets import action_button, among, bound
from spdm_ui.map.component import road_map, shown_trip
from spdm_ui.state.workspace import Workspace

_LATEST, _OWN = "The latest plan", "My own plan"
_HEIGHT = "calc(100vh - 300px)"


def two_runs_tab(workspace: Workspace) -> None:
    text.banner("How do two plans differ?")
    latest = ensure_plan(workspace)
    runs = ({_LATEST: latest} if latest else {}) | dict(workspace.work.kept)
    runs[_OWN] = picked_plan(workspace.scenario)
    runs = {name: with_view_settings(run, workspace.scenario) for name, run in runs.items()}
    left, right = st.columns([1.3, 1])
    with right, st.container(gap="xsmall"):
        with st.container(horizontal=True):
            names = list(runs)
            first = st.selectbox("Plan A", names, 0)
            second = st.selectbox("Plan B", names, min(1, len(names) - 1))
        plans = {"Plan A": runs[first], "Plan B": runs[second]}
        st.html(html_table(side_by_side(plans, workspace.scenario)))
        _keeping(workspace, runs, first, second)
    with left:
        marks = difference_marks(runs[first], runs[second], "Only in A", "Only in B")
        road_map(
            "difference_map",
            scenario_view(runs[second].scenario, height=_HEIGHT) | {"marks": marks},
        )


def _keeping(workspace: Workspace, runs: dict[str, Outcome], first: str, second: str) -> None:
    def keep() -> None:
        scenario, result = runs[first].scenario, runs[first].result
        spent = money(result.spent, scenario.catalogue.currency)
        names = (f"Run {number}: {spent}" for number in count(len(workspace.work.kept) + 1))
        usual = next(name for name in names if name not in workspace.work.kept)
        name = st.session_state["keep_as"].strip()
        workspace.keep(
            name if name and name not in (_LATEST, _OWN) else usual, Outcome(scenario, result)
        )
        st.session_state["keep_as"] = ""

    text.say("Keep a plan, change the scenario and run again; then compare the two here.", "quiet")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.text_input("Keep plan A as", placeholder="A name", max_chars=60, key="keep_as")
        action_button(workspace, "Keep", keep)
        if second in workspace.work.kept:
            action_button(workspace, "Forget plan B", lambda: workspace.forget(second))


def own_plan_tab(workspace: Workspace) -> None:
    scenario, outcome = workspace.scenario, picked_plan(workspace.scenario)
    names = ["No repair", *(action.name for action in scenario.catalogue.actions)]

    def set_action(road: int, action: int) -> None:
        picked = {road: int(action % scenario.problem.action_counts[road])}
        workspace.edit(picked={**workspace.scenario.picked, **picked})

    def step(road: int | None) -> None:
        choose_road(workspace, road)
        if road is not None and road < len(scenario.network.roads):
            set_action(road, picked_plan(workspace.scenario).result.actions[road] + 1)

    text.banner("Can you beat the plan?")
    left, right = st.columns([1.9, 1])
    with right, st.container(gap="xsmall"):
        text.figures(headline_figures(outcome))
        if (over := outcome.result.spent - scenario.money) > 0:
            text.notice(
                f"That is {money(over, scenario.catalogue.currency)} over budget.", "warning"
            )
        if workspace.outcome:
            scores = (
                score(scenario, each.result.objective) for each in (outcome, workspace.outcome)
            )
            text.say("Your plan scores {:z.1f}, and the latest plan {:z.1f}.".format(*scores))
            text.say(SCORE_MEANING, "quiet")
        road = road_chooser(workspace, scenario, scenario.damaged)
        if road is not None:
            action = int(outcome.result.actions[road])
            binding = bound(workspace, "own_action", action, lambda new: set_action(road, new))
            st.selectbox(
                "Repair", format_func=names.__getitem__, **among(range(len(names)), binding)
            )
        action_button(workspace, "Start again", lambda: workspace.edit(picked={}))
        text.say(f"Under Two plans, this one is “{_OWN}”.", "quiet")
    with left:
        plans = {_OWN: outcome.result.actions}
        view = run_view(name_of(scenario), scenario, shown_trip("own_map"), plans=plans)
        view = scenario_view(scenario, height=_HEIGHT) | view | {"tools": ["pick"]}
        road_map("own_map", view, lambda event: step(event.road))
