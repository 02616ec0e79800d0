"""Moving between repair and protection, and changing the hazards."""

from collections.abc import Sequence
from dataclasses import replace

from spdm_core.analysis.metrics.appraisal import protection_of
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.protection import Hazard, assumed_hazard, merged_hazards
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.transforms.switch_mode import (
    switched,
    with_hazards,
    with_other_mode,
    without_hazards,
)
from spdm_ui.state.recipe import Recipe, adjusted, generated_damage, made_up_hazards
from spdm_ui.state.workspace import Workspace

_DISASTER_YEARS = 50


def set_mode(workspace: Workspace, *, protect: bool) -> None:
    """Switch mode. Each mode gets back the damage and actions that it had."""
    recipe, scenario = workspace.recipe, workspace.scenario
    if protect == bool(scenario.protection):
        return
    if scenario.other_mode:
        workspace.change(recipe.switched(), switched(scenario))
    else:
        begun = with_other_mode(_first_in_other_mode(recipe, scenario), scenario)
        workspace.change(recipe.with_other_mode(recipe), begun)


def _first_in_other_mode(recipe: Recipe, scenario: Scenario) -> Scenario:
    is_own, network = recipe.damage == "own", scenario.network
    if scenario.protection:
        repair = without_hazards(scenario)
        return repair if is_own else replace(repair, damage=generated_damage(recipe, network))
    hazards = [assumed_hazard(scenario.damage)] if is_own else made_up_hazards(recipe, network)
    return with_hazards(scenario, hazards)


def set_hazards(workspace: Workspace, hazards: Sequence[Hazard]) -> None:
    recipe = workspace.recipe.model_copy(update={"damage": "own"})
    workspace.change(recipe, with_hazards(workspace.scenario, hazards))


def with_separate(recipe: Recipe, scenario: Scenario, damage: Damage) -> tuple[Recipe, Scenario]:
    """Add a hazard that comes on its own, and show it."""
    added = Hazard(years=_DISASTER_YEARS, damage=damage, separate=True)
    scenario = with_hazards(scenario, [*protection_of(scenario).hazards, added])
    protection = protection_of(scenario)
    damages = [hazard.damage for hazard in protection.hazards]
    shown = replace(protection, shown=damages.index(damage))
    return recipe.model_copy(update={"damage": "own"}), replace(scenario, protection=shown)


def disaster_placed(
    recipe: Recipe, scenario: Scenario, east: int, north: int
) -> tuple[Recipe, Scenario]:
    """Move the disaster to these percentages of the map; or in protection, add one there."""
    place = {"damage": "disaster", "east": east, "north": north}
    if not scenario.protection:
        return adjusted(recipe, scenario, **place)
    damage = generated_damage(recipe.model_copy(update=place), scenario.network)
    return with_separate(recipe, scenario, damage)


def add_maps(workspace: Workspace, loaded: Sequence[Hazard]) -> None:
    set_hazards(workspace, merged_hazards(protection_of(workspace.scenario).hazards, loaded))
