"""Crediting open data. A credit is a note, so it is saved and shown with what it describes."""

from collections.abc import Iterable

from spdm_core.reading.notes import Note, with_code

_CODE = "credit"


def credit(what: str, source: str, licence: str) -> Note:
    """Return the note that says whose `what` is, and on which terms."""
    return Note(f"{what}: {source} ({licence}).", code=_CODE, data=what, licence=licence)


def credits_in(notes: Iterable[Note]) -> list[Note]:
    """Return each credit once."""
    return list({note.text: note for note in with_code(notes, _CODE)}.values())
