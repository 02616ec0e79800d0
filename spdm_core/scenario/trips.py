"""Who travels where."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from spdm_core import limits
from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.networks.network import Network
from spdm_core.wording import counted

NEAREST = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Trips:
    """Trips between a network's nodes.

    Attributes:
        destinations: a node, or −1 for whichever of `facilities` the plan makes nearest.
        groups: each trip's group or district; empty if there are none.
        group_weights: how many times a person of a group counts in the objective; 1 by default.
    """

    origins: Ints = field(repr=False)
    destinations: Ints = field(repr=False)
    people: Floats = field(repr=False)
    facilities: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    groups: tuple[str, ...] = field(default=(), repr=False)
    group_weights: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name in ("origins", "destinations", "facilities", "people"):
            dtype = np.float64 if name == "people" else np.int64
            object.__setattr__(self, name, np.array(getattr(self, name), dtype=dtype, ndmin=1))
        object.__setattr__(self, "groups", tuple(self.groups) or ("",) * len(self))
        if {len(self.destinations), len(self.people), len(self.groups)} != {len(self)}:
            raise InputError("Trips need as many destinations, people and groups as origins.")
        amounts = np.append(self.people, list(self.group_weights.values()))
        if not ((amounts >= 0) & (amounts <= 1e15)).all():
            raise InputError("Each trip's people, and each group's weight, must be 0 or more.")
        if (self.destinations == NEAREST).any() and not len(self.facilities):
            raise InputError("Some trips go to the nearest facility, but there is none. Add one.")

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def weights(self) -> Floats:
        return np.array([self.group_weights.get(group, 1.0) for group in self.groups])

    def only(self, rows: Ints) -> "Trips":
        return replace(
            self,
            origins=self.origins[rows],
            destinations=self.destinations[rows],
            people=self.people[rows],
            groups=tuple(self.groups[row] for row in rows),
        )

    def check_count(self) -> None:
        """Refuse too many trips, and say what keeping the largest would cover."""
        if len(self) > limits.TRIPS:
            share = self.largest(limits.TRIPS).people.sum() / (self.people.sum() or 1)
            cure = f"Keep the largest {limits.TRIPS:,}, which carry {share:.1%} of the people."
            limits.check(len(self), limits.TRIPS, "trips", cure)

    def largest(self, count: int) -> "Trips":
        """Keep the `count` trips with the most people, and note what share of people that is."""
        if count < 1:
            raise InputError(f"The number of trips to keep is {count}, but must be 1 or more.")
        if count >= len(self):
            return self
        kept = self.only(np.sort(np.argsort(-self.people, kind="stable")[:count]))
        share = kept.people.sum() / (self.people.sum() or 1)
        note = f"Kept the largest {count:,} of {len(self):,} trips: {share:.1%} of the people."
        return replace(kept, notes=(*self.notes, note))


def merged(trips: Trips) -> Trips:
    """Make one trip of those with the same ends and group, in order of first appearance."""
    keys = zip(trips.origins.tolist(), trips.destinations.tolist(), trips.groups, strict=True)
    numbers: dict[tuple[int, int, str], int] = {}
    owners = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    if len(numbers) == len(trips):
        return trips
    note = f"Merged {counted(len(trips), 'trip')} into {len(numbers):,}, where they share nodes."
    people = group_sums(owners, trips.people, len(numbers))
    firsts = np.unique(owners, return_index=True)[1]
    return replace(trips.only(firsts), people=people, notes=(*trips.notes, note))


def random_trips(network: Network, *, count: int = 12, seed: int = 0) -> Trips:
    """Make up trips across town, of 20 to 200 people each. A larger count only adds trips."""
    luck = np.random.default_rng([seed, 4]).random((count, 6))
    places = network.flat(network.nodes)
    origins = (luck[:, 0] * len(places)).astype(np.int64)
    offsets = 1 + (luck[:, 1:5] * (len(places) - 1)).astype(np.int64)
    candidates = (origins[:, None] + offsets) % len(places)
    farthest = np.linalg.norm(places[candidates] - places[origins, None], axis=2).argmax(axis=1)
    people = 10 * np.floor(2 + 19 * luck[:, 5])
    return Trips(
        origins=origins,
        destinations=candidates[np.arange(count), farthest],
        people=people,
        notes=("The trips are made up.",) * bool(count),
    )
