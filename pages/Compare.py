"""Budgets, plans and uncertain damage, side by side."""

import streamlit as st

from spdm_core.analysis.narrative.provenance import provenance_line
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.compare.budgets import budget_tab
from spdm_ui.compare.two_runs import changes_tab, own_plan_tab
from spdm_ui.compare.uncertainty import doubt_tab
from spdm_ui.controls import text
from spdm_ui.controls.page import page
from spdm_ui.state.workspace import ANNOUNCED

TABS = {
    "Budgets": budget_tab,
    "What changed": changes_tab,
    "Pick by hand": own_plan_tab,
    "Uncertain damage": doubt_tab,
}

with page("Compare") as workspace:
    scenario = workspace.scenario
    # A budget too small for anything is itself worth comparing with larger ones.
    if reason := why_unsolvable(scenario.with_budget(scenario.cost_of_everything)):
        text.notice(reason)
    else:
        tabs = st.tabs(
            list(TABS),
            default="What changed" if ANNOUNCED in workspace.work.kept else None,
            key="compare_tab",
            on_change="rerun",
        )
        with next(tab for tab in tabs if tab.open), st.container(gap="xsmall"):
            TABS[st.session_state["compare_tab"]](workspace)
            text.say(provenance_line(scenario), "quiet")
