"""From leanings or rough levels to an affordable plan that wastes nothing."""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.solver.knapsack import exact_levels, greedy_levels
from spdm_core.solver.reduced import Plan, ReducedProblem

_WORTH_ANOTHER_TURN = 1e-6


def without_unused(reduced: ReducedProblem, plan: Plan) -> Plan:
    """Drop repairs that shorten no route in use. The objective cannot rise."""
    while True:
        flows = reduced.flows(plan.routes)
        faster = (
            chosen(reduced.true_weights, plan.levels[reduced.edge_roads])
            < reduced.true_weights[:, 0]
        )
        helps = group_sums(reduced.edge_roads, flows * faster, len(plan.levels)) > 0
        idle = (plan.levels > 0) & ~helps
        if not idle.any():
            return plan
        levels = np.where(idle, 0, plan.levels)
        edges = idle[reduced.edge_roads]
        if (reduced.true_weights[edges] <= reduced.true_weights[edges, :1]).all():
            return replace(plan, levels=levels)
        # The repair had slowed an edge, so undoing it may open a better route.
        plan = reduced.plan(levels)


def spend_the_rest(reduced: ReducedProblem, plan: Plan) -> Plan:
    """Move idle and unspent money to the roads that the plan's own routes use."""
    plan = without_unused(reduced, plan)
    levels, _ = greedy_levels(reduced, reduced.load(reduced.flows(plan.routes)), plan.levels)
    if np.array_equal(levels, plan.levels):
        return plan
    topped_up = without_unused(reduced, reduced.plan(levels))
    return topped_up if topped_up.objective <= plan.objective else plan


def within_budget(reduced: ReducedProblem, levels: Ints, keenness: Floats) -> Ints:
    """Keep repairs in order of `keenness` until the money runs out."""
    order = np.argsort(-keenness, kind="stable")
    affordable = np.cumsum(chosen(reduced.costs, levels)[order]) <= reduced.budget
    kept = np.zeros_like(levels)
    kept[order[affordable]] = levels[order[affordable]]
    return kept


def round_plan(reduced: ReducedProblem, y: Floats, flows: Floats) -> Plan:
    """Take each road's likeliest level, surest first, then spend what is left along `flows`."""
    levels, sureness = np.zeros_like(reduced.counts), np.ones(len(reduced.counts))
    levels[reduced.repairable], sureness[reduced.repairable] = y.argmax(axis=1), y.max(axis=1)
    levels = within_budget(reduced, levels, sureness)
    levels, _ = greedy_levels(reduced, reduced.load(flows), levels)
    return spend_the_rest(reduced, reduced.plan(levels))


def polish(reduced: ReducedProblem, flows: Floats, halt: Ints) -> Plan:
    """Alternate the exact knapsack and re-routing, from `flows`, until neither gains."""
    best = reduced.plan(exact_levels(reduced, reduced.load(flows)))
    while not halt[0]:
        levels = exact_levels(reduced, reduced.load(reduced.flows(best.routes)))
        if np.array_equal(levels, best.levels):
            break
        plan = reduced.plan(levels)
        if plan.objective >= best.objective * (1 - _WORTH_ANOTHER_TURN):
            return min(best, plan, key=lambda each: each.objective)
        best = plan
    return best
