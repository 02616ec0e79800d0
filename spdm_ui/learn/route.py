"""Lesson 1: a route as probabilities."""

from functools import partial

import numpy as np
import streamlit as st

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import SmallGraph
from spdm_ui.controls.widgets import among
from spdm_ui.learn.charts import dot, lines
from spdm_ui.learn.graph_controls import GraphSettings, graph_example, on_graph
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import graph_sketch
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, columns, plot

_STEPS = 10


class Settings(GraphSettings):
    leave: str = "S–B–T"
    join: str = "S–A–B–C–T"


def _routes(settings: Settings) -> tuple[str, str]:
    names = list(settings.graph.routes)
    leave = settings.leave if settings.leave in names else names[-1]
    return leave, settings.join if settings.join in names else names[0]


def answers(settings: Settings) -> set[int]:
    graph = settings.graph
    before, after = (graph.likelihood(graph.routes[name]) for name in _routes(settings))
    return {3 if np.isclose(before, after) else 2 if after > before else 0}


def draw(session: Session[Settings], graph: SmallGraph) -> None:
    leave, join = _routes(session.settings)
    with st.container(horizontal=True, gap="xsmall"):
        for label, name, route in (("From route", "leave", leave), ("To route", "join", join)):
            choose = partial(lambda name, route: session.update(**{name: route}), name)
            st.selectbox(label, **among(graph.routes, session.control(name, route, choose)))
    shares = np.linspace(0, 1, _STEPS + 1)
    flows = np.outer(1 - shares, graph.routes[leave]) + np.outer(shares, graph.routes[join])
    costs, likelihoods = np.array([[graph.cost(x), graph.likelihood(x)] for x in flows]).T

    def chart(name: str, values: Floats, step: int) -> list[Block]:
        seen = 100 * shares[: step + 1], values[: step + 1]
        figure = lines({name: seen}, "Flow moved (%)", name, 190)
        # The start sits in the middle, so that the axis gives nothing away.
        reach = 1.1 * np.ptp(values) or 0.1
        figure.update_xaxes(range=[-3, 103])
        figure.update_yaxes(range=[values[0] - reach, values[0] + reach])
        return [plot(dot(figure, 100 * shares[step], values[step]))]

    def picture(step: int) -> list[Block]:
        figures = {"Expected cost": f"{costs[step]:.2f}", "Likelihood": f"{likelihoods[step]:.4f}"}
        return [
            columns([graph_sketch(graph, flows[step])], [markup.figures(figures)], widths=[2, 1]),
            columns(chart("Expected cost", costs, step), chart("Likelihood", likelihoods, step)),
        ]

    session.play("Flow moved", [f"{share:.0%}" for share in shares], picture)


LESSON = Lesson("route", Settings, _STEPS, on_graph(draw), graph_example, answers)
