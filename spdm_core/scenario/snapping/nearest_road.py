"""Where a point meets the roads: on the one beside it, on its own side of any water."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.model.network import BRIDGE, TUNNEL, Network
from spdm_core.networks.model.tags import FERRY
from spdm_core.reading.geography import DEGREES_ASSUMED, distances_m, fit_degrees
from spdm_core.reading.gis.layers import Shapes
from spdm_core.reading.gis.points import Points
from spdm_core.reading.notes import Note, with_code

# One place is "much nearer" than another at under half its distance, and by this much at least.
_MUCH_NEARER_M = 100.0
NO_FRONTAGE = (FERRY, "motorway", "motorway_link")
_OTHER_AREA_M = 50_000.0
# By default, a point further than this from every road is left out.
SNAP_M = 1000.0
FURTHER = "--snap-m METRES, --tracks, --islands"
ADD_STOPS = "Check those places, or use a map with more junctions."


class Banks:
    """The shores and river banks that a network's file held."""

    def __init__(self, network: Network) -> None:
        points, owners = _flat_points(network, network.surroundings.water)
        first = np.flatnonzero(owners[:-1] == owners[1:])
        self._tree = shapely.STRtree(_links(points[first], points[first + 1]))

    def lie_between(self, starts: Floats, ends: Floats) -> Bools:
        """One bank alone is no crossing: a point may lie just offshore."""
        if not len(self._tree.geometries) or not len(ends):
            return np.zeros(len(ends), np.bool_)
        crossing, _ = self._tree.query(_links(starts, ends), "intersects")
        return np.asarray(np.bincount(crossing, minlength=len(ends)) >= 2)


def _flat_points(network: Network, lines: tuple[Floats, ...]) -> tuple[Floats, Ints]:
    """Return the points of some lines, and the line of each."""
    owners = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    return network.flat(np.vstack([np.zeros((0, 2)), *lines])), owners


def _links(starts: Floats, ends: Floats) -> Shapes:
    return np.asarray(shapely.linestrings(np.stack([starts, ends], axis=1)))


def check_placed(network: Network) -> None:
    if network.schematic:
        raise InputError(
            "gives positions, but the network has none: its drawing is a schematic sketch. "
            "Add a node file to the network, or use its ids."
        )


def positions_on(network: Network, points: Points, nouns: str) -> Floats:
    """Return the points in the network's coordinates, with longitude first."""
    check_placed(network)
    given = points.positions[np.isfinite(points.positions).all(axis=1)]
    is_in_degrees = points.geographic and not with_code(points.table.notes, DEGREES_ASSUMED.code)
    if is_in_degrees and not network.geographic:
        raise InputError(
            "is in degrees, but the roads are not. Set the network's coordinate system."
        )
    if not network.geographic or not len(given):
        return points.positions
    if not fit_degrees(given) and not fit_degrees(given[:, ::-1]):
        raise InputError("has coordinates that are not degrees. Set their system, as an EPSG code.")
    tree = KDTree(network.flat(network.nodes))
    straight, swapped = (np.min(tree.query(network.flat(p))[0]) for p in (given, given[:, ::-1]))
    if swapped < _OTHER_AREA_M and straight > 10 * swapped + 1000:
        text = f"The {nouns} had latitude and longitude swapped; corrected that."
        if not with_code(points.table.notes, "axes_swapped"):
            points.table.notes.append(Note(text, code="axes_swapped"))
        return points.positions[:, ::-1]
    return points.positions


def shapes_on(network: Network, points: Points, nouns: str) -> Shapes:
    """Return a layer's shapes in the network's coordinates, with longitude first."""
    step = 1 if positions_on(network, points, nouns) is points.positions else -1
    return np.asarray(shapely.transform(np.asarray(points.shapes), lambda xy: xy[:, ::step]))


class SnappedPoints(NamedTuple):
    """Where each of some points meets the roads."""

    places: Floats
    metres_away: Floats
    # The place's road (−1 at a junction), the point that its stretch leaves, and its nearer end.
    roads: Ints
    stretches: Ints
    nodes: Ints
    # Along the road: from its start, and to that end.
    along_m: Floats
    to_node_m: Floats
    # The point's own road is not in the network: it does not join it, or it is only a side road.
    is_stranded: Bools
    is_on_side_road: Bools
    is_across_water: Bools

    @property
    def is_far_from_node(self) -> Bools:
        return np.asarray(self.to_node_m > 2 * self.metres_away + _MUCH_NEARER_M)


class Roadside:
    """The places where people can join a network: its junctions, and roads with a frontage."""

    def __init__(self, network: Network) -> None:
        self._network, lines = network, network.lines
        roads, first = lines.segments()
        flat = network.flat(lines.points)
        lengths = np.linalg.norm(flat[first + 1] - flat[first], axis=1)
        self._road_lengths = group_sums(roads, lengths, len(network.roads))
        before = (
            np.cumsum(lengths)
            - lengths
            - (np.cumsum(self._road_lengths) - self._road_lengths)[roads]
        )
        # A network with zones is a model of a town, whose links are not where its streets are.
        is_open = ~network.roads["highway"].isin(NO_FRONTAGE).to_numpy() & (not len(network.zones))
        kept = is_open[roads] & ~np.isin(lines.levels[first], (BRIDGE, TUNNEL)) & (lengths > 0)
        self._roads, self._first, self._before = roads[kept], first[kept], before[kept]
        self._starts = flat[first[kept]]
        stretches = _links(self._starts, flat[first[kept] + 1])
        self._shapes = np.append(stretches, shapely.points(network.flat(network.nodes)))
        self._tree = shapely.STRtree(self._shapes)
        self._banks = Banks(network)
        self._dropped, self._side_roads = (
            shapely.STRtree(shapely.linestrings(points, indices=owners))
            for some in (network.surroundings.dropped, network.surroundings.side_roads)
            for points, owners in [_flat_points(network, some)]
        )

    def snapped(self, positions: Floats, reach_m: float) -> SnappedPoints:
        network = self._network
        positions, copies = np.unique(positions, return_inverse=True, axis=0)
        points = shapely.points(network.flat(positions))
        nearest = self._tree.nearest(points)
        gaps = shapely.distance(points, self._shapes[nearest])
        is_across = self._cross_water(points, nearest) & (gaps <= reach_m)
        for row in np.flatnonzero(is_across).tolist():
            if (found := self._on_own_bank(points[row], reach_m)) is not None:
                nearest[row], is_across[row] = found, False
        flat = shapely.get_coordinates(shapely.shortest_line(self._shapes[nearest], points))[::2]
        places = network.unflat(flat)
        for_each: tuple[Any, ...] = (
            places,
            distances_m(positions, places, network.geographic),
            *self._along_roads(nearest, flat),
            _is_much_nearer(self._dropped, points, gaps, reach_m),
            _is_much_nearer(self._side_roads, points, gaps, reach_m),
            is_across,
        )
        return SnappedPoints(*(values[copies] for values in for_each))

    def _along_roads(self, nearest: Ints, flat: Floats) -> tuple[Ints, Ints, Ints, Floats, Floats]:
        """Return the fields of `SnappedPoints` from `roads` to `to_node_m`."""
        on_road, nodes = nearest < len(self._roads), nearest - len(self._roads)
        (roads, stretches), (along, to_node) = np.full((2, len(flat)), -1), np.zeros((2, len(flat)))
        at = nearest[on_road]
        roads[on_road], stretches[on_road] = self._roads[at], self._first[at]
        from_start = self._before[at] + np.linalg.norm(flat[on_road] - self._starts[at], axis=1)
        to_ends = np.column_stack([from_start, self._road_lengths[self._roads[at]] - from_start])
        ends = self._network.ends
        nodes[on_road] = ends[self._roads[at], to_ends.argmin(axis=1)]
        along[on_road], to_node[on_road] = from_start, to_ends.min(axis=1)
        return roads, stretches, nodes, along, to_node

    def _on_own_bank(self, point: object, reach_m: float) -> int | None:
        others = self._tree.query(point, "dwithin", distance=reach_m)
        others = others[np.argsort(shapely.distance(point, self._shapes[others]), kind="stable")]
        batches = np.array_split(others, len(others) // 100 + 1)
        return next(
            (int(o) for some in batches for o in some[~self._cross_water(point, some)]), None
        )

    def _cross_water(self, points: object, targets: Ints) -> Bools:
        ends = shapely.get_coordinates(shapely.shortest_line(points, self._shapes[targets]))
        return self._banks.lie_between(ends[::2], ends[1::2])


def _is_much_nearer(lines: Any, points: Shapes, gaps: Floats, reach_m: float) -> Bools:
    if not len(lines.geometries):
        return np.zeros(len(points), np.bool_)
    own = shapely.distance(points, lines.geometries[lines.nearest(points)])
    return np.asarray((gaps > 2 * own + _MUCH_NEARER_M) & (own <= reach_m))
