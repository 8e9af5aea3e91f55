"""The course of a model: from stop to stop and surface to surface with scipy's steppers, and its events between."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import DOP853, Radau
from scipy.optimize import brentq

from ..generator.description import Steps
from .sides import HAIR, SLIDING, Sides

RTOL = 1e-9
ATOL = 1e-14  # of a compartment's size
ATOL_OF_A_STRAIN = 1e-60  # below any trough
LOOKS_A_DAY = 4
GRAZE = 1e-3  # a margin that comes this near to 0 and turns, on either side, may rightly be judged otherwise
MOST_PIECES = 2000


@dataclass(frozen=True)
class Row:
    t: float
    y: np.ndarray
    changed: dict


@dataclass(frozen=True, eq=False)
class Action:
    event: int
    due: float
    remembered: dict


class Course:
    """Its state `z` has the totals after the cells."""

    def __init__(self, equations, times):
        self.equations, self.spec, self.count, self.times = equations, equations.spec, len(equations.names), times
        self.t, self.z = 0.0, np.append(equations.initial(), np.zeros(len(equations.totals)))
        self.sides = Sides(equations, self.z)
        self.atol = ATOL * np.append(equations.sizes, [self.spec.units["people"]] * len(equations.totals))
        self.present = np.ones(len(self.z))  # a strain that starts empty stays so, whatever a solver's rounding
        for strain in self.spec.contagions[1:]:
            cells = np.flatnonzero(equations.cells_of(strain))
            self.atol[cells] *= ATOL_OF_A_STRAIN / ATOL
            self.present[cells] = self.z[cells].any()
        self.holding, self.waiting = self.conditions(), []

        self.rows = []
        self.path = []  # the cells after every step
        self.story = []  # each crossing and each action, in order
        self.moments = []  # the times of those that no clock had fixed
        self.grazes = False
        self.solve()

    def solve(self):
        stops = self.stops()
        for _ in range(MOST_PIECES):
            self.keep(np.array([self.t]), lambda _: self.z)
            if self.t == stops[-1]:
                return
            stop = min(time for time in [*stops, *[action.due for action in self.waiting]] if time > self.t)
            surface = self.advance(stop)
            if surface is None:
                self.arrive(stop, by_clock=stop in stops)
            else:
                self.sides.cross(surface, self.t, self.z)
                self.story.append(("surface", surface))
                self.moments.append(self.t)
            self.act()
        raise AssertionError("the truth chatters")

    def stops(self):
        """Any time that the model mentions may be a switch or a pulse. The solver finds others by halving its step."""
        times = [time for event in self.spec.events for time in self.equations.times_of(event)]
        for quantity in self.spec.parameters.values():
            if isinstance(quantity.value, Steps):
                times += quantity.value.points
            elif quantity.is_constant and quantity.unit == {"time": 1}:
                times.append(quantity.value)
        return sorted({time for time in times if 0 < time < self.times[-1]} | {self.times[-1]})

    def advance(self, stop):
        """Goes to the stop, or to the first surface before it, which is returned."""
        last, day = np.nextafter(stop, 0), self.spec.day

        def slope(t, z):
            return self.present * self.equations.slopes(self.sides.scope(min(t, last), self.present * z))

        # Not LSODA, which after a restart may never notice that the model is stiff.
        method = Radau if "stiff_stage" in self.spec.traits else DOP853
        stepper = method(slope, self.t, self.z, stop, rtol=RTOL, atol=self.atol, max_step=3 * day)
        seen, surface = [self.sides.margins(self.t, self.z)], None
        floors = np.minimum(seen[0], 0) - HAIR
        while surface is None and stepper.status == "running":
            assert stepper.step() is None, "the truth's solver fails"
            between, end = stepper.dense_output(), stepper.t

            def margins(t, between=between):
                return self.sides.margins(min(t, last), between(t)) - floors

            looks = math.ceil(LOOKS_A_DAY * (end - self.t) / day) if len(floors) else 0
            for early, late in itertools.pairwise(np.linspace(self.t, end, looks + 1)):
                seen.append(margins(late))
                if roots := {k: self.root(margins, k, early, late) for k in np.flatnonzero(seen[-1] < 0)}:
                    surface = min(roots, key=roots.get)
                    end = roots[surface]
                    break
            self.keep(self.times[(self.times > self.t) & (self.times <= end)], between)
            self.t, self.z = end, between(end)
            self.path.append(self.z[: self.count])
        self.grazes |= self.is_grazing(np.array(seen))
        return surface

    def root(self, margins, k, early, late):
        if margins(early)[k] <= 0:
            return early
        return brentq(lambda t: margins(t)[k], early, late, xtol=1e-13 * self.spec.day)

    def is_grazing(self, margins):
        """At a turn just before a surface or just behind it. One that has just left a surface stands at 0."""
        margins = margins[:, [above is not SLIDING for above in self.sides.above]]
        turns = margins[1:-1][np.diff(margins, axis=0)[:-1] * np.diff(margins, axis=0)[1:] < -(HAIR**2)]
        return bool(np.any((turns > 100 * HAIR) & (turns < GRAZE)))

    def arrive(self, stop, by_clock):
        self.sides.follow_jump(self.sides.gaps(np.nextafter(stop, 0), self.z), stop, self.z)
        if not by_clock:
            self.moments.append(stop)
        for k, event in enumerate(self.spec.events):
            if stop in self.equations.times_of(event):
                self.trigger(k)

    def act(self):
        """Carries out all that is due, one at a time, and all that follows from it."""
        self.watch()
        while due := [action for action in self.waiting if action.due <= self.t]:
            action = max(due, key=self.priority)  # the first, among equals
            self.waiting.remove(action)
            self.story.append(("event", action.event))
            self.carry_out(action)
            self.watch()
        self.sides.met.clear()
        self.watch()

    def watch(self):
        held, self.holding = self.holding, self.conditions()
        for k, event in enumerate(self.spec.events):
            if self.holding[k] and not held[k]:
                self.trigger(k)
            if not (self.holding[k] or event.is_persistent):
                self.waiting = [action for action in self.waiting if action.event != k]

    def conditions(self):
        scope = self.sides.scope(self.t, self.z)
        return [bool(scope[f"when__{k}"]) for k in range(len(self.spec.events))]

    def trigger(self, k):
        scope, delay = self.sides.scope(self.t, self.z), self.spec.events[k].after
        due = self.t + (self.equations.value(delay, scope) if delay else 0)
        self.waiting.append(Action(k, due, self.equations.remembered(scope)))

    def priority(self, action):
        formula = self.spec.events[action.event].priority
        return self.equations.value(formula, self.sides.scope(self.t, self.z)) if formula else -math.inf

    def carry_out(self, action):
        event, before = self.spec.events[action.event], self.sides.gaps(self.t, self.z)
        changed = self.sides.changed(self.t, self.z) | action.remembered
        y, changed = self.equations.after(event, self.t, self.z[: self.count], changed)
        self.z = np.append(y, [changed[name] for name in self.equations.totals])
        self.sides.settings |= {name: changed[name] for name in event.sets}
        self.sides.follow_jump(before, self.t, self.z)

    def keep(self, times, state_at):
        for t in times[np.isin(times, self.times)]:
            z = state_at(t)
            self.rows = [row for row in self.rows if row.t < t] + [Row(t, z[: self.count], self.sides.changed(t, z))]
