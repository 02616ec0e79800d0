"""Districts: where they come from, and each one's figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import spdm_core
from spdm_core.analysis.programme import net_benefit
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.publishing.report import html_bytes
from spdm_core.scenario.model.outcome import Outcome
from tests.support import seatown as made_up
from tests.support.files import write, write_features
from tests.support.scenarios import reopened

NAMES = "Água Branca", "=East <b>"


def halves(path, heading="name", *more, **columns):
    boxes = [shapely.box(*made_up.at(x, -1), *made_up.at(x + 3.5, 7)) for x in (-1, 2.5)]
    rows = [{heading: NAMES[n]} | {k: v[n] for k, v in columns.items()} for n in range(2)]
    return write_features(path, *zip(boxes, rows, strict=True), *more)


@pytest.fixture(scope="module")
def flooded(seatown):
    return spdm_core.Scenario(
        network=seatown,
        damage=spdm_core.sketch_flood(seatown, share=0.5),
        trips=spdm_core.read_access_trips(seatown, "map", "map:health"),
        budget_share=0.05,
    )


def test_each_district_has_its_own_people_and_money(flooded, tmp_path, spdm):
    saved, plan, out = (tmp_path / name for name in ("a.spdm", "plan.json", "out.csv"))
    spdm_core.write_scenario(flooded, tmp_path / "plain.spdm")
    file = halves(tmp_path / "d.geojson")
    assert spdm("build", tmp_path / "plain.spdm", "--districts", file, "--out", saved)[0] == 0
    file.unlink()
    assert spdm("solve", saved, "--method", "greedy", "--out", plan)[0] == 0
    assert spdm("report", saved, plan, "--by-district", "--out", out)[0] == 0
    scenario, result = spdm_core.read_scenario(saved), spdm_core.read_result(plan)
    assert scenario.fingerprint == flooded.fingerprint
    network, trips, border = scenario.network, scenario.trips, made_up.at(2.5, 0)[0]
    problem = replace(scenario.problem, cutoff_penalty=None)
    is_connected = ~spdm_core.evaluate(problem, result.actions).cut_off
    table = pd.read_csv(out, index_col="district")
    for name, own in zip((NAMES[0], f"'{NAMES[1]}"), (np.less, np.greater), strict=True):
        people = trips.people * own(network.nodes[trips.origins, 0], border)
        assert table.loc[name, "people"] == pytest.approx(people.sum())
        share = people @ is_connected / people.sum()
        assert 0 < share < 1
        assert table.loc[name, "share_connected"] == pytest.approx(share)
    assert table["cost"].sum() == pytest.approx(result.spent)
    for package in packages_of(Outcome(scenario, result)):
        assert any(name in package.name for name in NAMES)
    assert b"=East &lt;b&gt;" in html_bytes(Outcome(scenario, result))


def test_names_are_found_by_their_values_or_asked_for(flooded, tmp_path):
    def names(**columns):
        file = halves(tmp_path / "d.geojson", "NM_BAIRRO", **columns)
        return {own.name for own in flooded.add(spdm_core.read_districts(file)).districts}

    assert names(NM_MUN=["Seatown"] * 2, CD=["BR01", "BR02"]) == set(NAMES)
    with pytest.raises(spdm_core.Question, match="NM_BAIRRO, PREFEITO"):
        names(PREFEITO=["Left", "Right"])


def test_the_smallest_area_wins_and_far_ones_are_refused(flooded, tmp_path):
    whole = shapely.box(*made_up.at(-9, -9), *made_up.at(15, 15)), {"name": "Seatown"}
    layer = spdm_core.read_districts(halves(tmp_path / "d.geojson", "name", whole))
    scenario = flooded.add(layer)
    place = scenario.network.flat(np.array([made_up.at(1, 1)]))
    assert scenario.districts[scenario.districts_at(place)[0]].name == NAMES[0]
    far = write_features(tmp_path / "far.geojson", (shapely.box(50, 50, 51, 51), {"name": "Far"}))
    with pytest.raises(spdm_core.InputError, match="no district on these roads"):
        flooded.add(spdm_core.read_districts(far))
    points = write(tmp_path / "points.csv", "name,lon,lat\nA,10.001,0.001\n")
    with pytest.raises(spdm_core.InputError, match="has no areas"):
        flooded.add(spdm_core.read_districts(points))


@pytest.mark.parametrize("form", [made_up.as_xml, made_up.as_reply])
def test_a_map_gives_its_smallest_districts_that_cover_the_town(form, tmp_path):
    def area(name, level, *parts):
        return list(parts), {"boundary": "administrative", "admin_level": level, "name": name}

    border = [(2.5, -1), (2.5, 7)]
    features = [
        *made_up.streets(),
        area("Seatown", "8", made_up.square(-1, -1, 8)),
        area("West", "9", border, [(2.5, 7), (-1, 7), (-1, -1), (2.5, -1)]),
        area("East", "9", border, [(2.5, 7), (7, 7), (7, -1), (2.5, -1)]),
        area("A corner", "10", made_up.square(-0.5, -0.5, 1)),
    ]
    network = spdm_core.read_network(write(tmp_path / "town", form(features)))
    damage, trips = spdm_core.random_damage(network), spdm_core.random_trips(network)
    scenario = reopened(spdm_core.Scenario(network=network, damage=damage, trips=trips))
    assert [own.name for own in scenario.districts] == ["East", "West"]
    is_west = network.nodes[:, 0] < made_up.at(2.5, 0)[0]
    assert (scenario.districts_at(network.flat(network.nodes)) == is_west).all()


def test_a_floor_is_met_and_priced_or_said_to_be_out_of_reach(flooded, tmp_path, spdm):
    plain, saved, plan = (tmp_path / name for name in ("plain.spdm", "a.spdm", "plan.json"))
    spdm_core.write_scenario(flooded, plain)
    status, _, errors = spdm("build", plain, "--floor", "85%", "--out", saved)
    assert (status, "A floor needs districts" in errors) == (2, True)
    file = halves(tmp_path / "d.geojson")

    def solved(floor):
        assert spdm("build", plain, "--districts", file, "--floor", floor, "--out", saved)[0] == 0
        told = spdm("solve", saved, "--work-limit", 100, "--out", plan)[1]
        table = spdm_core.district_table(
            spdm_core.read_scenario(saved), spdm_core.read_result(plan)
        )
        return told, table["share_connected"].min()

    usual = solved("0")[1]
    told, highest = solved("100%")
    assert usual < highest < 1
    assert f"The highest floor reached is {int(1000 * highest) / 10:g}%" in told
    told, share = solved(f"{50 * (usual + highest):.1f}%")
    assert share > usual
    assert "Against a plan with no floor, it" in told


def test_spending_only_what_pays_keeps_the_floor(flooded, tmp_path, monkeypatch):
    monkeypatch.setattr(net_benefit, "_BUDGETS", [0.1])
    scenario = spdm_core.with_hazards(flooded, [spdm_core.Hazard(years=900, damage=flooded.damage)])
    scenario = scenario.add(spdm_core.read_districts(halves(tmp_path / "d.geojson")))
    scenario = replace(scenario, floor=0.8, budget_share=0.5)
    result = spdm_core.solve(scenario.problem, work_limit=30)
    pays = list(net_benefit.options_for(Outcome(scenario, result)))[-1].worth
    assert 0 < pays.cost < result.spent
    table = spdm_core.district_table(scenario, replace(result, actions=pays.actions))
    assert table["share_connected"].min() >= 0.8
