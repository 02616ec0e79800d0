"""The exact baselines: two mixed-integer programs, on HiGHS.

In both, the first columns are y for each (road, level).
"""

import tempfile
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import SolverError, TooLargeError
from spdm_core.limits import MIP_VARIABLES
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.compiled import core_count
from spdm_core.runtime.workers import messages_from
from spdm_core.solver.baselines.greedy import greedy
from spdm_core.solver.corridors import corridors
from spdm_core.solver.presolve import PresolvedProblem
from spdm_core.solver.run import Run


@dataclass
class _Program:
    """Minimise objective · v over 0 ≤ v ≤ 1, with each row of the matrix between its limits."""

    column_count: int = 0
    row_count: int = 0
    _objective: list[Floats] = field(default_factory=list)
    _limits: list[Floats] = field(default_factory=list)
    _entries: list[tuple[Ints, Ints, Floats]] = field(default_factory=list)

    def columns(self, objective: Floats) -> Ints:
        self._objective.append(objective)
        self.column_count += len(objective)
        return np.arange(self.column_count - len(objective), self.column_count)

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        limits = np.empty((2, count))
        limits[0], limits[1] = lower, upper
        self._limits.append(limits)
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def add(self, rows: Ints, columns: Ints, values: ArrayLike) -> None:
        rows, columns, spread = np.broadcast_arrays(rows, columns, np.asarray(values, np.float64))
        self._entries.append((rows, columns, spread))

    def arrays(self) -> tuple[Floats, csc_array, Floats]:
        """Return the objective, the matrix, and the rows' lower and upper limits."""
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = csc_array((values, (rows, columns)), shape=(self.row_count, self.column_count))
        matrix.eliminate_zeros()
        return np.concatenate(self._objective), matrix, np.hstack(self._limits)


def choices(presolved: PresolvedProblem) -> tuple[Ints, Ints]:
    """Return the road and the level of each y column."""
    roads, levels = np.nonzero(presolved.real & (presolved.counts > 1)[:, None])
    return roads, levels


def _tight_program(presolved: PresolvedProblem, clock: Clock) -> _Program | None:
    """A flow for each trip, edge and level, at most that level's y. None if time ran out."""
    usable, variables = [], 0
    for corridor in corridors(presolved):
        usable.append(np.flatnonzero(corridor).astype(np.int32))
        variables += len(usable[-1])
        # Judged from the trips so far, so that a hopeless problem is refused at once.
        if variables > MIP_VARIABLES or len(usable) >= 20:
            expected = variables * len(presolved.trip_ids) // len(usable)
            _check_size("mip", expected if expected > 3 * MIP_VARIABLES else variables)
        if clock.stop_reason:
            return None
    program, y = _repair_choices(presolved)
    width = presolved.weights.shape[1]
    # Where no repair slows an edge, its unrepaired time is always on offer.
    slowed = (presolved.weights > presolved.weights[:, :1]).any(axis=1)
    can_slow = group_sums(presolved.edge_roads, np.asarray(slowed), len(presolved.costs)) > 0
    for trip, cells in enumerate(usable):
        edges, levels = np.divmod(cells.astype(np.int64), width)
        flows = program.columns(presolved.trips.demands[trip] * presolved.weights[edges, levels])
        _conserve(program, presolved, trip, edges, flows)
        bought = (levels > 0) | can_slow[presolved.edge_roads[edges]]
        keys = (presolved.edge_stretches[edges] * width + levels)[bought]
        keys, row_of = np.unique(keys, return_inverse=True)
        rows = program.rows(len(keys), -np.inf, 0)
        program.add(rows[row_of], flows[bought], 1)
        program.add(rows, y[presolved.stretch_roads[keys // width], keys % width], -1)
        if clock.stop_reason:
            return None
    return program


def paper_program(presolved: PresolvedProblem, clock: Clock) -> _Program | None:
    """The paper's Table 1, with z = x·y as three inequalities. None if time ran out."""
    choosable = presolved.counts[presolved.edge_roads] > 1
    edges, levels = np.nonzero(presolved.real[presolved.edge_roads] & choosable[:, None])
    _check_size("mip-paper", len(presolved.trip_ids) * (len(presolved.tails) + len(edges)))
    program, y = _repair_choices(presolved)
    own_y = y[presolved.edge_roads[edges], levels]
    for trip, demand in enumerate(presolved.trips.demands):
        x = program.columns(demand * presolved.weights[:, 0] * ~choosable)
        _conserve(program, presolved, trip, np.arange(len(x)), x)
        z = program.columns(demand * presolved.weights[edges, levels])
        for lower, upper, factors in (
            (-np.inf, 0, [x[edges]]),
            (-np.inf, 0, [own_y]),
            (-1, np.inf, [x[edges], own_y]),
        ):
            rows = program.rows(len(z), lower, upper)
            program.add(rows, z, 1)
            for factor in factors:
                program.add(rows, factor, -1)
        if clock.stop_reason:
            return None
    return program


def _repair_choices(presolved: PresolvedProblem) -> tuple[_Program, Ints]:
    """Start a program with (26) and (27). Returns y's column for each (road, level) too."""
    program, (roads, levels) = _Program(), choices(presolved)
    y = np.full(presolved.costs.shape, -1)
    y[roads, levels] = columns = program.columns(np.zeros(len(roads)))
    one_each = program.rows(len(presolved.repairable), 1, 1)
    program.add(one_each[np.searchsorted(presolved.repairable, roads)], columns, 1)
    # HiGHS's tolerances are absolute, so the unit of money must not reach it.
    scale = 1e3 / (presolved.budget or 1)
    budget = program.rows(1, -np.inf, presolved.budget * scale)
    program.add(budget, columns, presolved.costs[roads, levels] * scale)
    return program, y


def _conserve(
    program: _Program, presolved: PresolvedProblem, trip: int, edges: Ints, flows: Ints
) -> None:
    """Add (28) for one trip, with a bypass that costs the cut-off penalty."""
    tails, heads, trips = presolved.tails[edges], presolved.heads[edges], presolved.trips
    if presolved.problem.cutoff_penalty is not None:
        bypass = program.columns(trips.demands[[trip]] * presolved.penalty)
        flows = np.append(flows, bypass)
        tails = np.append(tails, trips.origins[trip])
        heads = np.append(heads, trips.destinations[trip])
    nodes, ends = np.unique([tails, heads], return_inverse=True)
    supply = 1.0 * (nodes == trips.origins[trip]) - (nodes == trips.destinations[trip])
    rows = program.rows(len(nodes), supply, supply)[ends.reshape(2, -1)]
    program.add(rows[0], flows, 1)
    program.add(rows[1], flows, -1)


def _check_size(method: str, variables: int) -> None:
    if variables > MIP_VARIABLES:
        raise TooLargeError(
            f"{method} would need {variables:,} variables or so, and its limit is "
            f"{MIP_VARIABLES:,}. Use auto, which gives a lower bound too."
        )


def tight_mip(run: Run, clock: Clock) -> str:
    """Solve the tight formulation, starting HiGHS from the greedy plan."""
    program = _tight_program(run.presolved, clock.within(0.8 * clock.remaining))
    greedy(run)
    return _solve(run, clock, program, warm=True)


def paper_mip(run: Run, clock: Clock) -> str:
    """Solve the paper's Table 1, from nothing."""
    return _solve(run, clock, paper_program(run.presolved, clock), warm=False)


def _solve(run: Run, clock: Clock, program: _Program | None, *, warm: bool) -> str:
    if program is None or clock.stop_reason:
        return clock.stop_reason or "time_limit"
    presolved, (roads, levels) = run.presolved, choices(run.presolved)
    objective, matrix, limits = program.arrays()
    # HiGHS's tolerances are absolute, so the unit of time must not reach it.
    scale = 1e5 / ((run.best.objective - presolved.constant) or 1)
    with tempfile.TemporaryDirectory(prefix="spdm-") as folder:
        path = Path(folder, "program.npz")
        np.savez(
            path,
            objective=objective * scale,
            binaries=len(roads),
            starts=matrix.indptr.astype(np.int32),
            rows=matrix.indices.astype(np.int32),
            values=matrix.data,
            limits=limits,
            start=1.0 * (run.best.levels[roads] == levels) if warm else np.zeros(0),
        )
        request = {"path": str(path), "seed": int(run.seed) % 2**31, "threads": core_count()}
        with closing(messages_from(f"{__package__}.highs_worker", request, clock)) as messages:
            for message in messages:
                if "chosen" in message:
                    plan = np.zeros_like(presolved.counts)
                    plan[roads[message["chosen"]]] = levels[message["chosen"]]
                    run.offer(presolved.plan(plan))
                if "bound" in message:
                    run.raise_bound(message["bound"] / scale + presolved.constant)
                run.report()
                if message.get("status") == "Optimal":
                    return "finished"
                if "status" in message:
                    raise SolverError(f"HiGHS stopped with: {message['status']}. Try auto.")
    return clock.stop_reason or "time_limit"
