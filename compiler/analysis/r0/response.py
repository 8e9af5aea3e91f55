"""How R0 responds to parameters: its elasticities, and the value of one that gives it a wanted size."""

from __future__ import annotations

import math
import sys
from contextlib import suppress
from itertools import pairwise

import sympy as sp
from scipy.optimize import brentq

from ....errors import EpispecError, failure, refuse
from ....runtime.binder import Binder
from ....runtime.layers import Layers, Setting
from ....runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction
from ..symbolic.translation import value_at
from .derivation import R0Derivation

_STEP = 1e-3  # of a central difference in R0's number, which an iteration may give to only seven digits
_EXACT_STEP = sp.Float("1e-15", 50)  # in its formula, which is worked out to fifty
_DIGITS = 7  # an elasticity that rounds to 0 at this place is left out
_SOLVED = 1e-6  # how near R0 must come, or the search has found a jump across it
_ROOT_RTOL = 1e-12  # relative alone, for a parameter may be of any size


def elasticities(derivation: R0Derivation) -> dict[str, float]:
    """d log R0 / d log p for each parameter that no other gives, largest first.

    They come from the formula where there is one: it knows series in time, and no step can upset a balance in it.
    """
    formula, point = derivation.formula.expression, derivation.rest.point
    if not derivation.number.value:
        return {}
    slopes = {}
    if formula is None or not formula.free_symbols <= point.keys():
        slopes = _numeric_elasticities(derivation.number)
    else:
        for symbol in sorted(formula.free_symbols, key=str):
            low, high = (value_at(formula, {**point, symbol: point[symbol] * (1 + k * _EXACT_STEP)}) for k in (-1, 1))
            if low and high:
                slopes[symbol.name] = float((high - low) / (high + low) / _EXACT_STEP)
    rounded = {name: round(slope, _DIGITS) for name, slope in slopes.items() if abs(slope) > 10**-_DIGITS}
    return dict(sorted(rounded.items(), key=lambda pair: -abs(pair[1])))


def _numeric_elasticities(r0: R0Value) -> dict[str, float]:
    """A table is scaled as a whole."""
    problem, slopes = r0.problem, {}
    for name, entry in problem.program.inputs.items():
        if name in problem.program.settable and not entry.is_derived:
            with suppress(EpispecError):
                low, high = (problem.changed({name: problem.value(name) * (1 + k * _STEP)}) for k in (-1, 1))
                rise = basic_reproduction(high, r0.at).value - basic_reproduction(low, r0.at).value
                slopes[name] = rise / (2 * _STEP * r0.value)
    return slopes


def solved(binder: Binder, layers: Layers, unknown: Setting, wanted: float) -> float:
    """The value of `unknown` at which R0 is `wanted`. The search goes outwards from the value that it has."""
    if not 0 < wanted < math.inf:
        raise refuse("E501", "the R0 to solve for must be above 0")
    known: dict[float, float] = {}
    states: dict[float, str] = {}
    now = unknown.value

    def excess(value: float) -> float:
        with suppress(EpispecError):
            r0 = basic_reproduction(binder.bind((*layers, unknown._replace(value=value)), FOR_R0))
            states[value] = r0.at
            return r0.value - wanted
        return math.nan

    for reach in range(41):
        tried = [(now or 0.01) * 1.5 ** (way * reach * (1 + reach / 20)) for way in (-1, 1)]
        if reach == 3:
            tried += [0.0, 1.0]  # the ends of a share
        # R0 jumps where its state changes or it ends, and the answer may lie just short of there.
        tried += [(low + high) / 2 for low, high in pairwise(sorted(known)) if states.get(low) != states.get(high)][:4]
        known |= {value: excess(value) for value in tried if value not in known}
        for low, high in sorted(pairwise(sorted(known)), key=lambda pair: abs(pair[0] - now)):
            if known[low] * known[high] <= 0:
                value = float(brentq(excess, low, high, xtol=sys.float_info.min, rtol=_ROOT_RTOL))
                if abs(excess(value)) < _SOLVED * wanted:
                    return value
    reached = [wanted + gap for gap in known.values() if math.isfinite(gap)] or [math.nan]
    raise failure(
        "E307",
        f"no value of {unknown.key} gives R0 = {wanted:g}",
        f"it takes R0 from {min(reached):.4g} to {max(reached):.4g}",
    )
