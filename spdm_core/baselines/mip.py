"""The exact baselines, on HiGHS."""

import json
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from spdm_core.baselines.formulations import Program, choices, paper_program, tight_program
from spdm_core.baselines.greedy import greedy
from spdm_core.clock import Clock
from spdm_core.errors import SolverError
from spdm_core.run import Run

_WORKER = Path(__file__).with_name("highs_worker.py")
_POLL_SECONDS = 0.02


def tight_mip(run: Run, clock: Clock) -> str:
    """Solve the tight formulation, starting HiGHS from the greedy plan."""
    program = tight_program(run.model, clock.within(0.8 * clock.remaining))
    greedy(run, clock)
    return _solve(run, clock, program, warm=True)


def paper_mip(run: Run, clock: Clock) -> str:
    """Solve the paper's Table 1, from nothing."""
    return _solve(run, clock, paper_program(run.model, clock), warm=False)


def _solve(run: Run, clock: Clock, program: Program | None, *, warm: bool) -> str:
    if program is None or clock.stop_reason:
        return clock.stop_reason or "time_limit"
    model, (roads, levels) = run.model, choices(run.model)
    objective, matrix, limits = program.arrays()
    # HiGHS's tolerances are absolute, so the unit of time must not reach it.
    scale = 1e5 / ((run.best.objective - model.constant) or 1)
    with tempfile.TemporaryDirectory(prefix="spdm-") as folder:
        path = Path(folder, "program.npz")
        np.savez(
            path,
            objective=objective * scale,
            binaries=len(roads),
            starts=matrix.indptr.astype(np.int32),
            rows=matrix.indices.astype(np.int32),
            values=matrix.data,
            limits=limits,
            start=1.0 * (run.best.levels[roads] == levels) if warm else np.zeros(0),
        )
        with closing(_messages(path, run.seed % 2**31, clock)) as messages:
            for message in messages:
                if "chosen" in message:
                    plan = np.zeros_like(model.counts)
                    plan[roads[message["chosen"]]] = levels[message["chosen"]]
                    run.offer(model.plan(plan))
                if "bound" in message:
                    run.raise_bound(message["bound"] / scale + model.constant)
                run.report()
                if message.get("status") == "Optimal":
                    return "finished"
                if "status" in message:
                    raise SolverError(f"HiGHS stopped with: {message['status']}. Try auto.")
    return clock.stop_reason or "time_limit"


def _messages(path: Path, seed: int, clock: Clock) -> Generator[dict[str, Any]]:
    """Yield the worker's messages, and an empty one at each poll, until the clock stops."""
    command = [sys.executable, "-P", str(_WORKER), str(path), str(seed)]
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:

        def relay() -> None:
            for line in worker.stdout or ():
                if line.startswith(b"{") and line.endswith(b"\n"):
                    lines.put(line)
            lines.put(b'{"status": "its process ended, perhaps for lack of memory"}')

        reader = threading.Thread(target=relay, daemon=True)
        reader.start()
        try:
            while not clock.stop_reason:
                try:
                    yield json.loads(lines.get(timeout=_POLL_SECONDS))
                except queue.Empty:
                    yield {}
        finally:
            worker.kill()
            reader.join()
