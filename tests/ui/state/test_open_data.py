"""A town's arrival with open data, and adding it later."""

import re
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import spdm_core
from spdm_core import InputError
from spdm_core.reading.notes import with_code
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.built_in import (
    SketchedFlood,
)
from spdm_core.scenario.layers.towns import new_town, with_made_up_hazard
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from spdm_core.scenario.storage.work import Work
from spdm_ui.state import open_data
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.workspace import Workspaces
from tests.support.files import osm_text, write
from tests.support.open_data import shakemap_xml
from tests.support.seatown import at


@pytest.fixture
def workspace(seatown, services):
    opened = Workspaces().get("key", lambda: Work(from_link({"size": "4"})))
    opened.open(Work(new_town(FixedRoads(network=seatown), opened.scenario)))
    return opened


def finished(workspace, start, *arguments, meanwhile=None):
    jobs, submit = [], workspace.start
    workspace.start = lambda *terms, **named: jobs.append(submit(*terms, **named))
    start(workspace, *arguments)
    del workspace.start
    if meanwhile:
        meanwhile(jobs[0])
    assert jobs[0].finished.wait(120)
    workspace.error_message = jobs[0].error
    return workspace.scenario


def missing(workspace):
    return set(re.findall(r"Open data gave no ([\w ]+)\.", workspace.error_message))


def waiting_for_people(services):
    while not any(path.endswith(".zip") for path in services.asked):
        time.sleep(0.02)


def test_a_town_arrives_with_everything_and_reopens_offline(workspace, services):
    town = finished(workspace, open_data.start_town_data)
    assert with_code(town.damage.notes, "river_flood")[0].params["years"] == 100
    assert with_code(town.trips.notes, "people_from_ghsl")
    assert missing(workspace) == set()
    services.asked.clear()
    reopened = Autosave("key").load()
    assert reopened.scenario.fingerprint == town.fingerprint
    flooded = reopened.scenario.add(SketchedFlood())
    assert with_code(flooded.damage.notes, "river_flood")
    assert with_code(flooded.damage.notes, "terrain_flood")
    assert services.asked == []
    workspace.switch_mode()
    assert workspace.scenario.protection.names == ["100-year flood"]
    assert not with_code(workspace.scenario.damage.notes, "return_period_assumed")


@pytest.mark.parametrize(
    ("faults", "lacking", "flood"),
    [
        ({"/flood/": "page"}, {"river flood"}, False),
        ({"/terrain/": 404, "/population/": "cut"}, {"heights", "people"}, True),
        ({"/": 503}, {"heights", "river flood", "people"}, False),
    ],
)
def test_a_failure_loses_nothing_else_and_nothing_is_invented(
    workspace, services, faults, lacking, flood
):
    services.faults = faults
    town = finished(workspace, open_data.start_town_data)
    assert missing(workspace) == lacking
    assert (len(town.damaged) > 0, town.trips.people.sum() > 0) == (flood, True)
    assert bool(town.network.terrain) == ("heights" not in lacking)


def test_stopping_keeps_what_has_come(workspace, services):
    services.faults = {".zip": "slow"}

    def stop(job):
        waiting_for_people(services)
        job.cancel.set()

    town = finished(workspace, open_data.start_town_data, meanwhile=stop)
    assert (missing(workspace), town.damage.provenance) == ({"people"}, "modelled")


@pytest.mark.parametrize("edit", ["damage", "map"])
def test_what_the_user_changes_meanwhile_is_left_alone(workspace, services, edit):
    services.faults = {".zip": "slow"}
    ring = [at(1, 1), at(3, 1), at(2, 3)]

    def edit_it(_):
        waiting_for_people(services)
        if edit == "damage":
            workspace.change(lambda scenario: map_edits.with_drawn_flood(scenario, ring))
        else:
            workspace.open(Work(from_link({})))
        services.go_on.set()

    town = finished(workspace, open_data.start_town_data, meanwhile=edit_it)
    assert town.damage.provenance == "invented"
    assert bool(with_code(town.trips.notes, "people_from_ghsl")) == (edit == "damage")


def test_protection_gets_every_river_flood_and_an_earthquake_joins_it(workspace):
    workspace.switch_mode()
    town = finished(workspace, open_data.start_town_data)
    assert [hazard.years for hazard in town.protection.hazards] == [10, 20, 50, 75, 100, 200, 500]
    town = finished(
        workspace, open_data.start_download, partial(open_data.earthquake, "xx1", 100), ""
    )
    draws = {f"100-year earthquake (draw {number})" for number in range(1, 9)}
    assert {"100-year flood", *draws} < set(town.protection.names)


def test_a_click_moves_the_source_of_a_flood_over_heights_only(workspace):
    workspace.change(with_made_up_hazard)
    with pytest.raises(InputError, match="Draw a loop"):
        map_edits.with_flood_from(workspace.scenario, (10.003, 0.006))
    town = finished(workspace, open_data.start_download, open_data.heights, "")
    assert town.network.midpoints[town.damaged][:, 1].max() < 0
    assert "the chosen point" in map_edits.with_flood_from(town, (10.003, 0.006)).damage.caveat


def test_one_plan_for_an_earthquakes_draws_repairs_the_bridge_that_people_need(tmp_path, one_core):
    places = {1: (10, 0.5), 2: (10.001, 0.5), 3: (10.002, 0.5)}
    ways = [([n, n + 1], {"highway": "primary", "bridge": "yes", "name": str(n)}) for n in (1, 2)]
    spur = [([2, 4], {"highway": "primary"})]
    text = osm_text(ways + spur, places | {4: (10.001, 0.501)})
    network = spdm_core.read_network(write(tmp_path / "bridges.osm", text))
    grid = write(tmp_path / "grid.xml", shakemap_xml(lambda *_: 30, (9, 0, 11, 1)))
    west, middle = (network.node_ids.index(name) for name in "12")
    trips = spdm_core.Trips(origins=[west], destinations=[middle], people=[100])
    shaken = spdm_core.read_damage(network, grid)
    likeliest = spdm_core.bridge_damage(network, shaken, states="likeliest")
    town = spdm_core.Scenario(network=network, damage=likeliest, trips=trips)
    assert len(town.damaged) == 0
    town = replace(map_edits.with_sampled_bridges(town), budget_share=0.55)
    plan = spdm_core.solve(town.problem, work_limit=50)
    assert network.roads["name"][np.flatnonzero(plan.actions)].tolist() == ["1"]
