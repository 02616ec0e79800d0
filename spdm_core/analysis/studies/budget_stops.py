"""The plans that a budget slider stops at: a dozen budgets around the plan's own."""

import threading
from collections.abc import Callable, Iterator

from spdm_core.analysis.studies.comparisons import replan
from spdm_core.problem.evaluation import evaluate
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.depots import least_plan
from spdm_core.solver.nearby import nearby_plans

# Each is a percentage of the plan's own budget.
PERCENTS = (25, 50, 70, 80, 90, 100, 110, 120, 135, 150, 200, 300)
OWN, MOST_ASKED = 100, 120
# Someone waits for all of them, however large the town.
_MOST_SECONDS = 1.5
Stops = dict[int, Outcome]


@cached_on_first_argument()
def budgets_around(scenario: Scenario) -> dict[int, float]:
    """Return the budget at each percentage, but for those that cannot pay for what is forced."""
    committed = evaluate(scenario.problem, least_plan(scenario.problem)).spent
    budgets = {percent: scenario.money * percent / 100 for percent in PERCENTS}
    return {at: own for at, own in budgets.items() if at == OWN or own > committed}


def budget_stops(
    outcome: Outcome,
    cancel: threading.Event | None = None,
    wanted: Callable[[], int] = lambda: MOST_ASKED,
    say: Callable[[str], object] = lambda status: None,
    known: Stops | None = None,
) -> Iterator[tuple[int, Outcome]]:
    """Yield a plan for each percentage that is not `known`, always the nearest to the `wanted`.

    Each starts from the plan of the nearest smaller budget so far, which it then cannot fall
    below, or else from the smallest. Its budget is in its result. All keep the outcome's own
    scenario, so that what is known about that is not worked out again.
    """
    scenario, budgets = outcome.scenario, budgets_around(outcome.scenario)
    solved, largest = {OWN: outcome, **(known or {})}, max(budgets.values())
    nearby = nearby_plans(scenario.problem, outcome.result.actions, largest, Clock(cancel=cancel))
    while left := budgets.keys() - solved.keys():
        say(f"Planning for other budgets: {len(solved)} of {len(budgets) - 1}")
        percent = min(left, key=lambda at: abs(at - wanted()))
        start = solved[max((at for at in solved if at < percent), default=min(solved))]
        budget, earlier = budgets[percent], start.result.actions
        if nearby:
            result = nearby.plan(budget, earlier)
        else:
            result = replan(scenario.with_budget(budget), cancel, earlier, _MOST_SECONDS)
        solved[percent] = Outcome(scenario, result)
        if cancel and cancel.is_set():
            return
        yield percent, solved[percent]
