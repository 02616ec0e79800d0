"""The shortest-path kernel: A*."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.runtime.compiled import kernel

# A node's mark, less the search's epoch. A lower mark is from an earlier search.
SETTLED, TRACED, EPOCH = 1, 2, 3


class Arcs(NamedTuple):
    """Edges grouped by the node that a search leaves from."""

    starts: NDArray[np.uint32]
    targets: NDArray[np.uint32]
    edges: NDArray[np.uint32]
    weights: Floats


class Tree(NamedTuple):
    """A search's working memory and its answer. One thread uses it at a time."""

    distances: Floats
    via_nodes: NDArray[np.uint32]
    via_edges: NDArray[np.uint32]
    marks: Ints
    wanted: Ints
    heap_keys: Floats
    heap_nodes: NDArray[np.uint32]
    epoch: Ints
    order: NDArray[np.uint32]  # the nodes, as they were settled
    steps: Ints  # where a traced node's route goes on


def new_tree(node_count: int, edge_count: int) -> Tree:
    """Allocate working memory for searches on a graph of this size."""
    return Tree(
        distances=np.zeros(node_count),
        via_nodes=np.zeros(node_count, np.uint32),
        via_edges=np.zeros(node_count, np.uint32),
        marks=np.zeros(node_count, np.int64),
        wanted=np.zeros(node_count, np.int64),
        heap_keys=np.zeros(edge_count + 3),
        heap_nodes=np.zeros(edge_count + 3, np.uint32),
        epoch=np.zeros(1, np.int64),
        order=np.zeros(node_count, np.uint32),
        steps=np.zeros(node_count, np.int64),
    )


@kernel
def search(arcs: Arcs, source: int, goals: Ints, guide: Floats, limit: float, tree: Tree) -> int:
    """Settle nodes until all `goals` are, or until distance + `guide` reaches `limit`.

    With no goals it settles every node within the limit. Returns how many it settled.
    """
    starts, targets, arc_edges, weights = arcs
    distances, via_nodes, via_edges, marks, wanted, keys, heap, epoch, order, _ = tree
    epoch[0] += EPOCH
    reached, settled = epoch[0], epoch[0] + SETTLED
    waiting = visits = 0
    for goal in goals:
        waiting += wanted[goal] != reached
        wanted[goal] = reached
    distances[source], marks[source] = 0.0, reached
    keys[1], heap[1], size = guide[source], source, ONE
    while size and keys[1] < limit:
        node = heap[1]
        drop_least(keys, heap, size)
        size -= ONE
        if marks[node] == settled:
            continue
        marks[node], order[np.uint64(visits)], visits = settled, node, visits + 1
        if wanted[node] == reached:
            waiting -= 1
            if waiting == 0:
                break
        here = distances[node]
        for arc in range(starts[node], starts[node + ONE]):
            target, distance = targets[arc], here + weights[arc]
            mark = marks[target]
            if mark == settled or (mark == reached and distance >= distances[target]):
                continue
            key = distance + guide[target]
            if key >= limit:
                continue
            distances[target], marks[target] = distance, reached
            via_nodes[target], via_edges[target] = node, arc_edges[arc]
            size += ONE
            push(keys, heap, size, key, target)
    return visits
