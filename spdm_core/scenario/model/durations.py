"""How many days a scenario's repairs take."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.problem import Problem
from spdm_core.problem.traffic import free_flow
from spdm_core.scenario.model.crews import Durations, check_depots
from spdm_core.scenario.model.damage import HARM
from spdm_core.scenario.model.scenario import Scenario

# The harm at which each table gives its days, after 0. Roads have no figure for severe damage.
_ROAD_HARMS, _BRIDGE_HARMS = HARM[[0, 1, 2, 4]], HARM


def problem_with_days(
    scenario: Scenario, *, durations: Durations | None = None, depots: ArrayLike = ()
) -> Problem:
    """Make the problem that `schedule` needs.

    Args:
        scenario: the roads, damage, trips and crews.
        durations: how long repairs take, in place of the crews' own.
        depots: nodes of the network, in place of the crews' own.

    Returns:
        `scenario.problem`, with its depots and the days that one crew needs for each action.
        Schedules assume free flow, so it has no capacities. An earthquake's draws lie side by side.
    """
    check_depots(depots, len(scenario.network.nodes))
    return replace(
        free_flow(scenario.pooled.problem),
        days=repair_days(scenario, durations or scenario.crews.durations),
        depots=np.asarray(depots if np.size(depots) else scenario.crews.depots, np.int64),
    )


def repair_days(scenario: Scenario, durations: Durations) -> Floats:
    """Return one crew's days for each action, in the shape of the problem's costs."""
    days, roads = np.zeros(scenario.problem.costs.shape), len(scenario.network.roads)
    for index, action in enumerate(scenario.catalogue.actions, start=1):
        days[:roads, index] = _days(scenario, durations, in_full=action.speed_share >= 1)
    if scenario.candidates.size:
        days[scenario.candidates, 1:] = scenario.network.roads[["days"]].iloc[scenario.candidates]
    for (road, number), value in durations.overrides.items():
        if not (0 <= road < roads and 0 < number <= len(scenario.catalogue.actions)):
            raise InputError(f"Days are given for action {number} of road {road}, but it has none.")
        days[road, number] = value
    return days


def _days(scenario: Scenario, durations: Durations, *, in_full: bool) -> Floats:
    network, damage = scenario.network, scenario.costed_damage
    lanes, length_m = network.roads[["lanes", "length_m"]].to_numpy(np.float64).T
    bridge_m = np.minimum(network.bridge_m, length_m) * (scenario.catalogue.bridge_rate is not None)
    roads = lanes * (length_m - bridge_m) / 1000 / durations.lane_km
    bridges = np.minimum(1, lanes * bridge_m / 1000 / durations.bridge_lane_km)
    road_days = durations.rebuilding if in_full else durations.reopening
    bridge_days = durations.bridge_rebuilding if in_full else durations.bridge_reopening
    days: Floats = roads * np.interp(damage.harm, _ROAD_HARMS, [0, *road_days])
    days += bridges * np.interp(damage.harm_to_bridges, _BRIDGE_HARMS, [0, *bridge_days])
    return days
