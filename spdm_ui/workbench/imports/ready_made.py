"""The layers that need no file: open data, what the map holds, and what is made up."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from spdm_core.errors import InputError
from spdm_core.scenario.layers import built_in
from spdm_core.scenario.layers.candidates import reopening, suggest_sites
from spdm_core.scenario.layers.map_edits import with_hazard
from spdm_core.scenario.layers.towns import is_town, usual_facilities, with_made_up_hazard
from spdm_core.scenario.model.layer import Layer, Role
from spdm_core.scenario.model.protection import LONGEST_YEARS
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.open_data.jrc_floods import RETURN_PERIODS
from spdm_core.scenario.open_data.usgs import (
    LEAST_MAGNITUDE,
    SEARCH_KM,
    Earthquake,
    find_earthquakes,
)
from spdm_ui.controls import text
from spdm_ui.controls.uploads import refusals
from spdm_ui.controls.widgets import number
from spdm_ui.state import open_data
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.candidates import cost_field

_RIVER, _EARTHQUAKE, _OPEN, _MAP, _MADE_UP = (
    *("A river flood", "An earthquake", "Open data", "The map", "Made up"),
)
_SUGGEST, _REOPEN = "Suggest sites", "Reopen flooded facilities"
_FOUND = "earthquakes_found"
_SEARCH_SECONDS = 30


def ways_without_a_file(scenario: Scenario, role: Role) -> list[str]:
    network = scenario.network
    is_on_earth = network.geographic and not network.schematic
    offered: dict[Role, dict[str, object]] = {
        "hazard": {_RIVER: is_on_earth, _EARTHQUAKE: is_on_earth, _MADE_UP: True},
        "people": {_OPEN: is_on_earth, _MAP: not network.schematic},
        "facilities": {_MAP: role == "facilities" and usual_facilities(network), _MADE_UP: True},
        "trips": {_MADE_UP: True},
        "sites": {_SUGGEST: True, _REOPEN: True},
        "heights": {_OPEN: is_on_earth},
    }
    return [way for way, is_possible in offered.get(role, {}).items() if is_possible]


def ready_made(workspace: Workspace, role: Role, way: str) -> None:
    def adding(label: str, layer: Layer | None) -> None:
        _button(label, lambda: workspace.change(lambda s: s.add(layer) if layer else s))

    if way == _RIVER:
        _river(workspace)
    elif way == _EARTHQUAKE:
        _earthquake(workspace)
    elif role == "sites":
        _sites(workspace, way)
    elif role == "hazard":
        _made_up_hazards(workspace)
    elif role == "heights":
        text.say(
            "With the height of the ground, a sketched flood rises from the sea or the largest "
            "water. It is a rough model, for coasts and for towns with no flood map.",
            "quiet",
        )
        _download("Download Copernicus's heights", workspace, open_data.heights, "the heights")
    elif way == _OPEN:
        text.say("GHS-POP is the EU's estimate of where people live, in cells of 100 m.", "quiet")
        _download("Download its people", workspace, open_data.people, "GHS-POP's people")
    elif role == "people":
        text.say("People are shared out by the map's buildings, or along its streets.", "quiet")
        adding("Estimate the people", built_in.MapPeople())
    elif way == _MAP:
        adding("Use the map's facilities", usual_facilities(workspace.scenario.network))
    elif role == "facilities":
        text.say("They stand where most people live. Or click the real ones on the map.", "quiet")
        adding("Make up clinics", built_in.MadeUpClinics())
    else:
        adding("Make up trips", built_in.RandomTrips())


def _button(label: str, action: Callable[[], object], *, disabled: bool = False) -> None:
    if st.button(label, type="primary", disabled=disabled):
        with refusals():
            action()
            st.rerun()


def _download(
    label: str, workspace: Workspace, fetch: open_data.Fetch, what: str, *, disabled: bool = False
) -> None:
    start = partial(open_data.start_download, workspace, fetch, f"Added {what}.")
    _button(label, start, disabled=disabled)


def _sites(workspace: Workspace, way: str) -> None:
    def add(scenario: Scenario) -> Scenario:
        if cost is None:
            raise InputError("Give the cost of each.")
        return scenario.add(suggest_sites(scenario, cost) if way == _SUGGEST else reopening(cost))

    what = "the dry places that save the most" if way == _SUGGEST else "the facilities under water"
    text.say(f"The plan then chooses among {what}, within the same budget.", "quiet")
    cost = cost_field(workspace.scenario, "Cost of each")
    _button("Offer them", lambda: workspace.change(add))


def _made_up_hazards(workspace: Workspace) -> None:
    text.say(
        "For teaching and for trying things out. Plans say that the damage is made up.", "quiet"
    )
    seed = len(workspace.scenario.layers)
    layers = {
        "Sketch a flood": built_in.SketchedFlood(),
        "Place a disaster": built_in.Disaster(seed=seed),
        "Damage roads at random": built_in.RandomDamage(seed=seed),
    }
    with st.container(horizontal=True):
        for label, layer in layers.items():
            edit = partial(with_hazard, layer=layer)
            is_usual = layer.kind == "sketched-flood" and is_town(workspace.scenario.network)
            _button(label, partial(workspace.change, with_made_up_hazard if is_usual else edit))


def _river(workspace: Workspace) -> None:
    text.say(
        "The EU's Joint Research Centre has modelled the floods of the world's large rivers, in "
        "cells of 90 m. Its maps leave out levees, small rivers and the sea.",
        "quiet",
    )
    periods: tuple[int, ...]
    if workspace.scenario.protection:
        label, periods = "Download all seven floods", RETURN_PERIODS
        text.say("Their return periods run from 10 to 500 years.", "quiet")
    else:
        chosen = st.segmented_control(
            "Return period, in years", RETURN_PERIODS, default=100, required=True
        )
        label, periods = "Download this flood", (chosen or 100,)
    what = f"JRC's river flood{'s' if periods[1:] else ''}"
    _download(label, workspace, partial(open_data.river_floods, periods), what)


def _earthquake(workspace: Workspace) -> None:
    network = workspace.scenario.network
    text.say(
        "USGS maps the shaking of past and scenario earthquakes, and Hazus gives each bridge's "
        "chances of damage. Plain roads are not damaged by this model.",
        "quiet",
    )
    place = network.unflat(network.midpoints[:1]).tolist()
    if st.button("Search near this town"):
        with refusals():
            st.session_state[_FOUND] = place, find_earthquakes(network, time_limit=_SEARCH_SECONDS)
    searched, found = st.session_state.get(_FOUND, (None, []))
    if searched != place:
        return
    if not found:
        text.notice(
            f"USGS has no ShakeMap of magnitude {LEAST_MAGNITUDE} or more within {SEARCH_KM} km."
        )
        return
    chosen = st.selectbox("Earthquake", found, format_func=_described, width=640)
    years: float | None = 100.0
    if workspace.scenario.protection:
        label = "Its return period, in years"
        years = number(label, 1.0, float(LONGEST_YEARS), {"value": None}, width=240)
    fetch, what = partial(open_data.earthquake, chosen.id, years or 0), "the earthquake"
    _download("Download this earthquake", workspace, fetch, what, disabled=not years)


def _described(earthquake: Earthquake) -> str:
    when = earthquake.year or "Scenario"
    return f"{when}: {earthquake.title}, {earthquake.distance_km:,.0f} km away"
