"""People, facilities and a flood for a town that comes with no other file."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
import shapely

import spdm_core
from spdm_core import InputError, Scenario, read_access_trips, sketch_flood
from spdm_core.networks.model.basemap import Basemap, Landmark
from spdm_core.networks.model.town_name import town_name
from spdm_core.scenario.demand.map_population import homes_on_map
from spdm_core.scenario.hazards.synthetic_flood import drawn_flood
from spdm_core.scenario.layers.built_in import MadeUpClinics, MapFacilities, MapPeople
from spdm_core.scenario.layers.map_edits import with_facility_toggled
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from tests.support import seatown as made_up
from tests.support.files import warnings_of, write, write_raster
from tests.support.seatown import BLOCK_M, HOUSE_M2, at
from tests.support.shared import DATA, needs_shared


def blocks(network, nodes):
    return ((network.nodes[nodes] - at(0, 0)) / made_up.BLOCK_DEGREES).round().astype(int)


def read(tmp_path, features):
    return spdm_core.read_network(write(tmp_path / "town.osm", made_up.as_xml(features)))


def test_people_follow_the_floor_area_and_add_up(seatown):
    # The houses have 4 × 7 × (1 + … + 7) = 4 × 196 storeys.
    trips = read_access_trips(seatown, "map", "map:health", population=19_600)
    x, y = blocks(seatown, trips.origins).T
    inner = (y > 1) & (y < 5)
    assert trips.people[inner] == pytest.approx(100 * (x[inner] + 1), abs=1)
    assert (trips.people.sum(), trips.unit, inner.sum()) == (19_600, "estimated people", 21)
    assert (
        trips.notes[0].text == "An estimate from the map: 19,600 people, by residential floor area."
    )
    guess = homes_on_map(seatown)
    assert guess.people.sum() == round(4 * 196 * HOUSE_M2 / 40, -2)
    assert "a guess" in guess.notes[1].text


def test_with_few_buildings_people_live_along_residential_streets(tmp_path):
    highway = [(6, 3), (12, 3)], {"highway": "primary"}
    network = read(tmp_path, [*made_up.streets(), highway, *made_up.houses()[-2:]])
    homes = homes_on_map(network, 8400)
    x, y = blocks(network, homes.nodes).T
    # There are 84 blocks of street, and an inner junction has half of four.
    assert homes.people[(x % 6 > 0) & (y % 6 > 0)] == pytest.approx([200] * 25, abs=1)
    assert (x.max(), homes.people.sum()) == (6, 8400)
    assert "along residential streets" in homes.notes[0].text


def test_an_unmapped_district_is_as_dense_as_the_mapped_one(tmp_path):
    beyond = [([(x + 20, y) for x, y in line], tags) for line, tags in made_up.streets()]
    link = [(6, 3), (20, 3)], {"highway": "primary"}
    network = read(tmp_path, [*made_up.streets(), *made_up.houses(), link, *beyond])
    homes = homes_on_map(network, 10_000)
    is_beyond = blocks(network, homes.nodes)[:, 0] >= 20
    assert homes.people[is_beyond].sum() == pytest.approx(5000, rel=0.01)
    assert "50% by residential floor area" in homes.notes[0].text


def test_a_large_town_is_gathered_into_fewer_homes_without_loss(seatown, monkeypatch):
    monkeypatch.setattr("spdm_core.scenario.demand.map_population.MOST_HOMES", 10)
    homes = homes_on_map(seatown, 5000)
    assert (4 <= len(homes.nodes) <= 10, homes.people.sum()) == (True, 5000)


def test_several_kinds_come_with_their_names_and_count_everyone_once(seatown):
    trips = read_access_trips(seatown, "map", "map:school,health", population=1000)
    spots = dict(zip(trips.facility_names, blocks(seatown, trips.facilities).tolist(), strict=True))
    assert (spots["Mill School"], spots["St Anne's"], len(spots)) == ([3, 4], [6, 5], 3)
    assert (trips.kinds, trips.head_counts.sum()) == (("school", "health"), 1000)
    assert [trips.people[trips.destinations == end].sum() for end in (-1, -2)] == [1000, 1000]


@pytest.mark.parametrize("asked", ["map:fire", "map:health,fire", "map:clinics", "map"])
def test_a_missing_kind_lists_those_present(seatown, asked):
    with pytest.raises(InputError, match=r"The map holds: health \(2\), school \(1\)"):
        read_access_trips(seatown, "map", asked)


@pytest.mark.parametrize("population", [0, -5, np.nan, np.inf])
def test_a_population_must_be_a_number_of_people(seatown, population):
    with pytest.raises(InputError, match="population is"):
        read_access_trips(seatown, "map", "map:health", population=population)


def test_files_and_the_map_mix(seatown, tmp_path):
    file = write(tmp_path / "p.csv", "lon,lat,people,name\n10.001,0.001,30,A\n10.004,0.002,10,B\n")
    assert read_access_trips(seatown, "map", file).facility_names == ("A", "B")
    trips = read_access_trips(seatown, file, "map:school", population=80)
    assert (trips.people.tolist(), trips.unit) == ([60, 20], "estimated people")


@pytest.mark.parametrize(("crs", "side"), [("EPSG:4326", 40), ("ESRI:54009", 9), ("EPSG:32632", 1)])
def test_a_raster_of_the_town_keeps_its_total(seatown, tmp_path, crs, side):
    counts = np.random.default_rng(side).uniform(0, 50, (side, side)).astype(np.float32)
    total = counts[: side // 2 + 1].sum(dtype=float)
    counts[side // 2 + 1 :] = [-200, np.nan, -99999][side % 3]
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    file = write_raster(tmp_path / "pop.tif", counts, (*move(*at(-1, -1)), *move(*at(7, 7))), crs)
    trips = read_access_trips(seatown, file, "map:health")
    assert (trips.people.sum(), warnings_of(trips)) == (pytest.approx(total), "")
    # Even one cell's people are spread over it, and only the north is lived in.
    assert len(trips) > 20
    assert side == 1 or blocks(seatown, trips.origins)[:, 1].min() >= 2


def test_a_raster_of_a_region_gives_the_towns_part(seatown, tmp_path):
    counts = np.zeros((100, 100))
    counts[44:50, 50:56], counts[47, 60], counts[5, 5] = 10, 5000, 9000
    file = write_raster(tmp_path / "region.tif", counts, (*at(-50, -50), *at(50, 50)))
    assert read_access_trips(seatown, file, "map:health").people.sum() == pytest.approx(360)
    far = write_raster(tmp_path / "far.tif", counts, (20, 20, 21, 21))
    with pytest.raises(InputError, match=r"far\.tif: has nobody near the roads"):
        read_access_trips(seatown, far, "map:health")


def test_a_density_is_counted_by_its_cells_area(seatown, tmp_path):
    bounds = *at(0, 0), *at(6, 6)
    file = write_raster(tmp_path / "moz_pd_2020.tif", [[500, 65535], [700, 800]], bounds)
    trips = read_access_trips(seatown, file, "map:health")
    corners = seatown.flat(np.reshape(bounds, (2, 2)))
    assert trips.people.sum() == pytest.approx(
        2000 * np.ptp(corners, axis=0).prod() / 4e6, rel=0.01
    )
    assert any("65535 as no-data" in note.text for note in trips.notes)
    with pytest.raises(InputError, match="may hold densities"):
        read_access_trips(seatown, file.rename(tmp_path / "density.tif"), "map:health")


def test_a_click_adds_a_facility_or_removes_one(seatown):
    def click(scenario, x, y):
        return with_facility_toggled(scenario, at(x, y))

    town = [FixedRoads(network=seatown), MapPeople()]
    school = Scenario.of([*town, MapFacilities(needs=("school",))])
    two = click(school, 2.03, 1.98)
    assert two.trips.facility_names == ("Mill School", "School on Street 2")
    assert two.trips.facility_kinds == ("school",) * 2
    assert blocks(two.network, two.trips.facilities[1]).tolist() == [2, 2]
    assert click(two, 3, 4.1).trips.facility_names == ("School on Street 2",)
    assert click(two, 2, 2).fingerprint == school.fingerprint
    with pytest.raises(InputError, match="the only facility"):
        click(school, 3, 4)
    invented = Scenario.of([*town, MadeUpClinics()])
    assert (len(invented.trips.facilities), "made up" in warnings_of(invented.trips)) == (2, True)
    clicked = click(invented, 1, 0).trips
    assert (clicked.facility_names, warnings_of(clicked)) == (("Clinic on Street 0",), "")


def test_a_sketch_spreads_from_the_water_over_the_share_asked(seatown):
    low, high = (sketch_flood(seatown, share=share, seed=2) for share in (0.15, 0.5))
    north = (seatown.midpoints[:, 1] / BLOCK_M + 3).round(1)
    assert (low.speed_kept[north == 0] == 0).mean() > 0.5
    assert (low.speed_kept[north > 3] == 1).all()
    assert (high.speed_kept <= low.speed_kept).all()
    lengths = seatown.roads["length_m"]
    # A road that is wet anywhere counts whole here.
    assert 0.4 < lengths[high.speed_kept < 1].sum() / lengths.sum() < 0.65
    assert high.notes[0].text.startswith(
        "The flood is a sketch, not a forecast: it spreads from the map"
    )
    assert high.overlay.image.startswith(b"\x89PNG")


def test_a_sketch_says_when_the_map_has_no_water(seatown):
    damage = sketch_flood(replace(seatown, basemap=Basemap()))
    assert "a made-up course" in damage.notes[0].text
    assert 0.1 < (damage.speed_kept == 0).mean() < 0.5


def test_drawn_floods_add_up_and_close_the_roads_they_touch(seatown):
    bow_tie = [at(0.5, 0.5), at(2.5, 2.6), at(2.5, 0.5), at(0.5, 2.6)]
    square = [at(*corner) for corner in made_up.square(3.6, 3.6, 0.8)]
    first = drawn_flood(seatown, [np.array(bow_tie)])
    both = drawn_flood(seatown, [np.array(bow_tie), np.array(square)])
    starts, points, _ = seatown.lines
    roads = [shapely.LineString(line) for line in np.split(points, starts[1:-1])]
    areas = [shapely.make_valid(shapely.Polygon(ring)) for ring in (bow_tie, square)]
    for damage, area in ((first, areas[0]), (both, shapely.union_all(areas))):
        assert (damage.speed_kept == 0).tolist() == shapely.intersects(area, roads).tolist()
        assert "a sketch" in damage.notes[0].text
    with pytest.raises(InputError, match="encloses no area"):
        drawn_flood(seatown, [np.array([at(1, 1)] * 3)])


@pytest.mark.parametrize(
    ("stem", "places", "folder", "name"),
    [
        ("edges", [], "quelimane", "Quelimane"),
        ("edges", [], "Downloads", "Your town"),
        ("planet_10.068,48.135", [("Lachen", "village"), ("Au", "hamlet")], "x", "Lachen"),
        ("map", [("Here", "town"), ("There", "town")], None, "Your town"),
        ("sao-tome-latest", [("São Tomé", "city")], None, "São Tomé"),
        ("new_haven_roads", [], None, "New Haven"),
        ("District 9", [], None, "District 9"),
    ],
)
def test_a_town_has_its_own_name(stem, places, folder, name):
    basemap = Basemap(places=tuple(Landmark(*place, 0, 0) for place in places))
    assert town_name(stem, basemap, folder and Path("/srv", folder)) == name


def test_the_command_builds_a_town_from_its_map_alone(spdm, tmp_path):
    file, out = write(tmp_path / "map", made_up.as_xml(made_up.seatown())), tmp_path / "t.spdm"
    common = "build", "--network", file, "--origins", "map", "--budget", "10%", "--out", out
    status, _, errors = spdm(*common, "--destinations", "map:health")
    assert (status, "There is no hazard" in errors, out.exists()) == (2, True, False)
    status, _, errors = spdm(*common, "--destinations", "map:fire", "--sketch-flood", 0.3)
    assert (status, "health (2), school (1)" in errors, out.exists()) == (2, True, False)
    kinds = "--destinations", "map:health", "--destinations", "map:school"
    assert spdm(*common, *kinds, "--population", 3000, "--sketch-flood", 0.3)[0] == 0
    scenario = spdm_core.read_scenario(out)
    assert (scenario.name, scenario.trips.kinds) == ("Seatown", ("health", "school"))
    assert scenario.problem.demands.sum() == 6000
    assert "a sketch" in scenario.damage.notes[0].text


@needs_shared
@pytest.mark.parametrize(
    ("file", "method"),
    [("monaco.osm.gz", "% by residential floor"), ("andorra.osm.pbf", "% along")],
)
def test_real_towns_are_estimated_by_what_they_hold(file, method):
    network = spdm_core.read_network(DATA / "osm" / file)
    trips = read_access_trips(network, "map", "map:health", population=38_000)
    assert trips.people.sum() == 38_000
    assert int(trips.notes[0].text.partition(method)[0].split()[-1]) > 60


def test_a_facility_may_be_of_several_kinds(tmp_path):
    marks = [
        ([(1, 1)], {"healthcare": "clinic"}),
        ([(3, 3)], {"amenity": "school", "evacuation_center": "yes"}),
        ([(5, 5)], {"amenity": "fire_station;doctors"}),
        ([(2, 2)], {"amenity": "hospital", "disused": "yes"}),
    ]
    network = read(tmp_path, [*made_up.streets(), *marks])
    trips = read_access_trips(network, "map", "map:health,school,shelter,fire")
    found = zip(trips.facility_kinds, blocks(network, trips.facilities)[:, 0], strict=True)
    assert sorted(found) == [
        ("fire", 5),
        ("health", 1),
        ("health", 5),
        ("school", 3),
        ("shelter", 3),
    ]
