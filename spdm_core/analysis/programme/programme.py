"""A plan with its schedule, and the schedules that it is compared with."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from spdm_core.analysis.programme.packages import packages_of
from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.problem.problem import BUDGET_SLACK, Problem, refuse_events
from spdm_core.problem.traffic import free_flow
from spdm_core.runtime.caching import remembered
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.model.crews import Crews
from spdm_core.scenario.model.durations import repair_days
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scheduling.model.schedule import Schedule
from spdm_core.scheduling.recovery import Recovery, recovery
from spdm_core.scheduling.scheduler import main_roads_first, ordered, schedule, with_bound
from spdm_core.scheduling.stretches import Promise, in_stretches
from spdm_core.solver.depots import is_in_reach, within_reach
from spdm_core.solver.solving import solve
from spdm_core.wording import counted

MORE_CREWS = 2
SCHEDULE_WORK = 300
# For so few works, the search among stretches finds as good an order as annealing does.
_FEW_WORKS = 20
_MOMENT = 1e-6
_MOST_FIRST = 5


def day_of(time: float) -> int:
    """Return the day, counted from 1, by the end of which this much time has passed."""
    return max(1, math.ceil(time - 1e-9))


def first_day(start: float) -> int:
    return math.floor(start + 1e-9) + 1


def days_in_words(start: float, end: float) -> str:
    first, last = min(first_day(start), day_of(end)), day_of(end)
    return f"day {last:,}" if first == last else f"days {first:,}–{last:,}"


@dataclass(frozen=True, eq=False)
class Variant:
    """A schedule, and how travel recovers under it, in real routes.

    `delay` is the objective above that of the finished works, summed over the days.
    """

    schedule: Schedule
    curve: Recovery
    delay: float

    @property
    def reconnects(self) -> bool:
        return bool(self.curve.cut_off[-1] < self.curve.cut_off[0] * (1 - 1e-9))

    @property
    def recovery_metric(self) -> Floats:
        """The number cut off; or where the works reconnect nobody, the average trip in seconds."""
        return self.curve.cut_off if self.reconnects else np.nan_to_num(self.curve.mean_time)

    @property
    def helps(self) -> bool:
        return bool(self.recovery_metric[-1] < self.recovery_metric[0] * (1 - 1e-9))

    @property
    def reaches_most(self) -> bool:
        """Whether nine in ten of those cut off ever get a route."""
        return self.reconnects and self.curve.day_reconnected(0.9) is not None

    @property
    def milestone_gain(self) -> float:
        """Nine in ten of those cut off; or else nine tenths of the works' gain."""
        first, last = self.recovery_metric[[0, -1]]
        return float((0.9 - 1e-12) * (first if self.reaches_most else first - last))

    @property
    def milestone(self) -> int:
        """The day by which `recovery_metric` has fallen by `milestone_gain`."""
        gains = self.recovery_metric[0] - self.recovery_metric
        return day_of(self.curve.days[np.argmax(gains >= self.milestone_gain)])

    @property
    def mean_wait(self) -> float:
        """The days until the works help, on average over what they do for `recovery_metric`."""
        gains = -np.diff(self.recovery_metric)
        return float(gains @ self.curve.days[1:] / (gains.sum() or 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Programme:
    """The schedule to follow, which is `best`, beside other variants with the same works.

    Attributes:
        outcome: the plan, whose works are exactly the schedule's.
        best: with crews that need time to move, unless a schedule was given.
        free: the best found for crews that go from any road to any other in no time. None if a
            schedule was given.
        usual: main roads first, with the same set-up times as `best`.
        larger: as `best`, with MORE_CREWS more crews.
    """

    outcome: Outcome
    crews: Crews
    problem: Problem
    best: Variant
    free: Variant | None
    usual: Variant
    larger: Variant | None = None

    @property
    def schedule(self) -> Schedule:
        return self.best.schedule

    @property
    def variants(self) -> dict[str, tuple[str, Variant]]:
        """Each variant that is known, with its label."""
        count, larger = self.crews.count, self.larger
        return {
            "best": (f"This schedule, {counted(count, 'crew')}", self.best),
            **({"larger": (f"With {count + MORE_CREWS:,} crews", larger)} if larger else {}),
            **({"free": ("Any road next, with no set-up", self.free)} if self.free else {}),
            "usual": ("Main roads first", self.usual),
        }

    @property
    def actions(self) -> Ints:
        return self.outcome.result.actions

    def on_day(self, day: float) -> Outcome:
        """Return the works that have ended by then, as a plan."""
        return own_plan(self.outcome.scenario, self.schedule.actions(self.problem, day=day))

    @cached_property
    def jobs(self) -> pd.DataFrame:
        """Indexed by road, in order of start: package, crew (from 1), start and end."""
        packages, jobs = package_numbers(self.outcome), self.schedule.jobs
        roads = np.array([job.road for job in jobs], np.int64)
        columns = {
            "package": packages[roads],
            "crew": np.array([job.crew + 1 for job in jobs], np.int64),
            "start": np.array([job.start for job in jobs], np.float64),
            "end": np.array([job.end for job in jobs], np.float64),
        }
        return pd.DataFrame(columns, index=roads)

    @cached_property
    def first_packages(self) -> list[int]:
        """The packages on which the crews begin."""
        firsts = self.jobs.drop_duplicates("crew")
        return sorted(set(firsts["package"][firsts["start"] < 1].tolist()))[:_MOST_FIRST]

    def start(self, roads: Ints) -> float:
        return float(self._times[0, roads].min())

    def span(self, roads: Ints) -> str:
        """Return "day 3" or "days 3–12": when work on these roads begins and ends."""
        starts, ends = self._times[:, roads]
        return days_in_words(starts.min(), ends.max())

    @cached_property
    def _times(self) -> Floats:
        times = np.zeros((2, len(self.actions)))
        times[:, self.jobs.index] = self.jobs[["start", "end"]].to_numpy().T
        return times


def outcome_in(plan: Programme | Outcome) -> Outcome:
    """A plan of protection has no programme, so what is published takes either."""
    return plan.outcome if isinstance(plan, Programme) else plan


def programmes(
    outcome: Outcome,
    crews: Crews,
    *,
    given: Schedule | None = None,
    work: int = SCHEDULE_WORK,
    cancel: threading.Event | None = None,
) -> Iterator[Programme]:
    """Yield the programme, and then the same with its `larger` variant and its proof.

    A search of at most `work` units finds how urgent each road is. A schedule that is `given` is
    kept as it is. A plan that was made for other depots is first brought within the crews' reach.
    """
    pooled = outcome.scenario.pooled
    refuse_events(pooled.problem, "A schedule", "Protection has packages, but no days.")
    problem = with_crews(outcome.scenario, crews)
    if given:
        outcome, crews = _works_in(given, problem, outcome), replace(crews, count=given.crews)
    elif not is_in_reach(problem, outcome.result.actions):
        scenario = replace(outcome.scenario, crews=crews)
        planned = replace(scenario.problem, depots=problem.depots)
        result = within_reach(planned, outcome.result, None, solve, Clock(cancel=cancel))
        outcome = replace(outcome, scenario=scenario, result=result)
    # A plan that was picked by hand may be over the budget.
    problem = replace(problem, budget=max(problem.budget, outcome.result.spent))
    actions, packages = outcome.result.actions, package_numbers(outcome)
    people, classes = pooled.trips.head_counts, pooled.network.roads["highway"]

    def variants() -> list[Variant]:
        is_few = np.count_nonzero(actions) <= _FEW_WORKS
        free = given or (None if is_few else ordered(problem, crews.count, actions, work, cancel))
        horizon = free.horizon if free else None
        by_class = main_roads_first(
            problem, crews=crews.count, horizon=horizon, plan=actions, classes=classes
        )
        if given:
            own = _variant(problem, given, people)
            return [own, _variant(problem, by_class, people), own]
        free = free or in_stretches(problem, by_class, packages, 0)
        both = with_moves(problem, free, by_class, packages, crews.setup_days, people)
        return [*both, _variant(problem, free, people)]

    # Every export of a plan needs the same schedule, so the scenario keeps it.
    key = "schedules", actions.tobytes(), repr(crews), work
    known: list[Variant] = [] if given else remembered(outcome.scenario, key, list)
    best, rival, free = found = known or variants()
    if not (cancel and cancel.is_set()):
        known[:] = found
    programme = Programme(
        outcome=outcome,
        crews=crews,
        problem=problem,
        best=best,
        free=None if given else free,
        usual=rival,
    )
    yield programme
    count = crews.count + MORE_CREWS
    if given:
        larger = schedule(
            problem,
            crews=count,
            horizon=given.horizon,
            plan=actions,
            work_limit=work,
            cancel=cancel,
        )
    else:
        larger = in_stretches(
            problem, replace(best.schedule, crews=count), packages, crews.setup_days
        )
        proven = with_bound(problem, free.schedule, 2 * work, cancel)
        programme = replace(programme, free=replace(free, schedule=proven))
    if not (cancel and cancel.is_set()):
        yield replace(programme, larger=_variant(problem, larger, people))


def with_moves(
    problem: Problem,
    free: Schedule,
    by_class: Schedule,
    packages: Ints,
    setup_days: float,
    people: Floats,
) -> tuple[Variant, Variant]:
    """Return the schedule to follow, and main roads first, both with time for the crews' moves.

    The first never has more delay than the second, nor a later milestone.
    """
    moving = partial(in_stretches, problem, packages=packages, setup_days=setup_days)
    by_class = replace(free, jobs=by_class.jobs)
    usual = _variant(problem, moving(by_class, improve=False), people)
    promise = _promise_of(usual, people)
    for start in (free, by_class):
        own = _variant(problem, moving(start, promise=promise), people)
        if own.milestone <= usual.milestone and own.delay <= usual.delay:
            return own, usual
    return usual, usual


def _promise_of(variant: Variant, people: Floats) -> Promise | None:
    """Return what a schedule must do so that its milestone is no later than this variant's."""
    if not variant.helps:
        return None
    if variant.reconnects:
        return Promise(people, True, variant.milestone_gain, variant.milestone)
    steady = people * (variant.curve.reconnected == 0)
    return Promise(steady, False, steady.sum() * variant.milestone_gain, variant.milestone)


def _variant(problem: Problem, found: Schedule, people: Floats) -> Variant:
    # A job that takes no time still ends after the curve's first point, the damage.
    timed = replace(
        found, jobs=tuple(replace(job, end=max(job.end, _MOMENT)) for job in found.jobs)
    )
    weighed = recovery(problem, found)
    spans = np.diff(np.minimum(weighed.days, found.horizon), append=found.horizon)
    if not math.isclose(weighed.objective @ spans, found.objective, rel_tol=1e-6):
        # It was found for other trips or another aim, so its proof does not hold here.
        found = replace(found, objective=float(weighed.objective @ spans), lower_bound=None)
    delay = (weighed.objective[:-1] - weighed.objective[-1]) @ np.diff(weighed.days)
    real = recovery(problem, timed, people=people, penalty=False)
    return Variant(found, real, float(delay))


def package_numbers(outcome: Outcome) -> Ints:
    """Return each road's package. A road with no works has 0."""
    numbers = np.zeros_like(outcome.result.actions)
    for package in packages_of(outcome):
        numbers[package.roads] = package.number
    return numbers


def with_crews(scenario: Scenario, crews: Crews) -> Problem:
    days = repair_days(scenario, crews.durations)
    return replace(
        free_flow(scenario.pooled.problem), days=days, depots=np.array(crews.depots, np.int64)
    )


def _works_in(given: Schedule, problem: Problem, outcome: Outcome) -> Outcome:
    """Return the plan with any further works that the schedule has."""
    actions, plan = given.actions(problem), outcome.result.actions
    cure = "Make one for this plan, with spdm schedule --plan."
    if (missing := np.flatnonzero((plan > 0) & (actions != plan))).size:
        raise InputError(f"The schedule lacks the plan's repair of road {missing[0]}. {cure}")
    if (actions == plan).all():
        return outcome
    whole = own_plan(outcome.scenario, actions)
    is_barred = any(actions[road] != action for road, action in problem.forced.items())
    if is_barred or whole.result.spent > problem.budget * (1 + BUDGET_SLACK):
        raise InputError(f"The schedule adds works that are barred or over the budget. {cure}")
    return whole
