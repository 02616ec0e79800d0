"""The choice of method, in plain words."""

from typing import Any

import streamlit as st

from spdm_ui.controls.widgets import among, bound, clearable
from spdm_ui.state.runs import method_settings
from spdm_ui.state.workspace import Workspace

_METHODS = {
    "auto": ("Best plan", "EM, then a search that improves its plan and proves how good it is"),
    "em": ("The paper's EM", "As Kumar describes it; for small maps"),
    "annealed-em": ("Annealed EM", "Our variant, which fits whole cities"),
    "greedy": ("Greedy", "The best saving for the money, again and again"),
    "mip": ("Exact solver", "HiGHS on a tight model; slow on large maps"),
    "mip-paper": ("The paper's exact model", "HiGHS on its Table 1; very slow"),
}
_M_STEPS = {"newton": "Newton (ours, quick)", "messages": "Message passing (the paper's)"}


def solver_section(workspace: Workspace) -> None:
    def setting(name: str) -> dict[str, Any]:
        settings = method_settings(workspace)
        return bound(workspace, name, settings[name], lambda new: settings.update({name: new}))

    method = st.radio(
        "Method",
        format_func=lambda name: _METHODS[name][0],
        captions=[caption for _, caption in _METHODS.values()],
        label_visibility="collapsed",
        **among(_METHODS, setting("method")),
    )
    if method != "auto":
        st.checkbox("Then improve it by search, with a proof", **setting("refine"))
    st.select_slider(
        "Time limit",
        (1, 2, 5, 10, 30, 60, 120, 300),
        format_func="{} s".format,
        **setting("seconds"),
    )
    if method in ("em", "annealed-em"):
        st.number_input(
            "Iterations",
            1,
            20_000,
            step=100,
            placeholder="The usual",
            **clearable(setting("iterations")),
        )
    if method == "em":
        st.selectbox(
            "M-step", format_func=_M_STEPS.__getitem__, **among(_M_STEPS, setting("m_step"))
        )
        st.checkbox("Keep the entropy penalty at the paper's ρ = 0.005", **setting("literal"))
