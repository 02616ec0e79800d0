"""One plan for damage that is not known exactly, tried on draws that it has never seen."""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from spdm_core import limits
from spdm_core.analysis.metrics.impact import in_words, real_problem
from spdm_core.analysis.studies.comparisons import REPLAN_WORK
from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import Navigator
from spdm_core.problem.problem import Problem, trip_time_cap
from spdm_core.problem.result import Result
from spdm_core.scenario.model.damage import Damage, balanced_draws, drawn_damage
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import solve

DOUBT = 0.3
FRESH_DRAWS = 100
PLAN_NAMES = "For the damage as reported", "For all the draws"


@dataclass(frozen=True, eq=False)
class FreshTrial:
    """How the plan for the reported damage, and the one for the draws, fare on fresh draws.

    Attributes:
        objectives, cut_off: (3, draws), for those two plans and for no repair.
    """

    scenario: Scenario
    plans: tuple[Result, Result]
    objectives: Floats
    cut_off: Floats

    @property
    def scores(self) -> Floats:
        """(3, draws) The mean of a row is 0 for no repair, and 100 for travel as it used to be."""
        problem, unrepaired = self.scenario.problem, self.objectives[-1].mean()
        intact = problem.demands @ np.minimum(self.scenario.intact_seconds, trip_time_cap(problem))
        return np.asarray(100 * (unrepaired - self.objectives) / (unrepaired - intact or 1))

    @property
    def gain(self) -> tuple[float, float]:
        """How much more the plan for the draws scores, and half the 95% interval of that."""
        gains = self.scores[1] - self.scores[0]
        error = gains.std(ddof=1) / math.sqrt(len(gains))
        return float(gains.mean()), float(stdtrit(len(gains) - 1, 0.975) * error)

    def verdict(self) -> str:
        if np.array_equal(self.plans[0].actions, self.plans[1].actions):
            return "The plan for the reported damage is also the best found for the draws."
        (gain, margin), count = self.gain, self.objectives.shape[1]
        opening = f"On {count} fresh draws, the plan for all the draws"
        figure = f"{abs(gain):.2f} ± {margin:.2f} points"
        if abs(gain) <= margin:
            return f"{opening} is not clearly better or worse: they differ by {figure}."
        if gain < 0:
            return f"{opening} scores {figure} less. Keep the usual plan, or try more draws."
        fewer = self.cut_off[0].mean() - self.cut_off[1].mean()
        also = f", and leaves {in_words(self.scenario.trips, fewer)} fewer cut off on average"
        return f"{opening} scores {figure} more{also if fewer >= 1 else ''}."

    def table(self) -> pd.DataFrame:
        """One column a plan."""
        scores, cut_off = self.scores[:2], self.cut_off[:2]
        rows = {
            "Mean score": [f"{score:z.1f}" for score in scores.mean(axis=1)],
            "Cut off, on average": [f"{count:,.0f}" for count in cut_off.mean(axis=1)],
            "Cut off, at worst": [f"{count:,.0f}" for count in cut_off.max(axis=1)],
            "Roads repaired": [f"{np.count_nonzero(plan.actions):,}" for plan in self.plans],
        }
        return pd.DataFrame(
            [(name, *cells) for name, cells in rows.items()], columns=["Fresh draws", *PLAN_NAMES]
        )


def problem_under_doubt(scenario: Scenario, draws: int, doubt: float = DOUBT) -> Problem:
    """Return the problem whose objective is the mean over draws of the damage.

    The repairs on offer, and their costs, are those for the damage as reported.
    """
    check_doubtable(scenario)
    limits.check(draws, limits.DRAWS, "draws", "Ask for fewer.")
    damages = balanced_draws(scenario.network, scenario.current_damage, doubt=doubt, count=draws)
    events = ((f"draw {n}", 1 / draws, damage) for n, damage in enumerate(damages, start=1))
    return scenario.with_events(scenario.problem, events)


def fresh_trial(
    scenario: Scenario,
    plans: tuple[Result, Result],
    doubt: float = DOUBT,
    cancel: threading.Event | None = None,
) -> FreshTrial | None:
    """Try the plan for the reported damage, and the one for the draws. None if cancelled."""
    problem, trips = real_problem(scenario), scenario.trips
    navigator, cap = Navigator(problem), trip_time_cap(scenario.problem)
    tried: Sequence[Ints] = *(plan.actions for plan in plans), 0 * problem.action_counts
    objectives, cut_off = np.zeros((2, len(tried), FRESH_DRAWS))
    for draw, damage in enumerate(_draws(scenario, range(1, FRESH_DRAWS + 1), doubt)):
        if cancel and cancel.is_set():
            return None
        event = scenario.event_of(problem, "", 1, damage)
        for row, actions in enumerate(tried):
            times = navigator.route(actions, event=event)[0]
            objectives[row, draw] = problem.demands @ np.minimum(times, cap)
            cut_off[row, draw] = trips.head_counts[np.isinf(times)].sum()
    return FreshTrial(scenario, plans, objectives, cut_off)


def plans_under_doubt(
    scenario: Scenario, draws: int, doubt: float, cancel: threading.Event
) -> Iterator[Result | FreshTrial]:
    """Yield the plan for the reported damage, the plan for the draws, and then their trial."""
    doubted = problem_under_doubt(scenario, draws, doubt)
    reported = solve(scenario.shown_problem, work_limit=REPLAN_WORK, cancel=cancel)
    yield reported
    hedged = solve(doubted, work_limit=REPLAN_WORK, warm_start=reported.actions, cancel=cancel)
    yield hedged
    if trial := fresh_trial(scenario, (reported, hedged), doubt, cancel):
        yield trial


def drawn(scenario: Scenario, draw: int, doubt: float = DOUBT) -> Scenario:
    """Return the scenario as if one draw were known to be the damage, with the same money.

    Bars stay. A forced repair does not, since its road may be intact or dearer in a draw.
    """
    (damage,) = _draws(scenario, [draw], doubt)
    barred = {road: 0 for road, action in scenario.forced.items() if action == 0}
    return replace(scenario, damage=damage, edits={}, budget=scenario.whole_budget, forced=barred)


def check_doubtable(scenario: Scenario) -> None:
    if scenario.protection:
        raise InputError(
            "Draws of the damage are for repairs after one disaster. A plan of protection already "
            "serves many hazards."
        )


def _draws(scenario: Scenario, seeds: Iterable[int], doubt: float) -> Iterator[Damage]:
    check_doubtable(scenario)
    for seed in seeds:
        yield drawn_damage(scenario.network, scenario.current_damage, doubt=doubt, seed=seed)
