"""What the map shows of a workspace's run, and of the runs that are compared with it."""

import time
from dataclasses import replace

from spdm_core.analysis.programme.changes import Changes
from spdm_core.publishing.web_map.curve_view import curve_part
from spdm_core.publishing.web_map.map_view import outcome_view, rationed
from spdm_core.publishing.web_map.payloads import View, name_of
from spdm_core.publishing.web_map.questions_view import change_marks
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.solver.methods import STAGE_NAMES
from spdm_core.wording import money
from spdm_ui.state.runs import LiveRun, shown_run
from spdm_ui.state.workspace import SOLVE, Workspace

# A run that ends before the map has seen it begin should still play.
_FRESH_SECONDS = 5


def workspace_run(workspace: Workspace, trip: int | None) -> View:
    """Return the run's pictures, with the routes of one `trip`, or of all for None."""
    view = _whole_run(workspace, trip) | _compared_curves(workspace)
    return rationed(view, workspace.scenario.network)


def _whole_run(workspace: Workspace, trip: int | None) -> View:
    scenario, job = workspace.scenario, workspace.jobs.get(SOLVE)
    run: LiveRun | None = job.subject if job else None
    if job and job.active and run and (view := _running(run, trip)):
        return view | {"stale": run.scenario.fingerprint != scenario.fingerprint}
    # A plan that is out of date shows only faintly, and only until the next one comes.
    outcome = workspace.outcome or (_last_shown(workspace, run) if job and job.active else None)
    if outcome is None:
        return {}
    view = outcome_view(outcome, trip, _label(workspace)) | {"stale": workspace.is_stale}
    if run and name_of(outcome) == run.id:
        is_fresh = time.monotonic() < run.asked + _FRESH_SECONDS
        view |= _changes(run, outcome) | {"autoplay": is_fresh and run.before is None}
    return view


def _last_shown(workspace: Workspace, run: LiveRun | None) -> Outcome | None:
    """If the edit came during a run, that run's best plan is later than the workspace's."""
    finished, before = workspace.outdated, run.before if run else None
    return before if before and not (finished and finished.result is before.result) else finished


def _running(run: LiveRun, trip: int | None) -> View | None:
    """Returns None while the plan from before an edit is all that there is to show."""
    best = run.best
    if run.before and not best:
        return None
    plans = {"Best plan so far": best.result.actions} if best else {}
    view = run.view(trip, plans=plans, label=run.request.choice.label)
    return view | {"live": True, "autoplay": run.before is None} | _changes(run, best)


def _changes(run: LiveRun, plan: Outcome | None) -> View:
    return {"marks": change_marks(Changes(run.before, plan), "")} if run.before and plan else {}


def _label(workspace: Workspace) -> str:
    """Name the run behind the workspace's plan. A saved run does not hold its settings."""
    if run := shown_run(workspace):
        return run.request.choice.label
    stages = workspace.outcome.result.stages if workspace.outcome else ()
    return STAGE_NAMES.get(stages[0].name, "EM") if stages else "EM"


def pin_run(workspace: Workspace) -> None:
    """Keep the finished run's curves on the charts, in place of any that were pinned before."""
    outcome = workspace.work.outcome
    if outcome and "entropy" in outcome.result.history:
        workspace.note(pinned={_label(workspace): replace(outcome, frames=())})


def _compared_curves(workspace: Workspace) -> View:
    """Return the curves of the other penalty and of a pinned run, and the state of the pin."""
    outcome = None if workspace.running(SOLVE) else workspace.outcome
    run, curves = shown_run(workspace) if outcome else None, []
    if run and (other := run.solving.other_penalty) and "entropy" in other.history:
        label = run.request.choice.with_other_penalty().label
        curves.append(curve_part(f"other {run.id}", run.scenario, other.history, label=label))
    prefers_log = bool(curves) or workspace.scenario.network.source == "paper"
    label, pin = next(iter(workspace.work.pinned.items()), ("", None))
    if pin and not (outcome and pin.result is outcome.result):
        scenario, label = pin.scenario, f"Pinned: {label}"
        if scenario.money != workspace.scenario.money:
            label += f", {money(scenario.money, scenario.catalogue.currency)}"
        curves.append(curve_part(name_of(pin), scenario, pin.result.history, label=label))
    state = {"isSet": pin is not None, "isPossible": bool(outcome and outcome.frames)}
    return {"otherCurves": curves, "prefersLog": prefers_log, "pin": state}
