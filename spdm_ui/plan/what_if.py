"""Forcing a road in or barring it, and seeing what that costs."""

from functools import partial

import streamlit as st

from spdm_core.analysis.narrative.answers import change_of_plan
from spdm_core.analysis.studies.comparisons import what_if
from spdm_core.publishing.charts.tables import html_table, side_by_side
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.wording import money
from spdm_ui.controls import text
from spdm_ui.controls.road_chooser import chosen_road, road_chooser
from spdm_ui.controls.widgets import action_button, job_progress
from spdm_ui.state.jobs import Job
from spdm_ui.state.solving import load_of
from spdm_ui.state.workspace import Workspace

WHAT_IF = "what_if"


def trial_of(workspace: Workspace, outcome: Outcome) -> Outcome | None:
    """Return the answer to the last question, if that was about this plan and the chosen road."""
    job = workspace.answer(WHAT_IF, (outcome.result, chosen_road(workspace)))
    return job.items[0] if job and job.items else None


def what_if_panel(workspace: Workspace, outcome: Outcome) -> int | None:
    """Returns the road in question."""
    with st.container(horizontal=True):
        road = road_chooser(workspace, outcome.scenario, outcome.scenario.damaged)
    if road is None:
        text.say("Why not my road? Choose a damaged one, and force it in or bar it.", "quiet")
    else:
        _questions(workspace, outcome, road)
    job_progress(workspace, WHAT_IF)
    if trial := trial_of(workspace, outcome):
        _answer(workspace, outcome, trial)
    return road


def _questions(workspace: Workspace, outcome: Outcome, road: int) -> None:
    scenario = outcome.scenario
    names = [f"no {scenario.words.noun}", *(action.name for action in scenario.catalogue.actions)]

    def ask(action: int | None) -> None:
        others = {other: chosen for other, chosen in scenario.forced.items() if other != road}
        forced = others if action is None else others | {road: action}

        def work(job: Job) -> None:
            job.status = "Planning again"
            job.items.append(what_if(outcome, forced, None, job.cancel))

        workspace.start(WHAT_IF, outcome, work, load_of(scenario), (outcome.result, road))

    text.say(f"In this plan it gets: {names[outcome.result.actions[road]]}.", "quiet")
    with st.container(horizontal=True, gap="xsmall"):
        for action in range(1, len(names)):
            cost = money(scenario.costs[road, action], scenario.catalogue.currency)
            label = text.label(f"Force: {names[action]}, {cost}")
            action_button(workspace, label, partial(ask, action), key=f"force_{action}")
        action_button(workspace, "Bar it", partial(ask, 0))
        if road in scenario.forced:
            action_button(workspace, "Free it", partial(ask, None))


def _answer(workspace: Workspace, outcome: Outcome, trial: Outcome) -> None:
    text.say(change_of_plan(outcome, trial), "headline")
    st.html(html_table(side_by_side({"This plan": outcome, "What if": trial}, workspace.scenario)))

    def adopt() -> None:
        workspace.adopt(trial, forced=trial.scenario.forced)

    with st.container(horizontal=True):
        action_button(workspace, "Adopt this plan", adopt, type="primary")
        action_button(workspace, "Discard", lambda: workspace.drop(WHAT_IF))
