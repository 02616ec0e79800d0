"""Areas from outlines that an extract has cut: the sea from coastlines, and parts of lakes."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core.arrays import Floats
from spdm_core.reading.gis.layers import Shapes

# An area with more of the junctions than this came out inside out, and is dropped.
_MOST_JUNCTIONS = 0.25
_WITNESSES = 9
_NUDGE_M = 0.01
# A cut shore's heading is that of this share of it, and may take it so many times the shortest way.
_LEAD, _LONGER_WAY = 0.3, 3.0


def sea(coasts: list[Floats], frame: Any, junctions: Floats) -> Shapes:
    """Return the sea within `frame`. A coastline has the land on its left."""
    lines = merged(coasts, directed=True)
    faces = _faces(_closed_up(lines, frame, junctions), frame)
    points, owners = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero(owners[:-1] == owners[1:])
    steps, middles = points[first + 1] - points[first], (points[first + 1] + points[first]) / 2
    lengths = np.linalg.norm(steps, axis=1)
    right = _NUDGE_M * steps[:, ::-1] * (1, -1) / (lengths[:, None] + 1e-12)
    wet_m = [
        lengths @ shapely.contains_xy(face, *(middles + right).T)
        - lengths @ shapely.contains_xy(face, *(middles - right).T)
        for face in faces
    ]
    return _unbuilt(faces[np.array(wet_m) > 0], junctions)


def enclosed(outline: list[Floats], frame: Any, junctions: Floats, is_cut: bool) -> Shapes:
    """Return the area within an outline's pieces: if it is cut, the side away from the roads."""
    lines = merged(outline, directed=False)
    # What is left of a lake may be just the closed shore of the town's island.
    if not is_cut and shapely.is_closed(lines).all():
        return np.array([shapely.build_area(shapely.node(shapely.multilinestrings(lines)))])
    lines = _closed_up(lines, frame, junctions)
    faces, edge = _faces(lines, frame), shapely.union_all(lines)
    outside = junctions[np.linspace(0, len(junctions) - 1, _WITNESSES).astype(int)]

    def is_inside(face: Any) -> bool:
        spot = shapely.get_coordinates(shapely.point_on_surface(face))[0]
        meetings = shapely.intersection(shapely.linestrings([[spot, at] for at in outside]), edge)
        return bool((shapely.get_num_coordinates(meetings) % 2).mean() > 0.5)

    return _unbuilt(faces[[is_inside(face) for face in faces]], junctions)


def merged(pieces: list[Floats], *, directed: bool) -> Shapes:
    lines = shapely.MultiLineString(pieces)
    return np.asarray(shapely.get_parts(shapely.line_merge(lines, directed=directed)))


def _closed_up(lines: Shapes, frame: Any, junctions: Floats) -> Shapes:
    """Lead each loose end to the nearest other, or out of the frame if that is a shorter way."""
    loose = lines[~shapely.is_closed(lines)]
    tips = np.append(shapely.get_point(loose, 0), shapely.get_point(loose, -1))
    inland = np.concatenate(
        [shapely.line_interpolate_point(loose, at, normalized=True) for at in (_LEAD, 1 - _LEAD)]
    )
    is_inside = shapely.intersects(frame, tips)
    tips, inland = tips[is_inside], inland[is_inside]
    # Just outside, so that each link is sure to cross the frame.
    border = frame.buffer(1, join_style="mitre").exterior
    exits = shapely.shortest_line(tips, border)
    ends, exit_m = shapely.get_coordinates(tips), shapely.length(exits)
    is_free, links = np.ones(len(ends), np.bool_), []
    if len(ends) > 1:
        gaps, others = (np.asarray(found)[:, 1] for found in KDTree(ends).query(ends, 2))
        for end in np.argsort(gaps, kind="stable").tolist():
            pair = [end, others[end]]
            if end != others[end] and is_free[pair].all() and gaps[end] < exit_m[pair].sum():
                is_free[pair] = False
                links.append(shapely.linestrings(ends[pair]))
    for shortest, behind in zip(exits[is_free], inland[is_free], strict=True):
        links.append(_way_out(shortest, behind, border, [*lines, *links], junctions))
    return np.array([*lines, *links])


def _way_out(shortest: Any, behind: Any, border: Any, others: list[Any], junctions: Floats) -> Any:
    """Extend a cut shore straight on to the frame, unless that is far or crosses a line."""
    tip = shapely.get_coordinates(shortest)[0]
    heading = tip - shapely.get_coordinates(behind)[0]
    heading /= np.linalg.norm(heading) + 1e-12
    ray = shapely.linestrings([tip, tip + _LONGER_WAY * shortest.length * heading])
    beyond = shapely.linestrings([tip + heading, ray.coords[1]])
    swept = shapely.convex_hull(shapely.union(ray, shortest))
    is_clear = not shapely.intersects(beyond, others).any()
    is_clear &= not shapely.contains_xy(swept, *junctions.T).any()
    return ray if is_clear and ray.intersects(border) else shortest


def _faces(lines: Shapes, frame: Any) -> Shapes:
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, frame.exterior])]))
    shapely.prepare(faces)
    return np.asarray(faces[shapely.contains(frame, shapely.point_on_surface(faces))])


def _unbuilt(faces: Shapes, junctions: Floats) -> Shapes:
    shares = np.array([shapely.contains_xy(face, *junctions.T).mean() for face in faces])
    return np.asarray(faces[shares <= _MOST_JUNCTIONS])
