"""The ten roads whose loss would hurt most."""

import streamlit as st

from spdm_core.analysis.metrics.weak_points import WeakPoints, weak_points_of
from spdm_core.publishing.charts.tables import html_table
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.widgets import remembered, segments
from spdm_ui.state.workspace import Workspace


def weak_points_panel(workspace: Workspace, outcome: Outcome) -> WeakPoints:
    labels = {False: "Now", True: "With the plan"}
    is_planned = st.segmented_control(
        "When",
        format_func=labels.__getitem__,
        required=True,
        label_visibility="collapsed",
        **segments(labels, remembered(workspace, "weak_with_plan", True)),
    )
    weak = weak_points_of(outcome, bool(is_planned))
    text.say(weak.headline, "headline")
    st.html(html_table(weak.listing))
    text.say(weak.note, "quiet")
    return weak
