"""Travel times and counts, against routes that are found independently."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import spdm_core
from spdm_core.analysis.metrics.impact import chosen_minutes, impact_of, in_words
from spdm_core.analysis.narrative.assumptions import assumptions
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.publishing.charts.tables import access_table, side_by_side
from spdm_core.publishing.drawn_problem import DrawnProblem
from spdm_core.scenario.model.outcome import own_plan
from spdm_ui.controls.comparison import headline_figures
from tests.support import reference


def minutes(scenario, actions):
    return np.array(reference.trip_times(scenario.problem, actions)) / 60


def each_person(scenario, actions):
    return np.repeat(minutes(scenario, actions), scenario.trips.people.astype(int))


def test_the_headline_and_its_figures(rescue):
    scenario, actions, impact = rescue.scenario, rescue.result.actions, impact_of(rescue)
    before, after = each_person(scenario, 0 * actions), each_person(scenario, actions)
    steady, helped = np.isfinite(before), np.isinf(before) & np.isfinite(after)
    times, limit = (before[steady].mean(), after[steady].mean()), chosen_minutes(scenario)
    assert all(some.any() for some in (helped, steady, np.isinf(after)))
    assert (
        f" {np.count_nonzero(actions)} roads reconnects {helped.sum()} people" in impact.headline()
    )
    assert f"average trip from {times[0]:.1f} to {times[1]:.1f} minutes" in impact.times_note()
    assert f"reconnected need {after[helped].mean():.1f} minutes" in impact.times_note()
    assert list(headline_figures(rescue).values())[:3] == [
        f"{np.isinf(before).sum()} → {np.isinf(after).sum()}",
        f"{times[0]:.1f} → {times[1]:.1f} min",
        f"{(before <= limit).mean():.0%} → {(after <= limit).mean():.0%}",
    ]
    routed = np.sort(after[np.isfinite(after)])
    assert side_by_side({"A": rescue}, scenario)["A"].tolist()[:3] == [
        f"{np.isinf(after).sum()} people",
        f"{routed.mean():.2f} min",
        f"{routed[-len(routed) // 10 :].mean():.2f} min",
    ]


def test_the_tables_of_trips_and_groups(rescue):
    scenario, actions, impact = rescue.scenario, rescue.result.actions, impact_of(rescue)
    trips, groups, people = impact.trip_table(), impact.group_table(), scenario.trips.people
    plans = {
        "Intact (min)": scenario.problem.action_counts - 1,
        "Damaged (min)": 0 * actions,
        "Repaired (min)": actions,
    }
    steady = people * np.isfinite(minutes(scenario, 0 * actions))
    for column, plan in plans.items():
        times = np.nan_to_num(minutes(scenario, plan), posinf=np.nan)
        assert trips[column].to_numpy() == pytest.approx(times, nan_ok=True)
        means = [np.nansum((times * steady)[g::2]) / (steady[g::2].sum() or np.nan) for g in (0, 1)]
        assert groups[column].tolist() == pytest.approx(means, nan_ok=True)
    assert groups["Cut off after"].tolist() == [
        people[g::2] @ np.isnan(times[g::2]) for g in (0, 1)
    ]


def test_no_travel_time_changes_with_the_penalty(rescue):
    def shown(penalty):
        scenario = replace(rescue.scenario, cutoff_minutes=penalty)
        plan, none = (own_plan(scenario, rescue.result.actions * on) for on in (1, 0))
        impact = impact_of(plan)
        tables = (
            impact.trip_table(),
            impact.group_table(),
            access_table(impact, chosen_minutes(scenario)),
            side_by_side({"Plan": plan, "None": none}, scenario),
        )
        sentences = impact.headline(), impact.times_note(), change_of_plan(plan, none)
        return *sentences, headline_figures(plan), *(table.to_csv() for table in tables)

    assert shown(100) == shown(7777)


def test_the_chosen_time_is_one_that_nine_in_ten_used_to_manage(scenario):
    intact = each_person(scenario, scenario.problem.action_counts - 1)
    assert (intact <= chosen_minutes(scenario)).mean() >= 0.9
    assert (intact <= chosen_minutes(scenario) / 2).mean() < 0.9
    assert chosen_minutes(replace(scenario, within_minutes=7)) == 7


def test_only_people_are_called_people_and_rounded(rescue):
    places = replace(rescue.scenario.trips, unit="places")
    assert in_words(rescue.scenario.trips, 41_837) == "41,800 people"
    assert in_words(places, 41_837) == "41,837 places"
    estimated = replace(places, unit="estimated people")
    assert [in_words(estimated, n) for n in (0, 41_837)] == ["0 people", "about 41,800 people"]
    plan = own_plan(replace(rescue.scenario, trips=places), rescue.result.actions)
    impact = impact_of(plan)
    shown = impact.headline(), headline_figures(plan), *impact.trip_table(), *impact.group_table()
    assert "people" not in str(shown).lower()


def test_an_abstract_graph_has_its_own_weights_and_no_minutes():
    graph = nx.DiGraph([(0, 1, {"weight": 3}), (1, 2, {"weight": 4})])
    scenario = DrawnProblem(spdm_core.PathEM(graph, 0, 2).problem).scenario
    table = impact_of(own_plan(scenario, 0 * scenario.problem.action_counts)).trip_table()
    assert table[["Intact", "Damaged", "Repaired"]].to_numpy().tolist() == [[7, 7, 7]]
    assert "minutes" not in " ".join(assumptions(scenario))
