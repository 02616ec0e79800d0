"""Choosing the works for a deadline, where the plan chose them for the money alone."""

import threading

import streamlit as st

from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.deadline import for_deadline
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.publishing.charts.tables import side_by_side
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.jobs import job_progress
from spdm_ui.controls.widgets import action_button, number, remembered
from spdm_ui.state.jobs import Load, load_of
from spdm_ui.state.workspace import Workspace

DEADLINE = "deadline"
_WORK_LIMITS = {Load.LIGHT: 4000, Load.HEAVY: 15_000}
_MOST_DAYS = 100_000


def deadline(workspace: Workspace, outcome: Outcome, programme: Programme | None) -> None:
    text.say("Where time is shorter than money, other works may help more people sooner.", "quiet")
    if programme is None:
        return
    half = min(_MOST_DAYS, day_of(programme.schedule.last_day / 2))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        days = number("Finish by day", 1, _MOST_DAYS, remembered(DEADLINE, half))
        question, work = (outcome, programme.crews, days), _WORK_LIMITS[load_of(outcome.scenario)]

        def study(cancel: threading.Event) -> list[Programme]:
            return [for_deadline(*question, work, cancel)]

        action_button("Choose the works", workspace.study, DEADLINE, question, "Choosing", study)
    job_progress(DEADLINE)
    for found in workspace.findings(DEADLINE, question):
        so_far, then = programme.on_day(days), found.on_day(days)
        text.say(change_of_plan(so_far, then, f"By day {days:,}, choosing for that day"))
        plans = {f"This plan, on day {days:,}": so_far, "Chosen for that day": then}
        text.table(side_by_side(plans, workspace.scenario))
        action_button("Adopt these works", workspace.adopt, found.outcome, type="primary")
