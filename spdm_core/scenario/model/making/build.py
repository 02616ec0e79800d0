"""The one function that turns layers into roads, damage and trips.

It is pure. Layers are taken in an order of their own, so the order of loading cannot matter; only
reports keep the order given, since a later one overrides an earlier.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import keep_roads
from spdm_core.networks.model.districts import District
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution, Note, warnings_in
from spdm_core.runtime.caching import remembered
from spdm_core.scenario.model.access_trips import access_trips, facilities_in, homes_in
from spdm_core.scenario.model.bridge_states import sampled
from spdm_core.scenario.model.candidates.facilities import under_water, with_spurs
from spdm_core.scenario.model.candidates.roads import (
    FLOODED,
    ROLES,
    Candidate,
    CandidateLayer,
    with_candidates,
)
from spdm_core.scenario.model.damage import CLOSED, Damage, no_damage
from spdm_core.scenario.model.layer import (
    BridgeLayer,
    Crop,
    DamageLayer,
    DistrictLayer,
    FacilityChange,
    FacilityLayer,
    HeightLayer,
    LargestTrips,
    Layer,
    OnRoads,
    PeopleLayer,
    Roads,
    Snapped,
    TripChange,
    TripLayer,
    in_use,
    switched_on,
)
from spdm_core.scenario.model.making.combining import (
    combined_damage,
    combined_facilities,
    combined_homes,
    combined_trips,
)
from spdm_core.scenario.model.making.division import divided, name_changes_in
from spdm_core.scenario.model.making.fixed_layers import Fixed, WithTrips
from spdm_core.scenario.model.making.origin import Laid, layers_of, with_origin
from spdm_core.scenario.model.making.overlap import GONE, same_nodes, same_roads
from spdm_core.scenario.model.protection import Hazard
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.model.work_log import LoggedWork, logged_works, loose_ends, renumbered
from spdm_core.scenario.snapping.nearest_road import SNAP_M

TRIP_ROLES = ("people", "facilities", "trips")
Value = TypeVar("Value")
_Notes = dict[str, tuple[Note, ...]]


@dataclass(frozen=True, eq=False)
class Built:
    """What some layers amount to.

    Attributes:
        hazards: those to protect against, if the layers have return periods.
        notes: each layer's own, by its key.
        districts: those of a layer, if there is one.
    """

    layers: tuple[Layer, ...]
    network: Network
    damage: Damage
    hazards: tuple[Hazard, ...]
    trips: Trips
    notes: _Notes = field(default_factory=dict)
    districts: tuple[District, ...] = ()
    progress: tuple[LoggedWork, ...] = ()

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        damages = [hazard.damage for hazard in self.hazards] or [self.damage]
        notes = *self.network.notes, *(n for each in damages for n in each.notes), *self.trips.notes
        return tuple(dict.fromkeys(warnings_in((*notes, *self.other_notes))))

    @property
    def other_notes(self) -> list[Note]:
        """The notes that neither the roads, the damage nor the trips hold."""
        layers = switched_on(self.layers, Layer, "districts", "progress", *ROLES)
        return [note for layer in layers for note in self.notes.get(layer.key, ())]


def build(layers: Sequence[Layer]) -> Built:
    limits.check(len(layers), limits.LAYERS, "layers", "Remove some.")
    notes: _Notes = {}
    whole = roads_of(layers, notes)
    network = with_stops(whole, layers)
    hazards = _hazards(network, layers, notes)
    damage = (
        hazards[0].damage
        if hazards
        else _damage(network, in_use(layers, DamageLayer, "hazard"), layers, notes)
    )
    trips, spurs = _trips_and_spurs(network, layers, notes)
    built = _with_candidates(Built(tuple(layers), network, damage, hazards, trips, notes), spurs)
    if len(boundaries := in_use(layers, DistrictLayer)) > 1:
        raise InputError("A scenario can use only one layer of districts. Switch the others off.")
    for layer in boundaries:
        built = replace(built, districts=_laid(layer, whole, notes).districts)
    built = replace(built, progress=logged_works(built.network, layers, notes))
    if built.progress and hazards:
        raise InputError("Progress is for repairs, not for protection. Switch that layer off.")
    for crop in in_use(layers, Crop):
        built = _cropped(built, crop)
    return built


def roads_of(layers: Sequence[Layer], notes: _Notes | None = None) -> Network:
    """Return the roads with their heights and bridges, not yet divided or cropped by hand."""
    notes = {} if notes is None else notes
    if len(roads := in_use(layers, Roads)) != 1:
        raise InputError(f"A scenario needs one layer of roads, but has {len(roads)} switched on.")
    if len(heights := in_use(layers, HeightLayer)) > 1:
        raise InputError("A scenario can use only one layer of heights. Switch the others off.")
    network = roads[0].roads()
    notes[roads[0].key] = network.notes
    for layer in (*heights, *in_use(layers, BridgeLayer)):
        earlier, network = network.notes, layer.laid(network)
        notes[layer.key] = tuple(note for note in network.notes if note not in earlier)
    return network


def with_stops(whole: Network, layers: Sequence[Layer]) -> Network:
    """Divide the roads where the layers' people and facilities join them."""
    positions, kept = [np.zeros((0, 2))], [np.zeros((0, 2))]
    for own in in_use(layers, OnRoads):
        if isinstance(own, WithTrips):
            kept.append(own.nodes_missing_from(whole))
        elif own.role in (*TRIP_ROLES, *ROLES):
            positions.append(stops_of(own, whole))
    is_closed = np.zeros(len(whole.roads), np.bool_)
    for layer in in_use(layers, DamageLayer):
        if layer.is_surveyed:
            is_closed |= layer.laid(whole).speed_kept == 0
            kept.append(name_changes_in(whole, layer.laid(whole)))
    snap_m = max((layer.snap_m for layer in in_use(layers, Snapped)), default=SNAP_M)
    divide = partial(divided, whole, np.vstack(positions), is_closed, snap_m)
    ends = loose_ends(network := divide(np.vstack(kept)), layers)
    return divide(np.vstack([*kept, ends])) if len(ends) else network


def stops_of(layer: OnRoads[Value], whole: Network) -> Floats:
    return remembered(whole, ("stops of", layer.key), partial(layer.stops, whole))


def _laid(layer: OnRoads[Value], network: Network, notes: _Notes) -> Value:
    value = layer.laid(network)
    notes[layer.key] = value.notes  # type: ignore[attr-defined]
    return value


def _traced(value: Laid, layers: Sequence[Layer]) -> Laid:
    is_fixed = all(isinstance(layer, Fixed) for layer in layers)
    return value if is_fixed else with_origin(value, *layers)


def _damage(
    network: Network, hazards: Sequence[DamageLayer], layers: Sequence[Layer], notes: _Notes
) -> Damage:
    """Combine some hazards with all the reports among `layers`."""
    reports = switched_on(layers, DamageLayer, "report")
    if not hazards and not reports:
        return no_damage(network)
    laid = ([_laid(layer, network, notes) for layer in part] for part in (hazards, reports))
    damage = combined_damage(network, *laid)
    for layer in hazards:
        notes[layer.key] = tuple(note for note in notes[layer.key] if note in damage.notes)
    if tests := [own._floods for own in (layer.laid(network) for layer in hazards) if own._floods]:
        key = "wet nodes", *(layer.key for layer in hazards)
        is_wet = remembered(network, key, lambda: np.any([t(network.nodes) for t in tests], axis=0))
        damage = replace(damage, wet_ends=is_wet[network.ends] @ [1, 2])
    return _traced(damage, [*hazards, *reports])


def _hazards(network: Network, layers: Sequence[Layer], notes: _Notes) -> tuple[Hazard, ...]:
    """Return the hazards to protect against; none if no layer has a return period."""
    periods = [layer.years for layer in layers if isinstance(layer, DamageLayer) and layer.years]
    if not periods:
        return ()
    events: dict[tuple[float, bool, int], list[DamageLayer]] = {}
    for layer in in_use(layers, DamageLayer, "hazard"):
        if layer.years is None:
            raise InputError(
                f"{layer.title} ({layer.source}) has no return period, though other hazards have. "
                "Give each its years to plan protection, or none to plan repairs."
            )
        is_separate = layer.separate or layer.laid(network).chances is not None
        events.setdefault((layer.years, is_separate, layer.event), []).append(layer)
    if not events:
        # With all its hazards switched off, it is still a scenario of protection.
        return (Hazard(years=max(periods), damage=_damage(network, [], layers, notes)),)
    hazards = []
    for (years, separate, _), parts in sorted(events.items()):
        damage = _damage(network, parts, layers, notes)
        if any(layer.years_assumed for layer in parts):
            text = f"The return period of {years:g} years is assumed."
            warning = Caution(text, "Set the true one.", code="return_period_assumed", years=years)
            damage = replace(damage, notes=(*damage.notes, warning))
            notes[parts[0].key] += (warning,)
        if damage.chances is None:
            hazards.append(Hazard(years=years, damage=damage, separate=separate))
        else:
            draws = (_traced(drawn, layers_of(damage)) for drawn in sampled(network, damage))
            hazards += [Hazard(years=years, damage=own, draw=n) for n, own in enumerate(draws, 1)]
    return tuple(hazards)


def trips_of(network: Network, layers: Sequence[Layer]) -> Trips:
    """Return the trips that some layers give, on roads that are divided for them already."""
    return _trips_and_spurs(network, [own for own in layers if own.role in TRIP_ROLES], {})[0]


def _trips_and_spurs(
    network: Network, layers: Sequence[Layer], notes: _Notes
) -> tuple[Trips, list[Candidate]]:
    people = [_laid(layer, network, notes) for layer in in_use(layers, PeopleLayer)]
    places = [_laid(layer, network, notes) for layer in in_use(layers, FacilityLayer)]
    tables = [_laid(layer, network, notes) for layer in in_use(layers, TripLayer)]
    changes = sorted(in_use(layers, FacilityChange), key=lambda layer: not layer.is_stand_in)
    sites = switched_on(layers, Layer, "sites")
    if people or places or changes or len(tables) > 1 or sites:
        # A table's trips to the nearest facility may now go to another layer's.
        served = [table for table in tables if len(table.facilities)]
        people += [homes_in(table.only(np.flatnonzero(table.to_nearest))) for table in served]
        places += [facilities_in(table) for table in served]
        tables = [_between_nodes(table) if table in served else table for table in tables]
    homes, facilities = combined_homes(people), combined_facilities(places)
    for change in changes:
        earlier, facilities = facilities.notes, change.applied(network, homes, facilities)
        notes[change.key] = tuple(note for note in facilities.notes if note not in earlier)
    facilities, spurs = with_spurs(network, facilities, layers, notes)
    if tables and not people:
        text = "Sites serve people who go to the nearest facility, but every trip has a fixed end."
        for layer in sites:
            unserved = Caution(text, "Add a layer of people.", code="sites_serve_nobody")
            notes[layer.key] = *notes.get(layer.key, ()), unserved
    trips = combined_trips(access_trips(homes, facilities), tables)
    for edit in in_use(layers, TripChange):
        earlier, trips = trips.notes, edit.applied(network, trips)
        notes[edit.key] = tuple(note for note in trips.notes if note not in earlier)
    for limit in in_use(layers, LargestTrips):
        trips = trips.largest(limit.count)
    return _traced(trips, switched_on(layers, Layer, *TRIP_ROLES)), spurs


def _with_candidates(built: Built, spurs: list[Candidate]) -> Built:
    """Lengthen the network. Its damage closes only the spurs of facilities that are under water."""
    base, layers, candidates = built.network, built.layers, list(spurs)
    for layer in in_use(layers, CandidateLayer, "links"):
        candidates += _laid(layer, base, built.notes).rows
    if not candidates:
        return built
    network = remembered(base, tuple(candidates), lambda: with_candidates(base, candidates))
    former = np.append(np.arange(len(base.roads)), np.full(len(candidates), GONE))
    rows = np.flatnonzero([own.kind == FLOODED for own in spurs])
    places = np.reshape([spurs[row].line for row in rows], (-1, 2))

    def longer(damage: Damage) -> Damage:
        own = layers_of(damage)
        wet = len(base.roads) + rows[under_water(base, in_use(own, DamageLayer, "hazard"), places)]
        damage = damage.of_roads(former).edited(dict.fromkeys(wet.tolist(), CLOSED))
        return with_origin(damage, *own) if own else damage

    hazards = tuple(replace(hazard, damage=longer(hazard.damage)) for hazard in built.hazards)
    damage = hazards[0].damage if hazards else longer(built.damage)
    return replace(built, network=network, damage=damage, hazards=hazards)


def _between_nodes(trips: Trips) -> Trips:
    return replace(trips.only_facilities(np.zeros(0, np.int64)), notes=())


def _cropped(built: Built, crop: Crop) -> Built:
    whole = built.network

    def cut() -> tuple[Network, Ints, Ints]:
        inside = shapely.make_valid(shapely.Polygon(whole.flat(np.array(crop.outline))))
        part = keep_roads(whole, shapely.intersects_xy(inside, *whole.midpoints.T))
        former, roads = same_roads(whole, part)
        by_road = np.zeros(len(part.roads), np.int64)
        by_road[roads] = former
        return part, by_road, same_nodes(whole.nodes, part)

    part, former, nodes = remembered(whole, crop.key, cut)
    trips = built.trips.renumbered(nodes)
    return replace(
        built,
        network=part,
        damage=built.damage.of_roads(former),
        hazards=tuple(replace(h, damage=h.damage.of_roads(former)) for h in built.hazards),
        trips=trips,
        progress=renumbered(built.progress, former),
        notes=built.notes | {crop.key: (*part.notes[-1:], *trips.notes[len(built.trips.notes) :])},
    )
