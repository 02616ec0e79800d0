"""How kernels are compiled: serial, cached and free of the GIL.

Threads come from a pool outside the kernels, because two threads inside Numba's own parallel
layer abort the process, and browser tabs share one.
"""

import functools
import os
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from spdm_core.arrays import Whole

Function = TypeVar("Function", bound=Callable[..., Any])
Element = TypeVar("Element", bound=np.generic)

_kernel_modules = {"spdm_core.runtime.lanes"}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call. Indices are not checked."""
    _kernel_modules.add(function.__module__)
    # Numba's cache misses a change to a kernel that is called from another file, and fails on an
    # entry whose argument class has been renamed. So each version of the source gets its own name.
    function.__qualname__ += f"_{_source_checksum(function.__module__):08x}"
    compiled = functools.partial(numba.njit, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    try:
        return cast(Function, compiled(cache=True)(function))
    except RuntimeError:
        # No folder can be written, so each start compiles afresh.
        return cast(Function, compiled(cache=False)(function))


def subkernel(function: Function) -> Function:
    """Compile `function` into the kernels that call it, sparing the wrapper that Python needs."""
    _kernel_modules.add(function.__module__)
    return cast(Function, register_jitable(error_model="numpy")(function))


def lean_subkernel(function: Function) -> Function:
    """A subkernel that makes and returns no array, and so need not count references to any."""
    _kernel_modules.add(function.__module__)
    return cast(Function, register_jitable(error_model="numpy", _nrt=False)(function))


def inlined(function: Function) -> Function:
    """A lean subkernel for inner loops, where passing its tuples would cost more than its work."""
    _kernel_modules.add(function.__module__)
    options = {"error_model": "numpy", "_nrt": False, "forceinline": True}
    return cast(Function, register_jitable(**options)(function))


@functools.cache
def _source_checksum(module: str) -> int:
    """Return a checksum of a module's source, and of the kernel modules that it imports from."""
    used = {getattr(value, "__module__", None) for value in vars(sys.modules[module]).values()}
    checksum = 0
    for name in sorted((_kernel_modules & used) - {module}):
        checksum = zlib.crc32(_source_checksum(name).to_bytes(4), checksum)
    return zlib.crc32(Path(str(sys.modules[module].__file__)).read_bytes(), checksum)


def core_count() -> int:
    """Return how many cores this process may use: all, unless $SPDM_CORES says fewer."""
    if (setting := os.environ.get("SPDM_CORES", "")).isdecimal():
        return max(1, int(setting))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@subkernel
def with_room(array: NDArray[Element], size: Whole) -> NDArray[Element]:
    """Return `array`, or a longer copy of it if it holds fewer than `size` items."""
    if size <= len(array):
        return array
    longer = np.empty(2 * size, dtype=array.dtype)
    for index in range(len(array)):
        longer[index] = array[index]
    return longer
