"""Runs the page that the address names. Streamlit would skip it if it lay beside pages/."""

import streamlit as st

from spdm_ui.controls.page import PAGES

st.navigation([st.Page(script) for script in PAGES.values()], position="hidden").run()
