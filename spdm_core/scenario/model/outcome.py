"""A scenario's result, with the frames that replay how it was reached."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import check_result, evaluate
from spdm_core.problem.result import Result
from spdm_core.runtime.caching import cached_on_first_argument, remembered
from spdm_core.scenario.model.frames import PackedFrame
from spdm_core.scenario.model.protection import Valuation
from spdm_core.scenario.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    result: Result
    frames: tuple[PackedFrame, ...] = ()

    def answers(self, scenario: Scenario) -> bool:
        """Whether it is a plan for the very problem that `scenario` poses."""
        return self.scenario.fingerprint == scenario.fingerprint


def with_view_settings(outcome: Outcome, current: Scenario) -> Outcome:
    """Show a plan with the names, the valuation and the hazard that `current` shows.

    None of those affects which plan is best, so the plan is not out of date.
    """
    if outcome.answers(current):
        is_alike = _looks(outcome.scenario) == (looks := _looks(current))
        if is_alike:
            return outcome
        return remembered(outcome, looks, lambda: replace(outcome, scenario=current))
    own, wanted = outcome.scenario.protection, current.protection
    if own is None or wanted is None:
        return outcome
    name, names = wanted.names[wanted.shown], own.names
    shown = names.index(name) if name in names else own.shown
    is_same_money = outcome.scenario.catalogue.currency == current.catalogue.currency
    valuation = wanted.valuation if is_same_money else own.valuation
    is_same = (shown, valuation) == (own.shown, own.valuation)
    return outcome if is_same else seen(outcome, shown, valuation)


def _looks(scenario: Scenario) -> Hashable:
    catalogue, protection = scenario.catalogue, scenario.protection
    parts = map(id, (scenario.network, scenario.damage, scenario.trips, scenario.districts))
    words = scenario.name, scenario.aim, catalogue.action_names, catalogue.currency
    return *parts, *words, id(scenario.built.progress), protection and protection.valuation


# Caches go by identity, so the same view must give the same object each time.
@cached_on_first_argument(maxsize=16)
def seen(outcome: Outcome, shown: int, valuation: Valuation) -> Outcome:
    """Return the outcome with another hazard on show, and another valuation."""
    assert outcome.scenario.protection
    protection = replace(outcome.scenario.protection, shown=shown, valuation=valuation)
    return replace(outcome, scenario=replace(outcome.scenario, protection=protection))


@cached_on_first_argument(maxsize=1)
def picked_plan(scenario: Scenario) -> Outcome:
    """Return the outcome of the plan that is `picked` in `scenario`."""
    actions = np.zeros_like(scenario.problem.action_counts)
    actions[list(scenario.picked)] = list(scenario.picked.values())
    return own_plan(scenario, actions)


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


def outcome_of(scenario: Scenario, result: Result) -> Outcome:
    """Pair a scenario with its result, at the budget that the result was planned for."""
    check_result(scenario.problem, result)
    if result.budget is not None and result.budget != scenario.money:
        scenario = scenario.with_budget(result.budget)
    return Outcome(scenario, result)
