"""The proof of quality: more ascent on all plans, then best-first branch and bound."""

import heapq
import itertools
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.result import SMALL_GAP
from spdm_core.solver.bound.relaxation import Branch, DualPoint, Relaxation
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.presolve import Plan
from spdm_core.solver.pruning import price_for
from spdm_core.solver.refine.local_search import Hint
from spdm_core.solver.rounding import THRESHOLDS, Rounder

# Steps between searches of the whole network keep each leg to the edges that it knows.
_PRICE_EVERY = 6
# The step size falls as the inverse square of their number, and is small after the last of these.
_FIRST_RATE, _RATE_SCALE, _CONVERGED_STEPS = 3.0, 100, 400
# The ascent goes on while this many steps close at least this share of the gap.
_WINDOW, _WORTHWHILE = 240, 0.02
# Branching can close a gap this narrow, so there the ascent must gain more.
_NARROW_GAP, _WORTHWHILE_IF_NARROW = 0.005, 0.2
_ROUND_EVERY = 48
# A step that costs more effort than this counts as several, so that the step size falls in time.
_CHEAP_STEP, _MOST_WEIGHT = 0.008, 5
# With so few roads to decide, branching closes the gap sooner than a long ascent narrows it.
_FEW_ROADS = 12
# So it does with somewhat more, if trips times edges are few enough to make a node cheap.
_SOME_ROADS, _FEW_TRIP_EDGES = 40, 2500
_NODE_STEPS, _NODE_PRICE_EVERY = 60, 4
_NODE_RATES = 0.4, 0.03
_MAX_STORED_BYTES = 200 * 2**20

# A road, and the lowest and highest level left to it.
_Limit = tuple[int, int, int]


@dataclass(order=True)
class _Node:
    bound: float
    limits: tuple[_Limit, ...] = field(compare=False)
    start: DualPoint = field(compare=False)


class BranchAndBound:
    """It works a little at a time. One thread uses it at a time.

    Attributes:
        best: the best plan that it has been told of or has found.
        hint: its last rounding, and the price of budget in the relaxation of all plans.
    """

    def __init__(self, contracted: ContractedProblem, best: Plan, halt: Ints) -> None:
        self._contracted, self.best = contracted, best
        self.lower_bound, self._pruned_bound = contracted.ideal_objective, math.inf
        price = price_for(contracted, contracted.best_routes)
        self.relaxation = Relaxation(contracted, contracted.best_routes, price, halt)
        self.hint = Hint(contracted.unrepaired, price)
        self._rounder, self._thresholds = Rounder(contracted), itertools.cycle(THRESHOLDS)
        self._efforts, self._credit = itertools.chain(self._ascend(), self._branch()), 0.0

    def advance(self, best: Plan, effort: float, halt: Ints) -> None:
        """Work on for about `effort` seconds, or until the best plan is proven."""
        self._offer(best)
        self._credit, self.relaxation.halt = self._credit + effort, halt
        while self._credit > 0 and not halt[0] and not self.is_proven:
            self._credit -= next(self._efforts, math.inf)

    @property
    def is_proven(self) -> bool:
        return self._is_proven(self.lower_bound)

    def _is_proven(self, bound: float) -> bool:
        return bound * (1 + SMALL_GAP / 2) >= self.best.objective

    def _ascend(self) -> Iterator[float]:
        """Raise the bound on all plans, yielding the effort of each part."""
        contracted = self._contracted
        is_light = len(contracted.trip_ids) * len(contracted.tails) <= _FEW_TRIP_EDGES
        is_small = len(contracted.repairable) <= (_SOME_ROADS if is_light else _FEW_ROADS)
        yield from self._until_stalled(1, is_small)
        # Steps that shrink quickly give a fair bound soon, but can stop short of the best one.
        if not is_small:
            yield from self._until_stalled(2, is_small)

    def _until_stalled(self, slowness: int, is_small: bool) -> Iterator[float]:
        relaxation, before, steps = self.relaxation, self.lower_bound, 0.0
        for made in itertools.count(_PRICE_EVERY, _PRICE_EVERY):
            for _ in range(_PRICE_EVERY):
                relaxation.step(_FIRST_RATE / (1 + steps / _RATE_SCALE) ** 2)
                yield (stepping := relaxation.take_effort())
            bound, effort = relaxation.certify(), relaxation.take_effort()
            # Until a later ascent has caught up, the search is better off with the earlier hint.
            if is_ahead := slowness == 1 or bound > self.lower_bound:
                self.hint = self.hint._replace(price=relaxation.price)
            self.lower_bound = max(self.lower_bound, bound)
            weight = _MOST_WEIGHT if is_small else (stepping + effort / _PRICE_EVERY) / _CHEAP_STEP
            weight = min(_MOST_WEIGHT, max(1, weight)) if steps < _CONVERGED_STEPS else 1
            steps += _PRICE_EVERY * weight / slowness
            yield effort + (self._round() if is_ahead and made % _ROUND_EVERY == 0 else 0)
            if is_small and steps > _CONVERGED_STEPS:
                return
            if made % _WINDOW == 0:
                gain, before = self.lower_bound - before, self.lower_bound
                gap = self.best.objective - self.lower_bound
                is_narrow = gap < _NARROW_GAP * self.best.objective
                worthwhile = _WORTHWHILE_IF_NARROW if is_narrow else _WORTHWHILE
                if gain < gap * worthwhile and steps > _CONVERGED_STEPS:
                    return

    def _branch(self) -> Iterator[float]:
        """Split the set of plans with the lowest bound, again and again."""
        root = self.relaxation.point
        waiting = [_Node(self.lower_bound, (), root)]
        while waiting:
            node = heapq.heappop(waiting)
            for child in (yield from self._explore(node)):
                if len(waiting) * node.start.sharing.nbytes > _MAX_STORED_BYTES:
                    child.start = root
                heapq.heappush(waiting, child)
            lowest = waiting[0].bound if waiting else math.inf
            self.lower_bound = min(lowest, self._pruned_bound, self.best.objective)

    def _explore(self, node: _Node) -> Generator[float, None, list[_Node]]:
        """Return the node's two halves, or nothing if it cannot hold a better plan."""
        relaxation, bound = self.relaxation, node.bound
        branch = self._branch_of(node.limits)
        if branch is None:
            return []
        if np.array_equal(branch.lowest, branch.highest):
            self._offer(self._contracted.plan(branch.lowest))
            yield self._rounder.effort
            return []
        relaxation.resume(node.start, branch)
        for rate in np.geomspace(*_NODE_RATES, _NODE_STEPS // _NODE_PRICE_EVERY).tolist():
            if self._is_proven(bound):
                break
            for _ in range(_NODE_PRICE_EVERY):
                relaxation.step(rate)
            bound = max(bound, relaxation.certify())
            yield relaxation.take_effort()
        if self._is_proven(bound):
            self._pruned_bound = min(self._pruned_bound, bound)
            return []
        yield self._round()
        road, level = self._most_fractional(branch)
        halves = (road, branch.lowest[road], level - 1), (road, level, branch.highest[road])
        point = relaxation.point
        return [_Node(bound, (*node.limits, half), point) for half in halves]

    def _round(self) -> float:
        """Make a plan from the relaxation's y, and return the effort."""
        plan = self._rounder.of_usage(self.relaxation.bought(), next(self._thresholds))
        if plan is None:
            return 0.0
        self.hint = self.hint._replace(rounding=plan)
        self._offer(plan)
        return self._rounder.effort

    def _offer(self, plan: Plan) -> None:
        is_affordable = self._contracted.spent(plan.levels) <= self._contracted.budget
        if is_affordable and plan.objective < self.best.objective:
            self.best = plan

    def _branch_of(self, limits: tuple[_Limit, ...]) -> Branch | None:
        """Return the levels that `limits` and the budget leave; None if they leave no plan."""
        contracted = self._contracted
        lowest, highest = np.zeros_like(contracted.counts), contracted.counts - 1
        for road, low, high in limits:
            lowest[road], highest[road] = low, high
        left = contracted.budget - contracted.spent(lowest)
        if left < 0:
            return None
        extra = contracted.costs - np.take_along_axis(contracted.costs, lowest[:, None], axis=1)
        affordable = (contracted.real & (extra <= left)).sum(axis=1)
        return Branch(lowest, np.minimum(highest, affordable - 1))

    def _most_fractional(self, branch: Branch) -> tuple[int, int]:
        """Return the open upgrade with the most money undecided."""
        costs = self._contracted.costs
        usage = np.pad(self.relaxation.usage.clip(0, 1), ((0, 0), (1, 0)))
        levels = np.arange(costs.shape[1])
        is_open = (levels > branch.lowest[:, None]) & (levels <= branch.highest[:, None])
        extra = np.diff(costs, axis=1, prepend=0) + 1e-6 * costs.max()
        undecided = extra * (usage * (1 - usage) + 1e-6 * usage)
        road, level = np.unravel_index(np.where(is_open, undecided, -np.inf).argmax(), costs.shape)
        return int(road), int(level)
