"""Starting a scenario on new roads, with only what their own map holds."""

from dataclasses import replace

from spdm_core.networks.model.basemap import FACILITY_KINDS
from spdm_core.networks.model.network import Network
from spdm_core.problem.evaluation import evaluate
from spdm_core.reading.notes import with_code
from spdm_core.scenario.demand.map_facilities import mapped_facilities
from spdm_core.scenario.layers.built_in import (
    Disaster,
    MadeUpClinics,
    MadeUpHazard,
    MapFacilities,
    MapPeople,
    RandomTrips,
    SketchedFlood,
)
from spdm_core.scenario.layers.modes import as_dated, in_other_mode
from spdm_core.scenario.model.catalogue import DEFAULT_ACTIONS, Catalogue
from spdm_core.scenario.model.layer import HeightLayer, Layer, PeopleLayer, Roads, in_use
from spdm_core.scenario.model.making.rebuilding import actions_for, stacked
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.wording import NO_CURRENCY

_FLOOD_SHARES = (0.2, 0.1, 0.05, 0.02)


def is_town(network: Network) -> bool:
    """Whether people can be estimated from it, and open data laid over it."""
    return network.geographic and not network.schematic and not len(network.zones)


def usual_facilities(network: Network) -> MapFacilities | None:
    """Return the first kind that the map holds."""
    held = mapped_facilities(network).kinds
    return next((MapFacilities(needs=(kind,)) for kind in FACILITY_KINDS if kind in held), None)


def new_town(roads: Roads, earlier: Scenario, population: int | None = None) -> Scenario:
    """Start on new roads, with those terms of `earlier` that are not tied to its own."""
    network, layers = roads.roads(), list[Layer | None]([roads])
    if is_town(network):
        layers += [MapPeople(population=population), usual_facilities(network)]
    scenario = Scenario.of(filter(None, layers))
    if network.is_abstract:
        scenario = replace(scenario, catalogue=Catalogue(currency=NO_CURRENCY))
    # The repairs and budget of the paper's grid, or of a graph, would make no sense for a town.
    elif earlier.network.source != "paper" and not earlier.network.is_abstract:
        actions = DEFAULT_ACTIONS if earlier.protection else earlier.catalogue.actions
        scenario = replace(
            scenario,
            catalogue=replace(earlier.catalogue, actions=actions, overrides={}, own_shares={}),
            budget_share=earlier.budget_share,
            aim=earlier.aim,
            crews=replace(earlier.crews.with_days({}), depots=()),
        )
    if not earlier.protection:
        return scenario
    protected = in_other_mode(scenario)
    valuation = earlier.protection.valuation
    if (actions := earlier.catalogue.actions) != actions_for(earlier.built):
        protected = replace(protected, catalogue=replace(protected.catalogue, actions=actions))
    assert protected.protection
    return replace(protected, protection=replace(protected.protection, valuation=valuation))


def with_made_up_trips(scenario: Scenario) -> Scenario:
    """Give people made-up clinics to go to, or else make up trips."""
    has_people = in_use(scenario.layers, PeopleLayer)
    return scenario.add(MadeUpClinics() if has_people else RandomTrips())


def with_made_up_hazard(scenario: Scenario) -> Scenario:
    """Sketch a flood in a town, or else a disaster.

    The flood is lessened if it would cut off most people, as in a valley, or rise implausibly far.
    """

    def with_sizes(layer: SketchedFlood | Disaster) -> Scenario:
        others = [x for x in scenario.layers if not (isinstance(x, MadeUpHazard) and x.is_stand_in)]
        sizes = as_dated(layer) if scenario.protection else [layer]
        return replace(scenario, layers=stacked(others, sizes))

    if not is_town(scenario.network):
        return with_sizes(Disaster())
    for share in _FLOOD_SHARES:
        flooded = with_sizes(SketchedFlood(share=share))
        people = flooded.trips.people
        is_too_deep = with_code(flooded.damage.notes, "rise_implausible")
        if not is_too_deep and people @ evaluate(flooded.shown_problem).cut_off <= people.sum() / 2:
            break
    return flooded


def with_heights(scenario: Scenario, heights: HeightLayer) -> Scenario:
    """Add heights. Made-up damage gives way to a flood that follows them."""
    made_up = [own for own in in_use(scenario.layers, MadeUpHazard) if own.is_stand_in]
    return with_made_up_hazard(scenario.add(heights)) if made_up else scenario.add(heights)
