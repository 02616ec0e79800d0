"""Roads from a list of edges between named nodes: CSV, and what GraphML and TNTP reduce to."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spdm_core import limits
from spdm_core.arrays import Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import assemble, one_way_roads, pair_directions, with_ends
from spdm_core.networks.model.network import ABSTRACT, TIMES, Lines, Network, straight_lines
from spdm_core.networks.model.road_rule import account_of
from spdm_core.networks.model.tags import CLASS_SPEEDS
from spdm_core.networks.tabular.attributes import RoadTable, with_capacities
from spdm_core.networks.tabular.column_choice import assign_by_unit
from spdm_core.networks.tabular.line_layer import network_from_layer
from spdm_core.networks.tabular.node_positions import (
    Places,
    laid_out,
    places_in_rows,
    places_on_lines,
    read_places,
)
from spdm_core.networks.tabular.unit_checks import (
    SET_UNIT,
    Measure,
    fit_to_map,
    fit_to_speeds,
    is_drivable,
    measure,
    typical_ratio,
)
from spdm_core.reading.geography import DEGREES_ASSUMED
from spdm_core.reading.gis.layers import drawn_in
from spdm_core.reading.headings import EDGE_LIST
from spdm_core.reading.notes import Caution, Note, as_caution, with_code
from spdm_core.reading.questions import Question, column_answer, unit_answer
from spdm_core.reading.source import Source, naming
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.table_files import read_table
from spdm_core.reading.units import LENGTH, QUANTITIES, SPEED

# A list in which this share of the rows also stands reversed names each direction itself.
_DIRECTED_SHARE = 0.2
_METRES_A_DEGREE = 111_195
_LONGEST_USUAL_M = 20_000
_CONFIG_ROLES = {"length": ("longlength",), "speed": ("speed",), "crs": ("crs",)}
_GEOMETRY_ROLES = {"id": ("geometryid",), "shape": ("geometry",)}


def network_from_edge_list(source: Source, options: ReadOptions) -> Network:
    table = read_table(source, EDGE_LIST, options)
    options, length_unit = configured(source, options, table.notes)
    add_geometry(table, source, options)
    layer = drawn_in(table, options.crs)
    if layer and not table.has("from", "to"):
        return network_from_layer(layer, source.stem, options)
    assign_by_unit(table, options)
    table.require("from", "to")
    ends, node_ids = numbered = _numbered_ends(table)
    ahead, back = ends @ (len(node_ids), 1), ends @ (1, len(node_ids))
    directed = bool(np.isin(back, ahead).mean() > _DIRECTED_SHARE)
    says_direction = any(table.texts("oneway")) or table.has("reverse time")
    if not says_direction:
        reading = "one direction of a road" if directed else "a two-way road"
        table.notes.append(
            Note(f"Took each row as {reading}.", code="row_directions", directed=directed)
        )
    places = read_places(source.node_file(), options)
    if layer:
        places = places_on_lines(layer, places)
    places = places if places.positions else places_in_rows(table, options)
    directed = directed and not says_direction
    raw = raw_network(table, places, source.stem, options, directed, (length_unit, "s"), numbered)
    return assemble(raw, islands=options.islands)


def _numbered_ends(table: Table) -> tuple[Ints, list[str]]:
    """Return (rows, 2) the numbers of each row's nodes, and the nodes' ids."""
    ends = np.array([table.labels("from"), table.labels("to")], object)
    codes, labels = pd.factorize(ends.T.ravel())
    return codes.reshape(-1, 2).astype(np.int64), labels.tolist()


def raw_network(
    table: Table,
    places: Places,
    name: str,
    options: ReadOptions,
    directed: bool,
    usual_units: tuple[str, str] = ("m", "s"),
    numbered: tuple[Ints, list[str]] | None = None,
) -> Network:
    """Build a network, not yet assembled, with rows that are each other's reverse paired up."""
    (ends, node_ids), rows = numbered or _numbered_ends(table), RoadTable(table, options)
    tags, reasons = rows.tags, rows.exclusions
    # Each pair of nodes makes an edge at least, so a list that is far too long can be refused now.
    pairs = ends[np.logical_not(list(map(bool, reasons)))]
    if not (directed or rows.from_osm or any(tags["oneway"]) or any(tags["junction"])):
        pairs = pairs if table.has("reverse time") else np.vstack([pairs, pairs[:, ::-1]])
    least = len(pd.unique(pairs @ (len(node_ids), 1)))
    limits.check(least, limits.EDGES, "edges or more", "Cut out a smaller area first.")
    notes = [*places.notes, *account_of(reasons, table.notes)]
    lengths = measure(table, "length", options, usual_units[0])
    times = measure(table, "time", options, usual_units[1])
    geographic = places.geographic
    if places.positions:
        nodes = np.array([places.positions.get(label, (np.nan, np.nan)) for label in node_ids])
        if (lost := np.flatnonzero(np.isnan(nodes).any(axis=1))).size:
            raise InputError(f"node {node_ids[lost[0]]!r} has no position. Add it to the nodes.")
        lines = places.lines or straight_lines(nodes, ends[:, 0], ends[:, 1])
        geographic = _check_against_map(lengths, times, lines, places, notes)
        notes += fit_to_speeds(table, lengths, times)
    else:
        notes += fit_to_speeds(table, lengths, times)
        is_plain = times.heading.lower() in ("weight", "cost") and not times.settled
        notes += [ABSTRACT] if is_plain and not table.has("length") else []
        _fill_from_times(table, lengths, times, [] if ABSTRACT in notes else notes)
        nodes = laid_out(ends, lengths.converted, len(node_ids))
        lines = straight_lines(nodes, ends[:, 0], ends[:, 1])
        text = "The nodes have no positions, so the drawing is a schematic."
        notes.append(Note(text, code="schematic_layout"))
    roads = rows.roads(lengths, times)
    # OpenStreetMap counts both directions' lanes, even on a row for one of them.
    unsaid = np.array([directed and not cell for cell in tags["oneway"]]) & (not rows.from_osm)
    own_lanes = one_way_roads(roads) | unsaid
    if directed:
        roads["forward_s"] = roads[TIMES].min(axis=1)
        roads["backward_s"] = np.inf
    is_unstated = np.array([not cell for cell in tags["lanes"]]) & one_way_roads(roads)
    roads.loc[is_unstated, "lanes"], own_lanes[is_unstated] = 1.0, True
    roads = with_capacities(roads, table, notes)
    # Closing a road that is listed twice would leave its twin open. In TNTP, twins add capacity.
    is_repeat = pd.DataFrame(table.cells).duplicated().to_numpy() & (table.schema.name != "TNTP")
    if is_repeat.any():
        notes.append(
            Note(f"Left out repeats, in {table.listed(is_repeat)}.", code="roads_repeated")
        )
    kept = np.flatnonzero(np.logical_not(list(map(bool, reasons))) & ~is_repeat)
    guessed = ["oneway"] * (not directed) + ["time"] * bool(roads["guessed"].all())
    raw = Network(
        name=name,
        nodes=nodes,
        node_ids=node_ids,
        roads=with_ends(roads, ends),
        lines=lines,
        geographic=geographic,
        schematic=not places.positions,
        **rows.network_fields(range(len(table)), notes, *guessed),
    ).only(kept)
    alike = raw.roads["length_m"].round(0) * (table.has("length") or bool(places.lines))
    return pair_directions(raw, alike.tolist(), own_lanes[kept])


def _check_against_map(
    lengths: Measure, times: Measure, lines: Lines, places: Places, notes: list[Note]
) -> bool:
    """Settle the lengths, filling gaps from the map. Return whether the map is in degrees."""
    geographic, drawn = places.geographic, lines.lengths_m(places.geographic)
    if not fit_to_map(lengths, drawn, geographic, notes) and geographic:
        detour = typical_ratio(lengths.converted, drawn)
        fault = (
            f"{lengths.heading!r}, in {lengths.unit}, is {detour:.3g} times the distance on the map"
        )
        are_degrees = 0.9 < typical_ratio(lengths.values, drawn) * _METRES_A_DEGREE < 3
        are_degrees &= not lengths.is_named and bool(np.median(drawn) < _LONGEST_USUAL_M)
        assumed = with_code(notes, DEGREES_ASSUMED.code)
        is_vast = assumed and np.median(drawn) > _LONGEST_USUAL_M
        if are_degrees or (is_drivable(drawn, times) and not is_vast):
            note = Note(f"The column {fault}, so the map's was used.", code="lengths_measured")
            notes.append(as_caution(note, SET_UNIT) if lengths.is_named else note)
            lengths.values, lengths.unit, lengths.settled = drawn, "m", True
        elif assumed:
            notes[notes.index(assumed[0])] = Caution(
                "The coordinates do not fit the lengths as degrees, so they are a plain drawing.",
                "If they are degrees, set the unit of length, or EPSG:4326.",
                code="not_degrees",
            )
            geographic, drawn = False, lines.lengths_m(False)
        else:
            raise Question(
                f"its column {fault}, and no unit fits.",
                column_answer("Measure the map", "length", ""),
                unit_answer(f"It is right, in {lengths.unit}", "length", lengths.unit),
            )
    lengths.settled |= bool(np.isnan(lengths.values).all())
    lengths.values = np.where(np.isnan(lengths.values), drawn / lengths.size, lengths.values)
    return geographic


def _fill_from_times(table: Table, lengths: Measure, times: Measure, notes: list[Note]) -> None:
    if (missing := np.isnan(lengths.values)).any():
        guesses = times.converted * CLASS_SPEEDS["road"] / 3.6 / lengths.size
        lengths.values = np.where(missing, guesses, lengths.values)
        text = f"Guessed lengths from travel times, at {CLASS_SPEEDS['road']} km/h."
        notes.append(Note(text, code="lengths_guessed"))
    if (missing := ~np.isfinite(lengths.values)).any():
        place = table.place(int(missing.argmax()))
        raise Question(
            f"{place} has no travel time or length. Add one, or a node file.",
            *(
                column_answer(f"{name!r} holds lengths", "length", name)
                for name in table.unread()[:5]
            ),
        )


def configured(source: Source, options: ReadOptions, notes: list[Note]) -> tuple[ReadOptions, str]:
    """Fill the options' gaps from config.csv. Also return its unit of length, or else metres.

    That unit is not put into the options, so that it is still checked against the map.
    """
    if not (file := source.companion("config.csv")):
        return options, "m"
    with naming(file.name):
        config = read_table(file, _CONFIG_ROLES, ReadOptions(encoding=options.encoding))
    said = {role: config.texts(role)[0] for role in _CONFIG_ROLES}
    units = {quantity.name: quantity.named(said[quantity.name]) for quantity in (LENGTH, SPEED)}
    for name, unit in units.items():
        if said[name] and not unit and name not in options.units:
            text = f"{file.name} gives {said[name]!r} as the unit of {name}, which is unknown."
            raise Question(
                text, *(unit_answer(f"It is {u}", name, u) for u in QUANTITIES[name].sizes)
            )
    if stated := ", ".join(f"{role} = {text}" for role, text in said.items() if text):
        notes.append(Note(f"{file.name} says: {stated}.", code="config_read", file=file.name))
    speed = {"speed": units["speed"]} if units["speed"] else {}
    crs = options.crs or as_label(said["crs"]) or None
    return replace(options, crs=crs, units={**speed, **options.units}), units["length"] or "m"


def add_geometry(links: Table, source: Source, options: ReadOptions) -> None:
    """Give each link that has no shape of its own the one that it refers to in geometry.csv."""
    file, heading = source.companion("geometry.csv"), links.heading_like("geometryid")
    if not file or not heading:
        return
    with naming(file.name):
        table = read_table(file, _GEOMETRY_ROLES, ReadOptions(encoding=options.encoding))
        shapes = dict(zip(table.labels("id"), table.texts("shape"), strict=True))
    own = links.cells.get("geometry", [""] * len(links))
    pairs = zip(own, links.cells[heading], strict=True)
    links.cells["geometry"] = [shape or shapes.get(as_label(key), "") for shape, key in pairs]
    links.also_read.add(heading)
