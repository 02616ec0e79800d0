"""Damage and trips as parts of a saved file."""

from base64 import b64encode
from typing import Annotated, Any

from pydantic import Base64Bytes, BaseModel, Field

from spdm_core.problem.problem_file import Index, Number
from spdm_core.reading.json_files import with_nulls
from spdm_core.reading.provenance import Provenance
from spdm_core.scenario.model.damage import Damage, HazardKind, Overlay
from spdm_core.scenario.model.trips import Trips, Unit
from spdm_core.scenario.storage.parts import (
    Amount,
    Bounds,
    Fields,
    Notes,
    Points,
    Times,
    checked,
    notes_fields,
    require,
)


class DamagePart(BaseModel):
    speed_kept: list[Number]
    harm: list[Number]
    bridge_harm: list[Number] | None = None
    depth_m: Times | None = None
    wet_share: list[Number] | None = None
    outlines: tuple[Points, ...]
    image: Base64Bytes
    image_bounds: Bounds
    notes: Notes
    kind: HazardKind = "disaster"
    provenance: Provenance = "given"
    is_sample: bool = False
    ways: list[Number] | None = None
    other_way_kept: list[Number] | None = None
    wet_ends: list[Number] | None = None
    shaking_g: list[Number] | None = None
    chances: list[tuple[Number, Number, Number, Number, Number]] | None = None


class TripsPart(BaseModel):
    origins: list[Index]
    destinations: list[Annotated[int, Field(gt=-(2**31), lt=2**31)]]
    people: list[Amount]
    facilities: list[Index]
    groups: list[str]
    group_weights: dict[str, Amount]
    notes: Notes
    facility_names: list[str] = []
    facility_kinds: list[str] = []
    kinds: list[str] = []
    unit: Unit = "people"
    people_provenance: Provenance = "given"
    facility_provenance: Provenance = "given"


def damage_fields(damage: Damage) -> Fields:
    fields = {name: getattr(damage, name, None) for name in DamagePart.model_fields} | {
        "outlines": damage.overlay.outlines,
        "image": b64encode(damage.overlay.image).decode(),
        "image_bounds": damage.overlay.bounds,
        "notes": notes_fields(damage.notes),
        "bridge_harm": damage.bridge_harm
        if (damage.harm_to_bridges != damage.harm).any()
        else None,
        "depth_m": None if damage.depth_m is None else with_nulls(damage.depth_m),
    }
    return {name: own for name, own in fields.items() if own is not None}


def damage_from(fields: Any) -> Damage:
    own = dict(checked(fields, DamagePart, "damage"))
    require(own["image"][:4] in (b"", b"\x89PNG"), "damage.image", "is not a PNG picture")
    overlay = Overlay(own.pop("outlines"), own.pop("image"), own.pop("image_bounds"))
    return Damage(**own, overlay=overlay)


def trips_fields(trips: Trips) -> Fields:
    fields = {name: getattr(trips, name) for name in TripsPart.model_fields}
    return fields | {"group_weights": dict(trips.group_weights), "notes": notes_fields(trips.notes)}


def trips_from(fields: Any) -> Trips:
    part = checked(fields, TripsPart, "trips")
    for name in ("facility_names", "facility_kinds"):
        fits = len(getattr(part, name)) in (0, len(part.facilities))
        require(fits, f"trips.{name}", "needs one entry a facility")
    return Trips(**dict(part))
