"""Raising the cost-sharing bound on one set of plans."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import chosen
from spdm_core.routing.router import GuidedTrips, Routes
from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.refine.beaten_paths import BeatenPaths
from spdm_core.solver.refine.shares import (
    Branch,
    Choices,
    Shares,
    even_shares,
    move_shares,
    route_at_shares,
)

# A trip that starts to use an upgrade grows its share as if it held this times the rate.
_WELCOME = 0.05
_PRICE_RATE = 0.3
_AVERAGING = 0.05


@dataclass(frozen=True)
class Point:
    """Where the ascent stands; enough to resume it on the same or a narrower set of plans."""

    shares: Shares
    price: float


class Relaxation:
    """One thread's ascent. `usage` averages how far each upgrade (road, level) is bought."""

    def __init__(self, reduced: ReducedProblem, paths: BeatenPaths, halt: Ints) -> None:
        self._reduced, self._paths, self._halt = reduced, paths, halt
        self._trees = [reduced.router.new_tree()]
        self._extra_costs = (np.diff(reduced.costs, axis=1, prepend=0) * reduced.real).ravel()
        # A route pays on each edge, so a road of several stretches spreads its cost over them.
        stretches = np.bincount(reduced.stretch_roads, minlength=len(reduced.costs)).clip(1)
        self._tolled_roads = reduced.roads._replace(costs=reduced.costs / stretches[:, None])
        self._latest_usage = np.zeros(reduced.costs.size)
        self.routes: Routes = reduced.best_routes
        at_stake = reduced.unrepaired.objective - reduced.ideal_objective
        start = Point(
            even_shares(reduced.costs.size, reduced.trips.demands),
            at_stake / (4 * reduced.budget or 1),
        )
        self.resume(start, Branch(np.zeros_like(reduced.counts), reduced.counts - 1))

    def resume(self, point: Point, branch: Branch) -> None:
        self.point, self.branch = point, branch
        self.usage: Floats = np.zeros(self._reduced.costs.shape)
        self._rounds = 0
        self._budget = self._reduced.budget - float(
            chosen(self._reduced.costs, branch.lowest).sum()
        )

    def step(
        self, rate: float, *, everywhere: bool, pool: Executor | None = None, threads: int = 1
    ) -> float:
        """Play one round, and return its value: a bound only if trips may go `everywhere`.

        Returns −inf if halted.
        """
        reduced, point = self._reduced, self.point
        trips = reduced.trips if everywhere else self._paths.trips
        value, choices = self._route(trips, pool, threads if pool else 1)
        if math.isnan(value):
            return -math.inf
        self.routes = Routes(np.cumsum(choices.lengths) - choices.lengths, *choices[:2])
        if everywhere:
            self._paths.add(self.routes)
        usage = self._latest_usage
        shares = move_shares(
            *(reduced.roads, trips.demands, self.branch.lowest, point.shares, choices),
            *(rate, _WELCOME * rate, usage),
        )
        self._rounds += 1
        self.usage += max(_AVERAGING, 1 / self._rounds) * (
            usage.reshape(self.usage.shape) - self.usage
        )
        spend = float(np.einsum("i,i", self._extra_costs, usage))
        overspend = (spend - self._budget) / (max(spend, self._budget) or 1)
        self.point = Point(shares, point.price * math.exp(_PRICE_RATE * rate * overspend))
        return reduced.constant + value - point.price * self._budget

    def _route(
        self, trips: GuidedTrips, pool: Executor | None, threads: int
    ) -> tuple[float, Choices]:
        reduced, count = self._reduced, len(trips.origins)
        self._trees += [reduced.router.new_tree() for _ in range(threads - len(self._trees))]
        spans = list(pairwise(count * part // threads for part in range(threads + 1)))

        def route(part: int) -> tuple[float, Choices]:
            return route_at_shares(
                *(reduced.graph, self._tolled_roads, trips, reduced.penalty, self._trees[part]),
                *(reduced.repairable, self.branch, self.point.shares, self.point.price),
                *(spans[part], self._halt),
            )

        if pool is None or threads == 1:
            return route(0)
        others = [pool.submit(route, part) for part in range(1, threads)]
        values, choices = zip(route(0), *(other.result() for other in others), strict=True)
        return sum(values), Choices(*map(np.concatenate, zip(*choices, strict=True)))
