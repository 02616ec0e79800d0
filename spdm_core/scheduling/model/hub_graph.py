"""The contracted network, oriented so that every trip ends at a *hub*.

A hub is a destination or an origin that trips share, so one search serves them all.
"""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums, row_minima
from spdm_core.problem.problem import Problem, trip_time_cap
from spdm_core.routing.bundles import outbound_trips
from spdm_core.routing.contraction import FIXED, Links, contract
from spdm_core.routing.router import Router
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scheduling.model.works import possible_weights

# Hubs beyond this many hubs × nodes are searched from afresh for each schedule.
_STORED_TIMES = 4_000_000


class HubGraph(NamedTuple):
    """Links are in order of head, and *pairs*, the distinct trips, in order of hub."""

    arriving_starts: Ints
    tails: Ints
    heads: Ints
    link_roads: Ints  # FIXED where no work changes the link
    weights: Floats  # (links, actions)
    leaving_starts: Ints
    leaving: Ints
    road_starts: Ints
    road_links: Ints
    hubs: Ints
    pair_starts: Ints
    origins: Ints
    pair_hubs: Ints
    demands: Floats
    unrepaired: Floats  # (stored hubs, nodes) the time to each hub, at most `cap`
    cap: float


def hub_graph_of(problem: Problem, allowed: Bools) -> tuple[HubGraph, Ints]:
    """Return the graph for these (roads, actions) works, and each trip's pair."""
    return _contracted(problem, (allowed & (np.arange(allowed.shape[1]) > 0)).tobytes())


def reweighed(graph: HubGraph, weights: Floats, demands: Floats, cap: float) -> HubGraph:
    """Return the graph with other `weights` for its links, `demands` for its pairs, and `cap`."""
    nodes = len(graph.arriving_starts) - 1
    router = Router(nodes, graph.tails, graph.heads)
    backward = router.graph(weights[:, 0]).backward
    unrepaired = np.empty((min(len(graph.hubs), _STORED_TIMES // max(1, nodes)), nodes))
    for hub, row in zip(graph.hubs, unrepaired, strict=False):
        row[:] = np.minimum(router.tree_from(backward, hub, cap).distances, cap)
    return graph._replace(weights=weights, demands=demands, unrepaired=unrepaired, cap=cap)


@cached_on_first_argument(maxsize=2)
def _contracted(problem: Problem, allowed: bytes) -> tuple[HubGraph, Ints]:
    size = len(problem.nodes)
    weights = possible_weights(problem, np.frombuffer(allowed, bool).reshape(problem.costs.shape))
    # Trips that share an origin travel a mirror image of the network towards it.
    mirrored = outbound_trips(problem.origins, problem.destinations)
    origins = np.where(mirrored, problem.destinations + size, problem.origins)
    hubs = np.where(mirrored, problem.origins + size, problem.destinations)
    passable, sides = np.flatnonzero(row_minima(weights) < np.inf), np.unique(mirrored)
    edges, flipped = np.tile(passable, len(sides)), np.repeat(sides, len(passable))
    fixed = (weights == weights[:, :1]).all(axis=1)[edges]
    links, _ = contract(
        Links(
            tails=np.where(flipped, problem.heads[edges] + size, problem.tails[edges]),
            heads=np.where(flipped, problem.tails[edges] + size, problem.heads[edges]),
            anchors=np.where(fixed, FIXED, edges),
            fixed_times=np.where(fixed, weights[edges, 0], 0),
        ),
        keep=np.bincount(np.append(origins, hubs), minlength=2 * size) > 0,
    )
    links = links.only(np.argsort(links.heads, kind="stable"))
    nodes = np.unique(np.concatenate([links.tails, links.heads, origins, hubs]))
    tails, heads, origins, hubs = (
        np.searchsorted(nodes, ends) for ends in (links.tails, links.heads, origins, hubs)
    )
    changing = np.flatnonzero(links.anchors != FIXED)
    link_roads = np.full(len(tails), FIXED)
    link_roads[changing] = problem.edge_roads[links.anchors[changing]]
    link_weights = np.repeat(links.fixed_times[:, None], weights.shape[1], axis=1)
    link_weights[changing] += weights[links.anchors[changing]]

    pairs, trip_pairs = np.unique(hubs * len(nodes) + origins, return_inverse=True)
    pair_hubs, pair_origins = np.divmod(pairs, max(1, len(nodes)))
    hubs, firsts = np.unique(pair_hubs, return_index=True)
    graph = HubGraph(
        arriving_starts=group_starts(heads, len(nodes)),
        tails=tails,
        heads=heads,
        link_roads=link_roads,
        weights=link_weights,
        leaving_starts=group_starts(tails, len(nodes)),
        leaving=np.argsort(tails, kind="stable"),
        road_starts=group_starts(link_roads[changing], len(problem.costs)),
        road_links=changing[np.argsort(link_roads[changing], kind="stable")],
        hubs=hubs,
        pair_starts=np.append(firsts, len(pairs)),
        origins=pair_origins,
        pair_hubs=pair_hubs,
        demands=group_sums(trip_pairs, problem.demands, len(pairs)),
        unrepaired=np.zeros((0, len(nodes))),
        cap=np.inf,
    )
    return reweighed(graph, graph.weights, graph.demands, trip_time_cap(problem)), trip_pairs
