"""The neighbourhood: the edits to a priority list that the search tries."""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.routing.contraction import FIXED
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.runtime.compiled import lean_subkernel
from spdm_core.runtime.random_numbers import below, uniform
from spdm_core.scheduling.model.hub_graph import HubGraph
from spdm_core.scheduling.model.incremental_paths import NO_PAIR
from spdm_core.scheduling.model.memory import Heap
from spdm_core.scheduling.model.works import Works
from spdm_core.scheduling.search.horn import Tasks
from spdm_core.scheduling.search.priority_list import UNLISTED, Candidate, Current, Edit, list_once

DETOUR, CONNECT, SHIFT, SWITCH, DROP, ADD = range(6)
MOVES = 6

_LONGEST_DETOUR = 8
_LONGEST_RUN = 30
_NO_WORK = -1
# The ranges of the random factors on the price of a day, of money, and on one trip's demand.
_DAY_FACTORS = 0.3, 2.0
_MONEY_FACTORS = 0.01, 1.0
_DEMAND_FACTORS = 1.0, 30.0
_MOST_NOISE = 1.5
_POSTPONING_CHANCE = 0.25


class Users(NamedTuple):
    """For each road, who last gained by its work: one pair, and the demand of them all."""

    pairs: Ints
    demands: Floats


class PerturbedPrices(NamedTuple):
    """A route search's prices, in units of the objective, randomised to vary the routes."""

    time_price: float
    day_factor: float
    money_price: float
    noise: float  # a new work's price is raised by up to this share
    barred: Whole  # a work that may not be done


class RouteLabels(NamedTuple):
    """Working memory, one value a node."""

    epoch: Ints
    scanned: Ints  # how many links have been looked at, as a measure of work
    marks: Ints
    costs: Floats
    vias: Ints
    actions: Ints
    keys: Floats
    heap: Heap


@lean_subkernel
def note_users(works: Works, tasks: Tasks, count: Whole, users: Users) -> None:
    for task in range(count - 1, 0, -1):
        road = tasks.works[task] // works.width
        users.pairs[road], users.demands[road] = tasks.pairs[task], tasks.demands[task]
        if tasks.anchors[task] == task:
            tasks.demands[tasks.parents[task]] += tasks.demands[task]


@lean_subkernel
def propose(
    move: int,
    works: Works,
    graph: HubGraph,
    current: Current,
    users: Users,
    labels: RouteLabels,
    candidate: Candidate,
) -> Edit:
    """Return an edit of this kind, whose works are in `candidate.inserted`."""
    candidate.stamp[0] += 1
    if move == CONNECT:
        return _connect(works, graph, current, labels, candidate)
    if move == ADD or current.size[0] == 0:
        return _add(works, current, candidate)
    if move == DETOUR:
        return _detour(works, graph, current, users, labels, candidate)
    if move == SHIFT:
        return _shift(current, candidate)
    if move == SWITCH:
        return _switch(works, current, candidate)
    first, last = _pick_run(current, np.int64(_LONGEST_DETOUR))
    return Edit(first, last, first, np.int64(0))


@lean_subkernel
def _detour(
    works: Works,
    graph: HubGraph,
    current: Current,
    users: Users,
    labels: RouteLabels,
    candidate: Candidate,
) -> Edit:
    """Remove a run of works, and find their users other routes."""
    first, last = _pick_run(current, np.int64(_LONGEST_DETOUR))
    place = first
    if uniform() < _POSTPONING_CHANCE:
        place = min(current.size[0], first + _spread_up_to(current.size[0]))
    edit, previous = Edit(first, last, place, np.int64(0)), NO_PAIR
    barred = current.priority_list[first + below(int(last - first))]
    for index in range(first, last):
        road = current.priority_list[index] // works.width
        pair = users.pairs[road]
        if pair != NO_PAIR and pair != previous:
            demand = max(users.demands[road], graph.demands[pair])
            prices = _perturbed_prices(current, place, demand, barred)
            count = reroute(works, graph, current, edit, prices, pair, labels, candidate)
            edit, previous = Edit(first, last, place, count), pair
    return edit


@lean_subkernel
def _connect(
    works: Works, graph: HubGraph, current: Current, labels: RouteLabels, candidate: Candidate
) -> Edit:
    """Give some trip its best route at some place in the order."""
    pair, place = below(len(graph.origins)), below(current.size[0] + 1)
    demand = graph.demands[pair] * _between(_DEMAND_FACTORS)
    edit = Edit(place, place, place, np.int64(0))
    prices = _perturbed_prices(current, place, demand, np.int64(_NO_WORK))
    count = reroute(works, graph, current, edit, prices, pair, labels, candidate)
    return Edit(place, place, place, count)


@lean_subkernel
def _shift(current: Current, candidate: Candidate) -> Edit:
    """Move a run of works earlier or later."""
    first, last = _pick_run(current, np.int64(_LONGEST_RUN))
    for index in range(first, last):
        candidate.inserted[index - first] = current.priority_list[index]
    distance = _spread_up_to(current.size[0])
    place = max(0, first - distance) if below(2) else min(current.size[0], last + distance)
    return Edit(first, last, place, last - first)


@lean_subkernel
def _switch(works: Works, current: Current, candidate: Candidate) -> Edit:
    """Give a listed road another action."""
    place = below(current.size[0])
    road, action = divmod(current.priority_list[place], works.width)
    other = 1 + (action + below(max(1, works.width - 2))) % (works.width - 1)
    candidate.inserted[0] = road * works.width + other
    return Edit(place, place, place, np.int64(works.costs[candidate.inserted[0]] < math.inf))


@lean_subkernel
def _add(works: Works, current: Current, candidate: Candidate) -> Edit:
    """Insert a random work, perhaps in place of another."""
    work, place = below(len(works.costs)), below(current.size[0] + 1)
    for _ in range(len(works.costs)):
        if works.costs[work] < math.inf:
            break
        work = (work + 1) % len(works.costs)
    candidate.inserted[0] = work
    replaces = below(2) if current.places[work // works.width] == UNLISTED else 0
    return Edit(place, place + replaces, place, np.int64(works.costs[work] < math.inf))


@lean_subkernel
def _perturbed_prices(
    current: Current, place: Whole, demand: float, barred: Whole
) -> PerturbedPrices:
    return PerturbedPrices(
        time_price=max(demand * current.days_left[place], 1e-200),
        day_factor=_between(_DAY_FACTORS),
        money_price=current.money_price[0] * _between(_MONEY_FACTORS),
        noise=_MOST_NOISE * uniform(),
        barred=barred,
    )


@lean_subkernel
def _pick_run(current: Current, longest: Whole) -> tuple[Whole, Whole]:
    first = below(current.size[0])
    return first, min(current.size[0], first + _spread_up_to(longest))


@lean_subkernel
def _spread_up_to(most: Whole) -> Whole:
    """Return a whole number from 1 to `most`, more often a small one."""
    return np.int64(math.pow(most + 1.0, uniform()))


@lean_subkernel
def _between(limits: tuple[float, float]) -> float:
    return limits[0] * math.pow(limits[1] / limits[0], uniform())


@lean_subkernel
def reroute(
    works: Works,
    graph: HubGraph,
    current: Current,
    edit: Edit,
    prices: PerturbedPrices,
    pair: int,
    labels: RouteLabels,
    candidate: Candidate,
) -> Whole:
    """Add to the `edit` the works that the pair's cheapest route lacks. Returns their new number.

    A work from earlier in the list is free, and a later one costs what it takes to move it here.
    """
    epoch, scanned, marks, costs, vias, actions, keys, heap = labels
    weights, width = graph.weights, works.width
    origin, hub = graph.origins[pair], graph.pair_hubs[pair]
    day_price = current.day_prices[edit.place]
    epoch[0] += 1
    marks[origin], costs[origin], keys[1], heap[1], size = epoch[0], 0.0, 0.0, origin, ONE
    while size and heap[1] != hub:
        here, node = keys[1], np.int64(heap[1])
        drop_least(keys, heap, size)
        size -= ONE
        if here > costs[node]:
            continue
        scanned[0] += graph.leaving_starts[node + 1] - graph.leaving_starts[node]
        for index in range(graph.leaving_starts[node], graph.leaving_starts[node + 1]):
            link = graph.leaving[index]
            head, road = graph.heads[link], graph.link_roads[link]
            known = costs[head] if marks[head] == epoch[0] else math.inf
            if known <= here:
                continue
            least, best = prices.time_price * weights[link, 0], 0
            place = UNLISTED if road == FIXED else current.places[road]
            if place != UNLISTED and not edit.first <= place < edit.last:
                work = current.priority_list[place]
                cost = prices.time_price * weights[link, work - road * width]
                if place >= edit.place and candidate.stamps[road] != candidate.stamp[0]:
                    dearer = day_price - current.day_prices[place]
                    cost += prices.day_factor * dearer * works.days[work]
                if cost < least:
                    least, best = cost, work - road * width if place >= edit.place else 0
            elif road != FIXED:
                noise_factor = 1 + prices.noise * uniform()
                for action in range(1, width):
                    work = road * width + action
                    if works.costs[work] == math.inf or work == prices.barred:
                        continue
                    cost = prices.time_price * weights[link, action]
                    if candidate.stamps[road] != candidate.stamp[0]:
                        days = prices.day_factor * day_price * works.days[work]
                        cost += noise_factor * (days + prices.money_price * works.costs[work])
                    if cost < least:
                        least, best = cost, action
            if here + least < known:
                marks[head], costs[head] = epoch[0], here + least
                vias[head], actions[head] = link, best
                size += ONE
                push(keys, heap, size, here + least, head)
    count, node = edit.inserted, hub if size else origin
    while node != origin:
        if actions[node]:
            work = graph.link_roads[vias[node]] * width + actions[node]
            count = list_once(candidate, candidate.inserted, count, work, width)
        node = graph.tails[vias[node]]
    return count
