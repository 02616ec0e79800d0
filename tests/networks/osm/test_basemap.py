"""What is read from OpenStreetMap besides roads."""

import json

import numpy as np
import pytest
import shapely

from spdm_core import crop_network, read_network, sample_network
from spdm_core.networks.model.basemap_shapes import flat_areas
from spdm_core.networks.osm.basemap_tags import facility_kinds
from tests.support.files import warnings_of, write
from tests.support.seatown import (
    BLOCK_M,
    HOUSE_M2,
    as_reply,
    as_xml,
    at,
    houses,
    seatown,
    square,
    streets,
)
from tests.support.shared import DATA, needs_shared


@pytest.fixture(params=[as_xml, as_reply])
def read(request, tmp_path):
    return lambda features: read_network(write(tmp_path / "map", request.param(features)))


def covers(network, layer, *points):
    areas = shapely.union_all(flat_areas(getattr(network.basemap, layer), network))
    return shapely.contains_xy(areas, *network.flat(np.array(points)).T).tolist()


def test_each_layer_is_read(read):
    network = read(seatown())
    basemap = network.basemap
    assert covers(network, "water", at(3, -0.6), at(-2, -2), at(3, -0.4)) == [True, True, False]
    assert covers(network, "green", at(2.6, 4.6), at(2.3, 4.6)) == [True, False]
    assert (basemap.buildings.size, basemap.railways.size) == (197, 1)
    assert basemap.places == (("Seatown", "town", *at(3, 3.5)),)
    assert sorted(mark[:2] for mark in basemap.facilities) == [
        ("Hill Clinic", "health"),
        ("Mill School", "school"),
        ("St Anne's", "health"),
    ]
    assert basemap.floor_m2.sum() == pytest.approx(28 * sum(range(1, 8)) * HOUSE_M2, rel=1e-3)
    assert not warnings_of(network)


def test_the_sea_is_on_the_right_of_the_coast_and_an_island_stays_dry(read):
    coast = {"natural": "coastline"}
    network = read([*streets(), ([(6.5, -1), (6.5, 7)], coast), (square(7, 2, 1), coast)])
    assert covers(network, "water", at(6.7, 3), at(7.5, 2.5), at(6.3, 3)) == [True, False, False]


def test_a_cut_coast_goes_on_as_it_was_heading(read):
    network = read([*streets(), ([(5, -2), (7, 0)], {"natural": "coastline"})])
    assert covers(network, "water", at(8.5, 1), at(8, 1.5)) == [True, False]


def test_a_coast_drawn_backwards_does_not_drown_the_town(read):
    network = read([*streets(), ([(6.5, 7), (6.5, -1)], {"natural": "coastline"})])
    assert network.basemap.water.size == 0


def test_a_multipolygon_is_joined_up_and_keeps_its_hole(read):
    outer = square(6.2, 1, 2)
    network = read([*streets(), ([outer[:3], outer[2:], square(7, 2, 0.5)], {"natural": "water"})])
    area = shapely.area(flat_areas(network.basemap.water, network)).sum()
    assert area == pytest.approx(3.75 * BLOCK_M**2, rel=1e-3)


def test_nobody_lives_in_sheds_shops_or_factories(read):
    plain = {"building": "yes"}
    network = read(
        [
            *streets(),
            (square(0.2, 0.2, 0.2), plain),
            (square(1.2, 0.2, 0.02), plain),
            (square(2.2, 0.2, 0.2), plain | {"shop": "bakery"}),
            (square(3.2, 0.2, 0.2), plain),
            (square(3.1, 0.1, 0.8), {"landuse": "industrial"}),
        ]
    )
    assert network.basemap.floor_m2 == pytest.approx([HOUSE_M2, 0, 0, 0], abs=1)


def test_a_crop_cuts_the_base_map_too(read):
    part = crop_network(read(seatown()), bounds=(*at(-0.5, -0.5), *at(1.5, 1.5)))
    # A margin of 300 m holds the houses of four avenues and four streets.
    assert part.basemap.buildings.size == 64
    assert part.basemap.floor_m2.sum() == pytest.approx(16 * 10 * HOUSE_M2, rel=1e-3)
    assert part.basemap.facilities == ()


def test_too_many_buildings_leave_the_rest(read, monkeypatch):
    monkeypatch.setattr("spdm_core.limits.MAP_SHAPES", 20)
    network = read(seatown())
    assert (network.basemap.buildings.size, network.basemap.water.size) == (0, 1)
    assert "Left the map's buildings out" in warnings_of(network)


def test_a_town_on_an_island_stays_dry_when_the_lakes_far_shore_is_missing(tmp_path):
    lake = [square(-50, -50, 100), square(-0.5, -0.5, 7)], {"natural": "water"}
    reply = json.loads(as_reply([*streets(), lake]))
    del reply["elements"][-3]
    network = read_network(write(tmp_path / "map.json", json.dumps(reply)))
    assert covers(network, "water", at(3.5, 3.5), at(-1, 3)) == [False, True]


def test_a_broken_feature_leaves_the_roads(tmp_path):
    reply = json.loads(as_reply(streets() + houses()))
    reply["elements"].append({"type": "way", "id": 999, "tags": {"leisure": "park"}})
    network = read_network(write(tmp_path / "map.json", json.dumps(reply)))
    assert network.length_km == pytest.approx(84 * BLOCK_M / 1000, rel=2e-3)
    assert "could not be read" in warnings_of(network)


def test_helsinki_has_its_bay_and_its_park():
    network = sample_network("helsinki")
    bay, park = (24.9470, 60.1772), (24.9445, 60.1752)
    assert covers(network, "water", bay, park) == [True, False]
    assert covers(network, "green", bay, park) == [False, True]


@needs_shared
def test_monaco_has_its_harbour():
    network = read_network(DATA / "osm/monaco.osm.gz")
    harbour, palace = (7.4255, 43.7350), (7.4200, 43.7312)
    assert covers(network, "water", harbour, palace) == [True, False]


@pytest.mark.parametrize(
    ("amenity", "speciality", "counts"),
    [
        ("clinic", "hypnosis; herbalism", False),
        ("doctors", "dermatology;general", True),
        ("hospital", "oncology", True),
    ],
)
def test_a_clinic_is_somewhere_that_a_person_in_need_would_go(amenity, speciality, counts):
    tags = {"amenity": amenity, "healthcare:speciality": speciality}
    assert facility_kinds(tags) == ["health"] * counts
