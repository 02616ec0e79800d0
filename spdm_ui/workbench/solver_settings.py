"""The choice of method, in plain words."""

import streamlit as st

from spdm_ui.controls.widgets import Binding, bound, number, remembered, select, switch
from spdm_ui.state.method_choice import (
    LARGEST_RHO,
    LARGEST_SEED,
    LONGEST_SECONDS,
    MOST_ITERATIONS,
    PENALISED,
    choose_method,
    method_choice,
)
from spdm_ui.state.runs import FOLLOW
from spdm_ui.state.workspace import Workspace

_METHODS = {
    "auto": "Best plan",
    "em": "The paper's EM",
    "tight-em": "Tight EM, with no polish",
    "greedy": "Greedy",
    "mip": "Exact solver (HiGHS)",
    "mip-paper": "The paper's exact model",
}
_M_STEPS = {"newton": "Newton (ours, quick)", "messages": "Message passing (the paper's)"}
_PENALTIES = {False: "Growing (ours)", True: "Fixed (as the paper reads)"}
_RHO_HELP = "How hard EM is pushed to decide. The paper uses 0.005, and 0 switches the penalty off."
_LIMIT_HELP = "With no limit, the same scenario and seed always give the same plan."


def method_switch(workspace: Workspace) -> None:
    """Offer the two methods that most people want. Any other that is chosen joins them."""
    chosen = method_choice(workspace).method
    names = {_METHODS[name]: name for name in ("auto", "em", chosen)}

    def choose(label: str) -> None:
        choose_method(workspace, method=names[label])

    switch(
        "Plan by", list(names), bound("method_switch", _METHODS[chosen], choose), width="stretch"
    )


def solver_section(workspace: Workspace) -> None:
    def setting(name: str) -> Binding:
        value = getattr(method_choice(workspace), name)
        return bound(name, value, lambda new: choose_method(workspace, **{name: new}))

    def optional_count(label: str, name: str, least: int) -> None:
        number(label, least, MOST_ITERATIONS, setting(name), "The usual", step=100)

    st.toggle("Plan again after each edit", **remembered(FOLLOW, True))
    method = select("All methods", _METHODS, setting("method"))
    if method != "auto":
        st.checkbox("Then improve it by search, with a proof", **setting("refine"))
    if method in PENALISED:
        with st.container(horizontal=True, gap="xsmall"):
            number("Penalty ρ", 0.0, LARGEST_RHO, setting("rho"), step=0.001, help=_RHO_HELP)
            optional_count("Penalty starts after", "penalty_start", 0)
    with st.container(horizontal=True, gap="xsmall"):
        if method in PENALISED:
            optional_count("Iterations", "iterations", 1)
        number("Solver's seed", 0, LARGEST_SEED, setting("run_seed"))
    if method == "em":
        select("Kind of ρ", _PENALTIES, setting("literal"))
        st.checkbox("Draw the other one beside it", **setting("both_penalties"))
        select("M-step", _M_STEPS, setting("m_step"))
    number(
        "Time limit, in seconds", 1, LONGEST_SECONDS, setting("seconds"), "None", help=_LIMIT_HELP
    )
