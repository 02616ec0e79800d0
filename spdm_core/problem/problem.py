"""The road repair problem as arrays. Every solver sees only this."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, spans
from spdm_core.congestion.delay import ALPHA, BETA, LARGEST_BETA, Delays
from spdm_core.errors import InputError
from spdm_core.problem.events import Event, freeze
from spdm_core.problem.floor import Floor

# Sums of products of such numbers stay far from overflow.
LARGEST_NUMBER = 1e30
# Rounding must not put a plan that costs exactly the budget over it.
BUDGET_SLACK = 1e-11
_AMOUNT = f"must be a number from 0 to {LARGEST_NUMBER:g}"
_TIME = f"{_AMOUNT}, or null for closed"
_WITHOUT_CAPACITIES = "Give it dataclasses.replace(problem, capacities=None)."


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Problem:
    """Choose one action a road, within the budget, to minimise total travel time.

    The objective is Σ demand · min(shortest path, cutoff_penalty) over the trips. The arrays are
    checked, copied and read-only; `dataclasses.replace` makes a variant.

    Attributes:
        nodes: (nodes, 2) positions, for drawing only.
        tails, heads, edge_roads: (edges,) the ends of each directed edge, and the road it is on.
        costs: (roads, actions). Action 0 costs 0; `inf` pads a road that has fewer actions.
        weights: (edges, actions) travel times under each action; `inf` is closed.
        origins, destinations: (trips,) the nodes where each trip begins and ends.
        demands: (trips,) how many make each trip.
        budget: the most that a plan may cost, in the unit of `costs`.
        cutoff_penalty: the most that one trip counts as, in the unit of `weights`. With None,
            every trip needs a route before repair.
        forced: {road: action} that every plan must hold; action 0 bars the road.
        announced: {road: action} of an earlier plan, which `solve` changes only for a real gain.
        announced_for: if there has been no news, the budget at which that plan stands as it is.
        node_names: for drawing only, as in a graph with no map. Files leave them out.
        name, source: a title, and where the data came from.
        crs: the coordinate system of `nodes`; None for plain x and y.
        days: (roads, actions) how long one crew needs, for `schedule`. Action 0 takes 0.
        depots: the nodes that crews set out from. Without any, crews reach every road.
        events: with any, the objective is the sum of each event's objective times its weight.
        capacities: (edges, actions) in the unit of `demands`; `inf` never congests. With them,
            trips are at user equilibrium, and an edge takes
            weight · (1 + alpha · (flow / capacity) ** beta).
        alphas, betas: (edges,) for `capacities`; by default 0.15 and 4.
        floor: the least share of each district's people that a plan must connect.
    """

    nodes: Floats
    tails: Ints
    heads: Ints
    edge_roads: Ints
    costs: Floats
    weights: Floats
    origins: Ints
    destinations: Ints
    demands: Floats
    budget: float
    cutoff_penalty: float | None = None
    forced: Mapping[int, int] = field(default_factory=dict)
    announced: Mapping[int, int] = field(default_factory=dict)
    announced_for: float | None = None
    node_names: tuple[str, ...] = ()
    name: str = ""
    source: str = ""
    crs: str | None = None
    days: Floats | None = None
    depots: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    events: tuple[Event, ...] = ()
    capacities: Floats | None = None
    alphas: Floats | None = None
    betas: Floats | None = None
    floor: Floor | None = None

    def __post_init__(self) -> None:
        given = (n for n in ("days", "capacities", "alphas", "betas") if vars(self)[n] is not None)
        freeze(self, np.float64, "nodes", "costs", "weights", "demands", *given)
        freeze(self, np.int64, "tails", "heads", "edge_roads", "origins", "destinations", "depots")
        self._check_shapes()
        self._check_indices()
        self._check_numbers()
        self._check_days()
        self._check_events()
        self._check_congestion()
        if self.floor:
            self.floor.check(len(self.origins))

    def __repr__(self) -> str:
        events = f"{len(self.events)} events, " if self.events else ""
        return (
            f"<Problem {self.name!r}: {len(self.nodes)} nodes, {len(self.tails)} edges, "
            f"{len(self.costs)} roads, {len(self.origins)} trips, {events}budget {self.budget:g}>"
        )

    @property
    def action_counts(self) -> Ints:
        """How many actions each road has, doing nothing included."""
        return np.asarray(np.isfinite(self.costs).sum(axis=1), dtype=np.int64)

    def _check_shapes(self) -> None:
        if self.costs.ndim != 2 or self.costs.shape[1] == 0:
            raise InputError("costs needs one row a road and one column an action.")
        edges, trips = self.tails.size, self.origins.size
        check_size(edges, trips, self.costs.shape[1])
        shapes: dict[str, tuple[int, ...]] = {
            "nodes": (self.nodes.size // 2, 2),
            "weights": (edges, self.costs.shape[1]),
            **dict.fromkeys(("tails", "heads", "edge_roads"), (edges,)),
            **dict.fromkeys(("origins", "destinations", "demands"), (trips,)),
            "depots": (self.depots.size,),
        }
        shapes |= {"days": self.costs.shape, "capacities": shapes["weights"]}
        shapes |= dict.fromkeys(("alphas", "betas"), (edges,))
        for name, shape in shapes.items():
            if (array := getattr(self, name)) is not None and array.shape != shape:
                raise InputError(f"{name} has the shape {array.shape}, but needs {shape}.")

    def _check_indices(self) -> None:
        for place, indices, kind, count in (
            ("edges[{}].u", self.tails, "nodes", len(self.nodes)),
            ("edges[{}].v", self.heads, "nodes", len(self.nodes)),
            ("edges[{}].road", self.edge_roads, "roads", len(self.costs)),
            ("trips[{}].origin", self.origins, "nodes", len(self.nodes)),
            ("trips[{}].destination", self.destinations, "nodes", len(self.nodes)),
            ("depots[{}]", self.depots, "nodes", len(self.nodes)),
        ):
            rule = f"must be the index of one of the {count} {kind}, counted from 0"
            _require((indices >= 0) & (indices < count), indices, place, rule)

    def _check_numbers(self) -> None:
        padding = np.flip(np.logical_and.accumulate(np.flip(self.costs == np.inf, 1), 1), 1)
        _require(np.isfinite(self.nodes), self.nodes, "nodes[{}][{}]", "must be a finite number")
        rule = "action 0 is doing nothing and must cost 0"
        _require(self.costs[:, 0] == 0, self.costs[:, 0], "roads[{}].costs[0]", rule)
        _require(is_amount(self.costs) | padding, self.costs, "roads[{}].costs[{}]", _AMOUNT)
        is_time = is_amount(self.weights) | (self.weights == np.inf)
        _require(is_time, self.weights, "edges[{}].weights[{}]", _TIME)
        _require(is_amount(self.demands), self.demands, "trips[{}].demand", _AMOUNT)
        for name in ("budget", "cutoff_penalty"):
            value = getattr(self, name)
            if value is None and name == "cutoff_penalty":
                continue
            if not isinstance(value, int | float | np.number) or not is_amount(value):
                raise InputError(f"{name} is {value}, but {_AMOUNT}.")
            object.__setattr__(self, name, float(value))

    def _check_days(self) -> None:
        if (days := self.days) is None:
            return
        rule = "action 0 is doing nothing and must take 0 days"
        _require(days[:, 0] == 0, days[:, 0], "roads[{}].days[0]", rule)
        _require(is_amount(days) | (self.costs == np.inf), days, "roads[{}].days[{}]", _AMOUNT)

    def _check_events(self) -> None:
        object.__setattr__(self, "events", tuple(self.events))
        limits.check(len(self.events), limits.EVENTS, "events", "Keep a sample of them.")
        for index, event in enumerate(self.events):
            if not isinstance(event, Event):
                raise InputError(f"events[{index}] must be an Event.")
            edges, weights = event.edges, event.weights
            shape = edges.size, self.costs.shape[1]
            if edges.ndim != 1 or (weights.shape != shape and edges.size + weights.size):
                raise InputError(
                    f"events[{index}].weights has the shape {weights.shape}, but needs {shape}."
                )
        if not self.events:
            return
        chances = np.array([event.weight for event in self.events])
        _require(is_amount(chances), chances, "events[{}].weight", _AMOUNT)
        # All the events' changes are checked together, as there may be thousands of events.
        sizes, count = np.array([event.edges.size for event in self.events]), len(self.tails)
        rows, place = spans(np.zeros_like(sizes), sizes), "events[{}].edges[{}]"
        edges = np.concatenate([event.edges for event in self.events])
        rule = f"must be the index of one of the {count} edges, counted from 0"
        _require((edges >= 0) & (edges < count), edges, f"{place}.edge", rule, rows)
        is_first = np.zeros(len(edges), np.bool_)
        is_first[np.unique(rows[0] * count + edges, return_index=True)[1]] = True
        _require(is_first, edges, f"{place}.edge", "an event may list an edge only once", rows)
        weights = np.concatenate([own.weights.ravel() for own in self.events])
        weights = weights.reshape(-1, self.costs.shape[1])
        holds = is_amount(weights) | (weights == np.inf)
        _require(holds, weights, place + ".weights[{}]", _TIME, rows)

    def _check_congestion(self) -> None:
        """Leave all three of the capacities, alphas and betas as arrays, or all as None."""
        if self.capacities is None and all(own.capacities is None for own in self.events):
            vars(self).update(alphas=None, betas=None)
            return
        capacities = (
            np.full_like(self.weights, np.inf) if self.capacities is None else self.capacities
        )
        tables = [("edges[{}]", np.arange(len(self.tails)), self.weights, capacities)]
        has_limits = np.isfinite(capacities).any()
        for index, event in enumerate(self.events):
            if event.edges.size and (has_limits or event.capacities is not None):
                own = capacities[event.edges] if event.capacities is None else event.capacities
                tables.append((f"events[{index}].edges[{{}}]", event.edges, event.weights, own))
        limited = np.zeros(len(self.tails), np.bool_)
        for place, edges, weights, table in tables:
            holds = (table > 0) | ((table == 0) & (weights == np.inf))
            rule = "must be above 0 where the edge is open, or null if it never congests"
            _require(holds, table, place + ".capacities[{}]", rule)
            limited[edges[np.nonzero(np.isfinite(table))[0]]] = True
        if not limited.any():
            vars(self).update(capacities=None, alphas=None, betas=None)
            return
        alphas = np.full(len(limited), ALPHA) if self.alphas is None else self.alphas
        betas = np.full(len(limited), BETA) if self.betas is None else self.betas
        _require(is_amount(alphas), alphas, "edges[{}].alpha", "must be a number from 0")
        least = np.where(limited & (alphas > 0), 1, 0)
        rule = f"must be from 1 to {LARGEST_BETA:g}"
        _require((betas >= least) & (betas <= LARGEST_BETA), betas, "edges[{}].beta", rule)
        for name, array in (("capacities", capacities), ("alphas", alphas), ("betas", betas)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)


def given_delays(problem: Problem) -> Delays:
    """Return the weights, capacities, alphas and betas of a problem that has capacities."""
    if problem.capacities is None or problem.alphas is None or problem.betas is None:
        raise InputError("This is for congested roads, but no edge has a capacity. Add some.")
    return Delays(problem.weights, problem.capacities, problem.alphas, problem.betas)


def in_event(problem: Problem, event: Event) -> Problem:
    """Return the problem of planning for this event alone, as if it were certain."""
    usual = problem.capacities
    capacities = None if usual is None else event.applied_to_capacities(usual)
    weights = event.applied_to(problem.weights)
    return replace(problem, weights=weights, capacities=capacities, events=())


def side_by_side(problem: Problem) -> Problem:
    """Return a problem with the same objective and no events: one copy of the network for each.

    The copies share the roads, and only the first has the depots.
    """
    states, count = [in_event(problem, event) for event in problem.events], len(problem.events)
    chances, shifts = [event.weight for event in problem.events], np.arange(count)[:, None]
    fields = {
        name: (getattr(problem, name) + len(problem.nodes) * shifts).ravel()
        for name in ("tails", "heads", "origins", "destinations")
    }
    for name in ("nodes", "edge_roads", "weights", "alphas", "betas", "capacities", "demands"):
        if getattr(problem, name) is not None:
            scales = chances if name in ("capacities", "demands") else [1] * count
            parts = zip(states, scales, strict=True)
            fields[name] = np.concatenate([getattr(own, name) * scale for own, scale in parts])
    if floor := problem.floor:
        people = np.outer(chances, floor.people).ravel()
        floor = replace(floor, districts=np.tile(floor.districts, count), people=people)
    return replace(problem, **fields, node_names=(), events=(), floor=floor)


def refuse_events(problem: Problem, feature: str, cure: str = "Give it one of them alone.") -> None:
    """Say that `feature` cannot take a problem with events, if this is one."""
    if problem.events:
        raise InputError(f"{feature} is for one known disaster, but this has events. {cure}")


def refuse_congestion(problem: Problem, feature: str, cure: str = _WITHOUT_CAPACITIES) -> None:
    """Say that `feature` cannot take a problem with capacities, if this is one."""
    if problem.capacities is not None:
        raise InputError(f"{feature} assumes free flow, but this problem has capacities. {cure}")


def check_size(edges: int, trips: int, actions: int) -> None:
    # A scenario adds an edge for each facility to its network's.
    limits.check(edges, limits.EDGES + 2 * limits.TRIPS, "edges", "Crop the network.")
    limits.check(trips, limits.TRIPS, "trips", "Keep the largest, or merge nearby ones.")
    limits.check(actions, limits.ACTIONS, "actions on one road", "Keep the most useful.")


def is_amount(values: ArrayLike) -> Bools:
    """Say which values can be a time, a cost or a demand."""
    array = np.asarray(values, dtype=np.float64)
    return (array >= 0) & (array <= LARGEST_NUMBER)


def cost_of_everything(problem: Problem) -> float:
    """Return the cost of the dearest action on every road."""
    return float(problem.costs.max(axis=1, initial=0, where=np.isfinite(problem.costs)).sum())


def trip_time_cap(problem: Problem) -> float:
    """Return the most that one unit of demand can cost."""
    return math.inf if problem.cutoff_penalty is None else problem.cutoff_penalty


def _require(
    holds: Bools, values: NDArray[Any], place: str, rule: str, rows: Sequence[Ints] = ()
) -> None:
    """With `rows`, each of them gives a number that `place` shows in place of the row's own."""
    if not holds.all():
        row, *columns = index = tuple(np.argwhere(~holds)[0])
        where = place.format(*([own[row] for own in rows] or [row]), *columns)
        raise InputError(f"{where} is {values[index]}, but {rule}.")
