"""The dashboard in Chromium, with no graphics card: python -m benchmarks.dashboard."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

import spdm_core
from benchmarks import common
from spdm_core.scenario.model.frames import FramePacker
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.scenario_file import work_bytes
from spdm_core.scenario.storage.work import Work
from tests.support.browser import Server, Visitor, chromium

# Counts the different pictures that reach the screen while the run plays at its top speed.
_FRAME_RATE = """root => new Promise(done => {
  const {player} = root.widget, seen = new Set(), began = performance.now();
  player.show(0); player.speed = 4; player.toggle(); root.widget.redraw();
  const look = now => {
    seen.add(root.dataset.showing);
    if (player.picture.iteration) requestAnimationFrame(look);
    else done(1000 * seen.size / (now - began));
  };
  requestAnimationFrame(look);
})"""
# For each lesson with a setting that Python must answer: its control.
_CONTROLS = {
    "problem": "Detour",
    "coins": "First guess for coin A",
    "route": "Weight S→B",
    "mixture": "Weight S→B",
    "steps": "Starting p",
    "messages": "Weight S→B",
    "shortest": "Weight S→B",
    "budget": "Detour",
    "actions": "Chance of use",
    "repairs": "Detour",
    "tangent": "Evidence",
    "entropy&step=1": "It starts after",
    "experiments": "Random grid",
    "stuck": "Detour",
    "proof": "Toll",
    "tight": "Detour",
    "braess": "Drivers",
}

Row = tuple[str, str]


def _start(browser: Browser, folder: Path) -> tuple[float, float]:
    """Time a new server and a browser with an empty cache, pressing Run as soon as it can."""
    began = time.perf_counter()
    with Server(folder, NUMBA_CACHE_DIR=folder / "kernels") as server:
        user = Visitor(browser, server.url)
        user.map.wait_for()
        shown = time.perf_counter() - began
        user.press("Run")
        user.page.locator(".timeline").wait_for()
        playing = time.perf_counter() - began
        user.context.close()
    return shown, playing


def starts(browser: Browser, folder: Path) -> Iterator[Row]:
    began = time.perf_counter()
    subprocess.run(
        [Path(sys.executable).with_name("spdm"), "--help"], capture_output=True, check=True
    )
    yield "`spdm --help`", f"{time.perf_counter() - began:.2f} s"
    first = _start(browser, folder)
    later = np.median([_start(browser, folder) for _ in range(5)], axis=0)
    for start, (shown, playing) in (
        ("The first start", first),
        ("A later one (median of 5)", later),
    ):
        yield f"{start}: the map shows, then EM plays", f"{shown:.1f} s, {playing:.1f} s"


def playback(browser: Browser, server: Server, folder: Path) -> Iterator[Row]:
    scenario = common.city_scenario(spdm_core.grid_network(51), 16, places=16, budget_share=0.05)
    for method in ("em", "tight-em"):
        keeper, settings = FramePacker(scenario), spdm_core.EMSettings(iterations=200)
        result = spdm_core.solve(scenario.problem, method=method, em=settings, on_frame=keeper)
        work = Work(scenario, Outcome(scenario, result, keeper.frames))
        (folder / "run.spdm").write_bytes(work_bytes(work))
        user = Visitor(browser, server.url)
        user.press("Open")
        user.upload(folder / "run.spdm")
        user.page.locator(".timeline").wait_for()
        user.wait_for_whole_run()
        user.page.wait_for_timeout(2000)
        rate = user.map.evaluate(_FRAME_RATE)
        yield (
            f"Playback of `{method}` on {len(scenario.problem.tails):,} edges",
            f"{rate:.0f} frames a second",
        )
        user.context.close()


def opening(browser: Browser, server: Server) -> Iterator[Row]:
    """Time the opening example on a warm server. A new budget keeps its run from being shared."""

    def timed(act: Callable[[], object], wait: Callable[[], object]) -> str:
        began = time.perf_counter()
        act()
        wait()
        return f"{time.perf_counter() - began:.2f} s"

    address = f"{server.url}/?map=porto-alegre"
    user = Visitor(browser, f"{address}&budget=1900000")
    user.press("Run")
    user.sees("Score ")
    user.forget()
    yield "Porto Alegre: the map shows", timed(lambda: user.arrive(address), user.map.wait_for)
    user.settle()
    playing = partial(user.wait_for_scene, "scene.picture?.iteration")
    yield "Porto Alegre: EM plays after Run", timed(partial(user.press, "Run"), playing)
    user.sees("Score ")
    user.wait_for_whole_run()
    yield "Porto Alegre: playback", f"{user.map.evaluate(_FRAME_RATE):.0f} frames a second"
    user.page.get_by_role("link", name="Plan").click()
    user.sees("Start with")
    user.page.wait_for_timeout(5000)
    street = partial(user.ask, "Avenida Farrapos")
    yield "Porto Alegre: a street's answer", timed(street, user.page.locator(".answer").wait_for)
    user.sees("Force it in")
    slider, adopt = user.page.get_by_label("What if the budget"), user.button("Adopt this plan")
    user.wait_for_scene("scene.view.stops.length")
    yield "Porto Alegre: 20% more, planned ahead", timed(partial(slider.fill, "7"), adopt.wait_for)
    less = user.page.get_by_text("M less")
    yield "Porto Alegre: a budget not yet planned", timed(partial(slider.fill, "0"), less.wait_for)
    user.context.close()


def lessons(browser: Browser, server: Server) -> Iterator[Row]:
    waits = {}
    for lesson, label in _CONTROLS.items():
        user = Visitor(browser, f"{server.url}/Learn?lesson={lesson}")
        shown = user.page.locator("select.example")
        shown.wait_for()
        user.page.wait_for_timeout(2500)
        before, began = shown.get_attribute("data-value"), time.perf_counter()
        control = user.page.locator(f'input[aria-label^="{label}"]')
        control.press("ArrowUp")
        if control.get_attribute("type") != "range":
            control.press("Enter")
        while shown.get_attribute("data-value") == before:
            if time.perf_counter() > began + 10:
                raise TimeoutError(f"{label} changed nothing in {lesson}")
            time.sleep(0.02)
        waits[lesson.partition("&")[0]] = time.perf_counter() - began
        user.context.close()
    slowest = max(waits, key=waits.__getitem__)
    yield (
        f"A control in each lesson (slowest: {slowest})",
        f"{min(waits.values()):.2f} to {waits[slowest]:.2f} s",
    )


def memory(browser: Browser, server: Server) -> Iterator[Row]:
    users = [
        Visitor(browser, f"{server.url}/?size=5&seed={seed}&trips=3", size=(900, 500))
        for seed in range(10)
    ]
    for user in users:
        user.open_section("Method")
        user.choose("All methods", "Tight EM")
    readings = []
    for _ in range(10):
        earlier = [user.scene("scene.view.run?.id") for user in users]
        for user in users:
            # Or the same request would be answered from memory.
            user.type("Iterations", 200 - len(readings))
            user.button("Run").dispatch_event("click")
        for user, run in zip(users, earlier, strict=True):
            while user.scene(
                "scene.view.live || !scene.view.plans.length || scene.view.run.id"
            ) in (True, run):
                time.sleep(0.05)
            user.page.locator("canvas.map").press("End")
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        readings.append(int(status.partition("VmRSS:")[2].split()[0]) // 1024)
    yield (
        "The server after 20, 40, 60, 80 and 100 runs in ten tabs",
        f"{', '.join(map(str, readings[1::2]))} MB",
    )


def measurements() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        with Server(folder) as server:
            yield from opening(browser, server)
        yield from starts(browser, folder)
        with Server(folder) as server:
            yield from playback(browser, server, folder)
            yield from lessons(browser, server)
        with Server(folder) as server:
            yield from memory(browser, server)


if __name__ == "__main__":
    common.print_table("The dashboard", ["What", "Measured"], measurements())
