"""What the map shows of a workspace's run, while it lasts and afterwards."""

import time

from spdm_core.analysis.programme.changes import Changes
from spdm_core.publishing.web_map.map_view import outcome_view, rationed, run_view
from spdm_core.publishing.web_map.payloads import View, name_of
from spdm_core.publishing.web_map.questions_view import change_marks
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.state.compared_runs import compared_curves, run_label
from spdm_ui.state.run_labels import method_label
from spdm_ui.state.runs import LiveRun
from spdm_ui.state.workspace import SOLVE, Workspace

# A run that ends before the map has seen it begin should still play.
_FRESH_SECONDS = 5


def workspace_run(workspace: Workspace, trip: int | None) -> View:
    """Return the run's pictures, with the routes of one `trip`, or of all for None."""
    view = _whole_run(workspace, trip) | compared_curves(workspace)
    return rationed(view, workspace.scenario.network)


def _whole_run(workspace: Workspace, trip: int | None) -> View:
    scenario, job = workspace.scenario, workspace.jobs.get(SOLVE)
    run: LiveRun | None = job.subject if job else None
    if job and job.active and run and (view := _running(run, trip)):
        return view | {"stale": run.scenario.fingerprint != scenario.fingerprint}
    # A plan that is out of date shows only faintly, and only until the next one comes.
    outcome = workspace.outcome or (workspace.outdated if workspace.running(SOLVE) else None)
    if outcome is None:
        return {}
    view = outcome_view(outcome, trip, run_label(workspace)) | {"stale": workspace.is_stale}
    if run and name_of(outcome) == run.id:
        is_fresh = time.monotonic() < run.asked + _FRESH_SECONDS
        view |= _changes(run, outcome) | {"autoplay": is_fresh and run.before is None}
    return view


def _running(run: LiveRun, trip: int | None) -> View | None:
    """Returns None while the plan from before an edit is all that there is to show."""
    solving, best = run.solving, run.best
    if run.before and not best:
        return None
    view = run_view(
        run.id,
        run.scenario,
        trip,
        # Frames first: the curves must reach at least as far.
        frames=solving.frames,
        curves=solving.curves,
        iterations=solving.iterations,
        plans={"Best plan so far": best.result.actions} if best else {},
        label=method_label(run.request.method),
    )
    return view | {"live": True, "autoplay": run.before is None} | _changes(run, best)


def _changes(run: LiveRun, outcome: Outcome | None) -> View:
    return (
        {"marks": change_marks(Changes(run.before, outcome), "")} if run.before and outcome else {}
    )
