"""From a town's name to its plan, with no file."""

import spdm_core
from tests.support.browser import Server
from tests.support.map_server import map_server, place_reply
from tests.support.seatown import answer_to

SEATOWN = place_reply(9.999, -0.001, 10.007, 0.007).replace("Milltown", "Seatown")


def test_from_a_typed_name_to_a_plan(visit, tmp_path):
    with (
        map_server(SEATOWN, answer_to) as (address, _),
        Server(tmp_path, SPDM_OVERPASS_URL=address, SPDM_NOMINATIM_URL=address) as server,
    ):
        user = visit(on=server)
        user.press("Your town")
        user.page.get_by_label("Town and country").fill("Seatown")
        user.press("Download this place")
        user.sees("Matched Seatown")

        user.open_section("Trips")
        user.sees("An estimate from the map")
        user.type("Population", 4000)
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
        user.page.goto("about:blank")
