"""Dates as people, spreadsheets and servers write them."""

import re
from datetime import UTC, datetime, timedelta

from dateutil import parser  # type: ignore[import-untyped]

_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?"
_YEAR_LAST = r"\d\d?([-/])\d\d?\1(\d{4}|\d\d)|\d\d?\.\d\d?\.(\d{4}|\d\d)"
_WORDED = r"(\w+,? )?(\d\d?(\w\w)?[ -][a-z]{3,9}\.?|[a-z]{3,9}\.? \d\d?(\w\w)?),?[ -](\d{4}|\d\d)"
_DATE = re.compile(rf"(?:{_YEAR_FIRST}|{_YEAR_LAST}|{_WORDED})(?:[T ,].*)?", re.IGNORECASE)
# ArcGIS's servers give milliseconds since 1970, and others give 20240927.
_MILLISECONDS, _COMPACT = re.compile(r"[1-4]\d{12}"), re.compile(r"20\d\d[01]\d[0-3]\d")


def parse_date(cell: str, *, day_first: bool = False) -> datetime | None:
    """Return the local time that a cell gives, or None. `day_first` settles a date like 1/2/24."""
    if _MILLISECONDS.fullmatch(cell):
        return datetime.fromtimestamp(int(cell) / 1000, UTC).replace(tzinfo=None)
    if not (_DATE.fullmatch(cell) or _COMPACT.fullmatch(cell)):
        return None
    try:
        # Those who write dots put the day first.
        day_first = (day_first or "." in cell[:3]) and not cell[:4].isdigit()
        time: datetime = parser.parse(cell, dayfirst=day_first, ignoretz=True)
    except (ValueError, OverflowError):
        return None
    return time


def serial_date(cell: str) -> str | None:
    """Return the time of a spreadsheet's count of days, from 2009 to 2050, or of Unix's seconds."""
    if re.fullmatch(r"1[3-9]\d{8}", cell):
        return datetime.fromtimestamp(int(cell), UTC).isoformat()
    if not re.fullmatch(r"(4\d|5[0-4])\d{3}([.,]\d+)?", cell):
        return None
    time = datetime(1899, 12, 30) + timedelta(float(cell.replace(",", ".")))
    return time.isoformat(timespec="minutes")


def date_orders(cells: set[str]) -> list[bool]:
    """Return the values of `day_first` that some cells allow. 13/2/24 allows only True."""
    found = (re.match(r"(\d\d?)[-/](\d\d?)[-/]", cell) for cell in cells)
    pairs = [(int(match[1]), int(match[2])) for match in found if match]
    fitting = [first for first in (True, False) if all(pair[first] <= 12 for pair in pairs)]
    return fitting if pairs and fitting else [False]
