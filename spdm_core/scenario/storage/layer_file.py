"""Layers as parts of a saved file. Each holds a copy of its data, so that it can be laid again."""

from base64 import b64encode
from collections.abc import Callable
from typing import Any

from pydantic import Base64Bytes, BaseModel

from spdm_core import limits
from spdm_core.reading.notes import Note
from spdm_core.reading.source import Source
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.layers.files import FileLayer, RoadFile
from spdm_core.scenario.layers.kinds import held_fields, kind_in
from spdm_core.scenario.model.access_trips import Facilities, Homes, access_trips
from spdm_core.scenario.model.layer import DamageLayer, FacilityLayer, Layer, OnRoads, in_use
from spdm_core.scenario.model.making.build import roads_of, with_stops
from spdm_core.scenario.model.making.fixed_layers import (
    FixedDamage,
    FixedPeople,
    FixedRoads,
    FixedTrips,
)
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.open_data.services import Fetched
from spdm_core.scenario.storage.network_file import network_fields, network_from
from spdm_core.scenario.storage.parts import (
    Fields,
    Notes,
    PartReader,
    PartWriter,
    checked,
    notes_fields,
)
from spdm_core.scenario.storage.private_columns import without_private_columns
from spdm_core.scenario.storage.values_file import (
    damage_fields,
    damage_from,
    trips_fields,
    trips_from,
)


class _Noted(BaseModel):
    notes: Notes = ()


class _FilePart(_Noted):
    name: str
    data: Base64Bytes
    companions: dict[str, Base64Bytes] = {}
    cut_from: str = ""


def _source_fields(source: Source) -> Fields:
    companions = {name: b64encode(data).decode() for name, data in source.companions.items()}
    data = b64encode(source.data).decode()
    return {
        "name": source.name,
        "cut_from": source.cut_from,
        "data": data,
        "companions": companions,
    }


def _download_fields(download: Fetched) -> Fields:
    return _source_fields(download.source) | {"notes": notes_fields(download.notes)}


def _download_from(fields: Any) -> Fetched:
    part = checked(fields, _FilePart, "A layer's file")
    return Fetched(Source(part.name, part.data, part.companions, part.cut_from), part.notes)


def _source_from(fields: Any) -> Source:
    return _download_from(fields).source


# How to write and read each field that holds a layer's data.
_HELD: dict[str, tuple[Callable[[Any], Fields], Callable[[Any], Any]]] = {
    "data": (_source_fields, _source_from),
    "download": (_download_fields, _download_from),
    "network": (network_fields, network_from),
    "damage": (damage_fields, damage_from),
    "trips": (trips_fields, trips_from),
}


def layer_fields(layer: Layer, scenario: Scenario, parts: PartWriter) -> Fields:
    notes, layer = notes_fields(scenario.notes_of(layer)), _small(layer, scenario)
    layer = without_private_columns(layer, scenario.layers)
    held = {
        name: parts.put(getattr(layer, name), _HELD[name][0]) for name in held_fields(type(layer))
    }
    return {"kind": layer.kind, **layer.model_dump(mode="json"), **held, "notes": notes}


def layer_from(fields: Fields, parts: PartReader) -> tuple[Layer, tuple[Note, ...]]:
    kind, notes = kind_in(fields), checked(fields, _Noted, "layers").notes
    held = {name: parts.get(fields.get(name), _HELD[name][1]) for name in held_fields(kind)}
    settings = {name: value for name, value in fields.items() if name not in ("kind", "notes")}
    return kind(**settings | held), notes


def _small(layer: Layer, scenario: Scenario) -> Layer:
    """Put what was read from a very large file in the place of the file."""
    if not isinstance(layer, FileLayer) or layer.data.size <= limits.KEPT_FILE_BYTES:
        return layer
    if isinstance(layer, RoadFile):
        return _as(FixedRoads, layer, network=layer.whole())
    network = roads_of(scenario.layers)
    clip = remembered(network, ("clip of", layer.key), lambda: layer.clipped_to(network))
    # Only its own file can say what a report reopens, or where a facility or a bridge stands.
    if clip.data.size <= limits.KEPT_FILE_BYTES or layer.role not in ("hazard", "people", "trips"):
        return clip.changed(on=layer.on, file=layer.file)
    assert isinstance(layer, OnRoads)
    value = layer.laid(network := with_stops(network, scenario.layers))
    if isinstance(layer, DamageLayer):
        # The damage to roads cannot say which facilities are under water.
        places = (own.laid(network).places for own in in_use(scenario.layers, FacilityLayer))
        if any(own is not None and layer.closes(network, own).any() for own in places):
            return clip.changed(on=layer.on, file=layer.file)
        return _as(FixedDamage, layer, network=network, damage=value, surveyed=True)
    if isinstance(value, Homes):
        trips = access_trips(value, Facilities(value.nodes[:1], ("",), ("",)))
        return _as(FixedPeople, layer, network=network, trips=trips, population=None)
    return _as(FixedTrips, layer, network=network, trips=value)


def _as(kind: type[Layer], layer: Layer, **fields: Any) -> Layer:
    return kind(**layer.model_dump(include=set(kind.model_fields)) | fields)
