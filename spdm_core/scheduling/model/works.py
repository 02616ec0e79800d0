"""What the crews may do, and what they must.

A *work* is one action on one road, numbered road · width + action.
"""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import checked_plan
from spdm_core.problem.problem import (
    BUDGET_SLACK,
    LARGEST_NUMBER,
    Problem,
    refuse_congestion,
    refuse_events,
)
from spdm_core.solver.solving import settled_roads

_MOST_CREWS = 1_000_000


class Works(NamedTuple):
    """The arrays have one value a work."""

    width: int
    days: Floats
    costs: Floats  # `inf` if ruled out; 0 if required, since `budget` is what those leave
    slows: Bools  # whether it makes some edge slower, or closes it
    required: Ints
    budget: float
    crews: int
    horizon: float

    @property
    def allowed(self) -> Bools:
        """(roads, actions) what may be done. Action 0 is no work."""
        return np.isfinite(self.costs).reshape(-1, self.width)

    def of_plan(self, actions: Ints) -> Ints:
        roads = np.flatnonzero(actions)
        return roads * self.width + actions[roads]


def check_crews(crews: int, horizon: float | None) -> None:
    if not isinstance(crews, Integral) or not 1 <= crews <= _MOST_CREWS:
        raise InputError(
            f"The number of crews is {crews}, but must be a whole number from 1 to {_MOST_CREWS:,}."
        )
    if horizon is not None and not (isinstance(horizon, Real) and 0 < horizon <= LARGEST_NUMBER):
        raise InputError(f"The horizon is {horizon}, but must be some days above 0.")


def works_of(
    problem: Problem,
    crews: int,
    horizon: float | None,
    plan: ArrayLike | None,
    forced: Mapping[int, int] | None,
) -> Works:
    """Check a request for a schedule. Without a `horizon`, the works' is 0 until one is chosen."""
    refuse_events(problem, "A schedule")
    refuse_congestion(problem, "A schedule")
    check_crews(crews, horizon)
    if problem.days is None and (problem.action_counts > 1).any():
        raise InputError(
            'The repairs have no days. Give each road its "days", in a problem file of version 2.'
        )
    if plan is not None and forced:
        raise InputError("A plan settles every road already. Pass either plan or forced.")
    if plan is None:
        settled = settled_roads(problem, forced or {}, ())
        roads, actions = (np.array(list(part), np.int64) for part in (settled, settled.values()))
    else:
        roads, actions = np.arange(len(problem.costs)), checked_plan(problem, plan)
    committed = math.fsum(problem.costs[roads, actions])
    budget = problem.budget * (1 + BUDGET_SLACK) - committed
    if budget < 0:
        raise InputError(
            f"The {'forced' if plan is None else 'planned'} repairs cost {committed:g}, more than "
            f"the budget of {problem.budget:g}. Raise the budget, or leave some out."
        )
    costs, width = problem.costs.copy(), problem.costs.shape[1]
    costs[roads] = np.inf
    costs[roads, actions] = 0
    costs[costs > budget] = costs[:, 0] = np.inf
    days = np.where(np.isfinite(costs), 0.0 if problem.days is None else problem.days, 0.0)
    slower = problem.weights > problem.weights[:, :1]
    return Works(
        width=width,
        days=days.ravel(),
        costs=costs.ravel(),
        slows=(group_sums(problem.edge_roads, slower, len(costs)) > 0).ravel(),
        required=np.sort((roads * width + actions)[actions > 0]),
        budget=budget,
        crews=int(crews),
        horizon=float(horizon or 0),
    )


def possible_weights(problem: Problem, allowed: Bools) -> Floats:
    """Return the problem's weights, where a work that is not `allowed` changes nothing."""
    return np.where(allowed[problem.edge_roads], problem.weights, problem.weights[:, :1])
