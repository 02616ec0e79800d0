"""One run of the scheduler: first orders from plans, then the bound and the search in lanes.

A *lane* is a sequence of steps with its own count of work. In each round, every lane advances to
the same count, on whichever thread is free. Lanes see each other's results only between rounds,
so no race can change the result.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from spdm_core.arrays import Ints, row_minima
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem
from spdm_core.problem.progress import Progress, ProgressCallback
from spdm_core.problem.result import OPTIMAL_GAP, SMALL_GAP, relative_gap
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.compiled import core_count
from spdm_core.scheduling.allowance import UNITS_PER_SECOND, Allowance, solver_work
from spdm_core.scheduling.bound import Bound
from spdm_core.scheduling.initial_orders import busiest_first, first_orders
from spdm_core.scheduling.model.schedule import Schedule
from spdm_core.scheduling.model.works import possible_weights
from spdm_core.scheduling.preparation import Preparation
from spdm_core.scheduling.search.annealer import Annealer, Incumbent

# A run with a time limit cannot be replayed anyway, so it has a lane for each further core.
_LANES = 2
# Shares of the work that is left when each begins.
_STARTS_SHARE = 0.45
_BOUND_SHARE = 0.8
# The search gives up after this many coolings in a row that find nothing better.
_PATIENCE = 16
# After each of those the next starts this much hotter, to climb out of the best order's basin.
_REHEATING = 1.4
# Dropping useless jobs takes about this many evaluations, and may go this far past the limit.
_CLOSING_EVALUATIONS = 4
_GRACE_WORK = 100.0
_ROUND_WORK = 50.0
_POLL_SECONDS = 0.02


class ScheduleRun:
    def __init__(
        self,
        problem: Problem,
        preparation: Preparation,
        allowance: Allowance,
        seed: int = 0,
        on_progress: ProgressCallback | None = None,
        bound_share: float = _BOUND_SHARE,
    ) -> None:
        self._problem, self._preparation, self._works = problem, preparation, preparation.works
        self._bound_share = bound_share
        self._allowance, self._seed, self._on_progress = allowance, seed, on_progress
        self._best = Incumbent(preparation.first)
        quickest = row_minima(possible_weights(problem, self._works.allowed))[:, None]
        repaired = replace(problem, weights=quickest.repeat(self._works.width, 1))
        ideal, unrepaired = evaluate(repaired), evaluate(problem).objective
        self._ideal = ideal.objective * self._works.horizon
        self._bound = Bound(problem, self._works, preparation.earliest, unrepaired, ideal.objective)
        self._prices = solver_work(problem, preparation.instance.graph, ideal.edge_flows)

    def finish(self) -> Schedule:
        whole, preparation = self._allowance, self._preparation
        whole.count(self._prices.set_up)
        closing = _CLOSING_EVALUATIONS * preparation.annealer.last_work
        allowance = whole.part(whole.remaining - closing)
        self._report()
        if self._gap > OPTIMAL_GAP and not allowance.clock.stop_reason:
            self._improve(allowance)
        reason = allowance.stop_reason or ("gap" if self._gap <= SMALL_GAP else "finished")
        self._drop_useless_jobs()
        progress = self._report()
        return replace(
            preparation.timetable(self._best.order),
            lower_bound=progress.lower_bound,
            seconds=whole.clock.elapsed,
            stop_reason="optimal" if self._gap <= OPTIMAL_GAP else reason,
        )

    def bound(self, last_day: float) -> float:
        """Give all the work to the bound. `last_day` is when a good schedule ends."""
        with self._allowance.clock.alarm() as halt:
            for _ in self._bound.ascend(last_day, self._prices, self._allowance, halt):
                pass
        return self._bound.value

    def _improve(self, allowance: Allowance) -> None:
        annealer, clock = self._preparation.annealer, allowance.clock
        annealer.allowance = allowance
        if allowance.timed:
            clock = clock.within(allowance.remaining / UNITS_PER_SECOND)
        with clock.alarm() as halt:
            for order in self._first_orders(allowance):
                self._best.offer(annealer.sorted(order, halt))
                self._report()
            self._run_lanes(allowance, clock, halt)

    def _first_orders(self, allowance: Allowance) -> Iterator[Ints]:
        problem, works = self._problem, self._works
        yield self._best.order.priority_list
        if works.allowed.sum() == len(works.required):
            yield busiest_first(problem, works, works.allowed.argmax(axis=1))
        # Setting up a plan cannot be interrupted, and takes about as long as our own set-up.
        elif allowance.remaining > self._allowance.used and not allowance.stop_reason:
            starts = allowance.part(_STARTS_SHARE * allowance.remaining)
            yield from first_orders(problem, works, self._prices, starts, self._seed)

    def _run_lanes(self, allowance: Allowance, clock: Clock, halt: Ints) -> None:
        count = max(_LANES, core_count()) if allowance.timed else _LANES
        last_day = self._preparation.timetable(self._best.order).last_day
        bests = [Incumbent(self._best.order) for _ in range(count)]
        lanes: list[Lane] = []
        for best, random in zip(bests, np.random.default_rng(self._seed).spawn(count), strict=True):
            own = allowance.parallel()
            steps = self._search(best, random, own, halt)
            if not lanes:
                part = own.part(self._bound_share * own.remaining)
                steps = chain(self._bound.ascend(last_day, self._prices, part, halt), steps)
            lanes.append(Lane(steps, own))
        for _ in rounds(lanes, clock):
            self._exchange(bests)
            self._report()
            if self._gap <= SMALL_GAP:
                break
        self._exchange(bests)
        allowance.count(max(lane.allowance.counted for lane in lanes))

    def _search(
        self, best: Incumbent, random: np.random.Generator, allowance: Allowance, halt: Ints
    ) -> Iterator[None]:
        annealer = Annealer(self._preparation.instance, random)
        annealer.allowance = allowance
        while not (halt[0] or allowance.stop_reason) and self._best.fruitless_coolings < _PATIENCE:
            heat = _REHEATING**self._best.fruitless_coolings
            yield from annealer.cool(best, self._ideal, heat, halt)

    def _exchange(self, bests: list[Incumbent]) -> None:
        """Give every lane the best order of all, for its next cooling to start from."""
        self._best.fruitless_coolings += sum(best.fruitless_coolings for best in bests)
        for best in bests:
            self._best.offer(best.order)
        for best in bests:
            best.order, best.fruitless_coolings = self._best.order, 0

    def _drop_useless_jobs(self) -> None:
        whole = self._allowance
        work = _GRACE_WORK + (0 if whole.clock.stop_reason else whole.remaining)
        clock = Clock(
            work / UNITS_PER_SECOND if whole.timed or whole.clock.stop_reason else math.inf
        )
        self._preparation.annealer.allowance = Allowance(work, clock, timed=whole.timed)
        with clock.alarm() as halt:
            self._best = Incumbent(self._preparation.without_waste(self._best.order, halt))

    @property
    def _gap(self) -> float:
        return relative_gap(self._best.order.objective, self._bound.value)

    def _report(self) -> Progress:
        objective = self._best.order.objective
        progress = Progress(
            phase="schedule",
            seconds=self._allowance.clock.elapsed,
            objective=objective,
            # Rounding may have lifted the bound past the best schedule.
            lower_bound=min(self._bound.value, objective),
        )
        if self._on_progress:
            self._on_progress(progress)
        return progress


@dataclass
class Lane:
    """Each of the `steps` counts its work in the `allowance`, and then yields."""

    steps: Iterator[None]
    allowance: Allowance
    finished: bool = False

    def advance(self, target: float) -> None:
        for _ in self.steps:
            if self.allowance.counted >= target:
                return
        self.finished = True


def rounds(lanes: Sequence[Lane], clock: Clock) -> Iterator[None]:
    """Yield after each round, until every lane has finished or the clock stops."""
    pool = ThreadPoolExecutor(min(len(lanes), core_count()), "spdm-schedule")
    try:
        while active := [lane for lane in lanes if not lane.finished]:
            # After one lane's long step, the others catch up while it takes its next.
            target = max(lane.allowance.counted for lane in active) + _ROUND_WORK
            tasks = [pool.submit(lane.advance, target) for lane in active]
            while wait(tasks, _POLL_SECONDS).not_done:
                if clock.stop_reason:
                    return
            for task in tasks:
                task.result()
            yield
    finally:
        # A step that cannot be interrupted may still be running, but nothing needs its result.
        pool.shutdown(wait=False, cancel_futures=True)
