"""Damage from users' files: a flood raster, shapes, a table, or a column of the network."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import shapely

from spdm_core.arrays import Floats, Ints, group_starts
from spdm_core.errors import InputError
from spdm_core.networks.network import Network
from spdm_core.reading.layers import Layer, is_layer, read_layer
from spdm_core.reading.source import Readable, opened
from spdm_core.reading.table import ReadOptions, Roles, Table, as_label
from spdm_core.reading.table_files import read_table
from spdm_core.reading.text import folded
from spdm_core.scenario.damage import CLOSED, SEVERITIES, Damage, Overlay, damage_of
from spdm_core.scenario.flood import (
    DEPTH_UNITS,
    flood_damage,
    is_tiff,
    raster_depths,
    sample_roads,
)
from spdm_core.wording import counted

LEVEL_ROLES: Roles = {
    "severity": ("severity", "damage", "damagelevel", "damagestate", "status", "state"),
    "depth": ("depth", "depthm", "depthcm", "depthmm", "depthft", "flooddepth", "waterdepth"),
}
DAMAGE_ROLES: Roles = {
    "road": ("roadid", "osmid", "osmwayid", "wayid", "edgeid", "linkid", "id"),
    "street": ("street", "streetname", "roadname", "name", "road"),
    **LEVEL_ROLES,
}
_SEVERITY_WORDS = {
    word: level
    for level, words in enumerate(
        (
            "0 intact none no false open ok undamaged",
            "1 slight minor light low",
            "2 moderate medium",
            "3 severe major heavy high",
            "4 closed yes true blocked destroyed impassable extensive complete",
        )
    )
    for word in words.split()
} | {"": 0}
# A drawn line or point hits the roads this near it, but not the mouths of side streets.
_NEAR_M, _MOUTH_M = 8.0, 14.0


def read_damage(
    network: Network,
    file: Readable,
    options: ReadOptions | None = None,
    *,
    depth_unit: str | None = None,
    flood_bridges: bool = False,
) -> Damage:
    """Read damage from a depth GeoTIFF, a layer of areas, lines or points, or a table of roads.

    Shapes and rows close their roads, unless a column gives a severity or a depth. Depths are in
    `depth_unit` (m, cm, mm or ft): by default the unit that ends the column's name, else metres.
    """
    options = options or ReadOptions()
    with opened(file) as source:
        if is_tiff(source.data):
            samples, unit = sample_roads(network), _unit(depth_unit, "")
            depths, overlay = raster_depths(
                source.data, network, samples.points, options.crs, DEPTH_UNITS[unit]
            )
            depths[samples.raised & (not flood_bridges)] = 0
            flooded = flood_damage(network, samples.roads, samples.lengths, depths)
            damage = replace(flooded, overlay=overlay, notes=(_depth_note(depths, unit),))
        elif is_layer(source):
            layer = read_layer(source, LEVEL_ROLES, options, "Polygon")
            damage = _from_shapes(network, layer, depth_unit, flood_bridges)
        else:
            damage = _from_rows(network, read_table(source, DAMAGE_ROLES, options), depth_unit)
    return _with_count(damage, source.name)


def damage_from_column(
    network: Network, column: str, *, depth_unit: str | None = None, flood_bridges: bool = False
) -> Damage:
    """Take damage from one of the network's own columns.

    Words, and numbers under a name like "severity", are severities; other numbers are depths.
    """
    count = len(network.roads)
    table = Table(network.columns, range(1, count + 1), "road")
    table.assign({"depth": ()}, {"depth": column})
    table.require("depth")
    is_worded = any(cell.isalpha() for cell in table.texts("depth"))
    if is_worded or folded(column) in LEVEL_ROLES["severity"]:
        table.found = {"severity": table.found["depth"]}
    on_land = ~np.logical_and.reduceat(network.lines.raised, network.lines.starts[:-1])
    rows = np.flatnonzero(on_land | flood_bridges | table.has("severity"))
    damage = _damage(network, table, (rows, rows), np.arange(count), np.ones(count), depth_unit)
    return _with_count(damage, f"The column {column}")


def _from_shapes(network: Network, layer: Layer, unit: str | None, flood_bridges: bool) -> Damage:
    if layer.geographic != network.geographic:
        raise InputError("and the roads cannot be put on one map. Set both coordinate systems.")
    parts, rows = shapely.get_parts(layer.shapes, return_index=True)
    parts, samples = shapely.transform(parts, network.flat), sample_roads(network)
    points = network.flat(samples.points)
    extent = shapely.box(*points.min(axis=0), *points.max(axis=0)).buffer(_NEAR_M)
    on_map = shapely.intersects(extent, shapely.envelope(parts))
    if not on_map.any():
        raise InputError("does not overlap the roads. Check its area and its coordinate system.")
    parts, rows = parts[on_map], rows[on_map]
    is_area = shapely.get_dimensions(parts) == 2
    reach = np.where(is_area, shapely.make_valid(parts), shapely.buffer(parts, _NEAR_M))
    shapes, hits = shapely.STRtree(shapely.points(points)).query(reach, predicate="intersects")

    starts = group_starts(samples.roads, len(network.roads))
    along = np.cumsum(samples.lengths) - samples.lengths / 2
    to_end = np.minimum(
        along - along[starts[:-1]][samples.roads], along[starts[1:] - 1][samples.roads] - along
    )
    mouths = to_end < np.minimum(_MOUTH_M, np.maximum.reduceat(to_end, starts[:-1])[samples.roads])
    spared = np.where(is_area[shapes], samples.raised[hits] & (not flood_bridges), mouths[hits])
    pairs = rows[shapes[~spared]], hits[~spared]
    damage = _damage(network, layer.table, pairs, samples.roads, samples.lengths, unit)
    rings = [*shapely.get_rings(parts[is_area]), *parts[~is_area]]
    tolerance = np.ptp(points, axis=0).max() / 3000
    outlines = [shapely.get_coordinates(shapely.simplify(ring, tolerance)) for ring in rings]
    return replace(damage, overlay=Overlay(tuple(map(network.unflat, outlines))))


def _from_rows(network: Network, table: Table, unit: str | None) -> Damage:
    if not table.has("road"):
        table.require("street")
    by_id, by_name = _index(network.roads["id"], ";"), _index(network.roads["name"], " / ")
    matches, missed = [], []
    for row, (road_id, street) in enumerate(
        zip(table.texts("road"), table.texts("street"), strict=True)
    ):
        ids = [folded(as_label(part)) for part in road_id.removeprefix("way/").split(";")]
        with_id = sorted(set.intersection(*(set(by_id.get(part, ())) for part in ids)))
        named = by_name.get(folded(street), [])
        # A column called "id" beside street names may only number the rows.
        found = [road for road in with_id if road in named] or named or with_id
        matches += [(row, road) for road in found]
        missed += [] if found else [f"{table.place(row)} ({street or road_id})"]
    if not matches:
        raise InputError(
            f"names no road of this network; the first is {missed[0]}. "
            "Use the ids or names that the map shows."
        )
    if missed:
        table.notes.append(
            f"No road matches {counted(len(missed), 'row')}: {', '.join(missed[:20])}."
        )
    role = next(filter(table.has, LEVEL_ROLES), None)
    if role and (blank := table.texts(role).count("")):
        table.notes.append(f"{counted(blank, 'row')} with no {role} added no damage.")
    rows, roads = np.array(matches).T
    count = len(network.roads)
    return _damage(network, table, (rows, roads), np.arange(count), np.ones(count), unit)


def _index(cells: Iterable[str], separator: str) -> dict[str, list[int]]:
    roads: dict[str, list[int]] = {}
    for road, cell in enumerate(cells):
        for key in {folded(part) for part in (cell, *cell.split(separator))} - {""}:
            roads.setdefault(key, []).append(road)
    return roads


def _damage(
    network: Network,
    table: Table,
    hits: tuple[Ints, Ints],
    roads: Ints,
    lengths: Floats,
    unit: str | None,
) -> Damage:
    """`hits` pairs rows of the table with stretches, which lie on `roads`. The worst row wins."""
    rows, stretches = hits
    if table.has("depth") and not table.has("severity"):
        unit, depths = _unit(unit, table.found["depth"]), np.zeros(len(roads))
        np.fmax.at(depths, stretches, table.numbers("depth")[rows] * DEPTH_UNITS[unit])
        notes = (*table.account(), _depth_note(depths, unit))
        return replace(flood_damage(network, roads, lengths, depths), notes=notes)
    severities = np.zeros(len(network.roads), np.int64)
    np.maximum.at(severities, roads[stretches], _severities(table)[rows])
    assumed = (
        () if table.has("severity") else ("No severity or depth is given; took all as closed.",)
    )
    return replace(damage_of(severities), notes=(*table.account(), *assumed))


def _severities(table: Table) -> Ints:
    if not table.has("severity"):
        return np.full(len(table), CLOSED)
    cells = table.cells[table.found["severity"]]
    words = [as_label(cell).lower() for cell in table.texts("severity")]
    for row, word in enumerate(words):
        if word not in _SEVERITY_WORDS:
            raise InputError(
                f"{table.place(row)} has the severity {cells[row]!r:.40}. "
                f"Use {', '.join(SEVERITIES)}, or 0 to {CLOSED}; or choose another column."
            )
    return np.array([_SEVERITY_WORDS[word] for word in words])


def _unit(given: str | None, column: str) -> str:
    if given is not None and given not in DEPTH_UNITS:
        raise InputError(f"There is no depth unit {given!r}. Use {', '.join(DEPTH_UNITS)}.")
    return given or next(
        (unit for unit in ("cm", "mm", "ft") if folded(column).endswith(unit)), "m"
    )


def _depth_note(depths_m: Floats, unit: str) -> str:
    doubt = " That is very deep: check the unit." if depths_m.max() > 20 else ""
    return f"Took depths in {unit}; the deepest on a road is {depths_m.max():,.2f} m.{doubt}"


def _with_count(damage: Damage, origin: str) -> Damage:
    closed = int((damage.speed_kept == 0).sum())
    slowed = int((damage.speed_kept < 1).sum()) - closed
    note = f"{origin} closes {counted(closed, 'road')} and slows {slowed:,}."
    return replace(damage, notes=(note, *damage.notes))
