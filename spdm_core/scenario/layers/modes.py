"""Repair and protection are two scenarios that share their roads, people and prices."""

import math
from collections.abc import Sequence
from dataclasses import replace

from spdm_core.scenario.layers.built_in import MadeUpHazard, SketchedFlood
from spdm_core.scenario.layers.downloads import RiverFlood
from spdm_core.scenario.model.catalogue import DEFAULT_ACTIONS
from spdm_core.scenario.model.layer import DamageLayer, Layer, switched_on
from spdm_core.scenario.model.protection import Hazard, Protection, usual_valuation
from spdm_core.scenario.model.scenario import Scenario

# A made-up hazard stands for these return periods, at these times its size.
_SIZES = {10: 0.6, 50: 1.0, 200: 1.4}
_ASSUMED_YEARS = 100
_SHARED_TERMS = "name", "aim", "cutoff_minutes", "within_minutes"
_OWN_ROLES = "hazard", "report", "progress"


def with_hazards(scenario: Scenario, hazards: Sequence[Hazard]) -> Scenario:
    """Plan protection before a disaster, in place of repairs after one.

    Args:
        scenario: the roads, trips, prices and budget.
        hazards: what to protect against, in place of any earlier hazards. In an earthquake, each
            bridge takes its average state.

    Returns:
        A scenario with `protection`. It offers the usual protective actions for these hazards,
        unless it already had protective actions that were edited.
    """
    earlier, catalogue = scenario.protection, scenario.catalogue
    valuation = earlier.valuation if earlier else usual_valuation(catalogue)
    return replace(
        scenario,
        protection=Protection(hazards=hazards, valuation=valuation),
        catalogue=catalogue if earlier else replace(catalogue, actions=DEFAULT_ACTIONS),
    )


def in_other_mode(scenario: Scenario) -> Scenario:
    """Begin the other mode, from this one's hazards and budget."""
    fresh = replace(
        scenario,
        catalogue=replace(scenario.catalogue, actions=DEFAULT_ACTIONS, own_shares={}),
        edits={},
        forced={},
        picked={},
        congestion=None,
    )
    if scenario.protection:
        return replace(fresh, protection=None)
    hazards = switched_on(scenario.layers, DamageLayer, "hazard")
    dated = [each for layer in hazards or [SketchedFlood(on=False)] for each in as_dated(layer)]
    return replace(fresh, layers=(*_shared_layers(scenario), *dated))


def as_dated(layer: DamageLayer) -> list[DamageLayer]:
    """Give a hazard its return period, assumed if need be. A made-up one comes in three sizes."""
    if isinstance(layer, MadeUpHazard):
        percents = {
            years: math.ceil(size * 100 * layer.share - 1e-9) for years, size in _SIZES.items()
        }
        return [layer.changed(years=n, share=min(100, own) / 100) for n, own in percents.items()]
    if isinstance(layer, RiverFlood):
        return [layer.changed(years=layer.period)]
    return [layer.changed(years=_ASSUMED_YEARS, years_assumed=True)]


def resumed(other: Scenario, current: Scenario) -> Scenario:
    """Return the other mode as it was left, but with what it shares with the current one."""
    prices = current.catalogue
    if (prices.currency, prices.per_usd) != (other.catalogue.currency, other.catalogue.per_usd):
        other = other.in_currency(prices.currency, prices.per_usd / other.catalogue.per_usd)
    own = {name: getattr(other.catalogue, name) for name in ("actions", "overrides", "own_shares")}
    layers = (*_shared_layers(current), *(x for x in other.layers if x.role in _OWN_ROLES))
    is_same = {(x.key, x.on) for x in layers} == {(x.key, x.on) for x in other.layers}
    return replace(
        other,
        layers=other.layers if is_same else layers,
        trips=replace(
            other.trips, group_weights={} if other.congestion else current.trips.group_weights
        ),
        catalogue=replace(prices, **own),
        **{name: getattr(current, name) for name in _SHARED_TERMS},
    )


def _shared_layers(scenario: Scenario) -> list[Layer]:
    return [layer for layer in scenario.layers if layer.role not in _OWN_ROLES]
