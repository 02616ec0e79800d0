"""The dialogs that replace the scenario: with a town's roads, or with a saved file."""

from dataclasses import replace
from typing import Any

import streamlit as st

from spdm_core.problem.problem_file import problem_from_document
from spdm_core.reading.json_files import is_scenario, parse_json
from spdm_core.reading.source import naming, source_from_files
from spdm_core.scenario.layers.downloads import Place
from spdm_core.scenario.layers.files import RoadFile
from spdm_core.scenario.layers.towns import new_town
from spdm_core.scenario.model.access_trips import MOST_PEOPLE
from spdm_core.scenario.model.layer import Layer, Roads
from spdm_core.scenario.model.making.from_problem import scenario_of
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.scenario_file import work_in
from spdm_core.scenario.storage.work import Work
from spdm_ui.controls import text
from spdm_ui.controls.trial import once
from spdm_ui.controls.uploads import refusals
from spdm_ui.state.open_data import start_town
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports.checking import checked_layers, road_choices, template_buttons


@st.dialog("Your town", width="large")
def map_dialog(workspace: Workspace) -> None:
    by_name, by_point, from_file = st.tabs(["By name", "Around a point", "From a file"])
    population = st.number_input(
        "Its population", 1, MOST_PEOPLE, None, 1000, placeholder="Unknown", width=240
    )

    def download(label: str, key: str, **place: Any) -> None:
        with st.container(horizontal=True):
            kept = road_choices(key)
        if st.form_submit_button(label, type="primary"):
            with refusals():
                start_town(workspace, Place(**place, **kept), population)
                st.rerun()

    with from_file:
        _from_file(workspace, population)
    with by_name, st.form("place", border=False, width=640):
        place = st.text_input("Town and country", placeholder="Beira, Mozambique", max_chars=200)
        match = st.number_input(
            "Which match", 1, 50, help="After a download, the map's notes list the other matches."
        )
        download("Download this place", "place", place=place, match=match)
    with by_point, st.form("point", border=False, width=640):
        latitude = st.number_input("Latitude (°)", -84.0, 84.0, -19.835, format="%.5f")
        longitude = st.number_input("Longitude (°)", -180.0, 180.0, 34.86, format="%.5f")
        radius = st.number_input("Radius (m)", 100, 18_500, 2000, step=500)
        download("Download this area", "point", place=(latitude, longitude), radius_m=radius)


def _from_file(workspace: Workspace, population: int | None) -> None:
    choices, beside = st.columns(2, gap="medium")
    with choices:
        text.say(
            "OpenStreetMap (.osm, .pbf, Overpass), GraphML, a map layer (GeoPackage, GeoJSON, "
            "shapefile, KML, GeoParquet, …), an edge list with its nodes, or TNTP.",
            "quiet",
        )
        files = st.file_uploader("Road network", accept_multiple_files=True) or []
        named, drafts = ((file.name, file.getvalue()) for file in files), []
        with st.container(), refusals():
            if files:
                with naming(files[0].name):
                    identity = [file.file_id for file in files]
                    drafts.append(
                        RoadFile.of(once("roads", identity, lambda: source_from_files(named)))
                    )
        roads = checked_layers(workspace.scenario, drafts, _bare, "Load this map", beside)
        name = st.text_input("Name of the town", placeholder="From the file", max_chars=200).strip()
        template_buttons(workspace.scenario.network, "edges", "nodes")
    if roads and isinstance(roads[0], Roads):
        with beside, refusals():
            town = new_town(roads[0], workspace.scenario, population)
            workspace.open(Work(replace(town, name=name or town.name)))
            st.rerun()


def _bare(_: Scenario, roads: list[Layer]) -> Scenario:
    return Scenario.of(roads)


@st.dialog("Open a scenario or a problem")
def open_dialog(workspace: Workspace) -> None:
    if file := st.file_uploader("A .spdm file, or a problem file"):
        with refusals(), naming(file.name):
            document = parse_json(file.getvalue())
            work, remarks = (
                work_in(document)
                if is_scenario(document)
                else (Work(scenario_of(problem_from_document(document))), [])
            )
            workspace.open(work)
            workspace.error_message = " ".join(remarks) or workspace.error_message
            st.rerun()
