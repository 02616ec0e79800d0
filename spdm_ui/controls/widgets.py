"""Widgets that show the workspace and change it, and the following of jobs."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics import headings
from spdm_core.publishing.charts.tables import decimal_places
from spdm_ui.controls import text
from spdm_ui.live import markup
from spdm_ui.live.panel import live_panel
from spdm_ui.state.jobs import QUEUE, Job
from spdm_ui.state.workspace import Workspace


def attempt(workspace: Workspace, action: Callable[[], object]) -> None:
    with workspace.catch_errors():
        action()


def two_way(name: str, value: Any, on_change: Callable[[Any], object]) -> dict[str, Any]:
    """Return arguments that make a widget show `value` and hand any change to `on_change`.

    A value that changes elsewhere gets a new widget, and the old one is ignored. Otherwise a rerun
    already on its way from the browser would pass for the user changing the value back.
    """
    state = st.session_state.setdefault(f"{name}_binding", {"generation": 0, "value": value})
    if state["value"] != value:
        state.update(generation=state["generation"] + 1, value=value)
    key = f"{name}_{state['generation']}"

    def changed() -> None:
        if key == f"{name}_{state['generation']}" and st.session_state[key] != state["value"]:
            state["value"] = st.session_state[key]
            on_change(state["value"])

    # Session state reaches the browser in one message only, which a slow page may skip.
    return {"key": key, "on_change": changed, "value": value}


def among(options: Iterable[Any], binding: dict[str, Any]) -> dict[str, Any]:
    """Fit a binding to a select box or radio buttons."""
    listed, value = list(options), binding.pop("value")
    return binding | {"options": listed, "index": listed.index(value) if value in listed else None}


def segments(options: Iterable[Any], binding: dict[str, Any]) -> dict[str, Any]:
    """Fit a binding to a segmented control."""
    return {"options": list(options), "default": binding.pop("value"), **binding}


def clearable(binding: dict[str, Any]) -> dict[str, Any]:
    """Let a field be emptied, which Streamlit allows only if it has no default."""
    st.session_state.setdefault(binding["key"], binding["value"])
    return binding | {"value": None}


def bound(
    workspace: Workspace, key: str, value: Any, apply: Callable[[Any], object]
) -> dict[str, Any]:
    """Tie a widget to the workspace, so that undo and opening a file move it too."""
    return two_way(key, value, lambda new: attempt(workspace, lambda: apply(new)))


def remembered(workspace: Workspace, key: str, default: Any) -> dict[str, Any]:
    """Return arguments for a widget whose value only needs to survive a change of page."""
    value = workspace.choices.setdefault(key, default)
    return bound(workspace, key, value, lambda new: workspace.choices.update({key: new}))


def action_button(
    workspace: Workspace, label: str, action: Callable[[], object], **look: Any
) -> None:
    st.button(label, on_click=attempt, args=(workspace, action), **look)


def edited_table(
    workspace: Workspace,
    name: str,
    table: pd.DataFrame,
    apply: Callable[[pd.DataFrame], object],
    **look: Any,
) -> None:
    """Show an editable table, and hand `apply` the whole of it after each edit."""
    # A new key drops the editor's own record of edits, once they are part of the table.
    edit_count = st.session_state.get(f"{name}_edits", 0)
    key = f"{name}_{pd.util.hash_pandas_object(table).sum()}_{edit_count}"

    def changed() -> None:
        edits, new = st.session_state[key], table.astype(object)
        for row, cells in edits["edited_rows"].items():
            new.loc[table.index[int(row)], list(cells)] = list(cells.values())
        new = new.drop(table.index[edits["deleted_rows"]])
        if edits["added_rows"]:
            new = pd.concat([new, pd.DataFrame(edits["added_rows"], columns=table.columns)])
        st.session_state[f"{name}_edits"] = edit_count + 1
        attempt(workspace, lambda: apply(new))

    st.data_editor(table, key=key, on_change=changed, hide_index=True, **look)


def job_status(job: Job, *, with_time: bool = True) -> str:
    if job.cancel.is_set():
        return "Stopping…"
    if place := QUEUE.place(job):
        return f"Waiting for the server: number {place} in the queue…"
    return f"{job.status}…" + f" {job.seconds:.0f} s" * (with_time and job.seconds >= 1)


def job_progress(workspace: Workspace, kind: str) -> None:
    """Show what a job is doing, with a way to stop it, or why it failed."""
    job = workspace.jobs.get(kind)
    # Always there, so that a job's coming and going does not move the elements after it.
    with st.container(horizontal=True, vertical_alignment="center", key=f"progress_{kind}"):
        if job and job.active:
            live_panel(f"status_{kind}", lambda: [markup.notice(job_status(job))])
            st.button("Stop", key=f"stop_{kind}", icon=":material/stop:", on_click=job.cancel.set)
        elif job and job.error:
            text.notice(job.error, "error")


def number_columns(table: pd.DataFrame) -> dict[str, Any]:
    """Format a table's numbers as the report does."""
    return {
        str(name): st.column_config.NumberColumn(format=f"%,.{decimal_places(str(name))}f")
        for name in table.select_dtypes("number")
        if name != headings.WEIGHT
    }
