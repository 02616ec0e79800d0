"""HTML for text that may come from a user's file."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Literal

Tone = Literal["info", "warning", "error"]
Style = Literal["body", "quiet", "headline"]
Layout = Literal["figures", "pairs"]


def say(text: str, style: Style = "body") -> str:
    return text and f'<p class="{style}">{escape(text)}</p>'


def notice(text: str, tone: Tone = "info") -> str:
    role = "alert" if tone == "error" else "status"
    return text and f'<p class="notice {tone}" role="{role}">{escape(text)}</p>'


def bullets(lines: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return items and f'<ul class="notes" tabindex="0">{items}</ul>'


def figures(values: Mapping[str, str], layout: Layout = "figures") -> str:
    """Show labelled numbers as tiles, or as two columns."""
    rows = (f"<div><dt>{escape(k)}</dt><dd>{escape(v)}</dd></div>" for k, v in values.items())
    return f'<dl class="{layout}">{"".join(rows)}</dl>'


def progress(share: float, label: str) -> str:
    return f'<progress value="{min(1.0, share):.2f}" aria-label="{escape(label)}"></progress>'


def choices(lead: str, name: str, labels: Mapping[float, str]) -> str:
    """Show a row of buttons, each of which sends its number as the event `name`."""
    buttons = (
        f'<button name="{name}" value="{value!r}">{escape(label)}</button>'
        for value, label in labels.items()
    )
    return f'<p class="choices">{escape(lead)} {"".join(buttons)}</p>'
