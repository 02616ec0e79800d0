"""The dashboard: `streamlit run app.py`."""

import streamlit as st

from spdm_ui.live.routes import ROUTES

app = st.App("pages/shell.py", routes=ROUTES)
