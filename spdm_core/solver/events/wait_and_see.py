"""A lower bound for many events: each batch of them may have a plan of its own.

One plan for all cannot do better than that. A batch is small, so its ascent is short.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.compiled import core_count
from spdm_core.solver.bound.relaxation import Relaxation
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.events.extensive_form import presolve
from spdm_core.solver.methods import DEFAULT_EFFORT
from spdm_core.solver.pruning import price_for

# The ascent's rate falls from the first of these to the second. More rounds than these add little.
_RATES, _MOST_ROUNDS = (3.0, 0.25), 50


def wait_and_see_bound(
    problem: Problem, settled: Mapping[int, int], batch_size: int, clock: Clock
) -> float:
    """Share the `clock` among the batches, or with no limit the usual effort."""
    firsts, least = range(0, len(problem.events), batch_size), ideal_time(problem)
    threads, is_timed = min(core_count(), len(firsts)), clock.limit < np.inf

    def bound(first: int) -> float:
        batch = replace(problem, events=problem.events[first : first + batch_size])
        ideal = least * sum(event.weight for event in batch.events)
        if clock.stop_reason or not any(event.weight for event in batch.events):
            return ideal
        turns_left = -(-len(firsts[first // batch_size :]) // threads)
        own = clock.within(0.95 * clock.remaining / turns_left) if is_timed else None
        return max(ideal, _ascended(batch, settled, own, DEFAULT_EFFORT / len(firsts), halt))

    with ThreadPoolExecutor(threads) as pool, clock.alarm() as halt:
        return sum(pool.map(bound, firsts))


def _ascended(
    batch: Problem, settled: Mapping[int, int], clock: Clock | None, effort: float, halt: Ints
) -> float:
    presolved = presolve(batch, settled)
    if not presolved.has_choices or not (contracted := ContractedProblem(presolved)).has_choices:
        return presolved.ideal_objective
    routes, bound = contracted.best_routes, contracted.ideal_objective
    relaxation = Relaxation(contracted, routes, price_for(contracted, routes), halt)
    began, done, spent, rounds = clock.elapsed if clock else 0.0, 0.0, 0.0, 0
    while done < 1 and not halt[0]:
        bound = max(bound, relaxation.climb(_RATES[0] * (_RATES[1] / _RATES[0]) ** done))
        spent, rounds = spent + relaxation.take_effort(), rounds + 1
        done = (clock.elapsed - began) / max(1e-9, clock.limit - began) if clock else spent / effort
        done = max(done, rounds / _MOST_ROUNDS)
    return bound


def ideal_time(problem: Problem) -> float:
    """Return the travel time with each edge at the quickest that any event or action makes it."""
    quickest = problem.weights.min(axis=1, keepdims=True)
    for event in problem.events:
        own = event.weights.reshape(-1, problem.costs.shape[1]).min(axis=1, keepdims=True)
        quickest[event.edges] = np.minimum(quickest[event.edges], own)
    ideal = replace(problem, weights=quickest + np.zeros_like(problem.weights), events=())
    return evaluate(ideal).objective
