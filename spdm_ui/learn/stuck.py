"""Lesson 8: a local optimum, and three answers to it."""

from typing import Annotated

import numpy as np
import streamlit as st
from pydantic import Field

from spdm_core.publishing.figures import average_minutes
from spdm_core.scenario.scenario import Scenario
from spdm_core.teaching.towns import between_plans
from spdm_ui.controls import text
from spdm_ui.controls.page import chart
from spdm_ui.learn.charts import dot, lines
from spdm_ui.learn.lesson import Lesson, LessonSettings, Session
from spdm_ui.learn.replay import average_trip, bridges, bridges_in, recorded, replay


class Settings(LessonSettings):
    detour: Annotated[float, Field(ge=0, le=8)] = 4.5


def example(settings: Settings) -> Scenario:
    return bridges(settings.detour, 1)


def draw(session: Session[Settings]) -> None:
    st.slider(
        "Detour by the middle bridge",
        0.0,
        8.0,
        step=0.5,
        format="%g min",
        **session.control("detour"),
    )
    town = example(session.settings)
    outcome, refined = recorded(town), recorded(town, "auto").result
    left, right = st.columns([1.35, 1])
    with left:
        replay(session, outcome, {"EM's plan": outcome.result.actions}, 300)
    with right, st.container(gap="xsmall"):
        shares, (north, middle) = (
            np.linspace(0, 1, 101),
            np.eye(2, len(refined.actions), dtype=np.int64),
        )
        times = average_minutes(town, between_plans(town.problem, north, middle, shares))
        figure = lines(
            {"Average trip": (100 * shares, times)},
            "Money moved to the middle (%)",
            "Average trip (min)",
            270,
        )
        dot(
            dot(figure, 0, times[0], "North", "bottom right"),
            100,
            times[-1],
            "Middle",
            "middle left",
        )
        chart(figure, "hump")
        if session.settings.step:
            results = {
                "The paper's EM": outcome.result,
                "Annealed EM": recorded(town, "annealed-em").result,
                "EM, then search": refined,
            }
            rows = {
                f"{name}: {bridges_in(result.actions)}": average_trip(town, result.actions)
                for name, result in results.items()
            }
            text.figures(
                rows
                | {"Lower bound": f"{average_minutes(town, refined.lower_bound):.1f} min a trip"},
                "pairs",
            )
            if np.isclose(outcome.result.objective, refined.objective):
                text.notice("With this detour EM is not stuck: its plan is the best.")


LESSON = Lesson("stuck", Settings, 1, draw, example)
