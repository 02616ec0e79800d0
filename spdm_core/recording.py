"""Keeping a run's frames within a memory cap."""

import threading

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.progress import CURVES, Frame


class Recorder:
    """An `on_frame` callback for one run that keeps evenly spaced frames, and the curves whole.

    The first and the latest frame are always kept, even if those two exceed the cap. Another
    thread may read while the run goes on.
    """

    def __init__(self, *, max_bytes: int = 64 * 2**20, max_frames: int = 400) -> None:
        if max_frames < 2 or max_bytes <= 0:
            raise InputError("A recorder needs max_frames of 2 or more and max_bytes above 0.")
        self._max_bytes, self._max_frames = max_bytes, max_frames
        self._lock = threading.Lock()
        self._spaced: list[Frame] = []
        self._latest: list[Frame] = []
        self._spaced_bytes = 0
        self._stride = 1
        self._curves: dict[str, list[float]] = {name: [] for name in CURVES}

    def __call__(self, frame: Frame) -> None:
        with self._lock:
            seen = len(self._curves["entropy"])
            for name, curve in self._curves.items():
                curve.append(getattr(frame, name))
            self._latest = [frame]
            while len(self._spaced) > 1 and (
                len(self._spaced) >= self._max_frames
                or self._spaced_bytes + _size(frame) > self._max_bytes
            ):
                self._spaced, self._stride = self._spaced[::2], 2 * self._stride
                self._spaced_bytes = sum(map(_size, self._spaced))
            if seen % self._stride == 0:
                self._spaced.append(frame)
                self._spaced_bytes += _size(frame)
                self._latest = []

    @property
    def frames(self) -> list[Frame]:
        """The frames kept so far, in order."""
        with self._lock:
            return self._spaced + self._latest

    @property
    def curves(self) -> dict[str, Floats]:
        """One value an iteration for each of a frame's numbers."""
        with self._lock:
            return {name: np.array(curve) for name, curve in self._curves.items()}


def _size(frame: Frame) -> int:
    return frame.y.nbytes + frame.x.data.nbytes + frame.x.indices.nbytes + frame.x.indptr.nbytes
