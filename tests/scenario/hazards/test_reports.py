"""The extent of a report's row: in place, in name, in time and in direction."""

import json

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import ReadOptions, read_network
from spdm_core.scenario.hazards.read_damage import read_damage
from tests.support.advice import answered, asked
from tests.support.files import osm_text, town_ways, warnings_of, write, write_features

STREETS = "Oak Street", "Rua São João", "Hauptstraße", "Pine Street"
AVENUES = "First Avenue", "Second Avenue", "Mill Road", "Dock Road", "Saint Anne Boulevard"
DAY = ReadOptions(day="2024-03-05")


def at(east, north):
    """Blocks are about 220 m long."""
    return round(30 + 0.002 * east, 7), round(5 + 0.002 * north, 7)


def line(*corners):
    return shapely.LineString([at(*corner) for corner in corners])


def grid(folder, *more):
    """A block's id is its direction and its first corner: e10 runs east from (1, 0)."""
    blocks = [
        (line((x, y), (x + 1, y)), {"id": f"e{x}{y}", "name": name, "ref": "B 7" * (y == 3)})
        for y, name in enumerate(STREETS)
        for x in range(4)
    ]
    blocks += [
        (line((x, y), (x, y + 1)), {"id": f"n{x}{y}", "name": name})
        for x, name in enumerate(AVENUES)
        for y in range(3)
    ]
    return read_network(write_features(folder / "roads.geojson", *blocks, *more))


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    return grid(tmp_path_factory.mktemp("blocks"))


def closed(network, file, options=DAY):
    damage = read_damage(network, file, options)
    assert warnings_of(damage) == ""
    return " ".join(sorted(network.roads["id"][damage.speed_kept == 0]))


OAK, PINE = "e00 e10 e20 e30", "e03 e13 e23 e33"


@pytest.mark.parametrize(
    ("table", "roads"),
    [
        ("street\nOAK ST.", OAK),
        ("via\nR. Sao Joao", "e01 e11 e21 e31"),
        ("road\nHauptstr.", "e02 e12 e22 e32"),
        ("road\nB-7", PINE),
        ("road\nRoute 7", PINE),
        ("street\n2nd Ave\nSt Anne Blvd", "n10 n11 n12 n40 n41 n42"),
        ("street,start,end\nOak Street,45350,45352\nPine Street,45350,", PINE),
        ("street,start,end\nOak Street,1709251200,1709424000\nPine Street,1709251200,", PINE),
        ("road,dates\nOak Street,1 Mar 2024 - 3 Mar 2024\nB7,1 Mar 2024 - 3 Apr 2024", PINE),
        ("street,status\nOak Street,Closure lifted\nPine Street,Closed", PINE),
        ("road,limits\nOak Street,Second Ave - Dock Rd", "e10 e20"),
        ("rue,tronçon\nOak Street,de Second Avenue à Dock Road", "e10 e20"),
        ("road,limits,status\nOak Street,Entire length,closed", OAK),
        ("road,notes\nOak Street,Use Mill Road and Dock Road", OAK),
        ("location\nOak St (Second Ave to Dock Rd)", "e10 e20"),
        ("location\nOak Street is closed b/w Second Ave and Dock Rd due to flooding", "e10 e20"),
        ("location\nOak Street / Mill Road", "e10 e20"),
        ("street,from,to\nOak Street,First Avenue,Second Avenue\n,Mill Road,Dock Road", "e00 e20"),
        ("street,from,to\nOak Street,Second Avenue,Dock Road", "e10 e20"),
        ("calle,desde,hasta\nOak Street,Dock Rd,Mill Rd", "e20"),
        ("ref,street,a,b\nB7,Pine Street,First Avenue,Second Avenue", "e03"),
        ("location\nOak Street between Mill Road and Dock Road", "e20"),
        ("street,description\nOak Street,Closed from 1st Ave to 2nd Ave", "e00"),
        ("street,cross street\nOak Street,Mill Road", "e10 e20"),
        ("street,detour\nOak Street,Pine Street", OAK),
        ("a,b,c,d\n5.0021,30.001,5.002,30.005", "e01 e11 e21"),
        ('inicio,fin\n"5.0005, 30.004","5.0035, 30.004"', "n20 n21"),
        ("seen\n5.0 30.0025 0 4;5.0 30.004 0 4;5.0015 30.004 0 4", "e10 n20"),
        ("seen\n4.9995 30.0025 0 0;4.9995 30.003 0 0;5.0005 30.003 0 0;4.9995 30.0025 0 0", "e10"),
        ("street,lon,lat\nMill Road,30.0041,5.00205", "n21"),
        ("lon,lat\n30.003,5.00015", "e10"),
        (
            "SubmissionDate,where-Latitude,where-Longitude,open,KEY,SubmitterName,ReviewState\n"
            "2024-03-01T10:00:00Z,5.0001,30.003,no,uuid:1,Team A,approved",
            "e10",
        ),
    ],
)
def test_a_row_closes_the_stretch_that_it_gives(table, roads, blocks, tmp_path):
    assert closed(blocks, write(tmp_path / "r.csv", table + "\n")) == roads


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("street,status\nOak Street,closed\nPine Street,", "'status' is empty in 1 row: line 3"),
        ("route,begin mp,end mp,status\nB7,0.1,0.3,closed", "'begin mp' limits"),
        ("road,limits,status\nOak Street,the bridge to the church,closed", "'limits' limits"),
        ("street,status\nOak Street,Planned closure\nB7,closed", "'Planned closure'"),
        ("street,status,notes\nOak Street,closed,Reopened 3/3\nB7,closed,", "disagree"),
    ],
)
def test_a_row_that_may_close_less_than_its_street_is_asked_about(table, cause, blocks, tmp_path):
    assert cause in asked(read_damage, blocks, write(tmp_path / "r.csv", table + "\n")).text


def test_a_line_that_is_called_a_detour_closes_nothing(blocks, tmp_path):
    around = line((0, 0), (0, 1), (1, 1), (1, 0)), {"name": "Oak St detour"}
    path = write_features(
        tmp_path / "r.geojson", (line((0, 0), (1, 0)), {"name": "Oak St"}), around
    )
    assert closed(blocks, path) == "e00"


def test_each_direction_keeps_its_own_state_when_layered_and_saved(blocks, tmp_path):
    rows = "location,status\nEB Oak Street,closed\nOak Street westbound,one lane closed\n"
    town = spdm_core.Scenario(
        network=blocks,
        damage=spdm_core.read_damage(blocks, write(tmp_path / "a.csv", rows)),
        trips=spdm_core.random_trips(blocks, count=3),
    ).add(spdm_core.read_reports(blocks, write(tmp_path / "b.csv", "street\nMill Road\n")))
    spdm_core.write_scenario(town, tmp_path / "town.spdm")
    problem = spdm_core.read_scenario(tmp_path / "town.spdm").problem
    edges = np.flatnonzero(blocks.roads["id"].to_numpy()[problem.edge_roads] == "e10")
    is_eastward = (blocks.nodes[problem.heads] > blocks.nodes[problem.tails])[edges, 0]
    kept = blocks.edges.seconds[edges] / problem.weights[edges, 0]
    assert kept == pytest.approx(np.where(is_eastward, 0, 0.75))


@pytest.mark.parametrize(
    ("table", "results"),
    [
        ("street\nOack Street", [OAK]),
        ("street\nPine", [PINE]),
        ("street,from,to\nOak Street,First Avenue,Mil Road", ["e00 e10"]),
        ("street,x9\nOak Street,Second Avenue", ["e00 e10", OAK]),
        ("road_id,street\n99,Oak Street", [OAK]),
        ("street,inicio,fim\nOak Street,2024-03-01,2024-03-02\nB7,2024-03-01,", [PINE, None]),
        ("street,until\nOak Street,01/04/2024\nB7,", [None, PINE]),
        ("street,start,end\nOak Street,2019-03-01,2019-03-09", [OAK]),
    ],
)
def test_an_unclear_row_is_asked_about(table, results, blocks, tmp_path):
    path = write(tmp_path / "r.csv", table + "\n")
    question = asked(read_damage, blocks, path, DAY)
    for choice, roads in enumerate(results):
        options = DAY.answered(question.answers[choice].settings)
        assert closed(blocks, path, options) == (roads or " ".join(sorted(f"{OAK} {PINE}".split())))


@pytest.mark.parametrize(
    ("headings", "oak", "pine"),
    [
        ("date_closed,date_opened", "2024-03-01,", "2024-03-01,2024-03-05"),
        ("Start,End", "1 Mar 2024,5 Mar 2024", "6 Mar 2024,9 Mar 2024"),
        ("from,until", "28/02/2024,until further notice", "28/02/2024,01/03/2024"),
        ("starttime,endtime", "1709200000000,1719200000000", "1709200000000,1709300000000"),
        ("status,updated", "closed,2024-03-02\nB7,closed,2024-03-01", "open,2024-03-03"),
    ],
)
def test_only_rows_in_force_on_the_day_count(headings, oak, pine, blocks, tmp_path):
    table = f"street,{headings}\nOak Street,{oak}\nB7,{pine}\n"
    assert closed(blocks, write(tmp_path / "r.csv", table)) == OAK


@pytest.mark.parametrize(
    ("shape", "name", "roads"),
    [
        (line((0.2, 1.055), (1.8, 1.055)), "", "e01 e11"),
        (line((0.2, 1.12), (1.8, 1.12)), "Rua São João", "e01 e11"),
        (line((1, 1), (2.03, 1)), "", "e11"),
        (line((0.5, 0.02), (1.98, 0.02), (1.98, 0.7)), "", "e00 e10 n20"),
        (line((1.5, 0.92), (1.5, 1.08)), "", "e11"),
        (line((1.5, 1), (1.5, 2)), "", ""),
        (line((0.5, 0.5), (2.5, 0.7)), "", ""),
    ],
    ids=["beside", "named", "overshoots", "turns", "barrier", "track", "across fields"],
)
def test_a_line_closes_the_roads_that_it_follows(shape, name, roads, blocks, tmp_path):
    damage = read_damage(blocks, write_features(tmp_path / "r.geojson", (shape, {"name": name})))
    assert " ".join(sorted(blocks.roads["id"][damage.speed_kept == 0])) == roads
    assert ("No road matches" in warnings_of(damage)) == (not roads)


def test_a_service_road_beside_a_street_is_not_taken_for_it(tmp_path):
    lane = line((1, 1.04), (2, 1.04))
    network = grid(tmp_path, (lane, {"highway": "service"}))
    assert read_damage(network, write_features(tmp_path / "r.geojson", (lane, {}))).speed_kept.all()


def test_a_divided_road_closes_on_one_side_or_both(tmp_path):
    road = {"name": "Ring", "oneway": "yes"}
    network = grid(
        tmp_path,
        (line((0, 0), (0, -1), (4, -1), (4, 0)), road | {"id": "east"}),
        (line((4, 0), (3.9, -0.9), (0.1, -0.9), (0, 0)), road | {"id": "west"}),
    )
    for north, said, roads in (
        (-1, {}, "east"),
        (-0.95, {}, "east west"),
        (-1, {"direction": "both"}, "east west"),
        (-1, {"lanes": "Westbound"}, "west"),
    ):
        file = write_features(tmp_path / "r.geojson", (line((1, north), (3, north)), said))
        assert closed(network, file) == roads


def test_a_point_under_a_bridge_closes_one_level(tmp_path):
    flyover = line((1, 0), (1.5, 0.5), (1.5, 1.5), (2, 2))
    network = grid(tmp_path, (flyover, {"id": "over", "name": "High Road", "bridge": "yes"}))
    for said, roads in ("High Road,", "over"), (",Bridge down", "over"), ("Rua São João,", "e11"):
        table = f"street,note,lon,lat\n{said},30.003,5.002\n"
        assert closed(network, write(tmp_path / "r.csv", table)) == roads


def test_a_merged_road_keeps_each_name_on_its_own_stretch(tmp_path):
    network = read_network(write(tmp_path / "t.osm", osm_text(town_ways(South={"ref": "N 4"}))))
    assert "South Street" not in set(network.roads["name"])
    for name in "South Street", "N4":
        damage = read_damage(network, write(tmp_path / "r.csv", f"street,depth\n{name},0.5\n"))
        assert damage.wet_share @ network.roads["length_m"] == pytest.approx(222, abs=2)


def test_published_feeds(blocks, tmp_path):
    ends = {"type": "MultiPoint", "coordinates": [at(0.5, 0), at(1.5, 0)]}
    details = {"road_names": ["Oak St"], "direction": "undefined", "update_date": "2024-03-01"}
    zone = {"core_details": details, "vehicle_impact": "all-lanes-closed"}
    features = [
        {
            "type": "Feature",
            "geometry": ends,
            "properties": zone | {"end_date": "2024-04-01T08:00Z"},
        },
        {
            "type": "Feature",
            "geometry": line((0, 3), (1, 3)).__geo_interface__,
            "properties": zone | {"end_date": "2024-03-01T08:00Z"},
        },
    ]
    wzdx = json.dumps({"type": "FeatureCollection", "features": features})
    assert closed(blocks, write(tmp_path / "wzdx.geojson", wzdx)) == "e00 e10"
    road = {"name": "Oak Street", "from": "Mill Road", "to": "Dock Road", "state": "CLOSED"}
    event = {"headline": "Flood", "event_type": "INCIDENT", "severity": "MINOR", "roads": [road]}
    events = [event | {"schedule": {"intervals": ["2024-03-01T08:00/"]}}]
    events.append(event | {"status": "ARCHIVED", "roads": [road | {"name": "Pine Street"}]})
    assert closed(blocks, write(tmp_path / "511.json", json.dumps({"events": events}))) == "e20"


def test_the_first_page_of_a_reply_is_asked_about(blocks, tmp_path):
    path = write_features(tmp_path / "r.geojson", (line((0, 0), (1, 0)), {}))
    page = json.loads(path.read_text()) | {"properties": {"exceededTransferLimit": True}}
    question = asked(read_damage, blocks, write(path, json.dumps(page)))
    assert "first page" in question.text
    assert closed(blocks, path, answered(question)) == "e00"


def test_a_last_row_with_only_a_street_is_no_footer(blocks, tmp_path):
    table = "street,note,by\nOak Street,,Ann\nPine Street,,\nExported by the county,,\n"
    assert (
        np.count_nonzero(read_damage(blocks, write(tmp_path / "r.csv", table)).speed_kept == 0) == 8
    )
