"""The roads that a line follows, by a hidden Markov model (Newson and Krumm, 2009).

Our addition is a state for being off the network, so that a track closes no road beside it.
"""

import functools
import itertools
from collections.abc import Collection

import numpy as np
import shapely

from spdm_core.arrays import Floats, Ints
from spdm_core.reading.gis.layers import Shapes
from spdm_core.scenario.hazards.road_map import (
    MOST_WINDING,
    NOWHERE,
    RoadMap,
    Span,
    Spot,
    directions,
    metres_of,
)

# A line is looked at every so many metres, for roads within reach.
_STEP_M, _REACH_M = 10.0, 40.0
# How far a line usually strays from its road, and from one that it names.
_STRAY_M, _NAMED_STRAY_M = 8.0, 14.0
# Costs at each step, as negative log-likelihoods: of running square to a road, of a road with
# another name, and of being on none. The last is also that of leaving the roads or rejoining them.
_SQUARE, _OTHER_NAME, _OFF = 4.0, 1.5, 3.2
# A line must follow roads for this share of its length, or else closely for this far.
_LEAST_SHARE, _LEAST_RUN_M, _CLOSELY_M = 0.6, 50.0, 4.0
_LONGEST_BARRIER_M = 60.0
_OFF_ROAD = Spot(-1, 0.0)


class LineMatcher:
    def __init__(self, roads: RoadMap) -> None:
        self._roads = roads
        self._around = functools.cache(lambda node: roads.search({node: 0}, 2 * _REACH_M))

    def followed(self, line: object, street: Collection[int]) -> Ints:
        """Return the samples that a flat line follows. `street` has the roads that it names."""
        roads, length = self._roads, float(shapely.length(line))
        along = np.linspace(0, length, max(3, min(int(length / _STEP_M), 5000)))
        states, is_side_road = self._states(line, along, street)
        path = self._likeliest(states, along[1])
        runs = [list(run) for on, run in itertools.groupby(path, lambda s: s.road >= 0) if on]
        share = sum(map(len, runs)) / len(path)
        if share < 0.9 and not is_side_road and (spans := self._through_points(line, street)):
            return roads.covered(spans)
        if share < _LEAST_SHARE:
            runs = [run for run in runs if _is_convincing(run, along[1], street)]
        steps = (pair for run in runs for pair in itertools.pairwise(run))
        return roads.covered(span for pair in steps for span in self._way(*pair)[1])

    def barred(self, line: object) -> Ints:
        """Return where a short line is drawn right across roads, as a barrier is."""
        roads, ends = self._roads, shapely.boundary(line)
        is_on_road = roads.tree.query(shapely.get_parts(ends), "dwithin", distance=1).size
        is_short = shapely.length(line) < _LONGEST_BARRIER_M and not is_on_road
        crossed = roads.tree.query(line, "crosses") if is_short else ()
        hits = [
            roads.at(roads.spots(point, 0.1, ()))
            for point in shapely.get_coordinates(
                shapely.intersection(line, roads.curves[[*crossed]])
            )
            if shapely.distance(shapely.points(point), ends) > shapely.length(line) / 5
        ]
        return np.concatenate([NOWHERE, *hits])

    def _states(
        self, line: object, along: Floats, street: Collection[int]
    ) -> tuple[list[dict[Spot, float]], bool]:
        """Return each step's states and costs, and whether it seems a road that was left out."""
        roads, points = self._roads, shapely.line_interpolate_point(line, along)
        courses = directions(np.full(len(along), line), along, 1.5 * _STEP_M)

        def fit(steps: Ints, curves: Shapes, stray_m: Floats | float) -> tuple[Floats, ...]:
            places = shapely.line_locate_point(curves, points[steps])
            gaps = shapely.distance(curves, points[steps])
            cosines = (directions(curves, places, 1.5 * _STEP_M) * courses[steps]).sum(axis=1)
            return places, gaps, (gaps / stray_m) ** 2 / 2 + _SQUARE * (1 - cosines**2)

        off = np.full(len(along), _OFF)
        steps, near = roads.left_out.query(points, "dwithin", distance=_REACH_M / 2)
        costs = fit(steps, roads.left_out.geometries[near], _STRAY_M)[2]
        np.minimum.at(off, steps, costs + 0.1 + _OTHER_NAME * bool(street))
        steps, near = roads.tree.query(points, "dwithin", distance=_REACH_M)
        is_named = np.array([road in street for road in near.tolist()], np.bool_)
        places, gaps, costs = fit(
            steps, roads.curves[near], np.where(is_named, _NAMED_STRAY_M, _STRAY_M)
        )
        costs += _OTHER_NAME * ~is_named * is_named.any()
        states = [{_OFF_ROAD: cost} for cost in off.tolist()]
        spots = map(Spot, near.tolist(), places.tolist(), gaps.tolist())
        for step, spot, cost in zip(steps.tolist(), spots, costs.tolist(), strict=True):
            if cost < 2 * _OFF:
                states[step][spot] = cost
        return states, bool(np.median(off) < 1)

    def _likeliest(self, states: list[dict[Spot, float]], step_m: float) -> list[Spot]:
        """Viterbi's algorithm. Two steps should be as far apart by road as along the line."""

        def moving(first: Spot, second: Spot) -> float:
            if _OFF_ROAD in (first, second):
                return _OFF * (first != second)
            cost = abs(self._way(first, second)[0] - step_m) / (2 * _STEP_M)
            # Round a hairpin, the nearest place on a road may jump.
            return min(cost, 1) if first.road == second.road else cost

        totals, earlier = states[0], []
        for costs in states[1:]:
            best = {s: min((t + moving(p, s), p) for p, t in totals.items()) for s in costs}
            earlier.append({spot: previous for spot, (_, previous) in best.items()})
            totals = {spot: total + costs[spot] for spot, (total, _) in best.items()}
        path = [min(totals, key=totals.__getitem__)]
        for previous in reversed(earlier):
            path.append(previous[path[-1]])
        return path[::-1]

    def _way(self, first: Spot, second: Spot) -> tuple[float, list[Span]]:
        """Return the metres by road between two spots that are close together, and the way."""
        if first.road == second.road:
            return abs(first.along_m - second.along_m), [
                (first.road, first.along_m, second.along_m)
            ]
        ways = [
            (out + self._around(start)[end][0] + back, start, end, left, entered)
            for start, left, out in self._roads.exits(first)
            for end, entered, back in self._roads.exits(second)
            if end in self._around(start)
        ]
        if not ways:
            return np.inf, []
        metres, start, end, left, entered = min(ways)
        between, _ = self._roads.way_back(self._around(start), end)
        ends = (first.road, first.along_m, left), (second.road, entered, second.along_m)
        return metres, [*ends, *between]

    def _through_points(self, line: object, street: Collection[int]) -> list[Span]:
        """Route through a line's own points, since its straight pieces may cut a road's bends."""
        spots = [self._roads.spots(p, 2 * _STRAY_M, street) for p in shapely.get_coordinates(line)]
        if not all(spots) or shapely.length(line) < _LONGEST_BARRIER_M:
            return []
        spans = [s for pair in itertools.pairwise(spots) for s in self._roads.route(*pair, street)]
        is_direct = metres_of(spans) < MOST_WINDING * shapely.length(line)
        return spans if is_direct or all(own[0].road in street for own in spots) else []


def _is_convincing(run: list[Spot], step_m: float, street: Collection[int]) -> bool:
    is_close = np.median([spot.gap_m for spot in run]) < _CLOSELY_M
    return len(run) * step_m >= _LEAST_RUN_M and bool(is_close or run[len(run) // 2].road in street)
