"""The paper's first M-step, one sweep of messages at a time, with the solver's own updates."""

from dataclasses import dataclass

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.solver.em.batch import free_edges
from spdm_core.solver.em.messages import edge_dual, neighbours, node_dual
from spdm_core.teaching.small_graph import SmallGraph


@dataclass(frozen=True, eq=False)
class Sweep:
    """The state after the edges have updated, as the nodes are about to."""

    duals: Floats
    edge_duals: Floats
    x: Floats
    imbalance: Floats


class MStep:
    """The M-step from x = 0.5. Edges that the constraints fix take no part."""

    def __init__(self, graph: SmallGraph, sweeps: int) -> None:
        self._tails, self._heads = tails, heads = graph.ends
        route, size = next(iter(graph.routes.values())), len(graph.places)
        self._free = free_edges(
            size, tails, heads, np.ones(len(route), np.bool_), np.flatnonzero(route)
        )
        self._supply = -self._net_inflow(route * self._free, size)
        self._a, self._around = 0.5 * graph.success * self._free, neighbours(size, tails, heads)
        self.sweeps: list[Sweep] = []
        duals = np.zeros(size)
        for _ in range(sweeps + 1):
            deltas = duals[heads] - duals[tails]
            edge_duals = np.array(
                [edge_dual(a, 0.5, d) for a, d in zip(self._a, deltas, strict=True)]
            )
            moving = np.divide(
                self._a, edge_duals + deltas, out=np.zeros(len(route)), where=self._free
            )
            imbalance = self._supply + self._net_inflow(moving, size)
            self.sweeps.append(
                Sweep(duals.copy(), edge_duals, np.where(self._free, moving, route), imbalance)
            )
            for node in range(size):
                duals[node] = self._root(node, edge_duals, duals)

    def root(self, sweep: Sweep, node: int) -> float:
        """Return where a node's dual would move if it went first."""
        return self._root(node, sweep.edge_duals, sweep.duals)

    def poles(self, sweep: Sweep, node: int) -> tuple[float, float]:
        """Return the paper's (24); a side with no edge is infinite."""
        below, above, _, _ = self._terms(sweep, node)
        return float(below.max(initial=-np.inf)), float(above.min(initial=np.inf))

    def f(self, sweep: Sweep, node: int, values: Floats) -> Floats:
        """Return the paper's (21): flow in less flow out, if the node's dual took these values."""
        below, above, a_in, a_out = self._terms(sweep, node)
        inflow = (a_in / (values[:, None] - below)).sum(axis=1)
        return np.asarray(
            inflow - (a_out / (above - values[:, None])).sum(axis=1) + self._supply[node]
        )

    def _terms(self, sweep: Sweep, node: int) -> tuple[Floats, Floats, Floats, Floats]:
        arriving, leaving = (self._free & (ends == node) for ends in (self._heads, self._tails))
        below = (sweep.duals[self._tails] - sweep.edge_duals)[arriving]
        above = (sweep.duals[self._heads] + sweep.edge_duals)[leaving]
        return below, above, self._a[arriving], self._a[leaving]

    def _root(self, node: int, edge_duals: Floats, duals: Floats) -> float:
        return node_dual(node, self._supply[node], self._a, edge_duals, duals, self._around, 1e-10)

    def _net_inflow(self, x: Floats, size: int) -> Floats:
        inflow = np.bincount(self._heads, x, size) - np.bincount(self._tails, x, size)
        return inflow.astype(np.float64)
