"""What a file's own words and codes mean: as a reader knows them, or as the user says.

A reader passes each coded column through `interpret`, which asks about any unknown value. Whoever
calls the reader inside `recording` gets every value with its meaning, even if the file is refused.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from spdm_core.errors import InputError
from spdm_core.reading.notes import Caution, Note, listing, quoted
from spdm_core.reading.questions import Answer, Question
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.text import folded
from spdm_core.wording import counted

# As a value in `ReadOptions.values`: every value that is neither listed there nor known.
ANY_OTHER = "*"
# The meaning of a value whose rows are to be left out.
SKIP = "skip"
_YES = re.compile("y|yes|t|true|1|x|si|sim|oui|ja|tak|да|是")
_NO = re.compile("n|no|f|false|0|non|nao|nein|nee|nie|нет|否")
_MOST_ASKED = 4


def yes_or_no(value: str) -> str | None:
    label = as_label(value)
    word = folded(label) if label[:1].isalpha() else label
    return "yes" if _YES.fullmatch(word) else "no" if _NO.fullmatch(word) else None


@dataclass(frozen=True)
class Vocabulary:
    """The meanings that the values of a column can have.

    Attributes:
        role: the role that such a column fills, such as "oneway".
        meanings: the meanings to offer the user, such as ("both", "forward", "backward").
        known: gives the meaning of a value, or None if it is unknown. A user's meaning that is not
            among `meanings` goes through it too, so that synonyms work.
        also: words for any further meanings that `known` accepts, such as "a depth like 0.4 m".
    """

    role: str
    meanings: tuple[str, ...]
    known: Callable[[str], str | None]
    also: str = ""

    def meaning_of(self, said: str) -> str | None:
        """Return the meaning that a user's word stands for, or None."""
        return said.lower() if said.lower() in self.meanings else self.known(said)

    @property
    def choices(self) -> str:
        return ", or ".join(filter(None, [", ".join(self.meanings), self.also]))

    def with_answers(self, **answers: str) -> "Vocabulary":
        """Return a vocabulary in which "yes" and "no" have these meanings."""
        return replace(self, known=lambda v: answers.get(yes_or_no(v) or "") or self.known(v))

    def with_codes(self, codes: Mapping[str, str]) -> "Vocabulary":
        """Return a vocabulary that knows a schema's {pattern: meaning} first."""

        def known(cell: str) -> str | None:
            label = as_label(cell)
            word = label if label.startswith("-") else folded(label)
            fits = (meaning for form, meaning in codes.items() if word and re.fullmatch(form, word))
            return next(fits, None) or self.known(cell)

        return replace(self, known=known)

    def answer(self, heading: str, values: Sequence[str]) -> Answer:
        """Return the answer that explains some values, with their meanings left to fill in."""
        asked = values if len(values) <= _MOST_ASKED else [*values[: _MOST_ASKED - 1], ANY_OTHER]
        settings = {"values": {heading: dict.fromkeys(asked, "MEANING")}}
        return Answer(f"Say what each means ({self.choices})", settings, template=True)


@dataclass(frozen=True)
class CodedColumn:
    """How a column's distinct values were read.

    Attributes:
        name: its heading.
        vocabulary: the meanings that its values can have.
        meanings: {value: the meaning taken, or None if the value is unknown}, commonest first.
        counts: {value: the number of rows or cells that have it}.
    """

    name: str
    vocabulary: Vocabulary
    meanings: dict[str, str | None]
    counts: dict[str, int]

    @property
    def unknown(self) -> list[str]:
        return [value for value, meaning in self.meanings.items() if meaning is None]

    def question(self, *others: Answer) -> Question:
        """Ask what the unknown values mean."""
        text = f"{self.name!r} holds {quoted(self.unknown)}, which spdm does not know."
        return Question(text, self.vocabulary.answer(self.name, self.unknown), *others)

    def note(self, taken_as: str) -> Note:
        """Say how the unknown values were taken, where that matters too little to ask."""
        count = sum(self.counts[value] for value in self.unknown)
        return Note(
            f"{self.name!r} holds {quoted(self.unknown)}, which spdm does not know, in "
            f"{counted(count, 'row')}; took that as {taken_as}.",
            code="unknown_values",
            column=self.name,
            count=count,
        )


@dataclass
class Record:
    """What readers reported inside `recording`.

    Attributes:
        coded: the columns whose values were interpreted, by heading.
        layers: the layers, sheets or bands of the last file that had a choice of them.
        explained: the columns of `ReadOptions.values` that were put to use.
    """

    coded: dict[str, CodedColumn] = field(default_factory=dict)
    layers: list[str] = field(default_factory=list)
    explained: set[str] = field(default_factory=set)


_RECORD: ContextVar[Record | None] = ContextVar("record", default=None)


@contextmanager
def recording() -> Iterator[Record]:
    """Collect what the readers that run inside make of their files' values."""
    record = Record()
    token = _RECORD.set(record)
    try:
        yield record
    finally:
        _RECORD.reset(token)


def record_layers(names: Iterable[str]) -> None:
    if (record := _RECORD.get()) and len(layers := list(names)) > 1:
        record.layers = layers


def unused_values(record: Record, options: ReadOptions) -> list[Note]:
    """Return a warning for each column that the user explained in vain."""
    return [
        Caution(
            f"The meanings given for {column!r} were not used.",
            "Check how that column and its meanings are spelt, or choose it.",
            code="values_unused",
            column=column,
            flag="--column ROLE=NAME",
        )
        for column in options.values
        if column not in record.explained
    ]


def given_for(options: ReadOptions, *names: str) -> dict[str, str]:
    """Return the user's {value: meaning} for a column that goes by any of `names`."""
    given = {}
    for column, meanings in options.values.items():
        for value, meaning in meanings.items():
            if any(column == name or folded(column) == folded(name) != "" for name in names):
                given[value] = meaning
            # The command line cuts COLUMN:VALUE at the first colon, but a heading may hold one.
            for name in names:
                if ":" in name and f"{column}:{value}".startswith(f"{name}:"):
                    given[f"{column}:{value}".removeprefix(f"{name}:")] = meaning
    return given


def columns_given(table: Table, vocabulary: Vocabulary, options: ReadOptions) -> list[str]:
    """Return the columns whose values the user explained in this vocabulary, and so chose."""
    taken = {name for role, name in table.found.items() if role != vocabulary.role}
    return [
        name
        for name in table.cells
        if name not in taken
        and (given := given_for(options, name))
        and all(vocabulary.meaning_of(meaning) is not None for meaning in given.values())
    ]


def given_values(
    name: str, values: Collection[str], vocabulary: Vocabulary, options: ReadOptions, *others: str
) -> dict[str, str]:
    """Return the meaning of those `values` that the user named. `others` also name the column."""
    given, names = {}, (name, vocabulary.role, *others)
    for value, said in given_for(options, *names).items():
        if (meaning := vocabulary.meaning_of(said)) is None:
            raise InputError(
                f"{said!r}, given for {value!r} under {name!r}, is not a meaning that spdm knows. "
                f"Use {vocabulary.choices}."
            )
        given[_label(value)] = meaning
    if not given:
        return {}
    if record := _RECORD.get():
        alone = {key: ReadOptions(values={key: own}) for key, own in options.values.items()}
        record.explained |= {key for key in alone if given_for(alone[key], *names)}
    # A value in another case is meant only if the column has none spelt exactly so.
    labels = {value: _label(value) for value in values}
    absent = set(given) - set(labels.values())
    loose = {value.casefold(): given[value] for value in absent}
    found = {v: given.get(label, loose.get(label.casefold())) for v, label in labels.items()}
    if ANY_OTHER in given:
        unknown = (v for v in values if v and found[v] is None and vocabulary.known(v) is None)
        found |= dict.fromkeys(unknown, given[ANY_OTHER])
    return {value: meaning for value, meaning in found.items() if meaning is not None}


def coded_column(
    name: str, counts: Mapping[str, int], vocabulary: Vocabulary, options: ReadOptions, *others: str
) -> CodedColumn:
    """Find and record the meaning of each value: the user's, or else the vocabulary's.

    A blank that neither explains means "", and is not unknown. `others` also name the column.
    """
    given, counts = given_values(name, counts, vocabulary, options, *others), Counter(counts)
    meanings = {v: given.get(v, vocabulary.known(v)) for v, _ in counts.most_common()}
    if "" in meanings:
        meanings[""] = meanings[""] or ""
    column = CodedColumn(name, vocabulary, meanings, dict(counts.most_common()))
    if record := _RECORD.get():
        record.coded[name] = column
    return column


def _label(value: str) -> str:
    """A typed 1.234 is held as 1.2340, and a spreadsheet turns 7 into 7.0."""
    return as_label(re.sub(r"^(-?\d+\.\d{3})0$", r"\1", value))


def interpret(
    table: Table, heading: str, vocabulary: Vocabulary, options: ReadOptions, *others: Answer
) -> list[str]:
    """Return the meaning of each cell of a column, or ask. `others` are further answers."""
    column = coded_column(heading, Counter(table.cells[heading]), vocabulary, options)
    table.also_read.add(heading)
    if column.unknown:
        raise column.question(*others)
    return [column.meanings[cell] or "" for cell in table.cells[heading]]


def unread_notes(table: Table) -> list[Note]:
    """Return a routine note that lists the unread columns, if there are any."""
    if not (unread := table.unread()):
        return []
    return [Note(f"Columns not read: {listing(unread)}.", code="columns_unread", count=len(unread))]
