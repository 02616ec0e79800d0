"""A small graph as SVG, which redraws without flicker while a lesson plays."""

from collections.abc import Mapping, Sequence

import numpy as np
import streamlit as st

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import SmallGraph
from spdm_ui.controls.page import palette

_SCALE, _RADIUS = 80, 19


def _svg(body: str, box: str, description: str, height: int) -> None:
    st.markdown(
        f'<svg class="sketch" viewBox="{box}" style="max-height:{height}px" role="img" '
        f'aria-label="{description}" text-anchor="middle" dominant-baseline="central">{body}</svg>',
        unsafe_allow_html=True,
    )


def _tag(name: str, content: str = "", **attributes: object) -> str:
    listed = " ".join(f'{key.replace("_", "-")}="{value}"' for key, value in attributes.items())
    return f"<{name} {listed}>{content}</{name}>"


def _text(place: Sequence[float] | Floats, words: str, colour: str, size: int = 15) -> str:
    return _tag("text", words, x=round(place[0]), y=round(place[1]), fill=colour, font_size=size)


def _node(centre: Sequence[float] | Floats, name: str, *, filled: bool) -> str:
    colours = palette()
    fill, ink = (colours.ink, colours.paper) if filled else (colours.paper, colours.ink)
    look = {"fill": fill, "stroke": colours.ink, "stroke_width": "2"}
    circle = _tag("circle", cx=round(centre[0]), cy=round(centre[1]), r=_RADIUS, **look)
    return circle + _text(centre, name, ink, 18)


def _arrow(start: Floats, end: Floats, bow: float, width: float, colour: str) -> tuple[str, Floats]:
    """Return an arrow between two nodes, and its middle."""
    bend = (start + end) / 2 + (0, bow)
    leaving, arriving = ((b - a) / np.linalg.norm(b - a) for a, b in ((start, bend), (bend, end)))
    tip, size = end - arriving * (_RADIUS + 2), 6 + 0.55 * width
    base, side = tip - arriving * 1.6 * size, arriving[::-1] * (1, -1) * size
    points = [
        ",".join(f"{v:.0f}" for v in p)
        for p in (start + leaving * _RADIUS, bend, base, base + side, tip, base - side)
    ]
    curve = f"M{points[0]}Q{points[1]} {points[2]}"
    shaft = _tag("path", d=curve, fill="none", stroke=colour, stroke_width=round(width, 1))
    head = _tag("polygon", points=" ".join(points[3:]), fill=colour)
    return shaft + head, (start + end) / 4 + bend / 2


def draw_graph(
    graph: SmallGraph,
    x: Floats,
    *,
    node_notes: Mapping[str, str] | None = None,
    picked: str = "",
    height: int = 250,
) -> None:
    """Draw x as width, with each edge's weight and x beside it. `picked` is an edge or a node."""
    colours, parts = palette(), []
    places = {name: np.array([px, 2 - py]) * _SCALE for name, (px, py) in graph.places.items()}
    labels = []
    for number, edge in enumerate(graph.edges):
        bow = 150 * (2 * number - 1) if graph.edges.count(edge) > 1 else 0
        colour = (
            colours.series[1]
            if edge == picked
            else colours.travel[2]
            if x[number] > 0.005
            else colours.road
        )
        arrow, middle = _arrow(places[edge[0]], places[edge[1]], bow, 1.5 + 11 * x[number], colour)
        parts.append(arrow)
        left, top = (middle - np.array([27, 17])).round()
        box = _tag(
            "rect",
            x=left,
            y=top,
            width=54,
            height=34,
            rx=7,
            fill=colours.paper,
            stroke=colours.road,
        )
        labels += [
            box,
            _text((middle[0], middle[1] - 8), f"w {graph.weights[number]:g}", colours.ink, 14),
            _text((middle[0], middle[1] + 8), f"x {x[number]:.2f}", colours.series[0], 14),
        ]
    for name, centre in places.items():
        labels.append(_node(centre, name, filled=name == picked))
        if note := (node_notes or {}).get(name):
            labels.append(
                _text(
                    (centre[0], centre[1] + (-31 if centre[1] < 100 else 31)),
                    note,
                    colours.series[1],
                    14,
                )
            )
    _svg(
        "".join(parts + labels),
        "-36 -42 448 244",
        "The graph, with each edge as wide as its x",
        height,
    )


def draw_bayes_net(edge: str) -> None:
    colours = palette()
    start, end = np.array([50.0, 22]), np.array([210.0, 22])
    parts = (
        _arrow(start, end, 0, 2, colours.ink)[0],
        _node(start, "l", filled=False),
        _node(end, "r", filled=True),
        _text((50, 56), f"uses {edge[0]}→{edge[1]}?", colours.muted, 14),
        _text((210, 56), "passes?", colours.muted, 14),
    )
    _svg("".join(parts), "0 0 260 68", "A Bayes net in which l is the parent of r", 80)
