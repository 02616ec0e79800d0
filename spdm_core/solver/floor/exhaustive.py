"""Branch and bound over whole plans, which settles a floor exactly in a small town."""

from collections.abc import Callable

import numpy as np

from spdm_core.arrays import Floats, Ints, dot, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import BUDGET_SLACK, trip_time_cap
from spdm_core.solver.floor.cover import Cover

# Minus the floor that is met, and the objective. The lower, the better.
Rank = tuple[float, float]


class Exhaustive:
    """A branch is (roads, actions) costs, with `inf` for the actions that it rules out.

    Its bound gives each road the quickest action that it could still afford.
    """

    def __init__(self, cover: Cover) -> None:
        self._cover, self.branches = cover, [cover.costs]
        self._event_weights = [event.weight for event in cover.problem.events] or [1.0]

    def advance(self, best: Callable[[], Rank], offer: Callable[[Ints], object]) -> None:
        """Take one branch, and split it on the road that its routes lean on most."""
        problem, cover, costs = self._cover.problem, self._cover, self.branches.pop()
        plan, roads = costs.argmin(axis=1), problem.edge_roads
        least = chosen(costs, plan)
        left = problem.budget * (1 + BUDGET_SLACK) - least.sum()
        costs = np.where(costs - least[:, None] <= left, costs, np.inf)
        objective, leaning, times = 0.0, np.zeros(len(plan)), list[Floats]()
        for weights, weight in zip(cover.weights, self._event_weights, strict=True):
            quickest = np.where(np.isfinite(costs[roads]), weights, np.inf).min(axis=1)
            seconds, routes = cover.route(quickest)
            objective += weight * dot(problem.demands, seconds.clip(0, trip_time_cap(problem)))
            is_hoped = quickest < chosen(weights, plan[roads])
            flows = routes.flows(problem.demands + 1e-9, len(roads))
            leaning += group_sums(roads, flows * is_hoped, len(plan))
            times.append(seconds)
        if left < 0 or (-cover.level_of(times), objective * (1 + 1e-10)) >= best():
            return
        if not leaning.any():
            offer(plan)
            return
        dearest = costs.max(axis=1, initial=0, where=np.isfinite(costs))
        road = (leaning * (dearest + 1e-9)).argmax()
        for action in np.flatnonzero(np.isfinite(costs[road])):
            self.branches.append(costs.copy())
            self.branches[-1][road, np.arange(costs.shape[1]) != action] = np.inf
