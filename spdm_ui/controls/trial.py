"""Reading a file on trial, and showing the outcome on a map before it is accepted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

import streamlit as st

from spdm_core.errors import SpdmError
from spdm_core.publishing.static_map.import_map import ImportMap
from spdm_core.reading.meanings import Record, recording
from spdm_core.reading.notes import Note
from spdm_core.reading.questions import Question, Settings
from spdm_core.scenario.hazards.depth_raster import CELLS, THRESHOLD
from spdm_ui.controls import text

Value = TypeVar("Value")

_HELD = "unpacked_uploads"


@dataclass(frozen=True)
class Trial(Generic[Value]):
    """A reader's result, or else its error; and in either case what it made of the file."""

    result: Value | None
    error: str
    record: Record
    question: Question | None = None


def once(key: str, identity: object, make: Callable[[], Value]) -> Value:
    """Keep one value between reruns, until `identity` changes."""
    held: dict[str, tuple[object, Value]] = st.session_state.setdefault(_HELD, {})
    if key not in held or held[key][0] != identity:
        held[key] = identity, make()
    return held[key][1]


def release_held() -> None:
    st.session_state.pop(_HELD, None)


def tried(key: str, identity: object, read: Callable[[], Value]) -> Trial[Value]:
    """Run a reader, unless it has run with this `identity`."""

    def run() -> Trial[Value]:
        with recording() as record:
            try:
                return Trial(read(), "", record)
            except Question as question:
                return Trial(None, question.text, record, question)
            except SpdmError as error:
                return Trial(None, str(error), record)

    return once(key, identity, run)


def ask(question: Question, key: str, answer: Callable[[Settings], None]) -> None:
    """Show a question with a button for each answer. `answer` gets the one that is chosen."""
    text.notice(question.text, "warning")
    for number, (label, settings, is_template) in enumerate(question.answers):
        if not is_template:
            st.button(text.label(label), f"{key} {number}", on_click=answer, args=(settings,))
        elif THRESHOLD in settings.get("values", {}).get(CELLS, ()):
            if (least := st.number_input(label, value=None, key=f"{key} above")) is not None:
                above = {"values": {CELLS: {f">{least:f}": "closed"}}}
                st.button(f"Close them above {least:g}", on_click=answer, args=(above,))
        else:
            place = (
                "in the list of values" if "values" in settings else "under “Correct the columns”"
            )
            text.say(f"{label.partition(' (')[0]}, {place}.", "quiet")


def accept_button(label: str, trial: Trial[Value] | None) -> Value | None:
    """Return the trial's result if the user accepts it."""
    is_pressed = st.button(label, type="primary", disabled=trial is None)
    if trial is None:
        text.say("A map of what spdm reads will appear here, for you to check first.", "quiet")
    elif trial.error:
        text.notice(trial.error, "error")
        if is_pressed:
            text.say("Nothing was loaded. Correct this first.", "quiet")
    return trial.result if trial and is_pressed else None


def show_map(picture: ImportMap, notes: Iterable[Note]) -> None:
    st.html(picture.html("Map of what was read"))
    text.notes(notes)
