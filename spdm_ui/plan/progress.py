"""Ticking works off."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from spdm_core.analysis.programme.ticking import listed_works, ticked
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.work_log import DONE, DROPPED, PLANNED, UNDER_WAY, LoggedWork, Status
from spdm_ui.controls import text
from spdm_ui.controls.widgets import edited_table
from spdm_ui.state.workspace import Workspace

STATUSES: tuple[Status, ...] = DONE, UNDER_WAY, DROPPED, PLANNED
_LINE = ["package", "street", "action", "status"]


def tick(
    workspace: Workspace,
    outcome: Outcome,
    is_meant: Callable[[LoggedWork], bool],
    status: Status,
    actual_cost: float | None = None,
) -> None:
    workspace.change(
        lambda now: ticked(now, listed_works(outcome, now), is_meant, status, actual_cost)
    )


def package_buttons(number: int) -> str:
    """Each sends its status as the event's name, and the package as its value."""
    buttons = (
        f'<button name="{own}" value="{number}">{own.capitalize()}</button>' for own in STATUSES[:3]
    )
    return f'<p class="choices">Mark the whole package: {"".join(buttons)}</p>'


def progress_panel(workspace: Workspace, outcome: Outcome) -> None:
    """A line for each street of a package. Those that are done stay, so that a tick can go."""
    works = listed_works(outcome, workspace.scenario)
    rows = pd.DataFrame(
        [(*_line_of(w), w.cost, w.actual_cost) for w in works], columns=[*_LINE, "cost", "actual"]
    )
    table = (
        rows.astype({"cost": float, "actual": float})
        .groupby(_LINE, as_index=False)
        .sum(min_count=1)
    )

    def apply(edited: pd.DataFrame) -> None:
        for old, new in zip(*(own.to_dict("records") for own in (table, edited)), strict=True):
            before, after = (
                None if pd.isna(row["actual"]) else row["actual"] for row in (old, new)
            )
            if (new["status"], after) != (old["status"], before):
                meant = [w for w in works if _line_of(w) == tuple(old[name] for name in _LINE)]
                # A cost for a work that was only planned means that it is done.
                status: Status = (
                    DONE if new["status"] == old["status"] == PLANNED else new["status"]
                )
                tick(workspace, outcome, meant.__contains__, status, after)

    column, currency = st.column_config, outcome.scenario.catalogue.currency
    edited_table(
        "progress",
        table,
        apply,
        column_order=["package", "street", "action", "cost", "status", "actual"],
        disabled=["package", "street", "action", "cost"],
        column_config={
            "package": column.NumberColumn("Package", width=65),
            "street": column.TextColumn("Road", width=170),
            "action": "Work",
            "cost": column.NumberColumn(text.label(f"Estimate, {currency}"), format="%,.0f"),
            "status": column.SelectboxColumn("Status", options=STATUSES, required=True),
            "actual": column.NumberColumn("Actual cost", min_value=0, format="%,.0f"),
        },
    )
    text.say("Or fill in the works CSV's status, and add it as a layer on the Workbench.", "quiet")


def _line_of(work: LoggedWork) -> tuple[int, str, str, str]:
    return work.package, work.street, work.action, work.status or PLANNED
