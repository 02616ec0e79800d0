"""Recipes and links give the very scenario that they were made from, or a clear error."""

import base64
import json
import random
import zlib
from contextlib import suppress
from dataclasses import replace

import pytest

import spdm_core
from spdm_core import Action, Congestion, InputError, read_recipe, write_recipe
from spdm_core.scenario.examples import PACKED, PRIVATE, from_link, to_link
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.kinds import KINDS, held_fields
from spdm_core.scenario.layers.modes import in_other_mode
from spdm_core.scenario.layers.recipe import recipe_of, scenario_from
from spdm_core.scenario.storage.scenario_file import work_in
from tests.reading.test_mangled_files import mangle_document
from tests.support.files import write
from tests.support.scenarios import document_of
from tests.support.valley import by_hand, settings_by_place

ROUNDS = 120
TOWN = {"size": "4", "damage": "flood", "flooded": "40", "trips": "map"}


def dated(scenario):
    protected = in_other_mode(scenario)
    return protected.with_layer(last := protected.layers[-1], last.changed(years=333))


def valued(scenario):
    protected = in_other_mode(scenario.in_currency("€", 0.9))
    valuation = replace(protected.protection.valuation, closure_days=3)
    return replace(protected, protection=replace(protected.protection, valuation=valuation))


def priced(scenario):
    catalogue = replace(scenario.catalogue, actions=(Action("Gravel", 0.2, 0.5),), bridge_rate=None)
    return replace(scenario, catalogue=replace(catalogue, rates={"unpaved": 5}))


def with_roads_set(scenario):
    first, second = scenario.damaged[:2].tolist()
    crews = spdm_core.Crews(count=2, depots=(3,), setup_days=1).with_days({(second, 2): 6})
    catalogue = scenario.catalogue.with_road_cost(second, 900)
    settings = {"edits": {0: 4}, "forced": {first: 0, second: 1}, "picked": {second: 2}}
    return replace(scenario, **settings, crews=crews, catalogue=catalogue)


CHANGES = {
    "currency": lambda scenario: scenario.with_budget(50_000).in_currency("MZN", 64),
    "congestion": lambda scenario: replace(scenario, congestion=Congestion(hours=2)),
    "usual congestion": lambda scenario: replace(scenario, congestion=Congestion()),
    "return period": dated,
    "valuation": valued,
    "prices": priced,
    "roads": with_roads_set,
    "terms": lambda own: replace(own, name='"A"]\n', aim="reconnect", within_minutes=4),
    "facility": lambda scenario: map_edits.with_facility_toggled(scenario, (400, 800)),
    "trip": lambda scenario: map_edits.with_trip(scenario, 1, 9),
    "flood": lambda own: map_edits.with_drawn_flood(own, [(0, 0), (900, 0), (0, 900)]),
    "crop": lambda own: map_edits.cropped_to(own, [(-9, -9), (2000, -9), (-9, 2000)]),
}


def held_in(scenario):
    protection = scenario.protection
    return (
        *(scenario.fingerprint, scenario.name, scenario.aim, scenario.within_minutes),
        *(scenario.catalogue, scenario.crews, scenario.congestion, scenario.picked),
        protection and (protection.names, protection.valuation),
        [(layer.key, layer.on) for layer in scenario.layers],
    )


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_link_and_a_recipe_give_the_same_scenario(change, tmp_path):
    scenario = change(from_link(TOWN))
    assert held_in(scenario) != held_in(from_link(TOWN))
    write_recipe(scenario, tmp_path / "r.toml")
    assert held_in(read_recipe(tmp_path / "r.toml")) == held_in(scenario)
    assert held_in(from_link(to_link(scenario))) == held_in(scenario)


def test_a_link_keeps_only_the_main_roads():
    town = from_link({"map": "kotka", "damage": "random"})
    main = town.with_layer(town.layers[0], town.layers[0].changed(main_roads=True))
    assert from_link(to_link(main)).fingerprint == main.fingerprint != town.fingerprint


def test_a_recipe_finds_its_files_from_any_folder(valley, tmp_path):
    edited = by_hand(valley)
    write_recipe(edited, tmp_path / "r.toml")
    again = read_recipe(tmp_path / "r.toml")
    assert (held_in(again), settings_by_place(again)) == (
        held_in(edited),
        settings_by_place(edited),
    )
    assert to_link(edited) == {PRIVATE: "1"}
    assert str(tmp_path.parent) not in json.dumps(document_of(again))


def test_a_recipe_written_by_hand_sets_roads_by_their_ids(folder, tmp_path):
    text = f"""
        catalogue = {{ currency = "MZN", per_usd = 64, bridge_rate = 5 }}
        road_edits = [{{ id = "104", severity = 4, forced = "nothing" }}]
        [[layers]]
        kind = "roads"
        file = '{folder / "valley.osm"}'
    """
    town = read_recipe(write(tmp_path / "r.toml", text))
    roads = town.network.roads.index[town.network.roads["name"] == "Mill Avenue"].tolist()
    assert (town.damaged.tolist(), town.forced) == (roads, dict.fromkeys(roads, 0))
    assert town.catalogue == replace(spdm_core.Catalogue().in_currency("MZN", 64), bridge_rate=5)


def link_to(recipe):
    return {PACKED: base64.urlsafe_b64encode(zlib.compress(json.dumps(recipe).encode())).decode()}


@pytest.mark.parametrize("kind", [name for name, kind in KINDS.items() if held_fields(kind)])
def test_a_link_reads_no_file_and_downloads_nothing(kind, folder):
    layer = {"kind": kind, "file": str(folder / "homes.csv")}
    with pytest.raises(InputError, match="needs data that cannot be named here"):
        from_link(link_to({"layers": [{"kind": "grid"}, layer]}))


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({PACKED: "abc"}, "damaged or cut short"),
        (link_to([1]), "damaged or cut short"),
        (link_to({"name": "x" * 2**21}), "damaged or cut short"),
        (link_to({"layers": [{"kind": "grid"}] * 300}), "the limit"),
        ({"size": "500"}, "size is '500'"),
        ({"flooded": "0", "damage": "flood"}, "share is 0"),
        ({PRIVATE: "1"}, "only its maker's browser"),
    ],
)
def test_a_wrong_link_is_refused(query, message):
    with pytest.raises(InputError, match=message):
        from_link(query)


GRID = '[[layers]]\nkind = "grid"\nsize = 3\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("budget = ", "not a recipe in TOML"),
        ("budget = 5", r"has no \[\[layers\]\]"),
        (f"version = 2\n{GRID}", "later spdm"),
        (f"budgit = 5\n{GRID}", "budgit is no setting"),
        (f"[catalogue]\nbridge = 5\n{GRID}", "bridge is no setting"),
        (f'[catalogue]\ncurrency = "€"\n{GRID}', "Give per_usd"),
        (f"[crews]\ncount = 0\n{GRID}", "number of crews is 0"),
        (f"[congestion]\nhour = 2\n{GRID}", "hour is no setting"),
        (f"[valuation]\nlife_years = 9\n{GRID}", "valuation is for protection"),
        (f'[[road_edits]]\nid = "none"\nseverity = 4\n{GRID}', "no road has the id 'none'"),
        (GRID + "budget = 5", "before the first"),
        (GRID + GRID.replace("3", "4"), "one layer of roads"),
        (GRID + '[[layers]]\nkind = "flood"', "kind is 'flood', but must be one of"),
        (GRID + '[[layers]]\nkind = "hazard"', "has no file"),
        (GRID + '[[layers]]\nkind = "hazard"\nfile = "none.tif"', "none.tif: cannot be read"),
        (GRID + '[[layers]]\nkind = "hazard"\nfile = "\\u0000"', "has no file"),
        (GRID + '[[layers]]\nkind = "trips"\nfile = "r.toml"\ncls = 1', "cls is no setting"),
        (GRID + '[[layers]]\nkind = "trips"\nfile = "r.toml"\nmapping.colums = {}', "colums is no"),
    ],
)
def test_a_wrong_recipe_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"r\.toml: .*{message}"):
        read_recipe(write(tmp_path / "r.toml", text))


def test_a_mangled_recipe_is_refused_or_built():
    town = from_link(TOWN)
    for name in ("facility", "trip", "flood", "crop", "roads", "currency"):
        town = CHANGES[name](town)
    texts = [json.dumps(recipe_of(each)) for each in (town, valued(from_link(TOWN)), priced(town))]
    luck, built = random.Random(0), 0
    for _ in range(ROUNDS):
        mangle_document(recipe := json.loads(luck.choice(texts)), luck)
        with suppress(InputError):
            built += bool(scenario_from(recipe, None).fingerprint)
    assert 0 < built < ROUNDS


def test_a_saved_file_with_a_mangled_layer_is_refused_or_can_be_edited(valley):
    edited = map_edits.cropped_to(by_hand(valley), [(9, 0), (12, 0), (9, 2)])
    text, luck, built = json.dumps(document_of(edited)), random.Random(0), 0
    for _ in range(ROUNDS // 4):
        document = json.loads(text)
        mangle_document(document[luck.choice(["layers", "parts", "road_edits", "work"])], luck)
        with suppress(InputError):
            opened = work_in(document)[0].scenario
            built += bool(document_of(opened.with_layer(opened.layers[-1], None)))
    assert 0 < built < ROUNDS // 4
