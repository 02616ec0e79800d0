"""Background work, shared by every visitor of one server. A job never calls Streamlit."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from spdm_core import limits
from spdm_core.errors import InputError, SpdmError

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    """`subject` is what it works on, and `items` what it has produced so far."""

    subject: Any = None
    status: str = "Starting"
    items: list[Any] = field(default_factory=list)
    error: str = ""
    cancel: threading.Event = field(default_factory=threading.Event)
    finished: threading.Event = field(default_factory=threading.Event)
    last_watched: float = field(default_factory=time.monotonic)

    @property
    def active(self) -> bool:
        return not self.finished.is_set()


class JobQueue:
    """Runs a few jobs at once, in order of arrival, and cancels those that nobody watches."""

    def __init__(
        self,
        running: int = limits.RUNNING_JOBS,
        waiting: int = limits.WAITING_JOBS,
        patience: float = limits.ABANDONED_SECONDS,
    ) -> None:
        self._running, self._waiting, self._patience = running, waiting, patience
        self._jobs: list[Job] = []
        self._changed = threading.Condition()

    def submit(self, job: Job, work: Callable[[Job], object]) -> None:
        with self._changed:
            if len(self._jobs) >= self._running + self._waiting:
                raise InputError("The server has too many jobs waiting. Try again in a minute.")
            self._jobs.append(job)
        threading.Thread(target=self._run, args=(job, work), name="spdm-job", daemon=True).start()
        threading.Thread(target=self._watch, args=(job,), name="spdm-watch", daemon=True).start()

    def place(self, job: Job) -> int:
        """Return a job's place in the queue, from 1; 0 if it is not waiting."""
        with self._changed:
            return max(0, self._jobs.index(job) + 1 - self._running) if job in self._jobs else 0

    def _run(self, job: Job, work: Callable[[Job], object]) -> None:
        try:
            with self._changed:
                while self.place(job) and not job.cancel.is_set():
                    self._changed.wait(0.1)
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
            with self._changed:
                self._jobs.remove(job)
                job.finished.set()
                self._changed.notify_all()

    def _watch(self, job: Job) -> None:
        while not job.finished.wait(self._patience / 10):
            if time.monotonic() - job.last_watched > self._patience:
                job.cancel.set()


QUEUE = JobQueue()
