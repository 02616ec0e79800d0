"""spdm build's flags for several files, and the commands that take what it saved."""

import subprocess
import sys
from pathlib import Path

import pytest

import spdm_core
from tests.support.valley import write_valley

TOWN = "--network", "valley.osm", "--origins", "homes.csv", "--destinations", "clinics.csv"


@pytest.fixture
def build(spdm, tmp_path, monkeypatch):
    monkeypatch.chdir(write_valley(tmp_path))

    def run(*flags, out="s.spdm"):
        return spdm("build", *TOWN, "--hazard", "flood.tif", "--budget", 5000, *flags, "--out", out)

    return run


def test_a_column_is_for_the_file_that_has_it(build):
    columns = "--column", "x=a", "--column", "y=b"
    assert build("--reports", "survey.csv", *columns)[0] == 0
    chosen = {own.file: own.mapping.columns for own in spdm_core.read_scenario("s.spdm").layers}
    assert chosen["survey.csv"] == {"x": "a", "y": "b"}


def test_a_surveys_position_can_be_ignored_without_that_of_the_people(build):
    Path("office.csv").write_text("street,x,y,severity\nMill Avenue,10.02,0.505,closed\n", "utf-8")
    assert build("--reports", "office.csv", "--column", "x=", "--column", "y=")[0] == 0
    town = spdm_core.read_scenario("s.spdm")
    closed = set(town.network.roads["name"][town.damage.speed_kept == 0])
    assert ("Mill Avenue" in closed, town.trips.people.sum()) == (True, 265.5)


def test_a_saved_files_mapping_is_corrected_by_its_name(build, spdm):
    assert build("--origins", "camps.csv")[0] == 0
    Path("camps.csv").unlink()
    assert spdm("build", "s.spdm", "--column", "camps.csv:people=tents", "--out", "t.spdm")[0] == 0
    people = [spdm_core.read_scenario(name).trips.people.sum() for name in ("s.spdm", "t.spdm")]
    assert people == [265.5 + 10, 265.5 + 52]


def test_no_flag_is_passed_over_in_silence(build, spdm):
    status, _, error = build("--column", "people=typo")
    assert (status, "typo" in error, build()[0]) == (2, True, 0)
    assert spdm("build", "s.spdm", "--depth-unit", "ft", "--out", "t.spdm")[0] == 0
    metres, feet = (spdm_core.read_scenario(f"{name}.spdm").damage.depth_m.max() for name in "st")
    assert feet == pytest.approx(0.3048 * metres)
    for flag in ("--flood-bridges", "--tracks", "--snap-m=5"):
        status, _, error = spdm("build", "s.spdm", flag, "--out", "t.spdm")
        assert (status, "is for a file" in error) == (2, True)


def test_out_never_replaces_an_input(build, spdm):
    before = Path("homes.csv").read_bytes()
    assert build()[0] == spdm("solve", "s.spdm", "--method", "greedy", "--out", "r.json")[0] == 0
    out = "--out", "homes.csv"
    for status, _, error in (
        build(out="homes.csv"),
        spdm("build", "s.spdm", *out),
        spdm("solve", "s.spdm", *out),
        spdm("schedule", "s.spdm", "--crews", 1, *out),
        spdm("sweep", "s.spdm", "--budgets", 1, *out),
        spdm("report", "s.spdm", "r.json", *out),
    ):
        assert (status, "is also an input" in error) == (2, True)
    assert Path("homes.csv").read_bytes() == before


def test_a_report_tells_of_a_result_for_another_budget_or_scenario(build, spdm):
    build()
    spdm("solve", "s.spdm", "--method", "greedy", "--budget", 22_400, "--out", "r.json")
    status, said, _ = spdm("report", "s.spdm", "r.json", "--out", "plan.csv")
    assert (status, "Warning: The report is for the result's budget" in said) == (0, True)
    build("--origins", "camps.csv")
    status, _, error = spdm("report", "s.spdm", "r.json", "--out", "plan.csv")
    assert (status, "another scenario" in error) == (2, True)


def test_solving_keeps_the_layers_and_needs_no_reader(build, spdm):
    build()
    assert spdm("solve", "s.spdm", "--method", "greedy", "--out", "t.spdm")[0] == 0
    layers = [[own.key for own in spdm_core.read_scenario(f"{n}.spdm").layers] for n in "st"]
    assert layers[0] == layers[1] != []
    program = (
        "import sys, pathlib; from spdm_core.cli.shared import read_solvable;"
        "read_solvable(pathlib.Path('s.spdm'), None);"
        "assert not {'networkx', 'osmium', 'pyogrio', 'pyproj', 'rasterio', 'requests'}"
        " & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
