"""Our annealed EM: the hidden variable is a whole route, and the repairs are summed out.

At temperature T a road with load L_a under action a has the free energy
−T·log Σ_a exp(−(L_a + μ·c_a)/T).

- M-step: y_a ∝ exp(−(L_a + μ·c_a)/T), with μ such that the expected cost meets the budget.
- E-step: each trip in turn takes the route that adds the least free energy to the others',
  with a little noise. x is the running average of its routes, so it stays sparse.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, spans
from spdm_core.routing.router import (
    SHARED_SEARCH_TRIPS,
    Bundles,
    Graph,
    GuidedTrips,
    bundle,
    search_bundle,
    search_ends,
)
from spdm_core.routing.search import Pricing, Roads, Tree, trace
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.compiled import kernel, subkernel, with_room
from spdm_core.solver.em.reporting import Reporter, SparseX, relaxed_weights
from spdm_core.solver.em.settings import ANNEALED_ITERATIONS, EMSettings
from spdm_core.solver.finishing import round_plan, spend_the_rest
from spdm_core.solver.knapsack import greedy_levels
from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.run import Run

# T starts at this many times a damaged edge's time for the mean demand, and falls by _COOLING.
_HOT = 2.0
_COOLING = 0.003
_STEP = 0.3
_NOISE = 3.0
# From here on there is no noise and no averaging.
_SETTLING = 0.9
# Routes answer a running average of μ. Otherwise, behind closed roads, everyone gives up at a
# high price and comes back at the low one that follows, for ever.
_PRICE_STEP = 0.2
_FORGOTTEN = 1e-3
# Beyond about this many searches an iteration, trips to one place share them.
_SEARCHES = 200
_PLANS_TRIED = 5


class _Average(NamedTuple):
    """x, laid out like Routes, with a value for each entry."""

    starts: Ints
    lengths: Ints
    edges: Ints
    values: Floats


def annealed_em(run: Run, clock: Clock, settings: EMSettings) -> str:
    """Run annealed EM, cooling faster if the clock would run out. Returns why it stopped."""
    reduced, random = run.reduced, np.random.default_rng(run.seed)
    state, weights = _State(reduced), relaxed_weights(reduced)
    reporter = Reporter(run, float(weights.max()))
    total, hurried = settings.iterations or ANNEALED_ITERATIONS, False
    progress, plans, first_began = 0.0, 0, time.perf_counter()
    for iteration in range(1, total + 1):
        temperature = state.hottest * _COOLING**progress
        step = 1.0 if progress >= _SETTLING or iteration == total else max(_STEP, 1 / iteration)
        state.e_step(temperature, _NOISE * max(0.0, 1 - progress / _SETTLING), step, random)
        state.m_step(temperature)
        cost = float(np.vdot(state.levels_y(), reduced.load(state.flows, weights)))
        reporter.iteration(
            state.y, state.sparse_x, cost=cost, price=state.price, stranded=state.stranded
        )

        if progress >= 1 or clock.stop_reason:
            break
        if progress * _PLANS_TRIED >= plans + 1:
            plans += 1
            run.offer(round_plan(reduced, state.y, state.flows))
            run.report()
        # Leave two iterations' time for the plan at the end.
        fit = clock.remaining * iteration / (time.perf_counter() - first_began) - 2
        hurried |= fit < total - iteration
        progress = min(1.0, progress + (1 - progress) / max(1.0, min(fit, total - iteration)))
    run.offer(round_plan(reduced, state.y, state.flows))
    if not clock.stop_reason:
        run.offer(spend_the_rest(reduced, reduced.plan(greedy_levels(reduced, state.load)[0])))
    return clock.stop_reason or ("time_limit" if hurried and iteration < total else "finished")


class _State:
    def __init__(self, reduced: ReducedProblem) -> None:
        self._reduced, self._tree = reduced, reduced.router.new_tree()
        damaged = relaxed_weights(reduced)[reduced.counts[reduced.edge_roads] > 1].max(axis=1)
        typical = float(np.median(damaged[damaged > 0]))
        self.hottest = _HOT * typical * float(reduced.trips.demands.mean())
        starts, lengths, edges = reduced.best_routes
        self._x = _Average(starts.copy(), lengths.copy(), edges, np.ones(len(edges)))
        self._costs, self._counts = (
            reduced.costs[reduced.repairable],
            reduced.counts[reduced.repairable],
        )
        self.y = np.zeros_like(self._costs)
        self.price = self.hottest / float(self._costs.max(axis=1).mean() or 1)
        self._count_flows()
        self.m_step(self.hottest)
        self._steady_price = self.price

    def e_step(
        self, temperature: float, noise: float, step: float, random: np.random.Generator
    ) -> None:
        reduced, count = self._reduced, len(self._reduced.trip_ids)
        sharing = max(1, round(count / _SEARCHES * SHARED_SEARCH_TRIPS)) if count > _SEARCHES else 1
        bundles = bundle(reduced.trips.destinations, sharing, random.permutation(count))
        self._steady_price += _PRICE_STEP * (self.price - self._steady_price)
        pricing = Pricing(self.load, self._steady_price, 1.0, temperature, noise, 0)
        turns = random.permutation(len(bundles.starts) - 1)
        salts = random.integers(2**30, size=len(turns))
        edges, values = _reroute(
            *(reduced.graph, reduced.roads, pricing, reduced.trips, reduced.penalty, self._tree),
            *(bundles, turns, salts, step, self._x),
        )
        self._x = self._x._replace(edges=edges, values=values)
        self._count_flows()

    def m_step(self, temperature: float) -> None:
        load = self.load[self._reduced.repairable]
        self.price = _lean(
            load, self._costs, self._counts, temperature, self._reduced.budget, self.price, self.y
        )

    def levels_y(self) -> Floats:
        """Return y with a row for every road."""
        y = np.zeros_like(self.load)
        y[:, 0] = 1
        y[self._reduced.repairable] = self.y
        return y

    def sparse_x(self) -> SparseX:
        starts, lengths, edges, values = self._x
        trips, entries = spans(starts, lengths)
        return trips, edges[entries], values[entries]

    def _count_flows(self) -> None:
        reduced = self._reduced
        trips, edges, values = self.sparse_x()
        carried = values * reduced.trips.demands[trips]
        self.flows = np.bincount(edges, carried, len(reduced.tails)).astype(np.float64)
        self.load = reduced.load(self.flows)
        setting_out = carried[reduced.tails[edges] == reduced.trips.origins[trips]].sum()
        has_penalty = reduced.problem.cutoff_penalty is not None
        self.stranded = max(0.0, reduced.trips.demands.sum() - setting_out) if has_penalty else 0.0


@kernel
def _reroute(
    graph: Graph,
    roads: Roads,
    pricing: Pricing,
    trips: GuidedTrips,
    penalty: float,
    tree: Tree,
    bundles: Bundles,
    turns: Ints,
    salts: Ints,
    step: float,
    x: _Average,
) -> tuple[Ints, Floats]:
    """Give each bundle its turn. Updates x's starts and lengths, and returns its other arrays."""
    load, price, _, temperature, noise, _ = pricing
    edges, values = np.empty(len(x.edges), np.int64), np.empty(len(x.edges))
    position = np.empty(len(roads.edge_roads), np.int64)
    position[:] = -1
    top = np.int64(0)
    for turn in turns:
        members = bundles.trips[bundles.starts[turn] : bundles.starts[turn + 1]]
        demand = 0.0
        for trip in members:
            demand += trips.demands[trip] / len(members)
            for entry in range(x.starts[trip], x.starts[trip] + x.lengths[trip]):
                _add_load(load, roads, x.edges[entry], -trips.demands[trip] * x.values[entry])
        own = Pricing(load, price, demand, temperature, noise, salts[turn])
        backward = search_bundle(graph, roads, own, trips, members, penalty * (1 + noise / 2), tree)
        for trip in members:
            room = top + len(tree.marks) + x.lengths[trip]
            edges, values = with_room(edges, room), with_room(values, room)
            source, goal = search_ends(trips, trip, backward)
            first = top
            top += trace(tree, source, goal, edges, top)
            for entry in range(first, top):
                values[entry], position[edges[entry]] = step, entry
            for entry in range(x.starts[trip], x.starts[trip] + x.lengths[trip]):
                edge, kept = x.edges[entry], (1 - step) * x.values[entry]
                if position[edge] >= first:
                    values[position[edge]] += kept
                elif kept >= _FORGOTTEN:
                    edges[top], values[top] = edge, kept
                    top += 1
            x.starts[trip], x.lengths[trip] = first, top - first
            for entry in range(first, top):
                _add_load(load, roads, edges[entry], trips.demands[trip] * values[entry])
    return edges[:top], values[:top]


@subkernel
def _add_load(load: Floats, roads: Roads, edge: int, demand: float) -> None:
    road = roads.edge_roads[edge]
    for level in range(roads.counts[road]):
        load[road, level] += demand * roads.weights[edge, level]


@kernel
def _lean(
    load: Floats,
    costs: Floats,
    counts: Ints,
    temperature: float,
    budget: float,
    price: float,
    y: Floats,
) -> float:
    """Write y, and return the price μ at which it spends the budget, starting from `price`."""
    low, high, tried_free = 0.0, math.inf, False
    for _ in range(200):
        spend = variance = 0.0
        for road in range(len(y)):
            least, total, first, second = math.inf, 0.0, 0.0, 0.0
            for level in range(counts[road]):
                least = min(least, load[road, level] + price * costs[road, level])
            for level in range(counts[road]):
                excess = (load[road, level] + price * costs[road, level] - least) / temperature
                y[road, level] = 1.0 if excess == 0 else math.exp(-excess) if excess < 30 else 0.0
                total += y[road, level]
            for level in range(counts[road]):
                y[road, level] /= total
                first += y[road, level] * costs[road, level]
                second += y[road, level] * costs[road, level] ** 2
            spend += first
            variance += second - first * first
        if spend <= budget and (price == 0 or spend >= 0.999 * budget or low > 0.999999 * price):
            break
        tried_free |= price == 0
        low, high = (price, high) if spend > budget else (low, price)
        step = price + (spend - 0.9995 * budget) * temperature / variance
        if low < step < min(high, 4 * price):
            price = step
        elif high == math.inf:
            price = 2 * price if price > 0 else temperature / budget
        else:
            price = (low + high) / 2 if low > 0 or tried_free else 0.0
    return price
