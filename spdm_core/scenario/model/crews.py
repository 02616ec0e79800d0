"""Who does the repairs, where they set out from, and how many days they need."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.errors import InputError
from spdm_core.problem.problem import is_amount
from spdm_core.scenario.model.action_numbers import new_numbers, numbered_for

MOST_CREWS = 1000
_LARGEST = 1e9


@dataclass(frozen=True, kw_only=True)
class Durations:
    """How long repairs take: the days for the road's harm × lanes × kilometres / `lane_km`.

    The default days are Hazus's, for a whole road or bridge after an earthquake. That they hold
    for other hazards, for one crew, and for these sizes is an assumption.

    Attributes:
        reopening: days at slight, moderate and complete damage until a road carries traffic. An
            action that restores less than the normal speed takes these.
        rebuilding: the same until it is fully repaired, for the other actions.
        lane_km: the lane-kilometres of road that one crew repairs in those days.
        bridge_reopening: days to reopen a bridge at slight, moderate, severe and complete damage.
            If the catalogue has no bridge rate, a bridge takes a road's days instead.
        bridge_rebuilding: the same until the bridge is fully repaired.
        bridge_lane_km: the lane-kilometres of a bridge that takes those days. A smaller one takes
            its share of them, and a larger one takes no longer.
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


@dataclass(frozen=True, kw_only=True)
class Crews:
    """A scenario's crews. They decide when the works are done; only their depots affect which.

    Attributes:
        count: how many work at once, from 1 to 1,000.
        depots: the nodes that they set out from. Without any, they reach every road.
        durations: how many days one crew needs for each repair.
        setup_days: the days that a crew loses on a move to another package, or of 1 km or more.
            A shorter move costs its share. The default is an assumption.
    """

    count: int = 5
    depots: tuple[int, ...] = ()
    durations: Durations = field(default_factory=Durations)
    setup_days: float = 0.25

    def __post_init__(self) -> None:
        if not isinstance(self.count, Integral) or not 1 <= self.count <= MOST_CREWS:
            raise InputError(
                f"The number of crews is {self.count}, but must be a whole number from 1 to "
                f"{MOST_CREWS:,}."
            )
        if not is_amount(self.setup_days):
            raise InputError(f"The set-up time is {self.setup_days}, but must be some days from 0.")
        object.__setattr__(self, "depots", tuple(dict.fromkeys(map(int, self.depots))))

    def check(self, node_count: int, road_count: int) -> None:
        """Raise InputError unless they belong on a network of this size."""
        check_depots(self.depots, node_count)
        if not all(0 <= road < road_count for road, _ in self.durations.overrides):
            raise InputError(f"Days are given for a road outside 0 to {road_count - 1}.")

    def with_days(self, overrides: Mapping[tuple[int, int], float]) -> "Crews":
        return replace(self, durations=replace(self.durations, overrides=overrides))

    def for_actions(self, names: Sequence[str]) -> "Crews":
        """Let the days set by hand follow their actions to a list of these `names`."""
        if not (days := self.durations.overrides):
            return self
        if numbers := new_numbers(days, names):
            days = {(road, numbers[old]): d for (road, old), d in days.items() if old in numbers}
        return self.with_days(numbered_for(names, days))


def check_depots(depots: ArrayLike, node_count: int) -> None:
    if np.size(depots) and not np.isin(depots, np.arange(node_count)).all():
        raise InputError(f"A depot must be one of the network's nodes, from 0 to {node_count - 1}.")
