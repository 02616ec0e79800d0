"""How layers combine: the worst hazard wins, a report overrides it, and people add up."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from spdm_core.arrays import Bools, Floats, group_sums
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note, without_code
from spdm_core.reading.provenance import Provenance
from spdm_core.scenario.model.access_trips import Facilities, Homes
from spdm_core.scenario.model.damage import BRIDGE_STATES, Damage, Overlay, each_way
from spdm_core.scenario.model.flood_damage import Exposure
from spdm_core.scenario.model.trips import Trips, Unit, merged

_LEAST_TRUSTED_FIRST: list[Provenance] = ["invented", "estimated", "modelled", "given", "observed"]
_VAGUEST_FIRST: tuple[Unit, ...] = ("places", "trips", "estimated people", "people")
_PIXELS = 900


def combined_damage(
    network: Network, hazards: Sequence[Damage], reports: Sequence[Damage]
) -> Damage:
    """Return the worst of some hazards, overridden by each report in turn."""
    if len(parts := [*hazards, *reports]) == 1:
        return parts[0]
    exposure = Exposure(network, flood_bridges=True)
    # Stretch by stretch where that is known, so that two tiles of a flood equal the whole.
    for along in filter(None, (hazard._along for hazard in hazards)):
        exposure.add_damage(np.arange(len(along.depths_m)), along.severities, along.depths_m)
    by_road = [exposure.damage(), *(hazard for hazard in hazards if hazard._along is None)]
    states = [_states(each) for each in by_road]
    worst = {name: np.max([own[name] for own in states], axis=0) for name in states[0]}
    worst["speed_kept"] = np.min([each.speed_kept for each in by_road], axis=0)
    is_certain = np.any([each.speed_kept < 1 for each in by_road if each.chances is None], axis=0)
    kept = np.min([np.ones((len(is_certain), 2)), *(own.kept_each_way for own in hazards)], axis=0)
    for report in reports:
        named = _named_by(report, exposure)
        kept = np.where(named[:, None], report.kept_each_way, kept)
        worst = {name: np.where(named, own, worst[name]) for name, own in _states(report).items()}
        is_certain |= named
    if all(part.depth_m is None for part in parts):
        del worst["depth_m"], worst["wet_share"]
    kinds = {part.kind for part in parts} - {"disaster"}
    damage = Damage(
        **worst,
        overlay=_overlaid(network, [part.overlay for part in parts]),
        notes=_still_true([note for part in parts for note in part.notes], hazards, exposure),
        kind=max(kinds, default="disaster"),
        provenance=_least_trusted(part.provenance for part in parts),
    )
    earthquakes = [each for each in hazards if each.chances is not None]
    return _with_chances(each_way(damage, kept), earthquakes, is_certain)


def _still_true(
    notes: list[Note], hazards: Sequence[Damage], exposure: Exposure
) -> tuple[Note, ...]:
    """One tile of a flood need not cover the town, or harm it, if the others do."""
    if any(hazard.speed_kept.min() < 1 for hazard in hazards):
        notes = list(without_code(notes, "no_road_harmed"))
    covered = [hazard._along.is_named for hazard in hazards if hazard._along and hazard._floods]
    if len(covered) > 1 and np.any(covered, axis=0)[exposure.is_on_ground].all():
        notes = list(without_code(notes, "roads_outside_raster"))
    return tuple(notes)


def _states(damage: Damage) -> dict[str, Any]:
    is_damaged = damage.speed_kept < 1
    return {
        "speed_kept": damage.speed_kept,
        "harm": damage.harm,
        "bridge_harm": damage.harm_to_bridges,
        "depth_m": np.where(is_damaged, np.inf, 0) if damage.depth_m is None else damage.depth_m,
        "wet_share": is_damaged * 1.0 if damage.wet_share is None else damage.wet_share,
    }


def _named_by(report: Damage, exposure: Exposure) -> Bools:
    if report._along is None:
        return report.speed_kept < 1
    return group_sums(exposure.samples.roads, report._along.is_named, len(report.harm)) > 0


def _with_chances(damage: Damage, earthquakes: Sequence[Damage], is_certain: Bools) -> Damage:
    """Give each bridge the chances of its strongest shaking, unless another layer settles it."""
    if not earthquakes:
        return damage
    shaking_g = np.array([each.shaking_g for each in earthquakes])
    strongest, roads = shaking_g.argmax(axis=0), np.arange(len(damage.harm))
    chances = np.array([each.chances for each in earthquakes])[strongest, roads]
    chances[is_certain] = np.eye(len(BRIDGE_STATES))[damage.severities[is_certain]]
    is_sample = any(each.is_sample for each in earthquakes)
    return replace(damage, chances=chances, shaking_g=shaking_g.max(axis=0), is_sample=is_sample)


def _overlaid(network: Network, overlays: Sequence[Overlay]) -> Overlay:
    outlines = tuple(line for overlay in overlays for line in overlay.outlines)
    if len(pictures := [overlay for overlay in overlays if overlay.image]) < 2:
        return replace(pictures[0], outlines=outlines) if pictures else Overlay(outlines)
    corners = np.array([network.flat(np.reshape(each.bounds, (2, 2))) for each in pictures])
    low, high = corners[:, 0].min(axis=0), corners[:, 1].max(axis=0)

    def pixels(metres: Floats) -> tuple[int, int]:
        across, down = np.ceil(metres * _PIXELS / (high - low).max()).astype(int).tolist()
        return across, down

    canvas = Image.new("RGBA", pixels(high - low))
    for picture, (start, end) in zip(pictures, corners, strict=True):
        image = Image.open(io.BytesIO(picture.image)).convert("RGBA").resize(pixels(end - start))
        canvas.alpha_composite(image, pixels(np.array([start[0] - low[0], high[1] - end[1]])))
    canvas.save(buffer := io.BytesIO(), "PNG")
    west, south, east, north = network.unflat(np.array([low, high])).ravel().tolist()
    return Overlay(outlines, buffer.getvalue(), (west, south, east, north))


def _least_trusted(provenances: Iterable[Provenance]) -> Provenance:
    return min(provenances, key=_LEAST_TRUSTED_FIRST.index, default="given")


def _vaguest(units: Iterable[Unit]) -> Unit:
    return min(units, key=_VAGUEST_FIRST.index, default="people")


def combined_homes(parts: Sequence[Homes]) -> Homes:
    if len(parts) == 1:
        return parts[0]
    people: dict[tuple[int, str], float] = {}
    for part in parts:
        homes = zip(part.nodes.tolist(), part.groups or [""] * len(part.nodes), strict=True)
        for home, count in zip(homes, part.people.tolist(), strict=True):
            people[home] = people.get(home, 0) + count
    people = dict(sorted(people.items()))
    return Homes(
        nodes=np.array([node for node, _ in people], np.int64),
        people=np.array(list(people.values()), np.float64),
        notes=tuple(note for part in parts for note in part.notes),
        unit=_vaguest(part.unit for part in parts),
        groups=tuple(group for _, group in people),
        provenance=_least_trusted(part.provenance for part in parts),
    )


def combined_facilities(parts: Sequence[Facilities]) -> Facilities:
    """Facilities of no stated kind count as the others' kind, if those have only one."""
    if len(parts) == 1:
        return parts[0]
    stated = {kind for part in parts for kind in part.kinds} - {""}
    usual = stated.pop() if len(stated) == 1 else ""
    sites: dict[tuple[int, str], tuple[int, str, str]] = {}
    for node, name, kind in (site for part in parts for site in part.sites):
        sites.setdefault((node, kind or usual), (node, name, kind or usual))
    notes = tuple(note for part in parts for note in part.notes)
    return Facilities.of(sites.values(), notes, _least_trusted(part.provenance for part in parts))


def combined_trips(access: Trips, tables: Sequence[Trips]) -> Trips:
    """Add trips between fixed ends to those that go to the nearest facility."""
    every = access, *tables
    parts = [part for part in every if len(part)]
    if not tables or (len(tables) == 1 and not len(access) and not len(access.facilities)):
        return tables[0] if tables else access
    together = replace(
        access,
        origins=np.concatenate([part.origins for part in every]),
        destinations=np.concatenate([part.destinations for part in every]),
        people=np.concatenate([part.people for part in every]),
        groups=tuple(group for part in parts for group in part.groups),
        notes=tuple(note for part in every for note in part.notes),
        unit=_vaguest(part.unit for part in parts),
        people_provenance=_least_trusted(part.people_provenance for part in parts),
    )
    return merged(together)
