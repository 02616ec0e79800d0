"""The hazards that one plan must serve, each stored as its changes to the network."""

from dataclasses import dataclass, field

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Event:
    """One state of the network. The listed edges take these weights, and the rest keep their own.

    Attributes:
        name: what to call it, such as "100-year".
        weight: how many times its travel time counts in the objective, such as its yearly chance.
        edges: (changes,) the edges that differ.
        weights: (changes, actions) their travel times under each action; `inf` is closed.
        capacities: (changes, actions) their capacities; None if they keep their own.
    """

    name: str = ""
    weight: float
    edges: Ints = field(repr=False)
    weights: Floats = field(repr=False)
    capacities: Floats | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        try:
            vars(self)["weight"] = float(self.weight)
        except (TypeError, ValueError) as error:
            raise InputError("An event needs a number as its weight.") from error
        freeze(self, np.int64, "edges")
        freeze(self, np.float64, "weights")
        if self.capacities is not None:
            freeze(self, np.float64, "capacities")
            if self.capacities.shape != self.weights.shape:
                raise InputError("An event's capacities need the shape of its weights.")

    def applied_to(self, weights: Floats) -> Floats:
        """Return a problem's `weights` as they are in this event."""
        changed = weights.copy()
        changed[self.edges] = self.weights.reshape(-1, weights.shape[1])
        return changed

    def applied_to_capacities(self, capacities: Floats) -> Floats:
        """Return a problem's `capacities` as they are in this event."""
        changed = capacities.copy()
        if self.capacities is not None:
            changed[self.edges] = self.capacities.reshape(-1, capacities.shape[1])
        return changed


def event_between(usual: Floats, changed: Floats, *, name: str, weight: float) -> Event:
    """Return the event that turns the `usual` weights into the `changed` ones."""
    edges = np.flatnonzero((usual != changed).any(axis=1))
    return Event(name=name, weight=weight, edges=edges, weights=changed[edges])


def freeze(owner: object, dtype: type[np.generic], *names: str) -> None:
    """Turn some fields of an event or a problem into read-only arrays of their own."""
    for name in names:
        try:
            given = np.asarray(getattr(owner, name))
            array = given.astype(dtype, order="C", casting="same_kind" if given.size else "unsafe")
        except (TypeError, ValueError) as error:
            kind = "whole numbers" if dtype is np.int64 else "numbers"
            raise InputError(f"{name} must be a rectangular array of {kind}.") from error
        array.flags.writeable = False
        vars(owner)[name] = array
