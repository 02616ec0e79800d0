from dataclasses import replace

import numpy as np
import pytest

from spdm_core import (
    InputError,
    evaluate,
    paper_grid,
    read_problem,
    read_result,
    solve,
    write_problem,
    write_result,
)
from tests.support import reference


def test_the_papers_generator_follows_its_section_5():
    grid = paper_grid(20, budget_share=0.08, seed=7)
    assert (len(paper_grid(5).tails), len(grid.tails), len(grid.origins)) == (80, 1520, 20)
    assert (grid.weights[:, 0].min(), grid.weights[:, 0].max()) == pytest.approx((60, 600), abs=3)
    assert (grid.costs[:, 1].min(), grid.costs[:, 1].max()) == pytest.approx((40, 400), abs=3)
    assert np.array_equal(grid.weights, grid.weights[:, :1] / [1, 2, 4])
    assert np.array_equal(grid.costs, grid.costs[:, 1:2] * [0, 1, 2])
    assert grid.budget == pytest.approx(0.08 * grid.costs[:, 2].sum())
    assert (abs(grid.nodes[grid.origins] - grid.nodes[grid.destinations]).max(axis=1) == 19).all()
    assert np.array_equal(grid.weights, paper_grid(20, seed=7).weights)
    assert not np.array_equal(grid.weights, paper_grid(20, seed=8).weights)


@pytest.mark.parametrize("seed", range(40))
def test_evaluate_agrees_with_a_plain_dijkstra(seed):
    problem = reference.awkward_problem(seed)
    actions = np.random.default_rng(seed).integers(problem.action_counts)
    scored = evaluate(problem, actions)
    cap = problem.cutoff_penalty or np.inf
    assert scored.trip_times == pytest.approx(
        np.minimum(reference.trip_times(problem, actions), cap)
    )
    assert scored.objective == pytest.approx(reference.objective(problem, actions))


def test_trips_to_more_places_than_there_are_guides_are_routed_exactly():
    grid, random = paper_grid(16), np.random.default_rng(0)
    problem = replace(
        grid,
        origins=random.integers(256, size=400),
        destinations=np.arange(400) % 256,
        demands=np.ones(400),
    )
    result = solve(problem, method="greedy")
    assert result.objective == pytest.approx(reference.objective(problem, result.actions))


@pytest.mark.parametrize("name", ["problem.json", "problem.json.gz"])
@pytest.mark.parametrize("seed", range(5))
def test_a_problem_survives_its_file(seed, name, tmp_path):
    problem = reference.awkward_problem(seed)
    write_problem(problem, tmp_path / name)
    again = read_problem(tmp_path / name)
    width = again.costs.shape[1]
    for field in (
        "nodes",
        "tails",
        "heads",
        "edge_roads",
        "origins",
        "destinations",
        "demands",
        "budget",
    ):
        assert np.array_equal(getattr(again, field), getattr(problem, field))
    assert np.array_equal(again.weights, problem.weights[:, :width])
    assert np.array_equal(again.costs, problem.costs[:, :width])
    assert again.cutoff_penalty == problem.cutoff_penalty


def test_a_result_survives_its_file(outcome, tmp_path):
    write_result(outcome.result, tmp_path / "result.json")
    again = read_result(tmp_path / "result.json")
    assert repr(again) == repr(outcome.result)
    assert repr(again.stages) == repr(outcome.result.stages)
    assert np.array_equal(again.history["entropy"], outcome.result.history["entropy"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tails": np.full(24, 9)}, r"edges\[0\].u is 9"),
        ({"heads": np.full(24, -1)}, r"edges\[0\].v is -1"),
        ({"tails": np.full(24, 0.5)}, "whole numbers"),
        ({"weights": np.ones((24, 2))}, "shape"),
        ({"weights": np.full((24, 3), np.nan)}, r"edges\[0\].weights\[0\] is nan"),
        ({"costs": np.tile([0, np.inf, 1], (24, 1))}, r"roads\[0\].costs\[1\] is inf"),
        ({"demands": [1, 1]}, "shape"),
        ({"budget": "plenty"}, "budget"),
    ],
)
def test_nothing_unchecked_becomes_a_problem(changes, message):
    with pytest.raises(InputError, match=message):
        replace(paper_grid(3), **changes)


def test_a_problem_cannot_be_changed_after_its_checks():
    tails = paper_grid(3).tails.copy()
    problem = replace(paper_grid(3), tails=tails)
    tails[0] = 10**9
    assert problem.tails[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        problem.tails[0] = 10**9
