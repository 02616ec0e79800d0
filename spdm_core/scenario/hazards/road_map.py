"""The samples of road at a point, inside an area, or between two places."""

import heapq
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core import arrays
from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums
from spdm_core.networks.model.network import BRIDGE, TIMES, Network
from spdm_core.networks.model.samples import Samples
from spdm_core.reading.gis.layers import Shapes

# A point this far from the street that its row names is still on it.
NAMED_REACH_M = 60.0
# Roads about as near as the nearest are hit too: a point on a junction blocks all its arms.
_TIE_M, _AT_JUNCTION_M = 0.5, 2.0
_GPS_ERROR_M, _ENOUGH_POINTS = 8.0, 10
# A stretch that enters a road by less than this, and by under half of it, only overshot.
_OVERSHOOT_M = 15.0
# A route along a named street uses other roads, such as a roundabout, at this many times the cost.
_OFF_STREET = 4.0
_CARRIAGEWAYS_APART_M = 40.0
# A way that is at most so many times as long as another is about as direct.
MOST_WINDING = 1.3
NOWHERE = np.zeros(0, np.int64)


class Spot(NamedTuple):
    """A place on a road, so many metres from its start, for something that is `gap_m` away."""

    road: int
    along_m: float
    gap_m: float = 0.0


# A part of a road, between two distances from its start.
Span = tuple[int, float, float]
# For each node that a search reached: the cost, and the road that it came by or −1.
Reached = dict[int, tuple[float, int]]


class RoadMap:
    """A network's roads as flat curves, and as a graph in which they all run both ways."""

    def __init__(self, network: Network, samples: Samples) -> None:
        self.network, self.samples, count = network, samples, len(network.roads)
        self.curves = network.flat_curves()
        self.tree = shapely.STRtree(self.curves)
        self.lengths: list[float] = shapely.length(self.curves).tolist()
        self.ends: list[list[int]] = network.ends.tolist()
        self.starts = group_starts(samples.roads, count)
        before = np.cumsum(samples.lengths) - samples.lengths
        self.along_m = before - before[self.starts[samples.roads]] + samples.lengths / 2
        is_open = np.isfinite(network.roads[TIMES].to_numpy(np.float64))
        # 1 or −1 where traffic runs only with or against a road's line.
        self.one_way = is_open[:, 0].astype(np.int64) - is_open[:, 1]

    @cached_property
    def left_out(self) -> shapely.STRtree:
        network = self.network
        others = (*network.surroundings.side_roads, *network.surroundings.dropped)
        return shapely.STRtree([shapely.linestrings(network.flat(line)) for line in others])

    @cached_property
    def _links(self) -> list[list[tuple[int, int]]]:
        links: list[list[tuple[int, int]]] = [[] for _ in self.network.nodes]
        for road, (start, end) in enumerate(self.ends):
            links[start].append((road, end))
            links[end].append((road, start))
        return links

    @cached_property
    def _sample_tree(self) -> KDTree:
        return KDTree(self.samples.points)

    def whole(self, roads: Iterable[int]) -> Ints:
        return self.covered([(road, 0, self.lengths[road]) for road in roads])

    def inside(self, areas: Shapes) -> tuple[Ints, Ints]:
        """Pair areas with their samples. One too small to hold any takes the nearest it touches."""
        areas = shapely.make_valid(areas)
        shapely.prepare(areas)
        touching, roads = self.tree.query(areas, "intersects")
        pairs, hits = arrays.spans(self.starts[roads], np.diff(self.starts)[roads])
        is_inside = shapely.intersects_xy(areas[touching[pairs]], *self.samples.points[hits].T)
        owners, hits = touching[pairs[is_inside]], hits[is_inside]
        is_small = ~np.isin(touching, owners)
        small, roads = touching[is_small], roads[is_small]
        middles = shapely.centroid(shapely.intersection(areas[small], self.curves[roads]))
        nearest = map(
            self._sample_at, roads, shapely.line_locate_point(self.curves[roads], middles)
        )
        return np.append(owners, small), np.append(hits, np.fromiter(nearest, np.int64))

    def _sample_at(self, road: int, along_m: float) -> int:
        first, last = self.starts[road : road + 2]
        return int(first + abs(self.along_m[first:last] - along_m).argmin())

    def samples_at(self, spots: list[Spot]) -> Ints:
        return np.array([self._sample_at(spot.road, spot.along_m) for spot in spots], np.int64)

    def spots(self, point: Floats, reach_m: float, street: Collection[int]) -> list[Spot]:
        """Return a point's places on the roads, nearest first; only on its `street` if it can."""
        shape = shapely.points(point)
        roads = self.tree.query(shape, "dwithin", distance=NAMED_REACH_M)
        places = shapely.line_locate_point(self.curves[roads], shape).tolist()
        gaps = shapely.distance(self.curves[roads], shape).tolist()
        found = sorted(map(Spot, roads.tolist(), places, gaps), key=lambda s: (s.gap_m, s.road))
        if named := [spot for spot in found if spot.road in street]:
            return named
        # A point that is plainly on a track closes no public road.
        is_elsewhere = found and self.left_out.query(shape, "dwithin", found[0].gap_m / 2 - 3).size
        return [] if is_elsewhere else [spot for spot in found if spot.gap_m <= reach_m]

    def error_m(self, shapes: Shapes) -> float:
        """Estimate how far some points usually stray, from their median distance to a road."""
        points = shapes[shapely.get_type_id(shapes) == shapely.GeometryType.POINT]
        gaps = self.tree.query_nearest(points, _GPS_ERROR_M, True, all_matches=False)[1]
        return 1.48 * float(np.median(gaps)) if len(gaps) >= _ENOUGH_POINTS else 0.0

    def at(self, spots: list[Spot], *, is_bridge: bool = False, error_m: float = 0) -> Ints:
        """Return the likeliest spot's sample, with a junction's other arms but no other level.

        Any road is as likely to be meant as another, so a long one is less so at any one place.
        """
        if not spots:
            return NOWHERE
        hits = self.samples_at(spots)
        is_raised = self.samples.levels[hits] == BRIDGE
        gaps = np.array([spot.gap_m for spot in spots]) + np.where(is_raised, -10 * is_bridge, 0)
        lengths = np.array([self.lengths[spot.road] for spot in spots])
        best = (gaps * abs(gaps) + 2 * error_m**2 * np.log1p(lengths)).argmin()
        nodes = [{n for n, _, away in self.exits(s) if away < _AT_JUNCTION_M} for s in spots]
        meets = np.array([bool(own & nodes[best]) for own in nodes])
        meets[best] = True
        return np.asarray(hits[meets & (abs(gaps - gaps[best]) <= _TIE_M)])

    def meeting(self, street: Ints, cross: Ints) -> list[Spot]:
        """Return the junctions of one street's samples with another's, or where they pass."""
        crossing = {node for node, _ in self._junctions(cross)}
        if spots := [spot for node, spot in self._junctions(street) if node in crossing]:
            return spots
        points = self.samples.points
        gaps = np.asarray(KDTree(points[cross]).query(points[street])[0])
        near = np.flatnonzero(gaps <= min(gaps.min() + 4, NAMED_REACH_M))
        roads, along = self.samples.roads[street[near]], self.along_m[street[near]]
        return list(map(Spot, roads.tolist(), along.tolist(), gaps[near].tolist()))

    def _junctions(self, hits: Ints) -> list[tuple[int, Spot]]:
        """Return the nodes that some samples reach."""
        roads = self.samples.roads[hits]
        firsts, lasts = roads[hits == self.starts[roads]], roads[hits + 1 == self.starts[roads + 1]]
        at_starts = [(self.ends[road][0], Spot(road, 0)) for road in firsts.tolist()]
        return at_starts + [(self.ends[n][1], Spot(n, self.lengths[n])) for n in lasts.tolist()]

    def search(
        self,
        sources: Mapping[int, float],
        limit: float,
        targets: Collection[int] = (),
        street: Collection[int] = (),
    ) -> Reached:
        """Dijkstra's search, up to a cost or until it has all of its `targets`."""
        reached: Reached = {}
        queue, left = sorted((cost, node, -1) for node, cost in sources.items()), set(targets)
        while queue and queue[0][0] <= limit and (left or not targets):
            cost, node, by = heapq.heappop(queue)
            if node not in reached:
                reached[node] = cost, by
                left.discard(node)
                for road, other in self._links[node]:
                    factor = _OFF_STREET if street and road not in street else 1
                    heapq.heappush(queue, (cost + factor * self.lengths[road], other, road))
        return reached

    def exits(self, spot: Spot) -> tuple[tuple[int, float, float], ...]:
        """Return each end of a spot's road: its node, its own place, and how far away it is."""
        (start, end), length = self.ends[spot.road], self.lengths[spot.road]
        return (start, 0.0, spot.along_m), (end, length, length - spot.along_m)

    def way_back(self, reached: Reached, node: int) -> tuple[list[Span], int]:
        """Return the roads by which a search came to a node, and the node that it set out from."""
        spans = []
        while (road := reached[node][1]) >= 0:
            spans.append((road, 0.0, self.lengths[road]))
            node = sum(self.ends[road]) - node
        return spans, node

    def route(self, firsts: list[Spot], lasts: list[Spot], street: Collection[int]) -> list[Span]:
        """Return the shortest way between two places, each of which may be at several spots."""
        # A position's error is normal, so its square counts against the metres along the roads.
        leaving, arriving = (
            sorted(
                (metres + spot.gap_m**2, node, (spot.road, spot.along_m, end))
                for spot in spots
                for node, end, metres in self.exits(spot)
            )
            for spots in (firsts, lasts)
        )
        ways: list[tuple[float, list[Span]]] = [
            (abs(a.along_m - b.along_m) + a.gap_m**2 + b.gap_m**2, [(a.road, a.along_m, b.along_m)])
            for a in firsts
            for b in lasts
            if a.road == b.road
        ]
        sources = {node: cost for cost, node, _ in reversed(leaving)}
        limit = min(ways)[0] if ways else np.inf
        reached = self.search(sources, limit, {node for _, node, _ in arriving}, street)
        for cost, node, last in arriving:
            if node in reached:
                spans, origin = self.way_back(reached, node)
                first = next(span for _, own, span in leaving if own == origin)
                ways.append((reached[node][0] + cost, [first, *spans, last]))
        return min(ways)[1] if ways else []

    def between(self, firsts: list[Spot], lasts: list[Spot], street: Collection[int]) -> Ints:
        """Return the stretch between two points. It keeps to one street, even if none is named."""
        names, shortest = self.network.roads["name"].to_numpy(), self.route(firsts, lasts, street)
        first, last = (
            {names[spot.road]: spot.gap_m**2 - own[0].gap_m ** 2 for spot in reversed(own)}
            for own in (firsts, lasts)
        )
        misfits = sorted((first[name] + last[name], name) for name in first if name in last)
        for name in (name for misfit, name in misfits if misfit < _GPS_ERROR_M**2 and not street):
            own = set(np.flatnonzero(names == name).tolist())
            ends = ([spot for spot in spots if spot.road in own] for spots in (firsts, lasts))
            spans = self.route(next(ends), next(ends), own)
            is_direct = 0 < metres_of(spans) < MOST_WINDING * metres_of(shortest)
            if is_direct and all(road in own for road, *_ in spans):
                return self.covered(spans)
        return self.covered(shortest)

    def covered(self, spans: Iterable[Span]) -> Ints:
        """Return the samples of some spans, less those of roads that they barely enter."""
        extents: dict[int, tuple[float, float]] = {}
        for road, *places in spans:
            both = (*places, *extents.get(road, ()))
            extents[road] = min(both), max(both)
        sizes = {road: high - low for road, (low, high) in extents.items()}
        roads = [r for r, size in sizes.items() if size >= min(_OVERSHOOT_M, self.lengths[r] / 2)]
        hits = [
            np.arange(self._sample_at(r, extents[r][0]), self._sample_at(r, extents[r][1]) + 1)
            for r in roads or sorted(sizes, key=sizes.__getitem__)[-1:]
        ]
        return np.concatenate([NOWHERE, *hits])

    def headings(self, hits: Ints) -> Floats:
        roads = self.samples.roads[hits]
        return directions(self.curves[roads], self.along_m[hits], 2.0)

    def ways(self, hits: Ints, compass: Floats, shape: object) -> Ints:
        """Return 1 or −1 where traffic on a compass course runs with or against a road; else 0.

        A row's line tells which way that is, even round a bend.
        """
        if not len(hits) or not np.nan_to_num(compass).any():
            return np.zeros(len(hits), np.int64)
        if shapely.get_type_id(shape) == shapely.GeometryType.LINESTRING:
            first, *_, last = shapely.get_coordinates(shape)
            along = shapely.line_locate_point(shape, shapely.points(self.samples.points[hits]))
            course = directions(np.full(len(hits), shape), along, _OVERSHOOT_M)
            ahead = (self.headings(hits) * course).sum(axis=1) * ((last - first) @ compass)
        else:
            ends = self.network.flat(self.network.nodes)[
                np.array(self.ends)[self.samples.roads[hits]]
            ]
            ahead = (ends[:, 1] - ends[:, 0]) @ compass
        return np.asarray(np.sign(ahead.round(3)), np.int64)

    def other_carriageway(self, hits: Ints) -> Ints:
        """Return the samples beside those of a one-way road that carry its traffic back."""
        roads, points, names = self.samples.roads, self.samples.points, self.network.roads["name"]
        if not len(own := hits[self.one_way[roads[hits]] != 0]):
            return NOWHERE
        around = self._sample_tree.query_ball_point(points[own], _CARRIAGEWAYS_APART_M)
        own, near = np.repeat(own, list(map(len, around))), np.concatenate(list(around))
        ahead, back = (
            self.headings(each) * self.one_way[roads[each], None] for each in (own, near)
        )
        is_twin = (ahead * back).sum(axis=1) < -0.8
        is_twin &= abs(((points[near] - points[own]) * ahead).sum(axis=1)) < 5
        is_twin &= names.to_numpy()[roads[own]] == names.to_numpy()[roads[near]]
        twins = np.setdiff1d(near[is_twin], hits)
        metres = group_sums(roads[twins], self.samples.lengths[twins], len(self.lengths))
        is_kept = metres >= np.minimum(2 * _OVERSHOOT_M, np.array(self.lengths) / 2)
        return np.asarray(twins[is_kept[roads[twins]]])


def metres_of(spans: Iterable[Span]) -> float:
    return sum(abs(end - start) for _, start, end in spans)


def directions(curves: Shapes, along_m: Floats, over_m: float) -> Floats:
    """Return the unit vector of each curve at a place, taken over so far on either side."""
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(curves, (along_m + step).clip(0)))
        for step in (-over_m, over_m)
    )
    return np.asarray((ahead - behind) / (np.hypot(*(ahead - behind).T)[:, None] + 1e-9))


def are_inside(network: Network, areas: Shapes, places: Floats) -> Bools:
    inside = shapely.STRtree(shapely.points(network.flat(places))).query(areas, "intersects")[1]
    return np.isin(np.arange(len(places)), inside)
