"""Routes for all trips of one network."""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, group_starts, group_sums, spans
from spdm_core.routing.search import UNPRICED, Arcs, Pricing, Roads, Tree, new_tree, search, trace
from spdm_core.runtime.compiled import kernel, subkernel, with_room

# From this many trips to one place, one search back from it beats an A* search each.
SHARED_SEARCH_TRIPS = 6
_MAX_GUIDES = 128
_MAX_GUIDE_ENTRIES = 6_000_000


class GuidedTrips(NamedTuple):
    """Trips, each with a table that never overestimates the time left to its destination."""

    origins: Ints
    destinations: Ints
    demands: Floats
    guides: Floats  # (tables, nodes); the last is all zero
    guide_rows: Ints
    # If not empty, trip m may visit only allowed_nodes[allowed_starts[m]:allowed_starts[m + 1]].
    allowed_starts: Ints = np.zeros(0, np.int64)
    allowed_nodes: Ints = np.zeros(0, np.int64)

    def only(self, rows: Ints) -> "GuidedTrips":
        ends = self.origins[rows], self.destinations[rows]
        return GuidedTrips(*ends, self.demands[rows], self.guides, self.guide_rows[rows])


class Routes(NamedTuple):
    """Trip m's edges are edges[starts[m]:][:lengths[m]], in no set order; none if it is cut off."""

    starts: Ints
    lengths: Ints
    edges: Ints

    def only(self, trips: Ints) -> "Routes":
        return Routes(self.starts[trips], self.lengths[trips], self.edges)

    def flat(self) -> tuple[Ints, Ints]:
        """Return the trip and the edge of every step of every route."""
        trips, steps = spans(self.starts, self.lengths)
        return trips, self.edges[steps]

    def flows(self, demands: Floats, edge_count: int) -> Floats:
        """Return the demand that each edge carries."""
        trips, edges = self.flat()
        return group_sums(edges, demands[trips], edge_count)


class Bundles(NamedTuple):
    """Groups of trips that have one destination and share a search."""

    starts: Ints
    trips: Ints


class Graph(NamedTuple):
    """The same edges, laid out for searching from an origin and back from a destination."""

    forward: Arcs
    backward: Arcs


_NO_ROADS = Roads(np.zeros(0, np.int64), np.zeros((0, 1)), np.zeros((0, 1)), np.zeros(0, np.int64))
_NO_PRICING = Pricing(np.zeros((0, 1)), 0.0, 1.0, 0.0, 0.0, 0)


class Router:
    """Answers shortest-path questions on one set of edges. Safe to share between threads."""

    def __init__(self, node_count: int, tails: Ints, heads: Ints) -> None:
        self.node_count, self.edge_count = node_count, len(tails)
        self._graph = Graph(_arcs(node_count, tails, heads), _arcs(node_count, heads, tails))

    def new_tree(self) -> Tree:
        return new_tree(self.node_count, self.edge_count)

    def graph(self, weights: Floats, priced_roads: Ints | None = None) -> Graph:
        """Lay out `weights`; an edge with a road in `priced_roads` may cost more than that."""
        sides = [arcs._replace(weights=weights[arcs.edges]) for arcs in self._graph]
        if priced_roads is not None:
            sides = [a._replace(roads=priced_roads[a.edges].astype(np.int32)) for a in sides]
        return Graph(*sides)

    def distances(self, arcs: Arcs, source: int, limit: float = math.inf) -> Floats:
        """Return every node's distance along `arcs`, and `inf` from `limit` on."""
        tree, no_goals = self.new_tree(), np.zeros(0, np.int64)
        unguided = np.zeros(self.node_count)
        search(arcs, _NO_ROADS, _NO_PRICING, int(source), no_goals, unguided, float(limit), tree)
        return np.where(tree.marks > tree.epoch, tree.distances, np.inf)

    def trips(
        self, origins: Ints, destinations: Ints, demands: Floats, fastest: Floats | None = None
    ) -> GuidedTrips:
        """Prepare trips; with `fastest`, the least each edge can weigh, searches are guided.

        Only the busiest destinations get a table. Other trips borrow the one that points their
        way best, which the triangle inequality makes valid too.
        """
        places, visits = np.unique(destinations, return_counts=True)
        room = min(_MAX_GUIDES, _MAX_GUIDE_ENTRIES // max(1, self.node_count))
        hubs = places[np.argsort(-visits, kind="stable")[: 0 if fastest is None else room]]
        guides = np.zeros((len(hubs) + 1, self.node_count))
        if fastest is not None:
            backward = self.graph(fastest).backward
            for row, hub in enumerate(hubs):
                guides[row] = self.distances(backward, hub)
        at_end = guides[:, destinations]
        usable = np.isfinite(at_end)
        promise = np.where(usable, guides[:, origins] - np.where(usable, at_end, 0), -np.inf)
        rows = np.argmax(promise, axis=0)
        own_rows = np.full(self.node_count, -1)
        own_rows[hubs] = np.arange(len(hubs))
        rows = np.where(own_rows[destinations] >= 0, own_rows[destinations], rows)
        return GuidedTrips(origins.copy(), destinations.copy(), demands.copy(), guides, rows)

    def route(self, weights: Floats, trips: GuidedTrips, limit: float) -> tuple[Floats, Routes]:
        """Return each trip's time and route; a trip that would take `limit` or more gets `inf`."""
        bundles = bundle(trips.destinations, len(trips.origins))
        times, *routes = _route_all(
            self.graph(weights), _NO_ROADS, _NO_PRICING, trips, bundles, limit, self.new_tree()
        )
        return times, Routes(*routes)


def bundle(destinations: Ints, size: int, order: Ints | None = None) -> Bundles:
    """Split the trips to each destination, taken in `order`, into groups of at most `size`."""
    order = np.arange(len(destinations)) if order is None else order
    order = order[np.argsort(destinations[order], kind="stable")]
    _, firsts, counts = np.unique(destinations[order], return_index=True, return_counts=True)
    rank = np.arange(len(order)) - np.repeat(firsts, counts)
    step = np.repeat(np.where(np.minimum(counts, size) < SHARED_SEARCH_TRIPS, 1, size), counts)
    return Bundles(np.append(np.flatnonzero(rank % step == 0), len(order)), order)


def _arcs(node_count: int, sources: Ints, targets: Ints) -> Arcs:
    order = np.argsort(sources, kind="stable")
    return Arcs(
        group_starts(sources, node_count).astype(np.uint32),
        targets[order].astype(np.uint32),
        order.astype(np.uint32),
        np.full(len(order), UNPRICED, np.int32),
        np.zeros(len(order)),
    )


@subkernel
def search_trip(
    graph: Graph,
    roads: Roads,
    pricing: Pricing,
    trips: GuidedTrips,
    trip: int,
    limit: float,
    tree: Tree,
) -> float:
    """Search from one trip's origin, and return its time, or `inf` from `limit` on."""
    guide, goal = trips.guides[trips.guide_rows[trip]], trips.destinations[trip]
    goals = trips.destinations[trip : trip + 1]
    limit += guide[goal]
    source, allowed = trips.origins[trip], trips.allowed_nodes
    if len(trips.allowed_starts):
        allowed = allowed[trips.allowed_starts[trip] : trips.allowed_starts[trip + 1]]
        for node in allowed:
            tree.fence[node] = guide[node]
        tree.fence[source] = guide[source]
        guide = tree.fence
    search(graph.forward, roads, pricing, source, goals, guide, limit, tree)
    tree.fence[source] = math.inf
    for node in allowed:
        tree.fence[node] = math.inf
    return float(tree.distances[goal]) if tree.marks[goal] > tree.epoch[0] else math.inf


@subkernel
def search_bundle(
    graph: Graph,
    roads: Roads,
    pricing: Pricing,
    trips: GuidedTrips,
    members: Ints,
    limit: float,
    tree: Tree,
) -> bool:
    """Search once for all `members`, and say whether it ran back from their destination."""
    if len(members) == 1:
        search_trip(graph, roads, pricing, trips, members[0], limit, tree)
        return False
    goals = np.empty(len(members), np.int64)
    for index in range(len(members)):
        goals[index] = trips.origins[members[index]]
    source = trips.destinations[members[0]]
    search(graph.backward, roads, pricing, source, goals, trips.guides[-1], limit, tree)
    return True


@subkernel
def search_ends(trips: GuidedTrips, trip: int, backward: bool) -> tuple[int, int]:
    """Return the node where a trip's search began, and its goal."""
    origin, destination = trips.origins[trip], trips.destinations[trip]
    return (destination, origin) if backward else (origin, destination)


@kernel
def _route_all(
    graph: Graph,
    roads: Roads,
    pricing: Pricing,
    trips: GuidedTrips,
    bundles: Bundles,
    limit: float,
    tree: Tree,
) -> tuple[Floats, Ints, Ints, Ints]:
    count = len(trips.origins)
    times = np.empty(count)
    starts, lengths = np.empty(count, np.int64), np.empty(count, np.int64)
    edges, top = np.empty(0, np.int64), np.int64(0)
    for index in range(len(bundles.starts) - 1):
        members = bundles.trips[bundles.starts[index] : bundles.starts[index + 1]]
        backward = search_bundle(graph, roads, pricing, trips, members, limit, tree)
        for trip in members:
            source, goal = search_ends(trips, trip, backward)
            edges = with_room(edges, top + len(tree.marks))
            starts[trip], lengths[trip] = top, trace(tree, source, goal, edges, top)
            times[trip] = tree.distances[goal] if tree.marks[goal] > tree.epoch[0] else math.inf
            top += lengths[trip]
    return times, starts, lengths, edges[:top]
