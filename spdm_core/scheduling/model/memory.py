"""Working memory for kernels, which make no arrays of their own."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Bools, Floats, Ints

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])
Heap = NDArray[np.uint32]
_TYPES: dict[Any, type] = {Ints: np.int64, Floats: np.float64, Bools: np.bool_, Heap: np.uint32}


def zeroed(kind: type[Arrays], length: int, /, **others: Any) -> Arrays:
    """Make a named tuple of zeros. `others` gives a field another length, or its whole value."""
    fields = {name: others.get(name, length) for name in kind.__annotations__}
    for name, hint in kind.__annotations__.items():
        if isinstance(fields[name], int):
            fields[name] = np.zeros(fields[name], _TYPES[hint])
    return kind(**fields)
