"""Roads from a layer of lines."""

from dataclasses import replace

import numpy as np
import shapely

from spdm_core.arrays import Bools, Ints, group_starts, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.assembly import (
    assemble,
    pair_directions,
    split_at_junctions,
    unusable_roads,
    with_ends,
)
from spdm_core.networks.attributes import credit, kept_columns, roads_from_table
from spdm_core.networks.network import Lines, Network
from spdm_core.networks.tags import NOT_FOR_CARS
from spdm_core.reading.layers import Layer

_MANY_TRAPPED = 0.05


def network_from_layer(layer: Layer, name: str) -> Network:
    """Join lines where they share a point. A line is two-way unless its columns say otherwise."""
    table = layer.table
    parts, rows = shapely.get_parts(layer.shapes, return_index=True)
    is_line = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & (
        shapely.length(parts) > 0
    )
    if not is_line.any():
        raise InputError("holds no lines. A road layer needs lines, not points or areas.")
    for_cars = np.array([cell.lower() not in NOT_FOR_CARS for cell in table.texts("highway")])
    wanted = is_line & for_cars[rows]
    notes = table.account()
    if left_out := len(table) - len(np.unique(rows[wanted])):
        notes.append(f"Left out features that are not lines, or not for cars: {left_out:,}.")
    if not wanted.any():
        raise InputError("holds only paths, and no road for cars. Check its class column.")
    parts, rows = shapely.remove_repeated_points(parts[wanted]), rows[wanted]
    points, owners = shapely.get_coordinates(parts, return_index=True)
    lines = Lines(group_starts(owners, len(parts)), points, np.zeros(len(points), np.bool_))
    # Ends within about a centimetre are one node.
    rounded = points.round(7 if layer.geographic else 2)
    _, first, keys = np.unique(rounded[:, 0] + 1j * rounded[:, 1], True, True)
    whole = group_sums(rows, lines.lengths_m(layer.geographic), len(table))

    if table.has("from", "to"):
        # The layer is a graph already, so lines that merely cross do not meet.
        ends = np.column_stack([keys[lines.starts[:-1]], keys[lines.starts[1:] - 1]])
    else:
        lines, pieces, ends = split_at_junctions(lines, keys, _junctions(lines, keys))
        rows = rows[pieces]
    lengths = lines.lengths_m(layer.geographic)
    roads = roads_from_table(table, whole).iloc[rows].reset_index(drop=True)
    for column in ("forward_s", "backward_s", "length_m"):
        roads[column] *= lengths / whole[rows]
    raw = Network(
        name=name,
        nodes=points[first],
        node_ids=_node_ids(layer, rows, ends, len(first)),
        roads=with_ends(roads, ends),
        lines=lines,
        geographic=layer.geographic,
        columns=kept_columns(table, rows.tolist()),
        attribution=credit(table),
        notes=tuple(notes),
    )
    return assemble(_with_traps_opened(pair_directions(raw, lengths.round(2).tolist())))


def _with_traps_opened(raw: Network) -> Network:
    """Exports of undirected graphs keep the one-way flag but draw the lines either way round."""
    trapped = unusable_roads(raw)[2]
    times = raw.roads[["forward_s", "backward_s"]].to_numpy(np.float64, copy=True)
    if trapped.mean() < _MANY_TRAPPED or trapped.sum() < 20:
        return raw
    opened = trapped & np.isinf(times).any(axis=1)
    times[opened] = times[opened].min(axis=1, keepdims=True)
    note = (
        f"The one-way directions look unreliable: they trap {trapped.mean():.0%} of the roads. "
        f"Took {opened.sum():,} one-way roads there as two-way."
    )
    roads = raw.roads.assign(forward_s=times[:, 0], backward_s=times[:, 1])
    return replace(raw, roads=roads, notes=(*raw.notes, note))


def _junctions(lines: Lines, keys: Ints) -> Bools:
    """Mark the points where a line ends or branches; a line drawn twice does neither."""
    _, first = lines.segments()
    low, high = np.sort([keys[first], keys[first + 1]], axis=0)
    size = int(keys.max()) + 1
    links = np.unique(low * size + high)
    degrees = np.bincount(np.concatenate(np.divmod(links, size)), minlength=size)
    degrees[keys[lines.starts[:-1]]] = degrees[keys[lines.starts[1:] - 1]] = 3
    return degrees > 2


def _node_ids(layer: Layer, rows: Ints, ends: Ints, count: int) -> list[str]:
    """Name each node by the id that all its lines share, since from and to may be swapped."""
    if not layer.table.has("from", "to"):
        return [str(number) for number in np.cumsum(np.isin(np.arange(count), ends))]
    labels = layer.table.texts("from"), layer.table.texts("to")
    candidates: list[list[str]] = [[] for _ in range(count)]
    for row, pair in zip(rows.tolist(), ends.tolist(), strict=True):
        for side, node in enumerate(pair):
            own = [labels[side][row], labels[1 - side][row]]
            candidates[node] = [label for label in candidates[node] if label in own] or own
    certain = {names[0] for names in candidates if len(names) == 1}
    return [min(names, key=certain.__contains__, default="") for names in candidates]
