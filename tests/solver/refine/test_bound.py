"""The bound as the prover computes it, before it is clipped to the best plan."""

import numpy as np
import pytest

from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.refine.beaten_paths import BeatenPaths
from spdm_core.solver.refine.relaxation import Relaxation
from spdm_core.solver.refine.shares import Branch
from tests.support import reference

SEEDS = [seed for seed in range(120) if ReducedProblem(reference.awkward_problem(seed)).has_choices]


@pytest.mark.parametrize("seed", SEEDS)
def test_no_round_exceeds_the_optimum_on_any_branch(seed):
    problem = reference.awkward_problem(seed)
    reduced = ReducedProblem(problem)
    relaxation = Relaxation(reduced, BeatenPaths(reduced), np.zeros(1, np.int64))
    values = [relaxation.step(2 * 0.95**index, everywhere=True) for index in range(80)]
    assert max(values) <= reference.optimum(problem) * (1 + 1e-9) + 1e-9

    road = reduced.repairable[0]
    lowest, highest = np.zeros_like(reduced.counts), reduced.counts - 1
    lowest[road] = highest[road] = 1
    relaxation.resume(relaxation.point, Branch(lowest, highest))
    values = [relaxation.step(0.3, everywhere=True) for _ in range(40)]
    assert (
        max(values)
        <= reference.optimum(problem, {road: reduced.actions[road, 1]}) * (1 + 1e-9) + 1e-9
    )
