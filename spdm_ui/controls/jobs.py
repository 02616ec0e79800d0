"""Starting the jobs that a page needs, and showing how they stand."""

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, attempt
from spdm_ui.live import markup
from spdm_ui.live.panel import live_panel
from spdm_ui.state.method_choice import MethodChoice
from spdm_ui.state.runs import start_run
from spdm_ui.state.visitor import this_workspace
from spdm_ui.state.workspace import SOLVE, Study, Workspace

Drawn = TypeVar("Drawn")
_FAINT = '.banner, [role="tabpanel"] { opacity: 0.5; }'


def job_progress(kind: str) -> None:
    """Show what a job is doing, with a way to stop it, or why it failed."""
    job = this_workspace().jobs.get(kind)
    # Always there, so that a job's coming and going does not move the elements after it.
    with st.container(horizontal=True, vertical_alignment="center", key=f"progress_{kind}"):
        if job and job.active:
            live_panel(f"status_{kind}", lambda: [markup.notice(job.doing())])
            st.button("Stop", key=f"stop_{kind}", icon=":material/stop:", on_click=job.cancel.set)
        elif job and job.error:
            text.notice(job.error, "error")


def follow_study(kind: str, question: Hashable) -> list[Any]:
    """Show how a study stands. Returns its items, which grow as it runs, if it asks `question`."""
    workspace = this_workspace()
    job = workspace.answer(kind, question)
    with st.container():
        job_progress(kind)
        if not job and kind in workspace.jobs:
            text.notice(
                "Out of date: the scenario or a setting has changed. Run it again.", "warning"
            )
    return job.items if job else []


def studied(kind: str, question: Hashable, doing: str, study: Study) -> list[Any]:
    """Start a study if need be, show how it stands, and return its items once all are in."""
    workspace = this_workspace()
    if not workspace.answer(kind, question) and not workspace.running(SOLVE):
        attempt(workspace.study, kind, question, doing, study)
    job_progress(kind)
    job = workspace.answer(kind, question)
    if job and not (job.active or job.findings or job.error):
        action_button("Try again", workspace.drop, kind, key=f"again_{kind}")
    return job.findings if job else []


def as_it_grows(items: list[Any], draw: Callable[[list[Any]], Drawn]) -> Callable[[], Drawn]:
    """Return a function that draws `items`, anew only when there are more."""
    drawn = functools.lru_cache(maxsize=1)(lambda count: draw(items[:count]))
    return lambda: drawn(len(items))


def ensure_plan(workspace: Workspace) -> Outcome | None:
    """Return the plan. If there has been none, start one; if it is out of date, say so.

    While an edit is being planned, the plan from before it is returned.
    """
    reason = why_unsolvable(workspace.scenario)
    if not (workspace.work.outcome or reason or SOLVE in workspace.jobs):
        attempt(start_run, workspace, MethodChoice())
    is_running, outcome = workspace.running(SOLVE), workspace.outcome
    with st.container():
        if is_running:
            job_progress(SOLVE)
        elif reason and not outcome:
            text.notice(reason)
        elif not outcome:
            job_progress(SOLVE)
            with st.container(horizontal=True, vertical_alignment="center"):
                stale = "Out of date: the scenario has changed since the last plan."
                text.notice(stale if workspace.is_stale else "There is no plan yet.", "warning")
                action_button("Plan now", start_run, workspace, MethodChoice())
    shown = outcome or (workspace.outdated if is_running else None)
    st.html(f"<style>{_FAINT if shown is not outcome else ''}</style>")
    return shown
