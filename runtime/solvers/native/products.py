"""The product of a large matrix and a narrow one, such as movement between regions and the people of each.

BLAS copies the large matrix into a layout of its own at every call, and few columns do not repay that.
This reads it in place, a tile of the result at a time. A tile needs the registers of AVX-512; elsewhere BLAS is used.
"""

from __future__ import annotations

import os
import threading
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import get_num_threads, njit, prange, threading_layer, types  # type: ignore[attr-defined]
from numba.core import cgutils
from numba.extending import intrinsic

from ...program import Array

_ROWS, _COLUMNS = 8, 24
_VECTOR, _FIRST = ir.VectorType(ir.DoubleType(), 8), ir.VectorType(ir.IntType(32), 8)(None)
_WIDEST = 256  # columns, past which BLAS's copy is repaid
_BLAS, _ALONE, _SHARED = range(3)
_HAS_REGISTERS = "NUMBA_CPU_NAME" not in os.environ and binding.get_host_cpu_features().get("avx512f")
_PROCESS = os.getpid()
get_num_threads()  # starts numba's threads, which a kernel from the cache would not


def way() -> int:
    """How `product` should work here. numba's plain queue of threads is too slow, and OpenMP's may not be forked."""
    if not _HAS_REGISTERS or threading_layer() == "workqueue":
        return _BLAS
    return _SHARED if os.getpid() == _PROCESS and threading.current_thread() is threading.main_thread() else _ALONE


@intrinsic
def _tile(typing: Any, large: Any, narrow: Any, out: Any, row: Any, column: Any) -> Any:
    """Fill the tile of `out` at this corner. It is in LLVM's terms, as numba cannot keep an array in registers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kinds, (*arrays, top, left) = signature.args[:3], values
        a, b, c = (context.make_array(kind)(context, builder, array) for kind, array in zip(kinds, arrays, strict=True))
        (_, depth), (_, width) = (cgutils.unpack_tuple(builder, array.shape) for array in (a, b))
        rows = [builder.add(top, depth.type(k)) for k in range(_ROWS)]
        columns = [builder.add(left, depth.type(k)) for k in range(0, _COLUMNS, _VECTOR.count)]
        sums = [[cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in columns] for _ in rows]

        def cell(array: Any, row: Any, length: Any, column: Any) -> Any:
            return builder.gep(array.data, [builder.add(builder.mul(row, length), column)])

        def vector(array: Any, row: Any, column: Any) -> Any:
            return builder.bitcast(cell(array, row, width, column), _VECTOR.as_pointer())

        with cgutils.for_range(builder, depth) as loop:
            parts = [builder.load(vector(b, loop.index, column), align=8) for column in columns]
            for row, totals in zip(rows, sums, strict=True):
                one = builder.insert_element(_VECTOR(None), builder.load(cell(a, row, depth, loop.index)), top.type(0))
                weight = builder.shuffle_vector(one, one, _FIRST)
                for part, total in zip(parts, totals, strict=True):
                    term = builder.fmul(weight, part, flags=["contract"])
                    builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for row, totals in zip(rows, sums, strict=True):
            for column, total in zip(columns, totals, strict=True):
                builder.store(builder.load(total), vector(c, row, column), align=8)

    return types.void(large, narrow, out, types.intp, types.intp), emit


@njit(nogil=True)
def _band(large: Array, narrow: Array, out: Array, k: int) -> None:
    """The last tile of a row or a column overlaps the one before it, and writes the same numbers there."""
    row = min(k * _ROWS, len(out) - _ROWS)
    for column in range(0, out.shape[1], _COLUMNS):
        _tile(large, narrow, out, row, min(column, out.shape[1] - _COLUMNS))  # type: ignore[call-arg]


@njit(nogil=True, parallel=True)
def _shared(large: Array, narrow: Array, out: Array, bands: int) -> None:
    for k in prange(bands):
        _band(large, narrow, out, np.intp(k))  # type: ignore[arg-type]


@njit(nogil=True)
def product(large: Array, narrow: Array, out: Array, how: int) -> None:
    """`out = large @ narrow`, all in C's order. The result is the same with or without threads."""
    if how == _BLAS or len(out) < _ROWS or not _COLUMNS <= out.shape[1] <= _WIDEST:
        np.dot(large, narrow, out)
        return
    shared = len(out) // _ROWS if how == _SHARED else 0
    if shared:
        _shared(large, narrow, out, shared)
    for k in range(shared, -(-len(out) // _ROWS)):
        _band(large, narrow, out, k)
