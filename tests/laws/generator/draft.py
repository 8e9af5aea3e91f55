"""A model while features are being added to it.

In a formula given to a draft, a bare name stands for the current cell: `gamma * I` becomes `gamma[a] * I[r, a]`.
"""

import itertools
import re
from dataclasses import replace

from .description import INDICES, Event, Quantity, Reaction, Spec, subscripted

BARE_NAME = re.compile(r'(?<!total\()(?<![\w."])[A-Za-z]\w*(?![\w\[("])')
PEOPLE = {"people": 1}


class Draft:
    """The population is about 1, and time is in days. `rewriting.rescaled` gives other sizes."""

    def __init__(self, random, traits):
        self.random, self.traits = random, traits
        self.strata, self.compartments, self.parameters, self.definitions = {}, {}, {}, {}
        self.reactions, self.events, self.initial, self.outputs, self.scenarios = [], [], {}, {}, {}
        self.infected = []
        self.strains = []  # the compartments of each other contagion
        self.water_per_person = 1
        self.living = []  # the compartments that are born into, die, age and travel
        self.infectious = ["I"]  # terms of the sum that susceptibles meet
        self.factors = ["effort", "beta"]  # of the rate of contact
        self.routes = []  # further terms of the force of infection
        self.recovery = ["gamma"]  # factors of the rate at which I is left

    def among(self, *strata):
        """Those of these strata that the model has."""
        return tuple(stratum for stratum in strata if stratum in self.strata)

    def number(self, low, high):
        return float(f"{self.random.uniform(low, high):.3g}")

    def compartment(self, name, over=None, unit=PEOPLE, living=True, infected=False):
        self.compartments[name] = Quantity(over=tuple(self.strata) if over is None else over, unit=unit)
        self.living += [name] * living
        self.infected += [name] * infected

    def parameter(self, name, value, over=(), form="labels", **unit):
        value = self.indexed(value) if isinstance(value, str) else value
        self.parameters[name] = Quantity(value, over, unit, form)

    def uniform(self, name, low, high, over=(), **unit):
        """A random number, or with strata a table of them in any form."""
        cells = itertools.product(*[self.strata[stratum] for stratum in over])
        value = {cell: self.number(low, high) for cell in cells} if over else self.number(low, high)
        forms = ["labels", "lists", "long file"] + ["matrix file"] * (len(over) == 2)
        self.parameter(name, value, over, self.random.choice(forms), **unit)

    def switch(self, name):
        self.parameters[name] = Quantity(self.random.choice([0, 1]), is_switch=True)

    def define(self, name, formula, over=None):
        self.definitions[name] = Quantity(self.indexed(formula), tuple(self.strata) if over is None else over)

    def output(self, name, formula, over=(), **unit):
        self.outputs[name] = Quantity(self.indexed(formula), over, unit)

    def reaction(self, text, **details):
        """From `S -> I @ rate`."""
        source, target, rate = (self.indexed(part.strip()) or None for part in re.split("->|@", text))
        return Reaction(source, target, rate, **details)

    def react(self, text, **details):
        self.reactions.append(self.reaction(text, **details))

    def event(self, do=None, **details):
        event = Event(**details).with_formulas(self.indexed)
        sets = {self.indexed(target): new for target, new in event.sets.items()}
        self.events.append(replace(event, moves=(self.reaction(do),) if do else (), sets=sets))

    def measure(self, name, formula, *over):
        """A factor of the rate of contact, and what an event that gives it this value sets."""
        if name not in self.parameters:
            self.uniform(name, 0.9, 1.1, over)
            self.factors.append(name)
        return {name: formula}

    def total(self, call):
        """Of a flow over all cells."""
        return f"total({call})" if self.strata else call

    @property
    def entry(self):
        """The compartment of those who have just been infected."""
        return "E" if "E" in self.compartments else "I"

    def indexed(self, formula, **other):
        """With indices on the bare names: by default the first of each stratum, or as in `age="b"`."""
        declared = self.compartments | self.parameters | self.definitions | self.outputs
        over = {name: quantity.over for name, quantity in declared.items()} | {"X": tuple(self.strata)}

        def cell(match):
            return subscripted(match[0], [other.get(s, INDICES[s][0]) for s in over.get(match[0], ())])

        formula = re.sub(r"total\((\w+)\)", lambda match: match[0] if over[match[1]] else match[1], formula)
        return BARE_NAME.sub(cell, formula)

    def spec(self):
        return Spec(
            strata=self.strata,
            compartments=self.compartments,
            parameters=self.parameters,
            definitions=self.definitions,
            reactions=tuple(self.reactions),
            initial=self.initial,
            events=tuple(self.events),
            outputs=self.outputs,
            scenarios=self.scenarios,
            infected=() if "no R0" in self.traits else tuple(self.infected),
            contagions=(tuple(name for name in self.infected if name in self.living), *self.strains),
            traits=self.traits,
            units={"people": 1.0, "water": 1.0, "time": 1.0},
        )
