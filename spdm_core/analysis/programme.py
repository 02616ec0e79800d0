"""A plan with its crews and days, beside what a planner would do and what more crews would."""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spdm_core.analysis.packages import packages_of
from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import Problem
from spdm_core.scenario.crews import Crews
from spdm_core.scenario.outcome import Outcome
from spdm_core.scheduling.durations import repair_days
from spdm_core.scheduling.recovery import Recovery, recovery
from spdm_core.scheduling.scheduler import main_roads_first, schedule
from spdm_core.scheduling.timetable import Schedule
from spdm_core.scheduling.ways_in import reachable_plan

MORE_CREWS = 2
SCHEDULE_SECONDS = 4.0
# The package of repairs that only let the crews through to the plan's.
WAY_IN, WAY_IN_NAME = 0, "Open the way for the crews"


def day_of(time: float) -> int:
    """Return the day, counted from 1, by the end of which this much time has passed."""
    return max(1, math.ceil(time - 1e-9))


def first_day(start: float) -> int:
    return math.floor(start + 1e-9) + 1


@dataclass(frozen=True, eq=False)
class Course:
    """A schedule, and how travel recovers under it, in real routes."""

    schedule: Schedule
    curve: Recovery

    @property
    def reconnects(self) -> bool:
        return bool(self.curve.cut_off[-1] < self.curve.cut_off[0] * (1 - 1e-9))

    @property
    def trouble(self) -> Floats:
        """The number cut off; or where the works reconnect nobody, the average trip in minutes."""
        return self.curve.cut_off if self.reconnects else np.nan_to_num(self.curve.mean_time) / 60

    @property
    def nine_in_ten(self) -> float:
        """When nine tenths of what the works do for `trouble` is done."""
        gains = self.trouble[0] - self.trouble
        return float(self.curve.days[np.argmax(gains >= (0.9 - 1e-9) * gains[-1])])

    @property
    def mean_wait(self) -> float:
        """The days until the works help, on average over what they do for `trouble`."""
        gains = -np.diff(self.trouble)
        return float(gains @ self.curve.days[1:] / (gains.sum() or 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Programme:
    """`usual` is the same works, main roads first, and `larger` the same with MORE_CREWS more."""

    outcome: Outcome
    crews: Crews
    problem: Problem
    best: Course
    usual: Course
    larger: Course | None = None

    @property
    def schedule(self) -> Schedule:
        return self.best.schedule

    @cached_property
    def actions(self) -> Ints:
        """The plan, with any repairs that let the crews through."""
        return self.schedule.actions(self.problem)

    @cached_property
    def ways_in(self) -> Ints:
        return np.flatnonzero(self.actions != self.outcome.result.actions)

    @cached_property
    def jobs(self) -> pd.DataFrame:
        """Indexed by road, in order of start: package, crew (from 1), start and end."""
        packages, jobs = np.full(len(self.actions), WAY_IN), self.schedule.jobs
        for package in packages_of(self.outcome):
            packages[package.roads] = package.number
        roads = np.array([job.road for job in jobs], np.int64)
        columns = {
            "package": packages[roads],
            "crew": np.array([job.crew + 1 for job in jobs], np.int64),
            "start": np.array([job.start for job in jobs], np.float64),
            "end": np.array([job.end for job in jobs], np.float64),
        }
        return pd.DataFrame(columns, index=roads)

    def start(self, roads: Ints) -> float:
        return float(self._times[0, roads].min())

    def span(self, roads: Ints) -> str:
        """Return "day 3" or "days 3–12": when work on these roads begins and ends."""
        starts, ends = self._times[:, roads]
        last = day_of(ends.max())
        first = min(first_day(starts.min()), last)
        return f"day {last:,}" if first == last else f"days {first:,}–{last:,}"

    @cached_property
    def _times(self) -> Floats:
        times = np.zeros((2, len(self.actions)))
        times[:, self.jobs.index] = self.jobs[["start", "end"]].to_numpy().T
        return times


def programmes(
    outcome: Outcome,
    crews: Crews,
    *,
    given: Schedule | None = None,
    seconds: float = SCHEDULE_SECONDS,
    cancel: threading.Event | None = None,
) -> Iterator[Programme]:
    """Yield the programme, and then the same with its `larger` course.

    Each takes at most `seconds` to find, unless the schedule is `given`.
    """
    scenario, actions = outcome.scenario, outcome.result.actions
    days = repair_days(scenario, crews.durations)
    problem = replace(scenario.problem, days=days, depots=np.array(crews.depots, np.int64))
    if given:
        actions, crews = _works_in(given, problem, actions), replace(crews, count=given.crews)
    elif crews.depots and actions.any():
        actions = reachable_plan(problem, actions)
    problem = replace(problem, budget=max(problem.budget, chosen(problem.costs, actions).sum()))
    real = replace(problem, cutoff_penalty=None)

    def course(found: Schedule) -> Course:
        return Course(found, recovery(real, found, people=scenario.trips.head_counts))

    def best_for(count: int, horizon: float | None) -> Schedule:
        return schedule(
            problem, crews=count, horizon=horizon, plan=actions, time_limit=seconds, cancel=cancel
        )

    best, classes = given or best_for(crews.count, None), scenario.network.roads["highway"]
    usual = main_roads_first(
        problem, crews=crews.count, horizon=best.horizon, plan=actions, classes=classes
    )
    programme = Programme(
        outcome=outcome, crews=crews, problem=problem, best=course(best), usual=course(usual)
    )
    yield programme
    if not (cancel and cancel.is_set()):
        yield replace(programme, larger=course(best_for(crews.count + MORE_CREWS, best.horizon)))


def _works_in(given: Schedule, problem: Problem, plan: Ints) -> Ints:
    actions = given.actions(problem)
    if (missing := np.flatnonzero((plan > 0) & (actions != plan))).size:
        raise InputError(
            f"The schedule lacks the plan's repair of road {missing[0]}. "
            "Make one for this plan, with spdm schedule --plan."
        )
    return actions
