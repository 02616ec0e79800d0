"""Live pages over a connection that the test can stall."""

import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.support.browser import Server
from tests.support.files import write

# Widens the instant between the end of one script run and the look for the next.
LINGERING = """
import time
from streamlit.runtime.scriptrunner_utils.script_requests import ScriptRequests

ready = ScriptRequests.on_scriptrunner_ready
ScriptRequests.on_scriptrunner_ready = lambda self: time.sleep(0.5) or ready(self)
"""

# A poll sets its retry timer as it asks. The click is the browser's very next task.
CLICK_BEHIND_A_POLL = """button => {
    const later = window.setTimeout;
    window.setTimeout = (task, ms, ...rest) => {
        if (ms === 10_000 && task.name === "ask") {
            window.setTimeout = later;
            later(() => button.click());
        }
        return later(task, ms, ...rest);
    };
}"""


class Line:
    """Stands between a page and its server. It can hold back answers, or lose requests."""

    def __init__(self):
        self.requests, self.held, self.losing = [], None, False

    def connect(self, page_end):
        self.page_end, self.server_end = page_end, page_end.connect_to_server()
        self.page_end.on_message(self._request)
        self.server_end.on_message(self._answer)

    def _request(self, message):
        self.requests.append(message)
        if not self.losing:
            self.server_end.send(message)

    def _answer(self, message):
        if self.held is None:
            self.page_end.send(message)
        else:
            self.held.append(message)

    def wait_for_a_request(self, user):
        before = len(self.requests)
        for _ in range(600):
            user.page.wait_for_timeout(50)
            if len(self.requests) > before:
                return self.requests[-1]
        pytest.fail("The page is not polling.")

    def wait_for_a_held_answer(self, user):
        for _ in range(1800):
            user.page.wait_for_timeout(50)
            if any(ForwardMsg.FromString(sent).HasField("script_finished") for sent in self.held):
                return
        pytest.fail("The server did not answer.")

    def requests_while_stalled(self, user):
        self.wait_for_a_request(user)
        self.held, self.requests = [], []
        user.page.wait_for_timeout(4000)
        count = len(self.requests)
        self.release()
        return count

    def release(self):
        held, self.held = self.held, None
        for message in held:
            self.page_end.send(message)


class LaggingLine(Line):
    """Its requests still list answers that the page has since dropped, as a late one's would."""

    def _request(self, message):
        request = BackMsg.FromString(message)
        for earlier in map(BackMsg.FromString, self.requests[-1:]):
            known = request.rerun_script.cached_message_hashes
            known.extend(set(earlier.rerun_script.cached_message_hashes) - set(known))
        super()._request(request.SerializeToString())


@pytest.fixture
def running(visit):
    """A visitor and their line, in a run so slow that only Stop ends it."""
    line = Line()
    user = visit("?size=25", line=line)
    user.start_endless_run()
    return user, line


def test_a_run_that_hears_nothing_stops_asking(running):
    user, line = running
    # Each of three live parts may have one poll due, and one more from an answer on its way.
    assert line.requests_while_stalled(user) <= 6
    user.stop_endless_run()


def test_a_lesson_that_hears_nothing_stops_asking(visit):
    line = Line()
    user = visit("Learn?lesson=shortest", line=line)
    user.press("Play")
    user.sees("Pause")
    assert line.requests_while_stalled(user) <= 2


def test_a_slow_runs_clock_moves_again_after_its_polls_were_lost(running):
    user, line = running
    line.losing = True
    user.page.wait_for_timeout(3000)
    figures = user.page.locator(".figures").first
    frozen, line.losing = figures.text_content(), False
    expect(figures).not_to_have_text(frozen)
    user.stop_endless_run()


def test_a_poll_that_comes_after_the_end_is_ignored_and_the_map_is_the_same_one(running):
    user, line = running
    user.map.evaluate("root => { root.isTheFirst = true }")
    late_poll = line.wait_for_a_request(user)
    user.stop_endless_run()
    user.page.locator("canvas.map").press("End")
    user.page.wait_for_timeout(2500)
    user.settle()
    line.held = []
    line.server_end.send(late_poll)
    user.page.wait_for_timeout(1500)
    assert line.held == []
    assert user.map.evaluate("root => root.isTheFirst")


def test_a_click_on_the_map_arrives_though_it_was_lost_on_the_way(visit):
    line = Line()
    user = visit("?size=5", line=line)
    user.page.locator("[data-tool=damage]").click()
    road = user.scene("scene.view.damage.severities.lastIndexOf(0)")
    user.settle()
    line.losing = True
    user.page.mouse.click(*user.position("middles", road))
    user.page.wait_for_timeout(1000)
    assert user.scene(f"scene.view.damage.severities[{road}]") == 0
    line.losing = False
    user.wait_for_scene(f"scene.view.damage.severities[{road}] === 4")


def test_a_click_just_behind_a_poll_redraws_the_whole_page(visit):
    user = visit("?size=25")
    user.start_endless_run()
    user.button("Present").evaluate(CLICK_BEHIND_A_POLL)
    user.sees("Show the controls")
    user.stop_endless_run()  # Still going, so it was not the run's end that redrew the page.


def test_presenting_outlasts_a_request_that_carries_the_earlier_address(visit):
    line = Line()
    user = visit("?size=4", line=line)
    user.map.wait_for()
    user.settle()
    line.held = []
    user.press("Present")
    line.wait_for_a_held_answer(user)
    user.page.get_by_role("slider", name="Budget").press("ArrowUp")
    user.page.wait_for_timeout(500)
    line.release()
    expect(user.page).to_have_url(re.compile(r"budget_share=0\.16"))
    assert "present=1" in user.page.url
    expect(user.page.get_by_test_id("stSidebar")).to_be_hidden()


def test_a_late_request_does_not_break_the_connection(visit):
    user = visit("?size=4", line=LaggingLine())
    user.map.wait_for()
    user.settle()
    # Four reruns (the R key) are enough for the page to drop the view that is not showing.
    for label in ("Present", "Show the controls"):
        for _ in range(4):
            user.page.keyboard.press("r")
            user.settle()
        user.press(label)
        user.settle()
    expect(user.map.get_by_role("toolbar")).to_be_visible()


def test_a_click_as_a_poll_ends_redraws_the_page_in_its_place(visit, tmp_path):
    write(tmp_path / "sitecustomize.py", LINGERING)
    with Server(tmp_path, PYTHONPATH=tmp_path) as server:
        user = visit("?size=25", on=server)
        user.start_endless_run()
        for label, after in pairwise(("Present", "Show the controls") * 2):
            user.page.wait_for_timeout(1500)
            user.press(label)
            user.sees(after)  # This server is hardly ever idle, so `settle` could outlast the run.
            assert user.page.locator("[data-testid=stColumn] .brand").count() == 0
        user.stop_endless_run()
        user.page.goto("about:blank")
    assert "sitecustomize" not in server.log.read_text()
