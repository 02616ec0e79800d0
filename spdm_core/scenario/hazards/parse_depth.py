"""How tables state a depth: a number or a range, perhaps with its unit."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.tags import listed
from spdm_core.reading.meanings import (
    Vocabulary,
    coded_column,
    columns_given,
    given_values,
    how_to_explain,
    interpret,
    quoted,
)
from spdm_core.reading.notes import Caution
from spdm_core.reading.numbers import MISSING, NO_DATA_MARKS, Number, parse_number
from spdm_core.reading.table import ReadOptions, Table, without_unit
from spdm_core.reading.text import folded
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.hazards.damage_words import DAMAGE, UNSAID, level_of
from spdm_core.scenario.hazards.depth_units import (
    DEEPEST_PLAUSIBLE_M,
    IF_DEPTHS,
    DepthUnit,
    look_like_classes,
    other_quantity_notes,
    unit_from_name,
)

DEPTH_HEADINGS = DEPTH.headings(("depth", "flooddepth", "waterdepth", "maxdepth", "depthmax"))
_AMOUNT = r"(\d[\d.,]*(?:e[-+]?\d+)?)\s*((?!e\b)[^\W\d_]*)"
DEPTH_RANGE = re.compile(
    rf"(?:(?P<under><=?|≤|under|below|up to|{_AMOUNT}\s*(?:-|–|—|to)\s*<?)|>=?|≥|over|above)?"
    rf"\s*{_AMOUNT}\+?"
)
_UNITS = Vocabulary("depth unit", tuple(DEPTH.sizes), DEPTH.named)
_LIKE_A_UNIT = "(units?|uom)$|^(unidad|unite|einheit|eenheid|enhet|unita|jednost|единиц|单位|単位)"


def cell_parts(cell: str) -> list[str]:
    """A road's cell may hold both directions' values, or those of several merged ways."""
    if "|" in cell or (cell.startswith("[") and not cell.endswith(")")):
        return listed(cell)
    return [cell] if cell else []


def parts_by_row(table: Table, heading: str) -> tuple[Ints, list[str]]:
    """Return every value of a column, and the row of each. An empty cell has one, ""."""
    parts = [cell_parts(cell) or [""] for cell in table.cells[heading]]
    rows = np.repeat(np.arange(len(table)), [len(some) for some in parts])
    return rows, [part for some in parts for part in some]


def read_depths(
    table: Table, heading: str, options: ReadOptions, given_unit: str | None, file_name: str
) -> tuple[Ints, Ints, Floats, str]:
    """Read a column of depths, in which the user may have given any value another meaning.

    A range counts as its deep end, and a cell's own unit beats the column's.

    Returns:
        Each value's row, its severity or -1, and its depth in metres or NaN; then the usual unit.
    """
    rows, parts = parts_by_row(table, heading)
    unit, row_units = _units(table, heading, options, given_unit, file_name)
    ends = {part: _deep_end(part) for part in dict.fromkeys(parts)}
    texts = [ends[part][0] for part in parts]
    places = [table.places[row] for row in rows]
    numbers = replace(table, cells=table.cells | {heading: texts}, places=places).using(heading)
    values = numbers.numbers(heading)
    sizes = [
        DEPTH.sizes[ends[part][1] or row_units[row]] * ends[part][2]
        for row, part in zip(rows.tolist(), parts, strict=True)
    ]
    depths = values * sizes
    depths[_is_no_data(values, depths)] = np.nan

    # Words, blanks and marks for no data have a meaning to choose, and so do numbers like classes.
    is_plain = not unit.is_stated and all(ends[part][0] in (part, "") for part in ends)
    is_classed = is_plain and look_like_classes(depths) and not _is_plainly_depth(heading)
    measured = {p: d for p, d in zip(parts, depths.tolist(), strict=True) if not np.isnan(d)}
    meanings = _meanings(table, heading, parts, measured, unit, options, is_classed=is_classed)
    severities = np.full(len(parts), -1)
    for at, part in enumerate(parts):
        if part in meanings:
            severities[at], depths[at] = level_of(meanings[part])
    if is_classed and (left := sorted(p for p in measured if measured[p] and p not in meanings)):
        table.notes.append(
            Caution(
                f"{heading!r} holds only a few whole numbers, as classes do; took {quoted(left)} "
                "as depths in m.",
                f"{how_to_explain(heading, left[0], DAMAGE)} {IF_DEPTHS}",
                code="classes_as_depths",
                column=heading,
            )
        )
    if not given_unit:
        table.notes += other_quantity_notes(heading)
    return rows, severities, depths, unit.name


def _meanings(
    table: Table,
    heading: str,
    parts: list[str],
    measured: dict[str, float],
    unit: DepthUnit,
    options: ReadOptions,
    *,
    is_classed: bool,
) -> dict[str, str]:
    """Return the meaning of each value that is not simply the depth that it measures."""

    def known(text: str) -> str | None:
        if (number := parse_number(text, ".")) is not None and not np.isnan(number):
            is_depth = text in measured or text not in counts
            return f"{max(number, 0):g} {unit.name}" if is_depth else UNSAID
        if text in measured:
            return f"{max(measured[text], 0):g} m"
        return UNSAID if text in counts and _deep_end(text)[0] else DAMAGE.known(text)

    counts = Counter(parts)
    vocabulary = replace(DAMAGE, role="depth", known=known)
    given = set(given_values(heading, counts, vocabulary, options))
    listed = {p: n for p, n in counts.items() if is_classed or p in given or p not in measured}
    if not listed:
        return {}
    column = coded_column(heading, listed, vocabulary, options)
    if unknown := column.unknown:
        row = next(r for r, cell in enumerate(table.cells[heading]) if unknown[0] in cell)
        raise InputError(
            f"{table.place(row)} has {quoted(unknown[:1])} under {heading!r}, which needs a depth"
            f"{f', as do {quoted(unknown[1:])}' if unknown[1:] else ''}. "
            f"{how_to_explain(heading, unknown[0], vocabulary)}"
        )
    return {p: m or UNSAID for p, m in column.meanings.items() if p in given or p not in measured}


def _is_plainly_depth(heading: str) -> bool:
    return without_unit(heading) in DEPTH_HEADINGS


def _is_no_data(values: Floats, depths_m: Floats) -> Bools:
    """A lone negative whole number, such as -1, is a mark too. Other negative depths are dry."""
    below = np.unique(values[values < 0])
    is_lone = len(below) == 1 and below[0] == round(below[0])
    is_high = np.isin(values, NO_DATA_MARKS) & (depths_m > DEEPEST_PLAUSIBLE_M)
    return np.asarray(is_high | (values <= -99) | ((values < 0) & is_lone))


def _deep_end(cell: str) -> tuple[str, str | None, float]:
    """Return a depth's number as text, or "" if it has none; its own unit; and a factor."""
    number = next((n for mark in ".," if (n := parse_number(cell, mark)) is not None), None)
    if number is not None:
        # The largest floats are marks for no data.
        is_mark = abs(number) > 1e15
        return "" if cell.lower() in MISSING else Number("-9999") if is_mark else cell, None, 1
    # Binning writes a range as (0.5, 1.0].
    found = DEPTH_RANGE.fullmatch(re.sub(r"^[(\[](\S+), (\S+)[\])]$", r"\1-\2", cell.lower()))
    if not found or (found[5] and not DEPTH.named(found[5])):
        return "", None, 1
    # "0.15 - 0.30" stops short of the depth that closes a road.
    return found[4], DEPTH.named(found[5]), 1 - 1e-9 if found["under"] else 1


def _units(
    table: Table, heading: str, options: ReadOptions, given: str | None, file_name: str
) -> tuple[DepthUnit, list[str]]:
    """Return the column's unit and each row's: the user's, else the heading's, a neighbouring
    column's, or that in the file's name.
    """
    if stated := given or DEPTH.unit_in(heading):
        return DepthUnit(stated, is_stated=True), [stated] * len(table)
    if beside := next((name for name in table.cells if _holds_units(table, name, options)), None):
        units = interpret(table, beside, _UNITS, options, otherwise="m")
        usual = Counter(filter(None, units)).most_common(1)[0][0]
        return DepthUnit(usual, is_stated=True), [unit or usual for unit in units]
    bracketed = re.search(r"[(\[]([^)\]\d]+)[)\]]", heading)
    if bracketed and folded(bracketed[1]) not in ("max", "mean", "min"):
        fault = f"The unit of {heading!r} is not one that spdm knows; took m."
        cure = "Set the unit (--depth-unit)."
        table.notes.append(Caution(fault, cure, code="unit_unknown", column=heading))
    unit = unit_from_name(file_name, table.notes)
    return unit, [unit.name] * len(table)


def _holds_units(table: Table, heading: str, options: ReadOptions) -> bool:
    """Go by the cells, unless they could be initials such as M, and then by the heading too."""
    values = {cell for cell in set(table.cells[heading]) if cell.lower() not in MISSING}
    units = {DEPTH.named(value) for value in values}
    if not values or heading in table.found.values():
        return False
    if re.search(_LIKE_A_UNIT, folded(heading)):
        is_other = re.search("vel|speed|area|time", folded(heading))
        return not is_other and any(value[0].isalpha() for value in values)
    is_spelt_out = any(len(value) > 2 or value in ("ft", "cm", "mm") for value in values)
    return (None not in units and is_spelt_out) or heading in columns_given(table, _UNITS, options)
