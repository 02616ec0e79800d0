"""What a table's rows say of their roads: in grades, words, flags or depths."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.reading import headings
from spdm_core.reading.dates import parse_date
from spdm_core.reading.gis.layers import FOLDER
from spdm_core.reading.meanings import SKIP, coded_column, columns_given, given_for
from spdm_core.reading.notes import Caution, Note, listing, quoted
from spdm_core.reading.numbers import numbers_in
from spdm_core.reading.questions import Answer, Question, as_flags, column_answer
from spdm_core.reading.table import ReadOptions, Table, without_unit
from spdm_core.reading.text import folded
from spdm_core.scenario.hazards.damage_words import (
    BLANK,
    DAMAGE,
    SKIPPED,
    UNSAID,
    level_of,
    plainly,
    vocabulary_for,
)
from spdm_core.scenario.hazards.parse_depth import (
    DEEPEST_PLAUSIBLE_M,
    DEPTH_RANGE,
    parts_by_row,
    read_depths,
)
from spdm_core.scenario.model.damage import CLOSED
from spdm_core.scenario.model.flood_damage import CLOSING_DEPTH_M
from spdm_core.wording import counted

# Beyond this many different values, or letters in one, a column holds labels and not codes.
_MOST_CODES, _LONGEST_CODE = 12, 40
_WET = re.compile("flood|inundat|^(is)?wet$")


@dataclass(frozen=True)
class Levels:
    """Each row's severity, and its depth in metres or NaN. `unit` is None without any depths."""

    severities: Ints
    depths_m: Floats
    # Marks the rows that say anything of their roads, even that they are open.
    is_said: Bools
    unit: str | None

    @property
    def closes(self) -> Bools:
        return np.asarray((self.severities == CLOSED) | (self.depths_m >= CLOSING_DEPTH_M))


def assign_levels(table: Table, options: ReadOptions) -> dict[str, list[str]]:
    """Return the columns of severities and of depths, and put the first of each in `found`."""
    columns = {r: [table.found.pop(r)] if r in table.found else [] for r in headings.LEVELS}
    free = [name for name in table.unread() if name not in columns["severity"] + columns["depth"]]
    if "depth" not in options.columns:
        named = [name for name in free if _is_named(name, "depth")]
        likely = [name for name in free if _tells_depth(table, name)]
        columns["depth"] = [*columns["depth"], *named] or likely
    if "severity" not in options.columns:
        flags = DAMAGE.with_answers(yes="closed", no="intact")
        explained = columns_given(table, flags, options)
        telling = [name for name in free if _tells_severity(table, name)]
        main = [name for name in telling if not headings.is_aside(name)]
        chosen = [*columns["severity"], *explained, *main] or telling[: not columns["depth"]]
        columns["severity"] = [n for n in dict.fromkeys(chosen) if n not in columns["depth"]]
    for role, names in columns.items():
        table.also_read.update(names)
        table.found |= zip([role], names, strict=False)
    return columns


def _is_named(heading: str, role: str) -> bool:
    return bool({folded(heading), without_unit(heading)} & set(headings.LEVELS[role]))


def _values(table: Table, heading: str) -> set[str]:
    return {part for part in parts_by_row(list(table.values(heading)))[1] if part}


def _are_depths(table: Table, heading: str) -> bool:
    return all(DEPTH_RANGE.fullmatch(v.lower().lstrip("-")) for v in _values(table, heading))


def _tells_depth(table: Table, heading: str) -> bool:
    """Copernicus gives ranges of depth under the heading "value"."""
    are_ranges = folded(heading) == "value" and not numbers_in(table.values(heading))
    return (are_ranges or headings.suggests(heading, "depth")) and _are_depths(table, heading)


def is_severity_column(table: Table, heading: str) -> bool:
    """Whether a column that holds damage gives it as severities, not depths."""
    if _is_named(heading, "depth") or headings.suggests(heading, "depth"):
        return False
    is_stated = without_unit(heading) in headings.VAGUE_STATES or _tells_severity(table, heading)
    return is_stated or not _are_depths(table, heading)


def _tells_severity(table: Table, heading: str) -> bool:
    values, known = _values(table, heading), vocabulary_for(table, heading, is_chosen=False).known
    if without_unit(heading) in headings.VAGUE_STATES:
        return any(map(known, values))
    is_telling = headings.yes_means_open(heading) is not None or any(map(plainly, values))
    is_known = bool(values) and None not in map(known, values)
    return _is_named(heading, "severity") or (is_telling and is_known)


def read_levels(
    table: Table,
    options: ReadOptions,
    file_name: str = "",
    *,
    is_of_roads: bool = False,
    has_areas: bool = False,
) -> Levels:
    """Read every column that states damage. The worst counts, and with none, all is closed.

    If the table `is_of_roads`, an empty cell is the usual way to say that all is well, and the
    other columns are about the roads.
    """
    columns = assign_levels(table, options)
    names = [*columns["severity"], *columns["depth"]]
    read = [_worst(table, *_severities(table, name, options)) for name in columns["severity"]]
    units = []
    for name in columns["depth"]:
        rows, graded, measured, unit = read_depths(table, name, options, file_name)
        read.append(_worst(table, rows, graded, measured))
        units.append(unit)
    if not read:
        table.notes.append(Note("The file gives no severity, so all is closed.", code="all_closed"))
        read = [(np.full(len(table), CLOSED), np.full(len(table), np.nan))]
    grades, depths = (np.array(each) for each in zip(*read, strict=True))
    deepest = np.fmax.reduce(depths)
    is_open = _settle(table, columns["severity"], grades, deepest)
    is_kept, severities = (grades != SKIPPED).all(axis=0), grades.max(axis=0)
    is_blank = is_kept & (severities == BLANK) & np.isnan(deepest)
    unit_read = next(iter(units), None if np.isnan(deepest).all() else "m")
    levels = Levels(severities.clip(0), deepest, is_kept & ~is_blank, unit_read)
    if not is_of_roads:
        _ask_about_unread(table, options, levels, names, is_open)
    if is_blank.any() and not is_of_roads:
        is_empty = is_blank & np.equal(table.cells[names[0]], "")
        if is_empty.any() and columns["severity"]:
            raise _what_blanks_mean(table, is_empty, names[0])
        text = f"{names[0]!r} tells of no damage in {table.listed(is_blank)}."
        # An overlay leaves its dry roads without a depth, but few people draw an area that is dry.
        if has_areas and is_empty.any():
            cure = "It counts as dry, for want of a depth. Fill one in, or say what it means."
            flag = as_flags(DAMAGE.answer(names[0], [""]).settings)
            table.notes.append(Caution(text, cure, code="damage_blank", flag=flag))
        else:
            table.notes.append(Note(text, code="damage_blank", count=is_blank.sum()))
    return levels


def _settle(table: Table, names: list[str], grades: Ints, deepest: Floats) -> Bools:
    """Weigh columns against each other, in `grades`. Return the rows that are said to be open."""
    opening = {}
    for name, own in zip(names, grades, strict=False):
        # Where the depth is given, it tells more than that a road is wet.
        is_wet = [bool(_WET.search(folded(name) + folded(cell))) for cell in table.cells[name]]
        own[np.array(is_wet) & (own == CLOSED) & ~np.isnan(deepest)] = BLANK
        if re.search("reopened|cleared|repaired", folded(name)):
            grades[:, own == 0] = 0
            own[own == CLOSED] = BLANK if len(grades) > 1 else CLOSED
        # A road with no damage, or no water, may still be closed.
        elif headings.yes_means_open(name) is not False and not _is_named(name, "severity"):
            opening[name] = own == 0
    for name, is_open in opening.items():
        for other, own in zip(names, grades, strict=False):
            if (rows := is_open & (own == CLOSED)).any():
                raise _disagreement(table, name, other, rows)
        if (rows := is_open & (deepest >= CLOSING_DEPTH_M)).any():
            text = f"{name!r} and the depth disagree, so the water closes {table.listed(rows)}."
            cure = f"To go by {name!r} alone, choose no depth."
            table.notes.append(Caution(text, cure, code="columns_disagree", flag="--column depth="))
    return np.asarray(np.any([np.zeros(len(table)), *opening.values()], axis=0))


def _disagreement(table: Table, first: str, second: str, rows: Bools) -> Question:
    return Question(
        f"{first!r} and {second!r} disagree on whether a road is closed, in {table.listed(rows)}.",
        *(column_answer(f"Go by {name!r}", "severity", name) for name in (first, second)),
    )


def _ask_about_unread(
    table: Table, options: ReadOptions, levels: Levels, used: list[str], is_open: Bools
) -> None:
    """Ask about any column that could change which roads close."""
    if "severity" in options.columns or (options.columns.get("depth") and not used[1:]):
        return
    is_passable = levels.is_said & ~levels.closes
    empty = (n for n, cells in table.cells.items() if not any(cells) and not used)
    for name in (*table.unread(), *(n for n in empty if headings.yes_means_open(n) is not None)):
        values = table.values(name)
        if "depth" not in options.columns and not table.has("depth") and used:
            _ask_if_depths(table, name, is_passable)
        said = np.array([plainly(cell) or UNSAID for cell in table.cells[name]])
        is_over = np.array(["reopened" in folded(cell) for cell in table.cells[name]])
        rows = (said == "closed") & is_passable & ~is_open | (
            said == "intact"
        ) & is_over & levels.closes
        if used and rows.any():
            raise _disagreement(table, used[0], name, rows)
        if used:
            is_status = headings.suggests(name, "status") and not headings.is_aside(name)
            is_doubted = is_status and 1 < len(values) <= _MOST_CODES and not table.has("severity")
        else:
            is_doubted = not set(said) <= {"closed", UNSAID} or _could_be_levels(name, values)
        if is_doubted:
            raise _which_levels(table, name, has_levels=bool(used))


def _ask_if_depths(table: Table, heading: str, is_passable: Bools) -> None:
    numbers = np.array(numbers_in(cell or "0" for cell in table.cells[heading]))
    if headings.is_aside(heading) or not (numbers % 1).any() or np.ptp(numbers) == 0:
        return
    is_plausible = numbers.min() >= 0 and numbers.max() <= DEEPEST_PLAUSIBLE_M
    if is_plausible and (numbers[is_passable] >= CLOSING_DEPTH_M).any():
        raise Question(
            f"{heading!r} may hold depths, which would close more roads.",
            column_answer("It holds depths", "depth", heading),
            column_answer("No column does", "depth", ""),
        )


def _could_be_levels(heading: str, values: Counter[str]) -> bool:
    """Whether a column holds a few codes, or measures, and does more than label the rows."""
    is_distinct, is_same = len(values) == values.total(), len(values) == 1
    # KML from ArcGIS keeps its attributes in a description, as a page's table.
    if not values or any(re.search("<td>.*(depth|damag)", value, re.I) for value in values):
        return True
    if all(plainly(value) == "closed" or parse_date(value) for value in values):
        return False
    numbers = numbers_in(values)
    if headings.suggests(heading, "colour"):
        return not is_same
    if headings.is_aside(heading):
        return set(numbers) == {0, 1} and not (is_distinct and folded(heading) in headings.ROW_IDS)
    if numbers:
        is_whole = all(number.is_integer() for number in numbers)
        is_id = is_distinct and len(numbers) > 2 and (np.diff(numbers) == 1).all()
        return not (is_whole and (is_id or min(numbers) > 1000 or (is_same and numbers[0] > 0)))
    is_short = max(map(len, values)) <= _LONGEST_CODE and not (is_same and heading == FOLDER)
    is_measured = all(DEPTH_RANGE.fullmatch(value.lower()) for value in values)
    return is_measured or (is_short and len(values) <= _MOST_CODES)


def _which_levels(table: Table, heading: str, *, has_levels: bool) -> Question:
    counts, answers = Counter(table.cells[heading]), []
    if len(counts) <= _MOST_CODES:
        vocabulary = vocabulary_for(table, heading, is_chosen=False)
        column = coded_column(heading, counts, vocabulary, ReadOptions())
        answers.append(vocabulary.answer(heading, column.unknown or list(counts)))
    if _are_depths(table, heading) and any(counts):
        answers.append(column_answer("It holds depths", "depth", heading))
    label = "It says nothing of the damage" + ("" if has_levels else ", and all is closed")
    held = quoted([value for value in counts if value][:4]) or "nothing"
    text = f"{heading!r} holds {held}, and may say which roads are closed."
    return Question(text, *answers, column_answer(label, "severity", ""))


def _what_blanks_mean(table: Table, rows: Bools, heading: str) -> Question:
    labels = {"closed": "They are closed", "intact": "They are open", SKIP: "Leave them out"}
    return Question(
        f"{heading!r} is empty in {table.listed(rows)}.",
        *(Answer(s, {"values": {heading: {"": m}}}) for m, s in labels.items()),
    )


def _worst(table: Table, rows: Ints, severities: Ints, depths_m: Floats) -> tuple[Ints, Floats]:
    """Return the worst severity and the deepest water among each row's values."""
    worst, deepest = np.full(len(table), SKIPPED), np.full(len(table), np.nan)
    np.maximum.at(worst, rows, severities)
    np.fmax.at(deepest, rows, depths_m)
    is_less = ((severities >= 0) & (severities < worst[rows])) | (depths_m < deepest[rows])
    if count := len(np.unique(rows[is_less])):
        note = f"The directions or parts of {counted(count, 'road')} differ; took the worse."
        table.notes.append(Note(note, code="directions_differ", count=count))
    return worst, deepest


def _severities(table: Table, heading: str, options: ReadOptions) -> tuple[Ints, Ints, Floats]:
    """Return each value's row, its severity, and its depth in metres or NaN."""
    rows, parts = parts_by_row(table.cells[heading])
    is_flag = set(parts) <= {"0", "1", ""} and bool(given_for(options, heading))
    is_chosen = "severity" in options.columns or is_flag
    vocabulary = vocabulary_for(table, heading, is_chosen=is_chosen)
    column = coded_column(heading, Counter(parts), vocabulary, options)
    if column.unknown:
        raise column.question(column_answer("Choose another column", "severity"))
    meanings = {value: meaning or UNSAID for value, meaning in column.meanings.items()}
    if taken := [f"{v} as {m}" for v, m in sorted(meanings.items()) if m and m != v.lower()]:
        text = f"In {heading!r}, took {listing(taken)}."
        table.notes.append(Note(text, code="meanings_taken", column=heading))
    levels = {value: level_of(meaning) for value, meaning in meanings.items()}
    severities, depths = zip(*(levels[part] for part in parts), strict=True)
    return rows, np.array(severities), np.array(depths)
