"""The lessons that go beyond the paper: a lower bound, our own EM, and congestion."""

import functools
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import edge_times, evaluate
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.problem.problem import Problem
from spdm_core.problem.result import relative_gap
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.solving import solve
from spdm_core.teaching.lessons.bridges import (
    BRIDGES,
    DAMAGED_MINUTES,
    REPAIRED_MINUTES,
    SHARES,
    FarTown,
    Town,
    bridge_lesson,
    chances_diagram,
)
from spdm_core.teaching.lessons.penalty import GRID_SIZE
from spdm_core.teaching.page import svg
from spdm_core.teaching.page.lesson import Demo, Lesson, LessonSettings, Step, slider
from spdm_core.teaching.page.plots import Axis, Dot, axis_around, plot
from spdm_core.teaching.page.svg import arrow, node
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, tiles, working
from spdm_core.teaching.sandbox.moments import moments
from spdm_core.teaching.sandbox.ours import SETTINGS, OurState
from spdm_core.teaching.sandbox.presets import CROSSINGS
from spdm_core.teaching.sandbox.sketch import Sketch
from spdm_core.teaching.sandbox.trace import Iteration, best_by_trial
from spdm_core.teaching.towns import between_plans, plan_of
from spdm_core.wording import certified

_NORTH, _MIDDLE, _SOUTH = range(3)


class Choice(NamedTuple):
    """A trip's route, with its travel and its tolls in person-minutes."""

    trip: str
    route: str
    minutes: float
    paid: float


class SharedBridge:
    """The cost-sharing bound, with money for one bridge. A toll is μ times a bridge's cost."""

    def __init__(self, town: Town) -> None:
        problem = town.problem
        self.best = town.minutes(best_by_trial(problem))
        plans = np.eye(len(CROSSINGS) + 1, len(problem.costs), -1, dtype=np.int64)
        self._as_it_is, *self._repaired = (
            problem.demands * evaluate(problem, plan).trip_times for plan in plans
        )

    def choices(self, toll: float, north_share: float) -> list[Choice]:
        """Each trip pays all of its own bridge's toll, or its share of the middle one's."""
        cheapest = []
        trips = ("North", _NORTH, north_share), ("South", _SOUTH, 1 - north_share)
        for trip, (name, own, share) in enumerate(trips):
            ways = [
                Choice(name, f"{CROSSINGS[bridge]}, repaired", self._repaired[bridge][trip], paid)
                for bridge, paid in ((_MIDDLE, share * toll), (own, toll))
            ]
            ways.append(Choice(name, "Its own bridge, as it is", self._as_it_is[trip], 0.0))
            cheapest.append(min(ways, key=lambda way: way.minutes + way.paid))
        return cheapest

    def bound(self, toll: float, north_share: float) -> float:
        return sum(way.minutes + way.paid for way in self.choices(toll, north_share)) - toll


_SPLITS = np.linspace(0, 1, 11)
# Above what any one bridge saves.
HIGHEST_TOLL = 2500


class Tolled(Town):
    toll: int = slider(500, "Toll in person-minutes", 0, HIGHEST_TOLL, 50)


def _proof(settings: Tolled) -> Demo:
    """A lower bound from sharing a road's cost."""
    sharing, toll = SharedBridge(settings), settings.toll
    bounds = np.array([sharing.bound(toll, share) for share in _SPLITS])
    axes = (
        Axis("North's share of the middle toll (%)", 0, 100),
        axis_around("Person-minutes", [bounds.min(), sharing.best]),
    )

    def picture(step: int, drawn: int) -> str:
        choices = sharing.choices(toll, _SPLITS[step])
        rows = [[c.trip, c.route, f"{c.minutes:,.0f}", f"{c.paid:,.0f}"] for c in choices]
        curves = plot(
            *axes,
            {
                "Lower bound": (100 * _SPLITS[:drawn], bounds[:drawn]),
                "The best plan": ([0, 100], [sharing.best] * 2),
            },
            [Dot(100 * _SPLITS[step], bounds[step])],
        )
        paid = "+".join(f"{choice.minutes + choice.paid:.0f}" for choice in choices)
        proven = certified(relative_gap(sharing.best, bounds[step] + 1e-9))
        sums = stacked(
            prose("Both trips' travel and tolls, less one toll:"),
            working(f"{paid}-{toll}={bounds[step]:.0f}"),
            prose(f"So a plan of {sharing.best:,.0f} person-minutes is {proven}."),
        )
        ways = table(["Trip", "Its cheapest way", "Travel", "Toll"], rows)
        return stacked(ways, side_by_side(curves, sums, 1.3))

    highest = np.flatnonzero(np.isclose(bounds, bounds.max()))
    best = highest[len(highest) // 2]
    steps = [Step(f"{share:.0%}", picture(n, n + 1)) for n, share in enumerate(_SPLITS)]
    steps.append(Step(f"the best, {_SPLITS[best]:.0%}", picture(best, len(_SPLITS))))
    return Demo(
        title="North's share",
        steps=steps,
        right={0 if n == 0 else 2 if n == len(_SPLITS) - 1 else 1 for n in highest},
    )


class OurTown(FarTown):
    @property
    def sketch(self) -> Sketch:
        return super().sketch.but(em="ours")


def tight_total(detour: float, y: Floats) -> float:
    """Return the least person-minutes if each trip may send the share y over a repaired bridge."""
    total = 0.0
    for people, own_bridge in zip((110, 90), (0, 2), strict=True):
        left = 1.0
        # Quickest first, each with the share that it can take.
        ways = (
            (REPAIRED_MINUTES, y[own_bridge]),
            (REPAIRED_MINUTES + detour, y[1]),
            (DAMAGED_MINUTES, 1.0),
        )
        for minutes, room in ways:
            share = min(left, room)
            total, left = total + people * share * minutes, left - share
    return total


def _tight(town: OurTown) -> Demo:
    """How the dashboard's EM avoids getting stuck: the tight relaxation, x ≤ y."""
    shown, steps = moments(town.sketch)[1:], []
    for each in shown:
        numbers = {
            "Free energy": f"{each.em.cost:,.1f} person-minutes",
            "Stage": f"{each.em.stage}",
        }
        figures = _asks(each.em) if each.half == "E" else _bids(each.now)
        steps.append(
            each.step(stacked(side_by_side(chances_diagram(each), figures, 1.1), tiles(numbers)))
        )
    found, exact = shown[0].trace[2:]
    bound = solve(town.problem, method="tight-em", em=SETTINGS).lower_bound or 0
    numbers = {
        f"The last y, rounded: {found.name}": f"{found.total:,.0f}",
        "The lower bound": f"{bound:,.0f}",
    }
    steps[-1] = steps[-1]._replace(next_button="Round")
    steps.append(Step("the plan", stacked(shown[-1].curve(), tiles(numbers)), "See why"))
    loose = between_plans(town.problem, plan_of(0), plan_of(1), SHARES)
    tight = [tight_total(town.detour, np.array([1 - share, share, 0])) for share in SHARES]
    both = plot(
        Axis("Money moved from North to Middle", 0, 1),
        axis_around("Person-minutes", loose),
        {"The tight relaxation": (SHARES, tight), "The paper's": (SHARES, loose)},
    )
    is_best, is_proven = np.isclose(found.total, [exact.total, bound], 1e-4)
    return Demo(
        title="Shown",
        steps=[*steps, Step("why", side_by_side(both, _on_a_grid(), 1.1))],
        right=[0 if is_proven else 1 if is_best else 2],
        answered_at=len(steps) - 1,
    )


def _asks(em: OurState) -> str:
    rows = [
        [name, BRIDGES[bridge], f"{em.x[trip, bridge]:.2f}", f"{em.tolls[trip, bridge]:.1f}"]
        for trip, name in enumerate(("North", "South"))
        for bridge in (2 * trip, 1)
    ]
    return stacked(
        prose("Each trip spreads itself over its ways until all cost the same, with the tolls."),
        table(["Trip", "Bridge", "Share, x", "Toll, min"], rows),
    )


def _bids(now: Iteration) -> str:
    numbers = zip(BRIDGES, *now.new.bids, now.old.y[:, 1], now.new.y[:, 1], strict=True)
    rows = [
        [name, f"{bid:,.0f}", f"{charge:,.0f}", f"{old:.2f} → {new:.2f}"]
        for name, bid, charge, old, new in numbers
    ]
    return stacked(
        prose("A bridge's y rises if its users bid more person-minutes than it is charged."),
        table(["Bridge", "Bid", "Charge", "y"], rows),
    )


@functools.cache
def _on_a_grid() -> str:
    problem = paper_grid(GRID_SIZE, budget_share=0.04, seed=1)
    paper, ours = (solve(problem, method=method) for method in ("em", "tight-em"))
    rows = [
        ["The paper's EM", f"{paper.objective:,.0f}"],
        ["The dashboard's EM", f"{ours.objective:,.0f}"],
        ["Its lower bound", f"{ours.lower_bound:,.0f}"],
    ]
    return stacked(
        prose("It is not only the bridges. On the first grid of “Results”, with a budget of 4%:"),
        table(["", "Total time"], rows),
    )


_PLACES = {"S": (20.0, 110.0), "T": (380.0, 110.0), "A": (200.0, 25.0), "B": (200.0, 195.0)}
# Each edge, with where its label stands. The last is the bridge.
_EDGES = {"SA": (66, 38), "AT": (334, 38), "SB": (66, 172), "BT": (334, 172), "AB": (256, 102)}
CLOSED, REPAIRED = np.array([0, 0]), np.array([0, 1])


class Drivers(LessonSettings):
    drivers: int = slider(4000, "Drivers", 500, 10_000, 500)


def two_narrow_roads(drivers: float) -> Problem:
    """A narrow road takes 10 minutes, and 1 more for each 100 drivers. A wide one takes 55."""
    names, never = list(_PLACES), np.inf
    return Problem(
        nodes=np.array(list(_PLACES.values())),
        tails=np.array([names.index(edge[0]) for edge in _EDGES]),
        heads=np.array([names.index(edge[1]) for edge in _EDGES]),
        edge_roads=np.array([0, 0, 0, 0, 1]),
        costs=np.array([[0, never], [0, 1]]),
        weights=np.array([[10, never], [55, never], [55, never], [10, never], [never, 2]]),
        capacities=np.array([[1000, never, never, 1000, never]] * 2).T,
        alphas=np.ones(5),
        betas=np.ones(5),
        origins=np.array([0]),
        destinations=np.array([1]),
        demands=np.array([drivers], np.float64),
        budget=1,
    )


def _diagram(problem: Problem, plan: Ints) -> str:
    flows, times = evaluate(problem, plan).edge_flows, edge_times(problem, plan)
    parts = []
    for (edge, (x, y)), flow, time in zip(_EDGES.items(), flows, times, strict=True):
        kind = "missing" if time == np.inf else "used" if flow >= 0.5 else "unused"
        parts.append(arrow(_PLACES[edge[0]], _PLACES[edge[1]], flow / problem.demands[0], kind))
        parts.append(svg.text((x, y), "closed" if time == np.inf else f"{time:.1f} min"))
        parts.append(svg.text((x, y + 17), f"{flow:,.0f} drivers"))
    parts += [node(place, name) for name, place in _PLACES.items()]
    return svg.picture(
        parts, "diagram", "0 0 400 220", "Four roads and a bridge, with their traffic"
    )


def _braess(settings: Drivers) -> Demo:
    """Braess's paradox: a repair that makes everyone slower, and the plan that declines it."""
    problem = two_narrow_roads(settings.drivers)
    chosen = solve(problem, em=EMSettings(iterations=10)).actions
    verdict = "Plan: repair it" if chosen.any() else "Plan: leave it closed"
    plans = {"Closed": CLOSED, "Repaired": REPAIRED, verdict: chosen}
    minutes = [float(evaluate(problem, plan).trip_times[0]) for plan in plans.values()]
    steps = []
    for index, (label, plan) in enumerate(plans.items()):
        rows = [
            [name, f"{minutes[row]:.1f}" if row <= index else "?"]
            for row, name in enumerate(("Closed", "Repaired", verdict if index == 2 else "Plan"))
        ]
        scores = table(["The bridge", "Minutes for each driver"], rows, marked=index)
        button = "Ask the solver" if index else "Repair the bridge"
        steps.append(Step(label, side_by_side(_diagram(problem, plan), scores, 1.4), button))
    change = minutes[1] - minutes[0]
    return Demo(
        title="The bridge",
        steps=steps,
        right=[1 if abs(change) < 1e-3 else 0 if change < 0 else 2],
        answered_at=1,
    )


PROOF = bridge_lesson("proof", Tolled, _proof, "auto")
TIGHT = bridge_lesson("tight", OurTown, _tight, "tight-em")
BRAESS = Lesson("braess", Drivers, _braess)
