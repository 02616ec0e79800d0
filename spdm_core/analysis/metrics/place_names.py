"""Calling junctions and unnamed roads after the streets, places and facilities near them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.network import Network
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips, facility_noun

NEAR_M, PLACE_REACH_M = 400, 1500
ELSEWHERE = "Outside the districts"
_PLAIN_KINDS = {"residential road": "street", "unclassified road": "road"}
_COMPASS = "east north-east north north-west west south-west south south-east".split()  # noqa: SIM905


def bearing(offset: Floats) -> str:
    """Return the point of the compass in which metres east and north lead."""
    return _COMPASS[round(float(np.arctan2(offset[1], offset[0])) / np.pi * 4) % 8]


def quarter(scenario: Scenario, point: Floats) -> str:
    """Return the part of town in which a point lies, such as "the far north-east"."""
    centre, inner, outer = _rings(scenario)
    far = float(np.linalg.norm(point - centre))
    if far <= inner:
        return "mid-town"
    return f"the {'far ' if far > outer else ''}{bearing(point - centre)}"


@cached_on_first_argument()
def _rings(scenario: Scenario) -> tuple[Floats, float, float]:
    """Mid-town shrinks where the damage is all near it, or it would tell nothing apart."""
    middles = scenario.network.midpoints
    centre = np.median(middles, axis=0)
    metres = np.linalg.norm(middles - centre, axis=1)
    town, damage = float(np.median(metres)), metres[scenario.damaged]
    return centre, 0.45 * min(town, float(np.median(damage)) if damage.size else town), 1.5 * town


class Landmarks:
    """Named points, in metres as `Network.flat` gives them."""

    def __init__(self, names: Sequence[str], points: Floats) -> None:
        self.names, self.points = list(names), points.reshape(-1, 2)
        self._tree = KDTree(self.points)

    def __add__(self, other: "Landmarks") -> "Landmarks":
        return Landmarks(self.names + other.names, np.vstack([self.points, other.points]))

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """Return how far each point's nearest landmark is, `inf` if there is none, and which."""
        metres, rows = self._tree.query(points)
        return np.asarray(metres), np.asarray(rows, np.int64)

    def locate(self, points: Floats) -> list[str]:
        """Return "near X" or "1.2 km north of X" for each point."""
        known = self if self.names else Landmarks(["the map's centre"], np.zeros(2))
        metres, rows = known.nearest(points)
        return [
            f"near {known.names[row]}"
            if far <= NEAR_M
            else f"{far / 1000:,.1f} km {bearing(point - known.points[row])} of {known.names[row]}"
            for point, far, row in zip(points, metres.tolist(), rows.tolist(), strict=True)
        ]


@cached_on_first_argument()
def places_of(network: Network) -> Landmarks:
    places = [place for place in network.basemap.places if place.name]
    points = np.array([(place.x, place.y) for place in places]).reshape(-1, 2)
    return Landmarks([place.name for place in places], network.flat(points))


@cached_on_first_argument(maxsize=4)
def landmarks_of(network: Network, trips: Trips) -> Landmarks:
    """Return every named street, place and facility."""
    named = np.flatnonzero(network.roads["name"] != "")
    streets = Landmarks(network.roads["name"].iloc[named].tolist(), network.midpoints[named])
    facilities = {node: name for node, name in _facility_names(trips).items() if name}
    sites = Landmarks(list(facilities.values()), network.flat(network.nodes[list(facilities)]))
    return streets + places_of(network) + sites


def area_names(scenario: Scenario, points: Floats) -> list[str]:
    """Call each point after its district. With none, go by the nearest place or part of town."""
    if scenario.districts:
        names = [*(district.name for district in scenario.districts), ELSEWHERE]
        return [names[number] for number in scenario.districts_at(points).tolist()]
    places = places_of(scenario.network)
    metres, rows = places.nearest(points)
    return [
        places.names[row] if far <= PLACE_REACH_M else capitalised(quarter(scenario, point))
        for point, far, row in zip(points, metres.tolist(), rows.tolist(), strict=True)
    ]


@cached_on_first_argument()
def home_areas(scenario: Scenario) -> NDArray[np.str_]:
    """Return the name of the area where each trip begins."""
    network = scenario.network
    return np.array(area_names(scenario, network.flat(network.nodes[scenario.trips.origins])), str)


@cached_on_first_argument()
def street_names(network: Network) -> NDArray[np.object_]:
    """Return each road's own name, which may be empty. pandas takes long to give them."""
    return network.roads["name"].to_numpy(object)


def _facility_names(trips: Trips) -> dict[int, str]:
    return dict(zip(trips.facilities.tolist(), trips.facility_names, strict=True))


def place_names(scenario: Scenario, nodes: Ints) -> list[str]:
    """Call each node after its facility, up to two streets that meet there, or what is near."""
    network, trips, distinct = scenario.network, scenario.trips, np.unique(nodes[nodes >= 0])
    streets, facilities = streets_at(network, distinct), _facility_names(trips)
    called = {n: facilities.get(n) or " & ".join(met[:2]) for n, met in streets.items()}
    nameless = [node for node, name in called.items() if not name]
    if network.schematic:
        # Nothing is known to be near anything, and the file's own label is all that there is.
        word = "" if network.is_abstract else "Junction "
        others = [f"{word}{network.node_ids[node]}" for node in nameless]
    else:
        others = landmarks_of(network, trips).locate(network.flat(network.nodes[nameless]))
    called |= {node: capitalised(name) for node, name in zip(nameless, others, strict=True)}
    called |= trips.nearest_names
    return [called[node] for node in nodes.tolist()]


def road_names(scenario: Scenario, roads: Ints) -> list[str]:
    """Call each road by its name, or else like "Street off Mill Lane"."""
    network = scenario.network
    called: list[str] = street_names(network)[roads].tolist()
    rows = [row for row, name in enumerate(called) if not name]
    ends = network.ends[roads[rows]]
    streets = streets_at(network, np.unique(ends))
    located = landmarks_of(network, scenario.trips).locate(network.midpoints[roads[rows]])
    for row, (start, end), where in zip(rows, ends.tolist(), located, strict=True):
        if network.schematic:
            where = f"from {network.node_ids[start]} to {network.node_ids[end]}"
        if met := streets[start] + streets[end]:
            where = f"off {met[0]}"
        kind = network.road_kinds[roads[row]]
        called[row] = capitalised(f"{_PLAIN_KINDS.get(kind, kind)} {where}")
    return called


def destination_kind(trips: Trips) -> str:
    """Return "clinic" or "facility" if every trip goes to the nearest; else nothing."""
    if not (len(trips) and trips.to_nearest.all()):
        return ""
    return facility_noun(trips.kinds[0] if len(trips.kinds) == 1 else "")


def destination_noun(trips: Trips) -> str:
    """Return `destination_kind` with its article, as in "a clinic"."""
    if not (noun := destination_kind(trips)):
        return ""
    return f"{'an' if noun[0].lower() in 'aeiou' else 'a'} {noun}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def streets_at(network: Network, nodes: Ints) -> dict[int, list[str]]:
    ends, names = network.ends, street_names(network)
    streets: dict[int, dict[str, None]] = {node: {} for node in nodes.tolist()}
    for road, side in np.argwhere(np.isin(ends, nodes)).tolist():
        if names[road]:
            streets[ends[road, side]][names[road]] = None
    return {node: list(met) for node, met in streets.items()}
