"""From leanings or rough levels to an affordable plan that wastes nothing."""

import math
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.routing.router import Routes, Trips
from spdm_core.solver.knapsack import exact_levels, greedy_levels
from spdm_core.solver.reduced import Model, Plan


def without_unused(model: Model, plan: Plan) -> Plan:
    """Drop repairs that shorten no route in use. The objective cannot rise."""
    while True:
        flows = model.flows(plan.routes)
        faster = (
            chosen(model.true_weights, plan.levels[model.edge_roads]) < model.true_weights[:, 0]
        )
        helps = group_sums(model.edge_roads, flows * faster, len(plan.levels)) > 0
        idle = (plan.levels > 0) & ~helps
        if not idle.any():
            return plan
        levels = np.where(idle, 0, plan.levels)
        edges = idle[model.edge_roads]
        if (model.true_weights[edges] <= model.true_weights[edges, :1]).all():
            return replace(plan, levels=levels)
        # The repair had slowed an edge, so undoing it may open a better route.
        plan = model.plan(levels)


def spend_the_rest(model: Model, plan: Plan) -> Plan:
    """Move idle and unspent money to the roads that the plan's own routes use."""
    plan = without_unused(model, plan)
    levels, _ = greedy_levels(model, model.load(model.flows(plan.routes)), plan.levels)
    if np.array_equal(levels, plan.levels):
        return plan
    topped_up = without_unused(model, model.plan(levels))
    return topped_up if topped_up.objective <= plan.objective else plan


def within_budget(model: Model, levels: Ints, keenness: Floats) -> Ints:
    """Keep repairs in order of `keenness` until the money runs out."""
    order = np.argsort(-keenness, kind="stable")
    affordable = np.cumsum(chosen(model.costs, levels)[order]) <= model.budget
    kept = np.zeros_like(levels)
    kept[order[affordable]] = levels[order[affordable]]
    return kept


def round_plan(model: Model, y: Floats, flows: Floats) -> Plan:
    """Take each road's likeliest level, surest first, then spend what is left along `flows`."""
    levels, sureness = np.zeros_like(model.counts), np.ones(len(model.counts))
    levels[model.repairable], sureness[model.repairable] = y.argmax(axis=1), y.max(axis=1)
    levels = within_budget(model, levels, sureness)
    levels, _ = greedy_levels(model, model.load(flows), levels)
    return spend_the_rest(model, model.plan(levels))


def polish(model: Model, routes: Routes, trips: Trips, to_beat: float) -> Plan | None:
    """Alternate the exact knapsack and re-routing of `trips` until neither gains.

    Returns the plan if it beats `to_beat`, scored over the whole network.
    """
    best, levels = math.inf, model.unrepaired.levels
    while True:
        plan = model.plan(exact_levels(model, model.load(model.flows(routes))), trips)
        if plan.objective >= best * (1 - 1e-9):
            break
        best, levels, routes = plan.objective, plan.levels, plan.routes
    return model.plan(levels) if best < to_beat else None
