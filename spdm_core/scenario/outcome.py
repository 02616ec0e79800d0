"""A scenario's result, with the frames that replay how it was reached."""

import functools
from dataclasses import dataclass, replace

from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.result import Result
from spdm_core.scenario.protection import Valuation
from spdm_core.scenario.replay import PackedFrame
from spdm_core.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    result: Result
    frames: tuple[PackedFrame, ...] = ()


def as_seen_in(outcome: Outcome, current: Scenario) -> Outcome:
    """Give a plan of protection the `current` values and hazard on show. Neither outdates it."""
    own, wanted = outcome.scenario.protection, current.protection
    if own is None or wanted is None:
        return outcome
    name, names = wanted.names[wanted.shown], own.names
    shown = names.index(name) if name in names else own.shown
    is_same_money = outcome.scenario.catalogue.currency == current.catalogue.currency
    valuation = wanted.valuation if is_same_money else own.valuation
    is_same = (shown, valuation) == (own.shown, own.valuation)
    return outcome if is_same else seen(outcome, shown, valuation)


@functools.lru_cache(maxsize=8)
def seen(outcome: Outcome, shown: int, valuation: Valuation) -> Outcome:
    scenario = outcome.scenario
    assert scenario.protection
    protection = replace(scenario.protection, shown=shown, valuation=valuation)
    return replace(outcome, scenario=replace(scenario, protection=protection))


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
