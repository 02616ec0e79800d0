"""Keeping a scenario true to its layers, whichever of its fields a caller has given or replaced."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Caution
from spdm_core.scenario.model.candidates.roads import ROLES
from spdm_core.scenario.model.catalogue import DEFAULT_ACTIONS, Action, Catalogue
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import DamageLayer, Layer
from spdm_core.scenario.model.making.build import TRIP_ROLES, Built, build, with_stops
from spdm_core.scenario.model.making.division import undivided
from spdm_core.scenario.model.making.fixed_layers import FixedDamage, FixedRoads, FixedTrips
from spdm_core.scenario.model.making.origin import is_same, layers_of
from spdm_core.scenario.model.making.overlap import is_same_network
from spdm_core.scenario.model.making.road_edits import Marks, fields_on, marks_of
from spdm_core.scenario.model.protection import Hazard, Protection, usual_actions, usual_valuation
from spdm_core.scenario.model.trips import Trips

if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario

_MAP_ROLES = ("roads", "heights", "bridges", "crop")
_UNDATED = {"years": None, "years_assumed": False, "separate": False, "event": 0}
_AT_JUNCTIONS = Caution(
    "The trips were changed after reading, so people set out at junctions, perhaps past a closure.",
    "Make the scenario first, and then change its own trips.",
    code="trips_at_junctions",
)


def built_fields(built: Built) -> dict[str, Any]:
    """Return the fields of a scenario that has this build and the usual terms."""
    return {
        "_built": built,
        "layers": built.layers,
        "network": built.network,
        "damage": built.damage,
        "trips": built.trips,
        "protection": Protection(hazards=built.hazards) if built.hazards else None,
        "catalogue": Catalogue(actions=actions_for(built)),
    }


def rebuilt_fields(given: "Scenario") -> dict[str, Any]:
    """Return the fields that must change for a scenario to be what its layers build."""
    earlier, layers = given._built, _layers(given)
    if earlier and list(map(id, layers)) == list(map(id, earlier.layers)):
        return {"layers": earlier.layers}
    built, is_new_map = build(layers), not earlier or given.network is not earlier.network
    if built.network is not given.network and is_same_network(built.network, given.network):
        built = replace(built, network=given.network)  # As after Open. Caches go by identity.
    fields = built_fields(built) | {"catalogue": given.catalogue}
    if not is_new_map and given.name == given.network.name:
        fields["name"] = built.network.name
    fields["protection"] = _protection(given, built)
    if built.trips.group_weights != given.trips.group_weights:
        fields["trips"] = replace(built.trips, group_weights=given.trips.group_weights)
    if built.network is not given.network or not is_new_map:
        marks = marks_of(given)
        fields |= {"_marks": marks, **fields_on(built.network, marks, given)}
    elif earlier:
        fields["_marks"] = Marks()
    actions, catalogue = actions_for(built), fields["catalogue"]
    if catalogue.actions == actions_for(earlier) != actions:
        catalogue = replace(catalogue, actions=actions, own_shares={})
        fields |= {"catalogue": catalogue, "forced": {}, "picked": {}}
    return fields


def actions_for(built: Built | None) -> tuple[Action, ...]:
    """Return the usual actions: those of repair, or those against its hazards."""
    return usual_actions(built.hazards) if built and built.hazards else DEFAULT_ACTIONS


def _protection(given: "Scenario", built: Built) -> Protection | None:
    if not built.hazards:
        return None
    if not (earlier := given.protection):
        return Protection(hazards=built.hazards, valuation=usual_valuation(given.catalogue))
    protection = replace(earlier, hazards=built.hazards, shown=-1)
    name, names = earlier.names[earlier.shown], protection.names
    return replace(protection, shown=names.index(name)) if name in names else protection


def _layers(given: "Scenario") -> tuple[Layer, ...]:
    """Return the scenario's layers, with those of any roads, damage or trips that it was given."""
    earlier, layers, network = given._built, tuple(given.layers), given.network
    hazards = tuple(given.protection.hazards) if given.protection else ()
    damages = [hazard.damage for hazard in hazards] or [given.damage]
    has_new_roads = not earlier or network is not earlier.network
    has_new_trips = not earlier or not is_same(given.trips, earlier.trips)
    has_new_damage = not earlier or hazards != earlier.hazards
    has_new_damage |= bool(earlier and not hazards and not is_same(given.damage, earlier.damage))
    if not (has_new_roads or has_new_trips or has_new_damage):
        return layers
    # Values that go by the numbers of these very roads keep the roads as they are.
    by_number = [each for each in damages if not layers_of(each)] if has_new_damage else []
    is_pinned = any(len(damage.harm) == len(network.roads) for damage in by_number)
    is_pinned |= has_new_trips and not layers_of(given.trips)
    is_whole = undivided(network)[0] is network
    is_pinned &= not is_whole or not (has_new_roads or _is_as_read(layers, network))
    if has_new_roads or is_pinned:
        roads = FixedRoads(network=network if is_pinned else undivided(network)[0])
        # Roads that are kept as they are hold their candidates already.
        has_own = "price" in roads.network.roads
        layers = _swapped(layers, (*_MAP_ROLES, *(ROLES if has_own else ())), [roads])
    if has_new_damage or is_pinned or (has_new_roads and not all(map(layers_of, damages))):
        dated = _dated(hazards, network) if hazards else damage_layers(given.damage, network)
        layers = _swapped(layers, ("hazard", "report"), dated)
    if is_pinned:
        layers = _swapped(layers, TRIP_ROLES, [FixedTrips(network=network, trips=given.trips)])
    elif has_new_trips or (has_new_roads and not layers_of(given.trips)):
        layers = _swapped(layers, TRIP_ROLES, trip_layers(given.trips, network))
    return layers


def layers_with(scenario: "Scenario", parts: Iterable[Layer | Damage | Trips]) -> tuple[Layer, ...]:
    """Return a scenario's layers and those of some parts, with what they stand for switched off."""
    added: list[Layer] = []
    for part in parts:
        if isinstance(part, Damage):
            added += damage_layers(part, scenario.network)
        else:
            added += trip_layers(part, scenario.network) if isinstance(part, Trips) else [part]
    return stacked(scenario.layers, added)


def stacked(layers: Sequence[Layer], added: Sequence[Layer]) -> tuple[Layer, ...]:
    """Put some layers on others, and switch off the stand-ins that they replace."""
    new, subjects = {layer.key: layer for layer in added}, {layer.subject for layer in added}
    replaced = {role for layer in added for role in layer.replaces}
    kept = [
        layer.changed(on=False)
        if layer.on and layer.is_stand_in and layer.role in replaced
        else layer
        for layer in layers
        if layer.subject not in subjects
    ]
    return (*kept, *new.values())


def _is_as_read(layers: Sequence[Layer], network: Network) -> bool:
    return any(isinstance(layer, FixedRoads) and layer.network is network for layer in layers)


def _swapped(
    layers: Sequence[Layer], roles: Sequence[str], new: Iterable[Layer]
) -> tuple[Layer, ...]:
    distinct = {layer.key: layer for layer in new}
    return (*(layer for layer in layers if layer.role not in roles), *distinct.values())


def trip_layers(trips: Trips, network: Network) -> tuple[Layer, ...]:
    if layers := layers_of(trips):
        return layers
    if trips._origin and with_stops(network, trips._origin.layers) is not network:
        trips = replace(trips, notes=(*trips.notes, _AT_JUNCTIONS))
    return (FixedTrips(network=network, trips=trips),)


def damage_layers(damage: Damage, network: Network, **dates: Any) -> list[Layer]:
    """Return the layers of some damage. Its hazards take these `dates`, or else lose their own."""
    whole = undivided(network)[0]
    own = whole if len(damage.harm) == len(whole.roads) else network
    return [
        layer.changed(**_UNDATED | dates)
        if isinstance(layer, DamageLayer) and layer.role == "hazard"
        else layer
        for layer in layers_of(damage) or (FixedDamage(network=own, damage=damage),)
    ]


def _dated(hazards: Sequence[Hazard], network: Network) -> list[Layer]:
    layers, alike = [], Counter[tuple[float, bool]]()
    # Any one draw of an earthquake brings all the others.
    for hazard in (each for each in hazards if each.draw <= 1):
        years, separate = key = hazard.years, hazard.separate
        dates = {"years": years, "separate": separate, "event": alike[key]}
        layers += damage_layers(hazard.damage, network, **dates)
        alike[key] += 1
    return layers
