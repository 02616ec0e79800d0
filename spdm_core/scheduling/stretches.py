"""A schedule that crews can follow: each keeps to a stretch of roads, as every move takes time.

A dispatching rule weighs each road's urgency, which comes from a free schedule, against the move
to it. A local search then changes the urgencies, and scores each schedule exactly.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.problem import Problem, is_amount
from spdm_core.reading.geography import EARTH_RADIUS, LON_LAT
from spdm_core.runtime.compiled import kernel, lean_subkernel
from spdm_core.scheduling.model.crew_reach import (
    Condensation,
    Reach,
    can_reach,
    condensation_of,
    finish,
    new_reach,
    set_out,
)
from spdm_core.scheduling.model.hub_graph import HubGraph, hub_graph_of, reweighed
from spdm_core.scheduling.model.incremental_paths import (
    NEVER_HALT,
    new_hub_times,
    score_from_python,
)
from spdm_core.scheduling.model.schedule import Schedule
from spdm_core.scheduling.model.works import Works, works_of

# A move of this length costs a whole set-up time, and a shorter one its share.
SITE_M = 1000.0
# A crew chooses among this many of the most urgent roads that it can reach.
_CHOICES = 400
# How many days of urgency a day of moving outweighs. The search starts from the best of these.
_RELUCTANCES = 2.0 ** np.arange(-1, 9)
# The search's length: tries for each job, and in all the nodes and choices that it may look at.
_TRIES_A_JOB, _STEPS = 100, 50e6
_METRES_A_DEGREE = math.radians(EARTH_RADIUS)
_NOWHERE = -1


class Promise(NamedTuple):
    """That the travel time of some `people`, one number a trip, falls by `gain` by some `day`.

    With `of_routes`, it is the number of them without a route that falls.
    """

    people: Floats
    of_routes: bool
    gain: float
    day: float


class _Sites(NamedTuple):
    """One value a job. `ends` are its road's (2, 2) ends, in metres."""

    works: Ints
    days: Floats
    packages: Ints
    ends: Floats
    crews: int
    setup_days: float


class _Tried(NamedTuple):
    """A schedule and what made it. `merit` is what it lacks of a promise, and its objective."""

    merit: tuple[float, float]
    urgency: Floats
    reluctance: float
    crews: Ints
    starts: Floats


def check_packages(problem: Problem, packages: ArrayLike, setup_days: float) -> Ints:
    """Return `packages` as an array, or raise InputError if it or `setup_days` is wrong."""
    numbers = np.asarray(packages)
    if numbers.shape != (len(problem.costs),) or numbers.dtype.kind not in "iu":
        raise InputError(f"packages needs one whole number for each of {len(problem.costs)} roads.")
    if not is_amount(setup_days):
        raise InputError(f"The set-up time is {setup_days}, but must be some days from 0.")
    return numbers.astype(np.int64)


def in_stretches(
    problem: Problem,
    free: Schedule,
    packages: Ints,
    setup_days: float,
    *,
    improve: bool = True,
    promise: Promise | None = None,
) -> Schedule:
    """Do a schedule's jobs again, with crews that need time to move.

    Args:
        problem: the problem that `free` was made for.
        free: gives the jobs, the crews, the horizon, and how urgent each road is.
        packages: a number for each road.
        setup_days: what a crew loses when it moves to another package, or SITE_M within one.
        improve: whether to search for a better order than `free`'s.
        promise: kept if a way is found, even at the cost of the objective.

    Returns:
        The new schedule. It keeps the lower bound, which holds for every schedule of these jobs.
    """
    if not free.jobs:
        return free
    search = _Search(problem, free, packages, setup_days, promise)
    urgency = np.array([job.start for job in free.jobs])
    best = min((search.tried(urgency, each) for each in _RELUCTANCES), key=lambda each: each.merit)
    # With a crew for each job, no order is better than another.
    best = search.improved(best) if improve and len(free.jobs) > free.crews else best
    ends = best.starts + search.sites.days
    jobs = (
        replace(job, crew=int(best.crews[n]), start=float(best.starts[n]), end=float(ends[n]))
        for n, job in enumerate(free.jobs)
    )
    objective = best.merit[1]
    return replace(
        free,
        jobs=tuple(sorted(jobs, key=lambda job: (job.start, job.end))),
        objective=objective,
        lower_bound=None if free.lower_bound is None else min(free.lower_bound, objective),
        stop_reason="finished" if free.stop_reason in ("optimal", "gap") else free.stop_reason,
    )


class _Search:
    def __init__(
        self,
        problem: Problem,
        free: Schedule,
        packages: Ints,
        setup_days: float,
        promise: Promise | None,
    ) -> None:
        actions, roads = free.actions(problem), np.array([job.road for job in free.jobs])
        works = works_of(problem, free.crews, free.horizon, actions, None)
        self._roads = graph = condensation_of(problem, works)
        if (graph.opens[:, 0] & ~graph.opens.all(axis=1)).any():
            raise InputError(
                "A repair closes a road, which could strand a crew that keeps to a stretch. "
                "Leave out the depots, or the packages."
            )
        ends = np.zeros((len(actions), 2), np.int64)
        ends[problem.edge_roads] = np.column_stack([problem.tails, problem.heads])
        numbers, crews = roads * works.width + actions[roads], min(works.crews, len(roads))
        places = _in_metres(problem)[ends[roads]]
        self.sites = _Sites(
            numbers, works.days[numbers], packages[roads], places, crews, float(setup_days)
        )
        self._reach, self._horizon, self._promise = new_reach(graph), works.horizon, promise
        self._graphs = [(each, new_hub_times(each)) for each in _scored(problem, works, promise)]

    def tried(self, urgency: Floats, reluctance: float) -> _Tried:
        """Urgency is in days: the lower, the sooner."""
        sites, order = self.sites, np.argsort(urgency, kind="stable")
        crews, starts = np.zeros(len(order), np.int64), np.zeros(len(order))
        lasts, busy = np.full(sites.crews, _NOWHERE), np.full(sites.crews, np.inf)
        ways = self._roads, self._reach
        if not _dispatch(sites, *ways, order, urgency, reluctance, crews, starts, lasts, busy):
            raise InputError("No crew can reach the remaining works. Add a depot.")
        ends = starts + sites.days
        order, gains, lacking = np.argsort(ends, kind="stable"), np.zeros(len(ends)), 0.0
        done = sites.works[order], ends[order]
        if promise := self._promise:
            day = np.nextafter(promise.day, np.inf)
            score_from_python(*self._graphs[1], *done, day, gains, NEVER_HALT)
            lacking = max(0.0, promise.gain * (1 - 1e-9) - gains.sum())
        objective = score_from_python(*self._graphs[0], *done, self._horizon, gains, NEVER_HALT)
        return _Tried((lacking, objective), urgency, reluctance, crews, starts)

    def improved(self, best: _Tried) -> _Tried:
        """Move a crew's run of jobs, or the jobs around one, to another time. Keep what helps."""
        random, count = np.random.default_rng(0), len(best.starts)
        middles = self.sites.ends.mean(axis=1)
        for tries in range(_TRIES_A_JOB * count):
            steps = sum(10 * int(times.steps.sum()) for _, times in self._graphs)
            if steps + tries * count * min(count, _CHOICES // 4) > _STEPS:
                break
            # Early jobs matter most, and so do short runs.
            by_start = np.argsort(best.starts, kind="stable")
            job, other = by_start[(count * random.random(2) ** 1.5).astype(np.int64)]
            size = int(min(count, 30) ** random.random())
            if random.random() < 0.5:
                moved = np.argsort(((middles - middles[job]) ** 2).sum(axis=1), kind="stable")
            else:
                is_next = (best.crews == best.crews[job]) & (best.starts >= best.starts[job])
                moved = by_start[is_next[by_start]]
            moved, urgency = moved[:size], best.urgency.copy()
            urgency[moved] += (urgency[other] - urgency[job]) * random.uniform(0, 1.2)
            reluctance = best.reluctance * (2 ** random.normal() if random.random() < 0.1 else 1)
            if (trial := self.tried(urgency, reluctance)).merit <= best.merit:
                best = trial
        return best


def _scored(problem: Problem, works: Works, promise: Promise | None) -> Iterator[HubGraph]:
    """Yield the graph of the objective, and then that of the promise."""
    graph, pairs = hub_graph_of(problem, works.allowed)
    yield graph
    if promise:
        people = group_sums(pairs, promise.people, len(graph.demands))
        if promise.of_routes:
            yield reweighed(graph, np.where(np.isinf(graph.weights), np.inf, 0.0), people, 1.0)
        else:
            yield reweighed(graph, graph.weights, people, np.inf)


@kernel
def _dispatch(
    sites: _Sites,
    roads: Condensation,
    reach: Reach,
    waiting: Ints,
    urgency: Floats,
    reluctance: float,
    crews: Ints,
    starts: Floats,
    lasts: Ints,
    ends: Floats,
) -> bool:
    """Give each crew that falls idle a job from `waiting`, which is in order of urgency.

    `lasts` and `ends` are working memory: each crew's latest job, and its end or `inf` if idle.
    """
    width, first, now = roads.opens.shape[1], 0, 0.0
    for work in sites.works:
        reach.actions[work // width] = 0
    set_out(roads, reach)
    while first < len(waiting):
        # Of all idle crews and the roads in reach, send the best pair.
        least, crew, place, seen = np.inf, _NOWHERE, first, 0
        for at in range(first, len(waiting)):
            job = waiting[at]
            if seen == _CHOICES or urgency[job] >= least:
                break
            if can_reach(roads, reach, sites.works[job] // width):
                seen += 1
                for idle in range(sites.crews):
                    if ends[idle] == np.inf:
                        value = urgency[job] + reluctance * _setup(sites, lasts[idle], job)
                        if value < least:
                            least, crew, place = value, idle, at
        if crew != _NOWHERE:
            job = waiting[place]
            for at in range(place, first, -1):
                waiting[at] = waiting[at - 1]
            crews[job], starts[job] = crew, now + _setup(sites, lasts[crew], job)
            lasts[crew], ends[crew], first = job, starts[job] + sites.days[job], first + 1
        done, all_busy = 0, True
        for other in range(sites.crews):
            done = other if ends[other] < ends[done] else done
            all_busy &= ends[other] < np.inf
        if crew == _NOWHERE or all_busy:
            now, ends[done] = ends[done], np.inf
            if now == np.inf:
                return False
            finish(roads, reach, sites.works[lasts[done]])
    return True


@lean_subkernel
def _setup(sites: _Sites, last: int, job: int) -> float:
    """Go by the straight distance between the roads' nearest ends."""
    if last == _NOWHERE or sites.packages[last] != sites.packages[job]:
        return 0.0 if last == _NOWHERE else sites.setup_days
    ends, nearest = sites.ends, SITE_M**2
    for one in range(2):
        for two in range(2):
            east = ends[last, one, 0] - ends[job, two, 0]
            north = ends[last, one, 1] - ends[job, two, 1]
            nearest = min(nearest, east * east + north * north)
    return sites.setup_days * math.sqrt(nearest) / SITE_M


def _in_metres(problem: Problem) -> Floats:
    """Return the nodes' places. Any that are not in degrees are taken to be in metres."""
    if problem.crs != LON_LAT:
        return problem.nodes
    offsets = (problem.nodes - problem.nodes[0] + 180) % 360 - 180
    return np.asarray(offsets * _METRES_A_DEGREE * (math.cos(math.radians(problem.nodes[0, 1])), 1))
