"""The cooling schedule and the adaptive choice of operators, around the annealing kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Ints, Whole
from spdm_core.runtime.clock import Clock
from spdm_core.scheduling.allowance import Allowance
from spdm_core.scheduling.model.incremental_paths import NEVER_HALT, score_from_python
from spdm_core.scheduling.search.annealing import (
    CLEANUPS,
    NO_CLEANUP,
    OPERATORS,
    PRUNE,
    SORT_AND_PRUNE,
    Batch,
    Instance,
    adopt_from_python,
    anneal,
    clean_up_from_python,
    new_memory,
)
from spdm_core.scheduling.search.list_scheduling import IMPOSSIBLE, dispatch_from_python

# Units of work for: a node reset, a node settled, a link scanned in rerouting, and an entry of a
# move's list. Then for one call of the kernel.
_STEP_WORK = 1e-6 * np.array([5, 40, 30, 13])
_CALL_WORK = 0.15
_BATCH_WORK = 10.0
# A cooling takes this many moves for each listed work, if there is time for them.
_MOVES_PER_ENTRY = 120
_FEWEST_MOVES = 1000
# The range of first temperatures, as shares of the avoidable objective for each listed work;
# and the last temperature's share of the first.
_FIRST_TEMPERATURES = 0.05, 0.7
_COOLING = 0.06
# By cleanup. An unsorted list that is worse rarely leads to a better one, so it is seldom accepted.
_TEMPERATURE_FACTORS = np.array([0.04, 0.04, 1.0])
# Operators are picked by what they gained lately, but this share of the picks is spread evenly.
_EVEN_SHARE = 0.25
_REMEMBERED_MOVES = 3000
_MOST_SORTS = 6
_SETTLED = 1e-4
_BETTER = 1 - 1e-12


class Order(NamedTuple):
    """A priority list, and the objective of the schedule that it gives."""

    priority_list: Ints
    objective: float


@dataclass(eq=False)
class Incumbent:
    """The best order so far, and how many coolings have ended since it was found."""

    order: Order
    fruitless_coolings: int = 0

    def offer(self, order: Order) -> None:
        if order.objective < self.order.objective * _BETTER:
            self.order, self.fruitless_coolings = order, 0


class Annealer:
    """One lane's search.

    Attributes:
        jobs: how many the latest evaluated list has.
        last_work: the units of work that the latest evaluation or batch of moves took.
        allowance: where its work is counted, and what stops a cooling.
    """

    def __init__(self, instance: Instance, random: np.random.Generator) -> None:
        self.instance, self.memory, self._random = instance, new_memory(instance), random
        self._gained, self._tried = np.zeros(OPERATORS), np.ones(OPERATORS)
        self.jobs, self.last_work = 0, 0.0
        self.allowance = Allowance(math.inf, Clock())

    def evaluate(
        self, priority_list: Ints, cleanup: int = NO_CLEANUP, halt: Ints = NEVER_HALT
    ) -> Order:
        """Make a list the candidate, and score it. The roster then holds its `jobs`."""
        works, graph, condensation = self.instance
        _, candidate, users, _, hub_times, tree, groups, reach, roster, gains = self.memory
        harmless = works.required[~works.slows[works.required]]
        priority_list = np.append(priority_list, np.setdiff1d(harmless, priority_list))
        size: Whole = len(priority_list)
        candidate.priority_list[:size] = priority_list
        if cleanup != NO_CLEANUP:
            size = clean_up_from_python(
                works, graph, hub_times, tree, groups, users, candidate, size, cleanup, halt
            )
        priority_list, objective = candidate.priority_list[:size].copy(), math.inf
        jobs = dispatch_from_python(works, condensation, reach, roster, priority_list)
        if jobs != IMPOSSIBLE:
            done = roster.done[:jobs]
            objective = score_from_python(
                graph, hub_times, done, roster.ends, works.horizon, gains, halt
            )
        self.jobs = max(0, int(jobs))
        self._count(size)
        return Order(priority_list, objective)

    def adopt(self, size: int) -> None:
        """Make the candidate, of this `size`, the current solution."""
        current, candidate, *_, roster, gains = self.memory
        adopt_from_python(self.instance.works, current, candidate, size, roster, self.jobs, gains)

    def sorted(self, priority_list: Ints, halt: Ints) -> Order:
        """Apply Horn's rule a few times, since what a work gains depends on the order."""
        orders = [self.evaluate(priority_list, SORT_AND_PRUNE, halt)]
        while len(orders) < _MOST_SORTS and not halt[0]:
            orders.append(self.evaluate(orders[-1].priority_list, SORT_AND_PRUNE, halt))
            if math.isclose(orders[-1].objective, orders[-2].objective, rel_tol=_SETTLED):
                break
        return min(orders, key=lambda order: order.objective)

    def cool(self, best: Incumbent, ideal: float, heat: float, halt: Ints) -> Iterator[None]:
        """Anneal once from the best order, and yield after each batch of moves.

        No schedule's objective is below `ideal`.
        """
        start, allowance = best.order, self.allowance
        self.evaluate(start.priority_list, PRUNE, halt)
        self.adopt(len(self.evaluate(start.priority_list, NO_CLEANUP, halt).priority_list))
        size, available = max(1, len(start.priority_list)), allowance.remaining
        wanted = max(_FEWEST_MOVES, _MOVES_PER_ENTRY * size)
        # With room for few moves, a search that strays does not find its way back.
        fitting = min(1.0, available / (2 * self.last_work) / wanted)
        temperature = math.exp(self._random.uniform(*np.log(_FIRST_TEMPERATURES))) * fitting**2
        temperature *= heat * max(0.0, start.objective - ideal) / size
        objectives = np.full(2, start.objective)
        found, found_size = np.zeros_like(self.memory.current.priority_list), np.zeros(1, np.int64)
        moves, work, progress = 0, self.last_work, 0.0
        while progress < 1 and not halt[0] and not allowance.stop_reason:
            # Some moves cost almost nothing, so a batch is sized by the mean of all so far.
            count = min(math.ceil(_BATCH_WORK * (1 + moves) / work), wanted // 20)
            operators, seed = self._pick_operators(count), int(self._random.integers(2**31))
            temperatures = temperature * _COOLING**progress * _TEMPERATURE_FACTORS
            batch = Batch(
                operators, temperatures, seed, objectives, found, found_size, self._gained
            )
            anneal(self.instance, self.memory, batch, halt)
            self._count(self.memory.current.size[0], count)
            if objectives[1] < start.objective:
                best.offer(Order(found[: found_size[0]].copy(), float(objectives[1])))
            moves, work = moves + count, work + self.last_work
            progress = max(moves / wanted, 1 - allowance.remaining / (available or math.inf))
            yield
        best.fruitless_coolings += 1

    def _count(self, size: Whole, moves: int = 1) -> None:
        """Count the work that kernels have done since the last count, on a list of this `size`."""
        steps, scanned = self.memory.hub_times.steps, self.memory.labels.scanned
        self.last_work = math.fsum(_STEP_WORK * [*steps, scanned[0], moves * (1 + size)])
        steps[:] = scanned[:] = 0
        self.allowance.count(self.last_work + _CALL_WORK)

    def _pick_operators(self, count: int) -> Ints:
        effort = np.where(np.arange(OPERATORS) % CLEANUPS == NO_CLEANUP, 1, 2)
        worth = np.sqrt(self._gained / (self._tried * effort))
        chances = _EVEN_SHARE / OPERATORS + (1 - _EVEN_SHARE) * worth / (worth.sum() or 1)
        operators = self._random.choice(OPERATORS, count, p=chances / chances.sum())
        fading = math.exp(-count / _REMEMBERED_MOVES)
        self._gained *= fading
        self._tried = fading * self._tried + np.bincount(operators, minlength=OPERATORS)
        return operators
