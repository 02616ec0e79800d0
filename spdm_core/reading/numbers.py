"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "-", "\\n"})
# Values that files often use for no data, without declaring so.
NO_DATA_MARKS = (99, 127, 255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1)

_PLAIN = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_IS_BARE = re.compile("[-0-9.,]*")
_SPACERS = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_CURRENCY = re.compile(r"^(?:US\$|[$€£¥])\s*|\s*[$€£¥]$")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?{_PART}(?:[°º˚d:\s]+{_PART}(?:['′’m:\s]+{_PART}s?)?)?"
    r"""[°º˚'′’"″”\s]*([NSEW])?"""
)
_WRITTEN_WITH = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})(?:\{decimal}\d*)?"
        rf"|\{decimal}\d+)(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


class Number(str):
    """A cell that its file held as a number, so no decimal mark or range can be read into it."""

    __slots__ = ()


def _bare(text: str) -> str:
    if _IS_BARE.fullmatch(text):
        return text
    plain = text.translate(_PLAIN).lstrip("'")
    return _SPACERS.sub("", _CURRENCY.sub("", plain))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell can only be using."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Number):
            fits = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(_bare(cell))]
            if len(fits) == 1:
                marks.add(fits[0])
    return marks


def reads_either_way(cell: str) -> bool:
    """Whether a cell is like 1.234 or 1,234: a fraction to some, and thousands to others."""
    return bool(_EITHER_WAY.fullmatch(_bare(cell)))


def parse_number(cell: str, decimal: str) -> float | None:
    """Return the number, NaN for an empty cell, or None if it is something else."""
    if isinstance(cell, Number):
        return float(cell)
    if cell.lower() in MISSING:
        return math.nan
    bare = _bare(cell)
    if not _WRITTEN_WITH[decimal].fullmatch(bare):
        return None
    number = float(bare.replace("," if decimal == "." else ".", "").replace(",", "."))
    return number if math.isfinite(number) else None


def numbers_in(values: Iterable[str]) -> list[float]:
    """Return the values as numbers, or none of them if any is not one."""
    parsed = [parse_number(value, "," if "," in value else ".") for value in values]
    return [] if None in parsed else [number for number in parsed if number is not None]


def parse_degrees(cell: str) -> float | None:
    """Read 30°01'12"E, S 2 30.5 or 12.5 W; None if it is something else."""
    if not (found := _ANGLE.fullmatch(cell.translate(_PLAIN).strip())):
        return None
    before, sign, *parts, after = found.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    is_marked = before or after or re.search("[°º˚:]", cell)
    if not is_marked or (before and after) or degrees > 360 or max(minutes, seconds) > 60:
        return None
    is_negative = sign == "-" or (before or after) in ("S", "W")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)
