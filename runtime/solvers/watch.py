"""Signs that a solution's numbers do not mean what they seem to. Every step is looked at, so the rows do not matter.

A record has a column for each cell, and then one for the total of each group that multiplies. Its rows are the largest
size so far; the time at which it was first negative; and FADED, or the time at which it had grown back. 0 is never.
The native back end keeps the same record.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import Diagnostic
from ..limits import LARGEST_DENSE_SYSTEM
from ..program import FEW, MULTIPLIES, Array, Block
from .members import NEGATIVE, PEAK, RETURNED, Members

NOISE, CERTAIN = 100, 1e4  # floors. Within the first a negative number may be an error; above the second it is certain
OF_ATOL = 1e-3  # a crossing may leave this much below zero in a cell that was empty, whatever its floor
SLIP = 10  # times rtol: the share of its peak that a cell may be wrong by
WAVE = 10  # individuals
FADED, AT_ONCE = -1.0, 1e-300  # the second stands for t = 0
FEWEST_PEOPLE = 101  # a smaller population is in fractions or percentages
ONE_OF_ALL = 1e-10  # the share of any population that is less than one person


def scales(members: Members) -> tuple[Any, Any]:
    """For each member: the size of one individual, and the peak that every cell's error is taken to follow.

    The second is 0 but in a large system, whose error is controlled on average.
    """
    program = members.program
    start = members.problem.y0[: program.compartments[-1].cells.stop]
    if start.ndim == 1 and len(start) < FEW:
        return individual(start.tolist()), 0.0
    people, is_large = np.abs(start).sum(axis=0), program.size > LARGEST_DENSE_SYSTEM
    return np.where(people < FEWEST_PEOPLE, ONE_OF_ALL * people, 1.0), np.abs(start).max(axis=0) * is_large


def individual(start: list[float]) -> float:
    people = sum(map(abs, start))
    return ONE_OF_ALL * people if people < FEWEST_PEOPLE else 1.0


def totals(members: Members, y: Array) -> Array:
    """Of each group, in place of the last axis."""
    sums = np.zeros((*y.shape[:-1], members.program.groups))
    for block in members.program.compartments:
        if block.group is not None:
            sums[..., block.group] += y[..., block.cells].sum(axis=-1)
    return sums


def observe(members: Members, t: Array, y: Array, floors: Array) -> None:
    """Take note of the states (step, member, cell) at the times (step, member), which were solved with `floors`."""
    program, record, size = members.program, members.record, members.program.size
    individual, common = (np.reshape(scale, (-1, 1)) for scale in scales(members))
    values = np.concatenate([y, totals(members, y)], axis=-1)
    values = np.asfortranarray(values) if members.count == 1 else values  # numpy is slow across short rows
    lowest, before = values.min(axis=0), record[:, PEAK].copy()
    np.maximum(np.maximum(values.max(axis=0), -lowest), before, out=record[:, PEAK])

    def chosen(is_chosen: Array) -> tuple[Array, Array, Array]:
        """The columns that need a closer look, their values, and their peaks so far."""
        columns = np.flatnonzero(is_chosen.any(axis=0))
        some = values[..., columns]
        return columns, some, np.maximum(np.maximum.accumulate(np.abs(some)), before[:, columns])

    if lowest.min() < 0:
        noise = NOISE * np.maximum(floors, OF_ATOL * np.reshape(members.tolerances.atol, (-1, 1)))
        cells, some, peak = chosen(lowest[:, :size] < -noise)
        marks = record[:, NEGATIVE, cells]
        _note(marks, some < -(noise[:, cells] + SLIP * members.tolerances.rtol * np.maximum(peak, common)), t)
        record[:, NEGATIVE, cells] = marks
    low, high = np.empty((2, *before.shape))
    is_traced = (program.kinds == MULTIPLIES) & (size <= LARGEST_DENSE_SYSTEM)
    low[:, :size], high[:, :size] = np.where(is_traced, floors / 10, -np.inf), CERTAIN * floors
    low[:, size:], high[:, size:] = individual, WAVE * individual
    if (is_doubtful := (lowest < low) | (record[:, RETURNED] == FADED)).any():
        columns, some, peak = chosen(is_doubtful)
        low, high, marks = low[:, columns], high[:, columns], record[:, RETURNED, columns]
        was_large = np.where(columns < size, peak > high, peak >= np.maximum(low, 2 * some))
        faded = np.logical_or.accumulate((some < low) & (some != 0) & was_large) | (marks == FADED)
        _note(marks, faded & (some > high), t)
        marks[faded[-1] & (marks == 0)] = FADED
        record[:, RETURNED, columns] = marks


def _note(marks: Array, flagged: Array, t: Array) -> None:
    if flagged.any():
        first = np.maximum(np.where(flagged, t[..., None], np.inf).min(axis=0), AT_ONCE)
        np.copyto(marks, first, where=flagged.any(axis=0) & ((marks <= 0) | (first < marks)))


def observe_now(members: Members) -> None:
    peak = members.record[:, PEAK, : members.program.size]
    floors = members.tolerances.floors(members.kinds, members.y, peak, totals(members, members.y))
    observe(members, members.t[None], members.y[None], floors)


def observe_jump(members: Members, before: Array) -> None:
    """After an event. What it has emptied starts afresh, and what it has seeded does not grow back by itself."""
    size, marks = members.program.size, members.record[:, RETURNED]
    now, then = (np.concatenate([y, totals(members, y)], axis=-1) for y in (members.y, before))
    marks[(marks == FADED) & ((now > 2 * np.abs(then)) | (now == 0))] = 0
    members.record[:, PEAK][(now > 2 * np.abs(then)) & (np.arange(now.shape[1]) >= size)] = 0
    members.record[:, PEAK, :size][(members.y == 0) & (members.program.kinds == MULTIPLIES)] = 0
    observe_now(members)


def observe_rows(members: Members, times: Array, rows: Array) -> None:
    """A step may be long, so a run's rows can tell better when a cell turned negative."""
    size, marks = members.program.size, members.record[:, NEGATIVE]
    for cell in np.flatnonzero(marks[0, :size]).tolist():
        is_negative = rows[:, cell] < -SLIP * members.tolerances.rtol * members.record[0, PEAK, cell]
        _note(marks[:, cell : cell + 1], is_negative[:, None, None], times[:, None])


def _negative(members: Members, block: Block) -> Array:
    """(member, cell). What starts below zero is no amount."""
    start = members.problem.y0[block.cells].reshape(-1, members.count)
    return np.asarray(members.record[:, NEGATIVE, block.cells] * (start.min(axis=0) >= 0)[:, None])


def doubtful(members: Members) -> Array:
    """Whether each member has a warning."""
    is_doubtful = (members.record[:, RETURNED] > 0).any(axis=1)
    for block in members.program.compartments if members.record[:, NEGATIVE].any() else ():
        is_doubtful |= _negative(members, block).any(axis=1)
    return np.asarray(is_doubtful)


def warnings_of(members: Members) -> list[Diagnostic]:
    """Those of a run."""
    program, returned = members.program, members.record[0, RETURNED]
    warnings, lost = [], set()
    for block in program.compartments:
        if first := _first(members, block, _negative(members, block)[0]):
            message = "{} is negative at t = {:g}".format(*first)
            warnings.append(Diagnostic("W601", message, hint="a flow out of it goes on when it is empty"))
        if first := _first(members, block, returned[block.cells]):
            floor = (
                "what the solver can follow" if members.tolerances.follows else f"atol = {members.tolerances.atol:g}"
            )
            message = f"{first[0]} falls below {floor} and has grown back by t = {first[1]:g}"
            hint = "the time of its return may be wrong"
            if not members.tolerances.follows:
                hint += ": without an atol of your own, small numbers are followed"
            warnings.append(Diagnostic("W602", message, hint=hint))
            lost.add(block.group)
    for group, time in enumerate(returned[program.size :].tolist()):
        if time > 0 and group not in lost:
            names = " + ".join(block.name for block in program.compartments if block.group == group)
            message = f"{names} falls to less than one individual, and has grown back by t = {time:.4g}"
            hint = "these are the equations' own numbers, but among real people it would have died out"
            warnings.append(Diagnostic("W602", message, hint=hint))
    return warnings


def _first(members: Members, block: Block, times: Array) -> tuple[str, float] | None:
    """The name of the cell with the earliest time, and that time."""
    cell = int(np.where(times > 0, times, np.inf).argmin())
    if not times[cell] > 0:
        return None
    name = members.program.cell_name(block.name, block.strata, np.unravel_index(cell, block.shape))
    return name, float(times[cell]) if times[cell] > AT_ONCE else 0.0
