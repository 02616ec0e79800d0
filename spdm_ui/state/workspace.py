"""One browser tab's work and jobs. It lives in the server, so it outlives a reload."""

import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from spdm_core import limits
from spdm_core.errors import InputError, SpdmError
from spdm_core.publishing.web_map.payloads import name_as, name_of
from spdm_core.scenario.layers.modes import in_other_mode, resumed
from spdm_core.scenario.model.making.overlap import is_same_town
from spdm_core.scenario.model.outcome import Outcome, with_view_settings
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.work import Work
from spdm_ui.live.feed import ChangeToken
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.jobs import QUEUE, Job, Load, load_of

# An animation can take tens of megabytes, so older steps keep their plan without it.
_UNDO_STEPS, _ANIMATED_STEPS = 30, 3
MOST_KEPT = 6
SOLVE = "solve"
ANNOUNCED = "The plan before the progress"
Study = Callable[[threading.Event], Iterable[Any]]


class _Step(NamedTuple):
    """The work before a change. `was_replaced` if the change was to other work altogether."""

    work: Work
    was_replaced: bool


class Workspace:
    """Jobs and pages both change it; `revision` tells a page that it must draw again.

    All that is worth keeping is in `work`, which undo, autosave and Save each take whole.
    """

    def __init__(self, work: Work, autosave: Autosave) -> None:
        self.work, self._autosave = work, autosave
        self.revision = 0
        self.jobs: dict[str, Job] = {}
        # A message for the next page that is drawn.
        self.error_message = autosave.losses
        # What the last change replaced, which pages offer to undo.
        self.replaced = ""
        # Choices that pages keep between visits, but that are not worth saving.
        self.choices: dict[str, Any] = {}
        self._undo: deque[_Step] = deque(maxlen=_UNDO_STEPS)
        self._lock = threading.RLock()

    @property
    def scenario(self) -> Scenario:
        return self.work.scenario

    @property
    def outcome(self) -> Outcome | None:
        """The plan for the present scenario. A plan that is out of date is never given here."""
        work = self.work
        if (found := work.current_outcome) is None:
            return None
        seen = with_view_settings(found, work.scenario)
        if seen is not found and not work.scenario.protection:
            name_as(seen, name_of(found))  # The player goes on with the run that it has.
        return seen

    @property
    def outdated(self) -> Outcome | None:
        """The last plan, if the scenario has changed since but its roads have not."""
        work = self.work
        if not work.outcome or work.current_outcome:
            return None
        is_on_map = work.outcome.scenario.network is work.scenario.network
        return with_view_settings(work.outcome, work.scenario) if is_on_map else None

    @property
    def is_stale(self) -> bool:
        """Whether there was a plan, and the scenario has changed since."""
        work = self.work
        return work.outcome is not None and work.current_outcome is None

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

    def report(self, error: str) -> None:
        """Show an error that arose outside a page's script."""
        self.error_message = error
        self.revision += 1

    def edit(self, **changes: Any) -> None:
        """Change some of the scenario's fields."""
        if any(getattr(self.scenario, name) != value for name, value in changes.items()):
            self.change(lambda scenario: replace(scenario, **changes))

    def put(self, path: str, value: Any) -> None:
        """Change a field of the scenario, or of a part of it, as in "crews.count"."""
        name = path.partition(".")[0]
        self.edit(**{name: _with(getattr(self.scenario, name), path.split(".")[1:], value)})

    def change(
        self,
        edit: Callable[[Scenario], Scenario],
        saying: str = "",
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Edit the scenario, as one step that can be undone. `saying` announces it.

        An edit can take seconds. If anything changes meanwhile, it is made again on top.
        """
        while True:
            scenario = edit(earlier := self.scenario)
            if bool(scenario.protection) != bool(earlier.protection):
                raise InputError("Protection needs a hazard. Switch this one off, or add another.")
            _ = scenario.fingerprint  # One that poses no valid problem fails here, and not later.
            with self._lock:
                if not is_wanted() or scenario is earlier:
                    return
                if self.scenario is earlier:
                    if scenario.network is not earlier.network:
                        self.drop(SOLVE)
                    self._step(
                        replace(self.work, scenario=scenario, kept=self._kept_for(scenario)), saying
                    )
                    return

    def _kept_for(self, scenario: Scenario) -> Mapping[str, Outcome]:
        """Keep the plan that the first ticks or a file of progress are about, to compare with."""
        work, earlier = self.work, {layer.key for layer in self.scenario.layers}
        new = [own for own in scenario.layers if own.role == "progress" and own.key not in earlier]
        is_round = any(own.file_names or not work.scenario.progress.works for own in new)
        if not (is_round and work.outcome):
            return work.kept
        others = {name: plan for name, plan in work.kept.items() if name != ANNOUNCED}
        return others | {ANNOUNCED: replace(work.outcome, frames=())}

    def adopt(
        self, outcome: Outcome, saying: str = "Your plan was replaced.", **changes: Any
    ) -> None:
        """Take an answer as the plan. It changes only the fields that the question was about."""
        with self._lock:
            scenario = replace(self.scenario, **changes) if changes else self.scenario
            if not outcome.answers(scenario):
                raise InputError("That plan is out of date: the scenario has changed since.")
            self.drop(SOLVE)  # A run that ended later would put its own plan in this one's place.
            plan = replace(outcome, scenario=scenario)
            self._step(replace(self.work, scenario=scenario, outcome=plan), saying)

    def open(
        self, work: Work, saying: str = "", is_wanted: Callable[[], bool] = lambda: True
    ) -> bool:
        """Replace the work, if that is still wanted. Plans kept for the same town stay."""
        _ = work.scenario.fingerprint
        with self._lock:
            if not is_wanted():
                return False
            own, kept = self.work, dict(work.kept)
            saying = saying or f"“{work.scenario.name}” has replaced your scenario."
            if is_same_town(own.scenario.network, work.scenario.network):
                for name, plan in own.kept.items():
                    while name in kept and not _is_same_plan(kept[name], plan):
                        name += " (earlier)"
                    kept[name] = plan
                work = replace(work, kept=kept, pinned=work.pinned or own.pinned)
            elif own.kept:
                saying += " Your kept plans go with the earlier town; Undo brings them back."
            self._drop_all()
            self._step(replace(work, settings=work.settings or own.settings), saying, whole=True)
        return True

    def switch_mode(self) -> None:
        """Move between repair and protection. Each has its own hazards, budget, edits and plan."""
        with self._lock:
            work, current = self.work, self.scenario
            scenario = resumed(work.other, current) if work.other else in_other_mode(current)
            _ = scenario.fingerprint
            self.drop(SOLVE)
            left = replace(work, other=current, other_outcome=work.outcome)
            self._step(replace(left, scenario=scenario, outcome=work.other_outcome), "")

    def show_hazard(self, index: int) -> None:
        """Choose what maps and times describe. That is no edit, so it is not saved or undone."""
        with self._lock:
            if protection := self.scenario.protection:
                scenario = replace(self.scenario, protection=replace(protection, shown=index))
                self.work = replace(self.work, scenario=scenario)
                self.revision += 1

    def undo(self) -> None:
        """Go back a step, to its plan too. Plans that were kept since stay."""
        with self._lock:
            if not self._undo:
                return
            (earlier, was_replaced), now, self.replaced = self._undo.pop(), self.work, ""
            if was_replaced:
                self._drop_all()
            else:
                earlier = replace(earlier, kept=now.kept, pinned=now.pinned, settings=now.settings)
            if (
                not earlier.current_outcome
                and now.outcome
                and now.outcome.answers(earlier.scenario)
            ):
                earlier = replace(earlier, outcome=now.outcome)
            job = self.jobs.get(SOLVE)
            if job and job.subject.scenario.fingerprint != earlier.scenario.fingerprint:
                self.drop(SOLVE)
            self._set(earlier)

    def note(self, **fields: Any) -> None:
        """Set fields of the work that are no step to undo: a run's plan, a pin or the settings."""
        with self._lock:
            self._set(replace(self.work, **fields))

    def finish(self, job: Job, outcome: Outcome) -> None:
        """Show a run's result, unless its job has been dropped."""
        with self._lock:
            if self.jobs.get(SOLVE) is job:
                self.note(outcome=outcome)

    def keep(self, name: str, outcome: Outcome) -> None:
        with self._lock:
            if name in self.work.kept:
                raise InputError(f"A plan is kept as “{name}” already. Choose another name.")
            if len(self.work.kept) >= MOST_KEPT:
                raise InputError(f"{len(self.work.kept)} plans are kept already. Forget one first.")
            self.note(kept={**self.work.kept, name: outcome})

    def forget(self, name: str) -> None:
        with self._lock:
            kept = {other: run for other, run in self.work.kept.items() if other != name}
            self._step(replace(self.work, kept=kept), f"Forgot “{name}”.", whole=True)

    def start(
        self,
        kind: str,
        subject: Any,
        work: Callable[[Job], object],
        question: Hashable = None,
        load: Load | None = None,
    ) -> Job:
        """Queue a job, in place of any earlier one of its kind. `answer` finds it by `question`."""
        job = Job(subject, load or load_of(self.scenario), question=question)
        with self._lock:
            self.drop(kind)
            self.jobs[kind] = job
            try:
                QUEUE.submit(job, work)
            except InputError:
                del self.jobs[kind]
                raise
        return job

    def study(
        self, kind: str, question: Hashable, doing: str, study: Study, load: Load | None = None
    ) -> Job:
        """Queue a job that gathers what `study` yields. `question` is all that it depends on."""

        def work(job: Job) -> None:
            job.status = doing
            for item in study(job.cancel):
                job.items.append(item)
                job.status = f"{doing}: {len(job.items)} done"

        return self.start(kind, None, work, question, load)

    def answer(self, kind: str, question: Hashable) -> Job | None:
        """Return the job of a kind, unless it was started for another question."""
        job = self.jobs.get(kind)
        return job if job and job.question == question else None

    def findings(self, kind: str, question: Hashable) -> list[Any]:
        job = self.answer(kind, question)
        return job.findings if job else []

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

    def _drop_all(self) -> None:
        for kind in list(self.jobs):
            self.drop(kind)

    def _step(self, work: Work, saying: str, *, whole: bool = False) -> None:
        self._undo.append(_Step(self.work, whole))
        if len(self._undo) > _ANIMATED_STEPS:
            older, was_replaced = self._undo[-_ANIMATED_STEPS - 1]
            if older.outcome and older.outcome.frames and older.outcome is not work.outcome:
                older = replace(older, outcome=replace(older.outcome, frames=()))
            self._undo[-_ANIMATED_STEPS - 1] = _Step(older, was_replaced)
        self.replaced = saying
        self._set(work)

    def _set(self, work: Work) -> None:
        self.work = work
        self.revision += 1
        try:
            self._autosave.save(work)
        except (OSError, InputError):
            self.error_message = (
                "The server cannot keep your edits on disk. Save a file to be safe."
            )


def _with(part: Any, names: list[str], value: Any) -> Any:
    """A part that has just been switched off stays None."""
    if not names:
        return value
    return (
        None
        if part is None
        else replace(part, **{names[0]: _with(getattr(part, names[0]), names[1:], value)})
    )


def _is_same_plan(one: Outcome, other: Outcome) -> bool:
    return one.answers(other.scenario) and bool((one.result.actions == other.result.actions).all())


class Workspaces:
    """The workspaces in memory. The least recently seen give way, and come back from disk."""

    def __init__(self, most: int = limits.WORKSPACES_IN_MEMORY) -> None:
        self._most, self._lock = most, threading.Lock()
        self._by_key: dict[str, Workspace] = {}

    def get(self, key: str, fresh: Callable[[], Work]) -> Workspace:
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
