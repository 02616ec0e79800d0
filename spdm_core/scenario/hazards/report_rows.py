"""Which rows of a report count: by their kind, their dates and their direction."""

import re
from collections.abc import Collection
from datetime import date

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.reading.dates import date_orders, parse_date, serial_date
from spdm_core.reading.headings import suggests
from spdm_core.reading.meanings import SKIP, Vocabulary, interpret
from spdm_core.reading.notes import Caution, Note, quoted
from spdm_core.reading.questions import Answer, Question, column_answer
from spdm_core.reading.table import ReadOptions, Table, without_unit
from spdm_core.reading.text import folded
from spdm_core.scenario.hazards.damage_words import plainly

_ORDERS = {"dmy": True, "mdy": False}
# Copernicus's types of object, as in "212-Railways" and "213-Airfield"; roads are 211.
_NOT_A_ROAD = re.compile(r"21[23]\d*-")
# Each direction of travel, as metres east and north.
_COMPASS = {
    **{"both": (0, 0), "north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)},
    **{"northeast": (1, 1), "southeast": (1, -1), "southwest": (-1, -1), "northwest": (-1, 1)},
}


def period_column(table: Table) -> tuple[str, dict[str, float]] | None:
    """Return a column that sorts the rows by return period, and the years of each value."""
    for heading, cells in table.cells.items():
        if suggests(without_unit(heading), "return period"):
            found = {cell: re.fullmatch(r"\D*(\d+(?:\.\d+)?)\D*", cell) for cell in set(cells)}
            if all(found.values()):
                years = {cell: float(match[1]) for cell, match in found.items() if match}
                return heading, dict(sorted(years.items(), key=lambda pair: pair[1]))
    return None


def chosen_rows(table: Table, options: ReadOptions) -> list[int]:
    """Return the rows that `options.where` asks for, less detours, railways and runways."""
    kept = table.where(options)
    is_detour = np.array([plainly(name) == SKIP for name in table.texts("street")], np.bool_)
    if (kept & ~is_detour).any() and is_detour.any():
        kept &= ~is_detour
        table.notes.append(Note(f"Left out detours, in {table.listed(is_detour)}.", code="detours"))
    if (periods := period_column(table)) and periods[0] not in table.also_read:
        heading, values = periods[0], list(periods[1])
        table.also_read.add(heading)
        # Zones may be drawn as rings, and a rare flood covers what a common one does.
        answers = [
            Answer(f"Read {v}", {"where": {heading: values[: n + 1]}}) for n, v in enumerate(values)
        ]
        if values[1:]:
            raise Question(f"{heading!r} gives several return periods.", *answers)
    if table.schema.name == "Copernicus EMS":
        is_other = np.array(
            [bool(_NOT_A_ROAD.match(cell)) for cell in table.cells[table.column("objtype")]]
        )
        if not (kept := kept & ~is_other).any():
            raise InputError("grades only railways or runways. Give the layer that grades roads.")
        if is_other.any():
            text = f"Left out the railways or runways in {table.listed(is_other)}."
            table.notes.append(Note(text, code="graded_non_roads", count=is_other.sum()))
    return np.flatnonzero(kept).tolist()


def _compass_point(cell: str) -> str | None:
    word = re.sub("(bound|wards?|(?<=[nesw])b)(lanes?|only)?$", "", folded(cell))
    if re.fullmatch(r"\d*|unknown|undefined|none|na", word):
        return ""
    if re.fullmatch(
        "(both|all)(ways|directions)?|n(orth)?(b|bound)?s(outh)?|e(ast)?(b|bound)?w(est)?", word
    ):
        return "both"
    return next((p for p in _COMPASS if word in (p, re.sub("orth|outh|ast|est", "", p))), None)


_BOUND = re.compile(r"\b(?:[NESW]B|(?i:(?:north|east|south|west) ?bound))\b")
_DIRECTION = Vocabulary("direction", tuple(_COMPASS), _compass_point)


def courses(table: Table, options: ReadOptions) -> Floats:
    """Return the direction of travel that each row is about, as in `_COMPASS`; NaN if unsaid."""
    for name in table.unread() if "direction" not in (*options.columns, *table.found) else ():
        values = table.values(name)
        if all(map(_compass_point, values)) and any(
            re.search("(?i)bound|^[nesw]b$", v) for v in values
        ):
            table.found["direction"] = name
    worded = [cells for name, cells in table.cells.items() if suggests(name, "status")]
    rows = zip(table.texts("street"), table.texts("extent"), *worded, strict=True)
    bounds = ({_compass_point(word) for word in _BOUND.findall(" ".join(row))} for row in rows)
    said = ["both" if len(own) > 1 else next(iter(own), "") or "" for own in bounds]
    if options.columns.get("direction") == "":
        said = [""] * len(table)
    elif table.has("direction"):
        none = column_answer("It is no direction of travel", "direction", "")
        said = interpret(table, table.found["direction"], _DIRECTION, options, none)
    return np.array([_COMPASS.get(point, (np.nan, np.nan)) for point in said], np.float64)


def latest(table: Table, hits: list[Ints], stamps: Floats, closes: Bools) -> list[Ints]:
    """Of rows about the very same stretch and direction, as in a log, keep only the latest."""
    same: dict[tuple[bytes, str], list[int]] = {}
    for row, (own, direction) in enumerate(zip(hits, table.texts("direction"), strict=True)):
        same.setdefault((own.tobytes(), direction), []).append(row)
    is_stale, is_disputed = np.zeros((2, len(hits)), np.bool_)
    for (key, _), rows in same.items():
        is_stale[rows] = stamps[rows] < stamps[rows].max()
        is_disputed[rows] = key and len(set(closes[rows][~is_stale[rows]])) > 1
    if is_disputed.any():
        text = (
            f"The worse was taken where rows disagree about a road, in {table.listed(is_disputed)}."
        )
        cure = "Give each row its date, or keep only the one that holds now."
        table.notes.append(Caution(text, cure, code="rows_disagree"))
    return [own[: 0 if stale else None] for own, stale in zip(hits, is_stale, strict=True)]


def release_dates(table: Table, node_ids: Collection[str] = ()) -> None:
    """Columns called "start" and "end" may as well be dates as nodes, even as serial numbers."""
    for name, cells in list(table.cells.items()):
        spans = [re.split(r" (?:-|–|to|until) ", cell, maxsplit=1) for cell in cells]
        if any(len(own) == 2 and all(map(parse_date, own)) for own in spans[:50]):
            table.cells |= {
                name: [own[0] for own in spans],
                f"{name} until": ["".join(own[1:]) for own in spans],
            }
            table.found |= {"since": name, "until": f"{name} until"}
        is_dated = any(suggests(name, role) for role in ("since", "until", "stamp", "date"))
        days = {cell: serial_date(cell) for cell in table.values(name)} if is_dated else {}
        are_nodes = name in table.found.values() and not days.keys().isdisjoint(node_ids)
        if 2 * sum(map(bool, days.values())) > len(days) and not are_nodes:
            table.cells[name] = [days.get(cell) or cell for cell in cells]
    for role in ("from", "to"):
        if table.has(role) and are_dates(table, table.found[role]):
            del table.found[role]


def in_force(table: Table, options: ReadOptions) -> tuple[Bools, Floats]:
    """Mark the rows that hold on `options.day`. Also return when each was last so, or 0."""
    day = date.fromisoformat(options.day) if options.day else date.today()
    named = [table.found[role] for role in ("since", "until") if table.has(role)]
    published = (n for n in table.cells if table.schema.name in ("WZDx", "Open511") and "date" in n)
    free = dict.fromkeys([*named, *table.unread(), *published])
    names = [name for name in free if are_dates(table, name)]
    cells = {cell for name in names for cell in table.values(name)}
    orders = [_ORDERS[options.date_order]] if options.date_order else date_orders(cells)
    readings = [{name: _days(table, name, first) for name in names} for first in orders]
    _assign(table, readings[0], options, day)
    kept, *others = (_holding(table, days, day) for days in readings)
    if any((other != kept).any() for other in others):
        raise Question(
            f"has dates such as {quoted(sorted(cells)[:2])}, which can be read in two ways.",
            Answer("The day comes first", {"date_order": "dmy"}),
            Answer("The month comes first", {"date_order": "mdy"}),
        )
    if not kept.any():
        starts = np.unique(np.floor([*readings[0].values()]))
        days = [date.fromordinal(int(n) + step) for n in starts[starts > 0] for step in (0, -1)]
        busiest = max(days[:400], key=lambda each: _holding(table, readings[0], each).sum())
        text = f"has no row that is in force on {day}."
        raise Question(text, Answer(f"Read it for {busiest}", {"day": str(busiest)}))
    if table.has("since") or table.has("until"):
        left = f", when these are not in force: {table.listed(~kept)}" if not kept.all() else ""
        table.notes.append(Note(f"Read the rows for {day}{left}.", code="read_for_day", day=day))
    stamps = [days for name, days in readings[0].items() if name != table.found.get("until")]
    return kept, np.fmax.reduce([np.zeros(len(table)), *stamps])


def are_dates(table: Table, heading: str) -> bool:
    """Such a column may also say "ongoing", or "until further notice"."""
    first = list(table.values(heading))[:50]
    return 2 * sum(parse_date(cell) is not None for cell in first) >= max(len(first), 1)


def _days(table: Table, heading: str, day_first: bool) -> Floats:
    """Return each cell's day as an ordinal, with the time as its fraction; NaN for none."""
    times = {cell: parse_date(cell, day_first=day_first) for cell in set(table.cells[heading])}
    days = {c: t.toordinal() + (60 * t.hour + t.minute) / 1440 for c, t in times.items() if t}
    return np.array([days.get(cell, np.nan) for cell in table.cells[heading]])


def _assign(table: Table, days: dict[str, Floats], options: ReadOptions, day: date) -> None:
    """An end follows a start, or is blank while a closure lasts. Ask if that alone suggests one."""
    free = [n for n in days if n not in table.found.values() and not suggests(n, "stamp")]
    table.also_read.update(days)
    for role in ("until", "since"):
        if role not in options.columns and (own := [n for n in free if suggests(n, role)]):
            table.found[role] = own[0]
            free.remove(own[0])
    for name in free if "until" not in (*options.columns, *table.found) else ():
        follows = any(not (days[name] < days[n]).any() for n in days if n != name)
        if (follows or np.isnan(days[name]).any()) and (days[name] < day.toordinal()).any():
            raise Question(
                f"{name!r} holds dates, and some have passed.",
                column_answer("They are when closures end", "until", name),
                column_answer("No column says when they end", "until", ""),
            )


def _holding(table: Table, days: dict[str, Floats], day: date) -> Bools:
    """A closure holds on its last day, unless that is the day on which the road opened."""
    since, until = (
        np.floor(days.get(table.found.get(role, ""), np.full(len(table), np.nan)))
        for role in ("since", "until")
    )
    last = until - ("open" in folded(table.found.get("until", "")))
    return ~(since > day.toordinal()) & ~(last < day.toordinal())
