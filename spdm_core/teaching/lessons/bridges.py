"""The lessons on three damaged bridges, from trying every plan to the paper's EM."""

from collections.abc import Callable, Sequence
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem
from spdm_core.teaching.page import svg
from spdm_core.teaching.page.lesson import Demo, Experiment, Lesson, LessonSettings, Step, slider
from spdm_core.teaching.page.plots import Axis, Dot, axis_around, plot
from spdm_core.teaching.page.svg import arrow, flow_kind
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, working
from spdm_core.teaching.sandbox.moments import Moment, moments
from spdm_core.teaching.sandbox.presets import three_bridges
from spdm_core.teaching.sandbox.sketch import Sketch
from spdm_core.teaching.sandbox.trace import best_by_trial
from spdm_core.teaching.towns import between_plans, bridge_town, plan_of

DAMAGED_MINUTES, REPAIRED_MINUTES = 16.0, 4.0
BRIDGES = ("North", "Middle", "South")
_DETOUR = "Detour in minutes", 0, 8, 0.5
SHARES = np.linspace(0, 1, 101)
_BANKS = np.array([(20, 48), (20, 188), (110, 118), (290, 118), (380, 48), (380, 188)], np.float64)


class Town(LessonSettings):
    """Only some lessons let the budget, in `bridges`, be more than 1."""

    detour: float = slider(2.0, *_DETOUR)
    bridges: Annotated[int, Field(ge=1, le=1)] = 1

    @property
    def sketch(self) -> Sketch:
        return three_bridges(self.detour, self.bridges)

    @property
    def problem(self) -> Problem:
        """Weights are minutes, and each bridge costs 1."""
        return self.sketch.problem()

    def minutes(self, plan: Ints) -> float:
        return evaluate(self.problem, plan).objective


Settings = TypeVar("Settings", bound=Town)


def bridge_lesson(
    slug: str, settings: type[Settings], demo: Callable[[Settings], Demo], method: str
) -> Lesson[Settings]:
    return Lesson(
        slug,
        settings,
        demo,
        experiment=lambda town: Experiment(bridge_town(town.detour, town.bridges), method),
        sketch=lambda town: town.sketch,
    )


def bridges_in(plan: Ints) -> str:
    return " and ".join(BRIDGES[bridge] for bridge in np.flatnonzero(plan)) or "None"


def plan_diagram(problem: Problem, plan: Ints) -> str:
    """Draw a plan, with everyone on their quickest route."""
    notes = [
        f"repaired: {REPAIRED_MINUTES:g} min" if action else f"damaged: {DAMAGED_MINUTES:g} min"
        for action in plan[:3]
    ]
    return _diagram(problem, evaluate(problem, plan).edge_flows, plan[:3].astype(float), notes)


def chances_diagram(moment: Moment) -> str:
    """Draw EM's state: the people on each road, and each bridge's chance y of a repair."""
    people, y = moment.em.problem.demands @ moment.em.x, moment.em.y[:, 1]
    notes = [f"y {abs(y[bridge]):.2f}, {abs(people[bridge]):.0f} people" for bridge in range(3)]
    return _diagram(moment.em.problem, people, y, notes)


def _diagram(problem: Problem, people: Floats, repaired: Floats, notes: Sequence[str]) -> str:
    """Each road is as wide as its `people`, and each bridge filled as far as it is `repaired`."""
    parts = [svg.tag("rect", "", "river", x=176, y=0, width=48, height=228)]
    for start, end, count in zip(problem.tails, problem.heads, people, strict=True):
        share = count / 200
        parts.append(arrow(_BANKS[start], _BANKS[end], share, flow_kind(share), gap=6))
    parts += [svg.tag("circle", "", "dot", cx=x, cy=y, r=5) for x, y in _BANKS]
    for name, y, chance, note in zip(BRIDGES, (48, 118, 188), repaired, notes, strict=True):
        deck = {"x": 168, "y": y - 9, "height": 18}
        parts.append(svg.tag("rect", "", "damaged", width=64, **deck))
        parts.append(svg.tag("rect", "", "repaired", width=64 * abs(float(chance)), **deck))
        parts.append(svg.text((200, y - 20), f"{name} Bridge", "name"))
        parts.append(svg.text((200, y + 21), note))
    parts += [
        svg.text((38, 28), "110 people"),
        svg.text((36, 209), "90 people"),
        svg.text((374, 28), "School"),
        svg.text((374, 209), "Market"),
        *(
            svg.text((x, y), f"{problem.weights[-1, 0]:g} min", "tick")
            for x in (40, 360)
            for y in (98, 140)
        ),
    ]
    return svg.picture(parts, "diagram", "0 0 400 228", "Three bridges, and the people on each")


def _tried(
    problem: Problem, plans: Sequence[tuple[list[str], Ints]], number: int, *headings: str
) -> str:
    """Draw one of some plans, beside their totals so far. Each comes with its row's first cells."""
    rows = [
        [*cells, bridges_in(plan), f"{evaluate(problem, plan).objective:,.0f}"]
        if index <= number
        else [*(cells or [bridges_in(plan)]), *"?" * (len(headings) - 1)]
        for index, (cells, plan) in enumerate(plans)
    ]
    return side_by_side(plan_diagram(problem, plans[number][1]), table(headings, rows, number), 1.3)


def _problem(town: Town) -> Demo:
    """The problem: three bridges, and every plan tried by hand."""
    plans = [plan_of(), plan_of(0), plan_of(2), plan_of(1)]
    steps, totals = [], [town.minutes(plan) for plan in plans]
    for number, plan in enumerate(plans):
        picture = _tried(
            town.problem,
            [([], each) for each in plans],
            number,
            "Bridge repaired",
            "Total person-minutes",
        )
        steps.append(Step(bridges_in(plan), picture, "Try the next plan"))
    right = [int(plans[n].argmax()) for n in np.flatnonzero(np.isclose(totals, min(totals)))]
    return Demo(title="Bridge repaired", steps=steps, right=right)


class Budgeted(Town):
    bridges: int = slider(2, "Budget in bridges", 1, 3)


def greedy_plans(town: Town) -> list[Ints]:
    """Return the plan after each purchase, always of the bridge that saves most."""
    plans = [plan_of()]
    for _ in range(town.bridges):
        larger = [plans[-1] | plan_of(bridge) for bridge in range(3) if not plans[-1][bridge]]
        plans.append(min(larger, key=town.minutes))
    return plans[1:]


def _budget(town: Budgeted) -> Demo:
    """Repairs under a budget: the paper's Table 1, and why buying one bridge at a time fails."""
    problem, steps = town.problem, []
    greedy = [([f"Greedy, {n} bought"], plan) for n, plan in enumerate(greedy_plans(town), 1)]
    plans = [(["No repair"], plan_of()), *greedy, (["The best plan"], best_by_trial(problem))]
    for number, ((name,), plan) in enumerate(plans):
        north, south = evaluate(problem, plan).trip_times
        objective = working(
            r"\sum_m n_m\sum_{ij}\sum_a y_a\,w_a\,x^m_{ij}",
            rf"=110\times{north:g}+90\times{south:g}={town.minutes(plan):.0f}",
        )
        scores = _tried(problem, plans, number, "Plan", "Bridges", "Total")
        steps.append(Step(name.lower(), stacked(scores, objective)))
    return Demo(
        title="Plan",
        steps=steps,
        right=[0 if np.isclose(town.minutes(plans[-2][1]), town.minutes(plans[-1][1])) else 1],
    )


class Priced(Town):
    bridges: int = slider(1, "Budget in bridges", 1, 2)

    @property
    def sketch(self) -> Sketch:
        """The first y is within the budget."""
        return three_bridges(self.detour, self.bridges, y=0.333)


def _repairs(town: Priced) -> Demo:
    """The E-step and the M-step on the three bridges, with the price of budget."""
    shown, steps = moments(town.sketch, 50), []
    headings = [
        "Bridge",
        "$y$",
        r"$\delta_\text{leave}$",
        r"$\delta_\text{repair}$",
        r"$\nu$",
        r"$y^\star$",
    ]
    for each in shown:
        known, rows = {"start": 1, "E": 3, "M": 5}[each.half], []
        for name, now in zip(BRIDGES, map(each.now.repair, range(3)), strict=True):
            evidence = (f"{value:.1f}" for value in (*now["delta"], now["nu"]))
            cells = [f"{now['y'][1]:.3f}", *evidence, f"{now['new_y'][1]:.3f}"]
            rows.append([name, *cells[:known], *"?" * (len(cells) - known)])
        numbers = side_by_side(chances_diagram(each), table(headings, rows, marked=1), 1.1)
        steps.append(each.step(stacked(numbers, each.explanation(has_routes=False))))
    repaired = shown[-1].em.y[:, 1]
    return Demo(
        title="Shown",
        steps=steps,
        right=np.flatnonzero(repaired >= repaired.max() - 0.005).tolist(),
    )


class FarTown(Town):
    detour: float = slider(4.5, *_DETOUR)


def _stuck(town: FarTown) -> Demo:
    """Why the paper's EM gets stuck: a local optimum on the three bridges."""
    shown, steps = [each for each in moments(town.sketch) if each.half == "M"], []
    trace, axis = shown[0].trace, Axis("Iteration", 1, shown[-1].em.iteration, is_log=True)
    for each in shown:
        done = [kept.new for kept in trace.kept if kept.new.iteration <= each.em.iteration]
        iterations, y = [em.iteration for em in done], np.array([em.y[:, 1] for em in done])
        curves = {name: (iterations, chances) for name, chances in zip(BRIDGES, y.T, strict=True)}
        picture = side_by_side(
            chances_diagram(each), plot(axis, Axis("Chance of repair, y", 0, 1), curves), 1.1
        )
        steps.append(
            Step(f"{each.em.iteration:,}", picture, "See why" if each is shown[-1] else "Next")
        )
    times = between_plans(town.problem, plan_of(0), plan_of(1), SHARES)
    hump = plot(
        Axis("y of the Middle Bridge", 0, 1),
        axis_around("Person-minutes", times),
        {"Total": (SHARES, times)},
        [Dot(0, times[0], "North", is_label_below=True), Dot(1, times[-1], "Middle", True)],
    )
    last = stacked(
        side_by_side(chances_diagram(shown[-1]), hump, 1.1),
        prose("The total time as money moves from North to Middle. Here EM can only go down."),
        shown[-1].answers(),
    )
    return Demo(
        title="Iterations",
        steps=[*steps, Step("all", last)],
        right=[0 if np.isclose(trace.found.total, trace.exact.total) else 2],
    )


PROBLEM = bridge_lesson("problem", Town, _problem, "auto")
BUDGET = bridge_lesson("budget", Budgeted, _budget, "auto")
REPAIRS = bridge_lesson("repairs", Priced, _repairs, "em")
STUCK = bridge_lesson("stuck", FarTown, _stuck, "em")
