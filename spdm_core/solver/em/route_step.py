"""The route half of the paper's M-step: every trip's x, in batches spread over the cores."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.runtime.compiled import core_count
from spdm_core.runtime.lanes import LANES, lane_zeros
from spdm_core.solver.em.batch import Batch, free_edges
from spdm_core.solver.em.laplacian import analyse
from spdm_core.solver.em.messages import message_step, neighbours
from spdm_core.solver.em.newton import new_workspace, newton_step

# The paper's weights reach 600 and its w* is 1 more. Scaling to that makes EM free of units.
LARGEST_WEIGHT = 600.0
W_STAR = LARGEST_WEIGHT + 1
# Below this, handing a Newton batch to a thread takes longer than solving it.
_THREADED_EDGES = 1000
# A frame leaves out any x below this.
SMALLEST_X = 1e-5
Item = TypeVar("Item")
NEVER = np.zeros(1, np.int64)


class TripScope(NamedTuple):
    """The edges that one trip may use, and any one route over them."""

    usable: Bools
    route: Ints


class HaltedError(Exception):
    """Time ran out before the first iteration."""


def w_star_for(weights: Floats, literal: bool) -> float:
    largest = float(weights.max(initial=0))
    return largest + 1 if literal else (largest or 1) * W_STAR / LARGEST_WEIGHT


def until(halt: Ints, items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        if halt[0]:
            raise HaltedError
        yield item


class RouteStep:
    """Solves (17) to (19) for all trips, each time from the last time's duals.

    Attributes:
        free, certain: (trips, edges) where a trip's flow has a choice, and where it must be 1.
    """

    def __init__(
        self,
        node_count: int,
        tails: Ints,
        heads: Ints,
        scopes: Iterable[TripScope],
        *,
        m_step: str,
        tolerance: float,
        halt: Ints = NEVER,
    ) -> None:
        free_rows, certain_rows = [], []
        for usable, route in until(halt, scopes):
            free_rows.append(free_edges(node_count, tails, heads, usable, route))
            certain_rows.append(np.bincount(route, minlength=len(tails)) > 0)
        free, on_route = np.array(free_rows), np.array(certain_rows)
        self.free, self.certain = free, on_route & ~free
        self._edges = np.flatnonzero(free.any(axis=0))
        # A slice is several times as quick to copy as the same columns by number.
        self._columns = slice(None) if len(self._edges) == len(tails) else self._edges
        touched, ends = np.unique([tails[self._edges], heads[self._edges]], return_inverse=True)
        size = max(1, len(touched))
        ends = ends.reshape(2, -1)
        numbers, self._pattern = analyse(size, ends[0], ends[1])
        self._tails, self._heads = numbers[ends[0]], numbers[ends[1]]
        self._neighbours = neighbours(size, self._tails, self._heads)
        self._m_step, self._tolerance, self._halt = m_step, tolerance, halt
        self._batches = [
            self._new_batch(size, free[rows, self._edges], on_route[rows, self._edges])
            for rows in until(halt, (slice(n, n + LANES) for n in range(0, len(free), LANES)))
        ]
        threaded = m_step == "messages" or len(self._edges) >= _THREADED_EDGES
        threads = min(core_count(), len(self._batches)) if threaded else 1
        self._spaces = [
            new_workspace(size, len(self._edges), self._pattern) for _ in range(threads)
        ]
        self._pool = ThreadPoolExecutor(max(1, threads - 1), thread_name_prefix="spdm-em")
        self.inner_steps = 0

    def _new_batch(self, node_count: int, free: Bools, on_route: Bools) -> Batch:
        mask = lane_zeros(len(self._edges))
        mask[:, : len(free)] = free.T
        supply = lane_zeros(node_count)
        lanes, edges = np.nonzero(free & on_route)
        np.add.at(supply, (self._tails[edges], lanes), 1)
        np.add.at(supply, (self._heads[edges], lanes), -1)
        return Batch(mask, supply, lane_zeros(node_count))

    def maximise(self, used: Floats, unused: Floats) -> Floats:
        """Return the flows x that maximise Σ used·ln x + unused·ln(1 − x), all (trips, edges).

        If `halt[0]` is set by the end, x may be half made.
        """
        x = np.empty(self.certain.shape)
        others = [
            self._pool.submit(self._work, thread, used, unused, x)
            for thread in range(1, len(self._spaces))
        ]
        self.inner_steps += self._work(0, used, unused, x) + sum(each.result() for each in others)
        return x

    def _work(self, thread: int, used: Floats, unused: Floats, x: Floats) -> int:
        space, halt, steps = self._spaces[thread], self._halt, 0
        for number in range(thread, len(self._batches), len(self._spaces)):
            if halt[0]:
                break
            rows = slice(LANES * number, LANES * (number + 1))
            a, b, _, new = space.edges.transpose(0, 2, 1)[:, : len(x[rows])]
            a[:], b[:] = used[rows, self._columns], unused[rows, self._columns]
            shared = self._batches[number], self._tails, self._heads, self._tolerance
            if self._m_step == "messages":
                steps += message_step(*shared, self._neighbours, space.edges, halt)
            else:
                steps += newton_step(*shared, self._pattern, space, halt)
            x[rows] = self.certain[rows]
            x[rows, self._columns] += new
        return steps

    def prices(self, trip: int) -> Floats:
        """Return (2, edges): the last M-step's λ at each tail and head; NaN if it is not free."""
        duals = self._batches[trip // LANES].duals[:, trip % LANES]
        prices = np.zeros((2, self.free.shape[1]))
        prices[:, self._edges] = duals[self._tails], duals[self._heads]
        return np.where(self.free[trip], prices, np.nan)

    def close(self) -> None:
        self._pool.shutdown()
