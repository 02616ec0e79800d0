"""Raising the cost-sharing bound on one set of plans."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Floats, Ints, group_starts, spans
from spdm_core.problem.evaluation import chosen
from spdm_core.routing.routes import Routes
from spdm_core.solver.bound.ledger import ROUNDS_REMEMBERED, Claims, Entries, Ledger, new_ledger
from spdm_core.solver.bound.shares import Pace, Takings, Terms, play, settle, slot_tolls
from spdm_core.solver.bound.widening import widen
from spdm_core.solver.shrinking.shrunk import ShrunkProblem

Part = TypeVar("Part")

# Each of these is multiplied by the round's rate.
_WELCOME = 0.2
_CLAIM_WELCOME = 0.1
_PRICE_RATE = 0.05
_SMALL_MISS = 0.01
_AVERAGING = 0.08
# A large matrix is mostly tiny trips. Sparing those loses a little of the bound, and much work.
_ALWAYS_PAYING = 15_000
_RIDING_SHARE = 0.04
# Below this many entries, a round is over before a second thread wakes.
_THREADED_ENTRIES = 20_000


class Branch(NamedTuple):
    """The plans whose levels lie from `lowest` to `highest`."""

    lowest: Ints
    highest: Ints


@dataclass(frozen=True)
class Point:
    """Where the ascent stands; enough to resume it on the same or a narrower set of plans."""

    ledger: Ledger
    price: float


class Relaxation:
    """One ascent, which `play` moves on and `certify` turns into a bound.

    Attributes:
        usage: (roads, upgrades) how far each upgrade has been bought lately.
        flows: (edges,) the demand on each edge lately.
    """

    def __init__(self, shrunk: ShrunkProblem, routes: Routes, price: float, halt: Ints) -> None:
        """Start with each road's cost split by demand among the trips whose `routes` take it."""
        self._shrunk, self._halt = shrunk, halt
        self._trees = [shrunk.router.new_tree()]
        self._pool: Executor | None = None
        self._payers = _payers(shrunk.trips.demands)
        self._trips = shrunk.guided_trips.only(self._payers)
        self._hub_starts = np.searchsorted(self._payers, shrunk.hub_starts)
        riding = shrunk.trips.demands.copy()
        riding[self._payers] = 0
        self._constant = shrunk.constant + float(riding @ shrunk.best_times)
        self._riding_flows = shrunk.best_routes.flows(riding, len(shrunk.tails))
        trips, edges = routes.only(self._payers).flat()
        demands, upgrades = self._trips.demands, shrunk.costs.shape[1] - 1
        entries = Entries(
            starts=group_starts(trips, len(demands)),
            edges=edges.astype(np.uint32),
            holdings=np.outer(demands[trips] / demands.max(), np.ones(upgrades)).astype(np.float32),
            taken=np.full(len(edges), 2**ROUNDS_REMEMBERED - 1, np.uint16),
        )
        nobody = Claims(0 * shrunk.hub_starts, np.zeros(0, np.int64), np.zeros((0, upgrades)))
        everything = Branch(np.zeros_like(shrunk.counts), shrunk.counts - 1)
        self.resume(Point(self._ledger_of(entries, nobody), price), everything)

    def share_work(self, pool: Executor | None, threads: int) -> None:
        self._pool = pool
        self._trees = [self._shrunk.router.new_tree() for _ in range(threads)]

    @property
    def point(self) -> Point:
        return Point(self._ledger.copy(), self.price)

    def resume(self, point: Point, branch: Branch) -> None:
        shrunk, levels = self._shrunk, np.arange(self._shrunk.costs.shape[1])
        self._ledger, self.price, self._branch = point.ledger.copy(), point.price, branch
        allowed = (levels >= branch.lowest[:, None]) & (levels <= branch.highest[:, None])
        self._terms = Terms(
            tails=shrunk.tails,
            heads=shrunk.heads,
            edge_roads=shrunk.edge_roads,
            stretch_roads=shrunk.stretch_roads,
            weights=np.where(allowed[shrunk.edge_roads], shrunk.weights, np.inf),
            upgrade_costs=np.diff(shrunk.costs, axis=1) * (allowed[:, 1:] & allowed[:, :-1]),
            penalty=shrunk.penalty,
        )
        self._arcs = shrunk.router.graph(self._terms.weights.min(axis=1)).forward
        self._budget = shrunk.budget - float(chosen(shrunk.costs, branch.lowest).sum())
        self.usage: Floats = np.zeros(self._terms.upgrade_costs.shape)
        self.flows: Floats = np.zeros(len(shrunk.tails))
        self._rounds, self._usual_miss = 0, 0.0

    def play(self, rate: float) -> float:
        """Move shares towards their users, and the price towards spending the budget.

        Returns an estimate of the bound, which may be too high.
        """
        shrunk, terms, ledger, price = self._shrunk, self._terms, self._ledger, self.price
        pace = Pace(rate, _WELCOME * rate, _CLAIM_WELCOME * rate)
        tolls, nodes = slot_tolls(terms, ledger, price), shrunk.router.node_count
        values, parts = self._in_parts(
            lambda _, first, last: play(terms, self._trips, ledger, tolls, pace, first, last, nodes)
        )
        takings = parts[0]
        for other in parts[1:]:
            takings = Takings(*map(np.add, takings, other))
        usage = settle(terms, ledger, takings, pace)
        self._rounds += 1
        step = max(_AVERAGING, 1 / self._rounds)
        self.usage += step * (usage - self.usage)
        flows = np.bincount(ledger.slot_edges, takings.flows[:, 0], len(self.flows))
        self.flows += step * (flows + self._riding_flows - self.flows)
        spend = float(np.einsum("ij,ij", terms.upgrade_costs, usage))
        overspend = (spend - self._budget) / (max(spend, self._budget) or 1)
        # Dividing by the usual miss keeps the price moving once misses are small.
        self._usual_miss += step * (abs(overspend) - self._usual_miss)
        self.price *= math.exp(_PRICE_RATE * rate * overspend / (self._usual_miss + _SMALL_MISS))
        return self._constant + values - price * self._budget

    def certify(self) -> float:
        """Let every trip look for a better route. Returns a lower bound; −inf if halted."""
        terms, ledger = self._terms, self._ledger
        tolls, trips = slot_tolls(terms, ledger, self.price), self._trips

        def search(thread: int, first: int, last: int) -> tuple[float, Entries]:
            tree = self._trees[thread]
            return widen(terms, self._arcs, trips, ledger, tolls, first, last, tree, self._halt)

        value, parts = self._in_parts(search)
        if math.isnan(value):
            return -math.inf
        claims = Claims(ledger.hub_claim_starts, ledger.claim_stretches, ledger.claim_shares)
        self._ledger = self._ledger_of(_joined(parts), claims)
        return self._constant + value - self.price * self._budget

    def x(self, trips: Ints) -> csr_array:
        """Return the share of the latest rounds in which each of `trips` took each edge."""
        starts, edges, _, taken = self._ledger.entries
        begins, ends = (starts[np.searchsorted(self._payers, trips + past)] for past in (0, 1))
        owners, entries = spans(begins, ends - begins)
        shares = np.bitwise_count(taken[entries]) / ROUNDS_REMEMBERED
        return csr_array((shares, (owners, edges[entries])), shape=(len(trips), len(self.flows)))

    def y(self) -> Floats:
        """Return (roads, levels): the chance of each level, if `usage` is that of reaching it."""
        settled = np.arange(self.usage.shape[1]) < self._branch.lowest[:, None]
        reached = np.maximum.accumulate(np.maximum(self.usage, settled).clip(0, 1)[:, ::-1], axis=1)
        return -np.diff(reached[:, ::-1], axis=1, prepend=1, append=0)

    def _ledger_of(self, entries: Entries, claims: Claims) -> Ledger:
        demands, stretches = self._trips.demands, self._shrunk.edge_stretches
        return new_ledger(entries, claims, self._hub_starts, demands, stretches)

    def _in_parts(
        self, work: Callable[[int, int, int], tuple[float, Part]]
    ) -> tuple[float, list[Part]]:
        """Give each thread a run of trips with as many entries. Returns their values' sum too."""
        starts, threads = self._ledger.entries.starts, len(self._trees)
        if self._pool is None or threads == 1 or starts[-1] < _THREADED_ENTRIES:
            value, part = work(0, 0, len(starts) - 1)
            return value, [part]
        middles = np.searchsorted(starts, starts[-1] * np.arange(1, threads) / threads).tolist()
        own, *spans = pairwise([0, *middles, len(starts) - 1])
        others = [self._pool.submit(work, 1 + n, *span) for n, span in enumerate(spans)]
        values, parts = zip(work(0, *own), *(other.result() for other in others), strict=True)
        return sum(values), list(parts)


def _payers(demands: Floats) -> Ints:
    """Return the trips that hold shares. The others ride free on their ideal routes."""
    smallest_first = np.argsort(demands, kind="stable")
    faint = int(np.searchsorted(np.cumsum(demands[smallest_first]), _RIDING_SHARE * demands.sum()))
    return np.sort(smallest_first[max(0, min(faint, len(demands) - _ALWAYS_PAYING)) :])


def _joined(parts: list[Entries]) -> Entries:
    if len(parts) == 1:
        return parts[0]
    starts, edges, holdings, taken = zip(*parts, strict=True)
    counts = np.concatenate([[0], *map(np.diff, starts)])
    return Entries(np.cumsum(counts), *map(np.concatenate, (edges, holdings, taken)))
