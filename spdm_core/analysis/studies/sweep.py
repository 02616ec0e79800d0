"""Budgets × damage draws on any executor, written to a CSV file as they finish."""

import csv
import functools
import hashlib
import io
import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spdm_core.analysis.studies.uncertainty import drawn, fresh_trial, problem_under_doubt
from spdm_core.errors import InputError, SolverError, SpdmError
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem
from spdm_core.reading.json_files import parse_json, write_bytes
from spdm_core.reading.source import Source, naming, read_bytes
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.scenario_file import solvable_from_document
from spdm_core.solver.solving import solve

COLUMNS = (
    *("budget", "draw", "objective", "lower_bound", "spent", "roads_repaired", "demand_cut_off"),
    *("seconds", "stop_reason", "sweep"),
)
# With one plan for all draws: its mean on fresh ones, and that of the plan for the reported damage.
FRESH_COLUMNS = ("fresh_objective", "fresh_objective_as_reported")
# One solve keeps this many cores busy: a prover and a searcher.
CORES_A_RUN = 2

Row = dict[str, str]
# The budget, and the draw; draw 0 is the damage as given.
Case = tuple[float, int]


@dataclass(frozen=True)
class Sweep:
    """What every run shares. It carries the file's bytes, so a worker needs no shared disk."""

    file: bytes
    method: str
    time_limit: float | None
    seed: int
    # If above 0, each budget gets one plan for this many draws.
    shared_draws: int = 0

    @property
    def columns(self) -> tuple[str, ...]:
        return COLUMNS + FRESH_COLUMNS if self.shared_draws else COLUMNS

    @property
    def key(self) -> str:
        settings = repr((self.method, self.time_limit, self.seed)).encode()
        settings += str(self.shared_draws or "").encode()
        return "s" + hashlib.sha256(settings + self.file).hexdigest()[:11]


@functools.lru_cache(maxsize=1)
def subject_of(file: bytes) -> Problem | Scenario:
    return solvable_from_document(parse_json(file))


def solve_case(sweep: Sweep, budget: float, draw: int) -> Row:
    subject = subject_of(sweep.file)
    if isinstance(subject, Scenario) and draw:
        subject = drawn(subject, draw)
    problem = replace(subject.problem if isinstance(subject, Scenario) else subject, budget=budget)
    plan = functools.partial(
        solve, method=sweep.method, time_limit=sweep.time_limit, seed=sweep.seed
    )
    fresh: list[float] = []
    result = reported = plan(problem)
    if sweep.shared_draws and isinstance(subject, Scenario):
        problem = replace(problem_under_doubt(subject, sweep.shared_draws), budget=budget)
        result = plan(problem, warm_start=reported.actions if sweep.method == "auto" else None)
        if trial := fresh_trial(subject, (reported, result)):
            fresh = trial.objectives.mean(axis=1)[[1, 0]].tolist()
    cut_off = problem.demands[evaluate(problem, result.actions).cut_off].sum()
    values = (
        *(budget, draw, result.objective, result.lower_bound, result.spent),
        *(np.count_nonzero(result.actions), cut_off, round(result.seconds, 2)),
        *(result.stop_reason, sweep.key, *fresh),
    )
    return {
        name: "" if v is None else str(v) for name, v in zip(sweep.columns, values, strict=True)
    }


def finished_rows(sweep: Sweep, out: Path) -> dict[Case, Row]:
    """Return what an earlier run of this sweep left in `out`."""
    if not out.exists() or out.stat().st_size == 0:
        return {}
    with naming(out):
        roles = {name: (name.replace("_", ""),) for name in sweep.columns}
        table = read_table(Source(out.name, read_bytes(out)), roles, ReadOptions(decimal="."))
        if tuple(table.cells) != sweep.columns or set(table.texts("sweep")) != {sweep.key}:
            raise InputError("holds something other than this sweep. Remove it, or choose another.")
        budgets, draws = (table.numbers(name, required=True).tolist() for name in COLUMNS[:2])
    rows = [
        dict(zip(table.cells, row, strict=True)) for row in zip(*table.cells.values(), strict=True)
    ]
    return dict(zip(zip(budgets, map(int, draws), strict=True), rows, strict=True))


def run_sweep(sweep: Sweep, cases: Sequence[Case], out: Path, executor: Executor) -> Iterator[Row]:
    """Solve the cases that `out` lacks, and yield each row once it is safely written."""
    rows = finished_rows(sweep, out)
    futures = {
        executor.submit(solve_case, sweep, *case): case for case in cases if case not in rows
    }
    failure: BaseException | None = None
    try:
        for future in as_completed(futures):
            if error := CancelledError() if future.cancelled() else future.exception():
                failure = failure or error
                continue
            rows[futures[future]] = future.result()
            text = io.StringIO()
            writer = csv.DictWriter(text, sweep.columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows[case] for case in sorted(rows))
            write_bytes(out, text.getvalue().encode())
            yield rows[futures[future]]
    finally:
        # Threads of this process may have filled it.
        subject_of.cache_clear()
    if isinstance(failure, SpdmError):
        raise failure
    if isinstance(failure, CancelledError):
        raise SolverError(
            f"The scheduler was lost, and {out} holds the runs that finished. "
            "Start it again and repeat the command to resume."
        )
    if failure:
        raise SolverError(f"A run was lost ({failure!r}). Repeat the command to resume.")


@contextmanager
def executor_at(
    scheduler: str | None, workers: int, say: Callable[[str], object]
) -> Iterator[Executor]:
    """Yield a Dask scheduler's executor, or one of local processes."""
    if scheduler is None:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, context, initializer=_start_worker) as pool:
            try:
                # Ctrl-C reaches every process, and workers inherit this way of meeting it.
                usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
                for _ in range(workers):
                    pool.submit(int)
                signal.signal(signal.SIGINT, usual)
                yield pool
            except BaseException:
                for worker in multiprocessing.active_children():
                    worker.kill()
                raise
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it: pip install ".[cluster]"') from error
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}. Check the address.") from error
    # Dask logs a lost scheduler with tracebacks; the sweep says it once, with the cure.
    logging.disable()
    done = threading.Event()
    try:
        with client:
            threading.Thread(target=_watch_workers, args=(client, say, done), daemon=True).start()
            yield client.get_executor(pure=False)
    finally:
        done.set()
        logging.disable(logging.NOTSET)


def _watch_workers(client: Any, say: Callable[[str], object], done: threading.Event) -> None:
    had_workers = True
    # Whatever ends the connection ends the runs too, and they report it.
    with suppress(Exception):
        while not done.is_set():
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                say(f"Waiting for a worker. Start one: dask worker {client.scheduler.address}")
            had_workers = has_workers
            done.wait(1)


def _start_worker() -> None:
    os.environ["SPDM_CORES"] = str(CORES_A_RUN)

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
