import itertools
from dataclasses import replace

import numpy as np
import pytest

from spdm_core import evaluate
from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.shrinking.shrunk import ShrunkProblem
from tests.support import reference

PROBLEMS = {
    name: problem
    for name, problem in reference.tiny_problems(floods=16, awkward=60).items()
    if ReducedProblem(problem).has_choices
}


def shrink(problem):
    return ShrunkProblem(ReducedProblem(problem))


@pytest.mark.parametrize("name", PROBLEMS)
def test_shrinking_keeps_the_optimum_and_the_plan_that_reaches_it(name):
    problem = PROBLEMS[name]
    shrunk = shrink(problem)
    every = map(np.array, itertools.product(*map(range, shrunk.counts)))
    plans = [shrunk.plan(levels) for levels in every if shrunk.spent(levels) <= shrunk.budget]
    best = min(plans, key=lambda plan: plan.objective)
    assert best.objective == pytest.approx(reference.optimum(problem))
    for plan in (best, *plans[::7]):
        actions = shrunk.whole_actions(plan.levels)
        assert plan.objective == pytest.approx(reference.objective(problem, actions))


@pytest.mark.parametrize("shape", reference.SHAPES)
def test_most_of_a_flooded_town_is_shrunk_away(shape):
    problems = [problem for name, problem in PROBLEMS.items() if name.startswith(shape)]
    small = [shrink(problem) for problem in problems]
    assert sum(len(s.trip_ids) for s in small) < 0.7 * sum(len(p.origins) for p in problems)
    copies = 2 if shape == "both ways" else 1
    assert sum(len(s.tails) for s in small) < 0.8 * copies * sum(len(p.tails) for p in problems)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("one destination")])
def test_trips_from_a_depot_shrink_to_one_hub_too(name):
    inward = PROBLEMS[name]
    outward = replace(
        inward,
        tails=inward.heads,
        heads=inward.tails,
        origins=inward.destinations,
        destinations=inward.origins,
    )
    shrunk = shrink(outward)
    assert len(shrunk.hub_starts) == 2
    assert shrunk.ideal_objective == pytest.approx(shrink(inward).ideal_objective)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name.startswith("two")])
def test_flows_lead_back_to_the_users_edges(name):
    problem = replace(PROBLEMS[name], budget=1000, cutoff_penalty=1000.0)
    shrunk = shrink(problem)
    plan = shrunk.plan(shrunk.counts - 1)
    actions = shrunk.whole_actions(plan.levels)
    flows, scored = shrunk.whole_flows(shrunk.flows(plan.routes)), evaluate(problem, actions)
    weights = problem.weights[np.arange(len(flows)), actions[problem.edge_roads]]
    travelled = (problem.demands * scored.trip_times)[~scored.cut_off].sum()
    assert flows[flows > 0] @ weights[flows > 0] == pytest.approx(travelled)
