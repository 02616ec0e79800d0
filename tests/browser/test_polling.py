"""Live pages over a connection that the test can stall."""

import pytest

LONG_RUN = "?size=30&trips=40"


class Line:
    """Stands between a page and its server. It can hold back answers, or lose requests."""

    def __init__(self, user):
        self.requests, self.held, self.losing = [], None, False
        user.page.route_web_socket("**/stream", self._connect)
        user.page.reload()

    def _connect(self, page_end):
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


@pytest.mark.parametrize(
    ("path", "button", "sign", "live_parts"),
    [(LONG_RUN, "Run", "Time used", 3), ("Learn?lesson=shortest", "Play", "Pause", 1)],
    ids=["a run", "a lesson"],
)
def test_a_page_that_hears_nothing_stops_asking(visit, path, button, sign, live_parts):
    user = visit(path)
    line = Line(user)
    user.press(button)
    user.sees(sign)
    line.wait_for_a_request(user)
    line.held, line.requests = [], []
    user.page.wait_for_timeout(4000)
    # Answers that the browser already had may each set off one more.
    assert len(line.requests) <= 2 * live_parts


def test_a_run_is_seen_to_end_though_its_polls_were_lost(visit):
    user = visit(LONG_RUN)
    line = Line(user)
    user.press("Run")
    user.sees("Time used")
    line.losing = True
    user.page.wait_for_timeout(3000)
    line.losing = False
    user.sees("best possible")
    user.button("Run").wait_for()


def test_a_poll_that_comes_after_the_end_is_ignored_and_the_map_is_the_same_one(visit):
    user = visit(LONG_RUN)
    line = Line(user)
    user.map.evaluate("root => { root.isTheFirst = true }")
    user.press("Run")
    user.sees("Time used")
    late_poll = line.wait_for_a_request(user)
    user.press("Stop")
    user.sees("Stopped early")
    user.page.locator("canvas.map").press("End")
    user.settle()
    user.page.wait_for_timeout(1500)
    line.held = []
    line.server_end.send(late_poll)
    user.page.wait_for_timeout(1500)
    assert line.held == []
    assert user.map.evaluate("root => root.isTheFirst")


def test_a_click_on_the_map_arrives_though_it_was_lost_on_the_way(visit):
    user = visit("?size=5")
    line = Line(user)
    user.page.locator("[data-tool=damage]").click()
    road = user.scene("scene.view.damage.severities.lastIndexOf(0)")
    user.settle()
    line.losing = True
    user.page.mouse.click(*user.position("middles", road))
    user.page.wait_for_timeout(1000)
    assert user.scene(f"scene.view.damage.severities[{road}]") == 0
    line.losing = False
    user.page.wait_for_function(
        "([root, road]) => root.widget.scene.view.damage.severities[road] === 4",
        arg=[user.map.element_handle(), road],
    )
