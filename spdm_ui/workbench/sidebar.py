"""The scenario's controls."""

import streamlit as st

from spdm_core.scenario.examples import PRIVATE, to_link
from spdm_core.scenario.layers.recipe import recipe_bytes, without_recipe
from spdm_core.scenario.storage.scenario_file import work_bytes
from spdm_core.wording import money
from spdm_ui.controls import text
from spdm_ui.controls.aim import aim_chooser
from spdm_ui.controls.downloads import download, file_name
from spdm_ui.controls.trial import release_held
from spdm_ui.controls.widgets import bound, segments
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports.town import open_dialog
from spdm_ui.workbench.layer_list import layer_list
from spdm_ui.workbench.repairs import repairs_section
from spdm_ui.workbench.road_editor import road_section
from spdm_ui.workbench.solver_settings import solver_section
from spdm_ui.workbench.trips import trips_section

_MODES = "Repair", "Protect"
# The hard choices are at small budgets, so the slider is finest there.
_PERCENTS = (*(half / 2 for half in range(10)), *range(5, 30), *range(30, 101, 5))
_NO_LINK = (
    "The address opens this scenario only in this browser. To share it, press Save. The file holds "
    "a copy of each layer's file."
)


def sidebar(workspace: Workspace) -> None:
    release_held()
    protects = workspace.scenario.protection is not None
    with st.sidebar:
        _budget(workspace)
        layer_list(workspace)
        with st.container(key="terms", gap=None):
            for title, icon, section in (
                ("Aim", "flag", aim_chooser),
                ("Protection" if protects else "Repairs", "construction", repairs_section),
                ("Traffic", "traffic", trips_section),
                ("One road", "edit_road", road_section),
                ("Method", "tune", solver_section),
            ):
                box = st.expander(title, icon=f":material/{icon}:", key=title, on_change="rerun")
                # A city's streets and trips are too many to list behind a closed heading.
                if box.open:
                    with box:
                        section(workspace)
        st.segmented_control(
            "Repair after a disaster, or protect before one",
            label_visibility="collapsed",
            required=True,
            width="stretch",
            **segments(
                _MODES,
                bound(workspace, "mode", _MODES[protects], lambda _: workspace.switch_mode()),
            ),
        )
        _files(workspace)


def _budget(workspace: Workspace) -> None:
    scenario, currency = workspace.scenario, workspace.scenario.catalogue.currency
    whole = scenario.cost_of_everything
    share = scenario.budget_share if scenario.budget is None else scenario.budget / (whole or 1)
    st.select_slider(
        text.label(f"Budget, of the {money(whole, currency)} to {scenario.words.verb} everything"),
        _PERCENTS,
        format_func="{:g}%".format,
        **bound(
            workspace,
            "budget_share",
            min(_PERCENTS, key=lambda percent: abs(percent - 100 * share)),
            lambda percent: workspace.edit(budget=None, budget_share=percent / 100),
        ),
    )
    st.number_input(
        text.label(f"Or in {currency}"),
        min_value=0.0,
        step=float(f"{max(1, min(whole / 100, scenario.money / 10 or whole)):.1g}"),
        format="%.0f",
        **bound(
            workspace, "budget", float(scenario.whole_budget), lambda b: workspace.edit(budget=b)
        ),
    )


def _files(workspace: Workspace) -> None:
    scenario = workspace.scenario
    st.text_input(
        "Scenario name",
        **bound(workspace, "name", scenario.name, lambda name: workspace.edit(name=name)),
    )
    with st.container(horizontal=True, gap="xsmall"):
        download(
            "Save", lambda: work_bytes(workspace.work), file_name(scenario, ".spdm"), wide=True
        )
        if st.button("Open", icon=":material/folder_open:", width="stretch"):
            open_dialog(workspace)
        if not without_recipe(scenario):
            name = file_name(scenario, ".toml")
            download("Recipe", lambda: recipe_bytes(workspace.scenario), name, wide=True)
    if PRIVATE in to_link(scenario):
        text.say(_NO_LINK, "quiet")
