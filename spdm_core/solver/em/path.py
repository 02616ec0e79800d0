"""The shortest path by EM: the paper's Algorithm 1."""

from collections.abc import Hashable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.graphs import AnyGraph, directed_edges, edge_weight, node_numbers
from spdm_core.routing.router import Router
from spdm_core.solver.em.route_step import LARGEST_WEIGHT, W_STAR, RouteStep, TripScope
from spdm_core.solver.em.settings import EMSettings

_CHECK_EVERY = 25
# In units of the largest weight: how near x's expected cost must be to its path's.
_SETTLED = 1e-4
_TOLERANCES = {"newton": 1e-10, "messages": 1e-7}


@dataclass(frozen=True, eq=False, kw_only=True)
class PathResult:
    """A simple path, and the probabilities that it was read from.

    Attributes:
        x: {(i, j): x_ij}, with parallel edges added together.
        likelihood: P(r = 1) after each iteration.
        converged: False if the iterations ran out first; the path may then not be shortest.
    """

    path: list[Hashable]
    cost: float
    x: dict[tuple[Hashable, Hashable], float] = field(repr=False)
    likelihood: Floats = field(repr=False)
    converged: bool


def shortest_path_em(
    graph: AnyGraph,
    source: Hashable,
    target: Hashable,
    *,
    weight: str = "weight",
    m_step: str = "newton",
    max_iterations: int = 50_000,
) -> PathResult:
    """Find a shortest path by maximising P(r = 1) = 1 − Σ w_ij·x_ij / (|E|·w*) over unit flows x.

    Kumar, "Shortest Path Based Decision Making Using Probabilistic Inference", AAAI 2016. It is
    for study: routes that differ by ε of the largest weight take about 10/ε iterations to part.
    """
    EMSettings(iterations=max_iterations, m_step=m_step)
    origin, destination = node_numbers(graph, (source, target))
    listed = [(u, v, edge_weight(u, v, data, weight)) for u, v, data in directed_edges(graph)]
    edges = [edge for edge in listed if edge[2] < np.inf]
    tails, heads = (
        np.array(node_numbers(graph, (e[end] for e in edges)), np.int64) for end in (0, 1)
    )
    weights = np.array([edge[2] for edge in edges], dtype=np.float64)
    router = Router(len(graph), tails, heads)
    trip = router.trips(np.array([origin]), np.array([destination]), np.ones(1))

    def likeliest_route(x: Floats) -> Ints | None:
        """Extraction reads x alone. Ties and zero-weight cycles still give one simple path."""
        found, routes = router.route(-np.log(x.clip(1e-300, 1)), trip, np.inf)
        return routes.flat()[1] if np.isfinite(found[0]) else None

    route = likeliest_route(np.full(len(edges), 0.5))
    if route is None:
        raise InputError(f"No route leads from {source!r} to {target!r}. Add or open an edge.")
    scaled = weights / (weights.max(initial=0) or 1)
    success = 1 - scaled * LARGEST_WEIGHT / W_STAR
    scope = TripScope(np.ones(len(edges), dtype=np.bool_), route)
    x, converged = np.zeros(len(edges)), origin == destination
    costs: list[float] = []
    step = RouteStep(
        len(graph), tails, heads, [scope], m_step=m_step, tolerance=_TOLERANCES[m_step]
    )
    with closing(step):
        while not converged and len(costs) < max_iterations:
            for _ in range(min(_CHECK_EVERY, max_iterations - len(costs))):
                before = x
                step.advance(success)
                x = step.x()[0]
                costs.append(float(scaled @ x))
            likeliest = likeliest_route(x)
            route = route if likeliest is None else likeliest
            # A better route that starts out unlikely shows first as growth, not as a gain.
            growing = (x > 1e-8) & (x < 0.01) & (x > before * (1 + _SETTLED))
            converged = abs(costs[-1] - scaled[route].sum()) <= _SETTLED and not growing.any()
    by_ends = dict.fromkeys((edge[:2] for edge in listed), 0.0)
    for edge, chance in zip(edges, x.tolist(), strict=True):
        by_ends[edge[:2]] += chance
    return PathResult(
        path=[source, *(edges[edge][1] for edge in route)],
        cost=float(weights[route].sum()),
        x=by_ends,
        likelihood=1 - np.array(costs) * LARGEST_WEIGHT / (W_STAR * max(1, len(edges))),
        converged=bool(converged),
    )
