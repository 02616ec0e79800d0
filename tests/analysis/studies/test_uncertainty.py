import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from spdm_core import InputError
from spdm_core.analysis.studies import uncertainty
from spdm_core.scenario.model.damage import balanced_draws, drawn_damage
from spdm_core.teaching.towns import bridge_town
from tests.support import hazards, reference
from tests.support.causeway import causeway_town

NEVER = threading.Event()


def by_hand(town, damage, actions):
    """The objective when the plan's repairs meet this damage."""
    restored = town.catalogue.shares(len(actions))[1][np.arange(len(actions)), actions]
    mended = replace(damage, speed_kept=np.maximum(damage.speed_kept, restored))
    fixed = replace(town, damage=mended, cutoff_minutes=town.problem.cutoff_penalty / 60)
    return reference.objective(fixed.problem, 0 * actions)


def test_every_road_has_its_fair_share_of_luck(scenario):
    network, damage = scenario.network, scenario.damage
    draws = balanced_draws(network, damage, doubt=0.4, count=10)
    shifts = np.array([draw.severities - damage.severities for draw in draws])
    middling = shifts[:, np.isin(damage.severities, [1, 2, 3])]
    assert set((middling == 1).sum(axis=0)) == set((middling == -1).sum(axis=0)) == {2}
    assert len({tuple(column) for column in middling.T}) > 10


def test_one_plan_is_best_on_average_and_is_tried_on_other_draws():
    town = bridge_town(2)
    reported, hedged, trial = uncertainty.plans_under_doubt(town, 6, 0.9, NEVER)
    seen = list(balanced_draws(town.network, town.damage, doubt=0.9, count=6))
    assert hedged.objective == pytest.approx(
        np.mean([by_hand(town, d, hedged.actions) for d in seen])
    )
    optimum = hazards.optimum(uncertainty.problem_under_doubt(town, 6, 0.9))
    assert hedged.objective == pytest.approx(optimum, rel=1e-4)
    for draw in range(0, 100, 9):
        fresh = drawn_damage(town.network, town.damage, doubt=0.9, seed=draw + 1)
        plans = reported.actions, hedged.actions, 0 * hedged.actions
        expected = [by_hand(town, fresh, plan) for plan in plans]
        assert trial.objectives[:, draw].tolist() == pytest.approx(expected)


def test_the_verdict_follows_a_paired_interval(outcome):
    plans = outcome.result, replace(outcome.result, actions=0 * outcome.result.actions)
    worse, better = (
        uncertainty.fresh_trial(outcome.scenario, pair) for pair in (plans, plans[::-1])
    )
    gain, margin = better.gain
    interval = stats.ttest_rel(*better.scores[1::-1]).confidence_interval()
    assert (gain - margin, gain + margin) == pytest.approx(interval)
    assert "points more" in better.verdict()
    assert "points less. Keep the usual plan" in worse.verdict()
    assert better.table()["For the damage as reported"][0] == "0.0"


def test_protection_takes_no_draws(tmp_path):
    with pytest.raises(InputError, match="already serves many hazards"):
        uncertainty.problem_under_doubt(causeway_town(tmp_path), 5)
