"""The live channel: through faults, behind a proxy, and against other visitors."""

import json
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import spdm_core
from tests.support.browser import ENDLESS, PATIENCE_MS, Server, free_port
from tests.support.files import write
from tests.support.shared import ROOT

NGINX = shutil.which("nginx") or shutil.which("nginx", path=Path(sys.executable).parent)


class Line:
    """Stands between a page and one of its sockets. It can be cut, or lose requests."""

    def __init__(self, pattern):
        self.pattern, self.is_cut, self.losing = pattern, False, False

    def connect(self, page_end):
        self._page_end = page_end
        if self.is_cut:
            page_end.close()
            return
        server_end = page_end.connect_to_server()
        page_end.on_message(lambda message: self.losing or server_end.send(message))

    def cut(self):
        self.is_cut = True
        self._page_end.close()


def sees_more_iterations(user):
    user.wait_for_scene("scene.view.curve")
    seen = user.scene("scene.view.curve.entropy.length")
    user.wait_for_scene(f"scene.view.curve.entropy.length > {seen}")


def test_a_run_needs_no_script_and_outlasts_a_lost_connection_and_a_reload(visit):
    line = Line(re.compile("/live/"))
    user = visit(f"?size=20&{ENDLESS}", line=line)
    user.start_endless_run()
    user.settle()
    script_runs = user.script_runs
    sees_more_iterations(user)
    line.cut()
    user.sees("The live connection is lost")
    line.is_cut = False
    expect(user.page.get_by_text("The live connection is lost")).to_have_count(0)
    sees_more_iterations(user)
    assert user.script_runs == script_runs

    user.page.reload()
    user.sees("The paper's EM is weighing")
    sees_more_iterations(user)
    user.stop_endless_run()
    expect(user.button("Stop")).to_have_count(0)


def test_a_restart_in_the_middle_of_a_run_loses_no_edit(visit, tmp_path):
    with Server(tmp_path) as first:
        user = visit(f"?size=20&{ENDLESS}", on=first)
        user.type("Scenario name", "Survivor")
        user.start_endless_run()
    with Server(tmp_path, first.port):
        user.sees("Which roads should be repaired first?")
        expect(user.page.get_by_label("Scenario name")).to_have_value("Survivor")
        user.press("Run")
        user.sees("Spending US$")
        user.wait_for_scene("scene.view.frames.length")
        user.page.goto("about:blank")


def test_save_works_before_a_script_has_set_the_cookie(visit):
    no_cookies = "Object.defineProperty(document, 'cookie', { get: () => '', set() {} })"
    user = visit("?size=4", script=no_cookies)
    assert spdm_core.read_scenario(user.download("Save")).name == "4×4 grid"


def test_a_channel_serves_only_its_owner_and_takes_only_short_requests(visit, server):
    owner, guest = visit("?size=4"), visit("?size=4")
    for user in (owner, guest):
        user.map.wait_for()
        user.wait_for_scene("scene && document.cookie.includes('spdm_visitor')")
        user.settle()
    own, other = (user.page.evaluate("document.cookie") for user in (owner, guest))
    address = owner.channel_url
    owner.page.goto("about:blank")

    def opened(cookie, origin=server.url, url=address):
        return connect(url, origin=origin, additional_headers={"Cookie": cookie}, proxy=None)

    for wrong in (
        {"cookie": other},
        {"cookie": ""},
        {"cookie": own, "origin": "http://127.0.0.1:1"},
        {"cookie": own, "origin": None},
    ):
        with pytest.raises(InvalidStatus, match="403"):
            opened(**wrong)
    with opened(own, url=address[:-8]) as guessed, pytest.raises(ConnectionClosed, match="4404"):
        guessed.recv(60)
    for request, code in (("x" * 2000, 1009), ("[1]", 1003), (b"\0", 1003)):
        with opened(own) as socket:
            socket.send('{"findings": 1}')
            assert "Which roads" in json.dumps(json.loads(socket.recv(60))["findings"])
            socket.send(request)
            with pytest.raises(ConnectionClosed) as closed:
                socket.recv(60)
            assert closed.value.rcvd.code == code


def test_a_click_on_the_map_arrives_though_it_was_lost_on_the_way(visit):
    line = Line("**/stream")
    user = visit("?size=5", line=line)
    user.page.locator("[data-tool=damage]").click()
    road = user.scene("scene.view.damage.severities.lastIndexOf(0)")
    user.settle()
    line.losing = True
    user.page.mouse.click(*user.position("middles", road))
    user.page.wait_for_timeout(500)
    assert user.scene(f"scene.view.damage.severities[{road}]") == 0
    line.losing = False
    user.wait_for_scene(f"scene.view.damage.severities[{road}] === 4")


def ends_a_run(frame):
    message = ForwardMsg.FromString(frame)
    is_end = message.HasField("script_finished")
    return is_end and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY


class Lag:
    """Keeps back what Streamlit says to a page while `held` is a list."""

    pattern, held = re.compile("/stream|/live/"), None

    def connect(self, page_end):
        server_end = page_end.connect_to_server()
        if "/live/" in page_end.url:
            self.channel = page_end
            return
        self._stream = page_end
        server_end.on_message(
            lambda message: (
                page_end.send(message) if self.held is None else self.held.append(message)
            )
        )

    @contextmanager
    def answered(self, user):
        """Wait afterwards until the server has run its script to the end."""
        known = len(self.held)
        yield
        for _ in range(PATIENCE_MS // 50):
            if any(map(ends_a_run, self.held[known:])):
                return
            user.page.wait_for_timeout(50)
        raise AssertionError("The server never answered.")

    def press(self, name, user):
        with self.answered(user):
            user.press(name)

    def redraw(self, user):
        with self.answered(user):
            self.channel.send(json.dumps({"redraw": {}}))

    def pass_on(self, is_last):
        while self.held:
            self._stream.send(message := self.held.pop(0))
            if is_last(message):
                return

    def release(self):
        self.pass_on(lambda _: False)
        self.held = None


def test_a_redraw_of_the_page_just_left_does_not_lead_back_to_it(visit):
    user = visit("Learn?lesson=steps", line=(lag := Lag()))
    user.sees("Do the E-step")
    user.settle()
    lag.held = []
    lag.press("Open in the workbench", user)
    lag.redraw(user)
    # The browser then hears of the new page, and next of the old one's run. It names that page,
    # though the redraw is now the new page's.
    lag.pass_on(ends_a_run)
    user.button("Run").wait_for()
    lag.pass_on(lambda message: ForwardMsg.FromString(message).HasField("navigation"))
    expect(user.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "running")
    lag.channel.send(json.dumps({"redraw": {}}))
    user.page.wait_for_timeout(300)
    lag.release()
    user.settle()
    expect(user.button("Run")).to_be_visible()
    expect(user.page.get_by_text("E-step, M-step")).to_have_count(0)


def test_a_redraw_from_before_present_does_not_end_the_talk(visit):
    user = visit("?size=4&damage=none&trips=0", line=(lag := Lag()))
    user.sees("There are no trips yet")
    user.settle()
    lag.held = []
    lag.press("Present", user)
    lag.redraw(user)
    lag.release()
    user.settle()
    expect(user.page.locator(".sentence")).to_be_visible()
    expect(user.button("Run")).to_have_count(0)


def test_a_click_during_a_redraw_can_bring_back_what_the_browser_just_forgot(visit):
    """Streamlit's page forgets a large element at the second run without it."""
    user = visit("?size=4&damage=none&trips=0", line=(lag := Lag()))
    user.sees("There are no trips yet")
    user.settle()
    user.press("Present")
    user.sees("Show the controls")
    user.settle()
    lag.held = []
    lag.redraw(user)
    lag.press("Show the controls", user)
    lag.release()
    user.type("Scenario name", "Still connected")


def test_a_redraw_does_not_close_a_dialog_that_is_on_its_way(visit):
    user = visit("?size=4&damage=none&trips=0", line=(lag := Lag()))
    user.sees("There are no trips yet")
    user.settle()
    # The page's clock stands still, so that a slow machine cannot outlast its patience.
    user.page.evaluate("performance.now = (at => () => at)(performance.now())")
    lag.held = []
    lag.press("Add a layer", user)
    lag.channel.send(json.dumps({"redraw": {}}))
    user.page.wait_for_timeout(300)
    lag.release()
    user.settle()
    expect(user.page.get_by_role("dialog")).to_be_visible()


def test_a_job_that_ends_leaves_a_dialog_open(visit):
    user = visit("?size=10&seed=77")
    user.press("Run")
    user.press("Your town")
    user.sees("Score ")
    user.page.wait_for_timeout(700)
    expect(user.page.get_by_role("dialog")).to_be_visible()
    user.page.keyboard.press("Escape")
    expect(user.button("Stop")).to_have_count(0)


@contextmanager
def nginx(folder, upstream_port):
    """Serve the `location` block of docs/hosting.md on loopback."""
    block = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/hosting.md").read_text(), re.S)[1]
    kinds, port = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"), free_port()
    settings = f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{ access_log off; {"".join(f"{kind}_temp_path {kind};" for kind in kinds)}
        server {{ listen 127.0.0.1:{port}; {block.replace("8501", str(upstream_port))} }} }}"""
    path = write(folder / "nginx.conf", settings)
    process = subprocess.Popen([NGINX, "-p", folder, "-c", path, "-e", "stderr"])
    try:
        yield port
    finally:
        process.kill()
        process.wait()


@pytest.mark.skipif(not NGINX, reason="needs nginx")
def test_the_dashboard_works_behind_nginx_under_a_sub_path(visit, tmp_path):
    upstream = free_port()
    with (
        nginx(tmp_path, upstream) as port,
        Server(tmp_path, upstream, STREAMLIT_SERVER_BASE_URL_PATH="roads") as server,
    ):
        server.url = f"http://127.0.0.1:{port}/roads"
        # Compare is the first page that this server ever runs, as Plan is the wheel's.
        user = visit("Compare?size=3", on=server)
        expect(user.page.locator(".scatterlayer .point").first).to_be_visible()
        user.page.get_by_role("link", name="Workbench").click()
        user.press("Open")
        user.upload(ROOT / "tests/fixtures/v1/scenario.spdm")
        user.sees("Spending US$")
        user.settle()
        user.page.reload()
        user.wait_for_scene("scene.view.frames.length === 5")
        assert user.channel_url.startswith(f"ws://127.0.0.1:{port}/roads/live/")
        user.page.goto("about:blank")


def test_a_control_that_the_browser_draws_late_keeps_its_value(visit):
    """Streamlit fetches each kind of control's code when it first needs it."""
    user, held = visit("?size=5&seed=8"), []
    user.map.wait_for()
    user.settle()
    user.page.route("**/static/js/*", lambda request: held.append(request))
    user.open_section("Method")
    user.type("Or in US$", 600_000)
    assert held
    for request in held:
        request.continue_()
    user.page.unroute("**/static/js/*")
    expect(user.page.get_by_label("Plan again after each edit")).to_be_checked()


def test_a_slow_script_shows_that_it_is_working(visit):
    saying = "getComputedStyle(document.body, '::after')"
    user = visit("?size=4", line=(lag := Lag()))
    user.map.wait_for()
    user.settle()
    lag.held = []
    lag.redraw(user)
    lag.pass_on(lambda message: ForwardMsg.FromString(message).HasField("delta"))
    user.page.wait_for_function(f"{saying}.visibility === 'visible' && {saying}.content !== 'none'")
    lag.release()
    user.page.wait_for_function(f"{saying}.content === 'none'")
