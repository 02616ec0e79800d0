"""The first screen's examples, as buttons with pictures."""

import functools
from base64 import b64encode
from typing import Any

import streamlit as st

from spdm_core.publishing.resources.assets import ASSETS, asset_text
from spdm_core.scenario.examples import EXAMPLES, from_link
from spdm_core.scenario.layers.built_in import Grid, PaperRoads, Sample
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.work import Work
from spdm_ui.controls.widgets import action_button
from spdm_ui.live.connection import current_feed
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports.town import map_dialog

_OWN = "own"


def examples(workspace: Workspace) -> None:
    st.html(f"<style>{_styles()} /* {current_feed().cache_buster.of('examples')} */</style>")
    current = _example_of(workspace.scenario)

    def look(name: str) -> dict[str, Any]:
        return {"key": f"example_{name}", "type": "primary" if name == current else "secondary"}

    with st.container(key="examples"):
        for name, (title, link) in EXAMPLES.items():
            action_button(title, _open, workspace, link, **look(name))
        is_asked = st.button("Your town", **look(_OWN))
    if is_asked:
        map_dialog(workspace)


def _open(workspace: Workspace, link: dict[str, str]) -> None:
    workspace.open(Work(from_link(link)))


def _example_of(scenario: Scenario) -> str:
    match next(layer for layer in scenario.layers if layer.role == "roads"):
        case Sample(name=name):
            return name
        case Grid():
            return "grid" if any(layer.role == "hazard" for layer in scenario.layers) else "path"
        case PaperRoads():
            return "paper"
    return _OWN


@functools.cache
def _styles() -> str:
    rules = [asset_text("examples/examples.css")]
    for name in (*EXAMPLES, _OWN):
        picture = b64encode((ASSETS / f"examples/{name}.webp").read_bytes()).decode()
        rules.append(
            f".st-key-example_{name} {{ --picture: url(data:image/webp;base64,{picture}) }}"
        )
    return " ".join(rules)
