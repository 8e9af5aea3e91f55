"""Choosing between the scipy and the native back end."""

from __future__ import annotations

import os
from functools import cache
from importlib.util import find_spec

from ...errors import Diagnostic, missing_extra, refuse, warn
from ..program import Program

_TO_LOAD, _TO_COMPILE = 1.5, 12.0  # seconds of scipy's time that repay importing numba, and compiling a kernel


@cache
def _has_numba() -> bool:
    return find_spec("numba") is not None


def asked_backend(backend: str | None) -> str:
    name = backend or os.environ.get("EPISPEC_BACKEND") or "auto"
    if name not in ("scipy", "native", "auto"):
        origin = "" if backend else " (from EPISPEC_BACKEND)"
        raise refuse("E501", f"there is no back end '{name}'{origin}", hint="write scipy, native or auto")
    if name == "native" and not _has_numba():
        raise missing_extra("fast", "the native back end")
    return name


def is_native(backend: str | None, program: Program, solves: float, spent: dict[str, float]) -> bool:
    """Whether to make `solves` solves natively. `spent` holds the time that this model has already cost in scipy.

    Time is estimated from size and never read from a clock, so the same calls make the same choices.
    """
    name, kernel = asked_backend(backend), program.kernel
    if name == "native" and kernel is None:
        what = ", ".join(f"{function}()" for function in program.kernel_lacks) or "it"
        warn([Diagnostic("W605", f"{program.name} runs on scipy: the native back end cannot compile {what}")])
    if name != "auto" or kernel is None or not _has_numba():
        return name == "native" and kernel is not None
    each = (1e-3 + 3e-5 * program.size) * (10 if program.resolution or program.events else 1)
    total = spent[kernel.source] = spent.get(kernel.source, 0.0) + solves * each
    if total < _TO_LOAD:
        return False
    from .native.kernels import is_compiled, is_loaded

    return total >= _TO_COMPILE or is_loaded(kernel) or is_compiled(kernel)
