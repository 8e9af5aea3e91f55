"""A stretch of a run on scipy, step by step, so that each step can be searched for a crossing."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from itertools import islice, repeat
from typing import Any, NamedTuple, cast

import numpy as np

from ...errors import ComputationError
from ..limits import LARGEST_DENSE_SYSTEM, MOST_STEPS
from ..program import Array
from .crossings import SHARES, Scan, may_hide
from .failures import not_finite, out_of_budget, stuck
from .field import Field
from .members import CROSSED
from .stretch import RelievedError, Stretch

_CHUNK = 4_000_000  # numbers that are interpolated at once
_MOST_IDLE = 200  # steps that are lost in the rounding of t, as LSODA's first ones from a deep floor may be
_BATCH = 24  # steps
_ONE_LSODA = threading.Lock()  # before scipy 1.17 it keeps its state in global variables
Interpolant = Callable[[Array], Array]  # from times to states (cell, time)


class _Step(NamedTuple):
    start: float
    end: float
    y: Array
    interpolant: Interpolant


def step_through(stretch: Stretch, is_lsoda: bool, times: Array, rows: Array, knots: list[float] | None) -> None:
    """Move the member to the end of the stretch, to a crossing, or to where its floors change.

    `knots` collects the ends of the steps.
    """
    members, field = stretch.members, stretch.field
    scan = Scan(field.watched(members.t, members.y), members.bounds, members.last) if members.modes.size else None
    t, y, row = stretch.start, stretch.y, int(members.row[0])
    with _ONE_LSODA if is_lsoda else nullcontext(), warnings.catch_warnings(), suppress(RelievedError):
        warnings.filterwarnings("ignore", "lsoda:")  # its failures are reported in our words
        steps = _steps(stretch, is_lsoda)
        is_screened = is_lsoda and not members.sliding.any()
        for step, is_clear in _screened(steps, scan, field) if scan and is_screened else zip(steps, repeat(not scan)):
            t, y = step.end, step.y
            if scan and not is_clear and (moment := crossing(scan, field, step.interpolant, step.start, t)) is not None:
                t, y = moment, step.interpolant(np.array([moment]))[:, 0]
            if times[row] < t:
                end, length = int(times.searchsorted(t)), max(_CHUNK // len(y), 1)
                for first in range(row, end, length):
                    part = slice(first, min(first + length, end))
                    rows[part] = step.interpolant(times[part]).T
                row = end
            stretch.note(t, y)
            if knots is not None:
                knots.append(t)
            if members.outcome[0] == CROSSED:
                break
    if times[members.row[0]] == stretch.start < t:
        rows[members.row[0]] = stretch.y  # LSODA's interpolant does not pass through the start
    members.t[0], members.y[0], members.row[0] = t, y, row


def _screened(steps: Iterator[_Step], scan: Scan, field: Field) -> Iterator[tuple[_Step, bool]]:
    """Each step, and whether it is clear as one stride. Looking at many at once spares most of numpy's overhead."""
    while True:
        batch: list[_Step] = []
        fault = None
        try:
            batch.extend(islice(steps, _BATCH))
        except (
            ComputationError,
            ArithmeticError,
            RelievedError,
        ) as error:  # a crossing may come before whatever went wrong
            fault = error
        if batch:
            start, end = np.array([step[:2] for step in batch]).T
            points = end - (1 - SHARES[1:, None]) * (end - start)
            states = np.stack([step.interpolant(t) for step, t in zip(batch, points.T, strict=True)], axis=-1)
            gaps = field.gaps(points.ravel(), states.reshape(len(states), -1).T).reshape(*points.shape, -1)
            gaps = np.concatenate([np.concatenate([scan.gaps, gaps[-1, :-1]])[None], gaps])
            room = np.minimum(gaps - scan.bounds[0], scan.bounds[1] - gaps)
            is_clear = ~may_hide(gaps, room).any(axis=-1) & (room >= 0).all(axis=(0, 2))
            for k, step in enumerate(batch):
                length = step.end - step.start
                if is_one_stride := is_clear[k] and length <= scan.stride[0]:
                    scan.gaps[0], scan.stride[0] = gaps[-1, k], max(scan.stride[0], 2 * length)
                yield step, is_one_stride
        if fault:
            raise fault
        if len(batch) < _BATCH:
            return


def crossing(scan: Scan, field: Field, interpolant: Interpolant, start: float, end: float) -> float | None:
    members = field.members

    def gaps_at(points: Array) -> Array:
        t = points[:, 0]
        y = interpolant(t).T
        if members.sliding.any():
            return np.array([field.watched(t[k : k + 1], y[k : k + 1]) for k in range(len(t))])
        return field.gaps(t, y)[:, None]

    scan.step(gaps_at, np.array([start]), np.array([end]))
    if not scan.crossed[0]:
        return None
    moment = float(scan.locate(gaps_at)[0])
    members.outcome[0], members.gaps[0] = CROSSED, scan.beyond[0]
    return moment


def _lazy(stepper: Any) -> Interpolant:
    """That of its latest step, which for a large system is costly to make."""
    return lambda t: cast(Array, stepper.dense_output()(t))


def _steps(stretch: Stretch, is_lsoda: bool) -> Iterator[_Step]:
    """RK45 hands over to a matrix-free BDF if stiffness holds it back."""
    from scipy.integrate import LSODA, RK45

    problem, rhs, start, end = stretch.problem, stretch.rhs(), stretch.start, stretch.end
    options: dict[str, Any] = {"rtol": stretch.rtol, "atol": stretch.floors, "max_step": stretch.longest}
    if is_lsoda:
        options["jac"] = None if stretch.is_careful else stretch.jacobian
    stepper: Any = (LSODA if is_lsoda else RK45)(rhs, start, stretch.y, end, **options)
    steps = idle = 0
    while stepper.status == "running":
        before = stepper.t
        stepper.step()
        steps += 1
        idle = idle + 1 if stepper.t == before else 0
        if stepper.status == "failed" or idle > _MOST_IDLE:
            raise stuck(problem, stepper.t, stepper.y)
        if not is_lsoda and (steps > MOST_STEPS or (steps == 5000 and stepper.t - start < (end - start) / 1000)):
            raise out_of_budget(stepper.t)
        if not np.abs(stepper.y).max() < stretch.ceiling:
            raise not_finite(problem, stepper.t, stepper.y)
        if idle:
            continue
        yield _Step(before, stepper.t, stepper.y, stepper.dense_output() if is_lsoda else _lazy(stepper))
        if is_lsoda:
            continue
        if stretch.members.tolerances.follows and len(stretch.y) > LARGEST_DENSE_SYSTEM:
            stretch.observe()
            stepper.atol = stretch.floors = stretch.field.floors(stepper.y[None])[0]
        if isinstance(stepper, RK45) and steps % 60 == 0 and end - stepper.t > 1500 * (step := stepper.step_size or 0):
            from .krylov import KrylovBDF, fastest_rate

            t, y = stepper.t, stepper.y
            if step * fastest_rate(stretch.jacobian(t, y), len(y)) > 1.5:
                tolerances = stretch.rtol, stretch.floors
                stepper = KrylovBDF(rhs, stretch.jacobian, t, y, end, step, tolerances, stretch.longest)
