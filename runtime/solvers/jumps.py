"""Sensitivities across a moment that the unknowns move (Rozenvasser, 1967).

A shift is the derivative of that moment by each unknown, (member, unknown). The state's derivatives are carried to the
shifted moment at the velocity before it, pass through whatever happens there, and are carried back at the velocity
after it. A program without sensitivities has no unknowns, and nothing here does any work.
"""

from __future__ import annotations

import numpy as np

from ..program import Array
from .field import Field
from .members import Members
from .surfaces import Surfaces


def no_shift(members: Members) -> Array:
    return np.zeros((members.count, members.program.size // members.program.own_size - 1))


def carried(field: Field, shift: Array) -> Array:
    """The state, with its derivatives taken at the shifted moment."""
    members, size = field.members, field.program.own_size
    y = members.y.copy()
    if shift.any():
        velocity = field.velocity(members.t, y)[:, None, :size]
        y[:, size:] += (shift[:, :, None] * velocity).reshape(len(y), -1)
    return y


def first_crossing(surfaces: Surfaces, crossed: Array) -> tuple[Array, Array]:
    """Those of the crossings that move together with the first, and their shift. The others come next."""
    members = surfaces.members
    if not members.program.has_sensitivities:
        return crossed, no_shift(members)
    shifts = np.where((members.sliding | surfaces.jumped())[:, None], 0.0, _shifts(surfaces))
    first = shifts[:, :, crossed[0].argmax()]
    return crossed & np.isclose(shifts, first[:, :, None], rtol=1e-6, atol=0).all(axis=1), first


def _shifts(surfaces: Surfaces) -> Array:
    """(member, unknown, gap): how far each gap's root moves."""
    shifts = -surfaces.field.gap_shifts() / surfaces.slopes(surfaces.members.modes)[:, None]
    return np.where(np.isfinite(shifts), shifts, 0.0)


def at_start(surfaces: Surfaces) -> None:
    """A switch at t = 0 has no effect if it comes earlier, so its derivative is that for coming later."""
    members, field, size = surfaces.members, surfaces.field, surfaces.members.program.own_size
    on_surface = np.flatnonzero((members.modes[0] == 0) & ~surfaces.is_level & ~surfaces.may_slide)
    if not (members.program.has_sensitivities and len(on_surface)):
        return
    shifts, slopes = _shifts(surfaces)[0], surfaces.slopes(members.modes)[0]
    for k in on_surface.tolist():
        before = members.modes.copy()
        before[0, k] = -np.sign(slopes[k])
        change = field.rhs(members.t, members.y, before) - field.rhs(members.t, members.y, members.modes)
        members.y[0, size:] += np.outer(shifts[:, k], change[0, :size]).ravel()
