"""With more events than a time limit can set up, plan for a sample, and score the plan on all.

The sample has one of a few sizes. Each larger size adds `_STRIDE` to the run's work, so the count
at the end tells a replay which one the clock chose.
"""

import math
from collections.abc import Callable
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

_STRIDE = 10_000
_SIZE_RATIO, _LEAST_EVENTS = 4, 16
# Typical seconds for each edge of each event: to set it up, and to study or score it for each hub.
_SET_UP_SECONDS, _STUDY_SECONDS, _SCORE_SECONDS = 2.5e-6, 5.5e-7, 2e-8
# Set-up may take this share of a time limit, these seconds in any case, and these with no limit.
_SET_UP_SHARE, _ANY_SET_UP, _UNHURRIED_SET_UP = 0.2, 0.4, 6.0


def on_a_sample(
    problem: Problem,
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
        sample = replace(problem, events=_drawn(problem.events, sizes[rung], seed))
        result = solver(sample, Allowance(clock.within(clock.limit - scoring), work_limit), False)
        result = _scored_on_all(problem, result, clock)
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
    """The sample's bound does not hold for all events, so each edge counts at its quickest."""
    plans = {stage.actions.tobytes(): stage.actions for stage in result.stages}
    scores = {key: evaluate(problem, actions).objective for key, actions in plans.items()}
    stages = [replace(stage, objective=scores[stage.actions.tobytes()]) for stage in result.stages]
    # The polish may have fitted the sample at the other events' cost.
    stages[-1] = replace(
        min(stages, key=lambda stage: stage.objective), name=stages[-1].name, seconds=clock.elapsed
    )
    quickest = problem.weights.min(axis=1, keepdims=True)
    for event in problem.events:
        own = event.weights.reshape(-1, problem.costs.shape[1]).min(axis=1, keepdims=True)
        quickest[event.edges] = np.minimum(quickest[event.edges], own)
    ideal = replace(problem, weights=quickest + np.zeros_like(problem.weights), events=())
    bound = evaluate(ideal).objective * sum(event.weight for event in problem.events)
    reason = "time_limit" if clock.limit < math.inf else "finished"
    return replace(
        result,
        actions=stages[-1].actions,
        objective=stages[-1].objective,
        spent=stages[-1].spent,
        lower_bound=min(bound, stages[-1].objective),
        seconds=clock.elapsed,
        stop_reason=reason if result.stop_reason in ("optimal", "gap") else result.stop_reason,
        stages=tuple(stages),
        work=None if (result.work or 0) >= _STRIDE else result.work,
    )
