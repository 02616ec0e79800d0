"""The lessons on the paper's two Bayes nets, its Figures 1 and 2."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.solver.em.path import PathEM
from spdm_core.teaching.lessons.bridges import DAMAGED_MINUTES, REPAIRED_MINUTES
from spdm_core.teaching.lessons.paths import GraphSettings, em_at, graph_lesson, routes_of
from spdm_core.teaching.page import svg
from spdm_core.teaching.page.lesson import Demo, Lesson, LessonSettings, Step, slider
from spdm_core.teaching.page.plots import Axis, plot
from spdm_core.teaching.page.svg import arrow, node
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, tiles, working
from spdm_core.teaching.sandbox.drawing import graph_diagram
from spdm_core.teaching.sandbox.sketch import Sketch


class Variable(NamedTuple):
    """A node of a Bayes net: its symbol, its place, and what it means or the value it has drawn."""

    symbol: str
    place: tuple[float, float]
    caption: str
    value: str = ""


def bayes_net(variables: Sequence[Variable], arrows: Sequence[tuple[str, str]], height: int) -> str:
    """Draw a net 320 wide. Arrows are pairs of symbols. Only r is observed, and filled."""
    places = {variable.symbol: variable.place for variable in variables}
    parts = []
    for parent, child in arrows:
        start, end = places[parent], places[child]
        # An arrow that passes another node arches over it.
        bow = -80 if abs(end[0] - start[0]) > 200 else 0
        parts.append(arrow(start, end, 0, "plain", bow))
    for symbol, (x, y), caption, value in variables:
        parts.append(node((x, y), symbol, "symbol filled" if symbol == "r" else "symbol"))
        parts.append(svg.text((x, y + 28), caption, "tick"))
        parts.append(svg.text((x, y + 45), value, "price name"))
    arrows_in_words = ", ".join(f"{parent} to {child}" for parent, child in arrows)
    description = f"A Bayes net with arrows from {arrows_in_words}"
    return svg.picture(parts, "diagram net", f"0 0 320 {height}", description)


_DRAWN_SLOWLY = 3
_COUNTS = (10, 100, 1000, 10_000, 100_000)


class Seeded(GraphSettings):
    seed: int = slider(15, "Random seed", 0, 999)


class Samples(NamedTuple):
    """Draws from the mixture: L as an edge's number, l and r."""

    edges: Ints
    is_used: Bools
    passes: Bools


def spread(graph: Sketch) -> PathEM:
    """Return EM at the x that takes every route equally often."""
    return em_at(graph, np.mean(list(routes_of(graph).values()), axis=0))


def sample(em: PathEM, count: int, seed: int) -> Samples:
    """Draw L, then l, then r, `count` times."""
    pick, use, survive = np.random.default_rng(seed).random((count, 3)).T
    present = np.flatnonzero(em.w_hat)
    edges = present[(pick * len(present)).astype(np.int64)]
    is_used = use < em.x[edges]
    return Samples(edges, is_used, ~is_used | (survive < em.w_hat[edges]))


def _mixture(settings: Seeded, graph: Sketch) -> Demo:
    """The mixture of Bayes nets, one sample at a time: the paper's Figure 1."""
    em = spread(graph)
    samples = sample(em, _COUNTS[-1], settings.seed)
    start = side_by_side(graph_diagram(graph, em.x), _mixture_net([]), 1.3)
    steps = [Step("none", stacked(start, prose("Nothing has been drawn yet.")), "Pick an edge")]
    for number in range(_DRAWN_SLOWLY):
        steps += _one_sample(graph, em, samples, number)
    steps += [Step(f"{count:,}", _many_samples(graph, em, samples, count)) for count in _COUNTS]
    return Demo(title="Samples", steps=steps, right=[int(em.likelihood > 0.75)])


def _mixture_net(drawn: list[str]) -> str:
    edge, use, test = drawn + ["?"] * (3 - len(drawn))
    variables = [
        Variable("L", (50, 62), "which edge?", edge),
        Variable("l", (160, 62), "is it used?", use),
        Variable("r", (270, 62), "does it pass?", test),
    ]
    return bayes_net(variables, [("L", "l"), ("l", "r"), ("L", "r")], 120)


def _one_sample(graph: Sketch, em: PathEM, samples: Samples, number: int) -> list[Step]:
    """Return a step for each of L, l and r."""
    index, is_used, passes = (values[number] for values in samples)
    name, outcome = graph.edges[index].name, "passes" if passes else "fails"
    test = "An unused edge always passes."
    if is_used:
        chance = rf"\hat w=1-{em.weights[index]:g}/{em.w_star:g}={em.w_hat[index]:.2f}"
        test = f"A used edge passes with chance ${chance}$. This time it **{outcome}**."
    use = "used" if is_used else "unused"
    drawn = [name, f"{int(is_used)}: {use}", f"{int(passes)}: {outcome}"]
    stages = [
        (
            "the edge",
            f"Each edge has 1 chance in {np.count_nonzero(em.w_hat)}. This time it is **{name}**.",
            "Is it used?",
        ),
        (
            "its use",
            f"{name} is used with chance $x={em.x[index]:.2f}$. This time it is **{use}**.",
            "Test it",
        ),
        ("the test", test, "Pick an edge" if number + 1 < _DRAWN_SLOWLY else "Draw many"),
    ]
    diagram = graph_diagram(graph, em.x, picked=f"e{index}")
    return [
        Step(
            f"{number + 1}, {stage}",
            stacked(side_by_side(diagram, _mixture_net(drawn[:count]), 1.3), prose(words)),
            button,
        )
        for count, (stage, words, button) in enumerate(stages, 1)
    ]


def _many_samples(graph: Sketch, em: PathEM, samples: Samples, count: int) -> str:
    seen = np.unique(np.geomspace(1, count, 120).round().astype(int))
    shares, formula = np.cumsum(samples.passes)[seen - 1] / seen, em.likelihood
    curves = plot(
        Axis("Samples", 1, _COUNTS[-1], is_log=True),
        Axis("Share that passed", 0.3, 1),
        {"Share that passed": (seen, shares), "The formula": ([1, _COUNTS[-1]], [formula] * 2)},
    )
    numbers = tiles({"Share that passed": f"{shares[-1]:.4f}", "The formula": f"{formula:.4f}"})
    return stacked(side_by_side(graph_diagram(graph, em.x), curves, 1.3), numbers)


MIXTURE = graph_lesson("mixture", Seeded, _mixture)


# ŵ of a bridge that is left as it is, and of one that is repaired.
SUCCESS = 1 - np.array([DAMAGED_MINUTES, REPAIRED_MINUTES]) / (DAMAGED_MINUTES + 1)
# Each story's l and a.
_STORIES = ((0, 0), (0, 1), (1, 0), (1, 1))
_USES, _ACTIONS = ("unused", "used"), ("leave", "repair")


class Chances(LessonSettings):
    x: float = slider(0.5, "Chance of use, x", 0, 1, 0.05)
    y: float = slider(0.4, "Chance of repair, y", 0.05, 0.95, 0.05)


def factors(settings: Chances) -> Floats:
    """Return (stories, 3): P(l), P(a) and P(r = 1 | l, a)."""
    uses, actions = (1 - settings.x, settings.x), (1 - settings.y, settings.y)
    return np.array([[uses[use], actions[a], SUCCESS[a] if use else 1] for use, a in _STORIES])


def _actions(settings: Chances) -> Demo:
    """The Bayes net with an action: the paper's Figure 2, and where δ comes from."""
    chances = factors(settings)
    joint = chances.prod(axis=1)
    leave, repair = joint[0] + joint[2], joint[1] + joint[3]
    posterior = repair / (leave + repair)

    def picture(told: int, current: int | None, explanation: str) -> str:
        rows = [
            [f"{_USES[use]}, {_ACTIONS[action]}", f"{joint[n]:.3f}" if n < told else "?"]
            for n, (use, action) in enumerate(_STORIES)
        ]
        stories = table(["Story", "Happens and passes"], rows, marked=current)
        return stacked(side_by_side(_action_net(current), stories), explanation)

    start = (
        f"One trip and one bridge, with $x={settings.x:g}$ and $y={settings.y:g}$ for the repair. "
        "The two hidden variables make four stories."
    )
    steps = [Step("the net", picture(0, None, prose(start)))]
    for number, (use, action, test) in enumerate(chances):
        product = working(
            r"P(l)\,P(a)\,P(r=1\mid l,a)",
            rf"={use:.2f}\times{action:.2f}\times{test:.3g}={joint[number]:.3f}",
        )
        steps.append(Step(f"story {number + 1}", picture(number + 1, number, product)))
    sums = working(
        rf"\delta_\text{{leave}}={joint[0]:.3f}+{joint[2]:.3f}={leave:.3f},\quad",
        rf"\delta_\text{{repair}}={joint[1]:.3f}+{joint[3]:.3f}={repair:.3f}",
    )
    ratio = working(
        r"P(\text{repair}\mid r=1)",
        rf"=\frac{{{repair:.3f}}}{{{leave:.3f}+{repair:.3f}}}={posterior:.3f}",
    )
    steps.append(Step("the evidence δ", picture(len(_STORIES), None, stacked(sums, ratio))))
    return Demo(
        title="Shown",
        steps=steps,
        right=[1 if np.isclose(posterior, settings.y) else 2 if posterior > settings.y else 0],
    )


def _action_net(story: int | None) -> str:
    use, action = "", ""
    if story is not None:
        use, action = _USES[_STORIES[story][0]], _ACTIONS[_STORIES[story][1]]
    variables = [
        Variable("l", (46, 22), "is it used?", use),
        Variable("a", (274, 22), "which action?", action),
        Variable("r", (160, 52), "does it pass?", "" if story is None else "passes"),
    ]
    return bayes_net(variables, [("l", "r"), ("a", "r")], 110)


ACTIONS = Lesson("actions", Chances, _actions)
