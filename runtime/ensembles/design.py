"""The members of a sweep: a grid, a table of parameter sets, or draws from ranges."""

from __future__ import annotations

import hashlib
import math
import os
import warnings
from collections.abc import Callable, Container, Mapping, Sequence, Set
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...errors import InputError, refuse
from ..greek import spelt
from ..layers import Setting, setting
from ..program import Array
from ..runs.simulation import check_size
from ..sources import TableSource
from ..values import is_single, numbers, single

SAMPLINGS = ("lhs", "sobol", "saltelli")


@dataclass(frozen=True, slots=True)
class Design:
    """A column of tables or expressions has its `choices`, and each member's value there is a position among them."""

    keys: tuple[str, ...]
    values: Array  # a row for each member
    sampling: str = ""
    choices: Mapping[int, Sequence[Any]] = field(default_factory=dict)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{key} (choice)" if k in self.choices else key for k, key in enumerate(self.keys))

    @property
    def digest(self) -> str:
        return hashlib.sha256(np.ascontiguousarray(self.values).tobytes()).hexdigest()

    def settings(self, member: int) -> tuple[Setting, ...]:
        return tuple(
            setting(key, self.choices[k][int(value)] if k in self.choices else value, "--vary")
            for k, (key, value) in enumerate(zip(self.keys, self.values[member].tolist(), strict=True))
        )


Axis = Array | list[Any]  # numbers, or choices


def design_of(
    values: Any, draws: int | None, sampling: str, seed: int, settable: Container[str], number: Callable[[str], float]
) -> Design:
    """`number` reads an end of a range, which may be a duration or a date."""
    is_table = isinstance(values, str | os.PathLike) or hasattr(values, "columns")
    if not is_table and not (hasattr(values, "items") and len(values)):
        raise refuse("E501", "a sweep needs values for at least one parameter", hint="as in --vary beta=0.4:1.2:100")
    pairs = _table(values, settable) if is_table else values.items()
    columns = [(setting(name, None).key, _axis(str(name), column, number)) for name, column in pairs]
    keys = tuple(key for key, _ in columns)
    if len(set(keys)) < len(keys):
        raise refuse("E104", "a parameter is swept twice", hint="give all its values at once, as in beta=1,2,3")
    choices = {k: axis for k, (_, axis) in enumerate(columns) if isinstance(axis, list)}
    axes = [np.arange(float(len(axis))) if isinstance(axis, list) else axis for _, axis in columns]
    if draws is not None:
        if choices:
            raise refuse("E501", f"draws need LOW:HIGH, two numbers, for {keys[min(choices)]}")
        return _drawn(keys, axes, draws, sampling, seed)
    if not is_table:
        check_size(math.prod(map(len, axes)) * len(axes))
        axes = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
    return Design(keys, np.column_stack(axes), choices=choices)


def _table(values: Any, settable: Container[str]) -> list[tuple[Any, Any]]:
    """The columns of a file or a DataFrame, but for row names and words that name no parameter."""
    from ..tables.parameters import describes_rows, read_columns

    def is_wanted(name: str) -> bool:
        return spelt(name.partition("[")[0].strip()) in settable

    if isinstance(values, str | os.PathLike):
        columns = list(read_columns(TableSource(file=os.path.abspath(values)), is_wanted).items())
    else:
        columns = [
            (name, column)
            for name, column in values.items()
            if is_wanted(str(name)) or not describes_rows(str(name), list(map(str, column)))
        ]
    if not columns:
        raise refuse("E501", "no column of the sweep's table names a parameter")
    return columns


def _axis(name: str, values: Any, number: Callable[[str], float]) -> Axis:
    """A sequence of what `--set` takes, or text: `1,2,5`, `low:high:count`, or `low:high` for a range to draw from."""
    if isinstance(values, str):
        values = _listed(name, values, number)
    elif is_single(values):
        values = [values]
    elif isinstance(values, Mapping | Set) or hasattr(values, "tocsr") or hasattr(values, "columns"):
        raise refuse("E501", f"{name} must be swept over a list", hint="put each table in it: [first, second]")
    if isinstance(values, list | tuple) or getattr(values, "ndim", 1) > 1 or np.asarray(values).dtype.kind in "OU":
        values = choices = [single(value, name) if is_single(value) else value for value in values]
        if not all(isinstance(value, float) for value in choices):
            return choices
    axis = numbers(values, name)
    if not len(axis) or not np.isfinite(axis).all():
        raise _not_a_list(name)
    return axis


def _listed(name: str, text: str, number: Callable[[str], float]) -> Array | list[str]:
    if ":" not in text:
        depths = accumulate((c in "([") - (c in ")]") for c in text)
        cuts = [k for k, (c, depth) in enumerate(zip(text, depths, strict=True)) if c == "," and not depth]
        items = [text[start + 1 : end] for start, end in pairwise([-1, *cuts, len(text)])]
        if not all(map(str.strip, items)):
            raise _not_a_list(name)
        return items
    try:
        if text.count(":") == 1:
            return np.array([number(end) for end in text.split(":")])
        low, high, count = text.split(":")
        check_size(int(count))
        return np.linspace(number(low), number(high), int(count))
    except ValueError:
        raise _not_a_list(name) from None


def _not_a_list(name: str) -> InputError:
    return refuse("E501", f"{name} must be swept over a list of finite values", hint="write 0.1,0.2 or LOW:HIGH:COUNT")


def _drawn(names: tuple[str, ...], ranges: list[Array], draws: int, sampling: str, seed: int) -> Design:
    from scipy.stats import qmc

    if sampling not in SAMPLINGS:
        raise refuse("E501", f"there is no sampling '{sampling}'", hint=f"write {' or '.join(SAMPLINGS)}")
    if draws < 1 or seed < 0 or any(len(ends) != 2 or ends[0] >= ends[1] for ends in ranges):
        raise refuse("E501", "draws need a count of at least 1, a seed not below 0, and LOW:HIGH for each parameter")
    if sampling == "saltelli" and draws & (draws - 1):
        raise refuse("E501", f"Sobol indices need a power of two for draws, not {draws}")
    count = len(names)
    check_size(draws * count * (count + 2 if sampling == "saltelli" else 1))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        engine = qmc.LatinHypercube if sampling == "lhs" else qmc.Sobol
        shares = engine(count * (1 + (sampling == "saltelli")), seed=seed).random(draws)
    if sampling == "saltelli":  # A, B, and A with each column in turn from B (Saltelli et al., 2010)
        first, second = np.hsplit(shares, 2)
        shares = np.vstack([first, second, *[np.where(np.arange(count) == k, second, first) for k in range(count)]])
    return Design(names, qmc.scale(shares, *np.transpose(ranges)), sampling)
