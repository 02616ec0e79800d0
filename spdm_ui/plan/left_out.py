"""The links and sites that a plan leaves out, and how cheap each would have to be."""

from functools import partial

import streamlit as st

from spdm_core.analysis.studies.break_even import (
    break_even_prices,
    break_even_table,
    losers,
)
from spdm_core.publishing.charts.tables import html_table
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls.study import studied
from spdm_ui.state.workspace import Workspace


def left_out(workspace: Workspace, outcome: Outcome) -> None:
    scenario, result = outcome.scenario, outcome.result
    if not (count := len(losers(scenario, result))):
        return
    title = f"Links and sites left out: {count:,}"
    if (box := st.expander(title, key="left_out", on_change="rerun")).open:
        with box:
            doing = "Planning again at lower prices"
            study = partial(break_even_prices, scenario, result)
            if found := studied(workspace, "break_even", result, doing, study):
                st.html(html_table(break_even_table(scenario, found)))
