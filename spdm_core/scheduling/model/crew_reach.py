"""Which roads crews can reach from their depots, as works end.

Searches run on the network's *condensation*. Its *components* are the strong components of the
edges that are always open, and its *arcs* are the edges between components. Without depots the
whole network counts as one component.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spdm_core.arrays import Bools, Floats, Ints, Whole, group_starts, row_minima
from spdm_core.problem.problem import Problem
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.routing.router import Router
from spdm_core.runtime.compiled import inlined, lean_subkernel
from spdm_core.scheduling.model.memory import Heap, zeroed
from spdm_core.scheduling.model.works import Works, possible_weights

NO_WAY = -1


class Condensation(NamedTuple):
    """Arcs are in order of tail. A road's *sites* are the components that it touches."""

    depots: Ints
    leaving_starts: Ints
    tails: Ints
    heads: Ints
    arc_roads: Ints
    opens: Bools  # (arcs, actions)
    arriving_starts: Ints
    arriving: Ints
    road_starts: Ints
    road_arcs: Ints
    site_starts: Ints
    sites: Ints


class Reach(NamedTuple):
    """The components that crews have reached, with working memory for `find_way`."""

    actions: Ints
    reached: Bools
    stack: Ints
    way: Ints
    epoch: Ints
    marks: Ints
    efforts: Floats
    onward_arcs: Ints
    onward_works: Ints
    keys: Floats
    heap: Heap


def condensation_of(problem: Problem, works: Works) -> Condensation:
    roads, size = len(problem.costs), len(problem.nodes)
    opens = np.isfinite(possible_weights(problem, works.allowed))
    count, labels = 1, np.zeros(size, np.int64)
    depots, sites, site_roads = np.zeros(1, np.int64), np.zeros(roads, np.int64), np.arange(roads)
    if problem.depots.size:
        sure = opens.all(axis=1)
        ends = problem.tails[sure], problem.heads[sure]
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
        count, found = connected_components(graph, connection="strong")
        labels = found.astype(np.int64)
        touched = labels[np.stack([problem.tails, problem.heads])] + count * problem.edge_roads
        site_roads, sites = np.divmod(np.unique(touched), count)
        depots = np.unique(labels[problem.depots])
    tails, heads = labels[problem.tails], labels[problem.heads]
    arcs = np.flatnonzero((tails != heads) & opens.any(axis=1))
    arcs = arcs[np.argsort(tails[arcs], kind="stable")]
    tails, heads, arc_roads = tails[arcs], heads[arcs], problem.edge_roads[arcs]
    return Condensation(
        depots=depots,
        leaving_starts=group_starts(tails, count),
        tails=tails,
        heads=heads,
        arc_roads=arc_roads,
        opens=opens[arcs],
        arriving_starts=group_starts(heads, count),
        arriving=np.argsort(heads, kind="stable"),
        road_starts=group_starts(arc_roads, roads),
        road_arcs=np.argsort(arc_roads, kind="stable"),
        site_starts=group_starts(site_roads, roads),
        sites=sites,
    )


def earliest_ends(condensation: Condensation, works: Works) -> Floats:
    """Return for each work a day before which no number of crews can end it; `inf` if never."""
    count, roads = len(condensation.leaving_starts) - 1, len(condensation.site_starts) - 1
    days, source = works.days.reshape(-1, works.width), count + roads
    already = condensation.opens[:, 0]
    # A component leads to its roads, and a repaired road to the far side of each of its arcs.
    legs = [
        (np.full(len(condensation.depots), source), condensation.depots),
        (
            condensation.sites,
            count + np.repeat(np.arange(roads), np.diff(condensation.site_starts)),
        ),
        (np.where(already, condensation.tails, count + condensation.arc_roads), condensation.heads),
    ]
    tails, heads = (np.concatenate(ends) for ends in zip(*legs, strict=True))
    opening = row_minima(np.where(condensation.opens, days[condensation.arc_roads], np.inf))
    router = Router(source + 1, tails, heads)
    arcs = router.graph(np.append(np.zeros(len(tails) - len(opening)), opening)).forward
    starts = router.tree_from(arcs, source).distances[count:source]
    return np.where(works.allowed, starts[:, None] + days, np.inf).ravel()


def new_reach(condensation: Condensation) -> Reach:
    count, roads = len(condensation.leaving_starts) - 1, len(condensation.site_starts) - 1
    room = len(condensation.tails) + len(condensation.sites) + 3
    return zeroed(Reach, count, actions=roads, epoch=1, keys=room, heap=room)


@lean_subkernel
def set_out(condensation: Condensation, reach: Reach) -> None:
    """Find what crews reach from their depots under `reach.actions`."""
    for component in range(len(reach.reached)):
        reach.reached[component] = False
    for depot in condensation.depots:
        _explore(condensation, reach, depot)


@inlined
def can_reach(condensation: Condensation, reach: Reach, road: int) -> bool:
    found = False
    for site in range(condensation.site_starts[road], condensation.site_starts[road + 1]):
        found |= reach.reached[condensation.sites[site]]
    return found


@inlined
def finish(condensation: Condensation, reach: Reach, work: int) -> None:
    """Let crews drive over a finished work."""
    road, action = divmod(work, condensation.opens.shape[1])
    reach.actions[road] = action
    for index in range(condensation.road_starts[road], condensation.road_starts[road + 1]):
        arc = condensation.road_arcs[index]
        if condensation.opens[arc, 0] and not condensation.opens[arc, action]:
            set_out(condensation, reach)
            return
        tail, head = condensation.tails[arc], condensation.heads[arc]
        if condensation.opens[arc, action] and reach.reached[tail] and not reach.reached[head]:
            _explore(condensation, reach, head)


@lean_subkernel
def _explore(condensation: Condensation, reach: Reach, first: int) -> None:
    reached, stack, starts = reach.reached, reach.stack, condensation.leaving_starts
    reached[first], stack[0], top = True, first, 1
    while top:
        top -= 1
        component = stack[top]
        for arc in range(np.uint64(starts[component]), np.uint64(starts[component + 1])):
            head, road = np.uint64(condensation.heads[arc]), np.uint64(condensation.arc_roads[arc])
            if condensation.opens[arc, np.uint64(reach.actions[road])] and not reached[head]:
                reached[head], stack[top] = True, head
                top += 1


@lean_subkernel
def find_way(
    condensation: Condensation, reach: Reach, works: Works, listed: Ints, road: int
) -> Whole:
    """Write to `reach.way` the works that open a way to `road` with the least days and money.

    A road with an action in `listed` gets that one. Returns their number, or NO_WAY.
    """
    actions, reached, _, way, epoch, marks, efforts, onward_arcs, onward_works, keys, heap = reach
    epoch[0] += 1
    size, money = np.uint64(0), works.crews * works.horizon / (works.budget or math.inf)
    for site in range(condensation.site_starts[road], condensation.site_starts[road + 1]):
        component = condensation.sites[site]
        marks[component], efforts[component], onward_arcs[component] = epoch[0], 0.0, NO_WAY
        size += ONE
        push(keys, heap, size, 0.0, component)
    while size:
        effort, component = keys[1], np.int64(heap[1])
        drop_least(keys, heap, size)
        size -= ONE
        if effort > efforts[component]:
            continue
        if reached[component]:
            count = np.int64(0)
            while onward_arcs[component] != NO_WAY:
                way[count] = onward_works[component]
                count += onward_works[component] != NO_WAY
                component = condensation.heads[onward_arcs[component]]
            return count
        for index in range(
            condensation.arriving_starts[component], condensation.arriving_starts[component + 1]
        ):
            arc = condensation.arriving[index]
            tail, crossed = condensation.tails[arc], condensation.arc_roads[arc]
            least, best = 0.0 if condensation.opens[arc, actions[crossed]] else math.inf, NO_WAY
            for action in range(1, 0 if actions[crossed] else works.width):
                work = crossed * works.width + action
                if condensation.opens[arc, action] and listed[crossed] in (0, action):
                    needed = works.days[work] + (
                        0.0 if listed[crossed] else money * works.costs[work]
                    )
                    if needed < least:
                        least, best = needed, work
            if effort + least < (efforts[tail] if marks[tail] == epoch[0] else math.inf):
                marks[tail], efforts[tail] = epoch[0], effort + least
                onward_arcs[tail], onward_works[tail] = arc, best
                size += ONE
                push(keys, heap, size, effort + least, tail)
    return np.int64(NO_WAY)
