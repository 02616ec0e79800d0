"""From y or rough levels to an affordable plan that wastes nothing."""

import hashlib
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.solver.knapsack import exact_levels, greedy_levels
from spdm_core.solver.presolve import Plan, PresolvedProblem

# While y is undecided, a route may need a road that is seldom bought. So low thresholds do best
# early, and a half does best at the end.
THRESHOLDS = 0.03, 0.15, 0.5
_WORTH_ANOTHER_TURN = 1e-6


class Rounder:
    """Rounds the relaxation's y: buy what is above a threshold, route, and solve one knapsack.

    Attributes:
        effort: the estimated seconds for one rounding.
    """

    def __init__(self, presolved: PresolvedProblem) -> None:
        self._presolved, self.effort = presolved, presolved.rounding_effort
        self._seen: set[bytes] = set()

    def of_usage(self, usage: Floats, threshold: float) -> Plan | None:
        """Return the plan, or None if the same upgrades have been rounded before."""
        presolved = self._presolved
        wanted = (usage >= threshold) & presolved.real[:, 1:]
        levels = (wanted * np.arange(1, wanted.shape[1] + 1)).max(axis=1, initial=0)
        key = hashlib.blake2b(levels.tobytes(), digest_size=16).digest()
        if key in self._seen:
            return None
        self._seen.add(key)
        return self.of_flows(presolved.flows(presolved.plan(levels).routes))

    def of_flows(self, flows: Floats) -> Plan:
        presolved = self._presolved
        return presolved.plan(exact_levels(presolved, presolved.load(flows)))


def rounded(presolved: PresolvedProblem, bought: Floats) -> Plan:
    """Buy what is likelier than not, and the next likeliest while the money lasts. Then route the
    trips, and solve one knapsack on those routes.
    """
    order = np.argsort(-bought, axis=None, kind="stable")
    costs = np.diff(presolved.costs, axis=1) * presolved.real[:, 1:]
    too_dear = bought.ravel()[order][np.cumsum(costs.ravel()[order]) > presolved.budget]
    threshold = min(0.5, np.nextafter(too_dear.max(initial=0), 1))
    plan = Rounder(presolved).of_usage(bought, threshold)
    assert plan
    return plan


def without_unused(presolved: PresolvedProblem, plan: Plan) -> Plan:
    """Drop repairs that shorten no route in use. The objective cannot rise."""
    while True:
        flows = presolved.flows(plan.routes)
        faster = (
            chosen(presolved.true_weights, plan.levels[presolved.edge_roads])
            < presolved.true_weights[:, 0]
        )
        helps = group_sums(presolved.edge_roads, flows * faster, len(plan.levels)) > 0
        idle = (plan.levels > 0) & ~helps
        if not idle.any():
            return plan
        levels = np.where(idle, 0, plan.levels)
        edges = idle[presolved.edge_roads]
        if (presolved.true_weights[edges] <= presolved.true_weights[edges, :1]).all():
            return replace(plan, levels=levels)
        # The repair had slowed an edge, so undoing it may open a better route.
        plan = presolved.plan(levels)


def spend_the_rest(presolved: PresolvedProblem, plan: Plan) -> Plan:
    """Move idle and unspent money to the roads that the plan's own routes use."""
    plan = without_unused(presolved, plan)
    levels, _ = greedy_levels(presolved, presolved.load(presolved.flows(plan.routes)), plan.levels)
    if np.array_equal(levels, plan.levels):
        return plan
    topped_up = without_unused(presolved, presolved.plan(levels))
    return topped_up if topped_up.objective <= plan.objective else plan


def within_budget(presolved: PresolvedProblem, levels: Ints, priority: Floats) -> Ints:
    """Keep repairs in order of `priority` until the money runs out."""
    order = np.argsort(-priority, kind="stable")
    affordable = np.cumsum(chosen(presolved.costs, levels)[order]) <= presolved.budget
    kept = np.zeros_like(levels)
    kept[order[affordable]] = levels[order[affordable]]
    return kept


def round_plan(presolved: PresolvedProblem, y: Floats, flows: Floats) -> Plan:
    """Take each road's likeliest level, surest first, then spend what is left along `flows`."""
    levels, confidence = np.zeros_like(presolved.counts), np.ones(len(presolved.counts))
    levels[presolved.repairable], confidence[presolved.repairable] = y.argmax(axis=1), y.max(axis=1)
    levels = within_budget(presolved, levels, confidence)
    levels, _ = greedy_levels(presolved, presolved.load(flows), levels)
    return spend_the_rest(presolved, presolved.plan(levels))


def polish(presolved: PresolvedProblem, flows: Floats, halt: Ints) -> Plan:
    """Alternate the exact knapsack and re-routing, from `flows`, until neither gains."""
    best = presolved.plan(exact_levels(presolved, presolved.load(flows)))
    while not halt[0]:
        levels = exact_levels(presolved, presolved.load(presolved.flows(best.routes)))
        if np.array_equal(levels, best.levels):
            break
        plan = presolved.plan(levels)
        if plan.objective >= best.objective * (1 - _WORTH_ANOTHER_TURN):
            return min(best, plan, key=lambda each: each.objective)
        best = plan
    return best
