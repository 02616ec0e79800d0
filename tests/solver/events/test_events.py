import functools
import threading
from dataclasses import replace

import numpy as np
import pytest

from spdm_core import (
    EMSettings,
    Event,
    InputError,
    Recorder,
    TooLargeError,
    evaluate,
    limits,
    paper_grid,
    solve,
)
from spdm_core.problem.progress import Watcher
from spdm_core.runtime.clock import Clock
from spdm_core.solver.events import layers, sampling
from spdm_core.solver.events.extensive_form import ExtensiveForm
from spdm_core.solver.events.wait_and_see import wait_and_see_bound
from tests.support import hazards, reference

PROBLEMS = hazards.tiny_problems(floods=4, awkward=20)
SHORT = EMSettings(iterations=30)


@functools.cache
def optimum(name):
    return hazards.optimum(PROBLEMS[name])


def closing(problem, roads, weight):
    """An event that closes `roads` unless they are repaired."""
    edges = np.flatnonzero(np.isin(problem.edge_roads, roads))
    weights = problem.weights[edges].copy()
    weights[:, 0] = np.inf
    return Event(weight=weight, edges=edges, weights=weights)


@pytest.mark.parametrize(
    "settings", [{}, {"_BATCH_EDGES": 1}, {"_STUDIED_EDGES": 0, "_FEW_HUBS": 0}]
)
def test_the_extensive_form_keeps_every_plans_objective(settings, monkeypatch):
    for name, value in settings.items():
        monkeypatch.setattr(layers, name, value)
    for problem in PROBLEMS.values():
        extensive, plans = ExtensiveForm(problem, {}), hazards.affordable_plans(problem)[::9][:6]
        for plan, expected in zip(plans, hazards.scores(problem, plans), strict=True):
            found = evaluate(extensive.problem, [*plan, 0]).objective + extensive._set_aside
            assert found == pytest.approx(expected)
            assert evaluate(problem, plan).objective == pytest.approx(expected)


@pytest.mark.parametrize("name", list(PROBLEMS)[1::2])
def test_the_bound_and_every_plan_enclose_brute_force(name):
    problem = PROBLEMS[name]
    for method, refine in ("tight-em", True), ("em", False), ("greedy", False):
        result = solve(problem, method=method, refine=refine, em=SHORT, time_limit=2)
        assert result.objective == pytest.approx(hazards.objective(problem, result.actions))
        assert reference.cost(problem, result.actions) <= problem.budget * (1 + 1e-9)
        assert (result.lower_bound or 0) - 1e-7 <= optimum(name) <= result.objective + 1e-7
        if refine:
            assert result.objective == pytest.approx(optimum(name), rel=2e-4)


@pytest.mark.parametrize(
    ("method", "name"),
    [("mip", "both ways 1"), ("auto", "one origin 1")],
)
def test_the_exact_methods_reach_brute_force(method, name):
    result = solve(PROBLEMS[name], method=method, em=SHORT)
    assert result.actions.any()
    assert (result.lower_bound, result.objective) == pytest.approx([optimum(name)] * 2, rel=2e-4)


@pytest.mark.parametrize("method", ["em", "tight-em", "greedy"])
def test_one_event_of_weight_1_gives_the_answer_without_events(method):
    grid = paper_grid(4, budget_share=0.1)
    event = Event(weight=1, edges=np.arange(len(grid.tails)), weights=grid.weights)
    plain = solve(grid, method=method, em=SHORT)
    same = solve(replace(grid, weights=grid.weights * 0, events=[event]), method=method, em=SHORT)
    assert (same.objective, same.actions.tolist()) == (plain.objective, plain.actions.tolist())


def test_the_papers_likelihood_never_falls():
    settings, risen = EMSettings(iterations=40, penalty_weight=0, tolerance=1e-10), 0
    for problem in PROBLEMS.values():
        steps = np.diff(solve(problem, method="em", em=settings).history.get("likelihood", []))
        assert (steps >= -1e-8).all()
        risen += steps.sum() > 1e-4
    assert risen > 15


def test_one_plan_for_all_beats_the_plan_for_either():
    """Each of two floods has a cheap cure of its own, and one bypass does half for both."""
    inf = np.inf
    problem = replace(
        paper_grid(2),
        tails=[0, 0, 0],
        heads=[1, 1, 1],
        edge_roads=[0, 1, 2],
        costs=[[0, 1]] * 3,
        weights=[[inf, inf], [inf, inf], [inf, 30]],
        origins=[0],
        destinations=[1],
        demands=[1],
        budget=1,
        cutoff_penalty=100,
        events=[Event(weight=0.5, edges=[road], weights=[[inf, 10]]) for road in (0, 1)],
    )
    result = solve(problem)
    assert (result.actions.tolist(), result.objective) == ([0, 0, 1], 30)
    assert solve(problem, barred=[2]).objective == 55
    assert solve(problem, forced={1: 1}, warm_start=[0, 0, 1]).actions.tolist() == [0, 1, 0]
    scored = evaluate(problem, [1, 0, 0])
    assert (scored.event_objectives.tolist(), scored.event_cut_off.tolist()) == ([10, 100], [0, 1])
    assert (scored.trip_times[0], scored.edge_flows.tolist()) == (55, [0.5, 0, 0])


def imbalance(problem, flows):
    size = len(problem.nodes)
    return np.bincount(problem.tails, flows, size) - np.bincount(problem.heads, flows, size)


@pytest.mark.parametrize("method", ["em", "tight-em"])
@pytest.mark.parametrize("shape", reference.SHAPES)
def test_a_frames_x_is_a_flow_on_the_users_edges(method, shape):
    town = reference.tiny_flood(1, shape)
    twice = {
        n: np.append(getattr(town, n), getattr(town, o))
        for n, o in [("tails", "heads"), ("heads", "tails"), ("edge_roads", "edge_roads")]
    }
    weights = np.tile(np.minimum(town.weights, 40), (2, 1))
    town = replace(town, **twice, weights=weights, cutoff_penalty=None)
    problem, recorder = hazards.with_events(town, 4), Recorder()
    problem = replace(
        problem, events=[replace(e, weights=np.minimum(e.weights, 50)) for e in problem.events]
    )
    solve(problem, method=method, em=SHORT, on_frame=recorder)
    last = recorder.frames[-1]
    assert last.y.shape == problem.costs.shape
    for trip, x in enumerate(last.x.toarray()):
        supply = np.zeros(len(problem.nodes))
        supply[problem.origins[trip]] += 1
        supply[problem.destinations[trip]] -= 1
        assert imbalance(problem, x) == pytest.approx(supply, abs=2e-3)


def test_a_watcher_sees_the_users_trips_roads_and_mean_flows():
    class Seen(Watcher):
        followed = np.arange(10)

        def watch_em(self, snapshot, numbers):
            self.em = snapshot

        def watch_plan(self, actions):
            self.plan = actions

    problem, seen = PROBLEMS["both ways 1"], Seen()
    solve(problem, method="tight-em", em=SHORT, on_frame=seen)
    assert seen.em.flows() == pytest.approx(problem.demands @ seen.em.x().toarray(), abs=0.05)
    assert (seen.em.y().shape, len(seen.plan)) == (problem.costs.shape, len(problem.costs))


def quiet_town(events):
    """An intact grid whose every node goes to one corner. Each event closes a far road."""
    grid = paper_grid(20)
    size = len(grid.nodes)
    town = replace(
        grid,
        weights=np.repeat(grid.weights[:, :1], grid.weights.shape[1], axis=1),
        origins=np.arange(size),
        destinations=np.zeros(size, np.int64),
        demands=np.ones(size),
        cutoff_penalty=1e6,
    )
    far = town.edge_roads[np.argsort(-town.tails)]
    return replace(town, events=[closing(town, far[n : n + 1], 0.1) for n in range(events)])


def test_the_stack_grows_with_what_events_change():
    problem = quiet_town(100)
    extensive = ExtensiveForm(problem, {})
    assert extensive.has_choices
    assert len(extensive.tails) < len(problem.tails)
    assert len(extensive.members.trips) < 3 * len(problem.origins)
    assert extensive.unrepaired.objective == pytest.approx(evaluate(problem).objective)


def test_too_many_changes_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "STACKED_EDGES", 10)
    with pytest.raises(TooLargeError, match="100 events change too much"):
        solve(quiet_town(100))


def test_a_trip_with_no_route_in_an_event_is_named():
    grid = replace(paper_grid(3), cutoff_penalty=None)
    events = [closing(grid, [], 1), closing(grid, np.arange(len(grid.costs)), 1)]
    with pytest.raises(InputError, match=r"trips\[0\].* in events\[1\]. Set cutoff_penalty"):
        solve(replace(grid, events=events))


@pytest.fixture(scope="module")
def crowded():
    grid, random = paper_grid(4, budget_share=0.1), np.random.default_rng(0)
    events = [
        Event(weight=random.uniform(0, 2), edges=edges, weights=grid.weights[edges] * slower)
        for slower in random.uniform(0.8, 4, 64)
        for edges in [np.sort(random.choice(len(grid.tails), 6, replace=False))]
    ]
    return replace(grid, events=tuple(events))


def test_with_too_many_events_for_its_time_a_run_samples_them_and_replays(crowded, monkeypatch):
    monkeypatch.setattr(sampling, "_SET_UP_SECONDS", 1.0)
    monkeypatch.setattr("spdm_core.solver.solving.DEFAULT_EFFORT", 0.3)
    sampled = solve(crowded, em=SHORT)
    whole = solve(crowded, em=SHORT, work_limit=sampling._STRIDE + 60)
    assert sampled.objective == pytest.approx(hazards.objective(crowded, sampled.actions))
    assert sampled.lower_bound < whole.lower_bound <= sampled.objective < 1.05 * whole.objective
    assert sampled.stop_reason == "finished"
    for result in sampled, whole:
        again = solve(crowded, em=SHORT, work_limit=result.work)
        assert (again.objective, again.lower_bound) == (result.objective, result.lower_bound)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if len(PROBLEMS[name].events) > 1][:8])
def test_the_wait_and_see_bound_is_below_the_best_plan(name):
    problem = PROBLEMS[name]
    for batch_size in 1, 2:
        assert wait_and_see_bound(problem, {}, batch_size, Clock()) <= optimum(name) * (1 + 1e-9)


def test_the_wait_and_see_bound_nears_each_event_s_own_best_plan(crowded):
    few = replace(crowded, events=crowded.events[:4])
    alone = sum(solve(replace(few, events=(event,))).objective for event in few.events)
    loose, tight = (wait_and_see_bound(few, {}, 1, clock) for clock in (Clock(0), Clock()))
    assert loose < 0.8 * alone < tight <= alone


def test_a_long_set_up_is_given_up_on_a_cancel(crowded, monkeypatch):
    monkeypatch.setattr("spdm_core.runtime.clock._SHORT_SET_UP", 0.0)
    (cancel := threading.Event()).set()
    result = solve(crowded, forced={2: 1}, cancel=cancel)
    assert (result.stop_reason, result.work) == ("cancelled", None)
    assert np.flatnonzero(result.actions).tolist() == [2]
    assert result.objective == pytest.approx(hazards.objective(crowded, result.actions))
    plan = solve(crowded, em=SHORT, work_limit=30).actions
    assert np.array_equal(solve(crowded, warm_start=plan, cancel=cancel).actions, plan)
