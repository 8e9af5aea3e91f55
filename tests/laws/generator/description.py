"""A model as plain data.

Every formula is a string that means the same in a spec and in Python, so the truth has only to evaluate it.
"""

import datetime
import functools
import itertools
import re
from dataclasses import dataclass, field, replace

# The indices over each stratum. The second serves where a stratum is there twice.
INDICES = {"region": ("r", "s"), "age": ("a", "b")}
DAYS = 40
WORD = re.compile(r'"[^"]*"|(?<![\w.])[^\W\d]\w*(?![\w(])')  # a quoted label, or a name that is not called


@dataclass(frozen=True)
class Steps:
    """Values by time, each of which holds until the next."""

    points: dict


@dataclass(frozen=True)
class Quantity:
    """A compartment, parameter, definition or output."""

    value: object = None  # a number, a formula, Steps, or a number for each tuple of labels
    over: tuple = ()
    unit: dict = field(default_factory=dict)  # the powers of "people", "water" and "time"
    form: str = "labels"  # how a table or steps are written: see writing.FORMS
    is_switch: bool = False  # it is 0 or 1, and turns something on
    own_indices: tuple = ()

    @property
    def indices(self):
        return self.own_indices or tuple(INDICES[s][self.over[:k].count(s)] for k, s in enumerate(self.over))

    @property
    def is_constant(self):
        return isinstance(self.value, int | float | dict)

    def times(self, factor):
        """With every number multiplied. A formula follows its parts, and so stays."""
        match self.value:
            case int() | float():
                return replace(self, value=tidy(self.value * factor))
            case dict():
                return replace(self, value={cell: tidy(x * factor) for cell, x in self.value.items()})
            case Steps(points):
                return replace(self, value=Steps({time: tidy(x * factor) for time, x in points.items()}))
        return self


@dataclass(frozen=True)
class Reaction:
    source: str | None
    target: str | None
    rate: str
    name: str | None = None
    each: tuple = ()  # the compartments that X stands for
    infects: bool = False
    is_derivative: bool = False  # written as dX/dt = rate


@dataclass(frozen=True)
class Event:
    at: tuple = ()
    when: str | None = None
    moves: tuple = ()  # reactions, whose rates are amounts
    sets: dict = field(default_factory=dict)
    name: str | None = None
    over: tuple = ()  # the strata in whose cells `when` holds or fails by itself
    after: str | None = None
    priority: str | None = None
    is_persistent: bool = True

    @property
    def formulas(self):
        """All but its times and its condition."""
        formulas = [self.after, self.priority, *[move.rate for move in self.moves], *self.sets.values()]
        return [formula for formula in formulas if formula]

    def with_formulas(self, change):
        """With its condition and those formulas changed."""
        timing = {key: getattr(self, key) and change(getattr(self, key)) for key in ("when", "after", "priority")}
        moves = tuple(replace(move, rate=change(move.rate)) for move in self.moves)
        return replace(self, **timing, moves=moves, sets={target: change(new) for target, new in self.sets.items()})


@dataclass(frozen=True, eq=False)
class Spec:
    strata: dict
    compartments: dict
    parameters: dict
    definitions: dict
    reactions: tuple
    initial: dict  # a formula for each target, such as 'I["north", a]', in order
    events: tuple
    outputs: dict
    scenarios: dict  # for each, a formula or a Quantity by target
    infected: tuple  # for the truth alone: epispec has to find them. With none, no R0 is asked for
    contagions: tuple  # for the truth alone: the people who carry the infection, and then each other strain
    traits: frozenset  # the features that were drawn, and what they imply
    units: dict  # the size of the population and of its water, and the length of a day
    aliases: dict = field(default_factory=dict)  # what names and labels are called in front of epispec
    keys: dict = field(default_factory=dict)  # further keys of the spec, such as rtol

    def _repr_pretty_(self, printer, cycle):
        """For hypothesis. A failure shows the whole spec as YAML too."""
        printer.text(f"Spec({', '.join(sorted(self.traits))})")

    @property
    def day(self):
        return self.units["time"]

    @property
    def until(self):
        return DAYS * self.day

    @property
    def is_dated(self):
        """Whether it is written with a unit of time, durations and dates."""
        return "time_unit" in self.keys

    def date(self, time):
        return str(self.keys["start"] + datetime.timedelta(round(time / self.day)))

    @functools.cached_property
    def quantities(self):
        return self.compartments | self.parameters | self.definitions | self.outputs

    def cells(self, over):
        return list(itertools.product(*[self.strata[stratum] for stratum in over]))

    def size(self, unit):
        """What 1 in this unit has become."""
        size = 1.0
        for dimension, power in unit.items():
            size *= self.units[dimension] ** power
        return size

    def with_parameters(self, **quantities):
        return replace(self, parameters=self.parameters | quantities)

    def with_values(self, **values):
        return self.with_parameters(**{name: replace(self.parameters[name], value=x) for name, x in values.items()})

    def called(self, word):
        return self.aliases.get(word, word)

    def said(self, formula):
        """The formula in the words that epispec is given."""
        return reworded(formula, self.aliases)


def reworded(formula, words):
    """With names and quoted labels replaced. Functions keep their names."""

    def new(match):
        word = match[0]
        return f'"{words.get(word[1:-1], word[1:-1])}"' if word.startswith('"') else words.get(word, word)

    return WORD.sub(new, formula)


def names_in(formula):
    return {word for word in WORD.findall(formula) if not word.startswith('"')}


def subscripted(name, subscripts):
    return f"{name}[{', '.join(subscripts)}]" if subscripts else name


def cell_key(name, labels):
    return subscripted(name, [f'"{label}"' for label in labels])


def tidy(number):
    """Without the last digits that a product leaves, so that a failing spec is easy to read."""
    return float(f"{number:.12g}")
