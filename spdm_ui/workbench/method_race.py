"""Our EM and the paper's on one scenario, each on a map of its own."""

from spdm_core.analysis.metrics.score import score
from spdm_core.publishing.web_map.map_view import rationed
from spdm_core.publishing.web_map.payloads import View
from spdm_ui.live import markup
from spdm_ui.state.jobs import Job, load_of
from spdm_ui.state.method_choice import MethodChoice, choose_method, chosen_method
from spdm_ui.state.runs import LiveRun, start_run
from spdm_ui.state.solving import Request, Solving
from spdm_ui.state.workspace import Workspace

RIVAL = "rival"


def start_method_race(workspace: Workspace) -> None:
    """Ours is an ordinary run. The paper's never becomes the workspace's plan."""
    choose_method(workspace, method="auto")
    ours = chosen_method(workspace)
    start_run(workspace)
    scenario, papers = (
        workspace.scenario,
        MethodChoice(method="em", seconds=ours.seconds, run_seed=ours.run_seed),
    )
    run = LiveRun(request := Request(scenario, papers), Solving(request))
    load = load_of(scenario, "em")
    run.solving.job = workspace.start(RIVAL, run, run.solving.run, scenario.fingerprint, load)


def rival(workspace: Workspace) -> Job | None:
    """Return the paper's run, until the scenario changes."""
    job = workspace.answer(RIVAL, workspace.scenario.fingerprint)
    if not job and RIVAL in workspace.jobs:
        workspace.drop(RIVAL)
    return job


def rival_view(job: Job) -> View:
    run, result = job.subject, job.subject.solving.result
    view = run.view(None, plans={"EM's own plan": result.actions} if result else {}, result=result)
    return rationed(view | {"live": job.active, "autoplay": True}, run.scenario.network)


def rival_findings(job: Job | None) -> str:
    if job is None:
        return ""
    if result := job.subject.solving.result:
        value = score(job.subject.scenario, result.objective)
        return markup.figures({"The paper's EM": f"Score {value:z,.1f}"}, "pairs")
    return markup.notice(job.error, "error") or markup.say(job.doing(), "quiet")
