"""Road attributes from a table's columns, for line layers, GraphML and edge lists alike."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.congestion.delay import LARGEST_BETA
from spdm_core.errors import InputError
from spdm_core.networks.model import vocabularies
from spdm_core.networks.model.capacities import with_stated
from spdm_core.networks.model.network import FROM_OSM, MADE_UP, TIMES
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
_KEYS = dict.fromkeys((*TAGS, *RULE_TAGS))
_PACKED_COLUMNS = ("other_tags", "all_tags", "tags")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')


class RoadTable:
    """A table whose rows may be roads.

    Attributes:
        tags: each row's attributes as OpenStreetMap would tag them, but for speeds and lanes.
        exclusions: why each row is not a road, or "".
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        add_columns(table, _packed_tags(table), options)
        # A shapefile cuts its headings to ten letters.
        like = {k: table.heading_like(folded(k), folded(k[:10])) for k in _KEYS if k not in ROADS}
        others = {key: heading for key, heading in like.items() if heading}
        table.also_read.update(others.values())
        self.from_osm = _is_from_osm(table)
        # OpenStreetMap's tags have a meaning by default, and its other tags are not needed.
        if not self.from_osm:
            assign_by_values(table, options)
        self._view = replace(table, found=others | table.found)
        is_named_so = folded(table.found.get("highway", "")) == "highway"
        self._has_osm_classes = self.from_osm and is_named_so and any(table.texts("highway"))
        self.tags = self._tags()
        reason = functools.cache(self._exclusion)
        self.exclusions = list(map(reason, *(self.tags[key] for key in RULE_TAGS)))

    def roads(self, lengths: Measure, times: Measure) -> pd.DataFrame:
        """Describe each row as a road. A travel time, where given, overrides the speed."""
        table = self.table
        unit = speed_unit(table, lengths.unit, self.options, from_osm=self.from_osm)
        speeds = vocabularies.speeds_in(unit)
        kmh, reverse_kmh = (self._amounts(role, speeds) for role in ("maxspeed", "reverse speed"))
        lanes = [self._amounts(role, vocabularies.LANES) for role in ("lanes", "reverse lanes")]
        tags = self.tags | {"maxspeed": kmh, "lanes": lanes[0]}
        is_tagged = table.found.get("highway") == "highway" and any(tags["oneway"])
        roads = describe(tags, lengths.converted, divided_motorways=self.from_osm or is_tagged)
        ahead = np.where(np.isfinite(times.values), times.converted, np.nan)
        # Where the times were dropped as a copy of the lengths, so are those of the way back.
        back = directed_times(table, "reverse time") * times.size
        back[np.isinf(back) | (np.isnan(ahead).all() & table.has("time"))] = np.nan
        by_speed = 3.6 * lengths.converted / np.array(each(speed_kmh, reverse_kmh))
        back = np.where(np.isnan(back), np.where(np.isnan(ahead), by_speed, ahead), back)
        for side, seconds in zip(TIMES, (ahead, back), strict=True):
            given = ~np.isnan(seconds) & np.isfinite(roads[side])
            roads[side] = np.where(given, seconds, roads[side])
            roads["guessed"] &= ~given
        if table.schema.name in ("AequilibraE", "GMNS"):
            ahead, back = (np.array(each(lane_count, cells)) for cells in lanes)
            each_way = np.column_stack([ahead, np.where(np.isnan(back), ahead, back)])
            is_open = np.isfinite(roads[TIMES].to_numpy(np.float64))
            roads["lanes"] = (np.nan_to_num(each_way, nan=1) * is_open).sum(axis=1)
        return roads

    def network_fields(
        self, rows: Sequence[int], notes: list[Note], *guessed: str
    ) -> dict[str, Any]:
        """Return the columns, notes and credit of a network whose roads come from these rows.

        In a source that is not known, an unread column may hold one of the `guessed` roles.
        """
        table = self.table
        if not (self.from_osm or table.schema.name):
            ask_about_codes(table, self.options, ["highway", *guessed])
        # A column that no role took may hold the damage, or another id.
        taken = {*table.found.values(), *_PACKED_COLUMNS, "geometry"}
        columns = {name: cells for name, cells in table.cells.items() if name not in taken}
        columns["ref"] = [as_label(cell) for cell in table.texts("ref")]
        kept = {name: [cells[row] for row in rows] for name, cells in columns.items()}
        return (FROM_OSM if self.from_osm else {}) | {
            "columns": {name: cells for name, cells in kept.items() if any(cells)},
            "notes": (*table.account(), *notes, *unread_notes(table)),
        }

    def _tags(self) -> Tags:
        found, tags = self._view.found, {key: self._view.texts(key) for key in _KEYS}
        ids = enumerate(self.table.texts("id"), start=1)
        tags["id"] = [as_label(cell) or f"{MADE_UP}{number}" for number, cell in ids]
        tags["name"] = each(lambda name: "" if vocabularies.is_unsaid(name) else name, tags["name"])
        otherwise = NOT_A_ROAD if self._has_osm_classes else None
        pairs = zip(
            tags["highway"], self._meanings("highway", vocabularies.CLASS, otherwise), strict=True
        )
        # Water keeps its name, since it parts people from roads.
        tags["highway"] = [c if m == NOT_A_ROAD and c in BANKS else m for c, m in pairs]
        for key, vocabulary, usual in (
            *((key, vocabularies.access_under(found.get(key, "")), "yes") for key in ACCESS_KEYS),
            ("bridge", vocabularies.BRIDGE, "yes"),
            ("tunnel", vocabularies.TUNNEL, "yes"),
            ("surface", vocabularies.surfaces_under(found.get("surface", "")), "paved"),
            ("junction", vocabularies.JUNCTION, "other"),
        ):
            tags[key] = self._meanings(key, vocabulary, usual if self.from_osm else None)
        # A merged road's list shows whether only some of its ways are raised.
        for key in ("bridge", "tunnel"):
            pairs = zip(self._view.texts(key), tags[key], strict=True)
            tags[key] = [c if m == "yes" and c.startswith("[") else m for c, m in pairs]
        directions = self._directions(tags["oneway"])
        tags["oneway"] = [vocabularies.ONEWAY_TAGS.get(direction, "") for direction in directions]
        pairs = zip(tags["motorcar"], directions, strict=True)
        tags["motorcar"] = ["no" if direction == "closed" else cell for cell, direction in pairs]
        return tags

    def _meanings(self, role: str, vocabulary: Vocabulary, otherwise: str | None) -> list[str]:
        """Return what a role's cells mean; all "" if no column fills it.

        Ask about unknown values, unless they are very few or can safely be taken as `otherwise`.
        """
        table, options = self._view, self.options
        if not table.has(role):
            return [""] * len(table)
        heading, codes = table.found[role], table.schema.words.get(vocabulary.role, {})
        words = vocabulary.with_codes(class_codes(table, options) if role == "highway" else codes)
        column = coded_column(heading, Counter(table.cells[heading]), words, options)
        is_rare = sum(column.counts[value] for value in column.unknown) < _RARE * len(table)
        is_slip = is_rare and (role not in ("highway", "oneway") or self.from_osm)
        if column.unknown and otherwise is None and not is_slip:
            raise column.question(column_answer("Leave the column out", vocabulary.role, ""))
        if column.unknown:
            table.notes.append(column.note(otherwise or "not given"))
        unknown = otherwise if otherwise and otherwise in vocabulary.meanings else ""
        return [unknown if (m := column.meanings[c]) is None else m for c in table.cells[heading]]

    def _amounts(self, role: str, vocabulary: Vocabulary) -> list[str]:
        """Plain numbers need no explaining, so only a column with other values is reported."""
        known = each(vocabulary.known, self.table.texts(role))
        if None in known or given_for(
            self.options, self.table.found.get(role, ""), vocabulary.role
        ):
            return self._meanings(role, vocabulary, "" if self.from_osm else None)
        return [meaning or "" for meaning in known]

    def _directions(self, cells: list[str]) -> list[str]:
        table, roles = self.table, ("time", "reverse time")
        vocabulary = vocabularies.directions_among(cells, table.found.get("oneway", ""))
        directions = self._meanings("oneway", vocabulary, None)
        if table.has(*roles):
            ahead, back = (np.isinf(directed_times(table, role)) for role in roles)
            for row in np.flatnonzero(ahead | back).tolist():
                directions[row] = (
                    "forward" if not ahead[row] else "closed" if back[row] else "backward"
                )
        return directions

    def _exclusion(self, *values: str) -> str:
        row = dict(zip(RULE_TAGS, values, strict=True))
        if row["route"] in ("rail", "water"):
            return NOT_FOR_CARS
        return exclusion(row, from_osm=self._has_osm_classes, tracks=self.options.tracks)


def _is_from_osm(table: Table) -> bool:
    """Whether the columns show that the roads are OpenStreetMap's."""
    is_osm = any(folded(name).startswith(("osm", "othertags")) for name in table.cells)
    is_osm |= any("OpenStreetMap" in cell for cell in table.cells.get("sources", ()))
    return is_osm or any(cell.startswith("way/") for cell in table.texts("id")[:100])


def _packed_tags(table: Table) -> Tags:
    """Return a column for each tag that some packed cell holds."""
    columns: Tags = defaultdict(lambda: [""] * len(table))
    for heading in _PACKED_COLUMNS:
        table.also_read.add(heading)
        for row, cell in enumerate(table.cells.get(heading, ())):
            for key, value in _PAIR.findall(cell):
                if key in _KEYS:
                    columns[key][row] = re.sub(r"\\(.)", r"\1", value)
    return columns


def add_columns(table: Table, columns: Tags, options: ReadOptions) -> None:
    """Add unpacked tags as columns, in their roles, or fill the gaps of those that are there."""
    for key, cells in columns.items():
        heading = table.found.get(key, key)
        own = table.using(heading).texts(heading) if heading in table.cells else cells
        table.cells[heading] = [first or second for first, second in zip(own, cells, strict=True)]
        if key in ROADS and options.columns.get(key) != "":
            table.found[key] = heading


def with_capacities(roads: pd.DataFrame, table: Table, notes: list[Note]) -> pd.DataFrame:
    """Add the table's capacities to its `roads`, one a row, whose directions must be settled.

    Few users need them, so a column that cannot be read is noted, and does not stop the reading.
    """
    if not (heading := table.heading_like(*CAPACITIES["ahead"])):
        return roads
    is_open = np.isfinite(roads[TIMES].to_numpy(np.float64))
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
    return table.using(heading).numbers(heading, least=0)
