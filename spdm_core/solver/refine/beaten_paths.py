"""The nodes that each trip has been seen to visit. Searches kept to them are far quicker."""

import threading

import numpy as np

from spdm_core.arrays import Ints, group_starts
from spdm_core.routing.router import GuidedTrips, Routes
from spdm_core.solver.reduced import ReducedProblem


class BeatenPaths:
    """Shared between threads. Good for finding plans, but a bound needs a search of everything."""

    def __init__(self, reduced: ReducedProblem) -> None:
        self._reduced, self._lock = reduced, threading.Lock()
        self._visits: Ints = np.zeros(0, np.int64)  # trip · nodes + node, sorted
        self.trips: GuidedTrips = reduced.trips
        self.add(reduced.best_routes)
        self.add(reduced.unrepaired.routes)

    def add(self, routes: Routes) -> None:
        reduced, (trips, edges) = self._reduced, routes.flat()
        nodes = reduced.router.node_count
        visits = trips * nodes + reduced.heads[edges]
        with self._lock:
            if len(self._visits):
                nearest = np.minimum(np.searchsorted(self._visits, visits), len(self._visits) - 1)
                visits = visits[self._visits[nearest] != visits]
            if len(visits):
                self._visits = np.sort(np.concatenate([self._visits, visits]), kind="stable")
                owners = self._visits // nodes
                self.trips = reduced.trips._replace(
                    allowed_starts=group_starts(owners, len(reduced.trip_ids)),
                    allowed_nodes=self._visits - owners * nodes,
                )
