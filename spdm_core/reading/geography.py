"""Coordinate systems. Everything with a known place on Earth is held as longitude and latitude."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.reading.notes import Note

if TYPE_CHECKING:
    import pyproj

LON_LAT = "EPSG:4326"
EARTH_RADIUS = 6_371_009.0
# The last bit of an arcsine or a tangent depends on the processor, and could decide a tie.
_METRE_DIGITS, _DEGREE_DIGITS = 5, 10
DEGREES_ASSUMED = Note(
    "No coordinate system is named; took longitude and latitude.", code="degrees_assumed"
)


def parse_crs(text: str) -> pyproj.CRS:
    import pyproj  # Slow to import, and saved files and OpenStreetMap need none of it.

    # A PROJ string may name grid files or addresses to read. Web Mercator's "@null" is no file.
    if re.search(
        r"grids\s*=(?!@null(?![^\s\"]))|init\s*=\s*[/.\\]|file\s*[=\[]|PROJ4_GRIDS",
        text,
        re.IGNORECASE,
    ):
        raise InputError("names a coordinate system that needs other files. Use an EPSG code.")
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise InputError(
            f"{text!r:.60} is not a known coordinate system. Use a code such as EPSG:4326."
        ) from error


def fit_degrees(points: Floats) -> bool:
    return bool((abs(points) <= (180, 90)).all())


def to_lon_lat(points: Floats, crs: str | None) -> tuple[Floats, bool, list[Note]]:
    """Return the points, whether they now are longitude and latitude, and what was assumed."""
    if not np.isfinite(points).all():
        raise InputError("has a coordinate that is not a number. Correct or remove it.")
    if crs is None:
        is_small = len(points) and np.ptp(points, axis=0).max() < 5
        points = _within_180(points) if is_small and (points != points.round()).any() else points
        if len(points) and fit_degrees(points) and (points != points.round()).any():
            return points, True, [DEGREES_ASSUMED]
        return points, False, []
    if crs == LON_LAT and fit_degrees(points):
        return points, True, []
    system = parse_crs(crs)
    if not system.is_geographic and not system.is_projected:
        return points, False, []
    # Nobody's roads or people fit within a few metres of a projection's origin.
    if system.is_projected and len(points) and fit_degrees(points) and np.ptp(points, 0).max() < 20:
        note = Note(
            f"The file claims {system.name}, but holds degrees; took longitude and latitude.",
            code="degrees_despite_crs",
            crs=system.name,
        )
        return points, True, [note]
    points = _within_180(points) if system.is_geographic else points
    if system.is_geographic and not fit_degrees(points):
        if fit_degrees(points[:, ::-1]):
            return (
                points[:, ::-1].copy(),
                True,
                [Note("Latitude came first; swapped the two.", code="axes_swapped")],
            )
        raise InputError(
            f"claims {system.name}, but its coordinates are not degrees. Set its true coordinate "
            "system, as an EPSG code."
        )
    moved = transformed(points, system, LON_LAT)
    if not np.isfinite(moved).all():
        raise InputError(f"has coordinates outside {system.name}. Set its true coordinate system.")
    note = Note(f"Reprojected from {system.name}.", code="reprojected", crs=system.name)
    return moved, True, [note] if system.is_projected else []


def wrapped(longitudes: Floats, around: float = 0.0) -> Floats:
    """Bring longitudes to within half a turn of `around`."""
    return np.asarray(longitudes - 360 * np.round((longitudes - around) / 360))


def _within_180(points: Floats) -> Floats:
    """Turn longitudes that run to 360 into the usual ones; leave anything else."""
    if not (abs(points) <= (360, 90)).all():
        return points
    return np.column_stack([wrapped(points[:, 0]), points[:, 1]])


def transformed(points: Floats, source: pyproj.CRS | str, target: pyproj.CRS | str) -> Floats:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError("has a coordinate system that cannot be converted. Set one.") from error
    # pyproj takes an array of one item for a number, which NumPy deprecates.
    xs, ys = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(transformer.transform(xs, ys))


def distances_m(first: Floats, second: Floats, geographic: bool) -> Floats:
    """Return the metres between paired points; plain coordinates count as metres."""
    if not geographic:
        return np.asarray(np.linalg.norm(second - first, axis=-1))
    (lon1, lat1), (lon2, lat2) = np.radians(first).T, np.radians(second).T
    half = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.sqrt(half.clip(0, 1)))).round(_METRE_DIGITS)


def mercator(points: Floats) -> Floats:
    """Project as web maps do, in metres at the equator of a sphere of EARTH_RADIUS."""
    lon, lat = np.radians(points[:, 0]), np.radians(points[:, 1].clip(-89, 89))
    metres: Floats = EARTH_RADIUS * np.column_stack([lon, np.arcsinh(np.tan(lat))])
    return metres.round(_METRE_DIGITS)


def from_mercator(points: Floats) -> Floats:
    east, north = points.T / EARTH_RADIUS
    degrees: Floats = np.degrees(np.column_stack([east, np.arctan(np.sinh(north))]))
    return degrees.round(_DEGREE_DIGITS)
