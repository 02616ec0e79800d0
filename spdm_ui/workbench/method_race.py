"""Our EM and the paper's on one scenario, each on a map of its own."""

from spdm_core.analysis.metrics.score import score
from spdm_core.publishing.web_map.map_view import rationed, run_view
from spdm_core.publishing.web_map.payloads import View
from spdm_ui.controls.widgets import job_status
from spdm_ui.live import markup
from spdm_ui.state.jobs import Job
from spdm_ui.state.method_choice import choose_method, chosen_method
from spdm_ui.state.runs import LiveRun, start_run
from spdm_ui.state.solving import Method, Request, Solving, load_of
from spdm_ui.state.workspace import Workspace

RIVAL = "rival"


def start_method_race(workspace: Workspace) -> None:
    """Ours is an ordinary run. The paper's never becomes the workspace's plan."""
    choose_method(workspace, method="auto")
    ours = chosen_method(workspace)
    start_run(workspace, ours)
    request = Request(workspace.scenario, Method("em", seconds=ours.seconds, seed=ours.seed))
    run = LiveRun(request, Solving(request))

    def work(job: Job) -> None:
        run.solving.run(job)

    run.solving.job = workspace.start(RIVAL, run, work, load_of(request.scenario, "em"))


def rival(workspace: Workspace) -> Job | None:
    """Return the paper's run, until the scenario changes."""
    job = workspace.jobs.get(RIVAL)
    if job and job.subject.scenario.fingerprint != workspace.scenario.fingerprint:
        workspace.drop(RIVAL)
        return None
    return job


def rival_view(job: Job) -> View:
    run: LiveRun = job.subject
    solving, result = run.solving, run.solving.result
    view = run_view(
        run.id,
        run.scenario,
        None,
        frames=solving.frames,
        curves=solving.curves,
        iterations=solving.iterations,
        plans={"EM's own plan": result.actions} if result else {},
        result=result,
    )
    return rationed(view | {"live": job.active, "autoplay": True}, run.scenario.network)


def rival_findings(job: Job | None) -> str:
    if job is None:
        return ""
    if result := job.subject.solving.result:
        value = score(job.subject.scenario, result.objective)
        return markup.figures({"The paper's EM": f"Score {value:z,.1f}"}, "pairs")
    return markup.notice(job.error, "error") or markup.say(job_status(job), "quiet")
