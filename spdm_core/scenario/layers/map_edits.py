"""What the map's tools do to a scenario's layers. Places are in the network's coordinates."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spdm_core.errors import InputError
from spdm_core.scenario.layers.built_in import (
    Disaster,
    DrawnFlood,
    MadeUpClinics,
    MapPeople,
    SketchedFlood,
    map_side_m,
)
from spdm_core.scenario.layers.by_hand import FacilitiesByHand, Row, TripsByHand, nearest_node
from spdm_core.scenario.layers.files import Shaking
from spdm_core.scenario.model.bridge_states import with_states
from spdm_core.scenario.model.layer import (
    Crop,
    DamageLayer,
    Kind,
    Layer,
    PeopleLayer,
    Point,
    in_use,
    switched_on,
)
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.making.fixed_layers import FixedDamage
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import NEAREST

_SEPARATE_YEARS = 50


def first_on(scenario: Scenario, kind: type[Kind]) -> Kind | None:
    return next(iter(switched_on(scenario.layers, kind)), None)


def _put(scenario: Scenario, earlier: Kind | None, layer: Kind) -> Scenario:
    return scenario.with_layer(earlier, layer) if earlier else scenario.add(layer)


def as_separate(scenario: Scenario, layer: DamageLayer, years: float | None = None) -> DamageLayer:
    """Make a hazard an event of its own, if the scenario is one of protection."""
    if not scenario.protection:
        return layer
    taken = {own.event for own in scenario.layers if isinstance(own, DamageLayer) and own.separate}
    event = next(number for number in itertools.count() if number not in taken)
    return layer.changed(years=years or _SEPARATE_YEARS, separate=True, event=event)


def with_hazard(scenario: Scenario, layer: DamageLayer, years: float | None = None) -> Scenario:
    """Add a hazard. In a scenario of protection it comes on its own, and is put on show."""
    added = scenario.add(as_separate(scenario, layer, years))
    if not (added.protection and scenario.protection):
        return added
    new = (name not in scenario.protection.names for name in added.protection.names)
    shown = next((index for index, is_new in enumerate(new) if is_new), -1)
    return replace(added, protection=replace(added.protection, shown=shown))


def with_disaster_at(scenario: Scenario, place: Point) -> Scenario:
    """Move the disaster. If there is none, or the scenario is one of protection, add one."""
    whole = roads_of(scenario.layers)
    shares = (whole.flat(np.array([place]))[0] / map_side_m(whole) + 0.5).clip(0, 1).round(2)
    centre = {"east": shares[0], "north": shares[1]}
    if (earlier := first_on(scenario, Disaster)) and not scenario.protection:
        return scenario.with_layer(earlier, earlier.changed(**centre))
    return with_hazard(scenario, Disaster().changed(**centre))


def with_drawn_flood(scenario: Scenario, outline: Sequence[Point]) -> Scenario:
    earlier = first_on(scenario, DrawnFlood)
    if earlier and not scenario.protection:
        return scenario.with_layer(earlier, earlier.changed(outlines=(*earlier.outlines, outline)))
    return with_hazard(scenario, DrawnFlood(outlines=(tuple(outline),)))


def with_flood_from(scenario: Scenario, place: Point) -> Scenario:
    """Let the floods that follow the ground rise from the water at a place."""
    if not (first_on(scenario, SketchedFlood) and scenario.network.terrain):
        raise InputError(
            "Draw a loop around the water. A click moves only a flood that follows the ground."
        )
    layers = (
        own.changed(rises_from=place) if isinstance(own, SketchedFlood) else own
        for own in scenario.layers
    )
    return replace(scenario, layers=tuple(layers))


def cropped_to(scenario: Scenario, outline: Sequence[Point]) -> Scenario:
    return scenario.add(Crop(outline=tuple(outline)))


def with_facility_toggled(scenario: Scenario, place: Point, reach_m: float = 30) -> Scenario:
    """Remove the facility within reach, or else add one at the nearest node.

    A new one is of the last one's kind. It replaces any made-up ones, and random trips give way to
    the map's people.
    """
    network, trips = scenario.network, scenario.trips
    earlier, node = first_on(scenario, FacilitiesByHand), nearest_node(network, place)
    gaps = np.linalg.norm(network.flat(network.nodes) - network.flat(np.array([place])), axis=1)
    layer, own = earlier or FacilitiesByHand(), gaps[trips.facilities]
    if len(own) and own.min() <= max(reach_m, gaps[node]):
        if len(own) == 1:
            raise InputError("That is the only facility. Add another before you remove it.")
        hit = int(own.argmin())
        site = _place_of(scenario, trips.facilities[hit]), trips.facility_kinds[hit]
        others = tuple(other for other in layer.added if other != site)
        removed = layer.removed if site in layer.added else (*layer.removed, site)
        return _put(scenario, earlier, layer.changed(added=others, removed=removed))
    site = _place_of(scenario, node), ("health", *trips.facility_kinds)[-1]
    if made_up := first_on(scenario, MadeUpClinics):
        scenario = scenario.with_layer(made_up, made_up.changed(on=False))
    if not in_use(scenario.layers, PeopleLayer) and not trips.to_nearest.any():
        scenario = scenario.add(MapPeople())
    return _put(scenario, earlier, layer.changed(added=(*layer.added, site)))


def _place_of(scenario: Scenario, node: Any) -> Point:
    x, y = scenario.network.nodes[node].tolist()
    return x, y


def with_people_on(scenario: Scenario, trips: Iterable[tuple[int, int, str, float]]) -> Scenario:
    """Set the people of trips, each given as its origin, destination, group and people."""
    earlier, kinds = first_on(scenario, TripsByHand), scenario.trips.kinds
    rows: list[Row] = list(earlier.rows if earlier else ())
    for origin, end, group, people in trips:
        goal = kinds[NEAREST - end] if end <= NEAREST else _place_of(scenario, end)
        trip = _place_of(scenario, origin), goal, group
        rows = [*(row for row in rows if row[:3] != trip), (*trip, people)]
    return _put(scenario, earlier, TripsByHand(rows=tuple(rows)))


def with_trip(scenario: Scenario, origin: int, destination: int) -> Scenario:
    """Add a trip of the usual size, on top of any between the same ends."""
    trips = scenario.trips
    usual = max(1, np.median(trips.people).round()) if len(trips) else 100
    is_same = (trips.origins == origin) & (trips.destinations == destination)
    present = trips.people[is_same & (np.array(trips.groups, object) == "")].sum()
    return with_people_on(scenario, [(origin, destination, "", float(usual + present))])


def with_sampled_bridges(scenario: Scenario) -> Scenario:
    """Plan for many draws of the states of the bridges that an earthquake shakes."""

    def sampled(layer: Layer) -> Layer:
        if isinstance(layer, FixedDamage):
            return layer.changed(damage=with_states(layer.network, layer.damage, "sample"))
        return layer.changed(bridge_states="sample") if isinstance(layer, Shaking) else layer

    return replace(scenario, layers=tuple(map(sampled, scenario.layers)))
