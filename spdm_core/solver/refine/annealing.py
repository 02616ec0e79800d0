"""Large neighbourhood search: remove some branches, reconnect them under perturbed costs, and
accept the change by simulated annealing.

A forest is worth its travel time and penalties under each road's best level at the price μ, plus
μ times the money spent. Money beyond the budget counts for more, and money left over for less.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints
from spdm_core.runtime.compiled import kernel, lean_subkernel
from spdm_core.runtime.random_numbers import below, salt, uniform
from spdm_core.solver.forest.builder import SearchState
from spdm_core.solver.forest.destroy import (
    clear_area,
    clear_road,
    detach_branch,
    drop_branch,
    list_unserved,
    pick_cell,
)
from spdm_core.solver.forest.forest import (
    CELLS,
    NO_EDGE,
    ROADS,
    Forest,
    Journal,
    SearchGraph,
    begin_change,
    cut,
    undo_change,
)
from spdm_core.solver.forest.reconnect import NO_ROAD, PerturbedCosts, reconnect

_ROUNDING = 1e-9
# The price is steered this many times in a run, and hardest once spending is off by this share.
_PRICES, _STEERING_REACH = 60, 0.02
# A move's own overhead, in nodes looked at.
_VISITS_A_MOVE = 20
# Each is taken from a uniform draw up to 2: the price is more often too low than too high, and
# about a third of the moves have no noise.
_PRICE_BIAS = 1.2
_NOISELESS = 0.7


class Operators(NamedTuple):
    """The chance of each destroy operator, and how the repair operator's costs are perturbed."""

    # The chance of each move. The rest of the time it detaches one branch, or adds an unserved one.
    clear_area: float = 0.35
    clear_road: float = 0.3
    drop_branch: float = 0.1
    largest_area: float = 30.0
    most_trees: float = 50.0
    # An outsider can take up the money that the others free, or give up what they need.
    outsider: float = 0.2
    # The chance of barring a road, the power of e on the price, and that on each road's cost.
    bar_road: float = 0.4
    price_spread: float = 0.7
    noise: float = 1.5
    # The chance that each branch then makes its best response to the others, at the true costs.
    best_response: float = 0.6
    # An unserved trip is added as if money were up to this many times cheaper.
    discount: float = 8.0


class AnnealingRun(NamedTuple):
    """`temperature` falls to 0, and the charge for missing the budget rises to `strictness`."""

    visits: int  # its length, in nodes looked at
    price: float
    budget: float
    temperature: float
    first_strictness: float
    strictness: float
    steering: float  # the most that the price's logarithm moves at a time, to meet the budget
    seed: int


@kernel
def anneal(
    state: SearchState,
    schedule: AnnealingRun,
    operators: Operators,
    to_beat: float,
    halt: Ints,
) -> tuple[NDArray[np.int32], float]:
    """Improve the forest by simulated annealing.

    Returns the exits of the best affordable forest on the way, if its travel time beat `to_beat`
    and the last forest's; otherwise none. Also returns the price that it was steered to.
    """
    np.random.seed(schedule.seed)  # noqa: NPY002
    graph, forest, journal, scratch, _ = state
    price, time, overspend = schedule.price, 0.0, 0.0
    reach = _STEERING_REACH * schedule.budget or 1.0
    record, at_record, kept = np.empty(len(forest.exits), np.int32), False, 0
    scratch.visits[0] = next_price = 0
    while scratch.visits[0] < schedule.visits and not halt[0]:
        if scratch.visits[0] >= next_price:
            next_price = scratch.visits[0] + max(len(forest.load), schedule.visits // _PRICES)
            price *= math.exp(schedule.steering * min(1.0, max(-1.0, overspend / reach)))
            time, spend = _totals(graph, forest, price)
            overspend = spend - schedule.budget
        begin_change(journal)
        _destroy_and_repair(state, price, operators)
        worse, dearer = _change(graph, forest, journal, price)
        scratch.visits[0] += _VISITS_A_MOVE
        progress = min(1.0, scratch.visits[0] / schedule.visits)
        strictness = (1 - progress) * schedule.first_strictness + progress * schedule.strictness
        surcharge = strictness * price * (abs(overspend + dearer) - abs(overspend))
        if worse + surcharge > -schedule.temperature * (1 - progress) * math.log(1 - uniform()):
            undo_change(forest, journal)
            continue
        time, overspend = time + worse - price * dearer, overspend + dearer
        if at_record and (overspend > 0 or time > to_beat):
            at_record, kept = False, len(record)
            _exits_before(forest, journal, record)
        if overspend <= 0 and time < to_beat * (1 - _ROUNDING):
            to_beat, at_record, kept = time * (1 + _ROUNDING / 2), True, 0
    return record[:kept], price


@lean_subkernel
def _destroy_and_repair(state: SearchState, price: float, operators: Operators) -> None:
    graph, forest, journal, scratch, detached = state
    cell = pick_cell(graph, forest)
    edge, barred, detached.size[0] = np.int64(forest.exits[cell]), np.int64(NO_ROAD), 0
    kind, area = uniform(), int(2 * (operators.largest_area / 2) ** uniform())
    trees = 1 + int(operators.most_trees * uniform())
    if edge == NO_EDGE:
        discounted = PerturbedCosts(
            price / operators.discount ** uniform(), operators.noise, salt(), barred
        )
        reconnect(
            graph, forest, journal, discounted, cell, 1 + operators.discount * uniform(), scratch
        )
        list_unserved(graph, forest, cell, area, detached)
    elif kind < operators.clear_area:
        clear_area(graph, forest, journal, cell, area, trees, detached)
    elif kind < operators.clear_area + operators.clear_road:
        clear_road(graph, forest, journal, edge, 1 + trees, detached)
    elif kind < operators.clear_area + operators.clear_road + operators.drop_branch:
        drop_branch(graph, forest, journal, cell, detached)
    else:
        detach_branch(graph, forest, journal, cell, detached)
    if uniform() < operators.outsider:
        detach_branch(graph, forest, journal, pick_cell(graph, forest), detached)
    if edge != NO_EDGE and uniform() < operators.bar_road:
        barred = graph.edge_roads[edge]

    perturbed = PerturbedCosts(
        price=price * math.exp(operators.price_spread * (2 * uniform() - _PRICE_BIAS)),
        noise=operators.noise * max(0.0, 2 * uniform() - _NOISELESS),
        salt=salt(),
        barred=barred,
    )
    cells, count = detached.cells, detached.size[0]
    for index in range(count):
        other = index + below(count - index)
        cells[index], cells[other] = cells[other], cells[index]
        reconnect(graph, forest, journal, perturbed, cells[index], 1.0, scratch)
    if count > 1 and uniform() < operators.best_response:
        exact = PerturbedCosts(price, 0.0, np.int64(0), np.int64(NO_ROAD))
        for index in range(count):
            node = cells[index] % (len(graph.starts) - 1)
            cut(graph, forest, journal, cells[index] - node, node)
            reconnect(graph, forest, journal, exact, cells[index], 1.0, scratch)


@lean_subkernel
def _totals(graph: SearchGraph, forest: Forest, price: float) -> tuple[float, float]:
    """Return the forest's travel time with penalties, and what it spends, at `price`."""
    time = spend = 0.0
    for road in range(len(forest.load)):
        energy, cost = _best_level(forest.load, road, graph.costs, road, price)
        time, spend = time + energy - price * cost, spend + cost
    for cell in forest.origins:
        time += (forest.exits[cell] == NO_EDGE) * forest.supply[cell] * graph.penalty
    return time, spend


@lean_subkernel
def _exits_before(forest: Forest, journal: Journal, exits: NDArray[np.int32]) -> None:
    for cell in range(len(exits)):
        exits[cell] = forest.exits[cell]
    for index in range(journal.counts[CELLS]):
        exits[journal.cells[index]] = journal.exits[index]


@lean_subkernel
def _change(
    graph: SearchGraph, forest: Forest, journal: Journal, price: float
) -> tuple[float, float]:
    """Return how much the journal's change adds to time + price · money, and to money."""
    worse = dearer = 0.0
    for index in range(journal.counts[ROADS]):
        road = journal.roads[index]
        before, spent = _best_level(journal.load, index, graph.costs, road, price)
        after, spend = _best_level(forest.load, road, graph.costs, road, price)
        worse, dearer = worse + after - before, dearer + spend - spent
    for index in range(journal.counts[CELLS]):
        cell = journal.cells[index]
        served = int(forest.exits[cell] != NO_EDGE) - int(journal.exits[index] != NO_EDGE)
        worse -= served * forest.supply[cell] * graph.penalty
    return worse, dearer


@lean_subkernel
def _best_level(
    load: Floats, row: int, costs: Floats, road: int, price: float
) -> tuple[float, float]:
    """Return a road's least load + price · cost, and that cost."""
    least, cost = load[row, 0], 0.0
    for level in range(1, load.shape[1]):
        energy = load[row, level] + price * costs[road, level]
        if energy < least:
            least, cost = energy, costs[road, level]
    return least, cost
