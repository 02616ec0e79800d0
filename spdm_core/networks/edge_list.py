"""Roads from a list of edges between named nodes: CSV, and what GraphML and TNTP reduce to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.assembly import assemble, pair_directions, with_ends
from spdm_core.networks.attributes import (
    EDGE_LIST_ROLES,
    credit,
    kept_columns,
    measured,
    roads_from_table,
)
from spdm_core.networks.network import Lines, Network, straight_lines
from spdm_core.networks.tags import CLASS_SPEEDS
from spdm_core.reading.geography import distances_m
from spdm_core.reading.points import read_points
from spdm_core.reading.source import Source, naming
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table

NODE_ROLES = {"node": ("id", "node", "nodeid", "osmid", "name")}
# A list in which this share of the rows also stands reversed names each direction itself.
_DIRECTED_SHARE = 0.2


@dataclass(frozen=True)
class Places:
    """Where the named nodes are."""

    positions: Mapping[str, Floats] = field(default_factory=dict)
    geographic: bool = False
    notes: tuple[str, ...] = ()


def read_places(source: Source | None, options: ReadOptions) -> Places:
    if source is None:
        return Places()
    with naming(source.name):
        points = read_points(source, NODE_ROLES, replace(options, layer=None))
        positions = dict(zip(points.table.labels("node"), points.positions, strict=True))
    notes = (f"Placed the nodes from {source.name}.", *points.table.notes)
    return Places(positions, points.geographic, notes)


def network_from_edge_list(source: Source, options: ReadOptions) -> Network:
    table = read_table(source, EDGE_LIST_ROLES, options)
    table.require("from", "to")
    pairs = list(zip(table.labels("from"), table.labels("to"), strict=True))
    listed = set(pairs)
    directed = sum((head, tail) in listed for tail, head in pairs) > _DIRECTED_SHARE * len(pairs)
    if not table.has("oneway"):
        reading = "one direction of a road" if directed else "a two-way road"
        table.notes.append(f"Took each row as {reading}.")
    places = read_places(source.node_file(), options)
    directed = directed and not table.has("oneway")
    return assemble(raw_network(table, places, source.stem, directed=directed))


def raw_network(
    table: Table, places: Places, name: str, *, directed: bool, lines: Lines | None = None
) -> Network:
    """Build a network, not yet assembled, with rows that are each other's reverse paired up."""
    codes, labels = pd.factorize(np.array([table.labels("from"), table.labels("to")]).T.ravel())
    ends, node_ids = codes.reshape(-1, 2).astype(np.int64), [str(label) for label in labels]
    lengths, notes = measured(table, "length"), [*table.account(), *places.notes]
    from_time = measured(table, "time") * CLASS_SPEEDS["road"] / 3.6
    if places.positions:
        nodes = np.array([places.positions.get(label, (np.nan, np.nan)) for label in node_ids])
        if (lost := np.flatnonzero(np.isnan(nodes).any(axis=1))).size:
            raise InputError(f"node {node_ids[lost[0]]!r} has no position. Add it to the nodes.")
        drawn = lines.lengths_m(places.geographic) if lines else None
        straight = distances_m(nodes[ends[:, 0]], nodes[ends[:, 1]], places.geographic)
        lengths = np.where(np.isnan(lengths), straight if drawn is None else drawn, lengths)
    else:
        if np.isnan(lengths).any():
            notes.append(f"Guessed lengths from travel times, at {CLASS_SPEEDS['road']} km/h.")
        lengths = np.where(np.isnan(lengths), from_time, lengths)
        if np.isnan(lengths).any():
            place = table.place(int(np.isnan(lengths).argmax()))
            raise InputError(f"{place} has no travel time or length. Add one, or a node file.")
        nodes = _laid_out(ends, lengths, len(node_ids))
        notes.append("The nodes have no positions, so the drawing is a sketch.")
    roads = roads_from_table(table, lengths)
    if directed:
        roads["forward_s"], roads["backward_s"] = (
            roads[["forward_s", "backward_s"]].min(axis=1),
            np.inf,
        )
    raw = Network(
        name=name,
        nodes=nodes,
        node_ids=node_ids,
        roads=with_ends(roads, ends),
        lines=lines or straight_lines(nodes, ends[:, 0], ends[:, 1]),
        geographic=places.geographic,
        columns=kept_columns(table, list(range(len(table)))),
        attribution=credit(table),
        notes=tuple(notes),
    )
    alike = lengths.round(0) if table.has("length") or lines else np.zeros(len(table))
    paired = pair_directions(raw, alike.tolist())
    if not table.has("lanes"):
        paired.roads["lanes"] = 1.0 * np.isfinite(paired.roads[["forward_s", "backward_s"]]).sum(
            axis=1
        )
    return paired


def _laid_out(ends: Ints, lengths: Floats, size: int) -> Floats:
    """Place nodes so that distances to a few far-apart ones are about right (pivot MDS)."""
    links = csr_array((lengths + 1e-6, (ends[:, 0], ends[:, 1])), shape=(size, size))
    rows, pivot = [], int(np.bincount(ends.ravel()).argmax())
    for _ in range(min(size, 24)):
        rows.append(np.nan_to_num(dijkstra(links, directed=False, indices=[pivot])[0], posinf=0))
        pivot = int(np.min(rows, axis=0).argmax())
    squares = np.square(rows).T
    squares -= squares.mean(axis=0)
    left, strengths, _ = np.linalg.svd(squares - squares.mean(axis=1)[:, None], full_matrices=False)
    points = np.resize((left * np.sqrt(strengths)).T[:2], (2, size)).T
    drawn = distances_m(points[ends[:, 0]], points[ends[:, 1]], False).sum()
    return np.asarray(points * lengths.sum() / (drawn or 1))
