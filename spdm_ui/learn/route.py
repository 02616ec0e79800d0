"""Lesson 1: a route as probabilities."""

import numpy as np
import streamlit as st

from spdm_core.arrays import Floats
from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import dot, lines
from spdm_ui.learn.graph_controls import GraphSettings, edited_graph, graph_example
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import draw_graph

_STEPS = 10


class Settings(GraphSettings):
    leave: str = "S–B–T"
    join: str = "S–A–B–C–T"


def draw(session: Session[Settings]) -> None:
    graph = edited_graph(session)
    names, settings = list(graph.routes), session.settings
    leave = settings.leave if settings.leave in names else names[-1]
    join = settings.join if settings.join in names else names[0]

    def flow(share: float) -> Floats:
        return (1 - share) * graph.routes[leave] + share * graph.routes[join]

    share = settings.step / _STEPS
    left, right = st.columns([1.6, 1], vertical_alignment="center")
    with left:
        draw_graph(graph, flow(share))
    with right, st.container(gap="xsmall"):
        with st.container(horizontal=True, gap="xsmall"):
            st.selectbox(
                "From route",
                names,
                **session.control("leave", leave, lambda name: session.update(leave=name)),
            )
            st.selectbox(
                "To route",
                names,
                **session.control("join", join, lambda name: session.update(join=name)),
            )
        st.select_slider(
            "Flow moved",
            range(_STEPS + 1),
            format_func=lambda step: f"{step / _STEPS:.0%}",
            **session.control("step"),
        )
        text.figures(
            {
                "Expected cost": f"{graph.cost(flow(share)):.2f}",
                "Likelihood": f"{graph.likelihood(flow(share)):.4f}",
            }
        )
    shares = np.linspace(0, 1, _STEPS + 1)
    for column, (name, measure) in zip(
        st.columns(2),
        {"Expected cost": graph.cost, "Likelihood": graph.likelihood}.items(),
        strict=True,
    ):
        values = np.array([measure(flow(each)) for each in shares])
        seen = slice(settings.step + 1)
        figure = lines({name: (100 * shares[seen], values[seen])}, "Flow moved (%)", name, 200)
        margin = 0.1 * np.ptp(values) or 0.1
        figure.update_xaxes(range=[-3, 103]).update_yaxes(
            range=[values.min() - margin, values.max() + margin]
        )
        with column:
            chart(dot(figure, 100 * share, values[settings.step]), name)


LESSON = Lesson("route", Settings, _STEPS, draw, graph_example)
