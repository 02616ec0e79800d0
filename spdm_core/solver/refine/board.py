"""What the threads of one refinement share."""

import numpy as np

from spdm_core.routing.router import Routes
from spdm_core.solver.finishing import polish
from spdm_core.solver.refine.beaten_paths import BeatenPaths
from spdm_core.solver.run import Run

# Refinement stops once the plan is certainly this close to the best possible.
SMALL_GAP = 1e-4


class Board:
    """The prover posts its routes and price of budget here, and the searchers start from them."""

    def __init__(self, run: Run) -> None:
        self.run, self.reduced = run, run.reduced
        self.paths = BeatenPaths(run.reduced)
        self.paths.add(run.best.routes)
        self.hints: Routes = run.best.routes
        self.price = 0.0
        # An array, so that a running kernel sees it change.
        self.halt = np.zeros(1, np.int64)

    @property
    def done(self) -> bool:
        return bool(self.halt[0]) or self.run.gap <= SMALL_GAP

    def try_routes(self, routes: Routes) -> None:
        """Buy the best repairs for `routes`, and offer the plan."""
        to_beat = self.run.best.objective * (1 - 1e-9)
        while not self.halt[0] and (
            plan := polish(self.reduced, routes, self.paths.trips, to_beat)
        ):
            self.paths.add(plan.routes)
            self.run.offer(plan)
            routes, to_beat = plan.routes, plan.objective * (1 - 1e-9)
