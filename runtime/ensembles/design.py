"""The members of a sweep: a grid, a table of parameter sets, or draws from ranges."""

from __future__ import annotations

import hashlib
import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import refuse
from ..program import Array
from ..runs.simulation import check_size
from ..sources import TableSource

SAMPLINGS = ("lhs", "sobol", "saltelli")


@dataclass(frozen=True, slots=True)
class Design:
    names: tuple[str, ...]
    values: Array  # a row for each member
    sampling: str = ""

    @property
    def digest(self) -> str:
        return hashlib.sha256(np.ascontiguousarray(self.values).tobytes()).hexdigest()


def design_of(values: Any, draws: int | None, sampling: str, seed: int, spelt: Callable[[str], str]) -> Design:
    if isinstance(values, str | os.PathLike) or hasattr(values, "columns"):
        columns, is_table = _table(values), True
    elif isinstance(values, Mapping) and values:
        columns, is_table = {str(name): _numbers(str(name), own) for name, own in values.items()}, False
    else:
        raise refuse("E501", "a sweep needs values for at least one parameter", hint="as in --vary beta=0.4:1.2:100")
    names, axes = tuple(map(spelt, columns)), list(columns.values())
    if len(set(names)) < len(names):
        raise refuse("E104", "a parameter is swept twice")
    if draws is not None:
        return _drawn(names, axes, draws, sampling, seed)
    if not is_table:
        check_size(math.prod(map(len, axes)) * len(axes))
        axes = [grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")]
    return Design(names, np.column_stack(axes))


def _numbers(name: str, values: Any) -> Array:
    """A sequence, or text: `1,2,5`, `low:high:count`, or `low:high` for a range to draw from."""
    try:
        if isinstance(values, str) and values.count(":") == 2:
            low, high, count = values.split(":")
            check_size(int(count))
            values = np.linspace(float(low), float(high), int(count))
        elif isinstance(values, str):
            values = values.replace(":", ",").split(",")
        numbers = np.atleast_1d(np.array(values, dtype=float))
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim != 1 or not len(numbers) or not np.isfinite(numbers).all():
        raise refuse(
            "E501",
            f"{name} must be swept over a plain list of finite numbers",
            hint="write 0.1,0.2,0.5 or LOW:HIGH:COUNT",
        )
    return numbers


def _table(source: Any) -> dict[str, Array]:
    if hasattr(source, "columns"):
        return {str(name): _numbers(str(name), source[name].to_numpy()) for name in source.columns}
    from ..tables.parameters import read_columns

    return read_columns(TableSource(file=os.path.abspath(source)))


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
