"""The workbench: build a scenario, run EM, and watch it decide."""

import streamlit as st

from spdm_ui.controls.jobs import job_progress
from spdm_ui.controls.page import page, presenting
from spdm_ui.controls.presentation import present
from spdm_ui.state.open_data import DOWNLOAD
from spdm_ui.workbench import panel
from spdm_ui.workbench.sidebar import sidebar
from spdm_ui.workbench.stage import stage

with page("Workbench") as workspace:
    if presenting():
        present(workspace)
    else:
        sidebar(workspace)
        # assets/page.css lays these out: Run and the findings above the map's charts.
        with st.container(key="workbench", gap="xsmall"):
            with st.container(key="run", gap="xsmall"):
                panel.run_buttons(workspace)
            stage(workspace)
            with st.container(key="findings", gap="xsmall"):
                job_progress(DOWNLOAD)
                panel.findings(workspace)
