"""One solve in the background, which every visitor who asks for the same one shares."""

import hashlib
import threading
import weakref
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.progress import Progress
from spdm_core.problem.result import Result
from spdm_core.scenario.model.frames import FramePacker, PackedFrame
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.solving import compile_kernels, solve
from spdm_ui.state.jobs import Job, Load

_PHASES = {
    "em": "The paper's EM is weighing routes and repairs",
    "tight-em": "EM is weighing routes and repairs",
    "greedy": "Buying the best value first",
    "mip": "HiGHS is searching",
    "mip-paper": "HiGHS is searching",
    "floor": "Looking for plans that meet the floor",
    "refine": "Polishing the plan",
}
# Past these, a paused solve holds more than about 100 MB.
_LIGHT_EDGES_AND_TRIPS = 30_000
_LIGHT_TRIP_EDGES = 1_000_000
# On more edges than this, packing every frame would hold up the answer to an edit.
_FEW_EDGES = 2000
# A longer run is likely to be stopped, and its start should then have frames enough.
_SURELY_RUN = 1000


@dataclass(frozen=True)
class Method:
    """The arguments of `solve`; `seconds` is its time limit.

    With `both_penalties`, the paper's EM runs a second time with the other kind of ρ.
    """

    name: str = "auto"
    refine: bool = False
    seconds: float | None = None
    em: EMSettings = field(default_factory=EMSettings)
    seed: int = 0
    both_penalties: bool = False

    def with_other_penalty(self) -> "Method":
        """Swap a fixed ρ for a growing one, or back. Either M-step gives the same curves."""
        em = replace(self.em, literal_penalty=not self.em.literal_penalty, m_step="newton")
        return replace(self, refine=False, em=em, both_penalties=False)


def load_of(scenario: Scenario, method: str = "auto") -> Load:
    edges, trips = len(scenario.problem.tails), len(scenario.trips)
    is_large = edges + trips > _LIGHT_EDGES_AND_TRIPS
    is_large |= method == "em" and edges * trips > _LIGHT_TRIP_EDGES
    return Load.HEAVY if is_large or method.startswith("mip") else Load.LIGHT


@dataclass(frozen=True, eq=False)
class Request:
    """`earlier` holds the actions to start from."""

    scenario: Scenario
    method: Method
    earlier: Ints | None = None

    @property
    def key(self) -> Hashable:
        """Equal for requests with the same answer and the same frames."""
        scenario, earlier = self.scenario, np.zeros(0) if self.earlier is None else self.earlier
        shown = scenario.trips.people, scenario.damaged, earlier
        digests = [hashlib.sha256(array.tobytes()).digest() for array in shown]
        return scenario.fingerprint, self.method, *digests


class Solving:
    """A solve as far as it has come. Any thread may read it.

    Attributes:
        other_penalty: the second result of a method with `both_penalties`.
    """

    def __init__(self, request: Request) -> None:
        self._request = request
        is_brief = request.earlier is not None and len(request.scenario.problem.tails) > _FEW_EDGES
        self._packer: FramePacker | None = FramePacker(request.scenario, is_brief=is_brief)
        self._kept: tuple[PackedFrame, ...] = ()
        self.job: Job | None = None
        self.progress: Progress | None = None
        self.result: Result | None = None
        self.other_penalty: Result | None = None
        self._began, self._was_stopped = 0.0, False

    def run(self, job: Job) -> Result:
        request, packer = self._request, self._packer
        assert packer

        def report(progress: Progress) -> None:
            self.progress, job.status = progress, _PHASES[progress.phase]
            # A run with a time limit may end long before its iterations do.
            packer.expect(0 if request.method.seconds else min(progress.iterations, _SURELY_RUN))

        job.status = "Compiling the solver, which happens only once"
        compile_kernels(request.method.name, congestion=request.scenario.congestion is not None)
        job.status, self._began = "Preparing the network", job.seconds
        result = solve(
            request.scenario.problem,
            method=request.method.name,
            refine=request.method.refine,
            time_limit=request.method.seconds,
            seed=request.method.seed,
            em=request.method.em,
            warm_start=request.earlier,
            on_frame=packer,
            on_progress=report,
            cancel=job.cancel,
        )
        if request.method.both_penalties and not job.cancel.is_set():
            job.status = "Running EM again with the other penalty, to compare"
            self.other_penalty = self._with_other_penalty(job)
        self._was_stopped = job.cancel.is_set()
        self._kept, self.result, self._packer = packer.frames, result, None
        return result

    def _with_other_penalty(self, job: Job) -> Result:
        scenario, method = self._request.scenario, self._request.method.with_other_penalty()
        return solve(
            scenario.problem,
            method=method.name,
            time_limit=method.seconds,
            seed=method.seed,
            em=method.em,
            cancel=job.cancel,
        )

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
    def frames(self) -> tuple[PackedFrame, ...]:
        return packer.frames if (packer := self._packer) else self._kept

    @property
    def curves(self) -> dict[str, Floats]:
        if packer := self._packer:
            return packer.curves
        return dict(self.result.history) if self.result else {}

    @property
    def best_actions(self) -> Ints | None:
        if packer := self._packer:
            return packer.best_actions
        return self.result.actions if self.result else None

    @property
    def iterations_done(self) -> int:
        return len(self.curves.get("entropy", ()))

    @property
    def iterations(self) -> int:
        """How many iterations EM means to make in all; 0 once it is over."""
        return self.progress.iterations if self.progress else 0


# A solve is remembered for as long as some workspace holds it.
SHARED: weakref.WeakValueDictionary[Hashable, Solving] = weakref.WeakValueDictionary()
SHARING = threading.Lock()
