"""Adding heights to a network."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network, Terrain
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.gis.rasters import read_raster
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.source import Readable, opened
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.hazards.terrain.grid import Grid, grid_around
from spdm_core.scenario.snapping.nearest_road import check_placed

# No road lies lower than the Dead Sea's shore or above Everest, so anything else marks no data.
# The seabed may be lost with it, and is then found as a void beside low ground.
_LOWEST_M, _HIGHEST_M = -450.0, 8900.0
_LEAST_COVERED = 0.5


def read_terrain(network: Network, file: Readable, options: ReadOptions | None = None) -> Network:
    """Add the height of the ground to a network, from a raster.

    Args:
        network: the roads.
        file: a GeoTIFF, an ASCII grid or an SRTM tile (.hgt). Its heights are in metres, unless it
            names another unit.
        options: corrections to what the reader would guess.

    Returns:
        The network with its `terrain`, for `terrain_flood`.
    """
    with opened(file) as source:
        if format_of(source) not in RASTERS:
            raise InputError("is not a raster. Give the heights as a GeoTIFF or an .hgt tile.")
        check_placed(network)
        grid = grid_around(network)
        points = network.unflat(grid.middles)
        read = read_raster(source, points, network.geographic, options or ReadOptions())
        unit, notes = DEPTH.named(read.unit), list(read.notes)
        if read.unit and not unit:
            notes.append(
                Caution(
                    f"The band's unit, {read.unit!r}, is not one of height; took metres.",
                    "Check that it holds heights.",
                    code="band_unit_unknown",
                    unit=read.unit,
                )
            )
        heights_m = read.values * DEPTH.sizes[unit or "m"]
        return _with_heights(network, grid, heights_m, source.name, notes)


def _with_heights(
    network: Network, grid: Grid, heights_m: Floats, origin: str, notes: Sequence[Note]
) -> Network:
    """Give a network the heights at a grid's middles, in place of any earlier ones."""
    is_real = (heights_m > _LOWEST_M) & (heights_m < _HIGHEST_M)
    # Whole decimetres, as they are saved.
    heights_m = np.where(is_real, heights_m, np.nan).round(1).reshape(grid.shape)
    at_roads = heights_m[grid.cells_at(network.midpoints)]
    if (covered := np.isfinite(at_roads).mean()) < _LEAST_COVERED:
        raise InputError(
            f"has heights for only {covered:.0%} of the roads. Check its area and its coordinate "
            "system, or crop the network."
        )
    lowest, highest = np.nanmin(at_roads), np.nanmax(at_roads)
    if np.nanmin(heights_m) == np.nanmax(heights_m):
        raise InputError(f"gives every place a height of {lowest:g} m. Give a raster of heights.")
    said: list[Note] = [
        Note(
            f"By {origin}, the roads lie at heights from {lowest:z,.0f} to {highest:z,.0f} m.",
            code="heights_added",
            lowest_m=lowest,
            highest_m=highest,
        ),
        *notes,
    ]
    if covered < 0.98:
        said.append(
            Caution(
                f"{1 - covered:.0%} of the roads have no height, and took the nearest known one.",
                "Use heights that cover them, or crop the network.",
                code="roads_without_heights",
                share=1 - covered,
            )
        )
    (west, south), (east, north) = network.unflat(np.array([grid.low, grid.high])).tolist()
    kept = [note for note in network.notes if note.params.get("subject") != "heights"]
    return replace(
        network,
        terrain=Terrain(heights_m, (west, south, east, north)),
        notes=(*kept, *(note.with_params(subject="heights") for note in said)),
    )
