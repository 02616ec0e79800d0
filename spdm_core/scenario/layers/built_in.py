"""Layers that need no file: the samples, the grids, and what is estimated or made up."""

import functools
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from spdm_core.arrays import Floats
from spdm_core.networks.loading import sample_network
from spdm_core.networks.model.basemap_shapes import positions_of
from spdm_core.networks.model.network import Network
from spdm_core.networks.town_grid import grid_network
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.scenario.demand.map_facilities import facilities_on_map, made_up_facilities
from spdm_core.scenario.demand.map_population import homes_on_map, stops_on_map
from spdm_core.scenario.hazards.synthetic_flood import drawn_flood, sketch_flood
from spdm_core.scenario.hazards.terrain.rising_flood import terrain_flood
from spdm_core.scenario.model.access_trips import Facilities, Homes
from spdm_core.scenario.model.damage import Damage, disaster_damage, random_damage
from spdm_core.scenario.model.layer import (
    DamageLayer,
    FacilityChange,
    FacilityLayer,
    Flooding,
    Layer,
    PeopleLayer,
    Point,
    Roads,
    Seed,
    Snapped,
    TripLayer,
)
from spdm_core.scenario.model.making.combining import combined_facilities
from spdm_core.scenario.model.making.division import undivided
from spdm_core.scenario.model.making.fixed_layers import FixedDamage, FixedTrips
from spdm_core.scenario.model.making.from_problem import scenario_of
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips, facility_noun, random_trips

Share = Annotated[float, Field(ge=0, le=1)]
Size = Annotated[float, Field(gt=0, le=1)]
MOST_RANDOM_TRIPS = 300
_PAPER_BLOCK_M, _PAPER_CREDIT = 400, "After Kumar (AAAI 2016), section 5"
_grid = functools.lru_cache(maxsize=8)(grid_network)


class Sample(Roads):
    kind = "sample"

    name: str

    def read(self) -> Network:
        return sample_network(self.name)

    @property
    def source(self) -> str:
        return f"{self.read().name}, from OpenStreetMap"


class Grid(Roads):
    kind = "grid"
    sourced = "a {size}×{size} grid"

    size: Annotated[int, Field(ge=2, le=99)] = 10

    def read(self) -> Network:
        return _grid(self.size)


@functools.lru_cache(maxsize=8)
def paper_scenario(size: int, seed: int) -> Scenario:
    """Return one of the paper's random problems, laid out as a town."""
    grid = paper_grid(size, seed=seed)
    laid_out = replace(grid, nodes=grid.nodes * _PAPER_BLOCK_M, source=_PAPER_CREDIT)
    scenario = scenario_of(replace(laid_out, name=f"The paper's {size}×{size} grid"))
    return replace(
        scenario,
        network=replace(scenario.network, source="paper", provenance="invented"),
        damage=replace(scenario.damage, provenance="invented"),
        trips=replace(scenario.trips, people_provenance="invented"),
    )


class OfThePaper(Layer):
    """The paper's generator makes the roads, damage, trips and costs together."""

    sourced = "as in the paper"

    size: Annotated[int, Field(ge=3, le=30)] = 20
    seed: Seed = 1

    @property
    def whole_problem(self) -> Scenario:
        return paper_scenario(self.size, self.seed)


class PaperRoads(OfThePaper, Roads):
    kind = "paper-roads"

    def read(self) -> Network:
        return self.whole_problem.network


class PaperDamage(OfThePaper, DamageLayer):
    kind = "paper-damage"
    is_stand_in = True

    def read(self, network: Network) -> Damage:
        own = self.whole_problem
        return FixedDamage(network=own.network, damage=own.damage).read(network)


class PaperTrips(OfThePaper, TripLayer):
    kind = "paper-trips"
    is_stand_in = True

    def read(self, network: Network) -> Trips:
        own = self.whole_problem
        return FixedTrips(network=own.network, trips=own.trips).read(network)


class MadeUpHazard(DamageLayer):
    """Damage of any `share`, which is of the roads or of the map's side."""

    share: Share
    seed: Seed = 0

    @property
    def is_stand_in(self) -> bool:  # type: ignore[override]
        return not self.separate


class SketchedFlood(MadeUpHazard):
    """Over roads with heights it follows the ground, and `rises_from` a point in some water."""

    kind = "sketched-flood"
    called = "Flood"
    sourced = "a sketch, over {share:.0%} of the roads"

    share: Size = 0.2
    follows_ground: bool = True
    rises_from: Point | None = None

    def read(self, network: Network) -> Damage:
        if network.terrain and self.follows_ground:
            return terrain_flood(network, share=self.share, source=self.rises_from)
        return sketch_flood(network, share=self.share, seed=self.seed)


class RandomDamage(MadeUpHazard):
    kind = "random-damage"
    called = "Damage"
    sourced = "made up, {share:.0%} at random"

    share: Share = 0.35

    def read(self, network: Network) -> Damage:
        whole, former = undivided(network)
        return random_damage(whole, share=self.share, seed=self.seed).of_roads(former)


class Disaster(MadeUpHazard):
    """A circle whose radius is a `share` of the map's side, and so are its `east` and `north`."""

    kind = "disaster"
    called = "Disaster"
    sourced = "made up"

    share: Size = 0.42
    east: Share = 0.5
    north: Share = 0.5

    def read(self, network: Network) -> Damage:
        whole, former = undivided(network)
        side = map_side_m(whole)
        x, y = whole.unflat((np.array([[self.east, self.north]]) - 0.5) * side)[0]
        damage = disaster_damage(whole, centre=(x, y), radius_m=self.share * side, seed=self.seed)
        return damage.of_roads(former)


def map_side_m(network: Network) -> float:
    """Return the longer side of the map."""
    return float(np.ptp(network.flat(network.nodes), axis=0).max()) or 1.0


class DrawnFlood(Flooding):
    kind = "drawn-flood"
    called = "Flood"
    sourced = "drawn on the map"

    outlines: Annotated[tuple[tuple[Point, ...], ...], Field(min_length=1)]

    def read(self, network: Network) -> Damage:
        return drawn_flood(network, [np.array(outline) for outline in self.outlines])


class MapPeople(PeopleLayer):
    kind = "map-people"
    is_stand_in = True
    sourced = "estimated from the map"

    def read(self, network: Network) -> Homes:
        return homes_on_map(network, self.population)

    def stops(self, network: Network) -> Floats:
        return stops_on_map(network)


class MapFacilities(Snapped, FacilityLayer):
    """Everyone `needs` the nearest of each of some kinds."""

    kind = "map-facilities"
    is_stand_in = True
    sourced = "from the map"

    needs: tuple[str, ...] = ("health",)

    def read(self, network: Network) -> Facilities:
        return facilities_on_map(network, self.needs, self.snap_m)

    def stops(self, network: Network) -> Floats:
        return positions_of(tuple(m for m in network.basemap.facilities if m.kind in self.needs))

    @property
    def title(self) -> str:
        return facility_noun(self.needs[0] if len(self.needs) == 1 else "", 2).capitalize()


class MadeUpClinics(FacilityChange):
    kind = "made-up-clinics"
    is_stand_in = True
    called = "Clinics"
    sourced = "made up"

    def applied(self, network: Network, homes: Homes, facilities: Facilities) -> Facilities:
        if not len(homes.nodes):
            return facilities
        clinics = made_up_facilities(network, homes)
        return combined_facilities([facilities, clinics]) if facilities.kinds else clinics


class RandomTrips(TripLayer):
    kind = "random-trips"
    is_stand_in = True
    sourced = "made up, {count} at random"

    count: Annotated[int, Field(ge=0, le=MOST_RANDOM_TRIPS)] = 12
    seed: Seed = 0

    def read(self, network: Network) -> Trips:
        trips = random_trips(undivided(network)[0], count=self.count, seed=self.seed)
        if not network.is_abstract:
            return trips
        return replace(trips, people=np.ones(len(trips)), unit="trips")
