"""The one reader of tables: delimited text and workbooks, as people really save them."""

import csv
import functools
import io
import math
import re
from collections import Counter
from collections.abc import Callable
from itertools import islice

import python_calamine

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.headings import Roles
from spdm_core.reading.json_files import without_collection
from spdm_core.reading.meanings import record_layers
from spdm_core.reading.notes import Note
from spdm_core.reading.numbers import MISSING, numbers_in, parse_number
from spdm_core.reading.schemas import names_in
from spdm_core.reading.source import Source, zip_members
from spdm_core.reading.table import ReadOptions, Table, as_cell, as_label, without_unit
from spdm_core.reading.text import decode, folded

TOTAL = re.compile("(grand|sub)?totals?|sum")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 40
_SHRINK = "Clear the cells that you do not need, or save the sheet as CSV."
_REMARK = re.compile(r"#(\s|$)|sep=|```")
_INVISIBLE = str.maketrans("\xa0", " ", "\u200b\u200e\u200f\ufeff")

# The line number, and the cells.
_Row = tuple[int, list[str]]


@without_collection()
def read_table(
    source: Source,
    roles: Roles,
    options: ReadOptions,
    is_data: Callable[[str], bool] = lambda _: False,
) -> Table:
    """Find the header, and which column fills each role.

    A last row that holds only some words is a remark, unless `is_data` says otherwise of them.
    """
    known = names_in(roles) | {folded(name) for name in options.columns.values() if name}
    if source.data.startswith(_WORKBOOK_STARTS):
        rows, notes = _sheet_rows(source.data, options.layer, known)
        table = _tabulate(rows, known, "row", is_data)
        table.usual_decimal = None
    else:
        text, notes = decode(source.data, options.encoding)
        limits.check(text.count("\n"), limits.TABLE_ROWS, "rows", "Split the table.")
        delimiter = _delimiter(text, known)
        table = _tabulate(_text_rows(text, delimiter), known, "line", is_data)
        # Where the comma is a decimal mark, spreadsheets separate by something else.
        table.usual_decimal = "." if delimiter in ", " else None
    table.decimal = options.decimal
    table.notes += notes
    table.assign(roles, options.columns)
    return table


def _text_rows(text: str, delimiter: str, most: int | None = None) -> list[_Row]:
    stream = io.StringIO(f"{text.translate(_INVISIBLE)}\n\n", newline="")
    size = len(stream.getvalue())
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in islice(reader, most):
            # Only an open quotation swallows the blank lines added at the end.
            if cells and cells[-1].endswith("\n\n") and stream.tell() == size and most is None:
                raise csv.Error("a quotation mark is never closed")
            cells = [_unwrapped(cell) if '="' in cell else cell.strip() for cell in cells]
            if "".join(cells).strip("-") and not _REMARK.match(cells[0]):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        if most is None:
            raise InputError(f"line {line} cannot be read ({error}). Correct it.") from error
    return rows


def _unwrapped(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _delimiter(text: str, known: set[str]) -> str:
    if declared := re.match(r'"?sep=([^\r\n"])', text):
        return declared[1]

    # One heading above positions, or above words with no other separator, is a single column.
    if re.match(r"\w+\r?\n(-?\d+\.\d+ -?\d|[^,;\t|]*$)", text[:2000]) and not text[0].isdigit():
        return "\t"

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _text_rows(text[:100_000], delimiter, 200)
        widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
        regular = max(widths.values(), default=0) if delimiter != " " else -1
        named = max((_names_known(cells, known) for _, cells in rows[:_HEADER_WITHIN]), default=0)
        # Spaces separate only if every line agrees, since names hold spaces too.
        if delimiter == " " and (len(widths) != 1 or re.search(r"[;\t|]|\D,|,\D", text[:2000])):
            named = 0
        return named, regular

    return max(_DELIMITERS, key=merit)


def _sheet_rows(data: bytes, wanted: str | None, known: set[str]) -> tuple[list[_Row], list[Note]]:
    sheets: dict[str, list[_Row]] = {}
    _check_sheet_sizes(data)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        record_layers(book.sheet_names)
        if wanted and wanted not in book.sheet_names:
            raise InputError(f"has no sheet {wanted!r}. It has: {', '.join(book.sheet_names)}.")
        for name in [wanted] if wanted else book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            limits.check(sheet.height * sheet.width, limits.SHEET_CELLS, "cells", _SHRINK)
            rows = enumerate(sheet.to_python(skip_empty_area=False), start=1)
            as_text = ((number, [as_cell(value) for value in row]) for number, row in rows)
            sheets[name] = [row for row in as_text if any(row[1])]
    except python_calamine.CalamineError as error:
        raise InputError(f"is not a readable workbook ({error}). Save it as CSV.") from error

    def merit(name: str) -> int:
        top = sheets[name][:_HEADER_WITHIN]
        return max((_names_known(cells, known) for _, cells in top), default=-1)

    best = max(sheets, key=merit, default="")
    return sheets.get(best, []), [
        Note(f"Read the sheet {best!r}.", code="sheet_read", sheet=best)
    ] if len(sheets) > 1 else []


def _check_sheet_sizes(data: bytes) -> None:
    """A sheet is read as a full rectangle, so one far cell in a small file could fill memory."""
    for content in zip_members(data).values() if data.startswith(b"PK") else ():
        corner = [0, 0]
        for letters, digits in re.findall(rb'<(?:\w+:)?c [^>]*?r="([A-Z]{1,3})(\d{1,9})"', content):
            column = functools.reduce(lambda total, letter: 26 * total + letter - 64, letters, 0)
            corner = [max(corner[0], column), max(corner[1], int(digits))]
        limits.check(corner[0] * corner[1], limits.SHEET_CELLS, "cells", _SHRINK)


def _names_known(cells: list[str], known: set[str]) -> int:
    cells = cells[: limits.TABLE_COLUMNS]
    return len({name for cell in cells for name in (folded(cell), without_unit(cell))} & known)


def _tabulate(
    rows: list[_Row], known: set[str], place_word: str, is_data: Callable[[str], bool]
) -> Table:
    if not rows:
        raise InputError("has no rows. Check the file.")

    if "origin" in known and "destination" in known and (matrix := _melted(rows, place_word)):
        return matrix

    def merit(index: int) -> tuple[int, int]:
        cells = rows[index][1]
        return _names_known(cells, known), sum(map(bool, cells))

    top = range(min(_HEADER_WITHIN, len(rows)))
    tagged = next((index for index in top if _is_hxl(rows[index][1], index)), None)
    at = max(top, key=merit) if tagged is None else max(tagged - 1, 0)
    header = rows[at][1]
    limits.check(len(header), limits.TABLE_COLUMNS, "columns", "Remove those that you don't need.")
    if all(parse_number(cell, ".") is not None for cell in header):
        raise InputError("has no header. Add a first row that names the columns.")
    body = [row for row in rows[1 + (tagged or at) :] if row[1] != header]
    notes: list[Note] = []
    while body and _is_footer([cells for _, cells in body], header, is_data):
        row = body.pop()[0]
        notes.append(
            Note(
                f"Left out the closing {place_word} {row}, which is not data.",
                code="footer_left_out",
                row=row,
            )
        )
    if not body:
        raise InputError("has a header but no rows. Add some.")
    for number, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"{place_word} {number} has {len(cells)} cells, but the header has {len(header)}. "
                "Put quotes around cells that hold the separator, such as decimal commas."
            )
        cells += [""] * (len(header) - len(cells))
    columns: dict[str, list[str]] = {}
    for index, name in enumerate(header):
        cells = [row[index] for _, row in body]
        if name in columns and columns[name] != cells and folded(name) in known:
            raise InputError(f"has two different columns named {name!r}. Rename one.")
        if name or any(cells):
            columns.setdefault(name or f"column {index + 1}", cells)
    tags = zip(header, () if tagged is None else rows[tagged][1], strict=False)
    aliases = {
        word: name
        for name, tag in reversed(list(tags))
        for word in re.findall(r"\w+", tag.lower())
        if name in columns and word != "name"
    }
    return Table(columns, [n for n, _ in body], place_word, notes=notes, aliases=aliases)


def _melted(rows: list[_Row], place_word: str) -> Table | None:
    """Return a square matrix, with origins down and destinations across, as one row a pair."""

    def is_zone(cell: str) -> bool:
        return bool(cell) and not TOTAL.fullmatch(folded(cell))

    for at, (_, header) in enumerate(rows[:_HEADER_WITHIN]):
        # R leaves out the corner cell.
        header = [""] * (len(rows[-1][1]) == len(header) + 1) + header
        zones = {n: as_label(cell) for n, cell in enumerate(header) if n and is_zone(cell)}
        if not 1 < len(zones) <= len(rows) - at - 1 < len(zones) + _HEADER_WITHIN:
            continue
        body = [row for row in rows[at + 1 :] if as_label(row[1][0]) in zones.values()]
        if sorted(as_label(cells[0]) for _, cells in body) == sorted(zones.values()):
            limits.check(len(zones) ** 2, limits.TABLE_ROWS, "pairs", "Use fewer zones.")
            pairs = [
                (number, cells[0], zone, cells[n])
                for number, cells in body
                for n, zone in zones.items()
                if cells[n:] and cells[n].lower() not in MISSING
            ]
            places, *columns = map(list, zip(*pairs, strict=True)) if pairs else [[]] * 4
            return Table(
                dict(zip(("origin", "destination", "trips"), columns, strict=True)),
                places,
                place_word,
            )
    return None


def _is_hxl(cells: list[str], index: int) -> bool:
    """Humanitarian data puts a row of hashtags, such as #geo+lat, under the header."""
    tags = [cell for cell in cells if cell]
    is_comment = len(tags) == 1 and "+" not in tags[0] and (index == 0 or len(cells) == 1)
    return not is_comment and all(
        re.fullmatch(r"#[a-z]\w*(\s*\+\w+)*", tag, re.IGNORECASE) for tag in tags
    )


def _is_footer(rows: list[list[str]], header: list[str], is_data: Callable[[str], bool]) -> bool:
    """A row called "Total" is data if it has what the others have, or numbers that are no sums."""
    filled = {at: cell for at, cell in enumerate(rows[-1]) if cell}
    first, above = filled[min(filled)], rows[:-1]
    if not TOTAL.fullmatch(folded(first)):
        is_remark = len(filled) == 1 and sum(map(bool, header)) > 2 and " " in first
        return is_remark and not is_data(first)
    columns = [[row[at] for row in above if row[at:] and row[at]] for at in range(len(header))]
    are_sums = [
        len(above) > 1 and math.isclose(own[0], sum(others), rel_tol=0.01)
        for at, cell in filled.items()
        if (own := numbers_in([cell])) and columns[at:] and (others := numbers_in(columns[at]))
    ]
    has_gaps = any(
        len(cells) == len(above) > 0 and at not in filled for at, cells in enumerate(columns)
    )
    return are_sums.count(False) < 2 and (has_gaps or any(are_sums)) and not is_data(first)
