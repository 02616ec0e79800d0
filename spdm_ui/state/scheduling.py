"""Giving the workspace's plan its crews and days, in the background."""

from spdm_core.analysis.programme.programme import Programme, programmes
from spdm_ui.state.jobs import Job
from spdm_ui.state.workspace import SOLVE, Workspace

SCHEDULE = "schedule"
_ROADS_DRAWN_A_SECOND = 40_000


def programme_of(workspace: Workspace) -> Programme | None:
    """Return the programme of the present plan and crews, if it has been found."""
    job = workspace.answer(SCHEDULE, (workspace.outcome, workspace.scenario.crews))
    return job.items[-1] if job and job.items else None


def ensure_programme(workspace: Workspace) -> None:
    """Start to find the programme, if need be. The page is drawn again when it is there."""
    outcome, crews = workspace.outcome, workspace.scenario.crews
    is_begun = workspace.answer(SCHEDULE, (outcome, crews))
    if outcome is None or outcome.scenario.protection or is_begun or workspace.running(SOLVE):
        return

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
        workspace.start(SCHEDULE, outcome, work, (outcome, crews))
