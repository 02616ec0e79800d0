"""People join the network where they are."""

from dataclasses import replace

import pytest
import shapely

import spdm_core
from spdm_core import InputError, ReadOptions, add_stops, read_access_trips, read_network
from spdm_core.scenario.model.damage import no_damage
from tests.support.files import osm_text, warnings_of, write, write_features

# A long road east from a clinic, a lane that runs back north of it, and an island's road.
PLACES = {1: (20, 0), 2: (20.06, 0), 3: (20.06, 0.005), 4: (20.03, 0.005), 5: (20, -0.001)}
PLACES |= {
    6: (20.01, -0.004),
    7: (20.012, -0.004),
    8: (20.02, 0.001),
    9: (20.05, 0.001),
    10: (20, 0.001),
}
ROAD = {"highway": "tertiary"}
WAYS = [([1, 2, 3, 4], ROAD), ([5, 1, 10], ROAD), ([6, 7], ROAD), ([8, 9], {"waterway": "river"})]


@pytest.fixture
def files(tmp_path):
    def make(people):
        return (
            write(tmp_path / "t.osm", osm_text(WAYS, PLACES)),
            write(tmp_path / "p.csv", "lon,lat,people\n" + people),
            write(tmp_path / "c.csv", "lon,lat\n20,-0.001\n"),
        )

    return make


def joined(roads, *points):
    network = add_stops(read_network(roads), *points)
    trips = read_access_trips(network, *points)
    return network.nodes[trips.origins].round(5).tolist(), warnings_of(trips)


@pytest.mark.parametrize(
    ("flood", "village"), [((20.005, 20.006), 20.015), ((20.0003, 20.0005), 20.0008)]
)
def test_a_village_is_cut_off_by_the_flood_between_it_and_the_junction(
    flood, village, files, spdm, tmp_path
):
    roads, people, clinic = files(f"{village},0.0001,300\n")
    water = shapely.box(flood[0], -0.0005, flood[1], 0.0005), {}
    flags = "--network", roads, "--origins", people, "--destinations", clinic, "--budget", "100%"
    hazard = "--hazard", write_features(tmp_path / "f.geojson", water)
    assert "Warning" not in spdm("build", *flags, *hazard, "--out", tmp_path / "s.spdm")[1]
    scenario = spdm_core.read_scenario(tmp_path / "s.spdm")
    assert spdm_core.evaluate(scenario.problem).cut_off.tolist() == [True]
    (closed,) = scenario.network.roads["length_m"][scenario.damaged]
    assert closed == pytest.approx((village - 20) * 111_195, rel=1e-3)
    assert scenario.network.length_km == pytest.approx(read_network(roads).length_km)


def test_neighbours_share_a_stop_and_nobody_crosses_the_river(files):
    places, warnings = joined(*files("20.015,0,1\n20.0155,0,1\n20.04,0.0015,1\n20.04,0.0005,1\n"))
    assert (places, warnings) == ([[20.015, 0], [20.04, 0.005], [20.04, 0]], "")


def test_those_whose_own_road_was_dropped_are_listed(files):
    places, warnings = joined(*files("20.011,-0.004,9\n20.015,0,1\n"))
    assert places == [[20.015, 0]]
    assert "1 origin whose own road was dropped" in warnings


def test_those_on_a_track_are_moved_with_a_warning(files):
    roads, *points = files("20.011,-0.004,9\n")
    write(roads, osm_text([*WAYS[:2], ([5, 6, 7], {"highway": "track"})], PLACES))
    places, warnings = joined(roads, *points)
    assert (places, "dropped as a track" in warnings) == ([[20.011, 0]], True)


def test_a_scenario_lets_people_join_part_way_along(files):
    roads, *points = files("20.005,0,1\n")
    network = read_network(roads)
    trips = read_access_trips(network, *points)
    town = spdm_core.Scenario(network=network, damage=no_damage(network), trips=trips)
    assert town.network.nodes[town.trips.origins].round(5).tolist() == [[20.005, 0]]
    assert (trips.fit(len(network.nodes)), town.warnings) == (True, [])


def test_a_scenario_follows_its_roads_when_they_are_divided(files):
    roads, *points = files("20.015,0,1\n20.04,0,1\n")
    network = read_network(roads)
    long = int(network.roads["length_m"].argmax())
    before = spdm_core.Scenario(
        network=network,
        damage=spdm_core.random_damage(network, share=1),
        trips=spdm_core.random_trips(network),
        catalogue=replace(
            spdm_core.Catalogue(), overrides={long: 900}, own_shares={long: [(0.5, 0.5), (2, 1)]}
        ),
        edits={long: 4},
        crews=spdm_core.Crews().with_days({(long, 2): 8}),
    )
    after = replace(before, trips=read_access_trips(network, *points))
    assert sum(after.crews.durations.overrides.values()) == pytest.approx(8)
    assert len(after.crews.durations.overrides) == 3
    assert (len(after.edits), after.cost_of_everything) == (
        3,
        pytest.approx(before.cost_of_everything),
    )


def test_facilities_of_several_kinds_are_noticed_and_can_be_chosen(town, tmp_path):
    people = write(tmp_path / "p.csv", "lon,lat,people\n10.001,0.5,5\n")
    text = "lon,lat,amenity,staffed\n10,0.501,school,No\n10.002,0.501,Clinic,TRUE\n"
    places = write(tmp_path / "f.csv", text)

    def read(**options):
        return read_access_trips(town, people, places, None, ReadOptions(**options))

    assert any("'amenity': school (1), Clinic (1)" in note.text for note in read().notes)
    for trips in (read(where={"amenity": ["clinic"]}), read(columns={"facility": "staffed"})):
        assert ([town.node_ids[node] for node in trips.facilities], warnings_of(trips)) == (
            ["6"],
            "",
        )
    with pytest.raises(InputError, match="Choose from: school, Clinic"):
        read(where={"amenity": ["hospital"]})


def test_zone_numbers_never_match_made_up_nodes(tmp_path):
    line = shapely.LineString([PLACES[1], PLACES[2]]), {}
    network = read_network(write_features(tmp_path / "r.geojson", line))
    with pytest.raises(InputError, match="gives its nodes no ids"):
        spdm_core.read_trips(network, write(tmp_path / "t.csv", "from,to\n1,2\n"))
