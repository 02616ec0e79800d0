import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spdm_core
from spdm_core.cli.main import main
from spdm_core.problem.events import event_between
from spdm_core.problem.problem import in_event
from tests.support import reference
from tests.support.plans import flooded


def by_removal(problem, plan):
    """Return each road's rise in the objective, the demand cut off, and the others' delay."""
    before, rows = np.array(reference.trip_times(problem, plan)), []
    cap, counted = problem.cutoff_penalty or np.inf, np.isfinite(before) & (problem.demands > 0)
    for road in range(len(problem.costs)):
        weights = np.where((problem.edge_roads == road)[:, None], np.inf, problem.weights)
        after = np.array(reference.trip_times(replace(problem, weights=weights), plan))[counted]
        demands, old, lost = problem.demands[counted], before[counted], np.isinf(after)
        loss = demands @ (np.minimum(after, cap) - np.minimum(old, cap))
        rows.append([loss, demands[lost].sum(), demands[~lost] @ (after - old)[~lost]])
    return np.array(rows)


def found(subject, plan, roads):
    table = spdm_core.weak_points(subject, plan)
    assert table["loss"].is_monotonic_decreasing
    columns = table.set_index("road")[["loss", "cut_off", "delay"]]
    return columns.reindex(range(roads), fill_value=0).to_numpy()


def mattering(rows):
    return np.where((rows[:, :2] > 1e-7).any(axis=1, keepdims=True), rows, 0)


@pytest.mark.parametrize("few", [0, 100])
def test_every_road_is_as_if_it_were_removed(few, monkeypatch):
    monkeypatch.setattr("spdm_core.analysis.metrics.weak_points.FEW_TRIPS", few)
    problems = reference.tiny_problems(8, 60) | {n: reference.tiny_islands(n) for n in range(10)}
    kinds = set()
    for seed, (name, problem) in enumerate(problems.items()):
        plan = np.random.default_rng(seed).integers(problem.action_counts)
        expected = mattering(by_removal(problem, plan))
        assert found(problem, plan, len(plan)) == pytest.approx(expected, abs=1e-9), name
        kinds |= {(loss == np.inf, cut > 0, delay > 0) for loss, cut, delay in expected}
    assert len(kinds) == 6


def test_events_add_their_losses_and_the_worst_cuts_off():
    problem = reference.tiny_flood(3, "two destinations")
    plan, events = problem.action_counts - 1, []
    for road, weight in ((0, 0.1), (1, 0.02), (2, 0)):
        closed = np.where((problem.edge_roads == road)[:, None], np.inf, problem.weights)
        events.append(event_between(problem.weights, closed, name="", weight=weight))
    each = np.array([by_removal(in_event(problem, event), plan) for event in events[:2]])
    expected = np.tensordot([0.1, 0.02], each, 1)
    expected[:, 1] = each[:, :, 1].max(axis=0)
    actual = found(replace(problem, events=events), plan, len(plan))
    assert actual == pytest.approx(mattering(expected))


def test_with_congestion_the_other_roads_keep_their_times():
    scenario = replace(flooded(2, 5).scenario, congestion=spdm_core.Congestion(hours=0.02))
    problem, roads = scenario.problem, len(scenario.network.roads)
    plan = 0 * problem.action_counts
    times = spdm_core.problem.evaluation.edge_times(problem, plan)
    assert (times > 1.01 * problem.weights[:, 0]).any()
    frozen = replace(
        problem, capacities=None, weights=times[:, None] + 0 * problem.weights[:1].clip(0, 1)
    )
    assert found(scenario, plan, roads) == pytest.approx(
        mattering(by_removal(frozen, plan))[:roads]
    )


def test_the_command_writes_them_before_and_after_a_plan(tmp_path, capsys):
    outcome, town, out = flooded(2, 5), tmp_path / "town.spdm", tmp_path / "weak.csv"
    scenario, roads = outcome.scenario, len(outcome.scenario.network.roads)
    spdm_core.write_scenario(scenario, town, result=outcome.result)

    def run(*flags):
        with pytest.raises(SystemExit) as ended:
            main(["critical", str(town), *map(str, flags)])
        return ended.value.code

    for flags, plan in (
        ((), 0 * outcome.result.actions),
        (("--plan", town), outcome.result.actions),
    ):
        assert run("--out", out, *flags) == 0
        table, expected = pd.read_csv(out), by_removal(scenario.problem, plan)[:roads]
        assert sorted(table["road"]) == np.flatnonzero(mattering(expected).any(axis=1)).tolist()
        assert table[["loss", "cut_off"]].to_numpy() == pytest.approx(expected[table["road"], :2])
    assert run("--out", layer := tmp_path / "weak.geojson", "--plan", town) == 0
    assert len(json.loads(layer.read_text())["features"]) == len(table)
    assert run("--out", tmp_path / "weak.txt") == 2
    assert "must end in .csv" in capsys.readouterr().err
