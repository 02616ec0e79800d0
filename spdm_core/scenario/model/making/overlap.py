"""Finding the same roads and nodes on another network, by where they lie."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.network import Network

Shapes = NDArray[np.object_]
GONE = -1
SAME_PLACE_M = 0.5


def same_nodes(places: Floats, network: Network) -> Ints:
    """Return the node at each place, or GONE."""
    if np.array_equal(places, network.nodes[: len(places)]):
        return np.arange(len(places))
    gaps, nodes = KDTree(network.flat(network.nodes)).query(network.flat(places))
    return np.where(gaps <= SAME_PLACE_M, nodes, GONE)


def is_same_network(one: Network, other: Network) -> bool:
    arrays = zip((one.nodes, *one.lines), (other.nodes, *other.lines), strict=True)
    own, others = ((each.notes, each.columns, bool(each.terrain)) for each in (one, other))
    is_alike = own == others and all(np.array_equal(*pair) for pair in arrays)
    return is_alike and one.roads.equals(other.roads)


def is_same_town(one: Network, other: Network) -> bool:
    """Whether most nodes of the smaller network are nodes of the other too."""
    if one.geographic != other.geographic:
        return False
    small, large = sorted((one, other), key=lambda network: len(network.nodes))
    return bool((same_nodes(small.nodes, large) != GONE).mean() > 0.5)


def same_roads(earlier: Network, network: Network) -> tuple[Ints, Ints]:
    """Pair the roads of two networks that run along each other."""
    starts, points, _ = earlier.lines
    return roads_along(
        starts, points, earlier.roads["id"].tolist(), range(len(starts) - 1), network
    )


def roads_along(
    starts: Ints, points: Floats, ids: Sequence[str], numbers: Sequence[int], network: Network
) -> tuple[Ints, Ints]:
    """Pair lines, which were roads with these ids and numbers, with the roads that they are now.

    A road may since have been divided or joined. Where several lie in one place, the line's
    number, then its id, then its direction choose among them.
    """
    own, roads = _curves(starts, network.flat(points)), network.flat_curves()
    on_roads, on_own = _holding_middles(own, roads), _holding_middles(roads, own)
    line, road = np.unique(np.hstack([on_roads, on_own[::-1]]), axis=1)
    lengths = shapely.length(own)[line], shapely.length(roads)[road]
    is_shorter = lengths[0] <= lengths[1]
    short, long = (np.where(test, own[line], roads[road]) for test in (is_shorter, ~is_shorter))
    probes = [shapely.line_interpolate_point(short, at, normalized=True) for at in (0.4, 0.6)]
    reach = np.minimum(SAME_PLACE_M, shapely.length(short) / 50) + 1e-6
    is_along = np.all([shapely.distance(probe, long) <= reach for probe in probes], axis=0)
    likeness = (
        4 * ((np.array(numbers)[line] == road) & np.isclose(*lengths))
        + 2 * (np.array(ids, object)[line] == network.roads["id"].to_numpy(object)[road])
        + np.less_equal(*(shapely.line_locate_point(long, probe) for probe in probes))
    )
    best = np.zeros(len(own), np.int64)
    np.maximum.at(best, line, likeness * is_along)
    kept = is_along & (likeness == best[line])
    return line[kept], road[kept]


def _curves(starts: Ints, points: Floats) -> Shapes:
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return np.asarray(shapely.linestrings(points, indices=owners))


def _holding_middles(lines: Shapes, others: Shapes) -> Ints:
    """Pair each line with the others on which its middle lies."""
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    return np.asarray(shapely.STRtree(others).query(middles, "dwithin", distance=SAME_PLACE_M))
