"""The plan for a stakeholder: what to fix, when, who gains, and why not my road."""

import streamlit as st

from spdm_core.analysis.metrics.impact import chosen_minutes, impact_of
from spdm_core.analysis.narrative.fairness import floor_note
from spdm_core.analysis.narrative.provenance import provenance_line
from spdm_core.publishing.web_map.map_view import scenario_view
from spdm_core.scenario.model.outcome import own_plan
from spdm_core.scenario.model.work_log import spending
from spdm_ui.controls import text
from spdm_ui.controls.jobs import ensure_plan
from spdm_ui.controls.page import page, presenting
from spdm_ui.controls.presentation import present
from spdm_ui.map.component import road_map
from spdm_ui.plan.crews import crews_and_days
from spdm_ui.plan.gains import who_gains
from spdm_ui.plan.hazards import each_hazard, worth
from spdm_ui.plan.overview import plan_map, works
from spdm_ui.plan.progress import progress_panel
from spdm_ui.plan.takeaway import take_away
from spdm_ui.plan.weak_points import weak_points_panel
from spdm_ui.state.questions import think_ahead
from spdm_ui.state.scheduling import ensure_programme, programme_of
from spdm_ui.state.workspace import SOLVE

# Each tab's title, and what the map shows beside it at first.
TABS = {
    "works": ("The works", "change"),
    "crews": ("Crews and days", "days"),
    "hazards": ("Hazards", "access"),
    "worth": ("Worth", "change"),
    "gains": ("Who gains", "access"),
    "weak": ("Weak points", "weak"),
    "take_away": ("Take it away", "change"),
}
PROTECTION_ONLY, REPAIR_ONLY = ("hazards", "worth"), ("crews",)

with page("Plan") as workspace:
    if presenting():
        present(workspace)
    elif outcome := ensure_plan(workspace):
        impact, programme = impact_of(outcome), programme_of(workspace)
        with st.container(gap="xsmall"):
            text.banner(impact.headline())
            within = impact.within_note(chosen_minutes(workspace.scenario))
            text.say(f"{impact.times_note()} {within}".strip(), "quiet")
            if spent := spending(workspace.scenario):
                text.say(spent, "headline")
            if outcome.scenario.floor:
                text.say(floor_note(outcome.scenario, outcome.result))
            text.say(provenance_line(outcome.scenario), "quiet")
        left, right = st.columns([1, 1.1])
        focus, zoom, weak = [], False, None
        unused = REPAIR_ONLY if outcome.scenario.protection else PROTECTION_ONLY
        names = {title: name for name, (title, _) in TABS.items() if name not in unused}
        tabs = right.tabs(list(names), key="plan_tab", on_change="rerun")
        name = names.get(st.session_state["plan_tab"], "works")
        with next(tab for tab in tabs if tab.open), st.container(gap="xsmall", key="plan_tab_body"):
            match name:
                case "works":
                    focus, zoom = works(workspace, outcome, programme), True
                case "crews":
                    focus = crews_and_days(workspace, outcome, programme)
                case "hazards":
                    each_hazard(outcome)
                case "worth":
                    worth(workspace, outcome)
                case "gains":
                    who_gains(workspace, outcome, programme)
                case "weak":
                    weak = weak_points_panel(outcome)
                case _:
                    take_away(workspace, outcome, programme)
        with left:
            plan_map(workspace, outcome, focus, zoom=zoom, weak=weak, lens=TABS[name][1])
        # Last, so that the page does not wait for a core.
        ensure_programme(workspace)
        think_ahead(workspace, every=False)
    else:
        if workspace.scenario.progress.works and not workspace.running(SOLVE):
            # A mistyped cost can leave no money, and so no plan.
            progress_panel(
                workspace,
                own_plan(workspace.scenario, 0 * workspace.scenario.problem.action_counts),
            )
        road_map("waiting_map", scenario_view(workspace.scenario))
