"""A fair plan in a few searches, to show while EM works and to fall back on if time is short."""

from collections.abc import Iterator

import numpy as np

from spdm_core.arrays import Floats, group_sums, row_minima
from spdm_core.routing.routes import Routes
from spdm_core.runtime.clock import Clock
from spdm_core.solver.presolve import Plan, PresolvedProblem
from spdm_core.solver.pruning import first_price, prune
from spdm_core.solver.rounding import Rounder

# The smoothing of each step, in trips of mean demand.
_SMOOTHINGS = 30, 10, 3, 1, 0.3, 0.1
# A trip that is not worth serving still counts for this much, so that a district can come back.
_UNSERVED_WEIGHT = 0.3
_FLOW_STEP = 0.6


def quick_plans(presolved: PresolvedProblem, routes: Routes, clock: Clock) -> Iterator[Plan]:
    """Yield the best repairs for `routes`, and then for the routes that slope scaling leads to."""
    rounder, mean_demand = Rounder(presolved), float(np.mean(presolved.trips.demands))
    pruned, flows = prune(presolved, routes, first_price(presolved)), presolved.flows(routes)
    yield rounder.of_flows(pruned.flows)
    for smoothing in _SMOOTHINGS:
        if clock.stop_reason:
            return
        wanted = pruned.flows + _UNSERVED_WEIGHT * (presolved.flows(routes) - pruned.flows)
        flows += _FLOW_STEP * (wanted - flows)
        routes = tree_step(
            presolved, pruned.price * presolved.costs, flows, smoothing * mean_demand
        )
        pruned = prune(presolved, routes, pruned.price)
    yield rounder.of_flows(pruned.flows)


def tree_step(
    presolved: PresolvedProblem, charges: Floats, flows: Floats, smoothing: float
) -> Routes:
    """Route everyone as if each road's `charges` were split among its flow plus `smoothing`.

    `charges` (roads, levels) are in units of time. The split is the tangent, at `flows`, of the
    concave cost charge · ln(1 + flow / smoothing), so the new routes cannot raise that cost.
    """
    smoothed_flows = group_sums(presolved.edge_roads, flows, len(charges)) + smoothing
    tolls = (charges / smoothed_flows[:, None])[presolved.edge_roads]
    return presolved.router.route(row_minima(presolved.weights + tolls), presolved.trips, np.inf)[1]
