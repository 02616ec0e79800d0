"""The before-and-after map."""

from spdm_core.publishing.map_view import run_view, scenario_view
from spdm_core.publishing.parts import name_of
from spdm_core.scenario.outcome import Outcome
from spdm_ui.controls.comparison import difference_marks
from spdm_ui.controls.road_chooser import choose_road
from spdm_ui.map.component import road_map, shown_trip, tile_source
from spdm_ui.state.workspace import Workspace

MAP = "plan_map"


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
