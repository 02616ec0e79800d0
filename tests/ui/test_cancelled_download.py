"""A download that is no longer wanted never replaces the scenario."""

import threading
from dataclasses import replace

import pytest

from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers import downloads
from spdm_core.scenario.layers.towns import new_town
from spdm_core.scenario.storage.work import Work
from spdm_ui.state import open_data
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.workspace import Workspace


@pytest.mark.parametrize("meanwhile", ["nothing", "stop", "open another"])
def test_only_a_wanted_download_replaces_the_scenario(meanwhile, seatown, tmp_path, monkeypatch):
    monkeypatch.setenv("SPDM_STATE_DIR", str(tmp_path))
    workspace = Workspace(Work(from_link({"map": "grid", "size": "3"})), Autosave("a"))
    is_placing, may_finish, place = threading.Event(), threading.Event(), new_town

    def slowly(*arguments):
        is_placing.set()
        assert may_finish.wait(60)
        return place(*arguments)

    monkeypatch.setattr(downloads, "download_network", lambda *_, **__: seatown)
    monkeypatch.setattr(open_data, "new_town", slowly)
    job = open_data.start_town(workspace, downloads.Place(place="Seatown"), 1000)
    assert is_placing.wait(60)
    if meanwhile == "stop":
        job.cancel.set()
    if meanwhile == "open another":
        workspace.open(Work(from_link({"map": "grid", "size": "4"})))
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
    workspace = Workspace(Work(from_link({"map": "grid", "size": "3"})), Autosave("a"))
    other = from_link({"map": "grid", "size": "4"})
    doings = {
        "edit": lambda: workspace.edit(name="Mine"),
        "open another": lambda: workspace.open(Work(other)),
    }
    pending = [doings[meanwhile]]

    def slow_edit(scenario):
        while pending:
            pending.pop()()
        return replace(scenario, cutoff_minutes=7)

    jobs, submit = [], workspace.start
    workspace.start = lambda *terms, **more: jobs.append(submit(*terms, **more))
    open_data.start_download(workspace, lambda *_, **__: slow_edit, "Added.")
    assert jobs[0].finished.wait(60)
    if meanwhile == "edit":
        assert (workspace.scenario.name, workspace.scenario.cutoff_minutes) == ("Mine", 7)
    else:
        assert workspace.scenario is other
