"""The precedence tree of some works, and Horn's rule for the order in which one crew gains soonest.

The works are carried out in turn. When a hub's trips first gain by a work, it becomes a *task*,
whose parent is the task that they need next on their way. Task 0 is the root, and is no work.

The group of tasks with the most gain a day should follow its parent's at once, so the two are
merged, until only the root's group is left. See Horn, "Single-machine job sequencing with treelike
precedence ordering and linear delay penalties", SIAM Journal on Applied Mathematics 23 (1972).
"""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, Whole
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.runtime.compiled import inlined, lean_subkernel
from spdm_core.scheduling.model.hub_graph import HubGraph
from spdm_core.scheduling.model.incremental_paths import (
    NO_PAIR,
    HubTimes,
    begin_hub,
    carry_out,
    end_hub,
)
from spdm_core.scheduling.model.memory import Heap, zeroed
from spdm_core.scheduling.model.works import Works

ROOT = 0
# With more tasks than this, later hubs only mark the works that they use.
_MOST_TASKS = 1_000_000
_NO_TIME = 1e-12


class Tasks(NamedTuple):
    """A task comes after its parent."""

    works: Ints
    parents: Ints
    anchors: Ints  # the nearest task, from itself towards the root, that opens a closed road
    pairs: Ints  # the first to gain
    gains: Floats
    demands: Floats


class PrecedenceTree(NamedTuple):
    tasks: Tasks
    used: Bools  # (roads,) whether anyone gains by the road's work
    road_works: Ints
    road_tasks: Ints
    traced: Bools  # (nodes,) whether `owners` is up to date
    owners: Ints  # the first task on a node's route
    path: Ints


def new_tree(graph: HubGraph) -> PrecedenceTree:
    nodes, roads = len(graph.arriving_starts), len(graph.road_starts) - 1
    tasks = zeroed(Tasks, 1 + min(len(graph.hubs) * roads, max(roads, _MOST_TASKS)))
    return zeroed(PrecedenceTree, roads, tasks=tasks, traced=nodes, owners=nodes, path=nodes)


@lean_subkernel
def build_tree(
    graph: HubGraph, hub_times: HubTimes, tree: PrecedenceTree, done: Ints, halt: Ints
) -> Whole:
    """Return the number of tasks, with the root; 0 once `halt[0]` is set."""
    tasks, width = tree.tasks, graph.weights.shape[1]
    count: Whole = np.int64(1)
    for work in done:
        tree.used[work // width], tree.road_works[work // width] = False, work
    for hub in range(len(graph.hubs)):
        if halt[0]:
            return np.int64(0)
        begin_hub(graph, hub_times, hub)
        for node in range(len(hub_times.times)):
            tree.traced[node], tree.owners[node] = True, ROOT
        for work in done:
            tree.road_tasks[work // width] = ROOT
        for work in done:
            changes, fresh = carry_out(graph, hub_times, hub, work), count
            for index in range(changes):
                tree.traced[hub_times.changed[index]] = False
            for index in range(changes):
                node = hub_times.changed[index]
                pair = hub_times.pairs[node]
                saving = hub_times.earlier[node] - hub_times.times[node]
                if pair != NO_PAIR and graph.demands[pair] > 0 and 0 < saving < np.inf:
                    count = _trace(graph, hub_times, tree, pair, fresh, count)
                    tasks.gains[tree.owners[node]] += graph.demands[pair] * saving
                    tasks.demands[tree.owners[node]] += graph.demands[pair]
        end_hub(graph, hub_times, hub, done)
    return count


@inlined
def _trace(
    graph: HubGraph,
    hub_times: HubTimes,
    tree: PrecedenceTree,
    pair: int,
    fresh: Whole,
    count: Whole,
) -> Whole:
    """Find the owners along a pair's route, and return the new `count` of tasks.

    Tasks from `fresh` on are first used together, so each needs the next. Of the older ones, a
    task needs only those that opened a road.
    """
    tasks, node, length = tree.tasks, graph.origins[pair], 0
    while not tree.traced[node]:
        tree.path[length], length = node, length + 1
        node = graph.heads[hub_times.vias[node]]
    owner = tree.owners[node]
    for index in range(length - 1, -1, -1):
        node = tree.path[index]
        link = hub_times.vias[node]
        if hub_times.weights[link] < graph.weights[link, 0]:
            road = graph.link_roads[link]
            task, tree.used[road] = tree.road_tasks[road], True
            if task == ROOT and count < len(tasks.works):
                task, count = count, count + 1
                parent = owner if owner >= fresh else tasks.anchors[owner]
                opens = graph.weights[link, 0] >= graph.cap
                tasks.works[task], tasks.pairs[task] = tree.road_works[road], pair
                tasks.parents[task] = parent
                tasks.anchors[task] = task if opens else tasks.anchors[parent]
                tasks.gains[task] = tasks.demands[task] = 0.0
                tree.road_tasks[road] = task
            if task >= fresh or (owner < fresh and tasks.anchors[task] == task):
                owner = task
        tree.traced[node], tree.owners[node] = True, owner
    return count


class Groups(NamedTuple):
    """One value a task. A group is a chain of `nexts` from its leader, which holds its totals."""

    leaders: Ints
    nexts: Ints  # ROOT after the last
    lasts: Ints
    gains: Floats
    days: Floats
    road_gains: Floats
    keys: Floats
    heap: Heap


def new_groups(room: int, roads: int) -> Groups:
    return zeroed(Groups, room, road_gains=roads, keys=2 * room + 3, heap=2 * room + 3)


def best_order(parents: Ints, gains: Floats, days: Floats) -> Ints:
    """Return a forest's rows in Horn's order. A row without a parent has −1 in `parents`."""
    groups = new_groups(len(parents) + 1, 0)
    groups.gains[1:], groups.days[1:] = gains, np.maximum(days, _NO_TIME)
    _merge_groups(np.append(ROOT, parents + 1), len(parents) + 1, groups)
    order = [ROOT]
    for _ in parents:
        order.append(groups.nexts[order[-1]])
    return np.array(order[1:], np.int64) - 1


@lean_subkernel
def order_tasks(works: Works, tasks: Tasks, count: Whole, groups: Groups) -> None:
    """Chain all tasks from `groups.nexts[ROOT]` on."""
    _share_days(works, tasks, count, groups)
    for task in range(count):
        groups.gains[task] = tasks.gains[task]
    _merge_groups(tasks.parents, count, groups)


@lean_subkernel
def _merge_groups(parents: Ints, count: Whole | int, groups: Groups) -> None:
    """Chain `count` tasks, whose own gains and days are in `groups`."""
    leaders, nexts, lasts, gains, days, _, keys, heap = groups
    size = np.uint64(0)
    for task in range(count):
        leaders[task], nexts[task], lasts[task] = task, ROOT, task
        if task != ROOT:
            size += ONE
            push(keys, heap, size, -gains[task] / days[task], task)
    while size:
        best = np.int64(heap[1])
        drop_least(keys, heap, size)
        size -= ONE
        if leaders[best] != best:
            continue
        leader = parents[best]
        while leaders[leader] != leader:
            leaders[leader] = leaders[leaders[leader]]
            leader = leaders[leader]
        leaders[best], nexts[lasts[leader]], lasts[leader] = leader, best, lasts[best]
        if leader != ROOT:
            gains[leader] += gains[best]
            days[leader] += days[best]
            size += ONE
            push(keys, heap, size, -gains[leader] / days[leader], leader)


@lean_subkernel
def _share_days(works: Works, tasks: Tasks, count: Whole, groups: Groups) -> None:
    """Split a work's days among the hubs that use it, by the gain that waits for it."""
    waiting, totals = groups.gains, groups.road_gains
    for task in range(1, count):
        waiting[task], totals[tasks.works[task] // works.width] = tasks.gains[task], 0.0
    for task in range(count - 1, 0, -1):
        waiting[tasks.parents[task]] += waiting[task]
        totals[tasks.works[task] // works.width] += waiting[task]
    for task in range(1, count):
        total = totals[tasks.works[task] // works.width]
        share = waiting[task] / total if total > 0 else 1.0
        groups.days[task] = works.days[tasks.works[task]] * share + _NO_TIME
