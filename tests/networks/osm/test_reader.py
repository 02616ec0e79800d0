import bz2
import gzip

import numpy as np
import osmium
import pytest

from spdm_core import InputError, ReadOptions, crop_network, read_network, sample_network
from tests.support.files import PLACES, osm_text, overpass_text, town_ways, warnings_of, write


@pytest.fixture
def read(tmp_path):
    return lambda ways, places=PLACES: read_network(
        write(tmp_path / "t.osm", osm_text(ways, places))
    )


def edges_by_id(network):
    edges, ids = network.edges, np.array(network.node_ids, dtype=int)
    return sorted(zip(ids[edges.tails].tolist(), ids[edges.heads].tolist(), strict=True))


def test_roads_run_from_junction_to_junction_with_their_curves(town):
    assert (town.node_ids, len(town.roads), len(town.edges.tails)) == (
        ["2", "4", "5", "6", "8"],
        8,
        16,
    )
    assert town.length_km == pytest.approx(12 * 0.1112, rel=1e-3)
    assert sorted(np.diff(town.lines.starts)) == [2] * 4 + [3] * 4
    assert np.array_equal(
        town.lines.points[town.lines.starts[:-1]], town.nodes[town.roads["start"]]
    )
    assert np.array_equal(
        town.lines.points[town.lines.starts[1:] - 1], town.nodes[town.roads["end"]]
    )
    assert "OpenStreetMap" in town.attribution


@pytest.mark.parametrize(
    "name", ["t.osm.gz", "t.osm.bz2", "t.osm.pbf", "t.json", "ways first.osm", "misnamed.csv"]
)
def test_every_form_of_osm_gives_the_same_network(name, town, tmp_path):
    xml, path = osm_text(town_ways()).encode(), tmp_path / name
    if name.endswith("pbf"):
        with osmium.SimpleWriter(path) as writer:
            for element in osmium.FileProcessor(tmp_path / "town.osm"):
                writer.add(element)
    else:
        lines = xml.split(b"\n")
        forms = {
            "gz": gzip.compress(xml),
            "bz2": bz2.compress(xml),
            "json": overpass_text(town_ways()),
            "csv": xml,
        }
        write(
            path, forms.get(path.suffix[1:]) or b"\n".join(lines[:2] + lines[-2:1:-1] + lines[-1:])
        )
    network = read_network(path)
    assert (edges_by_id(network), network.length_km) == (
        edges_by_id(town),
        pytest.approx(town.length_km),
    )


def test_only_drivable_roads_are_kept(read, town):
    others = [
        {"building": "yes"},
        {"waterway": "river"},
        {"highway": "footway"},
        {"highway": "residential", "access": "private"},
    ]
    network = read(town_ways() + [([1, 5, 9], tags) for tags in others])
    assert edges_by_id(network) == edges_by_id(town)


def test_a_way_clipped_at_the_border_is_split(read):
    network = read([*town_ways(), ([1, 5, 777, 778, 6, 9, 779], {"highway": "primary"})])
    assert edges_by_id(network).count((1, 5)) == 1
    assert edges_by_id(network).count((5, 6)) == 1
    assert "Split 1 road at the edge of the extract." in map(str, network.notes)


def middle_street(network):
    return network.roads[network.roads["name"] == "Middle Street"].iloc[0]


@pytest.mark.parametrize(
    ("maxspeed", "kmh"),
    [
        *[
            ("25 mph", 40.2),
            ("80; 50", 65),
            ("70|100", 85),
            ("80-110", 95),
            ("['30', '50']", 40),
            ("60.0", 60),
        ],
        *[(text, 25) for text in ("none", "RO:urban", "nan", "0", "70100", "-1", "")],
    ],
)
def test_any_maxspeed_gives_a_sane_speed(maxspeed, kmh, read):
    road = middle_street(read(town_ways(Middle={"maxspeed": maxspeed})))
    assert 3.6 * road["length_m"] / road["forward_s"] == pytest.approx(kmh, abs=0.1)


def test_the_share_of_guessed_speeds_is_reported(read, town):
    assert "Guessed the speed of 100% of roads from their class." in map(str, town.notes)
    assert "Guessed the speed of 75% of roads from their class." in map(
        str, read(town_ways(Middle={"maxspeed": "30"})).notes
    )


@pytest.mark.parametrize(
    ("tags", "east", "west"),
    [
        *[({"oneway": text}, True, False) for text in ("yes", "true", "1", "1.0", "True")],
        *[
            ({"oneway": text}, True, True)
            for text in ("no", "yes; no", "False", "0.0", "reversible")
        ],
        ({"oneway": "-1"}, False, True),
        ({"junction": "roundabout"}, True, False),
        ({"junction": "roundabout", "oneway": "no"}, True, True),
    ],
)
def test_oneway_gives_the_true_direction(tags, east, west, read):
    edges = edges_by_id(read(town_ways(Middle=tags)))
    assert ((4, 5) in edges, (5, 4) in edges) == (east, west)


def test_parallel_roads_stay_and_what_goes_is_counted(read):
    more = {n: (10.01 + 0.001 * n, 0.5 + 0.001 * (n % 2)) for n in range(20, 27)}
    plain, one_way = {"highway": "residential"}, {"highway": "residential", "oneway": "yes"}
    extras = [([4, 20, 5], plain), ([6, 21, 22, 6], plain), ([23, 24], plain), ([8, 25], one_way)]
    network = read(town_ways() + extras, PLACES | more)
    assert edges_by_id(network).count((4, 5)) == 2
    assert [note.text for note in network.notes if note.text.startswith("Dropped")] == [
        "Dropped 1 road with both ends at one node.",
        "Dropped 1 road cut off from the main network.",
        "Dropped 1 road in one-way traps, with no way in or out.",
    ]


def test_lanes_have_defaults(read):
    assert middle_street(read(town_ways()))["lanes"] == 2
    assert middle_street(read(town_ways(Middle={"oneway": "yes"})))["lanes"] == 1
    assert middle_street(read(town_ways(Middle={"lanes": "2;4"})))["lanes"] == 3


def test_cropping_by_area_and_by_class(read):
    network = read(town_ways(Middle={"highway": "primary"}))
    assert set(crop_network(network, main_roads=True).roads["name"]) == {"Middle Street"}
    assert crop_network(network, bounds=(9, 0, 10.0015, 0.5015)).node_ids == ["2", "4", "5"]
    with pytest.raises(InputError, match="no road"):
        crop_network(network, bounds=(0, 0, 1, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (osm_text([([1, 2], {"highway": "footway"})]), "no drivable road"),
        (osm_text(town_ways())[:-300], "not valid OpenStreetMap"),
        (
            overpass_text(town_ways(), remark="runtime error: Query timed out"),
            "only part of the map",
        ),
        ("<html></html>", "neither"),
        ("", "is empty"),
    ],
)
def test_unusable_files_are_explained(text, message, tmp_path):
    with pytest.raises(InputError, match=f"t.osm: .*{message}"):
        read_network(write(tmp_path / "t.osm", text))


@pytest.mark.parametrize(
    ("name", "street"), [("helsinki", "Mannerheimintie"), ("kotka", "Hiidenkirnuntie")]
)
def test_the_samples_have_curves_and_names(name, street):
    network = sample_network(name)
    assert street in network.labels
    assert np.diff(network.lines.starts).max() > 5


def test_a_road_number_that_went_through_a_float_is_whole_again(read):
    assert "Road 104" in read(town_ways(Mill={"name": "", "ref": "104.0"})).labels


@pytest.mark.parametrize("text", [osm_text, overpass_text])
def test_a_maps_own_tags_can_be_explained(text, tmp_path):
    def read(options=None, **tags):
        return read_network(write(tmp_path / "t", text(town_ways(**tags))), options)

    right = read(Middle={"highway": "tertiary"}, Mill={"oneway": "-1"})
    own = {"Middle": {"highway": "calle"}, "Mill": {"oneway": "contra"}}
    with pytest.raises(InputError, match="'highway' holds 'calle'"):
        read(**own)
    values = {"highway": {"calle": "tertiary"}, "oneway": {"contra": "backward"}}
    cured = read(ReadOptions(values=values), **own)
    assert (cured.roads.equals(right.roads), warnings_of(cured)) == (True, "")


@pytest.mark.parametrize("name", ["A=B, 100% @ x1 y2", "%20%", "شارع 中山路 🛣", "two\nlines"])
def test_a_name_keeps_every_character(name, tmp_path):
    with osmium.SimpleWriter(path := tmp_path / "t.osm.pbf") as writer:
        for number in (1, 2):
            writer.add_node(osmium.osm.mutable.Node(id=-number, location=(number / 1000, 0)))
        tags = {"highway": "residential", "name": name, "odd key, =": ""}
        writer.add_way(osmium.osm.mutable.Way(id=-1, nodes=[-1, -2], tags=tags))
    network = read_network(path)
    assert (list(network.roads["name"]), network.node_ids) == ([name], ["-2", "-1"])


@pytest.mark.parametrize(
    ("word", "usual"), [("forward", "yes"), ("backward", "-1"), ("reversed", "-1"), ("si", "yes")]
)
def test_a_direction_that_is_known_is_also_obeyed(word, usual, read):
    def edges(oneway):
        first, *others = town_ways()
        return edges_by_id(read([(*first[:-1], first[-1] | {"oneway": oneway}), *others]))

    assert edges(word) == edges(usual) != edges("no")
