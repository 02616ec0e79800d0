"""The entry points: the best schedule that the search finds, and the one to compare it with."""

import math
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Ints
from spdm_core.errors import InputError
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.problem.problem import Problem
from spdm_core.problem.progress import ProgressCallback
from spdm_core.runtime.clock import Clock, StopsWith
from spdm_core.runtime.precompiling import precompile
from spdm_core.scheduling.allowance import UNITS_PER_SECOND, Allowance
from spdm_core.scheduling.model.crew_reach import condensation_of
from spdm_core.scheduling.model.hub_graph import hub_graph_of
from spdm_core.scheduling.model.incremental_paths import NEVER_HALT
from spdm_core.scheduling.model.memory import zeroed
from spdm_core.scheduling.model.schedule import Job, Schedule
from spdm_core.scheduling.model.works import works_of
from spdm_core.scheduling.preparation import Preparation
from spdm_core.scheduling.recovery import recovery
from spdm_core.scheduling.run import ScheduleRun
from spdm_core.scheduling.search.annealer import Annealer
from spdm_core.scheduling.search.annealing import Batch, Instance, anneal
from spdm_core.scheduling.stretches import check_packages, in_stretches
from spdm_core.solver.floor.cover import holding_floor
from spdm_core.solver.solving import check_settings, compile_kernels, solve

# With a plan, none of the work goes to choosing.
_DEFAULT_WORK, _DEFAULT_WORK_WITH_PLAN = 2500, 1600
# The solver's work that finds a cheap way to meet a floor.
_FLOOR_WORK = 160


def schedule(
    problem: Problem,
    *,
    crews: int,
    horizon: float | None = None,
    plan: ArrayLike | None = None,
    forced: Mapping[int, int] | None = None,
    packages: ArrayLike | None = None,
    setup_days: float = 0.0,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    on_progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Schedule:
    """Give repairs to crews so that the objective, summed over the days, is least.

    Without a `time_limit`, the same problem, settings and seed give the same schedule and bound on
    any number of cores and under any load. A run that is cut short returns its best so far.

    Args:
        problem: it needs `days`, and may have `depots`.
        crews: how many crews work at once.
        horizon: the days that count. By default, 1.5 times what the works take with the busiest
            road first. Give the same one to schedules that are to be compared.
        plan: one action for each road. Exactly these works are done, even those that end after
            the horizon. Without a plan the works are chosen too, within the budget. They
            include those that the problem's floor needs.
        forced: {road: action} that the chosen works must include; action 0 bars the road.
        packages: a whole number for each road. With them, every move takes time, so each crew
            keeps to a stretch of roads where that pays. By default crews are free.
        setup_days: with `packages`, the days that a crew loses when it moves to another package,
            or 1 km or more within one. A shorter move costs its share.
        time_limit: stop after this many seconds. Such a run cannot be replayed.
        work_limit: stop after this many units of work, roughly 1,000 a second on two cores.
            With neither limit, it is 2,500, or with a plan 1,600.
        seed: the seed of every random choice.
        on_progress: called with a `Progress` that holds the best objective and the bound, on the
            calling thread.
        cancel: set this event from any thread to stop the run.

    Returns:
        The best `Schedule` that was found, with a lower bound.

    Raises:
        InputError: a setting is wrong, the problem has no days, or a planned or forced work is
            over the budget or out of every crew's reach.

    Example:
        >>> import dataclasses, spdm_core as spdm
        >>> grid = spdm.paper_grid(4, budget_share=0.1)
        >>> problem = dataclasses.replace(grid, days=grid.costs / 10)
        >>> found = spdm.schedule(problem, crews=2, work_limit=100)
        >>> found.lower_bound <= found.objective
        True
        >>> found.jobs == spdm.schedule(problem, crews=2, work_limit=100).jobs
        True
    """
    check_settings("auto", time_limit, seed)
    check_work_limit(work_limit)
    if packages is None and setup_days:
        raise InputError("A set-up time is for moves between packages. Pass packages too.")
    numbers = None if packages is None else check_packages(problem, packages, setup_days)
    works = works_of(problem, crews, horizon, plan, forced)
    compile_schedule_kernels()
    clock = Clock(time_limit or math.inf, cancel)
    if plan is None and problem.floor:
        problem = keeping_floor(problem, forced, clock.within(clock.limit / 3))
        works = works_of(problem, crews, horizon, None, None)
    if time_limit and not work_limit:
        allowance = Allowance(time_limit * UNITS_PER_SECOND, clock, timed=True)
    else:
        usual = _DEFAULT_WORK if plan is None else _DEFAULT_WORK_WITH_PLAN
        allowance = Allowance(work_limit or usual, clock)
    free = ScheduleRun(problem, Preparation(problem, works), allowance, seed, on_progress).finish()
    return free if numbers is None else in_stretches(problem, free, numbers, setup_days)


def keeping_floor(problem: Problem, forced: Mapping[int, int] | None, clock: Clock) -> Problem:
    """Return the problem with forced works in place of its floor, which the search cannot see."""
    problem = replace(problem, forced={**problem.forced, **(forced or {})})
    plan = solve(problem, work_limit=_FLOOR_WORK, cancel=StopsWith(clock)).actions
    return replace(problem, forced=holding_floor(problem, plan), floor=None)


def ordered(
    problem: Problem, crews: int, plan: Ints, work: int, cancel: threading.Event | None
) -> Schedule:
    """Like `schedule`, but with all the `work` for the search. `with_bound` adds the bound."""
    precompile(*ORDERING_EXERCISES)
    preparation = Preparation(problem, works_of(problem, crews, None, plan, None))
    allowance = Allowance(work, Clock(cancel=cancel))
    return replace(
        ScheduleRun(problem, preparation, allowance, bound_share=0).finish(), lower_bound=None
    )


def with_bound(
    problem: Problem, found: Schedule, work: int, cancel: threading.Event | None
) -> Schedule:
    """Add a lower bound on every order of a schedule's works."""
    works = works_of(problem, found.crews, found.horizon, found.actions(problem), None)
    run = ScheduleRun(problem, Preparation(problem, works), Allowance(work, Clock(cancel=cancel)))
    return replace(found, lower_bound=min(run.bound(found.last_day), found.objective))


def check_work_limit(work_limit: int | None) -> None:
    if work_limit is not None and not (isinstance(work_limit, Integral) and work_limit > 0):
        raise InputError(f"The work limit is {work_limit}, but must be a whole number from 1.")


def main_roads_first(
    problem: Problem,
    *,
    crews: int,
    horizon: float | None = None,
    plan: ArrayLike | None = None,
    forced: Mapping[int, int] | None = None,
    classes: Iterable[str] | None = None,
) -> Schedule:
    """Schedule as a planner might: by class of road, and within a class the busiest first.

    Args:
        problem: it needs `days`, and may have `depots`.
        crews: how many crews work at once.
        horizon: the days that count; by default as for `schedule`.
        plan: one action for each road. Without one, each road that would carry traffic gets its
            best repair while the money lasts.
        forced: {road: action} that the chosen works must include; action 0 bars the road.
        classes: each road's OpenStreetMap class, as in `Network.roads["highway"]`. Without them,
            traffic alone decides.

    Returns:
        The `Schedule`, without a lower bound.
    """
    works = works_of(problem, crews, horizon, plan, forced)
    clock = Clock()
    preparation = Preparation(problem, works, classes)
    return replace(preparation.timetable(preparation.first), seconds=clock.elapsed)


def compile_schedule_kernels() -> None:
    """Compile what a schedule needs beyond the solver, so that no time limit pays for it."""
    compile_kernels()
    precompile(exercise_annealing, exercise_sorting)


def _small_problem() -> Problem:
    grid = paper_grid(2, budget_share=0.5)
    return replace(grid, days=grid.costs)


def exercise_sorting() -> None:
    problem = _small_problem()
    preparation = Preparation(problem, works_of(problem, 1, None, None, None))
    preparation.annealer.sorted(preparation.first.priority_list, NEVER_HALT)


def exercise_stretches() -> None:
    problem, job = _small_problem(), Job(road=0, action=1, crew=0, start=0, end=1)
    found = Schedule(crews=1, horizon=1.0, jobs=(job,), objective=0.0, spent=0.0)
    in_stretches(problem, found, 0 * problem.action_counts, 1, improve=False)
    recovery(problem, found)


def exercise_annealing() -> None:
    """It takes as long as all the others, so it calls no kernel of theirs."""
    works = works_of(problem := _small_problem(), 1, None, None, None)
    graph, _ = hub_graph_of(problem, works.allowed)
    instance = Instance(works, graph, condensation_of(problem, works))
    annealer = Annealer(instance, np.random.default_rng(0))
    annealer.adopt(0)
    anneal(instance, annealer.memory, zeroed(Batch, 0, seed=np.int64(0)), NEVER_HALT)


ORDERING_EXERCISES = exercise_annealing, exercise_stretches, exercise_sorting
