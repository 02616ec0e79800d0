"""What if, and the budget curve."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.sure_bets import sure_bets, sure_table, trials_for
from spdm_core.analysis.studies.comparisons import budget_curve, what_if, with_own_point
from spdm_core.publishing.charts.plotly_charts import budget_chart
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.scenario.model.outcome import Outcome, own_plan
from tests.support.plans import flooded


def useless_road(scenario):
    """Return a damaged road that nobody would take, even with everything repaired."""
    problem = scenario.shown_problem
    flows = spdm_core.evaluate(problem, problem.action_counts - 1).edge_flows
    unused = np.setdiff1d(scenario.damaged, problem.edge_roads[flows > 0])
    return int(unused[scenario.costs[unused, 1].argmin()])


@pytest.mark.parametrize("protects", [False, True])
@pytest.mark.parametrize("method", ["own", "greedy"])
def test_forcing_a_useless_road_gains_nothing_whatever_the_plan_left_unspent(method, protects):
    town = replace(flooded(0, side=5).scenario, budget_share=0.3)
    if protects:
        town = spdm_core.with_hazards(town, [spdm_core.Hazard(years=10, damage=town.damage)])
    frugal = spdm_core.solve(town.with_budget(town.money / 5).problem, method="greedy")
    outcome, road = Outcome(town, replace(frugal, method=method)), useless_road(town)
    trial = what_if(outcome, {road: 1})
    assert np.flatnonzero(trial.result.actions != frugal.actions).tolist() == [road]


def test_a_forced_road_that_helps_nobody_stands_alone_and_is_no_sure_bet():
    town = replace(flooded(0, side=5).scenario, budget_share=0.3)
    town = replace(town, forced={(road := useless_road(town)): 1})
    outcome = Outcome(town, spdm_core.solve(town.problem, work_limit=100))
    last, trials = packages_of(outcome)[-1], list(trials_for(outcome))
    assert last.roads.tolist() == [road]
    assert last.number not in sure_bets(outcome, trials)
    assert sure_table(outcome, trials).iloc[-1, -1] == "Forced in"


@pytest.mark.parametrize("seed", range(3))
def test_the_curve_has_the_users_plan_and_no_line_leaves_the_possible(seed):
    town = replace(flooded(seed, side=5).scenario, budget_share=0.1)
    plan = own_plan(town, spdm_core.solve(town.problem, work_limit=100).actions)
    found = budget_curve(town, town.money * np.array([0, 0.3, 2]), threading.Event())
    points = with_own_point(list(found), plan)
    chart = budget_chart(town, points, LIGHT, budget=town.money, packages=packages_of(plan))
    band, *lines = (trace for trace in chart.data if trace.xaxis == chart.data[0].xaxis)
    assert town.money in lines[0].x
    across, top = (values[::-1][: len(values) // 2] for values in (band.x, band.y))
    for line in lines:
        assert (line.y <= np.interp(line.x, across, top) + 1e-6).all()
