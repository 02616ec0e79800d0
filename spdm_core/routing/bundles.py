"""Which trips share a search: those with a common end, be it a hospital or a depot."""

from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Bools, Ints


class Bundles(NamedTuple):
    """Bundle b is trips[starts[b]:starts[b + 1]]. They share an origin if `outbound[b]`."""

    starts: Ints
    trips: Ints
    outbound: Bools

    def only(self, rows: Ints) -> "Bundles":
        """Keep the trips in `rows`, numbered by their place there."""
        owners = np.empty_like(self.trips)
        owners[self.trips] = np.repeat(np.arange(len(self.outbound)), np.diff(self.starts))
        order = np.argsort(owners[rows], kind="stable")
        kept, starts = np.unique(owners[rows][order], return_index=True)
        return Bundles(np.append(starts, len(order)), order, self.outbound[kept])


def outbound_trips(origins: Ints, destinations: Ints) -> Bools:
    """Mark the trips to group by origin, and not by destination, so that groups are few."""
    by_busier_end = np.bincount(origins)[origins] > np.bincount(destinations)[destinations]

    def groups(outbound: Bools) -> float:
        count = len(np.unique(origins[outbound])) + len(np.unique(destinations[~outbound]))
        # The solver needs a second copy of the network for a mixture, so that must gain much.
        return count * (2 if outbound.any() and not outbound.all() else 1)

    return min(np.zeros_like(by_busier_end), np.ones_like(by_busier_end), by_busier_end, key=groups)


def bundle(origins: Ints, destinations: Ints, outbound: Bools, smallest: int) -> Bundles:
    """Group trips by their common end. Those of a group under `smallest` go alone."""
    ends = np.where(outbound, -1 - origins, destinations)
    order = np.argsort(ends, kind="stable")
    _, firsts, counts = np.unique(ends[order], return_index=True, return_counts=True)
    begins = np.repeat(counts < smallest, counts)
    begins[firsts] = True
    starts = np.flatnonzero(begins)
    return Bundles(np.append(starts, len(order)), order, outbound[order[starts]])
