"""What every page begins with."""

import functools
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from spdm_core.publishing.colours import DARK, LIGHT, Palette
from spdm_core.publishing.figures import Figure
from spdm_core.solver.solving import compile_kernels
from spdm_ui.assets import ASSETS, asset_text
from spdm_ui.controls import text
from spdm_ui.state.recipe import to_link
from spdm_ui.state.visitor import TOKEN, current_workspace, remember_visitor, tab_token
from spdm_ui.state.workspace import Workspace

PAGES = {
    "Workbench": "app.py",
    "Plan": "pages/Plan.py",
    "Compare": "pages/Compare.py",
    "Learn": "pages/Learn.py",
}
CHART_CONFIG = {"displayModeBar": False}
_PRESENTING = "present"


def _begin(title: str, *, own_link: bool = False) -> Workspace:
    """Set the page up, draw its navigation, and return this tab's workspace.

    The address carries the scenario's settings, unless the page has its `own_link`.
    """
    st.set_page_config(
        f"{title} · spdm", str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=335
    )
    hidden = '[data-testid="stSidebar"] { display: none; }' if presenting() else ""
    st.html(f"<style>{asset_text('page.css')}{hidden}</style>")
    slot = st.empty()
    with slot, st.spinner("Getting ready. The first start compiles the solver.", show_time=True):
        workspace = current_workspace()
        _ = workspace.scenario.fingerprint
    st.session_state["drawn"] = workspace.watch()
    shared = shared_query()
    settings = workspace.last_link = to_link(workspace.recipe, workspace.scenario)
    own = {name: value for name, value in st.query_params.items() if name != _PRESENTING}
    set_query((own if own_link else settings) | shared)
    with slot.container(key="unseen"):
        remember_visitor()
    _navigation(settings | shared)
    # Always there, so that a message does not move the elements after it.
    with st.empty():
        if workspace.complaint:
            text.notice(workspace.complaint, "error")
            workspace.complaint = ""
    return workspace


def _navigation(query: Mapping[str, str]) -> None:
    with st.container(key="navigation", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.html('<span class="brand">spdm</span>', width="content")
        for name, script in PAGES.items():
            st.page_link(script, label=name, query_params=dict(query))
        st.space("stretch")
        st.button(
            "Show the controls" if presenting() else "Present",
            icon=":material/tune:" if presenting() else ":material/slideshow:",
            type="tertiary",
            key="presenting_button",  # Or both labels show until the page is drawn.
            on_click=_toggle_presenting,
        )


def presenting() -> bool:
    """Whether the controls are hidden for an audience."""
    # The address decides on arrival and on Back. Other requests may carry one that is out of date.
    by_history = getattr(get_script_run_ctx(), "is_history_navigation", False)
    if by_history or _PRESENTING not in st.session_state:
        st.session_state[_PRESENTING] = _PRESENTING in st.query_params
    return bool(st.session_state[_PRESENTING])


def _toggle_presenting() -> None:
    st.session_state[_PRESENTING] = not presenting()


def shared_query() -> dict[str, str]:
    """Return what every page's address carries."""
    return {TOKEN: tab_token()} | ({_PRESENTING: "1"} if presenting() else {})


def set_query(query: Mapping[str, str]) -> None:
    if st.query_params.to_dict() != query:
        st.query_params.from_dict(dict(query))


def go_to(name: str) -> None:
    """Open another page on this workspace."""
    st.switch_page(PAGES[name], query_params=shared_query())


def follow(workspace: Workspace) -> None:
    """In a fragment: draw the whole page again if a job or the map has changed the workspace."""
    if workspace.watch() != st.session_state["drawn"] and st.session_state.get("page_is_drawn"):
        st.rerun()


def _leave_any_fragment() -> None:
    """Start at the top of the page, even on a thread that has just drawn a fragment.

    Streamlit 1.68 stays in the fragment's container if a click arrives as the fragment ends. The
    page is then drawn inside itself, and the next poll blanks it. No public call resets this.
    """
    with suppress(ImportError):
        from streamlit.delta_generator_singletons import (
            context_dg_stack,
            get_default_dg_stack_value,
        )

        context_dg_stack.set(get_default_dg_stack_value())


@contextmanager
def page(title: str, *, own_link: bool = False) -> Iterator[Workspace]:
    """Wrap a page's script."""
    _leave_any_fragment()
    st.session_state["page_is_drawn"] = False
    yield _begin(title, own_link=own_link)
    st.session_state["page_is_drawn"] = True
    _compile_in_background()


@functools.cache
def _compile_in_background() -> None:
    threading.Thread(target=compile_kernels, name="spdm-compile", daemon=True).start()


def palette() -> Palette:
    return DARK if st.context.theme.type == "dark" else LIGHT


def chart(figure: Figure, key: str) -> None:
    st.plotly_chart(figure, key=key, config=CHART_CONFIG)
