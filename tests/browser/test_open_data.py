"""From a typed name to a report with a river flood and GHS-POP's people, against stand-ins."""

from html import unescape

from playwright.sync_api import expect

import spdm_core
from tests.support.browser import BRIEF, Server
from tests.support.map_server import map_server, place_reply
from tests.support.seatown import answer_to

SEATOWN = place_reply(9.999, -0.001, 10.007, 0.007).replace("Milltown", "Seatown")


def test_from_a_typed_name_to_a_report_with_open_data(visit, services, tmp_path):
    services.faults = {".zip": "slow"}
    with (
        map_server(SEATOWN, answer_to) as (address, _),
        Server(
            tmp_path, SPDM_OVERPASS_URL=address, SPDM_NOMINATIM_URL=address, **services.environment
        ) as server,
    ):
        user = visit(f"?size=3&{BRIEF}", on=server)
        user.press("Your town")
        user.page.get_by_label("Town and country").fill("Seatown")
        user.press("Download this place")

        # The roads are on the map while the people are still awaited.
        user.sees("Downloading the people")
        user.wait_for_scene("scene.view.geometry.streets.includes('Avenue 3')")
        expect(user.button("Stop")).to_be_visible()
        services.go_on.set()
        user.sees("Added heights, a river flood, people from open data")
        user.wait_for_scene("scene.view.basemap.relief?.image")
        user.settle()

        services.faults = {"/": 503}
        user.press("Run")
        user.wait_for_whole_run()
        saved = spdm_core.read_scenario(user.download("Save"))
        assert (saved.damage.provenance, saved.network.terrain is None) == ("modelled", False)

        user.page.get_by_role("link", name="Plan").first.click()
        user.settle()
        report = user.quick_report()
        assert "100-year river flood closes" in report
        assert "GHS-POP's estimate" in unescape(report)
        footer = report.rpartition("<footer>")[2]
        assert all(name in footer for name in ("Airbus", "flood hazard maps", "GHS-POP"))
        user.page.goto("about:blank")
