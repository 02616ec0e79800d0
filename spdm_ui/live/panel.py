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

# HTML from `markup`, or what `plot` returns.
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


def live_panel(
    key: str, build: Callable[[], Sequence[Block]], on_event: Handler | None = None
) -> None:
    """Show `build()` now, and again whenever a job moves on. It must not call Streamlit."""

    def receive() -> None:
        try:
            event = PanelEvent.model_validate(st.session_state[f"panel_{key}"].get("event"))
        except ValidationError:
            return
        if on_event:
            on_event(event)

    current_feed().regions[key] = lambda: {"blocks": list(build())}
    data = {"region": key, "stamp": stamp(), "blocks": list(build())}
    data["edition"] = current_feed().cache_buster.of(key, data)
    _component(key=f"panel_{key}", data=data, on_event_change=receive)
