"""What a road file says and spdm does not understand is named, and the user can put it right."""

import zipfile
from functools import partial

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import ReadOptions, read_network
from tests.networks.tabular.test_dialects import TRIANGLE, A, B, kmh, triangle
from tests.support.advice import answered, asked
from tests.support.files import osm_text, town_ways, warnings_of, write, write_features
from tests.support.shared import DATA, needs_shared


def column(folder, heading, *cells, **same):
    return triangle(folder, *({heading: cell} | same for cell in cells))


def directions(network):
    return "".join(
        {(1, 1): "=", (1, 0): ">", (0, 1): "<"}[ahead > 0, back > 0] for ahead, back in kmh(network)
    )


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("oneway", "TFFF", ">==="),
        ("oneway", "FBBB", ">==="),
        ("oneway", "TBBB", "<==="),
        ("oneway", "WTTT", ">==="),
        ("oneway", "TATT", "=<=="),
        ("TrafDir", "TTTP", "==="),
        ("oneway", ["TF", "", "", "B"], "<==="),
        ("oneway", ["Sí", "não", "NEIN", "нет"], ">==="),
    ],
)
def test_a_letter_is_read_by_the_company_it_keeps(heading, cells, expected, tmp_path):
    network = column(tmp_path, heading, *cells)
    assert (directions(network), warnings_of(network)) == (expected, "")


@pytest.mark.parametrize(
    ("cells", "named"),
    [("TXXX", "'X', 'T'"), (["F", "T", "", ""], "'F', 'T'"), (["FT", "N", "", ""], "'N'")],
)
def test_a_letter_in_strange_company_is_not_guessed(cells, named, tmp_path):
    assert f"holds {named}, which" in asked(column, tmp_path, "oneway", *cells).text


@pytest.mark.parametrize(
    ("heading", "usual", "own", "meaning", "plain"),
    [
        ("oneway", "no", "Gegenrichtung", "backward", "-1"),
        ("highway", "primary", "高速道路", "trunk", "trunk"),
        ("highway", "primary", "sentier", "skip", "footway"),
        ("maxspeed", "30", "городская зона", "60", "60"),
        ("maxspeed", "30", "55 millas", "55 mph", "55 mi/h"),
        ("maxspeed", "30", "999", "50 mph", "50 mph"),
        ("lanes", "2", "cuatro", "4", "4"),
        ("surface", "asphalt", "terra batida", "unpaved", "dirt"),
        ("bridge", "", "Furt", "no", ""),
        ("access", "", "gesperrt", "no", "no"),
        ("junction", "", "rotonda", "roundabout", "roundabout"),
    ],
)
def test_an_unknown_value_is_named_and_its_meaning_settles_it(
    heading, usual, own, meaning, plain, tmp_path
):
    right, arguments = (
        column(tmp_path, heading, plain, *[usual] * 3),
        (tmp_path, heading, own, *[usual] * 3),
    )
    assert repr(own) in asked(column, *arguments).text
    cured = read_network(tmp_path / "r.geojson", ReadOptions(values={heading: {own: meaning}}))
    assert (cured.roads.equals(right.roads), cured.bridge_m.sum(), warnings_of(cured)) == (
        True,
        0,
        "",
    )


@pytest.mark.parametrize(
    ("role", "heading", "cells"),
    [
        ("maxspeed", "Vzul", (30, 50, 50, 70)),
        ("maxspeed", "velocidade", (33, 47, 51, 72)),
        ("oneway", "sentido único", ("sim", "não", "não", "não")),
        ("highway", "Kategorie", ("primary", "trunk", "trunk", "tertiary")),
        ("access", "STATUS", ("Proposed", "Existing", "Existing", "Existing")),
        ("access", "drivable", ("no", "yes", "yes", "yes")),
        ("surface", "Belag", ("gravel", "asphalt", "asphalt", "sand")),
    ],
)
def test_a_column_is_read_by_its_values_unless_the_user_declines(role, heading, cells, tmp_path):
    right, found = column(tmp_path, role, *cells), column(tmp_path, heading, *cells)
    declined = read_network(tmp_path / "r.geojson", ReadOptions(columns={role: ""}))
    assert (found.roads.equals(right.roads), declined.roads.equals(right.roads)) == (True, False)
    assert warnings_of(found) + warnings_of(declined) == ""


@pytest.mark.parametrize(
    ("heading", "cells", "meaning", "speeds"),
    [
        ("方向", ("单向", "双向", "双向", "双向"), "both", [25, 25]),
        ("class_id", (9, 1, 1, 1), "primary", [65, 65]),
        ("道路種別", ("歩道", "国道", "県道", "市道"), "primary", [65, 65]),
    ],
)
def test_unknown_classes_and_directions_are_asked_about(heading, cells, meaning, speeds, tmp_path):
    question = asked(column, tmp_path, heading, *cells)
    for options, right in (
        (answered(question, 0, meaning), speeds),
        (answered(question, 1), [25, 25]),
    ):
        network = read_network(tmp_path / "r.geojson", options)
        assert (kmh(network)[0], warnings_of(network)) == (right, "")


def test_codes_that_nothing_explains_are_asked_about(tmp_path):
    classed = partial(column, highway="primary")
    assert "directions" in asked(classed, tmp_path, "ajosuunta", 4, 2, 2, 2).text
    question = asked(column, tmp_path, "RTT", 15, 14, 14, 14)
    assert "classes" in question.text
    neither = answered(question, 1).answered({"columns": {"oneway": ""}})
    assert warnings_of(read_network(tmp_path / "r.geojson", neither)) == ""


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("county", "aabb"),
        ("nombre", "aabb"),
        ("tile_id", "1122"),
        ("styleUrl", "aabb"),
        ("RP10", "1000"),
        ("slope", (0.5, 0.5, 2, 2)),
    ],
)
def test_labels_and_measures_raise_no_doubt(heading, cells, tmp_path):
    assert warnings_of(column(tmp_path, heading, *cells)) == ""


@pytest.mark.parametrize(
    ("heading", "cells", "expected"),
    [
        ("two_way", (0, 1, 1, 1), ">==="),
        ("ONEWAYID", ("FT", "B", "B", "B"), ">==="),
        ("doble_sentido", ("no", "sí", "sí", "sí"), ">==="),
        ("private", ("yes", "no", "no", "no"), "==="),
    ],
)
def test_a_heading_can_turn_yes_and_no_round(heading, cells, expected, tmp_path):
    network = column(tmp_path, heading, *cells)
    assert (directions(network), warnings_of(network)) == (expected, "")


@pytest.mark.parametrize(
    ("cells", "like", "right"),
    [
        ((55, 35, 25, 30), "mph", 89),
        ((22.2, 13.9, 8.3, 8.3), "m/s", 80),
        ((3, 5, 6, 7), "codes", 25),
    ],
)
def test_speeds_that_do_not_look_like_km_an_hour_are_doubted(cells, like, right, tmp_path):
    question = asked(column, tmp_path, "SPEED_LIMIT", *cells)
    assert f"look like {like}" in question.text
    for choice, speed in enumerate((right, round(cells[0]))):
        cured = read_network(tmp_path / "r.geojson", answered(question, choice))
        assert (kmh(cured)[0][0], warnings_of(cured)) == (speed, "")


def test_a_file_in_its_own_words_needs_only_their_meanings(tmp_path):
    asked(column, tmp_path, "Art", "Kreisstraße", "Kreisstraße", "Kreisstraße", "Gehweg")
    options = ReadOptions(values={"Art": {"Kreisstraße": "secondary", "Gehweg": "skip"}})
    assert kmh(read_network(tmp_path / "r.geojson", options)) == [[55, 55]] * 3


def test_columns_that_could_hold_nothing_are_only_listed(tmp_path):
    network = column(tmp_path, "flooded", 0, 1, 1, 0, surveyor="K")
    assert (
        warnings_of(network),
        "Columns not read: flooded, surveyor." in map(str, network.notes),
    ) == (
        "",
        True,
    )


def test_numbers_stay_numbers(tmp_path):
    text = "from;to;length;speed;lanes\na;b;1000;48,28;1,5\nb;c;1000;5e1;2\nc;a;1000;;2\n"
    network = read_network(write(tmp_path / "e.csv", text))
    assert (kmh(network), network.roads["lanes"][0]) == ([[48, 48], [50, 50], [25, 25]], 1.5)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", ["Mill Road", "Route 9"])
@pytest.mark.parametrize("vertices", [[], [(20.004, 5)], [(20.004, 5.000005)]])
def test_a_line_drawn_twice_is_one_road_under_both_names(name, turned, vertices, tmp_path):
    again = shapely.LineString([B, *vertices, A] if turned else [A, *vertices, B])
    bypass = shapely.LineString([A, (20.005, 4.999), B])
    lines = (TRIANGLE[0], {"name": "Mill Road"}), (again, {"name": "Route 9"}), (bypass, {})
    network = read_network(write_features(tmp_path / "r.geojson", *lines))
    damage = spdm_core.read_damage(network, write(tmp_path / "d.csv", f"street\n{name}\n"))
    assert damage.speed_kept.tolist() == [0, 1]


def test_a_row_listed_twice_counts_once_and_a_parallel_road_is_kept(tmp_path):
    for length, count in ((90, 1), (120, 2)):
        network = read_network(write(tmp_path / "e.csv", f"u,v,length\na,b,90\na,b,{length}\n"))
        assert (len(network.roads), warnings_of(network)) == (count, "")


def test_a_misspelt_tag_in_openstreetmaps_own_data_is_named(tmp_path):
    ways = town_ways(Middle={"highway": "residental"}, Mill={"oneway": "ye"})
    question = asked(read_network, write(tmp_path / "t.osm", osm_text(ways)))
    assert "'residental'" in question.text
    options = answered(question, meaning="residential")
    assert "'ye'" in asked(read_network, tmp_path / "t.osm", options).text


def test_tiger_and_os_open_roads(tmp_path):
    tiger = column(tmp_path, "MTFCC", "S1100", "S1400", "R1011", "S1820", FULLNAME="Elm St")
    assert (kmh(tiger), tiger.labels) == ([[90, 90], [25, 25]], ["Elm St"] * 2)
    kinds = "Motorway", "A Road", "B Road", "Not Classified"
    british = column(tmp_path, "class", *kinds, formOfWay="Single Carriageway")
    assert (kmh(british), warnings_of(british)) == ([[n, n] for n in (90, 65, 55, 25)], "")


def test_copernicus_by_its_codes(tmp_path):
    kinds = "2111-Highways", "21120-Primary Road", "21121", "2130-Airfield runways"
    network = column(
        tmp_path, "info", *kinds, obj_type="211-Highways, Streets and Roads", name="Unknown"
    )
    assert network.labels == [
        f"Unnamed {kind} road" for kind in ("motorway", "primary", "secondary")
    ]


@pytest.mark.parametrize(
    ("ids", "priority", "classes", "is_doubtful"),
    [
        ((110, 122, 119), None, ["residential"], False),
        ((110, 112, 114), 0, ["residential"], False),
        ((110, 112, 114), 2.5, ["tertiary", "residential"], False),
        ((112, 112, 110), None, ["residential", "residential", "tertiary"], True),
    ],
)
def test_osm2pgroutings_two_sets_of_tag_ids(ids, priority, classes, is_doubtful, tmp_path):
    more = ("", "") if priority is None else (",priority", f",{priority}")
    rows = "".join(f"{n},{n + 1},400,40,40,{tag}{more[1]}\n" for n, tag in enumerate(ids))
    text = f"source,target,length_m,cost,reverse_cost,tag_id{more[0]}\n{rows}"
    path = write(tmp_path / "ways.csv", text)
    network = read_network(path, answered(asked(read_network, path), 1) if is_doubtful else None)
    assert network.roads["highway"].tolist() == classes


def test_overtures_rules_hold_only_where_they_say(tmp_path):
    line = shapely.LineString([A, (20.004, 5), (20.004, 5.004), (20.012, 5.004)])
    private = {"access_type": "allowed", "when": {"recognized": ["as_private"]}}
    long = {
        "access_restrictions": [private | {"between": [0.75, 1]}],
        "speed_limits": [{"max_speed": {"value": 80, "unit": "km/h"}, "between": [0, 0.25]}],
    }
    one_way = [
        {"access_type": "denied", "when": {"heading": "backward"}},
        {"access_type": "allowed", "when": {"using": ["as_customer"]}},
    ]
    road = {"subtype": "road", "class": "primary"}
    path = write_features(
        tmp_path / "r.geojson",
        (line, road | long),
        (
            shapely.LineString([A, (20.004, 5.004)]),
            road | {"subclass": "link", "access_restrictions": one_way},
        ),
        (
            shapely.LineString([A, (19.99, 5)]),
            road | {"road_flags": [{"values": ["is_abandoned"]}]},
        ),
    )
    network = read_network(path)
    assert kmh(network) == [[80, 80], [65, 65], [65, 65], [30, 0]]
    assert network.roads["length_m"][:3].tolist() == pytest.approx([443, 445, 443], abs=2)


@pytest.mark.parametrize("zipped", [False, True])
def test_gmns_takes_its_units_system_and_shapes_from_the_tables_beside_it(zipped, tmp_path):
    tables = {
        "link.csv": "link_id,from_node_id,to_node_id,geometry_id,dir_flag,length,free_speed\n"
        "1,1,2,g,1,1.2,30\n2,2,1,g,-1,1.2,20\n",
        "node.csv": "node_id,x_coord,y_coord\n1,500000,0\n2,501000,0\n",
        "geometry.csv": 'geometry_id,geometry\ng,"LINESTRING (500000 0, 500500 330, 501000 0)"\n',
        "config.csv": "dataset_name,long_length,speed,crs\nTest,kilometer,mph,32631\n",
        "lane.csv": "lane_id,link_id\n1,1\n",
    }
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name, text in tables.items():
            archive.write(write(tmp_path / name, text), name)
    network = read_network(tmp_path / ("t.zip" if zipped else "link.csv"))
    assert (kmh(network), network.length_km, warnings_of(network)) == ([[48, 32]], 1.2, "")
    assert network.lines.points[1] == pytest.approx([3.0045, 0.003], abs=1e-4)


@needs_shared
def test_official_layers():
    names = "lima_gmns.zip", "pordenone_transportation.zip", "djibouti_edges.gpq"
    lima, pordenone, djibouti = (read_network(DATA / "official" / name) for name in names)
    assert (round(lima.length_km), len(lima.edges.tails), lima.geographic) == (1859, 6095, True)
    assert np.median(kmh(lima), axis=0)[0] > 25 * 1.6
    assert set(pordenone.roads["highway"]) == {"motorway", "primary", "secondary"}
    assert set(djibouti.roads["highway"]) == {"trunk", "primary", "secondary"}
    assert ((~djibouti.roads["paved"]).sum(), warnings_of(djibouti)) == (216, "")
    boulder = read_network(DATA / "official/boulder_overture.parquet")
    assert {"primary_link", "trunk_link"} < set(boulder.roads["highway"])
