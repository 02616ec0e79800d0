"""Which edges can serve which trip. Leaving out the rest loses no plan."""

from collections.abc import Iterator

import numpy as np

from spdm_core.arrays import Bools
from spdm_core.solver.reduced import Model


def corridors(model: Model) -> Iterator[Bools]:
    """Yield, for each trip, which (edge, level) pairs lie on a route that it could ever prefer.

    No plan makes a trip slower than it is with every road at its slowest level.
    """
    router, trips = model.router, model.trips
    slowest, _ = router.route(model.true_weights.max(axis=1), trips, model.penalty)
    limits = np.minimum(slowest, model.penalty) * (1 + 1e-9)
    forward, backward = router.graph(model.true_weights.min(axis=1))
    real = model.real[model.edge_roads] & (model.tails != model.heads)[:, None]
    for origin, destination, limit in zip(trips.origins, trips.destinations, limits, strict=True):
        reach = np.nextafter(limit, np.inf)
        before = router.distances(forward, origin, reach)[model.tails]
        after = router.distances(backward, destination, reach)[model.heads]
        onward = (model.heads != origin) & (model.tails != destination)
        yield real & onward[:, None] & ((before + after)[:, None] + model.true_weights <= limit)
