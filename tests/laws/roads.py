"""The roads by which a value can reach a model.

A road takes a question and the name of a parameter. It writes another value into the spec, and brings the one that
is meant by its own way.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from hypothesis import strategies as st
from scipy import sparse

from .generator.description import cell_key, subscripted, tidy
from .generator.models import kept, randoms
from .generator.names import spelt
from .generator.writing import Writer

ROADS = {}


def road(takes, places=("python", "command")):
    """`takes` says which quantities can go this way, and `places` where the road exists."""

    def register(travel):
        ROADS[travel.__name__] = (travel, takes, places)
        return travel

    return register


def anything(quantity):
    return not isinstance(quantity.value, str)


def constant(quantity):
    return quantity.is_constant


def number(quantity):
    return quantity.is_constant and not quantity.over


def whole_number(quantity):
    return number(quantity) and quantity.value == round(quantity.value)


def table(quantity):
    return isinstance(quantity.value, dict)


def matrix(quantity):
    return table(quantity) and len(quantity.over) == 2


@dataclass
class Journey:
    """One parameter on its way. The methods add a layer each to `question`."""

    question: object
    name: str
    verb: object
    random: object

    def __post_init__(self):
        self.spec, self.meant = self.question.spec, self.question.meant.parameters[self.name]
        self.head = subscripted(self.name, self.meant.indices)
        # A wrong value, and a formula that mends it.
        self.wrong = replace(self.meant, value=1 - self.meant.value) if self.meant.is_switch else self.meant.times(0.5)
        self.mended = f"1 - {self.head}" if self.meant.is_switch else f"2 * {self.head}"
        self.declare(self.wrong)

    def declare(self, quantity):
        self.question = self.question.but(spec=self.question.spec.with_parameters(**{self.name: quantity}))

    def set(self, value, target=None):
        value = self.spec.said(value) if isinstance(value, str) else value
        setting = (self.spec.said(target or self.name), value)
        self.question = self.question.but(settings=(*self.question.settings, setting))

    def scenario(self, value, target=None, layer=0):
        """In the first scenario of the stack, or in a later one."""
        spec, stack = self.question.spec, self.question.scenarios
        names = [f"layer_{k}" for k in range(max(layer + 1, len(stack)))]
        scenarios = {name: {} for name in names} | spec.scenarios
        scenarios[names[layer]] = scenarios[names[layer]] | {target or self.head: value}
        self.question = self.question.but(spec=replace(spec, scenarios=scenarios), scenarios=tuple(names))

    def two_steps(self):
        """Formulas that lead from the wrong value to the right one in this order, and not in the other."""
        if self.meant.is_switch:
            return self.mended, f"{self.name} ** 2"
        return f"{self.name} / 2", f"{self.name} + {tidy(0.75 * self.meant.value)}"

    def one_cell_wrong(self):
        cell = self.random.choice([cell for cell, x in self.meant.value.items() if x])
        return cell, replace(self.meant, value=self.meant.value | {cell: self.wrong.value[cell]})

    def array(self, quantity=None):
        return np.array(Writer(self.spec).in_order(quantity or self.meant), float)

    def shuffled(self):
        """The table as xarray holds it, with its labels in any order."""
        axes = [spelt(self.spec.called(stratum)) for stratum in self.meant.over]
        axes = [axis + "_2" * (axis in axes[:k]) for k, axis in enumerate(axes)]
        labels = {axis: Writer(self.spec).labels(stratum) for axis, stratum in zip(axes, self.meant.over, strict=True)}
        order = {axis: self.random.sample(own, len(own)) for axis, own in labels.items()}
        return xr.DataArray(self.array(), labels, axes).loc[order]


@road(anything)
def extends(j):
    j.question = j.question.but(variant=j.question.variant | {j.name: j.meant})


@road(anything)
def scenario(j):
    j.scenario(j.meant, subscripted(j.name, j.meant.over))


@road(constant)
def scenario_of_the_old_value(j):
    j.scenario(j.mended)


@road(number)
def stacked_scenarios(j):
    for layer, formula in enumerate(j.two_steps()):
        j.scenario(formula, layer=layer)


@road(number)
def scenario_and_setting(j):
    layers = [j.set, j.scenario] if j.verb.sets_before_scenario else [j.scenario, j.set]
    for layer, formula in zip(layers, j.two_steps(), strict=True):
        layer(formula)


@road(number)
def set_as_a_number(j):
    j.set(j.meant.value)


@road(constant)
def set_as_an_expression(j):
    j.set(j.mended, j.head)


@road(number, ["command"])
def set_twice(j):
    for formula in j.two_steps():
        j.set(formula)


@road(table)
def one_cell(j):
    cell, all_but_one = j.one_cell_wrong()
    j.declare(all_but_one)
    j.set(j.meant.value[cell], cell_key(j.name, cell))


@road(table)
def cells_after_a_number(j):
    (_, first), *others = j.meant.value.items()
    j.set(first)
    for cell, x in others:
        j.set(x, cell_key(j.name, cell))


@road(table, ["python"])
def cell_after_an_array(j):
    cell, all_but_one = j.one_cell_wrong()
    j.set(j.array(all_but_one))
    j.set(j.meant.value[cell], cell_key(j.name, cell))


@road(constant, ["saved fit"])
def saved_fit(j):
    cells = j.meant.value if j.meant.over else {(): j.meant.value}
    saved = {j.spec.said(cell_key(j.name, cell)): x for cell, x in cells.items()}
    j.question = j.question.but(saved=j.question.saved | saved)


@road(number, ["python"])
def numpy_float(j):
    j.set(np.float32(j.meant.value))


@road(whole_number, ["python"])
def numpy_integer(j):
    j.set(np.int64(j.meant.value))


@road(table, ["python"])
def list_or_array(j):
    array = j.array()
    j.set(j.random.choice([array.tolist(), array, np.asfortranarray(array), np.ma.masked_array(array, mask=False)]))


@road(table, ["python"])
def dictionary(j):
    j.set(Writer(j.spec).by_label(j.meant))


@road(table, ["python"])
def pandas_table(j):
    held = j.shuffled().to_pandas()
    j.set(pd.DataFrame(held.values, list(held.index), list(held.columns)) if held.ndim == 2 else held)


@road(table, ["python"])
def xarray_table(j):
    """Transposed. Its axes are named as `to_xarray` names them."""
    j.set(j.shuffled().T)


@road(matrix, ["python"])
def sparse_matrix(j):
    j.set(j.random.choice([sparse.csr_array, sparse.coo_array, sparse.csc_matrix])(j.array()))


def roads_for(verb, place="python"):
    places = {place, "saved fit"} if verb.takes_saved_fit else {place}
    return [name for name, (_, _, own) in ROADS.items() if places & set(own)]


@st.composite
def detoured(draw, question, verb, roads):
    """The question with its values sent by up to three of these roads. `effort` is left to the verbs."""
    random, staying = draw(randoms), {"effort"}
    chosen = draw(st.lists(st.sampled_from(roads), min_size=1, max_size=3, unique=True))
    for name, quantity in question.meant.parameters.items():
        open_roads = [ROADS[road][0] for road in chosen if ROADS[road][1](quantity)]
        if open_roads and name not in staying and draw(kept):
            journey = Journey(question, name, verb, random)
            random.choice(open_roads)(journey)
            question = journey.question
    return question
