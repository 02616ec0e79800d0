"""A table of text cells, whatever it came from, and the guessing of its columns."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np

from spdm_core.arrays import Bools, Floats
from spdm_core.errors import InputError
from spdm_core.reading.headings import Roles
from spdm_core.reading.notes import Note, listing
from spdm_core.reading.numbers import (
    MISSING,
    Number,
    decimal_marks,
    parse_degrees,
    parse_number,
    reads_either_way,
)
from spdm_core.reading.questions import Answer, Question, Settings, column_answer
from spdm_core.reading.schemas import Schema, schema_of
from spdm_core.reading.text import folded
from spdm_core.reading.units import QUANTITIES, Quantity
from spdm_core.wording import counted

# In `ReadOptions.where`: every value.
ALL = "*"
_WITH_UNIT = re.compile(r"(.*\d)\s*(\D+)")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """A file's mapping: corrections to what a reader would find, and answers to its questions.

    Attributes:
        columns: {role: column name}, or "" to leave a role unfilled.
        encoding: for text that is not Unicode, such as "cp1250".
        decimal: "." or ",", where numbers such as 1.234 could be read both ways.
        crs: the coordinates' system, such as "EPSG:32736", where the file names none or is wrong.
        layer: a file's layer, a workbook's sheet, or the number of a raster's band.
        units: {"length", "time", "speed", "depth" or "people": unit}, such as {"length": "mi"}.
            People are a "count", or a density for each "km2", "ha" or "mi2".
        tracks: whether a network keeps tracks and service roads.
        islands: whether a network keeps every large connected part, and not only the largest.
        where: {column: values}; of people, facilities or a hazard, keep only the rows that have
            one of them. The value "*" keeps all.
        values: {column: {value: meaning}}; what a file's own words or codes mean, such as
            {"DN": {"0": "open", "1": "closed"}}. The value "*" stands for all unknown ones.
        day: the day that reports with dates are read for, such as "2024-09-28". By default, today.
        date_order: "dmy" or "mdy", where dates such as 1/2/24 could be read both ways.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    crs: str | None = None
    layer: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    tracks: bool = False
    islands: bool = False
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    values: Mapping[str, Mapping[Any, Any]] = field(default_factory=dict)
    day: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f"The order of dates is {self.date_order!r}, but must be dmy or mdy.")
        try:
            object.__setattr__(self, "day", self.day and str(date.fromisoformat(str(self.day))))
        except ValueError as error:
            raise InputError(f"The day is {self.day!r}, but must be like 2024-09-28.") from error
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark is {self.decimal!r}, but must be '.' or ','.")
        if unknown := set(self.units) - set(QUANTITIES):
            raise InputError(f"{unknown.pop()!r} has no unit to set. Use {', '.join(QUANTITIES)}.")
        units = {name: QUANTITIES[name].checked(unit) for name, unit in self.units.items()}
        object.__setattr__(self, "units", units)
        if not all(isinstance(meanings, Mapping) for meanings in self.values.values()):
            raise InputError("values must be {column: {value: meaning}}, as {'DN': {0: 'open'}}.")
        values = {
            column: {as_cell(value): as_cell(meaning) for value, meaning in meanings.items()}
            for column, meanings in self.values.items()
        }
        object.__setattr__(self, "values", values)
        listed = {
            c: own if isinstance(own, list | tuple) else [own] for c, own in self.where.items()
        }
        object.__setattr__(self, "where", {c: list(map(as_cell, own)) for c, own in listed.items()})

    def answered(self, settings: Settings) -> "ReadOptions":
        """Apply an answer to a `Question`.

        Args:
            settings: the answer's `settings`.

        Returns:
            These options with those settings added.
        """
        return replace(self, **_merged(vars(self), settings))


def _merged(own: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    nested = {k: _merged(own.get(k, {}), v) for k, v in more.items() if isinstance(v, Mapping)}
    return {**own, **more, **nested}


@dataclass(eq=False)
class Table:
    """Cells by column name. `places` numbers each row as the user would, for messages."""

    cells: dict[str, list[str]]
    places: Sequence[int]
    place_word: str = "line"
    decimal: str | None = None
    # What a number like 1.234 or 1,234 means when nothing else tells; None to refuse it.
    usual_decimal: str | None = "."
    notes: list[Note] = field(default_factory=list)
    found: dict[str, str] = field(default_factory=dict)
    # Other names for columns, folded, as HXL's hashtags give them.
    aliases: dict[str, str] = field(default_factory=dict)
    # Columns that a reader used, though they fill no role in `found`.
    also_read: set[str] = field(default_factory=set)
    # The published schema that its headings follow, if any.
    schema: Schema = field(default_factory=Schema)

    def __len__(self) -> int:
        return len(self.places)

    def place(self, row: int) -> str:
        return f"{self.place_word} {self.places[row]}"

    def assign(self, roles: Roles, chosen: Mapping[str, str]) -> None:
        """Fill `found` with a column for each role: the chosen one, a schema's, or a usual one."""
        self.schema = schema_of(self.cells)
        own = {role: names for role, names in self.schema.columns.items() if role not in chosen}
        by_name = {folded(name): name for name in reversed(self.cells)}
        for role, name in chosen.items():
            if role in roles and name:
                self.found[role] = self.column(name)
        for role, listed in own.items():
            # Some schemas give the way back too, for which there is no usual heading.
            is_wanted = role in roles or (role.startswith("reverse") and "time" in roles)
            headings = list(filter(None, map(self.heading_like, listed.split())))
            if is_wanted and headings and not (role == "reverse time" and "time" in chosen):
                self.found[role] = max(headings, key=lambda name: any(self.cells[name]))
        by_name = self.aliases | {without_unit(n): n for n in reversed(self.cells)} | by_name
        by_name |= self._by_spelling()
        for role, names in roles.items():
            free = (by_name.get(name) for name in names)
            guess = next((n for n in free if n is not None and n not in self.found.values()), None)
            if role not in chosen and guess is not None and own.get(role) != "":
                self.found.setdefault(role, guess)

    def unread(self) -> list[str]:
        """Return the filled columns that no reader has used and no schema rules out."""
        read = {*self.found.values(), *self.also_read}
        free = (name for name, cells in self.cells.items() if name not in read and any(cells))
        return [name for name in free if not re.search(self.schema.ignored, folded(name))]

    def values(self, heading: str) -> Counter[str]:
        """Count a column's cells that say something."""
        counts = Counter(self.cells[heading])
        return Counter({cell: n for cell, n in counts.items() if cell.lower() not in MISSING})

    def kinds(self, heading: str) -> Counter[str]:
        """Count a column's values. A cell may list several, as in "clinic; shelter"."""
        return Counter(kind for cell in self.cells[heading] for kind in _kinds_in(cell))

    def where(self, options: ReadOptions) -> Bools:
        """Mark the rows that `options.where` asks for."""
        kept = np.ones(len(self), np.bool_)
        for name, values in options.where.items():
            self.also_read.add(heading := self.column(name))
            own = [{k.casefold() for k in (c, *_kinds_in(c))} for c in self.cells[heading]]
            wanted = {as_label(value).casefold() for value in values}
            if missing := wanted - {ALL}.union(*own):
                choices = listing(list(self.kinds(heading)))
                raise InputError(
                    f"has no {min(missing)!r} under {heading!r}. Choose from: {choices}."
                )
            kept &= [ALL in wanted or bool(wanted & kinds) for kinds in own]
        if not kept.any():
            raise InputError("has no row with all of those values. Choose others.")
        return kept

    def listed(self, rows: Bools) -> str:
        """Return "2 rows: line 4, line 9"."""
        places = [self.place(row) for row in np.flatnonzero(rows).tolist()]
        return f"{counted(len(places), 'row')}: {listing(places)}"

    def column(self, name: str) -> str:
        """Return the heading that the user means by `name`."""
        if heading := name if name in self.cells else self.heading_like(folded(name)):
            return heading
        raise InputError(f"has no column {name!r}. {self._listing()}")

    def heading_like(self, *names: str) -> str | None:
        """Return the heading that folds to the first of `names` that any does."""
        by_name = {folded(heading): heading for heading in reversed(self.cells)}
        by_name |= self._by_spelling()
        return next((by_name[name] for name in names if name and name in by_name), None)

    def _by_spelling(self) -> dict[str, str]:
        """Of headings that fold alike, such as "_count" and "count", the exact one wins."""
        return {n.lower(): n for n in reversed(self.cells)} | {n: n for n in self.cells}

    def using(self, heading: str) -> "Table":
        """Return a view in which a column fills the role of its own name."""
        return replace(self, found={heading: heading})

    def only(self, rows: Sequence[int]) -> "Table":
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, cells=cells, places=[self.places[row] for row in rows])

    def has(self, *roles: str) -> bool:
        return all(role in self.found for role in roles)

    def require(self, *roles: str) -> None:
        for role in roles:
            if role not in self.found:
                raise Question(
                    f"has no column that looks like {role!r}. {self._listing()}",
                    column_answer("Say which it is", role),
                )

    def account(self) -> list[Note]:
        """Return the notes on reading, and which column was taken for what."""
        used = ", ".join(f"{role} = {name}" for role, name in self.found.items())
        note = Note(f"Columns used: {used}.", code="columns_used").with_params(**self.found)
        return [*self.notes, note] if used else list(self.notes)

    def texts(self, role: str) -> list[str]:
        """Return a role's cells; all empty if no column fills it."""
        if role not in self.found:
            return [""] * len(self)
        return ["" if cell.lower() in MISSING else cell for cell in self.cells[self.found[role]]]

    def labels(self, role: str) -> list[str]:
        """Return a role's cells as ids, which a spreadsheet may have turned from 7 into 7.0."""
        self.require(role)
        labels = [as_label(cell) for cell in self.cells[self.found[role]]]
        if "" in labels:
            raise InputError(f"{self.place(labels.index(''))} has no {role}. Fill it in.")
        return labels

    def numbers(self, role: str, *, least: float = -np.inf, required: bool = False) -> Floats:
        """Return a role's cells as numbers, with NaN for empty ones unless they are `required`."""
        if role not in self.found:
            return np.full(len(self), np.nan)
        name = self.found[role]
        cells = self.cells[name]
        distinct = dict.fromkeys(cells)
        decimal = self._decimal_of(name, list(distinct))
        values = {cell: parse_number(cell, decimal) for cell in distinct}
        for cell, value in values.items():
            if value is None or value < least or abs(value) > 1e15 or (required and value != value):
                need = "a number" if least == -np.inf else f"a number from {least:g}"
                raise InputError(
                    f"{self.place(cells.index(cell))} has {cell!r:.40} under {name!r}, "
                    f"which needs {need}. Correct it or remove the row."
                )
        return np.array([values[cell] for cell in cells], dtype=np.float64)

    def take_units(self, role: str, quantity: Quantity) -> str | None:
        """Turn a role's cells such as "1.25 km" into numbers in their commonest unit; return it."""
        found = list(map(_WITH_UNIT.fullmatch, self.texts(role)))
        units = [quantity.named(match[2]) if match else None for match in found]
        if not any(units):
            return None
        name, usual = self.found[role], Counter(filter(None, units)).most_common(1)[0][0]
        parts = zip(found, units, self.cells[name], strict=True)
        self.cells[name] = [match[1] if match and unit else cell for match, unit, cell in parts]
        sizes = [quantity.sizes[unit or usual] / quantity.sizes[usual] for unit in units]
        self.cells[name] = list(map(as_cell, self.numbers(role) * sizes))
        return usual

    def coordinates(self, role: str) -> Floats:
        """Return a role's cells as numbers, which may be written with minutes and seconds."""
        name = self.found[role]
        angles = {cell: parse_degrees(cell) for cell in set(self.cells[name])}
        plain = [c if angles[c] is None else "" for c in self.cells[name]]
        # A decimal comma may have been set for the sake of another column, or another file.
        are_degrees = all(re.fullmatch(r"(-?1?\d?\d\.\d+)?", cell) for cell in plain)
        mark = "." if are_degrees else self.decimal
        numbers = replace(self, cells=self.cells | {name: plain}, decimal=mark).numbers(role)
        worded = np.array([angles[cell] for cell in self.cells[name]], dtype=np.float64)
        return np.where(np.isnan(worded), numbers, worded)

    def _decimal_of(self, name: str, distinct: list[str]) -> str:
        marks = {self.decimal} if self.decimal else decimal_marks(distinct)
        doubtful = next(filter(reads_either_way, distinct), None)
        if not marks and doubtful:
            marks = decimal_marks(cell for cells in self.cells.values() for cell in cells[:2000])
            marks = marks if len(marks) == 1 or not self.usual_decimal else {self.usual_decimal}
        if len(marks) == 1 or (not marks and not doubtful):
            return marks.pop() if marks else "."
        example = doubtful or next(cell for cell in distinct if decimal_marks([cell]) == {","})
        raise Question(
            f"{self.place(self.cells[name].index(example))} has {example!r} under {name!r}, and "
            "it is unclear whether the file writes decimals with a point or a comma.",
            Answer("The decimal mark is a point", {"decimal": "."}),
            Answer("It is a comma", {"decimal": ","}),
        )

    def _listing(self) -> str:
        return f"Its columns are: {', '.join(list(self.cells)[:30]) or 'none'}."


def _kinds_in(cell: str) -> list[str]:
    return [as_label(kind.strip()) for kind in re.split("[;|]", cell)]


def without_unit(name: str) -> str:
    """Fold a column's name, less any unit in brackets."""
    return folded(re.sub(r"[(\[].*", "", name))


def as_label(cell: str) -> str:
    label = cell.removeprefix("'")
    is_whole = label.endswith((".0", ",0")) and label[:-2].removeprefix("-").isdecimal()
    return label[:-2] if is_whole else label


def as_cell(value: Any) -> str:
    """Write a typed value as text that cannot be misread."""
    if isinstance(value, float | np.floating | Decimal):
        number = float(value)
        if math.isnan(number) or number.is_integer():
            return "" if math.isnan(number) else str(int(number))
        if math.isinf(number):
            return str(number)
        # A saved network keeps only the text, so that has no exponent and never looks grouped.
        text = repr(number)
        text = np.format_float_positional(number) if "e" in text else text
        return Number(text + "0" if reads_either_way(text) else text)
    if isinstance(value, dict | list | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=_as_json)
    return "" if value is None else str(value).strip()


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
