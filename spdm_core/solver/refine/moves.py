"""The search's kernel: take a few trips out, put them back at a jittered price, and anneal.

A set of routes is worth the time they take under the best repairs that the budget buys for them.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.routing.router import Graph, GuidedTrips, Routes, search_trip
from spdm_core.routing.search import Pricing, Roads, Tree, trace
from spdm_core.runtime.compiled import kernel, subkernel, with_room
from spdm_core.solver.knapsack import fill_greedily

_MOST_MOVED = 24


class Town(NamedTuple):
    """The problem. The search bars a road by hiding its levels, so `roads.counts` is its own."""

    graph: Graph
    roads: Roads
    trips: GuidedTrips
    penalty: float
    budget: float


class _Traffic(NamedTuple):
    load: Floats
    users: Ints  # how many route steps lie on each road
    in_use: Ints  # the roads with users, in the first in_use[-1] places
    places: Ints  # each road's place in in_use


@kernel
def anneal(
    town: Town,
    start: Routes,
    hints: Routes,
    price: float,
    heat: float,
    moves: int,
    seed: int,
    tree: Tree,
    halt: Ints,
) -> Routes:
    """Return `start` after `moves` moves, cooling from `heat` to 0. `hints` are routes to try."""
    np.random.seed(seed)  # noqa: NPY002 (Numba keeps this state for each thread)
    roads, trips = town.roads, town.trips
    count, road_count = len(trips.origins), len(roads.counts)
    traffic = _Traffic(
        np.zeros(roads.costs.shape),
        np.zeros(road_count, np.int64),
        np.zeros(road_count + 1, np.int64),
        np.zeros(road_count, np.int64),
    )
    routes, top = _compacted(start)
    for trip in range(count):
        _carry(town, traffic, routes, trip, 1.0)
    levels = np.zeros(road_count, np.int64)
    value, critical = _value(town, traffic, routes, levels, price, math.inf)
    members, old = np.empty(count, np.int64), np.empty((count, 2), np.int64)
    for move in range(moves):
        if halt[0]:
            break
        if 2 * top > len(routes.edges):
            routes, top = _compacted(routes)
        hinted = _chance(0.2)
        size, shared = _choose(roads, hints if hinted else routes, members)
        for trip in members[:size]:
            old[trip, 0], old[trip, 1] = routes.starts[trip], routes.lengths[trip]
            _carry(town, traffic, routes, trip, -1.0)

        # First a disturbed insertion, then perhaps each trip's calm reply to the others.
        barred = shared >= 0 and not hinted and _chance(0.3)
        centre = critical if critical < 4 * price and _chance(0.5) else price
        for turn in range(2 if size > 1 and _chance(0.6) else 1):
            spread = 0.15 if turn else 0.7
            jittered = centre * math.exp(spread * (2 * _uniform() - 1.2))
            noise = 0.0 if turn or _chance(0.5) else 0.6 * _uniform()
            for trip in members[:size]:
                if turn:
                    _carry(town, traffic, routes, trip, -1.0)
                edges = with_room(routes.edges, top + len(tree.marks))
                routes = Routes(routes.starts, routes.lengths, edges)
                if hinted and not turn:
                    length = hints.lengths[trip]
                    for step in range(length):
                        edges[top + step] = hints.edges[hints.starts[trip] + step]
                else:
                    kept = roads.counts[shared]
                    pricing = Pricing(
                        traffic.load,
                        jittered,
                        trips.demands[trip],
                        0.0,
                        noise,
                        int(_uniform() * 2**30),
                    )
                    if barred and not turn:
                        roads.counts[shared] = 1
                    search_trip(town.graph, roads, pricing, trips, trip, town.penalty, tree)
                    roads.counts[shared] = kept
                    length = trace(tree, trips.origins[trip], trips.destinations[trip], edges, top)
                routes.starts[trip], routes.lengths[trip] = top, length
                top += length
                _carry(town, traffic, routes, trip, 1.0)

        if _unchanged(routes, old, members[:size]):
            continue
        ceiling = value - heat * (1 - move / moves) * math.log(1 - _uniform())
        trial, trial_critical = _value(town, traffic, routes, levels, critical, ceiling)
        if trial <= ceiling:
            value, critical = trial, trial_critical
            continue
        for trip in members[:size]:
            _carry(town, traffic, routes, trip, -1.0)
            routes.starts[trip], routes.lengths[trip] = old[trip, 0], old[trip, 1]
            _carry(town, traffic, routes, trip, 1.0)
    return _compacted(routes)[0]


@subkernel
def _choose(roads: Roads, routes: Routes, members: Ints) -> tuple[int, int]:
    """Fill `members` with trips in random order. Returns their number, and a road they share."""
    count, size, shared = len(members), 0, -1
    trip = _below(count)
    if routes.lengths[trip] and _chance(0.7):
        for _ in range(8):
            edge = routes.edges[routes.starts[trip] + _below(routes.lengths[trip])]
            if roads.counts[roads.edge_roads[edge]] > 1:
                shared = roads.edge_roads[edge]
                break
    for other in range(count):
        first = routes.starts[other]
        joins = shared < 0
        for step in range(first, first if joins else first + routes.lengths[other]):
            joins |= roads.edge_roads[routes.edges[step]] == shared
        if joins:
            members[size] = other
            size += 1
    wanted = min(size, 1 + int(4 * _uniform()) if shared < 0 else 2 + int(_MOST_MOVED * _uniform()))
    for index in range(wanted):
        other = index + _below(size - index)
        members[index], members[other] = members[other], members[index]
    # An outsider can take up the money that the others free, or give up what they need.
    if wanted < count and _chance(0.5):
        members[wanted] = _below(count)
        new = True
        for index in range(wanted):
            new &= members[index] != members[wanted]
        wanted += new
    return wanted, shared


@subkernel
def _value(
    town: Town, traffic: _Traffic, routes: Routes, levels: Ints, price: float, ceiling: float
) -> tuple[float, float]:
    """Return the routes' worth and its price of budget, or `inf` if it is surely over `ceiling`."""
    load, (_, _, costs, counts) = traffic.load, town.roads
    in_use = traffic.in_use[: traffic.in_use[-1]]
    value = 0.0
    for trip in range(len(routes.lengths)):
        if routes.lengths[trip] == 0:
            value += town.trips.demands[trip] * town.penalty
    bound = value - price * town.budget
    for road in in_use:
        least, levels[road] = load[road, 0], 0
        for level in range(1, counts[road]):
            least = min(least, load[road, level] + price * costs[road, level])
        bound += least
    if bound > ceiling:
        return math.inf, price
    _, price = fill_greedily(load, costs, counts, in_use, town.budget, levels)
    for road in in_use:
        value += load[road, levels[road]]
    return value, min(price, 1e100)


@subkernel
def _carry(town: Town, traffic: _Traffic, routes: Routes, trip: int, sign: float) -> None:
    """Put a trip on its route, or with a `sign` of −1 take it off."""
    load, users, in_use, places = traffic
    edge_roads, weights, _, counts = town.roads
    demand, edges = sign * town.trips.demands[trip], routes.edges
    for step in range(routes.starts[trip], routes.starts[trip] + routes.lengths[trip]):
        edge = edges[step]
        road = edge_roads[edge]
        if users[road] == 0:
            in_use[in_use[-1]], places[road] = road, in_use[-1]
            in_use[-1] += 1
        users[road] += int(sign)
        for level in range(counts[road]):
            load[road, level] = (
                load[road, level] + demand * weights[edge, level] if users[road] else 0.0
            )
        if users[road] == 0:
            in_use[-1] -= 1
            last = in_use[in_use[-1]]
            in_use[places[road]], places[last] = last, places[road]


@subkernel
def _unchanged(routes: Routes, old: Ints, members: Ints) -> bool:
    for trip in members:
        if routes.lengths[trip] != old[trip, 1]:
            return False
        for step in range(old[trip, 1]):
            if routes.edges[routes.starts[trip] + step] != routes.edges[old[trip, 0] + step]:
                return False
    return True


@subkernel
def _compacted(routes: Routes) -> tuple[Routes, int]:
    """Copy the routes to the front of a roomy array, and say where they end."""
    total = 0
    for length in routes.lengths:
        total += length
    starts, lengths = np.empty(len(routes.starts), np.int64), np.empty(len(routes.starts), np.int64)
    edges, top = np.empty(max(8 * total, 1 << 16), np.int64), 0
    for trip in range(len(starts)):
        starts[trip], lengths[trip] = top, routes.lengths[trip]
        for step in range(routes.lengths[trip]):
            edges[top + step] = routes.edges[routes.starts[trip] + step]
        top += routes.lengths[trip]
    return Routes(starts, lengths, edges), top


@subkernel
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002


@subkernel
def _chance(probability: float) -> bool:
    return _uniform() < probability


@subkernel
def _below(count: int) -> int:
    return int(_uniform() * count)
