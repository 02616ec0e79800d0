"""Text and charts that the browser updates in place, from the channel."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import plotly
import streamlit as st
from pydantic import BaseModel, FiniteFloat, ValidationError

from spdm_core.publishing.charts.plotly_charts import Figure
from spdm_core.publishing.resources.assets import linked_script
from spdm_ui.live.connection import current_feed
from spdm_ui.live.feed import stamp

# HTML from `markup`, or what `plot` or `columns` returns.
Block = str | dict[str, Any]

_component = st.components.v2.component(
    "spdm_panel", js=linked_script("live/panel.js"), isolate_styles=False
)


class PanelEvent(BaseModel):
    """A press of a button, or a click on a point of a chart."""

    name: str
    value: FiniteFloat | None


Handler = Callable[[PanelEvent], object]


def plot(figure: Figure) -> Block:
    """The browser gives the chart the page's colours and font."""
    figure.layout.template = {}
    return {"figure": json.loads(figure.to_json()), "plotly": plotly.__version__}


def columns(*stacks: Sequence[Block], widths: Sequence[float] = ()) -> Block:
    return {"columns": [list(stack) for stack in stacks], "widths": list(widths)}


def panel(key: str, blocks: Sequence[Block]) -> None:
    _mount(key, {"blocks": list(blocks)}, None)


def live_panel(
    key: str, build: Callable[[], Sequence[Block]], on_event: Handler | None = None
) -> None:
    """Show `build()` now, and again whenever a job moves on. It must not call Streamlit."""
    current_feed().regions[key] = lambda: {"blocks": list(build())}
    _mount(key, {"region": key, "stamp": stamp(), "blocks": list(build())}, on_event)


def _mount(key: str, data: dict[str, Any], on_event: Handler | None) -> None:
    def receive() -> None:
        try:
            event = PanelEvent.model_validate(st.session_state[f"panel_{key}"].get("event"))
        except ValidationError:
            return
        if on_event:
            on_event(event)

    data["edition"] = current_feed().cache_buster.of(key, data)
    _component(key=f"panel_{key}", data=data, on_event_change=receive)
