"""Who belongs to the town, of the people in a raster, in areas or in a gridded table.

Such a file often covers far more than the roads do. Shapes and spots here are flat.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
import shapely

from spdm_core.arrays import Floats, group_sums
from spdm_core.networks.model.assembly import parts_of
from spdm_core.networks.model.network import Network
from spdm_core.reading.gis.layers import Shapes
from spdm_core.reading.notes import Note, as_caution
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.making.division import whole_roads
from spdm_core.scenario.snapping.nearest_road import NO_FRONTAGE
from spdm_core.wording import people

# In a square block, the nearest side is on average a sixth of its length away. The town reaches
# that far behind a road, within these limits.
_DEPTH_A_METRE, _LEAST_DEPTH_M, _MOST_DEPTH_M = 1 / 6, 25.0, 500.0
# A town stands alone if its outskirts end this near its hull, but for a tenth of its people.
_OUTSKIRTS_M, _SURROUNDINGS_M, _MOST_PEOPLE = 500.0, 2000.0, 0.9
# Shares of the people kept, past which those left out or taken in are worth a warning.
_MANY_LEFT_OUT, _MANY_TAKEN_IN = 0.05, 2 / 3
# A file with this many people for each one kept is of a whole region, so the rest are no surprise.
_REGIONAL = 3.0
# A ward counts whole if this share of it is in the town.
_MOST_OF_A_WARD = 0.5
_CURE = "If that is wrong, load a larger area's roads, or give the true total."


class Squares(NamedTuple):
    """The cells of a grid, by their (n, 2) middles. With no side, they are points."""

    middles: Floats
    side_m: float


class InTown(NamedTuple):
    """The area whose people count, the share of each place's people who do, and the notes."""

    area: Any
    shares: Floats
    notes: list[Note]


class TownEdge:
    """The convex hull of a network's roads, or of each island's, and the land that they front."""

    def __init__(self, network: Network, snap_m: float) -> None:
        # Other threads may hold these too, and a shape that is prepared is not safe to share.
        self._hull, self._town = map(copy, _hull_and_town(network))
        self._snap_m = snap_m
        # All that `count` needs to see of a file.
        self.surroundings = self._hull.buffer(max(_SURROUNDINGS_M, snap_m))

    def count(
        self,
        places: Shapes | Squares,
        counts: Floats,
        *,
        unread: float | None = 0.0,
        are_wards: bool = False,
    ) -> InTown:
        """Find who lives in the town, and say how many do not.

        Where the roads were cut out of a larger place, those beyond the edge have other roads.
        Where the town stands alone, they have only these, so everyone in reach counts.

        Args:
            places: where the people are.
            counts: the people in each.
            unread: how many more the file holds beyond the surroundings, or None if unknown.
            are_wards: whether the places are irregular areas, whose people live by their streets.
        """
        near, around = (
            counts @ _shares_in(self._hull.buffer(metres), places)
            for metres in (_OUTSKIRTS_M, _SURROUNDINGS_M)
        )
        area, cure, stands_alone = self._town, _CURE, near >= _MOST_PEOPLE * around
        inside = shares = _shares_in(area, places)
        if stands_alone:
            area = shapely.union(area, self._hull.buffer(self._snap_m))
            shares, cure = (
                _shares_in(area, places),
                f"{_CURE} Or allow a longer distance.",
            )
        if are_wards:
            shares = np.where(shares >= _MOST_OF_A_WARD, 1, shares)
            inside = np.where(inside > 0, shares, 0)
        kept = float(counts @ shares)
        nearby = float(counts @ (_shares_in(self.surroundings, places) - shares).clip(0))
        notes = _taken_in_notes(kept - float(counts @ inside), kept)
        notes += _outside_notes(counts.sum(), unread, kept, nearby, cure)
        return InTown(area, shares, notes)


@cached_on_first_argument()
def _hull_and_town(network: Network) -> tuple[Any, Any]:
    points = network.flat(network.lines.points)
    parts = parts_of(network)[network.ends[:, 0]][network.lines.owners]
    hulls = [shapely.LineString(points[parts == part]).convex_hull for part in np.unique(parts)]
    hull, roads, depths = shapely.union_all(hulls), network.flat_curves(), _depths_m(network)
    shapely.prepare(rim := hull.buffer(0.01).boundary)
    is_outer = shapely.dwithin(rim, roads, depths)
    fronted = shapely.buffer(roads[is_outer], depths[is_outer])
    return hull, shapely.union_all([hull.buffer(0.01), *fronted])


def _depths_m(network: Network) -> Floats:
    """Go by each road's whole length, so that dividing it for people changes nothing."""
    roads, wholes = network.roads, whole_roads(network)
    metres = group_sums(wholes, network.lines.lengths_m(network.geographic), len(roads))[wholes]
    metres[roads["highway"].isin(NO_FRONTAGE).to_numpy(np.bool_)] = 0
    return np.asarray(np.clip(metres * _DEPTH_A_METRE, _LEAST_DEPTH_M, _MOST_DEPTH_M))


def _shares_in(area: Any, places: Shapes | Squares) -> Floats:
    """Return the share of each place that lies in an area."""
    shapely.prepare(area)
    if isinstance(places, Squares):
        (x, y), half = places.middles.T, places.side_m / 2
        shares = np.asarray(shapely.contains_xy(area, x, y), np.float64)
        # Of a raster's many cells, only those near the edge are worth a shape.
        cut = shapely.contains_xy(area.boundary.buffer(1.5 * half), x, y)
        boxes = shapely.box(x[cut] - half, y[cut] - half, x[cut] + half, y[cut] + half)
        shares[cut] = _shares_in(area, np.asarray(boxes))
        return shares
    shares = np.asarray(shapely.intersects(area, places), np.float64)
    cut = (shares > 0) & ~shapely.covers(area, places) & (shapely.area(places) > 0)
    shares[cut] = shapely.area(shapely.intersection(area, places[cut])) / shapely.area(places[cut])
    return shares


def _taken_in_notes(taken_in: float, kept: float) -> list[Note]:
    if not round(taken_in):
        return []
    note = Note(
        f"Took in {people(taken_in)} from beyond the edge of the town, as few live further out.",
        code="people_taken_in",
        people=taken_in,
    )
    return [as_caution(note, _CURE) if taken_in > _MANY_TAKEN_IN * kept else note]


def _outside_notes(
    read: float, unread: float | None, kept: float, nearby: float, cure: str
) -> list[Note]:
    in_file = read + (unread or 0)
    if not round(outside := in_file - kept):
        return []
    note = Note(
        f"Left out {'at least ' if unread is None else ''}{people(outside)} beyond the edge of the "
        "town.",
        code="people_outside",
        flag="--population N",
        people=outside,
    )
    is_regional = unread is None or in_file > _REGIONAL * kept
    is_many = (nearby if is_regional else outside) > _MANY_LEFT_OUT * kept
    return [as_caution(note, cure) if is_many else note]
