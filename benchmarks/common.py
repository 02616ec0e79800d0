"""What the benchmarks share: the reference problems, larger ones of our own, and tables."""

import csv
import functools
import runpy
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import spdm_core
from spdm_core import Network, Problem, Result, Scenario
from spdm_core.problem.result import result_fields

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
PORTO = "data/osm/porto_portugal.osm.pbf"


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"This benchmark needs ../shared/{name}, which is not here.")
    return SHARED / name


@functools.cache
def best_known() -> dict[str, float]:
    with shared("benchmarks/reference.csv").open() as file:
        return {row["name"]: float(row["best_known"]) for row in csv.DictReader(file)}


@functools.cache
def reference_problem(name: str) -> Problem:
    return spdm_core.read_problem(shared(f"benchmarks/{name}.json.gz"))


def percent_above_best(name: str, result: Result) -> float:
    """Score a result with the independent checker, which raises on a false claim."""
    checker = runpy.run_path(str(shared("benchmarks/check_result.py")))
    problem = checker["read"](shared(f"benchmarks/{name}.json.gz"))
    objective: float = checker["check"](problem, result_fields(result))
    return 100 * (objective / best_known()[name] - 1)


def city_scenario(
    network: Network, trips: int, places: int = 10, budget_share: float = 0.02
) -> Scenario:
    """Damage 35% of the roads, and send trips from anywhere to a few places."""
    random = np.random.default_rng(0)
    goals = random.integers(len(network.nodes), size=places)
    generated = spdm_core.random_trips(network, count=trips)
    return Scenario(
        network=network,
        damage=spdm_core.random_damage(network),
        trips=replace(generated, destinations=goals[np.arange(trips) % places]),
        budget_share=budget_share,
    )


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time as `rows` yields them."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
