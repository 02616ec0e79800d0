"""Who travels where."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import parts_of
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note
from spdm_core.reading.provenance import Provenance, check_choice
from spdm_core.scenario.model.making.origin import Origin, layers_of, with_origin
from spdm_core.wording import counted, people

NEAREST = -1
Unit = Literal["people", "estimated people", "places", "trips"]
_FACILITY_NOUNS = {
    "health": ("clinic", "clinics"),
    "school": ("school", "schools"),
    "fire": ("fire station", "fire stations"),
    "shelter": ("shelter", "shelters"),
    "pharmacy": ("pharmacy", "pharmacies"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Trips:
    """Trips between a network's nodes.

    Attributes:
        origins: (trips,) the node where each trip begins.
        destinations: (trips,) a node, or −1 − k for whichever facility of `kinds[k]` the plan
            makes nearest.
        people: (trips,) how many make each trip, counted in `unit`.
        facilities: the node of each facility.
        groups: each trip's group or district; empty if there are none.
        group_weights: how many times a person of a group counts in the objective; 1 by default.
        notes: how the trips were read or made.
        facility_names: the name of each facility.
        facility_kinds: the kind of each facility, such as "health"; "" by default.
        kinds: the kinds that `destinations` refer to; by default the facilities', in order.
        unit: what `people` counts: "people", "estimated people", "places" or "trips".
        people_provenance: "observed", "modelled", "estimated", "invented", or "given" for a
            user's data that does not say.
        facility_provenance: the same for the facilities.
    """

    origins: Ints = field(repr=False)
    destinations: Ints = field(repr=False)
    people: Floats = field(repr=False)
    facilities: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    groups: tuple[str, ...] = field(default=(), repr=False)
    group_weights: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    facility_names: tuple[str, ...] = field(default=(), repr=False)
    facility_kinds: tuple[str, ...] = field(default=(), repr=False)
    kinds: tuple[str, ...] = ()
    unit: Unit = "people"
    people_provenance: Provenance = "given"
    facility_provenance: Provenance = "given"
    _origin: Origin | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        check_choice("people's provenance", self.people_provenance, Provenance)
        check_choice("facilities' provenance", self.facility_provenance, Provenance)
        for name in ("origins", "destinations", "facilities", "people"):
            dtype = np.float64 if name == "people" else np.int64
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=dtype, ndmin=1))
        object.__setattr__(self, "groups", tuple(self.groups) or ("",) * len(self))
        if {len(self.destinations), len(self.people), len(self.groups)} != {len(self)}:
            raise InputError("Trips need as many destinations, people and groups as origins.")
        amounts = np.append(self.people, list(self.group_weights.values()))
        if not ((amounts >= 0) & (amounts <= 1e15)).all():
            raise InputError("Each trip's people, and each group's weight, must be 0 or more.")
        self._describe_facilities()
        served = [NEAREST - self.kinds.index(kind) for kind in set(self.facility_kinds)]
        if not np.isin(self.destinations[self.to_nearest], served).all():
            raise InputError("Some trips go to the nearest facility, but there is none. Add one.")

    def _describe_facilities(self) -> None:
        count, kinds = len(self.facilities), tuple(self.facility_kinds)
        # `replace(trips, facilities=…)` leaves the former facilities' names and kinds behind.
        names = self.facility_names if len(self.facility_names) == count else ("",) * count
        if len(set(kinds)) <= 1:
            only_kind = next(iter(kinds or self.kinds), "")
            kinds = (only_kind,) * count
        if len(kinds) != count:
            raise InputError("Trips need one of facility_kinds for each facility.")
        object.__setattr__(self, "facility_names", tuple(names))
        object.__setattr__(self, "facility_kinds", kinds)
        object.__setattr__(self, "kinds", tuple(dict.fromkeys((*self.kinds, *kinds))))

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def weights(self) -> Floats:
        return np.array([self.group_weights.get(group, 1.0) for group in self.groups])

    @property
    def to_nearest(self) -> Bools:
        """Marks the trips that go to the nearest facility of some kind."""
        return self.destinations <= NEAREST

    @cached_property
    def head_counts(self) -> Floats:
        """`people`, divided so that someone who needs several kinds of facility sums to one."""
        if len(self.kinds) < 2:
            return self.people
        rows, needs = np.flatnonzero(self.to_nearest), np.ones(len(self))
        groups = np.unique(self.groups, return_inverse=True)[1]
        homes = np.unique((self.origins * len(self) + groups)[rows], return_inverse=True)[1]
        is_needed = np.zeros((len(rows), len(self.kinds)), np.bool_)
        is_needed[homes, NEAREST - self.destinations[rows]] = True
        needs[rows] = is_needed.sum(axis=1)[homes]
        return self.people / needs

    def in_words(self, count: float) -> str:
        """Return "1,200 people", "about 1,200 people", "1,200 places" or "1,200 trips"."""
        if self.unit in ("places", "trips"):
            return counted(count, self.unit[:-1])
        if self.unit == "people" or not count:
            return people(count)
        return f"about {people(float(f'{count:.3g}'))}"

    @property
    def summary(self) -> str:
        """Return "12 trips of 1,200 people", or the like in this unit."""
        total = self.in_words(self.head_counts.sum())
        if self.unit == "trips":
            return f"{total} between {counted(len(self), 'pair')} of nodes"
        return f"{counted(len(self), 'trip')} {'from' if self.unit == 'places' else 'of'} {total}"

    @property
    def nearest_names(self) -> dict[int, str]:
        """What to call each destination that is not a node."""
        return {NEAREST - k: f"Nearest {facility_noun(kind)}" for k, kind in enumerate(self.kinds)}

    def facilities_of(self, kind: str) -> Ints:
        return self.facilities[[own == kind for own in self.facility_kinds]]

    def only(self, rows: Ints) -> "Trips":
        return replace(
            self,
            origins=self.origins[rows],
            destinations=self.destinations[rows],
            people=self.people[rows],
            groups=tuple(self.groups[row] for row in rows),
        )

    def only_facilities(self, rows: Ints) -> "Trips":
        """Keep these facilities. A kind that is left with none goes, and so do the trips to it."""
        own = tuple(self.facility_kinds[row] for row in rows)
        is_served = np.array([kind in own for kind in self.kinds], np.bool_)
        kept = self.only(
            np.flatnonzero(~np.isin(self.destinations, NEAREST - np.flatnonzero(~is_served)))
        )
        ends = kept.destinations.copy()
        ends[kept.to_nearest] = -np.cumsum(is_served.astype(np.int64))[
            NEAREST - ends[kept.to_nearest]
        ]
        return replace(
            kept,
            destinations=ends,
            facilities=self.facilities[rows],
            facility_names=tuple(self.facility_names[row] for row in rows),
            facility_kinds=own,
            kinds=tuple(kind for kind in self.kinds if kind in own),
        )

    def renumbered(self, nodes: Ints) -> "Trips":
        """Move to a network on which node i is `nodes[i]`. Trips with an end at −1 are left out."""
        kept = self.only_facilities(np.flatnonzero(nodes[self.facilities] >= 0))
        has_end = kept.to_nearest | (nodes[kept.destinations.clip(0)] >= 0)
        kept = kept.only(np.flatnonzero(has_end & (nodes[kept.origins] >= 0)))
        trips, places = len(self) - len(kept), len(self.facilities) - len(kept.facilities)
        lost = Note(
            f"Left out {counted(trips, 'trip')} with an end off these roads, and "
            f"{counted(places, 'facility', 'facilities')}.",
            code="trips_cropped",
            count=trips,
        )
        ends = np.where(kept.to_nearest, kept.destinations, nodes[kept.destinations.clip(0)])
        return replace(
            kept,
            origins=nodes[kept.origins],
            destinations=ends,
            facilities=nodes[kept.facilities],
            notes=(*self.notes, lost) if trips or places else self.notes,
            _origin=None,
        )

    def fit(self, node_count: int) -> bool:
        """Return whether they can be on a network of so many nodes."""
        nodes = np.concatenate([self.origins, self.destinations[~self.to_nearest], self.facilities])
        return bool(((nodes >= 0) & (nodes < node_count)).all())

    def check_count(self) -> None:
        """Refuse too many trips, and say what keeping the largest would cover."""
        if len(self) > limits.TRIPS:
            share = self.largest(limits.TRIPS).people.sum() / (self.people.sum() or 1)
            cure = f"Keep the largest {limits.TRIPS:,}, which carry {share:.1%} of the people."
            limits.check(len(self), limits.TRIPS, "trips", cure)

    def largest(self, count: int) -> "Trips":
        """Keep only the trips with the most people.

        Args:
            count: how many trips to keep, from 1.

        Returns:
            Those trips, with a note on what share of the people they carry.
        """
        if count < 1:
            raise InputError(f"The number of trips to keep is {count}, but must be 1 or more.")
        # The layers import this module.
        from spdm_core.scenario.model.layer import LargestTrips

        kept, layers = self, layers_of(self)
        if count < len(self):
            kept = self.only(np.sort(np.argsort(-self.people, kind="stable")[:count]))
            share = kept.people.sum() / (self.people.sum() or 1)
            text = f"Kept the largest {count:,} of {len(self):,} trips: {share:.1%} of the people."
            note = Note(text, code="largest_trips_kept", count=count, share=share)
            kept = replace(kept, notes=(*self.notes, note))
        return with_origin(kept, *layers, LargestTrips(count=count)) if layers else kept


def facility_noun(kind: str, count: int = 1) -> str:
    """Return what a facility of this kind is called, or several: "clinic", "fire stations"."""
    own = f"{kind} facility".strip(), f"{kind} facilities".strip()
    return _FACILITY_NOUNS.get(kind, own)[count != 1]


def merged(trips: Trips) -> Trips:
    """Make one trip of those with the same ends and group, in order of first appearance."""
    keys = zip(trips.origins.tolist(), trips.destinations.tolist(), trips.groups, strict=True)
    numbers: dict[tuple[int, int, str], int] = {}
    owners = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    if len(numbers) == len(trips):
        return trips
    note = Note(
        f"Merged {counted(len(trips), 'trip')} into {len(numbers):,}, where they share nodes.",
        code="trips_merged",
        before=len(trips),
        after=len(numbers),
    )
    people = group_sums(owners, trips.people, len(numbers))
    firsts = np.unique(owners, return_index=True)[1]
    return replace(trips.only(firsts), people=people, notes=(*trips.notes, note))


def random_trips(network: Network, *, count: int = 12, seed: int = 0) -> Trips:
    """Make up trips across town.

    Args:
        network: the roads.
        count: how many trips. A larger count only adds trips.
        seed: a whole number from 0, which fixes the random choices.

    Returns:
        Trips of 20 to 200 people each.

    >>> import spdm_core
    >>> len(spdm_core.random_trips(spdm_core.grid_network(4), count=5))
    5
    """
    uniform = np.random.default_rng([seed, 4]).random((count, 6))
    places = network.flat(network.nodes)
    origins = (uniform[:, 0] * len(places)).astype(np.int64)
    candidates, parts = np.zeros((count, 4), np.int64), parts_of(network)
    # A trip stays on its own island.
    for part in np.unique(parts[origins]):
        nodes, rows = np.flatnonzero(parts == part), parts[origins] == part
        offsets = 1 + (uniform[rows, 1:5] * (len(nodes) - 1)).astype(np.int64)
        candidates[rows] = nodes[
            (np.searchsorted(nodes, origins[rows])[:, None] + offsets) % len(nodes)
        ]
    farthest = np.linalg.norm(places[candidates] - places[origins, None], axis=2).argmax(axis=1)
    people = 10 * np.floor(2 + 19 * uniform[:, 5])
    note = Note("The trips are made up.", code="invented_trips", count=count)
    return Trips(
        origins=origins,
        destinations=candidates[np.arange(count), farthest],
        people=people,
        people_provenance="invented",
        notes=(note,) if count else (),
    )
