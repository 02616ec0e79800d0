"""Cheap sets of repairs that lift every district to a floor. Travel times play no part."""

import math
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.floor import SHARE_SLACK
from spdm_core.problem.problem import Problem, side_by_side
from spdm_core.routing.router import Router
from spdm_core.routing.routes import Routes
from spdm_core.runtime.clock import Clock

# A free repair must still count as a step.
_STEP = 1e-9


class Cover:
    """Shares are (events, districts). A district that cannot reach a floor owes all that it can.

    Attributes:
        problem: the one given, or its events side by side if the floor holds on average.
        costs: the problem's, with `inf` for the actions that `forced` rules out.
        least: the plan of only the forced repairs.
        weights: the problem's, in each event.
        possible: the shares that repairs could reach with no budget.
        size, searched: the edges that it takes to route a plan, and that have been searched so far.
    """

    def __init__(self, problem: Problem, clock: Clock | None = None) -> None:
        if problem.floor and problem.floor.on_average and problem.events:
            problem = side_by_side(problem)
        assert problem.floor
        self.problem, floor = problem, problem.floor
        self._roads, self._clock = problem.edge_roads, clock or Clock()
        self.wanted, self._people = floor.share, floor.people
        self.costs, self.least = problem.costs.copy(), np.zeros(len(problem.costs), np.int64)
        for road, action in problem.forced.items():
            self.costs[road, np.arange(self.costs.shape[1]) != action] = np.inf
            self.least[road] = action
        tables = [event.applied_to(problem.weights) for event in problem.events]
        self.weights, self.searched = tables or [problem.weights], 0
        self._is_open = [np.isfinite(table) for table in self.weights]
        self._router = Router(len(problem.nodes), problem.tails, problem.heads)
        self._trips = self._router.trips(problem.origins, problem.destinations, floor.people)
        self.size = len(self._roads) * len(self._trips.bundles.outbound) * len(self.weights) or 1
        self._parts = floor.parts()
        self._sizes = floor.people @ (self._parts > 0)
        on_offer = np.where(np.isfinite(self.costs), 0, np.inf)[self._roads]
        self.possible = self.shares([self.route((w + on_offer).min(1))[0] for w in self.weights])

    def route(self, weights: Floats) -> tuple[Floats, Routes]:
        self.searched += self.size // len(self.weights)
        return self._router.route(weights, self._trips, np.inf)

    def times(self, plan: Ints) -> list[Floats]:
        return [self.route(chosen(own, plan[self._roads]))[0] for own in self.weights]

    def shares(self, times: list[Floats]) -> Floats:
        return np.asarray(1 - np.isinf(times) @ self._parts)

    def lowest(self, plan: Ints) -> Floats:
        """Return each district's share in its worst event."""
        return np.asarray(self.shares(self.times(plan)).min(axis=0))

    def meets(self, plan: Ints) -> bool:
        return bool(self.lowest(plan).min() > self.wanted - SHARE_SLACK)

    def level(self, plan: Ints) -> float:
        """Return the floor up to which each district has its due, at most the one asked for."""
        return self.level_of(self.times(plan))

    def level_of(self, times: list[Floats]) -> float:
        shares = self.shares(times)
        lowest = shares[shares < self.possible - SHARE_SLACK].min(initial=1)
        return self.wanted if lowest > self.wanted - SHARE_SLACK else round(lowest, 12)

    def cost(self, plan: Ints) -> float:
        return float(chosen(self.costs, plan).sum())

    def grown(self, plan: Ints, level: float, tilt: Floats) -> Ints:
        """Add the ways that bring most of what districts lack, for their costs times `tilt`."""
        plan, roads = plan.copy(), self._roads
        for is_open, goals in zip(self._is_open, np.minimum(level, self.possible), strict=True):
            dues = np.where(is_open, (self.costs * tilt[:, None])[roads] + _STEP, np.inf)
            actions, prices = dues.argmin(axis=1), dues.min(axis=1)
            for _ in range(len(plan)):
                paid = np.where(chosen(is_open, plan[roads]), 0, prices)
                totals, routes = self.route(paid)
                lacking = goals - (1 - (totals > 0) @ self._parts)
                lacking[lacking < SHARE_SLACK] = 0
                needy = np.flatnonzero((self._parts @ lacking > 0) & (totals > 0))
                trips, edges = _paid_steps(routes.only(needy), paid)
                if not len(trips) or self._clock.stop_reason:
                    break
                # A way serves all whose own first repair lies on it.
                owners, firsts = np.unique(trips, return_index=True)
                ways = _marks(trips, edges, len(needy), len(paid))
                starts = _marks(edges[firsts], needy[owners], len(paid), len(totals))
                gains = np.minimum((ways @ (starts @ self._parts)).toarray(), lacking)
                best = edges[trips == (gains @ self._sizes / totals[needy]).argmax()]
                plan[roads[best]] = actions[best]
        return plan

    def pruned(self, plan: Ints, level: float) -> Ints:
        """Drop the branches that serve the fewest for their cost, as far as the floor allows."""
        prices, uses, slack = chosen(self.costs, plan) + _STEP, list[Any](), []
        for is_open, goals in zip(self._is_open, np.minimum(level, self.possible), strict=True):
            paid = np.where(chosen(is_open, plan[self._roads]), prices[self._roads], np.inf)
            paid = np.where(chosen(is_open, self.least[self._roads]), 0, paid)
            totals, routes = self.route(paid)
            trips, edges = _paid_steps(routes, paid)
            uses.append(_marks(trips, self._roads[edges], len(totals), len(plan)) > 0)
            slack.append(1 - np.isinf(totals) @ self._parts - goals + SHARE_SLACK)
        # From here on, a row is a trip in one event.
        users: Any = csr_array(vstack(uses).T, dtype=np.float64)
        room, parts = np.ravel(slack), block_diag([self._parts] * len(uses), format="csr")
        people, is_kept = np.tile(self._people, len(uses)), np.ones(users.shape[1], np.bool_)
        by_district = parts.T.tocsr()
        for share in 0.25, 0.5, 1, 1:
            shared = (users.multiply(is_kept) @ users.T).tocoo()
            counts = users @ is_kept
            is_spared = shared.data == counts[shared.col]
            savings = group_sums(shared.row, prices[shared.col] * is_spared, len(plan))
            # What is too much to lose now stays so.
            whole = (users.multiply(is_kept) @ parts).toarray()
            order = np.flatnonzero((counts > 0) & (whole <= np.maximum(room, 0)).all(axis=1))
            losses = (users @ (people * is_kept))[order] / savings[order]
            order = order[np.argsort(losses, kind="stable")]
            for road in order[: math.ceil(share * len(order))]:
                left = is_kept.copy()
                left[users.indices[users.indptr[road] : users.indptr[road + 1]]] = False
                losses = by_district @ (is_kept & ~left)
                if (losses <= np.maximum(room, 0)).all():
                    is_kept, room = left, room - losses
        return np.where(users @ is_kept > 0, plan, self.least)


def _paid_steps(routes: Routes, prices: Floats) -> tuple[Ints, Ints]:
    trips, edges = routes.flat()
    return trips[prices[edges] > 0], edges[prices[edges] > 0]


def _marks(rows: Ints, columns: Ints, height: int, width: int) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), (height, width))


def works_of(plan: Ints) -> dict[int, int]:
    return {int(road): int(plan[road]) for road in np.flatnonzero(plan)}


def holding_floor(problem: Problem, plan: Ints) -> dict[int, int]:
    """Return the forced roads, and the works of a plan that hold up the floor that it meets."""
    if not problem.floor:
        return dict(problem.forced)
    cover = Cover(problem)
    return {**problem.forced, **works_of(cover.pruned(plan, cover.level(plan)))}
