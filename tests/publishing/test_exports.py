import io
import json
import re
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import spdm_core
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.programme import programme as programme_module
from spdm_core.publishing.report import html_bytes
from spdm_core.publishing.static_map.gif import gif_bytes
from spdm_core.reading.notes import Caution, Note
from spdm_core.scenario.model.outcome import Outcome
from tests.support import plans
from tests.support.files import PLACES, osm_text, town_ways, write

NASTY = '=<img src=x onerror="alert(1)"> $a$'


@pytest.fixture
def flooded(tmp_path):
    """Every road is closed; the plan reopens the corner from node 2 by way of 1 to 4."""
    ways = town_ways(South={"name": NASTY}, West={"name": NASTY})
    network = spdm_core.read_network(write(tmp_path / "t.osm", osm_text(ways)))
    scenario = spdm_core.Scenario(
        network=network,
        damage=spdm_core.Damage(speed_kept=np.zeros(8), harm=np.ones(8)),
        trips=spdm_core.Trips(origins=[0], destinations=[1], people=[10], groups=(NASTY,)),
        catalogue=spdm_core.Catalogue(
            actions=(spdm_core.Action("@mend <b>", 1, 1),), currency="<i>"
        ),
        forced=dict.fromkeys([r for r, name in enumerate(network.labels) if name != NASTY], 0),
        budget_share=0.5,
        name=NASTY,
    )
    return Outcome(scenario, spdm_core.solve(scenario.problem, forced=scenario.forced))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_layers_have_true_geometry_and_osm_ids(suffix, flooded, tmp_path):
    spdm_core.write_report(flooded.scenario, flooded.result, tmp_path / f"plan{suffix}")
    layer = geopandas.read_file(tmp_path / f"plan{suffix}")
    assert (len(layer), layer.crs.to_epsg()) == (1, 4326)
    assert set(layer.geometry[0].coords) == {PLACES[2], PLACES[1], PLACES[4]}
    assert (sorted(layer["osm_id"][0].split(";")), layer["street"][0]) == (["100", "103"], NASTY)
    assert layer["cost"].sum() == pytest.approx(flooded.result.spent)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".csv", ".html"])
@pytest.mark.parametrize("budget", [0, 5e5])
def test_a_grid_and_an_empty_plan_export_too(suffix, budget, scenario, tmp_path):
    result, path = (
        spdm_core.solve(scenario.with_budget(budget).problem, method="greedy"),
        tmp_path / f"plan{suffix}",
    )
    spdm_core.write_report(scenario, result, path)
    if suffix == ".html":
        assert f"The budget is US${'500k' if budget else 0};" in path.read_text()
    else:
        assert len(geopandas.read_file(path)) == np.count_nonzero(result.actions)


def test_names_stay_text_in_spreadsheets(flooded, tmp_path):
    spdm_core.write_report(flooded.scenario, flooded.result, tmp_path / "plan.csv")
    row = pd.read_csv(tmp_path / "plan.csv", encoding="utf-8-sig").iloc[0]
    assert (row["street"], row["action"]) == (f"'{NASTY}", "'@mend <b>")


def test_the_report_is_self_contained_and_names_stay_text(flooded, tmp_path):
    spdm_core.write_report(flooded.scenario, flooded.result, tmp_path / "plan.html")
    page, scripts = re.subn(r"(?s)<script>.*?</script>", "", (tmp_path / "plan.html").read_text())
    assert (scripts, "default-src &#39;none&#39;" in page) == (1, True)
    assert re.findall(r'<(?:img|script|link|b)\b|<i>|(?:href=")?https?:[^>]*', page) == [
        'href="https://www.openstreetmap.org/copyright"'
    ]
    assert page.count("=&lt;img src=x") >= 4
    for part in (
        "Start with package 1.",
        "Who gains",
        "Assumptions",
        "© OpenStreetMap contributors",
        "reconnects 10 people",
    ):
        assert part in page


def test_the_gif_moves_and_ends_on_the_plans(outcome):
    gif = Image.open(io.BytesIO(gif_bytes(outcome)))
    first = np.asarray(gif.convert("RGB"))
    gif.seek(gif.n_frames - 1)
    assert gif.n_frames == 62
    assert (first != np.asarray(gif.convert("RGB")))[:, :560].mean() > 0.02
    with pytest.raises(spdm_core.InputError, match="no animation"):
        gif_bytes(replace(outcome, frames=()))


def test_a_plan_that_does_nothing_says_so(scenario):
    broke = scenario.with_budget(0)
    assert "spends nothing" in impact_of(Outcome(broke, spdm_core.solve(broke.problem))).headline()


def test_geojson_never_holds_metres(outcome, tmp_path):
    spdm_core.write_report(outcome.scenario, outcome.result, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert {feature["geometry"] for feature in features} == {None}
    assert features[0]["properties"]["wkt"].startswith("LINESTRING")


@pytest.mark.parametrize("suffix", [".html", ".csv", ".geojson", ".gpkg"])
def test_the_credit_names_the_licence_and_its_page(suffix, flooded, tmp_path):
    spdm_core.write_report(flooded.scenario, flooded.result, tmp_path / f"plan{suffix}")
    written = (tmp_path / f"plan{suffix}").read_bytes()
    assert b"ODbL" in written
    assert b"https://www.openstreetmap.org/copyright" in written


def test_a_warning_outlives_saving_and_the_first_page_points_to_it(flooded, tmp_path):
    notes = Note("Routine."), Caution("Odd <rows>: " + "line 1, " * 99, "Mend them.")
    scenario = replace(flooded.scenario, damage=replace(flooded.scenario.damage, notes=notes))
    spdm_core.write_scenario(scenario, tmp_path / "s.spdm")
    opened = spdm_core.read_scenario(tmp_path / "s.spdm")
    spdm_core.write_report(opened, flooded.result, tmp_path / "plan.html")
    top, _, rest = (tmp_path / "plan.html").read_text().partition("</section>")
    assert opened.damage.notes == notes
    assert ("the appendix has 1 warning." in top, "line 1" in top) == (True, False)
    assert re.search(r"Odd &lt;rows&gt;: (line 1, )+… Mend them\.", rest)
    assert ("Routine." in top, "Routine." in rest, "Mend them." in rest) == (False, True, True)


def test_the_first_page_says_what_is_made_up(outcome):
    first_page = html_bytes(outcome).decode().partition("</section>")[0]
    assert "The damage is made up" in first_page


def test_a_second_export_searches_for_no_schedule(tmp_path, monkeypatch):
    plan, searches = plans.flooded(1, 5), []
    search = programme_module.with_moves
    monkeypatch.setattr(
        programme_module, "with_moves", lambda *a, **k: searches.append(k) or search(*a, **k)
    )
    for name in ("a.csv", "b.geojson", "c.csv"):
        spdm_core.write_report(plan.scenario, plan.result, tmp_path / name)
    assert len(searches) == 1
    fewer = replace(plan.scenario, crews=spdm_core.Crews(count=1))
    spdm_core.write_report(fewer, plan.result, tmp_path / "d.csv")
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "c.csv").read_text()
    assert len(searches) == 2
