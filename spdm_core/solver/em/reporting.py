"""Turning either EM's state into curves and frames, in the problem's own terms."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.special import entr

from spdm_core.arrays import Floats, Ints, group_starts
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.progress import Frame
from spdm_core.solver.em.route_step import LARGEST_WEIGHT, W_STAR
from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.run import Run

SMALLEST_REPORTED_X = 1e-5
# A closed edge counts as this many times the slowest open one.
_CLOSED = 1.5

# The trip, the edge and the value of each entry of x, in order of trip.
SparseX = tuple[Ints, Ints, Floats]


def relaxed_weights(reduced: ReducedProblem) -> Floats:
    """Return the weights with a finite stand-in for closed edges.

    A large stand-in would shrink every other weight against w*, and so slow EM down.
    """
    is_open = reduced.true_weights < reduced.penalty
    longest = float(reduced.true_weights.max(initial=0, where=is_open))
    stand_in = min(reduced.penalty, _CLOSED * longest) or reduced.penalty
    return np.where(is_open, reduced.true_weights, stand_in)


class Reporter:
    """Records one EM's iterations in a run's history, and sends frames if anyone listens."""

    def __init__(self, run: Run, largest_weight: float) -> None:
        self._run = run
        reduced = run.reduced
        self._costs = reduced.costs[reduced.repairable]
        self._committed = float(chosen(reduced.problem.costs, reduced.actions[:, 0]).sum())
        w_star = largest_weight * W_STAR / LARGEST_WEIGHT
        self._certain_failure = w_star * len(reduced.tails) * float(reduced.trips.demands.sum())
        self._settled_y = np.zeros(reduced.problem.costs.shape)
        self._settled_y[np.arange(len(reduced.actions)), reduced.actions[:, 0]] = 1
        rows, levels = np.argwhere(reduced.real[reduced.repairable]).T
        roads = reduced.repairable[rows]
        self._sources = rows * reduced.actions.shape[1] + levels
        self._targets = roads * reduced.problem.costs.shape[1] + reduced.actions[roads, levels]

    def iteration(
        self,
        y: Floats,
        x: Callable[[], SparseX],
        *,
        cost: float,
        price: float,
        penalty: float = 0.0,
        stranded: float = 0.0,
    ) -> None:
        """Report one iteration.

        `y` has a row for each repairable road, and `stranded` is the demand that has given up.
        """
        run = self._run
        numbers = {
            "entropy": float(entr(y).sum()),
            "likelihood": 1 - cost / self._certain_failure,
            "relaxed_cost": cost + run.reduced.constant + stranded * run.reduced.penalty,
            "expected_spend": float(np.vdot(y, self._costs)) + self._committed,
            "budget_price": price,
            "penalty": penalty,
        }
        for name, value in numbers.items():
            run.history.setdefault(name, []).append(value)
        if run.on_frame:
            whole_y = self._settled_y.copy()
            whole_y.ravel()[self._targets] = y.ravel()[self._sources]
            iteration = len(run.history["entropy"])
            run.on_frame(Frame(iteration=iteration, x=self._matrix(*x()), y=whole_y, **numbers))

    def _matrix(self, trips: Ints, edges: Ints, values: Floats) -> csr_array:
        reduced = self._run.reduced
        shape = len(reduced.problem.origins), len(reduced.tails)
        starts = group_starts(reduced.trip_ids[trips], shape[0]).astype(np.int32)
        return csr_array((values, edges.astype(np.int32), starts), shape=shape)
