"""The side of each surface that a member is on, and what becomes of it at a crossing.

A comparison's mode is the sign of its gap, and that of a `floor` is its value. Between crossings the rates are smooth,
for they read the modes and not the gaps.
"""

from __future__ import annotations

import numpy as np

from ..program import Array
from .crossings import outside, some
from .field import Field
from .members import PEAK, Members

LEAST = float(np.nextafter(0, 1))
_SLACK = 4  # a gap that noise took past its bound may go this many times as far, so that noise soon has room
_SWING = 1e-3  # of each cell's peak
UNDERFLOW = 1e-280  # a gap this small is the noise of a cell that has died out
_DRY = 100  # likewise for one that is taken for 0
AHEAD = 1e-13  # of the run: gaps that cross within this time cross together
BLUR, SOON = 10, 1e-3  # a restart may carry the state back by this many tolerances, within this share of the run
LITTLE = 1e-9  # of the run: enough for a gap to leave the rounding of its root
_ALIKE = 1e-9
_ROUNDING = 1e-12


class Surfaces:
    def __init__(self, members: Members, field: Field) -> None:
        self.members, self.field = members, field
        surfaces = members.program.surfaces
        kinds = [(one.is_level, one.is_equality, one.is_peak, one.may_slide, one.reads_state) for one in surfaces]
        cells = np.array(kinds, bool).reshape(-1, 5).repeat([surface.size for surface in surfaces], axis=0)
        self.is_level, self.is_equality, self.is_peak, self.may_slide, self.reads_state = cells.T

    def now(self) -> Array:
        members = self.members
        return self.field.gaps(members.t, members.y) if members.modes.size else members.gaps

    def take(self, which: Array, modes: Array) -> None:
        members = self.members
        low = np.where(modes > 0, LEAST, np.where(modes < 0, -np.inf, modes))
        high = np.where(modes < 0, -LEAST, np.where(modes > 0, np.inf, modes))
        if self.is_level.any():
            low, high = np.where(self.is_level, [modes, np.nextafter(modes + 1, -np.inf)], [low, high])
        np.copyto(members.modes, modes, where=which)
        np.copyto(members.bounds, [low, high], where=which)
        members.sliding[which] = members.hovering[which] = False

    def widen(self, which: Array, gaps: Array) -> None:
        low, high = self.members.bounds
        np.copyto(low, gaps, where=which & (gaps < low))
        np.copyto(high, gaps, where=which & (gaps > high))

    def modes_of(self, gaps: Array) -> Array:
        return np.where(self.is_level, np.floor(gaps), np.sign(gaps))

    def refresh(self, before: Array, later: Array | bool = False, is_jump: Array | bool = False) -> Array:
        """Let the modes follow a jump of the gaps from `before`, and return the gaps. One may read another's mode."""
        members, gaps = self.members, before
        for _ in range(1 + sum(surface.is_read for surface in members.program.surfaces)):
            gaps = self.now()
            moved = np.where(
                members.sliding, (gaps != before) | (members.hovering & is_jump), outside(gaps, members.bounds)
            ) & np.logical_not(later)
            if not moved.any():
                break
            if members.sliding.any():
                moved |= self.led_by(moved)
            self.take(moved, self.modes_of(gaps))
            members.crossed[1][moved] = 0
        return gaps

    def led_by(self, gaps: Array) -> Array:
        """The gaps that slide, and whose leader is among these."""
        leaders = np.maximum(self.members.leaders - 1, 0)
        return np.asarray(self.members.sliding & np.take_along_axis(gaps, leaders, axis=1))

    def crossings(self, who: Array) -> Array:
        """The gaps that stopped these members, or that rounding alone has kept from it, as another spelling's may be.

        One that comes back before it has left the solver's noise has not crossed. It must pass that noise first.
        """
        members, field = self.members, self.field
        crossed = who[:, None] & outside(members.gaps, members.bounds)
        is_plain = who[:, None] & ~(self.is_level | self.may_slide | members.sliding)
        if not is_plain.any():
            return np.asarray(crossed)
        t, y, wait, seen = members.t, members.y, AHEAD * members.last, members.gaps
        velocity, now = field.velocity(t, y), self.now()
        ahead = field.gaps(t + wait, y + wait * velocity)
        elapsed, left = t[:, None] - members.crossed[0], members.crossed[1]
        is_back = is_plain & ~self.is_equality & (left != 0) & (elapsed < SOON * members.last)
        is_noise = is_back & (left * np.where(crossed, seen, ahead) >= 0) & (members.modes != left)
        if is_noise.any():
            blur = BLUR * (members.tolerances.rtol * np.abs(y) + field.floors())
            noise = np.abs(field.gaps(t, y + np.copysign(blur, velocity)) - now)
            is_noise &= (np.abs(ahead - now) / wait * elapsed < noise) & (np.abs(seen) < noise) & (noise < np.inf)
            self.widen(crossed & is_noise, left * np.maximum(_SLACK**2 * np.abs(seen), noise / _SLACK**6))
        crossed &= ~is_noise
        # Alone, a gap that lands on 0 stays there for a moment, in which `>=` holds and `>` does not.
        is_near = is_plain & ~is_noise & outside(ahead, members.bounds) & (np.sign(ahead) != members.modes)
        is_near &= ~(self.is_equality & (members.modes == 0)) & ~(crossed & ((seen != 0) | self.is_equality))
        is_near &= ((is_near | crossed).sum(axis=1) > 1)[:, None] & self.reads_state
        np.copyto(seen, ahead, where=is_near)
        return np.asarray(crossed | is_near)

    def heading(self) -> Array:
        """For each gap that has just crossed: 1 if it will soon be back on the side that it left, or -1. Else 0."""
        members, field = self.members, self.field
        t, y, wait = members.t, members.y, LITTLE * members.last
        left = np.where(members.crossed[0] == t[:, None], members.crossed[1], 0)
        return left * np.sign(field.gaps(t + wait, y + wait * field.velocity(t, y))) if left.any() else left

    def cross(self, crossed: Array, later: Array) -> None:
        """The integrator's gaps decide, for it may round in another way than the module does. The `later` ones wait."""
        members, before = self.members, self.now()
        seen, was_off = members.gaps, members.modes != 0
        is_noise = crossed & ~members.sliding & ~self.is_level & (seen != 0) & (np.abs(seen) < UNDERFLOW)
        if is_noise.any():
            crossed = crossed & ~is_noise
            self.widen(is_noise, np.full(seen.shape, UNDERFLOW))
            self.widen(is_noise, np.full(seen.shape, -UNDERFLOW))
        leaders = np.maximum(members.leaders - 1, 0)
        leaving = self.led_by(crossed)
        side = np.where(np.take_along_axis(seen, leaders, axis=1) > 1, members.sides[1], members.sides[0])
        np.copyto(members.crossed[0], members.t[:, None], where=crossed)
        np.copyto(members.crossed[1], members.modes, where=crossed & was_off)
        self.take(crossed | leaving, np.where(leaving, side, self.modes_of(seen)))
        self.widen(crossed | leaving, np.where(leaving, _SLACK * before, before))
        if (self.may_slide | self.is_equality).any():
            is_smooth = crossed & ~leaving & ~self.jumped() & ~np.isnan(seen)
            self.touch(is_smooth & self.is_equality & was_off, seen, before)
            self.decide(is_smooth & self.may_slide & (members.modes != 0), np.where(crossed, seen, before))
        after = self.refresh(before, later)
        if (crossed & self.is_level).any():  # as when mod(t, 0.1) falls to a hair above 0
            self.touch(self.is_equality & (np.abs(after) < _ROUNDING * np.abs(before)), after, after)

    def touch(self, which: Array, *gaps: Array) -> None:
        """A gap that passes zero between two floats is zero for that moment, so that `==` holds."""
        if which.any():
            self.take(which, np.zeros(which.shape))
            for values in gaps:  # it may stay there, as a source does that has run dry
                self.widen(which, _DRY * values)
                self.widen(which, -_DRY * values)

    def decide(self, which: Array, gaps: Array) -> None:
        """Whether each goes through its surface, slides along it, or was only carried over by noise."""
        members = self.members
        for k in np.flatnonzero(which.any(axis=0)).tolist():
            here = which & ~members.sliding & (np.arange(which.shape[1]) == k)
            sides = self.twins(k, some(here), gaps)
            down, up = (self.slopes(np.where(sides, side * sides, members.modes))[:, k, None] for side in (-1.0, 1.0))
            slides = here & (down > 0) & (up < 0)
            returns = here & ~slides & (up != down) & np.where(members.modes > 0, up < 0, down > 0)
            self.take(returns, -members.modes)
            self.widen(returns, _SLACK * gaps)
            if (is_indirect := here & (up == down)).any() and not members.program.has_sensitivities:
                slides |= self.hover(is_indirect, sides, up)
            slides, lowest, highest = some(slides)[:, None] & (sides != 0), -sides, sides
            if (is_exact := some(slides & self.is_equality)[:, None]).any():  # the surface itself may be one side
                at_zero = self.slopes(np.where(sides, 0.0, members.modes))[:, k, None]
                lowest, highest = lowest * ~(is_exact & (at_zero > 0)), highest * ~(is_exact & (at_zero < 0))
            np.copyto(members.sides, [lowest, highest], where=slides)
            members.modes[slides], members.bounds[0][slides], members.bounds[1][slides] = 0.0, 0.0, 1.0
            members.sliding[slides], members.leaders[slides] = True, k + 1

    def twins(self, k: int, who: Array, gaps: Array) -> Array:
        """For these members, 1 for gap `k` and for each that is the same surface, and -1 for each that is it reversed.

        `H < beds` and `H / beds >= 1` must take their sides together. Their roots and their gradients agree.
        """
        members, sides = self.members, np.zeros(gaps.shape)
        if gaps.shape[1] > 1:
            sizes = np.maximum(members.record[:, PEAK, : members.program.size], np.abs(members.y))
            pushes = sizes * np.random.default_rng(0).uniform(1, 2, (2, 1, members.program.size))
            first, second = (self.field.gap_slopes(members.t, members.y, push)[:, 0] for push in pushes)
            ratio = first / first[:, k, None]
            is_parallel = np.abs(second - ratio * second[:, k, None]) < _ALIKE * np.abs(second)
            is_met = np.abs(gaps - ratio * gaps[:, k, None]) < _ALIKE * np.abs(first)
            sides = np.where(is_parallel & is_met & ~self.is_level & ~members.sliding, np.sign(ratio), 0.0)
        sides[:, k] = 1
        return sides * who[:, None]

    def hover(self, here: Array, twins: Array, slope: Array) -> Array:
        """Those whose swings about a surface have died down. They are put at the middle of the swing.

        The swings come ever faster, and would never end. It is the same as a ball that comes to rest.
        """
        members, field = self.members, self.field
        sides = [
            field.mixed(members.t, members.y, np.where(twins, side * twins, members.modes))[0] for side in (-1.0, 1.0)
        ]
        k, change = here.any(axis=0).argmax(), sides[1] - sides[0]
        down, up = (field.pushes(members.t, members.y, side, members.modes, here)[:, k, None] for side in sides)
        offset = change * slope / (down - up)
        is_small = np.abs(offset) <= _SWING * members.record[:, PEAK, : members.program.size]
        hovers = here & (down > 0) & (up < 0) & ~some(~is_small)[:, None]
        np.copyto(members.y, members.y + offset, where=some(hovers)[:, None])
        members.hovering[hovers] = True
        return np.asarray(hovers)

    def slopes(self, modes: Array) -> Array:
        members = self.members
        velocity = self.field.mixed(members.t, members.y, modes)[0]
        return self.field.gap_slopes(members.t, members.y, velocity)[:, 0]

    def jumped(self) -> Array:
        """The gaps that a switch has just moved at a stroke, as when a threshold has steps."""
        members, near = self.members, self.members.near
        is_at_stop = some(np.abs(members.stops[:, 1:-1] - members.t[:, None]) <= 2 * near)
        if not is_at_stop.any():
            return np.zeros(members.modes.shape, bool)
        first, second, third = (self.field.gaps(members.t + k * near, members.y) for k in (-3, 3, 9))
        return np.asarray(is_at_stop[:, None] & (np.abs(second - first) > 100 * np.abs(third - second)))

    def next_stop(self) -> Array:
        """A step must end at the peak of a pulse that counts from an event, or its interpolant may know nothing of it.

        And a member that slides does not watch its gap, so it looks again just after each switch.
        """
        members = self.members
        stops = np.where(some(members.sliding)[:, None], members.stops, np.inf)
        if self.is_peak.any():
            now, later = (self.field.gaps(members.t + wait, members.y)[:, self.is_peak] for wait in (0, members.last))
            stops = np.column_stack([stops, members.t[:, None] + members.last * now / (now - later)])
        stops += members.near
        return np.asarray(stops.min(axis=1, initial=np.inf, where=stops > members.t[:, None]))

    def check_sliding(self) -> None:
        members = self.members
        if members.sliding.any() and (left := members.sliding & self.jumped()).any():
            gaps = self.now()
            self.take(left | self.led_by(left), self.modes_of(gaps))
            self.refresh(gaps)
