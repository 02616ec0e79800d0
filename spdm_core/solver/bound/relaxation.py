"""The relaxation of one set of plans, and the ascent that raises its bound."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, dot, group_starts, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.routing.routes import Routes
from spdm_core.runtime.compiled import core_count
from spdm_core.solver.bound.commodities import commodities_of
from spdm_core.solver.bound.cost_shares import (
    STEPS_REMEMBERED,
    Claims,
    CostShares,
    Entries,
    new_cost_shares,
)
from spdm_core.solver.bound.pricing import price_routes
from spdm_core.solver.bound.subgradient import (
    Paths,
    Subproblem,
    choose_options,
    raise_multipliers,
    route_over_entries,
    slot_tolls,
    update_claims,
)
from spdm_core.solver.contraction.contracted import ContractedProblem

Partial = TypeVar("Partial")

# The price's logarithm moves by about this times the step's rate.
_PRICE_RATE = 0.05
_SMALL_MISS = 0.01
_STEPS_A_ROUND = 6
_AVERAGING = 0.08
# A large matrix is mostly tiny trips. Sparing those loses a little of the bound, and much work.
_ALWAYS_CHARGED = 15_000
_UNCHARGED_SHARE = 0.04
# Below this many entries, a step is over before a second thread wakes.
_THREADED_ENTRIES = 20_000
# Typical seconds for a call, for an entry or slot in a step, and for an entry or node in pricing.
_CALL_SECONDS, _STEP_SECONDS, _PRICING_SECONDS = 8e-5, 1.8e-8, 5.5e-8


class Branch(NamedTuple):
    """The plans whose levels lie from `lowest` to `highest`."""

    lowest: Ints
    highest: Ints


@dataclass(frozen=True)
class DualPoint:
    """Where the ascent stands; enough to resume it on the same or a narrower set of plans."""

    sharing: CostShares
    price: float


class Relaxation:
    """One ascent, which `step` moves on and `certify` turns into a bound.

    Threads only search, and all sums are made in one order, so their number changes no result.

    Attributes:
        price: μ, the travel time that a unit of money is worth.
        upgrade_costs: (roads, upgrades) the cost of each step up a road's levels; 0 if settled.
        usage: (roads, upgrades) how far each upgrade has been bought lately.
    """

    def __init__(
        self, contracted: ContractedProblem, routes: Routes, price: float, halt: Ints
    ) -> None:
        """Start with each road's cost split by demand among the trips whose `routes` take it."""
        self._contracted, self.halt, self._effort = contracted, halt, 0.0
        self._charged = _charged(contracted.trips.demands)
        self._demands = contracted.trips.demands[self._charged]
        self._net = commodities_of(contracted, contracted.guided_trips.only(self._charged))
        self._hub_starts = self._net.hub_starts
        self.share_work(None)
        uncharged = contracted.trips.demands.copy()
        uncharged[self._charged] = 0
        self._uncharged_time = dot(uncharged, contracted.best_times)
        everything = Branch(np.zeros_like(contracted.counts), contracted.counts - 1)
        self.resume(DualPoint(self._first_shares(routes, price), price), everything)

    def _first_shares(self, routes: Routes, price: float) -> CostShares:
        contracted, demands = self._contracted, self._net.legs.demands
        flows = group_sums(contracted.edge_roads, contracted.flows(routes), len(contracted.costs))
        tolls = price * contracted.costs / (flows + demands.mean())[:, None]
        legs, edges = self._net.first_routes(routes.only(self._charged), tolls).flat()
        upgrades = contracted.costs.shape[1] - 1
        shares = (demands[legs] / demands.max()).astype(np.float32)
        entries = Entries(
            starts=group_starts(legs, len(demands)),
            edges=edges.astype(np.uint32),
            multipliers=np.repeat(shares[:, None], upgrades, axis=1),
            taken=np.full(len(edges), 2**STEPS_REMEMBERED - 1, np.uint16),
        )
        no_claims = Claims(0 * self._hub_starts, np.zeros(0, np.int64), np.zeros((0, upgrades)))
        return self._cost_shares_of(entries, no_claims)

    def share_work(self, pool: Executor | None) -> None:
        """Search on the calling thread and on `pool`'s, but leave one of those free."""
        self._pool, threads = pool, max(1, core_count() - 1) if pool else 1
        self._trees = [self._net.router.new_tree() for _ in range(threads)]

    @property
    def point(self) -> DualPoint:
        return DualPoint(self._sharing.copy(), self.price)

    def resume(self, point: DualPoint, branch: Branch) -> None:
        contracted, net = self._contracted, self._net
        self._sharing, self.price, self.branch = point.sharing.copy(), point.price, branch
        levels = np.arange(contracted.costs.shape[1])
        allowed = (levels >= branch.lowest[:, None]) & (levels <= branch.highest[:, None])
        self._subproblem = Subproblem(
            tails=net.tails,
            heads=net.heads,
            edge_roads=net.edge_roads,
            stretch_accounts=net.stretch_accounts,
            account_roads=net.account_roads,
            weights=np.where(allowed[net.edge_roads], net.weights, np.inf),
            penalty=contracted.penalty,
        )
        self._arcs = net.router.graph(self._subproblem.weights.min(axis=1)).forward
        self.budget = contracted.budget - float(chosen(contracted.costs, branch.lowest).sum())
        self.upgrade_costs = np.diff(contracted.costs, axis=1) * (allowed[:, 1:] & allowed[:, :-1])
        self.usage: Floats = np.zeros(self.upgrade_costs.shape)
        self._steps, self._usual_miss = 0, 0.0

    def take_effort(self) -> float:
        """Return the estimated seconds that it has worked since the last call."""
        effort, self._effort = self._effort, 0.0
        return effort

    def step(self, rate: float) -> None:
        """Move shares towards their users, and the price towards spending the budget."""
        subproblem, sharing, legs = self._subproblem, self._sharing, self._net.legs
        tolls, size = self._tolls(), len(sharing.entry_slots)
        paths = Paths(
            costs=np.empty(len(legs.origins)),
            lengths=np.empty(len(legs.origins), np.int64),
            entries=np.empty(size, np.uint32),
            levels=np.empty(size, np.uint16),
        )
        self._in_parts(
            lambda _, first, last: route_over_entries(
                subproblem, legs, sharing, tolls, first, last, paths
            )
        )
        _, travelled = self._choose(paths.costs)
        subgradient = raise_multipliers(sharing, paths, legs.demands, travelled, rate)
        usage = update_claims(subproblem, sharing, subgradient, len(self.usage), rate)
        self._steps += 1
        averaging, spend = max(_AVERAGING, 1 / self._steps), dot(self.upgrade_costs, usage)
        self.usage += averaging * (usage - self.usage)
        self._effort += _CALL_SECONDS + _STEP_SECONDS * (size + len(tolls) + len(self._arcs.edges))
        overspend = (spend - self.budget) / (max(spend, self.budget) or 1)
        # Dividing by the usual miss keeps the price moving once misses are small.
        self._usual_miss += averaging * (abs(overspend) - self._usual_miss)
        self.price *= math.exp(_PRICE_RATE * rate * overspend / (self._usual_miss + _SMALL_MISS))

    def climb(self, rate: float) -> float:
        """Take a few steps at one rate, and then `certify`."""
        for _ in range(_STEPS_A_ROUND):
            self.step(rate)
        return self.certify()

    def certify(self) -> float:
        """Let every leg look for a better route. Returns a lower bound; −inf if halted."""
        subproblem, sharing, legs = self._subproblem, self._sharing, self._net.legs
        tolls, costs = self._tolls(), np.empty(len(legs.origins))

        def search(thread: int, first: int, last: int) -> tuple[Entries, int]:
            tree, arcs = self._trees[thread], self._arcs
            return price_routes(
                subproblem, arcs, legs, sharing, tolls, first, last, tree, costs, self.halt
            )

        parts, visits = zip(*self._in_parts(search), strict=True)
        if self.halt[0]:
            return -math.inf
        claims = Claims(sharing.hub_claim_starts, sharing.claim_stretches, sharing.claim_shares)
        self._sharing = self._cost_shares_of(_joined(parts), claims)
        self._effort += _CALL_SECONDS + _PRICING_SECONDS * (sum(visits) + len(sharing.entry_slots))
        constant = self._contracted.constant + self._uncharged_time
        return constant + self._choose(costs)[0] - self.price * self.budget

    def bought(self) -> Floats:
        """Return (roads, upgrades): `usage`, with 1 for the upgrades that the branch requires."""
        required = np.arange(self.usage.shape[1]) < self.branch.lowest[:, None]
        bought: Floats = np.maximum(self.usage, required).clip(0, 1)
        return bought

    def _tolls(self) -> Floats:
        return slot_tolls(self._subproblem, self._sharing, self.price * self.upgrade_costs)

    def _choose(self, costs: Floats) -> tuple[float, Bools]:
        return choose_options(costs, self._net.leg_options, self._demands, self._subproblem.penalty)

    def _cost_shares_of(self, entries: Entries, claims: Claims) -> CostShares:
        demands, stretches = self._net.legs.demands, self._net.edge_stretches
        return new_cost_shares(entries, claims, self._hub_starts, demands, stretches)

    def _in_parts(self, work: Callable[[int, int, int], Partial]) -> list[Partial]:
        """Give each thread a run of legs with as many entries."""
        starts, threads = self._sharing.entries.starts, len(self._trees)
        if self._pool is None or threads == 1 or starts[-1] < _THREADED_ENTRIES:
            return [work(0, 0, len(starts) - 1)]
        middles = np.searchsorted(starts, starts[-1] * np.arange(1, threads) / threads).tolist()
        own, *spans = pairwise([0, *middles, len(starts) - 1])
        others = [self._pool.submit(work, 1 + n, *span) for n, span in enumerate(spans)]
        return [work(0, *own), *(other.result() for other in others)]


def _charged(demands: Floats) -> Ints:
    """Return the trips that hold shares. The others count at their ideal times."""
    smallest_first = np.argsort(demands, kind="stable")
    faint = int(
        np.searchsorted(np.cumsum(demands[smallest_first]), _UNCHARGED_SHARE * demands.sum())
    )
    return np.sort(smallest_first[max(0, min(faint, len(demands) - _ALWAYS_CHARGED)) :])


def _joined(parts: tuple[Entries, ...]) -> Entries:
    if len(parts) == 1:
        return parts[0]
    starts, edges, multipliers, taken = zip(*parts, strict=True)
    counts = np.concatenate([[0], *map(np.diff, starts)])
    return Entries(np.cumsum(counts), *map(np.concatenate, (edges, multipliers, taken)))
