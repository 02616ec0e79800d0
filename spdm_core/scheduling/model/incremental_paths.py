"""Incremental shortest paths: each node's time to one hub, updated as works end one by one.

A repair is followed only as far as it shortens routes, so a whole schedule costs a few searches.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.runtime.compiled import inlined, kernel, lean_subkernel
from spdm_core.scheduling.model.hub_graph import HubGraph
from spdm_core.scheduling.model.memory import Heap, zeroed

NO_PAIR = -1
NEVER_HALT = np.zeros(1, np.int64)
# The kinds of step that kernels count, as a measure of their work.
NODES_RESET, NODES_SETTLED = range(2)


class HubTimes(NamedTuple):
    """Working memory. Times are at most the graph's cap, which means cut off."""

    weights: Floats  # each link's, as it is now
    times: Floats
    vias: Ints  # the link by which a changed node is left
    pairs: Ints  # the pair that sets out from each node
    changed: Ints  # the nodes that the latest work changed
    earlier: Floats  # a changed node's time before that
    spare: Floats
    steps: Ints  # how many of each kind have been taken
    keys: Floats
    heap: Heap


def new_hub_times(graph: HubGraph) -> HubTimes:
    nodes, room = len(graph.arriving_starts) - 1, 2 * len(graph.tails) + 3
    weights, pairs = graph.weights[:, 0].copy(), np.full(nodes, NO_PAIR)
    return zeroed(HubTimes, nodes, weights=weights, pairs=pairs, steps=2, keys=room, heap=room)


@inlined
def begin_hub(graph: HubGraph, hub_times: HubTimes, hub: int) -> None:
    """Start on day 0."""
    hub_times.steps[NODES_RESET] += len(hub_times.times)
    for pair in range(graph.pair_starts[hub], graph.pair_starts[hub + 1]):
        hub_times.pairs[graph.origins[pair]] = pair
    if hub < len(graph.unrepaired):
        for node in range(len(hub_times.times)):
            hub_times.times[node] = graph.unrepaired[hub, node]
    else:
        _search_afresh(graph, hub_times, hub)


@lean_subkernel
def end_hub(graph: HubGraph, hub_times: HubTimes, hub: int, done: Ints) -> None:
    """Undo the works that were `done`, ready for the next hub."""
    for pair in range(graph.pair_starts[hub], graph.pair_starts[hub + 1]):
        hub_times.pairs[graph.origins[pair]] = NO_PAIR
    for work in done:
        road = work // graph.weights.shape[1]
        for index in range(graph.road_starts[road], graph.road_starts[road + 1]):
            link = graph.road_links[index]
            hub_times.weights[link] = graph.weights[link, 0]


@inlined
def carry_out(graph: HubGraph, hub_times: HubTimes, hub: int, work: int) -> Whole:
    """Finish a work. Returns how many nodes it lists in `hub_times.changed`."""
    road, action = divmod(work, graph.weights.shape[1])
    times, size, slower = hub_times.times, np.uint64(0), False
    for index in range(graph.road_starts[road], graph.road_starts[road + 1]):
        link = graph.road_links[index]
        slower |= graph.weights[link, action] > hub_times.weights[link]
        hub_times.weights[link] = graph.weights[link, action]
    if slower:
        return _search_afresh(graph, hub_times, hub)
    for index in range(graph.road_starts[road], graph.road_starts[road + 1]):
        link = graph.road_links[index]
        time = times[graph.heads[link]] + hub_times.weights[link]
        if time < times[graph.tails[link]]:
            size += ONE
            push(hub_times.keys, hub_times.heap, size, time, link)
    return _spread(graph, hub_times, size) if size else np.int64(0)


@lean_subkernel
def _spread(graph: HubGraph, hub_times: HubTimes, size: np.uint64) -> Whole:
    """Settle the tails of the links in the heap, and whatever they bring nearer."""
    starts, tails = graph.arriving_starts, graph.tails
    weights, times, vias, _, changed, earlier, _, steps, keys, heap = hub_times
    count = np.int64(0)
    while size:
        time, via = keys[1], heap[1]
        drop_least(keys, heap, size)
        size -= ONE
        node = np.uint64(tails[via])
        if time >= times[node]:
            continue
        changed[count], earlier[node], times[node], vias[node] = node, times[node], time, via
        count += 1
        for link in range(np.uint64(starts[node]), np.uint64(starts[node + ONE])):
            if time + weights[link] < times[np.uint64(tails[link])]:
                size += ONE
                push(keys, heap, size, time + weights[link], link)
    steps[NODES_SETTLED] += count
    return count


@lean_subkernel
def _search_afresh(graph: HubGraph, hub_times: HubTimes, hub: int) -> Whole:
    """List every node but the hub as changed."""
    times, earlier, goal = hub_times.times, hub_times.earlier, graph.hubs[hub]
    kept = hub_times.spare
    for node in range(len(times)):
        kept[node], times[node] = times[node], graph.cap
    times[goal], size = 0.0, np.uint64(0)
    for link in range(graph.arriving_starts[goal], graph.arriving_starts[goal + 1]):
        size += ONE
        push(hub_times.keys, hub_times.heap, size, hub_times.weights[link], link)
    _spread(graph, hub_times, size)
    count = np.int64(0)
    for node in range(len(times)):
        if node != goal:
            hub_times.changed[count], earlier[node] = node, kept[node]
            count += 1
    return count


@lean_subkernel
def score(
    graph: HubGraph,
    hub_times: HubTimes,
    done: Ints,
    ends: Floats,
    horizon: float,
    gains: Floats,
    halt: Ints,
) -> float:
    """Return the objective summed to the `horizon`; `inf` once `halt[0]` is set.

    `gains` gets what each work that is `done` takes off the daily objective.
    """
    count = 0
    for place in range(len(done)):
        gains[place] = 0.0
        count += ends[place] < horizon
    times, earlier, demands = hub_times.times, hub_times.earlier, graph.demands
    lasting = 0.0
    for hub in range(len(graph.hubs)):
        if halt[0]:
            return math.inf
        begin_hub(graph, hub_times, hub)
        for place in range(count):
            for index in range(carry_out(graph, hub_times, hub, done[place])):
                node = hub_times.changed[index]
                pair = hub_times.pairs[node]
                if pair != NO_PAIR and demands[pair] > 0 and earlier[node] != times[node]:
                    gains[place] += demands[pair] * (earlier[node] - times[node])
        for pair in range(graph.pair_starts[hub], graph.pair_starts[hub + 1]):
            if demands[pair] > 0:
                lasting += demands[pair] * times[graph.origins[pair]]
        end_hub(graph, hub_times, hub, done)
    total = lasting * horizon
    for place in range(count):
        total += gains[place] * ends[place]
    return max(0.0, total) if abs(total) < math.inf else math.inf


score_from_python = kernel(score)
