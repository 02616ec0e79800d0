"""The bound as the ascent computes it, before it is clipped to the best plan."""

from dataclasses import replace

import numpy as np
import pytest

from spdm_core import Problem
from spdm_core.solver.bound import commodities
from spdm_core.solver.bound import relaxation as relaxing
from spdm_core.solver.bound.relaxation import Branch, Relaxation
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.presolve import PresolvedProblem
from spdm_core.solver.pruning import first_price
from tests.support import reference

PROBLEMS = {
    name: problem
    for name, problem in reference.tiny_problems(floods=16, awkward=100).items()
    if PresolvedProblem(problem).has_choices
    and ContractedProblem(PresolvedProblem(problem)).has_choices
}


def started(problem):
    contracted = ContractedProblem(PresolvedProblem(problem))
    halt = np.zeros(1, np.int64)
    return contracted, Relaxation(contracted, contracted.best_routes, first_price(contracted), halt)


def highest_bound(relaxation, rounds):
    bounds = []
    for rate in np.geomspace(2, 0.02, rounds):
        relaxation.step(rate)
        bounds.append(relaxation.certify())
    return max(bounds)


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_round_exceeds_the_optimum_on_any_branch(name):
    problem = PROBLEMS[name]
    contracted, relaxation = started(problem)
    assert highest_bound(relaxation, 80) <= reference.optimum(problem) * (1 + 1e-9) + 1e-9

    road, (roads, actions) = contracted.repairable[0], contracted.choices()
    lowest, highest = np.zeros_like(contracted.counts), contracted.counts - 1
    lowest[road] = highest[road] = 1
    relaxation.resume(relaxation.point, Branch(lowest, highest))
    best = reference.optimum(problem, {roads[0]: actions[0, 1]})
    assert highest_bound(relaxation, 40) <= best * (1 + 1e-9) + 1e-9


@pytest.mark.parametrize("name", list(PROBLEMS)[:60:4])
def test_the_bound_holds_when_small_trips_are_not_charged(name, monkeypatch):
    monkeypatch.setattr(relaxing, "_ALWAYS_CHARGED", 1)
    monkeypatch.setattr(relaxing, "_UNCHARGED_SHARE", 0.3)
    _, relaxation = started(PROBLEMS[name])
    assert highest_bound(relaxation, 80) <= reference.optimum(PROBLEMS[name]) * (1 + 1e-9)


def closed_ring(size, origins, destinations, budget):
    nodes = np.arange(size)
    return Problem(
        nodes=np.zeros((size, 2)),
        tails=np.append(nodes, (nodes + 1) % size),
        heads=np.append((nodes + 1) % size, nodes),
        edge_roads=np.tile(nodes, 2),
        costs=[[0, 1]] * size,
        weights=[[np.inf, 0]] * (2 * size),
        origins=origins,
        destinations=destinations,
        demands=np.ones(len(origins)),
        budget=budget,
        cutoff_penalty=1.0,
    )


@pytest.mark.parametrize("from_a_depot", [False, True])
def test_each_direction_pays_in_full(from_a_depot):
    """On a closed ring, half of every road would connect everyone if directions shared its cost."""
    nodes = np.arange(9)
    problem = closed_ring(9, nodes[1:], 0 * nodes[1:], budget=5)
    if from_a_depot:
        problem = replace(problem, origins=problem.destinations, destinations=problem.origins)
    assert reference.optimum(problem) == 3
    assert highest_bound(started(problem)[1], 600) == pytest.approx(3, rel=0.03)


def has_paths_to_root(problem):
    presolved = PresolvedProblem(problem)
    if not (presolved.has_choices and (contracted := ContractedProblem(presolved)).has_choices):
        return False
    legs = commodities.commodities_of(contracted, contracted.guided_trips).legs
    return len(legs.origins) > len(contracted.trip_ids)


@pytest.mark.parametrize("seed", range(80))
def test_paths_to_the_root_never_lift_the_bound_past_the_optimum(seed, monkeypatch):
    """Two in five of the closed roads have a second stretch, somewhere else."""
    monkeypatch.setattr(commodities, "_SEPARABLE_SHARE", -1)
    problem = next(
        filter(has_paths_to_root, (reference.tiny_islands([seed, draw]) for draw in range(50)))
    )
    assert highest_bound(started(problem)[1], 150) <= reference.optimum(problem) * (1 + 1e-9)


def test_paths_to_the_root_close_the_gap_that_many_hubs_leave(monkeypatch):
    """On a closed ring, half of every road would serve all pairs if hubs shared its cost."""
    nodes = np.arange(8)
    problem = closed_ring(8, nodes, (nodes + 4) % 8, budget=4)
    with_root = highest_bound(started(problem)[1], 600)
    monkeypatch.setattr(commodities, "_SEPARABLE_SHARE", 1)
    assert highest_bound(started(problem)[1], 600) + 1 < with_root <= reference.optimum(problem)
