"""What the benchmarks share: the reference problems, larger ones of our own, and tables."""

import csv
import functools
import runpy
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

import numpy as np

import spdm_core
from spdm_core import Problem, Result
from spdm_core.problem.result import result_fields
from spdm_core.solver.solving import compile_kernels

Found = TypeVar("Found")

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
PORTO = "data/osm/porto_portugal.osm.pbf"


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        sys.exit(f"This benchmark needs ../shared/{name}, which is not here.")
    return SHARED / name


@functools.cache
def references() -> dict[str, dict[str, str]]:
    """Return each problem's row of its folder's table, under a name like "disasters/chicago"."""
    rows = {}
    for folder in ("", "disasters/", "steiner/"):
        with shared(f"benchmarks/{folder}reference.csv").open() as file:
            rows |= {folder + row["name"]: row for row in csv.DictReader(file)}
    return rows


def best_known() -> dict[str, float]:
    return {name: float(row["best_known"]) for name, row in references().items()}


@functools.cache
def reference_problem(name: str) -> Problem:
    return spdm_core.read_problem(shared(f"benchmarks/{name}.json.gz"))


def checked_objective(name: str, result: Result) -> float:
    """Score a result with the independent checker, which raises on a false claim."""
    checker = runpy.run_path(str(shared("benchmarks/check_result.py")))
    problem = checker["read"](shared(f"benchmarks/{name}.json.gz"))
    return float(checker["check"](problem, result_fields(result)))


def percent_above_best(name: str, result: Result) -> float:
    return 100 * (checked_objective(name, result) / best_known()[name] - 1)


def gap_text(result: Result) -> str:
    return "none" if result.gap is None or result.gap == np.inf else f"{100 * result.gap:.2f}%"


def in_own_process(work: Callable[..., Found], *arguments: object) -> tuple[Found, int]:
    """Return what `work` does, and its peak memory in MB, with the kernels loaded first."""
    with ProcessPoolExecutor(1, get_context("spawn"), compile_kernels) as pool:
        return pool.submit(work, *arguments).result(), pool.submit(_peak_megabytes).result()


def _peak_megabytes() -> int:
    # getrusage would count the parent's peak too.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) // 1024


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print Markdown, a row at a time as `rows` yields them."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
