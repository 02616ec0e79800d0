"""Links, sites and flooded facilities, checked against a town that is small enough to enumerate."""

import itertools
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

import spdm_core
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.studies import break_even
from spdm_core.publishing.charts.tables import access_table
from spdm_core.publishing.report import html_bytes
from spdm_core.scenario.layers.map_edits import cropped_to, with_drawn_flood
from spdm_core.scenario.layers.modes import in_other_mode
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.solvability import why_unsolvable
from tests.support.files import write, write_features
from tests.support.scenarios import reopened

PEOPLE = [50, 10, 30, 200, 20, 90, 40]


def at(x, y=0.0):
    return 20 + x / 100, 5 + y / 100


def points(path, *rows):
    return write_features(path, *((shapely.Point(at(*place)), own) for place, own in rows))


def flood(path, *spans):
    return write_features(path, *((shapely.box(*at(a, -1), *at(b, 1)), {}) for a, b in spans))


@pytest.fixture
def flags(tmp_path):
    """Seven villages on one road. Water closes three stretches, and covers the clinic at 6."""
    lines = [(shapely.LineString([at(n), at(n + 1)]), {"name": f"Road {n}"}) for n in range(6)]
    homes = (((n,), {"people": count}) for n, count in enumerate(PEOPLE))
    clinics = ((0,), {"name": "West"}), ((6,), {"name": "East"})
    return {
        "--network": write_features(tmp_path / "roads.geojson", *lines),
        "--hazard": flood(tmp_path / "flood.geojson", (1.4, 1.6), (3.4, 3.5), (5.9, 6.1)),
        "--origins": points(tmp_path / "people.geojson", *homes),
        "--destinations": points(tmp_path / "clinics.geojson", *clinics),
        "--budget": 20_000,
    }


@pytest.fixture
def built(spdm, flags, tmp_path):
    def build(*more):
        given = itertools.chain(*flags.items(), more, ["--out", tmp_path / "town.spdm"])
        status, _, errors = spdm("build", *given)
        return errors if status else spdm_core.read_scenario(tmp_path / "town.spdm")

    return build


def offers(folder, ferry=9000, site=12_000):
    line = shapely.LineString([at(0), at(1.5, 2), at(3)])
    row = {"name": "=Ferry <b>", "cost": ferry, "minutes": 7}
    links = write_features(folder / "links.geojson", (line, row))
    sites = points(folder / "sites.geojson", ((5, 0.02), {"name": "Tent", "cost": site, "days": 3}))
    return "--links", links, "--sites", sites


def best_by_hand(scenario, ferry, site, reopening):
    """Try every plan on a graph that is made here, from the six roads and the offers as given."""
    roads, penalty = scenario.network.roads.iloc[:6], scenario.problem.cutoff_penalty
    place = dict(enumerate(np.round((scenario.network.nodes[:, 0] - 20) * 100).tolist()))
    choices = [
        [(0, None), *((scenario.costs[r, a], (*ends, time / s)) for a, s in ((1, 0.6), (2, 1)))]
        if r in scenario.damaged
        else [(0, (*ends, time))]
        for r, (start, end, time) in enumerate(roads[["start", "end", "forward_s"]].to_numpy())
        for ends in [(place[start], place[end])]
    ]
    for price, edge in (ferry, (0, 3, 420)), (site, (5, "care", 0)), (reopening, (6, "care", 0)):
        choices.append([(0, None), (price, edge)])
    objectives = []
    for plan in itertools.product(*choices):
        if sum(price for price, _ in plan) <= scenario.money:
            graph = nx.Graph()
            graph.add_weighted_edges_from([(0, "care", 0), *(edge for _, edge in plan if edge)])
            times = nx.shortest_path_length(graph, "care", weight="weight")
            seconds = (min(penalty, times.get(home, penalty)) for home in range(7))
            objectives.append(np.dot(PEOPLE, list(seconds)))
    return min(objectives)


def test_links_sites_and_reopening_agree_with_brute_force(built, tmp_path):
    chosen = set()
    for seed in range(6):
        ferry, site, reopening = np.random.default_rng(seed).integers(1, 30, 3).tolist()
        prices = 1000 * ferry, 1000 * site, 1000 * reopening
        scenario = built(*offers(tmp_path, *prices[:2]), "--reopen-cost", prices[2])
        for budget in (15_000, 40_000):
            own = scenario.with_budget(budget)
            result = spdm_core.solve(own.problem)
            assert result.objective == pytest.approx(best_by_hand(own, *prices))
            assert result.lower_bound == pytest.approx(result.objective, rel=1e-4)
            chosen |= {own.network.labels[r] for r in own.candidates if result.actions[r]}
    assert chosen == {"=Ferry <b>", "Tent", "East"}


def test_a_candidate_is_exported_scheduled_and_ticked_off(built, tmp_path, spdm):
    usual, scenario = built(), built(*offers(tmp_path), "--budget", 21_000)
    assert scenario.cost_of_everything == usual.cost_of_everything
    assert (scenario.intact_seconds == usual.intact_seconds).all()
    saved, plan, works = (tmp_path / name for name in ("town.spdm", "plan.json", "works.csv"))
    assert "on 1 new link and 1 site" in spdm("solve", saved, "--out", plan)[1]
    assert spdm("report", saved, plan, "--out", works)[0] == 0
    table = pd.read_csv(works).sort_values("cost")
    assert table[["street", "action", "cost"]].to_numpy().tolist() == [
        ["'=Ferry <b>", "Build", 9000],
        ["Tent", "Open", 12_000],
    ]
    assert (table["end"] - table["start"]).tolist() == [1, 3]
    table.assign(status="done").to_csv(works, index=False)
    done = scenario.add(spdm_core.read_progress(works))
    assert done.money == 0
    planned = spdm_core.read_result(plan).objective
    assert spdm_core.evaluate(done.problem).objective == pytest.approx(planned, rel=1e-12)


def test_in_a_large_plan_a_loser_is_priced_by_what_the_last_money_saves():
    """Sixty villages each need their own repair, at 100 to 159. A ferry can serve the last."""
    villages, never = np.arange(1, 61), np.inf
    problem = spdm_core.Problem(
        nodes=np.zeros((61, 2)),
        tails=[*villages, 60],
        heads=np.zeros(61, np.int64),
        edge_roads=np.arange(61),
        costs=[[0, cost] for cost in (*(99 + villages), 900)],
        weights=[[never, 1]] * 61,
        origins=villages,
        destinations=0 * villages,
        demands=np.ones(60),
        budget=sum(range(100, 150)),
        cutoff_penalty=10,
    )
    result = spdm_core.solve(problem, work_limit=100)
    plan = partial(spdm_core.solve, warm_start=result.actions, work_limit=20)
    # It must undercut the dearest of the fifty repairs.
    assert next(break_even._by_slope(problem, result, [60], plan)) == pytest.approx(149, rel=0.05)


def test_one_that_loses_says_how_cheap_it_would_have_to_be(built, tmp_path):
    scenario = built(*offers(tmp_path, ferry=50_000))
    result = spdm_core.solve(scenario.problem)
    ((road, price),) = spdm_core.break_even_prices(scenario, result)
    for share, is_chosen in (1, True), (1.15, False):
        cheaper = built(*offers(tmp_path, ferry=share * price))
        assert spdm_core.solve(cheaper.problem).actions[road] == is_chosen
    page = html_bytes(Outcome(scenario, result)).decode()
    assert "=Ferry &lt;b&gt;" in page
    assert "Chosen at about US$" in page


def test_offers_survive_recipes_crops_currencies_and_edits_by_number(built, tmp_path):
    scenario = built(*offers(tmp_path), "--reopen-cost", 5000, "--suggest-sites", 4000)
    spdm_core.write_recipe(scenario, tmp_path / "town.toml")
    assert spdm_core.read_recipe(tmp_path / "town.toml").fingerprint == scenario.fingerprint
    for other, rate in (
        (scenario.in_currency("MZN", 64), 64),
        (built(*offers(tmp_path), "--currency", "MZN", "--per-usd", 64), 1),
        (cropped_to(scenario, [at(-1, -1), at(7, -1), at(7, 3), at(-1, 3)]), 1),
        (replace(scenario, damage=spdm_core.random_damage(scenario.network, share=0)), 1),
    ):
        other = reopened(other)
        assert {rate * 9000, rate * 12_000} <= set(other.prices[other.candidates])
        assert other.network.labels.count("Tent") == 1
        assert other.current_damage.speed_kept[other.network.labels.index("Tent")] == 0


def test_a_saved_file_holds_no_contacts_of_a_site(built, tmp_path):
    rows = "name,cost,lon,lat,contact\nTent,5,20.05,5,Ana 555-0101\nHall,7,20.03,5,Rui 555-0102"
    (layer,) = (
        x for x in built("--sites", write(tmp_path / "s.csv", rows)).layers if x.kind == "sites"
    )
    assert (b"Tent" in layer.data.data, b"555" in layer.data.data) == (True, False)


def test_suggested_sites_are_dry_and_serve_most_first(built):
    scenario = built()
    rows = spdm_core.suggest_sites(scenario, 1000).rows
    assert np.allclose([row.line[0] for row in rows[:2]], [at(3), at(5)])
    assert at(6) not in [row.line[0] for row in rows]


def test_a_flooded_facility_is_closed_in_each_flood_that_reaches_it(built, flags, tmp_path):
    repair, small = built(), flood(tmp_path / "small.geojson", (1.4, 1.6))
    assert repair.trips.facility_names == ("West",)
    drawn = with_drawn_flood(built("--facilities-work"), [at(-1, -1), at(1, 0), at(-1, 1)])
    assert drawn.trips.facility_names == ("East",)
    events = "--event", f"10={small}", "--event", f"100={flags.pop('--hazard')}"
    for scenario, cut_off in (
        (built(*events), [0, 380]),
        (built(*events, "--facilities-work"), [0, 340]),
        (in_other_mode(repair), [380]),
    ):
        assert spdm_core.evaluate(scenario.problem).event_cut_off.tolist() == cut_off


@pytest.mark.filterwarnings("ignore::spdm_core.DataWarning")
def test_with_every_facility_flooded_a_site_is_the_answer(built, flags, tmp_path):
    flags["--destinations"] = points(tmp_path / "one.geojson", ((6,), {"name": "East"}))
    assert "reaches every facility. Give --sites" in built()
    scenario = built(*offers(tmp_path)[2:])
    assert spdm_core.evaluate(scenario.problem).cut_off.all()
    assert spdm_core.solve(scenario.problem).actions[scenario.network.labels.index("Tent")]
    (sites,) = (layer for layer in scenario.layers if layer.role == "sites")
    assert "reaches every facility" in why_unsolvable(scenario.with_layer(sites, None))


def test_homes_under_water_are_told_from_those_dry_but_cut_off(built):
    scenario = built("--budget", 0)
    impact = impact_of(Outcome(scenario, spdm_core.solve(scenario.problem)))
    assert access_table(impact, 5)["Now"].tolist()[:3] == ["380", "40", "340"]


@pytest.mark.parametrize(
    ("flag", "text", "told"),
    [
        ("--sites", "name,lon,lat\nA,20.01,5", "no column that looks like 'cost'"),
        ("--sites", "name,cost,lon,lat\nA,,20.01,5", "line 2 has '' under 'cost'"),
        ("--sites", "name,cost,lon,lat\nA,5,,", "line 2 has no position"),
        ("--sites", "name,cost,lon,lat\nA,5,20.01,5.2", "'A' is over 1.0 km from any road"),
        ("--links", "name,cost,minutes,lon,lat\nA,5,1,20.01,5", "a link is a line"),
        ("--links", "cost,minutes,x1,y1,x2,y2\n5,1,20.0,5,20.0,5.0001", "at one place"),
    ],
)
def test_a_bad_offer_is_refused_by_name(built, tmp_path, flag, text, told):
    assert told in built(flag, write(tmp_path / "offers.csv", text))


def test_a_site_that_no_trip_could_use_is_pointed_out(built, flags, tmp_path):
    ends = "origin_lon,origin_lat,dest_lon,dest_lat\n{},{},{},{}\n".format(*at(0), *at(3))
    del flags["--origins"], flags["--destinations"]
    scenario = built("--trips", write(tmp_path / "trips.csv", ends), *offers(tmp_path))
    assert any("every trip has a fixed end" in text for text in scenario.warnings)
