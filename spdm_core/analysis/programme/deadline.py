"""Choosing the works for a deadline."""

import threading
from dataclasses import replace

from spdm_core.analysis.programme.programme import (
    Programme,
    package_numbers,
    programmes,
    with_crews,
)
from spdm_core.arrays import Ints
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.model.crews import Crews
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scheduling.model.schedule import Schedule
from spdm_core.scheduling.scheduler import keeping_floor, schedule
from spdm_core.scheduling.stretches import in_stretches
from spdm_core.solver.depots import reachable_plan


def for_deadline(
    outcome: Outcome,
    crews: Crews,
    days: float,
    work: int,
    cancel: threading.Event | None = None,
) -> Programme:
    """Choose the works as well: those that help most during the first `days`, and end in them.

    The programme is the very one that `programmes` finds for its outcome, so adopting that keeps
    every date. Only forced works, those that a floor needs, and the way to them may end later.
    """
    scenario, problem = outcome.scenario, with_crews(outcome.scenario, crews)
    if problem.floor:
        problem = keeping_floor(problem, None, Clock(cancel=cancel))
    found = schedule(problem, crews=crews.count, horizon=days, work_limit=work, cancel=cancel)
    plan = found.actions(problem)
    packages = package_numbers(own_plan(scenario, plan))

    def ending_in_time(timed: Schedule) -> Ints:
        done = timed.actions(problem, day=days)
        done[list(problem.forced)] = list(problem.forced.values())
        return reachable_plan(replace(problem, forced=dict(enumerate(plan.tolist()))), done)

    plan = ending_in_time(in_stretches(problem, found, packages, crews.setup_days))
    while True:
        programme = next(programmes(own_plan(scenario, plan), crews, cancel=cancel))
        if ((fewer := ending_in_time(programme.schedule)) == plan).all():
            return programme
        plan = fewer
