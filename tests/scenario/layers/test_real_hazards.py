"""What only a whole scenario shows of a hazard: directions, facilities, bridges and draws."""

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import Scenario
from spdm_core.scenario.layers.built_in import RandomTrips
from spdm_core.scenario.layers.files import (
    BridgeFile,
    FacilityFile,
    HazardFile,
    PeopleFile,
    ReportFile,
    RoadFile,
)
from tests.scenario.hazards.test_reports import grid
from tests.support.files import osm_text, town_ways, write, write_features, write_raster
from tests.support.open_data import shakemap_xml
from tests.support.scenarios import reopened
from tests.support.valley import write_valley

pytestmark = pytest.mark.filterwarnings("ignore::spdm_core.DataWarning")


def test_a_closure_in_one_direction_leaves_the_other_open(tmp_path):
    grid(tmp_path)
    report = write(tmp_path / "r.csv", "street,direction,status\nOak Street,eastbound,closed\n")
    slowed = write(tmp_path / "h.csv", "street,severity\nPine Street,moderate\n")
    layers = RoadFile.of(tmp_path / "roads.geojson"), RandomTrips(), HazardFile.of(slowed)
    built = Scenario.of([*layers, ReportFile.of(report)])
    for scenario in (built, reopened(built)):
        edges, east = scenario.network.edges, scenario.network.nodes[:, 0]
        is_closed = np.isinf(scenario.problem.weights[: len(edges.roads), 0])
        is_oak = (scenario.network.roads["name"] == "Oak Street").to_numpy()[edges.roads]
        assert is_closed.tolist() == (is_oak & (east[edges.heads] > east[edges.tails])).tolist()


def test_a_road_is_divided_where_the_closed_streets_name_ends(tmp_path):
    places = {1: (10, 0.5), 2: (10.002, 0.5), 3: (10.01, 0.5)}
    ways = [([1, 2], "Short Street"), ([2, 3], "Long Street")]
    tagged = [(nodes, {"highway": "primary", "name": name}) for nodes, name in ways]
    roads = RoadFile.of(write(tmp_path / "t.osm", osm_text(tagged, places)))
    report = ReportFile.of(write(tmp_path / "r.csv", "street,status\nShort Street,closed\n"))
    scenario = reopened(Scenario.of([roads, RandomTrips()])).add(report)
    closed = scenario.network.roads["length_m"][scenario.damage.speed_kept == 0]
    assert closed.tolist() == pytest.approx([222], abs=2)


@pytest.mark.parametrize("kind", ["raster", "area"])
def test_a_facility_is_closed_by_the_water_at_its_own_door(kind, tmp_path, monkeypatch):
    write_valley(tmp_path)
    depths = np.zeros((30, 30))
    depths[24:26] = np.linspace(0.31, 0.9, 30)
    flood = write_raster(tmp_path / "f.tif", depths, (9.995, 0.495, 10.025, 0.525))
    if kind == "area":
        flood = write_features(tmp_path / "f.geojson", (shapely.box(9.9, 0.499, 10.1, 0.501), {}))
    clinics = "lon,lat,name\n10.005,0.5004,Low\n10.015,0.5016,On the bank\n"
    layers = [
        RoadFile.of(tmp_path / "valley.osm"),
        PeopleFile.of(tmp_path / "homes.csv"),
        FacilityFile.of(write(tmp_path / "c.csv", clinics)),
    ]
    town = Scenario.of([*layers, HazardFile.of(flood)])
    assert town.trips.facility_names == ("On the bank",)
    assert town.trips.people @ town.damage.flooded_nodes(town.network)[town.trips.origins] == 210
    working = Scenario.of([*layers, HazardFile.of(flood, facilities_work=True)])
    assert len(working.trips.facilities) == 2
    monkeypatch.setattr(spdm_core.limits, "KEPT_FILE_BYTES", 0)
    assert Scenario.of(reopened(town).layers).trips.facility_names == ("On the bank",)


@pytest.fixture
def shaken(tmp_path):
    rows = "lon,lat,hazus_class,spans,length_m\n10.0005,0.501,HWB5,8,80\n10.0015,0.501,HWB5,1,20\n"
    return [
        RoadFile.of(write(tmp_path / "town.osm", osm_text(town_ways()))),
        BridgeFile.of(write(tmp_path / "bridges.csv", rows)),
        RandomTrips(),
        HazardFile.of(write(tmp_path / "g.xml", shakemap_xml(lambda *_: 70, (9, 0, 11, 1)))),
    ]


def test_an_inventory_gives_bridges_of_which_two_spans_fall(shaken):
    quake = shaken.pop().changed(bridge_states="likeliest")
    scenario = reopened(Scenario.of([*shaken, quake]))
    is_bridge = scenario.network.bridge_m > 0
    assert sorted(scenario.network.bridge_m[is_bridge]) == pytest.approx([20, 80], abs=1)
    assert sorted(scenario.damage.harm_to_bridges[is_bridge]) == [0.25, 1]


def test_protection_is_planned_for_draws_of_an_earthquake(shaken):
    quake = shaken.pop().changed(years=400)
    scenario = Scenario.of([*shaken, quake])
    again = spdm_core.with_hazards(scenario, scenario.protection.hazards)
    for each in (scenario, reopened(scenario), again):
        assert [event.weight for event in each.problem.events] == pytest.approx([1 / 3200] * 8)
        closed = np.array([damage.speed_kept == 0 for damage in each.hazard_damages])
        assert closed.sum() / 8 == pytest.approx(2 * 0.77, abs=0.25)
