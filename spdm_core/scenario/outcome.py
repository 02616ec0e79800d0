"""A scenario's result, with the frames that replay how it was reached."""

from dataclasses import dataclass

from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.result import Result
from spdm_core.scenario.replay import PackedFrame
from spdm_core.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    result: Result
    frames: tuple[PackedFrame, ...] = ()


def own_plan(scenario: Scenario, actions: Ints) -> Outcome:
    """Score a plan that someone picked, which may be over budget."""
    scored = evaluate(scenario.problem, actions)
    result = Result(
        method="own",
        actions=actions,
        objective=scored.objective,
        spent=scored.spent,
        lower_bound=None,
        seconds=0.0,
        stop_reason="finished",
        budget=scenario.money,
    )
    return Outcome(scenario, result)
