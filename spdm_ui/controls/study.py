"""Starting a study in the background, and following it."""

import functools
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

import streamlit as st

from spdm_core.scenario.model.scenario import Scenario
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, attempt, job_progress
from spdm_ui.state.jobs import Job
from spdm_ui.state.solving import load_of
from spdm_ui.state.workspace import SOLVE, Workspace

Drawn = TypeVar("Drawn")
Item = TypeVar("Item")
Study = Callable[[Scenario, threading.Event], Iterator[object]]


def start_study(
    workspace: Workspace,
    kind: str,
    noun: str,
    count: int,
    study: Study,
    method: str = "auto",
    question: Hashable = None,
) -> None:
    """Run a study of `count` solves, each called `noun`, on the present scenario.

    `method` is the heaviest that it uses. `question` is all that its answer depends on; by default
    the scenario.
    """

    def work(job: Job) -> None:
        job.status = f"Solving {noun} 1 of {count}"
        for item in study(job.subject, job.cancel):
            job.items.append(item)
            job.status = f"Solving {noun} {min(count, len(job.items) + 1)} of {count}"

    scenario = workspace.scenario
    workspace.start(
        kind, scenario, work, load_of(scenario, method), question or scenario.fingerprint
    )


def follow_study(
    workspace: Workspace, kind: str, question: Hashable = None
) -> tuple[Scenario, list[Any]]:
    """Show how a study stands. Returns its scenario, and its items, which grow as it runs.

    A study of another question gives no items.
    """
    job = workspace.answer(kind, question or workspace.scenario.fingerprint)
    with st.container():
        job_progress(workspace, kind)
        if not job and kind in workspace.jobs:
            text.notice(
                "Out of date: the scenario or a setting has changed. Run it again.", "warning"
            )
    return (job.subject, job.items) if job else (workspace.scenario, [])


def studied(
    workspace: Workspace,
    kind: str,
    question: Hashable,
    doing: str,
    study: Callable[[threading.Event], Iterable[Item]],
) -> list[Item]:
    """Start a study if need be, show how it stands, and return its items once all are in."""

    def work(job: Job) -> None:
        job.status, items = doing, list[Item]()
        for item in study(job.cancel):
            items.append(item)
            job.status = f"{doing}: {len(items)} done"
        job.items += [] if job.cancel.is_set() else items

    if not workspace.answer(kind, question) and not workspace.running(SOLVE):
        load = load_of(workspace.scenario)
        attempt(workspace, lambda: workspace.start(kind, question, work, load, question))
    job_progress(workspace, kind)
    job = workspace.answer(kind, question)
    if job and not (job.items or job.active or job.error):
        action_button(workspace, "Try again", lambda: workspace.drop(kind), key=f"again_{kind}")
    return list(job.items) if job else []


def as_it_grows(items: list[Any], draw: Callable[[list[Any]], Drawn]) -> Callable[[], Drawn]:
    """Return a function that draws `items`, anew only when there are more."""
    drawn = functools.lru_cache(maxsize=1)(lambda count: draw(items[:count]))
    return lambda: drawn(len(items))
