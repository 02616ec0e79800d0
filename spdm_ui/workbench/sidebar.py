"""The scenario's controls."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from spdm_core.analysis.names import place_names
from spdm_core.networks.assembly import crop_network
from spdm_core.scenario.saving import scenario_bytes
from spdm_core.wording import counted, money, people
from spdm_ui.controls import text
from spdm_ui.controls.aim import aim_chooser
from spdm_ui.controls.downloads import download, file_name
from spdm_ui.controls.uploads import release_uploads
from spdm_ui.controls.widgets import (
    action_button,
    among,
    bound,
    edited_table,
    remembered,
    segments,
)
from spdm_ui.state.recipe import LARGEST_SEED, MOST_GENERATED_TRIPS, adjusted, map_extent
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench import imports
from spdm_ui.workbench.repairs import repairs_section
from spdm_ui.workbench.road_editor import road_section
from spdm_ui.workbench.solver_settings import solver_section
from spdm_ui.workbench.stage import crop

_MAPS = {
    "grid": "A grid town",
    "helsinki": "Central Helsinki",
    "kotka": "Part of Kotka",
    "paper": "The paper's random grid",
}
_DAMAGE = {"disaster": "Disaster", "random": "Random", "none": "None"}


def sidebar(workspace: Workspace) -> None:
    release_uploads()
    with st.sidebar:
        _budget(workspace)
        for title, icon, section in (
            ("Network", "map", _network),
            ("Damage", "flood", _damage),
            ("Trips", "route", _trips),
            ("Aim", "flag", aim_chooser),
            ("Repairs", "construction", repairs_section),
            ("One road", "edit_road", road_section),
            ("Method", "tune", solver_section),
        ):
            box = st.expander(
                title, title == "Network", icon=f":material/{icon}:", key=title, on_change="rerun"
            )
            # A city's streets and trips are too many to list behind a closed heading.
            if box.open:
                with box:
                    section(workspace)
        _files(workspace)


def _setting(workspace: Workspace, name: str) -> dict[str, Any]:
    """Bind a widget to one of the recipe's settings."""

    def apply(value: object) -> None:
        if value is not None:
            workspace.change(*adjusted(workspace.recipe, workspace.scenario, **{name: value}))

    value = getattr(workspace.recipe, name)
    return bound(workspace, f"recipe_{name}", None if value == "own" else value, apply)


def _budget(workspace: Workspace) -> None:
    scenario, currency = workspace.scenario, workspace.scenario.catalogue.currency
    whole = scenario.cost_of_everything
    share = scenario.budget_share if scenario.budget is None else scenario.budget / (whole or 1)
    st.slider(
        text.label(f"Budget, of the {money(whole, currency)} to fix everything"),
        0,
        100,
        format="%d%%",
        **bound(
            workspace,
            "budget_share",
            min(100, round(100 * share)),
            lambda percent: workspace.edit(budget=None, budget_share=percent / 100),
        ),
    )
    st.number_input(
        text.label(f"Or in {currency}"),
        min_value=0.0,
        step=float(f"{max(1, whole / 100):.1g}"),
        format="%.0f",
        **bound(workspace, "budget", float(scenario.money), lambda b: workspace.edit(budget=b)),
    )


def _network(workspace: Workspace) -> None:
    network = workspace.scenario.network
    st.selectbox(
        "Map",
        format_func=_MAPS.__getitem__,
        placeholder=network.name,
        label_visibility="collapsed",
        **among(_MAPS, _setting(workspace, "map")),
    )
    if workspace.recipe.map in ("grid", "paper"):
        st.slider("Junctions along a side", 3, 30, **_setting(workspace, "size"))
    if st.button("Load your own map", icon=":material/upload:", width="stretch"):
        imports.map_dialog(workspace)
    if workspace.recipe.map not in ("grid", "paper"):
        text.notes(reversed(network.notes) if workspace.recipe.map == "own" else network.notes[-1:])
        action_button(
            workspace,
            "Keep only the main roads",
            lambda: crop(workspace, lambda whole: crop_network(whole, main_roads=True)),
            width="stretch",
        )
    if network.geographic:
        st.toggle("Background map (needs internet)", **remembered(workspace, "tiles", False))


def _damage(workspace: Workspace) -> None:
    recipe, scenario = workspace.recipe, workspace.scenario
    st.segmented_control(
        "Kind of damage",
        format_func=_DAMAGE.__getitem__,
        label_visibility="collapsed",
        width="stretch",
        **segments(_DAMAGE, _setting(workspace, "damage")),
    )
    if recipe.damage == "random":
        st.slider("Share of roads", 0, 100, format="%d%%", **_setting(workspace, "share"))
    if recipe.damage == "disaster":
        extent = map_extent(scenario.network)
        st.select_slider(
            "Radius",
            range(1, 101),
            format_func=lambda percent: f"{percent / 100 * extent:,.0f} m",
            **_setting(workspace, "radius"),
        )
        st.slider("Centre, west to east", 0, 100, format="%d%%", **_setting(workspace, "east"))
        st.slider("Centre, south to north", 0, 100, format="%d%%", **_setting(workspace, "north"))
    st.number_input("Seed of damage and trips", 0, LARGEST_SEED, **_setting(workspace, "seed"))
    if st.button("Load a hazard", icon=":material/upload:", width="stretch"):
        imports.damage_dialog(workspace)
    text.notes(scenario.damage.notes)
    if scenario.edits:
        label = f"Clear the edits of {counted(len(scenario.edits), 'road')}"
        action_button(workspace, label, lambda: workspace.edit(edits={}), width="stretch")


def _trips(workspace: Workspace) -> None:
    scenario, trips = workspace.scenario, workspace.scenario.trips
    st.number_input(
        "Trips to generate",
        0,
        MOST_GENERATED_TRIPS,
        placeholder="Using your own",
        **_setting(workspace, "trips"),
    )
    if st.button("Load trips", icon=":material/upload:", width="stretch"):
        imports.trips_dialog(workspace)
    text.notes(trips.notes)
    text.say(f"{counted(len(trips), 'trip')}, {people(trips.people.sum())}.", "quiet")

    def apply(table: pd.DataFrame) -> None:
        counts = table["People"].to_numpy(float, na_value=0)
        edited = replace(trips.only(table.index.to_numpy(int)), people=counts)
        recipe = workspace.recipe.model_copy(update={"trips": "own"})
        workspace.change(recipe, replace(workspace.scenario, trips=edited))

    ends = {"From": trips.origins, "To": trips.destinations}
    edited_table(
        workspace,
        "trips",
        pd.DataFrame(
            {"People": trips.people} | {k: place_names(scenario, v) for k, v in ends.items()}
        ),
        apply,
        num_rows="delete",
        disabled=list(ends),
        height=220,
        column_config={"People": st.column_config.NumberColumn(min_value=0, required=True)},
    )


def _files(workspace: Workspace) -> None:
    scenario, outcome = workspace.scenario, workspace.outcome
    st.text_input(
        "Scenario name",
        **bound(workspace, "name", scenario.name, lambda name: workspace.edit(name=name)),
    )
    saved = (
        scenario if outcome is None or workspace.is_stale else replace(outcome, scenario=scenario)
    )
    with st.container(horizontal=True):
        download(
            "Save", lambda: scenario_bytes(saved), file_name(scenario, ".spdm"), width="stretch"
        )
        if st.button("Open", icon=":material/folder_open:", width="stretch"):
            imports.open_dialog(workspace)
