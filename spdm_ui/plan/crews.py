"""Crews and days: when people are reached."""

import streamlit as st

from spdm_core.analysis.narrative import answers
from spdm_core.analysis.narrative.traffic_notes import SCHEDULE_NOTE
from spdm_core.analysis.programme.programme import Programme
from spdm_core.publishing.charts.day_charts import GANTT_NOTE, gantt_chart, recovery_chart
from spdm_core.publishing.charts.tables import html_table
from spdm_core.scenario.model.crews import MOST_CREWS
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.jobs import job_progress
from spdm_ui.controls.widgets import action_button, number_in_line, term
from spdm_ui.live import markup
from spdm_ui.live.panel import live_panel
from spdm_ui.plan.crew_settings import days_editor, depots_editor
from spdm_ui.plan.deadline import deadline
from spdm_ui.state.scheduling import SCHEDULE
from spdm_ui.state.workspace import Workspace

_DEPOTS, _DAYS, _DEADLINE = "Depots", "Days of work", "Deadline"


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
