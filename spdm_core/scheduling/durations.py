"""How many days a scenario's repairs take."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.problem import Problem, is_amount
from spdm_core.scenario.damage import HARM
from spdm_core.scenario.scenario import Scenario

# The harm at which each table gives its days, after 0. Roads have no figure for severe damage.
_ROAD_HARMS, _BRIDGE_HARMS = HARM[[0, 1, 2, 4]], HARM
_LARGEST = 1e9


@dataclass(frozen=True, kw_only=True)
class Durations:
    """A repair takes its days for the road's harm × lanes × kilometres / `lane_km`.

    The default days are Hazus's, for a whole road or bridge after an earthquake. That they hold
    for other hazards, for one crew, and for these sizes is an assumption.

    Attributes:
        reopening: days at slight, moderate and complete damage until a road carries traffic. An
            action that restores less than the normal speed takes these.
        rebuilding: the same until it is fully repaired, for the other actions.
        lane_km: how much road one crew repairs in those days.
        bridge_reopening, bridge_rebuilding: the same for a bridge, at slight, moderate, severe
            and complete damage. Where the catalogue costs a bridge as its road, it is one here too.
        bridge_lane_km: a smaller bridge takes its share of those days, and a larger one no more.
        overrides: {(road, action): days}, in place of the formula.
    """

    reopening: tuple[float, float, float] = (0.9, 2.2, 21.0)
    rebuilding: tuple[float, float, float] = (2.0, 9.0, 70.0)
    lane_km: float = 2.0
    bridge_reopening: tuple[float, float, float, float] = (0.6, 2.5, 75.0, 230.0)
    bridge_rebuilding: tuple[float, float, float, float] = (2.0, 10.0, 200.0, 365.0)
    bridge_lane_km: float = 0.1
    overrides: Mapping[tuple[int, int], float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("reopening", "rebuilding", "bridge_reopening", "bridge_rebuilding"):
            days, shape = getattr(self, name), np.shape(getattr(Durations, name))
            if np.shape(days) != shape or not is_amount(days).all():
                raise InputError(
                    f"{name} is {days}, but needs {shape[0]} numbers of days, from slight to "
                    "complete damage."
                )
        for name in ("lane_km", "bridge_lane_km"):
            if not 1 / _LARGEST <= (size := getattr(self, name)) <= _LARGEST:
                raise InputError(f"{name} is {size}, but must be a length above 0.")
        for work, days in self.overrides.items():
            if not is_amount(days):
                raise InputError(f"The days for {work} are {days}, but must be a number from 0.")


def problem_with_days(
    scenario: Scenario, *, durations: Durations | None = None, depots: ArrayLike = ()
) -> Problem:
    """Return the scenario's problem for `schedule`. `depots` are nodes of its network."""
    durations, problem, roads = durations or Durations(), scenario.problem, scenario.network.roads
    days = np.zeros(problem.costs.shape)
    for index, action in enumerate(scenario.catalogue.actions, start=1):
        days[: len(roads), index] = _days(scenario, durations, in_full=action.speed_share >= 1)
    for (road, number), value in durations.overrides.items():
        if not (0 <= road < len(roads) and 0 < number < problem.costs.shape[1]):
            raise InputError(f"Days are given for action {number} of road {road}, but it has none.")
        days[road, number] = value
    nodes = len(scenario.network.nodes)
    if not np.isin(depots, range(nodes)).all():
        raise InputError(f"A depot must be one of the network's nodes, from 0 to {nodes - 1}.")
    return replace(problem, days=days, depots=np.asarray(depots, np.int64))


def _days(scenario: Scenario, durations: Durations, *, in_full: bool) -> Floats:
    network, damage = scenario.network, scenario.current_damage
    lanes, length_m = network.roads[["lanes", "length_m"]].to_numpy(np.float64).T
    bridge_m = np.minimum(network.bridge_m, length_m) * (scenario.catalogue.bridge_rate is not None)
    roads = lanes * (length_m - bridge_m) / 1000 / durations.lane_km
    bridges = np.minimum(1, lanes * bridge_m / 1000 / durations.bridge_lane_km)
    road_days = durations.rebuilding if in_full else durations.reopening
    bridge_days = durations.bridge_rebuilding if in_full else durations.bridge_reopening
    days: Floats = roads * np.interp(damage.harm, _ROAD_HARMS, [0, *road_days])
    days += bridges * np.interp(damage.harm_to_bridges, _BRIDGE_HARMS, [0, *bridge_days])
    return days
