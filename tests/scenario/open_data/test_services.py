"""What each service's files give, read from a stand-in."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import DownloadError, InputError
from spdm_core.networks.model.assembly import keep_roads
from spdm_core.networks.model.basemap import Basemap
from spdm_core.reading.notes import with_code
from spdm_core.reading.provenance import credits_in
from spdm_core.scenario.hazards.terrain.grid import grid_of
from spdm_core.scenario.open_data.ghsl import fetch_people
from spdm_core.scenario.open_data.jrc_floods import fetch_river_floods
from tests.support import open_data
from tests.support.files import PLACES, osm_text, town_ways, warnings_of, write
from tests.support.open_data import SEATOWN_BOX
from tests.support.shared import DATA, needs_shared


def town_at(folder, longitude, latitude, **tags):
    """The 3 × 3 town, with blocks of 0.004° and its middle junction at a point."""
    places = {
        node: ((longitude + 4 * (x - 10.001) + 180) % 360 - 180, latitude + 4 * (y - 0.501))
        for node, (x, y) in PLACES.items()
    }
    network = spdm_core.read_network(write(folder / "t.osm", osm_text(town_ways(**tags), places)))
    return network, (longitude - 0.03, latitude - 0.03, longitude + 0.03, latitude + 0.03)


def people_of(network):
    trips = spdm_core.Trips(origins=[1], destinations=[-1], people=[1], facilities=[0])
    return spdm_core.download_people(network, trips)


def closed_streets(network, damage):
    is_closed = (damage.speed_kept == 0) | network.roads["name"].str.endswith("Street")
    by_name = is_closed.groupby(network.roads["name"]).all()
    return sorted(name for name in by_name.index[by_name] if "Avenue" in name)


PLACES_ON_EARTH = {
    "four tiles meet": (-60, -30),
    "the antimeridian": (180, -16.8),
    "Greenwich, with narrower tiles": (0, 51.5),
}


@pytest.mark.parametrize("place", PLACES_ON_EARTH)
def test_heights_are_whole_across_tiles(services, tmp_path, place):
    longitude, latitude = PLACES_ON_EARTH[place]
    network, box = town_at(tmp_path, longitude, latitude)

    def slope(x, y):
        return 100 + 1000 * (x - longitude) + 2000 * (y - latitude)

    services.files = open_data.copernicus_files(slope, box)
    network = spdm_core.download_terrain(network)
    x, y = network.unflat(grid_of(network, network.terrain).middles).T
    expected = slope((x - longitude + 180) % 360 - 180 + longitude, y)
    assert network.terrain.heights_m.ravel() == pytest.approx(expected, abs=1)
    assert len(set(services.asked)) == len(services.files) > 1
    assert "Airbus" in credits_in(network.notes)[0].text
    assert "do not incur any liability" in credits_in(network.notes)[1].text


def test_the_tiles_have_the_published_names(services, tmp_path):
    network, _ = town_at(tmp_path, -51.2, -30.05)
    services.files = {}
    for download in (spdm_core.download_terrain, people_of):
        with pytest.raises(DownloadError, match=r"no heights for this town|lacks"):
            download(network)
    assert [path.rpartition("/")[2] for path in services.asked] == [
        "Copernicus_DSM_COG_10_S31_00_W052_00_DEM.tif",
        "Copernicus_DSM_COG_30_S31_00_W052_00_DEM.tif",
        "GHS_POP_E2025_GLOBE_R2023A_54009_100_V1_0_R13_C14.zip",
    ]


def test_only_a_window_is_fetched_and_then_it_is_kept(services, tmp_path):
    network, _ = town_at(tmp_path, 20.5, 20.5)
    noise = np.random.default_rng(0)
    box = 20.3, 20.3, 20.7, 20.7
    services.files = open_data.copernicus_files(lambda x, _: 50 + noise.random(x.shape), box)
    first = spdm_core.download_terrain(network).terrain.heights_m
    assert 0 < services.sent < sum(map(len, services.files.values())) / 4
    services.asked.clear()
    assert np.array_equal(spdm_core.download_terrain(network).terrain.heights_m, first)
    assert services.asked == []


def test_an_absent_tile_with_no_roads_is_the_sea(services, tmp_path):
    network, box = town_at(tmp_path, 20.5, 20.006)
    files = open_data.copernicus_files(lambda x, y: 1000 * (y - 20) + 0 * x, box)
    services.files = {path: data for path, data in files.items() if "N20" in path}
    network = spdm_core.download_terrain(network)
    assert (network.terrain.heights_m[-1] == 0).all()
    assert "at sea level" in spdm_core.terrain_flood(network).notes[0].text


def test_a_withheld_tile_of_land_comes_from_the_coarser_model(services, tmp_path):
    network, box = town_at(tmp_path, 44.5, 41.006)
    files = open_data.copernicus_files(lambda x, y: 900 + 1000 * (y - 41) + 0 * x, box)
    services.files = {
        path if "N41" in path else path.replace("COG_10", "COG_30"): data
        for path, data in files.items()
    }
    network = spdm_core.download_terrain(network)
    assert network.terrain.heights_m.min() > 890
    assert "WorldDEM-90" in credits_in(network.notes)[-1].text


@pytest.mark.parametrize("place", PLACES_ON_EARTH)
def test_river_floods_are_whole_across_tiles(services, tmp_path, place):
    longitude, latitude = PLACES_ON_EARTH[place]
    network, box = town_at(tmp_path, longitude, latitude)
    services.files = open_data.jrc_files(lambda x, y, years: years / 100 + 0 * x * y, box)
    hazards = spdm_core.download_river_floods(network, [10, 200])
    for hazard, depth_m in zip(hazards, (0.1, 2), strict=True):
        assert hazard.damage.depth_m == pytest.approx(depth_m)
        assert hazard.damage.wet_share == pytest.approx(1)


def test_the_series_grows_with_the_return_period(services, seatown):
    hazards = spdm_core.download_river_floods(seatown)
    assert [hazard.years for hazard in hazards] == list(open_data.YEARS)
    assert closed_streets(seatown, hazards[0].damage) == ["Avenue 0"]
    # Avenue 5 lies exactly on the edge of the last wet cell.
    closed = set(closed_streets(seatown, hazards[-1].damage)) - {"Avenue 5"}
    assert closed == {f"Avenue {n}" for n in range(5)}
    damage = hazards[0].damage
    assert (damage.kind, damage.provenance, damage.caveat) == ("flood", "modelled", "")
    assert "CC BY 4.0" in credits_in(damage.notes)[0].text


def test_doubtful_depths_are_capped_and_their_roads_stay_wet(services, tmp_path):
    network, box = town_at(tmp_path, 25, 25)
    services.files = open_data.jrc_files(
        lambda x, y, _: np.select([x < 24.998, x > 25.002], [8, 60], 1.5) + 0 * y,
        box,
        is_water=lambda x, _: x < 24.998,
    )
    damage = spdm_core.download_river_floods(network, [100])[0].damage
    assert damage.wet_share == pytest.approx(1)
    assert set(damage.depth_m) == {1.5, 10}
    assert not damage.speed_kept.any()


def test_a_fetched_file_is_laid_again_on_cropped_roads_with_no_service(services, seatown):
    flood, homes = fetch_river_floods(seatown, [100])[100], fetch_people(seatown)
    part = keep_roads(seatown, seatown.midpoints[:, 1] < 0)
    afresh = spdm_core.download_river_floods(part, [100])[0].damage.depth_m
    services.asked.clear()
    assert spdm_core.read_damage(part, flood.source).depth_m.tolist() == afresh.tolist()
    assert 0 < np.count_nonzero(afresh) < len(afresh)
    assert spdm_core.read_access_trips(part, homes.source, "map:health").people.sum() > 0
    assert services.asked == []


def test_a_town_with_no_river_is_told_so(services, seatown, tmp_path):
    with pytest.raises(DownloadError, match="hold no river flood"):
        spdm_core.download_river_floods(town_at(tmp_path, 100, 40)[0])
    services.files |= open_data.jrc_files(lambda x, y, _: 1.0 * (x < 9.99) + 0 * y, SEATOWN_BOX)
    with pytest.raises(DownloadError, match="up to 100 years"):
        spdm_core.download_river_floods(seatown, [100])


def test_other_return_periods_and_plain_coordinates_are_refused_unasked(services, seatown):
    with pytest.raises(InputError, match="10, 20, 50"):
        spdm_core.download_river_floods(seatown, [25])
    with pytest.raises(InputError, match="longitudes and latitudes"):
        spdm_core.download_terrain(spdm_core.grid_network(3))
    assert services.asked == []


@pytest.mark.parametrize("place", [(10, 0), (180, -16.8), (-51.2, -30.05)])
def test_people_add_up_across_tiles(services, tmp_path, place):
    network, box = town_at(tmp_path, *place)
    services.files = open_data.ghsl_files(lambda x, y: 50 + 0 * x * y, box)
    # Mollweide keeps areas, so there are 50 to the hectare. Each outer road turns a corner.
    height_m = 0.008 * 111_195
    width_m = height_m * np.cos(np.radians(place[1]))
    depth_m = (width_m + height_m) / 2 / 6
    hectares = shapely.box(0, 0, width_m, height_m).buffer(depth_m).area / 1e4
    trips = people_of(network)
    assert trips.people.sum() == pytest.approx(50 * hectares, rel=0.02)
    assert with_code(trips.notes, "people_outside")[0].params["people"] > 50 * hectares
    assert warnings_of(trips) == ""
    assert len(trips) == len(network.nodes)


def test_people_move_into_the_mapped_homes_of_their_cell(services, seatown):
    buildings = seatown.basemap.buildings
    x, y = open_data.TO_MOLLWEIDE(*buildings.points[buildings.starts[:-1]].T + 0.0001)
    # One cell has people, and only one of its houses is a home.
    cells = (x // 100 + 1j * (y // 100))[:196]
    chosen = max(cells[60:136], key=lambda cell: np.ptp(np.flatnonzero(cells == cell)))
    in_cell = np.flatnonzero(cells == chosen)

    def one_cell(*degrees):
        xs, ys = open_data.TO_MOLLWEIDE(*degrees)
        return 40.0 * (xs // 100 + 1j * (ys // 100) == chosen)

    services.files = open_data.ghsl_files(one_cell, SEATOWN_BOX)
    junctions = set()
    for house in in_cell:
        floor_m2 = 80.0 * (np.arange(buildings.size) == house)
        trips = people_of(replace(seatown, basemap=replace(seatown.basemap, floor_m2=floor_m2)))
        corner = buildings.points[buildings.starts[house]]
        assert trips.people.tolist() == [40]
        assert seatown.nodes[trips.origins[0]] == pytest.approx(corner, abs=0.00035)
        junctions.add(trips.origins[0])
    assert len(junctions) > 1
    unmapped = people_of(replace(seatown, basemap=Basemap()))
    assert (unmapped.people.sum(), unmapped.people_provenance) == (40, "estimated")


def test_past_and_scenario_earthquakes_are_found_and_loaded(services, tmp_path):
    network, box = town_at(tmp_path, 10, 0, Middle={"bridge": "yes"})
    grid = open_data.shakemap_xml(lambda *_: 35, box)
    services.files |= open_data.usgs_files(grid, (11, 0), "_fault_m9p3_se", "scenario")
    past, scenario = spdm_core.find_earthquakes(network)
    assert (past.id, past.year, round(past.distance_km)) == ("xx1", 1966, 11)
    assert (scenario.year, round(scenario.distance_km)) == (None, 111)
    for found, g in ((past, 0.7), (scenario, 0.35)):
        damage = spdm_core.download_earthquake(network, found.id)
        assert damage.shaking_g == pytest.approx(g)
        assert len(credits_in(damage.notes)) == 2
    with pytest.raises(DownloadError, match="knows no earthquake"):
        spdm_core.download_earthquake(network, "xx2")
    services.asked.clear()
    with pytest.raises(InputError, match="not a USGS event's id"):
        spdm_core.download_earthquake(network, "xx1&format=csv")
    assert services.asked == []


@needs_shared
def test_the_recorded_replies_of_usgs(services, tmp_path):
    network, box = town_at(tmp_path, -118.5, 34.2)
    folder, grid = DATA / "earthquake", open_data.shakemap_xml(lambda *_: 60, box)
    details = gzip.decompress((folder / "usgs_event_northridge.json.gz").read_bytes())
    services.files = {
        # The recording names the real host, which no test may be able to reach by a fault.
        re.compile("eventid=ci3144585"): details.replace(b"earthquake.usgs.gov", b"127.0.0.1:0"),
        re.compile("event/1"): (folder / "usgs_search_northridge.json").read_bytes(),
        re.compile("scenario/1"): (folder / "usgs_search_scenarios_empty.json").read_bytes(),
        "usgs/product/shakemap/ci3144585/atlas/1594159786829/download/grid.xml": grid,
    }
    (found,) = spdm_core.find_earthquakes(network)
    assert (found.title, found.year) == ("M 6.7 - 1km NNW of Reseda, CA", 1994)
    assert spdm_core.download_earthquake(network, found.id).shaking_g == pytest.approx(0.6)
