"""The kernels of path-based gradient projection: add quickest paths, then shift flow among them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.congestion.delay import Delays, time_and_slope
from spdm_core.congestion.quickest import Trees, grow, is_reached
from spdm_core.routing.search import Arcs
from spdm_core.runtime.compiled import inlined, kernel, lean_subkernel, subkernel, with_room

# A path must be this much quicker than a trip's others to be new, and not one of them again.
_ROUNDING = 1 - 1e-13
_MOST_SWEEPS = 40


class Demand(NamedTuple):
    """Trips by their common end: those from `starts[g]` to `starts[g + 1]` share `roots[g]`."""

    roots: Ints
    starts: Ints
    goals: Ints
    amounts: Floats
    penalties: Floats


class Paths(NamedTuple):
    """Trip m has the paths from `firsts[m]` to `firsts[m + 1]`. One with no edge is giving up."""

    firsts: Ints
    starts: Ints  # where each path begins in `edges`
    edges: NDArray[np.uint32]
    flows: Floats


class Loads(NamedTuple):
    """Each edge's flow, its time at that flow, and the derivative of that time."""

    flows: Floats
    times: Floats
    slopes: Floats


@inlined
def _add_flow(delays: Delays, loads: Loads, edge: int, flow: float) -> None:
    loads.flows[edge] += flow
    loads.times[edge], loads.slopes[edge] = time_and_slope(delays, edge, loads.flows[edge])


@inlined
def _path_time(paths: Paths, path: Whole, times: Floats, penalty: float) -> float:
    start, end = np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])
    total = penalty if start == end else 0.0
    for step in range(start, end):
        total += times[paths.edges[step]]
    return total


@kernel
def load(delays: Delays, paths: Paths, loads: Loads) -> bool:
    """Set `loads` from the paths that are open. Returns whether all that carry flow are."""
    loads.flows[:] = 0
    all_open = True
    for path in range(len(paths.flows)):
        if paths.flows[path] == 0:
            continue
        if _path_time(paths, path, delays.weights, 0.0) == np.inf:
            all_open = False
            continue
        for step in range(np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])):
            loads.flows[paths.edges[step]] += paths.flows[path]
    for edge in range(len(loads.flows)):
        _add_flow(delays, loads, edge, 0.0)
    return all_open


@kernel
def add_quickest(
    arcs: Arcs,
    demand: Demand,
    delays: Delays,
    old: Paths,
    loads: Loads,
    trees: Trees,
    least: Floats,
) -> tuple[Paths, float, int]:
    """Return the paths in use with each trip's quickest, the excess time, and the nodes searched.

    Flow that has no open path takes the quickest at once. `least` gets each trip's least time.
    The weights of `arcs` must be `loads.times` itself.
    """
    room = len(old.flows) + len(least)
    firsts, starts = np.zeros(len(least) + 1, np.int64), np.zeros(room + 1, np.int64)
    nodes = len(trees.distances)
    edges, flows = np.empty(len(old.edges) + nodes, np.uint32), np.zeros(room)
    unguided, excess, visits, count = np.zeros(nodes), 0.0, 0, 0
    lane = lanes = 0
    for group in range(len(demand.roots)):
        if lane == lanes:
            lanes, reached = grow(arcs, demand.roots[group:], unguided, trees)
            lane, visits = 0, visits + reached
        root = demand.roots[group]
        for trip in range(demand.starts[group], demand.starts[group + 1]):
            own = old.starts[old.firsts[trip + 1]] - old.starts[old.firsts[trip]]
            if starts[count] + own + nodes > len(edges):
                edges = with_room(edges, starts[count] + own + nodes)
            new = Paths(firsts, starts, edges, flows)
            excess += _renew_trip(demand, delays, old, new, loads, trees, least, root, lane, trip)
            count = firsts[trip + 1]
        lane += 1
    return Paths(firsts, starts[: count + 1], edges[: starts[count]], flows[:count]), excess, visits


@inlined
def _renew_trip(
    demand: Demand,
    delays: Delays,
    old: Paths,
    new: Paths,
    loads: Loads,
    trees: Trees,
    least: Floats,
    root: int,
    lane: int,
    trip: int,
) -> float:
    """Write one trip's paths into `new`, and return its excess time."""
    goal, penalty, count = demand.goals[trip], demand.penalties[trip], new.firsts[trip]
    reached = is_reached(trees.first, goal) and trees.distances[goal, lane] < penalty
    least[trip] = trees.distances[goal, lane] if reached else penalty
    unplaced = demand.amounts[trip] if old.firsts[trip] == old.firsts[trip + 1] else 0.0
    quickest, quickest_time, excess = count, np.inf, 0.0
    for path in range(old.firsts[trip], old.firsts[trip + 1]):
        if old.flows[path] == 0:
            continue
        start, end = np.uint64(old.starts[path]), np.uint64(old.starts[path + 1])
        time, top = penalty if start == end else 0.0, np.uint64(new.starts[count])
        for step in range(start, end):
            new.edges[top] = old.edges[step]
            time += loads.times[old.edges[step]]
            top += np.uint64(1)
        if time == np.inf:
            unplaced += old.flows[path]
            continue
        excess += old.flows[path] * (time - least[trip])
        if time < quickest_time:
            quickest, quickest_time = count, time
        new.starts[count + 1], new.flows[count] = top, old.flows[path]
        count += 1
    if demand.amounts[trip] > 0 and least[trip] < quickest_time * _ROUNDING:
        node, place = goal if reached else root, new.starts[count]
        while node != root:
            edge = np.uint32(trees.via_arcs[np.uint64(node), np.uint64(lane)])
            new.edges[place], node = edge, trees.tails[edge]
            place += 1
        new.starts[count + 1], quickest = place, count
        count += 1
    if unplaced > 0 and quickest < count:
        new.flows[quickest] += unplaced
        for place in range(new.starts[quickest], new.starts[quickest + 1]):
            _add_flow(delays, loads, new.edges[place], unplaced)
    new.firsts[trip + 1] = count
    return excess


@kernel
def equilibrate(demand: Demand, delays: Delays, paths: Paths, loads: Loads, share: float) -> int:
    """Shift flow among each trip's paths until the excess time is `share` of what it was.

    Returns how many steps of paths it looked at.
    """
    trips, parts = _differing_parts(paths, len(loads.flows))
    signs, target, steps = np.zeros(len(loads.flows), np.int8), 0.0, 0
    busy = np.empty(len(trips), np.int64)
    for sweep in range(_MOST_SWEEPS):
        excess, count = 0.0, 0
        small = target / max(1, len(trips))
        for index in range(len(trips)):
            own = _shift(delays, parts, index, demand.penalties[trips[index]], loads, signs, small)
            excess += own
            if own > small:
                busy[count] = index
                count += 1
        steps += len(parts.edges)
        if sweep == 0:
            target = share * excess
        if excess <= target:
            break
        # Most of the excess is in a few trips, which are worth several more turns.
        small = target / len(trips)
        for _ in range(4):
            still = 0
            for index in busy[:count]:
                steps += 3 * (
                    parts.starts[parts.firsts[index + 1]] - parts.starts[parts.firsts[index]]
                )
                penalty = demand.penalties[trips[index]]
                if _shift(delays, parts, index, penalty, loads, signs, small) > small:
                    busy[still] = index
                    still += 1
            count = still
    for index in range(len(trips)):
        for offset in range(parts.firsts[index + 1] - parts.firsts[index]):
            paths.flows[paths.firsts[trips[index]] + offset] = parts.flows[
                parts.firsts[index] + offset
            ]
    return steps


@subkernel
def _differing_parts(paths: Paths, edge_count: int) -> tuple[Ints, Paths]:
    """Return the trips that have a choice, and their paths without the edges that all share."""
    trips, firsts = np.empty(len(paths.firsts), np.int64), np.zeros(len(paths.firsts), np.int64)
    starts, flows = np.zeros(len(paths.starts), np.int64), np.empty(len(paths.flows))
    edges, uses = np.empty(len(paths.edges), np.uint32), np.zeros(edge_count, np.int64)
    kept = count = top = 0
    for trip in range(len(paths.firsts) - 1):
        first, last = paths.firsts[trip], paths.firsts[trip + 1]
        if last - first < 2:
            continue
        for step in range(paths.starts[first], paths.starts[last]):
            uses[paths.edges[step]] += 1
        for path in range(first, last):
            for step in range(paths.starts[path], paths.starts[path + 1]):
                if uses[paths.edges[step]] < last - first:
                    edges[top] = paths.edges[step]
                    top += 1
            starts[count + 1], flows[count] = top, paths.flows[path]
            count += 1
        for step in range(paths.starts[first], paths.starts[last]):
            uses[paths.edges[step]] = 0
        trips[kept], firsts[kept + 1] = trip, count
        kept += 1
    return trips[:kept], Paths(firsts, starts, edges[:top], flows)


@inlined
def _shift(
    delays: Delays,
    paths: Paths,
    trip: Whole,
    penalty: float,
    loads: Loads,
    signs: NDArray[np.int8],
    small: float,
) -> float:
    """Move flow from a trip's slowest path in use to its quickest. Returns its earlier excess."""
    best = worst = paths.firsts[trip]
    best_time, worst_time, total, amount = np.inf, -np.inf, 0.0, 0.0
    for path in range(paths.firsts[trip], paths.firsts[trip + 1]):
        time, flow = _path_time(paths, path, loads.times, penalty), paths.flows[path]
        total, amount = total + flow * time, amount + flow
        if time < best_time:
            best, best_time = path, time
        if time > worst_time and flow > 0:
            worst, worst_time = path, time
    excess = total - amount * best_time
    if excess > small and worst_time > best_time:
        _newton_step(delays, paths, worst, best, worst_time - best_time, loads, signs)
    return excess


@lean_subkernel
def _newton_step(
    delays: Delays,
    paths: Paths,
    source: Whole,
    target: Whole,
    difference: float,
    loads: Loads,
    signs: NDArray[np.int8],
) -> None:
    """Move the flow that would make two paths equally quick, over the edges where they differ."""
    for path, sign in ((source, -1), (target, 1)):
        for step in range(np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])):
            signs[paths.edges[step]] += sign
    slope = 1e-300
    for path in (source, target):
        for step in range(np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])):
            if signs[paths.edges[step]]:
                slope += loads.slopes[paths.edges[step]]
    moved, change = 0.0, min(paths.flows[source], difference / slope)
    left = difference
    for _ in range(60):
        moved += change
        for path in (source, target):
            for step in range(np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])):
                edge = paths.edges[step]
                if signs[edge]:
                    before = loads.times[edge]
                    _add_flow(delays, loads, edge, signs[edge] * change)
                    left -= signs[edge] * (loads.times[edge] - before)
        # An empty road has no slope, so the step can overshoot by far.
        if left >= -0.9 * difference:
            break
        change = -moved / 2
    paths.flows[source] -= moved
    paths.flows[target] += moved
    for path in (source, target):
        for step in range(np.uint64(paths.starts[path]), np.uint64(paths.starts[path + 1])):
            signs[paths.edges[step]] = 0
