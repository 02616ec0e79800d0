"""Adding open data to a workspace. Each download is a job, which ends in one undoable change."""

from collections.abc import Callable, Sequence
from typing import Any

from spdm_core.errors import DownloadError
from spdm_core.networks.model.network import Network
from spdm_core.scenario.layers.built_in import MapPeople
from spdm_core.scenario.layers.downloads import Copernicus, Ghsl, Place, RiverFlood, UsgsEarthquake
from spdm_core.scenario.layers.map_edits import first_on, with_hazard
from spdm_core.scenario.layers.towns import new_town, with_heights
from spdm_core.scenario.model.layer import DamageLayer, HeightLayer, PeopleLayer, in_use
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.open_data.jrc_floods import RETURN_PERIODS
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.jobs import Job, Load
from spdm_ui.state.workspace import Workspace

DOWNLOAD = "download"
Edit = Callable[[Scenario], Scenario]
# Downloads for some roads, and returns the edit that adds what it got.
Fetch = Callable[..., Edit]


def _progress(job: Job) -> dict[str, Any]:
    return {"on_status": lambda status: setattr(job, "status", status), "cancel": job.cancel}


def start_download(workspace: Workspace, fetch: Fetch, saying: str) -> None:
    network = roads_of(workspace.scenario.layers)

    def work(job: Job) -> None:
        edit = fetch(network, **_progress(job))
        job.status = "Adding it to the scenario"
        workspace.change(edit, saying, lambda: workspace.jobs.get(DOWNLOAD) is job)

    workspace.start(DOWNLOAD, network, work, load=Load.HEAVY)


def heights(network: Network, **progress: Any) -> Edit:
    layer = Copernicus().fetched(network, **progress)
    layer.laid(network)
    return lambda scenario: with_heights(scenario, layer)


def river_floods(periods: Sequence[int], network: Network, **progress: Any) -> Edit:
    floods = RiverFlood.several(network, periods, **progress)

    def edit(scenario: Scenario) -> Scenario:
        if scenario.protection:
            return scenario.add(*(flood.changed(years=flood.period) for flood in floods))
        return scenario.add(min(floods, key=lambda flood: abs(flood.period - 100)))

    return edit


def earthquake(event: str, years: float, network: Network, **progress: Any) -> Edit:
    """`years` is its return period, which matters only to protection."""
    layer = UsgsEarthquake(id=event).fetched(network, **progress)
    return lambda scenario: with_hazard(scenario, layer, years)


def people(network: Network, **progress: Any) -> Edit:
    layer = Ghsl().fetched(network, **progress)
    layer.laid(network)

    def edit(scenario: Scenario) -> Scenario:
        estimate = first_on(scenario, MapPeople)
        return scenario.add(layer.changed(population=estimate and estimate.population))

    return edit


def start_town(workspace: Workspace, place: Place, population: int | None) -> Job:
    """Download a town's roads, and then its heights, river flood and people."""

    def work(job: Job) -> None:
        roads = place.fetched(None, **_progress(job))
        job.status = "Placing its people"
        town = new_town(roads, workspace.scenario, population)
        # Opening another scenario cancels the job too.
        if workspace.open(Work(town), is_wanted=lambda: not job.cancel.is_set()):
            start_town_data(workspace)

    return workspace.start(DOWNLOAD, place, work, load=Load.HEAVY)


def start_town_data(workspace: Workspace) -> None:
    """Stopping the job keeps what has come so far. What the user has loaded meanwhile stays."""
    network = roads_of(workspace.scenario.layers)
    periods = RETURN_PERIODS if workspace.scenario.protection else (100,)
    wanted: dict[str, tuple[Fetch, Any]] = {
        "heights": (heights, HeightLayer),
        "a river flood": (lambda *a, **k: river_floods(periods, *a, **k), DamageLayer),
        "people": (people, PeopleLayer),
    }

    def work(job: Job) -> None:
        edits, faults = {}, []
        for what, (fetch, kind) in wanted.items():
            try:
                edits[what] = fetch(network, **_progress(job)), kind
            except DownloadError as error:
                faults.append(f"Open data gave no {what.removeprefix('a ')}. {error}")

        def edit(scenario: Scenario) -> Scenario:
            for add, kind in edits.values():
                if all(layer.is_stand_in for layer in in_use(scenario.layers, kind)):
                    scenario = add(scenario)
            return scenario

        job.status, job.error = "Adding what was found", " ".join(faults)
        saying = f"Added {', '.join(edits)} from open data."
        workspace.change(edit, saying, lambda: workspace.jobs.get(DOWNLOAD) is job)

    workspace.start(DOWNLOAD, network, work, load=Load.HEAVY)
