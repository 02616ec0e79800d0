"""A download that is no longer wanted never replaces the scenario."""

import threading
from dataclasses import replace

import pytest

from spdm_ui.state.autosave import Autosave, WorkspaceContents
from spdm_ui.state.open_data import apply
from spdm_ui.state.recipe import from_link
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports import town as dialog


@pytest.mark.parametrize("meanwhile", ["nothing", "stop", "open another"])
def test_only_a_wanted_download_replaces_the_scenario(meanwhile, seatown, tmp_path, monkeypatch):
    monkeypatch.setenv("SPDM_STATE_DIR", str(tmp_path))
    workspace = Workspace(
        WorkspaceContents(*from_link({"map": "grid", "size": "3"})), Autosave("a")
    )
    is_placing, may_finish, place = threading.Event(), threading.Event(), dialog.on_own_map

    def slowly(*arguments):
        is_placing.set()
        assert may_finish.wait(60)
        return place(*arguments)

    monkeypatch.setattr(dialog, "download_network", lambda *_, **__: seatown)
    monkeypatch.setattr(dialog, "on_own_map", slowly)
    job = dialog.start_download(workspace, "Seatown", 1000)
    assert is_placing.wait(60)
    if meanwhile == "stop":
        job.cancel.set()
    if meanwhile == "open another":
        workspace.change(*from_link({"map": "grid", "size": "4"}))
    wanted = seatown if meanwhile == "nothing" else workspace.scenario.network
    may_finish.set()
    assert job.finished.wait(60)
    assert (job.error, workspace.scenario.network.name) == ("", wanted.name)
    assert len(workspace.scenario.network.nodes) >= len(wanted.nodes)


@pytest.mark.parametrize("meanwhile", ["edit", "open another"])
def test_a_slow_addition_of_open_data_loses_nothing_done_meanwhile(
    meanwhile, tmp_path, monkeypatch
):
    monkeypatch.setenv("SPDM_STATE_DIR", str(tmp_path))
    workspace = Workspace(
        WorkspaceContents(*from_link({"map": "grid", "size": "3"})), Autosave("a")
    )
    other = from_link({"map": "grid", "size": "4"})
    doings = {
        "edit": lambda: workspace.edit(name="Mine"),
        "open another": lambda: workspace.change(*other),
    }
    pending = [doings[meanwhile]]

    def slow_edit(recipe, scenario):
        while pending:
            pending.pop()()
        return recipe, replace(scenario, cutoff_minutes=7)

    apply(workspace, workspace.scenario.network, slow_edit, "Added.")
    if meanwhile == "edit":
        assert (workspace.scenario.name, workspace.scenario.cutoff_minutes) == ("Mine", 7)
    else:
        assert workspace.scenario is other[1]
