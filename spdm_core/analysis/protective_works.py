"""What the parts of a plan of protection do, over all its hazards."""

import functools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spdm_core.analysis.appraisal import Losses, losses_under
from spdm_core.analysis.reliance import Reliance, reliance_of
from spdm_core.arrays import Ints
from spdm_core.problem.evaluation import Navigator, chosen, evaluate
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
    """Protect the groups in a good order. One that helps nobody yet joins the next."""
    scenario = outcome.scenario

    def plan(done: Iterable[int]) -> Ints:
        roads = np.concatenate([np.zeros(0, np.int64), *(groups[group] for group in done)])
        return outcome.result.actions * np.isin(range(len(outcome.result.actions)), roads)

    @functools.cache
    def objective(done: frozenset[int]) -> float:
        return evaluate(scenario.problem, plan(done)).objective

    prices = chosen(scenario.problem.costs, outcome.result.actions)
    order = _improved([prices[roads].sum() for roads in groups], objective)
    first, losses = 0, losses_under(scenario, plan([]))
    for end in range(1, len(order) + 1):
        before, after = (objective(frozenset(order[:count])) for count in (first, end))
        if after < before * (1 - 1e-12) or end == len(order):
            roads = np.concatenate([groups[group] for group in order[first:end]])
            stage = Stage(roads, losses, losses_under(scenario, plan(order[:end])), after)
            yield stage
            first, losses = end, stage.after


def _improved(costs: list[float], objective: Callable[[frozenset[int]], float]) -> list[int]:
    """Move each group forward, for as long as it gains more for its cost than the one before."""
    order = list(range(len(costs)))
    for last in range(1, len(order)):
        for place in range(last, 0, -1):
            done, (earlier, later) = frozenset(order[: place - 1]), order[place - 1 : place + 1]
            gains = [objective(done) - objective(done | {group}) for group in (earlier, later)]
            if gains[1] * costs[earlier] <= gains[0] * costs[later]:
                break
            order[place - 1 : place + 1] = later, earlier
    return order
