import json
import shutil
import sqlite3
import zipfile
from contextlib import closing

import geopandas
import pytest
import shapely

from spdm_core import InputError, ReadOptions, read_access_trips, read_damage, read_network
from spdm_core.reading.numbers import parse_degrees
from tests.support.files import PLACES, STREETS, warnings_of, write, write_layer, write_raster
from tests.support.map_server import map_server

LINES = [shapely.LineString([PLACES[node] for node in nodes]) for nodes in STREETS.values()]
ROADS = geopandas.GeoDataFrame({"name": list(STREETS), "maxspeed": 36.0}, geometry=LINES, crs=4326)


def saved_as(form, folder):
    path = folder / f"roads.{form}"
    if form == "parquet":
        ROADS.to_crs(32632).to_parquet(path)
    elif form == "csv":
        ROADS.to_csv(path, index=False)
    elif form == "json":
        features = [
            {
                "attributes": {"name": name, "maxspeed": 36},
                "geometry": {"paths": [list(line.coords)]},
            }
            for name, line in zip(STREETS, LINES, strict=True)
        ]
        about = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 4326}}
        write(path, json.dumps(about | {"features": features}))
    elif form == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(saved_as("kml", folder), "doc.kml")
            archive.writestr("files/pin.png", b"\x89PNG")
    elif form == "zip":
        shutil.make_archive(folder / "roads", "zip", folder, saved_as("gdb", folder).name)
    else:
        ROADS.to_file(path, driver={"gdb": "OpenFileGDB", "kml": "LIBKML"}.get(form))
    return path


@pytest.mark.parametrize("form", ["kml", "kmz", "parquet", "fgb", "gdb", "zip", "json", "csv"])
def test_each_format_gives_the_town(form, tmp_path):
    network = read_network(saved_as(form, tmp_path))
    assert (len(network.roads), set(network.labels), network.geographic) == (12, set(STREETS), True)
    assert network.edges.seconds == pytest.approx([11.12] * 24, rel=1e-3)


@pytest.mark.parametrize("form", ["kml", "parquet", "fgb", "json"])
def test_a_file_cut_short_is_refused(form, tmp_path):
    path = saved_as(form, tmp_path)
    with pytest.raises(InputError):
        read_network(write(path, path.read_bytes()[:-150]))


def test_every_folder_of_kml_counts_and_no_link_is_followed(town, tmp_path):
    def folder(name, x):
        return f"""<Folder><name>{name}</name><Placemark><styleUrl>{address}/s.kml#a</styleUrl>
        <ExtendedData><SchemaData schemaUrl="{address}/s.kml#b"/></ExtendedData>
        <Point><coordinates>{x},0.501</coordinates></Point></Placemark></Folder>"""

    with map_server("") as (address, asked):
        link = f"<NetworkLink><Link><href>{address}/more.kml</href></Link></NetworkLink>"
        folders = folder("Closed", 10.0005) + folder("Washed out", 10.0015)
        text = f"<kml><Document>{link}{folders}</Document></kml>"
        damage = read_damage(town, write(tmp_path / "d.kml", text))
    assert ((damage.speed_kept == 0).sum(), asked) == (2, [])
    assert "links and pictures were not read" in warnings_of(damage)


@pytest.mark.parametrize(
    "form",
    [
        "fgb\x03fgb\x01{}",
        "<kml><Placemark>{}</Placemark></kml>",
        '{{"geometryType": "esriGeometryPolyline", "note": "{}", "features": []}}',
    ],
)
def test_a_virtual_layer_inside_a_new_format_is_not_followed(form, tmp_path):
    other = write_layer(tmp_path / "other.gpkg", LINES)
    pointer = (
        "<OGRVRTDataSource><OGRVRTLayer name='other'>"
        f"<SrcDataSource>{other}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError):
        read_network(write(tmp_path / "roads", form.format(pointer)))


def test_a_geopackage_may_have_the_standard_view_but_no_other(tmp_path):
    path = saved_as("gpkg", tmp_path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("CREATE VIEW spatial_ref_sys AS SELECT * FROM gpkg_spatial_ref_sys")
        assert len(read_network(path).roads) == 12
        database.execute("CREATE VIEW more AS SELECT 1")
    with pytest.raises(InputError, match="view or virtual table, 'more'"):
        read_network(path)


def test_the_roads_are_chosen_among_zipped_shapefiles(tmp_path):
    (folder := tmp_path / "extract").mkdir()
    for name, count in (("a_waterways", 1), ("b_roads", 6), ("c_railways", 1)):
        write_layer(folder / f"{name}.shp", LINES[:count])
    path = shutil.make_archive(folder, "zip", folder)
    assert len(read_network(path).roads) == 12
    assert len(read_network(path, ReadOptions(layer="c_railways")).roads) == 1


def test_every_inputs_layer_can_be_chosen(spdm, tmp_path):
    path = tmp_path / "all.gpkg"
    ROADS.to_file(path, layer="one")
    shapes = {
        "p": (PLACES[2], 0),
        "q": (PLACES[8], 0),
        "r": (PLACES[1], 1e-4),
        "s": (PLACES[5], 1e-4),
    }
    for name, (place, radius) in shapes.items():
        shape = shapely.Point(place).buffer(radius) if radius else shapely.Point(place)
        geopandas.GeoSeries([shape], crs=4326).to_file(path, layer=name)
    files = [
        part
        for flag in ("network", "hazard", "origins", "destinations")
        for part in (f"--{flag}", path)
    ]
    build = "build", *files, "--budget", 1, "--out", tmp_path / "s.spdm"
    assert "Read s: --" in spdm(*build)[2]
    out = spdm(*build, "--hazard-layer", "s", "--origins-layer", "p", "--destinations-layer", "q")[
        1
    ]
    assert "closes 4 roads" in out
    assert "Warning" not in out


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"CDF\x01\0\0", "NetCDF"),
        (b"\x89PNG\r\n", "a PNG picture"),
        ('{"type": "Topology", "arcs": []}', "TopoJSON"),
        ('<?xml version="1.0"?><gpx version="1.1"/>', "GPX"),
        ("  0\nSECTION\n  2\nHEADER\n", "DXF"),
    ],
)
def test_a_format_that_is_not_read_is_named(content, name, town, tmp_path):
    path = write(tmp_path / "file.png", content)
    for read in (lambda: read_network(path), lambda: read_damage(town, path)):
        with pytest.raises(InputError, match=f"is {name}, which spdm does not read"):
            read()


def test_a_raster_is_not_read_as_facilities_and_a_flood_is_doubted_as_people(town, tmp_path):
    depths, clinic = (
        write_raster(tmp_path / "flood.tif", [[5]]),
        write(tmp_path / "c.csv", "lon,lat\n10,0.5\n"),
    )
    with pytest.raises(InputError, match=r"is a raster \(GeoTIFF\), which is not read as places"):
        read_access_trips(town, clinic, depths)
    with pytest.raises(InputError, match="seems to be a flood map"):
        read_access_trips(town, depths, clinic)


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("12°30'36\"S", -12.51),
        ("W 12° 30.6′", -12.51),
        ("12 30 36,0 N", 12.51),
        ("-0°30'", -0.5),
        ("12:30:36", 12.51),
        ("12.51E", 12.51),
        *[(cell, None) for cell in ("12.5", "12 345", "12°75'N", "N 12 E", "1E5")],
    ],
)
def test_degrees_with_minutes_and_seconds(cell, degrees):
    assert parse_degrees(cell) == (degrees and pytest.approx(degrees))


def test_hxl_tags_are_skipped_and_name_the_columns(town, tmp_path):
    text = "Est,Nord,Habitants\n#geo+lon,#geo +lat,#population+total\n10°0'3.6\"E,0°30'N,75\n"
    people, clinic = (
        write(tmp_path / "p.csv", text),
        write(tmp_path / "c.csv", "lon,lat\n10,0.501\n"),
    )
    trips = read_access_trips(town, people, clinic)
    assert (town.node_ids[trips.origins[0]], trips.people.tolist()) == ("2", [75])


@pytest.mark.parametrize("top", ["#survey,,\npeople,lon,lat", "<5 years,lon,lat,people"])
def test_a_table_is_not_taken_for_hxl_or_xml_by_its_first_cell(top, town, tmp_path):
    people = write(tmp_path / "p.csv", f"{top}\n3,10.001,0.5{',3' * (top[0] == '<')}\n")
    trips = read_access_trips(town, people, write(tmp_path / "c.csv", "lon,lat\n10,0.501\n"))
    assert town.node_ids[trips.origins[0]] == "2"
