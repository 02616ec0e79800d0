"""Layers of what was clicked or typed: facilities, and the people on single trips."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note
from spdm_core.scenario.model.access_trips import Facilities, Homes
from spdm_core.scenario.model.layer import FacilityChange, Point, TripChange
from spdm_core.scenario.model.making.overlap import GONE, same_nodes
from spdm_core.scenario.model.trips import NEAREST, Trips, facility_noun
from spdm_core.wording import counted

# A place, and a kind of facility.
Site = tuple[Point, str]
# An origin; a destination, or the kind of facility that is sought; a group; and its people.
Row = tuple[Point, Point | str, str, Annotated[float, Field(ge=0, le=1e15)]]


def nearest_node(network: Network, place: Point | Floats) -> int:
    gaps = network.flat(network.nodes) - network.flat(np.array([place], np.float64))
    return int(np.linalg.norm(gaps, axis=1).argmin())


class FacilitiesByHand(FacilityChange):
    kind = "facilities-by-hand"
    sourced = "set on the map"

    added: tuple[Site, ...] = ()
    removed: tuple[Site, ...] = ()

    def applied(self, network: Network, homes: Homes, facilities: Facilities) -> Facilities:
        gone = {(nearest_node(network, place), kind) for place, kind in self.removed}
        kept = [site for site in facilities.sites if site[::2] not in gone]
        for place, kind in self.added:
            node = nearest_node(network, place)
            kept.append((node, _name_at(network, node, kind), kind))
        note = Note(
            f"Facilities set by hand: {len(self.added):,} added and {len(self.removed):,} removed.",
            code="facilities_set_by_hand",
            count=len(kept),
        )
        provenance = "invented" if facilities.provenance == "invented" else "given"
        return Facilities.of(kept, (*facilities.notes, note), provenance)


def _name_at(network: Network, node: int, kind: str) -> str:
    roads = network.roads
    streets = roads["name"][(roads["start"] == node) | (roads["end"] == node)]
    noun, street = facility_noun(kind).capitalize(), next(filter(None, streets), "")
    return f"{noun} on {street}" if street else noun


class TripsByHand(TripChange):
    """Each row sets a trip's people. It adds the trip if there is none, and 0 removes it."""

    kind = "trips-by-hand"

    rows: tuple[Row, ...] = ()

    def applied(self, network: Network, trips: Trips) -> Trips:
        ends = zip(trips.origins.tolist(), trips.destinations.tolist(), trips.groups, strict=True)
        listed, typed, lost = list(ends), {}, 0
        for origin, goal, group, people in self.rows:
            places = [origin] if isinstance(goal, str) else [origin, goal]
            nodes = same_nodes(np.array(places), network).tolist()
            is_served = not isinstance(goal, str) or goal in trips.facility_kinds
            if GONE in nodes or not is_served:
                lost += 1
            else:
                end = NEAREST - trips.kinds.index(goal) if isinstance(goal, str) else nodes[1]
                typed[nodes[0], end, group] = people
        rows = [
            (trip, n) for trip, n in zip(listed, trips.people, strict=True) if trip not in typed
        ]
        rows += [(trip, people) for trip, people in typed.items() if people]
        # An edited trip keeps its place in the list.
        order = {trip: place for place, trip in reversed(list(enumerate(listed)))}
        rows.sort(key=lambda row: order.get(row[0], len(listed)))
        text = f"Left out {counted(lost, 'trip')} set by hand, whose ends are no longer on the map."
        warning = Caution(text, "Set them again.", code="trips_unplaced", count=lost)
        return replace(
            trips,
            origins=np.array([trip[0] for trip, _ in rows], np.int64),
            destinations=np.array([trip[1] for trip, _ in rows], np.int64),
            groups=tuple(trip[2] for trip, _ in rows),
            people=np.array([people for _, people in rows], np.float64),
            notes=(*trips.notes, warning) if lost else trips.notes,
        )

    @property
    def source(self) -> str:
        return f"{len(self.rows):,} set by hand"
