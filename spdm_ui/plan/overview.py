"""The before-and-after map, and the works."""

import streamlit as st

from spdm_core.analysis.works import projects_of, works_table
from spdm_core.publishing.map_view import run_view, scenario_view
from spdm_core.publishing.parts import name_of
from spdm_core.scenario.outcome import Outcome
from spdm_core.wording import counted
from spdm_ui.controls import text
from spdm_ui.controls.comparison import difference_marks
from spdm_ui.controls.road_chooser import choose_road
from spdm_ui.controls.widgets import number_columns
from spdm_ui.map.component import road_map, shown_trip, tile_source
from spdm_ui.state.workspace import Workspace

MAP = "plan_map"
TABLE_HEIGHT = 380


def plan_map(
    workspace: Workspace, outcome: Outcome, focus: list[int], *, zoom: bool, trial: Outcome | None
) -> None:
    """Show the plan; or, given a `trial`, how that differs from it."""
    scenario, actions = outcome.scenario, outcome.result.actions
    view = scenario_view(scenario, height="calc(100vh - 300px)") | {
        "focus": focus,
        "zoomToFocus": zoom,
    }
    if trial:
        view["marks"] = difference_marks(outcome, trial, "Dropped", "Added")
    else:
        plans = {"Before repair": 0 * actions, "After repair": actions}
        view |= run_view(name_of(outcome), scenario, shown_trip(MAP), plans=plans)
    if workspace.choices.get("tiles") and scenario.network.geographic:
        view["tiles"] = tile_source()
    road_map(MAP, view, lambda event: choose_road(workspace, event.road))


def works(outcome: Outcome) -> list[int]:
    """List the projects, and return the roads of the one that is chosen."""
    with st.spinner("Working out what each project is worth"):
        projects = projects_of(outcome)
    if not projects:
        text.say("The plan repairs nothing.")
        return []
    table = works_table(outcome)
    text.say(
        f"{counted(len(projects), 'project')}. Tick one to see it on the map. The loss is the "
        "travel "
        "time added if that project alone were dropped; losses overlap, so they do not add up.",
        "quiet",
    )
    chosen = st.dataframe(
        table,
        key=f"works_{name_of(outcome)}",
        hide_index=True,
        height=min(TABLE_HEIGHT, 36 + 35 * len(table)),
        column_config=number_columns(table),
        on_select="rerun",
        selection_mode="single-row",
    )
    return [road for row in chosen.selection.rows for road in projects[row].roads.tolist()]
