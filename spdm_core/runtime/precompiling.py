"""Compiling kernels before a run, on two cores.

Numba compiles on one core in each process. So once a kernel turns out not to be on disk, a helper
process works through the same exercises from the other end, and the two meet in Numba's cache.
"""

import importlib
import subprocess
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack

from numba.core import event

from spdm_core.runtime.compiled import core_count
from spdm_core.runtime.workers import receive_request, worker

# A function that calls some kernels once each, with the types of a real run.
Exercise = Callable[[], None]

_lock, _is_first_start = threading.Lock(), threading.Event()
_done: set[Exercise] = set()
_ahead: dict[Exercise, subprocess.Popen[bytes]] = {}


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, then: Callable[[], object]) -> None:
        self._waiting = [then]

    def on_start(self, _: object) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: object) -> None:
        pass


def _helper(exercises: Sequence[Exercise]) -> AbstractContextManager[subprocess.Popen[bytes]]:
    names = [(exercise.__module__, exercise.__name__) for exercise in exercises]
    return worker(__name__, names, stdout=subprocess.DEVNULL)


def compile_ahead(*exercises: Exercise) -> None:
    """On a first start, fill Numba's cache from another process, which leaves the GIL alone."""
    if _is_first_start.is_set() and core_count() > 1:
        with _helper(exercises) as process:
            _ahead.update(dict.fromkeys(exercises, process))
            process.wait()


def precompile(*exercises: Exercise) -> None:
    """Compile what `exercises` call, or load it from disk, so that no time limit pays for it."""
    if _done.issuperset(exercises):
        return
    with _lock, ExitStack() as stack:
        waiting = [exercise for exercise in exercises if exercise not in _done]

        def start_helper() -> None:
            _is_first_start.set()
            if len(waiting) > 1 and core_count() > 1:
                stack.enter_context(_helper(waiting[:0:-1]))

        listener = _FirstCompilation(start_helper)
        stack.enter_context(event.install_listener("numba:compile", listener))
        while waiting:
            if (ahead := _ahead.get(waiting[0])) and ahead.returncode is None:
                listener.on_start(None)
                ahead.wait()
            waiting[0]()
            _done.add(waiting.pop(0))


if __name__ == "__main__":
    for module, name in receive_request():
        getattr(importlib.import_module(module), name)()
