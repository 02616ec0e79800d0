"""Lesson 2: the mixture of Bayes nets."""

from typing import Annotated

import numpy as np
import streamlit as st
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import SmallGraph
from spdm_ui.controls.widgets import among
from spdm_ui.learn.charts import lines
from spdm_ui.learn.graph_controls import GraphSettings, graph_example, on_graph
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import bayes_net, graph_sketch
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, columns, plot

_SAMPLES = (1, 3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000, 100_000)


class Settings(GraphSettings):
    edge: str = "AC"
    seed: Annotated[int, Field(ge=0, le=999)] = 1


def _spread(graph: SmallGraph) -> Floats:
    return np.asarray(np.mean(list(graph.routes.values()), axis=0))


def answers(settings: Settings) -> set[int]:
    return {int(settings.graph.likelihood(_spread(settings.graph)) > 0.75)}


def draw(session: Session[Settings], graph: SmallGraph) -> None:
    settings, x = session.settings, _spread(graph)
    edge = settings.edge if settings.edge in graph.edges else graph.edges[0]
    with st.container(horizontal=True, gap="xsmall"):
        st.selectbox(
            "Edge",
            format_func=lambda e: f"The net of edge {e[0]}→{e[1]}",
            label_visibility="collapsed",
            **among(
                graph.edges, session.control("edge", edge, lambda name: session.update(edge=name))
            ),
        )
        st.button(
            "Draw other samples", on_click=lambda: session.update(seed=(settings.seed + 1) % 1000)
        )
    used, success = x[graph.edges.index(edge)], graph.success[graph.edges.index(edge)]
    chances = [["0, unused", f"{1 - used:.2f}", "1"], ["1, used", f"{used:.2f}", f"{success:.2f}"]]
    net = [bayes_net(edge), markup.table(["l", "P(l)", "P(r = 1 | l)"], chances)]
    model = columns([graph_sketch(graph, x, picked=edge, height=240)], net, widths=[1.25, 1])
    formula, shares = graph.likelihood(x), graph.sample(x, _SAMPLES[-1], settings.seed)

    def picture(step: int) -> list[Block]:
        at = np.unique(np.geomspace(1, _SAMPLES[step], 200).round().astype(int))
        curves = {"Share that passed": (at, shares[at - 1])}
        figures = {"Share that passed": f"{shares[at[-1] - 1]:.4f}"}
        if step:
            curves["The formula"] = np.array([1, _SAMPLES[-1]]), np.full(2, formula)
            figures["The formula"] = f"{formula:.4f}"
        figure = lines(curves, "Samples", "P(r = 1)", 210).update_yaxes(range=[0.45, 1.03])
        figure.update_xaxes(type="log", dtick=1, range=[-0.1, 5.1])
        return [model, columns([plot(figure)], [markup.figures(figures)], widths=[1.25, 1])]

    session.play("Samples", [f"{count:,}" for count in _SAMPLES], picture)


LESSON = Lesson("mixture", Settings, len(_SAMPLES) - 1, on_graph(draw), graph_example, answers)
