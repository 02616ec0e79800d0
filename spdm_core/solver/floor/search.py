"""A solve with a floor.

A *core* is a cheap set of repairs that meets the floor. A first one is found at once, and the rest
of the budget is planned around it. Then a plan without the floor gives the bound and tells what the
floor costs, and further rounds look for better cores.
Last, the method that was asked for runs with the best core forced in.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spdm_core.arrays import Floats, Ints, dot, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import chosen, evaluate
from spdm_core.problem.problem import BUDGET_SLACK, Problem, trip_time_cap
from spdm_core.problem.progress import Listener, Progress, ProgressCallback, Watcher
from spdm_core.problem.result import OPTIMAL_GAP, Result, relative_gap
from spdm_core.runtime.clock import Clock, StopsWith
from spdm_core.solver.depots import reachable_plan, with_stage
from spdm_core.solver.floor.cover import Cover, holding_floor, works_of
from spdm_core.solver.methods import FLOOR, FLOOR_NOT_MET, NO_FLOOR

# The work of the plan without the floor, what a round counts as, and the most of the last plan.
_FIRST_WORK, _ROUND_WORK, _LAST_WORK = 60, 10, 300
# Each round rebuilds the core this often, with this share of it torn out.
_ROUNDS, _REBUILDS, _TORN = 10, 5, 0.1
# Rounds end once they have searched this many edges.
_MOST_SEARCHED = 5e7
# Up to this many edges in all events, each round follows one of so many exact branches.
_SMALL_TOWN, _BRANCHES = 400, 1000
# Minus the floor that is met, and the objective. The lower, the better.
Rank = tuple[float, float]


def with_floor(
    whole: Problem,
    solve: Callable[..., Result],
    clock: Clock,
    *,
    work_limit: int | None,
    warm_start: Ints | None,
    on_frame: Listener,
    on_progress: ProgressCallback | None,
    **settings: Any,
) -> Result:
    """`settings` are the `method`, `refine`, `em` and `seed` of `solve`."""
    cover, problem = Cover(whole, clock), replace(whole, floor=None)
    quick = partial(solve, problem, seed=settings["seed"], cancel=StopsWith(clock))
    first_work = _FIRST_WORK if work_limit is None else min(_FIRST_WORK, work_limit)
    search = _Search(problem, cover, quick, clock, settings["seed"], warm_start)

    def report(progress: Progress) -> None:
        if on_progress:
            on_progress(replace(progress, seconds=clock.elapsed, lower_bound=search.bound))

    reason, work, plan, bound, free = clock.stop_reason, 0, search.plan, search.bound, search.free
    is_replayable = not reason
    for size, step in search.rounds(first_work):
        report(Progress(phase=FLOOR, seconds=0, objective=search.rank[1], lower_bound=None))
        if isinstance(on_frame, Watcher):
            on_frame.watch_plan(plan)
        if work_limit is not None and work + size > work_limit:
            reason = reason or "work_limit"
        if not reason:
            step()
        # A round that was cut short would not be the same in a replay.
        if reason := reason or clock.stop_reason:
            break
        work, plan, bound, free = work + size, search.plan, search.bound, search.free
    last, unfloored = free, replace(free.stages[-1], name=NO_FLOOR)
    if not reason:
        room = None if work_limit is None else work_limit - work
        if settings["method"] == "auto" and not (settings["em"] and settings["em"].iterations):
            # Its proof would hold only for this core, so a long one is no use.
            most = round(np.clip(_MOST_SEARCHED / cover.size, _FIRST_WORK, _LAST_WORK))
            room = most if room is None else min(room, most)
        last = solve(
            problem,
            forced=holding_floor(whole, plan),
            time_limit=None if clock.limit == math.inf else clock.remaining + 1e-3,
            work_limit=room,
            warm_start=plan if settings["refine"] else None,
            on_frame=on_frame,
            on_progress=report,
            cancel=clock.cancel,
            **settings,
        )
        search.offer(last.actions)
        plan = search.plan if settings["refine"] else last.actions
        work, is_replayable = work + (last.work or 0), last.work is not None
    earlier = replace(last, stages=(*(() if reason else last.stages), unfloored))
    result = with_stage(problem, earlier, FLOOR, plan, clock)
    if (ending := reason or last.stop_reason) != "cancelled":
        is_limited = clock.stop_reason or (work_limit is not None and ending == "work_limit")
        ending = (clock.stop_reason or ending) if is_limited else "finished"
        ending = "optimal" if relative_gap(result.objective, bound) <= OPTIMAL_GAP else ending
        ending = ending if cover.meets(plan) else FLOOR_NOT_MET
    return replace(
        result,
        method=settings["method"],
        lower_bound=min(bound, result.objective),
        stop_reason=ending,
        history={} if reason else last.history,
        work=work if is_replayable else None,
        em_shortened=last.em_shortened and not reason,
    )


class _Search:
    """Holds the best plan: that of the highest floor, and then of the lowest objective.

    Attributes:
        free: the result without the floor.
    """

    def __init__(
        self,
        problem: Problem,
        cover: Cover,
        quick: Callable[..., Result],
        clock: Clock,
        seed: int,
        warm_start: Ints | None,
    ) -> None:
        self._problem, self._wanted, self._quick, self._clock = problem, cover.wanted, quick, clock
        self.cover, self._random = cover, np.random.default_rng(seed)
        self._warm_start, self._tried = warm_start, set[bytes]()
        self.rank: Rank = math.inf, math.inf
        self._without_floor(0)
        # The floor that the core is for, and the lowest that has proved too dear.
        self._core, self._goal, self._too_high = cover.least, cover.wanted, cover.wanted
        self._follow(self.plan if warm_start is None else warm_start)

    def _follow(self, guide: Ints) -> None:
        """Make a core of another plan's roads, as far as they go."""
        if not self._is_slack:
            self._core = self._rebuilt(self.cover.least, np.where(guide > 0, 1e-6, 1))
            self._plan_around(self._core, guide)

    def _without_floor(self, work: int) -> None:
        self.free = self._quick(work_limit=work, warm_start=self._warm_start)
        self.bound = self.free.lower_bound or 0.0
        self._is_slack = self.cover.level(self.free.actions) == self._wanted
        self.offer(self.free.actions)

    def offer(self, plan: Ints) -> None:
        rank = -self.cover.level(plan), evaluate(self._problem, plan).objective
        if rank < self.rank:
            self.plan: Ints = plan
            self.rank = rank

    def rounds(self, first_work: int) -> Iterator[tuple[int, Callable[[], None]]]:
        """Yield each round, after the work that it counts as."""
        yield first_work, partial(self._without_floor, first_work)
        problem, exhaustive = self._problem, _Exhaustive(self.cover)
        is_small = len(problem.tails) * (len(problem.events) or 1) <= _SMALL_TOWN
        for number in range(_ROUNDS):
            if self._is_slack and relative_gap(self.rank[1], self.bound) <= OPTIMAL_GAP:
                return
            if is_small and problem.capacities is None and exhaustive.branches:
                yield _ROUND_WORK, partial(self._branch, exhaustive)
            has_room = not number or self.cover.searched < _MOST_SEARCHED
            is_open = exhaustive.branches or problem.depots.size
            if has_room and is_open and not self._is_slack:
                yield _ROUND_WORK, partial(self._improve, number)

    def _branch(self, exhaustive: "_Exhaustive") -> None:
        for _ in range(_BRANCHES):
            if exhaustive.branches and not self._clock.stop_reason:
                exhaustive.advance(lambda: self.rank, self._offer_in_reach)
        if not (exhaustive.branches or self._problem.depots.size) and -self.rank[0] == self._wanted:
            self.bound = self.rank[1]

    def _in_reach(self, plan: Ints) -> tuple[float, Ints]:
        """Return the cost of a plan with its way in for crews, and that plan."""
        try:
            plan = reachable_plan(self._problem, plan) if self._problem.depots.size else plan
        except InputError:
            return math.inf, plan
        return self.cover.cost(plan), plan

    def _offer_in_reach(self, plan: Ints) -> None:
        cost, plan = self._in_reach(plan)
        if cost <= self._problem.budget * (1 + BUDGET_SLACK):
            self.offer(plan)

    def _improve(self, number: int) -> None:
        """Look for a cheaper core. While the floor is out of reach, bisect for the highest."""
        cover, random, reached = self.cover, self._random, -self.rank[0]
        if not number:
            self._follow(self.free.actions)
        if reached < self._wanted and number > 1:
            self._too_high = self._goal if reached < self._goal else self._too_high
            if self._too_high - reached < 0.005:
                self._too_high = self._wanted
            self._goal = (reached + self._too_high) / 2
        self._core = self._rebuilt(self._core, np.ones(len(self.plan)))
        for rebuild in range(_REBUILDS):
            is_torn = random.random(len(self.plan)) < (_TORN if number or rebuild else 1)
            tilt = random.lognormal(0, 0.3 if number or rebuild else 0, len(self.plan))
            core = self._rebuilt(np.where(is_torn, cover.least, self._core), tilt)
            self._core = min(self._core, core, key=lambda own: self._in_reach(own)[0])
        self._plan_around(self._core, self.plan)
        # A dearer core may leave a better plan, if it lies along the best plan's roads.
        is_torn, is_planned = random.random(len(self.plan)) < 2 * _TORN, self.plan > 0
        tilt = random.lognormal(0, 0.5, len(self.plan)) * np.where(is_planned & ~is_torn, 0.2, 1)
        self._plan_around(self._rebuilt(cover.least, tilt), self.plan)

    def _rebuilt(self, part: Ints, tilt: Floats) -> Ints:
        return self.cover.pruned(self.cover.grown(part, self._goal, tilt), self._goal)

    def _plan_around(self, core: Ints, guide: Ints) -> None:
        """The core's roads keep the guide's dearer actions, if the budget allows."""
        cover, budget = self.cover, self._problem.budget * (1 + BUDGET_SLACK)
        lifted = np.where((core > 0) & (guide > 0), guide, core)
        if cover.cost(lifted) <= budget and cover.level(lifted) >= cover.level(core):
            core = lifted
        if cover.cost(core) > budget or core.tobytes() in self._tried or self._clock.stop_reason:
            return
        self._tried.add(core.tobytes())
        # Crews may be unable to reach the core within the budget.
        with suppress(InputError):
            rest = self._quick(forced=works_of(core), work_limit=0, warm_start=guide)
            self.offer(rest.actions)


class _Exhaustive:
    """A branch is (roads, actions) costs, with `inf` for the actions that it rules out.

    Its bound gives each road the quickest action that it could still afford.
    """

    def __init__(self, cover: Cover) -> None:
        self._cover, self.branches = cover, [cover.costs]
        self._event_weights = [event.weight for event in cover.problem.events] or [1.0]

    def advance(self, best: Callable[[], Rank], offer: Callable[[Ints], object]) -> None:
        """Take one branch, and split it on the road that its routes lean on most."""
        problem, cover, costs = self._cover.problem, self._cover, self.branches.pop()
        plan, roads = costs.argmin(axis=1), problem.edge_roads
        least = chosen(costs, plan)
        left = problem.budget * (1 + BUDGET_SLACK) - least.sum()
        costs = np.where(costs - least[:, None] <= left, costs, np.inf)
        objective, leaning, times = 0.0, np.zeros(len(plan)), list[Floats]()
        for weights, weight in zip(cover.weights, self._event_weights, strict=True):
            quickest = np.where(np.isfinite(costs[roads]), weights, np.inf).min(axis=1)
            seconds, routes = cover.route(quickest)
            objective += weight * dot(problem.demands, seconds.clip(0, trip_time_cap(problem)))
            is_hoped = quickest < chosen(weights, plan[roads])
            flows = routes.flows(problem.demands + 1e-9, len(roads))
            leaning += group_sums(roads, flows * is_hoped, len(plan))
            times.append(seconds)
        if left < 0 or (-cover.level_of(times), objective * (1 + 1e-10)) >= best():
            return
        if not leaning.any():
            offer(plan)
            return
        dearest = costs.max(axis=1, initial=0, where=np.isfinite(costs))
        road = (leaning * (dearest + 1e-9)).argmax()
        for action in np.flatnonzero(np.isfinite(costs[road])):
            self.branches.append(costs.copy())
            self.branches[-1][road, np.arange(costs.shape[1]) != action] = np.inf
