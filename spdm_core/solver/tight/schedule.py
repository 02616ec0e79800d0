"""A run of tight EM: its stages, its frames, and the one rounding at its end."""

import math

import numpy as np

from spdm_core.solver.em.reporting import Reporter, relaxed_weights
from spdm_core.solver.em.settings import PAPER_PENALTY_WEIGHT, TIGHT_ITERATIONS, EMSettings
from spdm_core.solver.refine.refinement import refining_meanwhile
from spdm_core.solver.rounding import rounded
from spdm_core.solver.run import Run
from spdm_core.solver.tight.model import TightEM

# The share of the iterations that solve the relaxation, before the penalty decides.
_PLAIN_SHARE = 0.4
# The penalty's growth sums to this, at first and at last. In between it is geometric.
_RHO = 0.03, 5.0


def tight_em(run: Run, settings: EMSettings) -> str:
    """Run the EM, and offer `run` its plan. Returns why it stopped."""
    contracted, allowance = run.contract(), run.allowance
    if not contracted.has_choices:
        return "finished"
    reporter = Reporter(run, float(relaxed_weights(contracted.whole).max()))
    with refining_meanwhile(run) as (keep_pace, halt):
        em = TightEM(contracted, run.seed, run.earlier, halt)
        full = settings.iterations or TIGHT_ITERATIONS
        for iteration, total in allowance.iterations(full, polished=run.polishes):
            prepare(em, settings, iteration, total)
            em.e_step()
            em.m_step()
            keep_pace(em.effort)
            reporter.iteration(
                em.marginals(reporter.rows),
                cost=em.tally.time,
                price=em.price,
                penalty=float(em.rho.max()),
                lower_bound=run.certified_bound,
                free_energy=em.free_energy,
                stage=em.stage,
            )
    run.offer(rounded(contracted, em.bought))
    return allowance.stop_reason if allowance.shortened else "finished"


def prepare(em: TightEM, settings: EMSettings, iteration: int, total: int) -> None:
    """Begin a stage if one is due. Stages begin short, while the pledges have far to go."""
    full, start = settings.iterations or TIGHT_ITERATIONS, settings.penalty_start
    plain = round(_PLAIN_SHARE * total) if start is None else start * total // full
    stage = math.isqrt(4 * iteration)
    if stage == math.isqrt(4 * (iteration - 1)) and iteration != plain + 1:
        return
    growth = 0.0
    if iteration > plain:
        end = min(total, (stage + 1) ** 2 / 4)
        first, last = np.interp([iteration - 1, end], [plain, total], np.log(_RHO))
        growth = math.exp(last) - math.exp(first) * (iteration > plain + 1)
    em.begin_stage(growth * settings.penalty_weight / PAPER_PENALTY_WEIGHT)
