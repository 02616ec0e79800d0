"""Running a fragment again and again, no faster than its answers reach the browser.

Streamlit's `run_every` asks on a timer, answered or not. With ten busy tabs the answers then queue
faster than the server sends them, and every page freezes for up to a minute.
"""

import time
from collections.abc import Callable

import streamlit as st

from spdm_ui.assets import asset_text

_poll = st.components.v2.component("spdm_poll", js=asset_text("poll.js"))


def polled_fragment(name: str, draw: Callable[[], object], every: float | None) -> None:
    """Draw a fragment now and, unless `every` is None, again at intervals of that many seconds."""

    def still() -> None:
        st.empty()  # In the poll's place, so that what follows keeps its state in the browser.
        draw()

    def polled() -> None:
        # The browser notices an answer only if its data differs from the last.
        data = {"seconds": every, "answered": time.monotonic()}
        _poll(key=f"poll_{name}", data=data, on_poll_change=lambda: None)
        draw()

    # Two functions make two fragments, so Streamlit ignores a poll that comes after the last
    # drawing. Obeying it can discard that drawing unsent, and leave Stop on the page for good.
    st.fragment(still if every is None else polled)()
