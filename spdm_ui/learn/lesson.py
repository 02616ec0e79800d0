"""What all lessons share: settings that live in the link, a prediction, and Play."""

import functools
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import streamlit as st
from pydantic import BaseModel, ConfigDict, ValidationError

from spdm_core.errors import InputError
from spdm_core.scenario.scenario import Scenario
from spdm_ui.assets import asset_text
from spdm_ui.controls import text
from spdm_ui.controls.page import go_to, presenting, set_query, shared_query
from spdm_ui.controls.widgets import two_way
from spdm_ui.live.polling import polled_fragment
from spdm_ui.state.recipe import Recipe
from spdm_ui.state.workspace import Workspace

_SECONDS_A_STEP = 0.7


class LessonSettings(BaseModel):
    """A lesson's controls. `step` is how far Play has come."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    step: int = 0


Settings = TypeVar("Settings", bound=LessonSettings)


@dataclass
class Session(Generic[Settings]):
    """One student's place in one lesson."""

    slug: str
    settings: Settings
    playing: bool = False
    plays: int = 0
    guess: int | None = None

    def update(self, **changes: object) -> None:
        self.settings = self.settings.model_copy(update=changes)

    def control(
        self, name: str, value: Any = None, apply: Callable[[Any], object] | None = None
    ) -> dict[str, Any]:
        """Return arguments that tie a widget to a setting, or to `value` and `apply`."""

        def changed(new: Any) -> None:
            self.playing = False
            (apply or (lambda value: self.update(**{name: value})))(new)

        return two_way(
            f"{self.slug}_{name}", value if apply else getattr(self.settings, name), changed
        )


@dataclass(frozen=True)
class Lesson(Generic[Settings]):
    """`last_step` is 1 where the map's own player does the animating."""

    slug: str
    settings: type[Settings]
    last_step: int
    draw: Callable[[Session[Settings]], object]
    example: Callable[[Settings], Scenario]

    @property
    def words(self) -> dict[str, Any]:
        words: dict[str, Any] = _all_words()[self.slug]
        return words


@functools.cache
def _all_words() -> dict[str, Any]:
    return tomllib.loads(asset_text("lessons/lessons.toml"))


def session_for(lesson: Lesson[Settings], query: dict[str, str]) -> Session[Settings]:
    """Return the student's place; on a first visit it comes from the link."""
    key = f"session_{lesson.slug}"
    if key not in st.session_state:
        try:
            settings = lesson.settings.model_validate(
                query if query.get("lesson") == lesson.slug else {}
            )
        except ValidationError as error:
            text.notice(
                f"The link's setting {error.errors()[0]['loc'][0]!r} is wrong, so the lesson "
                "starts afresh.",
                "warning",
            )
            settings = lesson.settings()
        st.session_state[key] = Session(lesson.slug, settings)
        st.session_state[key].update(step=min(max(settings.step, 0), lesson.last_step))
    session: Session[Settings] = st.session_state[key]
    return session


def show_lesson(workspace: Workspace, lesson: Lesson[Settings], session: Session[Settings]) -> None:
    left, right = st.columns([1, 1.75], gap="medium")
    with left, st.container(gap="xsmall", key="lesson_text"):
        st.header(lesson.words["title"], anchor=False)
        st.markdown(lesson.words["idea"])
        _predict(lesson, session)
        with st.container(horizontal=True, gap="xsmall"):
            _play_button(lesson, session)
            if not presenting() and st.button(
                "Open in the workbench", type="tertiary", icon=":material/open_in_new:"
            ):
                _open(workspace, lesson, session)
        _verdict(lesson, session)
    with right, st.container(gap="xsmall"):
        playing = session.playing
        polled_fragment(
            "lesson",
            lambda: _picture(lesson, session, playing),
            _SECONDS_A_STEP if playing else None,
        )


def _picture(lesson: Lesson[Settings], session: Session[Settings], was_playing: bool) -> None:
    if session.playing and st.session_state["page_is_drawn"]:
        session.update(step=min(lesson.last_step, session.settings.step + 1))
        session.playing = session.settings.step < lesson.last_step
    if was_playing and not session.playing:
        st.rerun()
    if not session.playing:
        changed = session.settings.model_dump(exclude_defaults=True)
        set_query(
            {"lesson": lesson.slug} | {k: str(v) for k, v in changed.items()} | shared_query()
        )
    with st.container(gap="xsmall"):
        try:
            lesson.draw(session)
        except InputError as error:
            text.notice(str(error), "warning")


def _predict(lesson: Lesson[Settings], session: Session[Settings]) -> None:
    options = lesson.words["options"]
    st.radio(
        f"Predict: {lesson.words['question']}",
        range(len(options)),
        None,
        format_func=options.__getitem__,
        horizontal=True,
        **session.control("guess", session.guess, lambda guess: setattr(session, "guess", guess)),
    )


def _play_button(lesson: Lesson[Settings], session: Session[Settings]) -> None:
    def play() -> None:
        session.playing = lesson.last_step > 1
        session.plays += 1
        if lesson.last_step == 1:
            session.update(step=1)
        elif session.settings.step == lesson.last_step:
            session.update(step=0)

    def pause() -> None:
        session.playing = False

    # Two buttons, not one toggle: a second click on Pause must not start it again.
    if session.playing:
        st.button("Pause", "lesson_pause", icon=":material/pause:", type="primary", on_click=pause)
    else:
        st.button(
            "Play", "lesson_play", icon=":material/play_arrow:", type="primary", on_click=play
        )


def _verdict(lesson: Lesson[Settings], session: Session[Settings]) -> None:
    if not session.plays or session.playing:
        return
    words = lesson.words
    right = session.guess == words["correct"]
    opening = (
        "Yes."
        if right
        else f"In the opening example, the answer is “{words['options'][words['correct']]}”."
    )
    text.notice(f"{opening} {words['answer']}", "success" if right else "info")


def _open(workspace: Workspace, lesson: Lesson[Settings], session: Session[Settings]) -> None:
    try:
        workspace.change(
            Recipe(map="own", damage="own", trips="own"), lesson.example(session.settings)
        )
    except InputError as error:
        text.notice(str(error), "warning")
        return
    go_to("Workbench")
