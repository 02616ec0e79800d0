"""With depots, a plan pays for the crews' way in."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core.analysis.studies.comparisons import budget_curve
from tests.support import crews, reference
from tests.support.plans import flooded


def is_workable(problem, plan):
    """Do whatever can be reached, again and again."""
    done = np.zeros_like(plan)
    for _ in plan:
        roads = list(crews.roads_in_reach(problem, tuple(done)))
        done[roads] = plan[roads]
    return (done == plan).all()


@pytest.mark.parametrize("seed", range(12))
def test_small_plans_are_workable_and_near_the_best_by_brute_force(seed):
    random, grid = np.random.default_rng(seed), flooded(seed, side=3).scenario
    closed = dict.fromkeys(range(12), 0) | dict.fromkeys(random.permutation(12)[:9].tolist(), 4)
    one_action = spdm_core.Catalogue(actions=(spdm_core.Action("Mend", 1, 1),))
    town = replace(grid, edits=closed, catalogue=one_action, budget_share=0.4)
    barred = {int(town.damaged[0]): 0}
    problem = replace(town.problem, depots=[seed % 9], forced=barred)
    result = spdm_core.solve(problem)
    assert is_workable(problem, result.actions)
    assert result.spent <= problem.budget
    assert result.actions[town.damaged[0]] == 0
    workable = [
        plan
        for plan in map(np.array, itertools.product(*map(range, problem.action_counts)))
        if spdm_core.evaluate(problem, plan).spent <= problem.budget
        and not plan[town.damaged[0]]
        and is_workable(problem, plan)
    ]
    known = min(workable, key=lambda plan: reference.objective(problem, plan))
    best = reference.objective(problem, known)
    assert spdm_core.solve(problem, warm_start=known).objective == pytest.approx(best)
    assert result.lower_bound <= best * (1 + 1e-9) <= result.objective * (1 + 2e-9)
    assert result.objective <= 1.1 * best


def test_a_forced_road_pays_for_its_way_or_is_refused():
    problem = replace(crews.washed_out_path([1, 1, 1], [0, 0, 0]), forced={2: 1})
    assert spdm_core.solve(problem).actions.tolist() == [1, 1, 1]
    with pytest.raises(spdm_core.InputError, match="cost more than the budget"):
        spdm_core.solve(replace(problem, budget=2))
    with pytest.raises(spdm_core.InputError, match="No crew can reach road 2"):
        spdm_core.solve(problem, barred=[1])


def test_a_budget_curve_starts_at_the_cost_of_reaching_the_forced_road():
    grid = flooded(0, side=3).scenario
    town = replace(grid, edits=dict.fromkeys(range(12), 4), crews=spdm_core.Crews(depots=(0,)))
    town = replace(town, forced={11: 1}, budget_share=1.0)
    first, second = budget_curve(town, [0, town.money / 2], threading.Event())
    assert first.result.spent == pytest.approx(first.budget)
    assert first.budget > town.costs[11, 1]
    assert second.result.objective <= first.result.objective
