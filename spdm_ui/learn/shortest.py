"""Lesson 5: EM beside Dijkstra."""

import functools
from typing import Annotated, Literal

import networkx as nx
import numpy as np
import streamlit as st
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import SmallGraph
from spdm_ui.controls.widgets import among
from spdm_ui.learn.charts import Series, dot, lines
from spdm_ui.learn.graph_controls import GraphSettings, graph_example, on_graph
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import graph_sketch
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, columns, plot

ITERATIONS = (0, 1, 2, 3, 5, 8, 12, 20, 30, 50, 100, 200, 500, 1000, 3000)
_STARTS = {"worst": "On the worst route", "even": "All 0.5, as in the paper", "random": "At random"}


class Settings(GraphSettings):
    start: Literal["worst", "even", "random"] = "worst"
    seed: Annotated[int, Field(ge=0, le=999)] = 1


def starting_x(graph: SmallGraph, kind: str, seed: int) -> Floats:
    routes = np.array(list(graph.routes.values()))
    if kind == "worst":
        return np.asarray(0.98 * routes[-1] + 0.02 * routes.mean(axis=0))
    if kind == "even":
        return np.full(len(graph.edges), 0.5)
    return np.asarray(np.random.default_rng(seed).dirichlet(np.ones(len(routes))) @ routes)


@functools.lru_cache(maxsize=32)
def _history(settings: Settings) -> Floats:
    graph = settings.graph
    return graph.iterate(starting_x(graph, settings.start, settings.seed), ITERATIONS[-1])


def answers(settings: Settings) -> set[int]:
    x, routes = _history(settings.model_copy(update={"step": 0}))[-1], settings.graph.routes
    ordered = list(routes.values())
    held = {n for n, route in ((0, ordered[-1]), (2, ordered[0])) if x[route > 0].min() >= 0.99}
    return held or {1}


def draw(session: Session[Settings], graph: SmallGraph) -> None:
    settings = session.settings
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.selectbox(
            "Start", format_func=_STARTS.__getitem__, **among(_STARTS, session.control("start"))
        )
        if settings.start == "random":
            st.button("Another", on_click=lambda: session.update(seed=(settings.seed + 1) % 1000))
    history = _history(settings.model_copy(update={"step": 0}))
    costs, (best, path) = history @ graph.weights, nx.single_source_dijkstra(graph.graph, "S", "T")
    dijkstra = [
        markup.say(f"Dijkstra: cost {best:g}", "headline"),
        graph_sketch(graph, graph.routes["–".join(path)], height=205, editable=False),
    ]

    def picture(step: int) -> list[Block]:
        iteration = ITERATIONS[step]
        em = [
            markup.say(f"EM after {iteration:,}: expected cost {costs[iteration]:.3f}", "headline"),
            graph_sketch(graph, history[iteration], height=205),
        ]
        done = np.unique(np.geomspace(1, max(1, iteration), 120).round().astype(int))
        curves: dict[str, Series] = {
            "EM": (done, costs[done]),
            "Dijkstra": ([1, ITERATIONS[-1]], np.full(2, best)),
        }
        figure = lines(curves, "Iteration", "Expected cost", 220).update_xaxes(type="log", dtick=1)
        chart = plot(dot(figure, done[-1], costs[done[-1]]))
        said = markup.say(pace(graph, history) if iteration == ITERATIONS[-1] else "", "quiet")
        return [columns(em, dijkstra), columns([chart], [said], widths=[2, 1])]

    session.play("Iterations", [f"{iteration:,}" for iteration in ITERATIONS], picture)


def pace(graph: SmallGraph, history: Floats) -> str:
    """Say how long the shortest route takes to win; nothing if it has no rival or ties."""
    routes = list(graph.routes.values())
    if len(routes) < 2 or np.isclose(gap := graph.cost(routes[1] - routes[0]), 0):
        return ""
    won = np.flatnonzero(history[:, routes[0] > 0].min(axis=1) >= 0.99)
    taken = f"{won[0]:,}" if won.size else f"over {len(history) - 1:,}"
    return f"The runner-up is {gap:.3g} longer. The winner needs {taken} iterations to hold 99%."


LESSON = Lesson("shortest", Settings, len(ITERATIONS) - 1, on_graph(draw), graph_example, answers)
