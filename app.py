"""The workbench: build a scenario, run EM, and watch it decide."""

import streamlit as st

from spdm_ui.controls.page import page, presenting
from spdm_ui.controls.widgets import job_progress, live
from spdm_ui.state.runs import SOLVE
from spdm_ui.workbench import panel
from spdm_ui.workbench.imports import DOWNLOAD
from spdm_ui.workbench.sidebar import sidebar
from spdm_ui.workbench.stage import stage

with page("Workbench") as workspace:
    if not presenting():
        sidebar(workspace)
    left, right = st.columns([2.35, 1])
    with left:
        live(workspace, SOLVE, lambda: stage(workspace), part="map")
    with right, st.container(gap="xsmall"):
        panel.run_button(workspace)
        if DOWNLOAD in workspace.jobs:
            live(workspace, DOWNLOAD, lambda: job_progress(workspace, DOWNLOAD))
        live(workspace, SOLVE, lambda: panel.findings(workspace), part="findings")
        live(workspace, SOLVE, lambda: panel.curves(workspace), every=1.0, part="curves")
