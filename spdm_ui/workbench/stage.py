"""The workbench's map: what it shows, and the edits made on it."""

from dataclasses import replace

import numpy as np
import streamlit as st

from spdm_core.networks.assembly import keep_roads
from spdm_core.scenario.trips import Trips
from spdm_ui.controls.page import presenting
from spdm_ui.controls.road_chooser import choose_road, chosen_road
from spdm_ui.controls.widgets import attempt
from spdm_ui.map.component import MapEvent, road_map, shown_trip, tile_source
from spdm_ui.map.view import View, outcome_view, run_view, scenario_view
from spdm_ui.state.recipe import adjusted, map_extent
from spdm_ui.state.runs import SOLVE
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports import use_network
from spdm_ui.workbench.road_editor import ROAD_SECTION

_KEY = "workbench_map"
_TOOLS = ["explore", "damage", "lasso", "disaster", "trip", "crop"]


def stage(workspace: Workspace) -> None:
    scenario, road = workspace.scenario, chosen_road(workspace)
    run = _run(workspace)
    view = scenario_view(scenario, height="calc(100vh - 262px)") | run
    view |= {"canUndo": workspace.can_undo, "focus": [] if road is None else [road]}
    view["tools"] = _TOOLS[:1] if presenting() else _TOOLS
    if workspace.choices.get("tiles") and scenario.network.geographic:
        view["tiles"] = tile_source()
    road_map(_KEY, view, lambda event: attempt(workspace, lambda: _edit(workspace, event)))


def _run(workspace: Workspace) -> View:
    job, outcome, trip = workspace.running(SOLVE), workspace.outcome, shown_trip(_KEY)
    trip = trip if trip in range(len(workspace.scenario.trips)) else None
    if job and (keeper := job.subject.keeper):
        run = job.subject
        # Frames first: the curves must reach at least as far.
        frames = keeper.frames
        view = run_view(
            run.id,
            run.scenario,
            trip,
            frames=frames,
            curves=keeper.curves,
            iterations=run.iterations,
        )
        stale = run.scenario.fingerprint != workspace.scenario.fingerprint
        return view | {"live": True, "autoplay": True, "stale": stale}
    if outcome is None:
        return {}
    # A run that ended before the map saw it begin should still play.
    just_ran = st.session_state.pop("just_ran", False)
    return outcome_view(outcome, trip) | {"stale": workspace.is_stale, "autoplay": just_ran}


def _edit(workspace: Workspace, event: MapEvent) -> None:
    scenario, network = workspace.scenario, workspace.scenario.network
    match event.kind:
        case "undo":
            workspace.undo()
        case "select":
            choose_road(workspace, event.road)
            st.session_state[ROAD_SECTION] = event.road is not None
        case "damage":
            workspace.edit(edits={**scenario.edits, **dict.fromkeys(event.roads, event.severity)})
        case "crop":
            use_network(workspace, keep_roads(network, np.isin(network.roads.index, event.roads)))
        case "disaster":
            percents = (100 * np.array(event.centre) / map_extent(network) + 50).clip(0, 100)
            east, north = percents.round().astype(int).tolist()
            workspace.change(
                *adjusted(workspace.recipe, scenario, damage="disaster", east=east, north=north)
            )
        case "trip":
            recipe = workspace.recipe.model_copy(update={"trips": "own"})
            trips = _with_trip(scenario.trips, event.origin, event.destination)
            workspace.change(recipe, replace(scenario, trips=trips))


def _with_trip(trips: Trips, origin: int, destination: int) -> Trips:
    return replace(
        trips,
        origins=np.append(trips.origins, origin),
        destinations=np.append(trips.destinations, destination),
        people=np.append(
            trips.people, max(1, np.median(trips.people).round()) if len(trips) else 100
        ),
        groups=(*trips.groups, ""),
    )
