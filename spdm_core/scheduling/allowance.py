"""How much work a part of the search may still do.

The search counts its steps, so that it stops at the same place on every machine and under any
load. Each kind of step has a fixed price in *units of work*. The prices were fitted so that a unit
takes about a millisecond on one core of an ordinary computer.
"""

import math
from typing import NamedTuple

from spdm_core.arrays import Floats
from spdm_core.problem.problem import Problem
from spdm_core.runtime.clock import Clock
from spdm_core.scheduling.model.hub_graph import HubGraph

UNITS_PER_SECOND = 1000


class Allowance:
    """A limit in units of work, for one thread.

    Attributes:
        timed: whether the limit is used up by the clock, at UNITS_PER_SECOND, and not by counting.
        counted: the units that have been counted so far.
    """

    def __init__(
        self, limit: float, clock: Clock, *, timed: bool = False, parent: "Allowance | None" = None
    ) -> None:
        self.limit, self.clock, self.timed = limit, clock, timed
        self.counted, self._parent, self._began = 0.0, parent, clock.elapsed

    def count(self, work: float) -> None:
        self.counted += work
        if self._parent:
            self._parent.count(work)

    @property
    def used(self) -> float:
        return (self.clock.elapsed - self._began) * UNITS_PER_SECOND if self.timed else self.counted

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.used)

    @property
    def stop_reason(self) -> str | None:
        """Why work must stop now, or None while it may go on."""
        if reason := self.clock.stop_reason:
            return reason
        if self.remaining > 0:
            return None
        return "time_limit" if self.timed else "work_limit"

    def part(self, work: float) -> "Allowance":
        """Set aside at most `work` for one step. What that step counts is counted here too."""
        return Allowance(min(work, self.remaining), self.clock, timed=self.timed, parent=self)

    def parallel(self) -> "Allowance":
        """Give another thread as much as remains, with a count of its own."""
        return Allowance(self.remaining, self.clock, timed=self.timed)


class SolverWork(NamedTuple):
    set_up: float  # presolving and contracting the problem
    em_iteration: float
    bound_start: float  # moving the relaxation to another day
    bound_line: float  # the subgradient steps and the pricing for one line of the bound


def solver_work(problem: Problem, graph: HubGraph, edge_flows: Floats) -> SolverWork:
    """`edge_flows` are those of the repaired network, from which the routes' lengths follow."""
    edges, links = len(problem.tails), len(graph.tails)
    searched_links = len(graph.hubs) * links
    edges_per_route = math.fsum(edge_flows) / (math.fsum(problem.demands) or 1)
    route_links = len(graph.origins) * edges_per_route * links / max(1, edges)
    return SolverWork(
        set_up=3 + 1.6e-3 * edges + 1e-4 * searched_links,
        em_iteration=0.3 + 2.5e-4 * route_links,
        bound_start=0.7 + 4e-4 * links + 2e-4 * searched_links,
        bound_line=0.2 + 5e-4 * route_links,
    )
