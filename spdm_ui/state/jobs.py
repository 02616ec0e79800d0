"""Background work, shared by every visitor of one server. A job never calls Streamlit."""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from spdm_core import limits
from spdm_core.errors import InputError, SpdmError
from spdm_core.runtime.clock import Pausable
from spdm_core.scenario.model.scenario import Scenario

_log = logging.getLogger(__name__)
_TICK_SECONDS = 0.03
# A job's first slice. Each later one is as long as all before it.
_SLICE_SECONDS = 0.2
_UNWATCHED_SECONDS = 2
# Past these, a paused solve holds more than about 100 MB.
_LIGHT_EDGES_AND_TRIPS = 30_000
_LIGHT_TRIP_EDGES = 1_000_000


class Load(Enum):
    """What a job takes from the server."""

    WAITING = auto()  # Another job does its work.
    LIGHT = auto()
    HEAVY = auto()  # Much memory or a process, even while paused.


def load_of(scenario: Scenario, method: str = "auto") -> Load:
    edges, trips = len(scenario.problem.tails), len(scenario.trips)
    is_large = edges + trips > _LIGHT_EDGES_AND_TRIPS
    is_large |= method == "em" and edges * trips > _LIGHT_TRIP_EDGES
    return Load.HEAVY if is_large or method.startswith("mip") else Load.LIGHT


@dataclass(eq=False)
class Job:
    """`subject` is what it works on, and `items` what it has produced so far."""

    subject: Any = None
    load: Load = Load.HEAVY
    status: str = "Starting"
    items: list[Any] = field(default_factory=list)
    error: str = ""
    question: Hashable = None
    cancel: Pausable = field(default_factory=Pausable)
    finished: threading.Event = field(default_factory=threading.Event)
    last_watched: float = field(default_factory=time.monotonic)

    @property
    def active(self) -> bool:
        return not self.finished.is_set()

    @property
    def seconds(self) -> float:
        """How long it has had a core."""
        return self.cancel.now()

    @property
    def is_unwanted(self) -> bool:
        """Whether it answers a page that has been closed, and can wait at little cost."""
        is_unwatched = time.monotonic() - self.last_watched > _UNWATCHED_SECONDS
        return is_unwatched and self.question is not None and self.load is Load.LIGHT

    @property
    def findings(self) -> list[Any]:
        """Its items, once all are in. A study that was stopped has none to trust."""
        return [] if self.active or self.error or self.cancel.is_set() else self.items

    def doing(self, *, with_time: bool = True) -> str:
        if self.cancel.is_set():
            return "Stopping…"
        if place := QUEUE.place(self):
            return f"Waiting for the server: number {place} in the queue…"
        return f"{self.status}…" + f" {self.seconds:.0f} s" * (with_time and self.seconds >= 1)


class JobQueue:
    """Gives the cores to the jobs that have had least, and cancels those that nobody watches."""

    def __init__(
        self,
        running: int = limits.RUNNING_JOBS,
        heavy: int = limits.HEAVY_JOBS,
        waiting: int = limits.WAITING_JOBS,
        patience: float = limits.ABANDONED_SECONDS,
    ) -> None:
        self._running, self._heavy = running, heavy
        self._most, self._patience = running + waiting, patience
        self._jobs: list[Job] = []
        self._lock, self._is_dealing = threading.Lock(), False

    def submit(self, job: Job, work: Callable[[Job], object]) -> None:
        with self._lock:
            if sum(not other.cancel.is_set() for other in self._jobs) >= self._most:
                raise InputError("The server has too many jobs waiting. Try again in a minute.")
            self._jobs.append(job)
            self._deal()
            if not self._is_dealing:
                self._is_dealing = True
                threading.Thread(target=self._keep_dealing, name="spdm-turns", daemon=True).start()
        threading.Thread(target=self._run, args=(job, work), name="spdm-job", daemon=True).start()

    def place(self, job: Job) -> int:
        """Return a heavy job's place in the queue, from 1; 0 if it may begin."""
        held = self._held_back()
        return held.index(job) + 1 if job in held else 0

    def _held_back(self) -> list[Job]:
        return [job for job in self._jobs[:] if job.load is Load.HEAVY][self._heavy :]

    def _deal(self) -> None:
        held = self._held_back()
        rivals = [job for job in self._jobs if job.load is not Load.WAITING and job not in held]
        rivals = [job for job in rivals if not job.is_unwanted]
        rivals.sort(key=lambda job: int(math.log2(1 + job.seconds / _SLICE_SECONDS)))
        for job in self._jobs:
            if job.load is Load.WAITING or job in rivals[: self._running]:
                job.cancel.resume()
            else:
                job.cancel.pause()
            if time.monotonic() - job.last_watched > self._patience:
                job.cancel.set()

    def _keep_dealing(self) -> None:
        while True:
            time.sleep(_TICK_SECONDS)
            with self._lock:
                self._deal()
                if not self._jobs:
                    self._is_dealing = False
                    return

    def _run(self, job: Job, work: Callable[[Job], object]) -> None:
        try:
            job.cancel.wait_for_turn()
            if not job.cancel.is_set():
                work(job)
        except SpdmError as error:
            job.error = str(error)
        except Exception as error:
            # The last line of defence: a visitor must see a sentence and keep their scenario.
            _log.exception("A job failed")
            job.error = (
                f"The solver failed ({type(error).__name__}); the server's log has the details. "
                "Your scenario is unchanged. Try another method."
            )
        finally:
            with self._lock:
                self._jobs.remove(job)
                job.cancel.pause()
                job.finished.set()


QUEUE = JobQueue()
