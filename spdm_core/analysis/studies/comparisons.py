"""Many solves of one scenario: over budgets or methods.

Each study yields as it goes, and ends early once `cancel` is set.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.errors import TooLargeError
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import BUDGET_SLACK
from spdm_core.problem.progress import Progress
from spdm_core.problem.result import Result
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.depots import is_in_reach, least_plan
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.solving import solve

COMPARED_METHODS = ("greedy", "em", "tight-em", "auto", "mip")
REPLAN_WORK = 200
# EM's iterations and all the work from an earlier plan. Nobody watches, and the search does more.
_FROM_A_PLAN = 25, 60
CURVE_POINTS = 10


@dataclass(frozen=True, eq=False)
class BudgetPoint:
    budget: float
    result: Result


@dataclass(frozen=True, eq=False)
class Trial:
    """One method's result, or why it has none, and its best objective over time."""

    method: str
    result: Result | None
    steps: tuple[Progress, ...] = ()
    refusal: str = ""


def replan(
    scenario: Scenario,
    cancel: threading.Event | None,
    earlier: ArrayLike | None,
    seconds: float | None = None,
) -> Result:
    """Plan for a count of work, so that a study can be repeated unless the `seconds` run out."""
    iterations, work = (None, REPLAN_WORK) if earlier is None else _FROM_A_PLAN
    problem, em = scenario.problem, EMSettings(iterations=iterations)
    return solve(
        problem, time_limit=seconds, work_limit=work, em=em, warm_start=earlier, cancel=cancel
    )


def what_if(
    outcome: Outcome, forced: dict[int, int], cancel: threading.Event | None = None
) -> Outcome:
    """Show what comes of forcing or barring other roads, and of nothing else.

    The plan is made again around them. That would also undo a plan that was chosen on other
    grounds, or improve one that was cut short, so such a plan keeps its other works.
    """
    scenario, own = replace(outcome.scenario, forced=forced), outcome.result
    is_stricter = outcome.scenario.forced.items() <= forced.items()
    if own.method != "own":
        again = replan(scenario, cancel, own.actions)
        if again.objective >= own.objective or not is_stricter:
            return Outcome(scenario, again)
    actions, problem = own.actions.copy(), scenario.problem
    actions[list(forced)] = list(forced.values())
    held = own_plan(scenario, actions)
    is_affordable = held.result.spent <= problem.budget * (1 + BUDGET_SLACK)
    if is_stricter and is_affordable and is_in_reach(problem, actions):
        return held
    # A road that was freed may be chosen, and so may any if the crews need a new way in.
    free = [*np.flatnonzero(actions), *outcome.scenario.forced]
    free += [] if is_in_reach(problem, actions) else [*scenario.damaged]
    barred = np.setdiff1d(np.flatnonzero(problem.action_counts > 1), free).tolist()
    fewer = solve(problem, barred=barred, work_limit=REPLAN_WORK, cancel=cancel)
    return own_plan(scenario, fewer.actions)


def curve_budgets(largest: float) -> list[float]:
    """Space budgets more closely near 0, where the curve bends most."""
    return [
        float(f"{largest * (step / (CURVE_POINTS - 1)) ** 1.6:.3g}") for step in range(CURVE_POINTS)
    ]


def with_own_point(points: Sequence[BudgetPoint], plan: Outcome | None) -> list[BudgetPoint]:
    """Put the user's plan on a curve, at the user's budget."""
    if plan is None:
        return list(points)
    own = BudgetPoint(plan.scenario.money, plan.result)
    others = (point for point in points if not math.isclose(point.budget, own.budget, rel_tol=0.01))
    return sorted([own, *others], key=lambda point: point.budget)


def budget_curve(
    scenario: Scenario, budgets: Sequence[float], cancel: threading.Event
) -> Iterator[BudgetPoint]:
    """Solve in rising order, each from the last plan, so that the objective never rises."""
    committed, earlier = evaluate(scenario.problem, least_plan(scenario.problem)).spent, None
    for budget in sorted({max(committed, float(budget)) for budget in budgets}):
        result = replan(scenario.with_budget(budget), cancel, earlier)
        if cancel.is_set():
            return
        earlier = result.actions
        yield BudgetPoint(budget, result)


def method_trials(
    scenario: Scenario, seconds_each: float, cancel: threading.Event
) -> Iterator[Trial]:
    for method in COMPARED_METHODS:
        steps: list[Progress] = []
        try:
            result = solve(
                scenario.problem,
                method=method,
                time_limit=seconds_each,
                on_progress=steps.append,
                cancel=cancel,
            )
        except TooLargeError as error:
            yield Trial(method, None, refusal=str(error))
            continue
        if cancel.is_set():
            return
        gains = np.flatnonzero(np.diff([step.objective for step in steps]) < 0) + 1
        yield Trial(method, result, (*(steps[index] for index in gains), steps[-1]))
