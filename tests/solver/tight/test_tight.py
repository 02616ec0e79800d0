"""Tight EM is an EM: both steps lower one free energy, whose limit is the tight relaxation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.special import entr

from spdm_core import EMSettings, Event, InputError, Recorder, paper_grid, solve
from spdm_core.scenario.examples import EXAMPLES, from_link
from spdm_core.solver.bound import commodities
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.events.extensive_form import presolve
from spdm_core.solver.tight import model
from spdm_core.solver.tight.bushes import FLOOR
from spdm_core.solver.tight.model import TightEM
from spdm_core.solver.tight.schedule import prepare
from tests.support import reference


def with_events(flood):
    damaged = np.flatnonzero(np.isfinite(flood.costs[flood.edge_roads, 1]))
    events = [
        Event(weight=weight, edges=edges, weights=flood.weights[edges][:, [1, 2, 2]])
        for weight, edges in ((0.3, damaged[::2]), (0.1, damaged[:3]))
    ]
    return replace(flood, events=events)


def contracted(problem):
    presolved = presolve(problem, {})
    small = presolved.has_choices and ContractedProblem(presolved)
    return small if small and small.has_choices else None


FLOODS = reference.tiny_problems(floods=3, awkward=0)
PROBLEMS = {
    name: small
    for name, problem in {
        **reference.tiny_problems(floods=3, awkward=30),
        **{f"events, {name}": with_events(flood) for name, flood in FLOODS.items()},
        **{f"slack, {name}": replace(flood, budget=100) for name, flood in FLOODS.items()},
        **{f"islands {seed}": reference.tiny_islands(seed) for seed in range(12)},
        "grid": paper_grid(4, budget_share=0.1),
    }.items()
    if (small := contracted(problem))
}


def iterations(em, count, **settings):
    for iteration in range(1, count + 1):
        prepare(em, EMSettings(iterations=count, **settings), iteration, count)
        yield iteration


@pytest.mark.parametrize("name", PROBLEMS)
def test_neither_step_raises_the_free_energy_within_a_stage(name):
    em, values = TightEM(PROBLEMS[name]), []
    for _ in iterations(em, 120):
        em.e_step()
        em.set_chances(em.chances)
        # The first y need not be within the budget.
        values += [(em.stage, em.free_energy)] * bool(values)
        em.m_step()
        values.append((em.stage, em.free_energy))
    stages, energies = np.array(values).T
    within = np.diff(stages) == 0
    assert within.mean() > 0.9
    assert np.diff(energies)[within].max() <= 1e-9 * PROBLEMS[name].unrepaired.objective


@pytest.mark.parametrize("name", list(PROBLEMS)[::2])
def test_the_m_step_agrees_with_a_general_solver(name):
    small = PROBLEMS[name]
    em = TightEM(small)
    for iteration in iterations(em, 40):
        em.e_step()
        em.m_step()
        if iteration % 8 != 3:
            continue
        tried, made, pledged = em.counts.reshape(-1, 3).T / small.unrepaired.objective
        rewards, costs = pledged + em.rebates.ravel() / small.unrepaired.objective, em.costs.ravel()

        def loss(y, tried=tried, made=made, rewards=rewards):
            return -(made @ np.log(y) + (tried - made) @ np.log(1 - y) + rewards @ y)

        def unspent(y, costs=costs):
            return small.budget - costs @ (y - FLOOR) / (1 - 2 * FLOOR)

        found = minimize(
            loss,
            np.full(len(costs), 0.1),
            bounds=[(FLOOR, 1 - FLOOR)] * len(costs),
            constraints={"type": "ineq", "fun": unspent},
            options={"ftol": 1e-13, "maxiter": 400},
        )
        assert unspent(em.chances.ravel()) >= -1e-9 * small.budget
        assert loss(em.chances.ravel()) == pytest.approx(found.fun, abs=2e-6)


def relaxation_by_highs(small):
    """Solve the linear program: a flow for each trip, edge and level, at most what is bought.

    Each hub is offered each upgrade on each edge with a chance z, and those of a stretch sum to y.
    """
    (edges, levels), trips, roads = small.weights.shape, small.trips, len(small.costs)
    count, nodes, each = len(trips.origins), small.router.node_count, np.eye(levels - 1)
    hubs, own_hub = np.unique(trips.destinations, return_inverse=True)
    sizes = count * edges * levels, count, len(hubs) * edges * len(each), roads * len(each)

    def rows(**blocks):
        height = len(next(iter(blocks.values())))
        parts = zip(("x", "quits", "z", "y"), sizes, strict=True)
        return np.hstack([blocks.get(key, np.zeros((height, size))) for key, size in parts])

    incidence = (np.eye(nodes)[small.tails] - np.eye(nodes)[small.heads]).T
    supply = np.eye(nodes)[trips.origins] - np.eye(nodes)[trips.destinations]
    balance = rows(
        x=np.kron(np.eye(count), np.kron(incidence, np.ones(levels))),
        quits=(np.eye(count)[:, None] * supply[:, :, None]).reshape(-1, count),
    )
    needs = rows(
        x=np.kron(np.eye(count * edges), np.triu(np.ones((levels, levels)))[1:]),
        z=-np.kron(np.eye(len(hubs))[own_hub], np.eye(edges * len(each))),
    )
    stretches = np.eye(len(small.stretch_roads))[small.edge_stretches].T
    directions = rows(
        z=np.kron(np.eye(len(hubs)), np.kron(stretches, each)),
        y=-np.tile(np.kron(np.eye(roads)[small.stretch_roads], each), (len(hubs), 1)),
    )
    spending = rows(y=(np.diff(small.costs) * small.real[:, 1:]).reshape(1, -1))
    times = np.outer(trips.demands, small.weights).reshape(1, -1)
    found = linprog(
        rows(x=times, quits=small.penalty * trips.demands[None])[0],
        A_ub=np.vstack([needs, directions, spending]),
        b_ub=np.append(np.zeros(len(needs) + len(directions)), small.budget),
        A_eq=balance,
        b_eq=supply.ravel(),
        bounds=(0, 1),
    )
    return small.constant + found.fun


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "awkward" not in name][::2])
def test_with_no_penalty_the_free_energy_approaches_the_relaxation(name, monkeypatch):
    monkeypatch.setattr(commodities, "_SEPARABLE_SHARE", 1)
    small = PROBLEMS[name]
    em = TightEM(small)
    for _ in iterations(em, 600, penalty_weight=0):
        em.e_step()
        em.m_step()
    at_stake = small.unrepaired.objective - small.ideal_objective
    assert em.free_energy == pytest.approx(relaxation_by_highs(small), abs=0.005 * at_stake)


@pytest.mark.parametrize("example", ["helsinki", "grid"])
def test_em_itself_decides_on_a_plan_that_is_nearly_the_best(example):
    problem, recorder = from_link(EXAMPLES[example].link).problem, Recorder(max_frames=10)
    result = solve(problem, method="tight-em", on_frame=recorder)
    last, entropy = recorder.frames[-1], result.history["entropy"]
    assert result.objective <= 1.005 * result.lower_bound
    assert entropy[-1] < 2 < 5 < entropy[0]
    assert (last.y.argmax(axis=1) != result.actions).sum() <= 3
    assert last.free_energy == result.history["free_energy"][-1]


def test_with_no_penalty_the_last_frame_is_as_undecided_as_the_one_before():
    frames, settings = [], EMSettings(iterations=150, penalty_weight=0)
    solve(paper_grid(10, budget_share=0.08), em=settings, work_limit=150, on_frame=frames.append)
    assert frames[-1].entropy == pytest.approx(entr(frames[-1].y).sum())
    assert 5 < frames[-1].entropy == pytest.approx(frames[-2].entropy, rel=0.02)


def test_the_penalty_begins_a_stage_when_it_is_told_to():
    settings = EMSettings(iterations=200, penalty_start=52)
    history = solve(paper_grid(6), method="tight-em", em=settings).history
    assert {len(curve) for curve in history.values()} == {200}
    assert np.flatnonzero(history["penalty"])[0] == 52
    assert not np.diff(history["penalty"])[np.diff(history["stage"]) == 0].any()


def test_it_is_the_first_stage_of_auto_and_nothing_else_that_auto_finds_moves_it():
    problem = paper_grid(5, seed=3)
    alone, auto = (solve(problem, method=method) for method in ("tight-em", "auto"))
    assert alone.actions.tolist() == auto.stages[0].actions.tolist()
    assert alone.history["free_energy"].tolist() == auto.history["free_energy"].tolist()


def test_a_warm_start_begins_near_the_earlier_plan():
    problem, frames = paper_grid(6, seed=2), []
    earlier = solve(problem, method="tight-em").actions
    settings = {"method": "tight-em", "em": EMSettings(iterations=1), "on_frame": frames.append}
    for start in (None, earlier):
        solve(problem, warm_start=start, **settings)
    cold, warm = (frame.y[earlier > 0, 1:].sum(axis=1).mean() for frame in frames)
    assert warm > 0.7 > 0.3 > cold


@pytest.mark.parametrize(("time", "money"), [(2.0**-12, 1), (2.0**10, 2.0**20)])
def test_units_do_not_change_the_iterates(time, money):
    """Other factors change the rounding, and so may break a near tie the other way."""
    grid, settings = paper_grid(5), {"method": "tight-em", "em": EMSettings(iterations=60)}
    amounts = {"costs": grid.costs * money, "budget": grid.budget * money}
    runs = [
        solve(p, **settings) for p in (grid, replace(grid, weights=grid.weights * time, **amounts))
    ]
    assert runs[0].history["entropy"] == pytest.approx(runs[1].history["entropy"])


def test_a_sample_of_the_trips_stands_for_them_all(monkeypatch):
    monkeypatch.setattr(model, "_MOST_TRIPS", 0)
    random, frames = np.random.default_rng(0), []
    ends = {name: random.integers(36, size=900) for name in ("origins", "destinations")}
    problem = replace(paper_grid(6), demands=random.lognormal(size=900), **ends)
    result = solve(problem, method="tight-em", em=EMSettings(iterations=60), on_frame=frames.append)
    assert len(TightEM(contracted(problem)).trips) == 240
    assert result.objective < 1.05 * result.lower_bound
    assert (frames[-1].x.sum(axis=1) > 0.9).tolist() == (
        problem.origins != problem.destinations
    ).tolist()


def test_it_plans_for_events():
    problem = with_events(reference.tiny_flood(3, "two destinations"))
    result = solve(problem, method="tight-em")
    times = [
        event.weight
        * reference.objective(
            replace(problem, events=(), weights=event.applied_to(problem.weights)), result.actions
        )
        for event in problem.events
    ]
    assert result.lower_bound <= result.objective == pytest.approx(sum(times))


def test_annealed_em_names_what_replaces_it():
    with pytest.raises(InputError, match="Use tight-em"):
        solve(paper_grid(3), method="annealed-em")
