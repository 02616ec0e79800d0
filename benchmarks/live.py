"""How soon the dashboard answers: python -m benchmarks.live [edits] [light] [tabs].

$SPDM_VISITORS sets how many press Run at once.
"""

import json
import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import ClientConnection, connect

import spdm_core
from benchmarks import common
from spdm_core.scenario.examples import from_link
from spdm_core.wording import money
from tests.support.browser import Server, Visitor, chromium

VISITORS = int(os.environ.get("SPDM_VISITORS", 30))
# Seconds from a key in the budget field until the findings, not dimmed, hold the new budget.
_WAIT_FOR_HEADLINE = """text => {
  const isShown = () => [...document.querySelectorAll(".text > .figures")].some(
    figures => figures.textContent.includes(text));
  window.answered = new Promise(done => addEventListener("keydown", ({timeStamp}) => {
    const seconds = () => (performance.now() - timeStamp) / 1000;
    const look = () => isShown() ? done(seconds()) : setTimeout(look, 10);
    look();
  }, {once: true, capture: true}));
}"""
_WAIT_FOR_FRAME_AND_PLAN = """(root, text) => {
  const when = (isShown) => new Promise(done => {
    const look = () => isShown() ? done(Date.now()) : setTimeout(look, 200);
    look();
  });
  window.planned = Promise.all([
    when(() => Number(root.dataset.showing) > 0),
    when(() => document.body.textContent.includes(text)),
  ]);
}"""

Row = tuple[str, str]


def _spread(waits: list[float]) -> str:
    return f"median {np.median(waits):.2f} s, longest {max(waits):.2f} s"


def _quelimane(folder: Path) -> Path:
    files = common.shared("data/hazard/quelimane")
    network = spdm_core.read_network(files / "edges.gpkg")
    scenario = spdm_core.Scenario(
        network=network,
        damage=spdm_core.read_damage(network, files / "flood_map.tif"),
        trips=spdm_core.read_access_trips(network, files / "origins.gpkg", files / "ports.shp"),
        budget_share=0.1,
    )
    spdm_core.write_scenario(scenario, folder / "quelimane.spdm")
    return folder / "quelimane.spdm"


def edits(browser: Browser, server: Server, folder: Path) -> Iterator[Row]:
    """Each edit comes while the last one's proof is still running."""
    for name, file in (("the opening example", None), ("Quelimane", _quelimane(folder))):
        user, waits = Visitor(browser, server.url), []
        if file:
            user.press("Open")
            user.upload(file)
            user.press("Keep")
        user.press("Run")
        user.sees("Score ")
        user.page.locator("canvas.map").press("End")
        first = float(user.page.get_by_label("Or in US$").input_value())
        for share in (0.9, 1.2, 0.7, 1.1, 0.8, 1.3, 0.6):
            user.page.wait_for_timeout(1500)
            field, budget = user.page.get_by_label("Or in US$"), round(share * first)
            field.fill(str(budget))
            user.page.evaluate(_WAIT_FOR_HEADLINE, f"of {money(budget, 'US$')}")
            field.press("Enter")
            waits.append(user.page.evaluate("window.answered"))
        if user.button("Stop").count():
            user.button("Stop").dispatch_event("click")
        user.settle()
        user.context.close()
        yield f"From an edit to its headline, on {name} (7 edits)", _spread(waits)


def _query(visitor: int, first_seed: int) -> tuple[str, str]:
    """Return a town of the visitor's own, and the text that only its plan shows."""
    settings = {"seed": str(first_seed + visitor), "budget": str(900_000 + 10_000 * visitor)}
    query = "&".join(f"{name}={value}" for name, value in settings.items())
    return query, f"Spent, of {money(from_link(settings).money, 'US$')}"


def _script(stream: ClientConnection, request: BackMsg) -> list[ForwardMsg]:
    stream.send(request.SerializeToString())
    answers = [ForwardMsg.FromString(stream.recv(120))]
    while not answers[-1].HasField("script_finished"):
        answers.append(ForwardMsg.FromString(stream.recv(120)))
    return answers


def _light_visitor(
    server: Server, visitor: int, together: threading.Barrier
) -> tuple[float, float]:
    """Ask for all that a tab does, but draw nothing. Returns the waits for a frame and a plan."""
    (query, own_plan), address = _query(visitor, 100), server.url.replace("http", "ws")
    usual = {"origin": server.url, "proxy": None, "max_size": None, "open_timeout": 120}
    with connect(f"{address}/_stcore/stream", **usual) as stream:
        request = BackMsg()
        request.rerun_script.query_string = query
        page = _script(stream, request)
        buttons = (message.delta.new_element.button for message in page)
        run = next(button.id for button in buttons if button.label == "Run")
        sent = b"".join(message.SerializeToString() for message in page).decode(errors="ignore")
        ticket, cookie = re.findall(r'"ticket": "(\w+)", "cookie": "([\w=]+)"', sent)[0]
        headers = {"Cookie": cookie}
        with connect(f"{address}/live/{ticket}", additional_headers=headers, **usual) as channel:
            together.wait()
            began = time.perf_counter()
            request.rerun_script.widget_states.widgets.add(id=run, trigger_value=True)
            _script(stream, request)
            waits: dict[str, float] = {}
            while len(waits) < 2:
                channel.send('{"findings": 1, "workbench_map": 1}')
                news = json.loads(channel.recv(120))
                if news.get("workbench_map", {}).get("view", {}).get("frames"):
                    waits.setdefault("frame", time.perf_counter() - began)
                if own_plan in json.dumps(news.get("findings")):
                    waits.setdefault("plan", time.perf_counter() - began)
            return waits["frame"], waits["plan"]


def _after_run(waits: list[Sequence[float]], who: str) -> Iterator[Row]:
    for what, own in zip(("frame", "plan"), zip(*waits, strict=True), strict=True):
        yield f"From Run to a first {what}, for {VISITORS} {who} at once", _spread(list(own))


def light(_: Browser, server: Server, __: Path) -> Iterator[Row]:
    together = threading.Barrier(VISITORS, timeout=300)
    with ThreadPoolExecutor(VISITORS) as pool:
        waits = list(pool.map(lambda n: _light_visitor(server, n, together), range(VISITORS)))
    yield from _after_run(waits, "light clients")


def tabs(browser: Browser, server: Server, _: Path) -> Iterator[Row]:
    users = []
    for visitor in range(VISITORS):
        query, own_plan = _query(visitor, 200)
        users.append(user := Visitor(browser, f"{server.url}/?{query}"))
        user.map.wait_for()
        user.map.evaluate(_WAIT_FOR_FRAME_AND_PLAN, own_plan)
    start = 1000 * (time.time() + 10)
    for user in users:
        user.button("Run").evaluate(
            "(b, at) => setTimeout(() => b.click(), at - Date.now())", start
        )
    waits = [(np.array(user.page.evaluate("window.planned")) - start) / 1000 for user in users]
    yield from _after_run(waits, "Chromium tabs on the server's cores")
    for user in users:
        user.context.close()


def measurements(names: list[str]) -> Iterator[Row]:
    parts = {part.__name__: part for part in (edits, light, tabs)}
    for name in names or parts:
        with (
            tempfile.TemporaryDirectory() as folder,
            chromium() as browser,
            Server(Path(folder)) as server,
        ):
            first = Visitor(browser, f"{server.url}/?size=3")
            first.press("Run")
            first.sees("Score ")
            first.context.close()
            yield from parts[name](browser, server, Path(folder))


if __name__ == "__main__":
    common.print_table("Live", ["What", "Measured"], measurements(sys.argv[1:]))
