from dataclasses import replace

import numpy as np
import pytest

import spdm_core
from spdm_core.analysis.programme.changes import Changes
from spdm_core.scenario.model.outcome import Outcome
from tests.support import reference
from tests.support.plans import flooded
from tests.support.scenarios import cropped, reopened
from tests.support.towns import peopled_town


def planned(scenario):
    return Outcome(scenario, spdm_core.solve(scenario.problem, method="greedy"))


def cut_off(plan):
    times = reference.trip_times(
        replace(plan.scenario.problem, cutoff_penalty=None), plan.result.actions
    )
    return plan.scenario.trips.people @ np.isinf(times)


def test_more_money_is_told_in_people_and_works():
    rich = flooded(2)
    poor = planned(rich.scenario.with_budget(rich.scenario.money / 4))
    changes, gain = Changes(poor, rich), cut_off(poor) - cut_off(rich)
    assert changes.areas["reconnected"].sum() == gain > 0
    assert f" more reconnects {gain:,.0f} more people" in changes.summary
    assert f" less leaves {gain:,.0f} more people cut off" in Changes(rich, poor).summary
    added = [work for work in changes.works if work.kind == "added"]
    assert {work.reason for work in added} == {"There is more money"}
    roads = np.flatnonzero((rich.result.actions > 0) & (poor.result.actions == 0))
    assert sorted(np.concatenate([work.project.roads for work in added])) == roads.tolist()


def test_each_change_has_its_reason():
    plan = flooded(2)
    barred, mended = np.flatnonzero(plan.result.actions)[:2].tolist()
    later = planned(replace(plan.scenario, forced={barred: 0}, edits={mended: 0}))
    reasons = {r: work.reason for work in Changes(plan, later).works for r in work.project.roads}
    assert (reasons[barred], reasons[mended]) == ("It was barred", "It is no longer damaged")


def test_roads_are_matched_by_where_they_lie():
    plan = flooded(2)
    again = replace(plan, scenario=reopened(plan.scenario))
    assert Changes(plan, again).summary == "The plan has the same works as before."
    middles = plan.scenario.network.midpoints
    part = planned(cropped(plan.scenario, middles[:, 1] > middles[:, 1].min() + 1))

    def places(outcome, roads):
        network = outcome.scenario.network
        return {
            network.nodes[ends].tobytes()
            for ends in network.roads[["start", "end"]].to_numpy()[roads]
        }

    then, now = (places(each, np.flatnonzero(each.result.actions)) for each in (plan, part))
    roads = Changes(plan, part).roads
    assert places(part, roads["added"]) == now - then
    assert places(part, np.append(roads["same"], roads["changed"])) == now & then != set()


def test_two_towns_are_refused():
    with pytest.raises(spdm_core.InputError, match="different towns"):
        Changes(flooded(2), peopled_town())
