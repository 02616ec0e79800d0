"""What a scenario is made of. A layer holds geography and settings, never road numbers.

A layer's fields are saved, and written in recipes and links, with no further code. The kinds of
layer are in `scenario/layers/`.
"""

import json
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, Literal, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, GetPydanticSchema, ValidationError
from pydantic_core import core_schema

from spdm_core.arrays import Bools, Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import crop_network
from spdm_core.networks.model.districts import District
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.model.access_trips import MOST_PEOPLE, Facilities, Homes
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.protection import LONGEST_YEARS
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.snapping.nearest_road import SNAP_M

# In the order in which they are listed.
Role = Literal[
    "roads",
    "heights",
    "bridges",
    "crop",
    "hazard",
    "report",
    "progress",
    "people",
    "facilities",
    "trips",
    "links",
    "sites",
    "districts",
]
# A scenario has at most one layer of each of these.
SINGLE_ROLES = ("roads", "heights", "districts")
Value = TypeVar("Value")
Kind = TypeVar("Kind", bound="Layer")
Point = tuple[FiniteFloat, FiniteFloat]
Seed = Annotated[int, Field(ge=0)]
# Marks a field that holds data, and is no setting: a recipe or a link leaves it out.
Held = Annotated[Value, GetPydanticSchema(lambda *_: core_schema.any_schema()), Field(exclude=True)]


class Layer(BaseModel):
    """One input of a scenario: its roads, a hazard, a report, people, facilities or trips.

    Attributes:
        on: whether the scenario uses it. A layer that is off is still saved.
        role: "roads", "heights", "bridges", "crop", "hazard", "report", "progress", "people",
            "facilities", "trips", "links", "sites" or "districts".
        title: what to call it, such as "Flood".
        source: where it came from, such as a file's name.
        fields: the settings of its kind, named as in a recipe.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    # Its name in recipes.
    kind: ClassVar[str]
    role: ClassVar[Role]
    # Whether it only stands in for real data, and so gives way when that is added.
    is_stand_in: ClassVar[bool] = False
    # The roles whose stand-ins give way when this layer is added.
    replaces: ClassVar[tuple[Role, ...]] = ()
    # Its `title`, if that is not its role; and its `source`, with any settings in braces.
    called: ClassVar[str] = ""
    sourced: ClassVar[str] = ""

    on: bool = True

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(f"The {self.kind} layer's {fault_in(error)}") from error

    def changed(self, /, **fields: Any) -> Self:
        """Change some settings.

        Args:
            fields: their new values, named as in a recipe, such as `on=False`.

        Returns:
            A copy of the layer, for `Scenario.with_layer`.
        """
        return type(self)(
            **{name: getattr(self, name) for name in type(self).model_fields} | fields
        )

    @property
    def title(self) -> str:
        return self.called or self.role.capitalize()

    @property
    def source(self) -> str:
        return self.sourced.format_map(dict(self))

    @property
    def file_names(self) -> list[str]:
        """The files that it was read from."""
        return [name] if (name := getattr(self, "file", "")) else []

    @cached_property
    def key(self) -> str:
        """Equal for layers that say the same, whether on or off, and under any file name."""
        settings = self.model_dump(mode="json", exclude={"on", "file"})
        return json.dumps([self.kind, self._digest(), settings], sort_keys=True)

    @property
    def subject(self) -> Hashable:
        """A layer that is added takes the place of any earlier one with the same subject."""
        return self.role if self.role in SINGLE_ROLES else self.key

    @property
    def rank(self) -> str:
        """Layers of one role combine in this order, which neither loading nor saving changes."""
        return self.key

    def _digest(self) -> str:
        """Tell apart the data that is held."""
        return ""

    def read_afresh(self, network: Network) -> object:
        """Read it again, so that its readers report their columns and codes to a `recording`."""
        raise NotImplementedError

    def fetched(self, network: Network | None, **progress: Any) -> Self:
        """Download its data for some roads, if it has any to download and lacks it."""
        return self


def fault_in(error: ValidationError) -> str:
    """Describe a wrong setting, beginning with its name."""
    first = error.errors()[0]
    name = ".".join(map(str, first["loc"]))
    if first["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f"{name} is no setting that spdm knows. Check its spelling."
    if first["type"] == "missing":
        return f"{name} is missing. Add it."
    reason = first["msg"].removeprefix("Value error, ").rstrip(".")
    return f"{name} is {first['input']!r:.40}. {reason}."


class Roads(Layer):
    """A scenario has one. `crop` is west, south, east and north."""

    role = "roads"

    crop: tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat] | None = None
    main_roads: bool = False

    def read(self) -> Network:
        raise NotImplementedError

    def whole(self, *, afresh: bool = False) -> Network:
        return self.read()

    def read_afresh(self, network: Network) -> Network:
        return self.whole(afresh=True)

    def roads(self) -> Network:
        whole, bounds, main = self.whole(), self.crop, self.main_roads
        if not (bounds or main):
            return whole
        return remembered(
            whole, (bounds, main), lambda: crop_network(whole, bounds=bounds, main_roads=main)
        )


class OnRoads(Layer, Generic[Value]):
    """A layer that gives a value for any roads that it is laid on."""

    def read(self, network: Network) -> Value:
        raise NotImplementedError

    def laid(self, network: Network, *, afresh: bool = False) -> Value:
        """Like `read`, but only once. Its notes name its file, so a renamed copy is read anew."""
        key = self.key, *self.file_names
        return remembered(network, key, lambda: self.read(network), afresh=afresh)

    def read_afresh(self, network: Network) -> Value:
        return self.laid(network, afresh=True)

    def stops(self, network: Network) -> Floats:
        """Return the places where its people or facilities need to join the roads."""
        return np.zeros((0, 2))


class HeightLayer(OnRoads[Network]):
    role = "heights"


class BridgeLayer(OnRoads[Network]):
    role = "bridges"


class Crop(Layer):
    """Keeps the roads whose middles lie inside an outline, with their damage and trips."""

    kind = "crop"
    role = "crop"
    sourced = "drawn on the map"

    outline: Annotated[tuple[Point, ...], Field(min_length=3)]


class DamageLayer(OnRoads[Damage]):
    """A hazard or a report.

    In a scenario of protection every hazard has `years`, its return period. Those that agree in
    `years`, `separate` and `event` are parts of one hazard, such as two tiles of a flood.
    """

    role: ClassVar[Role] = "hazard"
    # Whether it is exact enough that a road which it closes is divided at every home beside it.
    is_surveyed: ClassVar[bool] = False

    years: Annotated[float, Field(ge=1, le=LONGEST_YEARS)] | None = None
    years_assumed: bool = False
    separate: bool = False
    event: int = 0

    @property
    def replaces(self) -> tuple[Role, ...]:  # type: ignore[override]
        return ("hazard",) if self.role == "hazard" and not self.separate else ()

    def closes(self, network: Network, places: Floats) -> Bools:
        """Tell which of some facilities it puts out of use."""
        return np.zeros(len(places), np.bool_)


class Flooding(DamageLayer):
    """A hazard that may tell where its water is, and so close facilities."""

    facilities_work: bool = False

    def closes(self, network: Network, places: Floats) -> Bools:
        floods = None if self.facilities_work else self.laid(network)._floods
        return floods(places) if floods else super().closes(network, places)


class PeopleLayer(OnRoads[Homes]):
    role = "people"
    replaces = "people", "trips"

    population: Annotated[float, Field(ge=1, le=MOST_PEOPLE)] | None = None


class FacilityLayer(OnRoads[Facilities]):
    role = "facilities"
    replaces = ("facilities",)


class TripLayer(OnRoads[Trips]):
    role = "trips"
    replaces = "people", "facilities", "trips"


class Districts(NamedTuple):
    districts: tuple[District, ...]
    notes: tuple[Note, ...]


class DistrictLayer(OnRoads[Districts]):
    role = "districts"


class Snapped(Layer):
    """A layer of points. Those further than `snap_m` from every road are left out."""

    snap_m: Annotated[FiniteFloat, Field(gt=0)] = SNAP_M


class FacilityChange(Layer):
    """Changes the facilities that the other layers give. Stand-ins are applied first."""

    role = "facilities"

    def applied(self, network: Network, homes: Homes, facilities: Facilities) -> Facilities:
        raise NotImplementedError


class TripChange(Layer):
    """Changes the trips that the other layers give."""

    role = "trips"

    def applied(self, network: Network, trips: Trips) -> Trips:
        raise NotImplementedError


class LargestTrips(Layer):
    kind = "largest-trips"
    role = "trips"
    sourced = "only the largest {count:,}"

    count: Annotated[int, Field(ge=1)]

    @property
    def subject(self) -> Hashable:
        return self.kind


def switched_on(layers: Iterable[Layer], kind: type[Kind], *roles: str) -> list[Kind]:
    """Return the layers of one class, and of any `roles`, that are on."""
    found = (layer for layer in layers if layer.on and isinstance(layer, kind))
    return [layer for layer in found if not roles or layer.role in roles]


def in_use(layers: Iterable[Layer], kind: type[Kind], *roles: str) -> list[Kind]:
    """Like `switched_on`, but each comes once, in an order of their own."""
    found = {layer.key: layer for layer in switched_on(layers, kind, *roles)}
    return sorted(found.values(), key=lambda layer: layer.rank)
