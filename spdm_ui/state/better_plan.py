"""Keeping the plan on screen when a new run of the same scenario finds a worse one."""

from dataclasses import replace

from spdm_core.problem.result import OPTIMAL_GAP, Result, Stage, relative_gap
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.solver.floor.cover import Cover

KEPT = "kept"


def keeping_better(new: Outcome, shown: Outcome | None) -> Outcome:
    """Return `new`; or, if `shown` plans the same scenario better, that plan after `new`'s run.

    The kept plan is then the last stage, named KEPT, so a saved file tells which run made what.
    """
    if shown is None or shown.scenario.fingerprint != new.scenario.fingerprint:
        return new
    earlier, run = shown.result, new.result
    # A plan that was picked by hand may be over budget.
    is_affordable = earlier.spent <= new.scenario.money * (1 + OPTIMAL_GAP)
    if not is_affordable or relative_gap(run.objective, earlier.objective) <= OPTIMAL_GAP:
        return new
    if new.scenario.floor:
        cover = Cover(new.scenario.problem)
        if cover.level(earlier.actions) < cover.level(run.actions):
            return new
    kept = Stage(
        name=KEPT,
        actions=earlier.actions,
        objective=earlier.objective,
        spent=earlier.spent,
        seconds=run.seconds,
    )
    bounds = [bound for bound in (earlier.lower_bound, run.lower_bound) if bound is not None]
    result = replace(
        earlier,
        lower_bound=min(max(bounds), earlier.objective) if bounds else None,
        stop_reason=run.stop_reason,
        em_shortened=run.em_shortened,
        history=run.history,
        stages=(*run.stages, kept),
    )
    return replace(new, result=result)


def is_kept(result: Result) -> bool:
    """Whether the result's plan is an earlier one, which its own run did not match."""
    return bool(result.stages) and result.stages[-1].name == KEPT
