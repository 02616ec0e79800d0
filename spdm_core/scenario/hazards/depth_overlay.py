"""The picture of a flood's depths that the map lays under the roads."""

import io

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import Network
from spdm_core.scenario.hazards.terrain.grid import Grid
from spdm_core.scenario.model.damage import Overlay


class Canvas:
    """Pixels over some flat points and a margin. `points` are their middles, row by row."""

    def __init__(self, network: Network, covered: Floats, side: int = 900) -> None:
        low, high = covered.min(axis=0), covered.max(axis=0)
        self.margin_m = 0.1 * (high - low).max() + 10
        self.low, self.high = low - self.margin_m, high + self.margin_m
        size = self.high - self.low
        self._network = network
        columns, rows = np.ceil(side * size / size.max()).astype(int).tolist()
        self._shape = rows, columns
        self.points = Grid(self.low, self.high, self._shape).middles

    @property
    def fading(self) -> Floats:
        """1 among the roads, falling to 0 at the picture's edge."""
        inset = np.minimum(self.points - self.low, self.high - self.points).min(axis=1)
        return np.asarray((inset / self.margin_m).clip(0, 1) ** 2)

    def overlay(self, depths_m: Floats, outlines: tuple[Floats, ...] = ()) -> Overlay:
        return self.shaded(np.sqrt(depths_m.clip(0, 4) / 4), (70, 150, 215), outlines)

    def shaded(
        self, strengths: Floats, colour: tuple[int, int, int], outlines: tuple[Floats, ...] = ()
    ) -> Overlay:
        """Tint each pixel by its strength, from 0 (clear) to 1."""
        shades = np.ceil(strengths * 15)
        image = tinted_png(shades.reshape(self._shape), colour, [0, *range(28, 118, 6)])
        corners = self._network.unflat(np.array([self.low, self.high]))
        (west, south), (east, north) = corners.tolist()
        return Overlay(outlines, image, (west, south, east, north))


def tinted_png(shades: ArrayLike, colour: tuple[int, int, int], opacities: list[int]) -> bytes:
    """Draw in one colour. Each pixel's shade is the number of its opacity."""
    image = Image.fromarray(np.asarray(shades, np.uint8)).convert("P")
    image.putpalette(colour * len(opacities))
    image.save(buffer := io.BytesIO(), "PNG", transparency=bytes(opacities))
    return buffer.getvalue()
