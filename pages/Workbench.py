"""The workbench: build a scenario, run EM, and watch it decide."""

import streamlit as st

from spdm_ui.controls.page import page, presenting
from spdm_ui.controls.presentation import present
from spdm_ui.controls.widgets import job_progress
from spdm_ui.workbench import panel
from spdm_ui.workbench.imports import DOWNLOAD
from spdm_ui.workbench.sidebar import sidebar
from spdm_ui.workbench.stage import stage

with page("Workbench") as workspace:
    if presenting():
        present(workspace)
    else:
        sidebar(workspace)
        left, right = st.columns([2.35, 1])
        with left:
            stage(workspace)
        with right, st.container(gap="xsmall"):
            panel.run_buttons(workspace)
            job_progress(workspace, DOWNLOAD)
            panel.findings(workspace)
            panel.curves(workspace)
