"""Damage and trips as parts of a saved file."""

from base64 import b64encode
from typing import Annotated, Any

import numpy as np
from pydantic import Base64Bytes, BaseModel, Field

from spdm_core.problem.problem_file import Index, Number
from spdm_core.reading.json_files import with_nulls
from spdm_core.reading.provenance import Provenance
from spdm_core.scenario.model.damage import Damage, HazardKind, Overlay
from spdm_core.scenario.model.trips import Trips, Unit
from spdm_core.scenario.storage.parts import (
    Amount,
    Bounds,
    Line,
    NoteParts,
    checked,
    notes_fields,
    notes_from_parts,
    require,
)

# Fields that are saved just as they are.
_PLAIN = ("kind", "provenance", "is_sample")
_BY_ROAD = ("speed_kept", "harm", "bridge_harm", "wet_share", "chances", "shaking_g")
_IF_KNOWN = ("ways", "other_way_kept", "wet_ends")


class DamagePart(BaseModel):
    speed_kept: list[Number]
    harm: list[Number]
    bridge_harm: list[Number] | None = None
    depth_m: list[Number | None] | None = None
    wet_share: list[Number] | None = None
    outlines: list[Line]
    image: Base64Bytes
    image_bounds: Bounds
    notes: NoteParts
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
    notes: NoteParts
    facility_names: list[str] = []
    facility_kinds: list[str] = []
    kinds: list[str] = []
    unit: Unit = "people"
    people_provenance: Provenance = "given"
    facility_provenance: Provenance = "given"


def damage_fields(damage: Damage) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "speed_kept": damage.speed_kept,
        "harm": damage.harm,
        "outlines": damage.overlay.outlines,
        "image": b64encode(damage.overlay.image).decode(),
        "image_bounds": damage.overlay.bounds,
        "notes": notes_fields(damage.notes),
        **{name: getattr(damage, name) for name in _PLAIN},
    }
    if (damage.harm_to_bridges != damage.harm).any():
        fields["bridge_harm"] = damage.harm_to_bridges
    if damage.depth_m is not None:
        fields["depth_m"] = with_nulls(damage.depth_m)
        fields["wet_share"] = damage.wet_share
    fields |= {n: own for n in _IF_KNOWN if (own := getattr(damage, n)) is not None}
    if damage.chances is not None:
        fields |= {"chances": damage.chances, "shaking_g": damage.shaking_g}
    return fields


def damage_from(fields: Any) -> Damage:
    part = checked(fields, DamagePart, "damage")
    require(part.image[:4] in (b"", b"\x89PNG"), "damage.image", "is not a PNG picture")
    depths = part.depth_m and [np.inf if depth is None else depth for depth in part.depth_m]
    return Damage(
        **part.model_dump(include={*_BY_ROAD, *_IF_KNOWN, *_PLAIN}),
        depth_m=None if depths is None else np.array(depths),
        overlay=Overlay(tuple(map(np.array, part.outlines)), part.image, part.image_bounds),
        notes=notes_from_parts(part.notes),
    )


def trips_fields(trips: Trips) -> dict[str, Any]:
    fields = {name: getattr(trips, name) for name in TripsPart.model_fields}
    return fields | {"group_weights": dict(trips.group_weights), "notes": notes_fields(trips.notes)}


def trips_from(fields: Any) -> Trips:
    part = checked(fields, TripsPart, "trips")
    for name in ("facility_names", "facility_kinds"):
        fits = len(getattr(part, name)) in (0, len(part.facilities))
        require(fits, f"trips.{name}", "needs one entry a facility")
    return Trips(**part.model_dump(exclude={"notes"}), notes=notes_from_parts(part.notes))
