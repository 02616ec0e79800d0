"""The E-step: each trip moves flow between its ways, as far as that lowers the free energy F.

A trip's *main way* leaves each node as most of its flow does. Any other entry closes a cycle with
it. Sending flow round those cycles converges far sooner than moving it between whole routes.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.runtime.compiled import inlined, kernel
from spdm_core.solver.tight.bushes import FLOOR, SURE, Bushes, Network, logit_of, margin

# Flows are whole multiples of this, so that single precision conserves them exactly.
_GRAIN = 2.0**-24
# A move is long enough once this little of its first slope is left.
_SLOPE_LEFT, _MOST_TRIALS = 0.3, 6
_NONE, _GIVE_UP = -1, 2


class _Work(NamedTuple):
    """Working memory for one trip. Entries and nodes count from the trip's first entry."""

    rows: Ints
    costs: Floats  # (entries, 2): the marginal cost, and its slope in the flow
    mains: Ints  # the entry by which most flow leaves a node, or else the cheapest
    ahead: Floats  # the cost of the main way from a node to the hub
    options: Floats  # (3, 2): each option's share and cost
    cycle: Ints  # the entries that a move changes, and whether each gains or loses
    signs: Floats
    trials: Floats  # (2, entries, 2): their `costs` at the amount accepted so far, and at the next


@kernel
def equilibrate(network: Network, bushes: Bushes, tolerance: float) -> int:
    """Make each move that may save this share of its trip's cost. Returns the entries moved."""
    bounds = bushes.starts[network.option_starts[::2]]
    size, moved = (bounds[1:] - bounds[:-1]).max(), 0
    whole, real = np.empty((3, size), np.int64), np.empty((2, size))
    costs, options, trials = np.empty((size, 2)), np.empty((3, 2)), np.empty((2, size, 2))
    work = _Work(whole[0], costs, whole[1], real[0], options, whole[2], real[1], trials)
    for trip, base in enumerate(bounds[:-1]):
        firsts = network.option_starts[2 * trip : 2 * trip + 3]
        options[_GIVE_UP, 0], options[_GIVE_UP, 1] = 1.0, network.penalty
        for option in range(2):
            share, cost = 0.0, 0.0 if firsts[option] < firsts[option + 1] else math.inf
            for leg in range(firsts[option], firsts[option + 1]):
                share, ahead = _find_mains(network, bushes, work, leg, base)
                cost += ahead
            options[option, 0], options[option, 1] = share, cost
            options[_GIVE_UP, 0] -= share
        main = int(options[:, 0].argmax())
        close = tolerance * min(options[main, 1], network.penalty)
        for option in range(3):
            if _matters(options[main, 1] - options[option, 1], options[option, 0], close):
                moved += _change_option(network, bushes, work, firsts, option, main)
        for leg in range(firsts[0], firsts[2]):
            moved += _change_ways(network, bushes, work, leg, base, close)
    return moved


@inlined
def _matters(saving: float, x: float, close: float) -> bool:
    return saving * (x + 10 * FLOOR) > close if saving > 0 else -saving * x > close


@inlined
def _find_mains(
    network: Network, bushes: Bushes, work: _Work, leg: int, base: int
) -> tuple[float, float]:
    """Fill `work` for one leg. Returns the share of the trip that takes it, and its main cost."""
    begin, end, x = bushes.starts[leg] - base, bushes.starts[leg + 1] - base, bushes.x
    mains, ahead, share, known, logit = work.mains, work.ahead, 0.0, 0.0, -math.inf
    for node in range(begin, end):
        mains[node], ahead[node], work.rows[node] = _NONE, math.inf, network.rows[leg]
    for entry in range(end - 1, begin - 1, -1):
        tail, head = begin + bushes.tails[base + entry], begin + bushes.heads[base + entry]
        if head <= entry:
            continue
        if x[base + entry] != known:
            known, logit = x[base + entry], logit_of(x[base + entry])
        cost, rise, _ = margin(network, bushes, network.rows[leg], base + entry, logit)
        work.costs[entry, 0] = cost
        work.costs[entry, 1] = rise / (known * (1 - SURE * known)) if rise else 0.0
        cost += ahead[head] if head < end else 0.0
        most = 0.0 if mains[tail] == _NONE else x[base + mains[tail]]
        if known > most or (known == most and cost < ahead[tail]):
            mains[tail], ahead[tail] = entry, cost
        share += known if tail == begin else 0.0
    return share, ahead[begin] if begin < end else math.inf


@inlined
def _change_option(
    network: Network, bushes: Bushes, work: _Work, firsts: Ints, option: int, main: int
) -> int:
    """Move flow between the main ways of two options. `firsts` are the options' first legs."""
    starts, count = bushes.starts, 0
    base, shares = starts[firsts[0]], work.options[:, 0]
    for each, sign in ((option, 1.0), (main, -1.0)):
        for leg in range(firsts[each], firsts[min(each + 1, _GIVE_UP)]):
            node = 0
            while node < starts[leg + 1] - starts[leg]:
                entry = work.mains[starts[leg] - base + node]
                work.cycle[count], work.signs[count] = entry, sign
                node, count = bushes.heads[base + entry], count + 1
    extra = network.penalty * ((option == _GIVE_UP) - (main == _GIVE_UP))
    shares[main] -= _move(network, bushes, work, base, count, extra, shares[option], shares[main])
    return count


@inlined
def _change_ways(
    network: Network, bushes: Bushes, work: _Work, leg: int, base: int, close: float
) -> int:
    """Weigh each of a leg's entries against the main way from the same node."""
    begin, size = bushes.starts[leg] - base, bushes.starts[leg + 1] - bushes.starts[leg]
    mains, ahead, heads, x, moved = work.mains, work.ahead, bushes.heads, bushes.x, 0
    for entry in range(begin, begin + size):
        one, other = np.int64(heads[base + entry]), np.int64(bushes.tails[base + entry])
        main = mains[begin + other]
        if one <= entry - begin or main in (entry, _NONE) or x[base + main] == 0:
            continue
        cost = work.costs[entry, 0] + (ahead[begin + one] if one < size else 0.0)
        if not _matters(ahead[begin + other] - cost, x[base + entry], close):
            continue
        work.cycle[0], work.signs[0], count = entry, 1.0, 1
        while one != other:
            step = mains[begin + min(one, other)]
            work.cycle[count], work.signs[count] = step, 1.0 if one < other else -1.0
            onward, count = np.int64(heads[base + step]), count + 1
            one, other = (onward, other) if one < other else (one, onward)
        _move(network, bushes, work, base, count, 0.0, np.float64(x[base + entry]), 1.0)
        moved += count
    return moved


@inlined
def _move(
    network: Network,
    bushes: Bushes,
    work: _Work,
    base: int,
    count: int,
    extra: float,
    side: float,
    main: float,
) -> float:
    """Send flow round the cycle, whichever way F falls. F is convex, so stop while it still does.

    The two ways carry at most `side` and `main`, and the first takes `extra` time. Returns the
    flow that has moved to it.
    """
    cycle, signs, trials, x = work.cycle, work.signs, work.trials, bushes.x
    slope, curvature, stride = extra, 0.0, 2 * side + 6 * FLOOR
    for place in range(count):
        entry, sign = cycle[place], signs[place]
        slope, curvature = slope + sign * work.costs[entry, 0], curvature + work.costs[entry, 1]
        side = min(side, x[base + entry]) if sign > 0 else side
        main = min(main, x[base + entry]) if sign < 0 else main
    way, most = (1.0, main) if slope < 0 else (-1.0, side)
    slope = slope_low = slope_high = way * slope
    low, high, amount, enough, spare = 0.0, math.inf, 0.0, _SLOPE_LEFT * slope, 0
    for _ in range(_MOST_TRIALS):
        # Newton's step, aimed a little short. A toll that has not begun gives it no warning.
        amount += min((enough / 4 - slope) / (curvature + 1e-300), 3 * amount + stride)
        if not low < amount < high:
            share = (enough / 4 - slope_low) / (slope_high - slope_low)
            amount = low + (high - low) * share * (0.5 if slope > 0 else 1.0)
        amount = np.floor(min(amount, most) / _GRAIN) * _GRAIN
        if not (amount > low and enough < 0):
            break
        slope, curvature, known, logit, steepness = way * extra, 0.0, 0.0, -math.inf, 0.0
        for place in range(count):
            entry, sign = cycle[place], way * signs[place]
            flow = x[base + entry] + sign * amount
            if flow != known:
                known, logit = flow, logit_of(flow)
                steepness = 1 / (flow * (1 - SURE * flow)) if flow else 0.0
            cost, rise, _ = margin(network, bushes, work.rows[entry], base + entry, logit)
            trials[spare, place, 0], trials[spare, place, 1] = cost, rise * steepness
            slope, curvature = slope + sign * cost, curvature + rise * steepness
        if slope > 0:
            high, slope_high = amount, slope
            continue
        low, slope_low, spare = amount, slope, 1 - spare
        if slope >= enough:
            break
    for place in range(count if low else 0):
        x[base + cycle[place]] += way * signs[place] * low
        for part in range(2):
            work.costs[cycle[place], part] = trials[1 - spare, place, part]
    return way * low
