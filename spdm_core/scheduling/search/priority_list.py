"""The search's current priority list, and the candidate that one edit makes of it."""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.runtime.compiled import inlined, lean_subkernel
from spdm_core.scheduling.model.works import Works
from spdm_core.scheduling.search.horn import ROOT, Groups, PrecedenceTree

UNLISTED = -1
# Some works beyond the money or the horizon are kept, to take up whatever a move frees.
_RESERVE = 6
_RESERVE_SHARE = 0.05


class Current(NamedTuple):
    """The current solution: its priority list, and what days and money are worth in it."""

    size: Ints
    priority_list: Ints
    places: Ints  # (roads,) the place of each road's work in the list
    day_prices: Floats  # by place: what the later jobs lose if a crew's day is put in here
    days_left: Floats  # by place: until the horizon
    money_price: Floats  # the mean gain from a unit of money


class Edit(NamedTuple):
    """Take out the works from `first` up to `last`, and put `inserted` works before `place`."""

    first: Whole
    last: Whole
    place: Whole
    inserted: Whole


class Candidate(NamedTuple):
    priority_list: Ints
    spare: Ints
    inserted: Ints
    stamp: Ints
    stamps: Ints  # (roads,) equal to `stamp` where a road is listed already


@inlined
def list_once(candidate: Candidate, works: Ints, count: Whole, work: int, width: int) -> Whole:
    """Add `work` to `count` `works` unless its road is stamped already. Returns the new count."""
    if candidate.stamps[work // width] == candidate.stamp[0]:
        return count
    candidate.stamps[work // width], works[count] = candidate.stamp[0], work
    return count + 1


@lean_subkernel
def apply_edit(works: Works, current: Current, edit: Edit, candidate: Candidate) -> Whole:
    """Write the candidate, and return its size. A road that is put in leaves its old place."""
    candidate.stamp[0] += 1
    for index in range(edit.inserted):
        candidate.stamps[candidate.inserted[index] // works.width] = candidate.stamp[0]
    count: Whole = np.int64(0)
    for place in range(current.size[0] + 1):
        for index in range(edit.inserted if place == edit.place else 0):
            candidate.priority_list[count] = candidate.inserted[index]
            count += 1
        if place < current.size[0] and not edit.first <= place < edit.last:
            count = list_once(
                candidate, candidate.priority_list, count, current.priority_list[place], works.width
            )
    for work in works.required:
        if not works.slows[work]:
            count = list_once(candidate, candidate.priority_list, count, work, works.width)
    return count


@lean_subkernel
def differs(current: Current, candidate: Candidate, size: Whole) -> bool:
    same = 0
    while same < size and candidate.priority_list[same] == current.priority_list[same]:
        same += 1
    return bool(same != size or size != current.size[0])


@lean_subkernel
def sort_by_tasks(
    works: Works, tree: PrecedenceTree, groups: Groups, candidate: Candidate, size: Whole
) -> None:
    """Put each work where its first task is, and those without a task last."""
    candidate.stamp[0] += 1
    count: Whole = np.int64(0)
    task = groups.nexts[ROOT]
    while task != ROOT:
        count = list_once(candidate, candidate.spare, count, tree.tasks.works[task], works.width)
        task = groups.nexts[task]
    for place in range(size):
        count = list_once(
            candidate, candidate.spare, count, candidate.priority_list[place], works.width
        )
    for place in range(size):
        candidate.priority_list[place] = candidate.spare[place]


@lean_subkernel
def drop_idle(works: Works, tree: PrecedenceTree, candidate: Candidate, size: Whole) -> Whole:
    """Drop works that help nobody, or lie far past the budget or horizon. Returns the size."""
    candidate.stamp[0] += 1
    for work in works.required:
        if not works.slows[work]:
            candidate.stamps[work // works.width] = candidate.stamp[0]
    count, cost, days, reserve = np.int64(0), 0.0, 0.0, _RESERVE + _RESERVE_SHARE * size
    for place in range(size):
        work = candidate.priority_list[place]
        required = candidate.stamps[work // works.width] == candidate.stamp[0]
        if required or (tree.used[work // works.width] and reserve > 0):
            candidate.priority_list[count], count = work, count + 1
            cost, days = cost + works.costs[work], days + works.days[work]
            reserve -= cost > works.budget or days > works.crews * works.horizon
    return count
