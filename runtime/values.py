"""What a user gives for a parameter, of whatever type, as a float, an array in the labels' order, or an expression."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import InputError, listing, refuse
from .program import Array, axis_names
from .sources import Stratum

_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")


def is_single(value: Any) -> bool:
    """Whether it is a number or an expression, and no table."""
    return isinstance(value, str) or getattr(value, "ndim", None) == 0 or not hasattr(value, "__len__")


def single(value: Any, name: str) -> float | str:
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        return str(value)
    number = float(numbers(value, name))
    if not math.isfinite(number):
        raise refuse("E501", f"{name} is set to {number}, which is not a finite number")
    return number


def numbers(value: Any, name: str) -> Array:
    """As an array of floats. numpy alone would look under a mask, count a date from 1970 and drop an imaginary part."""
    if np.ma.is_masked(value):
        raise refuse("E501", f"{name} is given a masked value", hint="fill it in, as .filled(0) does")
    try:
        if isinstance(value, list | tuple) and not all(type(part) is float for part in value):
            return np.array([numbers(part, name) for part in value])
        array = np.asarray(value)
        if array.dtype.kind in "mM":
            raise refuse("E501", f"{name} is given a date or a duration", hint="write '14 days' or '2020-03-24'")
        if array.dtype.kind == "c" or value is None:
            raise _not_numbers(name)
        return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise _not_numbers(name) from None


def _not_numbers(name: str) -> InputError:
    return refuse("E501", f"{name} must be a number, an expression or a table of numbers")


def table(value: Any, name: str, strata: Sequence[Stratum]) -> Any:
    """An array, or a sparse matrix as it was given."""
    shape = tuple(len(stratum.labels) for stratum in strata)
    cells = value.tocsr() if hasattr(value, "tocsr") else numbers(_by_label(value, name, strata), name)
    if cells.shape != shape:
        axes = " × ".join(stratum.name for stratum in strata)
        wanted = f"shape {shape}, for {axes}" if shape else "one number; to try many, use sweep"
        raise refuse("E501", f"{name} is given shape {cells.shape}, and needs {wanted}")
    return cells


def _by_label(value: Any, name: str, strata: Sequence[Stratum]) -> Any:
    """Dicts, and the tables of pandas and xarray, are matched by label; lists and arrays have none."""
    if not strata or is_single(value):
        return value
    if isinstance(value, list | tuple):
        return [_by_label(row, name, strata[1:]) for row in value]
    rows = _labelled_rows(value, name, tuple(stratum.name for stratum in strata))
    if rows is None:
        return value
    by_label, labels = {str(label): row for label, row in rows}, strata[0].labels
    odd = sorted(by_label.keys() ^ set(labels))
    if odd or len(by_label) < len(rows):
        message = f"the labels given for {name} are not those of {strata[0].name}"
        raise refuse("E501", message, hint=f"see '{odd[0]}'" if odd else "one is repeated")
    return [_by_label(by_label[label], name, strata[1:]) for label in labels]


def _labelled_rows(value: Any, name: str, strata: tuple[str, ...]) -> list[tuple[Any, Any]] | None:
    """Each label of the first stratum with its part of the table, wherever a named axis says that stratum is."""
    if hasattr(value, "dims"):
        axis = value.dims[_first_axis(value.dims, name, strata)]
        return [(label, value.isel({axis: k})) for k, label in enumerate(value[axis].values)]
    if hasattr(value, "iterrows"):
        is_turned = _first_axis((value.index.name, value.columns.name), name, strata)
        return list((value.T if is_turned else value).iterrows())
    if hasattr(value, "droplevel"):
        level = _first_axis(value.index.names, name, strata)
        if value.index.nlevels > 1:
            return [(label, part.droplevel(level)) for label, part in value.groupby(level=level, sort=False)]
    return list(value.items()) if hasattr(value, "items") else None


def _first_axis(axes: Sequence[Any], name: str, strata: tuple[str, ...]) -> int:
    """An axis is known by its stratum's name, or by a word such as `from`, as in files. Others follow in order."""
    from .tables.labels import side_of

    expected = axis_names(strata)
    if len(axes) != len(strata):
        return 0
    sides = [side_of(str(axis), strata[0]) for axis in axes]
    if strata == (strata[0], strata[0]) and sides[0] != sides[1]:
        return sides.index(min(sides))
    if strata.count(strata[0]) > 1 and strata[0] in axes[1:] and axes[0] not in expected:
        message = f"{name} is given the axes {listing(map(str, axes))}, and it is not clear which has its rows"
        raise refuse("E501", message, hint=f"name them {listing(expected)}")
    if expected[0] in axes:
        return list(axes).index(expected[0])
    return next(k for k, axis in enumerate(axes) if axis not in expected or k == len(axes) - 1)
