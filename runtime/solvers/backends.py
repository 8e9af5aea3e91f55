"""Choosing between the scipy and the native back end."""

from __future__ import annotations

import os
from functools import cache
from importlib.util import find_spec

from ...errors import Diagnostic, missing_extra, refuse, warn
from ..program import Program

_TO_LOAD, _TO_BUILD = 0.3, 12.0  # seconds of scipy's time that repay loading the integrators, and compiling them
_TOLD: set[str] = set()


@cache
def _has_numba() -> bool:
    return find_spec("numba") is not None


@cache
def _obstacle() -> str:
    """Why the integrators cannot be had, if they cannot. Asking compiles them."""
    try:
        from .native.library import library

        library()
    except Exception as error:  # a broken install has no one error
        return str(error) or type(error).__name__
    return ""


def _is_built() -> bool:
    try:
        from .native.library import is_built

        return is_built()
    except Exception:  # `_obstacle` says why
        return False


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
    if name == "scipy" or kernel is None or not _has_numba():
        return False
    if name == "auto":
        each = (1e-3 + 3e-5 * program.size) * (10 if program.drifts or program.surfaces else 1)
        total = spent[kernel.source] = spent.get(kernel.source, 0.0) + solves * each
        if total < _TO_LOAD or (total < _TO_BUILD and not _is_built()):
            return False
    if not (obstacle := _obstacle()):
        return True
    message, hint = f"numba is installed, but cannot be loaded: {obstacle}", "install it again, or use --backend scipy"
    if name == "native":
        raise refuse("E003", message, hint=hint)
    if obstacle not in _TOLD:
        _TOLD.add(obstacle)
        warn([Diagnostic("W605", f"{message}; scipy is used instead", hint=hint)])
    return False
