"""Showing text that may come from a user's file.

It never goes through Markdown, which would find links, emoji and formulas in a street's name.
"""

import re
from collections.abc import Iterable, Mapping
from html import escape
from typing import Literal

import streamlit as st

Tone = Literal["info", "warning", "error", "success"]


def say(text: str, style: Literal["body", "quiet", "headline"] = "body") -> None:
    if text:
        st.html(f'<p class="{style}">{escape(text)}</p>')


def banner(text: str) -> None:
    st.html(f'<h1 class="banner">{escape(text)}</h1>')


def notice(text: str, tone: Tone = "info") -> None:
    role = "alert" if tone == "error" else "status"
    st.html(f'<p class="notice {tone}" role="{role}">{escape(text)}</p>')


def bullets(lines: Iterable[str]) -> None:
    if items := "".join(f"<li>{escape(line)}</li>" for line in lines):
        st.html(f'<ul class="notes" tabindex="0">{items}</ul>')


def figures(values: Mapping[str, str], style: Literal["figures", "pairs"] = "figures") -> None:
    """Show labelled numbers as tiles, or as two columns."""
    rows = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
    st.html(f'<dl class="{style}">{"".join(rows)}</dl>')


def label(text: str) -> str:
    """Make text safe for a widget's label, which is always Markdown."""
    # Screen readers get the backslashes too, so a lone $, which starts no formula, has none.
    special = r"[\\`*_\[\]<>~#|&$]" if text.count("$") > 1 else r"[\\`*_\[\]<>~#|&]"
    escaped = re.sub(special, r"\\\g<0>", text)
    # Invisible joiners break up :emoji:, addresses and arrows, which survive a backslash.
    return re.sub(r":(?=\S)|[.@](?=[A-Za-z])|-(?=[-\\ ])|=", "\u2060\\g<0>\u2060", escaped)
