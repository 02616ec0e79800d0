"""When a run must stop."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from spdm_core.arrays import Ints

_POLL_SECONDS = 0.02
# A set-up shorter than this is finished even after a cancel, which gives a first plan.
_SHORT_SET_UP = 0.3


class SetUpCancelled(Exception):
    """A run was cancelled before it had any plan."""


class Pausable(threading.Event):
    """A cancel event that can also pause its run, whose clocks stand still meanwhile.

    It begins paused. Work rests at its next look at a clock's `stop_reason`.
    """

    def __init__(self) -> None:
        super().__init__()
        self._going = threading.Event()
        # The seconds of earlier turns, and when this one began. One value, for other threads.
        self._turns: tuple[float, float | None] = 0.0, None

    def now(self) -> float:
        used, since = self._turns
        return used if since is None else used + time.perf_counter() - since

    def resume(self) -> None:
        if not self._going.is_set():
            self._turns = self.now(), time.perf_counter()
            self._going.set()

    def pause(self) -> None:
        self._going.clear()
        self._turns = self.now(), None

    def wait_for_turn(self) -> None:
        while not self.is_set() and not self._going.wait(_POLL_SECONDS * 5):
            pass


class Clock:
    """A time limit that counts from its creation, and a way to cancel."""

    def __init__(self, limit: float = math.inf, cancel: threading.Event | None = None) -> None:
        self.limit, self.cancel = limit, cancel or threading.Event()
        self._now = cancel.now if isinstance(cancel, Pausable) else time.perf_counter
        self._started = self._now()

    @property
    def elapsed(self) -> float:
        return self._now() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self.limit - self.elapsed)

    @property
    def stop_reason(self) -> str | None:
        """Why work must stop now, or None while it may go on."""
        if isinstance(self.cancel, Pausable):
            self.cancel.wait_for_turn()
        if self.cancel.is_set():
            return "cancelled"
        return "time_limit" if self.elapsed >= self.limit else None

    def check_set_up(self) -> None:
        if isinstance(self.cancel, StopsWith):
            self.cancel.clock.check_set_up()
        elif self.stop_reason == "cancelled" and self.elapsed > _SHORT_SET_UP:
            raise SetUpCancelled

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


class StopsWith(threading.Event):
    """Cancels a solve when a clock ends. With a time limit, that solve would change its steps."""

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.clock = clock

    def is_set(self) -> bool:
        return self.clock.stop_reason is not None
