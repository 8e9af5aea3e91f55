"""A model's kernel, linked to the integrators, and the numbers that feed it.

At first the two are kept apart, which takes milliseconds. Once an integrator has worked for long enough, a model
without loops is inlined into it. The results are the same to the last bit.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from ...program import Array, Kernel
from . import linking
from .library import ENTRIES, identity, library

_LOCK = threading.Lock()
_LOADED: dict[str, Loaded] = {}
_MOST_LOADED = 256
_NO_LAYOUT = np.zeros(0, np.int64)
_WORTH_LOOKING, _WORTH_INLINING = 0.005, 0.25  # seconds apart: for inlined code in the cache, and for making it
_LONGEST_INLINED = 100_000  # characters of a kernel


class Loaded:
    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        if kernel.calls_blas:
            linking.link_blas()
        may_be_inlined = kernel.is_scalar and len(kernel.source) < _LONGEST_INLINED
        code = self._code() if may_be_inlined else linking.kept(kernel.source, self._code)
        engine, self.apart = linking.linked([code, *[entry.code for entry in library().values()]], ENTRIES)
        self.engines, self.spent = [engine], dict.fromkeys(ENTRIES, 0.0)
        self.entries: dict[str, Callable[[tuple[Any, ...]], None]] = dict(self.apart)
        if may_be_inlined:
            self.entries = {entry: self._timed(entry) for entry in ENTRIES}

    def _code(self) -> bytes:
        module = linking.parsed(self.kernel.source)
        if not self.kernel.is_scalar:
            linking.optimise(module, None)
        return linking.machine_code(module, effort=1 if self.kernel.is_scalar else 3)

    def _timed(self, entry: str) -> linking.Entry:
        def call(arrays: tuple[Any, ...]) -> None:
            before, began = self.spent[entry], perf_counter()
            self.apart[entry](arrays)
            self.spent[entry] = spent = self.spent[entry] + perf_counter() - began
            if spent >= _WORTH_INLINING or (before < _WORTH_LOOKING <= spent and linking.stored(self._inputs(entry))):
                self.inline(entry)

        return call

    def _inputs(self, entry: str) -> tuple[object, ...]:
        return identity(), entry, self.kernel.source

    def inline(self, entry: str) -> None:
        def code() -> bytes:
            module = linking.parsed(library()[entry].bitcode, self.kernel.source)
            linking.optimise(module, [entry], entry == "in_lanes")  # a vector that is read from single stores must wait
            return linking.machine_code(module)

        with _LOCK:
            if self.spent[entry] > -np.inf:
                engine, functions = linking.linked([linking.kept(self._inputs(entry), code)], [entry])
                self.engines.append(engine)
                self.entries[entry], self.spent[entry] = functions[entry], -np.inf


def loaded(kernel: Kernel) -> Loaded:
    if (known := _LOADED.get(kernel.source)) is None:
        with _LOCK:
            known = _LOADED[kernel.source] = _LOADED.get(kernel.source) or Loaded(kernel)
            if len(_LOADED) > _MOST_LOADED:
                del _LOADED[next(iter(_LOADED))]
    return known


def packed(kernel: Kernel, p: Any, count: int) -> tuple[Array, Array]:
    """Each member's constants in a row, and where in it each series and sparse table is: see `codegen.llvm_printer`."""
    if kernel.is_scalar and not hasattr(p, "batch"):
        return np.array([[getattr(p, name) for name, _ in kernel.constants]], dtype=float), _NO_LAYOUT
    parts = [np.zeros((1, 0))]
    for name, axes in kernel.constants:
        value = np.asarray(getattr(p, name))
        parts.append(value.reshape(len(value) if value.ndim > axes else 1, -1))
    headers: list[int] = []
    indices: list[Array] = []
    for name in kernel.uneven:
        value = getattr(p, name)
        place = [sum(part.shape[1] for part in parts), 3 * len(kernel.uneven) + sum(map(len, indices))]
        if isinstance(value, tuple):
            headers += [*place, len(value[0])]
            parts += [value[0][None], value[1].reshape(1, -1)]
        else:
            matrix = value.tocsr()
            headers += [*place, 0]
            parts.append(matrix.data[None])
            indices += [matrix.indptr, matrix.indices]
    values, start = np.empty((count, sum(part.shape[1] for part in parts))), 0
    for part in parts:
        values[:, start : (start := start + part.shape[1])] = part
    return values, np.concatenate([np.array(headers, np.int64), *indices], dtype=np.int64) if headers else _NO_LAYOUT
