"""From a town's name to the end of its story, with no file, past a refusal, on optional tiles."""

import re

from playwright.sync_api import expect

import spdm_core
from tests.support.browser import BRIEF, Server
from tests.support.map_server import map_server, place_reply
from tests.support.seatown import answer_to

SEATOWN = place_reply(9.999, -0.001, 10.007, 0.007).replace("Milltown", "Seatown")


def test_from_a_typed_name_to_the_end_of_the_story(visit, tmp_path):
    with (
        map_server(SEATOWN, 403, answer_to) as (address, asked),
        Server(
            tmp_path,
            SPDM_OVERPASS_URL=address,
            SPDM_NOMINATIM_URL=address,
            SPDM_TILE_URL=address + "/{z}/{x}/{y}.png",
        ) as server,
    ):
        user = visit(f"?size=3&{BRIEF}", on=server)
        for outcome in ("error 403", "Matched Seatown, Somewhere"):
            user.press("Your town")
            user.type("Its population", 3000)
            user.page.get_by_label("Town and country").fill("Seatown")
            user.press("Download this place")
            user.sees(outcome)

        assert not any(path.endswith(".png") for path in asked)
        with user.page.expect_request(re.compile(r"/(\d+)/(\d+)/(\d+)\.png")) as tile:
            user.page.get_by_text("Background map").click()
        zoom, column, row = map(int, tile.value.url.removesuffix(".png").split("/")[-3:])
        assert abs(column - 190.003 / 360 * 2**zoom) < 4
        assert abs(row - (0.5 - 0.003 / 360) * 2**zoom) < 4

        user.sees("Open data gave no river flood")
        user.press("Sketch a flood")
        user.open_section("estimated from the map")
        user.sees("An estimate from the map: 3,000 people")
        user.type("Population", 4000)
        user.open_section("Clinics")
        user.page.get_by_text("school", exact=True).click()
        user.sees("2 clinics and 1 school")
        user.press("Run")
        user.wait_for_whole_run()

        file = user.download("Save")
        town, result = spdm_core.read_scenario(file), spdm_core.read_result(file)
        assert (town.name, town.trips.head_counts.sum()) == ("Seatown", 4000)
        assert (town.network.basemap.water.size, town.network.basemap.buildings.size) == (1, 197)
        before, after = (spdm_core.evaluate(town.problem, plan) for plan in (None, result.actions))
        assert after.cut_off.sum() < before.cut_off.sum()

        user.press("Present")
        sentence = user.page.locator(".sentence")
        expect(sentence).to_contain_text(re.compile("Seatown.*about 4,000 people", re.IGNORECASE))
        user.page.keyboard.press("ArrowRight")
        user.sees("The flood is a sketch")
        for words in ("no route", "solver weighs", "The plan repairs", "Spending", "With 5 crews"):
            user.page.keyboard.press("ArrowRight")
            expect(sentence).to_contain_text(words)
        user.page.goto("about:blank")
