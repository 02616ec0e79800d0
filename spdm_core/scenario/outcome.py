"""A scenario's result, with the frames that replay how EM reached it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.progress import Frame
from spdm_core.problem.recording import FrameKeeper
from spdm_core.problem.result import Result
from spdm_core.scenario.scenario import Scenario

# Probabilities are kept as whole numbers of this many parts.
ONE = 65535
_FAINTEST = 0.001
_MAX_BYTES = 32 * 2**20
_MAX_FRAMES = 210


class PackedFrame(NamedTuple):
    """A frame packed small. x is by trip, as in a CSR matrix; y has a row a damaged road."""

    iteration: int
    starts: NDArray[np.uint32]
    edges: NDArray[np.uint32]
    x: NDArray[np.uint16]
    y: NDArray[np.uint16]

    def edge_shares(self, scenario: Scenario, trip: int | None = None) -> Floats:
        """Return one trip's x on each edge, or the share of all people who use it."""
        people = scenario.trips.people
        weights = people / (people.sum() or 1) if trip is None else np.arange(len(people)) == trip
        carried = np.repeat(weights, np.diff(self.starts)) * (self.x / ONE)
        return group_sums(self.edges.astype(np.int64), carried, len(scenario.network.edges.tails))


@dataclass(frozen=True, eq=False)
class Outcome:
    scenario: Scenario
    result: Result
    frames: tuple[PackedFrame, ...] = ()


def frame_packer(scenario: Scenario) -> FrameKeeper[PackedFrame]:
    """Return an `on_frame` callback that keeps packed frames of a run on `scenario`."""

    def pack(frame: Frame) -> tuple[PackedFrame, int]:
        x = frame.x
        kept = (x.data >= _FAINTEST) & (x.indices < len(scenario.network.edges.tails))
        packed = PackedFrame(
            frame.iteration,
            np.append(0, np.cumsum(kept))[x.indptr].astype(np.uint32),
            x.indices[kept].astype(np.uint32),
            quantised(x.data[kept]),
            quantised(frame.y[scenario.damaged]),
        )
        return packed, sum(part.nbytes for part in packed[1:])

    return FrameKeeper(pack, _MAX_BYTES, _MAX_FRAMES)


def quantised(chances: Floats) -> NDArray[np.uint16]:
    return np.array(np.rint(chances.clip(0, 1) * ONE), dtype=np.uint16)


def own_plan(scenario: Scenario, actions: Ints) -> Outcome:
    """Score a plan that someone picked, which may be over budget."""
    scored = evaluate(scenario.problem, actions)
    result = Result(
        method="own",
        actions=actions,
        objective=scored.objective,
        spent=scored.spent,
        lower_bound=None,
        seconds=0.0,
        stop_reason="finished",
        budget=scenario.money,
    )
    return Outcome(scenario, result)
