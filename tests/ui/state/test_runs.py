"""Runs that follow edits, and that visitors share."""

import re
import threading
import time

import numpy as np
import pytest

from spdm_core import EMSettings, InputError, solve
from spdm_core.publishing.web_map.payloads import message_for
from spdm_core.runtime.clock import Clock, Pausable
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.work import Work
from spdm_ui.state import runs, solving
from spdm_ui.state.jobs import Job, JobQueue, Load
from spdm_ui.state.method_choice import MethodChoice, choose_method, chosen_method
from spdm_ui.state.run_views import workspace_run
from spdm_ui.state.workspace import SOLVE, Workspaces
from spdm_ui.workbench.panel import method_caveat, run_remarks
from tests.support import reference

ENDLESS = MethodChoice(method="em").but(iterations=10**7)


def visitor(key="key", **query):
    return Workspaces().get(key, lambda: Work(from_link({"size": "5"} | query)))


def until(condition):
    patience = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < patience
        time.sleep(0.01)


def settled(workspace):
    runs.follow_edits(workspace)
    until(lambda: not workspace.running(SOLVE))
    return workspace.outcome


@pytest.fixture
def solves(monkeypatch):
    """The settings of each solve that is begun."""
    begun = []
    monkeypatch.setattr(solving, "solve", lambda p, **s: begun.append(s) or solve(p, **s))
    solving.SHARED.clear()
    return begun


def test_only_after_a_run_does_an_edit_plan_again_from_the_last_plan(solves):
    workspace = visitor()
    workspace.edit(budget_share=0.3)
    assert settled(workspace) is None
    runs.start_run(workspace, MethodChoice())
    first = settled(workspace)
    mended = int(first.result.actions.argmax())
    workspace.edit(edits={mended: 0})
    second = settled(workspace)
    assert not workspace.is_stale
    assert (solves[1]["warm_start"] != first.result.actions).nonzero()[0].tolist() == [mended]
    assert second.result.objective == pytest.approx(
        reference.objective(workspace.scenario.problem, second.result.actions)
    )
    workspace.edit(name="Only the name")
    workspace.choices[runs.FOLLOW] = False
    workspace.edit(budget_share=0.1)
    assert (settled(workspace), workspace.outdated, len(solves)) == (None, second, 2)


def test_undo_during_a_replan_keeps_the_plan_that_fits():
    workspace = visitor()
    runs.start_run(workspace, MethodChoice())
    first = settled(workspace)
    choose_method(workspace, method="em", iterations=20_000, m_step="messages")
    workspace.edit(budget_share=0.3)
    runs.follow_edits(workspace)
    job = workspace.jobs[SOLVE]
    workspace.undo()
    runs.follow_edits(workspace)
    assert job.finished.wait(120)
    assert (workspace.outcome, workspace.is_stale) == (first, False)


def test_the_same_request_is_solved_once_and_each_keeps_their_own_scenario(solves):
    visitors = [visitor(key) for key in "abc"] + [visitor("d", seed="2")]
    for number, workspace in enumerate(visitors):
        workspace.edit(name=f"Visitor {number}")
        runs.start_run(workspace, MethodChoice())
    outcomes = [settled(workspace) for workspace in visitors]
    assert len(solves) == 2
    assert [outcome.scenario.name[-1] for outcome in outcomes] == list("0123")
    assert outcomes[0].result is outcomes[2].result is not outcomes[3].result
    assert outcomes[2].frames


def test_one_visitors_stop_does_not_stop_another(solves):
    first, second, third = visitors = [visitor(key) for key in "abc"]
    for workspace in visitors:
        runs.start_run(workspace, ENDLESS)
    until(lambda: first.jobs[SOLVE].subject.solving.progress)
    third.jobs[SOLVE].cancel.set()
    settled(third)
    assert first.running(SOLVE)
    first.jobs[SOLVE].cancel.set()
    assert settled(first).result.stop_reason == "cancelled"
    until(lambda: len(solves) == 2)
    assert second.outcome is None
    second.jobs[SOLVE].cancel.set()
    assert settled(second).result.stop_reason == "cancelled"


def test_the_best_plan_so_far_is_affordable():
    workspace = visitor(size="12")
    runs.start_run(workspace, MethodChoice().but(iterations=10**7))
    job = workspace.jobs[SOLVE]
    until(lambda: job.subject.best)
    best, problem = job.subject.best.result, workspace.scenario.problem
    job.cancel.set()
    assert 0 < reference.cost(problem, best.actions) <= problem.budget * (1 + 1e-9)
    assert best.objective < reference.objective(problem, np.zeros_like(best.actions))


def spin(job):
    clock = Clock(cancel=job.cancel)
    while not clock.stop_reason:
        time.sleep(0.002)


def test_a_long_job_yields_to_a_newcomer_and_its_clock_stands_still():
    queue, long, short, seen = JobQueue(running=1), Job(), Job(), []
    queue.submit(long, spin)
    until(lambda: long.seconds > 1)
    queue.submit(short, lambda _: seen.extend([long.seconds, time.sleep(0.02), long.seconds]))
    assert short.finished.wait(60)
    assert seen[0] == seen[2]
    until(lambda: long.seconds > seen[0])
    long.cancel.set()
    assert long.finished.wait(60)


def test_a_closed_pages_study_waits_until_someone_looks_again():
    queue, study = JobQueue(), Job(load=Load.LIGHT, question="why")
    study.last_watched -= 60
    queue.submit(study, lambda job: job.items.append(1))
    assert not study.finished.wait(0.2)
    study.last_watched = time.monotonic() + 60
    assert study.finished.wait(60)
    assert study.findings == [1]


def test_a_paused_solve_waits_and_can_still_be_stopped():
    turns, problem = Pausable(), visitor().scenario.problem
    worker = threading.Thread(target=solve, args=[problem], kwargs={"cancel": turns})
    worker.start()
    worker.join(0.5)
    assert worker.is_alive()
    turns.set()
    worker.join(120)
    assert not worker.is_alive()


def test_heavy_jobs_wait_in_order_but_light_ones_do_not_and_a_full_queue_refuses():
    queue, gate, order = JobQueue(running=1, heavy=1, waiting=3), threading.Event(), []
    jobs = [Job(0), Job(1), Job(2), Job(3, Load.LIGHT)]
    for job in jobs:
        queue.submit(job, lambda job: (order.append(job.subject), gate.wait(60)))
    assert [queue.place(job) for job in jobs] == [0, 1, 2, 0]
    with pytest.raises(InputError, match="too many jobs"):
        queue.submit(Job(), print)
    until(lambda: len(order) == 2)
    jobs[1].cancel.set()
    assert jobs[1].finished.wait(60)
    gate.set()
    assert jobs[2].finished.wait(60)
    assert (sorted(order[:2]), order[2:]) == ([0, 3], [2])


def test_a_better_plan_is_kept_only_for_the_very_same_scenario():
    workspace, poor = visitor(size="7"), MethodChoice(method="em", iterations=2)
    workspace.choices[runs.FOLLOW] = False
    runs.start_run(workspace, MethodChoice(method="tight-em", refine=True))
    good = settled(workspace).result
    runs.start_run(workspace, poor)
    kept = settled(workspace)
    assert kept.result.actions.tolist() == good.actions.tolist()
    assert [stage.name for stage in kept.result.stages] == ["em", "kept"]
    assert (len(kept.frames), kept.result.lower_bound) == (2, good.lower_bound)
    assert visitor(size="7").outcome.result.objective == good.objective

    runs.take_runs_own_plan(workspace)
    assert workspace.outcome.result.objective == kept.result.stages[0].objective > good.objective
    workspace.note(outcome=kept)
    workspace.edit(budget_share=0.151)
    runs.start_run(workspace, poor)
    assert settled(workspace).result.objective > good.objective


def test_the_papers_grid_falls_with_our_penalty_and_not_with_the_literal_one():
    workspace = visitor(map="paper", size="20")
    runs.start_run(workspace, chosen_method(workspace))
    ours = settled(workspace).result.history["entropy"]
    literal = runs.shown_run(workspace).solving.other_penalty.history["entropy"]
    assert ours[:1000] == pytest.approx(literal[:1000])
    assert ours[1199] < 1 < 20 < literal[1299]


@pytest.mark.parametrize(
    ("limits", "remark"),
    [
        ({}, ""),
        ({"work_limit": 100}, r"EM (was shortened to|made only) {} iterations"),
    ],
)
def test_the_page_says_when_em_was_shortened(limits, remark):
    scenario = visitor().scenario
    result = solve(scenario.problem, method="em", **limits)
    remarks = " ".join(run_remarks(Outcome(scenario, result)))
    assert bool(remarks) == bool(limits)
    assert re.search(remark.format(len(result.history["entropy"])), remarks)


@pytest.mark.parametrize(
    ("method", "map_name", "is_warned"),
    [("em", "grid", True), ("em", "paper", False), ("tight-em", "grid", False)],
)
def test_the_papers_em_has_a_caveat_where_roads_are_closed(method, map_name, is_warned):
    scenario = visitor(map=map_name).scenario
    result = solve(scenario.problem, method=method, em=EMSettings(iterations=2))
    assert bool(method_caveat(Outcome(scenario, result))) == is_warned


def test_an_edit_during_a_run_does_not_bring_back_the_run_before(monkeypatch):
    workspace = visitor()
    runs.start_run(workspace, MethodChoice())
    assert settled(workspace).frames
    workspace.edit(budget_share=0.3)
    runs.start_run(workspace, ENDLESS)
    until(lambda: workspace.jobs[SOLVE].subject.best)
    monkeypatch.setattr(solving.Solving, "run", lambda _, job: job.cancel.wait() and None)
    workspace.edit(budget_share=0.1)
    runs.follow_edits(workspace)
    view, _ = message_for(workspace_run(workspace, None), set())
    workspace.drop(SOLVE)
    assert view["view"]["stale"]
    assert view["view"]["plans"]
    assert not view["view"]["frames"]
