import pytest
import shapely

from spdm_core import InputError, ReadOptions, read_network
from tests.support.files import warnings_of, write, write_features

NODES = "id,lon,lat\na,20,5\nb,20,5.05\n"


def one_road(folder, headings, cells, nodes=None, **units):
    if nodes:
        write(folder / "links_nodes.csv", nodes)
    path = write(folder / "links.csv", f"from,to,{headings}\na,b,{cells}\n")
    network = read_network(path, ReadOptions(units=units))
    return *network.roads.loc[0, ["length_m", "forward_s"]], " ".join(map(str, network.notes))


@pytest.mark.parametrize(
    ("heading", "metres"),
    [
        *[
            (heading, 3000)
            for heading in ("DISTKM", "lengthKm", "Length in kilometers", "len [km]")
        ],
        *[(heading, 4828.032) for heading in ("Length (in miles)", "LENGTH_MI", "miles")],
        ("Distance (feet)", 0.9144),
        ("segment_length_km", 3000),
    ],
)
def test_a_heading_gives_the_unit_in_any_spelling(heading, metres, tmp_path):
    assert one_road(tmp_path, heading, "3")[0] == pytest.approx(metres)


@pytest.mark.parametrize(
    ("headings", "cells", "nodes", "metres", "seconds", "warning"),
    [
        ("length,time", "5.6,400", NODES, 5600, 400, "'length' in km, not m"),
        ("length_km,time", "5600,400", NODES, 5600, 400, "in m, not km"),
        ("length,time", "18400,7", NODES, 5608, 420, "in ft, not m.*in min, not s"),
        ("length,time", "60,400", NODES, 5560, 400, "the map's was used"),
        ("length_km,time", "40,0.5", None, 40_000, 1800, "in h, not s"),
        ("length,time_min", "12,10", None, 12_000, 600, "in km, not m"),
        ("length,time", "12,10", None, 12_000, 600, "in km, not m.*in min, not s"),
        ("distance,travel_time", "133,2", None, 133_000, 7200, "in km, not m.*in h, not s"),
        ("length,speed", "12,36", None, 12, 1.2, "only 12 m long"),
    ],
)
def test_units_are_checked_against_the_map_and_a_cars_speed(
    headings, cells, nodes, metres, seconds, warning, tmp_path
):
    *road, warnings = one_road(tmp_path, headings, cells, nodes)
    assert road == pytest.approx([metres, seconds], rel=1e-3)
    assert all(part in warnings for part in warning.split(".*"))


def test_where_nothing_fits_the_user_is_asked_and_then_obeyed(tmp_path):
    with pytest.raises(InputError, match="no other unit fits"):
        one_road(tmp_path, "length_m,cost", "900,90000", length="m")
    assert one_road(tmp_path, "length_m,cost", "900,90000", length="m", time="s")[1] == 90_000
    with pytest.raises(InputError, match="times the distance on the map, and no unit fits"):
        one_road(tmp_path, "length", "60", NODES)
    metres, _, warnings = one_road(tmp_path, "length", "60", NODES, length="kilometres")
    assert (metres, "10.8 times those on the map" in warnings) == (60_000, True)


def test_speeds_have_units_and_a_weight_may_be_only_the_length(tmp_path):
    assert one_road(tmp_path, "length,speed (m/s)", "900,10")[1] == pytest.approx(90)
    assert one_road(tmp_path, "length,speed", "1609.344,60", speed="mph")[1] == pytest.approx(60)
    assert one_road(tmp_path, "length,weight,speed", "900,900,36")[1] == pytest.approx(90)


def test_the_flag_sets_a_unit(spdm, tmp_path):
    path = write(tmp_path / "e.csv", "from,to,length\na,b,7\n")
    assert spdm("network", path)[1].startswith("Warning: Took 'length' in m")
    assert "7.0 km" in spdm("network", path, "--unit", "length=km")[1]
    assert "no length unit 'rods'" in spdm("network", path, "--unit", "length=rods")[2]


def test_tntps_lengths_count_and_small_coordinates_need_not_be_degrees(tmp_path):
    links = "<NUMBER OF LINKS> 2\n~ Length (km) Time (min)\n1 2 9 3 4 ;\n2 1 9 3 4 ;\n"
    write(tmp_path / "t_node.tntp", "node x y\n1 0.5 0.5\n2 3.5 0.5\n")
    network = read_network(write(tmp_path / "t_net.tntp", links))
    assert (network.length_km, network.geographic) == (3, False)
    assert network.nodes[:, 0].tolist() == [500, 3500]


@pytest.mark.parametrize(
    ("ends", "metres", "warning"),
    [
        ([(2e6, 5e5), (2_003_281, 5e5)], 1000, "used the column"),
        ([(20.5, 0), (20.6, 0)], 11_120, "used the lines'"),
    ],
)
def test_a_layers_stated_lengths_are_checked_against_its_lines(ends, metres, warning, tmp_path):
    line = shapely.LineString(ends), {"length_km": 1}
    network = read_network(write_features(tmp_path / "r.geojson", line))
    assert 1000 * network.length_km == pytest.approx(metres, rel=1e-3)
    assert warning in warnings_of(network)


def test_a_cell_may_give_its_own_unit_and_an_unknown_one_is_asked_about(tmp_path):
    rows = "u;v;length;time\na;b;1,25 km;2 min\nb;c;800 m;90 s\nc;a;2km;3 mins\n"
    roads = read_network(write(tmp_path / "e.csv", rows)).roads
    assert roads[["length_m", "forward_s"]].to_numpy().tolist() == [
        [1250, 120],
        [800, 90],
        [2000, 180],
    ]
    with pytest.raises(InputError, match=r"The unit of 'length \(rods\)'"):
        one_road(tmp_path, "length (rods),drive_min", "900,2", None)
