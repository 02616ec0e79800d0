"""A real dashboard server and a real Chromium, both kept to loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from playwright.sync_api import TimeoutError as BrowserTimeoutError
from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

PATIENCE_MS = 1000 * int(os.environ.get("SPDM_TEST_PATIENCE", 90))
expect.set_options(timeout=PATIENCE_MS)

# The shell comes first: the full browser spends a second on each window's own controls.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Our components' scripts wait until the test calls release().
HOLD_SCRIPTS = """
window.held = new Promise((resolve) => (window.release = resolve));
const address = URL.createObjectURL;
URL.createObjectURL = (blob) => address(new Blob(["await held;", blob], { type: blob.type }));
"""
# While a map plays by itself, it draws a few pictures a second, and leaves the cores to the test.
SLOW_PLAYBACK = """{
  const soon = requestAnimationFrame;
  let isInTick = false;
  window.requestAnimationFrame = (work) => {
    if (!String(work).includes("#tick")) return soon(work);
    const tick = (now) => { isInTick = true; try { work(now); } finally { isInTick = false; } };
    return isInTick ? setTimeout(() => soon(tick), 200) : soon(tick);
  };
}"""
# The slowest run. On a 15×15 grid it can end within two minutes, so use more.
ENDLESS = "method=em&m_step=messages&iterations=20000"
# For a test that needs some plan of a town, and not the best.
BRIEF = "method=tight-em&iterations=40"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    """`spdm app` in `folder`, which also takes its state and its log.

    It opens on the small grid, which is quick. Ask for the city with ?map=porto-alegre.
    """

    def __init__(self, folder, port=None, **environment):
        self.port, self.log = port or free_port(), folder / "server.log"
        self.url = f"http://127.0.0.1:{self.port}"
        settings = {
            "SPDM_EXAMPLE": "grid",
            "SPDM_STATE_DIR": folder / "state",
            "SPDM_CACHE_DIR": folder / "cache",
            "SPDM_OVERPASS_URL": f"{self.url}/no",
            "SPDM_NOMINATIM_URL": f"{self.url}/no",
            "SPDM_TILE_URL": f"{self.url}/no/tiles/{{z}}/{{x}}/{{y}}",
            "STREAMLIT_SERVER_HEADLESS": "true",
        }
        program = "from spdm_core.cli.main import main; main()"
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", program, "app", "--port", str(self.port)],
                cwd=folder,
                env=os.environ
                | {name: str(value) for name, value in (settings | environment).items()},
                stdout=log,
                stderr=log,
            )

    def __enter__(self):
        for _ in range(1200):
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            if self.process.poll() is not None:
                break
            time.sleep(0.05)
        self.process.kill()
        raise RuntimeError(self.log.read_text())

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()


@contextmanager
def chromium(*flags):
    found = next(filter(None, map(shutil.which, _BROWSERS)), None)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=[*_QUIET, *flags])
        yield browser
        browser.close()


class Visitor:
    """One browser profile with one tab. It notes script errors and requests to other hosts."""

    def __init__(self, browser, url, size=(1280, 720), scheme="light", line=None, script=None):
        self.context = browser.new_context(
            viewport={"width": size[0], "height": size[1]}, color_scheme=scheme
        )
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.on("request", lambda request: self._check(request.url))
        self.context.on("weberror", lambda error: self.faults.append(str(error.error)))
        self.page = self.context.new_page()
        self.page.on("websocket", self._listen)
        if line:
            self.page.route_web_socket(line.pattern, line.connect)
        if script:
            self.page.add_init_script(script)
        self.map = self.page.locator(".root[data-showing]")
        self.arrive(url)

    def arrive(self, url):
        self.faults, self._unanswered, self.script_runs, self.channel_url = [], False, 0, None
        self.page.goto(url)

    def forget(self):
        """Leave the page, and keep nothing by which a server could know this visitor."""
        self.page.unroute_all(behavior="ignoreErrors")
        self.page.mouse.move(0, 0)
        self.page.evaluate("try { localStorage.clear() } catch {}")
        self.page.goto("about:blank")
        self.context.clear_cookies()

    def hurry_animations(self):
        """Each frame of a transition is drawn in software, and a click waits for the last."""
        session = self.context.new_cdp_session(self.page)
        session.send("Animation.setPlaybackRate", {"playbackRate": 100})
        self.page.add_init_script(SLOW_PLAYBACK)

    def _check(self, url):
        if (
            not url.startswith(("blob:", "data:", "file:"))
            and urlsplit(url).hostname != "127.0.0.1"
        ):
            self.faults.append(url)

    def _listen(self, link):
        self._check(link.url)
        if "/live/" in link.url:
            self.channel_url = link.url
        else:
            link.on("framesent", self._sent)
            link.on("framereceived", self._received)

    def _sent(self, frame):
        is_request = BackMsg.FromString(frame).HasField("rerun_script")
        self._unanswered |= is_request
        self.script_runs += is_request

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("script_finished"):
            self._unanswered = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN

    def button(self, name):
        # The arrow of every list of options is a button called Open too.
        no_arrow = self.page.locator(":not([aria-label=Open])")
        return self.page.get_by_role("button", name=name).and_(no_arrow).last

    def press(self, name):
        self.button(name).click()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def settle(self):
        """Wait until the server has nothing more to draw, and the page is still."""
        self._let_the_page_work(50)
        # The page looks idle until a slow server begins to answer.
        patience = time.monotonic() + 10
        while self._unanswered and time.monotonic() < patience:
            self.page.wait_for_timeout(20)
        self._let_the_page_work(20)
        expect(self.page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )
        # While a section unfolds, a button can move away between the press and the release.
        self.page.wait_for_function(
            "[...document.querySelectorAll('details')].every(box => !box.getAnimations().length)"
        )

    def _let_the_page_work(self, ms):
        """Counted in the page, after a frame, so that a busy one gets longer."""
        self.page.evaluate(
            f"new Promise(done => requestAnimationFrame(() => setTimeout(done, {ms})))"
        )

    def open_section(self, title):
        self.page.locator("summary").filter(has_text=title).first.click()
        self.settle()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()
        self.settle()

    def choose(self, label, option):
        field = self.page.get_by_role("combobox", name=label)
        # An open list closes if the page scrolls under it, as it may while a section unfolds.
        for _ in range(5):
            self.settle()
            field.hover()  # Scrolls to it, and finds it again if it is redrawn meanwhile.
            self.settle()
            if field.get_attribute("aria-expanded") != "true":
                field.click()
            with suppress(BrowserTimeoutError):
                self.page.get_by_role("option", name=option).first.click(timeout=10_000)
                break
        else:
            raise AssertionError(f"{label} does not offer {option}.")
        self.settle()

    def type(self, label, value):
        # While a control is being replaced, the old one can stay in the page, hidden.
        field = self.page.get_by_label(label).and_(self.page.locator("input:visible"))
        self.settle()
        field.fill(str(value))
        field.press("Enter")
        self.settle()

    def ask(self, street):
        field = self.page.get_by_placeholder("What about my street?")
        field.fill(street)
        field.press("Enter")

    def start_endless_run(self):
        self.press("Run")
        self.sees("Time used")

    def stop_endless_run(self):
        """Press Stop. Any other run could end first, and take the button away."""
        self.press("Stop")
        self.sees("Stopped early")

    def upload(self, files, index=0):
        self.page.get_by_role("dialog").locator("input[type=file]").nth(index).set_input_files(
            files
        )
        self.page.wait_for_timeout(150)
        self.settle()

    def start_layer(self, kind, files):
        self.press("Add a layer")
        self.page.get_by_role("dialog").get_by_role("radio", name=kind, exact=True).click()
        self.settle()
        self.upload(files)

    def accept(self, button="Add this layer"):
        self.press(button)
        expect(self.page.get_by_role("dialog")).to_have_count(0)
        self.settle()

    def add_layer(self, kind, files):
        self.start_layer(kind, files)
        self.accept()

    def load_town(self, files):
        self.press("Your town")
        self.tab("From a file")
        self.upload(files)
        self.accept("Load this map")

    def download(self, name):
        with self.page.expect_download() as started:
            self.press(name)
        return started.value.path()

    def quick_report(self):
        """Download the report from the Plan page, without waiting for every other budget's plan."""
        self.tab("Take it away")
        report, stop = self.button("Report"), self.page.locator(".st-key-stop_budget_stops button")
        patience = time.monotonic() + PATIENCE_MS / 1000
        while not report.get_attribute("href") and time.monotonic() < patience:
            stop.evaluate_all("buttons => buttons.forEach(button => button.click())")
            self.settle()
        return self.download("Report").read_text()

    def scene(self, expression):
        """Evaluate JavaScript in which `scene` is what the map is drawing."""
        return self.map.evaluate(
            f"root => {{ const scene = root.widget.scene; return {expression}; }}"
        )

    def wait_for_scene(self, condition):
        self.page.wait_for_function(
            f"root => {{ const scene = root.widget.scene; return {condition}; }}",
            arg=self.map.element_handle(),
            polling=40,
        )

    def wait_for_whole_run(self):
        """Wait until the channel has sent a finished run's last frames."""
        self.wait_for_scene("scene.view.plans.length && !scene.view.live && !scene.view.isPartial")

    def position(self, array, index):
        """Return where on the page one of the map's "middles" or "nodes" is."""
        x, y = self.scene(f"scene.camera.place(scene.view.geometry.{array}, {index})")
        box = self.page.locator("canvas.map").bounding_box()
        return box["x"] + x, box["y"] + y

    def picture(self):
        return self.page.locator("canvas.map").evaluate("canvas => canvas.toDataURL()")
