"""The workbench's map: what it shows, and the edits made on it."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spdm_core.analysis.studies import differences
from spdm_core.networks.assembly import keep_roads
from spdm_core.networks.network import Network
from spdm_core.publishing.map_view import mark, outcome_view, rationed, run_view, scenario_view
from spdm_core.publishing.parts import View, name_of
from spdm_core.scenario.cropping import cropped
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.trips import Trips
from spdm_core.wording import counted
from spdm_ui.controls.page import presenting
from spdm_ui.controls.road_chooser import choose_road, chosen_road
from spdm_ui.controls.widgets import attempt
from spdm_ui.map.component import MapEvent, road_map, shown_trip, tile_source
from spdm_ui.state.recipe import adjusted, map_extent
from spdm_ui.state.runs import LiveRun
from spdm_ui.state.workspace import SOLVE, Workspace
from spdm_ui.workbench.road_editor import editor_view, set_cost
from spdm_ui.workbench.route_race import current_race, is_undamaged, race_view

MAP = "workbench_map"
_TOOLS = ["explore", "damage", "lasso", "disaster", "trip", "crop"]
# A run that ends before the map has seen it begin should still play.
_FRESH_SECONDS = 5


def stage(workspace: Workspace) -> None:
    scenario, road, trip = workspace.scenario, chosen_road(workspace), shown_trip(MAP)
    view = scenario_view(scenario, height="calc(100vh - 262px)")
    view |= {"canUndo": workspace.can_undo, "tools": _TOOLS[:1] if presenting() else _TOOLS}
    if road is not None:
        view |= {"focus": [road], "editor": None if presenting() else editor_view(scenario, road)}
    if workspace.choices.get("tiles") and scenario.network.geographic:
        view["tiles"] = tile_source()
    road_map(
        MAP,
        view,
        lambda event: attempt(workspace, lambda: _edit(workspace, event)),
        lambda: rationed(_run(workspace, trip), scenario.network),
    )


def _run(workspace: Workspace, trip: int | None) -> View:
    scenario, job = workspace.scenario, workspace.jobs.get(SOLVE)
    trip = trip if trip in range(len(scenario.trips)) else None
    if is_undamaged(scenario):
        return race_view(race) if (race := current_race(workspace)) else {}
    run: LiveRun | None = job.subject if job else None
    if job and job.active and run and (view := _running(run, trip)):
        return view | {"stale": run.scenario.fingerprint != scenario.fingerprint}
    if (outcome := workspace.outcome) is None:
        return {}
    view = outcome_view(outcome, trip) | {"stale": workspace.is_stale}
    if run and name_of(outcome) == run.id:
        is_fresh = time.monotonic() < run.asked + _FRESH_SECONDS
        view |= _changes(run, outcome) | {"autoplay": is_fresh and run.before is None}
    return view


def _running(run: LiveRun, trip: int | None) -> View | None:
    """Returns None while the plan from before an edit is all that there is to show."""
    solving, best = run.solving, run.best
    if run.before and not best:
        return None
    view = run_view(
        run.id,
        run.scenario,
        trip,
        # Frames first: the curves must reach at least as far.
        frames=solving.frames,
        curves=solving.curves,
        iterations=solving.iterations,
        plans={"Best plan so far": best.result.actions} if best else {},
    )
    return view | {"live": True, "autoplay": run.before is None} | _changes(run, best)


def _changes(run: LiveRun, outcome: Outcome | None) -> View:
    if not run.before or not outcome:
        return {}
    roads = differences(run.before, outcome)
    kinds = (("second", "Added", 4), ("changed", "Another action", 0), ("first", "Dropped", 5))
    return {
        "marks": [
            mark(f"{label} since the edit ({len(roads[kind]):,})", series, roads[kind])
            for kind, label, series in kinds
            if len(roads[kind])
        ]
    }


def crop(workspace: Workspace, cut: Callable[[Network], Network]) -> None:
    whole = workspace.scenario
    part = cropped(whole, cut)
    recipe = workspace.recipe.model_copy(update={"map": "own", "damage": "own", "trips": "own"})
    saying = (
        f"Cropped to {counted(len(part.network.roads), 'road')}, with {len(part.trips):,} of "
        f"{counted(len(whole.trips), 'trip')}."
    )
    workspace.change(recipe, part, saying=saying)


def _edit(workspace: Workspace, event: MapEvent) -> None:
    scenario, network = workspace.scenario, workspace.scenario.network
    match event.kind:
        case "undo":
            workspace.undo()
        case "select":
            choose_road(workspace, event.road)
        case "cost" if event.road is not None:
            set_cost(workspace, event.road, event.cost)
        case "damage":
            workspace.edit(edits={**scenario.edits, **dict.fromkeys(event.roads, event.severity)})
        case "crop":
            crop(
                workspace, lambda whole: keep_roads(whole, np.isin(whole.roads.index, event.roads))
            )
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
