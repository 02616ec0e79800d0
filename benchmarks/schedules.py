"""Crews and days: python -m benchmarks.schedules [published] [quelimane] [others] [limits]."""

import csv
import json
import runpy
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

import spdm_core
from benchmarks import common
from spdm_core import Problem, Scenario, Schedule, main_roads_first, recovery, schedule
from spdm_core.scheduling.scheduler import compile_schedule_kernels

PUBLISHED_SECONDS = 3
SECONDS = 30
CREWS = 5
HORIZON = 90
# Problem files have no days, so their budget is taken to buy this many crew-days.
BUDGET_DAYS = 300
# The checker rebuilds the network for each job, which on Porto would take too long.
CHECKED_EDGES = 20_000
OTHERS = "quelimane-b10", "quelimane-five", "porto-hospitals", "anaheim", "chicago"


def _checked(problem: Problem, found: Schedule) -> float:
    """Score a schedule's file with the independent checker, which raises on a false claim."""
    check = runpy.run_path(str(common.shared("benchmarks/check_result.py")))["check"]
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "problem.json"), Path(folder, "schedule.json")
        spdm_core.write_problem(problem, files[0])
        spdm_core.write_schedule(found, files[1])
        return float(check(*(json.loads(file.read_text()) for file in files)))


def published() -> None:
    """The targets are a mean of 0.3% and a worst of 2%."""
    excesses, greedy = [], []

    def row(known: dict[str, str]) -> list[object]:
        problem = common.reference_problem(f"schedules/{known['name']}")
        crews, horizon = int(known["crews"]), float(known["horizon"])
        found = schedule(problem, crews=crews, horizon=horizon, time_limit=PUBLISHED_SECONDS)
        for shares, objective in (
            (excesses, _checked(problem, found)),
            (greedy, float(known["published_greedy"])),
        ):
            shares.append(objective / float(known["optimum"]) - 1)
        figures = f"{excesses[-1]:z.3%}", f"{greedy[-1]:.2%}", f"{found.gap:.0%}"
        return [known["name"], *figures, f"{found.seconds:.2f}"]

    with common.shared("benchmarks/schedules/reference.csv").open() as file:
        header = ["Problem", "Above the optimum", "Published greedy", "Certified gap", "Seconds"]
        common.print_table("One crew", header, map(row, csv.DictReader(file)))
    for name, shares in (("spdm", excesses), ("Published greedy", greedy)):
        print(f"\n{name}: mean {mean(shares):z.3%}, worst {max(shares):z.3%}")


def _compared(problem: Problem, classes: Any = None, plan: Any = None) -> list[object]:
    settings = {"crews": CREWS, "horizon": HORIZON}
    found = schedule(problem, plan=plan, time_limit=SECONDS, **settings)
    same_works = main_roads_first(problem, plan=found.actions(problem), classes=classes, **settings)
    own_works = main_roads_first(problem, classes=classes, **settings)
    objective = _checked(problem, found) if len(problem.tails) <= CHECKED_EDGES else found.objective

    def half_reconnected(each: Schedule) -> str:
        day = recovery(problem, each).day_reconnected(0.5)
        return "never" if day is None else f"{day:.1f}"

    return [
        len(found.jobs),
        f"{found.gap:.1%}",
        *(f"{1 - objective / usual.objective:.1%}" for usual in (same_works, own_works)),
        ", ".join(map(half_reconnected, (found, same_works, own_works))),
        f"{found.seconds:.1f}",
    ]


_COMPARED = [
    *("Case", "Jobs", "Certified gap", "Gain over main roads first: same works", "Its own works"),
    *("Half reconnected by day: each of the three", "Seconds"),
]


def quelimane() -> None:
    """The target is a certified 15%."""
    folder = common.shared("data/hazard/quelimane")
    network = spdm_core.read_network(folder / "edges.gpkg")
    scenario = Scenario(
        network=network,
        damage=spdm_core.read_damage(network, folder / "flood_map.tif"),
        trips=spdm_core.read_access_trips(network, folder / "origins.gpkg", folder / "ports.shp"),
        budget=common.reference_problem("disasters/quelimane-b10").budget,
    )
    anywhere = spdm_core.problem_with_days(scenario)
    from_ports = spdm_core.problem_with_days(scenario, depots=scenario.trips.facilities)
    plan = spdm_core.solve(anywhere).actions
    wider = spdm_core.reachable_plan(from_ports, plan)
    cost = spdm_core.evaluate(from_ports, wider).spent
    cases = {
        "Ordering a plan": (anywhere, plan),
        f"The same from depots at the ports, with {(wider != plan).sum()} repairs added for "
        f"{cost / anywhere.budget - 1:.1%} more": (replace(from_ports, budget=cost), wider),
        "Choosing the works": (anywhere, None),
        "The same from depots at the ports": (from_ports, None),
    }
    classes = network.roads["highway"]
    rows = ([name, *_compared(problem, classes, plan)] for name, (problem, plan) in cases.items())
    common.print_table(f"Quelimane: {CREWS} crews, {HORIZON} days", _COMPARED, rows)


def _with_days(name: str) -> Problem:
    problem = common.reference_problem(f"disasters/{name}")
    return replace(problem, days=problem.costs * BUDGET_DAYS / problem.budget)


def others() -> None:
    rows = ([name, *_compared(_with_days(name))] for name in OTHERS)
    common.print_table("Choosing the works, with days in proportion to cost", _COMPARED, rows)


def limits() -> None:
    def overrun(name: str, seconds: float, *, cancelling: bool) -> str:
        problem, cancel = _with_days(name), threading.Event()
        if cancelling:
            threading.Timer(seconds, cancel.set).start()
        began, limit = time.perf_counter(), SECONDS if cancelling else seconds
        schedule(problem, crews=CREWS, horizon=HORIZON, time_limit=limit, cancel=cancel)
        return f"{max(0, time.perf_counter() - began - seconds):.2f}"

    rows = (
        [name, *(overrun(name, s, cancelling=c) for c in (False, True) for s in (2, 11))]
        for name in ("quelimane-b10", "porto-hospitals", "chicago")
    )
    header = ["Problem", "Limit of 2 s", "Of 11 s", "Stop at 2 s", "At 11 s"]
    common.print_table("Seconds past a limit, and past Stop", header, rows)


if __name__ == "__main__":
    compile_schedule_kernels()
    parts = {part.__name__: part for part in (published, quelimane, others, limits)}
    for part_name in sys.argv[1:] or parts:
        parts[part_name]()
