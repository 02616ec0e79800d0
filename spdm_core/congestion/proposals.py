"""Plans that look good if each road's effect were independent of the others'.

`values[road, action]` is the total time that an action is believed to add. A plan is then a
multiple-choice knapsack, which is filled greedily around one action that it must hold.
"""

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.congestion.design import Design
from spdm_core.congestion.equilibrium import Equilibrium
from spdm_core.runtime.compiled import kernel, lean_subkernel

# Until it is measured, closing an edge is taken to make it this many times slower.
_DETOUR = 10
# An action that has never been measured counts as this many batches out of date.
_UNMEASURED_AGE = 30


class Effects:
    """A table with a row for each of `roads`. Measurements are kept as the plan moves on."""

    def __init__(self, design: Design, roads: Ints) -> None:
        self._design, self._roads, self._rows = design, roads, np.arange(len(roads))
        self._costs = design.costs[roads]
        self._measured = np.full(self._costs.shape, np.nan)
        self._batch, self._batches = 0, np.full(self._costs.shape, -_UNMEASURED_AGE)

    def record(self, row: int, own: int, action: int, change: float) -> None:
        """Note that going from the action `own` to `action` changed the total by `change`."""
        if np.isnan(self._measured[row, own]):
            self._measured[row], self._measured[row, own] = np.nan, 0
        self._measured[row, action] = self._measured[row, own] + change
        self._batches[row, action] = self._batch

    def against(self, own: Ints, traffic: Equilibrium) -> Floats:
        """Return the table, with 0 for the actions `own`. Where unmeasured, flows stay put."""
        design, flows, cells = self._design, traffic.flows[:, None], (self._rows, own)
        times = np.minimum(design.delays.times(flows), _DETOUR * traffic.times[:, None])
        guessed = design.by_road(np.where(flows > 0, times, 0) * flows)[self._roads]
        guessed -= guessed[cells][:, None]
        measured = self._measured - self._measured[cells][:, None]
        return np.where(np.isnan(measured), guessed, measured)

    def next_batch(self, own: Ints, traffic: Equilibrium, stale: Bools, size: int) -> Ints:
        """Return (row, action) of the `stale` actions that are most worth measuring.

        Those are upgrades that save much for their money and downgrades that lose little, and
        the more so the longer ago they were measured.
        """
        self._batch += 1
        values = self.against(own, traffic)
        extra = np.where(stale, self._costs - self._costs[self._rows, own][:, None], 0)
        rates = np.divide(-values, extra, out=np.zeros_like(values), where=extra != 0)
        # Flows say nothing of a road that is closed or unused.
        rates[np.isnan(self._measured) & (values == 0) & (extra > 0)] = np.inf
        ranks = np.zeros_like(values)
        for cells, sign in ((stale & (extra >= 0), -1), (stale & (extra < 0), 1)):
            ranks[cells] = np.argsort(np.argsort(sign * rates[cells], kind="stable"))
        urgency = (self._batch - self._batches)[stale] / (ranks[stale] + size / 4)
        return np.argwhere(stale)[np.argsort(-urgency, kind="stable")[:size]]


@kernel
def completed(
    values: Floats, costs: Floats, budget: float, plan: Ints, roads: Ints, actions: Ints
) -> Ints:
    """Return, for each of `roads`, `plan` with its action there and the rest fitted to the budget.

    A plan that cannot be fitted stays over the budget.
    """
    plans = np.empty((len(roads), len(plan)), np.int64)
    for index in range(len(roads)):
        own, left = plans[index], budget
        for road in range(len(plan)):
            own[road] = actions[index] if road == roads[index] else plan[road]
            left -= costs[road, own[road]]
        for _ in range(2 * values.size):
            road, action = _best_change(values, costs, own, roads[index], left)
            if road < 0:
                break
            left -= costs[road, action] - costs[road, own[road]]
            own[road] = action
    return plans


@lean_subkernel
def _best_change(
    values: Floats, costs: Floats, plan: Ints, held: int, left: float
) -> tuple[int, int]:
    """Return the change that saves most for its money, or while in debt that loses least."""
    best_rate, best_road, best_action = -np.inf, -1, -1
    for road in range(len(plan)):
        for action in range(values.shape[1]):
            extra = costs[road, action] - costs[road, plan[road]]
            saving = values[road, plan[road]] - values[road, action]
            if left < 0 and extra < 0:
                rate = saving / min(-extra, -left)
            elif left >= 0 and saving > 0 and extra <= left:
                rate = saving / extra if extra > 0 else np.inf
            else:
                continue
            if rate > best_rate and road != held:
                best_rate, best_road, best_action = rate, road, action
    return best_road, best_action
