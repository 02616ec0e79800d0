import re

from playwright.sync_api import expect

import spdm_core
from tests.support.browser import BRIEF
from tests.support.files import write
from tests.support.shared import DATA, needs_shared


def choose(user, option):
    user.page.get_by_role("radio", name=option, exact=True).click()
    user.settle()


def closed_roads(user):
    return user.scene("scene.view.damage.severities.filter(level => level === 4).length")


@needs_shared
def test_miami_beach_from_uploads_to_a_report(visit, tmp_path):
    folder, user = DATA / "hazard/miami_beach", visit(f"?size=3&{BRIEF}")
    places = "name,lat,lon\nNorth,25.8135,-80.1405\nSouth,25.7760,-80.1325\n"
    user.load_town(folder / "base_graph_hazard_edges.gpkg.gz")
    choose(user, "Protect")
    user.add_layer("Hazard", sorted(folder.glob("RP_*")))
    user.sees("20-year hazard")
    user.add_layer("Facilities", write(tmp_path / "clinics.csv", places))
    saved = spdm_core.read_scenario(user.download("Save"))
    assert saved.trips.facility_names == ("North", "South")
    assert saved.protection.names == ["1-year flood", "20-year flood", "100-year flood"]

    user.press("Run")
    user.sees("Score ")
    user.page.get_by_role("link", name="Plan").click()
    user.sees("cuts the expected yearly loss")
    user.sees(re.compile(r"Benefit ÷ cost: \d"))
    for name, hazard in list(zip(saved.protection.names, saved.hazard_damages, strict=True))[::-2]:
        choose(user, name)
        user.sees(f"in the {name}:")
        assert closed_roads(user) == (hazard.speed_kept == 0).sum()
    headline = user.page.locator(".banner").inner_text()
    report = user.quick_report()
    user.page.goto("about:blank")
    user.page.set_content(report)
    expect(user.page.locator("h1")).to_have_text(headline)
    for text in ("Protection plan", "Yearly regret", "In the 20-year flood", "(an assumption)"):
        user.sees(text)


def test_one_choice_turns_repair_into_protection(visit):
    user = visit("?size=4&trips=4&budget_share=0.4")
    user.sees("Which roads should be repaired first?")
    expect(user.page.get_by_text("Hazards")).to_have_count(0)
    choose(user, "Protect")
    user.sees("Which roads should be protected first?")
    user.page.get_by_role("link", name="Plan").click()
    user.sees("At assumed values")
    user.tab("Hazards")
    user.sees("All hazards")
    user.tab("Worth")
    user.type("Life of the works", 7)
    user.sees("The losses avoided in 7 years")
    user.page.get_by_role("link", name="Workbench").click()
    choose(user, "Repair")
    user.sees("to fix everything")
