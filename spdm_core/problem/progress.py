"""What a run reports while it works."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy.sparse import csr_array

from spdm_core.arrays import Floats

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


FrameCallback = Callable[[Frame], object]
ProgressCallback = Callable[[Progress], object]
