"""Iterated local search over plans, each scored at its own equilibrium.

It measures what single changes do, lets a knapsack propose swaps from those measurements, and
tries the most promising. When they fail it measures again, and at last it perturbs the plan.
Long methods are generators that yield after each plan, so that the caller decides when to stop.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.congestion.design import Design
from spdm_core.congestion.equilibrium import Equilibrium
from spdm_core.congestion.proposals import Effects, completed
from spdm_core.runtime.clock import Clock

# Plans are screened at the first relative gap. One that may be the best is confirmed at the second.
_SCREEN_GAP, _CONFIRM_GAP = 5e-4, 1e-6
# The shares by which a screened total is seldom out, and by which a confirmed one can be.
_SCREEN_ERROR, CONFIRM_ERROR = 2e-4, 2e-5
# A plan within the first share of the best is worth more work, and one beyond the second none.
_NEAR_BEST, _HOPELESS = 0.005, 0.04
# Measurements hold roughly while no more than this share of the roads changes.
_FEW_CHANGES = 0.1
_BATCH, _HELD_ACTIONS, _NOISY_PROPOSALS = 40, 200, 8
# How many proposals to try after a batch of measurements, and once all are fresh.
_TRIALS, _LAST_TRIALS = 10, 40
# Pruning takes a repair back if it loses at most this many times what the next best would.
_LAZINESS = 1.2
_MOST_ENUMERATED = 1100
_NO_ROAD = np.array([-1])


class Scored(NamedTuple):
    plan: Ints
    traffic: Equilibrium

    @property
    def total(self) -> float:
        return self.traffic.total


class Search:
    """The best plan so far, and the means to improve it.

    Attributes:
        best: the best affordable plan.
        effort: what the search has cost, in the unit of `Equilibrium.effort`.
    """

    def __init__(self, design: Design, start: Scored, seed: int, clock: Clock) -> None:
        self._design, self._clock, self._random = design, clock, np.random.default_rng(seed)
        self.effort = 0.0
        # Tables have a row for each road that has a choice.
        self._roads = np.flatnonzero(np.isfinite(design.costs).sum(axis=1) > 1)
        self._costs, self._rows = design.costs[self._roads], np.arange(len(self._roads))
        self._cheapest = design.costs.argmin(axis=1)
        self._effects = Effects(design, self._roads)
        self._totals: dict[bytes, float] = {}
        self.best = self._current = self._without_unused(start)

    def score(self, plan: Ints, near: Scored, margin: float = _SCREEN_ERROR) -> Scored:
        """Find a plan's equilibrium from that of a plan `near` it, and keep it if it is the best.

        It is confirmed if it comes within the share `margin` of the best.
        """
        design, assignment = self._design, self._design.assignment
        delays = design.delays_under(plan)
        # A search compares a plan with the one near it, and a proof with the best.
        rival = self.best.total if margin > _SCREEN_ERROR else near.total
        traffic = assignment.equilibrium(
            delays, _SCREEN_GAP, near.traffic, self._clock, rival=rival
        )
        self.effort += traffic.effort
        if traffic.total < self.best.total * (1 + margin) and design.spent(plan) <= design.budget:
            traffic = assignment.equilibrium(delays, _CONFIRM_GAP, traffic, self._clock)
            self.effort += traffic.effort
            if traffic.total < self.best.total * (1 - CONFIRM_ERROR / 10):
                self.best = self._without_unused(Scored(plan, traffic))
        self._totals[self._key(plan)] = traffic.total
        return Scored(plan, traffic)

    @property
    def restart_effort(self) -> float:
        """About how much effort a `restart` takes."""
        return len(self._roads) * self.best.traffic.effort

    def descend(self, start: Scored, held: Bools | None = None) -> Iterator[None]:
        """Improve `start` until no proposal from fresh measurements is better.

        A plan that is behind the best gets only one batch of them. `held` rows stay as they are.
        """
        self._current = self._without_unused(start)
        costs = self._holding(held)
        stale, measured = np.isfinite(costs), False
        while True:
            before = self._current
            yield from self._try_proposals(costs)
            if self._current is not before:
                stale, measured = np.isfinite(costs), False
                continue
            own = before.plan[self._roads]
            stale[self._rows, own] = False
            is_behind = before.total > self.best.total * (1 + CONFIRM_ERROR)
            if measured and is_behind:
                return
            if not stale.any():
                yield from self._try_proposals(costs, _LAST_TRIALS)
                if self._current is before:
                    return
                stale, measured = np.isfinite(costs), False
                continue
            for row, action in self._effects.next_batch(own, before.traffic, stale, _BATCH):
                stale[row, action], measured = False, True
                yield from self._measure(row, action)

    def restart(self, noise: float = 0.0) -> Iterator[None]:
        """Upgrade every road of the best plan, prune that to fit the budget, and descend."""
        self._current = self.best
        richer = self._richer(1.0, dearest=noise > 0 and self._random.random() < 0.5)
        yield from self._prune_and_descend(richer, None, noise)

    def perturb(self) -> Iterator[None]:
        """Force a change on a good plan, prune the rest to fit the budget, and descend."""
        if self._current.total > self.best.total * (1 + _NEAR_BEST):
            self._current = self.best
        own, draw = self._current.plan[self._roads], self._random.random()
        if draw < 0.45:
            wanted = start = self._with_corridor()
            yield
        elif draw < 0.6:
            wanted = start = self._with_random_changes()
        else:
            wanted = self._with_cut()
            richer = self._richer(1.0 if draw < 0.8 else 0.0, dearest=False)
            start = np.where(wanted != own, wanted, richer)
        # The change is held, or it would be undone before the rest had adapted to it.
        yield from self._prune_and_descend(start, wanted != own, 0.0)

    def _prune_and_descend(self, start: Ints, held: Bools | None, noise: float) -> Iterator[None]:
        own = self._current.plan[self._roads]
        losses = self._effects.against(own, self._current.traffic)
        is_near = (start != own).sum() < _FEW_CHANGES * len(own)
        known = np.where(is_near & (start == own)[:, None], losses / 2, -np.inf)
        self._current = self.score(self._whole(start), self._current)
        yield
        costs = self._holding(held)
        if self._current.total < self.best.total * (1 + _HOPELESS):
            yield from self._prune(costs, known, noise)
        if self._design.spent(self._current.plan) > self._design.budget:
            self._current = self.best
            return
        if held is not None and self._current.total < self.best.total * (1 + _HOPELESS):
            yield from self.descend(self._current, held)
        if self._current.total < self.best.total * (
            1 + (_HOPELESS if held is None else _NEAR_BEST)
        ):
            yield from self.descend(self._current)

    def _prune(self, costs: Floats, losses: Floats, noise: float) -> Iterator[None]:
        """Take back the repair that loses least for its money, until the plan fits the budget.

        It is lazy: one of the `losses` is measured again only once it seems to be the least.
        """
        design, self._current = self._design, self._without_unused(self._current)
        bias = self._random.lognormal(0, noise, (len(costs), 1))
        while design.spent(self._current.plan) > design.budget:
            current, own = self._current, self._current.plan[self._roads]
            refunds = bias * (self._costs[self._rows, own][:, None] - costs)
            rates = np.divide(losses, refunds, out=np.full_like(losses, np.inf), where=refunds > 0)
            row, action = divmod(int(rates.argmin()), rates.shape[1])
            if rates[row, action] == np.inf:
                return
            scored = self.score(self._changed(row, action), current)
            yield
            loss = losses[row, action] = min(scored.total - current.total, current.total)
            self._effects.record(row, own[row], action, loss)
            rates[row, action] = np.inf
            if not loss / refunds[row, action] > max(0, _LAZINESS * rates.min()):
                self._current, losses[row] = self._without_unused(scored), -np.inf

    def _holding(self, held: Bools | None) -> Floats:
        """Return the costs, with only the current action on offer in the `held` rows."""
        if held is None:
            return self._costs
        is_other = np.arange(self._costs.shape[1]) != self._current.plan[self._roads, None]
        return np.where(held[:, None] & is_other, np.inf, self._costs)

    def _changed(self, row: int, action: int) -> Ints:
        plan = self._current.plan.copy()
        plan[self._roads[row]] = action
        return plan

    def _richer(self, share: float, *, dearest: bool) -> Ints:
        """Give about this share of the roads their next dearer action, or the dearest."""
        random, own = self._random, self._current.plan[self._roads]
        extra = self._costs - self._costs[self._rows, own][:, None]
        dearer = np.isfinite(extra) & (extra > 0)
        ranks = np.where(dearer, -extra if dearest else extra, np.inf)
        offered = dearer.any(axis=1) & (random.random(len(own)) < share)
        return np.where(offered, ranks.argmin(axis=1), own)

    def all_plans(self) -> list[Ints] | None:
        """Return every affordable plan, or None if they are too many to score."""
        plans, spent = self._cheapest[None], np.array([self._design.spent(self._cheapest)])
        for road, costs in zip(self._roads, self._costs, strict=True):
            extra = costs - costs.min()
            earlier, actions = np.nonzero(spent[:, None] + extra <= self._design.budget)
            if len(earlier) > _MOST_ENUMERATED:
                return None
            plans, spent = plans[earlier], spent[earlier] + extra[actions]
            plans[:, road] = actions
        return list(plans)

    def exhaust(self, plans: list[Ints]) -> Iterator[None]:
        """Score all of `plans`, so that none is better than `best` by over `CONFIRM_ERROR`."""
        last = self.best
        values = self._effects.against(last.plan[self._roads], last.traffic)
        # The likeliest come first, in case the run is stopped.
        for plan in sorted(plans, key=lambda each: values[self._rows, each[self._roads]].sum()):
            last = self.score(plan, last, _NEAR_BEST)
            yield

    def _key(self, plan: Ints) -> bytes:
        return plan[self._roads].astype(np.uint8).tobytes()

    def _whole(self, own: Ints) -> Ints:
        plan: Ints = self._cheapest.copy()
        plan[self._roads] = own
        return plan

    def _without_unused(self, scored: Scored) -> Scored:
        """Drop each repair that carries nobody, unless the road would draw traffic without it."""
        design, cheapest, (plan, traffic) = self._design, self._cheapest, scored
        quicker = design.delays_under(cheapest).weights < design.delays_under(plan).weights
        return Scored(
            np.where(design.by_road(traffic.flows + quicker) > 0, plan, cheapest), traffic
        )

    def _measure(self, row: int, action: int) -> Iterator[None]:
        current, road, plan = self._current, self._roads[row], self._changed(row, action)
        if self._key(plan) not in self._totals:
            self.score(plan, current)
            yield
        change = min(self._totals[self._key(plan)] - current.total, current.total)
        self._effects.record(row, current.plan[road], action, change)

    def _completed(
        self,
        values: Floats,
        costs: Floats,
        own: Ints,
        rows: Ints = _NO_ROAD,
        actions: Ints = _NO_ROAD,
    ) -> Ints:
        self.effort += 4e-5 + 1e-8 * values.size * len(rows)
        left = self._design.budget - self._design.spent(self._cheapest)
        return completed(values, costs, left + self._costs.min(axis=1).sum(), own, rows, actions)

    def _proposals(self, costs: Floats) -> Ints:
        """Return actions for the roads that have a choice, the most promising first."""
        random, own = self._random, self._current.plan[self._roads]
        values = self._effects.against(own, self._current.traffic)
        rows, actions = np.nonzero(np.isfinite(costs))
        held = random.permutation(len(rows))[:_HELD_ACTIONS]
        batches = [self._completed(values, costs, own, rows[held], actions[held])]
        for _ in range(_NOISY_PROPOSALS):
            noisy = values * random.lognormal(0, 0.3, (len(values), 1))
            dropped = random.random(len(own)) < random.uniform(2, 12) / max(12, len(own))
            batches.append(self._completed(noisy, costs, np.where(dropped, costs.argmin(1), own)))
        plans = np.vstack(batches)
        self.effort += 5e-4 + 1e-7 * self._design.delays.weights.size
        return plans[np.argsort(values[self._rows, plans].sum(axis=1), kind="stable")]

    def _try_proposals(self, costs: Floats, most: int = _TRIALS) -> Iterator[None]:
        """Move to the first proposal that is better, if one of the first few new ones is."""
        design, current, trials = self._design, self._current, 0
        better = current.total * (1 - CONFIRM_ERROR)
        for own in self._proposals(costs):
            plan = self._whole(own)
            if self._totals.get(self._key(plan), 0) >= better or (plan == current.plan).all():
                continue
            if design.spent(plan) > design.budget:
                continue
            scored, trials = self.score(plan, current), trials + 1
            yield
            if scored.total < better:
                self._current = self._without_unused(scored)
            if scored.total < better or trials == most:
                return

    def _with_corridor(self) -> Ints:
        """Add all the repairs along one path that trips would take under a far richer plan.

        No single change finds a way that needs several roads at once.
        """
        design, random, current = self._design, self._random, self._current
        own = current.plan[self._roads]
        extra = self._costs - self._costs[self._rows, own][:, None]
        richer = self._richer(random.uniform(0.5, 1.2), dearest=random.random() < 0.3)
        traffic = self.score(self._whole(richer), current).traffic
        trips, paths = design.assignment.path_table(traffic)
        road_costs = np.zeros(len(design.costs))
        road_costs[self._roads] = extra[self._rows, richer]
        costs = paths @ road_costs[design.edge_roads]
        savings = (current.traffic.trip_times - traffic.trip_times)[trips].clip(0)
        fits = (costs > 0) & (costs <= design.budget)
        # Dear paths get their turn too, since pruning is least likely to have kept them.
        gains = traffic.paths.flows * savings
        chances = np.divide(gains, costs ** random.random(), out=0 * costs, where=fits)
        if not chances.any():
            return own
        path = random.choice(len(chances), p=chances / chances.sum())
        on_path = design.edge_roads[paths.indices[paths.indptr[path] : paths.indptr[path + 1]]]
        return np.where(np.isin(self._roads, on_path), richer, own)

    def _with_random_changes(self) -> Ints:
        own = self._current.plan[self._roads]
        rows, actions = self._random.choice(np.argwhere(np.isfinite(self._costs)), 3).T
        own[rows] = actions
        return own

    def _with_cut(self) -> Ints:
        """Scale down a repair or two, the dear ones most often."""
        own, cheapest = self._current.plan[self._roads], self._cheapest[self._roads]
        spending = self._costs[self._rows, own] - self._costs[self._rows, cheapest]
        if spending.any():
            rows = self._random.choice(
                len(own), self._random.integers(1, 3), p=spending / spending.sum()
            )
            cheaper = self._costs[rows] < self._costs[rows, own[rows]][:, None]
            own[rows] = (cheaper * (1 + self._random.random(cheaper.shape))).argmax(axis=1)
        return own
