"""Every wait, by each interface: python -m benchmarks.waits [commands python pages limits first].

With $SPDM_BASELINE naming a checkout of an earlier release, its commands are timed too, on the
two smaller towns.
"""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

import spdm_core
from benchmarks import common
from spdm_core.scheduling.scheduler import compile_schedule_kernels
from tests.support.browser import Server, Visitor, chromium

Row = list[object]
TOWNS = "Helsinki", "Porto Alegre", "Porto"
# It tells its own peak memory, since getrusage would count this process's too.
_PROGRAM = """import sys
from spdm_core.cli.main import main
try: main()
finally: print(open("/proc/self/status").read(), file=sys.stderr)"""
COMMANDS = {
    "build": "build {flags} --out town.spdm",
    "solve": "solve town.spdm --out plan.json",
    "works CSV": "report town.spdm plan.json --out works.csv",
    "GeoPackage": "report town.spdm plan.json --out works.gpkg",
    "HTML report": "report town.spdm plan.json --out plan.html",
    "schedule": "schedule town.spdm --plan plan.json --crews 5 --out days.json",
    "critical": "critical town.spdm --plan plan.json --out weak.csv",
    "solve, keeping the animation": "solve town.spdm --out run.spdm",
    "GIF": "report run.spdm run.spdm --out run.gif",
}


def _flags(town: str, folder: Path) -> str:
    """Porto Alegre is all real. The others have a made-up flood, and people from their maps."""
    if town == "Porto Alegre":
        data, grid = common.shared("data"), common.shared("data/od/poa_hexgrid.csv")
        return (
            f"--network {data}/osm/porto_alegre.osm.pbf --origins {grid} --destinations {grid} "
            f"--hazard {data}/terrain/porto_alegre_flood_2024.geojson --budget 1500000 "
            "--column facility=healthcare"
        )
    network, clinics = "sample:helsinki", "map:health"
    if town == "Porto":
        network, clinics = common.shared(common.PORTO), folder / "clinics.csv"
        places = itertools.product((41.1, 41.16, 41.22), (-8.64, -8.6, -8.56))
        clinics.write_text("lat,lon\n" + "".join(f"{lat},{lon}\n" for lat, lon in places))
    return (
        f"--network {network} --sketch-flood 0.1 --origins map --destinations {clinics} "
        "--budget 10%"
    )


def _run(command: str, folder: Path, checkout: Path, **settings: str) -> tuple[float, float, int]:
    """Return a command's CPU seconds, wall seconds and peak MB. Raises if it fails."""
    began = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-c", _PROGRAM, *command.split()],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""} | settings,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status and "over the limit" not in said:
        raise RuntimeError(f"spdm {command}: {said}")
    peak = int(said.split("VmHWM:")[1].split()[0]) // 1024
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - began, peak


def _compared(command: str, folder: Path, baseline: str | None = None) -> str:
    cpu, wall, megabytes = _run(command, folder, common.ROOT)
    text = f"{cpu:.1f} ({wall:.1f}), {megabytes}"
    if baseline and not command.startswith("critical"):
        (folder / "baseline").mkdir(exist_ok=True)
        text += f"; {_run(command, folder / 'baseline', Path(baseline))[0] / cpu:.1f}×"
    return text


def _by_town(title: str, steps: Callable[[str], dict[str, str]]) -> None:
    columns = [steps(town) for town in TOWNS]
    rows = ([name, *(column[name] for column in columns)] for name in columns[0])
    common.print_table(title, ["What", *TOWNS], rows)


def _folder(root: Path, town: str, *, built: bool = True) -> Path:
    (folder := root / town.replace(" ", "")).mkdir(exist_ok=True)
    if built and not (folder / "town.spdm").exists():
        _run(COMMANDS["build"].format(flags=_flags(town, folder)), folder, common.ROOT)
    return folder


def commands(root: Path) -> None:
    def steps(town: str) -> dict[str, str]:
        folder = _folder(root, town, built=False)
        flags = _flags(town, folder)
        baseline = os.environ.get("SPDM_BASELINE") if town in TOWNS[:2] else None
        return {
            name: _compared(own.format(flags=flags), folder, baseline)
            for name, own in COMMANDS.items()
        }

    # Once untimed, so that every kernel and all bytecode is on disk.
    steps(TOWNS[0])
    _by_town("Commands: CPU s (wall s), peak MB; times as quick as the baseline", steps)


class _Laps(dict[str, str]):
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self._began = time.perf_counter()

    def lap(self, name: str) -> None:
        self[name] = f"{time.perf_counter() - self._began:.2f}"
        self.restart()


def python(root: Path) -> None:
    def steps(town: str) -> dict[str, str]:
        folder, laps = _folder(root, town), _Laps()
        scenario = spdm_core.read_scenario(folder / "town.spdm")
        laps.lap("read_scenario")
        result = spdm_core.solve(scenario.problem)
        laps.lap("solve")
        spdm_core.evaluate(scenario.problem, result.actions)
        laps.lap("evaluate")
        spdm_core.weak_points(scenario, result.actions)
        laps.lap("weak_points")
        for ending in ("csv", "html"):
            spdm_core.write_report(scenario, result, folder / f"python.{ending}")
            laps.lap(f"write_report, .{ending}")
        spdm_core.write_scenario(scenario, folder / "python.spdm")
        laps.lap("write_scenario")
        return laps

    compile_schedule_kernels()
    _by_town("Python, with the library loaded: wall s", steps)


# Plays or pans for a second and a half, and counts the frames in which the map was drawn.
_FRAME_RATE = """(root, pans) => new Promise(done => {
  const {widget} = root, canvas = widget.find("canvas.map"), began = performance.now();
  let [step, drawn, last] = [0, 0, widget.sides];
  const look = () => {
    drawn += widget.sides !== last;
    last = widget.sides;
    // Reading a pixel makes the canvas finish what it was asked to draw.
    canvas.getContext("2d").getImageData(0, 0, 1, 1);
    if (pans) widget.scene.camera.pan(10 * Math.cos(step++ / 15), 0), widget.hurry();
    else widget.player.show(step++ % widget.player.pictures.length);
    widget.redraw();
    const seconds = (performance.now() - began) / 1000;
    if (seconds < 1.5) requestAnimationFrame(look);
    else done(drawn / seconds);
  };
  look();
})"""


def _visit(browser: Browser, server: Server, file: Path) -> dict[str, str]:
    laps = _Laps()
    user = Visitor(browser, server.url)
    user.map.wait_for()
    laps.lap("A new browser's first map")
    first = user.scene("scene.view.map")
    user.press("Open")
    user.settle()
    laps.restart()
    user.page.get_by_role("dialog").locator("input[type=file]").set_input_files(file)
    user.wait_for_scene(f"scene.view.map !== '{first}'")
    laps.lap("From Open to the map")
    user.settle()
    laps.restart()
    user.press("Run")
    user.wait_for_scene("scene.picture?.iteration")
    laps.lap("From Run to EM playing")
    user.sees("Score ")
    laps.lap("From there to the proof's end")
    user.wait_for_whole_run()
    laps.lap("From there to the last frame")
    rates = (f"{user.map.evaluate(_FRAME_RATE, pans):.0f}" for pans in (False, True))
    laps["Frames a second, playing and panning"] = ", ".join(rates)
    laps.restart()
    user.download("Save")
    laps.lap("Save")
    user.page.get_by_role("link", name="Plan").click()
    user.page.locator(".package").first.wait_for()
    laps.lap("The Plan page")
    user.sees("Start with")
    laps.lap("From there to its days")
    user.wait_for_scene("scene.view.budgets")
    laps.restart()
    user.ask(user.scene("scene.view.geometry.streets[0]"))
    user.page.locator(".answering").wait_for()
    laps.lap("A street's answer")
    user.page.get_by_label("What if the budget").fill("0")
    user.sees(re.compile(r"\d[kMB]? less"))
    laps.lap("A budget that is not planned yet")
    user.context.close()
    return laps


def pages(root: Path) -> None:
    def steps(town: str) -> dict[str, str]:
        file = _folder(root, town) / "town.spdm"
        # A server each, since a tab's jobs go on for a while after it is closed.
        with Server(root) as server:
            first = Visitor(browser, f"{server.url}/Plan?size=3")
            first.sees("Start with")
            first.context.close()
            return _visit(browser, server, file)

    with chromium() as browser:
        _by_town("The dashboard, on a warm server: wall s", steps)


def _limit_rows(root: Path) -> Iterator[Row]:
    grid, random = spdm_core.paper_grid(10), np.random.default_rng(0)
    baseline = os.environ.get("SPDM_BASELINE")
    events = [
        spdm_core.Event(weight=1, edges=edges, weights=grid.weights[edges] * random.uniform(1, 4))
        for edges in (random.choice(len(grid.tails), 36, replace=False) for _ in range(5000))
    ]
    spdm_core.write_problem(replace(grid, events=tuple(events)), file := root / "events.json")
    yield [
        "5,000 events on a 10×10 grid, in 2 s",
        _compared(f"solve {file} --time-limit 2", root, baseline),
    ]
    rows = "".join(f"{node},{node + 1},100\n" for node in range(500_001))
    (file := root / "edges.csv").write_text(f"from,to,length_m\n{rows}")
    yield ["Refusing a table of 1,000,002 edges", _compared(f"network {file}", root, baseline)]
    file = common.shared("benchmarks/porto-alegre.json.gz")
    yield [
        "The paper's EM on `porto-alegre`",
        _compared(f"solve {file} --method em", root, baseline),
    ]


def limits(root: Path) -> None:
    common.print_table("Large inputs, as for commands", ["What", "Measured"], _limit_rows(root))


def first(root: Path) -> None:
    def seconds(checkout: Path) -> list[str]:
        (folder := root / f"first-{checkout.name}").mkdir()
        build = COMMANDS["build"].format(flags=_flags(TOWNS[0], folder))
        commands = build, COMMANDS["solve"], COMMANDS["HTML report"]
        cache = str(folder / "kernels")
        return [f"{_run(own, folder, checkout, NUMBA_CACHE_DIR=cache)[1]:.1f}" for own in commands]

    checkouts = {"Ours": common.ROOT, "The baseline": os.environ.get("SPDM_BASELINE")}
    rows = ([name, *seconds(Path(path))] for name, path in checkouts.items() if path)
    header = ["Code", "build", "solve", "HTML report"]
    common.print_table("With no kernel compiled yet: wall s", header, rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", spdm_core.DataWarning)
    parts = {part.__name__: part for part in (commands, python, pages, limits, first)}
    with tempfile.TemporaryDirectory() as name:
        for part_name in sys.argv[1:] or parts:
            parts[part_name](Path(name))
