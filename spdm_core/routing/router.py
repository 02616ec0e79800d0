"""Routes for all trips of one network."""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, Whole, group_starts
from spdm_core.routing.bundles import Bundles, bundle, outbound_trips
from spdm_core.routing.routes import END, Routes
from spdm_core.routing.search import TRACED, Arcs, Tree, new_tree, search
from spdm_core.runtime.compiled import kernel, subkernel, with_room

# From this many trips with a common end, one search from it beats an A* search each.
_SHARED_SEARCH_TRIPS = 6
_MAX_GUIDE_ENTRIES = 1_500_000


class Guides(NamedTuple):
    """For each trip, a row of `tables` that never overestimates the time left to its end."""

    tables: Floats  # (tables, nodes); the last is all zero
    rows: Ints


class GuidedTrips(NamedTuple):
    """Trips, ready to be searched for."""

    origins: Ints
    destinations: Ints
    demands: Floats
    guides: Guides
    bundles: Bundles

    def only(self, rows: Ints) -> "GuidedTrips":
        origins, destinations = self.origins[rows], self.destinations[rows]
        guides = Guides(self.guides.tables, self.guides.rows[rows])
        bundles = self.bundles.only(rows)
        return GuidedTrips(origins, destinations, self.demands[rows], guides, bundles)


class Graph(NamedTuple):
    """The same edges, laid out for searching from an origin and back from a destination."""

    forward: Arcs
    backward: Arcs


class Router:
    """Answers shortest-path questions on one set of edges. Safe to share between threads."""

    def __init__(self, node_count: int, tails: Ints, heads: Ints) -> None:
        self.node_count, self.edge_count = node_count, len(tails)
        self._graph = Graph(_arcs(node_count, tails, heads), _arcs(node_count, heads, tails))

    def new_tree(self) -> Tree:
        return new_tree(self.node_count, self.edge_count)

    def graph(self, weights: Floats) -> Graph:
        return Graph(*(arcs._replace(weights=weights[arcs.edges]) for arcs in self._graph))

    def tree_from(self, arcs: Arcs, source: int, limit: float = math.inf) -> Tree:
        """Search along `arcs`. The tree's distances are `inf` from `limit` on."""
        tree, no_goals = self.new_tree(), np.zeros(0, np.int64)
        unguided = np.zeros(self.node_count)
        search(arcs, int(source), no_goals, unguided, float(limit), tree)
        tree.distances[tree.marks <= tree.epoch] = np.inf
        return tree

    def trips(
        self,
        origins: Ints,
        destinations: Ints,
        demands: Floats,
        fastest: Floats | None = None,
        *,
        inbound: bool = False,
    ) -> GuidedTrips:
        """Prepare trips; with `fastest`, the least each edge can weigh, searches are guided.

        With `inbound`, trips share a search only by destination.
        """
        outbound = origins < 0 if inbound else outbound_trips(origins, destinations)
        smallest = 1 if fastest is None else _SHARED_SEARCH_TRIPS
        bundles = bundle(origins, destinations, outbound, smallest)
        guides = Guides(np.zeros((1, self.node_count)), np.zeros(len(origins), np.int64))
        alone = bundles.trips[bundles.starts[:-1][np.diff(bundles.starts) == 1]]
        if fastest is not None and alone.size:
            tables, rows = self.guides(origins[alone], destinations[alone], fastest)
            guides = Guides(tables, np.full(len(origins), len(tables) - 1))
            guides.rows[alone] = rows
        return GuidedTrips(origins.copy(), destinations.copy(), demands.copy(), guides, bundles)

    def guides(self, origins: Ints, destinations: Ints, fastest: Floats) -> Guides:
        """Give the busiest destinations a table.

        Other trips borrow the one that points their way best, which the triangle inequality
        makes valid too.
        """
        places, visits = np.unique(destinations, return_counts=True)
        room = max(1, _MAX_GUIDE_ENTRIES // max(1, self.node_count))
        hubs = places[np.argsort(-visits, kind="stable")[:room]]
        tables, backward = np.zeros((len(hubs) + 1, self.node_count)), self.graph(fastest).backward
        own_rows = np.full(self.node_count, len(hubs))
        own_rows[hubs] = np.arange(len(hubs))
        rows = own_rows[destinations]
        borrowers = np.flatnonzero(rows == len(hubs))
        promise = np.zeros(len(borrowers))
        for row, hub in enumerate(hubs):
            table = tables[row] = self.tree_from(backward, hub).distances
            at_end = table[destinations[borrowers]]
            usable = np.isfinite(at_end)
            offer = usable * table[np.where(usable, origins[borrowers], hub)]
            offer -= np.where(usable, at_end, 0)
            rows[borrowers[offer > promise]] = row
            promise = np.maximum(promise, offer)
        return Guides(tables, rows)

    def route(self, weights: Floats, trips: GuidedTrips, limit: float) -> tuple[Floats, Routes]:
        """Return each trip's time and route; a trip that would take `limit` or more gets `inf`."""
        return _route_all(self.graph(weights), trips, float(limit), self.new_tree())


def _arcs(node_count: int, sources: Ints, targets: Ints) -> Arcs:
    order = np.argsort(sources, kind="stable")
    return Arcs(
        starts=group_starts(sources, node_count).astype(np.uint32),
        targets=targets[order].astype(np.uint32),
        edges=order.astype(np.uint32),
        weights=np.zeros(len(order)),
    )


@subkernel
def _route_bundle(
    graph: Graph,
    trips: GuidedTrips,
    index: int,
    limit: float,
    tree: Tree,
    times: Floats,
    routes: Routes,
    top: Whole,
) -> Whole:
    """Write one bundle's times and routes, with steps from `top` on. Returns where they end.

    `routes` must have room for a step from every node.
    """
    starts, bundled, outbound = trips.bundles
    members = bundled[starts[index] : starts[index + 1]]
    alone = len(members) == 1
    forward = alone or outbound[index]
    near, far = (
        (trips.origins, trips.destinations) if forward else (trips.destinations, trips.origins)
    )
    source, goals = near[members[0]], np.empty(len(members), np.int64)
    for place in range(len(members)):
        goals[place] = far[members[place]]
    guide = trips.guides.tables[trips.guides.rows[members[0]] if alone else -1]
    arcs = graph.forward if forward else graph.backward
    search(arcs, source, goals, guide, limit + guide[goals[0]], tree)
    distances, via_nodes, via_edges, marks, _, _, _, epoch, _, steps = tree
    firsts, edges, nexts = routes
    traced = epoch[0] + TRACED
    for place in range(len(members)):
        trip, goal = members[place], goals[place]
        times[trip], firsts[trip] = math.inf, END
        if marks[goal] <= epoch[0]:
            continue
        times[trip], node, length = distances[goal], goal, 0
        while node != source and marks[node] != traced:
            node, length = via_nodes[node], length + 1
        onward, node = END if node == source else steps[node], goal
        for done in range(length):
            step = top + (done if alone else length - 1 - done)
            edges[step], nexts[step] = via_edges[node], step - 1 if step > top else onward
            marks[node], steps[node] = traced, step
            node = via_nodes[node]
        top += length
        firsts[trip] = top - 1 if length else onward
    return top


@kernel
def _route_all(graph: Graph, trips: GuidedTrips, limit: float, tree: Tree) -> tuple[Floats, Routes]:
    times = np.empty(len(trips.origins))
    top: Whole = np.int64(0)
    routes = Routes(np.empty(len(times), np.int64), np.empty(0, np.int64), np.empty(0, np.int64))
    for index in range(len(trips.bundles.outbound)):
        room = top + len(tree.marks)
        routes = Routes(routes.firsts, with_room(routes.edges, room), with_room(routes.nexts, room))
        top = _route_bundle(graph, trips, index, limit, tree, times, routes, top)
    return times, Routes(routes.firsts, routes.edges[:top], routes.nexts[:top])
