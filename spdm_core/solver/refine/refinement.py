"""Refinement: the search and the proof work side by side, and compare results after each step.

Neither sees the other within a step, so the outcome does not depend on cores or load.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.result import SMALL_GAP
from spdm_core.solver.presolve import Plan
from spdm_core.solver.refine.branch_and_bound import BranchAndBound
from spdm_core.solver.refine.local_search import LocalSearch
from spdm_core.solver.run import Run

# Each of the two gets this share of the run's effort so far for its next step, within these limits.
_STEP_SHARE = 0.035
_LEAST_STEP, _MOST_STEP = 0.005, 0.8
_LEAST_UNIT_EFFORT = 1e-4
# With no limit, a plan this near its bound is worth only so much more of a person's wait.
_NEARLY_PROVEN, _LAST_EFFORT = 1e-3, 0.6
# On a large problem their steps take longer than estimated, and EM should not wait for them.
_PACE = 0.75
# Beside EM, the search gets this share of the other thread.
_SEARCH_SHARE = 0.3
# Its work is counted in so many of EM's iterations, so that it can use up the time that EM left.
_UNIT_ITERATIONS = 3


@contextmanager
def refining_meanwhile(run: Run) -> Iterator[tuple[Callable[[float], None], Ints]]:
    """Begin the proof and the search, by turns on another thread. EM never depends on them.

    Gives a function to call with the effort of each iteration, and the flag that halts kernels.
    The other thread gets nearly as much effort, in advance and a step at a time.
    """
    allowance, contracted, credit = run.allowance, run.contract(), 0.0
    run.raise_bound(contracted.ideal_objective)
    search = run.search = LocalSearch(contracted, np.random.default_rng(run.seed))
    step: Future[Plan]

    def searched(best: Plan, effort: float) -> Plan:
        return search.run(best, run.proof.hint if run.proof else None, effort, halt)

    def proven(best: Plan, effort: float) -> Plan:
        run.proof = run.proof or BranchAndBound(contracted, best, halt)
        run.proof.advance(best, effort, halt)
        return run.proof.best

    def collect() -> None:
        run.offer_meanwhile(step.result())
        if run.proof:
            run.raise_bound(run.proof.lower_bound)
        run.report()

    def keep_pace(effort: float) -> None:
        nonlocal step, credit
        allowance.effort, credit = allowance.effort + 2 * effort, credit - _PACE * effort
        if credit <= 0:
            collect()
            credit = max(_LEAST_STEP, _STEP_SHARE * allowance.effort, 2 * effort)
            is_due = search.effort <= _SEARCH_SHARE * allowance.effort / 2
            if run.polishes and is_due and not (run.proof and run.proof.is_proven):
                credit = max(credit, search.least_effort)
                step = pool.submit(searched, run.shown, credit)
            else:
                step = pool.submit(proven, run.shown, credit)

    with run.thread_pool() as pool, allowance.deadline.alarm() as halt:
        credit = search.least_effort if run.polishes else 0.0
        step = pool.submit(searched if run.polishes else proven, run.shown, credit)
        yield keep_pace, halt
        collect()


def refine_plan(run: Run) -> str:
    """Improve the run's best plan and bound until they meet or its allowance is used up.

    Returns why it stopped.
    """
    allowance = run.allowance
    run.raise_bound(run.presolved.ideal_objective)
    if run.gap <= SMALL_GAP:
        return "gap"
    if not allowance.allows(1):
        return allowance.stop_reason
    unit, contracted = (
        max(_UNIT_ITERATIONS * allowance.unit_effort, _LEAST_UNIT_EFFORT),
        run.contract(),
    )
    # The alarm ends first, so that an error here halts the threads that the pool waits for.
    with run.thread_pool() as pool, allowance.clock.alarm() as halt:
        proof = run.proof or BranchAndBound(contracted, run.best, halt)
        proof.relaxation.share_work(pool)
        search = run.search or LocalSearch(contracted, np.random.default_rng(run.seed))
        while run.gap > SMALL_GAP:
            if run.gap <= _NEARLY_PROVEN:
                allowance.limit_effort(_LAST_EFFORT)
            effort = min(_MOST_STEP, max(search.least_effort, _STEP_SHARE * allowance.effort))
            work = max(1, int(min(math.ceil(2 * effort / unit), allowance.room)))
            effort = min(effort, work * unit / 2)
            if not allowance.allows(work):
                return allowance.stop_reason
            searching = pool.submit(search.run, run.best, proof.hint, effort, halt)
            proof.advance(run.best, effort, halt)
            found = searching.result()
            # A step that was halted would not be the same in a replay.
            if halt[0]:
                return allowance.stop_reason
            allowance.count(work)
            allowance.effort += 2 * effort
            run.offer(proof.best)
            run.offer(found)
            run.raise_bound(proof.lower_bound)
            run.report()
    return "gap"
