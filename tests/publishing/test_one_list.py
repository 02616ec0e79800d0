"""Every export of a plan has the same works and total, within the budget and the bars."""

import re
from dataclasses import replace

import geopandas
import numpy as np
import pandas as pd
import pytest

import spdm_core
from spdm_core import wording
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import programmes
from spdm_core.publishing.exports import EXPORTS
from spdm_core.publishing.report import html_bytes
from spdm_core.publishing.work_orders import work_orders, work_orders_bytes
from spdm_core.scenario.model.outcome import Outcome, own_plan
from tests.support import crews
from tests.support.files import PLACES, osm_text, town_ways, write
from tests.support.plans import flooded


def planned(seed):
    """Bar some of the usual plan's roads, and put a depot among the closures."""
    usual, random = flooded(seed, side=6), np.random.default_rng(seed)
    closed = np.flatnonzero(usual.scenario.damage.speed_kept == 0)
    depot = int(usual.scenario.network.roads["start"][random.choice(closed)])
    barred = [*random.choice(np.flatnonzero(usual.result.actions), 1), *random.choice(closed, 2)]
    town = replace(
        usual.scenario,
        forced=dict.fromkeys(map(int, barred), 0),
        crews=spdm_core.Crews(count=1 + seed % 3, depots=(depot,)),
        budget_share=random.uniform(0.03, 0.15),
    )
    return Outcome(town, spdm_core.solve(town.problem, work_limit=50))


@pytest.mark.parametrize("seed", range(6))
def test_every_export_has_the_solvers_works_and_total(seed, tmp_path):
    outcome = planned(seed)
    town, result = outcome.scenario, outcome.result
    works = np.flatnonzero(result.actions).tolist()
    assert works
    assert result.spent <= town.money
    assert not set(works) & set(town.forced)

    programme = next(programmes(outcome, town.crews, work=50))
    crews.assert_true(programme.problem, programme.schedule)
    packages, stretches = packages_of(programme.outcome), work_orders(programme).values()
    assert sorted(road for package in packages for road in package.roads) == works
    assert sum(package.cost for package in packages) == pytest.approx(result.spent)
    assert sorted(road for own in stretches for each in own for road in each.roads) == works
    titles = set(re.findall(r"<h2>Package (\d+)", work_orders_bytes(programme).decode()))
    assert titles == {str(package.number) for package in packages}
    for suffix, read in (
        (".csv", pd.read_csv),
        *((s, geopandas.read_file) for s in (".geojson", ".gpkg")),
    ):
        (path := tmp_path / f"plan{suffix}").write_bytes(EXPORTS[suffix](programme))
        table = read(path)
        assert sorted(table["road"]) == works
        assert table["cost"].sum() == pytest.approx(result.spent, abs=0.01 * len(works))
    said = f"Spending {wording.money(result.spent, 'US$')} on {len(works)} road"
    assert said in impact_of(outcome).headline()
    assert said in html_bytes(programme).decode()


def test_a_plan_made_before_the_depot_gains_its_way_in_within_the_budget():
    network = spdm_core.grid_network(4)
    closed = spdm_core.Damage(speed_kept=np.zeros(24), harm=np.ones(24))
    trips = spdm_core.Trips(origins=[14, 11], destinations=[15, 15], people=[50, 1])
    town = spdm_core.Scenario(network=network, damage=closed, trips=trips, budget_share=0.2)
    earlier, team = spdm_core.solve(town.problem), spdm_core.Crews(depots=(0,))
    programme = next(programmes(Outcome(town, earlier), team, work=50))
    crews.assert_true(programme.problem, programme.schedule)
    assert programme.schedule.spent == pytest.approx(programme.outcome.result.spent)
    assert 0 < programme.schedule.spent <= town.money
    assert packages_of(programme.outcome)[0].opens_way


def test_a_schedule_cannot_bring_in_works_over_the_budget():
    outcome = flooded(0, side=5)
    problem = replace(spdm_core.problem_with_days(outcome.scenario), budget=1e12)
    plan = np.where(outcome.result.actions, outcome.result.actions, problem.action_counts - 1)
    given = spdm_core.main_roads_first(problem, crews=2, plan=plan)
    with pytest.raises(spdm_core.InputError, match="over the budget"):
        next(programmes(outcome, spdm_core.Crews(), given=given))


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg"])
def test_lines_are_cut_at_the_antimeridian(suffix, tmp_path):
    places = {node: ((x - 10.0005 + 360) % 360 - 180, y) for node, (x, y) in PLACES.items()}
    network = spdm_core.read_network(write(tmp_path / "t.osm", osm_text(town_ways(), places)))
    town = spdm_core.Scenario(
        network=network,
        damage=spdm_core.Damage(speed_kept=np.zeros(8), harm=np.ones(8)),
        trips=spdm_core.Trips(origins=[0], destinations=[1], people=[10]),
    )
    (path := tmp_path / f"p{suffix}").write_bytes(EXPORTS[suffix](own_plan(town, np.ones(8, int))))
    lines = geopandas.read_file(path).geometry.explode()
    assert len(lines) > 8
    assert sum(line.length for line in lines) == pytest.approx(12 * 0.001)


def test_exports_carry_the_licences_of_open_data(services, seatown):
    network = spdm_core.download_terrain(seatown)
    trips = spdm_core.read_access_trips(network, "map", "map:health")
    town = spdm_core.Scenario(network=network, damage=spdm_core.terrain_flood(network), trips=trips)
    outcome = Outcome(town, spdm_core.solve(town.problem, method="greedy"))
    programme = next(programmes(outcome, town.crews, work=20))
    for export in (*EXPORTS.values(), html_bytes, work_orders_bytes):
        assert b"do not incur any liability for any use of the Copernicus" in export(programme)
