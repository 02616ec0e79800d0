"""From a request to a first schedule, and from an order of works to its jobs."""

import math
from collections.abc import Iterable

import numpy as np

from spdm_core.arrays import Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem
from spdm_core.scheduling.model.crew_reach import condensation_of, earliest_ends
from spdm_core.scheduling.model.hub_graph import hub_graph_of
from spdm_core.scheduling.model.schedule import Job, Schedule
from spdm_core.scheduling.model.works import Works, possible_weights
from spdm_core.scheduling.search.annealer import Annealer, Order
from spdm_core.scheduling.search.annealing import PRUNE, Instance
from spdm_core.solver.presolve import PresolvedProblem

# The default horizon is this many times what the works would take, busiest first.
_HORIZON_FACTOR = 1.5
_ROUNDING = 1 + 1e-12
_SHUFFLES = 50
_HALTED = np.ones(1, np.int64)
_CLASSES = "motorway", "trunk", "primary", "secondary", "tertiary"


class Preparation:
    """A request made ready for the search.

    Attributes:
        earliest: for each work, a day before which it cannot end.
        first: main roads first.
    """

    def __init__(
        self, problem: Problem, works: Works, classes: Iterable[str] | None = None
    ) -> None:
        if problem.cutoff_penalty is None:
            PresolvedProblem(problem)  # It names any trip that has no route.
        self._problem, condensation = problem, condensation_of(problem, works)
        self.earliest = earliest_ends(condensation, works)
        if (remote := works.required[np.isinf(self.earliest[works.required])]).size:
            raise InputError(
                f"No crew can reach road {remote[0] // works.width} from a depot, even with the "
                "other works done. Add a depot, or let the schedule choose the works."
            )
        works = works._replace(costs=np.where(np.isinf(self.earliest), np.inf, works.costs))
        graph, _ = hub_graph_of(problem, works.allowed)
        self.annealer = Annealer(Instance(works, graph, condensation), np.random.default_rng(0))
        priority_list = main_road_order(problem, works)
        if not works.horizon:
            longest = self.earliest[np.isfinite(self.earliest)].max(initial=0)
            days = max(self.timetable(self.feasible(priority_list)).last_day, longest)
            works = works._replace(horizon=_rounded_up(_HORIZON_FACTOR * days))
            self.annealer.instance = Instance(works, graph, condensation)
        self.works, self.instance = works, self.annealer.instance
        if classes is not None:
            priority_list = main_road_order(problem, works, classes)
        self.first = self.feasible(priority_list)

    def feasible(self, priority_list: Ints) -> Order:
        """Fall back on the required works alone, if the others leave them infeasible."""
        works, random = self.annealer.instance.works, np.random.default_rng(0)
        shuffled = (random.permutation(works.required) for _ in range(_SHUFFLES))
        for attempts in (
            [priority_list, priority_list[~works.slows[priority_list]], priority_list[:0]],
            shuffled,
        ):
            for attempt in attempts:
                if (order := self.annealer.evaluate(attempt)).objective < math.inf:
                    return order
        raise InputError(
            "No order was found in which crews can reach every required work within the budget. "
            "Add a depot, raise the budget, or require fewer works."
        )

    def without_waste(self, order: Order, halt: Ints) -> Order:
        """Leave out jobs that help neither a trip nor a crew before the horizon."""
        annealer, works, roster = self.annealer, self.works, self.annealer.memory.roster
        annealer.evaluate(order.priority_list, halt=_HALTED)
        jobs, done = roster.jobs[: annealer.jobs].copy(), roster.done[: annealer.jobs]
        in_time = done[roster.ends[: annealer.jobs] < works.horizon]
        jobs = jobs[np.isin(jobs, order.priority_list) | ~np.isin(jobs, works.required)]
        idle = np.setdiff1d(jobs, annealer.evaluate(in_time, PRUNE, halt).priority_list)
        # With several crews, even an idle job can happen to put the others in a better order.
        for dropped in (idle, *idle[::-1]):
            shorter = annealer.evaluate(jobs[~np.isin(jobs, dropped)], halt=halt)
            if shorter.objective <= order.objective * _ROUNDING:
                order, jobs = shorter, shorter.priority_list
            if halt[0] or annealer.allowance.stop_reason or not np.isin(idle, jobs).any():
                break
        return order

    def timetable(self, order: Order) -> Schedule:
        annealer = self.annealer
        works, roster = annealer.instance.works, annealer.memory.roster
        annealer.evaluate(order.priority_list, halt=_HALTED)
        roads, actions = np.divmod(roster.jobs[: annealer.jobs], works.width)
        jobs = [
            Job(
                road=int(roads[place]),
                action=int(actions[place]),
                crew=int(roster.crews[place]),
                start=float(roster.starts[place]),
                end=float(roster.starts[place] + works.days[roster.jobs[place]]),
            )
            for place in range(annealer.jobs)
        ]
        return Schedule(
            crews=works.crews,
            horizon=works.horizon,
            jobs=tuple(sorted(jobs, key=lambda job: (job.start, job.end))),
            objective=order.objective,
            spent=math.fsum(self._problem.costs[roads, actions]),
        )


def _rounded_up(days: float) -> float:
    """Return whole days, with at most two figures that are not 0."""
    step = 10 ** max(0, math.floor(math.log10(max(days, 1))) - 1)
    return float(max(1, math.ceil(days / step) * step))


def main_road_order(problem: Problem, works: Works, classes: Iterable[str] | None = None) -> Ints:
    """Return the best repair of each road that would be used, by class and then by traffic."""
    count, weights = len(problem.costs), possible_weights(problem, works.allowed)
    closed = np.isinf(weights)
    closures = group_sums(problem.edge_roads, closed, count)
    times = group_sums(problem.edge_roads, np.where(closed, 0, weights), count)
    days, costs = (values.reshape(-1, works.width) for values in (works.days, works.costs))
    idle = np.broadcast_to(np.arange(works.width) > 0, days.shape)
    actions = np.lexsort((costs, days, idle, times, closures))[:, 0]
    roads, required = np.divmod(works.required, works.width)
    actions[roads] = required
    traffic = group_sums(problem.edge_roads, evaluate(problem, actions).edge_flows, count)
    wanted = traffic > 0
    wanted[roads] = True
    priority_list = works.of_plan(actions * wanted)
    roads = priority_list // works.width
    return priority_list[
        np.lexsort(
            (-traffic[roads], _class_ranks(classes, count)[roads], works.slows[priority_list])
        )
    ]


def _class_ranks(classes: Iterable[str] | None, count: int) -> Ints:
    """Rank `count` roads from 0, a motorway. A scenario's problem has more roads than classes."""
    known = {name: rank for rank, name in enumerate(_CLASSES)}
    names = [] if classes is None else list(classes)
    if len(names) > count:
        raise InputError(f"There are {len(names)} classes for {count} roads. Give one a road.")
    ranks = [known.get(str(name).removesuffix("_link"), len(known)) for name in names]
    return np.array(ranks + [len(known)] * (count - len(names)), np.int64)
