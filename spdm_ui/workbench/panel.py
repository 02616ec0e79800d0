"""Beside the map: Run, what the run is doing, and what it found."""

import functools
from collections.abc import Mapping

import streamlit as st

from spdm_core.analysis.impact import impact_of
from spdm_core.arrays import Floats
from spdm_core.problem.result import relative_gap
from spdm_core.publishing.figures import CONVERGENCE_CURVES, average_minutes, convergence
from spdm_core.scenario.outcome import Outcome, own_plan
from spdm_core.scenario.scenario import Scenario, obstacle
from spdm_core.solver.methods import STAGE_NAMES
from spdm_core.wording import certified, minutes, people, proof
from spdm_ui.controls import text
from spdm_ui.controls.page import chart, palette, presenting
from spdm_ui.controls.summary import headline_figures
from spdm_ui.controls.widgets import action_button, job_status
from spdm_ui.state.jobs import Job
from spdm_ui.state.runs import SOLVE, start_run
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.solver_settings import chosen_method

_EARLY_ENDS = {"cancelled": "Stopped early: this is the best plan found until then."}


def run_button(workspace: Workspace) -> None:
    def run() -> None:
        start_run(workspace, chosen_method(workspace))
        st.session_state["just_ran"] = True

    if job := workspace.running(SOLVE):
        st.button("Stop", icon=":material/stop:", width="stretch", on_click=job.cancel.set)
    else:
        blocked = obstacle(workspace.scenario) is not None
        look = {"icon": ":material/play_arrow:", "type": "primary", "width": "stretch"}
        action_button(workspace, "Run", run, disabled=blocked, **look)


def findings(workspace: Workspace) -> None:
    job, outcome = workspace.jobs.get(SOLVE), workspace.outcome
    if job and job.active:
        _running(job)
        return
    if job and job.error:
        text.notice(job.error, "error")
    if reason := obstacle(workspace.scenario):
        text.notice(reason)
    elif workspace.is_stale:
        text.notice("Out of date: the scenario has changed since this plan. Run again.", "warning")
    if outcome:
        _finished(outcome)
    else:
        _before_any_run(workspace.scenario)


@functools.lru_cache(maxsize=8)
def _no_repair(scenario: Scenario) -> Outcome:
    return own_plan(scenario, 0 * scenario.problem.action_counts)


def _before_any_run(scenario: Scenario) -> None:
    impact = impact_of(_no_repair(scenario))
    text.say("Which roads should be repaired first?", "headline")
    text.figures(
        {
            "Damaged roads": f"{len(scenario.damaged):,} of {len(scenario.network.roads):,}",
            "Cut off": people(impact.people_cut_off),
            "Average trip now": minutes(impact.mean(impact.before.trip_times)),
            "Before the damage": minutes(impact.mean(impact.intact_seconds)),
        }
    )
    text.say(
        "Press Run to watch EM decide. It starts with every route and every repair possible. "
        "Blue ribbons show where trips are likely to go, and pies which repair a road leans to. "
        "Each pulls on the other until one plan is left.",
        "quiet",
    )


def _running(job: Job) -> None:
    run, progress = job.subject, job.subject.progress
    text.notice(f"{job_status(job)}…")
    if progress is None:
        return
    st.progress(min(1.0, run.seconds / run.method.seconds))
    text.figures(
        {
            "Best average trip": f"{average_minutes(run.scenario, progress.objective):,.2f} min",
            "Time used": f"{run.seconds:.0f} of {run.method.seconds:g} s",
        }
    )
    if progress.lower_bound:
        text.say(
            f"So far: {certified(relative_gap(progress.objective, progress.lower_bound))}.", "quiet"
        )


def _finished(outcome: Outcome) -> None:
    result, impact = outcome.result, impact_of(outcome)
    text.say(impact.headline(), "headline")
    text.figures(headline_figures(outcome))
    stages = {
        STAGE_NAMES.get(
            stage.name, stage.name
        ): f"{average_minutes(outcome.scenario, stage.objective):,.2f} min"
        for stage in result.stages
    }
    text.figures(stages, "pairs")
    ending = _EARLY_ENDS.get(result.stop_reason, "")
    if result.stop_reason == "time_limit" and result.gap is None:
        ending = "The time limit ended the run: this is the best plan found until then."
    text.say(" ".join(filter(None, (ending, proof(result.gap), impact.cut_off_note()))), "quiet")


def curves(workspace: Workspace) -> None:
    job, outcome = workspace.running(SOLVE), workspace.outcome
    if job and (keeper := job.subject.keeper):
        _curve(job.subject.scenario, keeper.curves)
    elif outcome and not presenting():
        _curve(outcome.scenario, outcome.result.history)


def _curve(scenario: Scenario, history: Mapping[str, Floats]) -> None:
    names = [name for name in CONVERGENCE_CURVES if len(history.get(name, ()))]
    if names:
        name = st.selectbox(
            "Curve",
            names,
            format_func=lambda name: f"EM's progress: {CONVERGENCE_CURVES[name].lower()}",
            label_visibility="collapsed",
            key="curve",
        )
        chart(convergence(scenario, history, name, palette()), "convergence")
