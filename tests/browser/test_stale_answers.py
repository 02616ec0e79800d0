"""An answer leaves the page once it is no longer the answer to what the page asks."""

from playwright.sync_api import expect

import spdm_core


def go(user, page):
    user.page.get_by_role("link", name=page).first.click()
    user.settle()


def test_each_answer_goes_with_its_question(visit):
    user = visit("Plan?size=4&trips=4&budget_share=0.3")
    user.sees("Spending")
    user.ask("2nd Street")
    user.press("Bar it")
    expect(user.button("Adopt this plan")).to_be_visible()
    user.ask("Avenue B")
    expect(user.button("Adopt this plan")).to_have_count(0)

    go(user, "Compare")
    user.sees("open the plan for")
    go(user, "Workbench")
    user.type("Scenario name", "Mine")
    user.open_section("made up")
    user.type("Seed", 5)
    go(user, "Compare")
    user.page.locator(".choices button").nth(2).click()
    user.sees("has replaced your plan and budget")
    go(user, "Workbench")
    file = user.download("Save")
    saved, plan = spdm_core.read_scenario(file), spdm_core.read_result(file)
    assert (saved.name, saved.layers[1].seed, saved.money) == ("Mine", 5, plan.budget)

    user.type("Or in US$", 0)
    user.sees("buys no repair")
    expect(user.page.locator(".headline", has_text="Spending")).to_have_count(0)
    assert user.scene("scene.view.plans.length") == 0
    go(user, "Plan")
    user.sees("buys no repair")
    expect(user.page.get_by_role("tab")).to_have_count(0)
