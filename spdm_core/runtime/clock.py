"""When a run must stop."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from spdm_core.arrays import Ints

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Clock:
    """A time limit that counts from its creation, and a way to cancel."""

    limit: float = math.inf
    cancel: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.perf_counter)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def stop_reason(self) -> str | None:
        """Why work must stop now, or None while it may go on."""
        if self.cancel.is_set():
            return "cancelled"
        return "time_limit" if self.elapsed >= self.limit else None

    def within(self, seconds: float) -> "Clock":
        """Start a clock for one part of the run; it never outlasts this one."""
        return Clock(max(0.0, min(seconds, self.remaining)), self.cancel)

    @contextmanager
    def alarm(self) -> Iterator[Ints]:
        """Give a flag for kernels, whose one item turns to 1 soon after work must stop."""
        halt, over = np.zeros(1, np.int64), threading.Event()

        def watch() -> None:
            while not over.wait(_POLL_SECONDS):
                if self.stop_reason:
                    halt[0] = 1

        watcher = threading.Thread(target=watch, name="spdm-alarm", daemon=True)
        watcher.start()
        try:
            yield halt
        finally:
            halt[0] = 1
            over.set()
            watcher.join()
