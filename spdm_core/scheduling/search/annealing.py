"""The annealing kernel: edit the list, clean it up, score it exactly, and accept or reject it."""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.runtime.compiled import kernel, lean_subkernel
from spdm_core.runtime.random_numbers import uniform
from spdm_core.scheduling.model.crew_reach import Condensation, Reach, new_reach
from spdm_core.scheduling.model.hub_graph import HubGraph
from spdm_core.scheduling.model.incremental_paths import NO_PAIR, HubTimes, new_hub_times, score
from spdm_core.scheduling.model.memory import zeroed
from spdm_core.scheduling.model.works import Works
from spdm_core.scheduling.search.horn import (
    Groups,
    PrecedenceTree,
    build_tree,
    new_groups,
    new_tree,
    order_tasks,
)
from spdm_core.scheduling.search.list_scheduling import IMPOSSIBLE, Roster, dispatch
from spdm_core.scheduling.search.moves import MOVES, RouteLabels, Users, note_users, propose
from spdm_core.scheduling.search.priority_list import (
    UNLISTED,
    Candidate,
    Current,
    apply_edit,
    differs,
    drop_idle,
    sort_by_tasks,
)

# What is done to a candidate before it is scored. An *operator* is move · CLEANUPS + cleanup.
NO_CLEANUP, PRUNE, SORT_AND_PRUNE = range(3)
CLEANUPS = 3
OPERATORS = MOVES * CLEANUPS

# The last jobs have no later ones to delay, yet their crews could do something else.
_LAST_PRICE_SHARE = 0.01
_LAST_DAYS_SHARE = 0.02


class Instance(NamedTuple):
    """The problem that is searched. Threads share it."""

    works: Works
    graph: HubGraph
    condensation: Condensation


class Memory(NamedTuple):
    """One thread's working memory."""

    current: Current
    candidate: Candidate
    users: Users
    labels: RouteLabels
    hub_times: HubTimes
    tree: PrecedenceTree
    groups: Groups
    reach: Reach
    roster: Roster
    gains: Floats


def new_memory(instance: Instance) -> Memory:
    graph, tree = instance.graph, new_tree(instance.graph)
    roads, nodes, room = (
        len(graph.road_starts) - 1,
        len(graph.arriving_starts),
        len(graph.tails) + 3,
    )
    return Memory(
        current=zeroed(Current, roads + 1, size=1, places=np.full(roads, UNLISTED), money_price=1),
        candidate=zeroed(Candidate, roads, stamp=1),
        users=zeroed(Users, roads, pairs=np.full(roads, NO_PAIR)),
        labels=zeroed(RouteLabels, nodes, epoch=1, scanned=1, keys=room, heap=room),
        hub_times=new_hub_times(graph),
        tree=tree,
        groups=new_groups(len(tree.tasks.works), roads),
        reach=new_reach(instance.condensation),
        roster=zeroed(Roster, roads + 3),
        gains=np.zeros(roads),
    )


class Batch(NamedTuple):
    """Operators to try. `objectives` holds those of the current and of the best solution."""

    operators: Ints
    temperatures: Floats  # by cleanup
    seed: int
    objectives: Floats
    best: Ints
    best_size: Ints
    gained: Floats  # by operator


@kernel
def anneal(instance: Instance, memory: Memory, batch: Batch, halt: Ints) -> None:
    """Try each operator on the current solution."""
    np.random.seed(batch.seed)  # noqa: NPY002 (Numba keeps this state for each thread)
    works, graph, condensation = instance
    current, candidate, users, labels, hub_times, tree, groups, reach, roster, gains = memory
    objectives = batch.objectives
    for operator in batch.operators:
        if halt[0]:
            break
        move, cleanup = divmod(operator, CLEANUPS)
        edit = propose(move, works, graph, current, users, labels, candidate)
        size = apply_edit(works, current, edit, candidate)
        if cleanup != NO_CLEANUP and differs(current, candidate, size):
            size = _clean_up(
                works, graph, hub_times, tree, groups, users, candidate, size, cleanup, halt
            )
        if not differs(current, candidate, size):
            continue
        jobs = dispatch(works, condensation, reach, roster, candidate.priority_list[:size])
        total = math.inf
        if jobs != IMPOSSIBLE:
            done = roster.done[:jobs]
            total = score(graph, hub_times, done, roster.ends, works.horizon, gains, halt)
        if total <= objectives[0] - batch.temperatures[cleanup] * math.log(1 - uniform()):
            batch.gained[operator] += max(0.0, objectives[0] - total)
            objectives[0] = total
            _adopt(works, current, candidate, size, roster, jobs, gains)
            if total < objectives[1]:
                objectives[1], batch.best_size[0] = total, size
                for place in range(size):
                    batch.best[place] = current.priority_list[place]


@lean_subkernel
def _clean_up(
    works: Works,
    graph: HubGraph,
    hub_times: HubTimes,
    tree: PrecedenceTree,
    groups: Groups,
    users: Users,
    candidate: Candidate,
    size: Whole,
    cleanup: int,
    halt: Ints,
) -> Whole:
    """Drop the candidate's useless works, perhaps after sorting it, and return its new size."""
    tasks = build_tree(graph, hub_times, tree, candidate.priority_list[:size], halt)
    if not tasks:
        return size
    if cleanup == SORT_AND_PRUNE:
        order_tasks(works, tree.tasks, tasks, groups)
        sort_by_tasks(works, tree, groups, candidate, size)
    note_users(works, tree.tasks, tasks, users)
    return drop_idle(works, tree, candidate, size)


@lean_subkernel
def _adopt(
    works: Works,
    current: Current,
    candidate: Candidate,
    size: Whole,
    roster: Roster,
    jobs: Whole,
    gains: Floats,
) -> None:
    """Make the candidate the current solution, and update the prices of days and money."""
    places, prices = current.places, current.day_prices
    for place in range(current.size[0]):
        places[current.priority_list[place] // works.width] = UNLISTED
    current.size[0], days = size, 0.0
    for place in range(size + 1):
        left = works.horizon - days / works.crews
        current.days_left[place], prices[place] = max(left, _LAST_DAYS_SHARE * works.horizon), 0.0
        if place < size:
            work = current.priority_list[place] = candidate.priority_list[place]
            places[work // works.width], days = place, days + works.days[work]
    daily, overall, spent = 0.0, 0.0, 0.0
    for job in range(jobs):
        gain, place = max(0.0, gains[job]), places[roster.done[job] // works.width]
        prices[max(0, place)] += gain / works.crews
        daily, overall = daily + gain, overall + gain * (works.horizon - roster.ends[job])
        spent += works.costs[roster.done[job]]
    prices[size] = _LAST_PRICE_SHARE * daily / works.crews
    for place in range(size - 1, -1, -1):
        prices[place] += prices[place + 1]
    current.money_price[0] = overall / works.budget * (spent / works.budget) if spent else 0.0


clean_up_from_python, adopt_from_python = kernel(_clean_up), kernel(_adopt)
