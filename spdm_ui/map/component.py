"""The map on a page, and the events that come back from it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

import streamlit as st
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from spdm_core.problem.problem_file import Index, Number
from spdm_core.publishing.resources.assets import asset_text, linked_script
from spdm_core.publishing.web_map.payloads import View, message_for
from spdm_ui.live.connection import current_feed


class MapEvent(BaseModel):
    """What the user did. Each page takes the kinds that it knows, and ignores the rest."""

    kind: str
    serial: int
    trip: Index | None = None
    road: Index | None = None
    package: Index | None = None
    action: int | None = None
    percent: int = 100
    roads: list[Index] = []
    severity: Annotated[int, Field(ge=0, le=4)] = 0
    cost: Number | None = None
    centre: tuple[Number, Number] = (0, 0)
    reach: Number = 0
    ring: Annotated[list[tuple[Number, Number]], Field(max_length=1000)] = []
    origin: Index = 0
    destination: Index = 0


@dataclass
class _Link:
    """What one browser's copy of one map has been sent, and has said."""

    known: set[str] = field(default_factory=set)
    seen: int = 0
    trip: int | None = None


_component = st.components.v2.component(
    "spdm_map",
    html=asset_text("map/map.html"),
    css=asset_text("map/map.css"),
    js=linked_script("map/main.js"),
)
_EVENTS = TypeAdapter(list[MapEvent])


def _link(key: str) -> _Link:
    link: _Link = st.session_state.setdefault(f"{key}_link", _Link())
    return link


def shown_trip(key: str) -> int | None:
    """Return the trip that the user has chosen on a map; None for all."""
    return _link(key).trip


def show_trip(key: str, trip: int | None) -> None:
    _link(key).trip = trip


def tile_source() -> dict[str, object]:
    """The server's settings choose the tiles; a browser cannot."""
    return {
        "url": os.environ.get("SPDM_TILE_URL") or "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        "credit": os.environ.get("SPDM_TILE_CREDIT") or "© OpenStreetMap contributors",
        "isOsm": not os.environ.get("SPDM_TILE_CREDIT"),
    }


def road_map(
    key: str,
    view: View,
    on_event: Callable[[MapEvent], object] | None = None,
    live: Callable[[], View] | None = None,
) -> None:
    """Show `view`. The channel lays `live()` over it, if that names the same "map"."""
    link = _link(key)
    if live:
        current_feed().regions[key] = live

    def receive() -> None:
        try:
            events = _EVENTS.validate_python(st.session_state[key].get("events") or [])
        except ValidationError:
            return
        for event in events:
            if event.serial <= link.seen:
                continue
            link.seen = event.serial
            if event.kind == "resend":
                link.known = set()
            elif event.kind == "show":
                link.trip = event.trip
            elif on_event:
                on_event(event)

    # Streamlit forgets a map's state when it leaves the page, and so has the browser.
    message, link.known = message_for(view, link.known if key in st.session_state else set())
    edition = current_feed().cache_buster.of(
        key, message["view"], list(message["parts"]), link.seen
    )
    data = message | {"seen": link.seen, "region": key if live else None, "edition": edition}
    _component(key=key, data=data, on_events_change=receive)
