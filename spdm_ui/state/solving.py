"""One solve in the background, which every visitor who asks for the same one shares."""

import hashlib
import threading
import weakref
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.progress import Progress
from spdm_core.problem.result import Result
from spdm_core.scenario.model.frames import FramePacker, PackedFrame
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.solving import compile_kernels, solve
from spdm_ui.state.jobs import Job
from spdm_ui.state.method_choice import MethodChoice

_PHASES = {
    "em": "The paper's EM is weighing routes and repairs",
    "tight-em": "EM is weighing routes and repairs",
    "greedy": "Buying the best value first",
    "mip": "HiGHS is searching",
    "mip-paper": "HiGHS is searching",
    "floor": "Looking for plans that meet the floor",
    "refine": "Polishing the plan",
}
# On more edges than this, packing every frame would hold up the answer to an edit.
_FEW_EDGES = 2000
# A longer run is likely to be stopped, and its start should then have frames enough.
_SURELY_RUN = 1000


@dataclass(frozen=True, eq=False)
class Request:
    """`earlier` holds the actions to start from."""

    scenario: Scenario
    choice: MethodChoice
    earlier: Ints | None = None

    @property
    def key(self) -> Hashable:
        """Equal for requests with the same answer and the same frames."""
        scenario, earlier = self.scenario, np.zeros(0) if self.earlier is None else self.earlier
        shown = scenario.trips.people, scenario.damaged, earlier
        digests = [hashlib.sha256(array.tobytes()).digest() for array in shown]
        return scenario.fingerprint, self.choice, *digests


class _Ended(NamedTuple):
    """What is read of a packer, without the solver's arrays that its last frame holds."""

    frames: tuple[PackedFrame, ...]
    curves: Mapping[str, Floats]
    best_actions: Ints


class Solving:
    """A solve as far as it has come. Any thread may read it.

    Attributes:
        seen: its frames, curves and best plan.
        other_penalty: the second result of a method with `both_penalties`.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        is_brief = request.earlier is not None and len(request.scenario.problem.tails) > _FEW_EDGES
        self.seen: FramePacker | _Ended = FramePacker(request.scenario, is_brief=is_brief)
        self.job: Job | None = None
        self.progress: Progress | None = None
        self.result: Result | None = None
        self.other_penalty: Result | None = None
        self._began, self._was_stopped = 0.0, False

    def run(self, job: Job) -> Result:
        scenario, choice, packer = self._request.scenario, self._request.choice, self.seen
        assert isinstance(packer, FramePacker)

        def report(progress: Progress) -> None:
            self.progress, job.status = progress, _PHASES[progress.phase]
            # A run with a time limit may end long before its iterations do.
            packer.expect(0 if choice.seconds else min(progress.iterations, _SURELY_RUN))

        def solved(by: MethodChoice, **more: Any) -> Result:
            more |= {"refine": by.refine, "time_limit": by.seconds, "seed": by.run_seed}
            return solve(scenario.problem, method=by.method, em=by.em, cancel=job.cancel, **more)

        job.status = "Compiling the solver, which happens only once"
        compile_kernels(choice.method, congestion=scenario.congestion is not None)
        job.status, self._began = "Preparing the network", job.seconds
        result = solved(
            choice, warm_start=self._request.earlier, on_frame=packer, on_progress=report
        )
        if choice.both_penalties and choice.rho and not job.cancel.is_set():
            job.status = "Running EM again with the other penalty, to compare"
            self.other_penalty = solved(choice.with_other_penalty())
        self._was_stopped = job.cancel.is_set()
        self.seen, self.result = _Ended(packer.frames, result.history, result.actions), result
        return result

    @property
    def can_be_shared(self) -> bool:
        if self.result:
            return not self._was_stopped
        return self.job is not None and self.job.active and not self.job.cancel.is_set()

    @property
    def seconds(self) -> float:
        """The time used, by the job's clock: a slow method may report nothing for a minute."""
        return self.job.seconds - self._began if self.job else 0.0

    @property
    def iterations(self) -> int:
        """How many iterations EM means to make in all; 0 once it is over."""
        return self.progress.iterations if self.progress else 0


# A solve is remembered for as long as some workspace holds it.
SHARED: weakref.WeakValueDictionary[Hashable, Solving] = weakref.WeakValueDictionary()
SHARING = threading.Lock()
