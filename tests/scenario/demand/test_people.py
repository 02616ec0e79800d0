"""People are where they live, and everyone who is left out is counted."""

import gzip

import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core import ReadOptions, add_stops, read_access_trips, read_network
from spdm_core.reading.notes import with_code
from tests.support import seatown as made_up
from tests.support.advice import answered, asked
from tests.support.files import (
    osm_text,
    warnings_of,
    write,
    write_features,
    write_raster,
)
from tests.support.seatown import at
from tests.support.shared import DATA, needs_shared

# A road of 8.9 km, with a clinic at its western end, and a flood 1 km along.
VALLEY = {1: (30, 0), 2: (30.08, 0), 3: (29.999, 0), 4: (30, 0.001)}
LEFT_OUT = "people_outside", "people_far_from_roads", "people_across_water"
FLOOD = shapely.box(30.009, -0.001, 30.01, 0.001), {}
# In blocks. These are short, so the town reaches 25 m past them. A corner's road is two long.
SEATOWN = shapely.union(
    shapely.box(0, 0, 6, 6).buffer(25 / made_up.BLOCK_M),
    shapely.MultiLineString(
        [[(abs(x - 1), y), (x, y), (x, abs(y - 1))] for x in (0, 6) for y in (0, 6)]
    ).buffer(2 / 6),
)


def valley(folder, *more, places=VALLEY, kind="primary"):
    ways = [([1, 2], {"highway": kind}), ([3, 1, 4], {"highway": "primary"}), *more]
    return write(folder / "t.osm", osm_text(ways, places))


@pytest.fixture
def cut_off(spdm, tmp_path):
    def build(roads, origins, *flags):
        clinic, out = write(tmp_path / "c.csv", "lon,lat\n29.999,0\n"), tmp_path / "s.spdm"
        files = "--network", roads, "--origins", origins, "--destinations", clinic
        hazard = "--hazard", write_features(tmp_path / "f.geojson", FLOOD)
        status, said, _ = spdm("build", *files, *hazard, *flags, "--budget", 0, "--out", out)
        assert (status, "Warning" in said) == (0, False), said
        scenario = spdm_core.read_scenario(out)
        return scenario.trips.people @ spdm_core.evaluate(scenario.problem).cut_off

    return build


def test_a_rasters_village_stays_beyond_the_flood(cut_off, tmp_path):
    counts = np.zeros((4, 90))
    counts[2, 7], counts[2, 25] = 70, 300
    raster = write_raster(tmp_path / "pop.tif", counts, (29.995, -0.002, 30.085, 0.002))
    assert cut_off(valley(tmp_path), raster) == pytest.approx(300)


def left_out(trips):
    return sum(n.params["people"] for n in with_code(trips.notes, *LEFT_OUT))


def test_a_village_at_the_end_of_a_long_road_keeps_its_people_beside_a_city(tmp_path):
    counts, clinic = np.zeros((60, 120)), write(tmp_path / "c.csv", "lon,lat\n30,0\n")
    counts[27:33, 88:92], counts[:15] = 10, 500
    raster = write_raster(tmp_path / "pop.tif", counts, (29.99, -0.03, 30.11, 0.03))
    network = read_network(valley(tmp_path))
    for roads in (network, add_stops(network, raster, clinic)):
        trips = read_access_trips(roads, raster, clinic)
        assert (trips.people.sum(), left_out(trips)) == pytest.approx((240, 900_000))


@pytest.mark.parametrize(("blocks_out", "is_doubted"), [(1, False), (4, True)])
def test_a_town_that_stands_alone_takes_in_its_outskirts_and_says_so(
    blocks_out, is_doubted, seatown, tmp_path
):
    side, far = 6 + 2 * blocks_out, np.zeros((90, 90))
    far[42 - blocks_out :, 42 - blocks_out :][:side, :side], far[0] = 10, 1000
    raster = write_raster(tmp_path / "pop.tif", far, (*at(-42, -42), *at(48, 48)))
    trips = read_access_trips(seatown, raster, "map:health")
    assert (trips.people.sum(), left_out(trips)) == pytest.approx((10 * side**2, 90_000))
    (note,) = with_code(trips.notes, "people_taken_in")
    assert note.params["people"] == pytest.approx(10 * (side**2 - SEATOWN.area), rel=0.02)
    assert bool(warnings_of(trips)) == is_doubted
    assert warnings_of(read_access_trips(seatown, raster, "map:health", population=400)) == ""


@pytest.mark.parametrize("form", ["raster", "squares"])
def test_spread_people_join_a_street_on_their_own_bank(form, tmp_path):
    # The streets are 440 m apart, with a river beside the western one and a bridge to the north.
    places = {1: (5, 0), 2: (5, 0.01), 3: (5.004, 0.01), 4: (5.004, 0), 5: (5, 0.011)}
    places |= {6: (5.004, 0.011), 7: (5.0005, -0.02), 8: (5.0005, 0.03)}
    street, bridge = {"highway": "residential"}, {"highway": "primary", "bridge": "yes"}
    ways = [([1, 2, 5], street), ([4, 3, 6], street), ([2, 3], bridge)]
    counts = np.zeros((10, 4))
    counts[:, 1] = 30
    people = write_raster(tmp_path / "pop.tif", counts, (5, 0, 5.004, 0.01))
    if form == "squares":
        cells = [shapely.box(5.001, y / 1000, 5.002, (y + 1) / 1000) for y in range(10)]
        people = write_features(tmp_path / "p.geojson", *((cell, {"pop": 30}) for cell in cells))
    files = people, write(tmp_path / "c.csv", "lon,lat\n5,0.011\n")
    for water, bank in (([], 5), ([([7, 8], {"waterway": "river"})], 5.004)):
        roads = read_network(write(tmp_path / "t.osm", osm_text(ways + water, places)))
        roads = add_stops(roads, *files)
        trips = read_access_trips(roads, *files)
        assert (set(roads.nodes[trips.origins, 0].round(4)), trips.people.sum()) == ({bank}, 300)


def test_spread_people_with_no_road_on_their_bank_are_counted_and_left_out(tmp_path):
    places = VALLEY | {7: (29.9, 0.002), 8: (30.2, 0.002)}
    roads = read_network(valley(tmp_path, ([7, 8], {"waterway": "river"}), places=places))
    counts = np.array([[70.0], [0], [0], [20]])
    raster = write_raster(tmp_path / "pop.tif", counts, (30, 0, 30.001, 0.004))
    trips = read_access_trips(roads, raster, write(tmp_path / "c.csv", "lon,lat\n29.999,0\n"))
    assert (trips.people.sum(), left_out(trips)) == (20, 70)
    assert "70 people with water between" in warnings_of(trips)


def test_one_grid_gives_one_town_as_a_raster_as_squares_and_as_a_table(seatown, tmp_path):
    counts = np.random.default_rng(3).uniform(50, 150, (20, 20)).round()
    cells = [(2 * c - 17, 21 - 2 * r, counts[r, c]) for r, c in np.ndindex(20, 20)]
    squares = [(shapely.box(*at(x, y), *at(x + 2, y + 2)), {"pop": n}) for x, y, n in cells]
    rows = "".join("{},{},{}\n".format(*at(x + 1, y + 1), n) for x, y, n in cells)
    expected = sum(
        n * shapely.box(x, y, x + 2, y + 2).intersection(SEATOWN).area / 4 for x, y, n in cells
    )
    for file in (
        write_raster(tmp_path / "pop.tif", counts, (*at(-17, -17), *at(23, 23))),
        write_features(tmp_path / "squares.geojson", *squares),
        write(tmp_path / "grid.csv", "lon,lat,population\n" + rows),
    ):
        trips = read_access_trips(seatown, file, "map:health")
        assert trips.people.sum() == pytest.approx(expected, rel=0.02)
        assert trips.people.sum() + left_out(trips) == pytest.approx(counts.sum())
        assert "give the true total" in warnings_of(trips)
        files = file, "map:health"
        cured = read_access_trips(add_stops(seatown, *files), *files, population=9000)
        assert warnings_of(cured) == ""


def test_people_far_inside_a_ring_road_are_counted_and_the_advice_takes_them_in(tmp_path):
    corners = {
        1: (8, 0),
        2: (8.05, 0),
        3: (8.05, 0.05),
        4: (8, 0.05),
        5: (7.999, 0),
        6: (8.051, 0.05),
    }
    ways = [(nodes, {"highway": "primary"}) for nodes in ([5, 1, 2, 3, 6], [3, 4, 1])]
    network = read_network(write(tmp_path / "t.osm", osm_text(ways, corners)))
    counts = np.zeros((70, 70))
    counts[59, 10], counts[38, 35] = 40, 25
    files = (
        write_raster(tmp_path / "p.tif", counts, (7.99, -0.01, 8.06, 0.06)),
        write(tmp_path / "c.csv", "lon,lat\n8,0\n"),
    )
    near = read_access_trips(network, *files)
    assert "Left out 25 people over 1,000 m" in warnings_of(near)
    everyone = read_access_trips(add_stops(network, *files, snap_m=3000), *files, snap_m=3000)
    assert (near.people.sum(), everyone.people.sum(), warnings_of(everyone)) == (40, 65, "")


def test_roads_outside_a_population_raster_are_a_warning(seatown, tmp_path):
    half = write_raster(tmp_path / "p.tif", np.ones((8, 4)), (*at(-1, -1), *at(3, 7)))
    (note,) = with_code(
        read_access_trips(seatown, half, "map:health").notes, "roads_outside_population"
    )
    assert note.params["share"] == pytest.approx(0.5, abs=0.06)


def test_a_blank_coordinate_is_called_that(town, tmp_path):
    people = write(tmp_path / "p.csv", "lon,lat,people\n10,0.501,5\n,0.5,7\n")
    said = warnings_of(
        read_access_trips(town, people, write(tmp_path / "c.csv", "x,y\n10.002,0.501\n"))
    )
    assert (
        said == "Left out 1 origin with no position (7 in all, by 'people'): line 3. "
        "Fill in the coordinates."
    )


@pytest.mark.parametrize(
    ("columns", "total", "doubt"),
    [
        ({"Einwohner": 30, "Fläche": 2}, 60, None),
        ({"POBLACIÓN_TOTAL": 30, "poblacion_mujeres": 16}, 60, None),
        ({"人口": 30}, 60, None),
        ({"npl_general_2020": 30}, 60, None),
        ({"population": 30, "pop_density": 900, "jobs": 40}, 60, None),
        ({"_count": 400, "_sum": 30, "_mean": 0.075}, 60, None),
        ({"pop_count": 400, "pop_sum": 30, "pop_mean": 0.075}, 60, None),
        ({"rain_count": 400, "rain_sum": 900, "Einwohner": 30}, 60, None),
        ({"Einwohnerzahl": 30, "Einwohner_pro_qkm": 900}, 60, None),
        ({"人口密度": 900, "总人口": 30}, 60, None),
        ({"pop_under5": 3, "total": 30}, 6, "total"),
        ({"pop": 1, "hab": 30}, 2, "hab"),
        ({"TOT_P": 30, "pop_rank": 4}, 2, "TOT_P"),
        ({"pop2010": 28, "pop2020": 30}, 60, None),
        ({"count": 2, "wakazi": 30}, 4, "wakazi"),
        ({"wakazi": 30}, 2, "wakazi"),
    ],
)
def test_the_count_is_found_or_its_candidates_are_named(columns, total, doubt, town, tmp_path):
    cells = ",".join(map(str, columns.values()))
    people = write(
        tmp_path / "p.csv", f"lon,lat,{','.join(columns)}\n10,0.501,{cells}\n10.001,0.5,{cells}\n"
    )
    clinic = write(tmp_path / "c.csv", "lon,lat\n10.002,0.501\n")
    options = None
    if doubt:
        answers = asked(read_access_trips, town, people, clinic).answers
        assert {"columns": {"people": doubt}} in [answer.settings for answer in answers]
        options, total = ReadOptions(columns={"people": doubt}), 2 * columns[doubt]
    trips = read_access_trips(town, people, clinic, options)
    assert (trips.people.sum(), warnings_of(trips)) == (total, "")


@pytest.mark.parametrize(
    "heading",
    [
        *("Total Population", "TOT_POP", "pop_est", "POP20", "Population (2021)", "n_people"),
        *("Number of residents", "estimated_population", "Nombre d'habitants", "aantal_inwoners"),
        *("Popolazione residente", "Jumlah Penduduk", "Численность населения", "人口総数"),
    ],
)
def test_a_heading_that_only_says_people_raises_no_doubt(heading, town, tmp_path):
    people = write(tmp_path / "p.csv", f"lon,lat,{heading},area\n10,0.501,30,400\n")
    trips = read_access_trips(town, people, write(tmp_path / "c.csv", "x,y\n10.002,0.501\n"))
    assert (trips.people.sum(), warnings_of(trips)) == (30, "")


@pytest.mark.parametrize(
    ("heading", "cells", "doubt", "totals"),
    [
        ("Population (thousands)", ("1.5", "2"), "unclear", [3.5, 2]),
        ("pop_over65", ("15", "20"), "unclear", [35, 2]),
        ("population", ("1.200", "800"), "or thousands", [2000, 801.2]),
        ("population", ("99999", "800"), "may mark missing data", [800, 100_799]),
    ],
)
def test_an_implausible_count_is_doubted(heading, cells, doubt, totals, town, tmp_path):
    features = ((shapely.Point(10.001, 0.5 + n / 1000), {heading: c}) for n, c in enumerate(cells))
    files = (
        write_features(tmp_path / "p.geojson", *features),
        write(tmp_path / "c.csv", "lon,lat\n10.002,0.501\n"),
    )
    question = asked(read_access_trips, town, *files)
    assert doubt in question.text
    for choice, total in enumerate(totals):
        cured = read_access_trips(town, *files, answered(question, choice))
        assert (cured.people.sum(), warnings_of(cured)) == (pytest.approx(total), "")


@pytest.mark.parametrize(
    ("heading", "cells", "options"),
    [
        ("is_open", (1, 1, 0), None),
        ("is_closed", (0, 0, 1), None),
        ("damage", ("none", "minor", "Destroyed"), None),
        ("q9", ("Fully functional", "", "Non-functional"), None),
        (
            "estado",
            ("aberto", "aberto", "fechado"),
            {"values": {"estado": {"aberto": "yes", "*": "no"}}},
        ),
        ("healthcare", (2, 1, 0), {"columns": {"facility": "healthcare"}}),
    ],
)
def test_a_facility_that_is_out_of_use_serves_nobody(heading, cells, options, town, tmp_path):
    rows = "".join(f"10.001,0.50{n},{cell}\n" for n, cell in enumerate(cells))
    files = (
        write(tmp_path / "p.csv", "lon,lat,people\n10,0.501,5\n"),
        write(tmp_path / "f.csv", f"lon,lat,{heading}\n{rows}"),
    )
    if options:
        assert heading in asked(read_access_trips, town, *files).text
    trips = read_access_trips(town, *files, None, ReadOptions(**options or {}))
    assert ([town.node_ids[node] for node in trips.facilities], warnings_of(trips)) == (
        ["2", "5"],
        "",
    )


@pytest.mark.parametrize(
    ("kinds", "is_mixed"),
    [(("Hôpital", "École"), True), (("posto", "creche"), True), (("hospital", "clinic"), False)],
)
def test_people_travel_once_to_a_file_of_several_kinds(kinds, is_mixed, town, tmp_path):
    places = write(
        tmp_path / "f.csv", "lon,lat,Tipo\n10.001,0.5,{}\n10.001,0.501,{}\n".format(*kinds)
    )
    homes = write(tmp_path / "p.csv", "lon,lat,people\n10,0.501,5\n")
    trips = read_access_trips(town, homes, places)
    assert trips.people.sum() == 5
    assert any("'Tipo'" in note.text for note in trips.notes) == is_mixed


def test_one_kind_typed_in_several_ways_is_no_mixture(town, tmp_path):
    people = write(tmp_path / "p.csv", "lon,lat,people\n10.001,0.5,5\n")
    places = write(tmp_path / "f.csv", "lon,lat,type\n10,0.501,clinic\n10.002,0.501,Clinic.\n")
    assert warnings_of(read_access_trips(town, people, places)) == ""


def test_a_facilitys_unknown_state_is_named_and_it_may_have_several_kinds(town, tmp_path):
    people = write(tmp_path / "p.csv", "lon,lat,people\n10.001,0.5,5\n")
    places = write(
        tmp_path / "f.csv",
        "lon,lat,name,état,usage\n10,0.501,A,fermé,école; abri\n10.002,0.501,B,oui,école\n",
    )

    def read(options):
        return read_access_trips(town, people, places, None, options)

    cured = read(
        answered(asked(read, ReadOptions()), meaning="no").answered(
            {"values": {"état": {"oui": "yes"}}}
        )
    )
    assert (cured.facility_names, warnings_of(cured)) == (("B",), "")
    assert read(
        ReadOptions(where={"usage": ["abri"]}, columns={"facility": ""})
    ).facility_names == ("A",)


@needs_shared
def test_everyone_in_the_comoros_is_counted_or_accounted_for(tmp_path):
    folder = DATA / "population"
    roads = write(
        tmp_path / "r.gpkg", gzip.decompress((folder / "comoros_roads.gpkg.gz").read_bytes())
    )
    for islands, count in ((False, 1), (True, 3)):
        network = read_network(roads, ReadOptions(islands=islands))
        files = folder / "comoros_worldpop.tif", folder / "comoros_health.gpkg.gz"
        trips = read_access_trips(network, *files)
        assert trips.people.sum() + left_out(trips) == pytest.approx(869_595, abs=2)
        assert len(set(np.digitize(network.nodes[trips.origins, 0], [43.56, 44]))) == count


@needs_shared
def test_the_helsinki_sample_gets_its_own_part_of_the_citys_grid():
    grid = DATA / "population/helsinki_population_grid_2020.gpkg"
    trips = read_access_trips(spdm_core.sample_network("helsinki"), grid, "map:health")
    assert trips.people.sum() == pytest.approx(4000, rel=0.1)
    assert trips.people.sum() + left_out(trips) == pytest.approx(71_724)
