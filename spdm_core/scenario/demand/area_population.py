"""People who are given by area: wards, squares, or the middles of a grid's cells."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.networks.model.network import Network
from spdm_core.reading.gis.layers import Shapes
from spdm_core.reading.gis.points import Points
from spdm_core.reading.notes import Note
from spdm_core.scenario.demand.counted_once import unnested
from spdm_core.scenario.demand.map_population import dwellings
from spdm_core.scenario.demand.town_edge import Squares, TownEdge
from spdm_core.scenario.snapping.nearest_road import positions_on, shapes_on
from spdm_core.scenario.snapping.street_joins import StreetJoins, Streets, in_reach
from spdm_core.wording import counted

# Smaller shapes, such as buildings, are as good as points.
_LEAST_AREA_M2 = 5000.0
# In a grid, most cells are equal in size, or equally far from the next, to within this share.
_ALIKE, _LEAST_CELLS = 0.03, 9


class Spread(NamedTuple):
    """People at many spots: where each joins the streets, its people, and its row of the file."""

    joins: StreetJoins
    people: Floats
    rows: Ints
    notes: list[Note]


def areas_of(network: Network, points: Points) -> Shapes | None:
    """Return a layer's shapes as flat ones, if it gives the people of areas."""
    if points.shapes is None or not points.table.has("people"):
        return None
    if not (shapely.get_dimensions(points.shapes) == 2).any():
        return None
    flat = shapely.transform(shapes_on(network, points, "areas"), network.flat)
    areas = np.where(shapely.is_missing(flat), shapely.Polygon(), shapely.make_valid(flat))
    is_large = shapely.area(areas).max() > _LEAST_AREA_M2
    return areas if is_large or _are_alike(shapely.area(areas)) else None


def spread_over(network: Network, areas: Shapes, counts: Floats, snap_m: float) -> Spread:
    """Share each area's people out over its homes, or else its streets, or else at its middle."""
    nested: list[Note] = []
    areas, counts = unnested(areas, counts * ~shapely.is_empty(areas), nested)
    are_wards = not _are_alike(shapely.area(areas))
    town = TownEdge(network, snap_m).count(areas, counts, are_wards=are_wards)
    in_town, is_cut = counts * town.shares, (town.shares > 0) & (town.shares < 1)
    parts = areas.copy()
    parts[is_cut] = shapely.intersection(areas[is_cut], town.area)
    parts[in_town == 0] = None
    spots, weights, rows = _spots_in(streets := Streets(network), parts)
    people = in_town[rows] * weights / group_sums(rows, weights, len(areas))[rows]
    joins = streets.joins(spots, snap_m)
    kept, left_out = in_reach(joins, people, snap_m, town.notes)
    count = len(np.unique(rows[kept > 0]))
    text = f"Spread the people of {counted(count, 'area')} over the homes or streets there."
    return Spread(
        joins, kept, rows, [*nested, *left_out, Note(text, code="areas_spread", count=count)]
    )


def _spots_in(streets: Streets, areas: Shapes) -> tuple[Floats, Floats, Ints]:
    """Return spots to live on, their weights, and the area of each. Every area gets some."""
    samples, fronted = streets.samples, streets.fronted
    found, left = [], areas.copy()
    for spots, weights in (dwellings(streets), (samples.points[fronted], samples.lengths[fronted])):
        rows, inside = shapely.STRtree(shapely.points(spots)).query(left, "intersects")
        found.append((spots[inside], weights[inside], rows))
        left[rows] = None
    middles, rows = shapely.get_coordinates(shapely.point_on_surface(left), return_index=True)
    found.append((middles, np.ones(len(rows)), rows))
    all_spots, all_weights, all_rows = map(np.concatenate, zip(*found, strict=True))
    return all_spots, all_weights, all_rows


def _are_alike(sizes: Floats) -> bool:
    usual = np.median(sizes)
    return len(sizes) >= _LEAST_CELLS and bool((abs(sizes - usual) < _ALIKE * usual).mean() > 0.5)


def grid_shares(
    network: Network, points: Points, counts: Floats, snap_m: float
) -> tuple[Floats, list[Note]]:
    """Return the share of each point's people who are in the town, and the notes.

    Points on a grid stand for its cells. Any others were placed one by one, and all count.
    """
    shares, given = np.ones(len(counts)), np.isfinite(points.positions).all(axis=1)
    if not points.table.has("people") or given.sum() < _LEAST_CELLS:
        return shares, []
    spots = network.flat(positions_on(network, points, "origins")[given])
    distinct = np.unique(spots, axis=0)
    gaps = np.asarray(KDTree(distinct).query(distinct, k=2)[0])[:, 1]
    if len(distinct) < _LEAST_CELLS or not _are_alike(gaps):
        return shares, []
    cells = Squares(spots, float(np.median(gaps)))
    town = TownEdge(network, snap_m).count(cells, counts[given])
    # With nobody inside, the points' own refusal tells how far away they are.
    if not counts[given] @ town.shares:
        return shares, []
    shares[given] = town.shares
    return shares, town.notes
