"""A run's `work` gives its plan and bound again, whatever stopped it and on any number of cores."""

import itertools
import json
import threading

import pytest

from spdm_core import EMSettings, paper_grid, read_result, solve, write_problem
from spdm_core.runtime.clock import Pausable
from spdm_core.solver.bound import relaxation
from tests.support.shared import ROOT

GRID = paper_grid(7, budget_share=0.08, seed=4)
METHODS = [
    {"method": "auto"},
    {"method": "tight-em"},
    {"method": "em"},
    {"method": "greedy", "refine": True},
]


class Ticking(Pausable):
    """A cancel event whose clock moves on only when a frame or some progress is reported."""

    def __init__(self, pattern):
        super().__init__()
        self._seconds, self._ticks = 0.0, itertools.cycle(pattern)
        self.resume()

    def now(self):
        return self._seconds

    def tick(self, report):
        is_refining = getattr(report, "phase", "") == "refine"
        self._seconds += next(self._ticks) * (20 if is_refining else 1)


def timed(limit, pattern, **settings):
    clock = Ticking(pattern)
    callbacks = {"on_frame": clock.tick, "on_progress": clock.tick}
    return solve(GRID, time_limit=limit, cancel=clock, seed=5, **callbacks, **settings)


def outcome(result):
    stages = [stage.actions.tolist() for stage in result.stages]
    return stages, result.objective, result.lower_bound, result.work, result.em_shortened


@pytest.mark.parametrize("settings", METHODS, ids=lambda settings: settings["method"])
@pytest.mark.parametrize("limit", [0.0005, 0.02, 0.11, 0.3])
def test_a_run_that_the_clock_stopped_is_replayed(settings, limit, monkeypatch):
    monkeypatch.setattr(relaxation, "_THREADED_ENTRIES", 0)
    monkeypatch.setenv("SPDM_CORES", "3")
    first = timed(limit, [0.001, 0.0002, 0.003], **settings)
    monkeypatch.setenv("SPDM_CORES", "1")
    assert outcome(solve(GRID, work_limit=first.work, seed=5, **settings)) == outcome(first)


def test_with_no_limit_any_number_of_cores_gives_one_plan(monkeypatch):
    monkeypatch.setattr(relaxation, "_THREADED_ENTRIES", 0)
    monkeypatch.setattr("spdm_core.solver.solving.DEFAULT_EFFORT", 0.1)
    results = []
    for cores in "124":
        monkeypatch.setenv("SPDM_CORES", cores)
        results.append(solve(GRID))
    results.append(solve(GRID, work_limit=results[0].work))
    assert results[0].em_shortened
    assert [outcome(result) for result in results] == [outcome(results[0])] * 4


@pytest.mark.parametrize("method", ["tight-em", "em"])
def test_with_little_time_em_shortens_its_schedule_and_still_decides(method):
    result = timed(0.19, [0.001], method=method)
    entropy = result.history["entropy"]
    assert (result.em_shortened, result.stop_reason) == (True, "time_limit")
    assert 0.4 * 190 < len(entropy) < 190
    assert entropy[-1] < 1
    assert entropy[-2] < 0.05 * entropy.max()


def test_a_shortened_em_shows_its_own_iterates_and_no_more():
    result = solve(GRID, method="em", work_limit=6)
    assert len(result.history["entropy"]) == result.work
    assert result.history["entropy"][-1] > 1


def test_an_em_that_is_interrupted_says_that_it_cannot_be_replayed():
    slowed = timed(1, [0.001] * 400 + [0.1] * 600, method="tight-em")
    cancel = threading.Event()
    stopped = solve(GRID, cancel=cancel, on_frame=lambda frame: frame.iteration < 9 or cancel.set())
    for result, reason in ((slowed, "time_limit"), (stopped, "cancelled")):
        assert (result.work, result.em_shortened, result.stop_reason) == (None, True, reason)


def test_work_never_exceeds_its_limit():
    for limit in (0, 1, 2, 7, 100, 1500):
        result = solve(GRID, work_limit=limit)
        assert limit / 2 <= result.work <= limit or result.stop_reason == "gap"


def test_one_core_starts_no_thread_that_works(monkeypatch):
    monkeypatch.setattr(relaxation, "_THREADED_ENTRIES", 0)
    names = {}
    for cores in "12":
        monkeypatch.setenv("SPDM_CORES", cores)
        seen = names[cores] = set()
        solve(
            GRID,
            em=EMSettings(iterations=30),
            work_limit=400,
            on_progress=lambda _, seen=seen: seen.update(t.name for t in threading.enumerate()),
        )
    assert [any("spdm-solve" in name for name in seen) for seen in names.values()] == [False, True]


def test_the_command_saves_its_work_and_replays_it(spdm, tmp_path):
    problem, first, again = (tmp_path / f"{name}.json" for name in ("problem", "first", "again"))
    write_problem(GRID, problem)
    assert spdm("solve", problem, "--work-limit", 200, "--out", first)[0] == 0
    saved = json.loads(first.read_text())
    status, out, _ = spdm("solve", problem, "--work-limit", saved["work"], "--out", again)
    assert (status, saved["version"], "shortened to" in out) == (0, 2, True)
    assert outcome(read_result(again)) == outcome(read_result(first))


def test_a_version_2_result_opens_with_its_work():
    result = read_result(ROOT / "tests/fixtures/v2/result.json")
    assert (result.work, result.em_shortened, len(result.history["lower_bound"])) == (11, True, 12)
