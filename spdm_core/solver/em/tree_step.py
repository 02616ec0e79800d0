"""Annealed EM's large E-step: one search from each hub routes all of its trips at once."""

import numpy as np

from spdm_core.arrays import Floats, group_sums, row_minima
from spdm_core.routing.routes import Routes
from spdm_core.solver.reduced import ReducedProblem


def tree_step(reduced: ReducedProblem, charges: Floats, flows: Floats, company: float) -> Routes:
    """Route everyone as if each road's `charges` were split among its flow and some `company`.

    `charges` (roads, levels) are in units of time. The split is the tangent, at `flows`, of the
    concave cost charge · ln(1 + flow / company), so the new routes cannot raise that cost.
    """
    crowds = group_sums(reduced.edge_roads, flows, len(charges)) + company
    tolls = (charges / crowds[:, None])[reduced.edge_roads]
    return reduced.router.route(row_minima(reduced.weights + tolls), reduced.trips, np.inf)[1]
