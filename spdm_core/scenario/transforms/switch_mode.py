"""Moving between repair and protection, and keeping the work in the mode that is left."""

from collections.abc import Sequence
from dataclasses import replace

from spdm_core.errors import InputError
from spdm_core.scenario.model.bridge_states import on_average
from spdm_core.scenario.model.catalogue import DEFAULT_ACTIONS
from spdm_core.scenario.model.other_mode import OtherMode
from spdm_core.scenario.model.protection import Hazard, Protection, usual_actions, usual_valuation
from spdm_core.scenario.model.scenario import Scenario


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
    hazards = [replace(h, damage=on_average(scenario.network, h.damage)) for h in hazards]
    valuation = earlier.valuation if earlier else usual_valuation(catalogue)
    trapezoid = earlier.trapezoid if earlier else True
    protection = Protection(hazards=hazards, valuation=valuation, trapezoid=trapezoid)
    is_edited = earlier and catalogue.actions != usual_actions(earlier.hazards)
    if is_edited or catalogue.actions == usual_actions(hazards):
        return replace(scenario, protection=protection)
    catalogue = replace(catalogue, actions=usual_actions(hazards), own_shares={})
    return replace(scenario, protection=protection, catalogue=catalogue, forced={}, picked={})


def without_hazards(scenario: Scenario) -> Scenario:
    """Return a scenario of protection as one of repairs, after the hazard that was on show."""
    catalogue = replace(scenario.catalogue, actions=DEFAULT_ACTIONS, own_shares={})
    return replace(scenario, protection=None, catalogue=catalogue, forced={}, picked={})


def with_other_mode(scenario: Scenario, other: Scenario) -> Scenario:
    """Return `scenario`, keeping the work of `other`, which is on its roads in the other mode."""
    mode = OtherMode(
        damage=other.damage,
        protection=other.protection,
        actions=other.catalogue.actions,
        own_shares=other.catalogue.own_shares,
        forced=other.forced,
        picked=other.picked,
    )
    return replace(scenario, other_mode=mode)


def switched(scenario: Scenario) -> Scenario:
    """Return `scenario` in its other mode as that was left, keeping the present one in turn."""
    if (mode := scenario.other_mode) is None:
        raise InputError("The scenario has no other mode to go back to. Add hazards or damage.")
    resumed = replace(
        scenario,
        damage=mode.damage,
        protection=mode.protection,
        catalogue=replace(scenario.catalogue, actions=mode.actions, own_shares=mode.own_shares),
        forced=mode.forced,
        picked=mode.picked,
    )
    return with_other_mode(resumed, scenario)


def in_place_of(current: Scenario, earlier: Scenario) -> Scenario:
    """Return `earlier`, on the same roads, with the work that `current` has in the other mode."""
    if earlier.catalogue.currency != current.catalogue.currency:
        # The other mode's value of time would be in the wrong currency.
        return earlier
    if bool(earlier.protection) != bool(current.protection):
        return with_other_mode(earlier, current)
    return replace(earlier, other_mode=current.other_mode, picked=current.picked)
