"""Homes and facilities, from any source, and the trips from each home to its nearest."""

from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.assembly import parts_of
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note, as_routine, without_code
from spdm_core.reading.provenance import Provenance
from spdm_core.scenario.model.trips import NEAREST, Trips, Unit, facility_noun, merged
from spdm_core.wording import people

MOST_PEOPLE = 10**9
_CURED_BY_TOTAL = ("people_outside", "people_taken_in")


class Homes(NamedTuple):
    nodes: Ints
    people: Floats
    notes: tuple[Note, ...]
    unit: Unit = "estimated people"
    groups: tuple[str, ...] = ()
    provenance: Provenance = "estimated"


class Facilities(NamedTuple):
    nodes: Ints
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    notes: tuple[Note, ...] = ()
    provenance: Provenance = "given"
    # Where each really stands, if that is known.
    places: Floats | None = None

    @classmethod
    def of(cls, sites: Collection[tuple[int, str, str]], *rest: Any) -> "Facilities":
        """Each site is a node, a name and a kind."""
        nodes, names, kinds = zip(*sites, strict=True) if sites else ((), (), ())
        return cls(np.array(nodes, np.int64), names, kinds, *rest)

    @property
    def sites(self) -> list[tuple[int, str, str]]:
        return list(zip(self.nodes.tolist(), self.names, self.kinds, strict=True))

    def only(self, rows: list[int]) -> "Facilities":
        places = None if self.places is None else self.places[rows]
        sites = self.sites
        return self.of([sites[row] for row in rows], self.notes, self.provenance, places)

    @property
    def in_words(self) -> str:
        """Return "3 clinics and 1 school"."""
        *first, last = (
            f"{n:,} {facility_noun(kind, n)}" for kind, n in Counter(self.kinds).items()
        )
        return f"{', '.join(first)} and {last}" if first else last


def access_trips(homes: Homes, facilities: Facilities) -> Trips:
    """Send everyone to the nearest facility of each kind."""
    kinds = tuple(dict.fromkeys(facilities.kinds))
    # These notes hold only as long as the facilities do.
    facility_notes = [note.with_params(subject="facilities") for note in facilities.notes]
    return Trips(
        origins=np.tile(homes.nodes, len(kinds)),
        destinations=np.repeat(NEAREST - np.arange(len(kinds)), len(homes.nodes)),
        people=np.tile(homes.people, len(kinds)),
        groups=homes.groups * len(kinds),
        facilities=facilities.nodes,
        facility_names=facilities.names,
        facility_kinds=facilities.kinds,
        unit=homes.unit,
        people_provenance=homes.provenance,
        facility_provenance=facilities.provenance,
        notes=(*homes.notes, *facility_notes),
    )


def unserved_part_warnings(network: Network, facilities: Facilities) -> list[Note]:
    """Warn of islands that lack a kind of facility, since no repair can help their people."""
    parts, notes = parts_of(network), list[Note]()
    for kind in dict.fromkeys(facilities.kinds):
        own = facilities.nodes[[k == kind for k in facilities.kinds]]
        if count := len(np.setdiff1d(parts, parts[own])):
            text = (
                f"There is no {facility_noun(kind)} in {count} of the network's {parts.max() + 1} "
                "parts, so people there stay cut off whatever is repaired."
            )
            cure = "Add one there, or keep only the largest part."
            notes.append(Caution(text, cure, code="parts_without_facility", count=count))
    return notes


def homes_in(trips: Trips) -> Homes:
    """Return where the trips set out, with everyone counted once."""
    at_home = merged(
        Trips(
            origins=trips.origins,
            destinations=trips.origins,
            people=trips.head_counts,
            groups=trips.groups,
        )
    )
    notes = tuple(note for note in trips.notes if not _is_about_facilities(note))
    return Homes(
        at_home.origins, at_home.people, notes, trips.unit, at_home.groups, trips.people_provenance
    )


def facilities_in(trips: Trips) -> Facilities:
    notes = tuple(note for note in trips.notes if _is_about_facilities(note))
    return Facilities(
        trips.facilities,
        trips.facility_names,
        trips.facility_kinds,
        notes,
        trips.facility_provenance,
    )


def _is_about_facilities(note: Note) -> bool:
    return note.params.get("subject") == "facilities"


def scaled(homes: Homes, population: float | None) -> Homes:
    if population is None:
        return homes
    note = Note(
        f"That total was scaled to {people(population)}, as an estimate.",
        code="population_total",
        people=population,
    )
    # A total answers the warnings that advise one, so those become routine.
    earlier = (
        as_routine(own) if own.code in _CURED_BY_TOTAL else own
        for own in without_code(homes.notes, "population_total")
    )
    return homes._replace(
        people=homes.people * (population / homes.people.sum()),
        notes=(*earlier, note),
        provenance="invented" if homes.provenance == "invented" else "estimated",
        unit="estimated people",
    )
