"""A method's x and y, put in terms of the user's own trips, edges and actions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Floats, group_starts
from spdm_core.problem.progress import Snapshot, Watcher
from spdm_core.routing.routes import Routes
from spdm_core.solver.run import Run


class Marginals(NamedTuple):
    """y for the repairable roads, the demand on each edge, and a function that gives x.

    x has a row for each trip that is wanted, and `bids` are a snapshot's. The functions may
    be called later, from any thread.
    """

    y: Floats
    flows: Floats
    x: Callable[[], csr_array]
    bids: Callable[[], Floats] | None = None


def level_chances(bought: Floats) -> Floats:
    """Return (roads, levels): the chance of each level, if `bought` is that of reaching it."""
    return -np.diff(bought, axis=1, prepend=1, append=0)


def route_matrix(routes: Routes, edge_count: int) -> csr_array:
    """Return (trips, edges), with 1 where a trip takes an edge."""
    (trips, edges), count = routes.flat(), len(routes.firsts)
    return csr_array((np.ones(len(edges)), edges, group_starts(trips, count)), (count, edge_count))


class Snapshotter:
    """Attributes: rows: the trips of the run's problem whose x its listener wants."""

    def __init__(self, run: Run) -> None:
        presolved, whole = self._presolved, self._whole = run.presolved, run.presolved.whole
        followed = np.arange(len(whole.problem.origins) if run.on_frame else 0)
        if isinstance(run.on_frame, Watcher):
            followed = run.on_frame.followed
        self._row_count = len(followed)
        _, self._places, self._trips = np.intersect1d(followed, whole.trip_ids, return_indices=True)
        self.rows = presolved.rows_of(self._trips)
        roads, actions = presolved.choices()
        self._real, width = presolved.real[presolved.repairable], whole.problem.costs.shape[1]
        self._targets = (roads[:, None] * width + actions)[self._real]
        self._settled_y = np.zeros(whole.problem.costs.shape)
        self._settled_y[np.arange(len(whole.actions)), whole.actions[:, 0]] = 1
        self._settled_y[roads] = 0

    def snapshot(self, marginals: Marginals) -> Snapshot:
        """The snapshot may be read later, from any thread."""
        y, flows = marginals.y[self._real], marginals.flows.copy()
        x, bids = marginals.x, marginals.bids
        return Snapshot(
            x=lambda: self._x(x()),
            y=lambda: self._y(y),
            flows=lambda: self._presolved.whole_flows(flows),
            bids=bids and (lambda: np.stack([self._y(part[self._real]) for part in bids()])),
        )

    def _y(self, chances: Floats) -> Floats:
        y = self._settled_y.copy()
        y.ravel()[self._targets] = chances
        return y

    def _x(self, x: csr_array) -> csr_array:
        x = self._presolved.whole_x(self._trips, x)
        starts = x.indptr[group_starts(self._places, self._row_count)].astype(np.int32)
        return csr_array(
            (x.data, x.indices.astype(np.int32), starts), (self._row_count, x.shape[1])
        )
