"""Floods for a town that has no flood map: spread from its water, or drawn. Neither is a model."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap_shapes import flat_areas, flat_lines, valid
from spdm_core.networks.model.network import Network
from spdm_core.networks.model.samples import Samples
from spdm_core.reading.notes import Note
from spdm_core.scenario.hazards.depth_overlay import Canvas
from spdm_core.scenario.hazards.road_map import are_inside
from spdm_core.scenario.model.damage import Damage, Overlay
from spdm_core.scenario.model.flood_damage import Exposure
from spdm_core.wording import counted

_AT_THE_BANK_M, _DRAWN_M = 2.0, 1.0
_POND_M2 = 5000.0
_PIXELS = 600
_LEAST_STEP_M = 5.0
_MOST_PROBES = 20_000
# Made-up high and low ground: a few waves, from this share of the map's side to five times
# that, which stretch or shrink the water's reach by about a third.
_WAVES, _SHORTEST_WAVE, _UNEVENNESS, _STEEPEST = 8, 0.12, 0.3, 2.0


def sketch_flood(network: Network, *, share: float, seed: int) -> Damage:
    """Make up a flood that spreads from the base map's sea, lakes and rivers."""
    exposure, random = Exposure(network, flood_bridges=False), np.random.default_rng([seed, 5])
    samples = exposure.samples
    canvas = Canvas(network, samples.points, _PIXELS)
    side = float((canvas.high - canvas.low).max())
    frame = _within_basemap(network, shapely.box(*canvas.low, *canvas.high))
    areas, banks = _mapped_water(network, frame)
    origin = "a made-up course, as the map has no water" if banks.is_empty else "the mapped water"
    banks = _made_up_course(network, side, random) if banks.is_empty else banks
    depths = _DistanceFlood(banks, samples, share, side, random).depths_m
    picture = depths(canvas.points) * canvas.fading
    wet = np.flatnonzero(picture)
    picture[wet] *= shapely.contains_xy(frame.difference(areas), *canvas.points[wet].T)
    how = f"it spreads from {origin}, over {share:.0%} of the roads"
    return _flooded(exposure, depths(samples.points), canvas.overlay(picture), how)


class _DistanceFlood:
    """Water that is deepest at the banks, and ends where it has covered a share of the roads."""

    def __init__(
        self, banks: Any, samples: Samples, share: float, side: float, random: np.random.Generator
    ) -> None:
        probes = slice(None, None, 1 + len(samples.roads) // _MOST_PROBES)
        points, lengths = samples.points[probes], samples.lengths[probes]

        def covering(metres: Floats) -> float:
            return 1e-6 + float(np.quantile(metres, share, weights=lengths, method="inverted_cdf"))

        roughly = covering(np.asarray(_along(banks, side / 100).query(points)[0]))
        self._banks = _along(banks, max(_LEAST_STEP_M, roughly / 10))
        # Waves that are shorter than the reach would leave pools of water apart from the rest.
        self._waves = _waves(max(_SHORTEST_WAVE * side, 3 * roughly), random)
        self._reach = covering(self._effective_distance_m(points, np.inf))

    def depths_m(self, points: Floats) -> Floats:
        of_reach = self._effective_distance_m(points, self._reach) / self._reach
        return np.maximum(_AT_THE_BANK_M * (1 - of_reach), 0)

    def _effective_distance_m(self, points: Floats, most: float) -> Floats:
        limit = most * np.exp(_UNEVENNESS * _STEEPEST)
        metres = np.asarray(self._banks.query(points, distance_upper_bound=limit)[0])
        near = np.isfinite(metres)
        heights = _random_heights(points[near], self._waves).clip(-_STEEPEST, _STEEPEST)
        metres[near] *= np.exp(_UNEVENNESS * heights)
        return metres


def _along(banks: Any, step_m: float) -> KDTree:
    return KDTree(shapely.get_coordinates(banks.simplify(step_m / 4).segmentize(step_m)))


def drawn_flood(network: Network, outlines: list[Floats]) -> Damage:
    """Flood some rings of points, in the network's coordinates."""
    if any(len(ring) < 3 or _area_within(network, [ring]).is_empty for ring in outlines):
        raise InputError("That encloses no area. Draw a loop around the flooded streets.")
    rings = tuple(np.vstack([ring, ring[:1]]) for ring in outlines)
    exposure, area = Exposure(network, flood_bridges=False), _area_within(network, list(rings))
    canvas = Canvas(network, shapely.get_coordinates(area), _PIXELS)
    on_roads, picture = (
        _DRAWN_M * shapely.contains_xy(area, *points.T)
        for points in (exposure.samples.points, canvas.points)
    )
    how = f"it was drawn by hand, and is taken as {_DRAWN_M:g} m deep"
    damage = _flooded(exposure, on_roads, canvas.overlay(picture, rings), how)
    return replace(damage, _floods=partial(are_inside, network, np.array([area])))


def _area_within(network: Network, rings: list[Floats]) -> Any:
    areas = np.array([shapely.Polygon(network.flat(ring)) for ring in rings])
    return shapely.union_all(valid(areas))


def _flooded(exposure: Exposure, depths_m: Floats, overlay: Overlay, how: str) -> Damage:
    damage = exposure.flooded(depths_m)
    closed = (damage.speed_kept == 0).sum()
    note = Note(
        f"The flood is a sketch, not a forecast: {how}. It closes {counted(closed, 'road')}.",
        code="invented_damage",
        closed=closed,
    )
    notes = (note, *damage.notes)
    return replace(damage, provenance="invented", overlay=overlay, notes=notes)


def _within_basemap(network: Network, frame: Any) -> Any:
    """Clip `frame` to just inside the base map, whose cut edge must not count as a bank."""
    if not network.basemap.bounds:
        return frame
    known = shapely.box(*network.flat(np.reshape(network.basemap.bounds, (2, 2))).ravel())
    return frame.intersection(known.buffer(-1))


def _mapped_water(network: Network, frame: Any) -> tuple[Any, Any]:
    """Return the water's areas, and the banks and rivers within `frame` that can overflow."""
    basemap = network.basemap
    areas = flat_areas(basemap.water, network)
    is_pond = (shapely.area(areas) < _POND_M2) & shapely.contains(frame, areas)
    banks = shapely.boundary(areas[~is_pond])
    lines = shapely.intersection(np.append(banks, flat_lines(basemap.rivers, network)), frame)
    return shapely.union_all(areas), shapely.GeometryCollection(list(lines))


def _made_up_course(network: Network, side: float, random: np.random.Generator) -> Any:
    along, turn = np.linspace(-side, side, 200), random.uniform(0, np.pi)
    bends = (np.sin(along / side * rate + random.uniform(0, 7)) / rate for rate in (6, 15))
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    course = np.column_stack([along, 0.45 * side * sum(bends)]) @ rotation
    return shapely.LineString(course + np.median(network.midpoints, axis=0))


def _waves(shortest_m: float, random: np.random.Generator) -> Floats:
    """Return each wave's radians a metre east and north, and its phase."""
    rates = 2 * np.pi / (shortest_m * np.geomspace(1, 5, _WAVES))
    headings, phases = random.uniform(0, 2 * np.pi, (2, _WAVES))
    return np.array([rates * np.cos(headings), rates * np.sin(headings), phases])


def _random_heights(points: Floats, waves: Floats) -> Floats:
    """Return heights with a mean of 0 and a standard deviation of 1."""
    return np.asarray(np.sin(points @ waves[:2] + waves[2]).sum(axis=1) * np.sqrt(2 / _WAVES))
