"""A checked model as SBML Level 3 Version 2. libSBML's own writer is not used, as it keeps only 15 digits."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ....errors import Diagnostic, listing, printable, warn
from ....runtime.layers import Layers
from ....runtime.timeline import DAYS_IN
from ...equations.overrides import with_overrides
from ...equations.system import system_of
from ...limits import deep_recursion
from ...loaded import LoadedSpec
from ...model.model import CheckedModel, Quantity, Reaction
from ...syntax.names import Role, plain, role_of
from ...syntax.notation import number_text
from ...syntax.tree import ZERO, Expr
from .cells import MOST_SPECIES, Cells, Value, cells_of, too_large
from .events import SbmlEvent, sbml_events
from .mathml import add_math

_LISTS = (
    "UnitDefinitions",
    "Compartments",
    "Species",
    "Parameters",
    "InitialAssignments",
    "Rules",
    "Reactions",
    "Events",
)


@deep_recursion()
def sbml_text(spec: LoadedSpec, layers: Layers) -> str:
    model, problem = spec.model(layers), spec.binder.bind(layers, in_text=True)
    warn(problem.warnings)
    if sum(math.prod(index.size for index in c.indices) for c in model.compartments.values()) > MOST_SPECIES:
        raise too_large(model, f"{MOST_SPECIES:,} species")
    root = Element("sbml", xmlns="http://www.sbml.org/sbml/level3/version2/core", level="3", version="2")
    root.append(_Writer(with_overrides(model), problem.inputs).written())
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


class _Writer:
    def __init__(self, model: CheckedModel, inputs: Mapping[str, Any]) -> None:
        self.model, self.system = model, system_of(model)
        self.tallies = [name for name in self.system.states if name in model.tallies]
        counters = {name: Quantity(name, self.system.states[name], ZERO) for name in self.tallies}
        moved = {m.key: Quantity(m.key, m.indices, m.rate) for event in model.events for m in event.moves}
        self.cells = Cells(model, {**counters, **self.system.quantities, **moved}, inputs)
        self.lists = {name: Element(f"listOf{name}") for name in _LISTS}
        self.home = self.cells.fresh("population")

    def add(self, to: str, tag: str, formula: Expr | None = None, **attributes: str) -> Element:
        element = SubElement(self.lists[to], tag, {key: printable(value) for key, value in attributes.items()})
        if formula:
            add_math(element, formula)
        return element

    def written(self) -> Element:
        model, cells = self.model, self.cells
        start, unit = model.calendar
        units = SubElement(self.add("UnitDefinitions", "unitDefinition", id=unit), "listOfUnits")
        SubElement(units, "unit", kind="second", exponent="1", scale="0", multiplier=f"{86400 * DAYS_IN[unit]:.0f}")
        self.add("Compartments", "compartment", id=self.home, spatialDimensions="3", size="1", constant="true")
        species = [cells.declared(name, cell) for name, c in model.compartments.items() for cell in cells_of(c.indices)]
        omitted = self.declare_quantities()
        for reaction in model.reactions:
            self.reaction(reaction)
        for event in sbml_events(cells):
            self.event(event)
        self.values(species)
        element = Element("model", id=cells.fresh(model.name), name=printable(model.name), timeUnits=unit)
        _add_notes(element, model.about, model.source, f"Time 0 is {start}." if start else "", omitted)
        element.extend(part for part in self.lists.values() if len(part))
        return element

    def declare_quantities(self) -> str:
        """Whatever has a name of its own and no strata, the outputs, and the tallies. It says what is left out."""
        model, cells, omitted = self.model, self.cells, []
        for name, quantity in model.quantities.items():
            if not role_of(name) and not quantity.indices:
                cells.declared(name, ())
        for output in (model.quantities[name] for name in model.outputs):
            if any(role_of(root) in (Role.RT, Role.EARLIER) for root in self.system.roots[output.name]):
                omitted.append(output)
                continue
            word = plain(output.name)
            for cell in cells_of(output.indices):
                cells.declared(word if word in model.quantities else output.name, cell)
        for name in (name for name in self.tallies if not model.tallies[name].event):
            change = self.system.quantities[Role.CHANGE.of(name)]
            for cell in cells_of(change.indices):
                rate = cells.scalar(change.value or ZERO, dict(zip(change.indices, cell, strict=True)))
                self.add("Rules", "rateRule", rate, variable=cells.declared(name, cell).id)
        if not omitted:
            return ""
        message = f"SBML has no incidence() or rt(), so it leaves out {listing(plain(q.name) for q in omitted)}"
        hint = "an incidence is the difference between rows of its reaction's 'cumulative_' parameter"
        warn([Diagnostic("W801", message, omitted[0].place, hint if self.tallies else "")])
        return f"{message}."

    def reaction(self, reaction: Reaction) -> None:
        cells = self.cells
        for cell in cells_of(reaction.indices):
            where = dict(zip(reaction.indices, cell, strict=True))
            sides = [Counter[str](), Counter[str]()]
            ends = [(k, n, ref) for k, side in enumerate((reaction.sources, reaction.targets)) for n, ref in side]
            if (rate := cells.scalar(reaction.rate, where)) == ZERO:
                continue
            for k, count, ref in ends:
                sides[k][cells.id(ref.name, cells.cell(ref, where) or ())] += count
            key = cells.fresh(plain(reaction.key), *cells.labels(reaction.indices, cell))
            element = self.add("Reactions", "reaction", id=key, reversible=str(not reaction.is_flow).lower())
            for tag, side in zip(("listOfReactants", "listOfProducts"), sides, strict=True):
                holder = SubElement(element, tag) if side else element
                for name, count in side.items():
                    SubElement(holder, "speciesReference", species=name, stoichiometry=str(count), constant="true")
            modifiers = sorted((rate.names & self.species) - {*sides[0], *sides[1]})
            holder = SubElement(element, "listOfModifiers") if modifiers else element
            holder.extend(Element("modifierSpeciesReference", species=name) for name in modifiers)
            add_math(SubElement(element, "kineticLaw"), rate)

    @cached_property
    def species(self) -> set[str]:
        return {key for (name, _), key in self.cells.ids.items() if name in self.model.compartments}

    def event(self, event: SbmlEvent) -> None:
        key, is_earlier = self.cells.fresh("event"), str(event.is_from_trigger).lower()
        element = self.add("Events", "event", id=key, name=event.origin.text, useValuesFromTriggerTime=is_earlier)
        initial, persistent = str(not event.at_start).lower(), str(event.origin.is_persistent).lower()
        trigger = SubElement(element, "trigger", initialValue=initial, persistent=persistent)
        add_math(trigger, event.trigger, is_condition=True)
        for tag, formula in (("delay", event.delay), ("priority", event.priority)):
            if formula:
                add_math(SubElement(element, tag), formula)
        holder = SubElement(element, "listOfEventAssignments")
        for name, value in event.settings.items():
            add_math(SubElement(holder, "eventAssignment", variable=name), value)

    def values(self, species: list[Value]) -> None:
        """Last, as writing the rest has shown which cells are needed."""
        cells = self.cells
        held = {key for (name, _), key in cells.ids.items() if name in cells.held} | cells.stores
        for value in [*species, *[value for key, value in cells.values.items() if key not in self.species]]:
            attributes = {"id": value.id} | ({"name": value.name} if value.name != value.id else {})
            if value.id in self.species:
                attributes |= {"compartment": self.home, "hasOnlySubstanceUnits": "true", "boundaryCondition": "false"}
            if not value.follows and math.isfinite(value.start):
                attributes["initialAmount" if value.id in self.species else "value"] = number_text(float(value.start))
            attributes["constant"] = str(not (value.follows or value.id in held)).lower()
            kind = ("Species", "species") if value.id in self.species else ("Parameters", "parameter")
            _add_notes(self.add(*kind, None, **attributes), value.about)
            if value.follows:
                self.add("Rules", "assignmentRule", value.formula, variable=value.id)
            elif value.formula.names or not math.isfinite(value.start):
                self.add("InitialAssignments", "initialAssignment", value.formula, symbol=value.id)


def _add_notes(element: Element, *paragraphs: str) -> None:
    if any(paragraphs):
        body = SubElement(SubElement(element, "notes"), "body", xmlns="http://www.w3.org/1999/xhtml")
        for paragraph in filter(None, paragraphs):
            SubElement(body, "p").text = printable(paragraph)
