"""Nothing that could change a hazard is passed over in silence, and each warning's advice works."""

from decimal import Decimal

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

from spdm_core import InputError, ReadOptions, damage_from_column, read_damage, read_network
from tests.support.advice import answered, asked
from tests.support.files import warnings_of, write, write_features, write_layer
from tests.support.four_roads import (
    AREAS,
    LINES,
    areas,
    cells,
    closed,
    codes,
    roads_named,
)
from tests.support.shared import DATA, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")


@pytest.mark.parametrize(
    "columns",
    [
        {"inundated": [1, 0]},
        {"is_dry": [False, True]},
        {"north_closed": ["yes", "no"]},
        {"closed": ["sí", "não"]},
        {"Wassertiefe (cm)": [80, 4]},
        {"глубина (см)": [80, 4]},
        {"depth": [0.8, 3e-07]},
        {"depth": ["8e-1", "5E-05"]},
        {"depth": [1.5, 0.2], "LEN_UNIT": ["Feet", "Feet"], "VEL_UNIT": ["m/s", "m/s"]},
        {"depth": [45, 3], "medida": ["cm", "cm"]},
        {"depth": [0.8, -0.25]},
        {"result": ["DS_3", "DS_0"]},
        {"vehicle_impact": ["all-lanes-closed", "flagging"]},
        {"FLD_ZONE": ["VE", "X"], "DEPTH": [-9999, -9999]},
        {"severity": ["closed", "None"]},
        {"status": ["closed", "open"], "status_date": ["2020-01-01", "2020-01-02"]},
        {"depth": [0.01, 0.01], "q7": ["closed", "open"]},
        {"closed": [1, 1], "reopened": [0, 1]},
        {"flooded": ["yes", "yes"], "depth": [0.6, 0.1]},
        {"severity": [1, 3], "condition": ["Road Impassable", "Lane Closed"]},
        {"Is the road passable?": ["No", "Yes"]},
        {"OBJECTID": [1], "Shape_Area": [3.5], "notation": ["Flood trace"]},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_clean_layers_give_no_warning(columns, row, tmp_path):
    damage = read_damage(row, areas(tmp_path / "f.geojson", **columns))
    assert (closed(damage), warnings_of(damage)) == ([0], "")


def test_columns_that_only_label_or_measure_a_shape_raise_no_doubt(row, tmp_path):
    labels = {"fid": [1, 2], "Name": ["a", "b"], "area_km2": [0.1, 0.2], "dmg_src_id": [2, 3]}
    labels |= {"Sensor_Dat": ["2020-01-01", "2020-01-02"], "nom": ["Flood", "Flood 2"]}
    path = areas(tmp_path / "f.geojson", notation=["Flooded area", "Flood trace"], **labels)
    damage = read_damage(row, path)
    assert (closed(damage), warnings_of(damage)) == ([0, 1], "")


# A file's columns, flags that answer its question, and the roads then closed.
QUESTIONS = [
    ({"gridcode": [1, 0]}, "--column severity=gridcode", [0]),
    ({"gridcode": [1, 0]}, "--values gridcode:0=open", [0]),
    ({"gridcode": [1, 0]}, "--column severity=", [0, 1]),
    ({"水位差": [0.9, 0.02]}, "--column depth=水位差", [0]),
    (
        {"estado": ["cortada", "abierta"]},
        "--values estado:cortada=closed --values estado:abierta=open",
        [0],
    ),
    ({"etat": ["ouverte", "ouverte"]}, "--values etat:ouverte=open", []),
    ({"severity": ["détruit", "intact", "rasé"]}, "--values 'severity:*=closed'", [0, 2]),
    ({"status": [1, 3]}, "--values status:1=closed --values status:3=open", [0]),
    ({"severity": [1, 0]}, "--values severity:1=closed", [0]),
    ({"depth": ["hoch", "0,05"]}, "--values depth:hoch=1.5", [0]),
    ({"depth_class": [3, 1]}, "--values 'depth_class:1=10 cm' --values depth_class:3=1.2", [0]),
    ({"depth_class": [3, 0]}, "--unit depth=m", [0]),
    ({"depth (Fuß)": [3.5, 0.5]}, "--depth-unit ft", [0]),
    ({"unit": ["voet"] * 2, "depth": [3.5, 0.5]}, "--values unit:voet=ft", [0]),
    ({"单位": ["英尺"] * 2, "depth": [3.5, 0.5]}, "--values 单位:英尺=ft", [0]),
    ({"depth": [45, 2.5]}, "--unit depth=cm", [0]),
    ({"h": [0.7, 0], "severity": ["slight", "intact"]}, "--column depth=", []),
    ({"flooded": [None, None]}, "--values flooded:=closed", [0, 1]),
    (
        {"class_name": ["mar", "tierra"]},
        "--values class_name:mar=closed --values class_name:tierra=skip",
        [0],
    ),
    ({"zone_id": [1, 0]}, "--column severity=zone_id", [0]),
    ({"id": [1, 0, 0]}, "--column severity=id", [0]),
    ({"Name": ["Inondé", "Sec"]}, "--hazard f.geojson#Name=Inondé", [0]),
    (
        {"Zustand": ["aktiv", "vorbei"], "depth": [0.8, 0.8]},
        "--hazard f.geojson#Zustand=aktiv",
        [0],
    ),
    ({"status": ["open", "closed"], "passable": ["no", "no"]}, "--column severity=status", [1]),
    (
        {"notes": ["Road is impassable", "Tree"], "severity": ["minor"] * 2},
        "--column severity=severity",
        [],
    ),
    ({"depth_to_water": [0.5, 0.1]}, "--depth-unit m", [0]),
    (
        {"never_flooded": [0, 1]},
        "--values never_flooded:0=closed --values never_flooded:1=open",
        [0],
    ),
    ({"rp": [10, 100]}, "--hazard f.geojson#rp=10", [0]),
]


@pytest.mark.parametrize(("columns", "answer", "right"), QUESTIONS)
def test_an_open_question_stops_the_build_until_it_is_answered(
    columns, answer, right, build, tmp_path
):
    areas(tmp_path / "f.geojson", **columns)
    said, nothing = build("--hazard f.geojson")
    assert (next(iter(columns)) in said, " --" in said, nothing) == (True, True, None)
    assert build(answer if "--hazard" in answer else f"--hazard f.geojson {answer}") == ("", right)


@pytest.mark.parametrize(
    ("columns", "cure"),
    [
        ({"depth": [0.9, None]}, "--values depth:=intact"),
        ({"depth": [0.01, 0.9], "status": ["closed", "open"]}, "--column depth="),
    ],
)
def test_following_the_flag_that_is_offered_cures_it(columns, cure, build, tmp_path):
    areas(tmp_path / "f.geojson", **columns)
    assert cure.rpartition("=")[0] in build("--hazard f.geojson")[0]
    assert build(f"--hazard f.geojson {cure}") == ("", [0])


def test_typed_numbers_ignore_the_decimal_mark(row, tmp_path):
    geojson = areas(tmp_path / "f.geojson", depth=[1.234, 0.012])
    frame = geopandas.GeoDataFrame(
        {"depth": [Decimal("1.234"), Decimal("0.012")]}, geometry=AREAS[:2], crs=4326
    )
    frame.to_parquet(tmp_path / "f.parquet")
    for path in (geojson, tmp_path / "f.parquet"):
        depths = read_damage(row, path, ReadOptions(decimal=",")).depth_m
        assert depths.tolist() == pytest.approx([1.234, 0.012, 0, 0])


def test_a_column_of_the_roads_can_be_explained(tmp_path):
    roads = roads_named(tmp_path, q=["K", "P", "", "P"], d=[1e-05, 0.5, None, 0])
    network = read_network(roads, ReadOptions(columns={"highway": "", "oneway": ""}))
    assert closed(damage_from_column(network, "d")) == [1]
    with pytest.raises(InputError, match=r"'P'.*'K'"):
        damage_from_column(network, "q")
    options = ReadOptions(values={"q": {"K": "closed", "P": "open"}})
    assert closed(damage_from_column(network, "q", options)) == [0]


@pytest.mark.parametrize(
    "names",
    [
        ("काली मार्ग", "कील मार्ग"),
        ("Đường Bình", "Đường Bính"),
        ("かき通り", "かぎ通り"),
        ("ถนนสี", "ถนนสุ"),
    ],
)
def test_an_exactly_spelt_name_beats_a_folded_one(names, tmp_path):
    network = read_network(roads_named(tmp_path, [*names, "C", "D"]))
    for road, name in enumerate(names):
        damage = read_damage(network, write(tmp_path / "d.csv", f"street\n{name}\n"))
        assert (closed(damage), codes(damage)) == ([road], [])


def test_a_name_that_fits_two_streets_is_a_question(tmp_path):
    network = read_network(roads_named(tmp_path, ["Bình", "Bính", "Église", "D"]))
    path = write(tmp_path / "d.csv", "street\nBinh\nEGLISE\n")
    question = asked(read_damage, network, path)
    assert [closed(read_damage(network, path, answered(question, n))) for n in range(3)] == [
        [0, 2],
        [1, 2],
        [2],
    ]


def test_copernicus_grades_railways_and_unharmed_roads_too(row, tmp_path):
    road, railway = "211-Highways, Streets and Roads", "212-Railways"
    graded = [
        (LINES[0], road, "Destroyed"),
        (shapely.affinity.translate(LINES[2], 0, 0.00003), railway, "Destroyed"),
        (shapely.affinity.translate(LINES[3], 0, 0.005), road, "No visible damage"),
    ]
    features = [(line, {"obj_type": kind, "damage_gra": grade}) for line, kind, grade in graded]
    damage = read_damage(row, write_features(tmp_path / "t.geojson", *features))
    assert (closed(damage), codes(damage)) == ([0], [])


def test_rows_that_disagree_about_one_road_are_a_warning(row, tmp_path):
    log = "street,status\nAster,closed\nAster,blocked\nBirch,closed\n"
    assert warnings_of(read_damage(row, write(tmp_path / "d.csv", log))) == ""
    damage = read_damage(row, write(tmp_path / "d.csv", log + "Birch,open\n"))
    assert (closed(damage), "line 4, line 5" in warnings_of(damage)) == ([0, 1], True)


@pytest.mark.parametrize(
    ("other", "own", "is_doubted"),
    [("flood_defences", "Hochwasser", False), ("flood_walls", "crue", True), ("wards", "x", False)],
)
def test_another_layer_of_areas_is_ruled_out_or_named(other, own, is_doubted, row, tmp_path):
    path = tmp_path / "f.gpkg"
    for name, area in ((other, AREAS[1]), (own, AREAS[0])):
        geopandas.GeoDataFrame(geometry=[area], crs=4326).to_file(path, layer=name)
    assert (
        own in asked(read_damage, row, path).text
        if is_doubted
        else closed(read_damage(row, path)) == [0]
    )
    chosen = read_damage(row, path, ReadOptions(layer=own))
    assert (closed(chosen), codes(chosen)) == ([0], [])


def test_a_blank_position_is_named_as_such(row, tmp_path):
    path = write(tmp_path / "p.csv", "lon,lat\n20.005,5\n20.01,\n")
    assert "line 3 (no id, name or position)" in warnings_of(read_damage(row, path))


def test_meanings_that_fit_no_column_are_a_warning(build, tmp_path):
    areas(tmp_path / "f.geojson", depth=[0.5])
    assert "given for 'dept' were not used" in build("--hazard f.geojson --values dept:1=open")[0]
    assert "must be COLUMN:VALUE=MEANING" in build("--hazard f.geojson --values depth=1")[0]


def two_bands(path, names):
    values = np.array([[[0, 0.5, 0, 0, 0, 0, *[0] * 6]], [[0, 0.9, 0, 0, 0.5, 0, *[0] * 6]]])
    with rasterio.open(cells(path, 0, 0, 0, 0)) as model:
        profile = model.profile | {"count": 2}
    with rasterio.open(path, "w", **profile) as raster:
        raster.write(values)
        raster.descriptions = names


def test_one_file_serves_several_return_periods(build, tmp_path):
    two_bands(tmp_path / "named.tif", ("depth RP10", "depth RP100"))
    two_bands(tmp_path / "plain.tif", (None, None))
    areas(tmp_path / "columns.geojson", T10=[0.5, 0], T100=[0.9, 0.5])
    areas(tmp_path / "rows.geojson", return_period=[10, 100])
    for layer, count in (("HQ100", 2), ("HQ10", 1)):
        frame = geopandas.GeoDataFrame(geometry=AREAS[:count], crs=4326)
        frame.to_file(tmp_path / "layers.gpkg", layer=layer)
    right = "", [[0], [0, 1]]
    for file in ("named.tif", "columns.geojson", "rows.geojson", "layers.gpkg"):
        assert build(f"--event 10={file} --event 100={file}") == right, file
    assert "10=FILE#NAME), from: 1, 2" in build("--event 10=plain.tif --event 100=plain.tif")[0]
    assert build("--event 10=plain.tif#1 --event 100=plain.tif#2") == right
    assert build("--event 20=columns.geojson#T10 --event 50=layers.gpkg#HQ100") == right
    assert "unclear which is the 20-year" in build("--event 20=named.tif")[0]
    assert "has no band, layer or column 'x'" in build("--event 20=named.tif#x")[0]
    write_layer(tmp_path / "one.gpkg", AREAS[:1])
    assert "the same hazard" in build("--event 10=one.gpkg --event 100=one.gpkg")[0]


@needs_shared
@pytest.mark.parametrize(
    ("roads", "hazard"),
    [
        ("quelimane/edges.gpkg", "quelimane/flood_map.tif"),
        ("miami_beach/base_graph_hazard_edges.gpkg.gz", "miami_beach/RP_100.tif.gz"),
        ("../official/pordenone_transportation.zip", "pordenone_2018/flood_extent.shp"),
    ],
)
def test_real_floods_raise_no_doubt(roads, hazard):
    damage = read_damage(read_network(DATA / "hazard" / roads), DATA / "hazard" / hazard)
    assert closed(damage)
    assert set(codes(damage)) <= {"structures_unplaced"}
