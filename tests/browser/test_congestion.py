from playwright.sync_api import expect

from tests.support.shared import DATA, needs_shared


@needs_shared
def test_sioux_falls_from_its_tntp_files_to_a_report(visit):
    folder, user = DATA / "tntp/SiouxFalls", visit("?size=3&seconds=1")
    roads = [folder / "SiouxFalls_net.tntp", folder / "SiouxFalls_node.tntp"]
    user.load_town(roads)
    user.add_layer("Trips", folder / "SiouxFalls_trips.tntp")
    user.press("Sketch a flood")
    user.open_section("Traffic")
    traffic = user.page.locator("[data-lens=traffic]")
    expect(traffic).to_be_hidden()
    user.page.get_by_text("Roads can jam").click()
    user.sees("Capacities are those in the network's file")
    user.type("Hours that the trips cover", 0.25)
    user.sees("Even with no damage, traffic makes trips")
    user.type("Hours that the trips cover", 1)
    user.press("Run")
    user.sees("A plan made for free flow would")
    user.wait_for_whole_run()
    traffic.click()
    user.sees("Traffic, as a share of capacity")
    user.sees("After repair")
    busiest = "Math.max(...{}.loads.filter(load => load >= 0))"
    for loads in ("scene.view.traffic", "scene.view.plans.at(-1).traffic"):
        assert user.scene(busiest.format(loads)) > 1

    user.page.get_by_role("link", name="Plan").first.click()
    user.sees("Start with")
    report = user.quick_report()
    user.page.goto("about:blank")
    user.page.set_content(report)
    user.sees("Roads over capacity")
    user.sees("user equilibrium")
    user.sees("assume free flow")
