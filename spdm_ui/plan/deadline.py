"""Choosing the works for a deadline, where the plan chose them for the money alone."""

import streamlit as st

from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.deadline import for_deadline
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.publishing.charts.tables import html_table, side_by_side
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, job_progress, remembered
from spdm_ui.state.jobs import Job, Load
from spdm_ui.state.solving import load_of
from spdm_ui.state.workspace import Workspace

DEADLINE = "deadline"
_WORK_LIMITS = {Load.LIGHT: 4000, Load.HEAVY: 15_000}
_MOST_DAYS = 100_000


def deadline(workspace: Workspace, outcome: Outcome, programme: Programme | None) -> None:
    text.say("Where time is shorter than money, other works may help more people sooner.", "quiet")
    if programme is None:
        return
    half, load = min(_MOST_DAYS, day_of(programme.schedule.last_day / 2)), load_of(outcome.scenario)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        days = st.number_input(
            "Finish by day", 1, _MOST_DAYS, **remembered(workspace, DEADLINE, half)
        )
        subject = outcome, programme.crews, days

        def work(job: Job) -> None:
            job.status = "Choosing the works"
            found = for_deadline(*subject, _WORK_LIMITS[load], job.cancel)
            # A search that was stopped would not give these dates again.
            job.items += [] if job.cancel.is_set() else [found]

        action_button(
            workspace, "Choose the works", lambda: workspace.start(DEADLINE, subject, work, load)
        )
    job_progress(workspace, DEADLINE)
    if (job := workspace.jobs.get(DEADLINE)) and job.subject == subject and job.items:
        so_far, then = programme.on_day(days), job.items[0].on_day(days)
        text.say(change_of_plan(so_far, then, f"By day {days:,}, choosing for that day"))
        plans = {f"This plan, on day {days:,}": so_far, "Chosen for that day": then}
        st.html(html_table(side_by_side(plans, workspace.scenario)))
        action_button(
            workspace,
            "Adopt these works",
            lambda: workspace.adopt(job.items[0].outcome),
            type="primary",
        )
