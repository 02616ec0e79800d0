"""Each event's *layer*: the trips whose time it can change, and the links that they may need.

A trip that can reach no changed edge along useful ones stays in the *common* layer, which has the
problem's own weights. Every layer's copy of a hub leads to one *sink* for that hub, so a single
search from the sink routes all events. Sinks are the first nodes.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Bools, Floats, Ints, dot, group_sums, row_minima
from spdm_core.problem.events import Event
from spdm_core.problem.problem import Problem, trip_time_cap
from spdm_core.routing.bundles import outbound_trips
from spdm_core.routing.contraction import FIXED, Links, contract
from spdm_core.solver.contraction.catchments import Catchments, reached
from spdm_core.solver.contraction.contracted import Inbound, inbound

SETTLED = -1
# Small networks are cut down several events at a time, in copies of about this many edges.
_BATCH_EDGES = 100_000
# Beyond this many hubs × edges, and a few hubs, studying each takes longer than it saves.
_STUDIED_EDGES, _FEW_HUBS = 1_000_000, 8


class Members(NamedTuple):
    """Each of the user's trips in each layer that holds it."""

    layers: Ints
    trips: Ints
    weights: Floats  # of the events that it stands for
    starts: Ints  # the user's node where it first has a choice
    rows: Ints  # the extensive form's trip that goes on from there, or SETTLED


class Layers(NamedTuple):
    """Some layers, side by side. `constant` is the travel time that no plan changes."""

    node_layers: Ints  # of the nodes that follow the sinks
    tails: Ints
    heads: Ints
    roads: Ints  # one past the user's last for a link that no action changes
    weights: Floats
    parts: csr_array  # (links, the user's edges)
    origins: Ints
    sinks: Ints
    demands: Floats
    members: Members
    constant: float


class _Copies(NamedTuple):
    """Whole copies of the network, and then each copy's edges from its hubs to their sinks."""

    tails: Ints
    heads: Ints
    weights: Floats
    origins: Ints  # (copies, trips)
    node_count: int


class _Study(NamedTuple):
    """What the copies need. All but `useful` are (copies, trips)."""

    useful: Bools
    held: Bools
    starts: Ints  # the sink, for a trip that no plan affects
    head_starts: Floats


class LayerBuilder:
    """Layers are numbered as `events` are, and the common one is last."""

    def __init__(
        self, problem: Problem, events: Sequence[Event], settled: Mapping[int, int]
    ) -> None:
        self._problem, self._events, self._cap = problem, events, trip_time_cap(problem)
        # An action that a road lacks, or may not take, counts as one that it can.
        actions = np.arange(problem.costs.shape[1]) * np.isfinite(problem.costs)
        actions[list(settled)] = np.array(list(settled.values()), np.int64)[:, None]
        self._edge_actions = actions[problem.edge_roads]
        self.outbound = outbound_trips(problem.origins, problem.destinations)
        edges, ends = np.arange(len(problem.tails)), (problem.origins, problem.destinations)
        whole = Inbound(edges, problem.tails, problem.heads, *ends, len(problem.nodes))
        self._net = inbound(whole, self.outbound)
        self._hubs, self._sinks = np.unique(self._net.hubs, return_inverse=True)
        self.sink_count = len(self._hubs)
        self._studied = self.sink_count <= max(_FEW_HUBS, _STUDIED_EDGES // (len(edges) or 1))

    def weights_of(self, layer: int) -> Floats:
        """Return the weights of the user's edges in a layer."""
        weights = self._problem.weights
        if layer < len(self._events):
            weights = self._events[layer].applied_to(weights)
        return np.take_along_axis(weights, self._edge_actions, axis=1)

    def cut(self) -> Iterator[Layers]:
        count, trips = len(self._events), len(self._sinks)
        common, left_over = self._copies([count]), np.zeros(trips)
        usual = []
        if self._studied:
            catchments = self._catchments(common)
            usual = [catchments.time_bounds(sink).useful for sink in range(self.sink_count)]
        step = max(1, _BATCH_EDGES // max(1, len(common.tails), common.node_count, trips))
        for first in range(0, count, step):
            layers = range(first, min(count, first + step))
            copies = self._copies(layers)
            weights = np.array([self._events[layer].weight for layer in layers])[:, None]
            wanted = (weights > 0) & (self._problem.demands >= 0)
            study = self._study(copies, wanted, common, usual)
            left_over += (weights * ~study.held).sum(axis=0)
            yield self._layers(first, copies, study, weights * study.held)
        study = self._study(common, left_over[None] > 0, common, [])
        yield self._layers(count, common, study, left_over[None])

    def _copies(self, layers: Sequence[int]) -> _Copies:
        net, sinks = self._net, np.arange(self.sink_count)
        shifts = self.sink_count + net.node_count * np.arange(len(layers))[:, None]
        gates = np.zeros((self.sink_count, self._problem.costs.shape[1]))
        tables = [part for n in layers for part in (self.weights_of(n)[net.copies], gates)]
        return _Copies(
            tails=(np.append(net.tails, self._hubs) + shifts).ravel(),
            heads=np.hstack([net.heads + shifts, np.tile(sinks, (len(layers), 1))]).ravel(),
            weights=np.concatenate(tables),
            origins=net.origins + shifts,
            node_count=self.sink_count + net.node_count * len(layers),
        )

    def _catchments(self, copies: _Copies) -> Catchments:
        return Catchments(copies.node_count, copies.tails, copies.heads, copies.weights, self._cap)

    def _study(self, copies: _Copies, wanted: Bools, common: _Copies, usual: list[Bools]) -> _Study:
        """Hold the `wanted` trips; with each hub's `usual` useful edges, only those that differ."""
        tails, heads, weights, origins, size = copies
        study = _Study(
            np.zeros(len(tails), np.bool_), wanted.copy(), origins.copy(), np.zeros(origins.shape)
        )
        if not self._studied:
            passable = row_minima(weights) < self._cap
            return study._replace(
                useful=passable & reached(size, tails, heads, passable, origins[wanted])[tails]
            )
        catchments = self._catchments(copies)
        changed = (weights != np.tile(common.weights, (len(origins), 1))).any(axis=1)
        for sink in range(self.sink_count):
            useful, best, worst, onward = catchments.time_bounds(sink)
            trips = np.flatnonzero(self._sinks == sink)
            nodes = origins[:, trips]
            if usual:
                either = useful | np.tile(usual[sink], len(origins))
                upstream = reached(size, heads, tails, either, tails[either & changed])
                study.held[:, trips] &= upstream[nodes]
            affected = worst[nodes] > best[nodes]
            starts = study.starts[:, trips] = np.where(affected, onward[nodes], sink)
            times = np.minimum(worst, self._cap)
            moved, spent = starts != nodes, np.zeros(nodes.shape)
            spent[moved] = times[nodes[moved]] - np.where(affected, times[starts], 0)[moved]
            study.head_starts[:, trips] = spent
            needed = reached(size, tails, heads, useful, starts[affected & study.held[:, trips]])
            study.useful[useful & needed[tails]] = True
        return study

    def _layers(self, first: int, copies: _Copies, study: _Study, weights: Floats) -> Layers:
        problem, net, sink_count = self._problem, self._net, self.sink_count
        places, trips = np.nonzero(study.held)
        starts, demands = study.starts[study.held], weights[study.held] * problem.demands[trips]
        going = starts >= sink_count
        pairs, rows = np.unique(
            (self._sinks[trips] * copies.node_count + starts)[going], return_inverse=True
        )
        sinks, origins = np.divmod(pairs, copies.node_count)
        all_rows = np.full(len(trips), SETTLED)
        all_rows[going] = rows

        edges = np.flatnonzero(study.useful)
        times = copies.weights[edges]
        fixed = (times == times[:, :1]).all(axis=1)
        kept = np.append(np.arange(sink_count), origins)
        links, parts = contract(
            Links(
                tails=copies.tails[edges],
                heads=copies.heads[edges],
                anchors=np.where(fixed, FIXED, edges),
                fixed_times=np.where(fixed, times[:, 0], 0),
            ),
            keep=np.bincount(kept, minlength=copies.node_count) > 0,
        )
        # A gate to a sink counts as one edge more than the user has, on one road more.
        own_edges = np.append(net.copies, np.full(sink_count, len(problem.tails)))
        own_roads = np.append(problem.edge_roads, len(problem.costs))[own_edges]
        columns = own_edges[edges[parts.indices] % len(own_edges)]
        shape = len(links.tails), len(problem.tails) + 1
        repairable = links.anchors != FIXED
        changing = np.where(repairable[:, None], copies.weights[links.anchors], 0)
        nodes = np.unique(np.concatenate([links.tails, links.heads, kept]))
        own_starts = np.where(going, (starts - sink_count) % net.node_count, net.hubs[trips])
        return Layers(
            node_layers=first + (nodes[sink_count:] - sink_count) // net.node_count,
            tails=np.searchsorted(nodes, links.tails),
            heads=np.searchsorted(nodes, links.heads),
            roads=np.where(
                repairable, own_roads[links.anchors % len(own_edges)], len(problem.costs)
            ),
            weights=changing + links.fixed_times[:, None],
            parts=csr_array((parts.data, columns, parts.indptr), shape)[:, :-1],
            origins=np.searchsorted(nodes, origins),
            sinks=sinks,
            demands=group_sums(rows, demands[going], len(pairs)),
            members=Members(
                first + places,
                trips,
                weights[study.held],
                own_starts % len(problem.nodes),
                all_rows,
            ),
            constant=dot(demands, study.head_starts[study.held]),
        )
