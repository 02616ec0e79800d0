"""One thread's proof of quality: branch and bound on the cost-sharing relaxation."""

import heapq
import itertools
import math
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from spdm_core.runtime.clock import Clock
from spdm_core.solver.refine.board import SMALL_GAP, Board
from spdm_core.solver.refine.relaxation import Point, Relaxation
from spdm_core.solver.refine.shares import Branch

_ROOT_ROUNDS = 800
_ROOT_RATES = 2.0, 0.02
_NODE_ROUNDS = 60
_NODE_RATES = 0.4, 0.03
# Rounds between these keep to the beaten paths.
_FULL_ROUND_EVERY = 4
_MAX_STORED_BYTES = 200 * 2**20

# A road, and the lowest and highest level left to it.
_Limit = tuple[int, int, int]


@dataclass(order=True)
class _Node:
    bound: float
    limits: tuple[_Limit, ...] = field(compare=False)
    start: Point = field(compare=False)


class Prover:
    """Call `ascend_root`, then `branch`."""

    def __init__(self, board: Board) -> None:
        self._board, self._reduced, self._run = board, board.reduced, board.run
        self._relaxation = Relaxation(board.reduced, board.paths, board.halt)
        self._pruned = math.inf

    def ascend_root(self, clock: Clock, pool: Executor, threads: int) -> None:
        """Raise the bound on all plans, with steps that shrink to the end of `clock`."""
        board, relaxation, tried = self._board, self._relaxation, 0
        for index in itertools.count():
            progress = max(index / _ROOT_ROUNDS, clock.elapsed / max(clock.limit, 1e-9))
            everywhere = index % _FULL_ROUND_EVERY == 0 or progress >= 1
            rate = _between(_ROOT_RATES, progress)
            value = relaxation.step(rate, everywhere=everywhere, pool=pool, threads=threads)
            if everywhere:
                self._run.raise_bound(value)
            board.hints, board.price = relaxation.routes, relaxation.point.price
            if progress * 5 >= tried + 1:
                tried += 1
                board.try_routes(relaxation.routes)
            if progress >= 1 or board.done:
                return

    def branch(self) -> None:
        """Split the set of plans with the lowest bound, until the board is done."""
        board, run, root = self._board, self._run, self._relaxation.point
        waiting = [_Node(run.lower_bound or 0.0, (), root)]
        while waiting and not board.done:
            node = heapq.heappop(waiting)
            children = self._explore(node)
            size = sum(part.nbytes for part in node.start.shares)
            for child in children:
                if len(waiting) * size > _MAX_STORED_BYTES:
                    child.start = root
                heapq.heappush(waiting, child)
            lowest = waiting[0].bound if waiting else math.inf
            run.raise_bound(min(lowest, self._pruned, run.best.objective))

    def _explore(self, node: _Node) -> list[_Node]:
        """Return the node's two halves, or nothing if it cannot hold a better plan."""
        board, reduced, relaxation = self._board, self._reduced, self._relaxation
        branch = self._branch_of(node.limits)
        if branch is None:
            return []
        if np.array_equal(branch.lowest, branch.highest):
            self._run.offer(reduced.plan(branch.lowest))
            return []
        bound = node.bound
        relaxation.resume(node.start, branch)
        for index in range(1, _NODE_ROUNDS + 1):
            if bound * (1 + SMALL_GAP / 2) >= self._run.best.objective:
                self._pruned = min(self._pruned, bound)
                return []
            if board.halt[0]:
                return [node]
            everywhere = index % _FULL_ROUND_EVERY == 0
            value = relaxation.step(
                _between(_NODE_RATES, index / _NODE_ROUNDS), everywhere=everywhere
            )
            if everywhere:
                bound = max(bound, value)
        board.hints = relaxation.routes
        board.try_routes(relaxation.routes)
        road, level = self._most_doubtful(branch)
        halves = (road, branch.lowest[road], level - 1), (road, level, branch.highest[road])
        return [_Node(bound, (*node.limits, half), relaxation.point) for half in halves]

    def _branch_of(self, limits: tuple[_Limit, ...]) -> Branch | None:
        """Return the levels that `limits` and the budget leave; None if they leave no plan."""
        reduced = self._reduced
        lowest, highest = np.zeros_like(reduced.counts), reduced.counts - 1
        for road, low, high in limits:
            lowest[road], highest[road] = low, high
        left = reduced.budget - reduced.spent(lowest)
        if left < 0:
            return None
        extra = reduced.costs - np.take_along_axis(reduced.costs, lowest[:, None], axis=1)
        affordable = (reduced.real & (extra <= left)).sum(axis=1)
        return Branch(lowest, np.minimum(highest, affordable - 1))

    def _most_doubtful(self, branch: Branch) -> tuple[int, int]:
        """Return the open upgrade with the most money on the fence."""
        costs, usage = self._reduced.costs, self._relaxation.usage
        levels = np.arange(costs.shape[1])
        is_open = (levels > branch.lowest[:, None]) & (levels <= branch.highest[:, None])
        extra = np.diff(costs, axis=1, prepend=0) + 1e-6 * costs.max()
        doubt = extra * (usage * (1 - usage) + 1e-6 * usage)
        road, level = np.unravel_index(np.where(is_open, doubt, -np.inf).argmax(), costs.shape)
        return int(road), int(level)


def _between(rates: tuple[float, float], progress: float) -> float:
    return rates[0] * math.pow(rates[1] / rates[0], min(1.0, progress))
