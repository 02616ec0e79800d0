"""A small graph as SVG, with a field for each weight."""

from collections.abc import Mapping, Sequence

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.teaching.small_graph import FIVE_NODE_EDGES, FIVE_NODES, SmallGraph
from spdm_ui.controls.page import palette

HEAVIEST = 99.0
_SCALE, _RADIUS = 80, 19
_PAIR_FIELDS = ("upper", "Upper weight"), ("lower", "Lower weight")


def _svg(body: str, box: str, description: str, height: int) -> str:
    return (
        f'<svg class="sketch" viewBox="{box}" style="max-height:{height}px" role="group" '
        f'aria-label="{description}" text-anchor="middle" dominant-baseline="central">{body}</svg>'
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


def _label(middle: Floats, field: tuple[str, str], weight: float | None, x: str) -> str:
    """Return an edge's card: a field for its weight, which has a name and a label, over its x."""
    colours, (left, top) = palette(), (middle - np.array([30, 19])).round()
    look = {"rx": "7", "fill": colours.paper, "stroke": colours.road}
    value = "" if weight is None else f"{weight:g}"
    entry = (
        f'<input type="number" min="0" max="{HEAVIEST:g}" step="any" placeholder="–" '
        f'name="{field[0]}" aria-label="{field[1]}" value="{value}">'
    )
    return (
        _tag("rect", x=left, y=top, width=60, height=38, **look)
        + _text((left + 11, top + 11), "w", colours.ink, 14)
        + _tag("foreignObject", entry, x=left + 21, y=top + 3, width=34, height=17)
        + _text((middle[0], top + 29), x, colours.series[0], 14)
    )


def graph_sketch(
    graph: SmallGraph,
    x: Floats,
    *,
    node_notes: Mapping[str, str] | None = None,
    picked: str = "",
    height: int = 250,
    editable: bool = True,
) -> str:
    """Draw x as width, with each edge's weight and x on it. `picked` is an edge or a node."""
    colours, parts, labels = palette(), [], []
    places = {name: np.array([px, 2 - py]) * _SCALE for name, (px, py) in graph.places.items()}
    is_pair = graph.places != FIVE_NODES
    for place, edge in enumerate(graph.edges if is_pair else FIVE_NODE_EDGES):
        if is_pair or edge in graph.edges:
            number = place if is_pair else graph.edges.index(edge)
            weight, share = graph.weights[number], x[number]
        else:
            weight, share = None, 0.0
        colour = colours.travel[2] if share > 0.005 else colours.road
        arrow, middle = _arrow(
            places[edge[0]],
            places[edge[1]],
            bow=150 * (2 * place - 1) * is_pair,
            width=1.5 + 11 * share,
            colour=colours.series[1] if edge == picked else colour,
        )
        parts.append(_tag("g", arrow, opacity=0.25 if weight is None else 1))
        field = _PAIR_FIELDS[place] if is_pair else (edge, f"Weight {edge[0]}→{edge[1]}")
        label = _label(middle, field, weight, "no edge" if weight is None else f"x {share:.2f}")
        labels.append(label if editable else label.replace("<input", "<input inert"))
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
    return _svg(
        "".join(parts + labels),
        "-36 -42 448 244",
        "The graph, with each edge as wide as its x",
        height,
    )


def bayes_net(edge: str) -> str:
    colours = palette()
    start, end = np.array([50.0, 22]), np.array([210.0, 22])
    parts = (
        _arrow(start, end, 0, 2, colours.ink)[0],
        _node(start, "l", filled=False),
        _node(end, "r", filled=True),
        _text((50, 56), f"uses {edge[0]}→{edge[1]}?", colours.muted, 14),
        _text((210, 56), "passes?", colours.muted, 14),
    )
    return _svg("".join(parts), "0 0 260 68", "A Bayes net in which l is the parent of r", 80)
