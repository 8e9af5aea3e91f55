"""An SBML model's species, compartments and parameters, with their rules and initial assignments.

A species is held as an amount. In SBML's formulas its id is a concentration, unless it has only substance units.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from ....errors import Diagnostics
from ...syntax import tree
from ...syntax.tree import ONE, ZERO, Expr, Product, Ref
from .draft import Draft
from .formulas import Formulas
from .source import Source


class Values:
    """Everything that has an id and a value. A rule or an assignment without a formula has no effect."""

    def __init__(self, model: Any, source: Source, draft: Draft, faults: Diagnostics) -> None:
        self.model, self.source, self.draft, self.faults = model, source, draft, faults
        self.formulas = Formulas(model, source, self.value, self.rate, draft.define)
        self.species = {species.getId(): species for species in model.getListOfSpecies()}
        self.sizes = {compartment.getId(): compartment for compartment in model.getListOfCompartments()}
        self.reactions = list(model.getListOfReactions())
        references = [r for j in self.reactions for r in (*j.getListOfReactants(), *j.getListOfProducts())]
        self.references = {r.getId(): r for r in references if r.isSetId()}
        every = [*model.getListOfSpecies(), *model.getListOfCompartments(), *model.getListOfParameters()]
        self.elements = self.by_id([*every, *self.reactions, *[r for r in references if r.isSetId()]])
        reserved = draft.taken & self.elements.keys()
        draft.taken |= self.elements.keys()
        self.names = {key: draft.fresh(f"{key}_") if key in reserved else key for key in self.elements}
        draft.remarks += [f"'{key}' is called {name} here." for key, name in self.names.items() if key != name]
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assigned = self.by_target([rule for rule in rules if rule.isAssignment()], {})
        self.driven = self.by_target([rule for rule in rules if rule.isRate()], self.assigned)
        self.started = self.by_target([a for a in model.getListOfInitialAssignments() if a.isSetMath()], self.assigned)
        settings = [a for event in model.getListOfEvents() for a in event.getListOfEventAssignments()]
        self.changed = {*self.assigned, *self.driven, *self.started, *[a.getVariable() for a in settings]}
        self.concentrations = {
            key: draft.fresh(f"{key}_concentration") for key in self.species if self.is_held_as_concentration(key)
        }
        self.rates: dict[str, str] = {}  # the names of the derivatives that formulas use

    def by_id(self, elements: list[Any]) -> dict[str, Any]:
        by_key: dict[str, Any] = {}
        for element in elements:
            if by_key.setdefault(self.id_of(element), element) is not element:
                raise self.source.invalid(element, f"the id '{element.getId()}' is repeated")
        return by_key

    def id_of(self, element: Any) -> str:
        if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", key := str(element.getId())):
            raise self.source.invalid(element, f"this {element.getElementName()} has no valid id")
        return key

    def by_target(self, elements: list[Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
        by_key: dict[str, Any] = {}
        for element in elements:
            key = self.target(element)
            if key in by_key or key in earlier:
                raise self.source.invalid(element, f"'{key}' is given its value twice")
            by_key[key] = element
        return by_key

    def target(self, element: Any) -> str:
        key = str(element.getSymbol() if element.getElementName() == "initialAssignment" else element.getVariable())
        if key not in self.elements or self.elements[key].getElementName() == "reaction":
            raise self.source.invalid(element, f"there is no species, compartment or parameter '{key}'")
        return key

    def size(self, key: str) -> Expr:
        """A size that is always 1 is left out of formulas."""
        compartment = self.sizes[key]
        is_one = key not in self.changed and (not compartment.isSetSize() or compartment.getSize() == 1)
        return ONE if is_one else Ref(self.names[key])

    def home(self, key: str) -> str:
        if (home := str(self.species[key].getCompartment())) not in self.sizes:
            raise self.source.invalid(self.species[key], f"there is no compartment '{home}'")
        return home

    def scale(self, key: str) -> Expr:
        """What turns the value of an id, as SBML's formulas see it, into the value that the spec holds."""
        if key not in self.species or self.species[key].getHasOnlySubstanceUnits():
            return ONE
        return ONE if self.sizes[self.home(key)].getSpatialDimensionsAsDouble() == 0 else self.size(self.home(key))

    def is_held_as_concentration(self, key: str) -> bool:
        """Then the amount is a definition, and no rule for a size has to be differentiated."""
        is_ruled = key in self.assigned or (key in self.driven and self.home(key) in self.assigned)
        return is_ruled and self.scale(key) != ONE

    def value(self, key: str) -> Expr | None:
        if key in self.sizes:
            return self.size(key)
        if key in self.concentrations:
            return Ref(self.concentrations[key])
        return tree.divide(Ref(self.names[key]), self.scale(key)) if key in self.names else None

    def holder(self, key: str) -> tuple[str, Expr]:
        """The name that holds an id's value, and the factor from SBML's value to its own."""
        return (self.concentrations[key], ONE) if key in self.concentrations else (self.names[key], self.scale(key))

    def rate(self, key: str) -> Expr | None:
        if key not in self.names:
            return None
        name, scale = self.holder(key)
        if key in self.assigned or (scale != ONE and self.home(key) in self.assigned):
            raise self.source.unsupported(self.formulas.element, f"rateOf({key}), which follows an assignment rule")
        if name not in self.rates:
            self.rates[name] = self.draft.fresh(f"{name}_rate")
        return tree.divide(tree.subtract(Ref(self.rates[name]), self.dilution(key)), scale)

    def dilution(self, key: str) -> Expr:
        """How fast an amount must change for its concentration to stay the same."""
        name, scale = self.holder(key)
        if scale == ONE or self.home(key) not in self.driven:
            return ZERO
        return tree.product([Ref(name), self.rate(self.home(key)) or ZERO], [scale])

    def formula(self, element: Any, local: Mapping[str, Expr] | None = None, scale: Expr = ONE) -> Expr:
        return self.cancelled(tree.multiply(scale, self.formulas.read(element, local)))

    def cancelled(self, expr: Expr) -> Expr:
        """Without the sizes that stand both above and below the line."""
        expr = expr.map(self.cancelled) if expr.children else expr
        if not isinstance(expr, Product):
            return expr
        above, below = list(expr.above), []
        for factor in expr.below:
            if isinstance(factor, Ref) and factor.name in self.sizes and factor in above:
                above.remove(factor)
            else:
                below.append(factor)
        return tree.product(above, below)

    def number(self, element: Any, value: float) -> Expr:
        if not math.isfinite(value):
            raise self.source.unsupported(element, f"the value of '{element.getId()}', which is {value}")
        return tree.number(value)

    def declare(self) -> None:
        for key, element in self.elements.items():
            self.draft.places[self.names[key]] = self.source.place(element.getLine())
            if element.getName() not in ("", key):
                self.draft.about[self.names[key]] = element.getName()
            if element.getElementName() != "reaction":
                with self.faults.gathering():
                    self.declare_value(key, element)

    def declare_value(self, key: str, element: Any) -> None:
        draft, (name, scale) = self.draft, self.holder(key)
        if key in self.concentrations:
            draft.rules[self.names[key]] = tree.multiply(Ref(name), self.scale(key))
        if key in self.changed or key in self.species:
            draft.shown[self.names[key]] = None
        if key in self.assigned:
            draft.rules[name] = self.formula(self.assigned[key])
            return
        if key in self.driven or key in self.species:
            draft.states[name] = None
        if key in self.driven:
            draft.changes[name] = tree.add(self.formula(self.driven[key], scale=scale), self.dilution(key))
        if key in self.started:
            draft.initial[name] = self.formula(self.started[key], scale=scale)
        elif given := self.given(key, element):
            draft.initial[name] = given

    def given(self, key: str, element: Any) -> Expr | None:
        """The initial value that an element's own attributes give."""
        if key in self.species:
            size = self.size(self.home(key))
            if element.isSetInitialAmount():
                amount = self.number(element, element.getInitialAmount())
            elif element.isSetInitialConcentration():
                amount = tree.multiply(self.number(element, element.getInitialConcentration()), size)
            else:
                return None
            return self.cancelled(tree.divide(amount, size)) if key in self.concentrations else amount
        if key in self.sizes and self.size(key) == ONE:
            given = "is 1" if element.isSetSize() else "is not given, so it is taken as 1"
            self.draft.about[self.names[key]] = f"a size that {given} and is left out of the formulas"
            return ONE
        if key in self.sizes:
            is_given = element.isSetSize() or element.getLevel() == 1
            return self.number(element, element.getSize()) if is_given else None
        if key in self.references:
            is_given = element.isSetStoichiometry() or element.getLevel() < 3
            return self.number(element, element.getStoichiometry()) if is_given else None
        return self.number(element, element.getValue()) if element.isSetValue() else None
