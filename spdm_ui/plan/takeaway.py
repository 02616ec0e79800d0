"""The plan as files, and what it assumes."""

from dataclasses import replace
from functools import partial

import streamlit as st

from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.narrative.answers import trips_with_days
from spdm_core.analysis.narrative.assumptions import assumptions, crew_assumptions
from spdm_core.analysis.programme.programme import Programme
from spdm_core.publishing.exports import EXPORTS, csv_bytes
from spdm_core.publishing.report import html_bytes
from spdm_core.publishing.static_map.gif import gif_bytes
from spdm_core.publishing.work_orders import work_orders_bytes
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.wording import proof
from spdm_ui.controls import text
from spdm_ui.controls.downloads import download
from spdm_ui.controls.jobs import job_progress
from spdm_ui.controls.widgets import attempt
from spdm_ui.plan.crews import schedule_progress
from spdm_ui.plan.sure_bets import SURE_BETS
from spdm_ui.state.questions import BUDGETS, ensure_stops, stops_of
from spdm_ui.state.workspace import Workspace

_LABELS = {
    ".html": "Report",
    ".csv": "Works (CSV)",
    ".geojson": "GeoJSON",
    ".gpkg": "GeoPackage",
}


def take_away(workspace: Workspace, outcome: Outcome, programme: Programme | None) -> None:
    if not outcome.answers(scenario := workspace.scenario):
        return text.say("The files will be ready once the plan is up to date.", "quiet")
    # The crews, and the time to arrive within, can change without outdating the plan.
    renamed, trials = (
        replace(outcome, scenario=scenario),
        workspace.findings(SURE_BETS, outcome.result),
    )
    programme = programme and replace(programme, outcome=renamed)

    def exported(suffix: str) -> bytes:
        plan = programme or renamed
        if suffix == ".html":
            return html_bytes(plan, trials, stops_of(workspace, outcome))
        return EXPORTS[suffix](plan)

    is_ready = bool(programme or scenario.protection)
    if not scenario.protection:
        schedule_progress(workspace, programme)
    if is_ready:
        attempt(ensure_stops, workspace, outcome)
    job_progress(BUDGETS)
    with st.container(horizontal=True, gap="xsmall"):
        for suffix, label in _LABELS.items():
            waits = not is_ready or (suffix == ".html" and bool(workspace.running(BUDGETS)))
            download(label, partial(exported, suffix), suffix, disabled=waits)
        if programme:
            download("Work orders", partial(work_orders_bytes, programme), "-work-orders.html")
        if outcome.frames:
            download("Animation (GIF)", partial(gif_bytes, outcome), ".gif")
        table = partial(trips_with_days, programme) if programme else impact_of(outcome).trip_table
        download("Trips (CSV)", lambda: csv_bytes(table()), "-trips.csv")
    text.say("What the plan assumes", "headline")
    crews = [] if scenario.protection else crew_assumptions(workspace.scenario.crews)
    text.bullets([*assumptions(scenario), *crews])
    return text.say(proof(outcome.result.gap), "quiet")
