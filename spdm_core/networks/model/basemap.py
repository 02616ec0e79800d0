"""What a map shows besides its roads: water, parks, buildings, places and facilities."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.networks.model.districts import District

AREAS = ("water", "green", "buildings")
LINES = ("rivers", "railways")
# From the largest to the smallest.
PLACE_KINDS = (
    *("city", "town", "borough", "suburb", "village", "quarter", "neighbourhood", "hamlet"),
    *("island", "square", "locality"),
)
FACILITY_KINDS = ("health", "school", "fire", "shelter")


class Shapes(NamedTuple):
    """Rings or lines end to end: shape i has `points[starts[i]:starts[i + 1]]`.

    A ring ends on its first point. It runs anticlockwise, and its holes follow it, clockwise.
    """

    starts: Ints
    points: Floats

    @property
    def size(self) -> int:
        return len(self.starts) - 1


NO_SHAPES = Shapes(np.zeros(1, np.int64), np.zeros((0, 2)))


class Landmark(NamedTuple):
    """`kind` is one of PLACE_KINDS or FACILITY_KINDS. A facility's name may be empty."""

    name: str
    kind: str
    x: float
    y: float


@dataclass(frozen=True, eq=False, repr=False)
class Basemap:
    """All in the network's coordinates. It is false when it is empty.

    Attributes:
        water: rings, the sea among them. `green` and `buildings` are rings too.
        rivers: lines, like `railways`.
        places: the largest kinds first.
        floor_m2: the residential floor area in each ring of `buildings`; empty if unknown.
        bounds: west, south, east and north of what is known; the sea and the rest are cut there.
        districts: the smallest administrative areas that cover the town.
    """

    water: Shapes = NO_SHAPES
    green: Shapes = NO_SHAPES
    buildings: Shapes = NO_SHAPES
    rivers: Shapes = NO_SHAPES
    railways: Shapes = NO_SHAPES
    places: tuple[Landmark, ...] = ()
    facilities: tuple[Landmark, ...] = ()
    floor_m2: Floats = field(default_factory=lambda: np.zeros(0))
    bounds: tuple[float, float, float, float] | None = None
    districts: tuple[District, ...] = ()

    def __bool__(self) -> bool:
        has_shapes = any(getattr(self, layer).size for layer in (*AREAS, *LINES))
        return has_shapes or bool(self.places or self.facilities or self.districts)
