"""Layers of values that came with no file: made in Python, or saved by an earlier release."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import as_caution
from spdm_core.scenario.model.access_trips import Facilities, Homes, facilities_in, homes_in, scaled
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import (
    DamageLayer,
    FacilityLayer,
    Held,
    OnRoads,
    PeopleLayer,
    Roads,
    TripLayer,
)
from spdm_core.scenario.model.making.division import undivided
from spdm_core.scenario.model.making.overlap import GONE, same_nodes, same_roads
from spdm_core.scenario.model.trips import Trips

_CURE = "Load the people and facilities again, for these roads."
_SOURCES = {"invented": "made up", "estimated": "an estimate", "given": "as supplied"}


def _digest_of(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(np.ascontiguousarray(a).tobytes() for a in arrays)).hexdigest()


class FixedRoads(Roads):
    """`file` names where they were read from, if that is known."""

    kind = "fixed-roads"

    network: Held[Network]
    file: str = ""

    def read(self) -> Network:
        return self.network

    @property
    def source(self) -> str:
        return self.file or self.network.name

    def _digest(self) -> str:
        return _digest_of(self.network.nodes, self.network.lines.starts)


class Fixed(OnRoads[Any]):
    """Values on the roads or nodes of `network`. On any other they go by where those lie."""

    network: Held[Network]
    file: str = ""

    def laid(self, network: Network, *, afresh: bool = False) -> Any:
        return self.read(network)


class FixedDamage(Fixed, DamageLayer):
    kind = "fixed-hazard"

    damage: Held[Damage]
    surveyed: bool = False

    def read(self, network: Network) -> Damage:
        if len(self.damage.harm) != len(self.network.roads):
            raise InputError("The damage is for another network. Read or make it again.")
        whole, former = undivided(network)
        if self.network is network:
            # Its arrays may have been changed by hand since it was sampled.
            return replace(self.damage, _along=None) if self.damage._along else self.damage
        if self.network is not whole:
            own, roads = same_roads(self.network, network)
            if not len(own):
                raise InputError("The damage is for another network. Read or make it again.")
            worst_last = np.argsort(-self.damage.speed_kept[own], kind="stable")
            former = np.full(len(network.roads), GONE)
            former[roads[worst_last]] = own[worst_last]
        return self.damage.of_roads(former)

    @property
    def title(self) -> str:
        return "Damage" if self.damage.kind == "disaster" else self.damage.kind.capitalize()

    @property
    def source(self) -> str:
        return self.file or _SOURCES.get(self.damage.provenance, self.damage.provenance)

    @property
    def is_stand_in(self) -> bool:  # type: ignore[override]
        return self.damage.is_stand_in

    @property
    def is_surveyed(self) -> bool:  # type: ignore[override]
        return self.surveyed

    def _digest(self) -> str:
        return _digest_of(self.damage.speed_kept, self.damage.harm)


class WithTrips(Fixed):
    trips: Held[Trips]

    def _moved(self, network: Network) -> Trips:
        trips, count = self.trips, len(self.network.nodes)
        if not trips.fit(count):
            raise InputError("The trips are for another network. Read or make them again.")
        nodes = same_nodes(self.network.nodes, network)
        moved = trips if (nodes == np.arange(count)).all() else trips.renumbered(nodes)
        lost = (as_caution(note, _CURE) for note in moved.notes[len(trips.notes) :])
        return moved if moved is trips else replace(moved, notes=(*trips.notes, *lost))

    def nodes_missing_from(self, network: Network) -> Floats:
        """Return the places where its trips joined a road, and `network` has no node."""
        trips = self.trips
        used = np.concatenate([trips.origins, trips.destinations, trips.facilities])
        places = self.network.nodes
        is_used = np.isin(np.arange(len(places)), used)
        return np.asarray(places[is_used & (same_nodes(places, network) == GONE)])

    @property
    def _provenance(self) -> str:
        trips = self.trips
        return trips.facility_provenance if self.role == "facilities" else trips.people_provenance

    @property
    def source(self) -> str:
        return self.file or _SOURCES.get(self._provenance, self._provenance)

    @property
    def is_stand_in(self) -> bool:  # type: ignore[override]
        return self._provenance in ("invented", "estimated")

    def _digest(self) -> str:
        trips = self.trips
        return _digest_of(trips.origins, trips.destinations, trips.people, trips.facilities)


class FixedTrips(WithTrips, TripLayer):
    kind = "fixed-trips"

    def read(self, network: Network) -> Trips:
        return self._moved(network)


class FixedPeople(WithTrips, PeopleLayer):
    """Where some trips set out."""

    kind = "fixed-people"

    def read(self, network: Network) -> Homes:
        return scaled(homes_in(self._moved(network)), self.population)


class FixedFacilities(WithTrips, FacilityLayer):
    """Where some trips go."""

    kind = "fixed-facilities"

    def read(self, network: Network) -> Facilities:
        return facilities_in(self._moved(network))
