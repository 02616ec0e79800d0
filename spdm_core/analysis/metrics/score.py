"""The objective on a scale that nobody can take for a travel time, since it holds the penalty."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import trip_time_cap
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.scenario import Scenario

SCORE_MEANING = "A score of 0 is no repair, and 100 is travel as it was before the damage."


def score(scenario: Scenario, objective: Any) -> Any:
    """Return how much of what the damage added to the objective is taken off again, in percent."""
    unrepaired, intact = _ends(scenario)
    return 100 * (unrepaired - objective) / (unrepaired - intact or unrepaired or 1)


@cached_on_first_argument()
def _ends(scenario: Scenario) -> tuple[float, float]:
    problem, trips = scenario.problem, scenario.trips
    intact = np.minimum(scenario.intact_seconds, trip_time_cap(problem))
    counted = sum(event.weight for event in problem.events) if problem.events else 1
    return evaluate(problem).objective, counted * float(trips.people * trips.weights @ intact)


def average_minutes(scenario: Scenario, objective: Any) -> Any:
    """Express an objective as minutes a trip, where a trip with no route takes the cut-off time.

    With several hazards it is their mean, by their chances.
    """
    problem = scenario.problem
    chances = sum(event.weight for event in problem.events) or 1
    return objective / (scenario.network.time_unit * chances * (problem.demands.sum() or 1))


def penalty_start(curves: Mapping[str, Floats]) -> int | None:
    """Return the first iteration with an entropy penalty, if there was one."""
    active = np.flatnonzero(curves.get("penalty", np.zeros(0)))
    return int(active[0]) + 1 if active.size else None
