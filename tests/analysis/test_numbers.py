"""Every number on the Plan and Compare pages, against plain calculations."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core import wording
from spdm_core.analysis.metrics.impact import edge_shares
from spdm_core.analysis.programme.changes import Changes
from spdm_core.analysis.studies import comparisons
from spdm_core.publishing.charts import plotly_charts
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.teaching.towns import bridge_town
from tests.support import reference

NEVER = threading.Event()


def scored(town, objective):
    counts = town.problem.action_counts
    worst, intact = (reference.objective(town.problem, plan) for plan in (0 * counts, counts - 1))
    return 100 * (worst - objective) / (worst - intact)


def test_a_trips_drawn_route_takes_its_time(outcome):
    scenario, actions = outcome.scenario, outcome.result.actions
    weights = scenario.problem.weights[range(80), actions[scenario.problem.edge_roads]]
    for trip, time in enumerate(reference.trip_times(scenario.problem, actions)):
        assert weights[edge_shares(scenario, actions, trip) > 0].sum() == pytest.approx(
            time if time < np.inf else 0
        )


def test_what_if_and_its_differences():
    town = bridge_town(1)
    plan = Outcome(town, spdm_core.solve(town.problem))
    for forced in ({1: 0}, {2: 1}):
        trial = comparisons.what_if(plan, forced)
        assert trial.result.objective == pytest.approx(reference.optimum(town.problem, forced))
    changes = {kind: roads.tolist() for kind, roads in Changes(plan, trial).roads.items()}
    assert changes == {"dropped": [1], "added": [2], "changed": [], "same": [], "done": []}
    assert own_plan(town, np.array([1, 1, 0, 0, 0, 0, 0])).result.objective == 60 * (
        110 * 4 + 90 * 5
    )


def test_the_budget_curve_is_the_optimum_at_each_budget():
    town = replace(bridge_town(1), cutoff_minutes=10)
    points = list(comparisons.budget_curve(town, [3e5, 0, 1e5, 2e5], NEVER))
    best = [
        reference.optimum(replace(town.problem, budget=budget)) for budget in (0, 1e5, 2e5, 3e5)
    ]
    chart = plotly_charts.budget_chart(town, points, LIGHT, budget=1e5)
    band, times, scores = chart.data
    assert scores.y == pytest.approx(scored(town, np.array(best)))
    floor, ceiling = band.y[:6], band.y[6:][::-1]
    assert band.x[:6].tolist() == band.x[6:][::-1].tolist() == [0, 1e5, 1e5, 2e5, 2e5, 3e5]
    assert floor == pytest.approx(np.repeat(scores.y[:-1], 2))
    assert (ceiling >= np.repeat(scores.y[1:], 2) - 1e-7).all()
    assert times.y == pytest.approx([16, 5, 4, 4])  # The first is above the penalty, and true.
    assert {line.x0 for line in chart.layout.shapes} == {1e5}


def test_the_budget_curve_never_rises():
    network = spdm_core.grid_network(10)
    scenario = spdm_core.Scenario(
        network=network,
        damage=spdm_core.random_damage(network),
        trips=spdm_core.random_trips(network),
    )
    objectives = [
        p.result.objective
        for p in comparisons.budget_curve(scenario, np.linspace(1e6, 1.01e6, 5), NEVER)
    ]
    assert objectives == sorted(objectives, reverse=True)


def test_methods_side_by_side():
    town = bridge_town(3)
    trials = list(comparisons.method_trials(town, 20, NEVER))
    ends = [trace.y[-1] for trace in plotly_charts.methods_chart(town, trials, LIGHT).data]
    assert ends == pytest.approx(
        [scored(town, reference.objective(town.problem, t.result.actions)) for t in trials]
    )
    assert ends[-2:] == pytest.approx([scored(town, 7 * 200 * 60)] * 2)


@pytest.mark.parametrize(
    ("amount", "currency", "text"),
    [
        (0, "US$", "US$0"),
        (1_234_567, "US$", "US$1.23M"),
        (999_999, "€", "€1M"),
        (480_000, "MZN", "480k MZN"),
        (100, "£", "£100"),
        (60.81, "£", "£60.80"),
        (-100_000, "£", "−£100k"),
        (1_500, "£", "£1.5k"),
    ],
)
def test_money(amount, currency, text):
    assert wording.money(amount, currency) == text


def test_a_share_is_never_rounded_to_all_or_none():
    shares = map(wording.percent, (0, 0.001, 0.5, 0.999, 1))
    assert list(shares) == ["0%", "under 1%", "50%", "over 99%", "100%"]


def test_a_certified_gap_is_rounded_up():
    assert wording.certified(0.01201) == "at most 1.3% above the best possible"
    assert wording.certified(1e-6) == "at most 0.01% above the best possible"
