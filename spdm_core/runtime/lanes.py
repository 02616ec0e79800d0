"""Eight numbers at once: a SIMD value for kernels, with +, −, × and ÷.

LLVM unrolls a loop of eight instead of vectorising it, so the vector is spelled out. It becomes
whatever instructions the processor has. Arrays are C-contiguous, of shape (rows, LANES).
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from spdm_core.arrays import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def lane_zeros(*shape: int) -> Floats:
    """Return (*shape, LANES) zeros, with each row in one line of the processor's cache."""
    size = math.prod(shape) * LANES
    room = np.zeros(size + LANES)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + size].reshape(*shape, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


register_model(_LanesType)(_LanesModel)
_lanes = _LanesType()


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=8)

    return _lanes(array, row), emit


def _store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, row, value), emit


def _splat(_: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), emit


def _call(builder: Any, name: str, value: Any) -> Any:
    full_name = f"llvm.{name}.v{LANES}f64"
    function = builder.module.globals.get(full_name) or ir.Function(
        builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), full_name
    )
    return builder.call(function, [value])


def _unary(name: str) -> Any:
    def typed(_: Any, value: Any) -> Any:
        return _lanes(_lanes), lambda _c, builder, _s, arguments: _call(builder, name, *arguments)

    typed.__name__ = typed.__qualname__ = name
    return intrinsic(typed)


def _binary(build: Callable[..., Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _c, builder, _s, arguments: build(builder, *arguments)

    return intrinsic(typed)


def _if_positive(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], ir.Constant(_VECTOR, None))
        return builder.select(positive, arguments[1], arguments[2])

    return _lanes(_lanes, _lanes, _lanes), emit


def _any_positive(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], ir.Constant(_VECTOR, None))
        bits = builder.bitcast(positive, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes), emit


def _register(operation: Any, build: Callable[..., Any]) -> None:
    apply = _binary(build)

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the annotations
        return (lambda left, right: apply(left, right)) if left == right == _lanes else None

    overload(operation)(choose)


_register(operator.add, ir.IRBuilder.fadd)
_register(operator.sub, ir.IRBuilder.fsub)
_register(operator.mul, ir.IRBuilder.fmul)
_register(operator.truediv, ir.IRBuilder.fdiv)

load = intrinsic(_load)
store = intrinsic(_store)
splat = intrinsic(_splat)
if_positive = intrinsic(_if_positive)
any_positive = intrinsic(_any_positive)
sqrt = _unary("sqrt")
absolute = _unary("fabs")
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
