"""Showing text that may come from a user's file.

It never goes through Markdown, which would find links, emoji and formulas in a street's name.
"""

import re
from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd
import streamlit as st

from spdm_core.publishing.charts.tables import html_table
from spdm_core.reading.notes import Note, routine_in, warnings_in, with_code
from spdm_core.wording import counted
from spdm_ui.live import markup

# The codes of the notes that sum up a network, a hazard or its people.
_SUMMARIES = (
    *("roads_kept", "roads_cropped", "place_matched", "damage_summary", "invented_damage"),
    *("trips_from_file", "people_from_raster", "people_from_map", "mapped_facilities"),
)


def say(text: str, style: markup.Style = "body") -> None:
    show(markup.say(text, style))


def banner(text: str) -> None:
    show(f'<h1 class="banner">{escape(text)}</h1>')


def notice(text: str, tone: markup.Tone = "info") -> None:
    show(markup.notice(text, tone))


def bullets(lines: Iterable[str]) -> None:
    show(markup.bullets(lines))


def notes(lines: Iterable[Note]) -> None:
    """Show how a file was read: a line of summary, each warning, and the routine notes folded."""
    lines = list(lines)
    summary = routine_in(with_code(lines, *_SUMMARIES)) or routine_in(lines)[:1]
    say(" ".join(summary), "quiet")
    for warning in warnings_in(lines):
        notice(warning, "warning")
    if rest := [line for line in routine_in(lines) if line not in summary]:
        title = f'<summary class="quiet">{counted(len(rest), "more note")}</summary>'
        show(f"<details>{title}{markup.bullets(rest)}</details>")


def figures(values: Mapping[str, str], layout: markup.Layout = "figures") -> None:
    show(markup.figures(values, layout))


def table(rows: pd.DataFrame) -> None:
    show(html_table(rows))


def show(html: str) -> None:
    if html:
        st.html(html)


def label(text: str) -> str:
    """Make text safe for a widget's label, which is always Markdown."""
    # Screen readers get the backslashes too, so a lone $, which starts no formula, has none.
    special = r"[\\`*_\[\]<>~#|&$]" if text.count("$") > 1 else r"[\\`*_\[\]<>~#|&]"
    escaped = re.sub(special, r"\\\g<0>", text)
    # Invisible joiners break up :emoji:, addresses and arrows, which survive a backslash.
    return re.sub(r":(?=\S)|[.@](?=[A-Za-z])|-(?=[-\\ ])|=", "\u2060\\g<0>\u2060", escaped)
