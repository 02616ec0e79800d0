"""Where people live, as areas, and how long it takes them to get where they need to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.networks.model.network import Network
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips

# Up to this many homes are drawn each on its own; more if each has a destination of its own.
_FEW_HOMES, _FEW_ORIGINS = 24, 60
_MOST_CELLS = 3000
# Cells grow until they hold about two homes each, so that a district has no holes.
# In a village they hold fewer, or it would be only a few cells.
_HOMES_A_CELL = {50: 1.25, 300: 2.0}
_ROUND_MINUTES = (0.5, 1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 240)
SHADES = 4


class Access(NamedTuple):
    """For each cell: the share cut off, and the mean minutes of the rest (NaN if none are left)."""

    cut_off: Floats
    minutes: Floats


@dataclass(frozen=True, eq=False)
class Cells:
    """Hexagons with a corner to the north; or with `radius` 0, the homes themselves.

    Attributes:
        centres: in metres, as `Network.flat` gives them.
        of_trips: the cell in which each trip begins.
    """

    centres: Floats
    radius: float
    of_trips: Ints
    head_counts: Floats

    @property
    def people(self) -> Floats:
        return self.total(1.0)

    def total(self, per_person: Floats | float) -> Floats:
        return group_sums(self.of_trips, self.head_counts * per_person, len(self.centres))

    def access(self, seconds: Floats) -> Access:
        """Sum up each trip's real time, which is `inf` where it has no route."""
        seconds = np.resize(seconds, len(self.of_trips))  # Intact times hold in every draw.
        has_route = np.isfinite(seconds)
        routed, minutes = self.total(has_route * 1.0), np.full(len(self.centres), np.nan)
        spent = self.total(np.where(has_route, seconds, 0))
        np.divide(spent, 60 * routed, out=minutes, where=routed > 0)
        return Access(1 - routed / np.maximum(self.people, 1e-300), minutes)


def cells_of(scenario: Scenario) -> Cells:
    return _cells(scenario.network, scenario.pooled.trips)


@cached_on_first_argument(maxsize=16)
def _cells(network: Network, trips: Trips) -> Cells:
    nodes, homes = np.unique(trips.origins, return_inverse=True)
    places = network.flat(network.nodes[nodes])
    if len(nodes) <= (_FEW_HOMES if trips.to_nearest.all() else _FEW_ORIGINS):
        return Cells(places, 0.0, homes, trips.head_counts)
    spacing = float(np.median(np.asarray(KDTree(places).query(places, k=2)[0])[:, 1]))
    filling = float(np.interp(len(nodes), list(_HOMES_A_CELL), list(_HOMES_A_CELL.values())))
    radius, most = max(spacing / 2, 1e-6), min(_MOST_CELLS, len(nodes) / filling)
    while len((found := _hexagons(places, radius))[0]) > most:
        radius *= 1.15
    return Cells(found[0], radius, found[1][homes], trips.head_counts)


def _hexagons(points: Floats, radius: float) -> tuple[Floats, Ints]:
    """Return the centres of the hexagons that hold points, and each point's hexagon."""
    # The centres are two rectangular lattices, one shifted by half a step.
    step = radius * np.array([math.sqrt(3), 3])
    even, odd = 2 * np.round(points / step), 2 * np.floor(points / step) + 1
    to_even, to_odd = (np.linalg.norm(points - half * step / 2, axis=1) for half in (even, odd))
    halves = np.where((to_even <= to_odd)[:, None], even, odd)
    kept, cells = np.unique(halves[:, 0] + 1j * halves[:, 1], return_inverse=True)
    return np.column_stack([kept.real, kept.imag]) * step / 2, cells


def shade_minutes(scenario: Scenario) -> float:
    """Return the round number of minutes that each of the SHADES but the last spans."""
    seconds = scenario.intact_seconds[np.isfinite(scenario.intact_seconds)]
    long_trip = np.percentile(seconds, 95) / 60 if len(seconds) else 0
    return next((m for m in _ROUND_MINUTES if m * (SHADES - 1) >= long_trip), _ROUND_MINUTES[-1])
