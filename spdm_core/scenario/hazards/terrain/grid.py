"""The cells of a town's heights, in `Network.flat`'s plane."""

from dataclasses import dataclass

import numpy as np
import scipy

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.network import Network, Terrain

# Global models have cells of about 30 m. A very large town gets larger ones.
_CELL_M, _MOST_ACROSS = 30.0, 1200
# The heights reach past the roads, to find the sea: by a share of their extent, and by metres.
_MARGIN, _MARGIN_M = 0.1, 500.0


@dataclass(frozen=True, eq=False)
class Grid:
    """`shape` is rows and columns, from the north-west; `low` and `high` are flat corners."""

    low: Floats
    high: Floats
    shape: tuple[int, int]

    @property
    def cell_m(self) -> float:
        return float(self.high[0] - self.low[0]) / self.shape[1]

    @property
    def middles(self) -> Floats:
        """Each cell's middle, row by row."""
        down, across = ((np.arange(count) + 0.5) / count for count in self.shape)
        width, height = self.high - self.low
        axes = np.meshgrid(self.low[0] + across * width, self.high[1] - down * height)
        return np.column_stack([axis.ravel() for axis in axes])

    def cells_at(self, points: Floats) -> tuple[Ints, Ints]:
        """Return the row and the column of the cell nearest to each flat point."""
        rows, columns = np.round(self._positions(points)).astype(np.int64)
        return rows.clip(0, self.shape[0] - 1), columns.clip(0, self.shape[1] - 1)

    def interpolated(self, values: Floats, points: Floats) -> Floats:
        """Interpolate the cells' values bilinearly at flat points."""
        positions = self._positions(points)
        found: Floats = scipy.ndimage.map_coordinates(values, positions, order=1, mode="nearest")
        return found

    def cells_across(self, metres: float) -> int:
        """Return the odd number of cells that is nearest to a width."""
        return 2 * int(metres / self.cell_m / 2) + 1

    def _positions(self, points: Floats) -> Floats:
        east, north = ((points - self.low) / (self.high - self.low)).T
        return np.array([(1 - north) * self.shape[0] - 0.5, east * self.shape[1] - 0.5])


def grid_around(network: Network) -> Grid:
    """Choose the cells for a network's heights."""
    points = network.flat(network.lines.points)
    low, high = points.min(axis=0), points.max(axis=0)
    margin = _MARGIN * (high - low).max() + _MARGIN_M
    size = high - low + 2 * margin
    cell_m = max(_CELL_M, size.max() / _MOST_ACROSS)
    columns, rows = np.ceil(size / cell_m).astype(int).tolist()
    return Grid(low - margin, low - margin + cell_m * np.array([columns, rows]), (rows, columns))


def grid_of(network: Network, terrain: Terrain) -> Grid:
    """Return the cells of heights that a network has, or had before it was cropped."""
    low, high = network.flat(np.reshape(terrain.bounds, (2, 2)))
    rows, columns = terrain.heights_m.shape
    return Grid(low, high, (rows, columns))


def filled(heights_m: Floats) -> Floats:
    """Give each cell with no height that of the nearest cell that has one."""
    if not (is_void := np.isnan(heights_m)).any():
        return heights_m
    nearest = scipy.ndimage.distance_transform_edt(
        is_void, return_distances=False, return_indices=True
    )
    return np.asarray(heights_m[tuple(nearest)])
