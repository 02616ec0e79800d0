"""Every number on the Plan and Compare pages, against plain calculations."""

import threading
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import spdm_core
from spdm_core import wording
from spdm_core.analysis import studies
from spdm_core.analysis.impact import edge_shares, impact_of, place_names
from spdm_core.analysis.works import projects_of, works_table
from spdm_core.publishing import figures
from spdm_core.publishing.colours import LIGHT
from spdm_core.scenario.outcome import Outcome, own_plan
from spdm_core.teaching.towns import bridge_town
from spdm_ui.controls.comparison import side_by_side
from spdm_ui.controls.summary import headline_figures
from tests.support import reference

NEVER = threading.Event()


def seconds(scenario, actions):
    return np.minimum(
        reference.trip_times(scenario.problem, actions), scenario.problem.cutoff_penalty
    )


def each_person(scenario, actions):
    return np.repeat(seconds(scenario, actions), scenario.trips.people.astype(int))


def test_the_headline_and_its_figures(outcome):
    scenario, actions, impact = outcome.scenario, outcome.result.actions, impact_of(outcome)
    before, after = each_person(scenario, 0 * actions), each_person(scenario, actions)
    cap, spent = (
        scenario.problem.cutoff_penalty,
        wording.money(reference.cost(scenario.problem, actions), "US$"),
    )
    reconnected = int(((before == cap) & (after < cap)).sum())
    assert reconnected > 0
    assert impact.headline() == (
        f"Spending {spent} on {np.count_nonzero(actions)} roads reconnects {reconnected} people "
        "and "
        f"cuts the average trip from {before.mean() / 60:.1f} to {after.mean() / 60:.1f} minutes."
    )
    assert impact.people_cut_off == (after == cap).sum()
    assert impact.worst_tenth(impact.after.trip_times) == pytest.approx(
        np.sort(after)[-len(after) // 10 :].mean()
    )
    was_cut, is_cut = seconds(scenario, 0 * actions) == cap, seconds(scenario, actions) == cap
    assert list(headline_figures(outcome).values()) == [
        f"{before.mean() / 60:.1f} → {after.mean() / 60:.1f} min",
        spent,
        f"{np.count_nonzero(actions)} of 34",
        f"{(was_cut & ~is_cut).sum()} of {was_cut.sum()}",
    ]
    assert side_by_side({"A": outcome})["A"].tolist()[:3] == [
        f"{after.mean() / 60:.2f} min",
        f"{np.sort(after)[-len(after) // 10 :].mean() / 60:.2f} min",
        f"{(after == cap).sum()} people",
    ]


def test_the_tables_of_trips_and_groups(outcome):
    scenario, actions, impact = outcome.scenario, outcome.result.actions, impact_of(outcome)
    trips, groups, people = impact.trip_table(), impact.group_table(), scenario.trips.people
    plans = {
        "Intact (min)": scenario.problem.action_counts - 1,
        "Damaged (min)": 0 * actions,
        "Repaired (min)": actions,
    }
    for column, plan in plans.items():
        times = seconds(scenario, plan)
        cut = times == scenario.problem.cutoff_penalty
        assert trips[column].to_numpy() == pytest.approx(
            np.where(cut, np.nan, times / 60), nan_ok=True
        )
        assert groups[column].tolist() == pytest.approx(
            [np.average(times[g::2], weights=people[g::2]) / 60 for g in (0, 1)]
        )
    assert groups["Cut off after (people)"].tolist() == [people[g::2] @ cut[g::2] for g in (0, 1)]


def test_places_are_called_after_their_streets(scenario):
    assert place_names(scenario, np.array([7, -1])) == ["2nd Street & Avenue C", "Nearest facility"]


def test_a_trips_drawn_route_takes_its_time(outcome):
    scenario, actions = outcome.scenario, outcome.result.actions
    weights = scenario.problem.weights[range(80), actions[scenario.problem.edge_roads]]
    for trip, time in enumerate(reference.trip_times(scenario.problem, actions)):
        assert weights[edge_shares(scenario, actions, trip) > 0].sum() == pytest.approx(
            time if time < np.inf else 0
        )


def test_projects_join_adjoining_roads_and_know_their_worth(outcome):
    scenario, actions, projects = outcome.scenario, outcome.result.actions, projects_of(outcome)
    roads, people = scenario.network.roads, scenario.trips.people
    graph = nx.Graph()
    for road in np.flatnonzero(actions):
        graph.add_edges_from(
            (road, (roads["name"][road], actions[road], roads[end][road]))
            for end in ("start", "end")
        )
    expected = {
        frozenset(n for n in part if not isinstance(n, tuple))
        for part in nx.connected_components(graph)
    }
    assert {frozenset(project.roads) for project in projects} == expected
    assert len(projects) < np.count_nonzero(actions)
    done = 0 * actions
    for project, row in zip(projects, works_table(outcome).to_numpy(), strict=True):
        own = np.isin(range(40), project.roads)
        loss = people @ (seconds(scenario, actions * ~own) - seconds(scenario, actions))
        assert row[3:].tolist() == pytest.approx(
            [400 * own.sum(), reference.cost(scenario.problem, actions * own), loss / 60]
        )
        assert set(roads["name"][own]) == {row[1]}
        done[own] = actions[own]
        assert project.total_time == pytest.approx(people @ seconds(scenario, done))
    curve = figures.recovery(outcome, LIGHT).data[0]
    assert (curve.x[-1], curve.y[-1]) == pytest.approx(
        (outcome.result.spent, each_person(scenario, actions).mean() / 60)
    )


def test_the_order_of_works_beats_shuffled_ones(outcome):
    scenario, actions, projects = outcome.scenario, outcome.result.actions, projects_of(outcome)

    def waiting(order):
        done, total = 0 * actions, 0
        for index in order:
            total += projects[index].cost * reference.objective(scenario.problem, done)
            done[projects[index].roads] = actions[projects[index].roads]
        return total

    random = np.random.default_rng(0)
    assert waiting(range(len(projects))) < min(
        waiting(random.permutation(len(projects))) for _ in range(30)
    )


def test_what_if_and_its_differences():
    town = bridge_town(1)
    plan = Outcome(town, spdm_core.solve(town.problem))
    for forced in ({1: 0}, {2: 1}):
        trial = studies.what_if(plan, forced, 5)
        assert trial.result.objective == pytest.approx(reference.optimum(town.problem, forced))
    changes = {kind: roads.tolist() for kind, roads in studies.differences(plan, trial).items()}
    assert changes == {"first": [1], "second": [2], "changed": [], "both": []}
    assert own_plan(town, np.array([1, 1, 0, 0, 0, 0, 0])).result.objective == 60 * (
        110 * 4 + 90 * 5
    )


def test_the_budget_curve_is_the_optimum_at_each_budget():
    town = replace(bridge_town(1), cutoff_minutes=10)
    points = list(studies.budget_curve(town, [3e5, 0, 1e5, 2e5], 5, NEVER))
    best = [
        reference.optimum(replace(town.problem, budget=budget)) for budget in (0, 1e5, 2e5, 3e5)
    ]
    band, times, cut_off = figures.budget_chart(town, points, LIGHT).data
    assert times.y == pytest.approx(np.array(best) / 200 / 60)
    assert (band.y[4:][::-1] <= times.y * (1 + 1e-9)).all()
    assert list(cut_off.y) == [200, 0, 0, 0]


def test_the_budget_curve_never_rises_even_when_hurried():
    network = spdm_core.grid_network(14)
    scenario = spdm_core.Scenario(
        network=network,
        damage=spdm_core.random_damage(network),
        trips=spdm_core.random_trips(network),
    )
    objectives = [
        p.result.objective
        for p in studies.budget_curve(scenario, np.linspace(1e6, 1.1e6, 12), 0.02, NEVER)
    ]
    assert objectives == sorted(objectives, reverse=True)


def test_methods_side_by_side():
    town = bridge_town(3)
    trials = list(studies.method_trials(town, 20, NEVER))
    ends = [trace.y[-1] for trace in figures.methods_chart(town, trials, LIGHT).data]
    assert ends == pytest.approx(
        [reference.objective(town.problem, t.result.actions) / 200 / 60 for t in trials]
    )
    assert ends[-2:] == pytest.approx([7, 7])


def test_how_often_each_road_is_chosen():
    town = bridge_town(4)
    plans = list(studies.plans_under_doubt(town, 12, 0.9, 5, NEVER))
    for draw, roads in enumerate(plans, start=1):
        problem = studies.drawn(town, draw, 0.9).problem
        actions = np.isin(range(7), roads).astype(int)
        assert reference.objective(problem, actions) == pytest.approx(
            reference.optimum(problem), rel=1e-4
        )
    shares = studies.how_often(plans, 7)
    assert shares.tolist() == [sum(road in plan for plan in plans) / 12 for road in range(7)]
    assert 0 < shares[:3].max() < 1


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (0, "US$", "US$0"),
        (1_234_567, "US$", "US$1.23M"),
        (999_999, "€", "€1M"),
        (480_000, "MZN", "480k MZN"),
        (100, "£", "£100"),
    ],
)
def test_money(amount, currency, text):
    assert wording.money(amount, currency) == text


def test_a_certified_gap_is_rounded_up():
    assert wording.certified(0.01201) == "at most 1.3% above the best possible"
    assert wording.certified(1e-6) == "at most 0.01% above the best possible"
