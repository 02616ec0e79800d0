"""A damaged piece of a workspace costs as little as it can, and is never written over."""

import json
from dataclasses import replace

import pytest

import spdm_core
from spdm_core import InputError
from spdm_core.reading.json_files import read_json
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.autosave import Autosave, state_folder

FAULTS = {
    "missing": lambda file: file.unlink(),
    "empty": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-40]),
    "not ours": lambda file: file.write_text('{"format": "spdm-workspace", "version": 4}'),
}
any_fault = pytest.mark.parametrize("fault", FAULTS.values(), ids=FAULTS)


def saved(*, solved=True, own_map=False, **link):
    """Save a workspace in which each scenario has a name of its own, and return its files."""
    scenario = from_link({"size": "4", **link})
    scenario = scenario.add(FixedRoads(network=scenario.network)) if own_map else scenario
    plan = spdm_core.solve(scenario.problem, method="greedy") if solved else None
    latest, first, second = (
        Outcome(replace(scenario, name=name), plan) for name in ("Latest", "First", "Second")
    )
    runs = {"outcome": latest, "kept": {"A": first, "B": second}} if solved else {}
    Autosave("key").save(Work(replace(scenario, name="Edited", edits={0: 4}), **runs))
    folder = state_folder() / "key"
    index = json.loads((folder / "index.json").read_text())
    names = {part: index[part] for part in ("scenario", "outcome") if part in index}
    names["network"] = read_json(folder / index["scenario"])["network"]
    return {
        part: folder / name
        for part, name in (names | index.get("kept", {}) | {"index": "index.json"}).items()
    }


def names_in(contents):
    kept = {name: run.scenario.name for name, run in contents.kept.items()}
    return contents.scenario.name, contents.outcome and contents.outcome.scenario.name, kept


def on_disk():
    return {file.read_bytes() for file in state_folder().rglob("*") if file.is_file()}


KEPT = {"A": "First", "B": "Second"}


@any_fault
@pytest.mark.parametrize(
    ("piece", "left", "said"),
    [
        ("outcome", ("Edited", None, KEPT), "The plan"),
        ("A", ("Edited", "Latest", {"B": "Second"}), "“A”"),
        ("scenario", ("Latest", "Latest", KEPT), "edits"),
        ("network", ("Edited", "Latest", KEPT), "map"),
    ],
)
def test_a_damaged_piece_costs_only_itself(piece, left, said, fault):
    file = saved()[piece]
    fault(file)
    damaged = {file.read_bytes()} if file.exists() else set()
    autosave = Autosave("key")
    contents = autosave.load()
    assert names_in(contents) == left
    assert said in autosave.losses

    autosave.save(contents)
    again = Autosave("key")
    assert (names_in(again.load()), again.losses) == (left, "")
    again.save(Work(from_link({"size": "3"})))
    assert damaged <= on_disk()


@any_fault
def test_without_its_index_a_workspace_loses_only_the_names_of_its_plans(fault):
    fault(saved()["index"])
    autosave = Autosave("key")
    contents = autosave.load()
    assert (contents.scenario.name, contents.scenario.edits) == ("Edited", {0: 4})
    assert {run.scenario.name for run in contents.kept.values()} == {"Latest", "First", "Second"}
    assert "names" in autosave.losses


def test_a_piece_that_the_index_misnames_stays_on_disk():
    files = saved()
    plan, index = files["outcome"].read_bytes(), files["index"].read_text()
    files["index"].write_text(index.replace(files["outcome"].name, f"{'0' * 20}.json.gz"))
    autosave = Autosave("key")
    autosave.save(autosave.load())
    assert plan in on_disk()


def test_with_no_scenario_left_the_map_stays():
    saved(solved=False, own_map=True)["scenario"].write_bytes(b"")
    autosave = Autosave("key")
    assert len(autosave.load().scenario.network.nodes) == 16
    assert "Only the map" in autosave.losses


@pytest.mark.parametrize("name", ["kotka", "paper"])
def test_a_built_in_map_is_made_again_even_after_a_restart(name):
    network = saved(solved=False, map=name)["network"]
    Autosave("key").save(Autosave("key").load())
    network.unlink()
    assert Autosave("key").load().scenario.edits == {0: 4}


@pytest.mark.parametrize("fault", ["own map", "later version"])
def test_what_cannot_be_recovered_is_refused_and_left_alone(fault):
    files = saved(own_map=fault == "own map")
    index = json.loads(files["index"].read_text())
    if fault == "later version":
        index["version"] = 99
    else:
        files["network"].write_bytes(b"")
    files["index"].write_text(json.dumps(index))
    before = on_disk()
    with pytest.raises(InputError, match="later spdm" if fault == "later version" else "map"):
        Autosave("key").load()
    assert on_disk() == before
