from playwright.sync_api import expect


def test_a_link_is_drawn_priced_and_told_how_cheap_it_would_have_to_be(visit):
    user = visit()
    user.page.locator("[data-tool=link]").click()
    for node in (0, 30):
        user.page.mouse.click(*user.position("nodes", node))
    dialog = user.page.get_by_role("dialog")
    dialog.get_by_label("Name").fill("<b>Ferry</b>")
    dialog.get_by_label("Minutes to cross").fill("0.1")
    dialog.get_by_label("Cost").fill("999999999")
    user.accept("Add this link")
    user.wait_for_scene("scene.view.damage.candidates.length === 1")
    user.page.get_by_role("link", name="Plan").first.click()
    user.open_section("Links and sites left out")
    expect(user.page.get_by_role("row", name="<b>Ferry</b>")).to_contain_text("US$1B")
