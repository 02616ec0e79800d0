import numpy as np
import pytest

from spdm_core.routing.router import Router
from tests.support import reference


@pytest.mark.parametrize("shape", reference.SHAPES)
@pytest.mark.parametrize("seed", range(8))
def test_shared_searches_give_each_trip_dijkstras_time_and_a_route_that_takes_it(seed, shape):
    problem = reference.tiny_flood(seed, shape)
    weights, nodes = problem.weights[:, 0], np.eye(len(problem.nodes))
    router = Router(len(nodes), problem.tails, problem.heads)
    trips = router.trips(problem.origins, problem.destinations, problem.demands)
    times, routes = router.route(weights, trips, np.inf)
    assert times.tolist() == reference.trip_times(problem, [0] * len(problem.costs))
    owners, edges = routes.flat()
    for trip in np.flatnonzero(np.isfinite(times)):
        own = edges[owners == trip]
        assert weights[own].sum() == times[trip]
        balance = (nodes[problem.tails[own]] - nodes[problem.heads[own]]).sum(axis=0)
        assert (balance == nodes[problem.origins[trip]] - nodes[problem.destinations[trip]]).all()
    flows = np.bincount(edges, problem.demands[owners], len(weights))
    assert routes.flows(problem.demands, len(weights)).tolist() == flows.tolist()
