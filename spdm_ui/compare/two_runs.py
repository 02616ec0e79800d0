"""What changed between two plans, and a plan picked by hand."""

from dataclasses import replace
from functools import partial
from itertools import count

import streamlit as st

from spdm_core.analysis.metrics.score import SCORE_MEANING, score
from spdm_core.analysis.programme.changes import ADDED, CHANGED, DROPPED, Changes
from spdm_core.errors import InputError
from spdm_core.publishing.web_map.map_view import run_view, scenario_view
from spdm_core.publishing.web_map.payloads import name_of
from spdm_core.publishing.what_changed import (
    NOTE,
    areas_table,
    changed_works_table,
    changes_bytes,
    figures_table,
    programmes_of,
)
from spdm_core.reading.json_files import parse_json
from spdm_core.reading.source import naming
from spdm_core.scenario.model.outcome import Outcome, picked_plan, with_view_settings
from spdm_core.scenario.storage.scenario_file import work_in
from spdm_core.wording import money
from spdm_ui.controls import text
from spdm_ui.controls.comparison import difference_marks, headline_figures
from spdm_ui.controls.downloads import download
from spdm_ui.controls.jobs import ensure_plan, studied
from spdm_ui.controls.road_chooser import choose_road, road_chooser
from spdm_ui.controls.widgets import action_button, attempt, bound, select
from spdm_ui.map.component import road_map, shown_trip
from spdm_ui.state.runs import plan_before_edit
from spdm_ui.state.workspace import Workspace

_LATEST, _OWN = "The latest plan", "My own plan"
_EARLIER, _NOTHING = "The plan before the last edit", "No works"
_HEIGHT, _WORKS_LISTED = "calc(100vh - 340px)", 100


def changes_tab(workspace: Workspace) -> None:
    heading, latest = st.container(), ensure_plan(workspace)
    if latest and workspace.outcome and latest.scenario.crews != workspace.scenario.crews:
        # The crews can change without outdating the plan.
        latest = replace(latest, scenario=workspace.scenario)
    runs = _earlier_plans(workspace) | ({_LATEST: latest} if latest else {})
    runs = {name: with_view_settings(run, workspace.scenario) for name, run in runs.items()}
    left, right = st.columns([1, 1.1])
    with right, st.container(gap="xsmall", key="plan_tab_body"):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            first = st.selectbox("Before", list(runs), 0)
            second = st.selectbox("After", list(runs), len(runs) - 1)
            with st.popover("Keep or open a plan"):
                _keeping(workspace, runs, first, second)
        changes = Changes(runs[first], runs[second])
        question = changes.before.result, changes.after.result, changes.after.scenario.crews
        doing = "Working out the days"
        found = studied("changes", question, doing, lambda _: [programmes_of(changes)])
        page = partial(changes_bytes, changes, days := found[0] if found else [])
        download("Save as a page", page, "-what-changed.html", disabled=not found)
        text.show(figures_table(changes, days))
        text.show(areas_table(changes))
        text.show(changed_works_table(changes, _WORKS_LISTED))
        text.say(NOTE, "quiet")
    with heading:
        text.banner(changes.summary)
        text.say(changes.tally, "quiet")
    with left:
        view = scenario_view(runs[second].scenario, height=_HEIGHT)
        view["focus"] = [int(n) for kind in (ADDED, CHANGED, DROPPED) for n in changes.roads[kind]]
        road_map("difference_map", view | {"marks": difference_marks(runs[first], runs[second])})


def _earlier_plans(workspace: Workspace) -> dict[str, Outcome]:
    """Return what the latest plan can be compared with, the likeliest wanted first."""
    plans, own = dict(reversed(list(workspace.work.kept.items()))), picked_plan(workspace.scenario)
    if is_picked := own.result.actions.any():
        plans[_OWN] = own
    if earlier := plan_before_edit(workspace):
        plans[_EARLIER] = earlier
    return plans if is_picked else plans | {_NOTHING: own}


def _keeping(workspace: Workspace, runs: dict[str, Outcome], first: str, second: str) -> None:
    def keep() -> None:
        scenario, result = runs[second].scenario, runs[second].result
        spent = money(result.spent, scenario.catalogue.currency)
        names = (f"Run {number}: {spent}" for number in count(len(workspace.work.kept) + 1))
        usual = next(name for name in names if name not in workspace.work.kept)
        name = st.session_state["keep_as"].strip()
        workspace.keep(
            name if name and name not in (_LATEST, _OWN, _EARLIER, _NOTHING) else usual,
            Outcome(scenario, result),
        )
        st.session_state["keep_as"] = ""

    def opened() -> None:
        if file := st.session_state["earlier_file"]:
            with naming(file.name):
                if not (plan := work_in(parse_json(file.getvalue()))[0].current_outcome):
                    raise InputError("holds a scenario with no plan. Open it, and run it first.")
                Changes(plan, runs[second])
            workspace.keep(file.name, replace(plan, frames=()))

    text.say("Keep a plan, change the scenario and run again; then compare the two here.", "quiet")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.text_input("Keep “After” as", placeholder="A name", max_chars=60, key="keep_as")
        action_button("Keep", keep)
        if first in workspace.work.kept:
            action_button("Forget “Before”", workspace.forget, first)
    label = "Or take the plan of a saved file"
    st.file_uploader(label, key="earlier_file", on_change=attempt, args=(opened,))


def own_plan_tab(workspace: Workspace) -> None:
    scenario, outcome = workspace.scenario, picked_plan(workspace.scenario)
    names = ["No repair", *(action.name for action in scenario.catalogue.actions)]

    def set_action(road: int, action: int) -> None:
        picked = {road: int(action % scenario.problem.action_counts[road])}
        workspace.edit(picked={**workspace.scenario.picked, **picked})

    def step(road: int | None) -> None:
        choose_road(workspace, road)
        if road is not None and road < len(scenario.network.roads):
            set_action(road, picked_plan(workspace.scenario).result.actions[road] + 1)

    text.banner("Can you beat the plan?")
    left, right = st.columns([1.9, 1])
    with right, st.container(gap="xsmall"):
        text.figures(headline_figures(outcome))
        if (over := outcome.result.spent - scenario.money) > 0:
            text.notice(
                f"That is {money(over, scenario.catalogue.currency)} over budget.", "warning"
            )
        if workspace.outcome:
            scores = (
                score(scenario, each.result.objective) for each in (outcome, workspace.outcome)
            )
            text.say("Your plan scores {:z.1f}, and the latest plan {:z.1f}.".format(*scores))
            text.say(SCORE_MEANING, "quiet")
        road = road_chooser(workspace, scenario, scenario.damaged)
        if road is not None:
            binding = bound(
                "own_action", int(outcome.result.actions[road]), partial(set_action, road)
            )
            select("Repair", dict(enumerate(names)), binding)
        action_button("Start again", workspace.put, "picked", {})
        text.say(f"Under What changed, this one is “{_OWN}”.", "quiet")
    with left:
        plans = {_OWN: outcome.result.actions}
        view = run_view(name_of(scenario), scenario, shown_trip("own_map"), plans=plans)
        view = scenario_view(scenario, height=_HEIGHT) | view | {"tools": ["pick"]}
        road_map("own_map", view, lambda event: step(event.road))
