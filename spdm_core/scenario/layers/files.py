"""Layers that are read from a user's file, each with its own mapping."""

from collections.abc import Hashable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, InstanceOf

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.loading import read_network
from spdm_core.networks.model.network import Network
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.gis.rasters import clipped
from spdm_core.reading.notes import without_code
from spdm_core.reading.source import Readable, Source, opened
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.text import folded
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.demand.read_access import (
    facility_positions,
    home_positions,
    read_facilities,
    read_homes,
)
from spdm_core.scenario.demand.read_districts import read_districts
from spdm_core.scenario.demand.read_trips import read_trips, trip_end_positions
from spdm_core.scenario.hazards.earthquake.read_bridges import read_bridges
from spdm_core.scenario.hazards.earthquake.shaking_damage import bridge_damage
from spdm_core.scenario.hazards.read_damage import damage_from_column, read_damage
from spdm_core.scenario.hazards.report_rows import are_dates
from spdm_core.scenario.hazards.terrain.heights import read_terrain
from spdm_core.scenario.model.access_trips import Facilities, Homes, scaled
from spdm_core.scenario.model.bridge_states import BridgeStates
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import (
    SINGLE_ROLES,
    BridgeLayer,
    DamageLayer,
    DistrictLayer,
    Districts,
    FacilityLayer,
    Flooding,
    HeightLayer,
    Held,
    Layer,
    PeopleLayer,
    Roads,
    Role,
    Seed,
    Snapped,
    TripLayer,
)
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.uploads import previews

_AROUND_M = 5000


class Mapped(Layer):
    """A layer whose columns and codes the user can explain."""

    mapping: ReadOptions = ReadOptions()


class FileLayer(Mapped):
    """It holds a copy of the file, which was called `file`. Its full `path` is never saved."""

    sourced = "{file}"

    file: str
    data: Held[Source]
    path: Annotated[InstanceOf[Path] | None, Field(exclude=True)] = None

    @classmethod
    def of(cls, file: Readable, /, **settings: Any) -> Self:
        with opened(file) as source:
            path = None if isinstance(file, Source) else Path(file).absolute()
            settings |= {"file": (path or source).name, "data": source, "path": path}
            return cls(**settings)

    @property
    def subject(self) -> Hashable:
        """The same part of a file, given again, corrects how it is read."""
        if self.role in SINGLE_ROLES:
            return self.role
        mapping, uses = self.mapping, self.model_dump(include={"years", "event", "need"})
        columns = [mapping.columns.get(role) for role in ("people", "depth", "severity")]
        digest = self.data.whole_digest
        return repr((self.kind, digest, mapping.layer, mapping.where, columns, uses))

    @property
    def rank(self) -> str:
        return self.key.replace(self.data.digest, self.data.whole_digest)

    @property
    def file_names(self) -> list[str]:
        return [self.file, *self.data.companions]

    def _digest(self) -> str:
        return self.data.digest

    def columns_in(self, source: Source, mapping: ReadOptions) -> previews.Columns:
        """Return a file's table, if it has one, and the roles that its columns can fill here."""
        reading = previews.READINGS.get(self.role)
        return reading.columns(source, mapping) if reading else (None, [])

    def may_have(self, column: str, *, with_no_table: bool) -> bool:
        """Whether the file has a column of this name, or that cannot be told without reading it."""
        try:
            sources = filter(None, (self.data, self.data.node_file()))
            tables = [self.columns_in(source, self.mapping)[0] for source in sources]
        except InputError:
            return True
        return any(with_no_table if t is None else t.heading_like(folded(column)) for t in tables)

    def clipped_to(self, network: Network) -> Self:
        """Cut a raster down to some roads and the land around them."""
        if format_of(self.data) not in RASTERS or not network.geographic:
            return self
        flat = network.flat(network.lines.points)
        margin = _AROUND_M + np.ptp(flat, axis=0).max() / 4
        corners = network.unflat(np.array([flat.min(axis=0) - margin, flat.max(axis=0) + margin]))
        west, south, east, north = corners.ravel().tolist()
        clip = clipped(self.data, (west, south, east, north))
        return self.changed(data=replace(clip, cut_from=self.data.whole_digest))


class RoadFile(FileLayer, Roads):
    kind = "roads"

    def read(self) -> Network:
        return read_network(self.data, self.mapping)

    def whole(self, *, afresh: bool = False) -> Network:
        return remembered(self.data, repr(self.mapping), self.read, afresh=afresh)


class HeightFile(FileLayer, HeightLayer):
    kind = "heights"

    def read(self, network: Network) -> Network:
        return read_terrain(network, self.data, self.mapping)


class BridgeFile(FileLayer, BridgeLayer):
    """An inventory of bridges, as points."""

    kind = "bridges"

    def read(self, network: Network) -> Network:
        return read_bridges(network, self.data, self.mapping)


class Wetting(Flooding):
    is_surveyed = True

    flood_bridges: bool = False


class Shaking(DamageLayer):
    """The settings of `bridge_damage`, for a hazard that turns out to be an earthquake."""

    bridge_class: str | None = None
    bridge_states: BridgeStates | None = None
    seed: Seed = 0

    def _with_bridges(self, network: Network, damage: Damage) -> Damage:
        if damage.chances is None or not (self.bridge_class or self.bridge_states):
            return damage
        states = self.bridge_states or "sample"
        return bridge_damage(network, damage, self.bridge_class, states, self.seed)


class HazardFile(FileLayer, Wetting, Shaking):
    kind = "hazard"

    @classmethod
    def of(cls, file: Readable, /, **settings: Any) -> Self:
        """Rows with dates are read for the day on which they are added, however often again."""
        layer = super().of(file, **settings)
        if layer.mapping.day or not remembered(layer.data, "dated", layer._is_dated):
            return layer
        return layer.changed(mapping=layer.mapping.answered({"day": date.today()}))

    def _is_dated(self) -> bool:
        try:
            table = self.columns_in(self.data, self.mapping)[0]
        except InputError:
            return True
        return table is not None and any(are_dates(table, name) for name in table.cells)

    def read(self, network: Network) -> Damage:
        damage = read_damage(network, self.data, self.mapping, flood_bridges=self.flood_bridges)
        return self._with_bridges(network, damage)


class ReportFile(HazardFile):
    kind = "report"
    role: ClassVar[Role] = "report"

    def read(self, network: Network) -> Damage:
        # It may well say only that roads are open.
        damage = super().read(network)
        return replace(damage, notes=without_code(damage.notes, "no_road_harmed"))


class HazardColumn(Mapped, Wetting):
    """A column of the roads' own file."""

    kind = "hazard-column"
    sourced = "the roads' column {column}"

    column: str

    def read(self, network: Network) -> Damage:
        return damage_from_column(
            network, self.column, self.mapping, flood_bridges=self.flood_bridges
        )


class PeopleFile(FileLayer, Snapped, PeopleLayer):
    kind = "people"

    def read(self, network: Network) -> Homes:
        return scaled(read_homes(network, self.data, self.mapping, self.snap_m), self.population)

    def stops(self, network: Network) -> Floats:
        return home_positions(network, self.data, self.mapping, self.snap_m)


class FacilityFile(FileLayer, Snapped, FacilityLayer):
    """Everyone needs the nearest of each `need`, such as "health" or "school"."""

    kind = "facilities"

    need: str = ""

    def read(self, network: Network) -> Facilities:
        found = read_facilities(network, self.data, self.mapping, self.snap_m)
        return found._replace(kinds=(self.need,) * len(found.kinds)) if self.need else found

    def stops(self, network: Network) -> Floats:
        return facility_positions(network, self.data, self.mapping)


class TripFile(FileLayer, Snapped, TripLayer):
    kind = "trips"

    def read(self, network: Network) -> Trips:
        return read_trips(network, self.data, self.mapping, snap_m=self.snap_m)

    def stops(self, network: Network) -> Floats:
        return trip_end_positions(network, self.data, self.mapping)


class DistrictFile(FileLayer, DistrictLayer):
    kind = "districts"

    def read(self, network: Network) -> Districts:
        return read_districts(network, self.data, self.mapping)
