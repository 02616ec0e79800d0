"""ShakeMaps, and Hazus's chances for bridges."""

import csv
import gzip
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm

import spdm_core
from spdm_core import InputError
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import programmes
from spdm_core.networks.model.network import MIXED
from spdm_core.problem.evaluation import Navigator
from spdm_core.publishing.exports import repairs_table
from spdm_core.scenario.hazards.earthquake.bridge_classes import state_chances
from spdm_core.scenario.hazards.earthquake.shakemap import parse_shakemap
from spdm_core.scenario.model.damage import balanced_draws, drawn_damage
from spdm_core.scenario.model.making.division import divided
from spdm_core.scenario.model.outcome import Outcome
from tests.support.files import osm_text, town_ways, warnings_of, write
from tests.support.open_data import shakemap_xml
from tests.support.shared import DATA, needs_shared

BOX = 9.9, 0.4, 10.1, 0.6
HWB5_AT_35, HWB5_AT_70 = (
    [0.2875, 0.2125, 0.1623, 0.2137, 0.124],
    [0.0431, 0.0809, 0.1068, 0.2693, 0.5],
)
HWB3_AT_35 = [0.9159, 0.044, 0.0201, 0.0158, 0.0042]


@pytest.fixture
def bridged(tmp_path):
    ways = town_ways(Middle={"bridge": "yes"}, Mill={"tunnel": "yes"})
    return spdm_core.read_network(write(tmp_path / "town.osm", osm_text(ways)))


@pytest.fixture
def shaken(bridged, tmp_path):
    def shake(percent, network=bridged):
        grid = shakemap_xml(lambda *_: percent, BOX)
        return spdm_core.read_damage(network, write(tmp_path / "grid.xml", grid))

    return shake


def test_the_chances_match_a_worked_table():
    chances = state_chances(np.array([5, 5, 3, 5]), np.array([0.35, 0.7, 0.35, 0]))
    expected = [HWB5_AT_35, HWB5_AT_70, HWB3_AT_35, [1, 0, 0, 0, 0]]
    assert chances == pytest.approx(np.array(expected), abs=1e-4)


@needs_shared
def test_every_class_matches_the_published_curves():
    with (DATA / "earthquake/hazus_fragility.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["ID"].startswith("HWB.GS.")]
    assert len(rows) == 28
    for row in rows:
        chances = state_chances(np.array([int(row["ID"][7:])]), np.array([0.5]))[0]
        for state in range(1, 5):
            median, dispersion = (float(row[f"LS{state}-Theta_{n}"]) for n in (0, 1))
            assert chances[state:].sum() == pytest.approx(lognorm.cdf(0.5, dispersion, 0, median))


@needs_shared
def test_real_shakemaps_of_both_versions():
    def read(name):
        return parse_shakemap(gzip.decompress((DATA / f"earthquake/{name}.xml.gz").read_bytes()))

    for name, point, g in (
        ("loma_prieta_grid", (-122.295, 37.815), 0.3953),
        ("loma_prieta_south_grid", (-122.5, 37.2), 0.1632),
        ("hawaii_2018_grid_v4", (-159, 22), 0.00179),
    ):
        assert read(name).at(np.array([point]))[0] == pytest.approx(g, rel=2e-4)
    roads = spdm_core.read_network(DATA / "earthquake/san_francisco_highways.graphml.gz")
    with pytest.raises(InputError, match="does not reach the roads"):
        spdm_core.read_damage(roads, DATA / "earthquake/loma_prieta_south_grid.xml.gz")
    damage = spdm_core.read_damage(roads, DATA / "earthquake/loma_prieta_grid.xml.gz")
    assert "0.18 to 0.31 g" in damage.notes[0].text
    assert "On 95 roads" in warnings_of(damage)
    assert (damage.speed_kept < 1).sum() == pytest.approx(47, abs=8)


@pytest.mark.parametrize(("unit", "value"), [("pctg", 1), ("%g", 1), ("", 1), ("g", 0.01)])
def test_shaking_is_found_by_name_and_interpolated_across_the_antimeridian(unit, value):
    def slope(x, y):
        return value * (30 + 10 * (x - 180) + 4 * y)

    grid = shakemap_xml(slope, (179, -1, 181, 1), unit, ("LON", "LAT", "PSA10", "PSA03"))
    shaking = parse_shakemap(grid).at(np.array([[179.8, 0.3], [-179.9, -0.2], [170, 0]]))
    assert shaking == pytest.approx([0.292, 0.302, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"PSA10", b"STDPSA10", "has no PSA10"),
        (b"%g", b"ln(g)", "not in percent of g"),
        (b'nlat="5"', b'nlat="6"', "damaged or cut short"),
        (b"35.0000", b"strong", "damaged or cut short"),
        (b"35.0000", b"nan", "not from 0 to"),
        (b"0.6000", b"0.1000", "not in rows"),
        (b"</shakemap_grid>", b"", "not valid XML"),
    ],
)
def test_a_faulty_grid_is_refused(bridged, tmp_path, old, new, words):
    grid = shakemap_xml(lambda *_: 35, BOX).replace(old, new)
    with pytest.raises(InputError, match=f"grid.xml: .*{words}"):
        spdm_core.read_damage(bridged, write(tmp_path / "grid.xml", grid))


def test_only_bridges_are_damaged(bridged, shaken):
    damage = spdm_core.bridge_damage(bridged, shaken(70), states="likeliest")
    is_bridge = (bridged.roads["name"] == "Middle Street").to_numpy()
    assert damage.chances[is_bridge] == pytest.approx(np.array([HWB5_AT_70] * 2), abs=1e-4)
    assert (damage.chances[~is_bridge, 0] == 1).all()
    assert damage.speed_kept.tolist() == (~is_bridge).tolist()
    assert (damage.kind, damage.provenance) == ("earthquake", "modelled")
    assert "never plain roads" in damage.notes[0].text
    assert "are assumed" in damage.notes[2].text


def test_only_the_bridges_part_of_a_road_is_paid_for(tmp_path, shaken):
    places = {1: (10, 0.5), 2: (10.005, 0.5), 3: (10.0052, 0.5), 4: (10.01, 0.5)}
    road = {"highway": "primary", "lanes": "2"}
    ways = [([1, 2], road), ([2, 3], road | {"bridge": "yes"}), ([3, 4], road)]
    network = spdm_core.read_network(write(tmp_path / "road.osm", osm_text(ways, places)))
    damage = spdm_core.bridge_damage(network, shaken(35, network), states="average")
    assert damage.chances[network.bridge_m > 0][0] == pytest.approx(HWB3_AT_35, abs=1e-4)
    scenario = spdm_core.Scenario(
        network=network, damage=damage, trips=spdm_core.random_trips(network)
    )
    ratio = np.dot(HWB3_AT_35, [0, 0.03, 0.08, 0.25, 1])
    whole_bridge = scenario.catalogue.bridge_rate * 2 * 0.0222
    assert scenario.cost_of_everything == pytest.approx(ratio * whole_bridge, rel=0.01)


def test_dividing_a_road_with_an_unplaced_bridge_makes_no_more_bridges(bridged, shaken):
    levels = np.where(bridged.lines.raised, MIXED, bridged.lines.levels)
    unplaced = replace(bridged, lines=bridged.lines._replace(levels=levels))
    homes = np.column_stack([10 + np.array([3, 7, 13, 17]) / 1e4, np.full(4, 0.50101)])
    pieces = divided(unplaced, homes, np.ones(len(unplaced.roads), bool), 100)
    assert len(pieces.roads) == len(unplaced.roads) + 4
    assert [(shaken(35, n).chances[:, 0] < 1).sum() for n in (unplaced, pieces)] == [2, 2]


def test_classes_come_from_a_column_and_can_be_changed(bridged, shaken):
    first, second = np.flatnonzero(bridged.bridge_m > 0)
    cells = ["HWB3" if road == first else "" for road in range(len(bridged.roads))]
    network = replace(bridged, columns={"kind": cells, "owner": ["city"] * len(cells)})
    damage = shaken(35, network)
    expected = np.array([HWB3_AT_35, HWB5_AT_35])
    assert damage.chances[[first, second]] == pytest.approx(expected, abs=1e-4)
    for choice, chances in (("hwb28", HWB3_AT_35), ("assumed", HWB5_AT_35)):
        changed = spdm_core.bridge_damage(network, damage, classes=choice)
        assert changed.chances[[first, second]] == pytest.approx(np.array([chances] * 2), abs=1e-4)
        assert len(changed.notes) == len(damage.notes)
    for choice, words in (("HWB29", "neither HWB1 to HWB28"), ("owner", "holds city")):
        with pytest.raises(InputError, match=words):
            spdm_core.bridge_damage(network, damage, classes=choice)


def test_draws_follow_the_chances_and_keep_what_was_set_by_hand(bridged, shaken):
    first, second = np.flatnonzero(bridged.bridge_m > 0)
    street = np.flatnonzero(bridged.bridge_m == 0)[0]
    damage = shaken(35).edited({second: 3, street: 4})
    balanced = list(balanced_draws(bridged, damage, doubt=0.3, count=200))
    fresh = [drawn_damage(bridged, damage, doubt=0.3, seed=seed) for seed in range(600)]
    fallen = 2 / np.ceil(bridged.bridge_m[first] / 30)
    for draws, error in ((balanced, 0.011), (fresh, 0.06)):
        harms = np.array([draw.harm_to_bridges[first] for draw in draws])
        shares = [(harms == ratio).mean() for ratio in (0, 0.03, 0.08, 0.25, fallen)]
        assert shares == pytest.approx(HWB5_AT_35, abs=error)
        others = np.delete([draw.speed_kept for draw in draws], first, axis=1)
        assert (others == np.delete(damage.speed_kept, first)).all()


def test_an_earthquake_is_saved_and_can_be_changed_offline(bridged, shaken, tmp_path):
    damage, trips = shaken(70), spdm_core.random_trips(bridged)
    scenario = spdm_core.Scenario(network=bridged, damage=damage, trips=trips)
    spdm_core.write_scenario(scenario, tmp_path / "town.spdm")
    saved = spdm_core.read_scenario(tmp_path / "town.spdm")
    assert np.array_equal(saved.damage.chances, damage.chances)
    stronger = spdm_core.bridge_damage(
        saved.network, saved.damage, classes="HWB3", states="likeliest"
    )
    assert (stronger.speed_kept == 1).all()


@pytest.mark.parametrize("congestion", [None, spdm_core.Congestion()])
def test_repairs_are_planned_and_told_for_a_sample_of_draws(bridged, shaken, tmp_path, congestion):
    damage = spdm_core.bridge_damage(bridged, shaken(50), classes="HWB5")
    trips = spdm_core.random_trips(bridged, count=12)
    town = spdm_core.Scenario(
        network=bridged, damage=damage, trips=trips, budget_share=0.6, congestion=congestion
    )
    town = replace(town, crews=replace(town.crews, depots=(0,)))
    spdm_core.write_scenario(town, tmp_path / "town.spdm")
    problem = spdm_core.read_scenario(tmp_path / "town.spdm").problem
    assert len(problem.events) == 16
    assert len({e.weights.tobytes() for e in problem.events}) > 3
    assert (np.isfinite(town.costs[:, 1]) == (town.damage.chances[:, 0] < 1)).all()
    result = spdm_core.solve(problem, method="greedy")
    pooled = spdm_core.evaluate(town.pooled.problem, result.actions)
    assert pooled.objective == pytest.approx(result.objective, rel=1e-3)

    outcome, navigator = Outcome(town, result), Navigator(replace(problem, cutoff_penalty=1e9))
    times = np.array([navigator.route(result.actions, event=e)[0] for e in problem.events])
    impact, programme = impact_of(outcome), next(programmes(outcome, town.crews))
    assert "on average over 16 draws" in impact.headline()
    assert impact.after == pytest.approx(times.ravel(), rel=0.02)
    assert packages_of(outcome)[-1].cut_off == pytest.approx(impact.cut_off(impact.after))
    curve = spdm_core.recovery(
        spdm_core.problem_with_days(town), programme.schedule, people=town.trips.people
    )
    assert curve.objective[-1] <= result.objective * (1 + 1e-9)
    assert programme.best.curve.cut_off[0] == pytest.approx(impact.cut_off(impact.before))
    works = repairs_table(programme)
    assert works["cost"].sum() == pytest.approx(result.spent, abs=0.1)
    assert works["chance_of_damage"].between(0.8, 0.9).all()
    assert len(works)
