"""A problem with events as an ordinary one, with the same objective under every plan."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from spdm_core import limits
from spdm_core.arrays import Ints
from spdm_core.errors import InputError, TooLargeError
from spdm_core.problem.evaluation import Navigator
from spdm_core.problem.events import Event
from spdm_core.problem.problem import Problem, in_event
from spdm_core.problem.traffic import free_flow
from spdm_core.solver.events.layers import SETTLED, LayerBuilder, Layers, Members
from spdm_core.solver.presolve import PresolvedProblem


class ExtensiveForm(PresolvedProblem):
    """Its roads are the user's, and one more for the links that no action changes.

    Attributes:
        given: the user's problem.
        parts: (edges, the user's edges) what each link is made of.
    """

    def __init__(
        self, given: Problem, settled: Mapping[int, int], check: Callable[[], None] = lambda: None
    ) -> None:
        self.given, self.layer_builder = (
            given,
            LayerBuilder(given, _distinct(given.events), settled),
        )
        batches = self._batches(check)
        node_layers = np.concatenate([batch.node_layers for batch in batches])
        _, tails, heads, roads, weights, parts, origins, sinks, demands, members, constants = zip(
            *batches, strict=True
        )
        self.parts = csr_array(vstack(parts))
        self.members = Members._make(map(np.concatenate, zip(*members, strict=True)))
        self._set_aside = sum(constants)
        free = np.where(np.arange(given.costs.shape[1]) == 0, 0, np.inf)
        sink_count = self.layer_builder.sink_count
        extensive = Problem(
            nodes=np.zeros((sink_count + len(node_layers), 2)),
            tails=np.concatenate(tails),
            heads=np.concatenate(heads),
            edge_roads=np.concatenate(roads),
            costs=np.vstack([given.costs, free]),
            weights=np.concatenate(weights),
            origins=np.concatenate(origins),
            destinations=np.concatenate(sinks),
            demands=np.concatenate(demands),
            budget=given.budget,
            cutoff_penalty=given.cutoff_penalty,
        )
        super().__init__(extensive, settled)
        self.edge_layers: Ints = node_layers[extensive.tails - sink_count]
        self.trip_layers: Ints = node_layers[extensive.origins[self.trip_ids] - sink_count]

    def _batches(self, check: Callable[[], None]) -> list[Layers]:
        """Number each batch's nodes and trips on from the one before."""
        batches, sink_count = [], self.layer_builder.sink_count
        nodes = trips = links = 0
        for batch in self.layer_builder.cut():
            check()
            rows = batch.members.rows
            batches.append(
                batch._replace(
                    tails=batch.tails + nodes,
                    heads=batch.heads + nodes * (batch.heads >= sink_count),
                    origins=batch.origins + nodes,
                    members=batch.members._replace(rows=rows + trips * (rows != SETTLED)),
                )
            )
            nodes, trips = nodes + len(batch.node_layers), trips + len(batch.origins)
            links += len(batch.tails)
            if links > limits.STACKED_EDGES or trips > limits.TRIPS:
                raise TooLargeError(
                    f"These {len(self.given.events):,} events change too much to plan for at "
                    f"once: about {batch.members.layers.max(initial=1):,} would fit. Use fewer "
                    "events or trips, or crop the network."
                )
        return batches

    def _numbering(self) -> Ints:
        return np.arange(len(self.problem.nodes))

    def levels_of(self, actions: Ints) -> Ints:
        return super().levels_of(np.append(actions[: len(self.given.costs)], 0))


def presolve(
    problem: Problem, settled: Mapping[int, int], check: Callable[[], None] = lambda: None
) -> PresolvedProblem:
    """Return what the methods work on. `check` is called now and then, and may raise."""
    if len(problem.events) == 1 and problem.events[0].weight == 1:
        problem = in_event(problem, problem.events[0])
    if problem.events:
        return ExtensiveForm(problem, settled, check)
    return PresolvedProblem(problem, settled)


def _distinct(events: Sequence[Event]) -> list[Event]:
    """Make one event of those that are alike, and drop those that count for nothing."""
    found: dict[bytes, Event] = {}
    for event in events:
        key = event.edges.tobytes() + event.weights.tobytes()
        twin = found.get(key)
        found[key] = replace(twin, weight=twin.weight + event.weight) if twin else event
    return [event for event in found.values() if event.weight > 0]


def check_routes(problem: Problem, settled: Mapping[int, int]) -> None:
    """Refuse a trip that an event leaves with no route, unless there is a penalty for that."""
    if problem.cutoff_penalty is not None:
        return
    navigator, actions = None, np.zeros(len(problem.costs), np.int64)
    actions[list(settled)] = list(settled.values())
    closes = np.isinf(problem.weights).any()
    for index, event in enumerate(problem.events):
        # Where nothing is closed, one event speaks for all.
        if index and not closes and np.isfinite(event.weights).all():
            continue
        navigator = navigator or Navigator(free_flow(problem))
        for trip in np.flatnonzero(np.isinf(navigator.route(actions, event=event)[0])):
            raise InputError(
                f"trips[{trip}], from node {problem.origins[trip]} to node "
                f"{problem.destinations[trip]}, has no route before repair in events[{index}]. "
                "Set cutoff_penalty to the time that a trip with no route should count as."
            )
