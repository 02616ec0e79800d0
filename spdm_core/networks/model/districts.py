"""Named areas of a town, and which of them a place is in."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from spdm_core.arrays import Floats, Ints

OUTSIDE = -1
# Simplified outlines leave gaps between neighbours, and cut corners off the shore.
_GAP_M = 200.0


class District(NamedTuple):
    """`shape` is Shapely's, in the network's coordinates."""

    name: str
    shape: Any


def districts_at(areas: Sequence[Any], points: Floats) -> Ints:
    """Return the smallest of some flat areas that holds each flat point, or else OUTSIDE."""
    numbers = np.full(len(points), OUTSIDE)
    for number in np.argsort(-shapely.area(np.array(areas, object)), kind="stable"):
        numbers[shapely.intersects_xy(areas[number], *points.T)] = number
    left = np.flatnonzero(numbers == OUTSIDE)
    rows, nearest = shapely.STRtree(areas).query_nearest(
        shapely.points(points[left]), max_distance=_GAP_M, all_matches=False
    )
    numbers[left[rows]] = nearest
    return numbers


def by_name(names: Sequence[str], shapes: Sequence[Any]) -> tuple[District, ...]:
    """Areas with one name are parts of one district. Degrees keep the seven decimals of a map."""
    parts: dict[str, list[Any]] = {}
    for name, shape in zip(names, shapes, strict=True):
        parts.setdefault(name, []).append(shape)
    return tuple(
        District(name, shapely.transform(shapely.union_all(own), lambda xy: xy.round(7)))
        for name, own in sorted(parts.items())
    )
