"""The paper's M-step for routes: block coordinate ascent on the dual (Algorithm 1, lines 4 to 14).

The duals start from the last iteration's, where the paper resets them; the answer is the same.
"""

import math
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints, group_starts
from spdm_core.runtime.compiled import kernel
from spdm_core.runtime.lanes import LANES
from spdm_core.solver.em.batch import FLOOR, Batch

_MAX_SWEEPS = 20_000


class Neighbours(NamedTuple):
    """Each node's edges, the nodes at their other ends, and +1 for in or −1 for out."""

    starts: Ints
    edges: Ints
    nodes: Ints
    signs: Floats


def neighbours(node_count: int, tails: Ints, heads: Ints) -> Neighbours:
    ends = np.concatenate([heads, tails])
    order = np.argsort(ends, kind="stable")
    return Neighbours(
        group_starts(ends, node_count),
        order % max(1, len(tails)),
        np.concatenate([tails, heads])[order],
        np.where(order < len(tails), 1.0, -1.0),
    )


@kernel
def message_step(
    batch: Batch,
    tails: Ints,
    heads: Ints,
    tolerance: float,
    around: Neighbours,
    edges: Floats,
    halt: Ints,
) -> int:
    """Do the batch's M-step, in a `Workspace`'s `edges`. Returns the most sweeps taken.

    Once `halt[0]` is set it gives up, and x is no flow.
    """
    a, b, edge_duals = np.empty(len(tails)), np.empty(len(tails)), np.empty(len(tails))
    duals, imbalance = np.empty(len(batch.duals)), np.empty(len(batch.duals))
    most = 0
    for lane in range(LANES):
        for edge in range(len(tails)):
            a[edge] = max(edges[0, edge, lane], FLOOR) * batch.free[edge, lane]
            b[edge] = max(edges[1, edge, lane], FLOOR)
        for node in range(len(duals)):
            duals[node] = batch.duals[node, lane]
        for sweep in range(_MAX_SWEEPS):
            for node in range(len(duals)):
                imbalance[node] = batch.supply[node, lane]
            for edge in range(len(tails)):
                x = 0.0
                if a[edge] > 0:
                    delta = duals[heads[edge]] - duals[tails[edge]]
                    edge_duals[edge] = edge_dual(a[edge], b[edge], delta)
                    x = a[edge] / edge_dual(b[edge], a[edge], -delta)
                    imbalance[heads[edge]] += x
                    imbalance[tails[edge]] -= x
                edges[3, edge, lane] = x
            worst = 0.0
            for excess in imbalance:
                worst = max(worst, abs(excess))
            most = max(most, sweep)
            if worst <= tolerance or halt[0]:
                break
            for node in range(len(duals)):
                supply = batch.supply[node, lane]
                duals[node] = node_dual(node, supply, a, edge_duals, duals, around, tolerance)
        for node in range(len(duals)):
            batch.duals[node, lane] = duals[node]
    return most


@kernel
def edge_dual(a: float, b: float, delta: float) -> float:
    """Return the larger root of b/λ + a/(λ + Δ) = 1."""
    middle = a + b - delta
    root = math.sqrt((delta + b - a) ** 2 + 4 * a * b)
    return (middle + root) / 2 if middle > 0 else 2 * b * delta / (root - middle)


@kernel
def node_dual(
    node: int,
    supply: float,
    a: Floats,
    edge_duals: Floats,
    duals: Floats,
    around: Neighbours,
    tolerance: float,
) -> float:
    """Return the one root of (21) between the poles (24), by Newton's method with bisection."""
    starts, edges, others, signs = around
    low, high, value = -math.inf, math.inf, float(duals[node])
    for _ in range(60):
        excess, slope = supply, 0.0
        for index in range(starts[node], starts[node + 1]):
            edge, sign = edges[index], signs[index]
            if a[edge] > 0:
                pole = duals[others[index]] - sign * edge_duals[edge]
                low, high = (max(low, pole), high) if sign > 0 else (low, min(high, pole))
                inverse = 1 / (value - pole)
                excess += a[edge] * inverse
                slope += a[edge] * inverse * inverse
        if slope == 0 or abs(excess) <= 0.01 * tolerance:
            break
        low, high = (value, high) if excess > 0 else (low, value)
        step = value + excess / slope
        value = step if low < step < high else (low + high) / 2
    return value
