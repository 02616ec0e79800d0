"""Notes on how an input was read or made, and the warnings among them.

A note's text is for people, and may be reworded at any time. Code acts only on its `code` and
`params`.
"""

import copy
import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

Param = str | bool | int | float

_MARK = "Warning: "
_LONGEST = 300
_LISTED = 20


class Note(str):
    """A sentence on how a network, damage or trips were read or made. It is a `str`.

    Args:
        text: the sentence, whose wording may change between releases.
        code: what happened, as a stable name such as "roads_kept". It is "" for most notes from
            files older than version 3.
        params: the names and numbers in the sentence. A number's unit ends its name, as in
            `length_km`.

    >>> import spdm_core
    >>> note = spdm_core.grid_network(3).notes[-1]
    >>> note.code, note.params["roads"]
    ('roads_kept', 12)
    """

    code: str
    params: dict[str, Param]

    def __new__(cls, text: str, *, code: str = "", **params: Any) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        note.params = {name: _plain(value) for name, value in params.items()}
        return note

    def with_params(self, /, **params: Any) -> Self:
        """Add parameters.

        Args:
            params: names and values, which replace any of the same name.

        Returns:
            A copy of the note.
        """
        note = copy.copy(self)
        note.params = self.params | {name: _plain(value) for name, value in params.items()}
        return note

    def with_text(self, text: str) -> Self:
        """Reword the note, keeping its code, parameters and any cure.

        Args:
            text: the new sentence.

        Returns:
            A copy of the note.
        """
        note = str.__new__(type(self), text)
        vars(note).update(vars(self))
        return note


class Caution(Note):
    """A warning: a note that the result may be wrong.

    Args:
        text: what may be wrong.
        cure: a sentence on how to correct it.
        code: as for `Note`.
        params: as for `Note`.
    """

    cure: str

    def __new__(cls, text: str, cure: str = "", *, code: str = "", **params: Any) -> Self:
        note = super().__new__(cls, text, code=code, **params)
        note.cure = cure
        return note


def _plain(value: Any) -> Param:
    """Return a value that JSON can hold."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)


def as_note(note: str) -> Note:
    """Programs may give plain strings as notes. Those have no code."""
    return note if isinstance(note, Note) else Note(note)


def with_code(notes: Iterable[str], *codes: str) -> list[Note]:
    return [note for note in map(as_note, notes) if note.code in codes]


def without_code(notes: Iterable[str], code: str) -> tuple[str, ...]:
    return tuple(note for note in notes if as_note(note).code != code)


def as_caution(note: Note, cure: str) -> Caution:
    """Turn a routine note into a warning."""
    return Caution(note, cure, code=note.code, **note.params)


def as_routine(note: str) -> Note:
    """Turn a warning into a routine note."""
    own = as_note(note)
    return Note(own, code=own.code, **own.params)


def about(name: str, note: str) -> str:
    """Put a file's name before a note."""
    return as_note(note).with_text(f"{name}: {note}").with_params(file=name)


def listing(items: Sequence[str]) -> str:
    return ", ".join(items[:_LISTED]) + (", …" if len(items) > _LISTED else "")


def warnings_in(notes: Iterable[str]) -> list[str]:
    """Pick out the warnings: the notes which say that the result may be wrong.

    Args:
        notes: the `notes` of a network, damage or trips.

    Returns:
        The text of each warning, followed by how to correct it.
    """
    cautions = (note for note in notes if isinstance(note, Caution))
    # A file's heading may hold a line break, but a warning is one line.
    return [" ".join(f"{_short(note)} {note.cure}".strip().splitlines()) for note in cautions]


def routine_in(notes: Iterable[str]) -> list[str]:
    return [_short(note) for note in notes if not isinstance(note, Caution)]


def printed(notes: Sequence[str]) -> list[str]:
    """Return the lines for a terminal: the warnings, a blank line, then the other notes."""
    warnings = [_MARK + warning for warning in warnings_in(notes)]
    return [*warnings, "", *routine_in(notes)] if warnings else routine_in(notes)


def _short(note: str) -> str:
    if len(note) <= _LONGEST:
        return str(note)
    return note[:_LONGEST].rsplit(", ", 1)[0] + ", …"
