"""First orders for the search, from plans that `solve` makes with days as their cost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen, evaluate
from spdm_core.problem.problem import Problem
from spdm_core.scheduling.allowance import UNITS_PER_SECOND, Allowance, SolverWork
from spdm_core.scheduling.model.works import Works
from spdm_core.solver.solving import solve

# Each stage adds to the last, up to these shares of the days that the final plan takes.
_STAGINGS = (0.3,), (0.06, 0.18, 0.5)
# A staging is tried if each stage can have this share of the work that the final plan took.
_LEAST_STAGE_SHARE = 0.6
_FINAL_PLAN_SHARE = 0.2
_ITERATIONS = 150
_FEWEST_ITERATIONS = 2
# A stage pays a little for what it has already, or it would keep what it has no use for.
_TINY_PRICE = 1e-9
_UNAFFORDABLE = 3.0
_USED_UP = 0.98


def priced(problem: Problem, works: Works, prices: Floats) -> Problem:
    """Return the problem in which each work costs its share of a budget of 1."""
    costs = np.where(works.allowed, prices.reshape(-1, works.width), _UNAFFORDABLE)
    costs = np.minimum(costs, _UNAFFORDABLE)
    costs[:, 0] = 0
    costs = np.where(np.isfinite(problem.costs), costs, np.inf)
    return replace(problem, costs=costs, budget=1.0, forced={}, depots=problem.depots[:0])


def busiest_first(problem: Problem, works: Works, actions: Ints) -> Ints:
    """Return a plan's works, with those that open a road before those that only speed it up."""
    priority_list, count = works.of_plan(actions), len(actions)
    flows = group_sums(problem.edge_roads, evaluate(problem, actions).edge_flows, count)
    closed = group_sums(problem.edge_roads, np.isinf(problem.weights[:, 0]), count) > 0
    roads = priority_list // works.width
    return priority_list[np.lexsort((-flows[roads], ~closed[roads]))]


def first_orders(
    problem: Problem, works: Works, prices: SolverWork, allowance: Allowance, seed: int
) -> Iterator[Ints]:
    """Yield the plan that is best at the horizon, and then others that are built up in stages."""
    planner = _Planner(problem, works, prices, allowance, seed)
    all_days = works.crews * works.horizon
    order = planner.extended(np.zeros(0, np.int64), all_days, _FINAL_PLAN_SHARE * allowance.limit)
    total, least_work = float(works.days[order].sum()), _LEAST_STAGE_SHARE * allowance.used
    yield planner.topped_up(order, least_work)
    for shares in _STAGINGS if total else ():
        targets, order = [*(share * total for share in shares), all_days], order[:0]
        if allowance.remaining < least_work * len(targets):
            return
        for stage, days in enumerate(targets):
            order = planner.extended(order, days, allowance.remaining / (len(targets) - stage))
        yield planner.topped_up(order, least_work)


class _Planner:
    def __init__(
        self, problem: Problem, works: Works, prices: SolverWork, allowance: Allowance, seed: int
    ) -> None:
        self._problem, self._works, self._prices = problem, works, prices
        self._allowance, self._seed = allowance, seed

    def extended(self, order: Ints, days: float, work: float, *, upgrade: bool = True) -> Ints:
        """Add works to `order`, or `upgrade` its own, up to the budget and these `days` in all."""
        problem, works, clock = self._problem, self._works, self._allowance.clock
        if clock.stop_reason:
            return order
        roads, paid = order // works.width, np.zeros(len(problem.costs), np.int64)
        paid[roads] = order % works.width

        def share_of_the_rest(amounts: Floats, limit: float) -> Floats:
            shares = np.where(works.allowed, amounts.reshape(-1, works.width), 0) / limit
            had = chosen(shares, paid)
            return np.maximum(
                (shares - had[:, None]) / max(1 - had.sum(), _TINY_PRICE), _TINY_PRICE * shares
            )

        # Paying the larger of a work's two shares keeps a plan within the days and the money.
        prices = np.maximum(
            share_of_the_rest(works.costs, works.budget or 1), share_of_the_rest(works.days, days)
        )
        if not upgrade:
            prices[roads] = _UNAFFORDABLE
            prices[roads, paid[roads]] = _TINY_PRICE / len(paid)
        actions = self._solved(priced(problem, works, prices), work)
        if clock.cancel.is_set():
            return order
        plan = np.where(actions > 0, actions, paid)
        added = busiest_first(problem, works, plan) // works.width
        roads = np.append(roads, added[~np.isin(added, roads)])
        return roads * works.width + plan[roads]

    def topped_up(self, order: Ints, work: float) -> Ints:
        """Where some works are slow and others dear, a plan leaves both days and money over."""
        works, days = self._works, self._works.crews * self._works.horizon
        spare_money = 0 < works.costs[order].sum() < _USED_UP * works.budget
        spare_days = works.days[order].sum() < _USED_UP * days
        if spare_money and spare_days and self._allowance.remaining > work:
            # An upgrade of an early work would hold up all the later ones.
            return self.extended(order, days, work, upgrade=False)
        return order

    def _solved(self, problem: Problem, work: float) -> Ints:
        """Return a plan, with as many iterations of EM as fit in `work`."""
        allowance, prices = self._allowance, self._prices
        iterations, seconds = _ITERATIONS, work / UNITS_PER_SECOND
        if not allowance.timed:
            fitting = int((work - prices.set_up) / prices.em_iteration)
            iterations = max(_FEWEST_ITERATIONS, min(fitting, _ITERATIONS))
            seconds = allowance.clock.remaining
        allowance.count(prices.set_up + iterations * prices.em_iteration)
        return solve(
            replace(problem, floor=None) if problem.floor else problem,
            work_limit=iterations,
            time_limit=max(seconds, 1e-3) if seconds < math.inf else None,
            seed=self._seed,
            cancel=allowance.clock.cancel,
        ).actions
