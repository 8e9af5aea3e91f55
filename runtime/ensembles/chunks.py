"""A chunk of members, and what is kept of it. A chunk's result depends on nothing but its own members."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..problem import Problem
from ..program import Array, Column, Program
from ..runs.simulation import evaluate_outputs
from ..runs.trajectory import summed
from .summaries import Summary


@dataclass(slots=True)
class Chunk:
    series: dict[str, Array] = field(default_factory=dict)
    summaries: dict[str, Array] = field(default_factory=dict)
    failed: dict[int, str] = field(default_factory=dict)
    doubtful: list[int] = field(default_factory=list)
    remarks: dict[int, str] = field(default_factory=dict)  # on events and slides, each after its code
    not_finite: dict[int, str] = field(default_factory=dict)  # the first output that is not, at some time
    at_start: list[int] = field(default_factory=list)  # their R0 falls back on the initial state


@dataclass(frozen=True, slots=True)
class Selection:
    times: Array
    columns: Mapping[str, Column]
    summaries: tuple[Summary, ...]

    @property
    def names(self) -> set[str]:
        return {*self.columns, *[summary.column for summary in self.summaries]}

    def needs_outputs(self, program: Program) -> bool:
        return any(output.name in self.names for output in program.outputs)

    def outputs(self, problem: Problem, states: Array) -> dict[str, Array]:
        """For states (member, time, state). Whatever varies in `problem` has a value for each member and time."""
        members, size = len(states), states.shape[-1]
        before = np.concatenate([states[:, :1], states[:, :-1]], axis=1)
        outputs = evaluate_outputs(
            problem, np.tile(self.times, members), states.reshape(-1, size), before.reshape(-1, size)
        )
        return {name: values.reshape(members, -1, *values.shape[1:]) for name, values in outputs.items()}

    def reduce(
        self, chunk: Chunk, program: Program, states: Array, outputs: Mapping[str, Array], is_stored: bool
    ) -> None:
        """With `is_stored`, `states` are already part of the result."""
        arrays = {part.name: part.of(states) for part in program.compartments} | dict(outputs)
        for name in [name for name in reversed(list(outputs)) if name in self.names]:
            is_finite = np.isfinite(outputs[name]).reshape(len(states), -1).all(axis=1)
            chunk.not_finite |= {k: name for k in np.flatnonzero(~is_finite).tolist() if k not in chunk.failed}
        for values in arrays.values() if chunk.failed else ():
            values[list(chunk.failed)] = np.nan
        chunk.summaries |= {summary.name: summary.of(arrays[summary.column], self.times) for summary in self.summaries}
        for name, column in self.columns.items():
            if column.output or not is_stored:
                chunk.series[name] = summed(arrays[name], column.origin, column.strata)
