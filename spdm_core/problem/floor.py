"""A floor: the least share of each district's people who must have a route."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import InputError

# Rounding must not put a district that is exactly at the floor under it.
SHARE_SLACK = 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class Floor:
    """The least share of each district's people who must have a route, however slow.

    Attributes:
        share: from 0 to 1.
        districts: (trips,) each trip's district, numbered from 0; −1 for none.
        people: (trips,) how many each trip counts for.
        on_average: with events, whether it holds of their weighted mean, and not in every one.
    """

    share: float
    districts: Ints = field(repr=False)
    people: Floats = field(repr=False)
    on_average: bool = False

    def __post_init__(self) -> None:
        vars(self).update(districts=np.array(self.districts), people=np.array(self.people, float))

    def check(self, trips: int) -> None:
        if not 0 <= self.share <= 1:
            raise InputError(f"The floor is {self.share}, but must be a share from 0 to 1.")
        is_numbered = (self.districts.dtype.kind == "i" or not trips) and self.districts.shape == (
            trips,
        )
        if not (is_numbered and ((self.districts >= -1) & (self.districts < 10**6)).all()):
            raise InputError("A floor needs a district for each trip, from 0, or −1 for none.")
        if self.people.shape != (trips,) or not ((self.people >= 0) & (self.people < 1e30)).all():
            raise InputError("A floor needs the people of each trip, as a number from 0.")

    def parts(self) -> csr_array:
        """Return (trips, districts): each trip's share of its district's people."""
        rows = np.flatnonzero((self.districts >= 0) & (self.people > 0))
        own, people, count = self.districts[rows], self.people[rows], self.districts.max(initial=0)
        shares = people / group_sums(own, people, count + 1)[own]
        return csr_array((shares, (rows, own)), (len(self.people), count + 1))
