"""One browser tab's scenario, results and jobs. It lives in the server, so it outlives a reload."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from spdm_core import limits
from spdm_core.errors import InputError, SpdmError
from spdm_core.scenario.model.outcome import Outcome, with_view_settings
from spdm_core.scenario.model.scenario import Scenario
from spdm_ui.live.feed import ChangeToken
from spdm_ui.state.autosave import Autosave, WorkspaceContents
from spdm_ui.state.jobs import QUEUE, Job, Load
from spdm_ui.state.recipe import Recipe

_UNDO_STEPS = 30
MOST_KEPT = 6
SOLVE = "solve"


class Workspace:
    """Jobs and pages both change it; `revision` tells a page that it must draw again."""

    def __init__(self, contents: WorkspaceContents, autosave: Autosave) -> None:
        self.contents, self._autosave = contents, autosave
        self.revision = 0
        self.jobs: dict[str, Job] = {}
        # A message for the next page that is drawn.
        self.error_message = autosave.losses
        # What the last change replaced, which pages offer to undo.
        self.replaced = ""
        # Choices that pages keep between visits, but that are not worth saving.
        self.choices: dict[str, Any] = {}
        # The settings last put in the address, which a job may since have outdated.
        self.last_link: dict[str, str] = {}
        self._undo: deque[WorkspaceContents] = deque(maxlen=_UNDO_STEPS)
        self._lock = threading.RLock()

    @property
    def scenario(self) -> Scenario:
        return self.contents.scenario

    @property
    def recipe(self) -> Recipe:
        return self.contents.recipe

    @property
    def outcome(self) -> Outcome | None:
        contents = self.contents
        return contents.outcome and with_view_settings(contents.outcome, contents.scenario)

    @property
    def is_stale(self) -> bool:
        """Whether the scenario has been edited since the result was planned."""
        contents = self.contents
        return bool(
            contents.outcome
            and contents.outcome.scenario.fingerprint != contents.scenario.fingerprint
        )

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @contextmanager
    def catch_errors(self) -> Iterator[None]:
        """Do something that bad input may refuse; the refusal shows at the top of the page."""
        try:
            yield
        except SpdmError as error:
            self.error_message = str(error)

    def edit(self, **changes: Any) -> None:
        """Change some of the scenario's fields."""
        self.change(self.recipe, replace(self.scenario, **changes))

    def change(
        self, recipe: Recipe, scenario: Scenario, outcome: Outcome | None = None, saying: str = ""
    ) -> None:
        """Move to another scenario, as one step that can be undone.

        A new map or plan is announced, by `saying` or by a sentence of its own.
        """
        _ = scenario.fingerprint  # A scenario that poses no valid problem fails here, not later.
        with self._lock:
            contents = self.contents
            is_same_map = scenario.network is contents.scenario.network
            usual = "Your plan was replaced." if outcome else ""
            if not is_same_map:
                usual = f"“{scenario.name}” has replaced your scenario."
            self.replaced = saying or usual
            if not is_same_map and contents.kept:
                self.replaced += " Your kept plans go with the earlier map; Undo brings them back."
            if outcome:
                # A run that ended later would put its own plan in this one's place.
                self.drop(SOLVE)
            if is_same_map:
                self._undo.append(
                    WorkspaceContents(
                        contents.recipe, contents.scenario, contents.outcome if outcome else None
                    )
                )
                self._set(
                    WorkspaceContents(recipe, scenario, outcome or contents.outcome, contents.kept)
                )
            else:
                self._undo.append(contents)
                self._set(WorkspaceContents(recipe, scenario, outcome))

    def change_if(
        self, is_wanted: Callable[[], bool], recipe: Recipe, scenario: Scenario, saying: str
    ) -> bool:
        """Make a job's change, unless the user has overtaken it. Return whether it was made."""
        _ = scenario.fingerprint  # Slow, so it is worked out before the check.
        with self._lock:
            if wanted := is_wanted():
                self.change(recipe, scenario, saying=saying)
        return wanted

    def show_hazard(self, index: int) -> None:
        """Choose what maps and times describe. That is no edit, so it is not saved or undone."""
        with self._lock:
            if protection := self.scenario.protection:
                scenario = replace(self.scenario, protection=replace(protection, shown=index))
                self.contents = replace(self.contents, scenario=scenario)
                self.revision += 1

    def undo(self) -> None:
        with self._lock:
            if not self._undo:
                return
            earlier, contents, self.replaced = self._undo.pop(), self.contents, ""
            if earlier.scenario.network is contents.scenario.network:
                earlier = replace(
                    earlier, outcome=earlier.outcome or contents.outcome, kept=contents.kept
                )
            self._set(earlier)

    def finish(self, outcome: Outcome) -> None:
        """Show a run's result, unless the map has been changed under it."""
        with self._lock:
            if outcome.scenario.network is self.scenario.network:
                self._set(replace(self.contents, outcome=outcome))

    def keep(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            if name not in self.contents.kept and len(self.contents.kept) >= MOST_KEPT:
                raise InputError(f"{MOST_KEPT} runs are kept already. Forget one first.")
            self._set(replace(self.contents, kept=self.contents.kept | {name: outcome}))

    def forget(self, name: str) -> None:
        with self._lock:
            kept = {other: run for other, run in self.contents.kept.items() if other != name}
            self._set(replace(self.contents, kept=kept))

    def start(
        self, kind: str, subject: Any, work: Callable[[Job], object], load: Load = Load.HEAVY
    ) -> Job:
        """Queue a job, in place of any earlier one of its kind."""
        job = Job(subject, load)
        with self._lock:
            self.drop(kind)
            self.jobs[kind] = job
            try:
                QUEUE.submit(job, work)
            except InputError:
                del self.jobs[kind]
                raise
        return job

    def drop(self, kind: str) -> None:
        """Stop a job, and forget what it has found."""
        with self._lock:
            if job := self.jobs.pop(kind, None):
                job.cancel.set()
            self.revision += 1

    def running(self, kind: str) -> Job | None:
        job = self.jobs.get(kind)
        return job if job and job.active else None

    def change_token(self) -> ChangeToken:
        """Note that someone is looking, and say how things stand."""
        active = [job for job in list(self.jobs.values()) if job.active]
        for job in active:
            job.last_watched = time.monotonic()
        moves = [(job.seconds, job.status, job.cancel.is_set(), QUEUE.place(job)) for job in active]
        return ChangeToken(page=(self.revision, active), activity=moves)

    def _set(self, contents: WorkspaceContents) -> None:
        if contents.scenario.network is not self.scenario.network:
            for job in self.jobs.values():
                job.cancel.set()
            self.jobs = {}
        self.contents = contents
        self.revision += 1
        try:
            self._autosave.save(contents)
        except (OSError, InputError):
            self.error_message = (
                "The server cannot keep your edits on disk. Save a file to be safe."
            )


class Workspaces:
    """The workspaces in memory. The least recently seen give way, and come back from disk."""

    def __init__(self, most: int = limits.WORKSPACES_IN_MEMORY) -> None:
        self._most, self._lock = most, threading.Lock()
        self._by_key: dict[str, Workspace] = {}

    def get(self, key: str, fresh: Callable[[], WorkspaceContents]) -> Workspace:
        """Return the workspace for `key`, starting with `fresh()` if there never was one."""
        with self._lock:
            workspace = self._by_key.get(key)
        if workspace is None:
            autosave = Autosave(key)
            workspace = Workspace(autosave.load() or fresh(), autosave)
        with self._lock:
            workspace = self._by_key[key] = self._by_key.pop(key, workspace)
            idle = [k for k, w in self._by_key.items() if not any(map(w.running, list(w.jobs)))]
            for old in idle[: max(0, len(self._by_key) - self._most)]:
                if old != key:
                    del self._by_key[old]
        return workspace


WORKSPACES = Workspaces()
