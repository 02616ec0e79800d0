"""Every kind of layer, by its name in recipes and saved files."""

from collections.abc import Iterator, Mapping
from typing import Any

from spdm_core.errors import InputError
from spdm_core.scenario.layers import (  # noqa: F401
    built_in,
    by_hand,
    candidates,
    downloads,
    files,
    porto_alegre,
    progress,
)
from spdm_core.scenario.model.layer import Layer


def _subclasses(base: type[Layer]) -> Iterator[type[Layer]]:
    for subclass in base.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


KINDS = {own.kind: own for own in _subclasses(Layer) if "kind" in vars(own)}


def kind_in(fields: Mapping[str, Any]) -> type[Layer]:
    if not isinstance(name := fields.get("kind"), str) or name not in KINDS:
        offered = ", ".join(sorted(kind for kind in KINDS if not kind.startswith("fixed")))
        raise InputError(f"A layer's kind is {name!r:.40}, but must be one of {offered}.")
    return KINDS[name]


def held_fields(kind: type[Layer]) -> list[str]:
    """Return the fields that hold a layer's data, as against its settings."""
    return [name for name, field in kind.model_fields.items() if field.exclude and name != "path"]
