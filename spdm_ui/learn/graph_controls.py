"""The five-node graph's editable weights, which several lessons share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import streamlit as st
from pydantic import field_validator

from spdm_core.scenario.scenario import Scenario
from spdm_core.teaching.small_graph import (
    FIVE_NODE_EDGES,
    FIVE_NODE_WEIGHTS,
    SmallGraph,
    five_nodes,
    oddities,
)
from spdm_core.teaching.towns import graph_scenario
from spdm_ui.controls import text
from spdm_ui.learn.lesson import LessonSettings, Session

HEAVIEST = 99.0


def _parsed(weights: str) -> list[float | None]:
    return [float(cell) if cell else None for cell in weights.split(",")]


def _written(weights: Sequence[float | None]) -> str:
    return ",".join("" if weight is None else f"{weight:g}" for weight in weights)


class GraphSettings(LessonSettings):
    weights: str = _written(FIVE_NODE_WEIGHTS)

    @field_validator("weights")
    @classmethod
    def _one_for_each_edge(cls, weights: str) -> str:
        values = _parsed(weights)
        if len(values) != len(FIVE_NODE_EDGES) or not all(
            0 <= (w or 0) <= HEAVIEST for w in values
        ):
            raise ValueError("needs a weight from 0 to 99, or nothing, for each edge")
        return weights


def graph_example(settings: GraphSettings) -> Scenario:
    return graph_scenario(five_nodes(_parsed(settings.weights)))


def edited_graph(session: Session[Any]) -> SmallGraph:
    """Show a field for each weight, and return the graph. An empty field removes its edge."""
    weights = _parsed(session.settings.weights)

    def set_weight(index: int, weight: float | None) -> None:
        current = _parsed(session.settings.weights)
        current[index] = weight
        session.update(weights=_written(current))

    with st.container(horizontal=True, gap="xsmall"):
        for index, edge in enumerate(FIVE_NODE_EDGES):
            control = session.control(edge, weights[index], partial(set_weight, index))
            label = f"Weight {edge[0]}→{edge[1]}"
            st.number_input(
                label, 0.0, HEAVIEST, None, 1.0, "%g", placeholder="no edge", width=92, **control
            )
    graph = five_nodes(weights)
    with st.container():
        if sentences := oddities(graph):
            text.notice(" ".join(sentences))
    return graph
