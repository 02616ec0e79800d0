"""User equilibrium: every trip takes only its quickest paths, at the times that all trips cause."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Bools, Floats, Ints, dot, group_starts, group_sums
from spdm_core.congestion.delay import Delays
from spdm_core.congestion.paths import Demand, Loads, Paths, add_quickest, equilibrate, load
from spdm_core.congestion.quickest import new_trees
from spdm_core.routing.search import Arcs
from spdm_core.runtime.clock import Clock

# The relative gap of every reported figure.
EXACT_GAP = 1e-8
_MOST_ROUNDS = 300
# Between searches, flow is shifted until the excess time is this share of what it was.
_EXCESS_SHARE = 0.03
_GAP_BY_DIFFERENCE = 0.1
# What one core of an ordinary computer takes for each of these, in seconds.
_ROUND_EFFORT, _NODE_EFFORT, _TRIP_EFFORT, _STEP_EFFORT = 8e-5, 5e-8, 4e-8, 3e-9


class Interrupted(Exception):
    """The clock stopped an equilibrium before it was reached."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Equilibrium:
    """Traffic on a network.

    Attributes:
        total: Σ flow · time over the edges, plus the penalties of the demand that gives up.
        relative_gap: the share of `total` that trips could save by changing path.
        flows, times: (edges,) the demand on each edge, and how long it then takes.
        trip_times: (trips,) the lesser of the quickest path and the penalty.
        given_up: (trips,) the demand that does not travel.
        paths: for a warm start.
        effort: the seconds that one core of an ordinary computer needed, estimated from counts.
    """

    total: float
    relative_gap: float
    flows: Floats
    times: Floats
    trip_times: Floats
    given_up: Floats
    paths: Paths
    effort: float


class Assignment:
    """Assigns one set of trips to one set of edges, under any delays. Threads may share it.

    Args:
        node_count: how many nodes there are.
        tails, heads: (edges,) the ends of each edge.
        origins, destinations, demands: (trips,).
        penalties: (trips,) the time of giving up, or `inf`. Trips with a common end have the same.
    """

    def __init__(
        self,
        node_count: int,
        tails: Ints,
        heads: Ints,
        origins: Ints,
        destinations: Ints,
        demands: Floats,
        penalties: Floats,
    ) -> None:
        self._trip_count = len(origins)
        if len(np.unique(destinations)) < len(np.unique(origins)):
            tails, heads, origins, destinations = heads, tails, destinations, origins
        # Kernels number edges in the order that a search meets them.
        self._edges = np.argsort(tails, kind="stable")
        self._places = np.argsort(self._edges)
        self._arcs = Arcs(
            starts=group_starts(tails, node_count).astype(np.uint32),
            targets=heads[self._edges].astype(np.uint32),
            edges=np.arange(len(tails), dtype=np.uint32),
            weights=np.zeros(0),
        )
        moving = np.flatnonzero(origins != destinations)
        trips = self._trips = moving[np.argsort(origins[moving], kind="stable")]
        roots, starts = np.unique(origins[trips], return_index=True)
        starts = np.append(starts, len(trips))
        self._demand = Demand(roots, starts, destinations[trips], demands[trips], penalties[trips])

    def equilibrium(
        self,
        delays: Delays,
        gap: float = EXACT_GAP,
        start: Equilibrium | None = None,
        clock: Clock | None = None,
        *,
        rival: float | None = None,
    ) -> Equilibrium:
        """Find the equilibrium by path-based gradient projection.

        Args:
            delays: each edge's delay function.
            gap: the relative gap to reach.
            start: an earlier answer of this assignment. Only its closed paths are loaded afresh.
            clock: raises `Interrupted` once it stops.
            rival: a total that this one only needs comparing with. The gap may then be wider the
                further apart they are, and flow is shifted once more after it is measured.
        """
        delays, demand = Delays(*(values[self._edges] for values in delays)), self._demand
        loads, least = Loads(*np.zeros((3, len(self._edges)))), np.zeros(len(self._trips))
        arcs = self._arcs._replace(weights=loads.times)
        trees = new_trees(arcs)
        paths, effort = start.paths if start else self._no_paths(), 0.0
        loaded = load(delays, paths, loads) and start is not None
        if loaded:
            paths = paths._replace(flows=paths.flows.copy())
            effort += _STEP_EFFORT * equilibrate(demand, delays, paths, loads, _EXCESS_SHARE)
        for round_ in range(_MOST_ROUNDS + 1):
            if clock and clock.stop_reason:
                raise Interrupted
            paths, excess, visits = add_quickest(arcs, demand, delays, paths, loads, trees, least)
            effort += _ROUND_EFFORT + _NODE_EFFORT * visits + _TRIP_EFFORT * len(least)
            effort += _STEP_EFFORT * len(paths.edges)
            served = np.isfinite(least)
            ideal = dot(demand.amounts[served], least[served])
            reached = max(0.0, excess / (ideal + excess)) if ideal + excess > 0 else 0.0
            apart = abs(ideal - rival) / max(ideal, rival) if rival and rival < np.inf else 0.0
            enough = max(gap, _GAP_BY_DIFFERENCE * apart)
            is_last = loaded and (reached <= enough or round_ == _MOST_ROUNDS)
            if rival is not None or not is_last:
                effort += _STEP_EFFORT * equilibrate(demand, delays, paths, loads, _EXCESS_SHARE)
            if is_last:
                break
            loaded = True
        # Shifting leaves rounding errors on the edges that it has emptied.
        load(delays, paths, loads)
        trip_times, given_up = np.zeros((2, self._trip_count))
        stranded, used = self._given_up(paths, served), loads.flows > 0
        trip_times[self._trips], given_up[self._trips] = least, stranded
        penalties = dot(stranded, np.where(stranded > 0, demand.penalties, 0))
        return Equilibrium(
            total=dot(loads.flows[used], loads.times[used]) + penalties,
            relative_gap=reached,
            flows=loads.flows[self._places],
            times=loads.times[self._places],
            trip_times=trip_times,
            given_up=given_up,
            paths=paths,
            effort=effort + 2 * _ROUND_EFFORT + 2 * _STEP_EFFORT * len(paths.edges),
        )

    def path_table(self, traffic: Equilibrium) -> tuple[Ints, csr_array]:
        """Return the trip of each of `traffic.paths`, and (paths, edges): 1 where it takes one."""
        firsts, starts, edges, flows = traffic.paths
        shape = len(flows), len(self._edges)
        table = csr_array((np.ones(len(edges)), self._edges[edges], starts), shape)
        return np.repeat(self._trips, np.diff(firsts)), table

    def _no_paths(self) -> Paths:
        firsts = np.zeros(len(self._trips) + 1, np.int64)
        return Paths(firsts, np.zeros(1, np.int64), np.zeros(0, np.uint32), np.zeros(0))

    def _given_up(self, paths: Paths, served: Bools) -> Floats:
        empty = np.flatnonzero(paths.starts[1:] == paths.starts[:-1])
        owners = np.searchsorted(paths.firsts, empty, side="right") - 1
        amounts = group_sums(owners, paths.flows[empty], len(served))
        return np.where(served, amounts, self._demand.amounts)
