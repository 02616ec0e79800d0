"""What protection returns at each budget, and the plan that spends only what pays.

The solver saves travel time within a budget, and knows nothing of repairs or of money left over.
So its plans for a range of budgets are topped up, pruned, and judged by their appraisal.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spdm_core import wording
from spdm_core.analysis.metrics.appraisal import (
    Appraisal,
    appraise,
    benefit_of,
    hazard_bills,
    protection_of,
)
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import BUDGET_SLACK, Problem
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.depots import least_plan
from spdm_core.solver.floor.cover import holding_floor
from spdm_core.solver.solving import solve

THIS_PLAN, WHAT_PAYS = "this plan", "only what pays"
# The budgets that are tried, as multiples of the scenario's.
_BUDGETS = 0.01, 0.03, 0.1, 0.25, 0.5, 2.0
_WORK = 150
_CLEAR_GAIN = 0.005
_PLANS_PRUNED, _PRUNING_ROUNDS = 2, 4
# A plan of up to this many roads is also pruned road by road.
_FEW_ROADS = 30


class Option(NamedTuple):
    """A plan for some budget, with its appraisal, and a name if it is a special one."""

    budget: float
    worth: Appraisal
    name: str = ""


def options_for(outcome: Outcome, cancel: threading.Event | None = None) -> Iterator[Option]:
    """Yield the plan itself, one for each other budget, and last the best that the budget allows.

    That last one has the greatest net benefit that was found, and may spend nothing.
    """
    scenario, own = outcome.scenario, appraise(outcome.scenario, outcome.result.actions)
    yield Option(scenario.money, own, THIS_PLAN)
    plans, problem, least = [own.actions], _in_money(scenario), least_plan(scenario.problem)
    committed = float(chosen(problem.costs, least).sum())
    for budget in (wording.three_figures(share * scenario.money) for share in _BUDGETS):
        if not committed <= budget <= scenario.cost_of_everything:
            continue
        priced = replace(problem, budget=budget)
        plan = solve(priced, work_limit=_WORK, cancel=cancel).actions
        if cancel and cancel.is_set():
            return
        worth = appraise(scenario, _topped_up(scenario, plan, budget))
        if worth.cost:
            yield Option(budget, worth)
        if budget <= scenario.money:
            plans.append(plan)
    if problem.floor:
        scenario = replace(scenario, forced=holding_floor(problem, own.actions))
        least = least_plan(scenario.problem)
        plans = [plan for plan in plans if (plan == least)[least > 0].all()]
    best = appraise(outcome.scenario, _best_of(scenario, plans, least, cancel).actions)
    if not (cancel and cancel.is_set()):
        yield Option(best.cost, best, WHAT_PAYS)


def is_improvement(options: Sequence[Option]) -> bool:
    """Return whether the last of `options_for` has a clearly greater net benefit than the plan."""
    own, best = options[0].worth, options[-1].worth
    return best.net_benefit > own.net_benefit + _CLEAR_GAIN * abs(own.net_benefit)


def advice(options: Sequence[Option]) -> str:
    """Say what spending only what pays would mean, given all that `options_for` yields."""
    best = options[-1].worth
    currency = best.scenario.catalogue.currency
    if not best.cost:
        return "No works were found that pay at these values, so on money alone, build nothing."
    if not is_improvement(options):
        return "No plan was found within this budget that has a clearly greater net benefit."
    cost, benefit = (wording.money(amount, currency) for amount in (best.cost, best.benefit))
    roads = wording.counted(int(np.count_nonzero(best.actions)), "road")
    return f"Spending only what pays means {cost} on {roads}, for a benefit of {benefit}."


def _in_money(scenario: Scenario) -> Problem:
    """Return the problem in which being cut off weighs about what the valuation says."""
    values, problem = protection_of(scenario).valuation, scenario.problem
    penalty = problem.cutoff_penalty
    if values.cut_off_day_value and values.second_value:
        usual = scenario.intact_seconds[np.isfinite(scenario.intact_seconds)].max(initial=0)
        penalty = usual + values.cut_off_day_value * values.closure_days / values.second_value
    return replace(problem, cutoff_penalty=penalty, demands=scenario.trips.people)


def _best_of(
    scenario: Scenario, plans: list[Ints], least: Ints, cancel: threading.Event | None
) -> Appraisal:
    """Prune the most promising `plans`. `least` holds only the forced works."""
    ranked = sorted(plans, key=lambda plan: -_judged(scenario, plan).net_benefit)
    # The plan itself may hold one good package among many bad ones.
    starts = {plan.tobytes(): plan for plan in (*ranked[:_PLANS_PRUNED], plans[0])}
    found = [_judged(scenario, least), *(_pruned(scenario, p, cancel) for p in starts.values())]
    return max(found, key=lambda worth: worth.net_benefit)


def _pruned(scenario: Scenario, plan: Ints, cancel: threading.Event | None) -> Appraisal:
    """Drop packages, the worst first, and change single roads, while the net benefit grows."""
    best, is_free = _judged(scenario, plan), ~np.isin(np.arange(len(plan)), list(scenario.forced))
    for _ in range(_PRUNING_ROUNDS):
        before, packages = best, packages_of(own_plan(scenario, plan))
        moves = [(p.roads[is_free[p.roads]], 0) for p in reversed(packages)]
        if len(roads := np.flatnonzero(plan * is_free)) <= _FEW_ROADS:
            moves += [(road, a) for road in roads[:, None] for a in range(scenario.costs.shape[1])]
        for changed, action in moves:
            if cancel and cancel.is_set():
                return best
            trial = plan.copy()
            trial[changed] = action
            worth = _judged(scenario, trial)
            is_affordable = worth.cost <= scenario.money * (1 + BUDGET_SLACK)
            if is_affordable and worth.net_benefit > best.net_benefit:
                plan, best = trial, worth
        if best is before:
            break
    return best


def _judged(scenario: Scenario, plan: Ints) -> Appraisal:
    return appraise(scenario, _topped_up(scenario, plan, scenario.money))


def _topped_up(scenario: Scenario, plan: Ints, budget: float) -> Ints:
    """Spend what is left of `budget` on roads whose avoided repairs alone repay their works."""
    gains, costs = _gains_from_repairs(scenario), scenario.costs
    gains[list(scenario.forced)] = 0
    actions, plan = gains.argmax(axis=1), plan.copy()
    roads = np.flatnonzero((actions > 0) & (plan[: len(actions)] == 0))
    prices, left = costs[roads, actions[roads]], budget - chosen(scenario.problem.costs, plan).sum()
    for row in np.argsort(prices / gains[roads, actions[roads]], kind="stable").tolist():
        if prices[row] <= left:
            plan[roads[row]], left = actions[roads[row]], left - prices[row]
    return plan


def _gains_from_repairs(scenario: Scenario) -> Floats:
    """Return (roads, 1 + actions): today's value of the repairs avoided, less the cost."""
    protection, yearly = protection_of(scenario), np.zeros(scenario.costs.shape)
    for chance, bills in zip(protection.chances, hazard_bills(scenario), strict=True):
        yearly += chance * protection.valuation.repair_share * (bills[:, :1] - bills)
    return benefit_of(scenario, 1) * yearly - scenario.costs
