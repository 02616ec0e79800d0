"""Giving the workspace's plan its crews and days, in the background."""

from spdm_core.analysis.programme.programme import Programme, programmes
from spdm_ui.state.jobs import Job
from spdm_ui.state.solving import load_of
from spdm_ui.state.workspace import SOLVE, Workspace

SCHEDULE = "schedule"
_ROADS_DRAWN_A_SECOND = 40_000


def _current_job(workspace: Workspace) -> Job | None:
    job = workspace.jobs.get(SCHEDULE)
    return job if job and job.subject == (workspace.outcome, workspace.scenario.crews) else None


def programme_of(workspace: Workspace) -> Programme | None:
    """Return the programme of the present plan and crews, if it has been found."""
    job = _current_job(workspace)
    return job.items[-1] if job and job.items else None


def ensure_programme(workspace: Workspace) -> Programme | None:
    """Like `programme_of`, but start to find it. The page is drawn again when it is there."""
    outcome, crews = workspace.outcome, workspace.scenario.crews
    if outcome is None or outcome.scenario.protection:
        return None
    if _current_job(workspace) or workspace.running(SOLVE):
        return programme_of(workspace)

    def work(job: Job) -> None:
        job.status = "Preparing to schedule the crews"
        # The search takes every core, which a city's map needs first to reach the screen.
        job.cancel.wait(len(outcome.scenario.network.roads) / _ROADS_DRAWN_A_SECOND)
        job.status = "Scheduling the crews"
        for programme in programmes(outcome, crews, cancel=job.cancel):
            if programme.outcome is not outcome:
                # It was saved when the way in was not part of a plan.
                return workspace.adopt(programme.outcome, "The plan now pays for the way in.")
            job.items.append(programme)
            job.status = "Trying more crews"
            workspace.revision += 1
        return None

    with workspace.catch_errors():
        workspace.start(SCHEDULE, (outcome, crews), work, load_of(outcome.scenario))
    return None
