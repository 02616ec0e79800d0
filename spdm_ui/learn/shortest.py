"""Lesson 5: EM beside Dijkstra."""

from typing import Annotated, Literal

import networkx as nx
import numpy as np
import streamlit as st
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import SmallGraph
from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import dot, lines
from spdm_ui.learn.graph_controls import GraphSettings, edited_graph, graph_example
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import draw_graph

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


def draw(session: Session[Settings]) -> None:
    graph, settings = edited_graph(session), session.settings
    history = graph.iterate(starting_x(graph, settings.start, settings.seed), ITERATIONS[-1])
    iteration, costs = ITERATIONS[settings.step], history @ graph.weights
    best, path = nx.single_source_dijkstra(graph.graph, "S", "T")
    left, right = st.columns(2)
    with left, st.container(gap=None):
        text.say(f"EM after {iteration:,}: expected cost {costs[iteration]:.3f}", "headline")
        draw_graph(graph, history[iteration], height=205)
    with right, st.container(gap=None):
        text.say(f"Dijkstra: cost {best:g}", "headline")
        draw_graph(graph, graph.routes["–".join(path)], height=205)
    left, right = st.columns([1.25, 1], vertical_alignment="center")
    with left:
        done = np.arange(1, max(1, iteration) + 1)
        curves = {
            "EM": (done, costs[done]),
            "Dijkstra": (np.array([1, ITERATIONS[-1]]), np.full(2, best)),
        }
        figure = lines(curves, "Iteration", "Expected cost", 230).update_xaxes(type="log", dtick=1)
        chart(dot(figure, done[-1], costs[done[-1]]), "descent")
    with right, st.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            st.selectbox(
                "Start", _STARTS, format_func=_STARTS.__getitem__, **session.control("start")
            )
            if settings.start == "random":
                st.button(
                    "Another", on_click=lambda: session.update(seed=(settings.seed + 1) % 1000)
                )
        st.select_slider(
            "Iterations",
            range(len(ITERATIONS)),
            format_func=lambda step: f"{ITERATIONS[step]:,}",
            **session.control("step"),
        )
        text.say(pace(graph, history), "quiet")


def pace(graph: SmallGraph, history: Floats) -> str:
    """Say how long the shortest route takes to win; nothing if it has no rival or ties."""
    routes = list(graph.routes.values())
    if len(routes) < 2 or np.isclose(gap := graph.cost(routes[1] - routes[0]), 0):
        return ""
    won = np.flatnonzero(history[:, routes[0] > 0].min(axis=1) >= 0.99)
    taken = f"{won[0]:,}" if won.size else f"over {len(history) - 1:,}"
    return f"The runner-up is {gap:.3g} longer. The winner needs {taken} iterations to hold 99%."


LESSON = Lesson("shortest", Settings, len(ITERATIONS) - 1, draw, graph_example)
