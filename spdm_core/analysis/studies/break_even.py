"""How cheap a link or a site that lost would have to be for the plan to choose it."""

import math
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics import headings
from spdm_core.problem.result import Result
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import solve
from spdm_core.wording import money

# Bisection on a log scale, down to this share of the price, ends within 5% of the answer.
_LEAST_SHARE, _STEPS, _WORK = 1 / 500, 7, 20
# Past this many roads to choose from, only those of two plans are.
_MANY_ROADS = 200


def losers(scenario: Scenario, result: Result) -> list[int]:
    """Return the links and sites that were on offer, and are not in a plan."""
    offered = np.intersect1d(scenario.candidates, scenario.damaged).tolist()
    return [r for r in offered if not result.actions[r] and r not in scenario.problem.forced]


def break_even_prices(
    scenario: Scenario, result: Result, cancel: threading.Event | None = None
) -> Iterator[tuple[int, float | None]]:
    """Plan again at lower prices, for each link or site that a plan leaves out.

    Args:
        scenario: what was planned for.
        result: its plan.
        cancel: set it from any thread to stop.

    Returns:
        For each, its road, and the highest price at which it was chosen, or None.
    """
    for road in losers(scenario, result):
        price = _break_even(scenario, result, road, cancel)
        if cancel and cancel.is_set():
            return
        yield road, price


def _break_even(
    scenario: Scenario, result: Result, road: int, cancel: threading.Event | None
) -> float | None:
    problem, barred = scenario.problem, list[int]()

    def planned(price: float) -> Result | None:
        costs = problem.costs.copy()
        costs[road, 1:] = price
        cheaper = replace(problem, costs=costs)
        again = solve(
            cheaper, barred=barred, warm_start=result.actions, work_limit=_WORK, cancel=cancel
        )
        is_gain = again.objective < result.objective * (1 - 1e-9) or problem.floor
        return again if again.actions[road] and is_gain else None

    if not (free := planned(0)):
        return None
    if len(others := np.setdiff1d(scenario.damaged, list(problem.forced))) > _MANY_ROADS:
        barred += others[(free.actions + result.actions)[others] == 0].tolist()
    high = min(problem.costs[road, 1], problem.budget)
    low, best = _LEAST_SHARE * high, 0.0
    for _ in range(_STEPS):
        if planned(price := math.sqrt(low * high)):
            low = best = price
        else:
            high = price
    # Two figures, rounded down.
    unit = 10 ** math.floor(math.log10(best or 1) - 1)
    return float(best // unit * unit)


def break_even_table(scenario: Scenario, found: Iterable[tuple[int, float | None]]) -> pd.DataFrame:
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
