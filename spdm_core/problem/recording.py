"""Keeping a run's frames within a memory cap."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.progress import CURVES, Frame

Kept = TypeVar("Kept")


class FrameKeeper(Generic[Kept]):
    """An `on_frame` callback that keeps `pack(frame)` for evenly spaced frames."""

    def __init__(
        self, pack: Callable[[Frame], tuple[Kept, int]], max_bytes: int, max_frames: int
    ) -> None:
        if max_frames < 2 or max_bytes <= 0:
            raise InputError("A recorder needs max_frames of 2 or more and max_bytes above 0.")
        self._pack, self._max_bytes, self._max_frames = pack, max_bytes, max_frames
        self._lock = threading.Lock()
        self._spaced: list[tuple[Kept, int]] = []
        self._latest: Frame | None = None
        self._stride = 1
        self._curves: dict[str, list[float]] = {name: [] for name in CURVES}

    def __call__(self, frame: Frame) -> None:
        with self._lock:
            seen = len(self._curves["entropy"])
            for name, curve in self._curves.items():
                curve.append(getattr(frame, name))
            self._latest = frame
            if seen % self._stride:
                return
            self._spaced.append(self._pack(frame))
            # Room is left for the latest frame, which may fall between two kept ones.
            while len(self._spaced) > 1 and (
                len(self._spaced) >= self._max_frames
                or sum(sizes := [size for _, size in self._spaced]) + max(sizes) > self._max_bytes
            ):
                self._spaced, self._stride = self._spaced[::2], 2 * self._stride
            if seen % self._stride == 0:
                self._latest = None

    @property
    def frames(self) -> list[Kept]:
        """The frames kept so far, in order."""
        with self._lock:
            latest = [self._pack(self._latest)] if self._latest else []
            return [kept for kept, _ in self._spaced + latest]

    @property
    def curves(self) -> dict[str, Floats]:
        """One value an iteration for each of a frame's numbers."""
        with self._lock:
            return {name: np.array(curve) for name, curve in self._curves.items()}


class Recorder(FrameKeeper[Frame]):
    """An `on_frame` callback for one run that keeps evenly spaced frames, and the curves whole.

    The first and the latest frame are always kept, even if those two exceed the cap. Another
    thread may read while the run goes on.
    """

    def __init__(self, *, max_bytes: int = 64 * 2**20, max_frames: int = 400) -> None:
        super().__init__(_with_size, max_bytes, max_frames)


def _with_size(frame: Frame) -> tuple[Frame, int]:
    x = frame.x
    return frame, frame.y.nbytes + x.data.nbytes + x.indices.nbytes + x.indptr.nbytes
