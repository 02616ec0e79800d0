"""The import dialogs, run without a browser."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest
import shapely
import streamlit as st
from streamlit.testing.v1 import AppTest

import spdm_core
from spdm_core.reading.json_files import parse_json
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers.towns import new_town, with_made_up_trips
from spdm_core.scenario.model.making.fixed_layers import FixedRoads
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.scenario_file import work_bytes, work_in
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.workspace import Workspace
from tests.support.files import osm_text, write, write_features, write_raster

MIDDLE, MILL = (shapely.Point(xy).buffer(0.0001) for xy in ((10.0005, 0.501), (10.001, 0.5005)))


def script(name, workspace, *arguments):
    from spdm_ui.live.connection import connect, drawing
    from spdm_ui.workbench.imports import layers, town

    connect("visitor", "")
    with drawing(workspace.change_token, workspace.report):
        (vars(layers) | vars(town))[name](workspace, *arguments)


@pytest.fixture
def workspace(town, tmp_path, monkeypatch):
    monkeypatch.setenv("SPDM_STATE_DIR", str(tmp_path))
    start = from_link({"map": "grid", "size": "3"})
    return Workspace(
        Work(with_made_up_trips(new_town(FixedRoads(network=town), start))), Autosave("a")
    )


@pytest.fixture
def dialog(workspace, monkeypatch):
    def opened(name, *paths, about=()):
        files = [SimpleNamespace(name=p.name, file_id=p.name, getvalue=p.read_bytes) for p in paths]
        monkeypatch.setattr(st, "file_uploader", lambda *_, **__: files)
        app = AppTest.from_function(
            script, args=(name, workspace, *about), default_timeout=60
        ).run()
        assert not app.exception
        return app

    return opened


def choose(app, label, option):
    next(box for box in app.selectbox if box.label.startswith(label)).set_value(option).run()
    assert not app.exception


def load(app):
    next(
        button for button in app.button if button.label.startswith(("Load", "Add", "Use"))
    ).click().run()
    assert not app.exception


def shown(app):
    return " ".join(element.proto.body for element in app.get("html"))


def closed(workspace, damage):
    return sorted(set(workspace.scenario.network.roads["name"][damage.speed_kept == 0]))


def test_one_files_columns_become_return_periods(dialog, workspace, tmp_path):
    workspace.switch_mode()
    depths = (MIDDLE, {"RP10": 0.5, "RP100": 0.9}), (MILL, {"RP10": 0, "RP100": 0.5})
    load(dialog("layer_dialog", write_features(tmp_path / "f.geojson", *depths)))
    assert {
        h.years: closed(workspace, h.damage) for h in workspace.scenario.protection.hazards
    } == {
        10: ["Middle Street"],
        100: ["Middle Street", "Mill Avenue"],
    }


def test_a_rasters_classes_get_their_meanings(dialog, workspace, tmp_path):
    path = write_raster(tmp_path / "f.tif", [[1, 1, 1], [0, 3, 0], [0, 0, 0]], dtype="uint8")
    app, before = dialog("layer_dialog", path), workspace.scenario
    assert "may be classes" in shown(app)
    choose(app, "1 (", "intact")
    choose(app, "3 (", "closed")
    assert ("notice" in shown(app), workspace.scenario is before) == (False, True)
    load(app)
    assert closed(workspace, workspace.scenario.damage) == ["Middle Street", "Mill Avenue"]


def test_answers_are_kept_through_save_and_open_and_can_be_corrected(dialog, workspace, tmp_path):
    path = write_raster(tmp_path / "f.tif", [[1, 1, 1], [0, 3, 0], [0, 0, 0]], dtype="uint8")
    app = dialog("layer_dialog", path)
    choose(app, "1 (", "intact")
    choose(app, "3 (", "closed")
    load(app)
    path.unlink()
    workspace.open(work_in(parse_json(work_bytes(workspace.work)))[0])
    (layer,) = (own for own in workspace.scenario.layers if own.role == "hazard")
    app = dialog("correction_dialog", about=[layer])
    assert ("notice" in shown(app), "closes 4 roads" in shown(app)) == (False, True)
    choose(app, "3 (", "moderate")
    load(app)
    assert workspace.scenario.damage.speed_kept.min() == 0.5


def test_a_column_of_the_roads_does_not_override_the_file_on_screen(dialog, workspace, tmp_path):
    roads = workspace.scenario.network
    deep = replace(roads, columns={"depth": ["2"] * len(roads.roads)})
    workspace.change(lambda scenario: scenario.add(FixedRoads(network=deep, file="roads.csv")))
    app = dialog("layer_dialog", write_features(tmp_path / "f.geojson", (MIDDLE, {"depth": 1})))
    app.radio[0].set_value("A column of the roads").run()
    app.multiselect[0].set_value(["depth"]).run()
    load(app.radio[0].set_value("A file").run())
    assert closed(workspace, workspace.scenario.damage) == ["Middle Street"]


def test_choosing_no_severity_confirms_that_all_are_closed(dialog, tmp_path):
    path = write_features(tmp_path / "f.geojson", (MIDDLE, {"crew": "a"}), (MILL, {"crew": "b"}))
    app = dialog("layer_dialog", path)
    assert "notice warning" in shown(app)
    choose(app, "Severity", "(none)")
    assert "notice" not in shown(app)


def test_a_road_files_codes_are_listed_too(dialog, workspace, tmp_path):
    rows = "from,to,length,oneway\na,b,500,R\nb,c,500,R\nc,a,500,no\n"
    app = dialog("map_dialog", write(tmp_path / "edges.csv", rows))
    choose(app, "R (2)", "forward")
    assert "2 one-way" in shown(app)
    load(app)
    assert len(workspace.scenario.network.edges.tails) == 4


def test_people_are_counted_before_they_are_loaded(dialog, workspace, tmp_path):
    people = write(tmp_path / "p.csv", "lon,lat,people\n10,0.501,30\n10.002,0.501,12\n")
    app = dialog("layer_dialog", people, about=["people"])
    assert "42 people, at 2 nodes" in shown(app)
    load(app)
    assert workspace.scenario.trips.people.sum() == 42


def test_choosing_a_guessed_column_settles_the_doubt_about_it(dialog, tmp_path):
    rows = "from,to,length,highway,fahrzeit\n"
    rows += "a,b,500,primary,41.5\nb,c,500,primary,52.5\nc,a,500,primary,37.5\n"
    app = dialog("map_dialog", write(tmp_path / "edges.csv", rows))
    assert "notice warning" in shown(app)
    choose(app, "Time", "fahrzeit")
    assert "notice warning" not in shown(app)


def test_a_village_divides_its_road_and_the_hazard_is_laid_again(dialog, workspace, tmp_path):
    places = {1: (20, 0), 2: (20.05, 0), 3: (20, 0.01), 4: (20, -0.01)}
    ways = [(nodes, {"highway": "primary"}) for nodes in ([1, 2], [3, 1, 4])]
    roads = spdm_core.read_network(write(tmp_path / "long.osm", osm_text(ways, places)))
    workspace.open(Work(spdm_core.Scenario.of([FixedRoads(network=roads)])))
    water = shapely.box(20.01, -0.001, 20.012, 0.001), {"depth": 1}
    load(dialog("layer_dialog", write_features(tmp_path / "f.geojson", water)))
    people = write(tmp_path / "p.csv", "lon,lat,people\n20.02,0,300\n")
    clinic = write(tmp_path / "c.csv", "lon,lat\n20,0.01\n")
    load(dialog("layer_dialog", people, about=["people"]))
    load(dialog("layer_dialog", clinic, about=["facilities"]))
    scenario = workspace.scenario
    assert scenario.network.roads["length_m"][scenario.damaged].round().tolist() == [2224]
    assert spdm_core.evaluate(scenario.problem).cut_off.tolist() == [True]
    raster = write_raster(tmp_path / "pop.tif", [[70, 7]], (20.019, -0.001, 20.021, 0.001))
    assert "pop.tif gives 77 people" in shown(dialog("layer_dialog", raster, about=["people"]))


@pytest.mark.parametrize(
    ("part", "damaged", "loss"),
    [("animation", [{"iteration": "x"}], "animation"), ("result", {"actions": "x"}, "plan")],
)
def test_a_files_damaged_plan_costs_only_itself(part, damaged, loss, workspace, monkeypatch):
    scenario = from_link({"map": "grid", "size": "4"})
    saved = Outcome(scenario, spdm_core.solve(scenario.problem, method="greedy"))
    data = json.dumps(parse_json(work_bytes(Work(scenario, saved))) | {part: damaged}).encode()
    files = [SimpleNamespace(name="s.spdm", getvalue=lambda: data)]
    monkeypatch.setattr(st, "file_uploader", lambda *_: files.pop() if files else None)
    AppTest.from_function(script, args=("open_dialog", workspace), default_timeout=60).run()
    assert workspace.scenario.fingerprint == scenario.fingerprint
    assert (workspace.outcome is None, loss in workspace.error_message) == (loss == "plan", True)


def test_a_question_is_answered_with_a_button(dialog, tmp_path):
    rows = "from,to,length,speed\na,b,500,35\nb,c,500,55\nc,a,500,25\n"
    app = dialog("map_dialog", write(tmp_path / "edges.csv", rows))
    assert ("look like mph" in shown(app), "ReadOptions" in shown(app)) == (True, False)
    next(button for button in app.button if button.label == "They are in mph").click().run()
    assert ("look like mph" in shown(app), "Kept 3 roads" in shown(app)) == (False, True)
