"""How a plan is scored: real shortest paths or user equilibrium, with the cut-off penalty."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Bools, Floats, Ints, dot
from spdm_core.errors import InputError
from spdm_core.problem.events import Event
from spdm_core.problem.problem import Problem, refuse_events, trip_time_cap
from spdm_core.problem.result import Result
from spdm_core.problem.traffic import equilibrium_of
from spdm_core.routing.router import Router
from spdm_core.routing.routes import Routes

_Events = Sequence[Event | None]
_BATCH_SIZE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """What a plan costs and achieves.

    With events, `trip_times` and `edge_flows` are weighted means, and a trip is `cut_off` if it
    is in any event.

    Attributes:
        objective: Σ demand · travel time, in the unit of the problem's weights, with penalties.
        spent: the plan's cost, in the unit of the budget.
        trip_times: (trips,) the lesser of the shortest path and the cut-off penalty.
        cut_off: (trips,) whether no route is quicker than the penalty. With capacities a trip's
            demand can split, and it is cut off if most of it gives up.
        edge_flows: (edges,) the demand on each edge: with one shortest route a trip, or with
            capacities at user equilibrium.
        event_objectives: (events,) the objective in each event, before its weight.
        event_cut_off: (events,) the demand that is cut off in each.
        relative_gap: with capacities, the share of the objective that trips could still save by
            changing route; the largest in any event. Otherwise None.
    """

    objective: float
    spent: float
    trip_times: Floats
    cut_off: Bools
    edge_flows: Floats
    event_objectives: Floats = field(default_factory=lambda: np.zeros(0))
    event_cut_off: Floats = field(default_factory=lambda: np.zeros(0))
    relative_gap: float | None = None


class Navigator:
    """Routes a problem's trips under one plan after another.

    With capacities, each trip gets one of its quickest routes at that plan's equilibrium. The
    penalty then decides who travels, but a trip counts as cut off only if it has no route at all.
    """

    def __init__(self, problem: Problem, *, guided: bool = False) -> None:
        self._problem = problem
        self._router = Router(len(problem.nodes), problem.tails, problem.heads)
        fastest = problem.weights.min(axis=1) if guided and not problem.events else None
        ends = problem.origins, problem.destinations
        self._trips = self._router.trips(*ends, problem.demands, fastest)

    def route(
        self, actions: Ints, only: Ints | None = None, *, event: Event | None = None
    ) -> tuple[Floats, Routes]:
        """Return the times, `inf` if cut off, and the routes of all trips or of `only` some."""
        problem, trips = self._problem, self._trips if only is None else self._trips.only(only)
        if event is None:
            refuse_events(problem, "A trip's route")
        limit = trip_time_cap(problem) if problem.capacities is None else math.inf
        return self._router.route(edge_times(problem, actions, event), trips, limit)


def edge_times(problem: Problem, plan: Ints, event: Event | None = None) -> Floats:
    """Return how long each edge takes under a plan, with its traffic; `inf` if it is closed."""
    if problem.capacities is not None:
        return equilibrium_of(problem, plan, event).times
    table = event.applied_to(problem.weights) if event else problem.weights
    return chosen(table, plan[problem.edge_roads])


def evaluate(problem: Problem, actions: ArrayLike | None = None) -> Evaluation:
    """Score a plan, affordable or not. A problem with capacities is scored at user equilibrium.

    Args:
        problem: the roads, their repairs and the trips.
        actions: (roads,) the action for each road. By default nothing is repaired.

    Returns:
        The plan's cost, its total travel time, and each trip's time and each edge's flow.

    Raises:
        InputError: `actions` is no plan for this problem.

    Example:
        >>> import spdm_core as spdm
        >>> spdm.evaluate(spdm.paper_grid(3)).spent
        0.0
    """
    nothing = np.zeros(len(problem.costs), dtype=np.int64)
    plan = nothing if actions is None else checked_plan(problem, actions)
    events = problem.events or (None,)
    weights = np.array([event.weight if event else 1.0 for event in events])
    shares, travelling = weights / (weights.sum() or 1), problem.demands > 0
    score = _in_free_flow if problem.capacities is None else _at_equilibrium
    times, flows = np.zeros(len(problem.origins)), np.zeros(len(problem.tails))
    objectives, stranded, gaps, cut_off = [], [], [], np.zeros(len(times), np.bool_)
    for share, one in zip(shares, score(problem, plan, events), strict=True):
        objectives.append(one.total or dot(problem.demands[travelling], one.times[travelling]))
        stranded.append(problem.demands[one.cut_off].sum())
        gaps.append(one.relative_gap)
        if share > 0:
            times += share * one.times
            flows += share * one.flows
            cut_off |= one.cut_off
    return Evaluation(
        objective=dot(weights[weights > 0], np.array(objectives)[weights > 0]),
        spent=float(chosen(problem.costs, plan).sum()),
        trip_times=times,
        cut_off=cut_off,
        edge_flows=flows,
        event_objectives=np.array(objectives[: len(problem.events)]),
        event_cut_off=np.array(stranded[: len(problem.events)]),
        relative_gap=None if problem.capacities is None else max(gaps),
    )


class _Score(NamedTuple):
    """One event's trips and edges. `total` is given where it is not Σ demand · time."""

    times: Floats
    cut_off: Bools
    flows: Floats
    total: float | None = None
    relative_gap: float = 0.0


def _at_equilibrium(problem: Problem, plan: Ints, events: _Events) -> Iterator[_Score]:
    for event in events:
        traffic = equilibrium_of(problem, plan, event)
        unreachable = traffic.trip_times >= trip_time_cap(problem)
        cut_off = np.where(problem.demands > 0, traffic.given_up > problem.demands / 2, unreachable)
        yield _Score(
            traffic.trip_times, cut_off, traffic.flows, traffic.total, traffic.relative_gap
        )


def _in_free_flow(problem: Problem, plan: Ints, events: _Events) -> Iterator[_Score]:
    """Route a small network's events many at a time, on copies that lie side by side."""
    size = max(1, len(problem.nodes), len(problem.tails), len(problem.origins))
    copies, cap = min(len(events), 1 + _BATCH_SIZE // size), trip_time_cap(problem)
    shifts = len(problem.nodes) * np.arange(copies)[:, None]
    tails, heads, origins, destinations = (
        (nodes + shifts).ravel()
        for nodes in (problem.tails, problem.heads, problem.origins, problem.destinations)
    )
    router, actions = Router(len(problem.nodes) * copies, tails, heads), plan[problem.edge_roads]
    trips = router.trips(origins, destinations, np.tile(problem.demands, copies))
    for first in range(0, len(events), copies):
        batch = events[first : first + copies]
        weights = np.tile(chosen(problem.weights, actions), (copies, 1))
        for own, event in zip(weights, batch, strict=False):
            if event and event.edges.size:
                own[event.edges] = chosen(event.weights, actions[event.edges])
        times, routes = router.route(weights.ravel(), trips, cap)
        times = times.reshape(copies, len(problem.origins))[: len(batch)]
        flows = routes.flows(trips.demands, len(tails)).reshape(weights.shape)
        yield from map(_Score, np.minimum(times, cap), np.isinf(times), flows)


def check_result(problem: Problem, result: Result) -> None:
    """Raise InputError unless the result is one of this problem, whatever its budget was."""
    try:
        for stage in result.stages:
            checked_plan(problem, stage.actions)
        objective = evaluate(problem, result.actions).objective
    except InputError as error:
        raise InputError(f"The result is for another scenario. {error}") from error
    # An equilibrium is found only nearly, and another program's will differ a little.
    tolerance = 1e-6 if problem.capacities is None else 1e-4
    if not math.isclose(objective, result.objective, rel_tol=tolerance):
        raise InputError(
            f"The result claims a travel time of {result.objective:g}, but here its plan gives "
            f"{objective:g}. Solve this scenario again."
        )


def chosen(table: Floats, columns: Ints) -> Floats:
    """Pick one entry from each row."""
    return table[np.arange(len(table)), columns]


def checked_plan(problem: Problem, actions: ArrayLike) -> Ints:
    """Return `actions` as an array, or raise InputError if it is no plan for this problem."""
    plan = np.asarray(actions)
    if plan.shape != (len(problem.costs),) or (plan.size and plan.dtype.kind not in "iu"):
        raise InputError(f"A plan needs one whole number for each of {len(problem.costs)} roads.")
    counts = problem.action_counts
    if (wrong := np.flatnonzero((plan < 0) | (plan >= counts))).size:
        road = wrong[0]
        raise InputError(
            f"Road {road} has no action {plan[road]}. Choose one from 0 to {counts[road] - 1}."
        )
    return plan.astype(np.int64)
