"""Widgets that show the workspace and change it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from operator import attrgetter
from typing import Any

import pandas as pd
import streamlit as st

from spdm_ui.controls import text
from spdm_ui.state.visitor import this_workspace

# The arguments of a widget that give its value, and that hear of a change.
Binding = dict[str, Any]


def attempt(action: Callable[..., object], *arguments: Any) -> None:
    with this_workspace().catch_errors():
        action(*arguments)


def bound(name: str, value: Any, apply: Callable[[Any], object]) -> Binding:
    """Return arguments that make a widget show `value` and hand any change to `apply`.

    A value that changes elsewhere gets a new widget, and the old one is ignored. Otherwise a rerun
    already on its way from the browser would pass for the user changing the value back.
    """
    state = st.session_state.setdefault(f"{name}_binding", {"generation": 0, "value": value})
    if state["value"] != value:
        state.update(generation=state["generation"] + 1, value=value)
    key = f"{name}_{state['generation']}"

    def changed() -> None:
        if key == f"{name}_{state['generation']}" and st.session_state[key] != state["value"]:
            state["value"] = st.session_state[key]
            attempt(apply, state["value"])

    # Session state reaches the browser in one message only, which a slow page may skip.
    return {"key": key, "on_change": changed, "value": value}


def term(path: str, shown: Callable[[Any], Any] = lambda value: value) -> Binding:
    """Tie a widget to a field of the scenario, so that undo and opening a file move it too."""
    workspace = this_workspace()
    return bound(path, shown(attrgetter(path)(workspace.scenario)), partial(workspace.put, path))


def in_minutes(path: str, minutes: float | None) -> tuple[str, Binding]:
    """Like `term`, with the unit for its label. An abstract graph has plain weights instead."""
    workspace = this_workspace()
    scale = 60 / workspace.scenario.network.time_unit
    shown = None if minutes is None else round(scale * minutes, 9)
    binding = bound(path, shown, lambda new: workspace.put(path, new and new / scale))
    return " (min)" if scale == 1 else "", binding


def remembered(key: str, default: Any) -> Binding:
    """Return arguments for a widget whose value only needs to survive a change of page."""
    choices = this_workspace().choices
    return bound(key, choices.setdefault(key, default), partial(choices.__setitem__, key))


def _clearable(binding: Binding) -> Binding:
    """Let a field be emptied, which Streamlit allows only if it has no default."""
    st.session_state.setdefault(binding["key"], binding["value"])
    return binding | {"value": None}


def _offering(options: Iterable[Any]) -> dict[str, Any]:
    labels = {"format_func": options.__getitem__} if isinstance(options, Mapping) else {}
    return {"options": list(options), **labels}


def among(options: Iterable[Any], binding: Binding) -> Binding:
    """Fit a binding to a select box or radio buttons. A mapping gives each option's label."""
    listed, value = list(options), binding.pop("value")
    return (
        binding | _offering(options) | {"index": listed.index(value) if value in listed else None}
    )


def select(
    label: str, options: Iterable[Any], binding: Binding, empty: str = "", **look: Any
) -> Any:
    """A select box. If it says something when `empty`, it can be emptied."""
    binding = _clearable(binding) | {"placeholder": empty} if empty else binding
    return st.selectbox(label, **among(options, binding), **look)


def switch(label: str, options: Iterable[Any], binding: Binding, **look: Any) -> Any:
    """Options side by side, of which one is always chosen."""
    look = {"label_visibility": "collapsed", "default": binding.pop("value")} | look
    return st.segmented_control(label, required=True, **_offering(options), **binding, **look)


def number(
    label: str, least: Any, most: Any, binding: Binding, empty: str = "", **look: Any
) -> Any:
    """A field for a number of the type of `least`. If it says something when `empty`, it can be."""
    binding = _clearable(binding) | {"placeholder": empty} if empty else binding
    look = {"format": "%g", "step": 1.0} | look if isinstance(least, float) else look
    return st.number_input(text.label(label), least, most, **binding, **look)


def number_in_line(label: str, *arguments: Any, **look: Any) -> None:
    """A `number` with its label beside it."""
    with st.container(horizontal=True, vertical_alignment="center", width="content"):
        st.html(label, width="content")
        number(label, *arguments, width=140, label_visibility="collapsed", **look)


def action_button(label: str, action: Callable[..., object], *arguments: Any, **look: Any) -> None:
    st.button(label, on_click=attempt, args=(action, *arguments), **look)


def lazy_section(title: str, draw: Callable[[], object], key: str, **look: Any) -> None:
    """A folded section, whose contents cost nothing until it is opened."""
    if (box := st.expander(title, key=key, on_change="rerun", **look)).open:
        with box:
            draw()


def edited_table(
    name: str, table: pd.DataFrame, apply: Callable[[pd.DataFrame], object], **look: Any
) -> None:
    """Show an editable table, and hand `apply` the whole of it after each edit."""
    # A new key drops the editor's own record of edits, once they are part of the table.
    edit_count = st.session_state.get(f"{name}_edits", 0)
    key = f"{name}_{pd.util.hash_pandas_object(table).sum()}_{edit_count}"

    def changed() -> None:
        edits, new = st.session_state[key], table.astype(object)
        for row, cells in edits["edited_rows"].items():
            new.loc[table.index[int(row)], list(cells)] = list(cells.values())
        new = new.drop(table.index[edits["deleted_rows"]])
        if edits["added_rows"]:
            new = pd.concat([new, pd.DataFrame(edits["added_rows"], columns=table.columns)])
        st.session_state[f"{name}_edits"] = edit_count + 1
        attempt(apply, new)

    st.data_editor(table, key=key, on_change=changed, hide_index=True, **look)
