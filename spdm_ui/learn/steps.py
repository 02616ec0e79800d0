"""Lesson 3: the E-step and the M-step, one at a time."""

from typing import Annotated

import numpy as np
import streamlit as st
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.scenario.scenario import Scenario
from spdm_core.teaching.small_graph import SmallGraph, oddities, two_routes
from spdm_core.teaching.towns import graph_scenario
from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import dot, lines
from spdm_ui.learn.graph_controls import HEAVIEST
from spdm_ui.learn.lesson import Lesson, LessonSettings, Session
from spdm_ui.learn.sketch import draw_graph

_HALVES = 16
Weight = Annotated[float, Field(ge=0, le=HEAVIEST)]


class Settings(LessonSettings):
    upper: Weight = 2.0
    lower: Weight = 9.0
    start: Annotated[float, Field(ge=0.05, le=0.95)] = 0.2


def _x(p: float) -> Floats:
    return np.array([p, 1 - p])


def draw(session: Session[Settings]) -> None:
    settings, step = session.settings, session.settings.step
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        for name in ("upper", "lower"):
            st.number_input(
                f"{name.capitalize()} weight",
                0.0,
                HEAVIEST,
                step=1.0,
                format="%g",
                width=110,
                **session.control(name),
            )
        st.number_input("Starting p", 0.05, 0.95, step=0.05, width=130, **session.control("start"))
        st.space("stretch")
        st.button(
            "Back",
            icon=":material/chevron_left:",
            disabled=step == 0,
            on_click=lambda: session.update(step=step - 1),
        )
        label = "Do the M-step" if step % 2 else "Do the E-step"
        st.button(
            label,
            icon=":material/chevron_right:",
            disabled=step == _HALVES,
            key="half",
            on_click=lambda: session.update(step=step + 1),
        )
    graph = two_routes(settings.upper, settings.lower)
    with st.container():
        if sentences := oddities(graph):
            text.notice(" ".join(sentences))
    history = graph.iterate(_x(settings.start), _HALVES // 2)[:, 0]
    old, now = history[max(0, step - 1) // 2], history[step // 2]

    ps = np.linspace(0.002, 0.998, 200)
    truth = np.log([graph.likelihood(_x(p)) for p in ps])
    curves = {"Log-likelihood": (ps, truth)}
    if step:
        curves["EM's lower bound"] = ps, np.array([graph.lower_bound(_x(old), _x(p)) for p in ps])
    figure = lines(curves, "p, the chance of the upper route", "log P(r = 1)", 290)
    figure.update_yaxes(range=[truth.min() - 0.15, truth.max() + 0.05])
    dot(
        figure,
        old,
        np.log(graph.likelihood(_x(old))),
        "They touch" if step else "Start",
        "top left",
    )
    if step and step % 2 == 0:
        dot(figure, now, graph.lower_bound(_x(old), _x(now)), "Peak", "bottom center")
    left, right = st.columns([1.25, 1], vertical_alignment="center")
    with left:
        chart(figure, "bound")
    with right:
        draw_graph(graph, _x(now), height=190)
    _equations(graph, step, old, now)


def _equations(graph: SmallGraph, step: int, old: float, now: float) -> None:
    (upper_idle, upper_used), (lower_idle, lower_used) = graph.posterior(_x(old))
    likelihood, (upper, lower) = graph.likelihood(_x(old)), graph.success
    if step == 0:
        st.markdown(
            "**The start.** Each edge is picked half the time, and passes unless it is used and "
            "fails."
        )
        st.latex(
            rf"P(r=1)=\tfrac12\sum(\tilde x+\hat "
            rf"w\,x)=\tfrac12({1 - old:.2f}+{upper:.2f}\cdot{old:.2f})"
            rf"+\tfrac12({old:.2f}+{lower:.2f}\cdot{1 - old:.2f})={likelihood:.3f}"
        )
    elif step % 2:
        st.markdown(
            f"**E-step {step // 2 + 1}.** By Bayes' rule, how likely is each hidden story, given "
            "a pass?"
        )
        st.latex(
            r"q(\text{used})=\frac{\hat w\,x}{2P(r=1)},\quad "
            r"q(\text{unused})=\frac{\tilde x}{2P(r=1)}\qquad"
            r"\begin{array}{l|cc}q&\text{used}&\text{unused}\\\hline"
            rf"\text{{upper}}&{upper_used:.3f}&{upper_idle:.3f}\\\text{{lower}}&{lower_used:.3f}&{lower_idle:.3f}\end{{array}}"
        )
    else:
        st.markdown(
            f"**M-step {step // 2}.** The new $p$ is the weight of the stories in which the trip "
            "went above."
        )
        st.latex(
            r"p^\star=q(\text{upper used})+q(\text{lower unused})"
            rf"={upper_used:.3f}+{lower_idle:.3f}={now:.3f}"
        )


def example(settings: Settings) -> Scenario:
    return graph_scenario(two_routes(settings.upper, settings.lower))


LESSON = Lesson("steps", Settings, _HALVES, draw, example)
