"""How a town arrives on the workbench, and the edits to its people and flood."""

from dataclasses import replace

import numpy as np
import pytest

from spdm_core import evaluate, read_network
from spdm_core.networks.model.basemap import Basemap, Landmark
from spdm_core.scenario.examples import EXAMPLES, from_link, to_link
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.built_in import (
    MapFacilities,
    MapPeople,
    SketchedFlood,
)
from spdm_core.scenario.layers.towns import new_town, with_made_up_hazard, with_made_up_trips
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from spdm_core.scenario.model.solvability import why_unsolvable
from tests.support import samples
from tests.support.files import warnings_of, write
from tests.support.seatown import at


def town_on(network, population=None):
    return new_town(
        FixedRoads(network=network), from_link({"map": "paper", "size": "3"}), population
    )


@pytest.fixture
def arrived(seatown):
    return with_made_up_hazard(town_on(seatown, 4000))


def changed(scenario, kind, **settings):
    layer = map_edits.first_on(scenario, kind)
    return scenario.with_layer(layer, layer.changed(**settings))


def test_a_town_arrives_with_its_people_and_clinics_but_no_invented_damage(seatown, arrived):
    town = town_on(seatown, 4000)
    assert (town.name, len(town.damaged), town.trips.people.sum()) == ("Seatown", 0, 4000)
    assert sorted(town.trips.facility_names) == ["Hill Clinic", "St Anne's"]
    assert town.catalogue == from_link({}).catalogue
    assert (why_unsolvable(arrived), "a sketch" in arrived.damage.caveat) == (None, True)
    assert evaluate(arrived.problem).cut_off.any()


def test_a_flood_that_would_cut_everyone_off_is_sketched_smaller(seatown):
    by_the_sea = (Landmark("Quay Clinic", "health", *at(3, 0)),)
    town = town_on(replace(seatown, basemap=replace(seatown.basemap, facilities=by_the_sea)))
    scenario = with_made_up_hazard(town)
    usual = changed(scenario, SketchedFlood, share=0.2)
    assert evaluate(scenario.problem).cut_off.mean() < 0.5 < evaluate(usual.problem).cut_off.mean()
    assert why_unsolvable(scenario) is None


def test_clinics_and_trips_are_made_up_only_when_asked_for(seatown, tmp_path):
    bare = town_on(replace(seatown, basemap=Basemap()))
    assert "nowhere to go" in why_unsolvable(bare)
    assert "made up" in warnings_of(with_made_up_trips(bare).trips)
    graph = town_on(read_network(write(tmp_path / "edges.csv", samples.EDGE_LIST)))
    assert (len(graph.trips), len(graph.damaged)) == (0, 0)
    assert with_made_up_trips(graph).trips.notes[0].text == "The trips are made up."


def test_edits_to_people_and_facilities_keep_each_other(arrived):
    town = changed(arrived, MapFacilities, needs=("health", "school"))
    place = town.network.unflat(np.array([[0, -220.0]]))[0]
    town = changed(map_edits.with_facility_toggled(town, place), MapPeople, population=8000)
    assert town.trips.facility_names[-2:] == ("Mill School", "School on Street 1")
    for end in (-1, -2):
        assert town.trips.people[town.trips.destinations == end].sum() == 8000
    town = map_edits.with_facility_toggled(town, place)
    trips = changed(town, MapFacilities, needs=("health",)).trips
    assert (trips.people.sum(), len(trips.facilities)) == (8000, 2)


def test_a_click_on_the_grid_brings_its_people_and_a_drawn_flood_replaces_the_disaster():
    scenario = map_edits.with_facility_toggled(from_link({"size": "5"}), (1590, 1610))
    assert (scenario.trips.facilities.tolist(), scenario.trips.to_nearest.all()) == ([24], True)
    scenario = map_edits.with_drawn_flood(
        scenario, [(700, 700), (900, 700), (900, 900), (700, 900)]
    )
    ends = scenario.network.roads[["start", "end"]].to_numpy()
    assert scenario.damaged.tolist() == np.flatnonzero((ends == 12).any(axis=1)).tolist()


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_can_be_run_and_linked_to(name):
    scenario = from_link(EXAMPLES[name].link)
    assert why_unsolvable(scenario) is None or (name, len(scenario.damaged)) == ("path", 0)
    assert from_link(to_link(scenario)).fingerprint == scenario.fingerprint


@pytest.mark.parametrize(
    ("link", "damaged", "origins"),
    [
        ({}, 85, [39, 13, 73]),
        ({"map": "kotka", "damage": "random", "share": "60", "seed": "7"}, 155, [45, 12, 72]),
    ],
)
def test_links_from_before_towns_had_people_give_what_they_gave(link, damaged, origins):
    scenario = from_link(link)
    assert (len(scenario.damaged), scenario.trips.origins[:3].tolist()) == (damaged, origins)
    assert not {"flooded", "population", "needs"} & to_link(scenario).keys()
