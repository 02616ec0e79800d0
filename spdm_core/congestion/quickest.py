"""Shortest paths from eight roots at once.

One search from the first root puts the nodes in order. Sweeps up and down that order then correct
the labels of all eight together, which takes a fraction of eight searches.
"""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, Whole
from spdm_core.routing.heap import ONE
from spdm_core.routing.search import Arcs, Tree, new_tree, search
from spdm_core.runtime.compiled import inlined, subkernel
from spdm_core.runtime.lanes import LANES, any_positive, if_positive, lane_zeros, load, splat, store

# So many scans of a sweep take as long as a search's visit to one node.
_SCANS_A_VISIT = 4


class Trees(NamedTuple):
    """Working memory, and for each node and root the distance and the last arc to it."""

    first: Tree
    tails: Ints
    distances: Floats
    via_arcs: Floats
    is_waiting: Bools


def new_trees(arcs: Arcs) -> Trees:
    nodes = len(arcs.starts) - 1
    tails = np.repeat(np.arange(nodes), np.diff(arcs.starts))
    labels = lane_zeros(2, nodes)
    return Trees(new_tree(nodes, len(tails)), tails, labels[0], labels[1], np.zeros(nodes, bool))


@subkernel
def grow(arcs: Arcs, roots: Ints, unguided: Floats, trees: Trees) -> tuple[int, int]:
    """Search from the first few `roots`. Returns how many, and how many nodes it looked at.

    A node's labels hold only if the first search reached it.
    """
    first = trees.first
    size = search(arcs, roots[0], roots[:0], unguided, np.inf, first)
    for place in range(size):
        store(trees.distances, first.order[place], splat(np.inf))
    count = 0
    while count < min(LANES, len(roots)) and _leads_into(arcs, roots[count], first):
        if not is_reached(first, roots[count]):
            store(trees.distances, roots[count], splat(np.inf))
        trees.distances[roots[count], count] = 0.0
        _scan(arcs, roots[count], trees)
        count += 1
    start, end, step, scans, before = 0, size, 1, 0, -1
    while scans > before:
        before = scans
        for place in range(start, end, step):
            if trees.is_waiting[first.order[place]]:
                _scan(arcs, first.order[place], trees)
                scans += 1
        start, end, step = end - step, start - step, -step
    return count, size + scans // _SCANS_A_VISIT


@inlined
def is_reached(tree: Tree, node: Whole) -> bool:
    return bool(tree.marks[node] > tree.epoch[0])


@inlined
def _leads_into(arcs: Arcs, root: int, tree: Tree) -> bool:
    """A zone that no route may pass through is itself out of reach, but its roads are not."""
    for arc in range(arcs.starts[root], arcs.starts[root + 1]):
        if arcs.weights[arc] < np.inf and not is_reached(tree, arcs.targets[arc]):
            return False
    return True


@inlined
def _scan(arcs: Arcs, node: Whole, trees: Trees) -> None:
    trees.is_waiting[node], here = False, load(trees.distances, node)
    for arc in range(arcs.starts[node], arcs.starts[np.uint64(node) + ONE]):
        target = arcs.targets[arc]
        old, new = load(trees.distances, target), here + splat(arcs.weights[arc])
        via = if_positive(old - new, splat(float(arc)), load(trees.via_arcs, target))
        store(trees.via_arcs, target, via)
        store(trees.distances, target, if_positive(old - new, new, old))
        trees.is_waiting[target] |= any_positive(old - new)
