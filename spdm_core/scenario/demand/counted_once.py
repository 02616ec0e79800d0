"""Counting everyone once, in files that also hold totals, other years or nested areas."""

import re
from collections.abc import Hashable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.reading.gis.layers import Shapes
from spdm_core.reading.headings import is_aside
from spdm_core.reading.notes import Note, quoted
from spdm_core.reading.questions import Answer, Question
from spdm_core.reading.table import ALL, ReadOptions, Table
from spdm_core.reading.table_files import TOTAL
from spdm_core.reading.text import folded, words_of
from spdm_core.wording import counted

_EVERYONE = re.compile(f"{TOTAL.pattern}|t|all(ages|modes|persons)?|both(sexes)?|everyone")
_SEXES = re.compile("m|f|w|(fe)?males?|(wo)?men")
_AGES = re.compile(r"\D*(\d{1,3})\s*(?:\+|(?:-|–|to)\s*(\d{1,3}))\D*")
# Published figures are rounded, each by itself.
_ROUNDING = 0.01
_MOST_KINDS, _MOST_OFFERED = 40, 6


def rows_to_count(table: Table, places: Sequence[Hashable | None], options: ReadOptions) -> Bools:
    """Mark the rows that `options.where` asks for, less those that repeat others.

    `places` is the same for rows about one place, or one pair of places, and None for no place.
    """
    kept = table.where(options)
    if not table.has("people"):
        return kept
    counts = np.nan_to_num(table.numbers("people", least=0))
    sites = pd.factorize(np.fromiter(places, object))[0]
    sorting = [
        name
        for name in table.cells
        if (name in table.unread() or name == table.found.get("group"))
        and 1 < len(set(table.cells[name])) <= _MOST_KINDS
    ]
    asked = kept.copy()
    for name in sorting:
        kept &= ~_repeats(table, name, counts * kept, np.where(kept, sites, -1))
    for name in sorting:
        _ask_if_repeated(table, name, kept & (sites >= 0), sites)
    kept &= ~_totals(table, counts * kept, sites)
    if (asked & ~kept).any():
        text = f"Left out what other rows count too, in {table.listed(asked & ~kept)}."
        table.notes.append(Note(text, code="totals_left_out", count=(asked & ~kept).sum()))
    return kept


def _is_sum(whole: Floats, parts: Floats) -> Bools:
    return np.asarray(abs(whole - parts) <= _ROUNDING * whole + 1)


def _repeats(table: Table, heading: str, counts: Floats, sites: Ints) -> Bools:
    """Mark a place's parts, where one of a column's values gives its total."""
    cells, size = np.array(table.cells[heading]), sites.max() + 2
    values = np.unique(cells[sites >= 0]).tolist()
    for value in values:
        is_total = cells == value
        wholes, parts = (group_sums(sites + 1, counts * own, size) for own in (is_total, ~is_total))
        has_both = (wholes > 0) & (parts > 0) & (np.arange(size) > 0)
        is_evident = (
            len(values) > 2 and has_both.sum() > 1 and _is_sum(wholes, parts)[has_both].all()
        )
        if _EVERYONE.fullmatch(folded(value)) or is_evident:
            return np.asarray(has_both[sites + 1] & ~is_total)
    return np.zeros(len(table), np.bool_)


def _ask_if_repeated(table: Table, heading: str, rows: Bools, sites: Ints) -> None:
    """Sexes and ages add up. Other values that repeat each place may be years, or modes."""
    frame = pd.DataFrame({"site": sites, "value": table.cells[heading]})[rows]
    values, kinds = sorted(set(frame["value"])), frame.groupby("site")["value"].nunique()
    is_year = all(re.fullmatch(r"(19|20)\d\d", value) for value in values)
    is_repeated = (kinds > 1).mean() > 0.5 and (len(values) < len(frame) or is_year)
    is_label = (is_aside(heading) and not is_year) or heading == table.found.get("group")
    if is_repeated and not is_label and not _are_parts(values):
        some = (
            Answer(f"Count only {v}", {"where": {heading: [v]}})
            for v in values[::-1][:_MOST_OFFERED]
        )
        raise Question(
            f"lists the same places for {quoted(values)} under {heading!r}.",
            *some,
            Answer("Add them all up", {"where": {heading: [ALL]}}),
        )


def _are_parts(values: list[str]) -> bool:
    found = [_AGES.fullmatch(value) for value in values]
    ages = sorted((int(age[1]), int(age[2] or 200)) for age in found if age)
    are_apart = all(last[1] <= following[0] for last, following in pairwise(ages))
    return (all(found) and are_apart) or all(_SEXES.fullmatch(folded(value)) for value in values)


def _totals(table: Table, counts: Floats, sites: Ints) -> Bools:
    """Mark rows called a total that have no place, or add up all the rest or a district's."""
    is_called = np.zeros(len(table), np.bool_)
    for cells in table.cells.values():
        called = {
            c
            for c in set(cells)
            if re.search("(?i)total|sum", c) and any(map(TOTAL.fullmatch, words_of(c)))
        }
        is_called |= [cell in called for cell in cells]
    others, is_total = counts * ~is_called, sites < 0
    for cells in ([""] * len(table), *table.cells.values()) if is_called.any() else ():
        groups = pd.factorize(np.array(cells))[0]
        is_total |= _is_sum(counts, group_sums(groups, others, len(table))[groups]) & (counts > 1)
    return is_called & is_total


def unnested(areas: Shapes, counts: Floats, notes: list[Note]) -> tuple[Shapes, Floats]:
    """Leave an area only the land and the people that the areas within it do not have."""
    outer, inner = shapely.STRtree(shapely.point_on_surface(areas)).query(areas, "contains")
    sizes = shapely.area(areas)
    outer, inner = (each[sizes[inner] < 0.99 * sizes[outer]] for each in (outer, inner))
    is_within = shapely.area(shapely.intersection(areas[outer], areas[inner])) > 0.9 * sizes[inner]
    outer, inner, rest, own = outer[is_within], inner[is_within], areas.copy(), counts.copy()
    for row in sorted(set(outer.tolist()), key=sizes.__getitem__):
        within = inner[outer == row]
        left = counts[row] - own[within].sum()
        own[row] = left if left > _ROUNDING * counts[row] else 0
        land = shapely.difference(areas[row], shapely.union_all(areas[within]))
        rest[row] = land if shapely.area(land) > _ROUNDING * sizes[row] else areas[row]
    if len(outer):
        text = f"Counted once the people of {counted(len(set(inner)), 'area')} within others."
        notes.append(Note(text, code="areas_nested", people=counts.sum() - own.sum()))
    return rest, own
