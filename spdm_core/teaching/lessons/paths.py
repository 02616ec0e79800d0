"""The lessons on one shortest path, and the five-node graph whose weights a student types."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Literal, Self, TypeVar

import networkx as nx
import numpy as np
from pydantic import Field, field_validator

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.solver.em.path import PathEM
from spdm_core.teaching.page.lesson import ChoiceControl, Demo, Lesson, LessonSettings, Step, slider
from spdm_core.teaching.page.plots import Axis, Curve, Dot, plot
from spdm_core.teaching.page.typeset import prose, side_by_side, stacked, table, working
from spdm_core.teaching.sandbox.drawing import HEAVIEST, graph_diagram
from spdm_core.teaching.sandbox.moments import Moment, moments
from spdm_core.teaching.sandbox.page import experiment
from spdm_core.teaching.sandbox.presets import FIVE_NODES, two_routes
from spdm_core.teaching.sandbox.sketch import Sketch
from spdm_core.teaching.sandbox.trace import Iteration, graph_of, oddities


class GraphSettings(LessonSettings):
    """`weights` has a number for each edge, or nothing where the edge is left out."""

    weights: str = ",".join(f"{edge.weight:g}" for edge in FIVE_NODES.edges)

    @field_validator("weights")
    @classmethod
    def _one_for_each_edge(cls, weights: str) -> str:
        values = [float(cell or 0) for cell in weights.split(",")]
        if len(values) != len(FIVE_NODES.edges) or not all(0 <= w <= HEAVIEST for w in values):
            raise ValueError("needs a weight from 0 to 99, or nothing, for each edge")
        return weights

    def edited(self, name: str, value: str) -> Self:
        if not name.startswith("weight."):
            return super().edited(name, value)
        cells = self.weights.split(",")
        cells[int(name.removeprefix("weight."))] = value
        return super().edited("weights", ",".join(cells))

    @property
    def graph(self) -> Sketch:
        cells = zip(FIVE_NODES.edges, self.weights.split(","), strict=True)
        return FIVE_NODES.but(edges=[edge.but(weight=cell or None) for edge, cell in cells])


Settings = TypeVar("Settings", bound=GraphSettings)


def em_at(graph: Sketch, x: Floats | None = None) -> PathEM:
    """Return the paper's EM from the first node to the last, at `x` or at its own start."""
    em = PathEM(graph.problem(), 0, len(graph.nodes) - 1, literal=True)
    em.x = em.x if x is None else x
    return em


def routes_of(graph: Sketch) -> dict[str, Floats]:
    """Return every simple route as x, by name, shortest first."""
    found, weights = {}, em_at(graph).weights
    for path in nx.all_simple_edge_paths(graph_of(graph), "S", "T"):
        on_path = np.isin(np.arange(len(weights)), [step[-1] for step in path])
        found["–".join(["S", *(step[1] for step in path)])] = on_path.astype(np.float64)
    return dict(sorted(found.items(), key=lambda route: weights @ route[1]))


def graph_lesson(
    slug: str, settings: type[Settings], demo: Callable[[Settings, Sketch], Demo]
) -> Lesson[Settings]:
    """In such a lesson, odd weights are remarked on and a lost route can be mended."""

    def sketch(settings: Settings) -> Sketch:
        return settings.graph.but(edges=[e for e in settings.graph.edges if e.weight is not None])

    def checked(settings: Settings) -> Demo:
        try:
            notice = oddities(settings.graph)
        except InputError as error:
            step = Step("none", graph_diagram(settings.graph))
            return Demo(title="Routes", steps=[step], right=(), notice=str(error))
        return replace(demo(settings, settings.graph), notice=notice)

    return Lesson(
        slug, settings, checked, experiment=lambda s: experiment(sketch(s)), sketch=sketch
    )


_SHARES = np.linspace(0, 1, 6)


class TwoRoutes(GraphSettings):
    leave: str = "S–B–T"
    join: str = "S–A–B–C–T"


def _route(settings: TwoRoutes, graph: Sketch) -> Demo:
    """A route as probabilities: the paper's Theorem 1."""
    routes = routes_of(graph)
    names = list(routes)
    leave = settings.leave if settings.leave in names else names[-1]
    join = settings.join if settings.join in names else names[0]
    flows = np.outer(1 - _SHARES, routes[leave]) + np.outer(_SHARES, routes[join])
    ems, edge_count = [em_at(graph, x) for x in flows], np.count_nonzero(em_at(graph).x)
    likelihoods = np.array([em.likelihood for em in ems])
    first, last = likelihoods[[0, -1]]
    # The start sits in the middle, so that the axis gives nothing away.
    reach = 1.15 * max(abs(last - first), 0.01)
    axes = Axis("Flow moved (%)", 0, 100), Axis("Likelihood", first - reach, first + reach)

    def picture(step: int) -> str:
        seen = 100 * _SHARES[: step + 1], likelihoods[: step + 1]
        curve = plot(*axes, {"Likelihood": seen}, [Dot(100 * _SHARES[step], likelihoods[step])])
        formula = working(
            r"P(r=1)=1-\frac{\text{expected time}}{|E|\,w^\star}",
            rf"=1-\frac{{{ems[step].cost:.2f}}}{{{edge_count}\times{ems[step].w_star:g}}}",
            f"={likelihoods[step]:.4f}",
        )
        return stacked(side_by_side(graph_diagram(graph, flows[step]), curve, 1.3), formula)

    options = {name: name for name in names}
    return Demo(
        title="Flow moved",
        steps=[Step(f"{share:.0%}", picture(step)) for step, share in enumerate(_SHARES)],
        right=[3 if np.isclose(first, last) else 2 if last > first else 0],
        choices=[
            ChoiceControl("leave", "First route", options, leave),
            ChoiceControl("join", "Second route", options, join),
        ],
    )


ROUTE = graph_lesson("route", TwoRoutes, _route)


_CHANCES = np.linspace(0.002, 0.998, 60)
Weight = Annotated[float, Field(ge=0, le=HEAVIEST)]


class TwoWeights(LessonSettings):
    upper: Weight = 2.0
    lower: Weight = 9.0
    start: float = slider(0.2, "Starting p", 0.05, 0.95, 0.05)

    def edited(self, name: str, value: str) -> Self:
        return super().edited({"weight.0": "upper", "weight.1": "lower"}.get(name, name), value)


def _two_routes(settings: TwoWeights) -> Sketch:
    return two_routes(settings.upper, settings.lower, settings.start)


def posterior(now: Iteration) -> Floats:
    """Return q, with a row for "used" and one for "unused"."""
    return np.asarray(np.divide(now.posterior, np.sum(now.posterior)))


def curves_at(now: Iteration, chances: Floats) -> tuple[Floats, Floats]:
    """Return ln P(r = 1) at each p, and EM's bound on it from this iteration's E-step."""
    x, q = np.column_stack([chances, 1 - chances]), posterior(now)
    joint = np.stack([now.old.w_hat * x, 1 - x], axis=1) / 2
    return np.log(joint.sum(axis=(1, 2))), (q * np.log(joint / q)).sum(axis=(1, 2))


def _steps(settings: TwoWeights) -> Demo:
    """The E-step and the M-step on two routes, one at a time."""
    graph = _two_routes(settings)
    shown = moments(graph, 10)
    truth, _ = curves_at(shown[0].now, _CHANCES)
    axes = (
        Axis("p, the chance of the upper route", 0, 1),
        Axis("ln P(r = 1)", truth.min() - 0.15, truth.max() + 0.05),
    )

    def picture(moment: Moment) -> str:
        now, is_start = moment.now, moment.half == "start"
        curves: dict[str, Curve] = {"Log-likelihood": (_CHANCES, truth)}
        dots = [Dot(now.old.x[0], np.log(now.old.likelihood), "Start" if is_start else "old p")]
        if not is_start:
            curves["$Q$, plus a constant"] = _CHANCES, curves_at(now, _CHANCES)[1]
        if moment.half == "M":
            peak = curves_at(now, now.new.x[:1])[1][0]
            dots.append(Dot(now.new.x[0], peak, "new p", is_label_below=True))
        top = side_by_side(plot(*axes, curves, dots), graph_diagram(graph, moment.em.x), 1.1)
        return stacked(top, _working(moment))

    start, after = settings.start, shown[0].now.new.x[0]
    return Demo(
        title="Shown",
        steps=[each.step(picture(each)) for each in shown],
        right=[3 if np.isclose(start, after) else 0 if after > start else 2],
        answered_at=2,
        notice=oddities(graph),
    )


def _working(moment: Moment) -> str:
    """Say what this half does, beside the E-step's table of q."""
    (upper_used, lower_used), (upper_idle, lower_idle) = posterior(moment.now)
    (upper, lower), likelihood = moment.em.w_hat, moment.now.old.likelihood
    old, now, half = moment.now.old.x[0], moment.now.new.x[0], moment.half
    if half == "start":
        words = f"The routes pass with chances $\\hat w={upper:.2f}$ and ${lower:.2f}$ when used."
        formula = working(r"P(r=1)=\tfrac12\textstyle\sum(\tilde x+\hat w x)", f"={likelihood:.3f}")
    elif half == "E":
        words = "**E-step.** Bayes' rule for each story. For “upper, used”:"
        formula = working(
            r"q=\frac{\frac12\,\hat w\,x}{P(r=1)}",
            rf"=\frac{{\frac12\times{upper:.2f}\times{old:.3f}}}{{{likelihood:.3f}}}",
            f"={upper_used:.3f}",
        )
    else:
        words = "**M-step.** Two stories mean “go above”: upper used, and lower unused."
        formula = working(rf"p^\star={upper_used:.3f}+{lower_idle:.3f}", f"={now:.3f}")
    rows = [
        [name, *("?" if half == "start" else f"{q:.3f}" for q in chances)]
        for name, *chances in (("upper", upper_used, upper_idle), ("lower", lower_used, lower_idle))
    ]
    return side_by_side(stacked(prose(words), formula), table(["$q$", "used", "unused"], rows), 2)


STEPS = Lesson(
    "steps",
    TwoWeights,
    _steps,
    experiment=lambda each: experiment(_two_routes(each)),
    sketch=_two_routes,
)


_STARTS = {"worst": "On the worst route", "even": "All 0.5, as in the paper", "random": "At random"}
_WON = 0.98


class Start(GraphSettings):
    start: Literal["worst", "even", "random"] = "worst"
    seed: int = slider(1, "Random seed", 0, 999)


def with_start(settings: Start, graph: Sketch) -> Sketch:
    if settings.start == "even":
        return graph
    routes = np.array(list(routes_of(graph).values()))
    x = 0.98 * routes[-1] + 0.02 * routes.mean(axis=0)
    if settings.start == "random":
        x = np.random.default_rng(settings.seed).dirichlet(np.ones(len(routes))) @ routes
    starts = zip(graph.edges, x.round(3).clip(0.001, 0.999), strict=True)
    return graph.but(edges=[edge.but(x=start) for edge, start in starts])


def _shortest(settings: Start, graph: Sketch) -> Demo:
    """EM beside Dijkstra's algorithm: the paper's Theorem 2."""
    shown = [each for each in moments(with_start(settings, graph)) if each.half != "E"]
    steps = []
    for each in shown:
        run = side_by_side(each.diagram("lesson", has_working=False), each.curve(), 1.3)
        answers = each.answers() if each is shown[-1] else ""
        steps.append(Step(f"{each.em.iteration:,}", stacked(run, answers)))
    routes, x = list(routes_of(graph).values()), shown[-1].em.x
    options = {0: routes[-1], 2: routes[0]}
    held = [option for option, route in options.items() if x[route > 0].min() >= _WON]
    start = ChoiceControl("start", "Start", _STARTS, settings.start)
    unused = () if settings.start == "random" else ("seed",)
    return Demo(title="Iterations", steps=steps, right=held or [1], choices=[start], unused=unused)


SHORTEST = graph_lesson("shortest", Start, _shortest)
