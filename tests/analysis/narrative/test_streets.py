"""The answers to an audience's questions, against the works table and against evaluate."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import spdm_core as spdm
from spdm_core import wording
from spdm_core.analysis.narrative.streets import Streets, street_options, streets_of
from spdm_core.analysis.studies.budget_stops import OWN, PERCENTS, budget_stops
from spdm_core.publishing.exports import repairs_table
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.model.outcome import Outcome
from tests.support.plans import flooded


@pytest.fixture(scope="module")
def plan():
    link = {"size": "5", "damage": "random", "share": "80", "trips": "map", "seed": "3"}
    scenario = from_link(link | {"budget_share": "0.02"})
    return Outcome(scenario, spdm.solve(scenario.problem, work_limit=100))


def cut_off_at(scenario, actions):
    """Mark the trips whose home NetworkX finds no way out of."""
    problem = scenario.problem
    is_open = np.isfinite(
        problem.weights[np.arange(len(problem.tails)), actions[problem.edge_roads]]
    )
    graph = nx.DiGraph(zip(problem.tails[is_open], problem.heads[is_open], strict=True))
    return ~np.isin(problem.origins, list(nx.ancestors(graph, problem.destinations[0])))


def test_each_street_is_answered_for_as_a_whole(plan):
    scenario, works = plan.scenario, repairs_table(plan)
    roads, trips, kinds = scenario.network.roads, scenario.trips, set()
    stranded = cut_off_at(scenario, 0 * plan.result.actions)
    answers = Streets(plan, {}).answers(range(len(roads)))
    for name, own in roads.groupby("name"):
        sentence, details = answers[own.index[-1]]
        assert (sentence, details) == answers[own.index[0]]
        rows, text = works[works["street"] == name], " ".join(details)
        if len(rows):
            assert f"repairs {wording.length(rows['length_m'].sum())} of {name}" in sentence
            assert f"for {wording.money(rows['cost'].sum(), 'US$')}." in text
        else:
            assert sentence == f"The plan leaves out {name}."
        homes = np.isin(trips.origins, own[["start", "end"]])
        count, cut_off = (
            round(wording.three_figures(trips.people[h].sum())) for h in (homes, homes & stranded)
        )
        assert f" {count:,} people." in text
        assert (f"{'All' if cut_off == count else f'{cut_off:,}'} are cut off" in text) == (
            cut_off > 0
        )
        kinds |= {("works", len(rows) > 0), ("cut off", cut_off > 0)}
    assert len(kinds) == 4


def test_an_option_covers_the_whole_street_and_fits_the_budget(plan):
    scenario, offered = plan.scenario.with_budget(3 * plan.scenario.money), set()
    for road in scenario.damaged.tolist():
        damaged = set(streets_of(scenario.network)[road]) & set(scenario.damaged)
        for action, option in street_options(replace(plan, scenario=scenario), road).items():
            assert set(option.forced) == damaged
            assert all(bool(own) == bool(action) for own in option.forced.values())
            assert sum(scenario.costs[each] for each in option.forced.items()) <= scenario.money
            offered.add(action)
    assert {0, 1} <= offered


def test_no_stop_is_over_its_budget_or_short_of_what_is_forced(plan):
    actions = plan.result.actions
    forced = {int(road): int(actions[road]) for road in np.flatnonzero(actions)}
    held = Outcome(replace(plan.scenario, forced=forced), plan.result)
    stops = dict(budget_stops(held))
    assert next(iter(stops)) == 120
    assert set(stops) == {
        at for at in PERCENTS if at * held.scenario.money / 100 > plan.result.spent
    } - {OWN}
    for percent, stop in stops.items():
        scored = spdm.evaluate(plan.scenario.problem, stop.result.actions)
        assert scored.objective == pytest.approx(stop.result.objective)
        assert scored.objective <= plan.result.objective * (1 + 1e-9)
        assert scored.spent <= plan.scenario.money * percent / 100 * (1 + 1e-9)


def test_each_stop_is_near_the_optimum_and_its_bound_holds():
    outcome = flooded(0, side=4)
    for stop in map(dict(budget_stops(outcome)).get, (25, 80, 200)):
        problem = replace(outcome.scenario.problem, budget=stop.result.budget)
        best = spdm.solve(problem, method="mip").objective
        assert stop.result.lower_bound <= best * (1 + 1e-6)
        assert stop.result.objective == pytest.approx(best, rel=0.01)
