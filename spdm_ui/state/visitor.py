"""Finding this tab's workspace, and the address that leads back to it.

Its key needs both the token in the address and the browser's cookie. A reload or an old bookmark
finds it again; anyone else who opens the address gets a scenario of their own, from the link.
"""

import hashlib
import os
import re
import secrets
import zlib
from collections.abc import Mapping

import streamlit as st

from spdm_core.errors import InputError
from spdm_core.reading.samples import CITY
from spdm_core.scenario.examples import EXAMPLES, LINK_SETTINGS, from_link, to_link
from spdm_core.scenario.storage.work import Work
from spdm_ui.live.feed import COOKIE
from spdm_ui.state.method_choice import adopt_method_link, method_link
from spdm_ui.state.workspace import WORKSPACES, Workspace

TOKEN = "w"
# A checksum of the settings, which tells an address that we wrote from one that was edited.
_CHECK = "c"
_WORKSPACE = "workspace"


def _secret(name: str, given: object) -> str:
    if name not in st.session_state:
        is_sound = isinstance(given, str) and re.fullmatch(r"[0-9a-f]{16}", given)
        st.session_state[name] = given if is_sound else secrets.token_hex(8)
    return str(st.session_state[name])


def tab_token() -> str:
    return _secret("tab_token", st.query_params.get(TOKEN))


def visitor_id() -> str:
    return _secret("visitor", st.context.cookies.get(COOKIE))


def link_of(workspace: Workspace) -> dict[str, str]:
    """Return the query for the workspace's scenario and method."""
    scenario, method = to_link(workspace.scenario), method_link(workspace)
    return scenario | method | {_CHECK: _checksum(scenario)}


def _checksum(query: Mapping[str, str]) -> str:
    settings = sorted((name, value) for name, value in query.items() if name in LINK_SETTINGS)
    return f"{zlib.crc32(repr(settings).encode()) & 0xFFFF:04x}"


def _opening() -> dict[str, str]:
    return EXAMPLES.get(os.environ.get("SPDM_EXAMPLE", ""), EXAMPLES[CITY]).link


def this_workspace() -> Workspace:
    """Return what `find_workspace` found for the page on show."""
    workspace: Workspace = st.session_state[_WORKSPACE]
    return workspace


def find_workspace(*, has_link: bool = True) -> Workspace:
    """`has_link` says that the address describes a scenario, as it does on all pages but Learn."""
    is_arrival, visitor = _WORKSPACE not in st.session_state, visitor_id()
    query, errors, is_new = st.query_params.to_dict() if has_link else {}, [], False

    def fresh() -> Work:
        nonlocal is_new
        is_new = True
        try:
            return Work(from_link(query if LINK_SETTINGS & query.keys() else _opening()))
        except InputError as error:
            errors.append(f"{error} Showing the example instead.")
            return Work(from_link(_opening()))

    def find() -> Workspace:
        key = hashlib.sha256(f"{visitor}/{tab_token()}".encode()).hexdigest()[:32]
        return WORKSPACES.get(key, fresh)

    try:
        workspace = find()
    except InputError as error:
        # Move to a new key, so that the unreadable files are not written over.
        errors.append(f"Your earlier work could not be read: it {error}")
        st.session_state["tab_token"] = secrets.token_hex(8)
        workspace = find()
    if is_arrival and not is_new and query.get(_CHECK, _checksum(query)) != _checksum(query):
        # An address that was edited asks for another scenario, and leaves this work alone.
        st.session_state["tab_token"] = secrets.token_hex(8)
        workspace = find()
    workspace.error_message = " ".join(errors) or workspace.error_message
    # An old bookmark's method is as outdated as its scenario.
    if is_arrival and (is_new or _checksum(query) == _checksum(to_link(workspace.scenario))):
        with workspace.catch_errors():
            adopt_method_link(workspace, query)
    st.session_state[_WORKSPACE] = workspace
    return workspace
