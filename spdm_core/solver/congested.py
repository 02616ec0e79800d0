"""Plans for a problem with capacities: a loop around the solver for free flow.

The first round plans for free flow. Each later one fixes the edges' times at the traffic of the
rounds before it, and plans again. Refinement then searches from those plans and raises the bound.

A unit of work is one round, or one plan scored, or one step of the bound. Rounds have a fixed
effort, and a step that the clock interrupts is thrown away, so that a run can be replayed.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.congestion.bound import Relaxation
from spdm_core.congestion.equilibrium import Interrupted
from spdm_core.congestion.search import CONFIRM_ERROR, Scored, Search
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.problem.problem import Problem
from spdm_core.problem.progress import (
    Frame,
    Listener,
    Progress,
    ProgressCallback,
    Snapshot,
    Watcher,
)
from spdm_core.problem.result import SMALL_GAP, Result, Stage, relative_gap
from spdm_core.problem.traffic import (
    at_fixed_flows,
    can_congest,
    design_for_events,
    design_of,
    equilibrium_of,
    free_flow,
)
from spdm_core.runtime.clock import Clock, StopsWith
from spdm_core.solver.allowance import Allowance

# Efforts are in seconds, as in `Allowance`.
_DEFAULT_EFFORT = 10.0
_FIRST_ROUND_EFFORT, _ROUND_EFFORT = 0.6, 0.1
# On a large problem, a round may cost this much for each trip and edge.
_EFFORT_BY_SIZE = 2e-5
# Rounds at the times that drivers feel and at marginal times take turns.
_ROUNDS = 5
_FEW_ROADS, _FEW_PLANS = 30, 50
_RESTART_NOISE = 0.5
_BOUND_STEPS, _BOUND_SHARE = 30, 0.15

_Continued = Callable[[Mapping[str, Any]], dict[str, Any]]


class FreeFlowSolver(Protocol):
    """`solve` for a problem without capacities, with the method and the forced roads settled."""

    def __call__(
        self,
        problem: Problem,
        allowance: Allowance,
        *,
        refine: bool,
        earlier: Ints | None,
        on_frame: Listener,
        on_progress: ProgressCallback | None,
    ) -> Result: ...


@dataclass(eq=False, kw_only=True)
class CongestedRun:
    """One solve of a problem with capacities. The fields are those of `solve`."""

    problem: Problem
    allowance: Allowance
    solver: FreeFlowSolver
    method: str
    refine: bool
    seed: int
    settled: Mapping[int, int]
    earlier: Ints | None
    on_frame: Listener
    on_progress: ProgressCallback | None

    def result(self) -> Result:
        if not can_congest(self.problem):
            return self._uncongested()
        allowance, clock = self.allowance, self.allowance.clock
        allowance.limit_effort(_DEFAULT_EFFORT)
        self._history: dict[str, list[float]] = {}
        self._frames = _relayed(self.on_frame, self._continued)
        self._standing: Progress | None = None
        first = self._round(free_flow(self.problem), allowance.deadline, is_first=True)
        replays = first.work is not None and not allowance.deadline.stop_reason
        self._keep_history(first)
        began = clock.elapsed
        self._begin_search(first)
        # Scoring the last plan from cold takes about as long as it did for the first.
        reserve = 2 * (clock.elapsed - began)
        best, bound, reason = self._search.best, self._bound, "finished"
        stages, unaware = {self.method: (best.plan, clock.elapsed)}, best.total
        self._report(self.method, best, bound)
        steps = self._steps()
        with suppress(Interrupted):
            while relative_gap(best.total, bound) > SMALL_GAP:
                reason = ""
                if not allowance.allows(1) or clock.remaining < reserve:
                    break
                before = self._search.effort
                if (step := next(steps, None)) is None:
                    reason = "finished"
                    break
                allowance.count(1)
                allowance.effort += self._search.effort - before
                stages[step[0]] = step[1].plan, clock.elapsed
                if self._search.best is not best or self._bound > bound or step[0] != self._phase:
                    best, bound = self._search.best, self._bound
                    self._report(step[0], best, bound)
            else:
                reason = "gap"
        stages["refine" if self.refine else self.method] = best.plan, clock.elapsed
        result = replace(
            first,
            lower_bound=bound if first.lower_bound is not None else None,
            stop_reason=reason or allowance.stop_reason,
            history={name: np.array(curve) for name, curve in self._history.items()},
            work=allowance.work if replays else None,
            free_flow_objective=unaware,
        )
        return self._at_equilibrium(result, stages)

    @property
    def _has_many_choices(self) -> bool:
        """With few, the search soon finds whatever more rounds would."""
        return int((self.problem.action_counts > 1).sum()) > _FEW_ROADS

    def _uncongested(self) -> Result:
        result = self.solver(
            free_flow(self.problem),
            self.allowance,
            refine=self.refine,
            earlier=self.earlier,
            on_frame=self.on_frame,
            on_progress=self.on_progress,
        )
        return self._at_equilibrium(result, {s.name: (s.actions, s.seconds) for s in result.stages})

    def _at_equilibrium(self, result: Result, plans: Mapping[str, tuple[Ints, float]]) -> Result:
        """Return `result` with these stages, the last of which is its plan."""
        stages = []
        for name, (plan, seconds) in plans.items():
            last = evaluate(self.problem, plan)
            scores = {"objective": last.objective, "spent": last.spent, "seconds": seconds}
            stages.append(Stage(name=name, actions=plan, **scores))
        bound = result.lower_bound
        return replace(
            result,
            actions=stages[-1].actions,
            objective=last.objective,
            spent=last.spent,
            lower_bound=None if bound is None else min(bound, last.objective),
            seconds=self.allowance.clock.elapsed,
            stages=tuple(stages),
            flows=last.edge_flows,
            relative_gap=last.relative_gap,
        )

    def _round(self, problem: Problem, clock: Clock, *, is_first: bool = False) -> Result:
        """Solve a problem without capacities, with an effort that depends only on its size."""
        size = (len(problem.origins) + len(problem.tails)) * max(1, len(problem.events))
        effort = max(_ROUND_EFFORT, _EFFORT_BY_SIZE * size)
        # A MIP keeps no count of its effort, so it needs to know the time.
        seconds = clock.remaining / (_ROUNDS + 1) if self.method.startswith("mip") else math.inf
        own = Allowance(Clock(seconds, StopsWith(clock)))
        if is_first:
            effort = max(_FIRST_ROUND_EFFORT if self._has_many_choices else 0, 2 * effort)
        own.limit_effort(effort)
        result = self.solver(
            problem,
            own,
            refine=self.refine and is_first,
            earlier=None,
            on_frame=self._frames,
            on_progress=self._forward if self.on_progress else None,
        )
        self.allowance.effort += own.effort
        return result

    def _begin_search(self, first: Result) -> None:
        design = design_for_events(self.problem)
        costs = design.costs.copy()
        for road, action in self.settled.items():
            costs[road] = np.where(np.arange(costs.shape[1]) == action, costs[road], np.inf)
        least = costs.min(axis=1, keepdims=True)
        costs[costs - least + least.sum() > design.budget] = np.inf
        self._design = replace(design, costs=costs)
        if self.problem.events:
            traffic = design.assignment.equilibrium(design.delays_under(first.actions))
        else:
            traffic = equilibrium_of(self.problem, first.actions)
        self.allowance.effort += 2 * traffic.effort
        start = Scored(first.actions, traffic)
        self._search = Search(self._design, start, self.seed, self.allowance.clock)
        # No edge is ever quicker than at free flow.
        self._bound = first.lower_bound or 0.0

    def _steps(self) -> Iterator[tuple[str, Scored]]:
        """Do a unit of work at a time. Yields its stage, and that stage's best plan."""
        search = self._search
        own = []
        for scored in self._rounds():
            own.append(scored)
            # The plan for free flow was refined, so the method alone is not credited with it.
            yield self.method, min(own, key=lambda each: each.total) if self.refine else search.best
        if not self.refine:
            return
        for plan in (self.earlier, self._design.costs.argmin(axis=1)):
            if plan is not None and self._design.spent(plan) <= self._design.budget:
                search.score(plan, search.best)
                yield "refine", search.best
        for _ in self._refinement():
            yield "refine", search.best

    def _rounds(self) -> Iterator[Scored]:
        search, clock = self._search, self.allowance.clock
        own = [search.best.traffic.flows]
        for index in range(_ROUNDS if self._has_many_choices else 2):
            fixed = at_fixed_flows(self.problem, np.mean(own, axis=0), marginal=index % 2 == 1)
            result = self._round(fixed, clock)
            scored = search.score(result.actions, search.best)
            self._keep_history(result)
            own.append(scored.traffic.flows)
            yield scored

    def _refinement(self) -> Iterator[None]:
        """Let the search and the bound take turns, each with its share of the effort."""
        search = self._search
        relaxation, steps, effort = Relaxation(self._design, search.best.plan), 0, 0.0
        for _ in self._improvements():
            yield
            while steps < _BOUND_STEPS and effort < _BOUND_SHARE * self.allowance.effort:
                spent = relaxation.step(self.allowance.clock)
                self.allowance.effort += spent
                steps, effort = steps + 1, effort + spent
                self._bound = max(self._bound, relaxation.bound)
                yield

    def _improvements(self) -> Iterator[None]:
        search = self._search
        plans = search.all_plans()
        # A handful of plans is sooner tried than searched.
        if plans is None or len(plans) > _FEW_PLANS:
            if search.restart_effort < _DEFAULT_EFFORT / 2:
                yield from search.restart()
            yield from search.descend(search.best)
        if plans is not None:
            yield from search.exhaust(plans)
            self._bound = max(self._bound, search.best.total * (1 - CONFIRM_ERROR))
            yield
            return
        for turn in itertools.count(1):
            yield from search.perturb() if turn % 8 else search.restart(_RESTART_NOISE)

    def _keep_history(self, result: Result) -> None:
        for name, curve in self._continued(result.history).items():
            self._history.setdefault(name, []).extend(curve.tolist())

    def _continued(self, numbers: Mapping[str, Any]) -> dict[str, Any]:
        """Number a round's stages on from the last round's, and drop its own bound."""
        own = {name: value for name, value in numbers.items() if name != "lower_bound"}
        if own.get("stage") is not None:
            own["stage"] = own["stage"] + self._history.get("stage", [0])[-1]
        return own

    def _report(self, phase: str, best: Scored, bound: float) -> None:
        self._phase = phase
        if isinstance(self.on_frame, Watcher):
            self.on_frame.watch_plan(best.plan)
        self._standing = Progress(
            phase=phase,
            seconds=self.allowance.clock.elapsed,
            objective=best.total,
            lower_bound=min(bound, best.total) or None,
        )
        if self.on_progress:
            self.on_progress(self._standing)

    def _forward(self, progress: Progress) -> None:
        """Pass on that a round is under way, but not its totals, which are not at equilibrium."""
        if self.on_progress and self._standing:
            done = len(self._history.get("entropy", ()))
            seconds, planned = self.allowance.clock.elapsed, done + progress.iterations
            self.on_progress(replace(self._standing, seconds=seconds, iterations=planned))


class _EMOnly(Watcher):
    """Passes on a round's EM, but not its plans, which are yet to be scored at equilibrium."""

    def __init__(self, watcher: Watcher, continued: _Continued) -> None:
        self._watcher, self._continued, self.followed = watcher, continued, watcher.followed

    def watch_em(self, snapshot: Snapshot, numbers: Mapping[str, float]) -> None:
        self._watcher.watch_em(snapshot, self._continued(numbers))

    def watch_plan(self, actions: Ints) -> None:
        pass


def _relayed(on_frame: Listener, continued: _Continued) -> Listener:
    """Number the frames through all the rounds."""
    if on_frame is None or isinstance(on_frame, Watcher):
        return on_frame and _EMOnly(on_frame, continued)
    iterations = itertools.count(1)

    def relay(frame: Frame) -> None:
        on_frame(Frame(**continued(vars(frame) | {"iteration": next(iterations)})))

    return relay


def exercise_congestion() -> None:
    """Call each kernel of `congestion/` once."""
    grid = paper_grid(2, budget_share=0.3)
    problem, plan = replace(grid, capacities=np.ones_like(grid.weights)), np.zeros(8, np.int64)
    search = Search(design_of(problem), Scored(plan, equilibrium_of(problem, plan)), 0, Clock())
    next(search.descend(search.best), None)
