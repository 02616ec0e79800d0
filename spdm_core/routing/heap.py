"""A binary heap of nodes by key, from index 1, for kernels.

Sizes are unsigned, which spares every access a test for a negative index.
"""

import math

import numpy as np
from numpy.typing import NDArray

from spdm_core.arrays import Floats
from spdm_core.runtime.compiled import lean_subkernel

ONE = np.uint64(1)


@lean_subkernel
def push(keys: Floats, nodes: NDArray[np.uint32], size: np.uint64, key: float, node: int) -> None:
    """Add `node` to a heap that then holds `size` items."""
    hole = size
    while hole > ONE and keys[hole >> ONE] > key:
        keys[hole], nodes[hole] = keys[hole >> ONE], nodes[hole >> ONE]
        hole >>= ONE
    keys[hole], nodes[hole] = key, node


@lean_subkernel
def drop_least(keys: Floats, nodes: NDArray[np.uint32], size: np.uint64) -> None:
    """Remove the first of `size` items."""
    last_key, last_node = keys[size], nodes[size]
    keys[size] = math.inf
    hole = ONE
    while hole + hole < size:
        child = hole + hole
        child += np.uint64(keys[child + ONE] < keys[child])
        if keys[child] >= last_key:
            break
        keys[hole], nodes[hole] = keys[child], nodes[child]
        hole = child
    keys[hole], nodes[hole] = last_key, last_node
