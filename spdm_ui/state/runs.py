"""Planning the workspace's scenario: when asked, and again after each edit."""

import secrets
import time
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.problem.result import Result
from spdm_core.publishing.web_map.map_view import run_view
from spdm_core.publishing.web_map.payloads import View, name_as, name_of
from spdm_core.scenario.model.making.overlap import is_same_town
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.state.better_plan import keeping_better
from spdm_ui.state.jobs import Job, Load, load_of
from spdm_ui.state.method_choice import MethodChoice, chosen_method
from spdm_ui.state.solving import SHARED, SHARING, Request, Solving
from spdm_ui.state.workspace import SOLVE, Workspace

# Keys of `Workspace.choices`: the switch, and the mode in which a run was last asked for.
FOLLOW, _HAS_RUN = "follow", "has_run"
# From an earlier plan, EM needs fewer iterations.
_WARM_ITERATIONS = 150
_WAIT_SECONDS = 0.05


@dataclass(eq=False)
class LiveRun:
    """One workspace's part in a solve.

    Attributes:
        before: the plan that an edit has outdated.
        replaced: the same, but also if the edit changed the roads.
        outcome: what the run itself found, once it has ended.
    """

    request: Request
    solving: Solving
    before: Outcome | None = None
    replaced: Outcome | None = None
    outcome: Outcome | None = None
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    asked: float = field(default_factory=time.monotonic)
    _best: Outcome | None = None

    @property
    def scenario(self) -> Scenario:
        return self.request.scenario

    @property
    def best(self) -> Outcome | None:
        """The best plan so far, once there is one that repairs something."""
        actions, best = self.solving.seen.best_actions, self._best
        if actions is None or not actions.any():
            return None
        if best is None or best.result.actions is not actions:
            best = self._best = own_plan(self.scenario, actions)
        return best

    def view(self, trip: int | None, **more: Any) -> View:
        """Return its pictures so far. The arguments are those of `run_view`."""
        # Frames first: the curves must reach at least as far.
        seen, iterations = self.solving.seen, self.solving.iterations
        more |= {"frames": seen.frames, "curves": seen.curves, "iterations": iterations}
        return run_view(self.id, self.scenario, trip, **more)


def start_run(workspace: Workspace, choice: MethodChoice | None = None) -> None:
    """Plan from nothing, with the animation; by default with the workspace's method."""
    _start(workspace, Request(workspace.scenario, choice or chosen_method(workspace)), None)


def follow_edits(workspace: Workspace) -> None:
    """If the scenario has changed since the last run, plan again from the last plan."""
    scenario, job, before = workspace.scenario, workspace.jobs.get(SOLVE), workspace.outdated
    has_run = workspace.work.outcome or workspace.choices.get(_HAS_RUN) == scenario.words
    if not (has_run and workspace.choices.get(FOLLOW, True)):
        return
    is_planned = workspace.outcome is not None
    if job and job.subject.scenario.fingerprint == scenario.fingerprint:
        # A run that failed or was stopped is not begun again behind the user's back.
        if job.active or job.error or job.cancel.is_set() or is_planned:
            return
    elif job:
        before = (job.active and job.subject.best) or before
        workspace.drop(SOLVE)
    if is_planned or why_unsolvable(scenario):
        return
    choice, earlier = chosen_method(workspace), None
    is_ours = choice.method in ("auto", "tight-em")
    if before and (is_ours or choice.refine):
        earlier = _still_possible(before.result.actions, scenario)
    if before and is_ours and choice.iterations is choice.penalty_start is None:
        choice = choice.but(iterations=_WARM_ITERATIONS)
    request = Request(scenario, choice, earlier)
    _start(workspace, request, before and replace(before, frames=()))


def _still_possible(actions: Ints, scenario: Scenario) -> Ints:
    """Fit a plan to a scenario in which a road may be mended, or an action gone."""
    counts, roads = scenario.problem.action_counts, len(scenario.network.roads)
    return np.minimum(np.pad(actions[:roads], (0, len(counts) - roads)), counts - 1)


def _start(workspace: Workspace, request: Request, before: Outcome | None) -> None:
    workspace.choices[_HAS_RUN], key = request.scenario.words, request.key
    with SHARING:
        shared = SHARED.get(key)
        is_shared = shared is not None and shared.can_be_shared
        run = LiveRun(request, shared if shared and is_shared else Solving(request), before)
        stale = workspace.work.outcome if workspace.is_stale else None
        run.replaced = before or (stale and replace(stale, frames=()))

        def work(job: Job) -> None:
            result = _wait_for(run, job) if is_shared else run.solving.run(job)
            if workspace.jobs.get(SOLVE) is not job:
                return
            if result:
                frames = run.solving.seen.frames if result is run.solving.result else ()
                run.outcome = Outcome(run.scenario, result, frames)
                _show(workspace, job, keeping_better(run.outcome, workspace.outcome))
            elif not job.cancel.is_set():
                _start(workspace, request, before)

        load = Load.WAITING if is_shared else load_of(request.scenario, request.choice.method)
        job = workspace.start(SOLVE, run, work, load=load)
        if not is_shared:
            run.solving.job, SHARED[key] = job, run.solving


def _show(workspace: Workspace, job: Job, outcome: Outcome) -> None:
    # The player then takes the finished run for the one that it is already showing.
    name_as(outcome, job.subject.id)
    workspace.finish(job, outcome)


def shown_run(workspace: Workspace) -> LiveRun | None:
    """Return the run that led to the workspace's plan; None if that was opened or picked."""
    job, outcome = workspace.jobs.get(SOLVE), workspace.work.outcome
    return job.subject if job and outcome and name_of(outcome) == job.subject.id else None


def plan_before_edit(workspace: Workspace) -> Outcome | None:
    """Return the plan that the last edit outdated, unless it was for another town."""
    plan = run.replaced if (run := shown_run(workspace)) else None
    return (
        plan if plan and is_same_town(plan.scenario.network, workspace.scenario.network) else None
    )


def take_runs_own_plan(workspace: Workspace) -> None:
    """Give up a better plan that was kept, for the one that the last run found."""
    if (run := shown_run(workspace)) and run.outcome:
        _show(workspace, workspace.jobs[SOLVE], run.outcome)


def _wait_for(run: LiveRun, job: Job) -> Result | None:
    """Follow someone else's solve. Returns None if they have given it up."""
    solving = run.solving
    while solving.can_be_shared and solving.job:
        if solving.result:
            return solving.result
        job.status, solving.job.last_watched = solving.job.status, time.monotonic()
        if job.cancel.wait(_WAIT_SECONDS):
            best, name = run.best, run.request.choice.method
            return replace(best.result, method=name, stop_reason="cancelled") if best else None
    return None
