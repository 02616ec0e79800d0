"""What a run reports while it works."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from scipy.sparse import csr_array

from spdm_core.arrays import Floats, Ints

CURVES = ("entropy", "likelihood", "relaxed_cost", "expected_spend", "budget_price", "penalty")


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    """EM's state after one iteration. It is yours to keep.

    Attributes:
        iteration: counts from 1.
        x: (trips, edges) sparse: the chance that a trip uses an edge, without values under 1e-5.
        y: (roads, actions) the chance that a road gets an action.
        entropy: −Σ y ln y over all roads, in nats.
        likelihood: P(r = 1) in the paper's mixture.
        relaxed_cost: the expected travel time under x and y, the paper's objective (25), with
            trips that do not travel at the cut-off penalty.
        expected_spend: Σ y · cost.
        budget_price: the travel time that one more unit of money would save.
        penalty: the weight ρ of the entropy penalty; 0 before it starts and in annealed EM.
    """

    iteration: int
    x: csr_array
    y: Floats
    entropy: float
    likelihood: float
    relaxed_cost: float
    expected_spend: float
    budget_price: float
    penalty: float


@dataclass(frozen=True, kw_only=True)
class Progress:
    """Where a run stands: its phase (a method's name, or "refine") and its best figures so far."""

    phase: str
    seconds: float
    objective: float
    lower_bound: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """A moment of EM or of refinement, whose arrays are worked out only if they are wanted.

    Attributes:
        x: gives a frame's x, with a row for each trip that is followed.
        flows: gives (edges,) Σ demand · x over all trips.
    """

    x: Callable[[], csr_array]
    y: Callable[[], Floats]
    flows: Callable[[], Floats]


class Watcher(ABC):
    """An `on_frame` for spdm's own pages: it follows only some trips, and refinement too."""

    followed: Ints

    @abstractmethod
    def watch_em(self, snapshot: Snapshot, numbers: Mapping[str, float]) -> None:
        """Take the next iteration, with its value on each of CURVES."""

    @abstractmethod
    def watch_search(self, snapshot: Snapshot, progress: Progress) -> None:
        """Take the relaxation's routes and purchases, with the best plan and bound so far."""

    @abstractmethod
    def watch_plan(self, actions: Ints) -> None:
        """Take a better plan, which may still hold repairs that no route uses."""


FrameCallback = Callable[[Frame], object]
ProgressCallback = Callable[[Progress], object]
