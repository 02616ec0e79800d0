"""Where an input came from: how far it can be trusted, and whom to credit for it.

A credit is a note, so it is saved and shown with what it describes.
"""

from collections.abc import Iterable
from typing import Any, Literal, get_args

from spdm_core.errors import InputError
from spdm_core.reading.notes import Note, with_code

# observed: surveyed or mapped, as OpenStreetMap's roads are.
# modelled: computed by a physical model, as a river's flood map is.
# estimated: inferred from other data, as people are from floor area.
# invented: made up for a demonstration.
# given: supplied by the user, whose file does not say which of those it is.
Provenance = Literal["observed", "modelled", "estimated", "invented", "given"]
_CODE = "credit"


def check_choice(name: str, value: str, choices: Any) -> None:
    """Raise InputError unless `value` is one of the Literal type `choices`."""
    if value not in get_args(choices):
        allowed = ", ".join(map(repr, get_args(choices)))
        raise InputError(f"The {name} is {value!r}, but must be one of {allowed}.")


def credit(what: str, source: str, licence: str) -> Note:
    """Return the note that says whose `what` is, and on which terms."""
    return Note(f"{what}: {source} ({licence}).", code=_CODE, data=what, licence=licence)


def credits_in(notes: Iterable[Note]) -> list[Note]:
    """Return each credit once."""
    return list({note.text: note for note in with_code(notes, _CODE)}.values())
