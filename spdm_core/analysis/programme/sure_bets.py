"""Which packages are still chosen when the aim, the costs and the people are varied."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.aims import AIMS, Aim, aim_of
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.arrays import Bools, Floats
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import Problem
from spdm_core.problem.result import Result
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import solve
from spdm_core.wording import counted, listed

Assumption = Literal["aim", "costs", "people"]
TRIALS = 6
SURE_NOTE = (
    "The plan was made again from scratch six times: for the two other aims, twice with costs "
    "varied, and twice with people varied. Each part of town gets between two thirds and one and a "
    "half times its costs or people, and once all costs also overrun by a quarter. A figure is the "
    "least share of the package, by cost, whose roads still get works. A sure bet always keeps two "
    "thirds. These ranges are assumptions."
)
_HEADINGS: dict[Assumption, str] = {"aim": "Other aims", "costs": "Costs", "people": "People"}
_NOUNS: dict[Assumption, str] = {
    "aim": "the aim",
    "costs": "the costs",
    "people": "who lives where",
}
_SURE_PERCENT = 67
_SPREAD, _OVERRUN = 1.5, 1.25
# The town is cut into this many parts each way, since errors that go by road would average out.
_PARTS = 4
_WORK = 300


class Trial(NamedTuple):
    """A plan made with one assumption changed. `aim` is set if that was the aim."""

    varied: Assumption
    result: Result
    aim: Aim | None = None


def trials_for(outcome: Outcome, cancel: threading.Event | None = None) -> Iterator[Trial]:
    """Yield TRIALS plans. None starts from the plan itself, which would flatter it."""
    for varied, problem, aim in _variations(outcome.scenario):
        result = solve(problem, work_limit=_WORK, cancel=cancel)
        if cancel and cancel.is_set():
            return
        yield Trial(varied, result, aim)


def _variations(scenario: Scenario) -> Iterator[tuple[Assumption, Problem, Aim | None]]:
    problem, network, random = scenario.problem, scenario.network, np.random.default_rng(0)
    for aim in AIMS:
        if aim != aim_of(scenario):
            yield "aim", aim.applied(scenario).problem, aim
    # The second of each pair mirrors the first, so every part is tried both high and low.
    exponents = _by_part(network.midpoints, random)
    for sign, overrun in ((1, 1.0), (-1, _OVERRUN)):
        factors = np.ones(len(problem.costs))
        factors[: len(exponents)] = overrun * _SPREAD ** (sign * exponents)
        # Forced works must stay affordable.
        factors[list(scenario.problem.forced)] = 1
        yield "costs", replace(problem, costs=problem.costs * factors[:, None]), None
    exponents = _by_part(network.flat(network.nodes[scenario.trips.origins]), random)
    for sign in (1, -1):
        demands = problem.demands * _SPREAD ** (sign * exponents)
        yield "people", replace(problem, demands=demands), None


def _by_part(points: Floats, random: np.random.Generator) -> Floats:
    """Return a number from −1 to 1 for each point, the same for all in one part of town."""
    ranks = points.argsort(axis=0, kind="stable").argsort(axis=0)
    columns, rows = _PARTS * ranks.T // len(points)
    return np.asarray(random.uniform(-1, 1, (_PARTS, _PARTS))[columns, rows])


def percent_kept(outcome: Outcome, trials: Sequence[Trial]) -> pd.DataFrame:
    """By package and assumption: the least share of its cost whose roads a trial also chooses.

    A forced road is in every trial, but is chosen by none.
    """
    packages = packages_of(outcome)
    costs = chosen(outcome.scenario.problem.costs, outcome.result.actions) + 1e-9
    picks = ((trial.result.actions > 0) & ~_is_forced(outcome) for trial in trials)
    shares = [[np.average(own[p.roads], weights=costs[p.roads]) for p in packages] for own in picks]
    table = pd.DataFrame(shares, columns=[package.number for package in packages])
    return (100 * table.groupby(np.array([trial.varied for trial in trials])).min().T).round()


def _is_forced(outcome: Outcome) -> Bools:
    return np.isin(np.arange(len(outcome.result.actions)), list(outcome.scenario.problem.forced))


def sure_bets(outcome: Outcome, trials: Sequence[Trial]) -> list[int]:
    """Return the numbers of the packages that every trial keeps; none until all trials are in."""
    if len(trials) < TRIALS:
        return []
    kept = percent_kept(outcome, trials).min(axis=1)
    return [int(number) for number in kept.index[kept >= _SURE_PERCENT]]


def sure_summary(outcome: Outcome, trials: Sequence[Trial]) -> str:
    packages, sure = packages_of(outcome), sure_bets(outcome, trials)
    if not sure:
        return "No package is a sure bet: each depends on an assumption, or is forced in."
    if len(sure) == len(packages):
        return "Every package is a sure bet: it is chosen under each assumption that was tried."
    share = sum(own.cost for own in packages if own.number in sure) / (outcome.result.spent or 1)
    verb = "is a sure bet" if len(sure) == 1 else "are sure bets"
    return (
        f"{len(sure)} of the {counted(len(packages), 'package')} {verb}, with {share:.0%} of the "
        "spending. The rest depend on assumptions, or are forced in."
    )


def sure_table(outcome: Outcome, trials: Sequence[Trial]) -> pd.DataFrame:
    """One row a package: how much of it each kind of trial keeps, and the verdict."""
    kept, rows = percent_kept(outcome, trials), []
    for package in packages_of(outcome):
        own = kept.loc[package.number].to_dict()
        doubts = [noun for varied, noun in _NOUNS.items() if own[varied] < _SURE_PERCENT]
        verdict = f"Depends on {listed(doubts)}" if doubts else "Sure bet"
        if doubts and (is_forced := _is_forced(outcome)[package.roads]).any():
            verdict = "Forced in" if is_forced.all() else "Partly forced in"
        rows.append(
            {
                headings.PACKAGE: f"{package.number}. {package.name}",
                **{heading: f"{own[varied]:.0f}%" for varied, heading in _HEADINGS.items()},
                headings.VERDICT: verdict,
            }
        )
    return pd.DataFrame(rows)
