"""The frames that replay a run."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.progress import Snapshot, Watcher
from spdm_core.problem.recording import Curves, EvenSample
from spdm_core.scenario.model.scenario import Scenario

# Probabilities are kept as whole numbers of this many parts.
ONE = 65535
_FAINTEST = 0.001
_TRIPS_FOLLOWED = 300
# EM changes most at its start, so a teacher can step through every one of these.
FIRST_FRAMES = 20
# Beyond this many damaged roads, only those first frames can stop between the two steps.
_FEW_ROADS = 500
# The most bytes and frames to keep.
_ROOM = 32 * 2**20, 270
_BRIEF_ROOM = 32 * 2**20, 40


class PackedFrame(NamedTuple):
    """A frame packed small. x is a CSR matrix with a row for each of `trips`.

    Attributes:
        iteration: counts from 1.
        y: has a row for each damaged road.
        shares: all demand's share on each edge; empty if `trips` is all of them.
        before: y as the E-step met it, in tight EM; otherwise empty, like `bids`.
        bids: for each damaged road: the action whose chance the M-step moved most, the travel
            time that was bid for the step up to it, and what that step was charged.
    """

    iteration: int
    trips: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    edges: NDArray[np.uint32]
    x: NDArray[np.uint16]
    y: NDArray[np.uint16]
    shares: NDArray[np.uint16]
    before: NDArray[np.uint16] = np.zeros(0, np.uint16)
    bids: NDArray[np.float32] = np.zeros(0, np.float32)

    def edge_shares(self, scenario: Scenario, trip: int | None = None) -> Floats:
        """Return the x of one of `trips` on each edge, or the share of all people who use it."""
        if trip is None and len(self.shares):
            return self.shares / ONE
        people = scenario.trips.people
        weights = people / (people.sum() or 1) if trip is None else self.trips == trip
        carried = np.repeat(weights, np.diff(self.starts)) * (self.x / ONE)
        return group_sums(self.edges.astype(np.int64), carried, len(scenario.network.edges.tails))

    def askers(self, scenario: Scenario) -> Ints:
        """Return (damaged roads, 3): the three of `trips` that put most people on each, or −1."""
        trips = np.repeat(self.trips, np.diff(self.starts))
        roads = scenario.network.edges.roads[self.edges]
        shape = len(scenario.network.roads), len(scenario.trips)
        people = csr_array((self.x * scenario.trips.people[trips], (roads, trips)), shape)
        rows = people.tocoo().coords[0]
        ranked = people.indices[np.lexsort((-people.data, rows))]
        ranks = np.arange(len(rows)) - people.indptr[rows]
        table = np.full((shape[0], 3), -1)
        table[rows[ranks < 3], ranks[ranks < 3]] = ranked[ranks < 3]
        return table[scenario.damaged]


def followed_trips(scenario: Scenario) -> Ints:
    """Return the trips whose own x is kept: the largest."""
    return np.sort(np.argsort(-scenario.trips.people, kind="stable")[:_TRIPS_FOLLOWED])


class FramePacker(Watcher):
    """An `on_frame` that keeps packed frames of one run on `scenario`. Any thread may read.

    One that `is_brief` keeps few, for a run whose plan is awaited more than its animation.
    """

    def __init__(self, scenario: Scenario, *, is_brief: bool = False) -> None:
        self._scenario, self.followed = scenario, followed_trips(scenario)
        self.best_actions: Ints | None = None
        room, first = (_BRIEF_ROOM, 0) if is_brief else (_ROOM, FIRST_FRAMES)
        self._frames = EvenSample(frame_bytes, *room, first=first)
        self.expect = self._frames.expect
        self._curves = Curves()

    def watch_em(self, snapshot: Snapshot, numbers: Mapping[str, float]) -> None:
        self._curves.add(numbers)
        iteration = len(self._curves)
        self._frames.add(lambda: self._pack(snapshot, iteration))

    def watch_plan(self, actions: Ints) -> None:
        self.best_actions = actions

    @property
    def frames(self) -> tuple[PackedFrame, ...]:
        return tuple(self._frames.items)

    @property
    def curves(self) -> dict[str, Floats]:
        return self._curves.by_name()

    def _pack(self, snapshot: Snapshot, iteration: int) -> PackedFrame:
        scenario, x, shares = self._scenario, snapshot.x(), np.zeros(0)
        edge_count = len(scenario.network.edges.tails)
        if len(self.followed) < len(scenario.trips):
            shares = snapshot.flows()[:edge_count] / (scenario.problem.demands.sum() or 1)
        kept = (x.data >= _FAINTEST) & (x.indices < edge_count)
        frame = PackedFrame(
            iteration=iteration,
            trips=self.followed.astype(np.uint32),
            starts=np.append(0, np.cumsum(kept))[x.indptr].astype(np.uint32),
            edges=x.indices[kept].astype(np.uint32),
            x=quantised(x.data[kept]),
            y=quantised(snapshot.y()[scenario.damaged]),
            shares=quantised(shares),
        )
        if not snapshot.bids or (iteration > FIRST_FRAMES and len(frame.y) > _FEW_ROADS):
            return frame
        before, bids, charges = snapshot.bids()[:, scenario.damaged]
        # Of steps that stood still, the one with the highest bid is the most telling.
        moves = abs(np.cumsum(before - frame.y / ONE, axis=1)[:, :-1]).round(3)
        actions = 1 + np.lexsort((bids[:, 1:], moves))[:, -1]
        terms = np.column_stack([actions, chosen(bids, actions), chosen(charges, actions)])
        return frame._replace(before=quantised(before), bids=terms.astype(np.float32))


def quantised(chances: Floats) -> NDArray[np.uint16]:
    return np.array(np.rint(chances.clip(0, 1) * ONE), dtype=np.uint16)


def frame_bytes(frame: PackedFrame) -> int:
    return sum(array.nbytes for array in frame[1:])
