"""Making sure that a page has a plan to show."""

import streamlit as st

from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, attempt, job_progress
from spdm_ui.state.runs import start_run
from spdm_ui.state.solving import Method
from spdm_ui.state.workspace import SOLVE, Workspace


def ensure_plan(workspace: Workspace) -> Outcome | None:
    """Return the latest plan. If there is none, start one; if it is out of date, say so."""
    reason = why_unsolvable(workspace.scenario)
    if not (workspace.outcome or reason or SOLVE in workspace.jobs):
        attempt(workspace, lambda: start_run(workspace, Method()))
    outcome = workspace.outcome
    with st.container():
        if workspace.running(SOLVE):
            job_progress(workspace, SOLVE)
        elif reason and (workspace.is_stale or not outcome):
            text.notice(reason)
        elif workspace.is_stale or not outcome:
            job_progress(workspace, SOLVE)
            with st.container(horizontal=True, vertical_alignment="center"):
                stale = "Out of date: the scenario has changed since this plan."
                text.notice(stale if outcome else "There is no plan yet.", "warning")
                action_button(workspace, "Plan now", lambda: start_run(workspace, Method()))
    return outcome
