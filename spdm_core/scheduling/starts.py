"""First orders for the search, from plans that `solve` makes with days as their cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen, evaluate
from spdm_core.problem.problem import Problem
from spdm_core.runtime.clock import Clock
from spdm_core.scheduling.works import Works
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.solving import solve

# Each stage adds to the last, up to these shares of the days that the final plan takes.
_STAGINGS = (0.3,), (0.06, 0.18, 0.5)
# A staging is tried if each stage can have this share of the time that the final plan took.
_HASTE = 0.6
_FINAL_PLAN_SHARE = 0.3
_ITERATIONS = 150
# A stage pays a little for what it has already, or it would keep what it has no use for.
_TOKEN = 1e-9
_UNAFFORDABLE = 3.0


def priced(problem: Problem, works: Works, prices: Floats) -> Problem:
    """Return the problem in which each work costs its share of a budget of 1."""
    costs = np.where(works.allowed, prices.reshape(-1, works.width), _UNAFFORDABLE)
    costs = np.minimum(costs, _UNAFFORDABLE)
    costs[:, 0] = 0
    return replace(problem, costs=np.where(np.isfinite(problem.costs), costs, np.inf), budget=1.0)


def busiest_first(problem: Problem, works: Works, actions: Ints) -> Ints:
    """Return a plan's works, with those that open a road before those that only speed it up."""
    wishes, count = works.of_plan(actions), len(actions)
    flows = group_sums(problem.edge_roads, evaluate(problem, actions).edge_flows, count)
    closed = group_sums(problem.edge_roads, np.isinf(problem.weights[:, 0]), count) > 0
    roads = wishes // works.width
    return wishes[np.lexsort((-flows[roads], ~closed[roads]))]


def first_orders(problem: Problem, works: Works, clock: Clock, seed: int) -> Iterator[Ints]:
    """Yield the plan that is best at the horizon, and then others that are built up in stages."""
    money = np.where(works.allowed.ravel(), works.costs, 0) / (works.budget or 1)

    def plan_within(days: float, paid: Ints, seconds: float) -> Ints:
        """Keeping to the larger of its two shares keeps a plan within the days and the money."""
        shares = np.maximum(money, works.days / days).reshape(-1, works.width)
        prices = np.maximum(shares - chosen(shares, paid)[:, None], _TOKEN * shares)
        spent = min(chosen(shares, paid).sum(), 1 - _TOKEN)
        actions = solve(
            priced(problem, works, prices / (1 - spent)),
            method="annealed-em",
            em=EMSettings(iterations=_ITERATIONS),
            time_limit=max(seconds, 1e-3),
            seed=seed,
            cancel=clock.cancel,
        ).actions
        return np.where(actions > 0, actions, paid)

    nothing = np.zeros(len(problem.costs), np.int64)
    final = plan_within(works.crews * works.horizon, nothing, _FINAL_PLAN_SHARE * clock.remaining)
    if not clock.cancel.is_set():
        yield busiest_first(problem, works, final)

    total, one_plan = float(works.days[works.of_plan(final)].sum()), clock.elapsed
    for shares in _STAGINGS if total else ():
        targets = [*(share * total for share in shares), works.crews * works.horizon]
        plan, roads = nothing, np.zeros(0, np.int64)
        for stage, days in enumerate(targets):
            seconds = clock.remaining / (len(targets) - stage)
            if clock.stop_reason or (stage == 0 and seconds < _HASTE * one_plan):
                return
            plan = plan_within(days, plan, seconds)
            added = busiest_first(problem, works, plan) // works.width
            roads = np.append(roads, added[~np.isin(added, roads)])
        yield roads * works.width + plan[roads]
