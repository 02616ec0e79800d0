"""The one shortest-path kernel: A*, with repairable roads priced only as they are reached."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.runtime.compiled import kernel, subkernel

UNPRICED = -1
# exp(-12) changes no route, and skipping it saves most exponentials.
_NEGLIGIBLE = 12.0


class Arcs(NamedTuple):
    """Edges grouped by the node that a search leaves from."""

    starts: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    edges: NDArray[np.uint32]
    roads: NDArray[np.int32]  # UNPRICED where `weights` is final
    weights: Floats  # the least that the edge can cost


class Roads(NamedTuple):
    """Each road's actions, cheapest first, and what they do to its edges."""

    edge_roads: Ints
    weights: Floats
    costs: Floats
    counts: Ints


class Pricing(NamedTuple):
    """What `demand` pays to use a road that already carries `load[road, action]` of time."""

    load: Floats
    price: float
    demand: float
    temperature: float
    noise: float
    salt: int


class Tree(NamedTuple):
    """A search's working memory and its answer. One thread uses it at a time."""

    distances: Floats
    via_nodes: NDArray[np.uint32]
    via_edges: NDArray[np.uint32]
    marks: Ints  # epoch: reached; epoch + 1: settled
    wanted: Ints
    heap_keys: Floats
    heap_nodes: NDArray[np.uint32]
    epoch: Ints
    fence: Floats  # all inf between searches: a guide that shuts out every node


def new_tree(node_count: int, edge_count: int) -> Tree:
    """Allocate working memory for searches on a graph of this size."""
    return Tree(
        np.zeros(node_count),
        np.zeros(node_count, np.uint32),
        np.zeros(node_count, np.uint32),
        np.zeros(node_count, np.int64),
        np.zeros(node_count, np.int64),
        np.zeros(edge_count + 3),
        np.zeros(edge_count + 3, np.uint32),
        np.zeros(1, np.int64),
        np.full(node_count, np.inf),
    )


@kernel
def search(
    arcs: Arcs,
    roads: Roads,
    pricing: Pricing,
    source: int,
    goals: Ints,
    guide: Floats,
    limit: float,
    tree: Tree,
) -> None:
    """Settle nodes until all `goals` are, or until distance + `guide` reaches `limit`.

    With no goals it settles every node within the limit. A priced edge costs
    (g(load + demand·w) − g(load)) / demand, where g is the soft minimum over the road's actions
    of load + price·cost: the free energy of annealed EM, and a plain minimum at temperature 0.
    """
    starts, targets, arc_edges, arc_roads, least = arcs
    _, weights, costs, counts = roads
    load, price, demand, temperature, noise, salt = pricing
    distances, via_nodes, via_edges, marks, wanted, keys, heap, epoch, _ = tree
    epoch[0] += 2
    reached, settled = epoch[0], epoch[0] + 1
    waiting = 0
    for goal in goals:
        waiting += wanted[goal] != reached
        wanted[goal] = reached
    per_demand = 1.0 / demand
    distances[source], marks[source] = 0.0, reached
    keys[1], heap[1] = guide[source], source
    # Unsigned indices spare the heap a test for negative ones on every access.
    one = size = np.uint64(1)
    while size and keys[1] < limit:
        node = heap[1]
        last_key, last_node = keys[size], heap[size]
        keys[size] = math.inf
        size -= one
        hole = one
        while hole + hole <= size:
            child = hole + hole
            child += np.uint64(keys[child + one] < keys[child])
            if keys[child] >= last_key:
                break
            keys[hole], heap[hole] = keys[child], heap[child]
            hole = child
        keys[hole], heap[hole] = last_key, last_node
        if marks[node] == settled:
            continue
        marks[node] = settled
        if wanted[node] == reached:
            waiting -= 1
            if waiting == 0:
                return
        here = distances[node]
        for arc in range(starts[node], starts[node + one]):
            target, weight = targets[arc], least[arc]
            mark = marks[target]
            if mark == settled or (mark == reached and here + weight >= distances[target]):
                continue
            road, edge = arc_roads[arc], arc_edges[arc]
            if road != UNPRICED:
                before = after = math.inf
                for action in range(counts[road]):
                    energy = load[road, action] + price * costs[road, action]
                    before = min(before, energy)
                    after = min(after, energy + demand * weights[edge, action])
                extra = after - before
                if temperature > 0:
                    mass_before = mass_after = 0.0
                    for action in range(counts[road]):
                        energy = load[road, action] + price * costs[road, action]
                        mass_before += _boltzmann((energy - before) / temperature)
                        energy += demand * weights[edge, action]
                        mass_after += _boltzmann((energy - after) / temperature)
                    extra += temperature * math.log(mass_before / mass_after)
                weight = max(weight, extra * per_demand)
            if noise > 0:
                weight *= 1.0 + noise * _scatter(edge, salt)
            distance = here + weight
            if mark == reached and distance >= distances[target]:
                continue
            key = distance + guide[target]
            if key >= limit:
                continue
            distances[target], marks[target] = distance, reached
            via_nodes[target], via_edges[target] = node, edge
            size += one
            hole = size
            while hole > one and keys[hole >> one] > key:
                keys[hole], heap[hole] = keys[hole >> one], heap[hole >> one]
                hole >>= one
            keys[hole], heap[hole] = key, target


@subkernel
def _boltzmann(excess: float) -> float:
    if excess == 0:
        return 1.0
    return math.exp(-excess) if excess < _NEGLIGIBLE else 0.0


@subkernel
def _scatter(edge: int, salt: int) -> float:
    """Hash to [0, 1), so that noise costs nothing on edges that are never reached."""
    mixed = ((edge + salt) * 2654435761) & 0x7FFFFFFF
    mixed = ((mixed ^ (mixed >> 15)) * 1597334677) & 0x7FFFFFFF
    return (mixed ^ (mixed >> 13)) / 2147483648.0


@subkernel
def trace(tree: Tree, source: int, goal: int, route: Ints, at: Whole) -> int:
    """Write the edges from `goal` back to `source` at `route[at:]`, and return their number.

    Returns 0 if the last search did not settle the goal.
    """
    if tree.marks[goal] != tree.epoch[0] + 1:
        return 0
    length, node = 0, goal
    while node != source:
        route[at + length] = tree.via_edges[node]
        node = int(tree.via_nodes[node])
        length += 1
    return length
