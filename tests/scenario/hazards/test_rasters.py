import numpy as np
import pyproj
import pytest
import rasterio

from spdm_core import InputError, ReadOptions, read_damage, read_network, read_terrain
from spdm_core.reading.gis.rasters import clipped
from spdm_core.reading.notes import with_code
from spdm_core.reading.source import source_from_files
from tests.support.advice import asked
from tests.support.files import PLACES, osm_text, town_ways, warnings_of, write, write_raster

# Water around the junction in the middle of the north side.
NORTH_WET = np.array([[0, 2, 0], [0, 0, 0], [0, 0, 0]])
pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def assert_north_is_wet(network, damage):
    ends = network.roads[["start", "end"]].to_numpy()
    assert (damage.speed_kept == 0).tolist() == (ends == network.node_ids.index("8")).any(
        axis=1
    ).tolist()
    assert "the deepest on a road is 2.00 m" in " ".join(map(str, damage.notes))


def unplaced(path, values):
    with rasterio.open(path, "w", "GTiff", 3, 3, len(values), dtype=values.dtype) as raster:
        raster.write(values)
    return path


def test_web_mercator(town, tmp_path):
    project = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    bounds = *project(9.9995, 0.4995), *project(10.0025, 0.5025)
    assert_north_is_wet(
        town, read_damage(town, write_raster(tmp_path / "f.tif", NORTH_WET, bounds, "EPSG:3857"))
    )


def test_a_world_file_beside_the_raster_or_uploaded_with_it(town, tmp_path):
    path = unplaced(tmp_path / "f.tif", NORTH_WET[None].astype(np.float32))
    with pytest.raises(InputError, match="world file"):
        read_damage(town, path)
    world = write(tmp_path / "f.tfw", "0.001\n0\n0\n-0.001\n10.0\n0.502\n")
    assert_north_is_wet(town, read_damage(town, path))
    upload = source_from_files((file.name, file.read_bytes()) for file in (world, path))
    assert_north_is_wet(town, read_damage(town, upload))


def test_aux_xml_gives_place_unit_and_no_data(town, tmp_path):
    path = unplaced(tmp_path / "f.tif", np.where(NORTH_WET, 200, 7777)[None].astype(np.int16))
    write(
        tmp_path / "f.tif.aux.xml",
        "<PAMDataset><SRS>EPSG:4326</SRS><GeoTransform>9.9995, 1e-3, 0, 0.5025, 0, -1e-3"
        '</GeoTransform><PAMRasterBand band="1"><NoDataValue>7777</NoDataValue>'
        "<UnitType>centimetres</UnitType></PAMRasterBand></PAMDataset>",
    )
    assert_north_is_wet(town, read_damage(town, path))


def test_an_ascii_grid_with_its_projection(town, tmp_path):
    x, y = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(9.9995, 0.4995)
    write(tmp_path / "f.prj", pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    header = f"NCOLS 3\nNROWS 3\nXLLCORNER {x}\nYLLCORNER {y}\nCELLSIZE 111\nNODATA_VALUE 50\n"
    assert_north_is_wet(
        town, read_damage(town, write(tmp_path / "f.asc", header + "0 2 0\n50 50 50\n0 0 0\n"))
    )


@pytest.mark.parametrize(
    ("west", "in_raster"), [(-70, 290), (179.9993, 179.9993), (179.9993, -180.0007)]
)
def test_longitudes_to_360_and_the_antimeridian(west, in_raster, tmp_path):
    places = {n: ((x - 10 + west + 180) % 360 - 180, y) for n, (x, y) in PLACES.items()}
    network = read_network(write(tmp_path / "t.osm", osm_text(town_ways(), places)))
    bounds = in_raster - 0.0005, 0.4995, in_raster + 0.0025, 0.5025
    assert_north_is_wet(
        network, read_damage(network, write_raster(tmp_path / "f.tif", NORTH_WET, bounds))
    )


@pytest.mark.parametrize(("mark", "dtype"), [(255, "uint8"), (65535, "uint16"), (9999, "float32")])
def test_undeclared_no_data_is_dry(mark, dtype, town, tmp_path):
    damage = read_damage(
        town, write_raster(tmp_path / "f.tif", np.where(NORTH_WET, 2, mark), dtype=dtype)
    )
    assert_north_is_wet(town, damage)
    assert f"{mark} as no-data" in " ".join(map(str, damage.notes))


def test_the_band_gives_the_unit_unless_the_user_does(town, tmp_path):
    path = write_raster(tmp_path / "f.tif", NORTH_WET / 0.3048)
    with rasterio.open(path, "r+") as raster:
        raster.units = ["feet"]
    assert_north_is_wet(town, read_damage(town, path))
    assert read_damage(town, path, depth_unit="mm").speed_kept.min() > 0


def test_a_picture_is_refused_and_a_band_can_be_chosen(town, tmp_path):
    with pytest.raises(InputError, match="coloured picture"):
        read_damage(town, unplaced(tmp_path / "f.tif", np.array([NORTH_WET] * 3, np.uint8)))
    path = unplaced(tmp_path / "f.tif", np.array([0 * NORTH_WET, NORTH_WET], np.float32))
    write(tmp_path / "f.tfw", "0.001\n0\n0\n-0.001\n10.0\n0.502\n")
    assert "several bands" in asked(read_damage, town, path).text
    assert_north_is_wet(town, read_damage(town, path, ReadOptions(layer="2")))


def test_roads_outside_the_raster_are_counted(town, tmp_path):
    path = write_raster(tmp_path / "f.tif", [[0.5]], (9.9995, 0.4995, 10.0012, 0.5025))
    assert "leaves 3 of 8 roads" in warnings_of(read_damage(town, path))


@pytest.mark.parametrize(("depth", "harm"), [(1.5, 0.55), (3, 0.8), (4, 0.9), (5, 1), (9, 1)])
def test_huizingas_curve_for_europe(depth, harm, town, tmp_path):
    assert read_damage(town, write_raster(tmp_path / "f.tif", [[depth]])).harm == pytest.approx(
        [harm] * 8
    )


def test_99_centimetres_are_water_and_a_strange_unit_is_a_question(town, tmp_path):
    path = write_raster(tmp_path / "f.tif", [[99, 1]], dtype="int16")
    assert read_damage(town, path, depth_unit="cm").speed_kept.min() == 0
    with rasterio.open(path, "r+") as raster:
        raster.units = ["m/s"]
    assert "'m/s', is not one of depth" in asked(read_damage, town, path).text


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_a_clipped_raster_reads_as_the_whole_one_does(crs, town, tmp_path):
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    depths = np.random.default_rng(0).choice([0, 0, 0, 4, 12, 25, 7777], (400, 400))
    bounds = *project(9.98, 0.48), *project(10.02, 0.52)
    path = write_raster(tmp_path / "f.tif", depths, bounds, crs, nodata=7777, dtype="int16")
    with rasterio.open(path, "r+") as raster:
        raster.units, raster.descriptions = ["cm"], ["depth"]
    whole = source_from_files([("f.tif", path.read_bytes())])
    part = clipped(whole, (9.999, 0.499, 10.003, 0.503))
    assert len(part.data) < len(whole.data) / 20
    before, after = (read_damage(town, source).speed_kept for source in (whole, part))
    assert (after.tolist(), 0 < after.min() < 1) == (before.tolist(), True)


def test_an_srtm_tile_is_placed_by_its_name(town, tmp_path):
    heights = np.add.outer(np.arange(1201) // 10, 7 * np.arange(1201))
    path = write(tmp_path / "n00e010.SRTMGL3.hgt", heights.astype(">i2").tobytes())
    (note,) = with_code(read_terrain(town, path).notes, "heights_added")
    assert 59 <= note.params["lowest_m"] < note.params["highest_m"] <= 75
