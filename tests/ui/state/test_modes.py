from dataclasses import replace

import pytest

import spdm_core
from spdm_core import Action, Valuation
from spdm_core.analysis.narrative.story import story
from spdm_core.scenario.examples import from_link, to_link
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.built_in import (
    Grid,
)
from spdm_core.scenario.layers.towns import new_town
from spdm_core.scenario.model.making.fixed_layers import FixedDamage
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.protection import RAISES, STRENGTHENINGS

RING = [(0, 0), (1200, 0), (600, 1200)]


def draw(workspace):
    workspace.change(lambda scenario: map_edits.with_drawn_flood(scenario, RING))


@pytest.mark.parametrize(("damage", "actions"), [("flood", RAISES), ("disaster", STRENGTHENINGS)])
def test_made_up_damage_becomes_three_sizes_that_a_link_reproduces(opened, damage, actions):
    workspace = opened(damage=damage)
    workspace.switch_mode()
    scenario = workspace.scenario
    small, _, large = ((each.speed_kept < 1).sum() for each in scenario.hazard_damages)
    assert 0 < small < large
    assert scenario.catalogue.actions == actions
    own = replace(scenario.catalogue, actions=(Action("Dyke", 2, 1, 1.5), Action("Wall", 1, 0.5)))
    for each in (scenario, replace(scenario, catalogue=own)):
        assert from_link(to_link(each)).fingerprint == each.fingerprint


def test_protection_invents_no_hazard_and_stays_protection_without_one(opened):
    workspace = opened(damage="none")
    workspace.switch_mode()
    assert (bool(workspace.scenario.protection), len(workspace.scenario.damaged)) == (True, 0)
    with pytest.raises(spdm_core.InputError, match="Protection needs a hazard"):
        workspace.change(lambda s: replace(s, layers=[x for x in s.layers if x.role != "hazard"]))


def test_each_mode_keeps_its_own_budget_edits_and_plan(opened):
    workspace = opened()
    workspace.edit(budget=60_000.0, edits={0: 4}, forced={int(workspace.scenario.damaged[0]): 0})
    repair = workspace.scenario
    workspace.note(
        outcome=Outcome(repair, plan := spdm_core.solve(repair.problem, method="greedy"))
    )
    workspace.switch_mode()
    assert (workspace.outcome, workspace.scenario.edits) == (None, {})
    workspace.edit(budget=900_000.0, edits={1: 4})
    workspace.change(lambda scenario: map_edits.with_disaster_at(scenario, (100, 100)))
    protect = workspace.scenario.fingerprint
    workspace.switch_mode()
    assert (workspace.scenario.fingerprint, workspace.outcome.result) == (repair.fingerprint, plan)
    workspace.switch_mode()
    assert workspace.scenario.fingerprint == protect


def test_the_modes_share_their_currency(opened):
    workspace = opened(budget="1000")
    workspace.switch_mode()
    workspace.change(lambda scenario: scenario.in_currency("MZN", 64))
    workspace.switch_mode()
    assert (workspace.scenario.catalogue.currency, workspace.scenario.money) == ("MZN", 64_000)


def test_drawing_adds_hazards_and_maps_replace_only_the_made_up_sizes(opened):
    draw(workspace := opened(plan="protect"))
    protection = workspace.scenario.protection
    assert protection.names[protection.shown] == "50-year flood"
    assert protection.chances.tolist() == pytest.approx([0.04, 0.0475, 0.02, 0.0125])
    scenario = workspace.scenario
    own = {"network": scenario.network, "damage": replace(scenario.damage, provenance="observed")}
    for periods in ([20, 100], [100]):
        scenario = scenario.add(*(FixedDamage(years=n, **own) for n in periods))
        assert [each.years for each in scenario.protection.hazards] == [20, 50, 100]


def test_a_users_own_flood_is_given_a_return_period_with_a_warning(opened):
    draw(workspace := opened())
    workspace.switch_mode()
    scenario = workspace.scenario
    assert "100 years is assumed" in scenario.warnings[0]
    (flood,) = (layer for layer in scenario.layers if layer.role == "hazard")
    assert not scenario.with_layer(flood, flood.changed(years=25, years_assumed=False)).warnings


def test_another_town_goes_on_protecting_at_the_same_values_and_with_the_same_actions():
    scenario = from_link({"size": "4", "plan": "protect"})
    valued = replace(scenario.protection, valuation=Valuation(hour_value=3))
    own = replace(scenario.catalogue, actions=(Action("Mine", 1, 1),))
    town = new_town(Grid(size=5), replace(scenario, protection=valued, catalogue=own))
    assert (len(town.network.nodes), town.protection.valuation.hour_value) == (25, 3)
    assert town.catalogue.action_names == ("Mine",)


def test_the_hazard_on_show_and_the_values_reach_the_plan_without_outdating_it(opened):
    workspace = opened(plan="protect", budget_share="0.4")
    scenario = workspace.scenario
    workspace.note(outcome=Outcome(scenario, spdm_core.solve(scenario.problem, method="greedy")))
    workspace.show_hazard(2)
    assert not workspace.can_undo
    workspace.edit(
        protection=replace(workspace.scenario.protection, valuation=Valuation(life_years=7))
    )
    assert not workspace.is_stale
    steps = story(workspace.scenario, workspace.outcome)
    assert steps[1]["sentence"].startswith("The 200-year disaster")
    assert steps[-2]["detail"].startswith("The losses avoided in 7 years")


def restart(workspace, opened):
    return opened()


def crop(workspace, _):
    workspace.change(
        lambda s: map_edits.cropped_to(s, [(-9, -9), (900, -9), (900, 1300), (-9, 1300)])
    )
    return workspace


def another_map(workspace, _):
    workspace.change(lambda scenario: scenario.add(Grid(size=5)))
    return workspace


def undo_a_switch(workspace, _):
    workspace.switch_mode()
    workspace.undo()
    return workspace


@pytest.mark.parametrize("event", [restart, crop, another_map, undo_a_switch])
def test_both_modes_survive(opened, event):
    workspace = opened()
    for name in ("Protects", "Repairs"):
        workspace.switch_mode()
        draw(workspace)
        own = (Action(name, 1, 1),)
        workspace.edit(catalogue=replace(workspace.scenario.catalogue, actions=own))
    workspace = event(workspace, opened)
    roads = len(workspace.scenario.network.roads)
    workspace.switch_mode()
    assert "50-year flood" in workspace.scenario.protection.names
    assert workspace.scenario.catalogue.action_names == ("Protects",)
    assert len(workspace.scenario.network.roads) == roads
    workspace = opened()
    workspace.switch_mode()
    assert "drawn by hand" in workspace.scenario.damage.caveat
    assert workspace.scenario.catalogue.action_names == ("Repairs",)
