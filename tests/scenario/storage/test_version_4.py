"""Version 4's files open whole. figures.json is what the release that saved them computed."""

import json
import shutil
from dataclasses import replace

import pytest

import spdm_core
from spdm_core.reading.json_files import read_json
from spdm_ui.state.autosave import Autosave, state_folder
from tests.support.scenarios import work_of
from tests.support.shared import ROOT
from tests.support.valley import settings_by_place

FOLDER = ROOT / "tests/fixtures/v4"


def rounded(*numbers):
    return [float(f"{number:.7g}") for number in numbers]


def inputs_of(scenario):
    """All that does not depend on the default prices."""
    return {
        "layers": [[layer.kind, layer.on, *layer.file_names] for layer in scenario.layers],
        "terms": [scenario.name, scenario.catalogue.currency, scenario.within_minutes],
        "by hand": settings_by_place(scenario),
        "speeds": rounded(*scenario.costed_damage.speed_kept),
        "amounts": rounded(scenario.money, scenario.crews.count, *scenario.trips.people),
    }


def figures_of(work):
    def plan(outcome):
        scored = spdm_core.evaluate(outcome.scenario.problem, outcome.result.actions)
        return [*rounded(scored.objective, scored.spent), len(outcome.frames)]

    plans = {"plan": work.current_outcome, "other": work.other_outcome, **work.kept, **work.pinned}
    return {
        "repair": inputs_of(work.scenario),
        "protect": inputs_of(work.other),
        "plans": {name: plan(outcome) for name, outcome in plans.items()},
        "settings": work.settings,
    }


def as_json(value):
    return json.loads(json.dumps(value))


@pytest.fixture
def figures():
    return json.loads((FOLDER / "figures.json").read_text("utf-8"))


def test_a_file_opens_whole_and_its_layers_build_it_again(figures):
    work = work_of(read_json(FOLDER / "layers.spdm"))
    assert as_json(figures_of(work)) == figures
    for name, mode in (("repair", work.scenario), ("protect", work.other)):
        rebuilt = replace(mode, layers=tuple(layer.changed() for layer in mode.layers))
        assert as_json(inputs_of(rebuilt)) == figures[name]


def test_a_workspace_opens_whole(figures):
    shutil.copytree(FOLDER / "workspace", state_folder() / "old")
    autosave = Autosave("old")
    assert (as_json(figures_of(autosave.load())), autosave.losses) == (figures, "")


def test_a_recipe_builds_what_it_did(figures):
    scenario = spdm_core.read_recipe(FOLDER / "recipe/valley.toml")
    assert as_json(inputs_of(scenario)) == figures["repair"]


def test_progress_opens_and_its_layers_build_it_again():
    scenario = work_of(read_json(FOLDER / "progress.spdm")).scenario
    rebuilt = replace(scenario, layers=tuple(layer.changed() for layer in scenario.layers))
    for own in (scenario, rebuilt):
        assert [layer.kind for layer in own.layers][-2:] == ["progress", "ticks"]
        assert [work.status for work in own.progress.works[:3]] == ["done", "dropped", "under way"]
        assert (own.progress.spent, list(own.progress.speeds.values())) == (1234.5, [0.6])


def test_links_sites_districts_and_a_floor_open_whole():
    outcome = work_of(read_json(FOLDER / "offers.spdm")).current_outcome
    rebuilt = replace(outcome.scenario, layers=tuple(x.changed() for x in outcome.scenario.layers))
    for scenario in (outcome.scenario, rebuilt):
        assert [own.name for own in scenario.districts] == ["East bank", "West bank"]
        assert set(scenario.prices[scenario.candidates]) == {9000, 12_000, 25_000, 30_000, 40_000}
        assert "at least 70% in every district" in spdm_core.floor_note(scenario, outcome.result)
