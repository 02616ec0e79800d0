"""Schedules in which crews need time to move."""

import runpy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import spdm_core
from spdm_core.scheduling.stretches import Promise, in_stretches
from tests.support import crews
from tests.support.plans import flooded
from tests.support.shared import BENCHMARKS, needs_shared


def case(seed):
    """Return a problem, with a depot for every odd seed, and a schedule of random packages."""
    outcome, random = flooded(seed, side=6), np.random.default_rng(seed)
    problem = spdm_core.problem_with_days(outcome.scenario, depots=[seed] if seed % 2 else [])
    plan = spdm_core.reachable_plan(problem, outcome.result.actions)
    problem, packages = replace(problem, budget=1e12), random.integers(0, 3, len(plan))
    free = spdm_core.main_roads_first(problem, crews=1 + seed % 4, plan=plan)
    return problem, packages, free, in_stretches(problem, free, packages, 0.5)


@pytest.mark.parametrize("seed", range(8))
def test_the_same_works_are_done_and_every_move_is_paid_for(seed):
    problem, packages, free, found = case(seed)
    crews.assert_true(problem, found)
    assert (found.actions(problem) == free.actions(problem)).all()
    for crew in range(found.crews):
        jobs = [job for job in found.jobs if job.crew == crew]
        for first, then in pairwise(jobs):
            ends = (
                problem.nodes[problem.tails[problem.edge_roads == j.road]] for j in (first, then)
            )
            metres = np.linalg.norm(next(ends)[:, None] - next(ends), axis=2).min()
            moves = min(1, metres / 1000) if packages[first.road] == packages[then.road] else 1
            assert then.start - first.end >= 0.5 * moves - 1e-9
            if not problem.depots.size:
                assert then.start - first.end == pytest.approx(0.5 * moves)


def test_a_promise_is_kept_at_the_cost_of_the_objective():
    problem = replace(crews.washed_out_path([1, 1], [100, 1], depots=()), heads=[1, 2, 0, 0])
    problem = replace(problem, tails=[0, 0, 1, 2])
    free, packages = spdm_core.main_roads_first(problem, crews=1, horizon=9), np.zeros(2, int)
    promise = Promise(np.array([0.0, 1.0]), of_routes=True, gain=1, day=1)
    for kept, order in ((None, [0, 1]), (promise, [1, 0])):
        found = in_stretches(problem, free, packages, 0, promise=kept)
        assert [job.road for job in found.jobs] == order


@needs_shared
@pytest.mark.parametrize("seed", range(4))
def test_the_independent_checker_accepts_them(seed, tmp_path):
    problem, _, _, found = case(seed)
    checker = runpy.run_path(str(BENCHMARKS / "check_result.py"))
    spdm_core.write_problem(problem, tmp_path / "problem.json")
    spdm_core.write_schedule(found, tmp_path / "schedule.json")
    files = (checker["read"](tmp_path / f"{name}.json") for name in ("problem", "schedule"))
    assert checker["check"](*files) == pytest.approx(found.objective)


def test_wrong_packages_or_set_up_times_are_refused():
    problem, packages, _, _ = case(0)
    for settings, message in (
        ({"setup_days": 1}, "Pass packages too"),
        ({"packages": packages[1:]}, "one whole number for each"),
        ({"packages": packages, "setup_days": -1}, "some days from 0"),
    ):
        with pytest.raises(spdm_core.InputError, match=message):
            spdm_core.schedule(problem, crews=1, **settings)
