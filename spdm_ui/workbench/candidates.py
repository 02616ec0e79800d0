"""Links and sites by hand: the dialog that prices one just drawn, and the table of them all."""

from typing import Any

import pandas as pd
import streamlit as st

from spdm_core.scenario.layers.candidates import DrawnLinks, with_offer
from spdm_core.scenario.model.layer import Point
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import facility_noun
from spdm_ui.controls import text
from spdm_ui.controls.uploads import refusals
from spdm_ui.controls.widgets import edited_table
from spdm_ui.state.workspace import Workspace

# The line of a link, or the one point of a site, that waits for its price.
DRAWN = "drawn_candidate"


def cost_field(scenario: Scenario, label: str) -> float | None:
    label = text.label(f"{label} ({scenario.catalogue.currency})")
    return st.number_input(label, 0.0, 1e15, None, 1000.0, "%.0f", width=300)


def _forget() -> None:
    st.session_state.pop(DRAWN, None)


@st.dialog("Offer it to the plan", on_dismiss=_forget)
def offer_dialog(workspace: Workspace, line: list[Point]) -> None:
    scenario, noun = workspace.scenario, "Link" if line[1:] else "Site"
    kinds, number = scenario.trips.kinds, len(scenario.candidates) + 1
    text.say("It competes with the repairs for the budget.", "quiet")
    with st.form("offer", border=False):
        name = st.text_input("Name", placeholder=f"{noun} {number}").strip()
        row = {"name": name or f"{noun} {number}", "cost": cost_field(scenario, "Cost")}
        if line[1:]:
            row["minutes"] = st.number_input(
                "Minutes to cross", 0.0, 1e6, 5.0, 1.0, "%g", width=300
            )
        elif kinds[1:]:
            row["need"] = st.radio("Kind", kinds, format_func=facility_noun, horizontal=True)
        if not st.form_submit_button(f"Add this {noun.lower()}", type="primary"):
            return
    if row["cost"] is None:
        text.notice("Give its cost.", "error")
        return
    with refusals():
        workspace.change(lambda own: with_offer(own, row | {"line": line}))
        _forget()
        st.rerun()


def offer_table(workspace: Workspace, layer: DrawnLinks, key: str) -> None:
    shown = ["name", "cost", *["minutes"] * (layer.role == "links"), "days"]
    table = pd.DataFrame([own.model_dump(include=set(shown)) for own in layer.rows], columns=shown)

    def apply(edited: pd.DataFrame) -> None:
        rows = [dict(layer.rows[n]) | dict(edited.loc[n]) for n in edited.index]
        changed = layer.changed(rows=rows) if rows else None
        workspace.change(lambda scenario: scenario.with_layer(layer, changed))

    headings: dict[str, Any] = {name: name.capitalize() for name in shown}
    headings["name"] = st.column_config.TextColumn("Name", width=100, required=True)
    edited_table(key, table, apply, num_rows="delete", column_config=headings)
