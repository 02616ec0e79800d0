"""Which stretches of road a drawn area, line or point reaches."""

import numpy as np
import shapely

from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums
from spdm_core.networks.network import Network
from spdm_core.reading.layers import Shapes
from spdm_core.scenario.flood import Samples

# A drawn line or point hits the roads this near it, but not the mouths of side streets.
NEAR_M, _MOUTH_M = 8.0, 14.0
# Roads about as near as the nearest are hit too: a point on a junction blocks all its arms.
_TIE_M = 0.5
_ALONG_M = 25.0


def reached(network: Network, samples: Samples, shapes: Shapes) -> tuple[Ints, Ints]:
    """Pair single shapes, as `Network.flat` gives them, with the samples that they hit."""
    dimensions = shapely.get_dimensions(shapes)
    is_area = dimensions == 2
    shapes = np.where(is_area, shapely.make_valid(shapes), shapes)
    reach = shapes.copy()
    reach[~is_area] = shapely.buffer(shapes[~is_area], NEAR_M)
    owners, hits = shapely.STRtree(shapely.points(samples.points)).query(reach, "intersects")
    within_reach = owners, hits
    kept = is_area[owners] | ~_mouths(samples, len(network.roads))[hits]
    owners, hits = owners[kept], hits[kept]

    # Samples miss what is small, and what lies at a road's mouth.
    is_idle = ~np.isin(np.arange(len(shapes)), owners)
    if not (unsure := np.flatnonzero(~is_area | is_idle)).size:
        return owners, hits
    curves = _curves(network)
    radii = np.where(is_area | ((dimensions == 1) & ~is_idle), 0, NEAR_M)[unsure]
    near, roads = shapely.STRtree(curves).query(shapes[unsure], "dwithin", distance=radii)
    near = unsure[near]
    gaps, least = shapely.distance(shapes[near], curves[roads]), np.full(len(shapes), np.inf)
    np.minimum.at(least, near, gaps)
    kept = gaps <= least[near] + _TIE_M
    kept &= ~_beside_a_street(network, samples, within_reach, (near, roads), dimensions == 1)
    starts = group_starts(samples.roads, len(network.roads))
    spots = shapely.get_coordinates(shapely.shortest_line(curves[roads], shapes[near]))[::2]
    nearest = [
        starts[road] + _nearest(samples.points[starts[road] : starts[road + 1]], spot)
        for road, spot in zip(roads[kept].tolist(), spots[kept], strict=True)
    ]
    return np.append(owners, near[kept]), np.append(hits, np.array(nearest, np.int64))


def _nearest(points: Floats, spot: Floats) -> int:
    return int(np.linalg.norm(points - spot, axis=1).argmin())


def _curves(network: Network) -> Shapes:
    starts, points, _ = network.lines
    owners = np.repeat(np.arange(len(network.roads)), np.diff(starts))
    return np.asarray(shapely.linestrings(network.flat(points), indices=owners))


def _mouths(samples: Samples, road_count: int) -> Bools:
    starts = group_starts(samples.roads, road_count)
    along = np.cumsum(samples.lengths) - samples.lengths / 2
    to_end = np.minimum(
        along - along[starts[:-1]][samples.roads], along[starts[1:] - 1][samples.roads] - along
    )
    longest = np.maximum.reduceat(to_end, starts[:-1])
    return np.asarray(to_end < np.minimum(_MOUTH_M, longest[samples.roads]))


def _beside_a_street(
    network: Network,
    samples: Samples,
    hits: tuple[Ints, Ints],
    touched: tuple[Ints, Ints],
    is_line: Bools,
) -> Bools:
    """Mark the roads that a line touches only because it runs along a street that they meet."""
    ends, count = network.roads[["start", "end"]].to_numpy(np.int64), len(network.roads)
    pairs, pair_of = np.unique(hits[0] * count + samples.roads[hits[1]], return_inverse=True)
    shapes, roads = np.divmod(pairs, count)
    covered = group_sums(pair_of, samples.lengths[hits[1]], len(pairs))
    whole = group_sums(samples.roads, samples.lengths, count)
    follows = is_line[shapes] & (covered >= np.minimum(_ALONG_M, 0.9 * whole[roads]))
    passed = shapes[follows, None] * len(network.nodes) + ends[roads[follows]]
    met = touched[0][:, None] * len(network.nodes) + ends[touched[1]]
    return np.asarray(np.isin(met, passed).any(axis=1))
