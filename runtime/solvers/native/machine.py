"""What the integrators need and Python lacks: pointers, fused arithmetic, and functions that are linked in later.

They use no arrays and no fast-math, so their code needs nothing of numba's, and gives the same bits whether or not a
model is inlined into it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

Pointer = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **OPTIONS}
REALS, WHOLES = types.CPointer(types.float64), types.CPointer(types.int64)
_BITS_OF_ONE = 0x3FF << 52


def native(function: _Function) -> _Function:
    return cast(_Function, njit(**_INNER)(function))


def _external(name: str, result: Any, *arguments: Any) -> Any:
    return types.ExternalFunction(name, result(*arguments))


def _of_model(name: str) -> Any:
    """With the arguments t, y, v, p, at, w and out of `codegen/templates/kernel.ll.jinja`."""
    return _external(f"model_{name}", types.int64, REALS, REALS, REALS, REALS, WHOLES, REALS, REALS)


rhs, gaps, gap_slopes, derivative = map(_of_model, ("rhs", "gaps", "gap_slopes", "derivative"))
rhs_lanes, gaps_lanes, rhs_given = map(_of_model, ("rhs_lanes", "gaps_lanes", "rhs_given"))
conditions, action = map(_of_model, ("conditions", "action"))
model_size = _external("model_size", types.int64, types.int64)
calloc, free = _external("calloc", REALS, types.int64, types.int64), _external("free", types.void, REALS)
LINKED = (rhs, gaps, gap_slopes, derivative, rhs_lanes, gaps_lanes, rhs_given, conditions, action, model_size)


@intrinsic
def _at(typing: Any, pointer: Any, offset: Any) -> Any:
    return pointer(pointer, types.int64), lambda context, builder, _, x: builder.gep(x[0], [x[1]], inbounds=True)


@intrinsic
def _wholes(typing: Any, pointer: Any) -> Any:
    return WHOLES(pointer), lambda context, builder, _, x: builder.bitcast(x[0], context.get_value_type(WHOLES))


@intrinsic
def _nowhere(typing: Any) -> Any:
    return REALS(), lambda context, *_: context.get_constant_null(REALS)


@intrinsic
def _address(typing: Any, pointer: Any) -> Any:
    return types.int64(pointer), lambda context, builder, _, x: builder.ptrtoint(x[0], ir.IntType(64))


@intrinsic
def _fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = ir.DoubleType()
        function = builder.module.declare_intrinsic("llvm.fmuladd", [real], ir.FunctionType(real, [real] * 3))
        return builder.call(function, values)

    return types.float64(*[types.float64] * 3), emit


@intrinsic
def _sqrt(typing: Any, x: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [ir.DoubleType()]), values)

    return types.float64(types.float64), emit


@intrinsic
def _prefetch(typing: Any, pointer: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [values[0].type, whole, whole, whole])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [values[0], whole(1), whole(3), whole(1)])
        return context.get_dummy_value()

    return types.void(pointer), emit


@intrinsic
def _shrinking(typing: Any, x: Any) -> Any:
    """A float's bits, as a whole number, are close to a straight line in its logarithm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.IntType(64)
        part = builder.mul(builder.lshr(builder.bitcast(values[0], whole), whole(5)), whole(3))
        return builder.bitcast(builder.sub(whole((_BITS_OF_ONE >> 5) * 35), part), ir.DoubleType())

    return types.float64(types.float64), emit


@intrinsic
def _pick(typing: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    return types.float64(types.boolean, types.float64, types.float64), lambda context, builder, _, x: builder.select(*x)


at: Callable[[Pointer, int], Pointer] = cast(Any, _at)  # so many items further on
wholes: Callable[[Pointer], Pointer] = cast(Any, _wholes)  # the same memory, as whole numbers
nowhere: Callable[[], Pointer] = cast(Any, _nowhere)
address: Callable[[Pointer], int] = cast(Any, _address)
fma: Callable[[float, float, float], float] = cast(Any, _fma)  # a * b + c
sqrt: Callable[[float], float] = cast(Any, _sqrt)  # the instruction, where math's is a call
shrinking: Callable[[float], float] = cast(Any, _shrinking)  # x to the power -3/32, up to 7% too large
prefetch: Callable[[Pointer], None] = cast(Any, _prefetch)  # for writing; any address will do
pick: Callable[[Any, float, float], float] = cast(Any, _pick)  # with no branch, so that loops are vectorised


@native
def larger(a: float, b: float) -> float:
    return pick(a > b, a, b)


@native
def smaller(a: float, b: float) -> float:
    return pick(a < b, a, b)


@native
def unchanged(stored: float) -> float:
    """For a pick that may leave what is stored. LLVM would else use a masked store, which AMD's CPUs do slowly."""
    return stored + 0.0


@native
def aligned(memory: Pointer) -> Pointer:
    """The next place at which a cache line starts, at most 7 numbers on."""
    return at(memory, (-address(memory) & 63) >> 3)


@native
def copy(source: Pointer, stride: int, target: Pointer, step: int, count: int) -> None:
    for i in range(count):
        target[i * step] = source[i * stride]
