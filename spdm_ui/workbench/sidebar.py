"""The scenario's controls."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics.aims import AIMS, aim_of
from spdm_core.analysis.metrics.place_names import place_names
from spdm_core.analysis.narrative.traffic_notes import load_notes
from spdm_core.scenario.examples import PRIVATE, to_link
from spdm_core.scenario.layers.map_edits import with_people_on
from spdm_core.scenario.layers.recipe import recipe_bytes, without_recipe
from spdm_core.scenario.model.congestion import Congestion
from spdm_core.scenario.storage.scenario_file import work_bytes
from spdm_core.wording import counted, money
from spdm_ui.controls import text
from spdm_ui.controls.downloads import download
from spdm_ui.controls.road_chooser import road_chooser
from spdm_ui.controls.trial import release_held
from spdm_ui.controls.widgets import (
    action_button,
    among,
    bound,
    edited_table,
    in_minutes,
    lazy_section,
    number,
    switch,
    term,
)
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports.town import open_dialog
from spdm_ui.workbench.layer_list import layer_list
from spdm_ui.workbench.repairs import repairs_section
from spdm_ui.workbench.solver_settings import solver_section

_MOST_MINUTES = 1e6
_MODES = "Repair", "Protect"
# The hard choices are at small budgets, so the slider is finest there.
_PERCENTS = (*(half / 2 for half in range(10)), *range(5, 30), *range(30, 101, 5))
_NO_LINK = (
    "The address opens this scenario only in this browser. To share it, press Save. The file holds "
    "a copy of each layer's file."
)
_PEOPLE = "People"
_FIELDS = {"hours": "Hours that the trips cover", "occupancy": "People in a vehicle"}


def sidebar(workspace: Workspace) -> None:
    release_held()
    protects = workspace.scenario.protection is not None
    with st.sidebar:
        _budget(workspace)
        layer_list(workspace)
        with st.container(key="terms", gap=None):
            for title, icon, section in (
                ("Aim", "flag", _aim),
                ("Protection" if protects else "Repairs", "construction", repairs_section),
                ("Traffic", "traffic", _trips_section),
                ("One road", "edit_road", _one_road),
                ("Method", "tune", solver_section),
            ):
                lazy_section(title, partial(section, workspace), title, icon=f":material/{icon}:")
        mode = bound("mode", _MODES[protects], lambda _: workspace.switch_mode())
        switch("Repair after a disaster, or protect before one", _MODES, mode, width="stretch")
        _files(workspace)


def _budget(workspace: Workspace) -> None:
    scenario, currency = workspace.scenario, workspace.scenario.catalogue.currency
    whole = scenario.cost_of_everything
    share = scenario.budget_share if scenario.budget is None else scenario.budget / (whole or 1)

    def choose(percent: float) -> None:
        workspace.edit(budget=None, budget_share=percent / 100)

    label = f"Budget, of the {money(whole, currency)} to {scenario.words.verb} everything"
    nearest = min(_PERCENTS, key=lambda percent: abs(percent - 100 * share))
    binding = bound("budget_share", nearest, choose)
    st.select_slider(text.label(label), _PERCENTS, format_func="{:g}%".format, **binding)
    step = float(f"{max(1, min(whole / 100, scenario.money / 10 or whole)):.1g}")
    binding = term("budget", lambda _: float(scenario.whole_budget))
    number(f"Or in {currency}", 0.0, None, binding, step=step, format="%.0f")


def _aim(workspace: Workspace) -> None:
    scenario, aims = workspace.scenario, {aim.key: aim.name for aim in AIMS}
    binding = bound(
        "aim", aim_of(scenario).key, lambda key: workspace.edit(aim=key, cutoff_minutes=None)
    )
    meanings = [aim.meaning for aim in AIMS]
    st.radio("The aim", label_visibility="collapsed", captions=meanings, **among(aims, binding))
    own = scenario.cutoff_minutes and min(_MOST_MINUTES, scenario.cutoff_minutes)
    unit, binding = in_minutes("cutoff_minutes", own)
    usual = f"{(scenario.problem.cutoff_penalty or 0) / scenario.network.time_unit:g}, for this aim"
    least, most = min(1.0, binding["value"] or 1.0), _MOST_MINUTES * 60 / scenario.network.time_unit
    number(f"Or weigh no route as a trip of{unit}", least, most, binding, usual, step=5.0)


def _one_road(workspace: Workspace) -> None:
    """Reach a road's card on the map by its name, with no pointer."""
    scenario = workspace.scenario
    if scenario.forced:
        label = f"Free {counted(len(scenario.forced), 'forced or barred road')}"
        action_button(label, workspace.put, "forced", {}, width="stretch")
    if scenario.edits:
        label = f"Clear the edits of {counted(len(scenario.edits), 'road')}"
        action_button(label, workspace.put, "edits", {}, width="stretch")
    road_chooser(workspace, scenario, np.arange(len(scenario.network.roads)))


def _files(workspace: Workspace) -> None:
    st.text_input("Scenario name", **term("name"))
    with st.container(horizontal=True, gap="xsmall"):
        download("Save", lambda: work_bytes(workspace.work), ".spdm", wide=True)
        if st.button("Open", icon=":material/folder_open:", width="stretch"):
            open_dialog(workspace)
        if not without_recipe(workspace.scenario):
            download("Recipe", lambda: recipe_bytes(workspace.scenario), ".toml", wide=True)
    if PRIVATE in to_link(workspace.scenario):
        text.say(_NO_LINK, "quiet")


def _trips_section(workspace: Workspace) -> None:
    text.say(f"{workspace.scenario.trips.summary}.", "quiet")
    if not workspace.scenario.protection:
        _congestion(workspace)
    _table(workspace)


def _congestion(workspace: Workspace) -> None:
    congestion = workspace.scenario.congestion

    def switch(is_on: bool) -> None:
        workspace.edit(congestion=Congestion() if is_on else None)

    st.toggle(
        "Roads can jam",
        help="Plan for congestion. It needs the trips of a known period, such as the busiest hour.",
        **bound("congestion", congestion is not None, switch),
    )
    if congestion:
        for name, label in _FIELDS.items():
            number(label, 0.01, 1e4, term(f"congestion.{name}", float), step=0.5)
        text.notes(load_notes(workspace.scenario))


def _table(workspace: Workspace) -> None:
    scenario, trips = workspace.scenario, workspace.scenario.trips

    def apply(table: pd.DataFrame) -> None:
        counts = table[_PEOPLE].reindex(range(len(trips))).to_numpy(float, na_value=0)
        ends = trips.origins.tolist(), trips.destinations.tolist()
        rows = zip(*ends, trips.groups, counts.tolist(), strict=True)
        changed = [row for row, before in zip(rows, trips.people, strict=True) if row[3] != before]
        workspace.change(lambda scenario: with_people_on(scenario, changed))

    ends = {"From": trips.origins, "To": trips.destinations}
    edited_table(
        "trips",
        pd.DataFrame(
            {_PEOPLE: trips.people} | {k: place_names(scenario, v) for k, v in ends.items()}
        ),
        apply,
        num_rows="delete",
        disabled=list(ends),
        height=220,
        column_config={_PEOPLE: st.column_config.NumberColumn(min_value=0, required=True)},
    )
