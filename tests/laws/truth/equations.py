"""A model's right-hand side and its events, by having Python evaluate their formulas."""

import math

import numpy as np

from ..generator.cells import written_out
from ..generator.description import names_in
from .formulas import Surfaces, Totals, following, formula_of, in_order

AS_IN_MATH = ("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "tanh", "floor", "ceil", "pi")
FUNCTIONS = {name: getattr(math, name) for name in AS_IN_MATH} | {
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "mod": lambda x, y: x % y,
    "logistic": lambda x: 1 / (1 + math.exp(-x)),
}


class Equations:
    """The state has a place for each cell of each compartment, in the order of `names`.

    `changed` is always a dict of what else has moved: what events have set, totals, and the sides of surfaces.
    """

    def __init__(self, spec):
        self.spec = spec = written_out(spec)
        self.names = list(spec.compartments)
        self.sizes = np.array([spec.size(quantity.unit) for quantity in spec.compartments.values()])
        self.infected = np.isin(self.names, spec.infected)
        self.changes = self.changes_by(spec.reactions)

        flows = [f"flow__{reaction.name or k}" for k, reaction in enumerate(spec.reactions)]
        totals = Totals(*[[part.name for part in parts if part.name] for parts in (spec.reactions, spec.events)])
        outputs = {name: totals.named(quantity.value) for name, quantity in spec.outputs.items()}
        formulas = {name: formula_of(q.value) for name, q in (spec.parameters | spec.definitions).items()}
        formulas |= {name: reaction.rate for name, reaction in zip(flows, spec.reactions, strict=True)}
        formulas |= {f"when__{k}": event.when or "0" for k, event in enumerate(spec.events)}
        formulas = {name: totals.named(formula) for name, formula in formulas.items()}
        self._actions = {text: totals.named(text) for event in spec.events for text in event.formulas}
        self._remembered = totals.remembered
        while used := names_in(" ".join([*formulas.values(), *self._actions.values()])) & outputs.keys() - {*formulas}:
            formulas |= {name: outputs[name] for name in used}
        self.totals = [f"cumulative__{name}" for name in totals.rates]

        moving = {*self.names, *self.totals, *[name for event in spec.events for name in event.sets]}
        surfaces = Surfaces(following(moving, formulas))
        formulas = {name: surfaces.named(formula) for name, formula in formulas.items()} | surfaces.definitions()
        self.relations = [relation for _, relation, _ in surfaces.found]

        self.constants = FUNCTIONS | dict.fromkeys(self.totals, 0.0)
        self.constants |= {f"side__{k}": None for k in range(len(self.relations))}
        varying = following({"t", *moving}, formulas) - {"t", *moving}
        for name in in_order(formulas):
            if name not in varying:
                self.constants[name] = eval(formulas[name], self.constants)
        self._definitions = _assignments({name: formula for name, formula in formulas.items() if name in varying})
        self._rates = compile(f"[{', '.join(flows)}]", "rates", "eval")
        self._counted = compile(f"[{', '.join(totals.rates.values())}]", "totals", "eval")
        self.outputs = _assignments(outputs)

    def changes_by(self, reactions):
        """What a unit of each reaction does to each cell."""
        changes = [[(one.target == name) - (one.source == name) for one in reactions] for name in self.names]
        return np.array(changes, float)

    def initial(self):
        return np.array([eval(self.spec.initial.get(name, "0"), self.constants) for name in self.names], float)

    def cells_of(self, compartments):
        return np.array([name.partition("__")[0] in compartments for name in self.names])

    def scope(self, t, y, changed=()):
        """The value of every name."""
        scope = self.constants | dict(changed)
        scope.update(zip(self.names, y.tolist(), strict=True), t=float(t))
        exec(self._definitions, scope)
        return scope

    def rates(self, t, y, changed=()):
        return np.array(eval(self._rates, self.scope(t, y, changed)), float)

    def rhs(self, t, y, changed=()):
        return self.changes @ self.rates(t, y, changed)

    def slopes(self, scope):
        """Those of the cells, and then of the totals."""
        return np.concatenate([self.changes @ eval(self._rates, scope), eval(self._counted, scope)])

    def value(self, formula, scope):
        """That of an event's delay, priority, amount or setting."""
        return eval(self._actions[formula], scope)

    def remembered(self, scope):
        return {name: eval(formula, scope) for name, formula in self._remembered.items()}

    def after(self, event, t, y, changed=()):
        """The state after an event, and `changed` with what the event sets and counts."""
        scope = self.scope(t, y, changed)
        amounts = np.array([self.value(move.rate, scope) for move in event.moves])
        new = {name: self.value(formula, scope) for name, formula in event.sets.items()}
        if event.name:
            new[f"cumulative__{event.name}"] = scope[f"cumulative__{event.name}"] + amounts.sum()
        return y + self.changes_by(event.moves) @ amounts, dict(changed) | new

    def times_of(self, event):
        return [eval(str(time), self.constants) for time in event.at]


def _assignments(formulas):
    return compile("\n".join(f"{name} = {formulas[name]}" for name in in_order(formulas)), "formulas", "exec")
