"""The course as one component, whose lesson and settings are in the page's address."""

from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

import streamlit as st
from pydantic import ValidationError

from spdm_core.errors import InputError
from spdm_core.publishing.resources.assets import linked_script
from spdm_core.scenario.storage.work import Work
from spdm_core.solver.solving import compile_kernels
from spdm_core.teaching import course
from spdm_core.teaching.page.lesson import Experiment, Lesson, LessonSettings
from spdm_core.teaching.page.typeset import stylesheet
from spdm_core.teaching.sandbox.page import SANDBOX
from spdm_ui.controls import text
from spdm_ui.controls.page import go_to, presenting, set_query, shared_query
from spdm_ui.learn.methods import methods_tab
from spdm_ui.live.connection import current_feed
from spdm_ui.state.method_choice import choose_method
from spdm_ui.state.workspace import Workspace

_KEY = "course"
_REQUEST = "course_request"

# The map's script cannot find its place inside a shadow root, so styles are not isolated.
_component = st.components.v2.component(
    "spdm_course",
    css=stylesheet(),
    js=linked_script("lessons/learn.js"),
    isolate_styles=False,
)


def show_course(workspace: Workspace) -> None:
    """Show the page that the browser has just asked for, or else the one in the address."""
    request = st.session_state.pop(_REQUEST, {})
    query = (
        dict(parse_qsl(request.get("query"), keep_blank_values=True)) or st.query_params.to_dict()
    )
    # Asked for nothing, the browser goes back to where the student was.
    asked_by = "request" if request else "address" if "lesson" in query else "nothing"
    slug, notices = query.get("lesson", ""), st.container()
    if slug in (course.GLOSSARY, course.METHODS):
        set_query({"lesson": slug} | shared_query())
        _mount(slug, demo=None)
        if slug == course.METHODS:
            methods_tab(workspace)
        return
    lesson = (
        SANDBOX if slug == SANDBOX.slug else course.LESSONS.get(slug, course.LESSONS["problem"])
    )
    with notices:
        start = _settings(lesson, query)
    settings, complaint = course.after_edits(lesson, start, request.get("edits", ()))
    compile_kernels("em")
    demo = course.demo_data(lesson, settings, is_live=True)
    asked = query.get("step", "") if request.get("step") is None else str(request["step"])
    step = min(int(asked[:9]), len(demo["steps"]) - 1) if asked.isdecimal() else 0
    place = lesson.query(settings) | ({"step": str(step)} if step else {})
    set_query(({} if asked_by == "nothing" else place) | shared_query())
    wants_workbench = _mount(
        lesson.slug, demo=demo, step=step, complaint=complaint, askedBy=asked_by
    )
    if wants_workbench and lesson.experiment:
        try:
            _open(workspace, lesson.experiment(settings))
        except InputError as error:
            with notices:
                text.notice(str(error), "warning")


def _settings(lesson: Lesson[Any], query: Mapping[str, str]) -> LessonSettings:
    try:
        settings: LessonSettings = lesson.read(query)
    except ValidationError as error:
        text.notice(f"This link starts afresh. {course.fault_in(error)}", "warning")
        settings = lesson.read({})
    return settings


def _mount(slug: str, **page: object) -> bool:
    """Send assets/lessons/learn.js a page. Returns whether it asked for the workbench."""

    def note_request() -> None:
        if isinstance(request := st.session_state[_KEY].get("go"), dict):
            st.session_state[_REQUEST] = request

    html = course.page_html(slug, is_live=True)
    data = page | {"slug": slug, "html": html, "isPresented": presenting()}
    data["edition"] = current_feed().cache_buster.of(_KEY, data)
    state = _component(key=_KEY, data=data, on_go_change=note_request, on_open_change=lambda: None)
    return bool(state.get("open"))


def _open(workspace: Workspace, experiment: Experiment) -> None:
    scenario, method, em = experiment
    workspace.open(Work(scenario), "The lesson's example has replaced your scenario.")
    choose_method(
        workspace,
        method=method,
        rho=em.penalty_weight,
        penalty_start=em.penalty_start,
        iterations=em.iterations,
        literal=em.literal_penalty,
        m_step=em.m_step,
        run_seed=0,
    )
    go_to("Workbench")
