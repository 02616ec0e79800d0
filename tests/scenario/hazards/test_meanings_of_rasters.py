"""A raster whose numbers may not be depths is doubted, and each warning's advice works."""

import numpy as np
import pytest
import rasterio

from spdm_core import InputError, ReadOptions, read_damage
from tests.support.files import warnings_of, write_raster
from tests.support.four_roads import (
    BOUNDS,
    cells,
    closed,
    codes,
)

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


@pytest.mark.parametrize(
    ("name", "values", "dtype", "fault", "cure"),
    [
        ("f.tif", (3, 1, 0, 0), "uint8", "took 1, 3 as", "value:1=open --values value:3=closed"),
        ("f.tif", (1, 0, 0, 0), "float32", "as a mask", "value:1=closed"),
        ("f.tif", (2, 1, 0, 0), "int16", "classes", "f.tif:1=0.1m --values band:2=60cm"),
        ("f.tif", (0.8, 9999, 0, 0), "float32", "9999 as no-data", "value:9999=open"),
        ("f.tif", (9999, 0.01, 0, 0), "float32", "9999 as no-data", "value:9999=closed"),
    ],
)
def test_a_rasters_values_can_be_explained(name, values, dtype, fault, cure, build, tmp_path):
    cells(tmp_path / name, *values, dtype=dtype)
    assert fault in build(f"--hazard {name}")[0]
    assert build(f"--hazard {name} --values {cure}") == ("", [0])


@pytest.mark.parametrize(
    ("name", "deepest_m", "warned"),
    [
        ("MaxDepth_100yr_ft.tif", 0.762, []),
        ("profundidad (cm) T50.tif", 0.025, []),
        ("flood_ft.tif", 0.762, ["unit_in_name"]),
        ("Ft_Myers_flood.tif", 2.5, ["unit_in_name"]),
        ("depth_slr_3ft.tif", 2.5, []),
        ("depth_in_town_10m.tif", 2.5, []),
        ("water_level_max.tif", 2.5, ["not_depths"]),
        ("Wasserspiegellage.tif", 2.5, ["not_depths"]),
        ("niveau_crue.tif", 2.5, ["not_depths"]),
        ("最大水位.tif", 2.5, ["not_depths"]),
        ("sa1p0.tif", 2.5, ["not_depths"]),
        ("pga_475.tif", 2.5, ["not_depths"]),
        ("dem_derived_depth.tif", 2.5, []),
    ],
)
def test_a_files_name_tells_its_unit_or_quantity(name, deepest_m, warned, row, tmp_path):
    path = cells(tmp_path / name, 2.5, 0, 0, 0)
    damage = read_damage(row, path)
    assert damage.depth_m.max() == pytest.approx(deepest_m)
    assert [code for code in codes(damage) if code != "no_road_harmed"] == warned
    assert codes(read_damage(row, path, depth_unit="m")) == []


@pytest.mark.parametrize(
    ("values", "fault"),
    [
        (np.linspace(0.18, 0.31, 60), "no dry cell"),
        ([*np.linspace(4.1, 4.6, 20), *[0] * 40], "nowhere under 4.1 m"),
        ([*np.linspace(0.02, 4.6, 20), *[0] * 40], ""),
        ([4.6, 4.1, *[0] * 58], "nowhere under 4.1 m"),
        ([1.6, 1.2, *[0] * 58], ""),
        ([0.1, 0.15, 0.2, 0.25, 0.35] + [0.1] * 55, "no dry cell"),
        ([0] * 60, "harms no road"),
    ],
)
def test_numbers_that_do_not_look_like_a_flood(values, fault, row, tmp_path):
    said = warnings_of(read_damage(row, write_raster(tmp_path / "f.tif", [values], BOUNDS)))
    assert fault in said if fault else not said


def test_classes_may_have_a_colour_table_but_a_picture_is_refused(row, tmp_path):
    for values in ([7, 0, 0, 0, 0], range(40)):
        path = write_raster(tmp_path / f"{len(values)}.tif", [values], BOUNDS, dtype="uint8")
        with rasterio.open(path, "r+") as raster:
            raster.write_colormap(1, {n: (n, n, 200) for n in range(256)})
    damage = read_damage(row, tmp_path / "5.tif", ReadOptions(values={"value": {7: "closed"}}))
    assert (closed(damage), codes(damage)) == ([0], [])
    with pytest.raises(InputError, match="coloured picture"):
        read_damage(row, tmp_path / "40.tif")
