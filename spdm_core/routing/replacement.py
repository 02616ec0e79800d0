"""Replacement paths: what each road's loss does to the trips of one shortest-path tree.

Only the nodes that hang below a road in the tree can be the worse for its loss. So the search
starts from the nodes around them, which keep their distances, and never leaves that subtree.
Where a tree has only a few trips, it is quicker to find each one's detours.
"""

import math

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.routing.search import Arcs, Tree, search
from spdm_core.runtime.compiled import kernel, lean_subkernel


@kernel
def add_losses(
    outward: Arcs,
    inward: Arcs,
    tree: Tree,
    root: int,
    edge_roads: Ints,
    demands: Floats,
    people: Floats,
    cap: float,
    losses: Floats,
) -> None:
    """Add each road's rise in the objective, people cut off and others' delay to `losses`.

    `tree` was searched from `root` along `outward`. `demands` and `people` are by node, of the
    trips between it and the root. A trip counts as at most `cap` in the objective.
    """
    old, parents, via, count = tree.distances, tree.via_nodes, tree.via_edges, len(demands)
    # The nodes that each road leads to in the tree, as a linked list, and whether a trip takes it.
    firsts, nexts = np.full(len(losses), -1), np.full(count, -1)
    is_taken, is_passed = np.zeros(len(losses), np.bool_), np.zeros(count, np.bool_)
    for end in range(count):
        if end != root and old[end] < math.inf:
            nexts[end], firsts[edge_roads[via[end]]] = firsts[edge_roads[via[end]]], end
            node: Whole = end if demands[end] + people[end] > 0 else root
            while node != root and not is_passed[node]:
                is_passed[node] = is_taken[edge_roads[via[node]]] = True
                node = np.int64(parents[node])
    marks, below, new = np.full(count, -1), np.empty(count, np.int64), np.empty(count)
    room = count + len(edge_roads) + 3
    keys, heap = np.zeros(room), np.zeros(room, np.uint32)
    for road in np.flatnonzero(is_taken):
        node, found, done = firsts[road], 0, 0
        while node >= 0:
            marks[node], below[found], found = road, node, found + 1
            node = nexts[node]
        while done < found:
            node, done = below[done], done + 1
            for arc in range(outward.starts[node], outward.starts[node + 1]):
                child = outward.targets[arc]
                is_in_tree = child != root and old[child] < math.inf
                if is_in_tree and via[child] == outward.edges[arc] and marks[child] != road:
                    marks[child], below[found], found = road, child, found + 1
        size = np.uint64(0)
        for node in below[:found]:
            new[node] = math.inf
            for arc in range(inward.starts[node], inward.starts[node + 1]):
                other = inward.targets[arc]
                if marks[other] != road and edge_roads[inward.edges[arc]] != road:
                    new[node] = min(new[node], old[other] + inward.weights[arc])
            if new[node] < math.inf:
                size += ONE
                push(keys, heap, size, new[node], node)
        while size:
            here, node = keys[1], np.int64(heap[1])
            drop_least(keys, heap, size)
            size -= ONE
            if here > new[node]:
                continue
            for arc in range(outward.starts[node], outward.starts[node + 1]):
                other, there = outward.targets[arc], here + outward.weights[arc]
                is_open = marks[other] == road and edge_roads[outward.edges[arc]] != road
                if is_open and there < new[other]:
                    new[other], size = there, size + ONE
                    push(keys, heap, size, there, other)
        for node in below[:found]:
            _add(losses[road], demands[node], people[node], old[node], new[node], cap)


@kernel
def add_losses_of_few(
    inward: Arcs,
    starts: Ints,
    by_road: Ints,
    spare: Tree,
    tree: Tree,
    root: int,
    edge_roads: Ints,
    demands: Floats,
    people: Floats,
    cap: float,
    losses: Floats,
) -> None:
    """Like `add_losses`, by A* from each trip's end, with the tree's distances as its guide.

    The arcs of road r are `by_road[starts[r]:starts[r + 1]]`. `spare` is working memory.
    """
    old, goals, seen = tree.distances, np.full(1, root), np.full(len(losses), -1)
    weights = inward.weights.copy()
    arcs = Arcs(inward.starts, inward.targets, inward.edges, weights)
    for end in np.flatnonzero((demands + people > 0) & (old < math.inf)):
        node: Whole = end
        while node != root:
            road, node = edge_roads[tree.via_edges[node]], np.int64(tree.via_nodes[node])
            if seen[road] != end:
                seen[road], own = end, by_road[starts[road] : starts[road + 1]]
                for arc in own:
                    weights[arc] = math.inf
                search(arcs, int(end), goals, old, math.inf, spare)
                for arc in own:
                    weights[arc] = inward.weights[arc]
                new = spare.distances[root] if spare.marks[root] > spare.epoch[0] else math.inf
                _add(losses[road], demands[end], people[end], old[end], new, cap)


@lean_subkernel
def _add(totals: Floats, demand: float, people: float, old: float, new: float, cap: float) -> None:
    if demand > 0:
        totals[0] += demand * (min(new, cap) - min(old, cap))
    if new == math.inf:
        totals[1] += people
    else:
        totals[2] += people * (new - old)
