"""A run as a GIF for slides."""

import io
import itertools
import math
import textwrap
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from spdm_core.analysis.metrics.impact import edge_shares
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.publishing.static_map.sheet import Sheet
from spdm_core.scenario.model.frames import ONE, PackedFrame
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.solver.methods import STAGE_NAMES

# In pixels. The credits run under the map and the words beside it.
_WIDTH, _MAP_WIDTH, _MAP_HEIGHT, _LEFT = 880, 560, 470, 575
_CREDIT_LETTERS, _CREDIT_LINE = 165, 14
_FRAMES, _FRAME_MS, _PLAN_MS = 60, 110, 1800
_TRAVEL_STEPS = 8
# Pillow does not smooth edges, so it draws this many times as large.
_ZOOM = 2
Pen = ImageDraw.ImageDraw


def gif_bytes(outcome: Outcome) -> bytes:
    """Return the animation: EM's frames, and then each stage's plan."""
    if not outcome.frames:
        raise InputError("This result has no animation. Run EM, and keep it in a .spdm file.")
    painter, frames = _Painter(outcome), outcome.frames
    picks = np.unique(np.linspace(0, len(frames) - 1, _FRAMES).round().astype(int))
    plans = [painter.plan(stage.name, stage.actions) for stage in outcome.result.stages]
    durations = [_FRAME_MS] * len(picks) + [_PLAN_MS] * len(plans)
    # One palette for all frames keeps colours from flickering, and the file small.
    sample = np.vstack([np.asarray(each) for each in (painter.frame(frames[0]), *plans[-1:])])
    palette = Image.fromarray(sample).quantize(128, Image.Quantize.FASTOCTREE)
    pictures = itertools.chain((painter.frame(frames[index]) for index in picks), plans)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    buffer = io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return buffer.getvalue()


class _Painter:
    """What stands still is one SVG picture. Pillow draws the rest on it, which is far quicker."""

    def __init__(self, outcome: Outcome) -> None:
        self._scenario, self._result = scenario, _ = outcome.scenario, outcome.result
        network = scenario.network
        sheet = Sheet(network)
        self._fullest = self._by_road(outcome.frames[-1].edge_shares(scenario)).max() or 1
        box, stroke = np.array([_MAP_WIDTH, _MAP_HEIGHT]), max(sheet.stroke, 2.5)
        scale = _ZOOM * float((box / sheet.size).min())
        points, self._middles = (
            (sheet.place(flat) - sheet.size / 2) * scale + _ZOOM * box / 2
            for flat in (network.flat(network.lines.points), network.midpoints)
        )
        self._lines, self._stroke = np.split(points, network.lines.starts[1:-1]), stroke * scale
        notes = provenance_line(scenario), credit_line(scenario)
        credits = [line for note in notes for line in textwrap.wrap(note, _CREDIT_LETTERS)]
        words = [
            svg.text(line, 14, _MAP_HEIGHT + _CREDIT_LINE * row, 11, LIGHT.muted)
            for row, line in enumerate(credits, start=1)
        ]
        levels = scenario.current_damage.severities
        roads = [
            svg.line(sheet.roads(np.flatnonzero(levels == n)), colour, stroke * (1.4 if n else 1))
            for n, colour in enumerate((LIGHT.road, *LIGHT.damage))
        ]
        town = sheet.picture(*roads, width=_MAP_WIDTH, height=_MAP_HEIGHT)
        whole = svg.element("g", town, *words, *self._legend(), transform=f"scale({_ZOOM})")
        height = _MAP_HEIGHT + _CREDIT_LINE * len(credits) + 8
        picture = svg.png(_ZOOM * _WIDTH, _ZOOM * height, LIGHT.paper, whole)
        self._base = Image.open(io.BytesIO(picture)).convert("RGB")

    def frame(self, frame: PackedFrame) -> Image.Image:
        scenario, stages = self._scenario, self._result.stages
        pen = ImageDraw.Draw(picture := self._base.copy())
        self._travel(pen, frame.edge_shares(scenario))
        for centre, chances in zip(self._middles[scenario.damaged], frame.y / ONE, strict=True):
            if chances[0] < 0.96:
                _pie(pen, centre, self._stroke * (2 + 2.2 * (1 - chances[0])), chances)
        method = STAGE_NAMES.get(stages[0].name, "EM") if stages else "EM"
        self._caption(pen, method, f"Iteration {frame.iteration:,}", frame.iteration)
        return picture.reduce(_ZOOM)

    def plan(self, stage: str, actions: Ints) -> Image.Image:
        pen = ImageDraw.Draw(picture := self._base.copy())
        self._travel(pen, edge_shares(self._scenario, actions))
        self._roads(pen, actions > 0, LIGHT.outline, 5)
        for action in np.unique(actions[actions > 0]).tolist():
            self._roads(pen, actions == action, LIGHT.action(action), 4)
        self._caption(pen, STAGE_NAMES.get(stage, stage), "The plan", None)
        return picture.reduce(_ZOOM)

    def _caption(self, pen: Pen, title: str, step: str, done: int | None) -> None:
        """Also draw the entropy of all iterations, and over it of those that are `done`."""
        lines = [(title, 56, 28, LIGHT.ink), (step, 82, 18, LIGHT.muted)]
        if (entropy := self._result.history.get("entropy")) is not None:
            said = f"Indecision (entropy): {entropy[:done][-1]:,.1f} nats"
            lines.append((said, 130, 16, LIGHT.ink))
            across = np.linspace(_LEFT, _WIDTH - 30, len(entropy))
            curve = _ZOOM * np.column_stack([across, 260 - 115 * entropy / (entropy.max() or 1)])
            for part, colour in ((curve, LIGHT.road), (curve[:done], LIGHT.travel[2])):
                pen.line(part.ravel().tolist(), colour, 5)
        for words, baseline, size, colour in lines:
            font = ImageFont.truetype(svg.FONT, _ZOOM * size)
            pen.text((_ZOOM * _LEFT, _ZOOM * baseline), words, colour, font, anchor="ls")

    def _by_road(self, shares: Floats) -> Floats:
        network = self._scenario.network
        return group_sums(network.edges.roads, shares, len(network.roads))

    def _travel(self, pen: Pen, shares: Floats) -> None:
        steps = np.floor(_TRAVEL_STEPS * np.sqrt(self._by_road(shares) / self._fullest))
        steps = steps.clip(0, _TRAVEL_STEPS - 1)
        for step in range(1, _TRAVEL_STEPS):
            self._roads(pen, steps == step, LIGHT.travel[step // 2], 0.6 + 0.4 * step)

    def _roads(self, pen: Pen, chosen: Bools, colour: str, weight: float) -> None:
        width = math.ceil(weight * self._stroke)
        for road in np.flatnonzero(chosen):
            pen.line(self._lines[road].ravel().tolist(), colour, width, joint="curve")
            for end in self._lines[road][[0, -1]] if width > 4 else ():
                pen.ellipse([*end - (width - 1) / 2, *end + (width - 1) / 2], colour)

    def _legend(self) -> Iterator[str]:
        actions = enumerate(self._scenario.catalogue.actions[:3], start=1)
        entries = [
            (LIGHT.travel[2], "Chance that routes use a road (x)"),
            *((LIGHT.action(number), f"{action.name[:28]} (y)") for number, action in actions),
            (LIGHT.damage[1], "Slowed"),
            (LIGHT.damage[3], "Closed"),
        ]
        for row, (colour, label) in enumerate(entries):
            yield svg.line(f"M{_LEFT + 3} {300 + 23 * row}h19", colour, 7)
            yield svg.text(label, _LEFT + 35, 305 + 23 * row, 16, LIGHT.ink)


def _pie(pen: Pen, centre: Floats, radius: float, chances: Floats) -> None:
    box, ends = [*centre - radius, *centre + radius], 360 * np.cumsum([0, *chances[1:]]) - 90
    pen.ellipse(box, "#fff", LIGHT.muted)
    for action in (np.flatnonzero(chances[1:] > 0.01) + 1).tolist():
        pen.pieslice(box, ends[action - 1], ends[action], LIGHT.action(action))
