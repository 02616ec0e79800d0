"""The contracted problem, and the way back from it.

All its trips go to a *hub*: those that leave one place travel a mirror image of the network
towards it. Trips that no plan affects are a constant, trips that must pass one node set out
from it as one, edges that no trip could prefer are gone, and what is intact is contracted.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, dot, group_sums
from spdm_core.problem.problem import BUDGET_SLACK, Problem, trip_time_cap
from spdm_core.routing.bundles import outbound_trips
from spdm_core.routing.contraction import FIXED, Links, contract
from spdm_core.routing.router import GuidedTrips
from spdm_core.routing.routes import Routes
from spdm_core.solver.contraction.catchments import Catchments
from spdm_core.solver.presolve import Plan, PresolvedProblem

# Beyond this many hubs × edges, studying each hub takes longer than it saves.
_STUDIED_EDGES = 1_000_000
_SETTLED = -1


class Inbound(NamedTuple):
    """The network as `copies` of its edges, some perhaps mirrored, with every trip to a hub."""

    copies: Ints
    tails: Ints
    heads: Ints
    origins: Ints
    hubs: Ints
    node_count: int


def inbound(network: Inbound, outbound: Bools) -> Inbound:
    """Turn the `outbound` trips round. The mirror image has its own nodes if others remain."""
    sides, size = np.unique(outbound), network.node_count
    edges = np.tile(np.arange(len(network.copies)), len(sides))
    shift = size * max(0, len(sides) - 1)

    def turned(flip: Bools, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        return np.where(flip, ends + shift, starts), np.where(flip, starts + shift, ends)

    mirrored = np.repeat(sides, len(network.copies))
    tails, heads = turned(mirrored, network.tails[edges], network.heads[edges])
    origins, hubs = turned(outbound, network.origins, network.hubs)
    return Inbound(network.copies[edges], tails, heads, origins, hubs, size + shift)


class ContractedProblem(PresolvedProblem):
    """Its edges are in order of tail, and its trips in order of hub."""

    def __init__(self, whole: PresolvedProblem) -> None:
        self._whole, cap = whole, trip_time_cap(whole.problem)
        quickest, slowest = whole.true_weights.min(axis=1), whole.true_weights.max(axis=1)
        affected = _worst_times(whole, slowest) > whole.best_times
        self._outbound = _orientation(whole, affected)
        net = _inbound(whole, self._outbound, affected)
        useful, starts, head_starts = _study(net, whole.true_weights[net.copies], cap)
        self._starts = np.where(self._outbound, whole.trips.origins, whole.trips.destinations)
        self._starts[affected] = starts % whole.router.node_count
        pairs, rows = np.unique(net.hubs * net.node_count + starts, return_inverse=True)
        hubs, origins = np.divmod(pairs, net.node_count)

        edges = net.copies[useful]
        fixed = (quickest == slowest)[edges]
        links, parts = contract(
            Links(
                tails=net.tails[useful],
                heads=net.heads[useful],
                anchors=np.where(fixed, FIXED, edges),
                fixed_times=np.where(fixed, quickest[edges], 0),
            ),
            keep=np.bincount(np.append(origins, hubs), minlength=net.node_count) > 0,
        )
        self._parts = csr_array(
            (parts.data, edges[parts.indices], parts.indptr), (len(links.tails), len(whole.tails))
        )
        demands = whole.trips.demands
        self._set_aside = whole.constant + dot(demands[~affected], whole.best_times[~affected])
        self._set_aside += dot(demands[affected], head_starts)
        merged = group_sums(rows, demands[affected], len(pairs))
        super().__init__(self._problem_of(links, origins, hubs, merged))
        self._trip_rows = np.full(len(demands), _SETTLED)
        kept_rows = np.full(len(pairs), _SETTLED)
        kept_rows[self.trip_ids] = np.arange(len(self.trip_ids))
        self._trip_rows[affected] = kept_rows[rows]

    def _problem_of(self, links: Links, origins: Ints, hubs: Ints, demands: Floats) -> Problem:
        """Its actions are the whole's levels, and its last road holds every fixed link."""
        whole, repairable = self._whole, links.anchors != FIXED
        self._whole_roads, roads = np.unique(
            whole.edge_roads[links.anchors[repairable]], return_inverse=True
        )
        edge_roads = np.full(len(repairable), len(self._whole_roads))
        edge_roads[repairable] = roads
        costs = np.where(whole.real, whole.costs, np.inf)[self._whole_roads]
        free = np.where(np.arange(costs.shape[1]) == 0, 0, np.inf)
        changing = np.where(repairable[:, None], whole.true_weights[links.anchors], 0)
        nodes = np.unique(np.concatenate([links.tails, links.heads, origins, hubs]))
        self._whole_nodes = nodes % whole.router.node_count
        return Problem(
            nodes=np.zeros((len(nodes), 2)),
            tails=np.searchsorted(nodes, links.tails),
            heads=np.searchsorted(nodes, links.heads),
            edge_roads=edge_roads,
            costs=np.vstack([costs, free]),
            weights=changing + links.fixed_times[:, None],
            origins=np.searchsorted(nodes, origins),
            destinations=np.searchsorted(nodes, hubs),
            demands=demands,
            budget=whole.budget / (1 + BUDGET_SLACK) * (1 - 1e-14),
            cutoff_penalty=whole.problem.cutoff_penalty,
        )

    def _numbering(self) -> Ints:
        return np.arange(len(self.problem.nodes))

    def _guided(self, origins: Ints, destinations: Ints, fastest: Floats) -> GuidedTrips:
        return self.router.trips(origins, destinations, self.problem.demands, fastest, inbound=True)

    @cached_property
    def hub_starts(self) -> Ints:
        """Where each hub's trips begin, and the end."""
        hubs = self.trips.destinations
        return np.append(np.flatnonzero(np.diff(hubs, prepend=-1)), len(hubs))

    @cached_property
    def guided_trips(self) -> GuidedTrips:
        """The trips with a guide each, even those that usually share a search."""
        trips = self.trips
        if len(trips.bundles.outbound) == len(trips.origins):
            return trips
        fastest = self.true_weights.min(axis=1)
        return trips._replace(guides=self.router.guides(trips.origins, trips.destinations, fastest))

    def intact_components(self) -> Ints:
        """Number the nodes so that those joined by roads that no plan closes are alike."""
        whole, size = self._whole, self._whole.router.node_count
        edges = np.flatnonzero(whole.true_weights.max(axis=1) < whole.penalty)
        links = csr_array(
            (np.ones(len(edges)), (whole.tails[edges], whole.heads[edges])), (size, size)
        )
        labels = connected_components(links, directed=False)[1]
        return np.unique(labels[self._whole_nodes], return_inverse=True)[1]

    def levels_from(self, whole_levels: Ints) -> Ints:
        return self.levels_of(np.append(whole_levels[self._whole_roads], 0))

    @property
    def whole(self) -> PresolvedProblem:
        return self._whole

    def whole_levels(self, levels: Ints) -> Ints:
        whole_levels = np.zeros_like(self._whole.counts)
        whole_levels[self._whole_roads] = self.actions[np.arange(len(levels)), levels][:-1]
        return whole_levels

    def whole_plan(self, plan: Plan) -> Plan:
        return self._whole.plan(self.whole_levels(plan.levels))

    def whole_flows(self, flows: Floats) -> Floats:
        return np.asarray(flows @ self._parts + self._lead_in_flows)

    def whole_x(self, trips: Ints, x: csr_array) -> csr_array:
        rows = self._trip_rows[trips]
        places = np.flatnonzero(rows != _SETTLED)
        picks = places, np.searchsorted(self.rows_of(trips), rows[places])
        spread = csr_array((np.ones(len(places)), picks), shape=(len(trips), x.shape[0]))
        owners, edges = x.tocoo().coords
        arriving = self.heads[edges] == self.trips.destinations[self.rows_of(trips)][owners]
        travelling = group_sums(owners.astype(np.int64), x.data * arriving, x.shape[0])
        setting_out = np.where(rows == _SETTLED, 1, np.asarray(spread @ travelling))
        leaders, steps = self._lead_ins.only(trips).flat()
        shape = len(trips), len(self._whole.tails)
        lead_ins = csr_array((setting_out[leaders], (leaders, steps)), shape=shape)
        return csr_array(spread @ x @ self._parts + lead_ins)

    def rows_of(self, trips: Ints) -> Ints:
        return np.setdiff1d(self._trip_rows[trips], [_SETTLED])

    def choices(self) -> tuple[Ints, Ints]:
        roads, whole_levels = self._whole_roads[self.repairable], self.actions[self.repairable]
        return roads, np.take_along_axis(self._whole.actions[roads], whole_levels, axis=1)

    @cached_property
    def _lead_ins(self) -> Routes:
        """For each trip of the whole, the part of its route that no plan changes."""
        whole, trips = self._whole, self._whole.trips
        origins = np.where(self._outbound, self._starts, trips.origins)
        destinations = np.where(self._outbound, trips.destinations, self._starts)
        ready = whole.router.trips(origins, destinations, trips.demands)
        return whole.router.route(whole.true_weights.max(axis=1), ready, np.inf)[1]

    @cached_property
    def _lead_in_flows(self) -> Floats:
        return self._whole.flows(self._lead_ins)


def _worst_times(whole: PresolvedProblem, slowest: Floats) -> Floats:
    if np.array_equal(slowest, whole.true_weights[:, 0]):
        return whole.unrepaired.times
    return whole.router.route(slowest, whole.trips, trip_time_cap(whole.problem))[0]


def _orientation(whole: PresolvedProblem, affected: Bools) -> Bools:
    """Mark the trips whose hub is their origin."""
    outbound = np.zeros(len(affected), np.bool_)
    outbound[affected] = outbound_trips(*(ends[affected] for ends in whole.trips[:2]))
    too_large = 2 * len(whole.tails) > limits.EDGES and not outbound[affected].all()
    return outbound & (not too_large)


def _inbound(whole: PresolvedProblem, outbound: Bools, affected: Bools) -> Inbound:
    passable = np.flatnonzero(whole.true_weights.min(axis=1) < trip_time_cap(whole.problem))
    edges = passable, whole.tails[passable], whole.heads[passable]
    ends = whole.trips.origins[affected], whole.trips.destinations[affected]
    return inbound(Inbound(*edges, *ends, whole.router.node_count), outbound[affected])


def _study(net: Inbound, weights: Floats, cap: float) -> tuple[Bools, Ints, Floats]:
    """Return the edges that some trip may need, where each trip first has a choice, and when."""
    hubs, starts, head_starts = np.unique(net.hubs), net.origins.copy(), np.zeros(len(net.hubs))
    if len(hubs) > max(2, _STUDIED_EDGES // len(net.tails)):
        return np.ones(len(net.tails), np.bool_), starts, head_starts
    catchments = Catchments(net.node_count, net.tails, net.heads, weights, cap)
    useful = np.zeros(len(net.tails), np.bool_)
    for hub in hubs:
        trips = np.flatnonzero(net.hubs == hub)
        needed, starts[trips], head_starts[trips] = catchments.of(hub, net.origins[trips])
        useful |= needed
    return useful, starts, head_starts
