"""The reference collection of files that are easy to misread, each run as its script runs it."""

import re
import shlex

import pytest

import spdm_core
from tests.support.shared import SHARED, needs_shared

pytestmark = needs_shared

# What each of a case's commands must say, and for some the roads that it must close.
WEST, HILL = [0], [3]
NO_WARNING = "^(?!.*Warning)"
CASES = {
    "aequilibrae-direction": ("4 directed edges", None),
    "antimeridian": ("closes 1 road", [1]),
    "antimeridian-osm": ("Kept 1 road.* 3.2 km", None),
    "damage-ascii-grid": ("closes 2 roads", [0, 2]),
    "damage-binary-flag": ("took 0 as intact, 1 as closed|took 1 as closed", WEST),
    "damage-blank-depth": ("Warning: .*want of a depth", WEST),
    "damage-column-reverse-row": ("deepest on a road is 1.50 m", [1]),
    "damage-csv-points": ("closes 1 road", HILL),
    "damage-depth-range": ("closes 1 road", WEST),
    "damage-ems-grades": ("closes 1 road and slows 2", WEST),
    "damage-id-name-conflict": ("Warning: The id and the name", [2]),
    "damage-kml": ("closes 1 road", WEST),
    "damage-point-near-junction": ("No road matches 1 feature: feature 2", [1, 2]),
    "damage-road-and-street": ("closes 1 road", WEST),
    "damage-road-column": ("closes 1 road", WEST),
    "damage-state-column": ("closes 1 road", WEST),
    "damage-status-over-depth": ("Warning: .*disagree", WEST),
    "damage-uv": ("closes 1 road", [0]),
    "depth-headings": ("slows 1.*is 0.15 m", []),
    "directed-lanes": ("Kept 1 road", None),
    "dms": ("Moved each facility .* at most 0 m", None),
    "facility-yes-no": ("Facilities lie at 1 node", None),
    "gdal-osm-lines": ("not for cars: 2.*1 road in one-way traps", None),
    "gmns": ("maxspeed = free_speed.*in mi, not m.* 2.2 km", None),
    "gpkg-first-layer": ("Read the layer 'roads'", None),
    "gpkg-hazard-layer": ("Read the layer 'flood'", WEST),
    "graphml-footways": ("Kept 2 roads", None),
    "graphml-undirected-oneway": ("7 directed edges", None),
    "hxl-row": ("1 trip of 100 people", None),
    "merged-bridge": ("Warning: .*which part is a bridge", [0]),
    "node-file-name": ("Placed the nodes", None),
    "od-zone-numbers": ("Error: .*gives its nodes no ids", None),
    "osm-access-no": ("Kept 1 road", None),
    "osm-ferry-island": ("Kept 5 roads.*Moved each origin .*at most 0 m.*Facilities", None),
    "osm-tunnel": ("Spared .* m of tunnel", []),
    "overpass-fromto": ("6 nodes", None),
    "overpass-xml-geom": ("Kept 1 road", None),
    "pgrouting-cost": ("time = cost_s.*5 directed edges", None),
    "pop-raster": ("Error: .*seems to be a flood map.*people=count", None),
    "raster-255": ("closes 2 roads.*255 as no-data", None),
    "raster-360": ("closes 2 roads", None),
    "raster-partial": ("Warning: The raster leaves 4 of 4 roads", None),
    "raster-rgba": ("Error: .*coloured picture", None),
    "raster-tfw": ("closes 2 roads", None),
    "sketch-with-points": ("Error: .*sketch", None),
    "t-junction": ("Kept 4 roads", None),
    "tntp-hours": ("Warning: Took 'time' in h.* 24.1 km", None),
    "unit-headings": (r"KM.* 20.0 km|\(k.* 20.0 km|mile.* 32.2 km|time = .* 8.3 km", None),
    "village-on-long-road": ("Divided roads at 1 place.*820 people, 100.0%", [0]),
    "meanings/affected-flag": (NO_WARNING, WEST),
    "meanings/closure-feed": (NO_WARNING, WEST),
    "meanings/damage-state-codes": (NO_WARNING, WEST),
    "meanings/depth-unknown-heading": (NO_WARNING, WEST),
    "meanings/events-one-file": (f"{NO_WARNING}.*closes 1 road.*closes 2 roads", None),
    "meanings/fema-zones": (NO_WARNING, WEST),
    "meanings/people-raster-palette": (f"{NO_WARNING}.*gives 180 people", None),
    "meanings/polygonized-dry": ("Error: .*--values flood.geojson:DN:", None),
    "meanings/raster-classes": ("Error: .*a few whole numbers", None),
    "meanings/raster-unit-in-name": (f"{NO_WARNING}.*is 0.91 m", WEST),
    "meanings/raster-water-level": ("Error: .*water levels, not depths", None),
    "meanings/street-name-folding": (f"{NO_WARNING}.*closes 1 road", None),
    "meanings/tiny-depth": (f"{NO_WARNING}.*is 0.80 m", WEST),
    "meanings/unosat-layer": (NO_WARNING, WEST),
}


def commands_of(script, out):
    for line in script.replace('"${TMPDIR:-/tmp}/case.spdm"', shlex.quote(str(out))).splitlines():
        files = re.match(r"for f in (.*?);", line)
        for command in re.findall(r"(?:^|; )spdm ((?:network|build) [^|&]*)", line):
            for name in files[1].split() if files else [""]:
                yield shlex.split(command.replace("$f", name))


@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_its_right_result(case, spdm, tmp_path, monkeypatch):
    monkeypatch.chdir(folder := SHARED / "cases" / case)
    (words, closed), out = CASES[case], tmp_path / "s.spdm"
    commands = list(commands_of((folder / "run.sh").read_text(), out))
    assert commands
    for command in commands:
        status, said, errors = spdm(*command)
        assert status == (2 if words.startswith("Error") else 0)
        assert re.search(words, said + errors, re.DOTALL), said + errors
        if closed is not None:
            speeds = spdm_core.read_scenario(out).damage.speed_kept
            assert (speeds == 0).nonzero()[0].tolist() == closed


@pytest.mark.parametrize(
    ("file", "column", "first"),
    [
        ("directed-lanes/edges.csv", "lanes", 4),
        ("pgrouting-cost/ways.csv", "forward_s", 80),
        ("graphml-undirected-oneway/town.graphml", "start", "2"),
    ],
)
def test_what_only_the_table_of_roads_shows(file, column, first):
    network = spdm_core.read_network(SHARED / "cases" / file)
    value = network.roads[column][0]
    assert (network.node_ids[value] if column == "start" else value) == first


def test_a_shapefile_with_no_code_page_keeps_its_arabic_names():
    network = spdm_core.read_network(SHARED / "cases/meanings/shapefile-no-cpg/roads.shp")
    assert all(re.fullmatch("[\u0600-\u06ff ]+", name) for name in network.roads["name"])
