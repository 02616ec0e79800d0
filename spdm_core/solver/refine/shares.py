"""The Lagrangian lower bound, as a game of sharing costs.

Each step up a road's levels is an *upgrade*, worth price × its extra cost. Split that among the
trips in any shares that sum to 1, and let each trip take its shortest route, paying its share of
the upgrades that it uses. Whatever the price and the shares,

    Σ demand · (route time + shares paid) − price · budget

is a lower bound: an affordable plan's own routes would pay at most price · budget in all. The
bound rises as shares move to the trips that use an upgrade most.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.routing.router import Graph, GuidedTrips, search_trip
from spdm_core.routing.search import Pricing, Roads, Tree, trace
from spdm_core.runtime.compiled import kernel, subkernel, with_room

_FORGOTTEN = 1e-5
# The part of an upgrade's common share that passes to its users in one round.
_CLAIMED = 0.5


class Shares(NamedTuple):
    """A trip's share of upgrade u is common[u] · its demand, plus its own entry if it has one."""

    common: Floats  # one value a (road, level), flattened
    starts: Ints
    upgrades: Ints
    own: Floats


class Branch(NamedTuple):
    """The plans whose levels lie from `lowest` to `highest`."""

    lowest: Ints
    highest: Ints


class Choices(NamedTuple):
    """Routes for a run of trips, with the level that each step was paid at."""

    lengths: Ints
    edges: Ints
    levels: Ints


def even_shares(upgrade_count: int, demands: Floats) -> Shares:
    """Split every upgrade among all trips by demand."""
    common = np.full(upgrade_count, 1 / demands.sum())
    return Shares(common, np.zeros(len(demands) + 1, np.int64), np.zeros(0, np.int64), np.zeros(0))


@kernel
def route_at_shares(
    graph: Graph,
    roads: Roads,
    trips: GuidedTrips,
    penalty: float,
    tree: Tree,
    repairable: Ints,
    branch: Branch,
    shares: Shares,
    price: float,
    span: tuple[int, int],
    halt: Ints,
) -> tuple[float, Choices]:
    """Route the trips in range(*span). Returns Σ demand · cost, or NaN once `halt[0]` is set."""
    width = roads.costs.shape[1]
    tolls = np.empty(roads.costs.shape)
    _reset_tolls(tolls, roads.costs, branch, shares.common, price, repairable)
    pricing = Pricing(tolls, 0.0, 1.0, 0.0, 0.0, 0)
    lengths = np.empty(span[1] - span[0], np.int64)
    edges, levels, touched = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.int64)
    value, top = 0.0, np.int64(0)
    for trip in range(span[0], span[1]):
        if halt[0]:
            value = math.nan
            break
        first, count = shares.starts[trip], shares.starts[trip + 1] - shares.starts[trip]
        touched = with_room(touched, count)
        for index in range(count):
            road, step = divmod(shares.upgrades[first + index], width)
            touched[index] = road
            if step > branch.lowest[road]:
                extra = price * (roads.costs[road, step] - roads.costs[road, step - 1])
                for level in range(step, width):
                    tolls[road, level] += extra * shares.own[first + index] / trips.demands[trip]
        time = search_trip(graph, roads, pricing, trips, trip, penalty, tree)
        value += trips.demands[trip] * min(time, penalty)
        room = top + len(tree.marks)
        edges, levels = with_room(edges, room), with_room(levels, room)
        length = trace(tree, trips.origins[trip], trips.destinations[trip], edges, top)
        for step in range(top, top + length):
            road, least = roads.edge_roads[edges[step]], math.inf
            levels[step] = 0
            for level in range(roads.counts[road] if roads.counts[road] > 1 else 0):
                paid = tolls[road, level] + roads.weights[edges[step], level]
                if paid < least:
                    levels[step], least = level, paid
        lengths[trip - span[0]] = length
        top += length
        _reset_tolls(tolls, roads.costs, branch, shares.common, price, touched[:count])
    return value, Choices(lengths, edges[:top], levels[:top])


@subkernel
def _reset_tolls(
    tolls: Floats, costs: Floats, branch: Branch, common: Floats, price: float, roads: Ints
) -> None:
    """Set what a trip with no share of its own pays at each level of `roads`."""
    width, (lowest, highest) = costs.shape[1], branch
    for road in roads:
        toll = 0.0
        for level in range(width):
            if level > lowest[road]:
                extra = costs[road, level] - costs[road, level - 1]
                toll += price * extra * common[road * width + level]
            tolls[road, level] = toll if lowest[road] <= level <= highest[road] else math.inf


@kernel
def move_shares(
    roads: Roads,
    demands: Floats,
    lowest: Ints,
    shares: Shares,
    choices: Choices,
    rate: float,
    welcome: float,
    usage: Floats,
) -> Shares:
    """Grow each user's share by the factor 1 + `rate`, and scale every upgrade's back to 1.

    A newcomer grows as if it held its part of `welcome`. `usage` gets the share of each upgrade
    that was paid: the relaxation's y.
    """
    width, size = roads.costs.shape[1], len(shares.common)
    room = len(shares.own) + len(choices.edges) * (width - 1)
    upgrades, own, used = np.empty(room, np.int64), np.empty(room), np.empty(room, np.bool_)
    starts = np.zeros(len(demands) + 1, np.int64)
    position, flow, totals = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
    top = step = 0
    for trip in range(len(demands)):
        for _ in range(choices.lengths[trip]):
            road = roads.edge_roads[choices.edges[step]]
            for level in range(lowest[road] + 1, choices.levels[step] + 1):
                upgrade = road * width + level
                if position[upgrade] <= starts[trip]:
                    upgrades[top], own[top], used[top] = upgrade, 0.0, True
                    flow[upgrade] += demands[trip]
                    top += 1
                    position[upgrade] = top
            step += 1
        for entry in range(shares.starts[trip], shares.starts[trip + 1]):
            upgrade = shares.upgrades[entry]
            if position[upgrade] > starts[trip]:
                own[position[upgrade] - 1] = shares.own[entry]
            elif shares.own[entry] > _FORGOTTEN:
                upgrades[top], own[top], used[top] = upgrade, shares.own[entry], False
                top += 1
        starts[trip + 1] = top
    all_demand = 0.0
    for demand in demands:
        all_demand += demand
    for upgrade in range(size):
        usage[upgrade] = 0.0
    for trip in range(len(demands)):
        for entry in range(starts[trip], starts[trip + 1]):
            upgrade = upgrades[entry]
            if used[entry]:
                usage[upgrade] += own[entry] + shares.common[upgrade] * demands[trip]
                part = demands[trip] / flow[upgrade]
                share = own[entry] + _CLAIMED * shares.common[upgrade] * all_demand * part
                own[entry] = share + rate * max(share, welcome * part)
            totals[upgrade] += own[entry]
    common = np.empty(size)
    for upgrade in range(size):
        common[upgrade] = shares.common[upgrade]
        if totals[upgrade] > 0:
            common[upgrade] *= 1 - _CLAIMED if flow[upgrade] > 0 else 1.0
            totals[upgrade] += common[upgrade] * all_demand
            common[upgrade] /= totals[upgrade]
            # Denormal numbers are slow.
            if common[upgrade] * all_demand < 1e-12:
                common[upgrade] = 0.0
        else:
            common[upgrade] = 1 / all_demand
    for entry in range(top):
        own[entry] /= totals[upgrades[entry]]
    return Shares(common, starts, upgrades[:top], own[:top])
