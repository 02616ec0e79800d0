"""Estimating where people live from a map's buildings and streets."""

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap_shapes import middles
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note
from spdm_core.scenario.model.access_trips import Homes
from spdm_core.scenario.snapping.nearest_road import NO_FRONTAGE
from spdm_core.scenario.snapping.street_joins import Streets, long_move_warnings, stop_positions
from spdm_core.wording import people

# Assumptions: a person's floor area, and that along a metre of street (an 80 m² house every 20 m,
# on both sides).
_FLOOR_M2_EACH, _FLOOR_M2_A_METRE = 40.0, 8.0
_LIVED_ON = ("residential", "living_street")
# With less of its length so marked, a map does not tell residential streets from others.
_LEAST_RESIDENTIAL = 0.1
# A square of this side is well mapped if it has a building for every so many metres of street.
_SQUARE_M, _STREET_M_A_BUILDING = 500.0, 100.0
# Once this share of the streets is well mapped, the rest take their floor area a metre.
_ENOUGH_MAPPED = 0.25
# The base map reaches past the town, and a building further than this from its roads is outside.
_DRIVEWAY_M = 150.0
MOST_HOMES = 4000


def homes_on_map(network: Network, population: float | None = None) -> Homes:
    """Share people out by residential floor area, or by street where buildings are not mapped."""
    if network.schematic:
        raise InputError("The network has no positions to estimate people from. Give their nodes.")
    spots, floor_m2, along_m2 = _floor_areas(streets := Streets(network))
    joins = streets.joins(spots)
    ends = network.ends.T.ravel()
    nodes, shares = gathered(
        network, np.append(joins.nodes, ends), np.append(floor_m2, np.tile(along_m2 / 2, 2))
    )
    total = population or max(10, float(f"{shares.sum() / _FLOOR_M2_EACH:.2g}"))
    # Whole people, who still add up.
    counts = np.diff(np.round(np.cumsum(shares) / shares.sum() * total), prepend=0)
    text = f"An estimate from the map: {people(total)}, {_method(floor_m2, along_m2)}."
    notes = [Note(text, code="people_from_map", people=total)]
    if population is None:
        text = f"That total is a guess, at {_FLOOR_M2_EACH:.0f} m² each. Set the true population."
        notes.append(Note(text, code="population_total", people=total))
    moves = long_move_warnings(network, joins, floor_m2 * total / shares.sum())
    return Homes(nodes[counts > 0], counts[counts > 0], (*notes, *moves))


def stops_on_map(network: Network) -> Floats:
    """Return where to divide long roads for the people that `homes_on_map` finds along them."""
    if network.schematic:
        return np.zeros((0, 2))
    spots, floor_m2 = dwellings(streets := Streets(network))
    return stop_positions(network, streets.joins(spots), floor_m2)


def dwellings(streets: Streets) -> tuple[Floats, Floats]:
    """Return the flat spots where people live, in buildings or along streets, and their m²."""
    spots, floor_m2, along_m2 = _floor_areas(streets)
    samples = streets.samples
    metres = group_sums(samples.roads, samples.lengths, len(along_m2))
    areas = np.append(floor_m2, (along_m2 / metres)[samples.roads] * samples.lengths)
    return np.vstack([spots, samples.points])[areas > 0], areas[areas > 0]


def _floor_areas(streets: Streets) -> tuple[Floats, Floats, Floats]:
    """Return the buildings' spots and floor areas, and the floor area assumed along each road."""
    spots, floor_m2 = _buildings(streets)
    street_m = _residential_m(streets.network)
    is_counted, is_bare = _well_mapped(spots, streets.network.midpoints, street_m)
    floor_m2, mapped_m = floor_m2 * is_counted, street_m[~is_bare].sum()
    is_typical = mapped_m > _ENOUGH_MAPPED * street_m.sum() and floor_m2.any()
    along_m2 = street_m * is_bare * (floor_m2.sum() / mapped_m if is_typical else _FLOOR_M2_A_METRE)
    if not (floor_m2.any() or along_m2.any()):
        along_m2 = (street_m + 1e-9) * _FLOOR_M2_A_METRE
    return spots, floor_m2, along_m2


def _method(floor_m2: Floats, along_m2: Floats) -> str:
    share = round(floor_m2.sum() / (floor_m2.sum() + along_m2.sum()), 2)
    by_floor, by_street = "by residential floor area", "along residential streets"
    if share in (0, 1):
        return by_floor if share else by_street
    return (
        f"{share:.0%} {by_floor} and, where few buildings are mapped, {1 - share:.0%} {by_street}"
    )


def _buildings(streets: Streets) -> tuple[Floats, Floats]:
    """Return the place and the residential floor area of the town's buildings."""
    basemap = streets.network.basemap
    if not len(basemap.floor_m2):
        return np.zeros((0, 2)), np.zeros(0)
    spots = middles(basemap.buildings, streets.network)
    joins = streets.joins(spots)
    in_town = (joins.metres_away <= _DRIVEWAY_M) & ~joins.is_across_water
    return spots[in_town], basemap.floor_m2[in_town]


def _residential_m(network: Network) -> Floats:
    classes = network.roads["highway"]
    metres: Floats = (network.roads["length_m"].to_numpy(np.float64) - network.bridge_m).clip(0)
    marked: Floats = metres * classes.isin(_LIVED_ON).to_numpy(np.bool_)
    # Counted from junction to junction, so that dividing a road changes nothing.
    streets = len(metres) - (np.bincount(network.ends.ravel()) == 2).sum()
    if marked.sum() > _LEAST_RESIDENTIAL * metres.sum() or len(network.basemap.floor_m2) > streets:
        return marked
    return np.where(classes.isin(NO_FRONTAGE), 0, metres)


def _well_mapped(buildings: Floats, streets: Floats, street_m: Floats) -> tuple[Bools, Bools]:
    """Mark the buildings in well-mapped squares, and the streets in all others."""
    squares = _squares(np.vstack([buildings, streets]), _SQUARE_M)
    of_buildings, of_streets = np.split(squares, [len(buildings)])
    counts = np.bincount(of_buildings, minlength=squares.max() + 1)
    is_mapped = counts * _STREET_M_A_BUILDING >= group_sums(of_streets, street_m, len(counts))
    return is_mapped[of_buildings], ~is_mapped[of_streets]


def _squares(points: Floats, side_m: float) -> Ints:
    cells = np.floor((points - points.min(axis=0)) / side_m)
    return np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)[1]


def gathered(network: Network, nodes: Ints, amounts: Floats) -> tuple[Ints, Floats]:
    """Add amounts up by node, as `home_nodes` merges them."""
    by_node = group_sums(home_nodes(network, nodes, amounts), amounts, len(network.nodes))
    return np.flatnonzero(by_node), by_node[by_node != 0]


def home_nodes(network: Network, nodes: Ints, amounts: Floats) -> Ints:
    """Return the nodes. Past MOST_HOMES, the largest in each square stands for its neighbours."""
    by_node = group_sums(nodes, amounts, len(network.nodes))
    homes = np.argsort(-by_node, kind="stable")[: np.count_nonzero(by_node)]
    squares, side_m = np.arange(len(homes)), 50.0
    while squares.max(initial=0) >= MOST_HOMES:
        squares, side_m = _squares(network.flat(network.nodes[homes]), side_m), side_m * 1.25
    standing_for = np.arange(len(network.nodes))
    standing_for[homes] = homes[np.unique(squares, return_index=True)[1]][squares]
    return standing_for[nodes]
