"""The paper's EM for road repair (its section 4)."""

from contextlib import closing

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Floats, Ints, dot, group_starts, group_sums
from spdm_core.errors import InputError, TooLargeError
from spdm_core.limits import PAPER_EM_TRIP_EDGES
from spdm_core.problem.problem import Problem, refuse_congestion
from spdm_core.problem.progress import Watcher
from spdm_core.problem.recording import Recorder
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.lanes import LANES
from spdm_core.solver.allowance import Allowance
from spdm_core.solver.corridors import corridors
from spdm_core.solver.em.repair_step import Y_FLOOR, repair_step
from spdm_core.solver.em.reporting import Reporter, relaxed_weights
from spdm_core.solver.em.route_step import (
    LARGEST_WEIGHT,
    NEVER,
    SMALLEST_X,
    W_STAR,
    HaltedError,
    RouteStep,
    TripScope,
    until,
    w_star_for,
)
from spdm_core.solver.em.settings import PAPER_ITERATIONS, EMSettings, penalty_at, shortened_to
from spdm_core.solver.em.stepping import EMRun, SteppedEM
from spdm_core.solver.events.extensive_form import ExtensiveForm
from spdm_core.solver.presolve import Plan, PresolvedProblem
from spdm_core.solver.rounding import round_plan
from spdm_core.solver.run import Run
from spdm_core.solver.snapshots import Marginals

_PLANS_TRIED = 13
# Someone watching sees a plan this early. It is mostly the rounding's work, so it is never kept.
_PREVIEW_ITERATION = 10
# Identical roads would otherwise split the budget between them for ever.
_TIE_BREAK = 0.01
# Its first iterations are its slowest, so it chooses a schedule's length just before the penalty.
_COMMIT_SHARE = 0.7


class RepairEM(SteppedEM[tuple[Floats, Floats, Floats]]):
    """The paper's EM for repairs, which `method="em"` runs. A subclass may replace either step.

    Args:
        problem: one disaster, with no congestion.
        settings: the M-step and the penalty's schedule. By default it starts after iteration 1,000.
        seed: for the 1% of noise in the first y.
        literal: take the paper's w* = w_max + 1, give every trip every edge, and add no noise.
        halt: an array of one number, which `solve` sets to interrupt a step.

    Attributes:
        x: (trips, edges) the chance that a trip uses an edge. It may be set.
        y: (roads, actions) the chance of each action, cheapest first. It may be set. Actions that
            are unaffordable, or no better than a cheaper one, are left out.
        trips, roads: the problem's numbers for the rows of x and y. Trips that go nowhere, and
            roads with no choice, are left out.
        costs: (roads, actions) as y.
        mu: the last M-step's multiplier of the budget.

    Example:
        >>> import spdm_core as spdm
        >>> problem = spdm.paper_grid(3, budget_share=0.1)
        >>> em = spdm.RepairEM(problem)
        >>> likelihood = em.run(50).history["likelihood"]
        >>> bool(likelihood[-1] > likelihood[0]), em.plan().shape
        (True, (24,))
    """

    def __init__(
        self,
        problem: Problem | PresolvedProblem,
        settings: EMSettings | None = None,
        *,
        seed: int = 0,
        literal: bool = False,
        halt: Ints = NEVER,
    ) -> None:
        if isinstance(problem, Problem):
            refuse_congestion(problem, "RepairEM")
            problem = PresolvedProblem(problem, problem.forced)
            if not problem.has_choices:
                raise InputError(
                    "No repair that the budget covers would shorten any trip, so EM has nothing "
                    "to choose. Add a repair, or raise the budget."
                )
        check_size(presolved := problem)
        self._presolved, self._halt, self.problem = presolved, halt, presolved.problem
        self.settings, self.mu = settings or EMSettings(), 0.0
        self.trips, self.roads = presolved.trip_ids, presolved.repairable
        self.costs, real = presolved.costs[self.roads], presolved.real[self.roads]
        self.routes, self._owners = _route_step(presolved, self.settings, literal, halt)
        self._demands = presolved.trips.demands[self._owners]
        weights = relaxed_weights(presolved)
        self.w_star = w_star_for(weights, literal)
        # Row (road, level), column edge: it turns flows into loads, and y into expected weights.
        edges = np.flatnonzero(presolved.counts[presolved.edge_roads] > 1)
        rows, width = np.searchsorted(self.roads, presolved.edge_roads[edges]), weights.shape[1]
        cells = (rows[:, None] * width + np.arange(width)).ravel(), np.repeat(edges, width)
        self._loads = csr_array((weights[edges].ravel(), cells), (real.size, len(weights)))
        self._expectation = self._loads.T.tocsr()
        self._settled_weights = weights[:, 0].copy()
        self._settled_weights[edges] = 0
        self._tests = group_sums(rows, _demand_beside(presolved, edges), len(real))[:, None]
        noise = 0 if literal else _TIE_BREAK * np.random.default_rng(seed).random(real.shape)
        self.y: Floats = real * (1 + noise) / (real * (1 + noise)).sum(axis=1, keepdims=True)
        self.x = self.routes.certain + 0.5 * self.routes.free

    def e_step(self) -> tuple[Floats, Floats, Floats]:
        """Return the factors of the logarithms in (33): used and unused, as x, and δ, as y."""
        failures = np.asarray(self._loads @ self.flows).reshape(self.y.shape) / self.w_star
        delta = np.maximum(self.y, Y_FLOOR) * (self._tests - failures)
        return (1 - self.weights / self.w_star) * self.x, 1 - self.x, delta

    def m_step(self, posterior: tuple[Floats, Floats, Floats]) -> None:
        """Set x and y to those that maximise (33), less the penalty, within the budget."""
        used, unused, delta = posterior
        x, y = self.routes.maximise(used, unused), np.array(self.y, np.float64)
        if self._halt[0]:
            return
        # The kernel works in units where the mean demand and the budget are 1.
        demand, money = self._presolved.trips.demands.mean(), self._presolved.budget or 1.0
        delta, slopes = np.zeros_like(y) + delta / demand, np.zeros_like(y) + self.penalty()
        counts, scale = self._presolved.counts[self.roads], money / demand
        mu = repair_step(delta, slopes, self.costs / money, counts, 1.0, self.mu * scale, y)
        self.x, self.y, self.mu = x, y, float(mu / scale)

    def penalty(self) -> Floats:
        """Return the slope in y of the penalty, less any constant: for entropy, −ρ·ln y."""
        return -self.rho * np.log(np.maximum(self.y, Y_FLOOR))

    @property
    def rho(self) -> float:
        """The penalty's weight in this iteration, for trips of mean demand 1."""
        last = self.settings.iterations or PAPER_ITERATIONS
        return penalty_at(self.settings, min(self.iteration, last), len(self.trips))

    @property
    def weights(self) -> Floats:
        """Each edge's expected weight under y."""
        return np.asarray(self._settled_weights + self._expectation @ self.y.ravel())

    @property
    def flows(self) -> Floats:
        """Σ demand · x on each edge."""
        return np.asarray(np.einsum("ij,ij->j", self.x, self._demands))

    @property
    def cost(self) -> float:
        """The expected total weight, (25)."""
        return dot(self.flows, self.weights)

    @property
    def likelihood(self) -> float:
        """P(r = 1), by Theorem 3."""
        return 1 - self.cost / (self.w_star * len(self.weights) * float(self._demands.sum()))

    def plan(self) -> Ints:
        """Round y to an affordable plan, and return each of the problem's roads' action."""
        return self._presolved.whole_actions(self._rounded().levels)

    def run(self, iterations: int) -> EMRun:
        """Do so many more iterations, and return their curves and frames."""
        EMSettings(iterations=iterations)
        recorder = Recorder()
        reporter = self._reporter(Run(self._presolved, Allowance(Clock()), on_frame=recorder))
        for _ in range(iterations):
            self.step()
            self._report(reporter)
        return EMRun(type(self).__name__, self.problem, recorder.curves, recorder.frames)

    def _rounded(self) -> Plan:
        return round_plan(self._presolved, self.y, self.flows)

    def _reporter(self, run: Run) -> Reporter:
        return Reporter(run, self.w_star * LARGEST_WEIGHT / W_STAR)

    def _report(self, reporter: Reporter) -> None:
        x, flows = self.x, self.flows

        def wanted_x() -> csr_array:
            rows, edges = np.nonzero(x >= SMALLEST_X)
            cells = np.broadcast_to(self._owners, x.shape)[rows, edges], edges
            return csr_array((x[rows, edges], cells), (len(self.trips), len(flows)))[reporter.rows]

        reporter.iteration(
            Marginals(y=self.y, flows=flows, x=wanted_x),
            cost=dot(flows, self.weights),
            price=self.mu * self.w_star,
            penalty=self.rho,
        )


def paper_em(run: Run, settings: EMSettings) -> str:
    """Run EM, offering `run` a rounded plan now and then. Returns why it stopped."""
    presolved, allowance = run.presolved, run.allowance
    with allowance.deadline.alarm() as halt:
        try:
            em = RepairEM(presolved, settings, seed=run.seed, halt=halt)
        except HaltedError:
            allowance.shortened, y = True, np.zeros((len(presolved.repairable), 1))
        else:
            with closing(em.routes):
                _iterate(run, em, halt)
            y = em.y
    # With no iteration done, the ideal routes say where the money should go.
    flows = em.flows if run.history else presolved.flows(presolved.best_routes)
    run.offer(round_plan(presolved, y, flows))
    return allowance.stop_reason if allowance.shortened else "finished"


def _iterate(run: Run, em: RepairEM, halt: Ints) -> None:
    presolved, settings, reporter = run.presolved, em.settings, em._reporter(run)
    full, effort = settings.iterations or PAPER_ITERATIONS, _iteration_effort(presolved, settings)
    for iteration, total in run.allowance.iterations(full, commit_share=_COMMIT_SHARE):
        em.settings = shortened_to(settings, total)
        em.step()
        if halt[0]:
            break
        run.allowance.effort += effort
        em._report(reporter)
        if iteration == _PREVIEW_ITERATION and isinstance(run.on_frame, Watcher):
            run.on_frame.watch_plan(em.plan())
        if iteration < total and iteration % max(50, total // _PLANS_TRIED) == 0:
            run.offer(em._rounded())
            run.report()


def _route_step(
    presolved: PresolvedProblem, settings: EMSettings, literal: bool, halt: Ints
) -> tuple[RouteStep, Ints]:
    """Also return the trip that each value of x is for.

    Events' layers share no edge, so one row of x holds a trip of each.
    """
    trips = np.arange(len(presolved.trip_ids))
    rows, owners = trips.copy(), trips[:, None]
    if isinstance(presolved, ExtensiveForm):
        layers = presolved.trip_layers
        order = np.argsort(layers, kind="stable")
        rows[order] = trips - group_starts(layers, layers.max() + 1)[layers[order]]
        # Where a layer has no trip for a row, x is 0 and any trip will do.
        owners = np.zeros((rows.max() + 1, presolved.edge_layers.max() + 1), np.int64)
        owners[rows, layers] = trips
        owners = owners[:, presolved.edge_layers]
    usable, on_route = np.zeros((2, len(owners), len(presolved.tails)), np.bool_)
    for trip, corridor in enumerate(until(halt, corridors(presolved))):
        usable[rows[trip]] |= corridor.any(axis=1) | literal
        on_route[rows[trip], presolved.best_routes.only(np.array([trip])).flat()[1]] = True
    step = RouteStep(
        presolved.router.node_count,
        presolved.tails,
        presolved.heads,
        map(TripScope, usable | on_route, map(np.flatnonzero, on_route)),
        m_step=settings.m_step,
        tolerance=settings.tolerance,
        halt=halt,
    )
    return step, owners


def _demand_beside(presolved: PresolvedProblem, edges: Ints) -> Floats:
    """Return the demand of the trips that have an x on each of `edges`."""
    demands = presolved.trips.demands
    if not isinstance(presolved, ExtensiveForm):
        return np.full(len(edges), demands.sum())
    layers = presolved.edge_layers
    return group_sums(presolved.trip_layers, demands, layers.max() + 1)[layers[edges]]


def trip_edges(presolved: PresolvedProblem) -> int:
    """Return how many values of x the paper's EM holds, which sets its time and memory."""
    rows = len(presolved.trip_ids)
    if isinstance(presolved, ExtensiveForm):
        rows = int(np.bincount(presolved.trip_layers).max(initial=0))
    return -(-rows // LANES) * LANES * len(presolved.tails)


def _iteration_effort(presolved: PresolvedProblem, settings: EMSettings) -> float:
    per_trip_edge = 8e-8 if settings.m_step == "newton" else 2e-5
    return 2e-4 + per_trip_edge * trip_edges(presolved)


def check_size(presolved: PresolvedProblem) -> None:
    if trip_edges(presolved) > PAPER_EM_TRIP_EDGES:
        raise TooLargeError(
            f"The paper's EM keeps a probability for every trip on every edge: "
            f"{trip_edges(presolved):,} here, and its limit is {PAPER_EM_TRIP_EDGES:,}. "
            "Use auto, which keeps only the routes."
        )
