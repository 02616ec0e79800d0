"""What standing water does to a road, and reading its depth from a GeoTIFF."""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, group_sums, spans
from spdm_core.errors import InputError
from spdm_core.networks.network import Network
from spdm_core.reading.geography import LON_LAT, fit_degrees, parse_crs, transformed
from spdm_core.scenario.damage import Damage, Overlay

DEPTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
# Pregnolato et al. (2017): their parabola for speed turns back up just past this depth.
CLOSING_DEPTH_M = 0.3
# Huizinga's curve: metres of water, and the share of the greatest damage.
_HARM_CURVE = (0.0, 0.5, 1.0, 2.0, 6.0), (0.0, 0.25, 0.42, 0.65, 1.0)
_SPACING_M = 8.0
_MAX_SAMPLES = 2_000_000
_PICTURE_SIDE = 900


@dataclass(frozen=True)
class Samples:
    """Points along the roads, each standing for `lengths` metres of its road."""

    points: Floats
    roads: Ints
    lengths: Floats
    raised: Bools


def sample_roads(network: Network) -> Samples:
    lines, (roads, first) = network.lines, network.lines.segments()
    flat = network.flat(lines.points)
    lengths = np.linalg.norm(flat[first + 1] - flat[first], axis=1) + 1e-9
    counts = np.ceil(lengths / max(_SPACING_M, lengths.sum() / _MAX_SAMPLES)).astype(np.int64)
    pieces, steps = spans(np.zeros_like(counts), counts)
    at, along = first[pieces], ((steps + 0.5) / counts[pieces])[:, None]
    points = lines.points[at] * (1 - along) + lines.points[at + 1] * along
    return Samples(points, roads[pieces], (lengths / counts)[pieces], lines.raised[at])


def flood_damage(network: Network, roads: Ints, lengths: Floats, depths_m: Floats) -> Damage:
    """Add up stretches of road, each `lengths` long under `depths_m` of water."""
    table, count = network.roads, len(network.roads)
    seconds = table[["forward_s", "backward_s"]].min(axis=1).to_numpy(np.float64)
    dry_kmh = 3.6 * table["length_m"].to_numpy(np.float64) / np.maximum(seconds, 1e-9)
    millimetres = 1000 * depths_m.clip(0, CLOSING_DEPTH_M)
    wet_kmh = 0.0009 * millimetres**2 - 0.5529 * millimetres + 86.9448
    slowing = np.where(depths_m > 0, np.maximum(1, dry_kmh[roads] / wet_kmh), 1)
    total = group_sums(roads, lengths, count)
    closed = group_sums(roads, depths_m >= CLOSING_DEPTH_M, count) > 0
    speed_kept = np.where(closed, 0, total / group_sums(roads, lengths * slowing, count))
    harm = group_sums(roads, lengths * np.interp(depths_m, *_HARM_CURVE), count) / total
    return Damage(
        speed_kept=speed_kept.clip(0, 1), harm=np.where(speed_kept < 1, harm.clip(0, 1), 0)
    )


def is_tiff(data: bytes) -> bool:
    return data[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def raster_depths(
    data: bytes, network: Network, points: Floats, crs: str | None, metres_per_unit: float
) -> tuple[Floats, Overlay]:
    """Return the depth in metres at `points`, with no data as dry, and a picture of the flood."""
    import rasterio  # Slow to import, and the dashboard starts without it.

    corners = network.flat(network.lines.points)
    low, high = corners.min(axis=0), corners.max(axis=0)
    low, high = low - 0.1 * (high - low).max(), high + 0.1 * (high - low).max()
    width, height = np.ceil(_PICTURE_SIDE * (high - low) / (high - low).max()).astype(int)
    across, down = (np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height
    pixels = np.meshgrid(low[0] + across * (high - low)[0], high[1] - down * (high - low)[1])
    everywhere = np.vstack([points, network.unflat(np.column_stack([p.ravel() for p in pixels]))])
    try:
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            # Only this driver, and no files beside it: a TIFF can name others as its overviews.
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
            rasterio.MemoryFile(data) as memory,
            memory.open(driver="GTiff") as raster,
        ):
            values = _values_at(
                raster, _in_raster_crs(raster, network, everywhere, crs), len(points)
            )
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError("is a damaged or incomplete GeoTIFF. Copy it again.") from error
    depths = values * metres_per_unit
    (west, south), (east, north) = network.unflat(np.array([low, high])).tolist()
    picture = _picture(depths[len(points) :].reshape(height, width))
    return depths[: len(points)], Overlay(image=picture, bounds=(west, south, east, north))


def _in_raster_crs(raster: Any, network: Network, points: Floats, crs: str | None) -> Floats:
    stated = crs or (raster.crs and raster.crs.to_wkt())
    if stated and network.geographic:
        return transformed(points, LON_LAT, parse_crs(stated))
    looks_like_degrees = fit_degrees(np.reshape(raster.bounds, (2, 2)))
    if network.geographic and (raster.transform.is_identity or not looks_like_degrees):
        raise InputError("names no coordinate system. Set one, as an EPSG code.")
    return points


def _values_at(raster: Any, points: Floats, road_points: int) -> Floats:
    to_cells = np.reshape(tuple(~raster.transform), (3, 3))[:2]
    cells = np.floor(np.nan_to_num(points, posinf=1e30) @ to_cells[:, :2].T + to_cells[:, 2])
    inside = np.asarray(((cells >= 0) & (cells < (raster.width, raster.height))).all(axis=1))
    if not inside[:road_points].any():
        raise InputError("does not overlap the roads. Check its area and its coordinate system.")
    columns, rows = cells[inside].astype(np.int64).T
    left, top = columns.min(), rows.min()
    right, bottom = columns.max() + 1, rows.max() + 1
    block = max(height * width for height, width in raster.block_shapes)
    size = max((right - left) * (bottom - top), block * raster.count)
    limits.check(size, limits.RASTER_CELLS, "raster cells", "Resample it to larger cells.")
    window = (top, bottom), (left, right)
    picked = raster.read(1, window=window, masked=True)[rows - top, columns - left]
    scaled = picked.astype(np.float64).filled(np.nan) * raster.scales[0] + raster.offsets[0]
    values = np.zeros(len(points))
    # Files also mark no data with huge values that they do not declare.
    values[inside] = np.where((scaled > 0) & (scaled < 1e20), scaled, 0)
    return values


def _picture(depths_m: Floats) -> bytes:
    shades = np.ceil(np.sqrt(depths_m.clip(0, 4) / 4) * 15).astype(np.uint8)
    image = Image.fromarray(shades).convert("P")
    image.putpalette([70, 150, 215] * 16)
    buffer = io.BytesIO()
    image.save(buffer, "PNG", transparency=bytes([0, *range(28, 118, 6)]))
    return buffer.getvalue()
