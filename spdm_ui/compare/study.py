"""Starting a study in the background, and following it."""

import functools
import threading
from collections.abc import Callable, Iterator
from typing import Any

import streamlit as st

from spdm_core.scenario.scenario import Scenario
from spdm_ui.controls import text
from spdm_ui.controls.widgets import job_progress, live
from spdm_ui.state.jobs import Job
from spdm_ui.state.workspace import Workspace

Study = Callable[[Scenario, threading.Event], Iterator[object]]


def start_study(workspace: Workspace, kind: str, noun: str, count: int, study: Study) -> None:
    """Run a study of `count` solves, each called `noun`, on the present scenario."""

    def work(job: Job) -> None:
        job.status = f"Solving {noun} 1 of {count}"
        for item in study(job.subject, job.cancel):
            job.items.append(item)
            job.status = f"Solving {noun} {min(count, len(job.items) + 1)} of {count}"

    workspace.start(kind, workspace.scenario, work)


def show_study(
    workspace: Workspace,
    kind: str,
    draw: Callable[[Scenario, list[Any]], object],
    *,
    any_budget: bool = False,
) -> None:
    """Draw a study's items as they come, and say so if the scenario has changed since."""

    def redraw() -> None:
        job = workspace.jobs.get(kind)
        with st.container():
            job_progress(workspace, kind)
            if job and not job.active and _is_stale(job.subject, workspace.scenario, any_budget):
                text.notice("Out of date: the scenario has changed since. Run it again.", "warning")
        draw(job.subject if job else workspace.scenario, list(job.items) if job else [])

    live(workspace, kind, redraw, every=1.0)


@functools.lru_cache(maxsize=8)
def _is_stale(then: Scenario, now: Scenario, any_budget: bool) -> bool:
    return (then.with_budget(now.money) if any_budget else then).fingerprint != now.fingerprint
