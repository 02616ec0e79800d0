"""What about my street, and what if we had 20% more: in Present, and in a report's file."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import spdm_core as spdm
from spdm_core.analysis.programme.programme import days_in_words
from spdm_core.scenario.examples import from_link
from spdm_core.wording import length, money
from tests.support.browser import Visitor

TOWN = {"size": "5", "damage": "random", "share": "80", "trips": "map", "seed": "3"}
TOWN["budget_share"] = "0.05"
PHONE = 390, 700


def test_both_questions_in_present_on_a_phone_by_keyboard(visit):
    user = visit("Plan?" + "&".join(map("=".join, TOWN.items())), size=PHONE)
    user.sees("Start with package")
    user.tab("Take it away")
    works = pd.read_csv(io.BytesIO(user.download("Works (CSV)").read_bytes()))
    user.press("Present")
    user.sees("On a normal day")
    for _ in range(7):
        expect(user.button("Next step")).to_be_in_viewport(ratio=1)
        user.page.keyboard.press("ArrowRight")

    slider = user.page.get_by_label("What if the budget")
    expect(slider).to_be_visible()
    slider.press("ArrowRight")
    slider.press("ArrowRight")
    user.sees("20% more")
    user.sees(re.compile(r"US\$\S+ more (reconnects|cuts)"))
    user.sees("Would be added (")

    name, rows = max(works.groupby("street"), key=lambda street: len(street[1]))
    user.ask(name)
    days = days_in_words(rows["start"].min(), rows["end"].max())
    user.sees(f"The plan repairs {length(rows['length_m'].sum())} of {name}, on {days}.")
    user.sees(f"for {money(rows['cost'].sum(), 'US$')}.")
    assert len(user.scene("scene.found")) > len(rows)
    user.sees("Including all of it")
    user.button("Force it in").press("Enter")
    user.sees("It was forced in")
    damaged = "scene.found.filter(road => scene.view.damage.severities[road])"
    assert user.scene(f"{damaged}.every(road => scene.view.plans[0].actions[road])")
    assert "present=1" in user.page.url


def test_each_stop_of_a_reports_slider_is_a_real_plan(browser, tmp_path):
    scenario = from_link(TOWN)
    spdm.write_report(scenario, spdm.solve(scenario.problem), path := tmp_path / "plan.html")
    user = Visitor(browser, "about:blank")
    user.context.set_offline(True)
    user.arrive(path.as_uri())
    slider, budgets = user.page.get_by_label("What if the budget"), user.scene("scene.view.budgets")
    assert len(budgets) == 12
    slider.press("Home")
    for percent in (stop["percent"] for stop in budgets):
        if percent != 100:
            actions = np.zeros_like(scenario.problem.action_counts)
            actions[: len(scenario.network.roads)] = user.scene("[...scene.view.plans[0].actions]")
            scored = spdm.evaluate(replace(scenario.problem, cutoff_penalty=None), actions)
            left = round(float(f"{scenario.trips.people[scored.cut_off].sum():.3g}"))
            assert scored.spent <= scenario.money * percent / 100
            text = user.page.locator(".answer").inner_text()
            assert (
                f"Spending {money(scored.spent, 'US$')} on {np.count_nonzero(actions)} road" in text
            )
            assert (f" {left:,}" if left else "leaving none") in text
            assert "the best possible" in text
        slider.press("ArrowRight")
    user.ask("Avenue B")
    expect(user.page.locator(".answer strong")).to_contain_text("Avenue B")
    assert user.faults == []
    user.context.close()
