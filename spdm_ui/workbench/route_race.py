"""What Run does on an undamaged map: the paper's shortest path by EM, beside Dijkstra's."""

import math

from spdm_core.publishing.web_map.map_view import mark, rationed, run_view
from spdm_core.publishing.web_map.payloads import View, name_of
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import compile_kernels
from spdm_core.teaching.route_race import RouteRace
from spdm_core.wording import counted
from spdm_ui.live import markup
from spdm_ui.state.jobs import Job
from spdm_ui.state.method_choice import chosen_method
from spdm_ui.state.workspace import Workspace

RACE = "route_race"
DIJKSTRA_SERIES = 2
_INVITATION = (
    "No road is damaged, so there is nothing to repair. Add damage, or press Run to watch EM find "
    "one trip's shortest path, beside Dijkstra's."
)


def is_undamaged(scenario: Scenario) -> bool:
    return len(scenario.trips) > 0 and not len(scenario.damaged)


def start_race(workspace: Workspace, trip: int | None) -> None:
    scenario, seconds = workspace.scenario, chosen_method(workspace).seconds
    compile_kernels("em")
    race = RouteRace(scenario, trip if trip is not None and trip < len(scenario.trips) else 0)

    def work(job: Job) -> None:
        job.status = "EM is weighing routes"
        race.run(Clock(seconds or math.inf, job.cancel))

    workspace.start(RACE, race, work, scenario.fingerprint)


def current_race(workspace: Workspace) -> Job | None:
    return workspace.answer(RACE, workspace.scenario.fingerprint)


def race_view(job: Job) -> View:
    race, is_live = job.subject, job.active
    roads, frames = race.scenario.network.edges.roads, race.frames
    curves = {"entropy": race.entropy}
    view = run_view(name_of(race), race.scenario, race.trip, frames=frames, curves=curves)
    shortest = mark(
        "Dijkstra's route", DIJKSTRA_SERIES, roads[race.shortest[race.shortest < len(roads)]]
    )
    view |= {"marks": [shortest], "live": is_live, "autoplay": True}
    return rationed(view, race.scenario.network)


def race_findings(job: Job | None) -> list[str]:
    if job is None or job.subject.likeliest is None:
        return [markup.notice(job.error or job.doing() if job else _INVITATION)]
    race, time = job.subject, job.subject.scenario.network.time
    best, found = race.seconds(race.shortest), race.seconds(race.likeliest)
    after = counted(len(race.entropy), "iteration")
    verdict = "is a shortest path" if found <= best * (1 + 1e-9) else "is not yet the shortest"
    settled = "" if race.converged else "x has not settled: near ties take thousands of iterations."
    return [
        markup.say(
            f"Trip {race.trip + 1}: after {after}, EM's likeliest route {verdict}.", "headline"
        ),
        markup.figures({"EM's route": time(found, 2), "Dijkstra's": time(best, 2)}),
        markup.say(f"{settled} Choose another trip under the map, and Run again.", "quiet"),
    ]
