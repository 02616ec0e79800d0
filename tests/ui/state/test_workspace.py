import gc
import time
import weakref
from dataclasses import replace

import numpy as np
import pytest

from spdm_core import Crews, InputError, limits, solve
from spdm_core.reading.json_files import parse_json
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers.built_in import (
    Grid,
)
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.scenario_file import work_bytes, work_in
from spdm_core.scenario.storage.work import Work
from spdm_ui.controls import text
from spdm_ui.state import runs, solving
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.jobs import Job, JobQueue
from spdm_ui.state.method_choice import MethodChoice, choose_method, method_choice
from spdm_ui.state.run_views import pin_run
from spdm_ui.state.workspace import Workspaces


def example():
    return Work(from_link({"size": "4"}))


def finished_run(workspace):
    runs.start_run(workspace, MethodChoice(method="tight-em", iterations=5))
    assert workspace.jobs[runs.SOLVE].finished.wait(120)
    return workspace.outcome


@pytest.fixture
def workspace():
    return Workspaces().get("key", example)


@pytest.mark.parametrize(
    "query",
    [{"size": "500"}, {"map": "../maps"}, {"budget": "nan"}, {"actions": "[["}, {"seed": "-1"}],
)
def test_a_wrong_link_names_its_setting(query):
    with pytest.raises(InputError, match=next(iter(query))):
        from_link(query)


def test_an_edit_makes_the_result_stale_and_undo_restores_it(workspace):
    outcome = finished_run(workspace)
    workspace.edit(edits={0: 4, 1: 4})
    assert workspace.is_stale
    assert (workspace.outcome, workspace.outdated) == (None, outcome)
    workspace.change(lambda scenario: scenario.add(Grid(size=5)))
    assert (workspace.outcome, workspace.outdated) == (None, None)
    workspace.undo()
    workspace.undo()
    assert (workspace.outcome, workspace.is_stale, workspace.can_undo) == (outcome, False, False)


def test_undo_restores_the_run_and_does_not_solve_again(workspace):
    first = finished_run(workspace)
    workspace.edit(budget=2e5)
    workspace.edit(budget=2e5)
    runs.follow_edits(workspace)
    assert workspace.jobs[runs.SOLVE].finished.wait(120)
    workspace.undo()
    runs.follow_edits(workspace)
    assert (workspace.outcome, runs.SOLVE in workspace.jobs) == (first, False)


def test_adopting_an_answer_changes_only_what_it_was_about(workspace):
    richer = workspace.scenario.with_budget(4e5)
    answer = Outcome(richer, solve(richer.problem, method="greedy"))
    workspace.edit(name="Mine", crews=Crews(count=2))
    workspace.adopt(answer, budget=4e5)
    shown = workspace.outcome.scenario
    assert (shown.name, shown.crews.count, shown.money) == ("Mine", 2, 4e5)
    workspace.edit(edits={0: 4})
    with pytest.raises(InputError, match="out of date"):
        workspace.adopt(answer, budget=4e5)
    assert workspace.scenario.edits == {0: 4}


def test_a_plan_is_shown_with_the_present_names(workspace):
    result, catalogue = finished_run(workspace).result, workspace.scenario.catalogue
    actions = replace(catalogue.actions[0], name="Patch"), catalogue.actions[1]
    workspace.edit(catalogue=replace(catalogue, actions=actions))
    assert workspace.outcome.result is result
    assert workspace.outcome.scenario.catalogue.action_names == ("Patch", "Full repair")


def test_kept_plans_outlast_another_file_of_their_town_and_are_never_overwritten(workspace):
    workspace.keep("A", mine := finished_run(workspace))
    with pytest.raises(InputError, match="already"):
        workspace.keep("A", mine)
    scenario = from_link({"size": "4", "seed": "2"})
    theirs = Outcome(scenario, solve(scenario.problem, method="greedy"))
    workspace.open(Work(scenario, kept={"A": theirs}))
    assert workspace.work.kept == {"A": theirs, "A (earlier)": mine}
    workspace.open(Work(from_link({"map": "kotka"})))
    assert (workspace.work.kept, "Undo brings them back" in workspace.replaced) == ({}, True)
    workspace.undo()
    workspace.forget("A")
    workspace.undo()
    assert set(workspace.work.kept) == {"A", "A (earlier)"}


def test_a_saved_file_holds_the_kept_plans_the_pin_and_the_method(workspace):
    workspace.keep("A", finished_run(workspace))
    pin_run(workspace)
    choose_method(workspace, method="em", rho=0.5)
    other = Workspaces().get("another", example)
    other.open(work_in(parse_json(work_bytes(workspace.work)))[0])
    assert (list(other.work.kept), list(other.work.pinned)) == (["A"], list(workspace.work.pinned))
    assert (method_choice(other).method, method_choice(other).rho) == ("em", 0.5)
    assert len(other.outcome.frames) == len(workspace.outcome.frames) > 0


def test_a_full_server_refuses_new_work_and_deletes_none(workspace, monkeypatch):
    workspace.edit(name="Oldest")
    monkeypatch.setattr(limits, "SAVED_WORKSPACE_BYTES", 100)
    newest = Workspaces().get("newest", example)
    newest.edit(name="Newest")
    workspace.edit(budget=5.0)
    assert "Save a file" in newest.error_message
    assert (Autosave("key").load().scenario.name, workspace.error_message) == ("Oldest", "")


def test_a_refused_edit_changes_nothing(workspace):
    contents = workspace.work
    with pytest.raises(InputError):
        workspace.edit(edits={9999: 1})
    assert (workspace.work, workspace.can_undo) == (contents, False)


def test_everything_comes_back_in_a_new_server(workspace):
    workspace.keep("first", finished_run(workspace))
    workspace.edit(edits={0: 4}, name="Mine")
    again = Workspaces().get("key", example)
    assert (again.scenario.name, again.scenario.fingerprint, again.is_stale) == (
        "Mine",
        workspace.scenario.fingerprint,
        True,
    )
    assert np.array_equal(
        again.work.kept["first"].result.actions, workspace.outdated.result.actions
    )
    assert len(again.outdated.frames) == len(workspace.outdated.frames) > 0
    assert Autosave("another key").load() is None


def test_a_solver_failure_is_a_message_and_keeps_the_scenario(workspace, monkeypatch):
    contents = workspace.work
    solving.SHARED.clear()
    monkeypatch.setattr(solving, "solve", lambda *_, **__: 1 / 0)
    finished_run(workspace)
    assert "The solver failed (ZeroDivisionError)" in workspace.jobs[runs.SOLVE].error
    assert workspace.work is contents


def test_old_results_and_workspaces_are_let_go():
    workspaces, results, spaces = Workspaces(most=3), [], []
    for run in range(100):
        workspace = workspaces.get(f"tab{run // 10}", example)
        workspace.edit(budget=2e5 + run)
        results.append(weakref.ref(finished_run(workspace)))
        spaces.append(weakref.ref(workspace))
    gc.collect()
    assert sum(result() is not None for result in results) == 3 * (1 + 3)
    assert len({space() for space in spaces} - {None}) == 3


def test_a_job_that_nobody_watches_is_evicted():
    queue, abandoned, watched = (
        JobQueue(patience=0.2),
        Job(),
        Job(last_watched=time.monotonic() + 600),
    )
    for job in (abandoned, watched):
        queue.submit(job, lambda job: job.cancel.wait(60))
    assert abandoned.finished.wait(30)
    assert watched.active
    watched.cancel.set()


def test_labels_escape_markdown():
    assert text.label("US$1 to US$2 *now*") == r"US\$1 to US\$2 \*now\*"
    assert text.label("Cost (US$)") == "Cost (US$)"
