"""Crews and days: when people are reached, and which works to choose for a deadline."""

import threading

import streamlit as st

from spdm_core.analysis.narrative import answers
from spdm_core.analysis.narrative.traffic_notes import SCHEDULE_NOTE
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.deadline import for_deadline
from spdm_core.analysis.programme.programme import Programme, day_of
from spdm_core.publishing.charts.day_charts import GANTT_NOTE, gantt_chart, recovery_chart
from spdm_core.publishing.charts.tables import html_table, side_by_side
from spdm_core.scenario.model.crews import MOST_CREWS
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.jobs import job_progress
from spdm_ui.controls.widgets import action_button, number, number_in_line, remembered, term
from spdm_ui.live import markup
from spdm_ui.live.panel import live_panel
from spdm_ui.plan.crew_settings import days_editor, depots_editor
from spdm_ui.state.jobs import Load, load_of
from spdm_ui.state.scheduling import SCHEDULE
from spdm_ui.state.workspace import Workspace

_DEPOTS, _DAYS, _DEADLINE = "Depots", "Days of work", "Deadline"
DEADLINE = "deadline"
_WORK_LIMITS = {Load.LIGHT: 4000, Load.HEAVY: 15_000}
_MOST_DAYS = 100_000


def crews_and_days(
    workspace: Workspace, outcome: Outcome, programme: Programme | None
) -> list[int]:
    """Returns the road that is being edited, if one is."""
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        number_in_line("Crews", 1, MOST_CREWS, term("crews.count"))
        editing = st.segmented_control(
            "Edit", [_DEPOTS, _DAYS, _DEADLINE], key="crew_settings", label_visibility="collapsed"
        )
    road = None
    if editing:
        with st.container(border=True, gap="xsmall"):
            if editing == _DEADLINE:
                deadline(workspace, outcome, programme)
            else:
                road = (depots_editor if editing == _DEPOTS else days_editor)(workspace, outcome)
    schedule_progress(workspace, programme)
    if programme and programme.schedule.jobs:
        blocks = _blocks(programme)
        live_panel("programme", lambda: blocks)
    return [] if road is None else [road]


def schedule_progress(workspace: Workspace, programme: Programme | None) -> None:
    job_progress(SCHEDULE)
    job, is_whole = workspace.jobs.get(SCHEDULE), programme and programme.larger
    if job and not (is_whole or job.active or job.error):
        with st.container(horizontal=True, vertical_alignment="center"):
            text.notice("Scheduling was stopped early.", "warning")
            action_button("Schedule again", workspace.drop, SCHEDULE)


def _blocks(programme: Programme) -> list[str]:
    when = f"{answers.when_reconnected(programme)} {answers.with_more_crews(programme)}"
    return [
        markup.say(when, "headline"),
        markup.notice(SCHEDULE_NOTE if programme.outcome.scenario.congestion else ""),
        recovery_chart(programme),
        html_table(answers.variant_table(programme)),
        markup.say(f"{answers.price_of_stretches(programme)} {answers.DELAY_NOTE}", "quiet"),
        markup.say("The packages, day by day", "headline"),
        gantt_chart(programme),
        markup.say(f"{GANTT_NOTE} {answers.schedule_proof(programme)}", "quiet"),
        markup.say("Where each crew starts", "headline"),
        html_table(answers.first_jobs(programme)),
    ]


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
