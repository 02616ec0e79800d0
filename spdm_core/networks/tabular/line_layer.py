"""Roads from a layer of lines."""

from collections import Counter
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import (
    assemble,
    merge_doubles,
    one_way_roads,
    pair_directions,
    pieces_of,
    split_at_junctions,
    unusable_roads,
    with_ends,
)
from spdm_core.networks.model.bridge_inventory import is_inventory, with_bridges
from spdm_core.networks.model.network import (
    GROUND,
    MADE_UP,
    TIMES,
    Lines,
    Network,
    Surroundings,
    lines_of,
)
from spdm_core.networks.model.road_rule import NOT_FOR_CARS, SIDE_ROADS, account_of, bank_count
from spdm_core.networks.tabular.attributes import RoadTable, Tags, with_capacities
from spdm_core.networks.tabular.column_choice import assign_by_unit
from spdm_core.networks.tabular.overture import is_overture, plain_layer
from spdm_core.networks.tabular.unit_checks import Measure, fit_to_speeds, measure, typical_ratio
from spdm_core.reading.geography import EARTH_RADIUS, distances_m, wrapped
from spdm_core.reading.gis.layers import Layer, Shapes, single_parts
from spdm_core.reading.headings import BRIDGES
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.wording import counted

_MANY_TRAPPED = 0.05
_TOLERATED = 0.75
# A loose end reaches this far for a line; one that already meets another, only the second.
_LOOSE_REACH_M, _TIED_REACH_M = 1.0, 0.05
_ONE_NODE_M = 50.0


def network_from_layer(layer: Layer, name: str, options: ReadOptions) -> Network:
    """Join lines where they meet. A line is two-way unless its columns say otherwise."""
    assign_by_unit(layer.table, options)
    if is_overture(layer.table):
        layer = plain_layer(layer, options)
    table, geographic = layer.table, layer.geographic
    parts, rows = single_parts(layer.shapes)
    is_line = (shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)
    if not is_line.any():
        raise InputError("holds no lines. A road layer needs lines, not points or areas.")
    parts, (drawn, rows) = parts[is_line], np.unique(rows[is_line], return_inverse=True)
    whole, table = layer, table.only(drawn.tolist())
    layer, read = replace(layer, table=table), RoadTable(table, options)
    reasons = np.array(read.exclusions, dtype=object)
    others = [NOT_FOR_CARS] * (len(whole.table) - len(table))
    notes, wanted = account_of([*reasons, *others], table.notes), reasons[rows] == ""
    side_roads = tuple(map(shapely.get_coordinates, parts[np.isin(reasons[rows], SIDE_ROADS)]))
    around = Surroundings((), side_roads, _water(read.tags, parts[~wanted], rows[~wanted]))
    parts, rows = parts[wanted], rows[wanted]
    lines = lines_of(shapely.remove_repeated_points(parts))

    lengths = _lengths(layer, group_sums(rows, lines.lengths_m(geographic), len(table)), options)
    times = measure(table, "time", options, "s")
    notes += fit_to_speeds(table, lengths, times)
    described = with_capacities(read.roads(lengths, times), table, notes)
    lines = lines._replace(levels=described["level"].to_numpy()[rows][lines.owners])
    lines, rows, ends, nodes, node_ids = _connected(layer, lines, rows, read.from_osm, notes)
    roads = pieces_of(described, rows, lines.lengths_m(geographic))
    raw = Network(
        name=name,
        nodes=nodes,
        node_ids=node_ids,
        roads=with_ends(roads, ends),
        lines=lines,
        geographic=geographic,
        **read.network_fields(rows.tolist(), notes, "oneway"),
        surroundings=around,
    )
    paired = pair_directions(raw, roads["length_m"].round(2).tolist(), one_way_roads(roads))
    # Ways as OpenStreetMap drew them, and roads listed once each way, run in their true direction.
    is_drawn_so = read.from_osm and not table.has("from", "to")
    is_true = is_drawn_so or len(paired.roads) < 0.9 * len(roads)
    single = merge_doubles(paired)
    opened = single if is_true else _with_traps_opened(single, options.islands)
    return _with_inventory(assemble(opened, islands=options.islands), whole)


def _with_inventory(network: Network, layer: Layer) -> Network:
    """Points among the lines may be an inventory of their bridges."""
    points = np.flatnonzero(shapely.get_type_id(layer.shapes) == shapely.GeometryType.POINT)
    bridges = replace(layer.table.only(points.tolist()), found={})
    bridges.assign(BRIDGES, {})
    if not points.size or not is_inventory(bridges):
        return network
    return with_bridges(network, bridges, shapely.get_coordinates(layer.shapes[points]))


def _lengths(layer: Layer, drawn_m: Floats, options: ReadOptions) -> Measure:
    """Measure the lines, and check any stated lengths. Use those if the map has no scale."""
    table, measured = layer.table, Measure("length", "", drawn_m, "m", is_named=True, settled=True)
    try:
        stated = measure(table, "length", options, "m")
    except InputError:
        return measured
    has_unit = stated.is_named or stated.settled
    detour = typical_ratio(stated.converted, drawn_m)
    if not has_unit or np.isnan(detour) or _TOLERATED < detour < 1 / _TOLERATED:
        return measured
    fault = f"{stated.heading!r}, in {stated.unit}, is {detour:.3g} times the lines' length"
    if layer.geographic:
        text = f"The column {fault}; used the lines'."
        cure = "If the column is right, check the layer's coordinate system."
        table.notes.append(Caution(text, cure, code="lengths_measured", column=stated.heading))
        return measured
    text = f"The column {fault}, whose unit is unknown; used the column."
    cure = "To place the roads, set the layer's coordinate system."
    table.notes.append(Caution(text, cure, code="map_unit_unknown", column=stated.heading))
    return replace(measured, values=np.where(stated.values > 0, stated.converted, drawn_m * detour))


def _water(tags: Tags, lines: Shapes, rows: Ints) -> tuple[Floats, ...]:
    return tuple(
        shapely.get_coordinates(line)
        for line, row in zip(lines, rows.tolist(), strict=True)
        for _ in range(bank_count({key: cells[row] for key, cells in tags.items()}))
    )


def _connected(
    layer: Layer, lines: Lines, rows: Ints, from_osm: bool, notes: list[Note]
) -> tuple[Lines, Ints, Ints, Floats, list[str]]:
    """Return the roads' lines, rows and ends, and the nodes' places and ids."""
    table, keys = layer.table, point_keys(lines.points, layer.geographic)
    if table.has("from", "to"):
        # The layer is a graph already, so lines that merely cross do not meet.
        ends = np.column_stack([keys[lines.starts[:-1]], keys[lines.starts[1:] - 1]])
        places = _places(lines, keys)
        if graph := nodes_by_id(_end_labels(table, rows), ends, places, layer.geographic):
            ends, ids, node_keys = graph
            ids = [label or f"{MADE_UP}{number + 1}" for number, label in enumerate(ids)]
            return lines, rows, ends, places[node_keys], ids
        first, second = table.found.pop("from"), table.found.pop("to")
        text = f"{first!r} and {second!r} do not name nodes, so lines join by their places."
        notes.append(Note(text, code="joined_by_position"))
    # OpenStreetMap's ways meet only where they share a node.
    if not from_osm:
        lines, keys, count = join_ends(lines, keys, layer.geographic)
        if count:
            text = f"Joined {counted(count, 'line end')} to the line there."
            notes.append(Note(text, code="line_ends_joined", count=count))
    if table.has("from level", "to level"):
        keys = _by_level(table, rows, lines, keys)
    places = _places(lines, keys)
    lines = lines._replace(points=places[keys])
    lines, pieces, ends = split_at_junctions(lines, keys, junctions(lines, keys))
    numbers = np.cumsum(np.isin(np.arange(len(places)), ends))
    return lines, rows[pieces], ends, places, [f"{MADE_UP}{number}" for number in numbers]


def _by_level(table: Table, rows: Ints, lines: Lines, keys: Ints) -> Ints:
    """Lines that end at one place meet only if they end on the same level."""
    levels = np.zeros(len(keys))
    for role, ends in (("from level", lines.starts[:-1]), ("to level", lines.starts[1:] - 1)):
        levels[ends] = np.nan_to_num(table.numbers(role))[rows].round()
    # An end that is alone on its level has been given a height, or a wrong level.
    _, apart, counts = np.unique(keys + 1j * levels, return_inverse=True, return_counts=True)
    return np.unique(keys + 1j * levels * (counts[apart] > 1), return_inverse=True)[1]


def _places(lines: Lines, keys: Ints) -> Floats:
    return lines.points[np.unique(keys, return_index=True)[1]]


def _end_labels(table: Table, rows: Ints) -> list[tuple[str, str]]:
    """Of a feature in several parts, only the first begins at "from" and the last ends at "to"."""
    starts, ends = table.texts("from"), table.texts("to")
    is_first, is_last = np.diff(rows, prepend=-1) != 0, np.diff(rows, append=-1) != 0
    return [
        (as_label(starts[row]) if first else "", as_label(ends[row]) if last else "")
        for row, first, last in zip(rows.tolist(), is_first, is_last, strict=True)
    ]


def _with_traps_opened(raw: Network, islands: bool) -> Network:
    """Exports of undirected graphs keep the one-way flag but draw the lines either way round."""
    trapped = unusable_roads(raw, islands=islands)[2]
    times = raw.roads[TIMES].to_numpy(np.float64, copy=True)
    if trapped.mean() < _MANY_TRAPPED or trapped.sum() < 20:
        return raw
    opened = trapped & np.isinf(times).any(axis=1)
    times[opened] = times[opened].min(axis=1, keepdims=True)
    note = Caution(
        f"The one-way directions look unreliable: they trap {trapped.mean():.0%} of the roads. "
        f"Took {opened.sum():,} one-way roads there as two-way.",
        "Draw each one-way line in its direction of travel, or load the OpenStreetMap data.",
        code="one_ways_opened",
        count=opened.sum(),
    )
    roads = raw.roads.assign(forward_s=times[:, 0], backward_s=times[:, 1])
    return replace(raw, roads=roads, notes=(*raw.notes, note))


def point_keys(points: Floats, geographic: bool) -> Ints:
    """Number the distinct points; those within about a centimetre are one."""
    x, y = points.round(7 if geographic else 2).T
    x = np.where(geographic & (x == -180), 180, x)
    return np.unique(x + 1j * y, return_inverse=True)[1]


def junctions(lines: Lines, keys: Ints) -> Bools:
    """Mark the points where a line ends or branches; a line drawn twice does neither."""
    _, first = lines.segments()
    low, high = np.sort([keys[first], keys[first + 1]], axis=0)
    size = int(keys.max()) + 1
    links = np.unique(low * size + high)
    degrees = np.bincount(np.concatenate(np.divmod(links, size)), minlength=size)
    degrees[keys[lines.starts[:-1]]] = degrees[keys[lines.starts[1:] - 1]] = 3
    return degrees > 2


def join_ends(lines: Lines, keys: Ints, geographic: bool) -> tuple[Lines, Ints, int]:
    """Join lines to those on which they end. Return the lines, their keys and how many joined."""
    metres = _in_metres(lines.points) if geographic else lines.points
    owners, first = lines.segments()
    ends = np.concatenate([lines.starts[:-1], lines.starts[1:] - 1])
    end_owners = np.tile(np.arange(len(lines.starts) - 1), 2)
    is_loose = np.bincount(keys)[keys[ends]] == 1
    # A schematic's whole blocks may be a unit long.
    farthest = np.median(lines.lengths_m(geographic)) / 50
    reach = np.minimum(np.where(is_loose, _LOOSE_REACH_M, _TIED_REACH_M), farthest)
    segments = shapely.linestrings(np.stack([metres[first], metres[first + 1]], axis=1))
    tips = shapely.points(metres[ends])
    end, segment = shapely.STRtree(segments).query(tips, "dwithin", distance=reach)

    pair = np.column_stack([first[segment], first[segment] + 1])
    gaps = np.linalg.norm(metres[pair] - metres[ends[end], None], axis=2)
    vertex, at_vertex = (
        pair[np.arange(len(pair)), gaps.argmin(axis=1)],
        gaps.min(axis=1) <= reach[end],
    )
    is_level = (lines.levels[vertex] == GROUND) & (is_loose | (lines.levels[ends] == GROUND))[end]
    joins = np.flatnonzero(
        (owners[segment] != end_owners[end])
        & (keys[pair] != keys[ends[end], None]).all(axis=1)
        & (is_level | (at_vertex & np.isin(vertex, ends)))
    )
    apart = shapely.distance(tips[end[joins]], segments[segment[joins]])
    joins = joins[np.argsort(apart, kind="stable")]
    joins = joins[np.unique(keys[ends[end[joins]]], return_index=True)[1]]

    merged, size = joins[at_vertex[joins]], int(keys.max()) + 1
    links = np.ones(len(merged)), (keys[ends[end[merged]]], keys[vertex[merged]])
    keys = connected_components(coo_array(links, (size, size)), directed=False)[1][keys].astype(
        np.int64
    )
    added = joins[~at_vertex[joins]]
    after = np.append(np.arange(len(keys)), pair[added, 0])
    order = np.lexsort((np.append(np.zeros(len(keys)), gaps[added, 0]), after))
    copied = np.append(np.arange(len(keys)), ends[end[added]])[order]
    line_of = np.searchsorted(lines.starts, after[order], side="right") - 1
    starts = group_starts(line_of, len(lines.starts) - 1)
    joined = Lines(starts, lines.points[copied], lines.levels[after[order]])
    return joined, keys[copied], len(joins)


def _in_metres(points: Floats) -> Floats:
    east = wrapped(points[:, 0], points[0, 0]) * np.cos(np.radians(points[:, 1].mean()))
    return np.asarray(np.radians(np.column_stack([east, points[:, 1]])) * EARTH_RADIUS)


def nodes_by_id(
    labels: list[tuple[str, str]], ends: Ints, places: Floats, geographic: bool
) -> tuple[Ints, list[str], Ints] | None:
    """Make a node of each id, so that two at one place stay apart, as on two levels.

    `ends` holds the keys of each line's ends, and a line may be drawn from either of its ids.
    Returns each line's nodes, and each node's id and key; None if the labels are not nodes.
    """
    keys = ends.tolist()
    votes = Counter((i, k) for ids, two in zip(labels, keys, strict=True) for i in ids for k in two)
    met: list[tuple[str, int]] = []
    for (start, end), (head, tail) in zip(labels, keys, strict=True):
        is_turned = votes[start, tail] + votes[end, head] > votes[start, head] + votes[end, tail]
        met += [(end, head), (start, tail)] if is_turned else [(start, head), (end, tail)]
    homes = {label: key for (label, key), _ in reversed(Counter(met).most_common()) if label}
    home_keys = [homes.get(label, key) for label, key in met]
    strays = distances_m(places[home_keys], places[ends.ravel()], geographic) > _ONE_NODE_M
    if not homes or strays.mean() > 0.1 or len(homes) > 1.25 * len(np.unique(ends)) + 1:
        return None
    # An end with no id, or with one from elsewhere, joins whatever is at its place.
    at_key = {key: label for label, key in homes.items()}
    numbers: dict[tuple[str, int], int] = {}
    nodes = [
        numbers.setdefault(
            (label, homes[label]) if label and not stray else (at_key.get(key, ""), key),
            len(numbers),
        )
        for (label, key), stray in zip(met, strays.tolist(), strict=True)
    ]
    ids, node_keys = zip(*numbers, strict=True)
    return np.reshape(nodes, (-1, 2)), list(ids), np.array(node_keys)
