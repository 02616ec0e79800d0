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
        return (
            outcome
            if is_alike
            else remembered(outcome, looks, lambda: replace(outcome, scenario=current))
        )
    scenario = scenario_as_seen_in(outcome.scenario, current)
    return outcome if scenario is outcome.scenario else _with_scenario(outcome, scenario)


def _looks(scenario: Scenario) -> Hashable:
    catalogue, protection = scenario.catalogue, scenario.protection
    parts = map(id, (scenario.network, scenario.damage, scenario.trips, scenario.districts))
    words = scenario.name, scenario.aim, catalogue.action_names, catalogue.currency
    return *parts, *words, id(scenario.built.progress), protection and protection.valuation


def scenario_as_seen_in(scenario: Scenario, current: Scenario) -> Scenario:
    """Like `with_view_settings`, for a scenario."""
    own, wanted = scenario.protection, current.protection
    if own is None or wanted is None:
        return scenario
    name, names = wanted.names[wanted.shown], own.names
    shown = names.index(name) if name in names else own.shown
    is_same_money = scenario.catalogue.currency == current.catalogue.currency
    valuation = wanted.valuation if is_same_money else own.valuation
    is_same = (shown, valuation) == (own.shown, own.valuation)
    return scenario if is_same else _with_view(scenario, shown, valuation)


def seen(outcome: Outcome, shown: int, valuation: Valuation) -> Outcome:
    """Return the outcome with another hazard on show, and another valuation."""
    return _with_scenario(outcome, _with_view(outcome.scenario, shown, valuation))


# Caches go by identity, so the same view must give the same object each time.
@cached_on_first_argument(maxsize=16)
def _with_view(scenario: Scenario, shown: int, valuation: Valuation) -> Scenario:
    assert scenario.protection
    protection = replace(scenario.protection, shown=shown, valuation=valuation)
    return replace(scenario, protection=protection)


@cached_on_first_argument(maxsize=16)
def _with_scenario(outcome: Outcome, scenario: Scenario) -> Outcome:
    return replace(outcome, scenario=scenario)


@cached_on_first_argument(maxsize=1)
def _picked_result(scenario: Scenario) -> Result:
    actions = np.zeros_like(scenario.problem.action_counts)
    actions[list(scenario.picked)] = list(scenario.picked.values())
    return own_plan(scenario, actions).result


def picked_plan(scenario: Scenario) -> Outcome:
    """Return the outcome of the plan that is `picked` in `scenario`."""
    return Outcome(scenario, _picked_result(scenario))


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
