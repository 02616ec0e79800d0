"""What the parts of a plan of protection do, over all its hazards."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spdm_core.analysis.appraisal import Losses, losses_under
from spdm_core.analysis.reliance import Reliance, reliance_of
from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import Navigator, evaluate
from spdm_core.problem.problem import in_event, trip_time_cap
from spdm_core.scenario.outcome import Outcome


class Stage(NamedTuple):
    """Some roads, the losses before and after they are protected, and the objective after."""

    roads: Ints
    before: Losses
    after: Losses
    objective: float


def expected_reliance(outcome: Outcome) -> Reliance:
    """Gains and traffic are a year's. The forest is that of the hazard where most is gained."""
    whole, actions, found = outcome.scenario.problem, outcome.result.actions, []
    for event in whole.events:
        problem = replace(in_event(whole, event), demands=event.weight * whole.demands)
        navigator, cap = Navigator(problem), trip_time_cap(problem)
        before, (after, routes) = navigator.route(0 * actions)[0], navigator.route(actions)
        saved = problem.demands * (np.minimum(before, cap) - np.minimum(after, cap))
        found.append(reliance_of(problem, actions, routes, saved, problem.demands))
    _, gains, traffic = (np.sum(each, axis=0) for each in zip(*found, strict=True))
    return Reliance(max(found, key=lambda each: each.gains.sum()).parents, gains, traffic)


def stages_of(outcome: Outcome, groups: list[Ints]) -> Iterator[Stage]:
    """Protect the groups in turn. One that helps nobody yet joins the next."""
    scenario, actions = outcome.scenario, outcome.result.actions
    done, waiting = 0 * actions, []
    losses, objective = losses_under(scenario, done), evaluate(scenario.problem).objective
    for roads in groups:
        waiting.append(roads)
        done[roads] = actions[roads]
        reached = evaluate(scenario.problem, done).objective
        if reached < objective * (1 - 1e-12) or roads is groups[-1]:
            stage = Stage(np.concatenate(waiting), losses, losses_under(scenario, done), reached)
            yield stage
            waiting, losses, objective = [], stage.after, reached
