"""Part of a network on a still map. Paths are in whole units, so that a city's are short."""

import math
from base64 import b64encode
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics.place_names import places_of
from spdm_core.arrays import Bools, Floats, Ints, spans
from spdm_core.networks.model.basemap import Shapes
from spdm_core.networks.model.network import Network
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.scenario.model.damage import Overlay

SIDE = 2000
_MARGIN = 0.06
# A picture of another shape shows this many sides more, on either hand.
_SPILL = 0.6
_MOST_LABELS = 14
_CENTRED: dict[str, object] = {"text_anchor": "middle", "dominant_baseline": "central"}


class Sheet:
    """Fits some flat points, by default all of the roads', into SIDE units, with y downwards.

    Attributes:
        stroke: a road's width that suits the number in view.
    """

    def __init__(self, network: Network, subject: Floats | None = None) -> None:
        subject = network.flat(network.lines.points) if subject is None else subject
        self.network, extent = network, np.ptp(subject, axis=0)
        extent = extent + 2 * _MARGIN * (extent.max() or 1)
        self.scale = SIDE / float(extent.max())
        self.size = np.round(extent * self.scale)
        self._middle = (subject.min(axis=0) + subject.max(axis=0)) / 2
        shown = self.shows(self.place(network.midpoints)).sum()
        self.stroke = round(float(np.clip(SIDE / 14 / np.sqrt(shown or 1), 1.2, 9)), 1)

    def picture(self, *parts: str, **more: object) -> Markup:
        return svg.element("svg", *parts, viewBox="0 0 {:g} {:g}".format(*self.size), **more)

    def place(self, flat: Floats) -> Floats:
        return np.asarray((flat - self._middle) * self.scale * (1, -1) + self.size / 2)

    def shows(self, places: Floats, spill: float = 0) -> Bools:
        reach = self.size / 2 + spill * SIDE
        return np.asarray((np.abs(places - self.size / 2) <= reach).all(axis=-1))

    def roads(self, roads: Ints) -> str:
        near = roads[self.shows(self.place(self.network.midpoints[roads]), _SPILL)]
        starts, points, _ = self.network.lines.take(near)
        return self.path(starts, self.network.flat(points))

    def curves(self, curves: Sequence[Floats]) -> str:
        starts = np.cumsum([0, *map(len, curves)])
        return self.shapes(Shapes(starts, np.vstack(curves))) if curves else ""

    def shapes(self, shapes: Shapes) -> str:
        """Leave out those that lie wholly to one side of the picture."""
        if not shapes.size:
            return ""
        flat = self.network.flat(shapes.points)
        low, high = (
            f.reduceat(self.place(flat), shapes.starts[:-1]) for f in (np.minimum, np.maximum)
        )
        near = np.flatnonzero(self.shows(np.clip(self.size / 2, low, high), _SPILL))
        counts = np.diff(shapes.starts)[near]
        return self.path(
            np.append(0, np.cumsum(counts)), flat[spans(shapes.starts[near], counts)[1]]
        )

    def path(self, starts: Ints, flat: Floats) -> str:
        steps = np.diff(np.round(self.place(flat)).astype(np.int64), axis=0, prepend=0)
        is_first = np.isin(np.arange(len(flat)), starts)
        kept = is_first | steps.any(axis=1)
        moves = zip(is_first[kept].tolist(), steps[kept].tolist(), strict=True)
        # Further pairs after a move are lines.
        return "".join(f"{'m' if first else ' '}{x} {y}" for first, (x, y) in moves).replace(
            " -", "-"
        )

    def water(self, overlay: Overlay, **more: object) -> Markup:
        if not overlay.image:
            return Markup()
        corners = self.place(self.network.flat(np.reshape(overlay.bounds, (2, 2))))
        (left, bottom), (right, top) = corners.tolist()
        box = {"x": left, "y": top, "width": right - left, "height": bottom - top}
        data = f"data:image/png;base64,{b64encode(overlay.image).decode()}"
        return svg.element("image", href=data, preserveAspectRatio="none", **box, **more)

    def outlines(self, overlay: Overlay, colour: str) -> Markup:
        """Draw a hazard's areas, lines and points."""
        rings = [each for each in overlay.outlines if len(each) > 1 and (each[0] == each[-1]).all()]
        traces = [each for each in overlay.outlines if len(each) < 2 or (each[0] != each[-1]).any()]
        # A lone point is a line of no length, which its round ends make a dot.
        path = "".join(f"m{part}h0" for part in self.curves(traces).split("m")[1:])
        areas = svg.line(self.curves(rings), colour, 9, stroke_dasharray="14 20")
        return areas + svg.line(path, colour, 24, opacity=0.4)

    def scale_bar(self, unit: float) -> Markup:
        if self.network.schematic:
            return Markup()
        rough, bottom = SIDE / 5 / self.scale, self.size[1] - unit
        power = 10.0 ** math.floor(math.log10(rough))
        metres = max(power * factor for factor in (1, 2, 5) if power * factor <= rough)
        length, words = round(metres * self.scale), wording.length(metres).replace(".0", "")
        bar = svg.line(f"M{unit} {bottom}h{length}", LIGHT.ink, unit / 7)
        return bar + _label(words, unit + length / 2, bottom - 0.9 * unit, 1.2 * unit)

    def numbered(
        self, badges: Sequence[tuple[int, int, str]], radius: int, letter: int = 0
    ) -> Markup:
        """Draw badges, each a number, its road and its colour. Given a `letter` size, add names."""
        middles = self.network.midpoints[[road for _, road, _ in badges]]
        places = _spread_out(self.place(middles), 2.2 * radius).round()
        marks = self._names(places, radius, letter) if letter else []
        for (number, _, colour), (x, y) in zip(badges, places, strict=True):
            marks += [
                svg.dot(x, y, radius, colour, stroke="#fff", stroke_width=radius / 7),
                svg.text(str(number), x, y, 1.15 * radius, "#fff", font_weight=700, **_CENTRED),
            ]
        return Markup().join(marks)

    def _names(self, badges: Floats, radius: int, letter: int) -> list[Markup]:
        """Name the largest places, and then the longest streets, clear of the `badges`."""
        network = self.network
        places, middles = places_of(network), self.place(network.midpoints)
        wanted = list(zip(places.names, self.place(places.points), strict=True))
        streets = network.roads[self.shows(middles) & (network.roads["name"] != "")]
        for name in streets.groupby("name")["length_m"].sum().nlargest(2 * _MOST_LABELS).index:
            own = middles[streets.index[streets["name"] == name]]
            wanted.append((name, own[np.linalg.norm(own - own.mean(axis=0), axis=1).argmin()]))
        return self.labels(wanted, letter, [(place, np.full(2, radius)) for place in badges])

    def labels(
        self,
        wanted: Sequence[tuple[str, Floats]],
        letter: int,
        marks: Sequence[tuple[Floats, Floats]] = (),
    ) -> list[Markup]:
        """Write the first names that fit, clear of `marks`, each a place and half of a size."""
        labels, taken = [], list(marks)
        for name, place in wanted:
            half = letter * np.array([0.3 * len(name), 0.8])
            is_free = all((np.abs(place - other) > half + own).any() for other, own in taken)
            if is_free and self.shows(place + np.outer([-1, 1], half)).all():
                labels.append(_label(name, round(place[0]), round(place[1]), letter))
                taken.append((place, half))
        return labels[:_MOST_LABELS]


def _label(words: str, x: float, y: float, size: float) -> Markup:
    halo = {"stroke": LIGHT.paper, "stroke_width": size / 4, "stroke_linejoin": "round"}
    return svg.text(words, x, y, size, LIGHT.ink, paint_order="stroke", **halo, **_CENTRED)


def _spread_out(places: Floats, distance: float) -> Floats:
    """Push points apart until no two are much closer than `distance`."""
    turns = np.arange(len(places))
    places = places + 1e-3 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(40):
        offsets = places[:, None] - places
        gaps = np.maximum(np.linalg.norm(offsets, axis=2, keepdims=True), 1e-9)
        places = places + (offsets / gaps * np.maximum(distance - gaps, 0) / 3).sum(axis=1)
    return np.asarray(places)
