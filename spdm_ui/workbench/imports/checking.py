"""Checking layers before they are accepted: each one's mapping, beside a map of the result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from spdm_core.networks.model.network import Network
from spdm_core.publishing.exports import csv_bytes
from spdm_core.publishing.static_map.import_map import (
    ImportMap,
    candidate_map,
    damage_map,
    district_map,
    network_map,
    trips_map,
)
from spdm_core.reading.notes import about
from spdm_core.reading.questions import Question, Settings
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.layers.files import FileLayer, Mapped, RoadFile, Wetting
from spdm_core.scenario.model.layer import Layer, Snapped
from spdm_core.scenario.model.making.build import TRIP_ROLES, roads_of
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.uploads.csv_templates import templates
from spdm_ui.controls import text
from spdm_ui.controls.downloads import download
from spdm_ui.controls.meanings import Meanings
from spdm_ui.controls.page import palette
from spdm_ui.controls.trial import Trial, accept_button, ask, once, show_map, tried
from spdm_ui.controls.uploads import mapping_form, refusals
from spdm_ui.controls.widgets import number, select

_ANSWERS = "questions_answered"
# Gives the scenario that some layers would make.
Making = Callable[[Scenario, list[Layer]], Scenario]


def checked_layers(
    scenario: Scenario, drafts: Sequence[Mapped], making: Making, accept: str, beside: Any
) -> list[Layer] | None:
    """Let the user correct each draft, and return them all once the button `accept` is pressed.

    The button and the map go in the container `beside`.
    """
    trial: Trial[Scenario] | None = None
    question: Question | None = None
    # A form that is not on screen forgets its fields, so each draft's answers are held here.
    held = once("drafts", [draft.key for draft in drafts], lambda: list(drafts))
    if held:
        shown = 0
        if len(held) > 1:
            names = [text.label(_name_of(draft)) for draft in held]
            shown = st.selectbox("File to check", range(len(held)), format_func=names.__getitem__)
        key = f"{hash(drafts[shown].key)} {shown} {st.session_state.get(_ANSWERS, 0)}"
        with st.container(), refusals():
            try:
                held[shown], question = _answered(scenario, held[shown], key)
            except Question as error:
                question = error
            identity = scenario, [layer.key for layer in held]
            if not question:
                trial = tried("made", identity, lambda: making(scenario, list(held)))

    def answer(settings: Settings) -> None:
        held[shown] = held[shown].changed(mapping=held[shown].mapping.answered(settings))
        # New keys make the form start again from the mapping.
        st.session_state[_ANSWERS] = st.session_state.get(_ANSWERS, 0) + 1

    with beside:
        if question:
            ask(question, key, answer)
            return None
        is_accepted = accept_button(accept, trial) is not None
        if trial and (made := trial.result):
            picture = once("picture", (made, shown), lambda: _picture(made, held[shown]))
            notes = [
                about(layer.source, note) if len(held) > 1 else note
                for layer in made.layers
                for note in made.notes_of(layer)
                if any(layer.source == own.source and layer.role == own.role for own in held)
            ]
            show_map(picture, notes)
    return list(held) if is_accepted else None


def _name_of(layer: Layer) -> str:
    years = getattr(layer, "years", None)
    return f"{layer.source}, {years:g} years" if years else layer.source


def _answered(scenario: Scenario, layer: Mapped, key: str) -> tuple[Mapped, Question | None]:
    mapping = mapping_form(key, layer) if isinstance(layer, FileLayer) else layer.mapping
    listed, meanings = st.container(), Meanings(key, mapping.values)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if isinstance(layer, RoadFile):
            mapping = replace(mapping, **road_choices(key, mapping.tracks, mapping.islands))
        if isinstance(layer, Wetting):
            mapping = replace(mapping, units=_depth_unit(key, mapping.units.get("depth")))
        layer = layer.changed(
            mapping=replace(mapping, values=meanings.values), **_settings(key, layer)
        )
    with listed:
        # Read by itself, so that only this file's values are listed.
        network = roads_of(scenario.layers)
        trial = tried("read", (network, layer.key), lambda: layer.read_afresh(network))
        meanings.edit(trial.record)
    return layer, trial.question


def road_choices(key: str, tracks: bool = False, islands: bool = False) -> dict[str, Any]:
    return {
        "tracks": st.checkbox("Keep tracks and service roads", tracks, key=f"{key} tracks"),
        "islands": st.checkbox("Keep every large island", islands, key=f"{key} islands"),
    }


def _depth_unit(key: str, chosen: str | None) -> dict[str, str]:
    units = {None: "m, unless the file says"} | {unit: unit for unit in DEPTH.sizes}
    unit = select("Depths are in", units, {"key": f"{key} depths", "value": chosen}, width=240)
    return {"depth": unit} if unit else {}


def _settings(key: str, layer: Layer) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    if isinstance(layer, Wetting):
        label = "Water closes bridges and tunnels too"
        settings["flood_bridges"] = st.checkbox(label, layer.flood_bridges, key=f"{key} bridges")
        label, works = "Facilities under water still work", layer.facilities_work
        settings["facilities_work"] = st.checkbox(label, works, key=f"{key} facilities")
    if isinstance(layer, Snapped):
        label, first = "Furthest from a road (m)", {"key": f"{key} snap", "value": layer.snap_m}
        settings["snap_m"] = number(label, 1.0, 1e6, first, step=100.0, format="%.0f", width=240)
    return settings


def _picture(made: Scenario, layer: Layer) -> ImportMap:
    if layer.role in ("links", "sites"):
        return candidate_map(made, palette())
    if layer.role == "districts":
        return district_map(made, palette())
    if layer.role in TRIP_ROLES:
        return trips_map(made.network, made.trips, palette())
    if layer.role in ("roads", "heights", "bridges"):
        return network_map(made.network, palette())
    years = getattr(layer, "years", None)
    own = [each.damage for each in made.built.hazards if each.years == years]
    return damage_map(made.network, own[-1] if own else made.current_damage, palette())


def template_buttons(network: Network, *names: str) -> None:
    def made(name: str) -> bytes:
        return csv_bytes(templates(network)[name])

    with st.container(horizontal=True):
        for name in names:
            download(f"Template for {name}", partial(made, name), f"{name}.csv")
