"""Beside the map: Run, what the run is doing, and what it found."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from spdm_core.analysis.metrics.impact import impact_of, in_hazard, in_words
from spdm_core.analysis.metrics.score import SCORE_MEANING, score
from spdm_core.analysis.narrative.fairness import floor_note
from spdm_core.analysis.narrative.provenance import provenance_line
from spdm_core.analysis.narrative.traffic_notes import traffic_note
from spdm_core.analysis.programme.changes import Changes
from spdm_core.problem.result import Result, relative_gap
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.layers.towns import is_town, with_made_up_hazard, with_made_up_trips
from spdm_core.scenario.model.layer import Role
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_core.solver.methods import STAGE_NAMES
from spdm_core.wording import certified, counted, money, proof
from spdm_ui.controls.comparison import headline_figures
from spdm_ui.controls.widgets import action_button
from spdm_ui.live import markup
from spdm_ui.live.panel import live_panel
from spdm_ui.map.component import shown_trip
from spdm_ui.state.better_plan import is_kept
from spdm_ui.state.jobs import Job
from spdm_ui.state.runs import LiveRun, plan_before_edit, shown_run, start_run, take_runs_own_plan
from spdm_ui.state.workspace import SOLVE, Workspace
from spdm_ui.workbench.imports.layers import layer_dialog
from spdm_ui.workbench.method_race import RIVAL, rival, rival_findings, start_method_race
from spdm_ui.workbench.route_race import RACE, current_race, is_undamaged, race_findings, start_race
from spdm_ui.workbench.solver_settings import method_switch
from spdm_ui.workbench.stage import MAP

_TAKE_OWN = "take_own"
_RACE_HELP = "Run both methods side by side."
_STALE = "Out of date: the scenario has changed since the last plan. Run again."
_INVITATION = (
    "Press Run to watch EM decide. Violet ribbons show where trips are likely to go, and green "
    "shows which repair a road leans to. Each pulls on the other until one plan is left."
)
_ENDINGS = {
    "cancelled": "Stopped early",
    "time_limit": "The time limit ended the run",
    "work_limit": "The work limit ended the run",
}
_POOR_WHEN_CLOSED = (
    "Where roads are closed, the paper's EM often stops at a poor local optimum, however long it "
    "runs. Compare it with the default method."
)


def run_buttons(workspace: Workspace) -> None:
    def run() -> None:
        workspace.replaced = ""  # To run it is to keep it, and the offer would cover the player.
        workspace.drop(RIVAL)
        if is_undamaged(workspace.scenario):
            start_race(workspace, shown_trip(MAP))
        else:
            start_run(workspace)

    is_intact = is_undamaged(workspace.scenario)
    blocked = not is_intact and why_unsolvable(workspace.scenario) is not None
    with st.container(horizontal=True, gap="xsmall"):
        look = {"icon": ":material/play_arrow:", "type": "primary", "width": "stretch"}
        action_button("Run", run, disabled=blocked, **look)
        if jobs := [job for name in (SOLVE, RACE, RIVAL) if (job := workspace.running(name))]:
            st.button("Stop", icon=":material/stop:", width="stretch", on_click=_stop, args=(jobs,))
        elif rival(workspace):
            action_button("End race", workspace.drop, RIVAL, width="stretch")
        else:
            race = {"disabled": blocked or is_intact, "help": _RACE_HELP, "width": "stretch"}
            action_button("Race", start_method_race, workspace, **race)
    method_switch(workspace)


def _stop(jobs: list[Job]) -> None:
    for job in jobs:
        job.cancel.set()


def findings(workspace: Workspace) -> None:
    _offers(workspace)
    live_panel("findings", lambda: _findings(workspace), lambda _: take_runs_own_plan(workspace))


def _offers(workspace: Workspace) -> None:
    """Offer what a new town lacks. Nothing is made up unless the user asks."""
    scenario = workspace.scenario
    roles = {layer.role for layer in scenario.layers if layer.on}
    lacks: dict[Role, tuple[str, str, Callable[[Scenario], Scenario]]] = {}
    if not len(scenario.damaged) and scenario.network.provenance != "invented":
        sketch = "Sketch a flood" if is_town(scenario.network) else "Make up damage"
        lacks["hazard"] = "Load a hazard", sketch, with_made_up_hazard
    if not len(scenario.trips) and "people" in roles:
        lacks["facilities"] = "Load facilities", "Make up clinics", with_made_up_trips
    elif not len(scenario.trips):
        lacks["trips"] = "Load trips", "Make up trips", with_made_up_trips
    with st.container(key="offers", gap="xsmall"):
        for role, (load, make_up, edit) in lacks.items():
            with st.container(horizontal=True, gap="xsmall"):
                if st.button(load, icon=":material/upload:", width="stretch"):
                    layer_dialog(workspace, role)
                action_button(make_up, workspace.change, edit, width="stretch")


def _findings(workspace: Workspace) -> list[str]:
    job, scenario = workspace.jobs.get(SOLVE), workspace.scenario
    if is_undamaged(scenario):
        return race_findings(current_race(workspace))
    if job and job.active:
        return _running(job, scenario)
    outcome, reason = workspace.outcome, why_unsolvable(scenario)
    blocks = [markup.notice(job.error if job else "", "error")]
    if reason:
        blocks.append(markup.notice(reason))
    elif workspace.is_stale:
        blocks.append(markup.notice(_STALE, "warning"))
    elif outcome:
        blocks += _remarks(workspace, outcome)
    if outcome is None:
        return blocks + (_before_any_run(scenario) if len(scenario.trips) else [])
    rivals_score = rival_findings(rival(workspace))
    return [*blocks, *_finished(outcome, scenario, rivals_score), _two_penalties(workspace)]


def _two_penalties(workspace: Workspace) -> str:
    run = shown_run(workspace)
    if not run or not run.outcome or not (other := run.solving.other_penalty):
        return ""
    results = run.outcome.result, other
    fixed, growing = results if run.request.choice.literal else results[::-1]
    return markup.say(
        _penalty_remark(growing, fixed, run.scenario.network.source == "paper"), "quiet"
    )


@cached_on_first_argument()
def _change(outcome: Outcome, before: Outcome) -> str:
    return Changes(before, outcome).summary


def _remarks(workspace: Workspace, outcome: Outcome) -> list[str]:
    remarks = markup.notice(" ".join(run_remarks(outcome)))
    if shown_run(workspace) and is_kept(outcome.result):
        remarks += markup.choices("", _TAKE_OWN, {0: "Use this run's plan instead"})
    if before := plan_before_edit(workspace):
        remarks += markup.notice(_change(outcome, before))
    return [remarks, markup.notice(method_caveat(outcome), "warning")]


@cached_on_first_argument()
def _no_repair(scenario: Scenario) -> Outcome:
    return own_plan(scenario, 0 * scenario.problem.action_counts)


def _before_any_run(scenario: Scenario) -> list[str]:
    impact = impact_of(_no_repair(scenario))
    whose = ", with a route" if impact.cut_off(impact.before) else ""
    damaged = f"{len(scenario.damaged_roads):,} of {np.isnan(scenario.prices).sum():,}"
    cut_off = in_words(scenario.trips, impact.cut_off(impact.before))
    now, usual = (
        scenario.network.time(impact.mean(seconds, impact.steady))
        for seconds in (impact.before, impact.scenario.intact_seconds)
    )
    figures = {"Damaged roads": damaged, "Cut off": cut_off}
    figures |= {f"Average trip now{whose}": now, "Before the damage": usual}
    if impact.appraisal:
        currency = scenario.catalogue.currency
        figures = {
            "Expected yearly loss": money(impact.appraisal.without.yearly, currency),
            "Roads at risk": damaged,
            f"Cut off{in_hazard(scenario)}": cut_off,
        }
    return [
        markup.say(f"Which roads should be {scenario.words.done} first?", "headline"),
        markup.say(provenance_line(scenario), "quiet"),
        markup.figures(figures),
        markup.say(_INVITATION, "quiet"),
    ]


def _summary(outcome: Outcome, current: Scenario) -> list[str]:
    headline = markup.say(impact_of(outcome).headline(), "headline")
    provenance = markup.say(provenance_line(outcome.scenario), "quiet")
    return [headline, provenance, markup.figures(headline_figures(outcome, current))]


def _running(job: Job, current: Scenario) -> list[str]:
    run: LiveRun = job.subject
    blocks, progress = [], run.solving.progress
    notes = [job.doing(with_time=not progress)]
    if best := run.best:
        blocks = _summary(best, current)
    elif run.before:
        blocks = [f'<div class="outdated">{block}</div>' for block in _summary(run.before, current)]
    bar, used = _how_far(run)
    if progress:
        notes.append(used)
    if progress and best:
        gap = relative_gap(progress.objective, progress.lower_bound or 0)
        proven = f", {certified(gap)}" if progress.lower_bound else ""
        notes.append(f"Best plan so far{proven}:")
    return [f'<div class="working">{markup.notice(" ".join(notes))}{bar}</div>', *blocks]


def _how_far(run: LiveRun) -> tuple[str, str]:
    """Return a progress bar, if the end is known, and the same in words."""
    solving, limit = run.solving, run.request.choice.seconds
    used = f"Time used: {solving.seconds:.0f}" + (f" of {limit:g} s." if limit else " s.")
    if total := solving.iterations:
        done = min(len(solving.seen.curves.get("entropy", ())), total)
        bar = markup.progress(done / total, "Share of EM's iterations")
        return bar, f"Iteration {done:,} of {total:,}. {used}"
    if limit:
        return markup.progress(solving.seconds / limit, "Share of the time limit"), used
    return "", used


def _finished(outcome: Outcome, current: Scenario, rivals_score: str) -> list[str]:
    result = outcome.result
    scores = {
        STAGE_NAMES.get(stage.name, stage.name): score(outcome.scenario, stage.objective)
        for stage in result.stages
    }
    if len({stage.actions.tobytes() for stage in result.stages}) == 1:
        scores = dict(list(scores.items())[:1])
    notes = proof(result.gap), SCORE_MEANING if scores else ""
    return [
        *_summary(outcome, current),
        markup.say(floor_note(outcome.scenario, result)),
        markup.say(traffic_note(outcome), "quiet"),
        markup.figures({name: f"Score {value:z,.1f}" for name, value in scores.items()}, "pairs"),
        rivals_score,
        markup.say(" ".join(filter(None, notes)), "quiet"),
    ]


def run_remarks(outcome: Outcome) -> list[str]:
    """Return a sentence for each thing that is unusual; none for a run that went to its end."""
    result, remarks = outcome.result, []
    iterations = counted(len(result.history.get("entropy", ())), "iteration")
    ending = _ENDINGS.get(result.stop_reason)
    if ending and result.em_shortened:
        remarks.append(f"{ending}, and EM made only {iterations}.")
    elif ending:
        remarks.append(f"{ending}.")
    elif outcome.scenario.congestion and "entropy" in result.history:
        remarks.append("EM ran in short rounds, each on the traffic of those before.")
    elif result.em_shortened:
        remarks.append(f"EM was shortened to {iterations}, to save time.")
    if is_kept(result):
        remarks.append("Your earlier plan is better than this run's, so it is kept.")
    elif ending:
        remarks.append("This is the best plan found until then.")
    return remarks


def method_caveat(outcome: Outcome) -> str:
    """Say where the run's method is known to do badly; otherwise nothing."""
    stages, damage = outcome.result.stages, outcome.scenario.costed_damage
    is_papers = bool(stages) and stages[0].name == "em"
    return _POOR_WHEN_CLOSED if is_papers and (damage.speed_kept == 0).any() else ""


def _penalty_remark(growing: Result, fixed: Result, is_papers_grid: bool) -> str:
    """Compare where the paper's EM ends with each kind of ρ; empty if either has no curve."""
    if not ("entropy" in growing.history and "entropy" in fixed.history):
        return ""
    ours, literal = (result.history["entropy"][-1] for result in (growing, fixed))
    ends = f"Our growing ρ ends at {ours:,.2f} nats, and the paper's literal ρ at {literal:,.2f}."
    return f"{ends} Its Figure 4(d) falls to 0.42." if is_papers_grid else ends
