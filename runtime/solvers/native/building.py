"""Prints the integrators in LLVM's language, as numba makes it and before any optimising. It is run as a program."""

from __future__ import annotations

import json
import sys
from typing import cast

import numpy as np
from llvmlite import binding
from numba import cfunc, types

from ...program import LANES
from .bdf import implicit
from .job import opened
from .machine import LINKED, OPTIONS, REALS, Pointer
from .runge_kutta import explicit

_ONE, _MANY = cast(tuple[int, int], (np.int64(1), np.int64(LANES)))  # so that numba compiles once for both


def _alone(arrays: Pointer) -> None:
    explicit(opened(arrays), _ONE)


def _in_lanes(arrays: Pointer) -> None:
    explicit(opened(arrays), _MANY)


def _stiff(arrays: Pointer) -> None:
    implicit(opened(arrays))


def main() -> None:
    for function in LINKED:
        binding.add_symbol(function.symbol, 1)  # numba links what it compiles, though nothing is called here
    signature = types.void(types.CPointer(types.CPointer(REALS)))
    entries = {}
    for name, function in {"alone": _alone, "in_lanes": _in_lanes, "stiff": _stiff}.items():
        compiled = cfunc(signature, **OPTIONS)(function)
        entries[name] = compiled.native_name, compiled.inspect_llvm()
    json.dump(entries, sys.stdout)


if __name__ == "__main__":
    main()
