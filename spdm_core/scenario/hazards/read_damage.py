"""Damage from users' files: a flood raster, shapes, a table, or a column of the network."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import BRIDGE, MADE_UP, Network
from spdm_core.reading import headings
from spdm_core.reading.formats import LAYERS, RASTERS, format_of, misplaced
from spdm_core.reading.geography import fit_degrees
from spdm_core.reading.gis.layer_choice import HAZARD
from spdm_core.reading.gis.layers import Layer, Shapes, drawn_in, read_layer, single_parts
from spdm_core.reading.gis.points import find_columns, shapes_in_cells, table_points
from spdm_core.reading.meanings import unread_notes
from spdm_core.reading.notes import Caution, Note, as_caution, warnings_in, with_code
from spdm_core.reading.source import Readable, Source, opened
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.hazards.depth_raster import NO_OVERLAP, raster_damage
from spdm_core.scenario.hazards.earthquake.shakemap import parse_shakemap
from spdm_core.scenario.hazards.earthquake.shaking_damage import shaking_damage
from spdm_core.scenario.hazards.match_rows import Places, RowMatcher
from spdm_core.scenario.hazards.parse_depth import depth_note
from spdm_core.scenario.hazards.parse_levels import Levels, is_severity_column, read_levels
from spdm_core.scenario.hazards.report_rows import (
    chosen_rows,
    courses,
    in_force,
    latest,
    release_dates,
)
from spdm_core.scenario.hazards.road_map import NAMED_REACH_M, RoadMap, are_inside
from spdm_core.scenario.hazards.street_names import StreetNames
from spdm_core.scenario.model.damage import BACKWARD, BOTH_WAYS, FORWARD, Damage, Overlay
from spdm_core.scenario.model.flood_damage import Exposure
from spdm_core.scenario.snapping.nearest_road import check_placed, positions_on
from spdm_core.wording import counted

# It is no surprise if a hazard closes all of so few.
_FEW_ROADS = 2
# With one of these notes, it is no surprise if it harms none.
_EXPLANATIONS = "structures_spared", "all_open"
_POSITIONS = ("x", "y"), ("end x", "end y")
# A layer's features are placed by their shapes.
LAYER_ROLES = {r: h for r, h in headings.REPORTS.items() if not re.search("^(end )?[xy]$", r)}


def read_damage(
    network: Network,
    file: Readable,
    options: ReadOptions | None = None,
    *,
    flood_bridges: bool = False,
) -> Damage:
    """Read damage from a depth raster, a layer of areas, lines or points, or a table of roads."""
    options = options or ReadOptions()
    with opened(file) as source:
        kind, exposure = format_of(source), Exposure(network, flood_bridges=flood_bridges)
        if kind == "ShakeMap":
            return shaking_damage(network, parse_shakemap(source.data))
        if kind in RASTERS:
            check_placed(network)
            damage = raster_damage(exposure, source, options)
        elif kind in (*LAYERS, "table"):
            damage = _from_rows(exposure, source, options)
        else:
            raise misplaced(kind, "damage", "Give a raster of depths, a map layer or a table.")
    return _with_count(damage, source.name)


def damage_from_column(
    network: Network, column: str, options: ReadOptions, *, flood_bridges: bool
) -> Damage:
    """Take damage from a column of the file that the network was read from."""
    table = Table(network.columns, range(1, len(network.roads) + 1), "road")
    heading = table.column(column)
    role = "severity" if is_severity_column(table, heading) else "depth"
    columns = dict.fromkeys(headings.LEVELS, "") | {role: heading}
    table.found[role] = heading
    options = replace(options, columns=columns)
    levels = read_levels(table, options, is_of_roads=True)
    exposure = Exposure(network, flood_bridges=flood_bridges)
    roads = exposure.samples.roads
    record = exposure.add_water if role == "depth" else exposure.add_damage
    record(np.arange(len(roads)), levels.severities[roads], levels.depths_m[roads])
    return _with_count(_finished(exposure, table, levels), f"The column {column}")


def _from_rows(exposure: Exposure, source: Source, options: ReadOptions) -> Damage:
    network, roads = exposure.network, RoadMap(exposure.network, exposure.samples)
    names = StreetNames(network, exposure.samples)
    table, places = _rows(network, source, options, names)
    if has_areas := bool((shapely.get_dimensions(places.shapes) == 2).all()):
        # An area's name or id is no street's, and may be its class.
        table.found = {r: n for r, n in table.found.items() if r not in ("road", "street")}
    release_dates(table, network.node_ids)
    matcher = RowMatcher(roads, names, table, options)
    is_placed = ~shapely.is_missing(places.shapes)
    if not (is_placed.any() or table.has("road") or table.has("street") or table.has("from", "to")):
        table.require("street")
    is_held, stamps = in_force(table, options)
    compass = courses(table, options)
    levels = read_levels(table, options, source.stem, has_areas=has_areas)
    wanted = is_held & levels.is_said
    hits = matcher.matched(places, wanted, both_ways=~np.isnan(compass[:, 0]))
    is_matched = np.array([len(own) > 0 for own in hits])
    _lay_on_roads(
        exposure, roads, latest(table, hits, stamps, levels.closes), levels, compass, places
    )
    parts, rows = single_parts(places.shapes[wanted])
    areas = np.flatnonzero(shapely.get_dimensions(parts) == 2)
    if areas.size:
        owners, at = roads.inside(parts[areas])
        by = np.flatnonzero(wanted)[rows[areas[owners]]]
        exposure.add_water(at, levels.severities[by], levels.depths_m[by])
        is_matched[by] = True
    overlay = _outlines(exposure, parts)
    is_far = not (is_matched.any() or overlay.outlines)
    if len(parts) and is_far and (places.is_drawn or areas.size):
        raise InputError(NO_OVERLAP)
    if wanted.any() and not levels.severities.any() and not levels.unit:
        table.notes.append(Note("Every row says that its road is open.", code="all_open"))
    _note_unmatched(network, table, wanted & ~is_matched, any(is_matched), levels, places)
    table.notes += unread_notes(table)
    closing = parts[areas][levels.closes[np.flatnonzero(wanted)[rows[areas]]]]
    floods = partial(are_inside, network, closing)
    return replace(_finished(exposure, table, levels), overlay=overlay, _floods=floods)


def _rows(
    network: Network, source: Source, options: ReadOptions, names: StreetNames
) -> tuple[Table, Places]:
    """Return the rows that count, and where each is, if it says."""
    if is_drawn := format_of(source) in LAYERS:
        layer = read_layer(source, LAYER_ROLES, options, HAZARD)
        rows = chosen_rows(layer.table, options)
        table = layer.table.only(rows)
        columns = [_on_map(network, layer)[rows]]
        # WZDx may give a stretch as its two ends alone.
        if table.schema.name == "WZDx":
            ends = np.flatnonzero(
                shapely.get_type_id(columns[0]) == shapely.GeometryType.MULTIPOINT
            )
            columns.append(np.full(len(table), None))
            columns[1][ends] = shapely.get_geometry(columns[0][ends], -1)
            columns[0][ends] = shapely.get_geometry(columns[0][ends], 0)
    else:
        table = read_table(source, headings.REPORTS, options, names.is_in)
        table = table.only(chosen_rows(table, options))
        has_keys = table.has("road") or table.has("street") or table.has("from", "to")
        columns = [] if network.schematic and has_keys else _shapes_in(network, table, options)
    flat = [shapely.transform(shapes, network.flat) for shapes in columns]
    shapes, ends = np.full((2, len(table)), None)
    # A row's first position is its place, and another that differs is the end of its stretch.
    for own in flat:
        is_end = (shapely.get_type_id(own) == 0) & (shapely.distance(shapes, own) > 1)
        is_better = shapely.get_dimensions(own) > shapely.get_dimensions(shapes)
        shapes, ends = np.where(is_better, own, shapes), np.where(is_end, own, ends)
    return table, Places(shapes, ends, is_drawn)


def _on_map(network: Network, layer: Layer) -> Shapes:
    check_placed(network)
    # A box drawn on whole degrees looks like plain coordinates.
    could_be_degrees = network.geographic and fit_degrees(shapely.get_coordinates(layer.shapes))
    if layer.geographic != network.geographic and not could_be_degrees:
        raise InputError("and the roads cannot be put on one map. Set both coordinate systems.")
    return layer.shapes


def _shapes_in(network: Network, table: Table, options: ReadOptions) -> list[Shapes]:
    """Return the points or shapes that each column, or pair of columns, gives."""
    found = [_on_map(network, layer)] if (layer := drawn_in(table, options.crs)) else []
    find_columns(table, network.place, *_POSITIONS)
    for x, y in (pair for pair in _POSITIONS if table.has(*pair)):
        positions = positions_on(network, table_points(table, x, y, options.crs), "points")
        found.append(shapely.points(np.nan_to_num(positions)))
        found[-1][np.isnan(positions[:, 0])] = None
    return found + shapes_in_cells(table, network.place)


def _lay_on_roads(
    exposure: Exposure,
    roads: RoadMap,
    hits: list[Ints],
    levels: Levels,
    compass: Floats,
    places: Places,
) -> None:
    network, samples = exposure.network, exposure.samples
    rows, at = np.repeat(np.arange(len(hits)), list(map(len, hits))), np.concatenate(hits)
    ways = np.concatenate(
        [roads.ways(*own) for own in zip(hits, compass, places.shapes, strict=True)]
    )
    is_with_traffic = ways * roads.one_way[samples.roads[at]] >= 0
    rows, at, ways = rows[is_with_traffic], at[is_with_traffic], ways[is_with_traffic]
    one_way = roads.one_way[samples.roads[at]]
    # Water on a road that is named as a whole, and is only partly a bridge, lies on the rest of it.
    is_whole = network.bridge_m >= network.roads["length_m"].to_numpy(np.float64) * (1 - 1e-9)
    is_dry = (samples.levels[at] == BRIDGE) & ~is_whole[samples.roads[at]]
    is_dry &= shapely.get_dimensions(places.shapes)[rows] != 0
    ways = np.select([one_way != 0, ways > 0, ways < 0], [BOTH_WAYS, FORWARD, BACKWARD], BOTH_WAYS)
    exposure.add_damage(at, levels.severities[rows], levels.depths_m[rows] * ~is_dry, ways)


def _outlines(exposure: Exposure, parts: Shapes) -> Overlay:
    points = exposure.samples.points
    extent = shapely.box(*points.min(axis=0) - NAMED_REACH_M, *points.max(axis=0) + NAMED_REACH_M)
    parts = parts[shapely.intersects(extent, shapely.envelope(parts))]
    is_area = shapely.get_dimensions(parts) == 2
    rings = [*shapely.get_rings(parts[is_area]), *parts[~is_area]]
    tolerance = np.ptp(points, axis=0).max() / 3000
    outlines = [shapely.get_coordinates(shapely.simplify(ring, tolerance)) for ring in rings]
    return Overlay(tuple(map(exposure.network.unflat, outlines)))


def _note_unmatched(
    network: Network, table: Table, rows: Bools, has_match: bool, levels: Levels, places: Places
) -> None:
    is_area = shapely.get_dimensions(places.shapes) == 2
    if (idle := rows & is_area).any():
        note = Note(
            f"No road lies in the area of {table.listed(idle)}.", code="areas_without_roads"
        )
        cure = "Check the layer and its coordinate system."
        table.notes.append(note if has_match else as_caution(note, cure))
    # A survey lists its unharmed roads too, and those need no match.
    is_harmful = (levels.severities > 0) | (levels.depths_m > 0) | (not has_match)
    keys = zip(
        *map(table.texts, ("road", "street", "from", "to", "from street", "to street")), strict=True
    )
    said = [", ".join(filter(None, own)) for own in keys]
    missed = [
        f"{table.place(row)} ({said[row] or 'no id, name or position'})"
        if places.shapes[row] is None
        else table.place(row) + " (no road there)" * (not places.is_drawn)
        for row in np.flatnonzero(rows & ~is_area & is_harmful).tolist()
    ]
    cure = "Use the ids or names that the map shows, or put each on a road that the map has."
    if table.has("road") and network.roads["id"].iloc[0].startswith(MADE_UP):
        cure = f"The network's file gives its roads no ids. {cure}"
    if missed and not has_match and not places.is_drawn:
        raise InputError(f"names no road of this network; the first is {missed[0]}. {cure}")
    if missed:
        noun = "feature" if places.is_drawn else "row"
        text = f"No road matches {counted(len(missed), noun)}: {', '.join(missed)}."
        table.notes.append(Caution(text, cure, code="no_road_matched", count=len(missed)))


def _finished(exposure: Exposure, table: Table, levels: Levels) -> Damage:
    damage = exposure.damage()
    depths = [depth_note(exposure.depths_m, levels.unit)] if levels.unit else []
    return replace(damage, notes=(*table.account(), *depths, *damage.notes))


def _with_count(damage: Damage, origin: str) -> Damage:
    """A hazard that closes every road, or harms none, has most likely been misread."""
    closed = int((damage.speed_kept == 0).sum())
    slowed = int((damage.speed_kept < 1).sum()) - closed
    text = f"{origin} closes {counted(closed, 'road')} and slows {slowed:,}."
    notes = [Note(text, code="damage_summary", closed=closed, slowed=slowed)]
    cure = "If that is wrong, check the layer, the column, its meanings and the unit of depth."
    is_explained = warnings_in(damage.notes) or with_code(damage.notes, *_EXPLANATIONS)
    if closed == len(damage.speed_kept) > _FEW_ROADS:
        notes.append(Caution("The hazard closes every road.", cure, code="every_road_closed"))
    elif not (closed or slowed or is_explained):
        notes.append(Caution("The hazard harms no road.", cure, code="no_road_harmed"))
    return replace(damage, notes=(*notes, *damage.notes))
