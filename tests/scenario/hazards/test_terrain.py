"""Heights, and the flood that rises over them."""

import heapq
import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import InputError
from spdm_core.networks.model.basemap_shapes import packed_areas, packed_lines
from spdm_core.scenario.hazards.terrain import rising_flood
from spdm_core.scenario.hazards.terrain.relief import relief
from tests.support.files import osm_text, warnings_of, write, write_raster
from tests.support.shared import DATA, needs_shared

# A town of 9 × 9 junctions, 0.003° apart, in heights that reach 0.02° beyond it.
SIDE, BLOCK = 9, 0.003
BOUNDS = 9.98, -0.02, 10.044, 0.044


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    places = {1 + n: (10 + BLOCK * (n % SIDE), BLOCK * (n // SIDE)) for n in range(SIDE**2)}
    numbers = np.arange(1, 1 + SIDE**2).reshape(SIDE, SIDE)
    ways = [(line.tolist(), {"highway": "residential"}) for line in (*numbers, *numbers.T)]
    file = tmp_path_factory.mktemp("plain") / "plain.osm"
    return spdm_core.read_network(write(file, osm_text(ways, places)))


@pytest.fixture
def shaped(plain, tmp_path):
    """Give the town heights as a function of blocks east and north."""

    def with_heights(heights_at, network=plain, **raster):
        north, east = np.meshgrid(*[np.linspace(-0.02, 0.044, 256) / BLOCK] * 2, indexing="ij")
        heights = np.broadcast_to(heights_at(east, north), east.shape)[::-1]
        file = write_raster(tmp_path / "heights.tif", heights, BOUNDS, **raster)
        return spdm_core.read_terrain(network, file)

    return with_heights


def wet_blocks(network, damage):
    """Return the wet roads' middles, in blocks."""
    return (network.unflat(network.midpoints[damage.depth_m > 0]) - (10, 0)) / BLOCK


@pytest.mark.parametrize(
    ("sea", "nodata"), [(0, None), (-9999, -9999), (-32768, None), (-40, None)]
)
def test_the_sea_is_found_as_zero_as_no_data_or_as_seabed(shaped, sea, nodata):
    def coast(east, north):
        seabed = sea + (east if sea == -40 else 0)
        return np.where(north < -0.7, seabed, 2 + north)

    network = shaped(coast, nodata=nodata)
    flood = spdm_core.terrain_flood(network, share=0.3)
    # Three streets and the avenues up to 2.4 blocks are 30% of 144 blocks of road.
    assert flood.notes[0].params["rise_m"] == pytest.approx(2 + 2.13, abs=0.15)
    assert flood.notes[0].params["share"] == pytest.approx(0.3, abs=0.01)
    assert wet_blocks(network, flood)[:, 1].max() <= 2.5 + 1e-3
    assert "sea level" in flood.caveat
    assert (flood.kind, flood.provenance, warnings_of(flood)) == ("flood", "modelled", "")


def test_low_ground_behind_a_ridge_and_a_void_on_a_hill_stay_dry(shaped):
    def polder(east, north):
        heights = np.select([north < -0.7, north < 3, north < 5.5], [0, 2 + north, 30], -2)
        return np.where(np.hypot(east - 4, north - 4.2) < 0.9, np.nan, heights)

    network = shaped(polder)
    assert wet_blocks(network, spdm_core.terrain_flood(network, share=0.3))[:, 1].max() < 3
    inland = spdm_core.terrain_flood(network, share=0.1, source=(10 + 4 * BLOCK, 7 * BLOCK))
    assert wet_blocks(network, inland)[:, 1].min() > 5


def test_a_mapped_lake_in_the_hills_rises_from_its_own_level(plain, shaped):
    lake = shapely.box(*plain.flat(np.array([[10.026, -0.01], [10.04, 0.03]])).ravel())
    water = packed_areas(np.array([lake]), plain)[0]
    mapped = replace(plain, basemap=replace(plain.basemap, water=water))
    network = shaped(lambda east, _: 800 + np.maximum(8.6 - east, 0), mapped)
    flood = spdm_core.terrain_flood(network, share=0.2)
    assert wet_blocks(network, flood)[:, 0].min() > 6
    assert flood.notes[0].params["rise_m"] < 3
    assert "the largest water," in flood.notes[0].text


def test_water_above_the_town_runs_downhill_and_still_covers_only_its_share(shaped):
    network = shaped(lambda east, north: 100 + 5 * north + abs(east - 4))
    flood = spdm_core.terrain_flood(network, share=0.2, source=(10 + 4 * BLOCK, 7 * BLOCK))
    assert flood.notes[0].params["share"] == pytest.approx(0.2, abs=0.01)
    assert wet_blocks(network, flood)[:, 1].max() < 3
    assert "runs downhill" in flood.notes[0].text


def test_a_sloping_river_floods_along_its_whole_length(plain, shaped):
    river = shapely.linestrings(plain.flat(np.array([[10.0135, -0.02], [10.0135, 0.044]])))
    rivers = packed_lines(np.array([river]), plain)
    mapped = replace(plain, basemap=replace(plain.basemap, rivers=rivers))
    network = shaped(lambda east, north: 100 + 5 * north + 3 * abs(east - 4.5), mapped)
    wet = wet_blocks(network, spdm_core.terrain_flood(network, share=0.2))
    assert np.ptp(wet[:, 1]) > 7.9
    assert abs(wet[:, 0] - 4.5).max() < 1.1


def test_with_no_water_it_rises_from_the_lowest_road_and_warns_of_a_huge_rise(shaped):
    network = shaped(lambda east, north: 300 + 20 * np.hypot(east - 2, north - 6))
    flood = spdm_core.terrain_flood(network, share=0.2)
    assert np.linalg.norm(wet_blocks(network, flood) - (2, 6), axis=1).max() < 3
    assert "no water was found" in flood.notes[0].text
    assert "Few floods rise" in warnings_of(flood)


def test_the_water_reaches_what_a_priority_flood_reaches(shaped):
    random = np.random.default_rng(1)
    waves = random.uniform(-1.5, 1.5, (6, 3))
    network = shaped(lambda x, y: 20 + 3 * sum(np.sin(a * x + b * y + c) for a, b, c in waves))
    basin = rising_flood._basin(network, None)
    spill = np.full(basin.grid.shape, np.inf)
    queue = [(0.0, *cell) for cell in np.argwhere(basin.source.cells).tolist()]
    while queue:
        level, row, column = heapq.heappop(queue)
        if 0 <= row < spill.shape[0] and 0 <= column < spill.shape[1] and spill[row, column] > 1e9:
            spill[row, column] = level = max(level, basin.above_m[row, column])
            for down, across in itertools.product((-1, 0, 1), repeat=2):
                heapq.heappush(queue, (level, row + down, column + across))
    has_dry_hollows = False
    for rise_m in (1, 3, 5, 8):
        is_low = basin.above_m < rise_m
        assert np.array_equal(basin.reached(rise_m) & is_low, spill < rise_m)
        has_dry_hollows |= (is_low & (spill > rise_m)).any()
    assert has_dry_hollows


def test_heights_are_saved_and_survive_a_crop(shaped, tmp_path):
    network = shaped(lambda east, north: np.where(east > 9, np.nan, (2 + north).clip(0)))
    flood = spdm_core.terrain_flood(network)
    trips = spdm_core.random_trips(network)
    scenario = spdm_core.Scenario(network=network, damage=flood, trips=trips)
    spdm_core.write_scenario(scenario, tmp_path / "town.spdm")
    saved = spdm_core.read_scenario(tmp_path / "town.spdm").network
    assert np.array_equal(saved.terrain.heights_m, network.terrain.heights_m, equal_nan=True)
    assert np.array_equal(spdm_core.terrain_flood(saved).depth_m, flood.depth_m)
    assert relief(saved).image == relief(network).image != b""
    east = saved.only(np.flatnonzero(saved.midpoints[:, 0] > 0))
    assert wet_blocks(east, spdm_core.terrain_flood(east))[:, 1].max() < 2


def test_unusable_heights_are_refused(plain, shaped, tmp_path):
    with pytest.raises(InputError, match="has no heights"):
        spdm_core.terrain_flood(plain)
    with pytest.raises(InputError, match="heights for only 0% of the roads"):
        spdm_core.read_terrain(plain, write_raster(tmp_path / "far.tif", [[1, 2]], (50, 1, 51, 2)))
    with pytest.raises(InputError, match="every place a height of 5 m"):
        shaped(lambda *_: 5)
    with pytest.raises(InputError, match="is not a raster"):
        spdm_core.read_terrain(plain, write(tmp_path / "heights.csv", "x,y,z\n1,2,3"))


@needs_shared
def test_monaco_floods_at_its_harbours_and_not_on_its_rock():
    network = spdm_core.read_network(DATA / "osm/monaco.osm.gz")
    network = spdm_core.read_terrain(network, DATA / "terrain/monaco_srtm3.tif")
    flood = spdm_core.terrain_flood(network, share=0.1)
    from_rock = network.midpoints - network.flat(np.array([[7.4255, 43.7315]]))
    on_rock = np.linalg.norm(from_rock, axis=1) < 120
    assert on_rock.any()
    assert not flood.depth_m[on_rock].any()
    assert flood.notes[0].params["rise_m"] < 10


def test_a_plain_of_whole_metres_is_flooded_and_not_only_dampened(shaped):
    network = shaped(lambda east, north: 20 + np.floor(north.clip(0) / 4))
    flood = spdm_core.terrain_flood(network, share=0.05)
    assert 0 < (flood.speed_kept == 0).mean() < 0.6


def test_ground_far_below_a_stream_floods_from_its_lowest_part(plain, shaped):
    stream = shapely.linestrings(plain.flat(np.array([[9.99, 0.0255], [10.04, 0.0255]])))
    rivers = packed_lines(np.array([stream]), plain)
    mapped = replace(plain, basemap=replace(plain.basemap, rivers=rivers))
    network = shaped(lambda east, north: 100 + 20 * north + east, mapped)
    assert (spdm_core.terrain_flood(network, share=0.1).depth_m > 0).mean() < 0.3
