"""Which stretches of road a table's rows mean: by id, by shape, or by the names of streets."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core.arrays import Bools, Ints
from spdm_core.reading.gis.layers import Shapes, single_parts
from spdm_core.reading.headings import ROW_IDS, suggests
from spdm_core.reading.meanings import SKIP, Vocabulary, coded_column, given_values
from spdm_core.reading.notes import Caution
from spdm_core.reading.questions import Answer, Question, column_answer
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.text import folded
from spdm_core.scenario.hazards.match_lines import LineMatcher
from spdm_core.scenario.hazards.road_ids import id_keys, ids_like, index_of, pair_index, with_own_id
from spdm_core.scenario.hazards.road_map import NOWHERE, RoadMap
from spdm_core.scenario.hazards.street_names import StreetNames

# How far from its road a point may be, if it was drawn on a map, and if it came from a GPS.
DRAWN_M, MEASURED_M = 10.0, 25.0
# A line this share of the way from one carriageway to the other lies on neither.
_OFF_CARRIAGEWAY = 0.35
# A line this short that crosses a road bars it, even if it also lies beside another.
_BARRIER_M = 15.0
_BOUNDS = "from street", "to street"
_WHOLE = "whole street"
_BETWEEN = re.compile(
    r"(.*?)[\s,:(-]*\b(?:between|from|entre|zwischen) (.+?) (?:and|to|&|y|e|et|und) ([^,;()]+).*",
    re.IGNORECASE,
)
_AT_NAME = re.compile(r"(.+?) (?:at|@|&) (.+)()", re.IGNORECASE)
_AT = re.compile(r"(?i)/|&|@|x|at|near|com|con|esquina( co[mn])?|angle|ecke")
_LIST = re.compile(r"(?i)([,;] )+(and|&|y|e|et|und)")
_ELSEWHERE = re.compile(r"(?i)\b(?:detour|diversion|use|desvio|d[ée]viation|umleitung)")
_ABOUT_TRAFFIC = re.compile(r"(?i)[nesw]b|\w+bound|is|closed|closure|flooded")
# A number or a date.
_FIGURES = re.compile(r"-?\d+([.,]\d+)?|\d+([-/.]\d+){2}([ T][\d:.Z+-]+)?")
_ALL_OF_IT = re.compile(r"(?i)(entire|whole|full|all)\b.*|")


@dataclass(frozen=True)
class Places:
    """Each row's flat shape, or None, and the point at which its stretch ends, or None."""

    shapes: Shapes
    ends: Shapes
    is_drawn: bool


class RowMatcher:
    """Finds the samples of road that each row of a table is about."""

    def __init__(self, roads: RoadMap, names: StreetNames, table: Table, options: ReadOptions):
        self._roads, self._names, self._table, self._options = roads, names, table, options
        self._lines = LineMatcher(roads)
        self._merged_names, self._extent = (
            set(roads.network.roads["name"].unique()),
            cache(self._split),
        )
        self._assign_streets()

    def _split(self, text: str, street: str = "") -> tuple[str, ...]:
        """Find a street and its bounds in a cell such as "Elm Street from Oak Lane to Mill Road".

        With a `street` from another cell, the text need only name the two that bound it.
        """
        names, said = self._names, _ELSEWHERE.split(text)[0]
        mentioned, words = names.mentions(said)
        own = street or next(iter(mentioned), "")
        along = names.samples(own)
        others = [n for n in mentioned if not np.isin(names.samples(n), along).mean() > 0.5]
        rest = " ".join(word for word in words if not _ABOUT_TRAFFIC.fullmatch(word))
        is_extent = {
            0: not street and not rest and len(words) > 0,
            1: not street and _AT.fullmatch(rest) and text not in self._merged_names,
            2: re.search(r"[^,;/| ]", rest) and not _LIST.fullmatch(rest),
        }.get(len(others))
        if (
            len(along)
            and is_extent
            and all(self._roads.meeting(along, names.samples(n)) for n in others)
        ):
            return (own, *others, "", "")[:3]
        # A name that the map lacks must still be found, to be asked about.
        found = None if names.spellings(text) else _BETWEEN.fullmatch(text) or _AT_NAME.match(text)
        return found.groups() if found else (text, "", "")

    def _share_named(self, heading: str) -> float:
        values = list(self._table.values(heading))[:200]
        texts = (self._extent(value)[0] for value in values if not _FIGURES.fullmatch(value))
        return sum(bool(self._names.spellings(text)) for text in texts) / max(len(values), 1)

    def _assign_streets(self) -> None:
        """Columns that hold the names of streets give a row's own, and then those that bound it."""
        table, chosen = self._table, self._options.columns
        for roles in (["road"], ["from", "to"]):
            own = [role for role in roles if table.has(role) and role not in chosen]
            are_ids = "road" in own and any(self._with_ids())
            if not are_ids and any(self._share_named(table.found[role]) for role in own):
                for role in own:
                    heading, new = table.found.pop(role), f"{role} street".removeprefix("road ")
                    table.found |= {} if new in (*chosen, *table.found) else {new: heading}
        free = [name for name in table.unread() if self._share_named(name) >= 0.5]
        is_unnamed = not table.has("street") or not self._share_named(table.found["street"])
        if free and is_unnamed and "street" not in chosen:
            table.found["street"] = free.pop(0)
        if not table.has("street"):
            return
        table.also_read.update(name for name in free if self._repeats_street(name))
        free = [
            name for name in free if name not in table.also_read and not suggests(name, "elsewhere")
        ]
        unfilled = [role for role in _BOUNDS if role not in (*chosen, *table.found)]
        if len(unfilled) == 2 and len(free) == 1 and not table.has("x", "y"):
            raise Question(
                f"{free[0]!r} holds the names of other streets.",
                column_answer("The damage is at that junction", _BOUNDS[0], free[0]),
                column_answer("It is on the whole street", _BOUNDS[0], ""),
            )
        table.found |= zip(unfilled if chosen.get(_BOUNDS[0]) != "" else (), free, strict=False)
        streets = table.texts("street")[:200]
        worded = (
            name
            for name in table.unread()
            if not suggests(name, "elsewhere")
            and any(
                self._names.spellings(self._extent(*own)[1])
                for own in zip(table.cells[name], streets, strict=False)
            )
        )
        table.found |= zip(["extent"], worded, strict=False)

    def _repeats_street(self, heading: str) -> bool:
        """Whether a column names the same streets again, as by their route numbers."""
        pairs = zip(self._table.texts("street")[:50], self._table.cells[heading], strict=False)
        named = [(self._names.samples(one), self._names.samples(other)) for one, other in pairs]
        sizes = [(len(np.intersect1d(a, b)), min(len(a), len(b))) for a, b in named]
        return sum(np.sign(2 * shared - least) for shared, least in sizes) > 0

    def _with_ids(self) -> list[set[int]]:
        heading = self._table.found.get("road")
        by_id = {} if heading is None else index_of(ids_like(self._roads.network, heading), id_keys)
        return [with_own_id(by_id, as_label(cell)) for cell in self._table.texts("road")]

    def matched(self, places: Places, wanted: Bools, both_ways: Bools) -> list[Ints]:
        """Return the samples of each `wanted` row, but for those in areas.

        A layer's shape comes first, then an id or a pair of nodes, a position, and a name.
        `both_ways` marks the rows that may be about either carriageway of a divided road.
        """
        table, is_placed = self._table, ~shapely.is_missing(places.shapes)
        by_id, by_name = self._by_ids(is_placed, is_placed & places.is_drawn)
        extents = self._extents(wanted & by_name)
        found, self._error_m = [NOWHERE] * len(table), self._roads.error_m(places.shapes)
        for row in np.flatnonzero(wanted).tolist():
            street = self._names.samples(extents[row][0])
            if by_id[row]:
                whole = self._roads.whole(by_id[row])
                found[row] = named if len(named := np.intersect1d(whole, street)) else whole
            elif is_placed[row]:
                found[row] = self._placed(row, places, street, both_ways=both_ways[row])
            elif by_name[row] and SKIP not in extents[row]:
                found[row] = self._bounded(street, extents[row][1:])
        return found

    def _by_ids(self, is_placed: Bools, is_drawn: Bools) -> tuple[list[set[int]], Bools]:
        """Return each row's roads by its id or its nodes, and mark those left for their names."""
        table, roads = self._table, self._roads.samples.roads
        ids, with_id = [as_label(cell) for cell in table.texts("road")], self._with_ids()
        is_vague = folded(table.found.get("road", "")) in ROW_IDS
        is_vague &= "road" not in self._options.columns
        is_count = is_vague and ids in (
            [str(n + first) for n in range(len(ids))] for first in (0, 1)
        )
        knows_ids = any(with_id) and not is_count
        pairs = list(zip(*(map(as_label, table.texts(end)) for end in ("from", "to")), strict=True))
        by_pair = pair_index(self._roads.network) if table.has("from", "to") else {}
        found: list[set[int]] = [set() for _ in ids]
        by_name, conflicts, widened = np.zeros((3, len(table)), np.bool_)
        for row, (own, street) in enumerate(zip(with_id, table.texts("street"), strict=True)):
            if is_drawn[row]:
                continue
            named = set(roads[self._names.samples(street)].tolist())
            between = by_pair.get(frozenset(pairs[row]), set())
            if (is_vague and (is_placed[row] or between)) or (is_count and street):
                own = set()
            own = (own & between) or own or between
            conflicts[row] = own and any(other and not own & other for other in (named, between))
            found[row] = (own & named) or own
            by_name[row] = not (own or is_placed[row] or (ids[row] and knows_ids))
            widened[row] = (
                by_name[row] and named and ((ids[row] and not is_vague) or all(pairs[row]))
            )
        if conflicts.any():
            text = f"The id and the name differ, so the id was used, in {table.listed(conflicts)}."
            table.notes.append(Caution(text, "Correct one.", code="id_and_name_differ"))
        if widened.any() and "road" not in self._options.columns and not table.has(*_BOUNDS):
            unused = {role: "" for role in ("road", "from") if table.has(role)}
            raise Question(
                f"The ids match nothing in {table.listed(widened)}. Use the network's own ids.",
                Answer("Take each whole street, by its name", {"columns": unused}),
            )
        return found, by_name

    def _extents(self, by_name: Bools) -> list[list[str]]:
        """Return each row's street and its two bounds. Ask about names that a row relies on."""
        table, roles = self._table, ("street", *_BOUNDS)
        extents: list[list[str]] = []
        for own, text, *bounds in zip(
            *map(table.texts, (roles[0], "extent", *_BOUNDS)), strict=True
        ):
            # A merged cell, or a ditto mark, stands for the street above it.
            is_ditto = (
                extents and any(bounds) and own.lower() in ("", '"', "''", "〃", "ditto", "idem")
            )
            street, *within = self._extent(extents[-1][0] if is_ditto else own)
            within = within if any(within) else list(self._extent(text, street)[1:])
            extents.append([street, *(bounds if any(bounds) else within)])
        self._ask_about_limits(by_name & [not any(own[1:]) for own in extents])
        for at, role in enumerate(roles):
            rows = [own for own, relies in zip(extents, by_name, strict=True) if relies and own[at]]
            rows = [own for own in rows if not at or self._names.spellings(own[0])]
            heading = (
                table.found.get(role) or table.found.get("extent") or table.found.get("street")
            )
            said = self._spelt(heading or "", Counter(own[at] for own in rows), is_bound=at > 0)
            for own in rows:
                own[at] = said.get(own[at], own[at])
        return extents

    def _ask_about_limits(self, is_whole: Bools) -> None:
        """Ask before a whole street closes, if its row gives limits that the map does not have."""
        table = self._table
        for name in (*table.unread(), *filter(None, [table.found.get("extent")])):
            rows = is_whole & [not _ALL_OF_IT.fullmatch(cell) for cell in table.cells[name]]
            if suggests(name, "limits") and rows.any() and _BOUNDS[0] not in self._options.columns:
                raise Question(
                    f"{name!r} limits the damage in {table.listed(rows)}, but not by streets that "
                    "the map has. Give two cross streets, or the coordinates of both ends.",
                    column_answer("Take each whole street", _BOUNDS[0], ""),
                )

    def _spelt(self, heading: str, counts: Counter[str], *, is_bound: bool) -> dict[str, str]:
        """Return what the user says that some names mean, and ask about any that are unclear."""
        names = self._names

        def known(text: str) -> str | None:
            # Names that differ in their accents may be different streets.
            is_clear = len({name.casefold() for name in names.spellings(text)}) == 1
            is_alike = sum(folded(name) == folded(text) for name in names.spellings(text)) > 1
            return text if names.spellings(text) and (is_clear or not is_alike) else None

        meanings = (SKIP, _WHOLE) if is_bound else (SKIP,)
        vocabulary = Vocabulary("street", meanings, known, also="a street's name on the map")
        given = given_values(heading, counts, vocabulary, self._options) if counts else {}
        unknown = (text for text in counts if text not in given and known(text) is None)
        offers = {text: names.spellings(text) or names.near(text) for text in unknown}
        asked = [text for text, near in offers.items() if near or is_bound]
        if given or asked:
            coded_column(
                heading, {t: counts[t] for t in (*asked, *given)}, vocabulary, self._options
            )
        if asked:
            first = asked[0]
            labels = {name: f"It is {name}" for name in offers[first]} | {SKIP: "Leave it out"}
            labels |= {_WHOLE: "Take the whole street"} if is_bound else {}
            answers = [Answer(s, {"values": {heading: {first: m}}}) for m, s in labels.items()]
            if asked[1:]:
                rest = {"values": {heading: {"*": SKIP}}}
                answers.append(Answer(f"Leave out all {len(asked)} that are unclear", rest))
            raise Question(f"No one street is called {first!r}, under {heading!r}.", *answers)
        return given

    def _bounded(self, street: Ints, bounds: list[str]) -> Ints:
        """Return a street's samples between two others, at its junction with one, or all."""
        roads = self._roads
        if not len(street) or not any(bounds) or _WHOLE in bounds:
            return street
        first, *last = (roads.meeting(street, self._names.samples(n)) for n in bounds if n)
        if not last:
            return np.unique(roads.samples_at(first))
        hits = roads.covered(roads.route(first, last[0], set(roads.samples.roads[street].tolist())))
        return np.append(hits, roads.other_carriageway(hits))

    def _placed(self, row: int, places: Places, street: Ints, *, both_ways: bool) -> Ints:
        roads, named = self._roads, set(self._roads.samples.roads[street].tolist())
        reach_m, found = DRAWN_M if places.is_drawn else MEASURED_M, [NOWHERE]
        for part in single_parts(places.shapes[row : row + 1])[0]:
            if (dimensions := shapely.get_dimensions(part)) == 1 and shapely.length(part):
                found.append(self._along(part, named))
            elif dimensions < 2:
                ends = shapely.get_coordinates([shapely.centroid(part), places.ends[row]])
                first, *last = (roads.spots(end, reach_m, named) for end in np.unique(ends, axis=0))
                if last and first and last[0]:
                    found.append(roads.between(first, last[0], named))
                else:
                    said = " ".join(
                        [*self._table.cells, *(c[row] for c in self._table.cells.values())]
                    )
                    spots = first or next(iter(last), [])
                    found.append(
                        roads.at(spots, is_bridge="bridge" in said.lower(), error_m=self._error_m)
                    )
        hits = np.unique(np.concatenate(found))
        return np.append(hits, roads.other_carriageway(hits)) if both_ways else hits

    def _along(self, line: object, street: set[int]) -> Ints:
        """A line down the middle of a divided road is about both of its carriageways."""
        roads = self._roads
        # A survey's own roads and railways block nothing that they cross.
        barred = NOWHERE if self._table.schema.name else self._lines.barred(line)
        is_barrier = len(barred) and not street and shapely.length(line) < _BARRIER_M
        if is_barrier or not len(hits := self._lines.followed(line, street)):
            return barred
        if not len(twins := roads.other_carriageway(hits)):
            return hits
        points = roads.samples.points
        own = points[hits][KDTree(points[hits]).query(points[twins])[1]]
        drawn = shapely.get_coordinates(shapely.shortest_line(line, shapely.points(own)))[::2]
        across = points[twins] - own
        is_between = ((drawn - own) * across).sum() > _OFF_CARRIAGEWAY * (across**2).sum()
        return np.append(hits, twins) if is_between else hits
