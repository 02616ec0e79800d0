"""Keeping the numbers of packages that have been announced."""

import itertools
from collections import Counter

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.work_log import DONE, DROPPED

# With the new ones, each must have a bit of one 64-bit number.
_MOST_ANNOUNCED = 40


def as_announced(outcome: Outcome, groups: list[Ints]) -> tuple[list[Ints], list[tuple[int, str]]]:
    """Keep each announced work in its package, and return the groups with their numbers and names.

    A new work joins the package that most of its group is in, or else a package with a new number.
    """
    works, actions = outcome.scenario.progress.works, outcome.result.actions
    pending = [w for w in works if w.status not in (DONE, DROPPED) and w.road >= 0 < w.package]
    names = {work.package: work.package_name for work in pending if actions[work.road]}
    old, numbers, ranks = sorted(names)[:_MOST_ANNOUNCED], 0 * actions, np.zeros(len(actions))
    for work in pending:
        numbers[work.road] = work.package * (work.package in old)
    unused = itertools.count(1 + max(work.package for work in works))
    for rank, roads in enumerate(groups):
        usual = Counter(numbers[roads].tolist()).most_common(1)[0][0]
        ranks[roads], numbers[roads[numbers[roads] == 0]] = rank, usual or next(unused)
    roads = np.concatenate(groups)
    members = {n: roads[numbers[roads] == n] for n in np.unique(numbers[roads]).tolist()}
    # The announced packages keep their order, and the new ones go in by their urgency.
    lateness = {number: ranks[own].mean() for number, own in members.items()}
    lateness |= zip(old, np.sort([lateness[number] for number in old]), strict=True)
    order = sorted(members, key=lateness.__getitem__)
    return [members[n] for n in order], [(n, names.get(n, "")) for n in order]
