import re

import pytest
import shapely
from playwright.sync_api import expect

import spdm_core
from tests.support import samples
from tests.support.browser import Server
from tests.support.files import (
    osm_text,
    town_ways,
    write,
    write_features,
    write_raster,
)
from tests.support.shared import DATA, needs_shared

NASTY = "<img src=x onerror=alert(1)> $a$ b$ **c** :smile: :100: a -> b -- c >= www.example.org"


@needs_shared
def test_quelimane_through_uploads_and_into_a_new_server(visit, tmp_path):
    folder, user = DATA / "hazard/quelimane", visit("?size=3&iterations=20&seconds=1")
    user.load_town(folder / "edges.gpkg")
    user.sees("Kept 3,516 roads")
    user.sees("The people have nowhere to go yet")
    user.add_layer("Hazard", folder / "flood_map.tif")
    user.add_layer("People", folder / "origins.gpkg")
    user.add_layer("Facilities", sorted(folder.glob("ports.*")))
    user.open_section("origins.gpkg")
    user.sees("origins.gpkg gives")
    user.press("Run")
    user.sees("Score ")
    user.wait_for_whole_run()
    headline, frames = (
        user.page.locator(".headline").inner_text(),
        user.scene("scene.view.frames.length"),
    )
    file = write(tmp_path / "town.spdm", user.download("Save").read_bytes())

    with Server(tmp_path) as other:
        guest = visit(on=other)
        guest.press("Open")
        guest.upload(file)
        guest.sees(headline)
        expect(guest.map).to_have_attribute("data-showing", "Refined plan")
        guest.wait_for_whole_run()
        assert guest.scene("scene.view.frames.length") == frames > 1
        guest.page.goto("about:blank")


def test_a_failed_import_changes_nothing_and_columns_can_be_corrected(visit, tmp_path):
    user = visit("?size=4")
    before = spdm_core.read_scenario(user.download("Save"))
    user.press("Your town")
    user.tab("From a file")
    user.upload(write(tmp_path / "roads.csv", samples.EDGE_LIST.replace("u,v", "de,para")))
    user.sees("roads.csv: has no column that looks like 'from'")
    expect(user.button("Load this map")).to_have_count(0)
    assert user.scene("scene.view.geometry.names.length") == len(before.network.roads)
    user.open_section("Correct the columns")
    user.choose("From node", "de")
    user.choose("To node", "para")
    user.sees("Kept 3 roads")
    user.press("Load this map")
    user.wait_for_scene("scene.view.geometry.names.length === 3")


def test_names_stay_text_on_every_page(visit, tmp_path):
    ways = [(nodes, tags | {"name": NASTY}) for nodes, tags in town_ways()]
    network = spdm_core.read_network(write(tmp_path / "t.osm", osm_text(ways)))
    scenario = spdm_core.Scenario(
        network=network,
        damage=spdm_core.random_damage(network, share=1),
        trips=spdm_core.random_trips(network, count=3),
        catalogue=spdm_core.Catalogue(actions=(spdm_core.Action(NASTY, 1, 1),), currency="$*$"),
        budget_share=0.6,
        name=NASTY,
    )
    spdm_core.write_scenario(
        scenario, tmp_path / "s.spdm", result=spdm_core.solve(scenario.problem)
    )
    user = visit()
    user.press("Open")
    user.upload(tmp_path / "s.spdm")
    user.sees("Spending $*$")
    user.wait_for_scene(f"scene.view.geometry.lengths.length === {len(network.roads)}")
    expect(user.page.get_by_role("dialog")).to_have_count(0)
    user.settle()
    user.page.mouse.move(*user.position("middles", 0))
    expect(user.page.get_by_role("tooltip")).to_contain_text(NASTY)
    markup = user.page.locator(".katex, img[src=x], a[href*='example.org']")
    expect(markup).to_have_count(0)
    user.page.get_by_role("link", name="Plan").click()
    user.ask("img src")
    expect(user.page.locator(".answer strong")).to_contain_text(NASTY)
    expect(markup).to_have_count(0)


def test_a_village_joins_its_road_behind_the_flood_and_warnings_stand_out(visit, tmp_path):
    places = {1: (20, 0), 2: (20.05, 0), 3: (20, 0.01), 4: (20, -0.01)}
    ways = [(nodes, {"highway": "primary"}) for nodes in ([1, 2], [3, 1, 4])]
    water = [
        (shapely.box(x, -0.001, x + 0.002, 0.001), {"depth": d})
        for x, d in ((20.01, 1), (20.04, None))
    ]
    user = visit()
    user.load_town(
        write(tmp_path / "t.osm", osm_text(ways, places)),
    )
    licence = user.page.get_by_role("link", name="ODbL")
    expect(licence).to_have_attribute("href", "https://www.openstreetmap.org/copyright")
    user.add_layer("Hazard", write_features(tmp_path / "f.geojson", *water))
    user.open_section("f.geojson")
    expect(user.page.locator(".notice.warning")).to_contain_text("for want of a depth")
    user.add_layer("People", write(tmp_path / "p.csv", "lon,lat,people\n20.02,0,300\n"))
    places = write(tmp_path / "c.csv", "lon,lat,kind\n20,0.01,clinic\n20.05,0,school\n")
    user.start_layer("Facilities", places)
    user.choose("Keep only rows by", "kind")
    user.choose("With the values", "clinic")
    user.page.get_by_text("Furthest from a road").click()
    user.accept()
    user.open_section("p.csv")
    user.sees("p.csv gives 1 trip of 300 people")
    saved = spdm_core.read_scenario(user.download("Save"))
    assert spdm_core.evaluate(saved.problem).cut_off.tolist() == [True]
    assert len(saved.trips.facilities) == 1
    raster = write_raster(tmp_path / "pop.tif", [[70, 7]], (20.019, -0.001, 20.021, 0.001))
    user.add_layer("People", raster)
    assert spdm_core.read_scenario(user.download("Save")).trips.people.sum() == pytest.approx(377)
    user.press("Your town")
    user.tab("From a file")
    user.upload(write(tmp_path / "e.csv", "from,to,length\na,b,7\n"))
    user.open_section("Correct the columns")
    user.choose("Unit of length", "km")
    user.sees("7.0 km")


def test_unknown_codes_are_explained_in_the_dialog_and_seen_before_loading(visit, tmp_path):
    zones = [
        (shapely.Point(x, y).buffer(0.0001), {"lage": code})
        for x, y, code in (
            (10.0005, 0.501, "gesperrt"),
            (10.001, 0.5005, "frei"),
            (10.001, 0.5015, "nass"),
        )
    ]
    user = visit()
    user.load_town(write(tmp_path / "t.osm", osm_text(town_ways())))
    user.press("Load a hazard")
    user.upload(write_features(tmp_path / "flood.geojson", *zones))
    dialog = user.page.get_by_role("dialog")
    picture, counts = dialog.get_by_alt_text("Map of what was read"), dialog.locator(".counts")
    expect(dialog.locator(".notice.warning")).to_contain_text("may say which roads are closed")
    expect(picture).to_have_count(0)

    user.choose("gesperrt", "closed")
    expect(dialog.locator(".notice.warning")).to_contain_text("'frei', 'nass', which spdm does")
    user.choose("frei", "intact")
    user.choose("nass", "moderate")
    expect(counts).to_have_text(re.compile("6 intact.*1 moderate.*1 closed"))
    expect(dialog.locator(".notice")).to_have_count(0)
    expect(picture).to_be_visible()
    user.accept()
    user.open_section("flood.geojson")

    user.sees("flood.geojson closes 1 road and slows 1.")
    routine = user.page.get_by_text("took frei as intact")
    expect(routine).to_be_hidden()
    user.page.locator("summary").filter(has_text="more notes").last.click()
    expect(routine).to_be_visible()
    saved = spdm_core.read_scenario(user.download("Save"))
    names, speeds = saved.network.roads["name"], saved.damage.speed_kept
    assert names[speeds == 0].tolist() == ["Middle Street"]
    assert names[speeds == 0.5].tolist() == ["Mill Avenue"]
