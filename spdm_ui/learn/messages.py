"""Lesson 4: inside one M-step."""

from typing import Literal

import numpy as np
import streamlit as st

from spdm_core.teaching.small_graph import FIVE_NODES
from spdm_core.teaching.sweeps import MStep, Sweep
from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import dot, lines, rule
from spdm_ui.learn.graph_controls import GraphSettings, edited_graph, graph_example
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import draw_graph

_SWEEPS = 20


class Settings(GraphSettings):
    node: Literal["S", "A", "B", "C", "T"] = "B"


def draw(session: Session[Settings]) -> None:
    graph, settings = edited_graph(session), session.settings
    m_step, node = MStep(graph, _SWEEPS), list(FIVE_NODES).index(settings.node)
    sweep = m_step.sweeps[settings.step]
    worst = np.array([max(abs(each.imbalance).max(), 1e-16) for each in m_step.sweeps])
    left, right = st.columns([1.6, 1], vertical_alignment="center")
    with left:
        notes = {name: f"λ {dual:.2f}" for name, dual in zip(FIVE_NODES, sweep.duals, strict=True)}
        draw_graph(graph, sweep.x, node_notes=notes, picked=settings.node)
    with right, st.container(gap="xsmall"):
        st.segmented_control(
            "Look inside node", FIVE_NODES, required=True, **session.control("node")
        )
        st.slider("Sweeps done", 0, _SWEEPS, **session.control("step"))
        text.figures(
            {
                f"In less out at {settings.node}": f"{sweep.imbalance[node]:+.4f}",
                "Worst imbalance": f"{worst[settings.step]:.4f}",
            }
        )
    left, right = st.columns([1.25, 1])
    with left:
        _root_chart(m_step, sweep, node, settings.node)
    with right:
        done = np.arange(settings.step + 1)
        figure = lines({"Worst imbalance": (done, worst[done])}, "Sweeps", "Worst imbalance", 220)
        decades = [np.log10(worst.min()) - 0.3, np.log10(worst.max()) + 0.3]
        figure.update_xaxes(range=[-0.5, _SWEEPS + 0.5]).update_yaxes(
            type="log", range=decades, dtick=1
        )
        chart(dot(figure, settings.step, worst[settings.step]), "imbalance")


def _root_chart(m_step: MStep, sweep: Sweep, node: int, name: str) -> None:
    (low, high), root = m_step.poles(sweep, node), m_step.root(sweep, node)
    if np.isinf([low, high]).all():
        text.notice(f"The flow through {name} is fixed by the graph's shape, so it needs no price.")
        return
    values = np.linspace(max(low, root - 3), min(high, root + 3), 302)[1:-1]
    figure = lines(
        {"f": (values, m_step.f(sweep, node, values))},
        f"Price λ at {name}",
        "f(λ): in less out",
        220,
    )
    for pole, side in ((low, "bottom right"), (high, "top left")):
        if np.isfinite(pole):
            rule(figure, pole, "Pole", side)
    chart(dot(figure.update_yaxes(range=[-4, 4]), root, 0, "The one root", "top right"), "root")


LESSON = Lesson("messages", Settings, _SWEEPS, draw, graph_example)
