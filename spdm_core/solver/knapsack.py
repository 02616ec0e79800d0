"""Given the routes, the best repairs are a multiple-choice knapsack.

`load[road, level]` is the time spent on a road at each level. Both solvers choose one level a
road to minimise the total load within the budget.
"""

import math

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.problem.evaluation import chosen
from spdm_core.runtime.compiled import kernel, subkernel
from spdm_core.solver.presolve import PresolvedProblem

# The dynamic program gives up after this many partial plans, and keeps the best that it has. It
# takes the closest calls first, so what is left is negligible.
_MAX_STATES = 200_000


@kernel
def fill_greedily(
    load: Floats, costs: Floats, counts: Ints, roads: Ints, budget: float, levels: Ints
) -> tuple[float, float]:
    """Upgrade `levels` of `roads` in place, best saving per unit of money first.

    `budget` is the money still unspent. Returns the time saved, and the rate of the first
    upgrade that did not fit: the price of budget.
    """
    rates, heap = np.empty(len(roads) + 1), np.empty(len(roads) + 1, np.int64)
    size = np.int64(0)
    for road in roads:
        rate, _ = _best_upgrade(load, costs, counts, road, levels[road], math.inf)
        if rate > 0:
            size += 1
            rates[size], heap[size] = rate, road
    for hole in range(size // 2, 0, -1):
        _sink(rates, heap, size, hole)
    saved, price, top = 0.0, 0.0, np.int64(1)
    while size:
        road = heap[1]
        level = levels[road]
        rate, upgrade = _best_upgrade(load, costs, counts, road, level, budget)
        if rate >= rates[1]:
            budget -= costs[road, upgrade] - costs[road, level]
            saved += load[road, level] - load[road, upgrade]
            levels[road] = upgrade
            rate, _ = _best_upgrade(load, costs, counts, road, upgrade, math.inf)
        elif price == 0:
            price = rates[1]
        rates[1] = rate
        if rate <= 0:
            rates[1], heap[1] = rates[size], heap[size]
            size -= 1
        _sink(rates, heap, size, top)
    return saved, price


@subkernel
def _best_upgrade(
    load: Floats, costs: Floats, counts: Ints, road: int, level: int, budget: float
) -> tuple[float, int]:
    best_rate, best = 0.0, level
    for other in range(counts[road]):
        saving, extra = (
            load[road, level] - load[road, other],
            costs[road, other] - costs[road, level],
        )
        if saving > 0 and extra <= budget:
            rate = saving / extra if extra > 0 else math.inf
            if rate > best_rate:
                best_rate, best = rate, other
    return best_rate, best


@subkernel
def _sink(rates: Floats, heap: Ints, size: Whole, hole: Whole) -> None:
    rate, road = rates[hole], heap[hole]
    while 2 * hole <= size:
        child = 2 * hole
        if child < size and rates[child + 1] > rates[child]:
            child += 1
        if rates[child] <= rate:
            break
        rates[hole], heap[hole] = rates[child], heap[child]
        hole = child
    rates[hole], heap[hole] = rate, road


def greedy_levels(
    presolved: PresolvedProblem, load: Floats, start: Ints | None = None
) -> tuple[Ints, float]:
    """Spend what `start` leaves of the budget. Returns the levels and the price of budget."""
    levels = np.zeros(len(load), dtype=np.int64) if start is None else start.copy()
    left = presolved.budget - presolved.spent(levels)
    _, price = fill_greedily(
        load, presolved.costs, presolved.counts, presolved.repairable, left, levels
    )
    return levels, price


def exact_levels(presolved: PresolvedProblem, load: Floats) -> Ints:
    """Solve the knapsack by dynamic programming over the roads that its LP bound leaves open."""
    levels, price = greedy_levels(presolved, load)
    if not 0 < price < math.inf:
        return levels
    energy = np.where(presolved.real, load + price * presolved.costs, np.inf)
    regret = energy - energy.min(axis=1, keepdims=True)
    # A plan's load exceeds the LP bound by its regrets plus the price of its unspent money.
    allowance = chosen(regret, levels).sum() + price * (presolved.budget - presolved.spent(levels))
    best: Ints = regret.argmin(axis=1)
    shifts = presolved.costs - chosen(presolved.costs, best)[:, None]
    others = (regret <= allowance) & (np.arange(load.shape[1]) != best[:, None])
    # As in Pisinger's expanding core, the roads that move money at the least regret come first.
    rates = np.where(others, regret / np.maximum(abs(shifts), 1e-100), np.inf).min(axis=1)
    undecided = np.argsort(rates, kind="stable")[: others.any(axis=1).sum()]
    unspent = presolved.budget - presolved.spent(best)
    found = _expand(regret, shifts, undecided, rates, price, unspent, allowance, best)
    return best if found < allowance else levels


@kernel
def _expand(
    regret: Floats,
    shifts: Floats,
    roads: Ints,
    rates: Floats,
    price: float,
    money: float,
    allowance: float,
    levels: Ints,
) -> float:
    """Change `levels` to the best affordable plan within `allowance`, and return its excess.

    The front lists the partial plans that no other beats, from the one that leaves most money.
    """
    unspent, regrets = np.empty(_MAX_STATES + 1), np.empty(_MAX_STATES + 1)
    parents, changes = np.empty(_MAX_STATES + 1, np.int64), np.empty(_MAX_STATES + 1, np.int64)
    unspent[0], regrets[0], new, winner, width = money, 0.0, 1, 0, regret.shape[1]
    front = np.zeros(1, np.int64)
    for road in roads:
        # No later road moves money at less regret than this.
        before, rate = front, rates[road]
        for level in range(width):
            if level == levels[road] or regret[road, level] > allowance:
                continue
            merged, size, kept, moved, least = (
                np.empty(len(front) + len(before), np.int64),
                0,
                0,
                0,
                math.inf,
            )
            while kept + moved < len(merged) and new < _MAX_STATES:
                if moved < len(before):
                    parents[new], changes[new] = before[moved], road * width + level
                    unspent[new] = unspent[before[moved]] - shifts[road, level]
                    regrets[new] = regrets[before[moved]] + regret[road, level]
                if moved == len(before) or (
                    kept < len(front) and unspent[front[kept]] >= unspent[new]
                ):
                    state, kept = front[kept], kept + 1
                else:
                    state, moved = new, moved + 1
                left = unspent[state]
                excess = regrets[state] + price * left
                if (
                    excess < least
                    and regrets[state] + max(min(price, rate) * left, -rate * left) < allowance
                ):
                    merged[size], size, least, new = state, size + 1, excess, new + (state == new)
                    if left >= 0 and excess < allowance:
                        allowance, winner = excess, state
            front = merged[:size]
    while winner:
        levels[changes[winner] // width], winner = changes[winner] % width, parents[winner]
    return allowance
