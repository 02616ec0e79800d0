"""The built-in examples, and scenarios as the query of a link."""

import base64
import binascii
import functools
import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, Field, Json, ValidationError

from spdm_core.errors import InputError
from spdm_core.reading.json_files import read_json
from spdm_core.reading.samples import CITY, SAVED_CITY
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.layers.built_in import (
    Disaster,
    Grid,
    MadeUpClinics,
    MapFacilities,
    MapPeople,
    PaperDamage,
    PaperRoads,
    PaperTrips,
    RandomDamage,
    RandomTrips,
    Sample,
    SketchedFlood,
)
from spdm_core.scenario.layers.kinds import held_fields
from spdm_core.scenario.layers.modes import in_other_mode
from spdm_core.scenario.layers.porto_alegre import CityClinics, CityDistricts, CityFlood, CityPeople
from spdm_core.scenario.layers.recipe import recipe_of, scenario_from
from spdm_core.scenario.layers.towns import usual_facilities
from spdm_core.scenario.model.catalogue import Action
from spdm_core.scenario.model.layer import Layer, Roads, Seed, fault_in
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.scenario_file import scenario_in

Query = dict[str, str]
# The names in a query of a packed recipe, and of the mark of a scenario that no link can hold.
PACKED, PRIVATE = "s", "private"
# Proxies refuse an address much over 8,000 characters.
_LONGEST, _LONGEST_UNPACKED = 6000, 2**20
_LARGEST_GRID = 30
# As in the paper's Figure 4(d).
_PAPER_BUDGET_SHARE = 0.04


class Example(NamedTuple):
    title: str
    link: Query


_TOWN = {"damage": "flood", "trips": "map"}
EXAMPLES = {
    CITY: Example("Porto Alegre", {"map": CITY}),
    "helsinki": Example(
        "Helsinki", {"map": "helsinki", **_TOWN, "flooded": "35", "budget_share": "0.08"}
    ),
    "grid": Example("Grid town", {"map": "grid"}),
    "paper": Example("Paper's grid", {"map": "paper"}),
    "path": Example("Shortest path", {"size": "8", "damage": "none", "trips": "1", "seed": "8"}),
}


@functools.cache
def _saved_city() -> Scenario:
    return scenario_in(read_json(SAVED_CITY))[0]


class Shorthand(BaseModel):
    """The settings that a link can spell out. Sizes and places are percentages."""

    map: Literal["grid", "helsinki", "kotka", "paper", "porto-alegre"] = "grid"
    size: Annotated[int, Field(ge=3, le=_LARGEST_GRID)] | None = None
    damage: Literal["flood", "disaster", "random", "none"] | None = None
    share: int = 35
    east: int = 50
    north: int = 50
    radius: int = 42
    flooded: int = 20
    trips: int | Literal["map"] | None = None
    population: int | None = None
    needs: Annotated[str, Field(max_length=100)] = ""
    seed: Seed = 1
    plan: Literal["repair", "protect"] = "repair"
    budget: float | None = None
    budget_share: float | None = None
    cutoff: Annotated[float, Field(gt=0)] | None = None
    actions: Json[list[tuple[str, float, float] | tuple[str, float, float, float]]] | None = None

    def layers(self) -> list[Layer]:
        roads: Roads = Grid(size=self.size or 10) if self.map == "grid" else Sample(name=self.map)
        damage, trips = self._hazards(self.damage or "disaster"), self._trips(roads)
        if self.map == "paper":
            own: dict[str, Any] = {"size": self.size or 20, "seed": self.seed}
            roads = PaperRoads(**own)
            damage = damage if self.damage else [PaperDamage(**own)]
            trips = [PaperTrips(**own)] if self.trips is None else trips
        elif self.map == CITY:
            damage = damage if self.damage else [CityFlood()]
            trips = [CityPeople(), CityClinics()] if self.trips is None else trips
            trips = [*trips, CityDistricts()]
        return [roads, *damage, *trips]

    def _hazards(self, kind: str) -> list[Layer]:
        if kind == "disaster":
            place = {"east": self.east / 100, "north": self.north / 100}
            return [Disaster(share=self.radius / 100, seed=self.seed).changed(**place)]
        if kind == "flood":
            return [SketchedFlood(share=self.flooded / 100, seed=self.seed)]
        return [RandomDamage(share=self.share / 100, seed=self.seed)] if kind == "random" else []

    def _trips(self, roads: Roads) -> list[Layer]:
        if self.trips != "map":
            return [RandomTrips(count=12 if self.trips is None else self.trips, seed=self.seed)]
        named = self.needs and MapFacilities(needs=tuple(self.needs.split(",")))
        usual = usual_facilities(roads.roads()) if self.map != "paper" else None
        return [MapPeople(population=self.population), named or usual or MadeUpClinics()]

    def scenario(self) -> Scenario:
        layers = self.layers()
        is_city = self.map == CITY and self.damage is None and self.trips is None
        scenario = _saved_city() if is_city else Scenario.of(layers)
        if isinstance(paper := layers[0], PaperRoads):
            own = {
                name: getattr(paper.whole_problem, name) for name in ("catalogue", "cutoff_minutes")
            }
            scenario = replace(scenario, **own, budget_share=_PAPER_BUDGET_SHARE)
        scenario = in_other_mode(scenario) if self.plan == "protect" else scenario
        actions = self.actions and tuple(Action(*action) for action in self.actions)
        return replace(
            scenario,
            catalogue=replace(scenario.catalogue, actions=actions or scenario.catalogue.actions),
            budget=scenario.budget if self.budget is self.budget_share is None else self.budget,
            budget_share=scenario.budget_share if self.budget_share is None else self.budget_share,
            cutoff_minutes=self.cutoff or scenario.cutoff_minutes,
        )


LINK_SETTINGS = {*Shorthand.model_fields, PACKED, PRIVATE}


def from_link(query: Mapping[str, str]) -> Scenario:
    """Build the scenario that a link describes. With no `map`, it is a grid town."""
    if PRIVATE in query or "own" in query.values():
        raise InputError(
            "That link is to a scenario that only its maker's browser can open. Ask them to press "
            "Save, and to send you the file."
        )
    try:
        scenario = Shorthand.model_validate(dict(query)).scenario()
    except ValidationError as error:
        raise InputError(f"The link's setting {fault_in(error)}") from error
    if PACKED not in query:
        return scenario
    stated = recipe_of(scenario) | _unpacked(query[PACKED])
    return scenario_from({name: value for name, value in stated.items() if value is not None}, None)


@cached_on_first_argument()
def to_link(scenario: Scenario) -> Query:
    """Return the query that builds this very scenario, or else one that says that none can.

    It spells out what it can, and packs whatever then differs.
    """
    if any(held_fields(type(layer)) for layer in scenario.layers):
        return {PRIVATE: "1"}
    query, recipe = _spelt_out(scenario), recipe_of(scenario)
    try:
        implied = recipe_of(from_link(query))
    except InputError:
        query, implied = {}, recipe_of(from_link({}))
    rest = {
        name: recipe.get(name) for name in recipe | implied if recipe.get(name) != implied.get(name)
    }
    if not rest:
        return query
    packed = base64.urlsafe_b64encode(zlib.compress(json.dumps(rest).encode(), 9)).decode()
    return query | {PACKED: packed.rstrip("=")} if len(packed) <= _LONGEST else {PRIVATE: "1"}


def _unpacked(text: str) -> dict[str, Any]:
    try:
        packed = base64.urlsafe_b64decode(text[: _LONGEST + 1] + "==")
        rest = json.loads(zlib.decompressobj().decompress(packed, _LONGEST_UNPACKED))
    except (ValueError, binascii.Error, zlib.error, RecursionError):
        rest = None
    if not isinstance(rest, dict):
        raise InputError("The link is damaged or cut short. Ask for it again.")
    return rest


def _spelt_out(scenario: Scenario) -> Query:
    settings: dict[str, Any] = {"damage": "none"}
    # Of a protection's three sizes, the middle one is that of the shorthand.
    for layer in sorted(scenario.layers, key=lambda layer: getattr(layer, "years", 0) == 50):
        settings |= _settings_of(layer)
    settings["plan"] = "protect" if scenario.protection else None
    own = "budget_share" if scenario.budget is None else "budget"
    settings[own] = getattr(scenario, own)
    ordered = ((name, settings.get(name)) for name in Shorthand.model_fields)
    return {name: str(value) for name, value in ordered if value is not None}


def _settings_of(layer: Layer) -> dict[str, Any]:
    match layer:
        case Sample(name=name):
            return {"map": name}
        case Grid(size=size):
            return {"map": "grid", "size": size}
        case PaperRoads(size=size, seed=seed):
            return {"map": "paper", "size": size, "seed": seed}
        case PaperDamage() | CityFlood():
            return {"damage": None}
        case SketchedFlood(share=share, seed=seed):
            return {"damage": "flood", "flooded": round(100 * share), "seed": seed}
        case RandomDamage(share=share, seed=seed):
            return {"damage": "random", "share": round(100 * share), "seed": seed}
        case Disaster(share=share, east=east, north=north, seed=seed):
            place = {"east": round(100 * east), "north": round(100 * north)}
            return {"damage": "disaster", "radius": round(100 * share), **place, "seed": seed}
        case RandomTrips(count=count, seed=seed):
            return {"trips": count, "seed": seed}
        case MapPeople(population=population):
            return {"trips": "map", "population": population and round(population)}
        case MapFacilities(needs=needs):
            return {"needs": ",".join(needs)}
    return {}
