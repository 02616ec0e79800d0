import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import HOLD_SCRIPTS

# Each lesson's tab, its right answer, and something that shows only once it has played.
LESSONS = {
    "1 Routes": ("rises in a straight line", "0.8730"),
    "2 Mixture": ("above three quarters", "The formula"),
    "3 E and M": ("a little higher", "M-step 8."),
    "4 Messages": ("better, but not balanced", "0.0012"),
    "5 Dijkstra": ("the shortest route", "EM after 3,000: expected cost 8.000"),
    "6 Budget": ("Middle Bridge", "The optimum: Middle"),
    "7 Entropy": ("lower, but far from 0", "Entropy at the end"),
    "8 Harder": ("settles on a worse plan", "Annealed EM: Middle"),
    "9 Proof": ("both", "980 person-min"),
}


def test_every_lesson_is_predicted_and_played(visit):
    user = visit("Learn")
    for title, (answer, ending) in LESSONS.items():
        user.page.get_by_text(title).click()
        user.page.get_by_test_id("stRadio").get_by_text(answer, exact=True).click()
        user.settle()
        expect(user.page.get_by_text(ending)).to_have_count(0)
        expect(user.page.locator(".st-key-lesson_text .notice")).to_have_count(0)
        user.page.locator(".st-key-lesson_play button").click()
        if title[0] not in "678":
            user.sees("Pause")
            user.page.locator(".choices input").press("End")
        expect(user.page.locator(".notice.success")).to_contain_text("Yes.")
        user.sees(ending)
        expect(user.page.locator(".katex-error")).to_have_count(0)
    user.page.get_by_text("Glossary").click()
    expect(user.page.locator("table .katex").first).to_be_visible()
    assert user.page.evaluate("document.fonts.load('12px KaTeX_Main').then(fonts => fonts.length)")


def test_a_lesson_plays_to_its_end_with_no_script_and_can_be_paused(visit):
    user = visit("Learn?lesson=messages")
    user.press("Play")
    user.sees("Pause")
    expect(user.page.get_by_role("slider", name="Sweeps done")).not_to_have_value("0")
    user.press("Pause")
    expect(user.page).to_have_url(re.compile(r"step=1?\d(&|$)"))
    user.settle()
    script_runs = user.script_runs
    user.press("Play")
    expect(user.page).to_have_url(re.compile("step=20"))
    assert user.script_runs == script_runs + 2


def test_play_counts_though_it_was_pressed_before_the_picture_was_drawn(visit):
    user = visit("Learn?lesson=messages", script=HOLD_SCRIPTS)
    user.press("Play")
    user.settle()
    expect(user.page.locator(".choices")).to_have_count(0)
    user.page.evaluate("release()")
    expect(user.page.get_by_role("slider", name="Sweeps done")).not_to_have_value("0")


def test_a_graph_with_no_route_can_be_mended_on_the_graph(visit):
    user = visit("Learn?lesson=route&weights=,,1,1,1,1,1")
    user.sees("No route leads from S to T")
    user.type("Weight S→B", 4)
    user.sees("Expected cost")
    expect(user.page).to_have_url(re.compile("weights=%2C4%2C1"))


def test_a_link_carries_the_settings_and_the_example_goes_to_the_workbench(visit):
    teacher = visit("Learn?lesson=steps")
    teacher.type("Upper weight", 7)
    teacher.press("Do the E-step")
    teacher.sees("E-step 1.")
    teacher.press("Do the M-step")
    teacher.sees("M-step 1.")
    expect(teacher.page).to_have_url(re.compile("step=2"))
    student = visit("Learn?" + teacher.page.url.partition("?")[2])
    student.sees("M-step 1.")
    expect(student.page.get_by_label("Upper weight")).to_have_value("7")
    student.press("Back")
    student.sees("E-step 1.")
    student.press("Open in the workbench")
    student.sees("The lesson's example has replaced your scenario")
    student.sees("7.0 min")
    student.press("Run")
    student.sees("Refined by search")


@pytest.mark.parametrize(
    ("query", "sentence"),
    [
        ("messages&weights=,1,,,,0,", "Only one route is left"),
        ("shortest&weights=0,0,0,0,0,0,0", "The shortest routes tie"),
        ("mixture&weights=1,2", "The link's setting 'weights' is wrong"),
    ],
)
def test_odd_edits_get_a_sentence(query, sentence, visit):
    user = visit(f"Learn?lesson={query}")
    user.sees(sentence)
    user.settle()
