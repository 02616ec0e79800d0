"""Present: the scenario and its plan as a story that fills the window."""

from functools import partial

from spdm_core.analysis.metrics.access_cells import cells_of
from spdm_core.analysis.narrative.provenance import provenance_line
from spdm_core.analysis.narrative.story import story
from spdm_core.publishing.web_map.map_view import scenario_view
from spdm_core.publishing.web_map.payloads import View
from spdm_core.publishing.web_map.plan_view import works_view
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.controls.widgets import attempt
from spdm_ui.map.component import road_map
from spdm_ui.state.questions import answer, questions_view, think_ahead
from spdm_ui.state.run_views import workspace_run
from spdm_ui.state.runs import start_run
from spdm_ui.state.scheduling import ensure_programme, programme_of
from spdm_ui.state.workspace import SOLVE, Workspace

_story = cached_on_first_argument(maxsize=4)(story)
# A key of `Workspace.choices`: the scenario for which a talk last began a run.
_BEGUN = "presented"


def present(workspace: Workspace) -> None:
    """The solver works during the first steps, if there is no run yet to replay."""
    scenario, outcome = workspace.scenario, workspace.outcome
    has_replay = outcome and outcome.frames
    is_coming = workspace.running(SOLVE)
    # A plan that was opened or chosen by hand is the one to present, even with no replay.
    is_users = outcome and SOLVE not in workspace.jobs
    has_begun = workspace.choices.get(_BEGUN) == scenario.fingerprint
    if not (has_replay or is_coming or is_users or has_begun or why_unsolvable(scenario)):
        workspace.choices[_BEGUN] = scenario.fingerprint
        attempt(start_run, workspace)
    ensure_programme(workspace)
    think_ahead(workspace, every=True)
    words = {"story": _story(scenario, None), "provenance": provenance_line(scenario)}
    view, on_event = scenario_view(scenario) | words, partial(attempt, answer, workspace)
    road_map("story_map", view, on_event, partial(_told, workspace))


def _told(workspace: Workspace) -> View:
    scenario, outcome = workspace.scenario, None if workspace.running(SOLVE) else workspace.outcome
    view = workspace_run(workspace, None)
    view |= {"marks": [], "autoplay": False, "pin": None}
    programme = programme_of(workspace) if outcome else None
    view |= works_view(outcome, programme) if outcome else {}
    view |= questions_view(workspace) | {"lens": "change" if cells_of(scenario).radius else None}
    return view | {"story": _story(scenario, outcome, programme)}
