"""A model's functions for all members at once, with each comparison held at its mode.

Where the rates on both sides of a surface lead back to it, the solution slides along it, at that mixture of the two
which keeps the gap at zero (Filippov, 1988). On several surfaces at once, the mixtures add up. Where the mode acts on
the gap only through another cell, as through a latent stage, the mixture keeps the gap's slope at zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..program import Array
from .members import PEAK, Members
from .watch import totals

APART = 1e-14  # keeps two spellings of one surface from making a singular matrix
_MOMENT = 1e-6  # of the run, for a central difference
HELD, HELD_NOISE = 1e-6, 1e-12  # of all that a rate could move in the run


class Field:
    """Times are (member), states (member, cell), and modes and gaps (member, gap)."""

    def __init__(self, members: Members) -> None:
        self.members, self.program = members, members.program
        self.module, self.p = members.program.module, members.problem.p
        self.is_batch = bool(members.program.build.varying)
        self.is_held = hasattr(self.module, "held_rhs")

    def shaped(self, modes: Array) -> list[Any]:
        """As the module takes them: an array for each surface."""
        return [surface.of(modes) for surface in self.program.surfaces]

    def rhs(self, t: Array, y: Array, modes: Array) -> Array:
        """For modes none of which slides."""
        time, states, held = (t, y.T, modes) if self.is_batch else (t[0], y[0], modes[0])
        if self.is_held:
            slopes = self.module.held_rhs(time, states, self.p, self.shaped(held))
        else:
            slopes = self.module.rhs(time, states, self.p)
        return slopes.T if self.is_batch else slopes[None]

    def gaps(self, t: Array, y: Array) -> Array:
        """A run may ask for several times at once."""
        return self.joined(self.module.gaps(t, y.T, self.p, self.shaped(self.members.modes)), len(t))[:, 0]

    def gap_slopes(self, t: Array, y: Array, velocity: Array) -> Array:
        """(member, copy, gap). After the gaps' own come those of their derivatives by each unknown."""
        modes = self.shaped(self.members.modes)
        return self.joined(self.module.gap_slopes(t, y.T, self.p, modes, velocity.T), len(t))

    def gap_shifts(self) -> Array:
        """(member, unknown, gap): the derivatives of the gaps by a fit's unknowns."""
        members = self.members
        shifts = self.module.gap_shifts(members.t, members.y.T, self.p, self.shaped(members.modes))
        return self.joined(shifts, members.count)

    def joined(self, parts: Sequence[Any], count: int) -> Array:
        surfaces = self.program.surfaces
        joined = np.empty((count, len(parts) // len(surfaces), self.program.gap_count))
        for k, part in enumerate(parts):
            copy, surface = divmod(k, len(surfaces))
            surfaces[surface].of(joined[:, copy])[...] = part
        return joined

    def velocity(self, t: Array, y: Array) -> Array:
        return self.mixed(t, y, self.members.modes)[0]

    def watched(self, t: Array, y: Array) -> Array:
        """What must stay within its bounds: each gap, or on a surface along which it slides, the upper side's share."""
        members, gaps = self.members, self.gaps(t, y)
        if not members.sliding.any():
            return gaps
        return np.where(members.sliding, self.mixed(t, y, members.modes)[1], gaps)

    def floors(self, y: Array | None = None) -> Array:
        """Those of the error, (member, cell). A cell that slides along zero is held there by a difference of rates."""
        members = self.members
        y = members.y if y is None else y
        peak = np.maximum(members.record[:, PEAK, : self.program.size], np.abs(y))
        floors = members.tolerances.floors(members.kinds, y, peak, totals(members, y))
        if not members.sliding.any():
            return floors
        below, above = (
            self.rhs(members.t, y, np.where(members.sliding, side, members.modes)) for side in members.sides
        )
        flux = np.abs(above - below) * members.last
        return np.where(np.abs(y) < HELD * flux, np.maximum(floors, HELD_NOISE * flux), floors)

    def pushes(self, t: Array, y: Array, velocity: Array, modes: Array, hovering: Array) -> Array:
        """The slope of each gap at this velocity; or where it is `hovering`, how fast that slope changes."""
        slopes = self.gap_slopes(t, y, velocity)[:, 0]
        if not hovering.any():
            return slopes
        wait = _MOMENT * self.members.last
        ends = [(t + step, y + step * velocity) for step in (-wait, wait)]
        before, after = (self.gap_slopes(*end, self.rhs(*end, modes))[:, 0] for end in ends)
        return np.where(hovering, (after - before) / (2 * wait), slopes)

    def mixed(self, t: Array, y: Array, modes: Array) -> tuple[Array, Array]:
        """The velocity, and for each gap the share that its upper side has in it."""
        shares, sliding, hovering = np.zeros(modes.shape), self.members.sliding, self.members.hovering
        if not sliding.any():
            return self.rhs(t, y, modes), shares
        leaders = self.members.leaders
        leads = sliding & (leaders == np.arange(1, modes.shape[1] + 1))
        along, below = np.flatnonzero(leads.any(axis=0)), np.where(sliding, self.members.sides[0], modes)
        sides = [below, *[np.where(sliding & (leaders == k + 1), self.members.sides[1], below) for k in along]]
        velocities = np.array([self.rhs(t, y, side) for side in sides])
        slopes = np.array([self.pushes(t, y, velocity, below, hovering)[:, along] for velocity in velocities])
        is_on = leads[:, along]
        effects = np.where(is_on[:, :, None], (slopes[1:] - slopes[0]).transpose(1, 2, 0), 0.0)  # (member, gap, side)
        own = np.einsum("mkk->mk", effects)
        own[...] = np.where(is_on, own * (1 + APART) - np.finfo(float).tiny, 1.0)
        shares[:, along] = _solved(effects, np.where(is_on, -slopes[0], 0.0)[:, :, None])[:, :, 0]
        changes = velocities[1:] - velocities[0]
        velocity = velocities[0] + np.einsum("mk,kmn->mn", np.clip(shares[:, along], -1, 2), changes)
        if self.program.has_sensitivities:  # the shares move with the unknowns, so that the gaps stay at zero
            size = self.program.own_size
            moves = _solved(effects, -self.gap_slopes(t, y, velocity)[:, 1:, along].transpose(0, 2, 1))
            velocity[:, size:] += np.einsum("mku,kmn->mun", moves, changes[:, :, :size]).reshape(len(y), -1)
        return velocity, np.where(leads, shares, 0.0)


def _solved(matrices: Array, sides: Array) -> Array:
    if matrices.shape[1] == 1:
        return np.asarray(sides / matrices)
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(np.nan_to_num(matrices)) @ sides)
