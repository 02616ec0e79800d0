"""Which road a row or a shape means, and what its words say of it."""

import pytest
import shapely

from spdm_core import InputError, ReadOptions, damage_from_column, read_damage, read_network
from spdm_core.reading.notes import Caution
from tests.support.files import osm_text, warnings_of, write, write_features

EDGES = """from,to,id,name,code
a,b,1.1,High Street,K1
b,a,R-2,High Street,K1
b,c,11,High Street,K2
c,b,007,High Street,K2
c,a,1,Mill Lane,K3
a,c,7,Mill Lane,K3
"""


@pytest.fixture
def listed(tmp_path):
    write(tmp_path / "e_nodes.csv", "id,lon,lat\na,20,5\nb,20.01,5\nc,20.01,5.01\n")
    return read_network(
        write(tmp_path / "e.csv", EDGES.replace("code", "link_id").replace(",id,", ",road_id,"))
    )


@pytest.mark.parametrize(
    ("table", "closed", "warning"),
    [
        ("road\n1.1", [0], ""),
        ("road\nR-2", [0], ""),
        ("road_id\n11", [1], ""),
        ("road_id\n007\nr2", [1], "No road matches 1 row: line 3 (r2)"),
        ("link_id\nK3", [2], ""),
        ("road\nMill Lane", [2], ""),
        ("road_id,street\n7,High Street", [2], "the id was used"),
        ("id,street\n1,High Street", [0, 1], ""),
        ("u,v\nc,b\na,z", [1], "line 3 (a, z)"),
        ("id,lon,lat\n1,20.004,5\n2,20.5,5", [0], "line 3 (no road there)"),
        ("street,y,x\nHigh Street,20.01,5.005", [1], ""),
        ("road_id,lon,lat\n7,20.004,5\n,20.01,5.005", [1, 2], ""),
        ('wkt\n"POINT (20.004 5)"', [0], ""),
    ],
)
def test_rows_find_their_roads(table, closed, warning, listed, tmp_path):
    damage = read_damage(listed, write(tmp_path / "d.csv", table + "\n"))
    assert (damage.speed_kept == 0).nonzero()[0].tolist() == closed
    assert warning in warnings_of(damage) if warning else not warnings_of(damage)


def test_made_up_numbers_and_a_sketchs_positions_match_nothing(tmp_path):
    sketch = read_network(write(tmp_path / "e.csv", "from,to,length\na,b,500\nb,c,500\n"))
    with pytest.raises(InputError, match="gives its roads no ids"):
        read_damage(sketch, write(tmp_path / "d.csv", "road_id\n1\n"))
    for path in (
        write(tmp_path / "d.csv", "x,y\n0,0\n"),
        write_features(tmp_path / "d.geojson", (shapely.box(-900, -900, 900, 900), {})),
    ):
        with pytest.raises(InputError, match="sketch"):
            read_damage(sketch, path)


@pytest.mark.parametrize(
    ("shape", "streets"),
    [
        (shapely.Point(10.00105, 0.501), ["Middle Street"]),
        (shapely.Point(10.001, 0.501), ["Middle Street"] * 2 + ["Mill Avenue"] * 2),
        (shapely.LineString([(10.00104, 0.50095), (10.00104, 0.50105)]), ["Middle Street"]),
        (shapely.LineString([(10.00103, 0.5012), (10.00103, 0.5008)]), ["Mill Avenue"] * 2),
        (shapely.box(10.001401, 0.50099, 10.001404, 0.50101), ["Middle Street"]),
    ],
    ids=["point by a junction", "point on it", "line across", "line along", "sliver"],
)
def test_shapes_near_a_junction_block_the_right_roads(shape, streets, town, tmp_path):
    damage = read_damage(town, write_features(tmp_path / "d.geojson", (shape, {})))
    assert sorted(town.roads["name"][damage.speed_kept == 0]) == streets


@pytest.mark.parametrize(
    ("cells", "speed", "warning"),
    [
        ({"flooded": 1}, 0, ""),
        ({"damage": 1}, 0, ""),
        ({"severity": 1}, 0.75, ""),
        ({"Passable": "No"}, 0, ""),
        ({"passable": True}, 1, ""),
        ({"damage_gra": "No visible damage"}, 1, ""),
        ({"damage_gra": "Possibly damaged"}, 0.75, ""),
        ({"grading": "Completely Destroyed"}, 0, ""),
        ({"damage_gra": "Not Analysed"}, 1, ""),
        ({"depth": "> 2 m"}, 0, ""),
        ({"depth": "20-50 cm"}, 0, ""),
        ({"depth": "< 0.05"}, 1, ""),
        ({"value": "0.01 - 0.05"}, 1, ""),
        ({"DEPTH_IN": 2}, 1, ""),
        ({"depth": "(0.5, 1.0]"}, 0, ""),
        ({"depth": "dry"}, 1, ""),
        ({"depth": 5, "depth_unit": "cm"}, 1, ""),
        ({"is_damaged": 0}, 1, ""),
        ({"Road closed?": "N"}, 1, ""),
        ({"not_passable": "yes"}, 0, ""),
        ({"undamaged": "yes"}, 1, ""),
        ({"state": "Bavaria", "depth": 0.01}, 1, ""),
        ({"status": "open", "depth": 0.8}, 0, "disagree"),
        ({"severity": "slight", "closed": "yes"}, 0, ""),
    ],
)
def test_words_for_damage(cells, speed, warning, town, tmp_path):
    damage = read_damage(
        town, write_features(tmp_path / "d.geojson", (shapely.box(9, 0, 11, 1), cells))
    )
    assert damage.speed_kept.tolist() == [speed] * 8
    assert warning in warnings_of(damage)
    if not warning:
        # The area covers the whole town, which is the only thing to doubt.
        codes = [note.code for note in damage.notes if isinstance(note, Caution)]
        assert set(codes) <= {"every_road_closed", "no_road_harmed"}


@pytest.mark.parametrize("cells", [("0.01", "0.9"), ("open", "washed out")])
def test_of_two_directions_the_worse_counts(cells, tmp_path):
    untimed = ReadOptions(columns={"time": ""})
    text = "from,to,length,seen\na,b,500,{}\nb,a,500,{}\n".format(*cells)
    damage = damage_from_column(read_network(write(tmp_path / "e.csv", text), untimed), "seen")
    assert damage.speed_kept.tolist() == [0]
    assert "The directions or parts of 1 road differ; took the worse." in map(str, damage.notes)


def test_a_tracing_of_a_street_spares_the_flyover(tmp_path):
    road = {"highway": "primary"}
    ways = [([2, 8], road | {"bridge": "yes"}), *((way, road) for way in ([4, 6, 3], [6, 9, 8, 7]))]
    network = read_network(write(tmp_path / "t.osm", osm_text(ways)))
    tracing = shapely.LineString([(10, 0.501), (10.0018, 0.501)]), {}
    damage = read_damage(network, write_features(tmp_path / "d.geojson", tracing))
    assert network.roads["id"][damage.speed_kept == 0].tolist() == ["101"]


def test_a_graded_railway_does_not_close_the_road_that_it_crosses(town, tmp_path):
    graded = {"obj_type": "Transport", "damage_gra": "Destroyed"}
    railway = shapely.LineString([(10.0005, 0.5005), (10.0005, 0.5015)])
    street = shapely.LineString([(10.0012, 0.501), (10.0016, 0.501)])
    path = write_features(tmp_path / "d.geojson", (railway, graded), (street, graded))
    damage = read_damage(town, path)
    assert town.roads["name"][damage.speed_kept == 0].tolist() == ["Middle Street"]
    assert "No road matches 1 feature: feature 1." in warnings_of(damage)
