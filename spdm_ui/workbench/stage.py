"""The workbench's map: what it shows, and the edits made on it."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from spdm_core.publishing.web_map.map_view import scenario_view
from spdm_core.publishing.web_map.payloads import View
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.built_in import Disaster
from spdm_core.scenario.model.catalogue import full_repair_costs
from spdm_core.scenario.model.layer import PeopleLayer, Point
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.wording import counted
from spdm_ui.controls.road_chooser import choose_road, chosen_road
from spdm_ui.controls.widgets import attempt
from spdm_ui.map.component import MapEvent, road_map, shown_trip, tile_source
from spdm_ui.state.run_views import pin_run, workspace_run
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.candidates import DRAWN, offer_dialog
from spdm_ui.workbench.method_race import rival, rival_view
from spdm_ui.workbench.route_race import current_race, is_undamaged, race_view

MAP, _RIVAL_MAP = "workbench_map", "rival_map"


def stage(workspace: Workspace) -> None:
    scenario, road, trip = workspace.scenario, chosen_road(workspace), shown_trip(MAP)
    view = scenario_view(scenario)
    view |= {"canUndo": workspace.can_undo, "tools": _tools(workspace), "keepsCharts": True}
    if road is not None:
        view |= {"focus": [road], "editor": _editor(scenario, road)}
    if workspace.choices.get("tiles") and scenario.network.geographic:
        view["tiles"] = tile_source()
    if line := st.session_state.get(DRAWN):
        offer_dialog(workspace, line)
    job = rival(workspace)
    own = st.container(key="race" if job else None)
    if job:
        own, other = own.columns(2)
        own.caption("**Best plan**")
        other.caption("**The paper's EM**")
        view["tools"] = ["explore"]
        with other:
            rivals = scenario_view(scenario) | {"keepsCharts": True}
            road_map(_RIVAL_MAP, rivals, live=partial(rival_view, job))
    with own:
        road_map(MAP, view, partial(attempt, _edit, workspace), partial(_run, workspace, trip))


def _editor(scenario: Scenario, road: int) -> View:
    catalogue, damage = scenario.catalogue, scenario.costed_damage
    usual = full_repair_costs(replace(catalogue, overrides={}), scenario.network, damage)[road]
    return {"road": road, "cost": catalogue.overrides.get(road), "usualCost": float(usual)}


def _tools(workspace: Workspace) -> list[str]:
    """A town gets floods and facilities where a made-up one gets disasters and trips."""
    scenario = workspace.scenario
    is_flood = scenario.network.geographic and not map_edits.first_on(scenario, Disaster)
    hazard = "flood" if is_flood else "disaster"
    has_homes = len(scenario.trips.facilities) or map_edits.first_on(scenario, PeopleLayer)
    goal = "facility" if has_homes else "trip"
    return ["explore", "damage", "lasso", hazard, goal, "link", *["site"] * bool(has_homes), "crop"]


def _run(workspace: Workspace, trip: int | None) -> View:
    scenario = workspace.scenario
    trip = trip if trip in range(len(scenario.trips)) else None
    if is_undamaged(scenario):
        return race_view(race) if (race := current_race(workspace)) else {}
    return workspace_run(workspace, trip)


def _edit(workspace: Workspace, event: MapEvent) -> None:
    network = workspace.scenario.network
    match event.kind:
        case "undo":
            workspace.undo()
        case "pin":
            pin_run(workspace)
        case "unpin":
            workspace.note(pinned={})
        case "select":
            choose_road(workspace, event.road)
        case "cost" if event.road is not None:
            workspace.edit(
                catalogue=workspace.scenario.catalogue.with_road_cost(event.road, event.cost)
            )
        case "damage":
            marked = dict.fromkeys(event.roads, event.severity)
            workspace.edit(edits={**workspace.scenario.edits, **marked})
        case "link" if max(ends := [event.origin, event.destination]) < len(network.nodes):
            st.session_state[DRAWN] = network.nodes[ends].tolist()
        case "site":
            st.session_state[DRAWN] = network.unflat(np.array([event.centre])).tolist()
        case "crop":
            trips = counted(len(workspace.scenario.trips), "trip")
            workspace.change(lambda scenario: _drawn(scenario, event))
            part = workspace.scenario
            roads = counted(len(part.network.roads), "road")
            workspace.replaced = f"Cropped to {roads}, with {len(part.trips):,} of {trips}."
        case _:
            workspace.change(lambda scenario: _drawn(scenario, event))


def _drawn(scenario: Scenario, event: MapEvent) -> Scenario:
    """Apply a tool that changes a layer."""
    places: list[Point] = scenario.network.unflat(np.array([event.centre, *event.ring])).tolist()
    centre, *ring = ((x, y) for x, y in places)
    match event.kind:
        case "crop":
            return map_edits.cropped_to(scenario, ring)
        case "disaster":
            return map_edits.with_disaster_at(scenario, centre)
        case "flood":
            return map_edits.with_drawn_flood(scenario, ring)
        case "source":
            return map_edits.with_flood_from(scenario, centre)
        case "facility":
            return map_edits.with_facility_toggled(scenario, centre, event.reach)
        case "trip" if max(event.origin, event.destination) < len(scenario.network.nodes):
            return map_edits.with_trip(scenario, event.origin, event.destination)
    return scenario
