"""Keeping to a plan that has been announced, unless a change is worth the disruption.

To give up an announced work is charged a fee, in travel time. To the solver that is one more trip,
whose only edge belongs to the work's road and takes no time once the work is done.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen, evaluate
from spdm_core.problem.problem import BUDGET_SLACK, Problem, trip_time_cap
from spdm_core.problem.result import Result
from spdm_core.runtime.clock import Clock
from spdm_core.solver.depots import is_in_reach, with_stage
from spdm_core.solver.floor.cover import Cover

# Giving up works worth a tenth of the money must add a hundredth to the plan's gain.
FEE_SHARE = 0.1
# No change at all is worth less than this share of the plan's gain.
LEAST_GAIN = 0.001
_WORK = 200


def steadied(
    problem: Problem, result: Result, solve: Callable[..., Result], clock: Clock
) -> Result:
    """Return the best mixture of `result` and the announced plan. The result's bound holds."""
    best, announced = result.actions, np.zeros_like(result.actions)
    wanted, has_news = (
        {**problem.announced, **problem.forced},
        problem.announced_for != problem.budget,
    )
    announced[list(wanted)] = list(wanted.values())
    announced = _still_useful(problem, announced, best) if has_news else announced
    if (best == announced).all():
        return result
    gain = max(0, evaluate(problem).objective - result.objective)
    prices = chosen(problem.costs, announced)[:, None]
    fees = FEE_SHARE * gain / (result.spent or 1) * prices * (problem.costs < prices)

    def is_possible(actions: Ints) -> bool:
        is_affordable = chosen(problem.costs, actions).sum() <= problem.budget * (1 + BUDGET_SLACK)
        return bool(is_affordable) and is_in_reach(problem, actions)

    def rank(actions: Ints) -> tuple[float, float]:
        fee = chosen(fees, actions).sum() + LEAST_GAIN * gain * (actions != announced).any()
        level = Cover(problem).level(actions) if problem.floor else 0
        return -level, evaluate(problem, actions).objective + fee

    plans = [announced, best] if has_news or not is_possible(announced) else [announced]
    if plans[1:] and not clock.stop_reason:
        agreed = {int(road): int(best[road]) for road in np.flatnonzero(best == announced)}
        mixed = replace(_with_fees(problem, fees * (best != announced)[:, None]), forced=agreed)
        seconds = clock.remaining + 1e-3 if clock.limit < np.inf else None
        limits = {
            "work_limit": min(_WORK, result.work or _WORK),
            "time_limit": seconds,
            "cancel": clock.cancel,
        }
        plans.append(solve(mixed, warm_start=announced, **limits).actions)
    plan = min(filter(is_possible, plans), key=rank, default=best)
    steady = with_stage(problem, result, "steady", plan, clock)
    is_done = result.stop_reason in ("optimal", "gap")
    return steady if is_done else replace(steady, stop_reason=result.stop_reason)


def _still_useful(problem: Problem, plan: Ints, best: Ints) -> Ints:
    """Leave out the works that no trip takes now, and that the best plan does without."""
    is_needed = group_sums(problem.edge_roads, evaluate(problem, plan).edge_flows, len(plan)) > 0
    fewer = plan * (is_needed | (best > 0))
    return fewer if is_in_reach(problem, fewer) else plan


def _with_fees(problem: Problem, fees: Floats) -> Problem:
    """Add the trips whose times are the `fees`, which has the shape of the costs."""
    roads = np.flatnonzero(fees.any(axis=1))
    starts, ends = len(problem.nodes) + np.arange(len(roads)), problem.destinations[0] + 0 * roads
    wait = min(1.0, trip_time_cap(problem) / 2) or 1.0
    counted = sum(event.weight for event in problem.events) or 1
    more = {
        "nodes": problem.nodes[ends],
        "tails": starts,
        "heads": ends,
        "edge_roads": roads,
        "weights": wait * (fees[roads] > 0),
        "origins": starts,
        "destinations": ends,
        "demands": fees[roads].max(axis=1, initial=0) / wait / counted,
    }
    if problem.capacities is not None:
        more["capacities"] = np.full_like(more["weights"], np.inf)
        more |= dict.fromkeys(("alphas", "betas"), np.zeros(len(roads)))
    longer: dict[str, Any] = {
        name: np.concatenate([getattr(problem, name), own]) for name, own in more.items()
    }
    if floor := problem.floor:
        districts, people = (
            np.append(floor.districts, -1 + 0 * roads),
            np.pad(floor.people, (0, len(roads))),
        )
        longer["floor"] = replace(floor, districts=districts, people=people)
    return replace(problem, **longer, announced={}, depots=problem.depots[:0])
