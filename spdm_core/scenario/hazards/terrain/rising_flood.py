"""A flood that rises over the ground, and the water that it rises from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap_shapes import flat_areas, flat_lines
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.hazards.depth_overlay import Canvas
from spdm_core.scenario.hazards.terrain.grid import Grid, filled, grid_of
from spdm_core.scenario.model.damage import Damage, Overlay
from spdm_core.scenario.model.flood_damage import Exposure
from spdm_core.wording import counted

# Global heights include roofs and trees. Bumps narrower than this are cut down, but by no more
# than a building's height, so that a narrow headland stays. The rest is then smoothed.
_BUMP_M, _BUILDING_M, _SMOOTHING_M = 270.0, 10.0, 90.0
_PRECISION_M, _HALF_STEP_M, _PLAIN_SHARE = 0.005, 0.5, 0.05
# Few storms or rivers rise further than this, even with roofs in the heights.
PLAUSIBLE_RISE_M = 10.0
_PIXELS = 700
# The depths that flooded land, at most, and the source are drawn as.
_PALE_M, _DARK_M = 1.5, 4.0
NEIGHBOURS = np.ones((3, 3), np.bool_)
# Smaller water is a pond, and a smaller level patch in the heights may be a field.
_LEAST_MAPPED_M2, _LEAST_FOUND_M2 = 50_000.0, 200_000.0
_SEA_LEVEL_M = 0.5
# A void in the heights is the sea if half of its rim is lower than this.
_LOW_RIM_M = 5.0
# Ground is the seabed if it lies lower than polders do.
_SEABED_M = -10.0
# Level ground is dry land within a strip of this width along the roads.
_BESIDE_ROAD_M = 150.0
_CLICK_M = 150.0
# Inland water is above the town if this share of the roads lie so far below it. It would not rise
# over them, but spill.
_MANY_BELOW, _BELOW_M = 0.05, 3.0
_MOST_TRIED = 5
# Water whose heights differ by less than this is level. A river's are smoothed over this length.
_LEVEL_WITHIN_M, _RIVER_REACH_M = 2.0, 600.0


@dataclass(frozen=True, eq=False)
class WaterSource:
    """Where a flood begins.

    Attributes:
        cells: (rows, columns) marks the water.
        surface_m: (rows, columns) the usual height of the water nearest to each cell.
        name: what to call it, such as "the sea".
        outlets: (rows, columns) marks any other cells that the water spreads from.
        floor_m: ground below this height over the surface drains, so counts as little lower.
    """

    cells: Bools
    surface_m: Floats
    name: str
    outlets: Bools
    floor_m: float


def water_source(
    network: Network, grid: Grid, heights_m: Floats, on_roads: Bools, point: Floats | None
) -> WaterSource:
    """Choose the water at `point`; or else the sea, water below the town, or the lowest road.

    Args:
        network: the roads and the base map.
        grid: the cells.
        heights_m: (rows, columns), with NaN where unknown.
        on_roads: (rows, columns) marks the cells with a road on the ground.
        point: a flat point that the user chose.
    """
    ground = filled(heights_m)
    mapped = _drawn(flat_areas(network.basemap.water, network), grid, touching=False)
    found = _in_heights(grid, heights_m, ground, on_roads)
    rivers = _drawn(flat_lines(network.basemap.rivers, network), grid, touching=True)
    # The seabed, and the sea where it has no data, are at sea level.
    levels = np.where((found & np.isnan(heights_m)) | (ground < _SEABED_M), 0, ground)
    # Beside a lake that is itself below sea level, the roads are too.
    levels = ground if np.median(ground[on_roads]) < _SEABED_M else levels
    lowest = np.zeros(grid.shape, np.bool_)
    lowest.flat[np.where(on_roads, ground, np.inf).argmin()] = True

    def is_perched(surface_m: Floats) -> bool:
        return bool(np.mean((ground < surface_m - _BELOW_M)[on_roads]) > _MANY_BELOW)

    if point is not None:
        cells = _at_point(grid, point, (mapped | found, rivers))
        surface_m = _surface_m(grid, levels, cells)
        # Water that spills from above the town gathers at its lowest road.
        is_above = is_perched(surface_m) and np.median(surface_m) > _SEA_LEVEL_M
        return WaterSource(cells, surface_m, "the chosen point", lowest & is_above, -np.inf)
    for cells, name, is_sea in _waters(grid, mapped, found, rivers, levels):
        surface_m = _surface_m(grid, levels, cells)
        if is_sea or cells is rivers or not is_perched(surface_m):
            return WaterSource(cells, surface_m, name, cells, -np.inf if is_sea else -_BELOW_M)
    why = "all the water lies above the roads" if (mapped | found).any() else "no water was found"
    surface_m = _surface_m(grid, levels, lowest)
    return WaterSource(lowest, surface_m, f"the lowest road, as {why}", lowest, -_BELOW_M)


def _waters(
    grid: Grid, mapped: Bools, found: Bools, rivers: Bools, levels: Floats
) -> Iterator[tuple[Bools, str, bool]]:
    """Yield the sea, the lakes from the largest, and rivers: with a name, and if it is sea."""
    labels, sizes = _patches(mapped | found)
    is_sea = np.bincount(labels.ravel(), abs(levels.ravel()) <= _SEA_LEVEL_M) > sizes / 2
    large = np.flatnonzero(sizes * grid.cell_m**2 >= _LEAST_MAPPED_M2)
    for rank, label in enumerate(large[np.lexsort((-sizes[large], ~is_sea[large]))][:_MOST_TRIED]):
        name = "a lake below the roads" if rank else "the largest water"
        name = "the water at sea level" if is_sea[label] else name
        name += "" if mapped[labels == label].mean() > 0.1 else ", as found in the heights"
        yield labels == label, name, is_sea[label]
    if rivers.any():
        labels, sizes = _patches(rivers)
        yield labels == sizes.argmax(), "the longest river", False
        yield rivers, "the rivers", False


def _drawn(shapes: Any, grid: Grid, *, touching: bool) -> Bools:
    from rasterio import features, transform  # Slow to import, and the dashboard starts without it.

    if not (shapes := [shape for shape in shapes if not shape.is_empty]):
        return np.zeros(grid.shape, np.bool_)
    width, height = (grid.high - grid.low) / grid.shape[::-1]
    placing = transform.Affine(width, 0, grid.low[0], 0, -height, grid.high[1])
    cells = features.rasterize(shapes, grid.shape, transform=placing, all_touched=touching)
    return np.asarray(cells > 0)


def _in_heights(grid: Grid, heights_m: Floats, ground: Floats, on_roads: Bools) -> Bools:
    """Mark wide water: height models give it as level, as seabed, or as no data."""
    is_void = np.isnan(heights_m)
    is_level = scipy.ndimage.maximum_filter(ground, 3) == scipy.ndimage.minimum_filter(ground, 3)
    is_water = ~is_void & (is_level | (ground < _SEABED_M))
    labels, sizes = _patches(is_void)
    for label in np.flatnonzero(sizes * grid.cell_m**2 >= _LEAST_FOUND_M2):
        void = labels == label
        rim = scipy.ndimage.binary_dilation(void) & ~is_void
        is_water |= void & (np.median(ground[rim]) < _LOW_RIM_M)
    beside_roads = scipy.ndimage.maximum_filter(on_roads, grid.cells_across(_BESIDE_ROAD_M))
    # Opening cuts the thin links between a plain's level patches.
    labels, sizes = _patches(scipy.ndimage.binary_opening(is_water & ~beside_roads, NEIGHBOURS))
    return np.asarray((sizes * grid.cell_m**2 >= _LEAST_FOUND_M2)[labels])


def _at_point(grid: Grid, point: Floats, waters: tuple[Bools, ...]) -> Bools:
    """Return the whole of the water beside a point, or else the point's own cell."""
    cell = np.zeros(grid.shape, np.bool_)
    cell[grid.cells_at(point[None])] = True
    near = scipy.ndimage.maximum_filter(cell, grid.cells_across(2 * _CLICK_M))
    for water in waters:
        labels, sizes = _patches(water)
        if len(touched := labels[near & water]):
            return np.asarray(labels == touched[sizes[touched].argmax()])
    return cell


def _surface_m(grid: Grid, levels: Floats, cells: Bools) -> Floats:
    """Cells on a shore can hold a cliff or a bridge, so the water's height is a low one of them."""
    low, high = np.percentile(levels[cells], [25, 75])
    if high - low < _LEVEL_WITHIN_M:
        return np.full(grid.shape, low)
    reach = grid.cells_across(_RIVER_REACH_M)
    lowest = scipy.ndimage.minimum_filter(np.where(cells, levels, np.inf), reach)
    return scipy.ndimage.uniform_filter(filled(np.where(cells, lowest, np.nan)), reach)


def _patches(cells: Bools) -> tuple[Ints, Ints]:
    """Label connected cells from 1, and count each label's. Label 0 counts none."""
    labels = np.asarray(scipy.ndimage.label(cells, NEIGHBOURS)[0], np.int64)
    return labels, np.bincount(labels[cells], minlength=1)


@dataclass(frozen=True, eq=False)
class _Basin:
    """The ground, as metres above the usual water: at the cells, and at the roads' samples."""

    grid: Grid
    source: WaterSource
    above_m: Floats
    road_cells: tuple[Ints, Ints]
    road_above_m: Floats
    # The metres of road that each sample stands for; 0 on bridges and ferries, and in tunnels.
    road_m: Floats

    def reached(self, rise_m: float) -> Bools:
        """Mark the cells that water from the source can get to, and those at their edge."""
        labels, count = scipy.ndimage.label(self.above_m < max(rise_m, _PRECISION_M), NEIGHBOURS)
        is_joined = np.zeros(count + 1, np.bool_)
        is_joined[labels[self.source.cells | self.source.outlets]] = True
        is_joined[0] = False
        # A ridge one cell wide still holds the water back: only dry cells are added.
        joined = is_joined[labels]
        return np.asarray(joined | (scipy.ndimage.maximum_filter(joined, 3) & (labels == 0)))

    def road_depths_m(self, rise_m: float) -> Floats:
        return np.maximum(rise_m - self.road_above_m, 0) * self.reached(rise_m)[self.road_cells]

    def wet_share(self, rise_m: float) -> float:
        return float(self.road_m[self.road_depths_m(rise_m) > 0].sum() / self.road_m.sum())

    def rise_for(self, share: float) -> float:
        """Return the least rise that wets a share of the roads, by bisection.

        It is negative if more than that share lies below the source, as under a reservoir. The
        water then runs downhill, and fills the lowest ground.
        """
        low, high = min(0.0, float(self.above_m.min())), 1.0
        while high <= self.above_m.max() and self.wet_share(high) < share:
            low, high = high, 2 * high
        while high - low > _PRECISION_M:
            middle = (low + high) / 2
            low, high = (middle, high) if self.wet_share(middle) < share else (low, middle)
        # Heights in whole metres make level plains, which the least rise would only dampen.
        return high + _HALF_STEP_M * (self.wet_share(high) - self.wet_share(low) > _PLAIN_SHARE)


def terrain_flood(network: Network, *, share: float, source: tuple[float, float] | None) -> Damage:
    """Raise the water over a network's heights until it covers a share of the roads."""
    basin, exposure = _basin(network, source), Exposure(network, flood_bridges=False)
    rise_m, canvas = basin.rise_for(share), Canvas(network, exposure.samples.points, _PIXELS)
    damage = exposure.flooded(basin.road_depths_m(rise_m))
    return replace(
        damage,
        provenance="modelled",
        overlay=_overlay(basin, rise_m, canvas),
        notes=(*_notes(basin, rise_m, int((damage.speed_kept == 0).sum())), *damage.notes),
    )


@cached_on_first_argument()
def _basin(network: Network, point: tuple[float, float] | None) -> _Basin:
    terrain, exposure = network.terrain, Exposure(network, flood_bridges=False)
    assert terrain
    grid, samples, on_ground = grid_of(network, terrain), exposure.samples, exposure.is_on_ground
    if not on_ground.any():
        raise InputError("Every road is a bridge, a tunnel or a ferry, so none can flood.")
    on_roads = np.zeros(grid.shape, np.bool_)
    on_roads[grid.cells_at(samples.points[on_ground])] = True
    chosen = None if point is None else network.flat(np.array([point], np.float64))[0]
    source = water_source(network, grid, terrain.heights_m, on_roads, chosen)
    # Neither the seabed nor a cliff in a cell of water may spread into the land's heights.
    is_open = source.cells & ~on_roads
    heights_m = np.where(is_open, source.surface_m, filled(terrain.heights_m))
    above_m = _bare_ground_m(grid, heights_m) - source.surface_m
    below_m = np.maximum(source.floor_m - above_m, 0)
    above_m += below_m - np.log1p(below_m)
    road_above_m = grid.interpolated(above_m, samples.points)
    above_m[source.cells] = np.minimum(above_m[source.cells], 0)
    road_cells = grid.cells_at(samples.points)
    return _Basin(grid, source, above_m, road_cells, road_above_m, samples.lengths * on_ground)


def _bare_ground_m(grid: Grid, heights_m: Floats) -> Floats:
    opened = scipy.ndimage.grey_opening(heights_m, size=(grid.cells_across(_BUMP_M),) * 2)
    lowered = np.maximum(opened, heights_m - _BUILDING_M)
    return scipy.ndimage.uniform_filter(lowered, grid.cells_across(_SMOOTHING_M))


def _overlay(basin: _Basin, rise_m: float, canvas: Canvas) -> Overlay:
    """Flooded land is paler than the source, which the base map may not show."""
    grid, points = basin.grid, canvas.points
    depths_m = rise_m - grid.interpolated(basin.above_m, points)
    on_land = np.minimum(depths_m, _PALE_M) * basin.reached(rise_m)[grid.cells_at(points)]
    is_source = grid.interpolated(basin.source.cells.astype(np.float64), points) > 0.5
    return canvas.overlay(np.where(is_source, _DARK_M, on_land) * canvas.fading)


def _notes(basin: _Basin, rise_m: float, closed: int) -> list[Note]:
    share, name = basin.wet_share(rise_m), basin.source.name
    how = f"rises {rise_m:,.1f} m from {name}" if rise_m > 0 else f"runs downhill from {name}"
    notes: list[Note] = [
        Note(
            f"The flood is a rough model, not a forecast: it {how}, to cover {share:.0%} of the "
            f"roads. It knows no levees. It closes {counted(closed, 'road')}.",
            code="terrain_flood",
            rise_m=rise_m,
            share=share,
            closed=closed,
        )
    ]
    if rise_m > PLAUSIBLE_RISE_M:
        notes.append(
            Caution(
                f"Few floods rise as far as {rise_m:,.0f} m.",
                "Flood a smaller share of the roads, or choose another source.",
                code="rise_implausible",
                rise_m=rise_m,
            )
        )
    return notes
