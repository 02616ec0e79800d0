"""A run as a GIF for slides."""

import io
import itertools
import textwrap
from collections.abc import Iterator

import numpy as np
from PIL import Image

from spdm_core.analysis.metrics.impact import edge_shares
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.arrays import Floats, Ints, group_sums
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
_TRAVEL_STEPS, _CURVE_POINTS = 8, 150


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
    def __init__(self, outcome: Outcome) -> None:
        self._scenario, self._result = scenario, _ = outcome.scenario, outcome.result
        self._sheet = sheet = Sheet(scenario.network)
        self._stroke = max(sheet.stroke, 2.5)
        self._fullest = self._by_road(outcome.frames[-1].edge_shares(scenario)).max() or 1
        notes = provenance_line(scenario), credit_line(scenario)
        credits = [line for note in notes for line in textwrap.wrap(note, _CREDIT_LETTERS)]
        self._height = _MAP_HEIGHT + _CREDIT_LINE * len(credits) + 8
        words = [
            svg.text(line, 14, _MAP_HEIGHT + _CREDIT_LINE * row, 11, LIGHT.muted)
            for row, line in enumerate(credits, start=1)
        ]
        levels = scenario.current_damage.severities
        roads = [
            self._roads(np.flatnonzero(levels == level), colour, 1.4 if level else 1)
            for level, colour in enumerate((LIGHT.road, *LIGHT.damage))
        ]
        self._base = self._drawn(
            LIGHT.paper, roads, [*words, self._curve(None, LIGHT.road), *self._legend()]
        )

    def frame(self, frame: PackedFrame) -> Image.Image:
        scenario, stages, pies = self._scenario, self._result.stages, list[str]()
        centres = self._sheet.place(scenario.network.midpoints[scenario.damaged])
        for (x, y), chances in zip(centres, frame.y / ONE, strict=True):
            if chances[0] < 0.96:
                pies += _pie(x, y, self._stroke * (2 + 2.2 * (1 - chances[0])), chances)
        method = STAGE_NAMES.get(stages[0].name, "EM") if stages else "EM"
        marks = [*self._travel(frame.edge_shares(scenario)), *pies]
        return self._over_base(marks, method, f"Iteration {frame.iteration:,}", frame.iteration)

    def plan(self, stage: str, actions: Ints) -> Image.Image:
        marks = self._travel(edge_shares(self._scenario, actions))
        marks.append(self._roads(np.flatnonzero(actions), LIGHT.outline, 5))
        for action in np.unique(actions[actions > 0]).tolist():
            marks.append(self._roads(np.flatnonzero(actions == action), LIGHT.action(action), 4))
        return self._over_base(marks, STAGE_NAMES.get(stage, stage), "The plan", None)

    def _over_base(self, marks: list[str], title: str, step: str, done: int | None) -> Image.Image:
        words: list[str] = [
            svg.text(title, _LEFT, 56, 28, LIGHT.ink),
            svg.text(step, _LEFT, 82, 18, LIGHT.muted),
        ]
        if (entropy := self._result.history.get("entropy")) is not None:
            said = f"Indecision (entropy): {entropy[:done][-1]:,.1f} nats"
            words += [self._curve(done, LIGHT.travel[2]), svg.text(said, _LEFT, 130, 16, LIGHT.ink)]
        return Image.alpha_composite(self._base, self._drawn(None, marks, words)).convert("RGB")

    def _curve(self, done: int | None, colour: str) -> str:
        """Draw the entropy of the first iterations, or of all."""
        entropy = self._result.history.get("entropy", np.zeros(0))
        across = np.linspace(_LEFT, _WIDTH - 30, len(entropy))
        down = 260 - 115 * entropy / (entropy.max(initial=0) or 1)
        points = np.column_stack([across, down])[: done : 1 + len(entropy) // _CURVE_POINTS]
        return svg.line("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points), colour, 2.5)

    def _drawn(self, background: str | None, marks: list[str], words: list[str]) -> Image.Image:
        town = self._sheet.picture(*marks, width=_MAP_WIDTH, height=_MAP_HEIGHT)
        picture = svg.png(_WIDTH, self._height, background, town, *words)
        return Image.open(io.BytesIO(picture)).convert("RGBA")

    def _by_road(self, shares: Floats) -> Floats:
        network = self._scenario.network
        return group_sums(network.edges.roads, shares, len(network.roads))

    def _travel(self, shares: Floats) -> list[str]:
        steps = np.floor(_TRAVEL_STEPS * np.sqrt(self._by_road(shares) / self._fullest))
        steps = steps.clip(0, _TRAVEL_STEPS - 1)
        return [
            self._roads(np.flatnonzero(steps == step), LIGHT.travel[step // 2], 0.6 + 0.4 * step)
            for step in range(1, _TRAVEL_STEPS)
        ]

    def _roads(self, roads: Ints, colour: str, weight: float) -> str:
        return svg.line(self._sheet.roads(roads), colour, weight * self._stroke)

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


def _pie(x: float, y: float, radius: float, chances: Floats) -> Iterator[str]:
    """Each slice is a dash of a thick ring."""
    yield svg.dot(x, y, radius, "#fff", stroke=LIGHT.muted, stroke_width=radius / 12)
    ring = {"stroke_width": radius, "transform": f"rotate(-90 {x:.1f} {y:.1f})"}
    ends = np.pi * radius * np.cumsum([0, *chances[1:]])
    for action in (np.flatnonzero(chances[1:] > 0.01) + 1).tolist():
        dash = f"0 {ends[action - 1]:.1f} {ends[action] - ends[action - 1]:.1f} {4 * radius:.0f}"
        colour = LIGHT.action(action)
        yield svg.dot(x, y, radius / 2, "none", stroke=colour, stroke_dasharray=dash, **ring)
