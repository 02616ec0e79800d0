"""Given a tree of routes to each hub, which branches to keep and what to buy for them.

At a price μ for money, a branch stays if the penalties that it spares cover its travel time and
μ times its repairs. That is settled from the leaves up, and μ is then moved to meet the budget.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.routing.routes import END, Routes, carried
from spdm_core.runtime.compiled import kernel, subkernel
from spdm_core.solver.presolve import PresolvedProblem, Roads

# The search for μ ends once this little of the budget is left, or μ is known this closely.
_UNSPENT = 0.002
_PRICE_PRECISION = 1.002
_FIRST_STRIDE = 1.03
# With money to spare the price falls for ever; this part of the first guess is as good as 0.
_FREE = 1e-6


class Pruned(NamedTuple):
    """An affordable plan for the trips that still travel. `objective` keeps to their routes."""

    levels: Ints
    travelling: Bools
    flows: Floats
    price: float
    objective: float


def first_price(presolved: PresolvedProblem) -> float:
    """Guess what the last unit of money is worth, from what the budget could save at most."""
    return (presolved.unrepaired.objective - presolved.ideal_objective) / (
        4 * presolved.budget or 1
    )


def price_for(presolved: PresolvedProblem, routes: Routes) -> float:
    """Return the price of money at which `routes` fit the budget."""
    return prune(presolved, routes, first_price(presolved)).price


def prune(presolved: PresolvedProblem, routes: Routes, price: float) -> Pruned:
    """Fit `routes` to the budget, starting from a guess at the `price` of money."""
    demands = presolved.trips.demands
    pruned = _prune(
        presolved.roads,
        routes,
        demands,
        presolved.penalty,
        presolved.budget,
        max(price, _FREE * first_price(presolved)),
    )
    return pruned._replace(objective=pruned.objective + presolved.constant)


class _Steps(NamedTuple):
    """One value a step; the last place is END's."""

    boarding: Floats  # the demand that sets out here
    wanting: Floats  # the demand whose route passes here
    others: Floats  # the other steps' demand on the same road
    time: Floats  # from here to the hub
    kept: Floats  # the demand that still passes
    worth: Floats  # the penalties that the branch spares, less its own time and repairs


@kernel
def _prune(
    roads: Roads, routes: Routes, demands: Floats, penalty: float, budget: float, price: float
) -> Pruned:
    size = len(routes.edges) + 1
    steps = _Steps(
        np.zeros(size),
        carried(routes, demands),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
    )
    for trip in range(len(demands)):
        steps.boarding[routes.firsts[trip]] += demands[trip]
    wanted = np.zeros(len(roads.counts))
    for step in range(size - 1):
        wanted[roads.edge_roads[routes.edges[step]]] += steps.wanting[step]
    for step in range(size - 1):
        others = wanted[roads.edge_roads[routes.edges[step]]] - steps.wanting[step]
        steps.others[step] = max(0.0, others)

    levels, flows = np.zeros(len(roads.counts), np.int64), np.zeros(len(roads.edge_roads))
    load = np.zeros(roads.costs.shape)
    low, high, stride, lowest = 0.0, math.inf, _FIRST_STRIDE, price / 1000
    while True:
        _keep_branches(roads, routes, steps, penalty, price, flows)
        spend, time = _buy(roads, flows, price, load, levels)
        if spend > budget:
            low = price
        elif spend >= budget * (1 - _UNSPENT) or price <= max(lowest, low * _PRICE_PRECISION):
            break
        else:
            high = price
        if low > 0 and high < math.inf:
            price = high if high <= low * _PRICE_PRECISION else math.sqrt(low * high)
        else:
            price = price * stride if low > 0 else max(lowest, price / stride)
            stride = min(stride * stride, 1e3)
    travelling = np.zeros(len(demands), np.bool_)
    for trip in range(len(demands)):
        first = routes.firsts[trip]
        travelling[trip] = first != END and steps.kept[first] > 0 and steps.time[first] < penalty
        if not travelling[trip]:
            time += demands[trip] * penalty
    return Pruned(levels, travelling, flows, price, time)


@subkernel
def _keep_branches(
    roads: Roads, routes: Routes, steps: _Steps, penalty: float, price: float, flows: Floats
) -> None:
    """Write the `flows` of the branches that pay. Hubs share a road's cost by their demand."""
    edge_roads, weights, costs, counts = roads
    _, edges, nexts = routes
    boarding, wanting, others, times, kept, worth = steps
    for step in range(len(edges)):
        edge = edges[step]
        road, time = edge_roads[edge], weights[edge, 0]
        least, per_head = time, price / (wanting[step] + others[step])
        for level in range(1, counts[road]):
            paid = weights[edge, level] + per_head * costs[road, level]
            if paid < least:
                least, time = paid, weights[edge, level]
        times[step] = time + times[nexts[step]]
        kept[step] = boarding[step] if times[step] < penalty else 0.0
        worth[step] = kept[step] * penalty
    for step in range(len(edges) - 1, -1, -1):
        demand, edge, onward = kept[step], edges[step], nexts[step]
        if demand == 0:
            continue
        road, least, per_head = edge_roads[edge], weights[edge, 0], price / (demand + others[step])
        for level in range(1, counts[road]):
            least = min(least, weights[edge, level] + per_head * costs[road, level])
        gain = worth[step] - demand * least
        if gain > demand * times[onward]:
            kept[onward] += demand
            worth[onward] += gain
        else:
            kept[step] = 0.0
    for edge in range(len(flows)):
        flows[edge] = 0.0
    for step in range(len(edges)):
        if nexts[step] != END and kept[nexts[step]] == 0:
            kept[step] = 0.0
        flows[edges[step]] += kept[step]


@subkernel
def _buy(
    roads: Roads, flows: Floats, price: float, load: Floats, levels: Ints
) -> tuple[float, float]:
    """Write each road's best level at `price`. Returns their cost, and the time spent on them."""
    edge_roads, weights, costs, counts = roads
    for edge in range(len(flows)):
        if flows[edge] > 0:
            for level in range(counts[edge_roads[edge]]):
                load[edge_roads[edge], level] += flows[edge] * weights[edge, level]
    spend = time = 0.0
    for road in range(len(levels)):
        best, least = 0, load[road, 0]
        if least > 0:
            for level in range(1, counts[road]):
                if load[road, level] + price * costs[road, level] < least:
                    best, least = level, load[road, level] + price * costs[road, level]
            spend, time = spend + costs[road, best], time + load[road, best]
            for level in range(counts[road]):
                load[road, level] = 0.0
        levels[road] = best
    return spend, time
