"""How cheap a link or a site that lost would have to be for the plan to choose it."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics import headings
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import Problem
from spdm_core.problem.result import Result
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.depots import least_plan
from spdm_core.solver.floor.cover import holding_floor
from spdm_core.solver.solving import solve
from spdm_core.wording import money

# Bisection on a log scale, down to this share of the price, ends within 5% of the answer.
_LEAST_SHARE, _STEPS, _WORK = 1 / 500, 7, 20
# A plan of more works than this loses about the same for each sum that is taken from it.
_MANY_WORKS, _TAKEN_SHARE = 40, 0.05


def losers(scenario: Scenario, result: Result) -> list[int]:
    """Return the links and sites that were on offer, and are not in a plan."""
    offered = np.intersect1d(scenario.candidates, scenario.damaged).tolist()
    return [r for r in offered if not result.actions[r] and r not in scenario.problem.forced]


def break_even_prices(
    scenario: Scenario, result: Result, cancel: threading.Event | None = None
) -> Iterator[tuple[int, float]]:
    """Plan again at lower prices, for each link or site that a plan leaves out.

    Args:
        scenario: what was planned for.
        result: its plan.
        cancel: set it from any thread to stop.

    Returns:
        For each, its road, and about the highest price at which it would be chosen; 0 if none.
    """
    problem, roads = scenario.problem, losers(scenario, result)
    plan = partial(solve, warm_start=result.actions, work_limit=_WORK, cancel=cancel)
    way = _by_slope if np.count_nonzero(result.actions) > _MANY_WORKS else _by_bisection
    for road, price in zip(roads, way(problem, result, roads, plan), strict=True):
        if cancel and cancel.is_set():
            return
        # Two figures, rounded down.
        unit = 10 ** math.floor(math.log10(price or 1) - 1)
        yield road, float(price // unit * unit)


def _priced(problem: Problem, road: int, price: float) -> Problem:
    costs = problem.costs.copy()
    costs[road, 1:] = price
    return replace(problem, costs=costs)


def _by_bisection(
    problem: Problem, result: Result, roads: list[int], plan: Callable[..., Result]
) -> Iterator[float]:
    def is_chosen(road: int, price: float) -> bool:
        again = plan(_priced(problem, road, price))
        is_gain = again.objective < result.objective * (1 - 1e-9)
        return bool(again.actions[road] and (is_gain or problem.floor))

    for road in roads:
        high = min(problem.costs[road, 1], problem.budget)
        low = _LEAST_SHARE * high * is_chosen(road, _LEAST_SHARE * high)
        for _ in range(_STEPS if low else 0):
            price = math.sqrt(low * high)
            low, high = (price, high) if is_chosen(road, price) else (low, price)
        yield low


def _by_slope(
    problem: Problem, result: Result, roads: list[int], plan: Callable[..., Result]
) -> Iterator[float]:
    """Divide what each would save if it were free by what the plan's last money saves."""
    forced = holding_floor(problem, result.actions)
    held = least_plan(problem := replace(problem, floor=None, announced={}, forced=forced))
    taken = min(_TAKEN_SHARE * result.spent, result.spent - chosen(problem.costs, held).sum())
    own = plan(problem) if roads else result
    less = plan(replace(problem, budget=result.spent - taken + 1e-6)) if roads else result
    taken = own.spent - less.spent
    for road in roads:
        start = own.actions.copy()
        start[road] = 1
        free = plan(_priced(problem, road, 0), warm_start=start, work_limit=0)
        gain, loss = own.objective - free.objective, less.objective - own.objective
        price = problem.budget - own.spent + (gain * taken / loss if loss > 0 else 0)
        yield min(price, problem.costs[road, 1]) if free.actions[road] and gain > 0 else 0


def break_even_table(scenario: Scenario, found: Iterable[tuple[int, float]]) -> pd.DataFrame:
    currency, names = scenario.catalogue.currency, scenario.network.labels
    rows = [
        {
            headings.LEFT_OUT: names[road],
            headings.COST: money(scenario.costs[road, 1], currency),
            headings.VERDICT: f"Chosen at about {money(price, currency)} or less"
            if price
            else "Not chosen at any useful price",
        }
        for road, price in found
    ]
    return pd.DataFrame(rows)
