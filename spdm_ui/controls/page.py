"""What every page begins with."""

import functools
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import streamlit as st

from spdm_core.publishing.resources.assets import ASSETS, asset_text
from spdm_core.publishing.resources.colours import DARK, LIGHT, Palette
from spdm_core.runtime.precompiling import compile_ahead
from spdm_core.scheduling.scheduler import ORDERING_EXERCISES
from spdm_core.solver.solving import compile_kernels
from spdm_ui.controls import text
from spdm_ui.controls.widgets import bound, select, switch
from spdm_ui.live.connection import connect, drawing
from spdm_ui.state.runs import follow_edits
from spdm_ui.state.visitor import TOKEN, find_workspace, link_of, tab_token, visitor_id
from spdm_ui.state.workspace import Workspace

PAGES = {name: f"{name}.py" for name in ("Workbench", "Plan", "Compare", "Learn")}
_PRESENTING = "present"
_MOST_SIDE_BY_SIDE = 3
_COURSE = "course_of_the_tab"
_COMPILED = threading.Event()
# What assets/page.css says of a long wait, in place of "Working".
_PREPARING = ':root { --doing: "Getting ready. The first start compiles the solver"; }'
_FOR_AN_AUDIENCE = """
[data-testid="stSidebar"] { display: none; }
[data-testid="stMainBlockContainer"] { max-width: none; padding-bottom: 0; }
"""


class _Place(NamedTuple):
    title: str
    is_presented: bool


@dataclass
class _Course:
    """Where the user wants to be. Unlike session state, it is changed without a chance of a rerun.

    While it `is_leaving`, we have chosen that place, and no run of it has begun.
    """

    place: _Place
    is_leaving: bool = False


@contextmanager
def page(title: str, *, own_link: bool = False) -> Iterator[Workspace]:
    """Wrap a page's script: set it up, draw its navigation, and give it this tab's workspace.

    The address carries the scenario and the method, unless the page has its `own_link`.
    """
    st.set_page_config(
        f"{title} · spdm", str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=335
    )
    st.html(f"<style>{asset_text('page.css')}{asset_text('plan.css')}</style>")
    # Apart, so that the large sheet is the same in every run: see `CacheBuster`.
    preparing = "" if _COMPILED.is_set() else _PREPARING
    st.html(f"<style>{_FOR_AN_AUDIENCE if presenting() else ''}{preparing}</style>")
    with st.container(key="floating"):
        _keep_course(_Place(title, presenting()))
        offer = st.container()
    workspace = find_workspace(has_link=not own_link)
    with workspace.catch_errors():
        follow_edits(workspace)
    with drawing(workspace.change_token, workspace.report):
        shared = shared_query()
        settings = link_of(workspace)
        set_query((st.query_params.to_dict() if own_link else settings) | shared)
        with offer:
            _offer_undo(workspace)
        _navigation(settings | shared, None if own_link else workspace)
        # Always there, so that a message does not move the elements after it.
        with st.empty():
            text.notice(workspace.error_message, "error")
            workspace.error_message = ""
        yield workspace
    _compile_in_background()


def _keep_course(place: _Place) -> None:
    """A browser asks to redraw the place that it knows, which the user may just have left."""
    course = st.session_state.setdefault(_COURSE, _Course(place))
    is_redraw = connect(visitor_id(), repr(place))
    if course.place != place and (is_redraw or course.is_leaving):
        if course.place.is_presented != place.is_presented:
            _toggle_presenting()
        go_to(course.place.title)
    course.place, course.is_leaving = place, False


def _offer_undo(workspace: Workspace) -> None:
    if not workspace.replaced or presenting():
        return
    with st.container(key="replaced", horizontal=True, vertical_alignment="center", gap="xsmall"):
        text.notice(workspace.replaced)
        st.button("Undo", "undo_replacement", on_click=workspace.undo, type="primary")
        st.button("Keep", "keep_replacement", on_click=setattr, args=(workspace, "replaced", ""))


def _navigation(query: Mapping[str, str], workspace: Workspace | None) -> None:
    with st.container(key="navigation", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html('<span class="brand">spdm</span>', width="content")
        for name, script in PAGES.items():
            st.page_link(script, label=name, query_params=dict(query))
        st.space("stretch")
        if workspace:
            hazard_chooser(workspace)
        st.button(
            "Show the controls" if presenting() else "Present",
            icon=":material/tune:" if presenting() else ":material/slideshow:",
            type="tertiary",
            key="presenting_button",  # Or both labels show until the page is drawn.
            on_click=_toggle_presenting,
        )


def presenting() -> bool:
    """Whether the controls are hidden for an audience."""
    return _PRESENTING in st.query_params


def _toggle_presenting() -> None:
    if st.query_params.pop(_PRESENTING, None) is None:
        st.query_params[_PRESENTING] = "1"


def shared_query() -> dict[str, str]:
    """Return what every page's address carries."""
    return {TOKEN: tab_token()} | ({_PRESENTING: "1"} if presenting() else {})


def set_query(query: Mapping[str, str]) -> None:
    if st.query_params.to_dict() != query:
        st.query_params.from_dict(dict(query))


def head_for(name: str) -> None:
    """Have the next run of any page's script open this one. A callback cannot `go_to`."""
    course = st.session_state[_COURSE]
    course.place, course.is_leaving = _Place(name, presenting()), True


def go_to(name: str) -> None:
    """Open another page on this workspace."""
    head_for(name)
    st.switch_page(PAGES[name], query_params=shared_query())


@functools.cache
def _compile_in_background() -> None:
    def work() -> None:
        compile_kernels()
        _COMPILED.set()
        compile_ahead(*ORDERING_EXERCISES)

    threading.Thread(target=work, name="spdm-compile", daemon=True).start()


def palette() -> Palette:
    return DARK if st.context.theme.type == "dark" else LIGHT


def hazard_chooser(workspace: Workspace) -> None:
    protection = workspace.scenario.protection
    if protection is None or len(names := protection.names) == 1:
        return

    def show(name: str | None) -> None:
        if name in names:
            workspace.show_hazard(names.index(name))

    label, binding = "Hazard on show", bound("hazard", names[protection.shown], show)
    if len(names) <= _MOST_SIDE_BY_SIDE:
        switch(label, names, binding)
    else:
        select(label, names, binding, label_visibility="collapsed", width=220)
