"""Where an edge list's nodes are: from a node file, its own columns or its curves, or made up."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra, shortest_path

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Lines, lines_of
from spdm_core.reading import headings
from spdm_core.reading.geography import distances_m
from spdm_core.reading.gis.layer_choice import NODES
from spdm_core.reading.gis.layers import Layer, Shapes
from spdm_core.reading.gis.points import read_points, table_points
from spdm_core.reading.notes import Note
from spdm_core.reading.source import Source, naming
from spdm_core.reading.table import ReadOptions, Table

# A graph this small is drawn to be read, and not to scale.
FEW_NODES = 40
_LAYOUTS_TRIED = 8
_END_COLUMNS = {"from": ("x1", "y1"), "to": ("x2", "y2")}


@dataclass(frozen=True)
class Places:
    """Where the named nodes are, and each row's curve if any is known."""

    positions: Mapping[str, Floats] = field(default_factory=dict)
    geographic: bool = False
    notes: tuple[Note, ...] = ()
    lines: Lines | None = None


def read_places(source: Source | None, options: ReadOptions) -> Places:
    if source is None:
        return Places()
    with naming(source.name):
        points = read_points(source, headings.NODES, replace(options, layer=None), NODES)
        positions = dict(zip(points.table.labels("node"), points.positions, strict=True))
    notes = (
        Note(f"Placed the nodes from {source.name}.", code="nodes_placed", file=source.name),
        *points.table.notes,
    )
    return Places(positions, points.geographic, notes)


def places_in_rows(table: Table, options: ReadOptions) -> Places:
    """pgRouting gives each row's two ends as x1, y1, x2 and y2."""
    positions: dict[str, Floats] = {}
    ends = replace(table, found={}, notes=[])
    ends.assign({name: (name,) for names in _END_COLUMNS.values() for name in names}, {})
    if len(ends.found) < 4:
        return Places()
    table.also_read.update(ends.found.values())
    for role, (x, y) in _END_COLUMNS.items():
        points = table_points(ends, x, y, options.crs)
        positions |= zip(table.labels(role), points.positions, strict=True)
    return Places(positions, points.geographic, tuple(ends.notes))


def places_on_lines(layer: Layer, known: Places) -> Places:
    """Add a table's curves. Without a node file, a node lies where its rows' curves end."""
    table, curves = layer.table, shapely.line_merge(layer.shapes, directed=True)
    labels = np.array([table.labels("from"), table.labels("to")]).T
    if known.positions and known.geographic != layer.geographic:
        raise InputError("and its nodes cannot be put on one map. Set the coordinate system.")
    positions = dict(known.positions)
    for side, index in enumerate((0, -1)):
        tips = shapely.bounds(shapely.get_point(curves, index))[:, :2]
        for label, tip in zip(labels[:, side].tolist(), tips, strict=True):
            if np.isfinite(tip).all():
                positions.setdefault(label, tip)
    ends = np.array([[positions.get(label, (np.nan,) * 2) for label in two] for two in labels])
    lines = curves_between(curves, ends) if np.isfinite(ends).all() else None
    return Places(positions, layer.geographic, known.notes, lines)


def curves_between(curves: Shapes, ends: Floats) -> Lines:
    """Turn each curve to run from its first end to its second; where there is none, go straight."""
    curves = np.where(shapely.get_num_points(curves) > 1, curves, shapely.linestrings(ends))
    first = shapely.get_coordinates(shapely.get_point(curves, 0))
    backward = np.hypot(*(first - ends[:, 1]).T) < np.hypot(*(first - ends[:, 0]).T)
    return lines_of(np.where(backward, shapely.reverse(curves), curves))


def laid_out(ends: Ints, lengths: Floats, size: int) -> Floats:
    """Make up positions, at a scale where the edges' total length is right."""
    points = readable_layout(ends, size) if size <= FEW_NODES else _pivot_mds(ends, lengths, size)
    drawn = distances_m(points[ends[:, 0]], points[ends[:, 1]], False).sum()
    return np.asarray(points * (lengths.sum() or len(ends)) / (drawn or 1))


def readable_layout(ends: Ints, size: int) -> Floats:
    """Draw a small graph with edges of like length and few crossings, and node 0 to the left.

    True lengths would put a node on any edge that is as long as the way round through it.
    """
    import networkx as nx  # Slow to import, and only such small graphs need it.

    hops = shortest_path(csr_array((np.ones(len(ends)), ends.T), (size, size)), directed=False)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    graph, wanted = nx.empty_graph(size), {n: dict(enumerate(row)) for n, row in enumerate(hops)}
    starts = (nx.random_layout(graph, seed=seed) for seed in range(_LAYOUTS_TRIED))
    layouts = [nx.kamada_kawai_layout(graph, wanted, start) for start in starts]
    drawings = (np.array([*each.values()]) for each in (*layouts, nx.circular_layout(graph)))
    points = min(drawings, key=lambda points: _clutter(points, ends))
    points = points @ np.linalg.svd(points - points.mean(axis=0))[2].T
    return np.asarray(points * np.where(points[0] > 0, -1, 1))


def _clutter(points: Floats, ends: Ints) -> int:
    """Count crossings, and more heavily the nodes that lie on another's edge."""
    pairs = np.unique(np.sort(ends), axis=0)
    lines = shapely.linestrings(points[pairs])
    near = shapely.dwithin(lines[:, None], shapely.points(points), 0.08)
    return int(shapely.crosses(lines[:, None], lines).sum() + 20 * near.sum())


def _pivot_mds(ends: Ints, lengths: Floats, size: int) -> Floats:
    """Place nodes so that distances to a few far-apart ones are about right."""
    links = csr_array((lengths + 1e-6, (ends[:, 0], ends[:, 1])), shape=(size, size))
    rows, pivot = [], int(np.bincount(ends.ravel()).argmax())
    for _ in range(min(size, 24)):
        rows.append(np.nan_to_num(dijkstra(links, directed=False, indices=[pivot])[0], posinf=0))
        pivot = int(np.min(rows, axis=0).argmax())
    squares = np.square(rows).T
    squares -= squares.mean(axis=0)
    left, strengths, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    return np.resize((left * np.sqrt(strengths)).T[:2], (2, size)).T
