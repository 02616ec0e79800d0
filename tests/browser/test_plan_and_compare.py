import re

import geopandas
from playwright.sync_api import expect

from tests.support.files import write


def tick_first_row(user):
    user.page.get_by_test_id("stDataFrame").last.click(position={"x": 16, "y": 50})
    user.settle()


def test_the_plan_page(visit, tmp_path):
    user = visit("Plan?size=4&damage=random&share=80&trips=4")
    user.sees(re.compile(r"Spending US\$.* on \d+ roads"))
    user.press("Before repair")
    expect(user.map).to_have_attribute("data-showing", "Before repair")
    user.page.locator(".package").first.click()
    user.wait_for_scene("scene.view.focus.length > 0")
    user.sees("crew-day")
    user.press("Day by day")
    user.page.locator("canvas.map").press("End")
    user.sees(re.compile(r"Day \d+ · (\d+) of \1 roads done"))
    user.press("Roads")
    user.tab("Who gains")
    tick_first_row(user)
    user.wait_for_scene("scene.view.trip === 0")

    user.tab("Take it away")
    repaired = user.scene(
        "[...scene.view.plans[1].actions.keys()].filter(r => scene.view.plans[1].actions[r])"
    )
    layer = geopandas.read_file(
        write(tmp_path / "p.gpkg", user.download("GeoPackage").read_bytes())
    )
    assert sorted(layer["road"]) == repaired
    assert user.download("Animation").read_bytes().startswith(b"GIF89a")
    report = write(tmp_path / "report.html", user.download("Report").read_bytes())

    user.page.locator("canvas.map").press("0")
    user.page.mouse.click(*user.position("middles", repaired[0]))
    user.press("Bar it")
    user.sees(re.compile("Barring it (leaves|raises)"))
    dropped = "scene.view.marks.find(mark => mark.label.includes('dropped'))"
    user.wait_for_scene(f"{dropped}?.roads.includes({repaired[0]})")
    user.press("Adopt this plan")
    user.sees("It was barred")
    user.sees("Free it")
    user.page.goto("about:blank")
    user.page.set_content(report.read_text())
    expect(user.page.get_by_label("What if the budget")).to_be_visible()


def test_crews_depots_a_deadline_and_another_aim(visit):
    user = visit("Plan?size=3&damage=random&share=80&trips=3")
    user.sees("Start with package")
    user.tab("Crews and days")
    user.type("Crews", 2)
    user.sees("This schedule, 2 crews")
    user.page.get_by_text("Depots", exact=True).click()
    user.choose("Street", "1st Street")
    user.press("Put a depot on this road")
    user.sees("open roads lead from 1 depot")
    user.page.get_by_text("Deadline", exact=True).click()
    user.press("Choose the works")
    user.sees("choosing for that day")
    user.tab("The works")
    user.open_section("Sure bets")
    user.press("Adopt “Reconnect people first”")
    user.sees("This plan's aim: reconnect people first")


def test_the_compare_page(visit):
    user = visit("Compare?size=3&damage=random&share=80&trips=4")
    budgets = user.page.locator(".choices button")
    expect(budgets).to_have_count(10)
    expect(user.button("Stop")).to_have_count(0)
    user.settle()
    assert user.script_runs <= 3
    user.tab("Uncertain damage")
    user.press("Plan for the draws")
    user.sees(re.compile(r"Only for the draws \(\d"))

    user.tab("What changed")
    expect(user.page.get_by_role("combobox", name="Before")).to_have_value("No works")
    user.tab("Pick by hand")
    road = user.scene("scene.view.run.roads[0]")
    user.page.mouse.click(*user.position("middles", road))
    user.sees("1 of 10")
    user.tab("What changed")
    user.sees(re.compile(r"Added \([1-9]"))
    user.press("Keep or open a plan")
    user.type("Keep “After” as", "Mine")
    user.page.get_by_role("button", name="Keep", exact=True).click()
    user.page.keyboard.press("Escape")
    user.choose("Before", "Mine")
    user.sees("The plan has the same works as before")

    user.tab("Budgets")
    budget = budgets.nth(6).inner_text()
    # The user's own point lies before it.
    point = user.page.locator(".scatterlayer .point").nth(7)
    point.hover(force=True)
    point.click(force=True)
    user.sees(f"The plan for {budget} has replaced")
    user.tab("Take it away")
    user.sees(f"The budget is {budget.strip()}")


def test_ticking_off_what_changed_and_weak_points(visit):
    user = visit("Plan?size=4&damage=random&share=80&trips=4")
    user.sees("Start with package")
    user.page.locator('button.package[value="1"]').click()
    user.page.get_by_role("button", name="Done", exact=True).click()
    user.sees(re.compile(r"Spent US\$.* left\."))
    expect(user.page.locator('button.package[value="1"]')).to_have_count(0)
    expect(user.page.locator('button.package[value="2"]')).to_have_count(1)
    user.tab("Weak points")
    user.wait_for_scene("scene.lens === 'weak' && scene.view.weak.numbers.length > 0")
    user.tab("The works")
    user.press("What changed")
    user.sees("The plan has the same works as before")
    user.sees("Works end")
    assert " done and " in user.download("Save as a page").read_text()
