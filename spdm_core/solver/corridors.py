"""Which edges can serve which trip. Leaving out the rest loses no plan."""

from collections.abc import Iterator

import numpy as np

from spdm_core.arrays import Bools
from spdm_core.solver.reduced import ReducedProblem


def corridors(reduced: ReducedProblem) -> Iterator[Bools]:
    """Yield, for each trip, which (edge, level) pairs lie on a route that it could ever prefer.

    No plan makes a trip slower than it is with every road at its slowest level.
    """
    router, trips = reduced.router, reduced.trips
    slowest, _ = router.route(reduced.true_weights.max(axis=1), trips, reduced.penalty)
    limits = np.minimum(slowest, reduced.penalty) * (1 + 1e-9)
    forward, backward = router.graph(reduced.true_weights.min(axis=1))
    real = reduced.real[reduced.edge_roads] & (reduced.tails != reduced.heads)[:, None]
    searched, after = -1, np.zeros(0)
    for origin, destination, limit in zip(trips.origins, trips.destinations, limits, strict=True):
        reach = np.nextafter(limit, np.inf)
        before = router.tree_from(forward, origin, reach).distances[reduced.tails]
        if destination != searched:
            searched, furthest = destination, limits[trips.destinations == destination].max()
            tree = router.tree_from(backward, destination, np.nextafter(furthest, np.inf))
            after = tree.distances[reduced.heads]
        onward = (reduced.heads != origin) & (reduced.tails != destination)
        yield real & onward[:, None] & ((before + after)[:, None] + reduced.true_weights <= limit)
