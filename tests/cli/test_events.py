import json

import pandas as pd
import pytest

import spdm_core
from spdm_core.scenario.uploads.hazard_parts import hazard_sources, years_in
from tests.support.causeway import causeway_town
from tests.support.files import write


@pytest.fixture
def build(spdm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    causeway_town(tmp_path)
    write(tmp_path / "trips.csv", "origin,destination,people\na,b,100\n")
    common = "--network", "roads.csv", "--trips", "trips.csv", "--budget", "40%", "--out", "s.spdm"
    return lambda *more: spdm("build", *common, *more)


def test_from_floods_to_a_report_and_a_sweep(build, spdm, tmp_path):
    status, said, _ = build(
        "--event", "100=100.csv", "--event", "10=10.csv", "--value", "life_years=9"
    )
    assert status == 0
    assert "protecting everything costs" in said
    protection = spdm_core.read_scenario("s.spdm").protection
    assert (protection.chances.tolist(), protection.valuation.life_years) == (
        pytest.approx([0.045, 0.055]),
        9,
    )
    assert "cuts the expected yearly loss" in spdm("solve", "s.spdm", "--out", "r.json")[1]
    assert json.loads((tmp_path / "r.json").read_text())["actions"] == [2, 0, 0]
    assert spdm("report", "s.spdm", "r.json", "--out", "plan.csv")[0] == 0
    assert spdm("sweep", "s.spdm", "--budgets", "40%", "--out", "sweep.csv")[0] == 0
    assert pd.read_csv("sweep.csv")["objective"].tolist() == pytest.approx([100 * 100 * 0.1])
    assert "one known disaster" in spdm("schedule", "s.spdm", "--crews", 2)[2]
    assert (
        "serves many" in spdm("sweep", "s.spdm", "--budgets", 1, "--draws", 2, "--out", "o.csv")[2]
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--event", "10.csv"], "must be YEARS=FILE"),
        (["--event", "0.01=10.csv"], "For a yearly chance of 1%, give 100"),
        (["--event", "10=none.csv"], "none.csv"),
        (["--event", "10=10.csv", "--hazard", "100.csv"], "Give one kind"),
        (["--event", "10=10.csv", "--value", "life=3"], "Names: hour_value"),
        (["--event", "10=10.csv", "--value", "discount_rate=5"], "from 0 to 1"),
        (["--value", "hour_value=3"], "Give those too"),
    ],
)
def test_faults_are_named(more, message, build, tmp_path):
    status, _, error = build(*more)
    assert (status, (tmp_path / "s.spdm").exists()) == (2, False)
    assert message in error


@pytest.mark.parametrize(
    ("name", "years"),
    [
        ("RP_100.tif", 100),
        ("RP1_ma", 1),
        ("inunriver_historical_1980_rp00025.tif", 25),
        ("flood-2050-50yr.tif", 50),
        ("depth 1 in 1,000.tif", 1000),
        ("T2,5.asc", 2.5),
        ("HQ100.shp", 100),
        ("flood 20.tif", 20),
        ("flood_2019.tif", None),
        ("depth_10m.tif", None),
        ("EV1_ma", None),
        ("part2_10.tif", None),
    ],
)
def test_a_return_period_is_guessed_only_from_a_clear_name(name, years):
    assert years_in(name) == years


def test_a_maps_parts_stay_together():
    names = "rp1.5.tif", "rp1.5.tfw", "rp1.tif", "RP2.shp", "rp2.dbf", "rp1.tif.aux.xml"
    sources = hazard_sources((name, b"x") for name in names)
    assert [(each.name, len(each.companions)) for each in sources] == [
        ("rp1.5.tif", 1),
        ("rp1.tif", 1),
        ("RP2.shp", 1),
    ]
