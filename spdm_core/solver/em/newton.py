"""Our M-step for routes: Newton's method on the node duals, for eight trips at once.

It maximises Σ a·log x + b·log x̃ under flow conservation, the paper's (17) to (19). With
Δ = λ_j − λ_i and R = √((Δ + b − a)² + 4ab), each edge has a closed form,

    x = 2a / (a + b + Δ + R),    x̃ = 2b / (a + b − Δ + R),    −dx/dΔ = x·x̃ / R,

so the dual's gradient is each node's imbalance and its Hessian is a graph Laplacian.
"""

from typing import NamedTuple

from spdm_core.arrays import Floats, Ints
from spdm_core.runtime.compiled import kernel, subkernel
from spdm_core.runtime.lanes import (
    LANES,
    absolute,
    if_positive,
    lane_zeros,
    larger,
    load,
    splat,
    sqrt,
    store,
)
from spdm_core.solver.em.batch import FLOOR, Batch
from spdm_core.solver.em.laplacian import Pattern, solve_laplacians

_MAX_STEPS = 200
_MAX_HALVINGS = 40
# x goes from 0 to 1 within a few units of Δ, so a longer step is never trustworthy.
_LONGEST_STEP = 4.0


class Workspace(NamedTuple):
    """One thread's working memory. `edges` holds a and b, the conductances, and the new x."""

    edges: Floats
    nodes: Floats
    factor: Floats
    lanes: Floats


def new_workspace(node_count: int, edge_count: int, pattern: Pattern) -> Workspace:
    return Workspace(
        lane_zeros(4, edge_count),
        lane_zeros(5, node_count),
        lane_zeros(len(pattern.rows)),
        lane_zeros(8),
    )


# Rows of Workspace.lanes.
_WORST, _SQUARES, _SLOPE, _LENGTH, _MOVE, _START_SQUARES = range(6)


@kernel
def newton_step(
    batch: Batch,
    tails: Ints,
    heads: Ints,
    tolerance: float,
    pattern: Pattern,
    space: Workspace,
    halt: Ints,
) -> int:
    """Do the batch's M-step, in `space`. Returns the Newton steps taken."""
    a, b, conductances = space.edges[0], space.edges[1], space.edges[2]
    imbalance, direction, lanes = space.nodes[3], space.nodes[4], space.lanes
    duals, floor, zero = batch.duals, splat(FLOOR), splat(0.0)
    for edge in range(len(tails)):
        store(a, edge, larger(load(a, edge), floor))
        store(b, edge, larger(load(b, edge), floor))
    _settle_edges(batch, tails, heads, space)
    for step in range(_MAX_STEPS):
        worst = 0.0
        for lane in range(LANES):
            worst = max(worst, lanes[_WORST, lane])
        if worst <= tolerance or halt[0]:
            return step
        for node in range(len(duals)):
            store(direction, node, load(imbalance, node))
        solve_laplacians(pattern, conductances, direction, space.factor, space.nodes)
        longest = splat(_LONGEST_STEP)
        for edge in range(len(tails)):
            change = load(direction, heads[edge]) - load(direction, tails[edge])
            longest = larger(longest, absolute(change) * load(batch.free, edge))
        unsolved = load(lanes, _WORST) - splat(tolerance)
        length = if_positive(unsolved, splat(_LONGEST_STEP) / longest, zero)
        store(lanes, _LENGTH, length)
        store(lanes, _MOVE, length)
        store(lanes, _START_SQUARES, load(lanes, _SQUARES))
        for _ in range(_MAX_HALVINGS):
            move = load(lanes, _MOVE)
            for node in range(len(duals)):
                store(duals, node, load(duals, node) + move * load(direction, node))
            _settle_edges(batch, tails, heads, space)
            if not _halve_overshoots(lanes):
                break
    return _MAX_STEPS


@subkernel
def _halve_overshoots(lanes: Floats) -> bool:
    """Take back half the step of each trip that passed the dual's peak without gaining balance."""
    any_overshot = False
    for lane in range(LANES):
        overshot = (
            lanes[_LENGTH, lane] > 0
            and lanes[_SLOPE, lane] < 0
            and lanes[_SQUARES, lane] > 0.5 * lanes[_START_SQUARES, lane]
        )
        lanes[_LENGTH, lane] *= 0.5 if overshot else 0.0
        lanes[_MOVE, lane] = -lanes[_LENGTH, lane]
        any_overshot |= overshot
    return any_overshot


@subkernel
def _settle_edges(batch: Batch, tails: Ints, heads: Ints, space: Workspace) -> None:
    """Set x, the conductances and the imbalances that the current duals imply."""
    (free_all, supply, duals), x_all = batch, space.edges[3]
    a_all, b_all, conductances = space.edges[0], space.edges[1], space.edges[2]
    imbalance, direction = space.nodes[3], space.nodes[4]
    zero, two, four = splat(0.0), splat(2.0), splat(4.0)
    for node in range(len(duals)):
        store(imbalance, node, load(supply, node))
    for edge in range(len(tails)):
        tail, head = tails[edge], heads[edge]
        a, b, free = load(a_all, edge), load(b_all, edge), load(free_all, edge)
        delta = load(duals, head) - load(duals, tail)
        skew = delta + b - a
        root = sqrt(skew * skew + four * a * b)
        # Where a + b ± Δ is negative, the conjugate form avoids cancellation.
        plus, minus = a + b + delta, a + b - delta
        x = if_positive(plus, two * a, plus - root) / if_positive(plus, plus + root, two * delta)
        x_bar = if_positive(minus, two * b, root - minus)
        x_bar = x_bar / if_positive(minus, minus + root, two * delta)
        x = x * free
        store(x_all, edge, x)
        store(conductances, edge, x * x_bar / root)
        store(imbalance, head, load(imbalance, head) + x)
        store(imbalance, tail, load(imbalance, tail) - x)
    worst = squares = slope = zero
    for node in range(len(duals)):
        excess = load(imbalance, node)
        worst = larger(worst, absolute(excess))
        squares = squares + excess * excess
        slope = slope + excess * load(direction, node)
    store(space.lanes, _WORST, worst)
    store(space.lanes, _SQUARES, squares)
    store(space.lanes, _SLOPE, slope)
