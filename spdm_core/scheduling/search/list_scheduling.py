"""List scheduling: from a priority list of works to jobs with crews and days.

Works that the money does not cover are skipped, and access repairs are added for those out of
reach. Then each crew that falls idle takes the first job that it can reach.
"""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole
from spdm_core.routing.heap import ONE, drop_least, push
from spdm_core.runtime.compiled import kernel, lean_subkernel
from spdm_core.scheduling.model.crew_reach import (
    NO_WAY,
    Condensation,
    Reach,
    can_reach,
    find_way,
    finish,
    set_out,
)
from spdm_core.scheduling.model.memory import Heap
from spdm_core.scheduling.model.works import Works

IMPOSSIBLE = -1
_WAITING = -1
# Days this close together count as one moment to a reader of the schedule.
_MOMENT = 2e-6


class Roster(NamedTuple):
    """The jobs in order of priority, and the same works in the order that they end."""

    jobs: Ints
    crews: Ints
    starts: Floats
    done: Ints
    ends: Floats
    listed: Ints  # each road's action in the priority list
    idle: Ints
    keys: Floats
    heap: Heap


@lean_subkernel
def dispatch(
    works: Works, condensation: Condensation, reach: Reach, roster: Roster, priority_list: Ints
) -> Whole:
    """Fill the roster. Returns the number of jobs, or IMPOSSIBLE if a required one is left undone.

    Required works that are not in the list do harm, so they wait until the horizon.
    """
    for work in priority_list:
        roster.listed[work // works.width] = work % works.width
    set_out(condensation, reach)
    prompt, left = _feasible_order(
        works, condensation, reach, roster, priority_list, np.int64(0), works.budget
    )
    count, _ = _feasible_order(works, condensation, reach, roster, works.required, prompt, left)
    complete = True
    for work in works.required:
        complete &= reach.actions[work // works.width] != 0
    for work in priority_list:
        roster.listed[work // works.width] = 0
    _undo(works, reach, roster.jobs[:count])
    if complete:
        complete = _send_crews(works, condensation, reach, roster, prompt, count)
        _undo(works, reach, roster.jobs[:count])
    return count if complete else np.int64(IMPOSSIBLE)


@lean_subkernel
def _undo(works: Works, reach: Reach, jobs: Ints) -> None:
    for work in jobs:
        reach.actions[work // works.width] = 0


@lean_subkernel
def _feasible_order(
    works: Works,
    condensation: Condensation,
    reach: Reach,
    roster: Roster,
    priority_list: Ints,
    count: Whole,
    left: float,
) -> tuple[Whole, float]:
    """Add to `count` jobs an order that one crew could follow. Returns the money `left` too."""
    for entry in priority_list:
        road = entry // works.width
        if reach.actions[road] or works.costs[entry] > left:
            continue
        length: Whole = np.int64(0)
        if not can_reach(condensation, reach, road):
            length = find_way(condensation, reach, works, roster.listed, road)
        cost = works.costs[entry]
        for index in range(length):
            cost += works.costs[reach.way[index]]
        if length == NO_WAY or cost > left:
            continue
        for index in range(length + 1):
            work = reach.way[index] if index < length else entry
            road = work // works.width
            if not reach.actions[road] and can_reach(condensation, reach, road):
                roster.jobs[count], left = work, max(0.0, left - works.costs[work])
                count += 1
                finish(condensation, reach, work)
    return count, left


@lean_subkernel
def _send_crews(
    works: Works,
    condensation: Condensation,
    reach: Reach,
    roster: Roster,
    prompt: Whole,
    count: Whole,
) -> bool:
    """Give each job a crew and a start; those from `prompt` on wait. Says whether all got one."""
    jobs, crews, starts, done, ends, _, idle, keys, heap = roster
    free = min(works.crews, count)
    for place in range(count):
        crews[place], idle[place] = _WAITING, free - 1 - place
    set_out(condensation, reach)
    now, last_start, first, ended, busy = 0.0, -1.0, 0, 0, np.uint64(0)
    while ended < count:
        while first < count and crews[first] != _WAITING:
            first += 1
        pause = False
        for place in range(first, count if now >= works.horizon else prompt):
            work = jobs[place]
            if not free:
                break
            if crews[place] != _WAITING or not can_reach(condensation, reach, work // works.width):
                continue
            # A job that closes a road in no time must not strand one that starts with it.
            sudden = works.slows[work] and works.days[work] <= _MOMENT
            pause = sudden and now <= last_start + _MOMENT
            if not pause:
                free, busy = free - 1, busy + ONE
                crews[place], starts[place], last_start = idle[free], now, now
                push(keys, heap, busy, now + works.days[work], place)
            if sudden:
                break
        if pause:
            now += max(_MOMENT, 1e-15 * now)
        elif busy:
            now = keys[1]
        elif now < works.horizon:
            now = works.horizon
        else:
            return False
        while busy and keys[1] <= now + _MOMENT:
            job = heap[1]
            done[ended], ends[ended], idle[free] = jobs[job], keys[1], crews[job]
            now, ended, free = max(now, keys[1]), ended + 1, free + 1
            drop_least(keys, heap, busy)
            busy -= ONE
            finish(condensation, reach, jobs[job])
    return True


dispatch_from_python = kernel(dispatch)
