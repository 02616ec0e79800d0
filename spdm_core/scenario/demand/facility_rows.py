"""Which rows of a file of facilities count."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Bools
from spdm_core.errors import InputError
from spdm_core.reading.headings import is_aside, suggests, yes_means_open
from spdm_core.reading.meanings import Vocabulary, columns_given, given_for, interpret, yes_or_no
from spdm_core.reading.notes import Note, listing
from spdm_core.reading.numbers import MISSING, numbers_in
from spdm_core.reading.questions import Question, column_answer
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.text import folded

MOST_KINDS = 40
_OUT_OF_USE = re.compile(
    "(permanently|temporarily|completely|fully)?(closed|destroyed|collapsed|flooded|evacuated)"
    "|(non|not|in)(functional|functioning|operational|operating|active|working)|outofservice"
)
_IN_USE = re.compile(
    "(fully|partially|partly)?(open|functional|functioning|operational|operating)|active|working"
    "|intact|undamaged|unknown|(no|novisible|minor|slight|moderate)(damage)?"
)
# What people go to each kind for.
_NEEDS = {
    "pharmacy": "pharmac|farmac",
    "dentist": "dentist",
    "health": "hos?pital|clinic|health|doctor",
    "school": "school|educat|escuela|escola|ecole",
    "shelter": "shelter",
    "fire": "fire",
}


def _in_use(cell: str) -> str | None:
    word = folded(cell)
    is_usual = _IN_USE.fullmatch(word) or cell.lower() in MISSING
    return "no" if _OUT_OF_USE.fullmatch(word) else "yes" if is_usual else None


def _is_facility(cell: str) -> str | None:
    """A number is how many facilities are there."""
    if not (numbers := numbers_in([cell])):
        return yes_or_no(cell) or _in_use(cell)
    return "yes" if numbers[0] > 0 else "no"


FACILITY = Vocabulary("facility", ("yes", "no"), _is_facility)


def assign_facility(table: Table, options: ReadOptions) -> None:
    """To say which of a column's values mean yes and no chooses that column."""
    if "facility" not in options.columns:
        for heading in columns_given(table, FACILITY, options):
            if {"yes", "no"} >= {said.lower() for said in given_for(options, heading).values()}:
                table.found["facility"] = heading


def rows_in_use(table: Table, options: ReadOptions) -> Bools:
    """Mark the rows that the user asks for, less those that the file says are out of use."""
    kept = table.where(options)
    if heading := table.found.get("facility"):
        is_negative = yes_means_open(heading) is False
        vocabulary = FACILITY.with_answers(yes="no", no="yes") if is_negative else FACILITY
        kept &= np.equal(interpret(table, heading, vocabulary, options), "yes")
    if not kept.all():
        text = f"Kept {kept.sum():,} of {len(table):,} rows, as asked."
        table.notes.append(Note(text, code="rows_kept", count=kept.sum()))
    for heading in table.unread() if options.columns.get("facility") != "" else ():
        if status := _status(table, heading):
            every = column_answer("All are in use", "facility", "")
            is_out = kept & np.equal(interpret(table, heading, status, options, every), "no")
            if is_out.any():
                text = f"By {heading!r}, the facility is out of use in {table.listed(is_out)}."
                table.notes.append(Note(text, code="facilities_closed", count=is_out.sum()))
            kept &= ~is_out
    if not kept.any():
        raise InputError("has no facility that is in use. Choose another column, or other values.")
    return kept


def _status(table: Table, heading: str) -> Vocabulary | None:
    """Return the meanings of a column that says whether facilities are in use, if it does."""
    values, status = table.values(heading), replace(FACILITY, known=_in_use)
    if (is_open := yes_means_open(heading)) is not None and all(map(yes_or_no, values)):
        return status.with_answers(yes="yes" if is_open else "no", no="no" if is_open else "yes")
    is_telling = any(_in_use(value) == "no" for value in values) and not is_aside(heading)
    return status if is_telling or (suggests(heading, "status") and len(values) > 1) else None


def need_in(text: str, needs: Iterable[str] = _NEEDS) -> str:
    return next((need for need in needs if re.search(_NEEDS[need], folded(text))), "")


def mixed_kind_notes(table: Table, options: ReadOptions) -> list[Note]:
    """People go to the nearest facility of the file. Say so if it lists several kinds."""
    is_settled = options.where or table.has("facility") or "facility" in options.columns
    for heading in (name for name in table.unread() if not (is_settled or is_aside(name))):
        kinds = table.kinds(heading)
        if "0" in kinds and numbers_in(kinds) and need_in(heading):
            raise Question(
                f"{heading!r} may count the facilities in each row, and is 0 in some.",
                column_answer("Keep the rows where it is not", "facility", heading),
                column_answer("Every row is a facility", "facility", ""),
            )
        del kinds[""]
        needs = {need_in(kind) for kind in kinds}
        is_mixed = len(needs - {""}) > 1 or (suggests(heading, "kind") and "" in needs)
        if is_mixed and 1 < len(kinds) <= MOST_KINDS:
            counts = listing([f"{kind} ({count:,})" for kind, count in kinds.items()])
            text = f"Any of these will do, unless you keep only some by {heading!r}: {counts}."
            return [Note(text, code="mixed_facility_kinds", column=heading)]
    return []
