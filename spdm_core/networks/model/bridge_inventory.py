"""Putting an inventory's bridges, which are points, on the roads that they carry."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from rapidfuzz import fuzz

from spdm_core.arrays import Bools, Floats, Ints, group_starts
from spdm_core.networks.model.network import BRIDGE, Lines, Network
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.table import Table
from spdm_core.reading.text import folded
from spdm_core.reading.units import LENGTH
from spdm_core.wording import counted

# The columns that an inventory gives a network.
CLASS_COLUMN, SPANS_COLUMN = "hazus_class", "spans"
_REACH_M = 50.0
# A road that is marked as a bridge, or has the name that a row gives, counts as this much nearer.
_PREFERRED_M = 25.0
# Our assumption, where a row gives no length.
_SPAN_M = 15.0
_CALIFORNIA = 6
# Hazus's classes by the National Bridge Inventory's material: conventional, conventional in
# California, seismic, and for a bridge under 20 m long, conventional and the same in California.
_BY_MATERIAL = {
    1: (5, 6, 7, 5, 6),
    2: (10, 10, 11, 10, 10),
    3: (12, 13, 14, 24, 25),
    4: (15, 15, 16, 26, 27),
    5: (17, 18, 19, 17, 18),
    6: (22, 22, 23, 22, 22),
}


def is_inventory(table: Table) -> bool:
    return any(map(table.has, ("bridge class", "spans", "structure type", "year built")))


def span_counts(network: Network) -> Floats:
    """Return the spans of each road's bridge: as listed, or else one for every 30 m."""
    cells = network.columns.get(SPANS_COLUMN) or [""] * len(network.roads)
    listed = np.array([int(cell) if cell.isdecimal() else 0 for cell in cells])
    return np.where(listed > 0, listed, np.ceil(network.bridge_m / 30)).clip(1)


def with_bridges(network: Network, table: Table, positions: Floats) -> Network:
    """Mark each row's bridge on its road, and add the columns of its Hazus class and its spans."""
    (starts, points, levels), count = network.lines, len(network.roads)
    curves = network.flat_curves()
    spots = shapely.points(network.flat(np.nan_to_num(positions)))
    rows, roads = shapely.STRtree(curves).query(spots, "dwithin", distance=_REACH_M)
    names, streets = network.roads["name"].tolist(), table.texts("street")
    is_named = [
        fuzz.ratio(folded(names[n]), folded(streets[r]) or "?") > 70
        for r, n in zip(rows, roads, strict=True)
    ]
    gaps = shapely.distance(spots[rows], curves[roads])
    order = np.argsort(
        gaps - _PREFERRED_M * np.add(is_named, network.bridge_m[roads] > 0, dtype=float)
    )
    rows, firsts = np.unique(rows[order], return_index=True)
    roads = roads[order][firsts]

    spans = table.numbers("spans", least=0)
    unit = LENGTH.unit_in(table.found.get("bridge length", "")) or "m"
    metres = table.numbers("bridge length", least=0) * LENGTH.sizes[unit]
    classes = _hazus_classes(table, spans, metres)
    metres = np.where(metres > 0, metres, _SPAN_M * np.nan_to_num(spans, nan=2).clip(1))
    lines = [(points[a:b], levels[a:b]) for a, b in pairwise(starts)]
    columns = {
        name: list(network.columns.get(name, [""] * count)) for name in (CLASS_COLUMN, SPANS_COLUMN)
    }
    # Of several bridges on one road, the longest gives the class.
    for row, road in sorted(zip(rows, roads, strict=True), key=lambda pair: metres[pair[0]]):
        if not network.bridge_m[road]:
            middle = shapely.line_locate_point(curves[road], spots[row])
            lines[road] = _raised(
                network, lines[road], middle + metres[row] * np.array([-0.5, 0.5])
            )
        columns[CLASS_COLUMN][road] = classes[row]
        columns[SPANS_COLUMN][road] = f"{spans[row]:.0f}" if spans[row] > 0 else ""
    notes: list[Note] = [
        Note(f"Put {counted(len(rows), 'bridge')} on the roads.", code="bridges_added")
    ]
    if (is_lost := ~np.isin(np.arange(len(table)), rows) & _among(network, spots)).any():
        text = f"No road lies within {_REACH_M:.0f} m of the bridge in {table.listed(is_lost)}."
        notes.append(
            Caution(text, "Check those that carry public roads.", code="bridges_unmatched")
        )
    sizes = np.repeat(np.arange(count), [len(own) for own, _ in lines])
    joined = Lines(group_starts(sizes, count), *map(np.concatenate, zip(*lines, strict=True)))
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return replace(
        network, lines=joined, columns=network.columns | filled, notes=(*network.notes, *notes)
    )


def _among(network: Network, spots: object) -> Bools:
    """An inventory is often a whole state's."""
    return np.asarray(
        shapely.intersects(shapely.MultiPoint(network.flat(network.nodes)).convex_hull, spots)
    )


def _raised(network: Network, line: tuple[Floats, Ints], ends_m: Floats) -> tuple[Floats, Ints]:
    """Make a bridge of the part of a line between two distances along it."""
    (points, levels), flat = line, network.flat(line[0])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(flat, axis=0).T)))
    inner = ends_m[(ends_m > 0) & (ends_m < along[-1])]
    added = np.column_stack([np.interp(inner, along, axis) for axis in flat.T])
    at = np.searchsorted(along, inner)
    along, levels = np.insert(along, at, inner), np.insert(levels, at, levels[at - 1])
    levels[(along >= ends_m[0]) & (along < ends_m[1])] = BRIDGE
    return np.insert(points, at, network.unflat(added), axis=0), levels


def _hazus_classes(table: Table, spans: Floats, metres: Floats) -> list[str]:
    """Return each row's stated class, or else the one that Hazus's rules give it, or else ""."""
    kinds = np.nan_to_num(
        table.numbers("structure type") + 100 * np.nan_to_num(table.numbers("material"))
    )
    in_california = table.numbers("state") == _CALIFORNIA
    is_seismic = table.numbers("year built") >= np.where(in_california, 1975, 1990)
    is_major, classes = table.numbers("longest span") > 150, []
    for row, stated in enumerate(table.texts("bridge class")):
        (material, kind), seismic = divmod(int(kinds[row]), 100), int(is_seismic[row])
        is_usual = material in _BY_MATERIAL and (material == 4) < kind <= {4: 10, 6: 7}.get(
            material, 6
        )
        if is_major[row] or spans[row] == 1:
            number = (1 if is_major[row] else 3) + seismic
        elif in_california[row] and material in (2, 6) and kind in (5, 6):
            number = (8 if material == 2 else 20) + seismic
        elif is_usual:
            number = _BY_MATERIAL[material][
                2 if seismic else in_california[row] + 3 * (metres[row] < 20)
            ]
        else:
            number = 28 * bool(kinds[row])
        classes.append(
            f"HWB{stated}" if stated.isdigit() else stated or f"HWB{number}" * bool(number)
        )
    return classes
