"""The plan as files, and what it assumes."""

from functools import partial

import streamlit as st

from spdm_core.analysis.assumptions import assumptions
from spdm_core.analysis.impact import impact_of
from spdm_core.publishing.exports import csv_bytes
from spdm_core.publishing.report import EXPORTS
from spdm_core.scenario.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.downloads import download, file_name

_LABELS = {
    ".html": "Report",
    ".csv": "Works (CSV)",
    ".geojson": "GeoJSON",
    ".gpkg": "GeoPackage",
    ".gif": "Animation (GIF)",
}


def take_away(outcome: Outcome) -> None:
    scenario = outcome.scenario
    with st.container(horizontal=True, gap="xsmall"):
        for suffix, label in _LABELS.items():
            if suffix != ".gif" or outcome.frames:
                download(label, partial(EXPORTS[suffix], outcome), file_name(scenario, suffix))
        trips = file_name(scenario, "-trips.csv")
        download("Trips (CSV)", lambda: csv_bytes(impact_of(outcome).trip_table()), trips)
    text.say("What the plan assumes", "headline")
    text.bullets(assumptions(scenario))
