import re

import numpy as np
import pytest
from playwright.sync_api import expect

import spdm_core
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.limits import RUNNING_JOBS
from spdm_core.scenario.model.outcome import Outcome
from tests.support.browser import BRIEF, ENDLESS, HOLD_SCRIPTS
from tests.support.shared import ROOT


def saved_scenario(visitor):
    return spdm_core.read_scenario(visitor.download("Save"))


def draw_around(user, nodes, margin=9):
    """Drag around four nodes, from the south-west anticlockwise."""
    corners = [user.position("nodes", node) for node in nodes]
    for step, ((x, y), dx, dy) in enumerate(
        zip(corners, (-1, 1, 1, -1), (1, 1, -1, -1), strict=True)
    ):
        user.page.mouse.move(x + margin * dx, y + margin * dy)
        if step == 0:
            user.page.mouse.down()
    user.page.mouse.up()


def check_that_the_tools_cover_no_marker_on_the_top_street(user):
    user.sees("Which roads should be repaired first?")
    user.settle()
    tools = user.map.locator(".tools").bounding_box()
    nodes = user.scene("scene.view.geometry.nodes.length / 2")
    top_street = min(user.position("nodes", node)[1] for node in (0, nodes - 1))
    marker_radius = 8
    assert top_street - marker_radius >= tools["y"] + tools["height"]


def test_helsinki_from_a_click_to_a_plan(visit):
    user = visit()
    check_that_the_tools_cover_no_marker_on_the_top_street(user)
    user.press("Helsinki")
    user.sees("© OpenStreetMap contributors")
    road = user.scene(
        "[...scene.view.damage.severities.keys()].find(r => !scene.view.damage.severities[r] && "
        "scene.view.geometry.lengths[r] > 100)"
    )
    user.page.locator("[data-tool=damage]").click()
    user.page.mouse.click(*user.position("middles", road))
    user.wait_for_scene(f"scene.view.damage.severities[{road}] === 4")

    user.open_section("Method")
    user.page.get_by_text("The paper's EM", exact=True).click()
    user.choose("M-step", "Message passing")
    user.type("Iterations", 20_000)
    user.start_endless_run()
    expect(user.map).to_have_attribute("data-showing", re.compile(r"^\d+$"))
    first, shown = user.picture(), user.map.get_attribute("data-showing")
    expect(user.map).not_to_have_attribute("data-showing", shown)
    assert user.picture() != first
    user.stop_endless_run()

    user.page.get_by_text("Best plan", exact=True).click()
    user.settle()
    user.type("Time limit", 1)
    stopped = user.scene("scene.view.run.id")
    user.press("Run")
    user.wait_for_scene(f"scene.view.run?.id !== '{stopped}'")
    user.sees("Score ")
    user.wait_for_whole_run()
    file = user.download("Save")
    scenario, result = spdm_core.read_scenario(file), spdm_core.read_result(file)
    last = len(result.history["entropy"])
    user.page.get_by_label("Moment of the run").fill("0")
    expect(user.map).to_have_attribute("data-showing", "1")
    user.press("EM's own plan")
    expect(user.map).to_have_attribute("data-showing", "EM's own plan")
    user.sees(f"Iteration {last:,} of {last:,}")

    assert scenario.edits == {road: 4}
    user.sees(impact_of(Outcome(scenario, result)).headline())


def test_a_flood_is_drawn_and_a_clinic_is_added_and_removed(visit):
    user = visit("?map=helsinki&damage=flood&trips=map")
    clinics = user.scene("[...scene.view.trips.facilities]")
    nodes = np.reshape(user.scene("[...scene.view.geometry.nodes]"), (-1, 2))
    middle = int(np.abs(nodes).sum(axis=1).argmin())
    user.page.locator("[data-tool=flood]").click()
    draw_around(user, [middle] * 4, margin=40)
    user.wait_for_scene("scene.view.hazard.outlines.length === 1")
    scenario = spdm_core.read_scenario(user.download("Save"))
    ring, centre = map(
        scenario.network.flat, (*scenario.damage.overlay.outlines, scenario.network.nodes[[middle]])
    )
    assert np.abs(ring - centre) * user.scene("scene.camera.scale") == pytest.approx(40, abs=1.5)
    assert len(scenario.damaged)

    user.page.locator("[data-tool=facility]").click()
    for count in (len(clinics) + 1, len(clinics)):
        user.page.mouse.click(*user.position("nodes", middle))
        user.wait_for_scene(f"scene.view.trips.facilities.length === {count}")
    assert user.scene("[...scene.view.trips.facilities]") == clinics


def test_the_player_and_then_the_plan_that_follows_edits(visit):
    user = visit("?size=5")
    user.page.get_by_label("Zoom in").click()
    zoomed = user.scene("scene.camera.scale")
    user.press("Run")
    user.sees("Score ")
    user.wait_for_whole_run()
    assert user.scene("scene.camera.scale") == zoomed
    user.page.locator("canvas.map").press("0")
    check_the_stops_between_the_steps_and_the_bids(user)
    user.page.locator("canvas.map").press("Escape")
    user.settle()
    check_the_keys_and_the_hover(user)
    check_that_the_plan_follows_edits_until_that_is_switched_off(user)


def check_the_keys_and_the_hover(user):
    canvas = user.page.locator("canvas.map")
    canvas.press("Home")
    expect(user.map).to_have_attribute("data-showing", "1")
    canvas.press("ArrowRight")
    expect(user.map).to_have_attribute("data-showing", "2")
    user.press("Table")
    user.press("y, Full repair")
    chances = user.scene("[...scene.picture.y].filter((_, index) => index % 3 === 2)")
    top = user.page.locator(".values tbody tr").first.locator("td").last
    expect(top).to_have_text(f"{max(chances) / 65535:.3f}")
    user.press("Table")
    canvas.press("0")
    user.page.mouse.move(*user.position("middles", user.scene("scene.view.run.roads[0]")))
    expect(user.page.get_by_role("tooltip")).to_contain_text(
        re.compile(r"x, going \w+0\.\d{4}.*y, Full repair0\.\d{4}")
    )
    user.page.mouse.move(0, 0)
    everything = user.picture()
    user.page.locator("[data-layer=travel]").click()
    user.page.wait_for_function(
        "([canvas, earlier]) => canvas.toDataURL() !== earlier",
        arg=[canvas.element_handle(), everything],
    )
    user.page.get_by_label("Whose routes to show").select_option("2")
    user.sees("Chance that this trip uses a road")
    canvas.press(" ")
    expect(user.map).to_have_attribute("data-showing", "Refined plan")


def check_the_stops_between_the_steps_and_the_bids(user):
    expect(user.page.get_by_label("Second curve")).to_have_value("freeEnergy")
    canvas = user.page.locator("canvas.map")
    canvas.press("Home")
    canvas.press("ArrowRight")
    user.sees("Iteration 2 of 600 · After the E-step")
    frames = "scene.view.frames"
    assert user.scene(f"String(scene.picture.y) === String({frames}[0].y)")
    assert user.scene(f"scene.picture.x === {frames}[1].x")
    bids = np.reshape(user.scene("[...scene.picture.steps.bids]"), (-1, 3))
    road = user.scene(f"scene.view.run.roads[{bids[:, 1].argmax()}]")
    user.page.mouse.click(*user.position("middles", road))
    user.sees(re.compile(r"Asked for most by trip.*bid [\d,.]+ min.*price of.*will move"))
    canvas.press("ArrowRight")
    user.sees("Iteration 2 of 600 · After the M-step")
    user.sees("The M-step moved")


def test_the_two_methods_race_side_by_side(visit):
    user = visit("?size=5")
    user.press("Race")
    user.sees(re.compile(r"The paper's EM\s*Score "))
    ours, papers = (user.page.locator(".readout").nth(side) for side in (0, 1))
    expect(ours).to_contain_text("of 600")
    expect(papers).to_contain_text("of 1,300")
    user.press("End race")
    expect(user.page.locator("canvas.map")).to_have_count(1)


def check_that_the_plan_follows_edits_until_that_is_switched_off(user):
    user.type("Or in US$", 600_000)
    user.sees("Spent, of US$600k")
    user.sees(re.compile(r"(Added|Changed|Dropped) \("))
    user.sees(re.compile(r"(more|the plan now) (cuts|reconnects)"))
    user.sees("Iteration 150 of 150")
    user.open_section("Method")
    user.page.get_by_text("Plan again after each edit").click()
    user.settle()
    expect(user.button("Stop")).to_have_count(0)
    user.type("Or in US$", 300_000)
    user.sees("Out of date")
    user.press("Undo")
    expect(user.page.get_by_text("Out of date")).to_have_count(0)


def test_a_crop_keeps_the_damage_says_so_and_can_be_undone(visit):
    user = visit("?size=5&damage=random&share=100")
    user.page.locator("[data-tool=crop]").click()
    draw_around(user, (0, 4, 14, 10))
    user.sees("Cropped to 22 roads")
    user.sees("22 of 22")
    user.page.locator(".st-key-replaced").get_by_role("button", name="Undo").click()
    user.sees("40 of 40")
    expect(user.page.get_by_text("Cropped to")).to_have_count(0)


def test_the_teachers_maps(visit, tmp_path):
    user = visit("?size=4&damage=none")
    user.press("Run")
    user.sees("EM's likeliest route is a shortest path")
    user.sees("Dijkstra's route")
    user.press("Paper's grid")
    user.sees("1,520 of 1,520")
    user.open_section("Method")
    expect(user.page.get_by_role("checkbox", name="Draw the other one")).to_be_checked()
    spdm_core.write_problem(spdm_core.paper_grid(3), tmp_path / "problem.json")
    user.press("Open")
    user.upload(tmp_path / "problem.json")
    user.sees("24 of 24")


def test_editing_on_the_map_and_in_the_tables(visit):
    user = visit("?size=4&damage=none&trips=0")
    user.sees("There are no trips yet")
    expect(user.button("Run")).to_be_disabled()
    user.page.locator("[data-tool=trip]").click()
    user.page.mouse.click(*user.position("nodes", 0))
    user.page.mouse.click(*user.position("nodes", 11))
    user.sees("No road is damaged")

    user.page.locator("[data-tool=lasso]").click()
    user.page.get_by_label("Severity").select_option("3")
    draw_around(user, (5, 6, 10, 9))
    user.sees("4 of 24")
    user.type("Or in US$", 0)
    user.sees("buys no repair")

    user.open_section("Repairs")
    user.press("Add an action")
    user.settle()
    table = user.page.get_by_test_id("stDataFrame").filter(visible=True).first
    table.dblclick(position={"x": 160, "y": 50})
    user.page.locator("#portal input").fill("45")
    user.page.keyboard.press("Enter")
    user.settle()
    user.page.locator("[data-tool=explore]").click()
    user.page.mouse.click(*user.position("middles", 4))
    card, (x, y) = user.page.locator(".editor"), user.position("middles", 4)
    expect(card).to_be_visible()
    box = card.bounding_box()
    assert box["x"] - 30 < x < box["x"] + box["width"] + 30
    assert box["y"] - 30 < y < box["y"] + box["height"] + 30
    user.type("Cost of its full repair", 1234)
    scenario = saved_scenario(user)
    assert scenario.catalogue.overrides == {4: 1234}
    assert sorted(scenario.edits.values()) == [3] * 4
    assert (scenario.trips.origins.tolist(), scenario.trips.destinations.tolist()) == ([0], [11])
    assert [action.cost_share for action in scenario.catalogue.actions] == [0.45, 1, 0.6]


def test_a_link_gives_the_same_scenario_and_a_bookmark_the_newest_work(visit):
    owner = visit("?size=6&seed=5&damage=random")
    owner.type("Or in US$", 250_000)
    expect(owner.page).to_have_url(re.compile("budget=250000"))
    address = owner.page.url
    owner.type("Scenario name", "Newer")
    owner.open_section("Traffic")
    owner.page.get_by_text("Roads can jam").click()
    owner.sees("Hours that the trips cover")
    owner.settle()
    shared = saved_scenario(owner)
    copy = saved_scenario(visit("?" + owner.page.url.partition("?")[2]))
    assert (copy.fingerprint, copy.name) == (shared.fingerprint, "Newer")
    owner.page.goto(address.replace("size=6", "size=7"))
    expect(owner.page.get_by_label("Scenario name")).to_have_value("7×7 grid")
    owner.page.goto(address)
    expect(owner.page.get_by_label("Scenario name")).to_have_value("Newer")
    visit("?size=999").sees("The link's setting size is '999'")


def test_a_scenario_that_no_link_can_hold_says_so_on_both_screens(visit):
    owner = visit("?map=helsinki")
    owner.add_layer("Hazard", ROOT / "examples/flood.geojson")
    owner.sees("only in this browser")
    guest = visit("?" + owner.page.url.partition("?")[2])
    guest.sees("only its maker's browser can open")

    # A download's address outlasts redraws, and is of no use to anyone else.
    address = owner.button("Save").evaluate("link => link.href")
    owner.type("Scenario name", "Mine")
    assert [user.page.request.get(address).status for user in (owner, guest)] == [200, 404]


def test_long_runs_yield_to_newcomers_and_each_gets_its_own_plan(visit):
    running = [visit(f"?size=20&seed={seed}&{ENDLESS}") for seed in range(RUNNING_JOBS)]
    newcomers = {budget: visit(f"?size=4&budget={budget}000&{BRIEF}") for budget in (110, 120)}
    for user in running:
        user.start_endless_run()
    for user in newcomers.values():
        user.press("Run")
    for budget, user in newcomers.items():
        user.sees("Score ")
        user.sees(f"Spent, of US${budget}k")
    for user in running:
        user.stop_endless_run()


@pytest.mark.parametrize(("size", "scheme"), [((1024, 768), "light"), ((1920, 1080), "dark")])
def test_the_story_goes_by_the_arrow_keys_and_fits_the_window(size, scheme, visit):
    user = visit("?size=4&present=1", size=size, scheme=scheme)
    steps = {"minutes": "access", "slows": "roads", "cut off|no route": "access"}
    steps |= {"solver weighs": "roads", "The plan repairs": "roads", "Spending": "access"}
    steps["With 5 crews"] = "days"
    for words, lens in steps.items():
        expect(user.page.locator(".sentence")).to_contain_text(re.compile(words))
        assert user.scene("scene.lens") == lens
        for part in (".sentence", ".stage", ".story nav"):
            expect(user.page.locator(part)).to_be_in_viewport(ratio=0.999)
        assert user.page.locator(".stage").bounding_box()["height"] > size[1] / 2
        user.page.keyboard.press("ArrowRight")
    user.page.keyboard.press("Home")
    expect(user.page.get_by_label("Previous step")).to_be_disabled()


def check_that_the_controls_are_hidden(user):
    user.sees("Show the controls")
    expect(user.page.get_by_test_id("stSidebar")).to_be_hidden()
    for role in ("tab", "toolbar"):
        expect(user.page.get_by_role(role)).to_have_count(0)
    expect(user.map).to_be_visible()


def test_presenting_follows_the_pages_a_reload_and_the_back_button(visit):
    user = visit("?size=4")
    sidebar = user.page.get_by_test_id("stSidebar")
    user.press("Present")
    check_that_the_controls_are_hidden(user)
    user.settle()
    user.page.go_back()
    expect(sidebar).to_be_visible()
    user.page.go_forward()
    user.sees("Show the controls")
    user.page.get_by_role("link", name="Plan").click()
    expect(user.page).to_have_title(re.compile("Plan"))
    user.settle()
    check_that_the_controls_are_hidden(user)
    user.page.get_by_role("link", name="Learn").click()
    user.sees("Which roads should we repair?")
    user.settle()
    user.page.reload()
    user.press("Show the controls")
    user.sees("Open in the workbench")
    assert "present" not in user.page.url


def test_an_edit_during_a_run_is_not_undone_by_redraws(visit):
    user = visit(f"?size=20&{ENDLESS}")
    user.start_endless_run()
    slider = user.page.get_by_role("slider", name="Budget")
    for _ in range(6):
        slider.press("ArrowUp")
        user.page.wait_for_timeout(330)
    expect(user.page).to_have_url(re.compile(r"budget_share=0\.21"))
    user.settle()
    user.sees("Time used")
    user.stop_endless_run()
    assert saved_scenario(user).budget_share == 0.21


def test_the_map_shows_no_control_until_it_would_answer(visit):
    user = visit("?size=4", script=HOLD_SCRIPTS)
    trip_tool = user.page.locator("button[data-tool=trip]")
    trip_tool.wait_for(state="attached")
    assert user.page.locator(".root :is(button, select, input):visible").count() == 0
    user.page.evaluate("release()")
    trip_tool.click()
    expect(trip_tool).to_have_attribute("aria-pressed", "true")
