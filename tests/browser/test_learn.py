import re

import pytest
from playwright.sync_api import expect

# Each lesson's tab, its right answer, and something that shows only once it has played.
LESSONS = {
    "1 Routes": ("rises in a straight line", "8.00"),
    "2 Mixture": ("above three quarters", "100,000"),
    "3 E and M": ("a little higher", "M-step 8"),
    "4 Messages": ("better, but not balanced", "0.0012"),
    "5 Shortest path": ("the shortest route", "EM after 3,000: expected cost 8.000"),
    "6 Budget": ("Middle Bridge", "The optimum: Middle"),
    "7 Entropy": ("lower, but far from 0", "Entropy at the end"),
    "8 Stuck": ("repairs the North Bridge", "Annealed EM: Middle"),
}


def test_every_lesson_is_predicted_and_played(visit):
    user = visit("Learn")
    for title, (answer, ending) in LESSONS.items():
        user.page.get_by_text(title).click()
        user.page.get_by_test_id("stRadio").get_by_text(answer, exact=True).click()
        user.settle()
        user.page.locator(".st-key-lesson_play button").click()
        expect(user.page.locator(".notice.success")).to_contain_text("Yes.")
        user.sees(ending)
        expect(user.page.locator(".katex-error")).to_have_count(0)
    user.page.get_by_text("Glossary").click()
    expect(user.page.locator("table .katex").first).to_be_visible()
    assert user.page.evaluate("document.fonts.load('12px KaTeX_Main').then(fonts => fonts.length)")


def test_play_can_be_paused(visit):
    user = visit("Learn?lesson=messages")
    user.press("Play")
    user.sees("Pause")
    expect(user.page.get_by_role("slider", name="Sweeps done")).not_to_have_value("0")
    user.press("Pause")
    expect(user.page).to_have_url(re.compile(r"step=1?\d(&|$)"))


def test_a_link_carries_the_settings_and_the_example_goes_to_the_workbench(visit):
    teacher = visit("Learn?lesson=steps")
    teacher.type("Upper weight", 7)
    teacher.press("Do the E-step")
    teacher.sees("E-step 1.")
    teacher.press("Do the M-step")
    teacher.sees("M-step 1.")
    student = visit("Learn?" + teacher.page.url.partition("?")[2])
    student.sees("M-step 1.")
    expect(student.page.get_by_label("Upper weight")).to_have_value("7")
    student.press("Back")
    student.sees("E-step 1.")
    student.press("Open in the workbench")
    student.sees("7.0 min")
    student.press("Run")
    student.sees("Refined by search")


@pytest.mark.parametrize(
    ("query", "sentence"),
    [
        ("route&weights=,,1,1,1,1,1", "No route leads from S to T"),
        ("messages&weights=,1,,,,0,", "Only one route is left"),
        ("shortest&weights=0,0,0,0,0,0,0", "The shortest routes tie"),
        ("mixture&weights=1,2", "The link's setting 'weights' is wrong"),
    ],
)
def test_odd_edits_get_a_sentence(query, sentence, visit):
    user = visit(f"Learn?lesson={query}")
    user.sees(sentence)
    user.settle()
