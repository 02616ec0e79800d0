"""Turning an earthquake's chances into states of the roads."""

from dataclasses import replace
from typing import Literal

import numpy as np

from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note, without_code
from spdm_core.reading.provenance import check_choice
from spdm_core.scenario.model.damage import (
    BRIDGE_STATES,
    Damage,
    balanced_draws,
    drawn_damage,
    with_bridge_states,
)
from spdm_core.wording import counted

BridgeStates = Literal["sample", "likeliest", "average", "draw"]
# On average, a bridge with a smaller chance of damage than this counts as intact.
_NEGLIGIBLE = 0.01
# How many draws a plan is made for: of each earthquake that may come, and of one that has come.
DRAWS, REPAIR_DRAWS = 8, 16
_CODE = "bridge_states"
_CERTAIN = np.eye(len(BRIDGE_STATES))
_HOW = {
    "sample": "The plan is for many draws of the bridges' states. The typical one on the map",
    "likeliest": "Taking each bridge's likeliest state",
    "average": "Taking each bridge's average speed and cost",
    "draw": "One random draw",
}


def with_states(network: Network, damage: Damage, states: BridgeStates, seed: int = 0) -> Damage:
    """Give the bridges a sample of states, their likeliest or average ones, or a random draw.

    Damage with no `chances` is returned as it is.
    """
    check_choice("choice of bridge states", states, BridgeStates)
    if (chances := damage.chances) is None:
        return damage
    if states == "sample":
        changed = repair_draws(network, damage)[0]
    elif states == "draw":
        changed = drawn_damage(network, damage, doubt=0, seed=seed)
    elif states == "average":
        changed = on_average(network, damage)
    else:
        changed = with_bridge_states(network, damage, _CERTAIN[chances.argmax(axis=1)])
    damaged, closed = int((changed.speed_kept < 1).sum()), int((changed.speed_kept == 0).sum())
    text = f"{_HOW[states]} damages {counted(damaged, 'bridge')}, and closes {closed:,}."
    notes = (*without_code(damage.notes, _CODE), Note(text, code=_CODE, states=states))
    return replace(changed, notes=notes, is_sample=states == "sample")


def repair_draws(network: Network, damage: Damage, count: int = REPAIR_DRAWS) -> list[Damage]:
    """Return equally likely draws. The first is typical: the middle one, by the speed lost."""
    draws = list(balanced_draws(network, damage, doubt=0, count=count))
    middle = np.argsort([each.speed_kept.sum() for each in draws], kind="stable")[count // 2]
    return [draws.pop(middle), *draws]


def sampled(network: Network, damage: Damage) -> list[Damage]:
    """Return equally likely draws of an earthquake's damage, for a plan that is made beforehand."""
    note = Note(f"The plan is for {DRAWS} equally likely draws of the bridges' states.", code=_CODE)
    noted = replace(damage, notes=(*without_code(damage.notes, _CODE), note))
    return list(balanced_draws(network, noted, doubt=0, count=DRAWS))


def on_average(network: Network, damage: Damage) -> Damage:
    """Give every bridge at risk its mean speed and harm, so that any can be repaired."""
    assert damage.chances is not None
    mix = np.where(damage.chances[:, :1] > 1 - _NEGLIGIBLE, _CERTAIN[0], damage.chances)
    return with_bridge_states(network, damage, mix)
