from contextlib import closing

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize

from spdm_core import EMSettings, Recorder, paper_grid, solve
from spdm_core.runtime.lanes import LANES
from spdm_core.solver.em.laplacian import analyse, solve_laplacians
from spdm_core.solver.em.repair_step import repair_step
from spdm_core.solver.em.route_step import RouteStep, TripScope
from tests.support import reference


def scipy_maximum(a, b, incidence, supply):
    """Maximise a·log(x) + b·log(1 - x) over the balanced flows x."""
    start, cycles = 0.5 + np.linalg.pinv(incidence) @ supply, null_space(incidence)

    def flow(z):
        return start + cycles @ z

    def loss(z):
        x = flow(z)
        return -(a @ np.log(x) + b @ np.log(1 - x)) if x.min() > 0 and x.max() < 1 else np.inf

    # With exact curvature: SLSQP stalls beside a tiny flow, on seeds that vary with the processor.
    found = minimize(
        loss,
        np.zeros(cycles.shape[1]),
        jac=lambda z: (b / (1 - flow(z)) - a / flow(z)) @ cycles,
        hess=lambda z: cycles.T * (a / flow(z) ** 2 + b / (1 - flow(z)) ** 2) @ cycles,
        method="trust-exact",
        options={"gtol": 1e-8, "maxiter": 1000},
    )
    # It may stop at rounding error short of gtol, so ask how far it still is from the optimum.
    assert np.abs(np.linalg.solve(found.hess, found.jac)).max() < 1e-7
    return flow(found.x)


@pytest.mark.parametrize("m_step", ["newton", "messages"])
@pytest.mark.parametrize("seed", range(4))
def test_the_route_step_agrees_with_a_general_optimiser(seed, m_step):
    grid = paper_grid(3, seed=seed)
    success = 1 - grid.weights[:, 0] / 601
    incidence = np.eye(9)[grid.tails].T - np.eye(9)[grid.heads].T
    supply = np.eye(9)[0] - np.eye(9)[2]
    scope = TripScope(np.ones(24, bool), np.array([0, 1]))
    x = np.full(24, 0.5)
    with closing(
        RouteStep(9, grid.tails, grid.heads, [scope], m_step=m_step, tolerance=1e-10)
    ) as step:
        for _ in range(4):
            expected = scipy_maximum(success * x, 1 - x, incidence, supply)
            x = step.maximise(success * x[None], 1 - x[None])[0]
            assert x == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        paper_grid(4),
        paper_grid(9),
        *map(reference.awkward_problem, reference.seeds_worth_solving(4)),
    ],
)
def test_both_m_steps_give_the_same_iterates(problem):
    runs = [Recorder(), Recorder()]
    for recorder, m_step in zip(runs, ("newton", "messages"), strict=True):
        settings = EMSettings(iterations=12, m_step=m_step, tolerance=1e-8)
        solve(problem, method="em", em=settings, on_frame=recorder)
    assert len(runs[0].frames) == 12
    for newton, messages in zip(runs[0].frames, runs[1].frames, strict=True):
        assert newton.x.toarray() == pytest.approx(messages.x.toarray(), abs=2e-5)
        assert newton.y == pytest.approx(messages.y, abs=1e-6)


@pytest.mark.parametrize("budget", [0.5, 3.0, 100.0])
@pytest.mark.parametrize("penalty", [0.0, 0.7])
def test_the_repair_step_agrees_with_a_general_optimiser(budget, penalty):
    random = np.random.default_rng(0)
    delta, old = random.uniform(0.2, 3, (4, 3)), random.dirichlet(np.ones(3), 4)
    costs, barrier, y = random.uniform(1, 4, (4, 3)) * [0, 1, 2], -penalty * np.log(old), old.copy()
    totals = np.kron(np.eye(4), np.ones(3))
    price = repair_step(delta, barrier, costs, np.full(4, 3), budget, 0.0, y)
    weights, slopes, prices = delta.ravel(), barrier.ravel(), costs.ravel()
    # In logarithms: on y itself, SciPy stalls at a tight budget.
    found = minimize(
        lambda u: slopes @ np.exp(u) - weights @ u,
        np.log(np.tile([0.98, 0.01, 0.01], 4)),
        jac=lambda u: slopes * np.exp(u) - weights,
        method="SLSQP",
        bounds=[(-20, 0)] * 12,
        constraints=[
            {"type": "eq", "fun": lambda u: totals @ np.exp(u) - 1},
            {"type": "ineq", "fun": lambda u: budget - prices @ np.exp(u)},
        ],
        options={"ftol": 1e-11, "maxiter": 1000},
    )
    assert found.success
    assert y.ravel() == pytest.approx(np.exp(found.x), abs=1e-6)
    assert (price == 0) == (budget == 100)


def test_laplacians_are_solved_as_numpy_solves_them():
    grid, random = paper_grid(6), np.random.default_rng(0)
    numbers, pattern = analyse(36, grid.tails, grid.heads)
    incidence = np.eye(36)[numbers[grid.tails]] - np.eye(36)[numbers[grid.heads]]
    conductances, sides = 10 ** random.uniform(-4, 0, (120, LANES)), random.normal(size=(36, LANES))
    sides -= sides.mean(axis=0)
    values = sides.copy()
    solve_laplacians(
        pattern,
        conductances,
        values,
        np.zeros((len(pattern.rows), LANES)),
        np.zeros((3, 36, LANES)),
    )
    for lane in range(LANES):
        matrix = incidence.T @ (conductances[:, [lane]] * incidence)
        expected = np.linalg.lstsq(matrix, sides[:, lane])[0]
        assert incidence @ values[:, lane] == pytest.approx(
            incidence @ expected, rel=1e-6, abs=1e-6
        )


def test_newton_needs_few_steps_an_iteration():
    grid = paper_grid(8)
    scope = TripScope(np.ones(len(grid.tails), bool), np.arange(7))
    with closing(
        RouteStep(64, grid.tails, grid.heads, [scope], m_step="newton", tolerance=1e-5)
    ) as step:
        x = np.full((1, len(grid.tails)), 0.5)
        for _ in range(300):
            x = step.maximise((1 - grid.weights[:, 0] / 601) * x, 1 - x)
    assert step.inner_steps < 2 * 300
