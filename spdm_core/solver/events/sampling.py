"""With more events than a time limit can set up, plan for a sample, and score the plan on all.

The sample has one of a few sizes. Each larger size adds `_STRIDE` to the run's work, so the count
at the end tells a replay which one the clock chose.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.events import Event
from spdm_core.problem.problem import Problem
from spdm_core.problem.result import Result
from spdm_core.routing.bundles import outbound_trips
from spdm_core.runtime.clock import Clock
from spdm_core.solver.allowance import Allowance
from spdm_core.solver.events.wait_and_see import wait_and_see_bound
from spdm_core.solver.methods import DEFAULT_EFFORT

_STRIDE = 10_000
_SIZE_RATIO, _LEAST_EVENTS = 4, 16
# Typical seconds for each edge of each event: to set it up, and to study or score it for each hub.
_SET_UP_SECONDS, _STUDY_SECONDS, _SCORE_SECONDS = 2.5e-6, 5.5e-7, 2e-8
# Set-up may take this share of a time limit, these seconds in any case, and these with no limit.
_SET_UP_SHARE, _ANY_SET_UP, _UNHURRIED_SET_UP = 0.07, 0.4, 1.5
# The plan gets this share of a time limit, if the bound can set up every event in as long again.
_PLAN_SHARE = 0.35


def on_a_sample(
    problem: Problem,
    settled: Mapping[int, int],
    clock: Clock,
    work_limit: int | None,
    seed: int,
    solver: Callable[[Problem, Allowance, bool], Result],
) -> Result:
    """Call `solver` with as many events as fit. Its last argument says whether that is all."""
    origins, destinations = problem.origins, problem.destinations
    hubs = np.where(outbound_trips(origins, destinations), origins, destinations)
    searched = len(problem.tails) * len(np.unique(hubs))
    each = _SET_UP_SECONDS * len(problem.tails) + _STUDY_SECONDS * searched
    sizes = [len(problem.events)]
    while sizes[0] * each > _ANY_SET_UP and sizes[0] >= _SIZE_RATIO * _LEAST_EVENTS:
        sizes.insert(0, sizes[0] // _SIZE_RATIO)
    if work_limit is None:
        room = _UNHURRIED_SET_UP if clock.limit == math.inf else _SET_UP_SHARE * clock.limit
        rung = sum(size * each <= room for size in sizes[1:])
    else:
        rung = min(len(sizes) - 1, work_limit // _STRIDE)
        work_limit -= rung * _STRIDE
    if rung == len(sizes) - 1:
        result = solver(problem, Allowance(clock, work_limit), True)
    else:
        scoring = min(clock.limit / 2, 2 * _SCORE_SECONDS * searched * len(problem.events))
        proves = sizes[-1] * each <= _PLAN_SHARE * min(clock.limit, 2 * DEFAULT_EFFORT)
        seconds = _PLAN_SHARE * clock.limit if proves else clock.limit - scoring
        sample = replace(problem, events=_drawn(problem.events, sizes[rung], seed))
        result = _scored_on_all(
            problem, solver(sample, Allowance(clock.within(seconds), work_limit), False), clock
        )
        # The sample's own bound does not hold for all events.
        batch_size = math.ceil(_ANY_SET_UP / 2 / each)
        bound = wait_and_see_bound(problem, settled, batch_size, clock if proves else Clock(0))
        result = replace(result, lower_bound=min(bound, result.objective), seconds=clock.elapsed)
    return replace(result, work=None if result.work is None else result.work + rung * _STRIDE)


def _drawn(events: tuple[Event, ...], size: int, seed: int) -> tuple[Event, ...]:
    """Draw events in proportion to their weight. Each stands for those that were passed over."""
    weights = np.array([event.weight for event in events])
    priorities = weights / (1 - np.random.default_rng(seed).random(len(weights)))
    drawn: Ints = np.sort(np.argsort(priorities)[-size:])
    stands_for = np.maximum(weights[drawn], np.sort(priorities)[-size - 1])
    stands_for *= weights.sum() / (stands_for.sum() or 1)
    return tuple(replace(events[n], weight=w) for n, w in zip(drawn, stands_for, strict=True))


def _scored_on_all(problem: Problem, result: Result, clock: Clock) -> Result:
    plans = {stage.actions.tobytes(): stage.actions for stage in result.stages}
    scores = {key: evaluate(problem, actions).objective for key, actions in plans.items()}
    stages = [replace(stage, objective=scores[stage.actions.tobytes()]) for stage in result.stages]
    # The polish may have fitted the sample at the other events' cost.
    stages[-1] = replace(
        min(stages, key=lambda stage: stage.objective), name=stages[-1].name, seconds=clock.elapsed
    )
    reason = "time_limit" if clock.limit < math.inf else "finished"
    return replace(
        result,
        actions=stages[-1].actions,
        objective=stages[-1].objective,
        spent=stages[-1].spent,
        stop_reason=reason if result.stop_reason in ("optimal", "gap") else result.stop_reason,
        stages=tuple(stages),
        work=None if (result.work or 0) >= _STRIDE else result.work,
    )
