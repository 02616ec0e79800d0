"""The course on the dashboard. test_static_lessons.py plays every lesson in the same component."""

import re

import pytest
from playwright.sync_api import expect


def test_an_old_address_opens_with_its_map_and_a_step_past_the_end_is_the_last(visit):
    user = visit("Learn?lesson=entropy&weight=0.0002&start=100&literal=True&step=14")
    user.sees("Entropy at the end")
    expect(user.map).to_be_visible()
    expect(user.page.get_by_label("Penalty weight")).to_have_value("0.0002")


def test_a_student_moves_between_lessons_and_the_glossary(visit):
    user = visit("Learn")
    user.page.get_by_role("radio", name="Middle Bridge").check()
    user.settle()
    script_runs = user.script_runs
    user.press("Play")
    expect(user.page.locator(".outcome")).to_contain_text("Yes.")
    expect(user.page).to_have_url(re.compile("step=3"))
    assert user.script_runs == script_runs + 1
    user.page.get_by_role("slider", name="Detour").press("End")
    expect(user.page.locator(".outcome")).to_contain_text("the answer is “North Bridge”")
    user.page.get_by_role("link", name="person-minutes").click()
    user.page.get_by_role("link", name="See it in the glossary").click()
    expect(user.page.locator("#person-minutes")).to_be_in_viewport()
    user.page.get_by_role("link", name="1 Problem").click()
    user.sees("Detour in minutes: 8")
    user.page.get_by_label("Example").select_option(label="A short detour")
    user.sees("Detour in minutes: 2")
    user.page.get_by_role("link", name="Next lesson").click()
    expect(user.page.get_by_role("heading", name="EM on two coins")).to_be_in_viewport()


def test_play_can_be_paused(visit):
    user = visit("Learn?lesson=coins")
    user.press("Play")
    user.press("Pause")
    expect(user.page).to_have_url(re.compile(r"step=\d"))
    paused_at = user.page.locator("output").text_content()
    user.page.wait_for_timeout(1200)
    expect(user.page.locator("output")).to_have_text(paused_at)
    expect(user.button("Play")).to_be_visible()


def test_a_graph_with_no_route_can_be_mended_on_the_graph(visit):
    user = visit("Learn?lesson=route&weights=,,1,1,1,1,1")
    user.sees("No route leads from S to T")
    user.type("Weight S→B", 4)
    user.sees("Flow moved")
    expect(user.page).to_have_url(re.compile("weights=%2C4%2C1"))
    user.type("Weight S→B", "")
    user.sees("No route leads from S to T")


def test_a_link_carries_the_settings_and_the_step(visit):
    teacher = visit("Learn?lesson=steps")
    teacher.type("Weight upper", 7)
    teacher.press("Do the E-step")
    teacher.press("Do the M-step")
    expect(teacher.page).to_have_url(re.compile("upper=7.*step=2"))
    student = visit("Learn?" + teacher.page.url.partition("?")[2])
    student.sees("Shown: M-step 1")
    expect(student.page.get_by_label("Weight upper")).to_have_value("7")
    student.press("Back")
    student.sees("Shown: E-step 1")


def test_the_workbench_gets_the_lessons_method_and_penalty(visit):
    user = visit("Learn?lesson=entropy&weight=0.1&start=50")
    user.press("Open in the workbench")
    user.sees("The lesson's example has replaced your scenario")
    for parameter in ("method=em", r"rho=0\.1", "penalty_start=50", "iterations=600"):
        expect(user.page).to_have_url(re.compile(parameter))


def test_present_enlarges_the_picture_and_fills_the_screen(visit):
    user = visit("Learn?lesson=messages&step=3", size=(1920, 1080), scheme="dark")
    diagram = user.page.locator(".diagram")
    usual = diagram.bounding_box()
    expect(user.page.locator(".node:not(.end) text").first).to_have_css(
        "fill", "rgb(233, 237, 242)"
    )
    user.press("Present")
    expect(user.page.locator(".course.presented")).to_be_visible()
    picture = user.page.locator(".picture").bounding_box()
    assert diagram.bounding_box()["width"] > 1.3 * usual["width"]
    assert picture["width"] > 0.9 * 1920
    assert 0.8 * 1080 < picture["y"] + picture["height"] < 1080


@pytest.mark.parametrize("query", ["mixture&weights=1,2", "route&weights=2,6,2,7,2,8,-1"])
def test_a_wrong_link_gets_a_sentence(query, visit):
    visit(f"Learn?lesson={query}&step=x").sees("The setting 'weights' is wrong")


def test_learn_keeps_the_students_place_and_answers(visit):
    user = visit("Learn?lesson=shortest")
    user.page.get_by_role("radio", name="a mix of routes").check()
    user.page.get_by_placeholder("Your answer").fill("7 iterations")
    user.press("Check")
    user.press("Next")
    expect(user.page).to_have_url(re.compile("step=1"))
    user.press("Open in the workbench")
    user.sees("watch EM find one trip's shortest path")
    user.page.get_by_role("link", name="Learn").click()
    user.sees("Iterations: 1")
    user.sees("Right.")
    expect(user.page.get_by_role("radio", name="a mix of routes")).to_be_checked()


def test_the_methods_race_on_the_workbenchs_scenario(visit):
    user = visit("?size=3&damage=random&share=80&trips=4")
    user.page.get_by_role("link", name="Learn").click()
    user.page.get_by_role("link", name="Methods").click()
    user.press("Run the five methods")
    expect(user.page.locator(".legendtext").filter(has_text="HiGHS")).to_be_visible()
    expect(user.page.get_by_role("row", name="HiGHS")).to_contain_text("0.00")
