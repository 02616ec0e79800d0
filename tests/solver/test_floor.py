"""A floor is met whenever it can be, as brute force shows, and no limit breaks the promises."""

import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core import Event, Floor
from spdm_core.problem.problem import in_event
from spdm_core.solver.floor import search
from tests.support import reference
from tests.support.plans import flooded


def with_floor(problem, share, count=2):
    districts = np.arange(len(problem.origins)) % (count + 1) - 1
    return replace(problem, floor=Floor(share=share, districts=districts, people=problem.demands))


def states_of(problem):
    return [(e.weight, in_event(problem, e)) for e in problem.events] or [(1, problem)]


def lowest_share(problem, plan):
    floor, shares = problem.floor, []
    for _, state in states_of(problem):
        connected = floor.people * np.isfinite(reference.trip_times(state, plan))
        owners = (floor.districts == district for district in range(floor.districts.max() + 1))
        shares.append([connected[o].sum() / floor.people[o].sum() for o in owners])
    weights = [weight for weight, _ in states_of(problem)]
    return (np.average(shares, 0, weights) if floor.on_average else np.array(shares)).min()


def every_plan(problem):
    """Return the lowest share and the objective of each affordable plan."""
    return [
        (
            lowest_share(problem, plan),
            sum(weight * reference.objective(own, plan) for weight, own in states_of(problem)),
        )
        for plan in itertools.product(*map(range, problem.action_counts))
        if reference.cost(problem, plan) <= problem.budget
    ]


def tiny(seed):
    """Some routes take longer than the penalty, so only the floor wants them."""
    problem = replace(reference.tiny_islands(seed), cutoff_penalty=[6.0, 40.0][seed % 2])
    problem = with_floor(problem, [0.3, 0.5, 0.75][seed % 3])
    if seed % 5:
        return problem
    edges = np.flatnonzero(problem.edge_roads < 3)
    dry = np.repeat(problem.weights[edges, 2:], 3, axis=1)
    events = Event(weight=1, edges=[], weights=[]), Event(weight=3, edges=edges, weights=dry)
    return replace(problem, events=events, floor=replace(problem.floor, on_average=bool(seed % 2)))


def test_floors_agree_with_brute_force():
    seen = set()
    for problem in map(tiny, range(20)):
        plans, result = every_plan(problem), spdm_core.solve(problem)
        fair = [objective for share, objective in plans if share >= problem.floor.share - 1e-9]
        reached = lowest_share(problem, result.actions)
        assert reference.cost(problem, result.actions) <= problem.budget
        if fair:
            assert reached >= problem.floor.share - 1e-9
            assert (result.objective, result.lower_bound) == pytest.approx([min(fair)] * 2)
            seen.add("costs" if min(fair) > min(own for _, own in plans) else "free")
        else:
            assert result.stop_reason == "floor_not_met"
            assert reached == pytest.approx(max(plans)[0])
            seen.add("out of reach")
    assert len(seen) == 3


@pytest.fixture(scope="module")
def town():
    """The best plan leaves one of four districts well under the floor."""
    problem = flooded(1).scenario.problem
    east, north = (problem.nodes[problem.origins] > np.median(problem.nodes, axis=0)).T
    floor = Floor(share=0.7, districts=2 * east + north, people=problem.demands)
    problem = replace(problem, floor=floor)
    free = spdm_core.solve(replace(problem, floor=None), work_limit=60)
    assert lowest_share(problem, free.actions) < 0.65
    return problem


@pytest.mark.parametrize(
    "settings", [{"method": "greedy"}, {"work_limit": 0}, {"barred": [3, 4], "work_limit": 60}]
)
def test_every_way_to_solve_meets_the_floor(town, settings, monkeypatch):
    monkeypatch.setattr(search, "_SMALL_TOWN", 0)
    result = spdm_core.solve(town, **settings)
    assert lowest_share(town, result.actions) >= 0.7
    assert result.lower_bound <= result.stages[-2].objective < result.objective
    assert not result.actions[settings.get("barred", [])].any()


def test_crews_can_reach_a_plan_with_a_floor(town):
    problem = replace(town, depots=[0], budget=2 * town.budget)
    result = spdm_core.solve(problem, work_limit=10)
    assert lowest_share(problem, result.actions) >= 0.7
    assert (spdm_core.reachable_plan(problem, result.actions) == result.actions).all()
    assert result.spent <= problem.budget


def test_a_core_is_one_that_crews_can_afford_to_reach():
    """Village 2 is cheaper to join than village 3, but crews must first cross to it."""
    never = np.inf
    problem = spdm_core.Problem(
        nodes=np.zeros((5, 2)),
        tails=[2, 0, 3, 4],
        heads=[1, 1, 0, 0],
        edge_roads=[0, 1, 2, 3],
        costs=[[0, 1], [0, 9], [0, 4], [0, 4]],
        weights=[[never, 1]] * 4,
        origins=[2, 3, 4],
        destinations=[1, 0, 0],
        demands=[1, 1, 9],
        budget=5,
        cutoff_penalty=50,
        depots=[0],
        floor=Floor(share=0.5, districts=[0, 0, -1], people=[1, 1, 9]),
    )
    assert spdm_core.solve(problem).actions.tolist() == [0, 0, 1, 0]


def test_a_stopped_run_is_replayed_by_its_work(town):
    cancel, rounds = threading.Event(), itertools.count()
    stopped = spdm_core.solve(
        town, cancel=cancel, on_progress=lambda _: next(rounds) == 4 and cancel.set()
    )
    again = spdm_core.solve(town, work_limit=stopped.work)
    assert (stopped.stop_reason, stopped.work) == ("cancelled", 90)
    assert (again.actions == stopped.actions).all()
    assert again.lower_bound == stopped.lower_bound


def test_a_problem_file_keeps_its_floor(tmp_path):
    spdm_core.write_problem(problem := tiny(5), tmp_path / "p.json")
    for name, value in vars(spdm_core.read_problem(tmp_path / "p.json").floor).items():
        assert np.array_equal(value, getattr(problem.floor, name))
    with pytest.raises(spdm_core.InputError, match="a district for each trip"):
        replace(problem, floor=replace(problem.floor, districts=[0]))


def test_works_that_are_chosen_for_the_days_meet_the_floor_too():
    mattered = False
    for problem in (tiny(seed) for seed in range(20) if seed % 5):
        problem = replace(problem, days=np.nan_to_num(problem.costs, posinf=0))
        reachable = min(problem.floor.share, max(every_plan(problem))[0]) - 1e-9
        fair, free = (
            spdm_core.schedule(own, crews=1, horizon=3, work_limit=30).actions(problem)
            for own in (problem, replace(problem, floor=None))
        )
        assert lowest_share(problem, fair) >= reachable
        assert reference.cost(problem, fair) <= problem.budget
        mattered |= lowest_share(problem, free) < reachable
    assert mattered
