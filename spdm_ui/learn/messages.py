"""Lesson 4: inside one M-step."""

from typing import Literal

import numpy as np
import streamlit as st

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import FIVE_NODES, SmallGraph
from spdm_core.teaching.sweeps import MStep, Sweep
from spdm_ui.controls.widgets import segments
from spdm_ui.learn.charts import dot, lines, rule
from spdm_ui.learn.graph_controls import GraphSettings, graph_example, on_graph
from spdm_ui.learn.lesson import Lesson, Session
from spdm_ui.learn.sketch import graph_sketch
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, columns, plot

_SWEEPS = 20
_BALANCED = 5e-5


class Settings(GraphSettings):
    node: Literal["S", "A", "B", "C", "T"] = "B"


def _worst_imbalances(m_step: MStep) -> Floats:
    return np.array([max(abs(sweep.imbalance).max(), 1e-16) for sweep in m_step.sweeps])


def answers(settings: Settings) -> set[int]:
    before, after = _worst_imbalances(MStep(settings.graph, 1))
    return {0 if after < _BALANCED else 1 if after < before else 2}


def draw(session: Session[Settings], graph: SmallGraph) -> None:
    st.segmented_control(
        "Look inside node", required=True, **segments(FIVE_NODES, session.control("node"))
    )
    m_step, name = MStep(graph, _SWEEPS), session.settings.node
    worst, node = _worst_imbalances(m_step), list(FIVE_NODES).index(name)
    decades = [np.log10(worst.min()) - 0.3, np.log10(worst.max()) + 0.3]

    def picture(step: int) -> list[Block]:
        sweep, done = m_step.sweeps[step], np.arange(step + 1)
        notes = {each: f"λ {dual:.2f}" for each, dual in zip(FIVE_NODES, sweep.duals, strict=True)}
        figures = {
            f"In less out at {name}": f"{sweep.imbalance[node]:+.4f}",
            "Worst imbalance": f"{worst[step]:.4f}",
        }
        figure = lines({"Worst imbalance": (done, worst[done])}, "Sweeps", "Worst imbalance", 200)
        figure.update_xaxes(range=[-0.5, _SWEEPS + 0.5])
        figure.update_yaxes(type="log", range=decades, dtick=1)
        sketch = graph_sketch(graph, sweep.x, node_notes=notes, picked=name)
        return [
            columns([sketch], [markup.figures(figures)], widths=[2, 1]),
            columns(
                [_root_chart(m_step, sweep, node, name)], [plot(dot(figure, step, worst[step]))]
            ),
        ]

    session.play("Sweeps done", [str(step) for step in range(_SWEEPS + 1)], picture)


def _root_chart(m_step: MStep, sweep: Sweep, node: int, name: str) -> Block:
    (low, high), root = m_step.poles(sweep, node), m_step.root(sweep, node)
    if np.isinf([low, high]).all():
        return markup.notice(f"The graph's shape fixes the flow through {name}: it needs no price.")
    values = np.linspace(max(low, root - 3), min(high, root + 3), 302)[1:-1]
    figure = lines(
        {"f": (values, m_step.f(sweep, node, values))},
        f"Price λ at {name}",
        "f(λ): in less out",
        200,
    )
    for pole, side in ((low, "bottom right"), (high, "top left")):
        if np.isfinite(pole):
            rule(figure, pole, "Pole", side)
    return plot(dot(figure.update_yaxes(range=[-4, 4]), root, 0, "The one root", "top right"))


LESSON = Lesson("messages", Settings, _SWEEPS, on_graph(draw), graph_example, answers)
