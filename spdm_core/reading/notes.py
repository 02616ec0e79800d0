"""Notes on how a file was read, and the warnings among them."""

from collections.abc import Iterable, Sequence

_MARK = "Warning: "
_LONGEST = 300
_LISTED = 20


class Caution(str):
    """A note that the result may be wrong, with how to correct it."""

    cure: str

    def __new__(cls, text: str, cure: str = "") -> "Caution":
        note = super().__new__(cls, text)
        note.cure = cure
        return note


def about(name: str, note: str) -> str:
    """Put a file's name before a note."""
    text = f"{name}: {note}"
    return Caution(text, note.cure) if isinstance(note, Caution) else text


def listing(items: Sequence[str]) -> str:
    return ", ".join(items[:_LISTED]) + (", …" if len(items) > _LISTED else "")


def warnings_in(notes: Iterable[str]) -> list[str]:
    """Return the warnings among the `notes` of a network, damage or trips, with their cures."""
    return [f"{_short(note)} {note.cure}".strip() for note in notes if isinstance(note, Caution)]


def routine_in(notes: Iterable[str]) -> list[str]:
    return [_short(note) for note in notes if not isinstance(note, Caution)]


def printed(notes: Sequence[str]) -> list[str]:
    """Return the lines for a terminal: the warnings, then apart from them the rest."""
    warnings = [_MARK + warning for warning in warnings_in(notes)]
    return [*warnings, *[""] * bool(warnings), *routine_in(notes)]


def stored(notes: Iterable[str]) -> list[str]:
    """Return notes as plain text, which every release can show."""
    return [f"{_MARK}{n}\n{n.cure}" if isinstance(n, Caution) else n for n in notes]


def restored(texts: Iterable[str]) -> tuple[str, ...]:
    """Undo `stored`."""
    return tuple(
        Caution(*text.removeprefix(_MARK).rsplit("\n", 1)) if text.startswith(_MARK) else text
        for text in texts
    )


def _short(note: str) -> str:
    if len(note) <= _LONGEST:
        return str(note)
    return note[:_LONGEST].rsplit(", ", 1)[0] + ", …"
