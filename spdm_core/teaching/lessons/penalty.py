"""The lessons on the entropy penalty (34), and on the paper's grids."""

import functools
from itertools import pairwise
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.special import entr

from spdm_core.analysis.metrics.score import score
from spdm_core.arrays import Floats
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.publishing.web_map.embed import live_map
from spdm_core.publishing.web_map.map_view import outcome_view, scenario_view
from spdm_core.publishing.web_map.payloads import View
from spdm_core.scenario.model.frames import FramePacker
from spdm_core.scenario.model.making.from_problem import scenario_of
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.em.repair_step import repair_step
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.solving import solve
from spdm_core.teaching.page.lesson import (
    ChoiceControl,
    Demo,
    Experiment,
    Lesson,
    LessonSettings,
    Step,
    slider,
)
from spdm_core.teaching.page.plots import Axis, Curve, Dot, axis_around, plot
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, tiles, working


def fit(evidence: float, y: ArrayLike) -> Floats:
    """Return Σ δ ln y, the repairs' part of Q."""
    return np.asarray(evidence * np.log(y) + (1 - evidence) * np.log1p(np.negative(y)))


def negative_entropy(y: ArrayLike) -> Floats:
    chances = np.asarray(y, np.float64)
    return np.asarray(-entr(chances) - entr(1 - chances))


def tangent(at: float, y: ArrayLike) -> Floats:
    """Return the straight line that touches the negative entropy `at` one y."""
    return np.asarray(negative_entropy(at) + np.log(at / (1 - at)) * np.subtract(y, at))


def rounds(evidence: float, rho: float, count: int) -> list[float]:
    """Return y with no penalty, and then after each round of the solver's repair step."""
    delta, costs = np.array([[1 - evidence, evidence]]), np.array([[0.0, 1.0]])
    y, found = delta.copy(), [evidence]
    for _ in range(count):
        repair_step(delta, -rho * np.log(y), costs, np.array([2]), 2.0, 0.0, y)
        found.append(float(y[0, 1]))
    return found


_ROUNDS = 6
_YS = np.linspace(0.004, 0.996, 125)
_Y_AXIS = Axis("y, the chance of the repair", 0, 1)


class Evidence(LessonSettings):
    evidence: float = slider(0.6, "Evidence δ for the repair", 0.05, 0.95, 0.05)
    rho: float = slider(2.0, "Penalty weight ρ", 0, 4, 0.25)


def _tangent(settings: Evidence) -> Demo:
    """The entropy penalty (34) as a tangent that is moved: the concave-convex procedure."""
    evidence, rho = settings.evidence, settings.rho
    ys, objective = rounds(evidence, rho, _ROUNDS), fit(evidence, _YS) + rho * negative_entropy(_YS)
    heights = Axis("Objective", objective.max() - 1, objective.max() + 0.15)

    def picture(touching: float | None, y: float, *explanation: str) -> str:
        penalty: dict[str, Curve] = {"$-H$": (_YS, negative_entropy(_YS))}
        whole: dict[str, Curve] = {r"$Q-\rho H$": (_YS, objective)}
        at = y if touching is None else touching
        height = fit(evidence, y) + rho * tangent(at, y)
        if touching is not None:
            penalty["Its tangent"] = _YS, tangent(at, _YS)
            whole["With the tangent"] = _YS, fit(evidence, _YS) + rho * tangent(at, _YS)
        contact = Dot(at, float(negative_entropy(at)))
        plots = side_by_side(
            plot(_Y_AXIS, Axis("Minus the entropy", -0.9, 0), penalty, [contact]),
            plot(_Y_AXIS, heights, whole, [Dot(y, float(height), f"y = {y:.3f}")]),
        )
        return stacked(plots, *explanation)

    start = prose(f"With no penalty, the M-step gives $y=\\delta_\\text{{repair}}={evidence:g}$.")
    steps = [Step("the start", picture(None, evidence, start), "Draw the tangent")]
    for number, (old, new) in enumerate(pairwise(ys), 1):
        drawn = prose(f"The tangent at $y={old:.3f}$ lies below $-H$, so the sum lies below too.")
        nu = evidence / new + rho * np.log(old)
        formula = working(
            r"y^\star=\frac{\delta}{\nu-\rho\ln y}",
            rf"=\frac{{{evidence:g}}}{{{nu:.3f}-{rho:g}\ln{old:.3f}}}={new:.3f}",
        )
        steps.append(Step(f"tangent {number}", picture(old, old, drawn), "Go to the peak"))
        steps.append(Step(f"peak {number}", picture(old, new, formula), "Move the tangent"))
    return Demo(title="Shown", steps=steps, right=[0 if np.isclose(ys[-1], evidence) else 1])


TANGENT = Lesson("tangent", Evidence, _tangent)


ITERATIONS = 600
WEIGHTS = (0.0, 0.001, 0.005, 0.02, 0.1, 0.5)
_FLOOR = 0.01
_SCHEDULES = {"False": "Growing (ours)", "True": "Fixed (the paper's)"}


class Schedule(LessonSettings):
    weight: Annotated[float, Field(ge=0, le=0.5)] = 0.005
    start: int = slider(400, "It starts after", 0, ITERATIONS, 25)
    literal: bool = False


@functools.cache
def town() -> Scenario:
    """The seed is chosen: on this grid an early penalty does harm, which it does not on all."""
    return scenario_of(paper_grid(5, budget_share=0.04, seed=13))


def _on_the_grid(settings: Schedule) -> Experiment:
    em = EMSettings(
        iterations=ITERATIONS,
        penalty_weight=settings.weight,
        penalty_start=settings.start,
        literal_penalty=settings.literal,
    )
    return Experiment(town(), "em", em)


@functools.lru_cache(maxsize=8)
def recorded(settings: Schedule) -> Outcome:
    scenario, method, em = _on_the_grid(settings)
    packer = FramePacker(scenario)
    result = solve(scenario.problem, method=method, em=em, on_frame=packer)
    return Outcome(scenario, result, packer.frames)


def _entropy(settings: Schedule) -> Demo:
    """The entropy penalty on one of the paper's grids, as in its Figure 4(d)."""
    outcome, plain = recorded(settings), recorded(Schedule(weight=0)).result.history["entropy"]
    entropy, iterations = outcome.result.history["entropy"], np.arange(1, ITERATIONS + 1)
    curves = plot(
        Axis("Iteration", 0, ITERATIONS),
        Axis("Entropy (nats)", _FLOOR, 100, is_log=True),
        {"With the penalty": (iterations, entropy.clip(_FLOOR)), "Without": (iterations, plain)},
        rules=[(settings.start, "Penalty starts")],
    )
    numbers = {
        "Entropy at the end": f"{entropy[-1]:.2f} nats",
        "The plan's score": f"{score(town(), outcome.result.objective):.1f}",
    }
    before = prose(
        "Five trips cross this grid. Each of its 80 edges has three actions: leave it, halve its "
        "time, or quarter it.",
        "Press Play to watch $x$ and $y$, and the entropy of all the edges together.",
    )
    run = _map(outcome_view(outcome, None) | {"autoplay": True})
    weights = {f"{weight:g}": f"{weight:g}" for weight in sorted({*WEIGHTS, settings.weight})}
    return Demo(
        title="Shown",
        steps=[
            Step("the town", side_by_side(_map({}), before, 1.5)),
            Step("EM's run", side_by_side(run, stacked(curves, tiles(numbers)), 1.5)),
        ],
        right=[1 if plain[-1] < _FLOOR else 0 if plain[-1] < plain[0] else 2],
        choices=[
            ChoiceControl("weight", "Penalty weight ρ", weights, f"{settings.weight:g}"),
            ChoiceControl("literal", "ρ over time", _SCHEDULES, str(settings.literal)),
        ],
        has_map=True,
    )


def _map(run: View) -> str:
    view = scenario_view(town(), height="max(260px, 40vh)", access=False) | run
    return live_map(view, len(town().network.edges.tails))


ENTROPY = Lesson("entropy", Schedule, _entropy, experiment=_on_the_grid)


GRID_SIZE = 5
SHARES = (0.0, 0.01, 0.02, 0.04, 0.08)


class Grid(LessonSettings):
    grid: int = slider(1, "Random grid number", 1, 5)


def _experiments(settings: Grid) -> Demo:
    """The paper's Figure 3: EM against an exact solver, budget by budget."""
    problems = [paper_grid(GRID_SIZE, budget_share=share, seed=settings.grid) for share in SHARES]
    unrepaired = evaluate(problems[0]).objective
    em, exact = (
        np.array([unrepaired, *(solve(each, method=method).objective for each in problems[1:])])
        for method in ("em", "mip")
    )
    excess, percents = em / exact - 1, 100 * np.array(SHARES)
    axes = Axis("Budget (% of repairing everything)", 0, 8), axis_around("Total time", exact)
    rows = [
        [f"{share:.0%}", f"{ours:,.0f}", f"{best:,.0f}", f"{abs(extra):.1%}"]
        for share, ours, best, extra in zip(SHARES, em, exact, excess, strict=True)
    ]
    steps = []
    for count, share in enumerate(SHARES, 1):
        curves = plot(
            *axes,
            {
                "The paper's EM": (percents[:count], em[:count]),
                "The best plan": (percents[:count], exact[:count]),
            },
            [Dot(100 * share, em[count - 1])],
        )
        shown = rows[:count] + [[row[0], "?", "?", "?"] for row in rows[count:]]
        numbers = table(["Budget", "EM", "Best", "Extra"], shown, marked=count - 1)
        steps.append(Step(f"{share:.0%}", side_by_side(curves, numbers, 1.2)))
    return Demo(
        title="Budget",
        steps=steps,
        right=[0 if excess.max() < 1e-9 else 1 if excess.max() < 0.1 else 2],
    )


EXPERIMENTS = Lesson(
    "experiments",
    Grid,
    _experiments,
    experiment=lambda each: Experiment(scenario_of(paper_grid(GRID_SIZE, seed=each.grid))),
)
