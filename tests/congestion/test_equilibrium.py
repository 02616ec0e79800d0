"""Scoring a plan at user equilibrium, and version 3 of the problem file."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import spdm_core
from spdm_core import Event, InputError, evaluate
from spdm_core.congestion.delay import Delays
from spdm_core.congestion.equilibrium import Assignment
from spdm_core.problem.evaluation import Navigator
from spdm_core.problem.problem import in_event
from spdm_core.problem.traffic import design_of, free_flow
from tests.support import traffic
from tests.support.shared import BENCHMARKS, ROOT, needs_shared

FIXTURE = ROOT / "tests/fixtures/v3/congested.json"


def test_braess_has_the_textbook_times():
    without, built = evaluate(traffic.braess()), evaluate(traffic.braess(), [0, 1])
    assert (*without.trip_times, *built.trip_times) == pytest.approx((83, 92))
    assert built.edge_flows == pytest.approx([4, 2, 2, 4, 2], abs=1e-5)
    assert built.relative_gap <= 1e-8
    assert Navigator(traffic.braess()).route(np.array([0, 1]))[0] == pytest.approx([92])


@pytest.mark.parametrize("seed", range(30))
def test_roots_that_are_searched_together_get_dijkstra_s_times(seed):
    """The graphs are sparse and directed, with free and closed edges, so roots often part ways."""
    random, nodes = np.random.default_rng(seed), 30
    tails, heads = np.divmod(random.choice(nodes**2, 40 + 3 * seed, replace=False), nodes)
    weights = random.choice([0, 1, 2.5, 7, np.inf], len(tails))
    origins, goals = np.divmod(np.arange(nodes**2), nodes)
    ones, penalty = np.ones(len(origins)), 9.0 if seed % 2 else np.inf
    delays = Delays(weights, *np.broadcast_arrays(np.inf, 0.15, np.full(len(tails), 4.0)))
    assignment = Assignment(nodes, tails, heads, origins, goals, ones, penalty * ones)
    found = assignment.equilibrium(delays)
    times = dijkstra(csr_array((weights, (tails, heads)), (nodes, nodes))).ravel()
    assert found.trip_times == pytest.approx(np.minimum(times, penalty))
    is_open = np.isfinite(weights)
    assert found.flows[is_open] @ weights[is_open] == pytest.approx(times[times < penalty].sum())


@pytest.mark.parametrize("seed", range(25))
def test_the_total_is_scipys_from_cold_and_from_warm(seed):
    problem, random = traffic.tiny(seed), np.random.default_rng(seed)
    design, warm = design_of(problem), None
    for _ in range(3):
        plan = random.integers(problem.action_counts)
        warm = design.assignment.equilibrium(design.delays_under(plan), start=warm)
        scored = evaluate(problem, plan)
        assert scored.objective == pytest.approx(traffic.total_time(problem, plan), rel=1e-4)
        assert warm.total == pytest.approx(scored.objective, rel=1e-5)
        assert problem.demands @ scored.trip_times == pytest.approx(scored.objective, rel=1e-7)


@pytest.mark.parametrize(("demand", "is_cut_off"), [(3.0, False), (30.0, True)])
def test_those_who_give_up_load_no_road(demand, is_cut_off):
    problem = replace(traffic.braess(demand), cutoff_penalty=61.0)
    scored = evaluate(problem)
    assert scored.edge_flows == pytest.approx([1, 1, 1, 1, 0], abs=1e-5)
    assert scored.objective == pytest.approx(61 * demand)
    assert evaluate(replace(problem, demands=[demand - 0.5])).cut_off.tolist() == [is_cut_off]


def test_a_trip_with_no_route_and_no_penalty_takes_for_ever():
    problem = replace(traffic.braess(), origins=[0, 1], destinations=[1, 0], demands=[6, 1])
    scored = evaluate(problem)
    assert (scored.objective, scored.cut_off.tolist()) == (np.inf, [False, True])
    assert scored.trip_times[0] == pytest.approx(83)


@needs_shared
@pytest.mark.parametrize(
    ("name", "total"), [("sioux-falls", 7480225.345), ("winnipeg", 925828.074)]
)
def test_published_flows_have_the_same_total(name, total):
    problem = spdm_core.read_problem(BENCHMARKS / f"congestion/assignment/{name}.json.gz")
    assert evaluate(problem).objective == pytest.approx(total, rel=2e-6)


def test_the_version_3_fixture_opens_whole_and_is_written_back(tmp_path):
    problem = spdm_core.read_problem(FIXTURE)
    assert problem.capacities.tolist() == [[100, 200], [np.inf, np.inf], [50, np.inf]]
    assert (problem.alphas.tolist(), problem.betas.tolist()) == ([1, 0.15, 0.15], [1, 4, 4])
    assert problem.events[1].capacities.tolist() == [[50, 200], [50, np.inf]]
    # The first edge fills until it is as slow as the second, which takes 30.
    assert evaluate(problem).event_objectives == pytest.approx([150 * 25, 150 * 30])
    spdm_core.write_problem(problem, tmp_path / "again.json")
    again = spdm_core.read_problem(tmp_path / "again.json")
    assert evaluate(again, [1, 0]).objective == evaluate(problem, [1, 0]).objective
    assert np.array_equal(again.events[1].capacities, problem.events[1].capacities)


def test_a_problem_that_cannot_congest_keeps_an_earlier_version(tmp_path):
    braess = traffic.braess()
    for problem in (free_flow(braess), replace(braess, capacities=np.full((5, 2), np.inf))):
        spdm_core.write_problem(problem, tmp_path / "plain.json")
        assert json.loads((tmp_path / "plain.json").read_text())["version"] == 1


def test_an_event_alone_may_bring_the_capacities():
    braess = traffic.braess()
    event = Event(weight=2, edges=range(5), weights=braess.weights, capacities=braess.capacities)
    problem = replace(braess, capacities=None, events=(event,))
    assert evaluate(problem).objective == pytest.approx(2 * 498)
    assert evaluate(in_event(problem, event)).objective == pytest.approx(498)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[100, 200]", "[100]", r"edges\[0\].capacities has 1 entries"),
        ("[100, 200]", "[0, 200]", r"edges\[0\].capacities\[0\] is 0.0, but must be above 0"),
        ("[50, 200]", "[50, -1]", r"events\[1\].edges\[0\].capacities\[1\] is -1"),
        ('"beta": 1', '"beta": 0.5', r"edges\[0\].beta is 0.5, but must be from 1"),
        ('"alpha": 1', '"alpha": -1', r"edges\[0\].alpha is -1"),
        ("[50, 200]", '[50, 200], "beta": 2', "sets alpha or beta"),
    ],
)
def test_a_wrong_delay_is_named(old, new, message, tmp_path):
    (tmp_path / "wrong.json").write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        spdm_core.read_problem(tmp_path / "wrong.json")
