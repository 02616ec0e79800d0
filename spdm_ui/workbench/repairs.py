"""The repair catalogue's controls."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from spdm_core.scenario.model.catalogue import CURVE_DEPTHS_M, DEFAULT_CURVES, Action
from spdm_ui.controls import text
from spdm_ui.controls.widgets import action_button, edited_table
from spdm_ui.state.workspace import Workspace

_COST, _SPEED = "Cost %", "Speed %"
_NAME, _RAISE, _CLASS, _DEPTH = "Action", "Raise m", "Class", "Water, m"
_OF_REPAIRS = (
    "Each action's cost as a share of a full repair, and the share of normal speed that it "
    "restores. The temporary fix's figures are an assumption."
)
_OF_PROTECTION = (
    "Each action's cost as a share of rebuilding. One that raises a road makes its water that much "
    "shallower; any other keeps a share of its speed in every hazard. The defaults are assumptions."
)


def repairs_section(workspace: Workspace) -> None:
    _actions(workspace)
    _rates(workspace)
    _curves(workspace)
    _currency(workspace)


def _actions(workspace: Workspace) -> None:
    catalogue, protects = workspace.scenario.catalogue, bool(workspace.scenario.protection)
    has_depths = any(each.depth_m is not None for each in workspace.scenario.hazard_damages)

    def use(actions: tuple[Action, ...]) -> None:
        workspace.put("catalogue.actions", actions)

    def apply(table: pd.DataFrame) -> None:
        rows = table.fillna({_NAME: "", _COST: 0, _SPEED: 0, _RAISE: 0}).to_numpy()
        use(tuple(Action(str(n), cost / 100, speed / 100, m) for n, cost, speed, m in rows))

    def add() -> None:
        taken = {action.name for action in catalogue.actions}
        name = next(n for i in itertools.count(len(taken) + 1) if (n := f"Action {i}") not in taken)
        use((*catalogue.actions, Action(name, 2, 1, 1.5) if has_depths else Action(name, 0.6, 0.8)))

    text.say(_OF_PROTECTION if protects else _OF_REPAIRS, "quiet")
    rows = [(a.name, 100 * a.cost_share, 100 * a.speed_share, a.raise_m) for a in catalogue.actions]
    shown = [_COST, _SPEED]
    if has_depths:
        # The sidebar has little room for a column that no action uses.
        all_raise = all(action.raise_m > 0 for action in catalogue.actions)
        shown = [_COST, _RAISE] if all_raise else [_COST, _RAISE, _SPEED]
    percent: dict[str, Any] = {"format": "%.0f", "required": True}
    edited_table(
        "actions",
        pd.DataFrame(rows, columns=[_NAME, _COST, _SPEED, _RAISE]).astype({_NAME: str}),
        apply,
        num_rows="delete",
        column_order=[_NAME, *shown],
        column_config={
            _NAME: st.column_config.TextColumn(required=True, max_chars=40, width=98),
            _COST: st.column_config.NumberColumn(min_value=0, width=76, **percent),
            _SPEED: st.column_config.NumberColumn(min_value=1, max_value=300, width=86, **percent),
            _RAISE: st.column_config.NumberColumn(
                min_value=0, format="%g", width=80, required=True
            ),
        },
    )
    action_button("Add an action", add, icon=":material/add:", width="stretch")


def _rates(workspace: Workspace) -> None:
    catalogue = workspace.scenario.catalogue
    column = f"{catalogue.currency} a lane-km"

    def apply(table: pd.DataFrame) -> None:
        *by_class, bridge = table[column].to_numpy(float, na_value=np.nan).tolist()
        rates = dict(zip(catalogue.rates, np.nan_to_num(by_class).tolist(), strict=True))
        bridge_rate = None if np.isnan(bridge) else bridge
        workspace.edit(catalogue=replace(catalogue, rates=rates, bridge_rate=bridge_rate))

    text.say(
        "A full repair costs the rate × lanes × kilometres × how badly the road is harmed. The "
        "default rates are open-gira's rough global figures and Volpe's, for 2024; use local "
        "ones if you have them. "
        "With no rate of its own, a bridge costs as its road.",
        "quiet",
    )
    rates = np.array([*catalogue.rates.values(), catalogue.bridge_rate], float)
    table = pd.DataFrame({_CLASS: [*catalogue.rates, "bridge"], column: rates})
    formats = {column: st.column_config.NumberColumn(min_value=0, format="%,.0f")}
    edited_table("rates", table, apply, disabled=[_CLASS], column_config=formats)


def _curves(workspace: Workspace) -> None:
    catalogue = workspace.scenario.catalogue

    def apply(table: pd.DataFrame) -> None:
        curves = {
            name: (table[name].astype(float) / 100).round(9).tolist() for name in catalogue.curves
        }
        workspace.put("catalogue.curves", curves)

    with st.popover("Depth-damage curves", width="stretch"):
        text.say("The percentage of its rate that water costs each class of road.", "quiet")
        shares = {name: 100 * np.array(curve) for name, curve in catalogue.curves.items()}
        column = st.column_config.NumberColumn(
            min_value=0, max_value=100, format="%.4g", required=True
        )
        table, formats = (
            pd.DataFrame({_DEPTH: CURVE_DEPTHS_M, **shares}),
            dict.fromkeys(shares, column),
        )
        edited_table("curves", table, apply, disabled=[_DEPTH], column_config=formats, width=560)
        if catalogue.curves != DEFAULT_CURVES:
            action_button("Use the default curves", workspace.put, "catalogue.curves", {})


def _currency(workspace: Workspace) -> None:
    def convert() -> None:
        scenario, rate = workspace.scenario, st.session_state["exchange_rate"]
        name = st.session_state["new_currency"].strip() or scenario.catalogue.currency
        workspace.change(lambda scenario: scenario.in_currency(name, rate))

    with st.popover("Change the currency", width="stretch"):
        st.text_input("New currency", placeholder="€, MZN, …", max_chars=8, key="new_currency")
        label = text.label(f"How many of it make one {workspace.scenario.catalogue.currency}")
        st.number_input(label, 1e-9, 1e9, 1.0, format="%g", key="exchange_rate")
        action_button("Convert costs and budget", convert, type="primary")
