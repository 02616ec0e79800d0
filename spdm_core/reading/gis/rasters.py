"""Values from a raster: a GeoTIFF or an ASCII grid, with the files that place it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.reading.formats import format_of
from spdm_core.reading.geography import LON_LAT, distances_m, parse_crs, transformed, wrapped
from spdm_core.reading.gis.layer_choice import which_layer
from spdm_core.reading.headings import suggests
from spdm_core.reading.meanings import record_layers
from spdm_core.reading.notes import Note
from spdm_core.reading.numbers import NO_DATA_MARKS
from spdm_core.reading.source import WORLD_FILES, Source
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.text import decode
from spdm_core.reading.xml_files import parse_xml

_RESAMPLE = "Resample it to larger cells."
_DRIVERS = {"GeoTIFF": "GTiff", "ASCII grid": "AAIGrid", "SRTM tile": "SRTMHGT"}
# A large cell is divided into parts of about this side, within these counts: across it, and in all.
_PART_M, _MOST_ACROSS, _MOST_PARTS = 100.0, 10, 500_000
_STRIP_CELLS = 4_000_000


@dataclass(frozen=True)
class Readings:
    """A raster at some points. `values` are scaled, and NaN where there is no data."""

    values: Floats
    # As the file holds them, in which a mark for no data can be recognised.
    stored: Floats
    inside: Bools
    unit: str
    description: str
    is_whole_numbers: bool
    # With a colour table, the numbers may be data or may only name colours.
    has_palette: bool
    notes: list[Note]


@dataclass(frozen=True)
class Cells:
    """A raster's positive cells, cut into equal parts. Each part has its whole cell's value."""

    positions: Floats
    values: Floats
    # Of a cell, in each part.
    share: float
    # That of a square as large as a part.
    side_m: float
    # Marks those of the points asked about that lie on the raster.
    covered: Bools
    # For each of those points, the first part of the cell that holds it; −1 if that has nothing.
    holding: Ints
    # The sum of the cells outside the ring, or None if the raster is too large to add up.
    beyond: float | None
    description: str
    notes: list[Note]


@dataclass
class _Sidecars:
    """What the files beside a raster say. We read them, since GDAL would follow their links."""

    crs: str | None = None
    # An .aux.xml corrects what the raster says; a .prj only fills in.
    usual_crs: str | None = None
    # From a cell's column and row to x and y, as a 2 × 3 matrix.
    placing: Floats | None = None
    band: dict[str, str] = field(default_factory=dict)


def read_raster(source: Source, points: Floats, geographic: bool, options: ReadOptions) -> Readings:
    """Sample the band that `options.layer` numbers, or else the first."""
    with _opened(source, options) as (raster, band, beside, notes):
        cells = _Grid(raster, beside, geographic, options.crs).cells_at(points)
        return _readings(raster, band, cells, beside.band, notes)


def band_names(source: Source) -> list[str]:
    """Return each band's description, or else its number."""
    with _opened(source, ReadOptions(layer="1")) as (raster, *_):
        bands = zip(raster.indexes, raster.descriptions, raster.colorinterp, strict=True)
        return [text or str(band) for band, text, colour in bands if colour.name != "alpha"]


def read_cells(
    source: Source, around: Floats, points: Floats, geographic: bool, options: ReadOptions
) -> Cells:
    """Read every cell within a ring of points, so that their sum can be kept.

    Also tell which of `points` the raster covers.
    """
    with _opened(source, options) as (raster, band, beside, notes):
        grid, size = _Grid(raster, beside, geographic, options.crs), (raster.width, raster.height)
        ring = grid.cells_at(around)
        low, high = ring.min(axis=0).clip(0, size), (ring.max(axis=0) + 1).clip(0, size)
        limits.check(np.prod(high - low), limits.POPULATION_CELLS, "raster cells", _RESAMPLE)
        cells = np.mgrid[low[0] : high[0], low[1] : high[1]].reshape(2, -1).T
        read = _readings(raster, band, cells, beside.band, notes)
        beyond = _sum_beyond(raster, band, low, high, beside.band)
    asked = grid.cells_at(points)
    if read.has_palette:
        notes.append(Note("Read the raster's numbers, not its colours.", code="raster_has_palette"))
    is_filled = (read.values > 0) & (read.values < 1e20)
    cells, values, across, side_m = cells[is_filled], read.values[is_filled], 1, 0.0
    if len(cells):
        corner, next_two = grid.points_at(cells[[0, 0]]), grid.points_at(cells[0] + np.eye(2))
        side_m = float(np.sqrt(distances_m(corner, next_two, geographic).prod()))
        wanted = round(side_m / _PART_M)
        across = max(1, min(wanted, _MOST_ACROSS, int(np.sqrt(_MOST_PARTS / len(cells)))))
    offsets = (np.mgrid[:across, :across].reshape(2, -1).T + 0.5) / across
    firsts = np.full((high - low).astype(np.int64) + 2, -1)
    firsts[tuple((cells - low + 1).astype(np.int64).T)] = across**2 * np.arange(len(cells))
    return Cells(
        holding=firsts[tuple((asked - low + 1).clip(0, high - low + 1).astype(np.int64).T)],
        positions=grid.points_at((cells[:, None] + offsets).reshape(-1, 2)),
        values=np.repeat(values, across**2),
        share=1 / across**2,
        side_m=side_m / across,
        covered=np.asarray(((asked >= 0) & (asked < size)).all(axis=1)),
        beyond=beyond,
        description=f"{read.description} {read.unit}",
        notes=notes,
    )


def clipped(source: Source, bounds: tuple[float, float, float, float]) -> Source:
    """Cut a raster down to (west, south, east, north) in degrees, on its own grid.

    It is returned as it is if it names no coordinate system, or lies wholly within or beyond them.
    """
    import rasterio

    edge = shapely.box(*bounds)
    ring = shapely.get_coordinates(shapely.segmentize(edge, edge.length / 80))
    with _opened(source, ReadOptions(layer="1")) as (raster, _, beside, _):
        if not (raster.crs or beside.crs or beside.usual_crs):
            return source
        grid, size = _Grid(raster, beside, True, None), (raster.width, raster.height)
        cells = grid.cells_at(ring)
        low, high = (cells.min(axis=0) - 1).clip(0, size), (cells.max(axis=0) + 2).clip(0, size)
        (left, top), (width, height) = low.astype(int).tolist(), (high - low).astype(int).tolist()
        if width * height in (0, raster.width * raster.height):
            return source
        limits.check(width * height * raster.count, limits.RASTER_CELLS, "raster cells", _RESAMPLE)
        window = (top, top + height), (left, left + width)
        profile = {name: raster.meta[name] for name in ("count", "dtype", "nodata", "crs")}
        profile["transform"] = rasterio.Affine(*grid.placing_from(low).ravel())
        with rasterio.MemoryFile() as memory:
            with memory.open("GTiff", width, height, compress="deflate", **profile) as copy:
                for name in ("descriptions", "units", "scales", "offsets", "colorinterp"):
                    setattr(copy, name, getattr(raster, name))
                for band in (0, *raster.indexes):
                    copy.update_tags(band, **raster.tags(band))
                if raster.colorinterp[0].name == "palette":
                    copy.write_colormap(1, raster.colormap(1))
                copy.write(raster.read(window=window))
                if raster.mask_flag_enums[0] == [rasterio.enums.MaskFlags.per_dataset]:
                    copy.write_mask(raster.read_masks(1, window=window))
            return replace(source, data=memory.read())


def _sum_beyond(
    raster: Any, band: int, low: Floats, high: Floats, said: dict[str, str]
) -> float | None:
    """Add up the positive cells outside a window, but for any that look like marks of no data."""
    if raster.width * raster.height > limits.RASTER_CELLS:
        return None
    (left, top), (right, bottom), total = low.astype(int), high.astype(int), 0.0
    marks = (
        *(mark for mark in NO_DATA_MARKS if mark >= 255),
        _number(said.get("NoDataValue", "nan")),
    )
    step = max(1, _STRIP_CELLS // raster.width)
    for first in range(0, raster.height, step):
        rows = first, min(first + step, raster.height)
        strip = raster.read(band, window=(rows, (0, raster.width)), masked=True).filled(0)
        strip[max(top - first, 0) : max(bottom - first, 0), left:right] = 0
        stored = strip[strip > 0].astype(np.float64)
        total += stored[(stored < 1e20) & ~np.isin(stored, marks)].sum()
    return total * _number(said.get("Scale", raster.scales[band - 1]))


@contextmanager
def _opened(
    source: Source, options: ReadOptions
) -> Iterator[tuple[Any, int, _Sidecars, list[Note]]]:
    import rasterio  # Slow to import, and the dashboard starts without it.

    kind = format_of(source)
    name = f"{source.name[:7]}.hgt" if kind == "SRTM tile" else None
    try:
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),
            # Only this driver, and no files beside it: a TIFF can name others as its overviews.
            rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO"),
            rasterio.MemoryFile(source.data, filename=name) as memory,
            memory.open(driver=_DRIVERS[kind]) as raster,
        ):
            notes: list[Note] = []
            band = _choose_band(raster, options.layer, notes)
            yield raster, band, _sidecars(source, band), notes
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError(f"is a damaged or incomplete {kind}. Copy it again.") from error


def _choose_band(raster: Any, chosen: str | None, notes: list[Note]) -> int:
    colours = {colour.name for colour in raster.colorinterp}
    if {"red", "green", "blue"} <= colours or (
        raster.count > 2 and raster.dtypes[0] == "uint8" and not chosen
    ):
        raise picture_error()
    names = [text or str(band) for band, text in enumerate(raster.descriptions, start=1)]
    numbers = {str(band): band for band in raster.indexes} | {n: b + 1 for b, n in enumerate(names)}
    if raster.count == 1:
        return 1
    record_layers(names[: raster.count - ("alpha" in colours)])
    if chosen and chosen not in numbers:
        raise InputError(f"has no band {chosen!r}. It has: {', '.join(names)}.")
    data = names[: raster.count - ("alpha" in colours)]
    name, *rivals = [chosen] if chosen else [n for n in data if suggests(n, "depth")] or data
    if rivals:
        raise which_layer("bands", [name, *rivals])
    text = f"Read the band {name!r}, of: {', '.join(names)}."
    notes.append(Note(text, code="band_read", band=name))
    return int(numbers[name])


def picture_error() -> InputError:
    return InputError("is a coloured picture, not a map of depths or counts. Export the values.")


def _sidecars(source: Source, band: int) -> _Sidecars:
    found = _Sidecars()
    if projection := source.part(".prj"):
        found.usual_crs = decode(projection)[0].strip()
    if world := next(filter(None, map(source.part, WORLD_FILES)), None):
        found.placing = (
            _six(decode(world)[0].replace(",", ".").split(), "world file").reshape(3, 2).T
        )
        # A world file gives the middle of the first cell.
        found.placing[:, 2] -= found.placing[:, :2].sum(axis=1) / 2
    if extra := source.part(".aux.xml"):
        root = parse_xml(extra, ".aux.xml")
        found.crs = (root.findtext("SRS") or "").strip()
        if numbers := root.findtext("GeoTransform"):
            found.placing = _six(numbers.split(","), ".aux.xml").reshape(2, 3)[:, [1, 2, 0]]
        about_band = root.iterfind(f"PAMRasterBand[@band='{band}']/*")
        found.band = {element.tag: (element.text or "").strip() for element in about_band}
    return found


def _six(texts: list[str], where: str) -> Floats:
    if len(texts) != 6:
        raise InputError(f"has a {where} without the six numbers that place it. Export it again.")
    return np.array([_number(text, where) for text in texts])


def _number(text: str | float, where: str = ".aux.xml") -> float:
    try:
        return float(text)
    except ValueError as error:
        raise InputError(f"has {text!r:.30} for a number in its {where}. Correct it.") from error


class _Grid:
    """Where a raster's cells lie."""

    def __init__(self, raster: Any, beside: _Sidecars, geographic: bool, crs: str | None) -> None:
        placing = np.reshape(tuple(raster.transform), (3, 3))[:2]
        if raster.transform.is_identity and beside.placing is not None:
            placing = beside.placing
        elif raster.transform.is_identity and geographic:
            raise InputError("does not say where it lies. Give its world file (.tfw) with it.")
        if not np.isfinite(placing).all() or np.linalg.det(placing[:, :2]) == 0:
            raise InputError("has cells of no size. Export it again.")
        corners = np.array([[0, 0, 1], [raster.width, raster.height, 1]]) @ placing.T
        stated = crs or beside.crs or (raster.crs and raster.crs.to_wkt()) or beside.usual_crs
        if geographic and not stated and (abs(corners) > (361, 91)).any():
            raise InputError("names no coordinate system. Set one, as an EPSG code.")
        self._system = parse_crs(stated or LON_LAT) if geographic else None
        self._steps, self._origin, self._middle = (
            placing[:, :2],
            placing[:, 2],
            corners.mean(axis=0),
        )

    def cells_at(self, points: Floats) -> Floats:
        """Return each point's column and row, which may lie outside the raster."""
        if self._system:
            points = transformed(points, LON_LAT, self._system)
            points = np.nan_to_num(points, posinf=1e30, neginf=-1e30)
            if self._system.is_geographic:
                points[:, 0] = wrapped(points[:, 0], self._middle[0])
        # By hand, since BLAS takes ten times as long over a matrix this narrow.
        (east, north), inverse = (points - self._origin).T, np.linalg.inv(self._steps)
        # A road along a cell's edge must not change sides when the raster is clipped.
        return np.column_stack([np.floor(a * east + b * north + 1e-6) for a, b in inverse])

    def placing_from(self, cell: Floats) -> Floats:
        """Return the placing of a raster whose first cell is this one's `cell`."""
        return np.column_stack([self._steps, self._origin + self._steps @ cell])

    def points_at(self, cells: Floats) -> Floats:
        points = np.asarray(cells @ self._steps.T + self._origin)
        if not self._system:
            return points
        longitudes, latitudes = transformed(points, self._system, LON_LAT).T
        return np.column_stack([wrapped(longitudes), latitudes])


def _readings(
    raster: Any, band: int, cells: Floats, said: dict[str, str], notes: list[Note]
) -> Readings:
    inside = np.asarray(((cells >= 0) & (cells < (raster.width, raster.height))).all(axis=1))
    stored = np.full(len(cells), np.nan)
    if inside.any():
        columns, rows = cells[inside].astype(np.int64).T
        left, top = columns.min(), rows.min()
        right, bottom = columns.max() + 1, rows.max() + 1
        block = max(height * width for height, width in raster.block_shapes)
        size = max((right - left) * (bottom - top), block * raster.count)
        limits.check(size, limits.RASTER_CELLS, "raster cells", _RESAMPLE)
        window = raster.read(band, window=((top, bottom), (left, right)), masked=True)
        stored[inside] = window[rows - top, columns - left].astype(np.float64).filled(np.nan)
    stored[np.isclose(stored, _number(said.get("NoDataValue", "nan")), rtol=1e-7)] = np.nan
    scale = _number(said.get("Scale", raster.scales[band - 1]))
    offset = _number(said.get("Offset", raster.offsets[band - 1]))
    tags = {key.lower(): text for key, text in (raster.tags() | raster.tags(band)).items()}
    unit = raster.units[band - 1] or said.get("UnitType") or tags.get("units") or tags.get("unit")
    name = raster.descriptions[band - 1] or said.get("Description") or ""
    is_whole = "int" in raster.dtypes[band - 1]
    has_palette = raster.colorinterp[band - 1].name == "palette"
    values = stored * scale + offset
    return Readings(values, stored, inside, unit or "", name, is_whole, has_palette, notes)
