"""Keeping a run's frames within a memory cap."""

import functools
import threading
from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.progress import CURVES, TIGHT_CURVES, Frame

Kept = TypeVar("Kept")


class EvenSample(Generic[Kept]):
    """Evenly spaced items of a stream, and the latest. Another thread may read as it grows.

    The `first` few are all kept, beyond the caps.
    """

    def __init__(
        self, size_of: Callable[[Kept], int], max_bytes: int, max_items: int, first: int = 0
    ) -> None:
        self._size_of, self._max_bytes, self._max_items = size_of, max_bytes, max_items
        self._lock = threading.Lock()
        self._first_count = first
        self._first: list[Kept] = []
        self._spaced: list[Kept] = []
        self._sizes: list[int] = []
        self._latest: Callable[[], Kept] | None = None
        self._seen, self._stride = 0, 1

    def expect(self, count: int) -> None:
        """Say that so many items will come, so that none is made only to be thinned out."""
        with self._lock:
            while count - self._first_count > self._stride * (self._max_items - 1):
                self._thin()

    def add(self, make: Callable[[], Kept]) -> None:
        """Take the next item, which is made only if it is kept or read."""
        with self._lock:
            if len(self._first) < self._first_count:
                self._first.append(make())
                return
            place, self._seen, self._latest = self._seen, self._seen + 1, functools.cache(make)
            if place % self._stride:
                return
            self._spaced.append(item := self._latest())
            self._sizes.append(self._size_of(item))
            while len(self._spaced) > 1 and self._is_full():
                self._thin()
            if place % self._stride == 0:
                self._latest = None

    def _thin(self) -> None:
        del self._spaced[1::2], self._sizes[1::2]
        self._stride *= 2

    def _is_full(self) -> bool:
        # Room is left for the latest item, which may fall between two kept ones.
        sizes = self._sizes
        return len(sizes) >= self._max_items or sum(sizes) + max(sizes) > self._max_bytes

    @property
    def items(self) -> list[Kept]:
        with self._lock:
            spaced, latest = self._first + self._spaced, self._latest
        return [*spaced, latest()] if latest else spaced


class Curves:
    """One value an iteration for each of a frame's numbers."""

    def __init__(self) -> None:
        self._rows: list[list[float]] = []
        self._names: tuple[str, ...] = CURVES

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, numbers: Mapping[str, float]) -> None:
        if not self._rows:
            self._names += tuple(name for name in TIGHT_CURVES if numbers.get(name) is not None)
        self._rows.append([numbers[name] for name in self._names])

    def by_name(self) -> dict[str, Floats]:
        rows, names = self._rows[:], self._names
        return dict(zip(names, np.array(rows).reshape(-1, len(names)).T.copy(), strict=True))


class Recorder:
    """An `on_frame` callback for one run that keeps evenly spaced frames, and the curves whole.

    The first and the latest frame are always kept, even if those two exceed the cap. Another
    thread may read while the run goes on.

    Args:
        max_bytes: the most memory for the frames.
        max_frames: the most frames to keep.
    """

    def __init__(self, *, max_bytes: int = 64 * 2**20, max_frames: int = 400) -> None:
        if max_frames < 2 or max_bytes <= 0:
            raise InputError("A recorder needs max_frames of 2 or more and max_bytes above 0.")
        self._frames, self._curves = EvenSample(_size, max_bytes, max_frames), Curves()

    def __repr__(self) -> str:
        return f"<Recorder: {len(self.frames)} frames of {len(self._curves)} iterations>"

    def __call__(self, frame: Frame) -> None:
        self._curves.add(vars(frame))
        self._frames.add(lambda: frame)

    @property
    def frames(self) -> list[Frame]:
        """The frames kept so far, in order."""
        return self._frames.items

    @property
    def curves(self) -> dict[str, Floats]:
        """One value an iteration for each of a frame's numbers."""
        return self._curves.by_name()


def _size(frame: Frame) -> int:
    x = frame.x
    return int(frame.y.nbytes + x.data.nbytes + x.indices.nbytes + x.indptr.nbytes)
