"""Buttons that hand the user a file, from a route of ours that no redraw can disturb."""

import re
from collections.abc import Callable
from html import escape
from urllib.parse import quote

import streamlit as st

from spdm_ui.live.connection import current_feed
from spdm_ui.state.visitor import this_workspace


def _file_name(ending: str) -> str:
    stem = re.sub(r"\W+", "-", this_workspace().scenario.name.replace("×", "x")).strip("-")[:60]
    return (stem or "scenario") + ending


def download(
    label: str, make: Callable[[], bytes], name: str, *, disabled: bool = False, wide: bool = False
) -> None:
    """The file is made only when the button is pressed. `label` must be the page's only one.

    A `name` that begins with a dot or a hyphen follows the scenario's.
    """
    feed, name = current_feed(), _file_name(name) if name[0] in ".-" else name
    address = f'href="live/{feed.ticket}/files/{quote(label, safe="")}" download="{escape(name)}"'
    if disabled:
        feed.files.pop(label, None)
    else:
        feed.files[label] = name, make
    state = 'aria-disabled="true"' if disabled else address
    st.html(
        f'<a class="download" role="button" {state}>{escape(label)}</a>',
        width="stretch" if wide else "content",
    )
