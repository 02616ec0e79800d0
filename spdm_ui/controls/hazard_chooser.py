"""Choosing the hazard that maps and travel times describe."""

import streamlit as st

from spdm_ui.controls.widgets import among, bound, segments
from spdm_ui.state.workspace import Workspace

_MOST_SIDE_BY_SIDE = 3


def hazard_chooser(workspace: Workspace) -> None:
    protection = workspace.scenario.protection
    if protection is None or len(names := protection.names) == 1:
        return

    def show(name: str | None) -> None:
        if name in names:
            workspace.show_hazard(names.index(name))

    label, binding = "Hazard on show", bound(workspace, "hazard", names[protection.shown], show)
    if len(names) <= _MOST_SIDE_BY_SIDE:
        st.segmented_control(
            label, label_visibility="collapsed", required=True, **segments(names, binding)
        )
    else:
        st.selectbox(label, label_visibility="collapsed", width=220, **among(names, binding))
