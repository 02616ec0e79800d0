"""A page's end of its channel."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from spdm_core.publishing.resources.assets import linked_script
from spdm_ui.live.feed import COOKIE, ChangeToken, Feed

_component = st.components.v2.component(
    "spdm_connection", js=linked_script("live/connection.js"), isolate_styles=False
)


def current_feed() -> Feed:
    feed: Feed = st.session_state["feed"]
    return feed


def connect(visitor: str, place: str) -> bool:
    """Have the browser keep its cookie, and open the channel.

    Returns whether it was the channel of this `place` that asked for the present run.
    """
    if "feed" not in st.session_state:
        # Streamlit has accepted this origin for the page itself, behind whatever proxy.
        st.session_state["feed"] = Feed(visitor, st.context.headers.get("Origin"))
    data = {"ticket": current_feed().ticket, "cookie": f"{COOKIE}={visitor}", "place": place}
    state = _component(key="connection", data=data, on_redraw_change=lambda: None)
    return bool(state.get("redraw") == place)


@contextmanager
def drawing(
    change_token: Callable[[], ChangeToken], report: Callable[[str], None]
) -> Iterator[None]:
    """Wrap a script run. The channel asks for another once `change_token().page` changes."""
    feed = current_feed()
    feed.is_drawing, feed.change_token, feed.drawn = True, change_token, change_token().page
    feed.report = report
    feed.cache_buster.begin_run()
    try:
        yield
    finally:
        feed.is_drawing = False
