"""Road attributes from a table's columns, for line layers, GraphML and edge lists alike."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from spdm_core.arrays import Bools
from spdm_core.networks.model import vocabularies
from spdm_core.networks.model.network import MADE_UP
from spdm_core.networks.model.road_rule import (
    ACCESS_KEYS,
    BANKS,
    NOT_A_ROAD,
    NOT_FOR_CARS,
    RULE_TAGS,
    exclusion,
)
from spdm_core.networks.model.tags import TAGS, describe, each, lane_count, speed_kmh
from spdm_core.networks.tabular.dialects import dialect_of, dialect_warnings
from spdm_core.networks.tabular.nested_tags import PACKED_COLUMNS, add_columns, packed_tags
from spdm_core.networks.tabular.speed_units import speed_unit
from spdm_core.networks.tabular.unit_checks import Measure, directed_times
from spdm_core.reading.meanings import Vocabulary, given_for, interpret
from spdm_core.reading.table import ReadOptions, Roles, Table, as_label
from spdm_core.reading.text import folded
from spdm_core.reading.units import LENGTH, SPEED, TIME

Tags = dict[str, list[str]]

_UNKNOWN = "?"
_MANY_GUESSED = 0.5
_TIMES = (
    *TIME.headings(("traveltime", "freeflowtime", "drivetime")),
    *TIME.headings(("time",))[:-1],
    *("seconds", "minutes", "hours"),
)
ROAD_ROLES: Roles = {
    "from": (
        *("u", "from", "source", "fromnode", "fromnodeid", "initnode", "tail", "start", "anode"),
        *("fromid", "startnode", "fnode"),
    ),
    "to": (
        *("v", "to", "target", "tonode", "tonodeid", "termnode", "head", "end", "bnode"),
        *("toid", "endnode", "tnode"),
    ),
    "time": _TIMES,
    "length": (
        *LENGTH.headings(("length", "distance", "len", "dist", "roadlength", "linklength")),
        *("km", "kilometers", "kilometres", "miles", "meters", "metres"),
    ),
    "highway": ("highway", "fclass", "roadclass", "class", "roadtype", "linktype", "type"),
    "name": ("name", "streetname", "street", "roadname"),
    "ref": ("ref",),
    "maxspeed": (*SPEED.headings(("maxspeed", "speedlimit", "speed", "freespeed")), "kmh", "mph"),
    "oneway": ("oneway", "isoneway", "twoway", "istwoway", "bidirectional"),
    "junction": ("junction",),
    "lanes": ("lanes", "numlanes"),
    "bridge": ("bridge", "isbridge"),
    "tunnel": ("tunnel", "istunnel"),
    "surface": ("surface", "paved", "ispaved"),
    "access": ("access",),
    "id": (
        *("osmid", "osmidoriginal", "osmwayid", "roadid", "edgeid", "linkid", "segmentid", "id"),
        *("gid", "objectid", "fid", "ogcfid"),
    ),
}
# In a map layer, "time" is as likely to be hours or a date; an edge list has little else.
EDGE_LIST_ROLES: Roles = {
    **ROAD_ROLES,
    "time": (*_TIMES, "time", *TIME.headings(("duration", "weight", "cost"))),
}


def tags_of(table: Table, options: ReadOptions) -> Tags:
    """Return each row's attributes as OpenStreetMap would tag them, but for speeds and lanes."""
    keys = dict.fromkeys((*TAGS, *RULE_TAGS))
    add_columns(table, packed_tags(table, keys), ROAD_ROLES, options)
    # A shapefile cuts its headings to ten letters.
    others = {k: table.heading_like(folded(k), folded(k[:10])) for k in keys if k not in ROAD_ROLES}
    headings = {key: heading for key, heading in others.items() if heading} | table.found
    table.also_read.update(headings.values())
    view = replace(table, found=headings)
    tags = {key: view.texts(key) for key in keys}
    tags["id"] = [
        as_label(cell) or f"{MADE_UP}{row + 1}" for row, cell in enumerate(table.texts("id"))
    ]
    tags["name"] = each(lambda name: "" if vocabularies.is_unsaid(name) else name, tags["name"])
    tags["highway"] = _classes(table, options)
    table.notes += dialect_warnings(table, options)
    for key in ACCESS_KEYS:
        access = vocabularies.access_under(view.found.get(key, ""))
        tags[key] = _meanings(view, key, access, options, "yes", "open to cars")
    for vocabulary in (vocabularies.BRIDGE, vocabularies.TUNNEL):
        role = vocabulary.role
        meanings = _meanings(table, role, vocabulary, options, "yes", f"a {role}")
        # A merged road's list shows whether only some of its ways are raised.
        pairs = zip(tags[role], meanings, strict=True)
        tags[role] = [c if m == "yes" and c.startswith("[") else m for c, m in pairs]
    surfaces = vocabularies.surfaces_under(table.found.get("surface", ""))
    tags["surface"] = _meanings(table, "surface", surfaces, options, "paved")
    tags["junction"] = _meanings(
        table, "junction", vocabularies.JUNCTION, options, "other", "no roundabout"
    )
    directions = _directions(table, tags["oneway"], options)
    tags["oneway"] = [vocabularies.ONEWAY_TAGS.get(direction, "") for direction in directions]
    tags["motorcar"] = [
        "no" if direction == "closed" else cell
        for direction, cell in zip(directions, tags["motorcar"], strict=True)
    ]
    return tags


def _meanings(
    table: Table,
    role: str,
    vocabulary: Vocabulary,
    options: ReadOptions,
    otherwise: str,
    taken_as: str = "",
) -> list[str]:
    """Return what a role's cells mean; all "" if no column fills it."""
    if not table.has(role):
        return [""] * len(table)
    words = dialect_of(table).extended(vocabulary)
    return interpret(
        table, table.found[role], words, options, otherwise=otherwise, taken_as=taken_as
    )


def _amounts(table: Table, role: str, vocabulary: Vocabulary, options: ReadOptions) -> list[str]:
    """Plain numbers need no explaining, so only a column that holds other values is reported."""
    cells = table.texts(role)
    known = each(vocabulary.known, cells)
    if None in known or given_for(options, table.found.get(role, ""), vocabulary.role):
        return _meanings(table, role, vocabulary, options, "", "not given")
    return [meaning or "" for meaning in known]


def _classes(table: Table, options: ReadOptions) -> list[str]:
    """A class that is unknown keeps its name, and so does water, which parts people from roads."""
    taken_as = "no road" if _has_osm_classes(table) else "a minor road"
    meanings = _meanings(table, "highway", vocabularies.CLASS, options, _UNKNOWN, taken_as)
    return [
        cell if meaning == _UNKNOWN or (meaning == NOT_A_ROAD and cell in BANKS) else meaning
        for cell, meaning in zip(table.texts("highway"), meanings, strict=True)
    ]


def _directions(table: Table, cells: list[str], options: ReadOptions) -> list[str]:
    vocabulary = vocabularies.directions_among(cells, table.found.get("oneway", ""))
    directions = _meanings(table, "oneway", vocabulary, options, "both", "two-way")
    if table.has("time", "reverse time"):
        ahead, back = (np.isinf(directed_times(table, role)) for role in ("time", "reverse time"))
        for row in np.flatnonzero(ahead | back).tolist():
            directions[row] = "forward" if not ahead[row] else "closed" if back[row] else "backward"
    return directions


def _has_osm_classes(table: Table) -> bool:
    is_named_so = folded(table.found.get("highway", "")) == "highway"
    return is_named_so and any(table.texts("highway")) and is_from_osm(table)


def guessed_roles(table: Table, tags: Tags, speed_guessed: Bools) -> set[str]:
    """Return the roles that no column told, given which of the kept roads' speeds were guessed."""
    roles = {role for role in ("highway", "oneway", "surface") if not any(tags[role])}
    roles |= {role for role in ("lanes", "bridge", "access") if not table.has(role)}
    roles |= {"maxspeed"} if speed_guessed.mean() > _MANY_GUESSED else set()
    return roles - ({"oneway"} if table.has("reverse time") else set())


def exclusions(table: Table, tags: Tags, options: ReadOptions) -> list[str]:
    """Return why each row is not a road, or ""."""
    from_osm = _has_osm_classes(table)

    @functools.cache
    def reason(*values: str) -> str:
        row = dict(zip(RULE_TAGS, values, strict=True))
        is_other_route = row["route"] in ("rail", "water")
        why = exclusion(row, from_osm=from_osm, tracks=options.tracks)
        return NOT_FOR_CARS if is_other_route else why

    return list(map(reason, *(tags[key] for key in RULE_TAGS)))


def roads_from_table(
    table: Table, tags: Tags, lengths: Measure, times: Measure, options: ReadOptions
) -> pd.DataFrame:
    """Describe each row as a road. A travel time, where given, overrides the speed."""
    unit = speed_unit(table, lengths.unit, options, from_osm=is_from_osm(table))
    speeds = vocabularies.speeds_in(unit)
    kmh, reverse_kmh = (_amounts(table, r, speeds, options) for r in ("maxspeed", "reverse speed"))
    lanes = [_amounts(table, r, vocabularies.LANES, options) for r in ("lanes", "reverse lanes")]
    is_divided = is_from_osm(table) or (
        table.found.get("highway") == "highway" and any(tags["oneway"])
    )
    roads = describe(
        tags | {"maxspeed": kmh, "lanes": lanes[0]}, lengths.converted, divided_motorways=is_divided
    )
    ahead = np.where(np.isfinite(times.values), times.converted, np.nan)
    # Where the times were dropped as a copy of the lengths, so are those of the way back.
    back = directed_times(table, "reverse time") * times.size
    back[np.isinf(back) | (np.isnan(ahead).all() & table.has("time"))] = np.nan
    back_kmh = np.array(each(speed_kmh, reverse_kmh))
    for fallback in (np.where(np.isnan(ahead), 3.6 * lengths.converted / back_kmh, np.nan), ahead):
        back = np.where(np.isnan(back), fallback, back)
    for side, seconds in (("forward_s", ahead), ("backward_s", back)):
        given = ~np.isnan(seconds) & np.isfinite(roads[side])
        roads[side] = np.where(given, seconds, roads[side])
        roads["guessed"] &= ~given
    if dialect_of(table).counts_lanes_each_way:
        ahead, back = (np.array(each(lane_count, cells)) for cells in lanes)
        each_way = np.column_stack([ahead, np.where(np.isnan(back), ahead, back)])
        is_open = np.isfinite(roads[["forward_s", "backward_s"]].to_numpy(np.float64))
        roads["lanes"] = (np.nan_to_num(each_way, nan=1) * is_open).sum(axis=1)
    return roads


def is_from_osm(table: Table) -> bool:
    """Whether the columns show that the roads are OpenStreetMap's."""
    is_osm = any(folded(name).startswith(("osm", "othertags")) for name in table.cells)
    is_osm |= any("OpenStreetMap" in cell for cell in table.cells.get("sources", ()))
    return is_osm or any(cell.startswith("way/") for cell in table.texts("id")[:100])


def kept_columns(table: Table, rows: list[int]) -> dict[str, list[str]]:
    """Return the columns that no role took, since one may hold the damage or another id."""
    taken = {*table.found.values(), *PACKED_COLUMNS, "geometry"}
    kept = {n: [cells[row] for row in rows] for n, cells in table.cells.items() if n not in taken}
    return {name: cells for name, cells in kept.items() if any(cells)}
