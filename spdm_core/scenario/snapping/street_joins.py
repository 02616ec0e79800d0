"""Where people who are spread over many spots join the streets. Spots are flat."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from spdm_core.arrays import Bools, Floats, Ints, group_starts
from spdm_core.errors import InputError
from spdm_core.networks.model.network import BRIDGE, TUNNEL, Network
from spdm_core.networks.model.samples import sample_roads
from spdm_core.reading.notes import Caution, Note, as_caution
from spdm_core.scenario.snapping.nearest_road import ADD_STOPS, FURTHER, NO_FRONTAGE, SNAP_M, Banks
from spdm_core.wording import people

# A road is divided where people live further than this from its ends, once in each such stretch.
_FAR_ALONG_M, _STRETCH_M = 150.0, 200.0
# On roads that were not divided, a move of this length is worth a warning.
_LONG_MOVE_M = 500.0
# The search for a street on a spot's own bank looks at every so many samples, so many at a time.
_STRIDES, _CANDIDATES = (2, 16, 128), 32
# A grid's cells spill over rivers, so this share of its people may seem to be cut off by one.
_FEW_ACROSS_WATER = 0.01


class StreetJoins(NamedTuple):
    """For each spot: the place on the street beside it, and that street's nearer end."""

    places: Floats
    metres_away: Floats
    roads: Ints
    nodes: Ints
    # Along the road: from its start, and to that end.
    along_m: Floats
    to_node_m: Floats
    # No street was found on the spot's own side of the water.
    is_across_water: Bools


class Streets:
    """A network's `samples`, and those beside which people can live: all if there are none."""

    def __init__(self, network: Network) -> None:
        self.network, self.samples = network, sample_roads(network)
        is_street = ~network.roads["highway"].isin(NO_FRONTAGE).to_numpy()[self.samples.roads]
        is_street &= ~np.isin(self.samples.levels, (BRIDGE, TUNNEL))
        self.fronted = np.flatnonzero(is_street | ~is_street.any())
        self._points, self._banks = self.samples.points[self.fronted], Banks(network)
        self._tree = KDTree(self._points, balanced_tree=False)

    def joins(self, spots: Floats, reach_m: float = SNAP_M) -> StreetJoins:
        """Within `reach_m`, a street on a spot's own side of any water beats a nearer one."""
        samples, ends = self.samples, self.network.ends
        found, is_across = self._nearest_on_own_bank(spots, reach_m)
        at, places = self.fronted[found], self._points[found]
        metres = np.linalg.norm(places - spots, axis=1)
        roads, starts = samples.roads[at], group_starts(samples.roads, len(ends))
        along = np.append(0, np.cumsum(samples.lengths))
        here = (along[at] + along[at + 1]) / 2
        to_start, to_end = here - along[starts[roads]], along[starts[roads + 1]] - here
        nodes, to_node = ends[roads, 1 * (to_end < to_start)], np.minimum(to_start, to_end)
        return StreetJoins(places, metres, roads, nodes, to_start, to_node, is_across)

    def _nearest_on_own_bank(self, spots: Floats, reach_m: float) -> tuple[Ints, Bools]:
        """Return each spot's nearest street point, and whether that still lies across water."""
        streets, banks = self._points, self._banks
        metres, nearest = map(np.asarray, self._tree.query(spots))
        is_across = (metres > 0) & (metres <= reach_m)
        is_across[is_across] = banks.lie_between(spots[is_across], streets[nearest[is_across]])
        for stride in _STRIDES:
            if not (rows := np.flatnonzero(is_across)).size:
                break
            tree = KDTree(streets[::stride], balanced_tree=False)
            gaps, candidates = map(np.asarray, tree.query(spots[rows], _CANDIDATES))
            for rank in range(_CANDIDATES):
                is_tried = is_across[rows] & (gaps[:, rank] <= reach_m)
                tried, at = rows[is_tried], stride * candidates[is_tried, rank]
                is_dry = ~banks.lie_between(spots[tried], streets[at])
                nearest[tried[is_dry]], is_across[tried[is_dry]] = at[is_dry], False
        return nearest, is_across


def in_reach(
    joins: StreetJoins, counts: Floats, snap_m: float, left_out: list[Note]
) -> tuple[Floats, list[Note]]:
    """Return the people at each spot who can join the roads, and notes that count the others.

    The notes end with those on whoever was `left_out` before.
    """
    is_far, notes = joins.metres_away > snap_m, list[Note]()
    kept = counts * ~(is_far | joins.is_across_water)
    if round(far := counts[is_far].sum()):
        text = f"Left out {people(far)} over {snap_m:,.0f} m from any road."
        cure = "Allow a longer distance, or keep tracks."
        notes.append(Caution(text, cure, code="people_far_from_roads", people=far, flag=FURTHER))
    if round(across := counts[joins.is_across_water & ~is_far].sum()):
        text = f"Left out {people(across)} with water between them and every road in reach."
        note = Note(text, code="people_across_water", people=across, flag=FURTHER)
        cure = "Keep tracks or islands, or allow a longer distance."
        notes.append(as_caution(note, cure) if across > _FEW_ACROSS_WATER * kept.sum() else note)
    notes += left_out
    if not kept.any():
        cure = "Check its area and its coordinate system."
        raise InputError(" ".join(["has nobody near the roads.", cure, *map(str, notes)]))
    return kept, notes


def stop_positions(network: Network, joins: StreetJoins, counts: Floats) -> Floats:
    """Return where to divide long roads: in each stretch, beside the spot with the most people."""
    rows = np.flatnonzero((joins.to_node_m > _FAR_ALONG_M) & (counts > 0))
    rows = rows[np.lexsort((joins.along_m[rows], -counts[rows].astype(np.float32)))]
    stretches = joins.roads[rows] + 1j * (joins.along_m[rows] // _STRETCH_M)
    return network.unflat(joins.places[rows[np.unique(stretches, return_index=True)[1]]])


def long_move_warnings(network: Network, joins: StreetJoins, counts: Floats) -> list[Note]:
    """A network with zones is a model whose links are never divided."""
    moved = round(counts[joins.to_node_m > _LONG_MOVE_M].sum())
    if not moved or len(network.zones):
        return []
    text = f"Moved {people(moved)} far along a road, perhaps past its damage."
    return [Caution(text, ADD_STOPS, code="moved_along_road", people=moved)]
