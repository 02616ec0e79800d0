"""From routes to a forest, and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats, Ints, group_starts, spans
from spdm_core.routing.routes import END, Routes, joined
from spdm_core.solver.forest.forest import (
    NO_EDGE,
    Forest,
    Journal,
    Streets,
    grow,
    new_journal,
    routes_in,
)
from spdm_core.solver.forest.grafting import Scratch, new_scratch
from spdm_core.solver.forest.loosening import Loose, new_loose
from spdm_core.solver.shrinking.shrunk import ShrunkProblem

# A forest has a cell for every hub and node, so a large problem moves some hubs at a time.
_MAX_CELLS = 1_500_000
# Demands are rounded to whole multiples of this part of their total, so that sums are exact.
_GRAIN = 2.0**-48


class Site(NamedTuple):
    """A forest, with all that a kernel needs to work on it."""

    streets: Streets
    forest: Forest
    journal: Journal
    scratch: Scratch
    loose: Loose


class Planting(NamedTuple):
    """The forest holds the trips in `rows`. The `others` stay as load on the roads."""

    site: Site
    rows: Ints
    others: Routes | None

    def routes(self, exits: NDArray[np.int32] | None = None) -> Routes:
        """Return every trip's route as it is now, or as it was with other `exits`."""
        forest = self.site.forest
        own = routes_in(
            self.site.streets, forest if exits is None else forest._replace(exits=exits)
        )
        if self.others is None:
            return own
        places = len(self.rows) + np.arange(len(self.others.firsts))
        places[self.rows] = np.arange(len(self.rows))
        return joined([own, self.others]).only(places)


class Planter:
    """Makes forests for one thread, one at a time."""

    def __init__(self, shrunk: ShrunkProblem) -> None:
        self._shrunk = shrunk
        self._streets = Streets(
            starts=group_starts(shrunk.tails, shrunk.router.node_count),
            tails=shrunk.tails,
            heads=shrunk.heads,
            backward=shrunk.router.graph(shrunk.weights[:, 0]).backward,
            guides=shrunk.guided_trips.guides.tables,
            edge_roads=shrunk.edge_roads,
            weights=shrunk.weights,
            costs=shrunk.costs,
            counts=shrunk.counts,
            penalty=shrunk.penalty,
        )
        self._scratch, self._loose = new_scratch(self._streets), new_loose(self._streets)

    def plant(self, routes: Routes, demands: Floats, random: np.random.Generator) -> Planting:
        """Plant the `routes` to every hub, or to as many as fit, picked at random."""
        shrunk, trips, nodes = (
            self._shrunk,
            self._shrunk.guided_trips,
            self._shrunk.router.node_count,
        )
        hubs, room = np.arange(len(shrunk.hub_starts) - 1), max(1, _MAX_CELLS // nodes)
        if len(hubs) > room:
            hubs = np.sort(random.choice(hubs, room, replace=False))
        firsts = shrunk.hub_starts[hubs]
        trees, rows = spans(firsts, shrunk.hub_starts[hubs + 1] - firsts)
        others, load = None, np.zeros(shrunk.costs.shape)
        if len(rows) < len(demands):
            staying = routes.firsts.copy()
            staying[rows] = END
            others = routes._replace(firsts=staying).compact()
            load = shrunk.load(others.flows(demands, len(shrunk.tails)))
        origins, homes = trees * nodes + trips.origins[rows], np.zeros(len(hubs) * nodes)
        grain = _GRAIN * 2.0 ** np.ceil(np.log2(demands.sum()))
        homes[origins] = grain * np.ceil(demands[rows] / grain)
        forest = Forest(
            hubs=trips.destinations[firsts],
            guide_rows=trips.guides.rows[firsts],
            origins=origins,
            homes=homes,
            exits=np.full(len(homes), NO_EDGE, np.int32),
            flows=np.zeros(len(homes)),
            load=load,
        )
        grow(self._streets, forest, routes.only(rows))
        site = Site(self._streets, forest, new_journal(forest), self._scratch, self._loose)
        return Planting(site, rows, others)
