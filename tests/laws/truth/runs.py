"""Solutions of a model: of its ODEs with their events, and of its binomial chain."""

import ast
import itertools
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from ..generator.description import Steps, names_in
from .equations import Equations
from .thresholds import reproduction_number

RTOL = 1e-9
ATOL = 1e-14  # of a compartment's size


@dataclass(frozen=True)
class Row:
    t: float
    y: np.ndarray
    totals: np.ndarray  # what each named reaction has moved
    changed: dict


def rows_until(until, every):
    return np.append(np.arange(0, until * (1 - 1e-9), every), until)


def solution(spec, times):
    """Each cell of each compartment and output, at these times."""
    equations = Equations(spec)
    return _columns(equations, _Solver(equations).rows(times))


def nearness_to_thresholds(spec, times):
    """For each comparison that watches the state, its left side over its right at these times."""
    equations = Equations(spec)
    scopes = [equations.scope(row.t, row.y, row.changed) for row in _Solver(equations).rows(times)]
    ratios = [compile(f"({left}) / ({right})", "ratio", "eval") for left, right in _comparisons(equations.spec)]
    return [np.array([eval(ratio, scope) for scope in scopes]) for ratio in ratios]


def chain(spec, times, step):
    """The same for a crowd in which each individual moves at most once in a step, at the rates of its middle."""
    equations = Equations(spec)
    leaves = (equations.changes < 0).astype(float)
    y, totals, rows = equations.initial(), np.zeros(len(equations.spec.reactions)), []
    for t in np.arange(0, times[-1] + step / 2, step):
        if np.isclose(t, times).any():
            rows.append(Row(t, y, totals[_named(equations)], {}))
        rates = equations.rates(t + step / 2, y)
        hazard = np.maximum(step * (leaves @ rates) / np.maximum(y, 1) @ leaves, 1e-300)
        moved = step * rates * -np.expm1(-hazard) / hazard
        y, totals = y + equations.changes @ moved, totals + moved
    return _columns(equations, rows)


def _comparisons(spec):
    formulas = [reaction.rate for reaction in spec.reactions] + [event.when for event in spec.events if event.when]
    for node in itertools.chain(*[ast.walk(ast.parse(formula)) for formula in formulas]):
        if isinstance(node, ast.Compare) and names_in(ast.unparse(node)) & spec.compartments.keys():
            yield ast.unparse(node.left), ast.unparse(node.comparators[0])


def _named(equations):
    return [k for k, reaction in enumerate(equations.spec.reactions) if reaction.name]


def _columns(equations, rows):
    spec, named = equations.spec, _named(equations)
    reactions, scopes = [spec.reactions[k].name for k in named], []
    for before, row in zip([rows[0], *rows], rows, strict=False):
        scope = equations.scope(row.t, row.y, row.changed) | {
            "flow": dict(zip(reactions, equations.rates(row.t, row.y, row.changed)[named], strict=True)),
            "cumulative": dict(zip(reactions, row.totals, strict=True)),
            "incidence": dict(zip(reactions, row.totals - before.totals, strict=True)),
            "rt": lambda row=row: reproduction_number(equations, row.t, row.y, row.changed),
        }
        exec(equations.outputs, scope)
        scopes.append(scope)
    return {name: np.array([scope[name] for scope in scopes]) for name in [*spec.compartments, *spec.outputs]}


class _Solver:
    """Goes from stop to stop with scipy's DOP853. Its own state `z` has the totals after the compartments."""

    def __init__(self, equations):
        self.equations, self.spec, self.count = equations, equations.spec, len(equations.names)
        counted = np.eye(len(self.spec.reactions))[_named(equations)]
        self.changes = np.vstack([equations.changes, counted])
        self.atol = ATOL * np.append(equations.sizes, [self.spec.units["people"]] * len(counted))
        self.watched = [event for event in self.spec.events if event.when]
        self.t, self.z, self.changed = 0.0, np.append(equations.initial(), np.zeros(len(counted))), {}
        self.found = {}

    def rows(self, times):
        self.keep(0.0, self.z)
        for stop in self.stops(times[-1]):
            while self.t < stop:
                self.advance(stop, times)
            for event in self.spec.events:
                if stop in self.equations.times_of(event):
                    self.fire(event)
            self.keep(stop, self.z)
        return [self.found[t] for t in times]

    def stops(self, until):
        """Any time that the model mentions may be a switch. The solver finds the others by halving its step."""
        times = [time for event in self.spec.events for time in self.equations.times_of(event)]
        for quantity in self.spec.parameters.values():
            if isinstance(quantity.value, Steps):
                times += quantity.value.points
            elif quantity.is_constant and quantity.unit == {"time": 1}:
                times.append(quantity.value)
        return sorted({time for time in times if 0 < time < until} | {until})

    def advance(self, stop, times):
        """To the stop, or to the first event before it."""
        last = np.nextafter(stop, 0)

        def slope(t, z):
            return self.changes @ self.equations.rates(min(t, last), z[: self.count], self.changed)

        roots = [self.root(event) for event in self.watched]
        options = {"rtol": RTOL, "atol": self.atol, "max_step": 3 * self.spec.day, "dense_output": True}
        piece = solve_ivp(slope, (self.t, stop), self.z, "DOP853", events=roots or None, **options)
        assert piece.success, piece.message
        inside = times[(times > self.t) & (times <= piece.t[-1])]
        for t, z in zip(inside, piece.sol(inside).T if len(inside) else [], strict=True):
            self.keep(t, z)
        self.t, self.z = piece.t[-1], piece.y[:, -1]
        for event, moments in zip(self.watched, piece.t_events or [], strict=True):
            if len(moments):
                self.fire(event)

    def root(self, event):
        """For a condition `a > b`. One that holds already, or has only just turned, must first fail again."""
        gap = compile(event.when.replace(">", "- (") + ")", "condition", "eval")
        began = self.t

        def distance(t, z):
            value = eval(gap, self.equations.scope(t, z[: self.count], self.changed))
            return value + 1e-9 * self.spec.units["people"] * (t == began)

        distance.terminal, distance.direction = True, 1
        return distance

    def fire(self, event):
        y, self.changed = self.equations.after(event, self.t, self.z[: self.count], self.changed)
        self.z = np.append(y, self.z[self.count :])

    def keep(self, t, z):
        self.found[t] = Row(t, z[: self.count], z[self.count :], self.changed)
