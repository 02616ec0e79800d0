"""How damage and trips remember their layers, so that a scenario can lay those again."""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

if TYPE_CHECKING:
    from spdm_core.scenario.model.damage import Damage
    from spdm_core.scenario.model.layer import Layer
    from spdm_core.scenario.model.trips import Trips

Laid = TypeVar("Laid", "Damage", "Trips")
# A layer says nothing of these, so changing one does not part a value from its layers.
_INCIDENTAL = ("notes", "group_weights", "_origin", "_along", "_floods", "wet_ends")


class Origin(NamedTuple):
    """Some layers, and the value that they gave."""

    layers: tuple["Layer", ...]
    value: Any


def with_origin(value: Laid, *layers: "Layer") -> Laid:
    return replace(value, _origin=Origin(layers, value))


def layers_of(value: Laid) -> tuple["Layer", ...]:
    """Return the layers that gave a value; none if it was made or changed by hand."""
    origin = value._origin
    return origin.layers if origin and is_same(value, origin.value) else ()


def is_same(one: Laid, other: Laid) -> bool:
    names = (field.name for field in fields(one) if field.name not in _INCIDENTAL)
    pairs = ((getattr(one, name), getattr(other, name)) for name in names)
    return all(
        a is b or (np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b) for a, b in pairs
    )
