"""The settings under Method, and their link."""

import pytest

from spdm_core import EMSettings, InputError
from spdm_core.scenario.examples import LINK_SETTINGS, from_link
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.method_choice import (
    MethodChoice,
    adopt_method_link,
    choose_method,
    chosen_method,
    method_choice,
    method_link,
)
from spdm_ui.state.workspace import Workspaces


def workspace_on(map_name, key="key"):
    contents = Work(from_link({"map": map_name, "size": "3"}))
    return Workspaces().get(key, lambda: contents)


@pytest.mark.parametrize("map_name", ["grid", "paper"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"method": "auto", "rho": 0.0, "both_penalties": False},
        {"method": "em", "rho": 1e-5, "penalty_start": 0, "iterations": 40, "literal": True},
        {"method": "greedy", "refine": True, "seconds": 7, "run_seed": 12, "m_step": "messages"},
    ],
)
def test_a_link_carries_the_method(map_name, changes):
    owner, guest = workspace_on(map_name), workspace_on(map_name, "guest")
    choose_method(owner, **changes)
    choose_method(guest, iterations=9)
    adopt_method_link(guest, method_link(owner) | {"seed": "5"})
    assert method_choice(guest) == method_choice(owner)
    assert bool(method_link(owner)) == bool(changes)


def test_no_setting_has_a_name_of_the_scenarios():
    assert LINK_SETTINGS.isdisjoint(MethodChoice.model_fields)


@pytest.mark.parametrize(
    ("name", "value"), [("method", "magic"), ("rho", "nan"), ("rho", "-1"), ("iterations", "1e9")]
)
def test_a_wrong_link_names_its_setting(name, value):
    with pytest.raises(InputError, match=f"The link's setting '{name}' is wrong"):
        adopt_method_link(workspace_on("grid"), {name: value})


def test_run_has_no_time_limit_and_takes_only_its_methods_settings():
    workspace = workspace_on("grid")
    assert chosen_method(workspace) == MethodChoice(method="auto", seconds=None)
    choose_method(workspace, rho=0.1, penalty_start=3, iterations=8, literal=True, run_seed=2)
    em = EMSettings(penalty_weight=0.1, penalty_start=3, iterations=8)
    assert (chosen_method(workspace).em, chosen_method(workspace).run_seed) == (em, 2)
    choose_method(workspace, method="greedy")
    assert chosen_method(workspace) == MethodChoice(method="greedy", run_seed=2)
