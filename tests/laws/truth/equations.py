"""A model's right-hand side, by having Python evaluate its formulas."""

import graphlib
import math
import re

import numpy as np

from ..generator.cells import OF_REACTIONS, written_out
from ..generator.description import Steps, names_in

AS_IN_MATH = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "tanh", "floor", "ceil", "pi")
FUNCTIONS = {name: getattr(math, name) for name in AS_IN_MATH} | {
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "mod": lambda x, y: x % y,
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
}
OF_A_REACTION = re.compile(rf"({'|'.join(OF_REACTIONS)})\((\w+)\)")


def _formula(value):
    if isinstance(value, Steps):
        (_, first), *later = sorted(value.points.items())
        return "".join(f"{x} if t >= {time} else " for time, x in reversed(later)) + str(first)
    return str(value)


class Equations:
    """The state has a place for each cell of each compartment, in the order of `names`."""

    def __init__(self, spec):
        self.spec = spec = written_out(spec)
        self.names = list(spec.compartments)
        self.sizes = np.array([spec.size(quantity.unit) for quantity in spec.compartments.values()])
        self.infected = np.isin(self.names, spec.infected)
        self.changes = self.changes_by(spec.reactions)
        formulas = {name: _formula(q.value) for name, q in (spec.parameters | spec.definitions).items()}
        varying = {"t", *self.names, *[name for event in spec.events for name in event.sets]}
        self.constants, lines = dict(FUNCTIONS), []
        for name in _in_order(formulas):
            if names_in(formulas[name]) & varying:
                varying.add(name)
                lines.append(f"{name} = {formulas[name]}")
            else:
                self.constants[name] = eval(formulas[name], self.constants)
        self._definitions = compile("\n".join(lines), "definitions", "exec")
        self._rates = compile(f"[{', '.join(reaction.rate for reaction in spec.reactions)}]", "rates", "eval")
        outputs = {name: OF_A_REACTION.sub(r'\1["\2"]', quantity.value) for name, quantity in spec.outputs.items()}
        self.outputs = compile("\n".join(f"{name} = {outputs[name]}" for name in _in_order(outputs)), "outputs", "exec")

    def changes_by(self, reactions):
        """What a unit of each reaction does to each cell."""
        changes = [[(one.target == name) - (one.source == name) for one in reactions] for name in self.names]
        return np.array(changes, float)

    def initial(self):
        return np.array([eval(self.spec.initial.get(name, "0"), self.constants) for name in self.names], float)

    def scope(self, t, y, changed=()):
        """The value of every name. `changed` has what events have set."""
        scope = self.constants | dict(changed)
        scope.update(zip(self.names, y.tolist(), strict=True), t=float(t))
        exec(self._definitions, scope)
        return scope

    def rates(self, t, y, changed=()):
        return np.array(eval(self._rates, self.scope(t, y, changed)), float)

    def rhs(self, t, y, changed=()):
        return self.changes @ self.rates(t, y, changed)

    def after(self, event, t, y, changed=()):
        """The state, and all that has been set, after an event."""
        scope = self.scope(t, y, changed)
        moved = self.changes_by(event.moves) @ np.array([eval(move.rate, scope) for move in event.moves])
        return y + moved, dict(changed) | {name: eval(formula, scope) for name, formula in event.sets.items()}

    def times_of(self, event):
        return [eval(str(time), self.constants) for time in event.at]


def _in_order(formulas):
    uses = {name: names_in(formula) & formulas.keys() for name, formula in formulas.items()}
    return graphlib.TopologicalSorter(uses).static_order()
