"""One plan for damage that is uncertain, beside the plan for the damage as reported."""

from collections.abc import Hashable
from functools import partial

import streamlit as st

from spdm_core.analysis.metrics.score import SCORE_MEANING
from spdm_core.analysis.studies.uncertainty import (
    DOUBT,
    FreshTrial,
    check_doubtable,
    plans_under_doubt,
)
from spdm_core.errors import InputError
from spdm_core.publishing.web_map.map_view import scenario_view
from spdm_core.scenario.layers.map_edits import with_sampled_bridges
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.wording import certified
from spdm_ui.controls import text
from spdm_ui.controls.comparison import difference_marks
from spdm_ui.controls.jobs import follow_study
from spdm_ui.controls.widgets import action_button, remembered
from spdm_ui.map.component import road_map
from spdm_ui.state.workspace import Workspace

DRAWS = "draws"
_METHOD = (
    "Each draw disturbs the damaged roads and their neighbours; this is an assumption about "
    "surveys, not a model of the hazard. One plan is made to be best on average over the draws, at "
    "the reported costs. Both plans are then tried on fresh draws that neither has seen."
)
_BY_CHANCES = (
    "Each draw takes every bridge's state from Hazus's chances. One plan is made to be best on "
    "average over the draws, at each bridge's mean cost. The other plan takes the draw on "
    "the map as the reported damage. Both are then tried on fresh draws that neither has seen."
)


def doubt_tab(workspace: Workspace) -> None:
    def start() -> None:
        if has_chances and not workspace.scenario.damage.is_sample:
            workspace.change(with_sampled_bridges, "Any bridge at risk can now be repaired.")
        count, doubt = workspace.choices["draws"], workspace.choices["doubt"] / 100
        study = partial(plans_under_doubt, workspace.scenario, count, doubt)
        workspace.study(DRAWS, _question(workspace), "Making two plans", study)

    text.banner("What should be funded if the damage is not as reported?")
    try:
        check_doubtable(workspace.scenario)
    except InputError as error:
        text.notice(str(error))
        return
    has_chances = workspace.scenario.damage.chances is not None
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        label = "Chance that a road is one level better or worse"
        chance = remembered("doubt", round(100 * DOUBT))
        if not has_chances:
            st.slider(label, 0, 100, format="%d%%", width=340, **chance)
        st.slider("Draws", 2, 100, width=240, **remembered("draws", 20))
        action_button("Plan for the draws", start, type="primary")
    scenario, found = workspace.scenario, follow_study(DRAWS, _question(workspace))
    view = scenario_view(scenario, height="calc(100vh - 340px)")
    left, right = st.columns([1.25, 1])
    with right, st.container(gap="xsmall"):
        if found and isinstance(trial := found[-1], FreshTrial):
            reported, hedged = (Outcome(scenario, plan) for plan in trial.plans)
            view["marks"] = difference_marks(
                reported, hedged, dropped="Only as reported", added="Only for the draws"
            )
            _findings(workspace, trial)
        else:
            text.say(_BY_CHANCES if has_chances else _METHOD, "quiet")
    with left:
        road_map("doubt_map", view)


def _question(workspace: Workspace) -> Hashable:
    return workspace.scenario.fingerprint, workspace.choices["draws"], workspace.choices["doubt"]


def _findings(workspace: Workspace, trial: FreshTrial) -> None:
    def adopt() -> None:
        outcome = own_plan(trial.scenario, trial.plans[1].actions)
        workspace.adopt(outcome, "The plan for all the draws is now your plan.")

    text.say(trial.verdict())
    text.table(trial.table())
    text.say(
        f"{SCORE_MEANING} ± is a 95% interval. On its own draws, the plan for them is "
        f"{certified(trial.plans[1].gap)}.",
        "quiet",
    )
    action_button("Use the plan for all the draws", adopt)
