"""Helper processes for work that cannot be interrupted from inside."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

from spdm_core.errors import SolverError
from spdm_core.runtime.clock import Clock

_POLL_SECONDS = 0.02


@contextmanager
def worker(module: str, request: object, *, stdout: int) -> Iterator[subprocess.Popen[bytes]]:
    """Run `module` for as long as the block lasts. Ctrl-C is for the parent alone."""
    command = [sys.executable, "-P", "-m", module, json.dumps(request)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=stdout, env=environment, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def messages_from(module: str, request: object, clock: Clock) -> Generator[dict[str, Any]]:
    """Run `module` and yield what it sends, or {} at each poll, until the clock stops.

    Closing the generator ends the process. A worker must send its last word before it exits.
    """
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with worker(module, request, stdout=subprocess.PIPE) as process:

        def relay() -> None:
            for line in process.stdout or ():
                if line.startswith(b"{") and line.endswith(b"\n"):
                    lines.put(line)
            lines.put(b"")

        reader = threading.Thread(target=relay, daemon=True)
        reader.start()
        try:
            while not clock.stop_reason:
                try:
                    line = lines.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    line = b"{}"
                if not line:
                    raise SolverError("A helper process ended early, perhaps for lack of memory.")
                yield json.loads(line)
        finally:
            process.kill()
            reader.join()


def receive_request() -> Any:
    """In a worker: return its request, and arrange to exit if the parent does."""

    def exit_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    return json.loads(sys.argv[1])


def send(**message: object) -> None:
    """In a worker: tell the parent something."""
    print(json.dumps(message), flush=True)
