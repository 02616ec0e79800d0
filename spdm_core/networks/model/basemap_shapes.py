"""The base map's layers as Shapely's polygons and lines, and cutting it down to the roads."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums, spans
from spdm_core.networks.model.basemap import NO_SHAPES, Basemap, Landmark, Shapes
from spdm_core.networks.model.network import Network
from spdm_core.reading.gis.layers import Shapes as Geometries
from spdm_core.reading.gis.layers import single_parts

# How far the base map reaches beyond the roads: a share of their extent, and metres at least.
_MARGIN, _LEAST_MARGIN_M = 0.3, 300.0


def frame_of(network: Network, known: tuple[float, ...] | None) -> Any:
    """Return the box to draw, as `Network.flat` gives it: around the roads, where it is known."""
    points = network.flat(network.lines.points)
    low, high = points.min(axis=0), points.max(axis=0)
    margin = max(_MARGIN * (high - low).max(), _LEAST_MARGIN_M)
    limits = np.array([low - margin, high + margin])
    if known:
        corners = network.flat(np.reshape(known, (2, 2)))
        limits = limits.clip(np.minimum(corners[0], low - 1), np.maximum(corners[1], high + 1))
    return shapely.box(*limits.ravel())


def bounds_of(frame: Any, network: Network) -> tuple[float, float, float, float]:
    (west, south), (east, north) = network.unflat(np.reshape(frame.bounds, (2, 2))).tolist()
    return west, south, east, north


def packed_areas(areas: Geometries, network: Network) -> tuple[Shapes, Ints]:
    """Return the rings of flat polygons, and which one each is the outside of: −1 for a hole."""
    parts, owners = single_parts(areas)
    is_area = shapely.get_dimensions(parts) == 2
    rings, polygons = shapely.get_rings(shapely.orient_polygons(parts[is_area]), return_index=True)
    is_outer = np.diff(polygons, prepend=-1) > 0
    return packed_lines(rings, network), np.where(is_outer, owners[is_area][polygons], -1)


def packed_lines(lines: Geometries, network: Network) -> Shapes:
    parts = single_parts(lines)[0]
    parts = parts[shapely.get_dimensions(parts) == 1]
    if not len(parts):
        return NO_SHAPES
    points, owners = shapely.get_coordinates(parts, return_index=True)
    # As they are saved, so that people are placed alike before and after that.
    return Shapes(group_starts(owners, len(parts)), network.unflat(points).round(6))


def flat_lines(shapes: Shapes, network: Network) -> Geometries:
    if not shapes.size:
        return np.zeros(0, object)
    return np.asarray(shapely.linestrings(network.flat(shapes.points), indices=_owners(shapes)))


def flat_areas(shapes: Shapes, network: Network) -> Geometries:
    if not shapes.size:
        return np.zeros(0, object)
    rings = shapely.linearrings(network.flat(shapes.points), indices=_owners(shapes))
    polygons = np.cumsum(shapely.is_ccw(rings) | (np.arange(len(rings)) == 0)) - 1
    return valid(shapely.polygons(rings, indices=polygons))


def valid(areas: Geometries) -> Geometries:
    areas, is_faulty = areas.copy(), ~shapely.is_valid(areas)
    areas[is_faulty] = shapely.make_valid(
        areas[is_faulty], method="structure", keep_collapsed=False
    )
    return areas


def middles(shapes: Shapes, network: Network) -> Floats:
    """Return the mean of each shape's points, as `Network.flat` gives it."""
    sums = group_sums(_owners(shapes), network.flat(shapes.points), shapes.size)
    return sums / np.diff(shapes.starts)[:, None]


def cut_to_roads(network: Network) -> Network:
    """Drop what of the base map lies far from a network that has been cropped."""
    whole = network.basemap
    if not whole:
        return network
    frame = frame_of(network, whole.bounds)

    def areas(shapes: Shapes) -> Shapes:
        return packed_areas(shapely.intersection(flat_areas(shapes, network), frame), network)[0]

    def lines(shapes: Shapes) -> Shapes:
        return packed_lines(shapely.intersection(flat_lines(shapes, network), frame), network)

    kept = _buildings_in(frame, whole.buildings, network)
    sizes = np.diff(whole.buildings.starts)[kept]
    _, points = spans(whole.buildings.starts[:-1][kept], sizes)
    part = Basemap(
        water=areas(whole.water),
        green=areas(whole.green),
        buildings=Shapes(np.append(0, np.cumsum(sizes)), whole.buildings.points[points]),
        rivers=lines(whole.rivers),
        railways=lines(whole.railways),
        places=landmarks_in(frame, whole.places, network),
        facilities=landmarks_in(frame, whole.facilities, network),
        floor_m2=whole.floor_m2[kept] if len(whole.floor_m2) else whole.floor_m2,
        bounds=bounds_of(frame, network),
        districts=whole.districts,
    )
    return replace(network, basemap=part)


def landmarks_in(frame: Any, marks: tuple[Landmark, ...], network: Network) -> tuple[Landmark, ...]:
    inside = shapely.intersects_xy(frame, *network.flat(positions_of(marks)).T)
    return tuple(mark for mark, is_in in zip(marks, inside, strict=True) if is_in)


def positions_of(marks: tuple[Landmark, ...]) -> Floats:
    return np.array([(mark.x, mark.y) for mark in marks]).reshape(-1, 2)


def _buildings_in(frame: Any, buildings: Shapes, network: Network) -> Bools:
    """A courtyard stays or goes with its building."""
    is_outer = shapely.is_ccw(flat_lines(buildings, network))
    outers = np.maximum.accumulate(np.arange(buildings.size) * is_outer)
    return np.asarray(shapely.intersects_xy(frame, *middles(buildings, network)[outers].T))


def _owners(shapes: Shapes) -> Ints:
    return np.repeat(np.arange(shapes.size), np.diff(shapes.starts))
