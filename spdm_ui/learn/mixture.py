"""Lesson 2: the mixture of Bayes nets."""

from typing import Annotated

import numpy as np
import streamlit as st
from pydantic import Field

from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import lines
from spdm_ui.learn.graph_controls import GraphSettings, edited_graph, graph_example
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import draw_bayes_net, draw_graph

_SAMPLES = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)


class Settings(GraphSettings):
    edge: str = "AC"
    seed: Annotated[int, Field(ge=0, le=999)] = 1


def draw(session: Session[Settings]) -> None:
    graph, settings = edited_graph(session), session.settings
    x = np.mean(list(graph.routes.values()), axis=0)
    edge = settings.edge if settings.edge in graph.edges else graph.edges[0]
    used, success = x[graph.edges.index(edge)], graph.success[graph.edges.index(edge)]
    left, right = st.columns([1.25, 1], vertical_alignment="center")
    with left:
        draw_graph(graph, x, picked=edge, height=240)
    with right, st.container(gap="xsmall"):
        control = session.control("edge", edge, lambda name: session.update(edge=name))
        st.selectbox(
            "Edge",
            graph.edges,
            format_func=lambda e: f"The net of edge {e[0]}→{e[1]}",
            label_visibility="collapsed",
            **control,
        )
        draw_bayes_net(edge)
        st.markdown(
            f"| $l$ | $P(l)$ | $P(r=1 \\mid l)$ |\n|---|---|---|\n"
            f"| 0, unused | {1 - used:.2f} | 1 |\n| 1, used | {used:.2f} | {success:.2f} |"
        )
    count, formula = _SAMPLES[settings.step], graph.likelihood(x)
    shares = graph.sample(x, count, settings.seed)
    left, right = st.columns([1.25, 1], vertical_alignment="center")
    with left:
        at = np.unique(np.geomspace(1, count, 200).round().astype(int))
        curves = {
            "Share that passed": (at, shares[at - 1]),
            "The formula": (np.array([1, _SAMPLES[-1]]), np.full(2, formula)),
        }
        figure = lines(curves, "Samples", "P(r = 1)", 220).update_xaxes(type="log", dtick=1)
        chart(figure.update_yaxes(range=[0.45, 1.03]), "samples")
    with right, st.container(gap="xsmall"):
        st.select_slider(
            "Samples",
            range(len(_SAMPLES)),
            format_func=lambda step: f"{_SAMPLES[step]:,}",
            **session.control("step"),
        )
        text.figures({"Share that passed": f"{shares[-1]:.4f}", "The formula": f"{formula:.4f}"})
        st.button(
            "Draw other samples", on_click=lambda: session.update(seed=(settings.seed + 1) % 1000)
        )


LESSON = Lesson("mixture", Settings, len(_SAMPLES) - 1, draw, graph_example)
