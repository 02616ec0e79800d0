"""Road attributes from a table's columns, for line layers, GraphML and edge lists alike."""

import functools
import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.congestion.delay import LARGEST_BETA
from spdm_core.errors import InputError
from spdm_core.networks.model import vocabularies
from spdm_core.networks.model.capacities import with_stated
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
from spdm_core.networks.tabular.column_choice import (
    ask_about_codes,
    assign_by_values,
    class_codes,
    speed_unit,
)
from spdm_core.networks.tabular.unit_checks import Measure, directed_times
from spdm_core.reading.headings import CAPACITIES, ROADS
from spdm_core.reading.meanings import Vocabulary, coded_column, given_for, unread_notes
from spdm_core.reading.notes import Note
from spdm_core.reading.questions import column_answer
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.text import folded

Tags = dict[str, list[str]]

# A large file always has a few misspelt values, which are not worth a question.
_RARE = 0.01
PACKED_COLUMNS = ("other_tags", "all_tags", "tags")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')


def tags_of(table: Table, options: ReadOptions) -> Tags:
    """Return each row's attributes as OpenStreetMap would tag them, but for speeds and lanes."""
    keys = dict.fromkeys((*TAGS, *RULE_TAGS))
    add_columns(table, packed_tags(table, keys), ROADS, options)
    # A shapefile cuts its headings to ten letters.
    others = {k: table.heading_like(folded(k), folded(k[:10])) for k in keys if k not in ROADS}
    table.also_read.update(filter(None, others.values()))
    # OpenStreetMap's tags have a meaning by default, and its other tags are not needed.
    if not (from_osm := is_from_osm(table)):
        assign_by_values(table, options)
    headings = {key: heading for key, heading in others.items() if heading} | table.found
    view = replace(table, found=headings)
    tags = {key: view.texts(key) for key in keys}
    tags["id"] = [
        as_label(cell) or f"{MADE_UP}{row + 1}" for row, cell in enumerate(table.texts("id"))
    ]
    tags["name"] = each(lambda name: "" if vocabularies.is_unsaid(name) else name, tags["name"])
    tags["highway"] = _classes(table, options)
    for key in ACCESS_KEYS:
        access = vocabularies.access_under(view.found.get(key, ""))
        tags[key] = _meanings(view, key, access, options, "yes" if from_osm else None)
    for vocabulary in (vocabularies.BRIDGE, vocabularies.TUNNEL):
        role = vocabulary.role
        meanings = _meanings(table, role, vocabulary, options, "yes" if from_osm else None)
        # A merged road's list shows whether only some of its ways are raised.
        pairs = zip(tags[role], meanings, strict=True)
        tags[role] = [c if m == "yes" and c.startswith("[") else m for c, m in pairs]
    surfaces = vocabularies.surfaces_under(table.found.get("surface", ""))
    tags["surface"] = _meanings(table, "surface", surfaces, options, "paved" if from_osm else None)
    tags["junction"] = _meanings(
        table, "junction", vocabularies.JUNCTION, options, "other" if from_osm else None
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
    otherwise: str | None = None,
) -> list[str]:
    """Return what a role's cells mean; all "" if no column fills it.

    Ask about unknown values, unless they are very few or it is safe to take them as `otherwise`.
    """
    if not table.has(role):
        return [""] * len(table)
    heading, codes = table.found[role], table.schema.words.get(vocabulary.role, {})
    words = vocabulary.with_codes(class_codes(table, options) if role == "highway" else codes)
    column = coded_column(heading, Counter(table.cells[heading]), words, options)
    is_rare = sum(column.counts[value] for value in column.unknown) < _RARE * len(table)
    is_slip = is_rare and (role not in ("highway", "oneway") or is_from_osm(table))
    if column.unknown and otherwise is None and not is_slip:
        raise column.question(column_answer("Leave the column out", vocabulary.role, ""))
    if column.unknown:
        table.notes.append(column.note(otherwise or "not given"))
    unknown = otherwise if otherwise in vocabulary.meanings else ""
    return [
        unknown or "" if (m := column.meanings[cell]) is None else m
        for cell in table.cells[heading]
    ]


def _amounts(table: Table, role: str, vocabulary: Vocabulary, options: ReadOptions) -> list[str]:
    """Plain numbers need no explaining, so only a column that holds other values is reported."""
    known = each(vocabulary.known, table.texts(role))
    if None in known or given_for(options, table.found.get(role, ""), vocabulary.role):
        return _meanings(table, role, vocabulary, options, "" if is_from_osm(table) else None)
    return [meaning or "" for meaning in known]


def _classes(table: Table, options: ReadOptions) -> list[str]:
    """Water keeps its name, since it parts people from roads."""
    otherwise = NOT_A_ROAD if _has_osm_classes(table) else None
    meanings = _meanings(table, "highway", vocabularies.CLASS, options, otherwise)
    pairs = zip(table.texts("highway"), meanings, strict=True)
    return [cell if meaning == NOT_A_ROAD and cell in BANKS else meaning for cell, meaning in pairs]


def _directions(table: Table, cells: list[str], options: ReadOptions) -> list[str]:
    vocabulary = vocabularies.directions_among(cells, table.found.get("oneway", ""))
    directions = _meanings(table, "oneway", vocabulary, options)
    if table.has("time", "reverse time"):
        ahead, back = (np.isinf(directed_times(table, role)) for role in ("time", "reverse time"))
        for row in np.flatnonzero(ahead | back).tolist():
            directions[row] = "forward" if not ahead[row] else "closed" if back[row] else "backward"
    return directions


def _has_osm_classes(table: Table) -> bool:
    is_named_so = folded(table.found.get("highway", "")) == "highway"
    return is_named_so and any(table.texts("highway")) and is_from_osm(table)


def unread_column_notes(table: Table, options: ReadOptions, *guessed: str) -> list[Note]:
    """List the unread columns. In a source that is not known, one may hold what was `guessed`."""
    if not (is_from_osm(table) or table.schema.name):
        ask_about_codes(table, options, ["highway", *guessed])
    return unread_notes(table)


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
    if table.schema.name in ("AequilibraE", "GMNS"):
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
    columns = {name: cells for name, cells in table.cells.items() if name not in taken}
    columns["ref"] = [as_label(cell) for cell in table.texts("ref")]
    kept = {name: [cells[row] for row in rows] for name, cells in columns.items()}
    return {name: cells for name, cells in kept.items() if any(cells)}


def packed_tags(table: Table, keys: Collection[str]) -> dict[str, list[str]]:
    """Return a column for each of `keys` that some packed cell holds."""
    columns: dict[str, list[str]] = {}
    for heading in PACKED_COLUMNS:
        table.also_read.add(heading)
        for row, cell in enumerate(table.cells.get(heading, ())):
            for key, value in _PAIR.findall(cell):
                if key in keys:
                    if key not in columns:
                        columns[key] = [""] * len(table)
                    columns[key][row] = re.sub(r"\\(.)", r"\1", value)
    return columns


def add_columns(
    table: Table, columns: Mapping[str, list[str]], roles: Collection[str], options: ReadOptions
) -> None:
    """Add unpacked tags as columns, in their roles, or fill the gaps of those that are there."""
    for key, cells in columns.items():
        heading = table.found.get(key, key)
        own = table.using(heading).texts(heading) if heading in table.cells else cells
        table.cells[heading] = [first or second for first, second in zip(own, cells, strict=True)]
        if key in roles and options.columns.get(key) != "":
            table.found[key] = heading


def with_capacities(roads: pd.DataFrame, table: Table, notes: list[Note]) -> pd.DataFrame:
    """Add the table's capacities to its `roads`, one a row, whose directions must be settled.

    Few users need them, so a column that cannot be read is noted, and does not stop the reading.
    """
    if not (heading := table.heading_like(*CAPACITIES["ahead"])):
        return roads
    is_open = np.isfinite(roads[["forward_s", "backward_s"]].to_numpy(np.float64))
    try:
        ahead, back, alphas, betas = (_numbers(table, n) for n in CAPACITIES.values())
        # Where alpha is 0, files put anything for beta.
        betas[alphas == 0] = np.nan
        if ((betas < 1) | (betas > LARGEST_BETA)).any():
            raise InputError(f"Each beta, or power, must be from 1 to {LARGEST_BETA:g}.")
    except InputError as error:
        notes.append(Note(f"Did not read the capacities: {error}", code="capacities_unread"))
        return roads
    # Files put 0 where they have no figure.
    capacities = np.column_stack([ahead, np.where(np.isnan(back), ahead, back)])
    capacities[capacities == 0] = np.nan
    by_lane = table.schema.name == "GMNS" and heading.lower() == "capacity"
    if by_lane:
        lanes = np.array(each(lane_count, table.texts("lanes")), np.float64)
        capacities *= np.nan_to_num(lanes, nan=1).clip(1)[:, None]
    text = f"Took {heading!r} as vehicles an hour in each {'lane' if by_lane else 'direction'}."
    if table.schema.name == "TNTP":
        text = "Took the capacities as TNTP gives them, for the same period as its trips."
    notes.append(Note(text, code="capacities_read", column=heading, by_lane=by_lane))
    values = np.stack([capacities, np.tile(alphas, (2, 1)).T, np.tile(betas, (2, 1)).T], axis=1)
    return with_stated(roads, np.where(is_open[:, None], values, np.nan))


def _numbers(table: Table, names: Sequence[str]) -> Floats:
    if not (heading := table.heading_like(*names)):
        return np.full(len(table), np.nan)
    table.also_read.add(heading)
    return replace(table, found={"capacity": heading}).numbers("capacity", least=0)
