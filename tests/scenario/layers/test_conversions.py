"""Scenarios from problems, and from parts of other scenarios."""

from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core import InputError, paper_grid
from spdm_core.scenario.model.making.from_problem import scenario_of
from tests.support import reference
from tests.support.scenarios import cropped
from tests.support.shared import BENCHMARKS, ROOT, needs_shared


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_grid_poses_the_same_problem(seed):
    grid = paper_grid(4, seed=seed)
    posed = scenario_of(grid).problem
    for actions in np.random.default_rng(seed).integers(3, size=(5, len(grid.costs))):
        assert reference.objective(posed, actions) == reference.objective(grid, actions)
        assert reference.cost(posed, actions) == reference.cost(grid, actions)
    assert posed.budget == grid.budget


def test_a_scenarios_own_problem_comes_back(scenario):
    again = scenario_of(scenario.problem).problem
    for name in ("tails", "heads", "costs", "weights", "demands"):
        assert getattr(again, name) == pytest.approx(getattr(scenario.problem, name))


def test_a_road_keeps_actions_of_its_own_in_a_saved_file(tmp_path):
    grid = paper_grid(3)
    costs, weights = grid.costs.copy(), grid.weights.copy()
    costs[5, 1], weights[6, 1], costs[7, 2], weights[7, 2] = 3, np.inf, np.inf, np.inf
    odd = replace(grid, costs=costs, weights=weights)
    spdm_core.write_scenario(scenario_of(odd), tmp_path / "odd.spdm")
    for path in (tmp_path / "odd.spdm", ROOT / "tests/fixtures/v2/own_shares.spdm"):
        posed = spdm_core.read_scenario(path).problem
        assert posed.costs[5:8, :2] == pytest.approx(costs[5:8, :2])
        assert posed.weights[[5, 7], :2] == pytest.approx(weights[[5, 7], :2])
        assert posed.weights[6, 1] == pytest.approx(weights[6, 0])


def test_a_problem_that_a_scenario_cannot_describe_is_refused():
    grid = paper_grid(3)
    weights = grid.weights.copy()
    weights[5, 1] /= 2
    with pytest.raises(InputError, match=r"roads\[5\] has actions.*unequally.*spdm solve"):
        scenario_of(
            replace(grid, edge_roads=np.arange(24) % 12, costs=grid.costs[:12], weights=weights)
        )
    with pytest.raises(InputError, match=r"roads\[0\] is one repair for several stretches"):
        scenario_of(replace(grid, edge_roads=np.arange(24) // 2, costs=grid.costs[:12]))


@needs_shared
@pytest.mark.parametrize(
    "name", ["grid05-b04", "monaco", "disasters/quelimane-b10", "steiner/C01-10-10"]
)
def test_reference_problems_open(name):
    problem = spdm_core.read_problem(BENCHMARKS / f"{name}.json.gz")
    posed = scenario_of(problem).problem
    for share in (0, 1):
        ours, theirs = (
            spdm_core.evaluate(each, share * (each.action_counts - 1)) for each in (posed, problem)
        )
        assert (ours.objective, ours.spent) == pytest.approx((theirs.objective, theirs.spent))


def test_cropping_keeps_the_damage_trips_and_edits_inside(scenario):
    network = scenario.network
    inside = network.midpoints[:, 1] > -10
    first, last = np.intersect1d(np.flatnonzero(inside), scenario.damaged)[[0, -1]].tolist()
    whole = replace(
        scenario,
        edits={0: 4, first: 3},
        forced={last: 1},
        catalogue=replace(scenario.catalogue, overrides={last: 77.0}),
        trips=spdm_core.Trips(
            origins=[0, 12, 24, 20, 15],
            destinations=[24, 20, 3, -1, 13],
            people=[1, 2, 3, 4, 5],
            facilities=[1, 22],
        ),
    )
    part = cropped(whole, inside)
    assert part.costs.tolist() == whole.costs[inside].tolist()
    assert np.array_equal(part.current_damage.harm, whole.current_damage.harm[inside])
    assert part.costs[next(iter(part.forced)), 2] == 77
    assert (part.trips.people.tolist(), part.trips.destinations[1]) == ([2, 4, 5], -1)
    for name, nodes in (("origins", [12, 20, 15]), ("facilities", [22])):
        assert np.array_equal(part.network.nodes[getattr(part.trips, name)], network.nodes[nodes])
    assert (
        "Left out 2 trips with an end off these roads, and 1 facility" in part.trips.notes[-1].text
    )
    assert part.network.columns.keys() == network.columns.keys()
