"""On tiny problems: bound ≤ brute force ≤ schedule, and every claim is true."""

import csv
import math
import runpy
from dataclasses import replace

import numpy as np
import pytest

from spdm_core import (
    InputError,
    evaluate,
    main_roads_first,
    read_problem,
    recovery,
    schedule,
    write_problem,
    write_schedule,
)
from tests.support import crews, reference
from tests.support.crews import HORIZON
from tests.support.shared import BENCHMARKS, needs_shared

ROUNDING = 1 + 1e-9
WORK = 80


def flood(seed):
    problem = reference.tiny_flood(seed, reference.SHAPES[seed % 5])
    return crews.with_days(replace(problem, budget=min(problem.budget, 11)), seed // 3)


def awkward(seed):
    return crews.with_days(reference.awkward_problem(seed), seed // 3)


def with_a_plan(problem, seed):
    """Return the problem with money for up to five works picked at random, and those."""
    random = np.random.default_rng(seed)
    plan = (random.random(len(problem.costs)) * (problem.action_counts - 1)).astype(int) + 1
    plan[problem.action_counts == 1] = 0
    plan[random.permutation(np.flatnonzero(plan))[5:]] = 0
    return replace(problem, budget=reference.cost(problem, plan)), plan


@pytest.mark.parametrize("seed", range(45))
def test_choosing_the_works(seed):
    problem, count = flood(seed), 1 + seed % 3
    found = schedule(problem, crews=count, horizon=HORIZON, work_limit=WORK, seed=seed)
    crews.assert_true(problem, found)
    best = crews.optimum(problem, count, HORIZON)
    assert found.lower_bound / ROUNDING <= best <= found.objective * ROUNDING
    assert all(job.end < HORIZON for job in found.jobs)


@pytest.mark.parametrize("seed", range(45))
def test_ordering_a_plan(seed):
    (problem, plan), count = with_a_plan(flood(seed), seed), 1 + seed % 3
    best = crews.optimum(problem, count, HORIZON, plan)
    if best == math.inf:
        with pytest.raises(InputError, match="Add a depot"):
            schedule(problem, crews=count, plan=plan)
        return
    found = schedule(problem, crews=count, horizon=HORIZON, plan=plan, work_limit=WORK)
    crews.assert_true(problem, found)
    assert found.actions(problem).tolist() == plan.tolist()
    assert found.lower_bound / ROUNDING <= best <= found.objective * ROUNDING


@pytest.mark.parametrize("seed", range(30))
def test_repairs_that_do_harm(seed):
    (problem, plan), count = with_a_plan(awkward(seed), seed), 1 + seed % 3
    best = crews.optimum(problem, count, HORIZON, plan)
    chosen = schedule(problem, crews=count, horizon=HORIZON, work_limit=WORK)
    crews.assert_true(problem, chosen)
    assert chosen.lower_bound <= best * ROUNDING
    assert chosen.objective <= reference.objective(problem, 0 * plan) * HORIZON * ROUNDING
    if best < math.inf:
        ordered = schedule(problem, crews=count, horizon=HORIZON, plan=plan, work_limit=WORK)
        crews.assert_true(problem, ordered)
        assert ordered.actions(problem).tolist() == plan.tolist()
        assert ordered.lower_bound <= best * ROUNDING


@pytest.mark.parametrize("make", [flood, awkward])
@pytest.mark.parametrize("seed", range(30))
def test_main_roads_first_and_its_recovery_are_true(make, seed):
    problem = replace(make(seed), budget=40)
    found = main_roads_first(problem, crews=1 + seed % 3)
    crews.assert_true(problem, found)
    people = np.arange(len(problem.demands)) % 3
    curve = recovery(problem, found, people=people, within=9.01)
    states = [evaluate(problem, found.actions(problem, day=day)) for day in curve.days]
    steady = people * ~np.any([state.cut_off for state in states], axis=0)
    assert curve.days.tolist() == sorted({0, *(job.end for job in found.jobs)})
    assert curve.objective == pytest.approx([state.objective for state in states])
    assert curve.cut_off == pytest.approx([people @ state.cut_off for state in states])
    assert curve.within == pytest.approx([people @ (state.trip_times < 9.01) for state in states])
    if steady.any():
        times = [np.where(state.cut_off, 0, state.trip_times) for state in states]
        assert curve.mean_time == pytest.approx(np.average(times, axis=1, weights=steady))
    for trip, day in enumerate(curve.reconnected):
        cut = [index for index, state in enumerate(states) if state.cut_off[trip]]
        assert day == [*curve.days, math.inf][max(cut, default=-1) + 1]


@needs_shared
@pytest.mark.parametrize("make", [flood, awkward])
@pytest.mark.parametrize("seed", range(100, 112))
def test_the_independent_checker_accepts_the_files(make, seed, tmp_path):
    checker, problem = runpy.run_path(str(BENCHMARKS / "check_result.py")), make(seed)
    found = schedule(problem, crews=1 + seed % 3, work_limit=WORK)
    write_problem(problem, tmp_path / "problem.json")
    write_schedule(found, tmp_path / "schedule.json")
    documents = (checker["read"](tmp_path / f"{name}.json") for name in ("problem", "schedule"))
    assert checker["check"](*documents) == pytest.approx(found.objective)


@needs_shared
@pytest.mark.parametrize("seed", range(2))
def test_the_search_leaves_a_basin_that_usual_coolings_cannot(seed):
    with (BENCHMARKS / "schedules/reference.csv").open() as file:
        known = next(row for row in csv.DictReader(file) if row["name"] == "euclidean30-2")
    problem = read_problem(BENCHMARKS / "schedules/euclidean30-2.json.gz")
    found = schedule(problem, crews=1, horizon=float(known["horizon"]), seed=seed)
    assert found.objective < 1.005 * float(known["optimum"])
