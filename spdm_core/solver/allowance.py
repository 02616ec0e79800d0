"""How much work a run may do, counted so that the run can be replayed.

A unit of work is one iteration of the run's method. EM's schedule must know its length in advance,
so it can only have certain lengths: the full one, divided again and again. All of them begin
alike, and part of the way into each, EM either goes on to the next or commits to finishing this
one. Refinement then stops short of the next length. So the count at the end says which length was
chosen, and a run limited to that count makes the same choice without a clock.
"""

import math
from collections.abc import Iterator

from spdm_core.runtime.clock import Clock

_LENGTH_RATIO = math.sqrt(2)
# A very short EM is poor, so there the lengths lie further apart and leave refinement more room.
_SHORT_SHARE = 0.15
# The share of a schedule that is done before EM commits to it.
_COMMIT_SHARE = 0.3
# EM picks the longest schedule that should end within this share of the time.
_EM_SHARE = 0.75
# A schedule under this share of the full one decides little, and gets half the time from a polish.
_HOPELESS_SHARE = 0.05
# If the machine slows, EM may overrun a time limit by the larger of these rather than stop early.
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.25


class Allowance:
    """The limits of one run, and what it has used of them.

    Attributes:
        clock: ends at the time limit.
        deadline: ends a little later, and interrupts even EM.
        effort: the seconds that the work so far should take on one core of an ordinary computer.
            It is estimated from counts, so it is the same on every machine.
        planned: how many iterations the EM that is running means to make; otherwise 0.
        shortened: whether EM made fewer iterations than it was asked to.
    """

    def __init__(self, clock: Clock, work_limit: int | None = None) -> None:
        self.clock, self._work_limit = clock, math.inf if work_limit is None else work_limit
        grace = max(_GRACE_SHARE * clock.limit, _GRACE_SECONDS)
        self.deadline = Clock(clock.remaining + grace, clock.cancel)
        self.effort, self._effort_limit = 0.0, math.inf
        self.planned, self.shortened = 0, False
        self._work, self._most_work, self._interrupted = 0, self._work_limit, False

    def limit_effort(self, seconds: float) -> None:
        """Allow this much more effort, unless the run has a limit of its own."""
        if self.clock.limit == self._work_limit == math.inf:
            self._effort_limit = min(self._effort_limit, self.effort + seconds)

    @property
    def work(self) -> int | None:
        """The count that replays the run; None if EM was stopped in the middle of a schedule."""
        return None if self._interrupted else self._work

    @property
    def stop_reason(self) -> str:
        """What to report if the run has ended for lack of room."""
        if reason := self.clock.stop_reason:
            return reason
        if self._work_limit < math.inf:
            return "work_limit"
        return "time_limit" if self.clock.limit < math.inf else "finished"

    @property
    def unit_effort(self) -> float:
        """The mean effort of a unit of work so far."""
        return self.effort / max(1, self._work)

    @property
    def room(self) -> float:
        """The work that may still be counted."""
        return self._most_work - self._work

    def allows(self, work: int) -> bool:
        """Whether a step of this much `work` may begin."""
        if self._interrupted or self.clock.stop_reason or self.effort >= self._effort_limit:
            return False
        return work <= self.room

    def count(self, work: int) -> None:
        """Record a step that was completed."""
        self._work += work

    def iterations(
        self, full: int, *, commit_share: float = _COMMIT_SHARE, polished: bool = False
    ) -> Iterator[tuple[int, int]]:
        """Yield each EM iteration, from 1, with the schedule's length as far as it is known.

        An EM whose schedules begin alike for longer can give a larger `commit_share`. One that will
        be `polished` leaves more room, if it must be short.
        """
        lengths, total, self.planned = _lengths(full, 3 if polished else 2), full, full
        self._interrupted = self.shortened = True
        marks: list[tuple[float, float]] = []
        while (done := len(marks)) < total:
            marks.append((self.clock.elapsed, self.effort))
            while total == full != lengths[0] and done >= commit_share * lengths[0]:
                is_hopeless = polished and lengths[1] < _HOPELESS_SHARE * full
                if self._has_room(lengths[1], marks, _EM_SHARE / (1 + is_hopeless)):
                    del lengths[0]
                else:
                    total = self.planned = lengths[0]
                    self._most_work = min(self._most_work, lengths[1] - 1)
            if done >= total:
                break
            if self.deadline.stop_reason:
                return
            yield done + 1, total
            self._work += 1
        self._interrupted, self.shortened = False, total < full

    def _has_room(self, length: int, marks: list[tuple[float, float]], share: float) -> bool:
        """Whether `length` iterations fit, at the pace of the latter half of those in `marks`."""
        if length > self._work_limit:
            return False
        done, half = len(marks) - 1, (len(marks) - 1) // 2
        scale = (length - done) / max(1, done - half)
        seconds, effort = (
            now + scale * (now - then) for now, then in zip(marks[-1], marks[half], strict=True)
        )
        # Time spent in setting up is gone, so the share is of what was left after it.
        most_seconds = marks[0][0] + share * (self.clock.limit - marks[0][0])
        return seconds <= most_seconds and effort <= share * self._effort_limit


def _lengths(full: int, short_ratio: int) -> list[int]:
    lengths, length = {0}, float(full)
    while length >= 1:
        lengths.add(round(length))
        length /= _LENGTH_RATIO if length > _SHORT_SHARE * full else short_ratio
    return sorted(lengths | {min(1, full)})
