"""From a spec's sections to a model, finding every fault on the way."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Literal

from ...errors import Diagnostics, InputError, Place, nearest, refuse
from ...runtime.greek import spelt
from ...runtime.layers import Layer, Scenario
from ...runtime.program import Build
from ...runtime.timeline import Calendar
from ..catalogue import Dependencies
from ..syntax import tree
from ..syntax.document import Node, Text, as_entries, as_fields, as_items, as_text, as_words
from ..syntax.names import Role, plain, unused
from ..syntax.parser import KEYWORDS, parse
from . import keys, rules
from .cancellation import Cancellations
from .claims import read_claim
from .events import has_moves, read_event
from .expressions import read_moment, read_number
from .feedback import with_feedback
from .fits import read_fit
from .foresight import foresee, whole_flow
from .layers import layered, scenario_fields, settings
from .model import CheckedModel, Claim, Compartment, Event, FitSpec, Quantity
from .observables import Observables
from .quantities import KINDS, declare, in_dependency_order, overlay
from .reactions import Outline, compartment, outline_reactions
from .scope import Scope, Symbol
from .spec import Entry, Spec, is_fixed, named
from .tables import read_stratum
from .times import read_calendar
from .units import warn_of_units

_LEAST_RTOL = 1e-14  # below it, rounding is all that a solver would see


def check(base: Spec, build: Build, dependencies: Dependencies, faults: Diagnostics) -> CheckedModel:
    checker = _Checker(base, layered(base, build.layers, faults), dependencies, faults)
    model = checker.model()
    faults.settle()
    model = with_feedback(model)
    rules.enforce(model, faults)
    warn_of_units(base, model, faults)
    warnings = faults.settle()
    if not build.layers:
        return replace(model, warnings=warnings)
    cancellations = Cancellations(checker.spec, model, checker.scope)
    fits = {
        name: replace(fit, plan=replace(fit.plan, warnings=tuple(cancellations.in_fit(fit.plan.unknowns))))
        for name, fit in model.fits.items()
    }
    return replace(model, fits=fits, warnings=(*warnings, *cancellations.by_layers()))


class _Checker:
    def __init__(self, base: Spec, spec: Spec, dependencies: Dependencies, faults: Diagnostics) -> None:
        self.base, self.spec, self.faults = base, spec, faults
        self.quantities: dict[str, Quantity] = {}
        strata = {}
        for entry in spec.section("strata"):
            with faults.gathering():
                strata[entry.name] = read_stratum(entry.name, entry.value or entry.head.origin, dependencies, faults)
        if len(strata) < len(spec.section("strata")):
            faults.settle()  # with a stratum unknown, whatever uses it would be reported too
        symbols = {e.name: Symbol(e.name, KINDS[e.section], None) for e in spec.section("parameters", "define")}
        shown = {n: Symbol(Role.OUTPUT.of(n), "output", None) for n in spec.outputs if n not in spec.names}
        self.observables = Observables(spec.names)
        functions = {name: function for name, function in self.observables.functions.items() if name not in spec.names}
        self.scope = Scope(
            strata,
            symbols,
            self.calendar(spec.fields),
            faults,
            functions=functions,
            flows=self.observables.flows,
            phases=spec.phases,
            outputs=shown,
        )

    def model(self) -> CheckedModel:
        spec = self.spec
        for entry in [*spec.names.values(), *spec.outputs.values()]:
            if entry.name in KEYWORDS or entry.name == "t":
                self.faults.add("E104", f"'{entry.name}' is a word of the language", entry.head.place, "rename it")
        compartments = self.compartments()
        names = [spelt(name.value) for name, _ in spec.reactions if name]
        outlines = self.outlines(names)
        unforeseen = foresee(spec, self.scope, self.observables)
        self.definitions()
        reactions = tuple(outline.filled() for outline in outlines)
        self.initial(compartments)
        scenarios, scenario_sets = self.scenarios()
        symbols = self.scope.symbols | self.scope.outputs
        observing = replace(self.scope, symbols=symbols, functions=self.observables.functions, outputs={})
        outputs = self.outputs(observing)
        fits = self.fits(observing)
        claims = self.claims(observing, fits)
        events = self.events(compartments)
        model = CheckedModel(
            name=self.name(),
            about=self.text("about"),
            source=self.text("source"),
            calendar=self.scope.calendar,
            until=self.until(spec.fields, self.scope),
            rtol=self.tolerance("rtol", _LEAST_RTOL, 1),
            atol=self.tolerance("atol", 0, 1e300),
            strata=self.scope.strata,
            compartments=compartments,
            quantities=self.quantities,
            outputs=outputs,
            reactions=reactions,
            scenarios=scenarios,
            scenario_sets=scenario_sets,
            settings=tuple(name for name, entry in spec.names.items() if entry.replaces),
            fits=fits,
            claims=claims,
            tallies={tally.name: tally for tally in self.observables.tallies.values()},
            infected=self.words("infected", list(compartments), "compartment"),
            new_infections=self.words("new_infections", names, "reaction"),
            r0_at=self.r0_at(),
            place=Place(spec.file.name),
            events=events,
        )
        if unforeseen:
            self.faults.settle()  # most often they have a fault of their own
            hint = "name the stratum itself as the index"
            raise refuse("E205", "nothing shows which strata this has", unforeseen[0], hint)
        return model

    def outlines(self, names: list[str]) -> list[Outline]:
        """The reactions' sides, which tell the strata of their flows."""
        self.observables.flows.update(dict.fromkeys(names))
        for name, node in self.spec.events.items():
            self.observables.expect_event(name, has_moves(node))
        outlines = outline_reactions(self.spec.reactions, self.scope)
        for name, copies in groupby((outline.reaction for outline in outlines), lambda reaction: reaction.name):
            if name:
                self.observables.learn(name, list(copies))
        return outlines

    def definitions(self) -> None:
        entries = {entry.name: entry for entry in self.spec.section("parameters", "define")}
        for entry in in_dependency_order(entries, self.scope):
            self.declare(entry, self.scope, entry.name)
        for name in entries.keys() - self.quantities.keys():  # at fault, so what uses it is spared a complaint
            self.scope.symbols[name] = replace(self.scope.symbols[name], strata=None)

    def text(self, key: str, fields: dict[str, Node] | None = None) -> str:
        node = (self.spec.fields if fields is None else fields).get(key)
        with self.faults.gathering():
            return as_text(node, f"'{key}'").value.strip() if node else ""
        return ""

    def name(self) -> str:
        name = self.text("model")
        if name and not re.fullmatch(r"\w[\w .+-]{0,99}", name):
            hint = "it names a file: use letters, digits and _, and put a description under 'about'"
            self.faults.add("E102", f"'{name}' cannot name a model", self.spec.fields["model"].place, hint)
        return name or self.spec.stem

    def calendar(self, fields: dict[str, Node]) -> Calendar:
        with self.faults.gathering():
            return read_calendar(fields)
        return Calendar(date(2000, 1, 1))  # spares every other date a second complaint

    def until(self, fields: dict[str, Node], scope: Scope) -> float | None:
        with self.faults.gathering():
            until = read_moment(fields["until"], scope, "'until'") if "until" in fields else None
            if until is not None and until <= 0:
                raise refuse("E210", "'until' must be after the start", fields["until"].place)
            return until
        return None

    def tolerance(self, key: str, low: float, high: float) -> float | None:
        with self.faults.gathering():
            if node := self.spec.fields.get(key):
                if not low < (value := read_number(node, self.scope, f"'{key}'")) < high:
                    raise refuse("E210", f"'{key}' must be between {low:g} and {high:g}", node.place)
                return value
        return None

    def r0_at(self) -> Literal["equilibrium", "initial"]:
        with self.faults.gathering():
            if (node := self.spec.fields.get("r0_at")) and keys.SPEC["r0_at"].choice(node) == "initial":
                return "initial"
        return "equilibrium"

    def words(self, key: str, known: list[str], noun: str) -> tuple[str, ...] | None:
        with self.faults.gathering():
            words = as_words(self.spec.fields.get(key), f"'{key}'")
            for word in words:
                if spelt(word.value) not in known:
                    self.faults.add("E201", f"unknown {noun} '{word.value}'", word.place, nearest(word.value, known))
            return tuple(dict.fromkeys(spelt(word.value) for word in words)) or None
        return None

    def compartments(self) -> dict[str, Compartment]:
        compartments = {}
        if not self.spec.section("compartments"):
            self.faults.add("E102", "the spec has no compartments", Place(self.spec.file.name, 1))
        for entry in self.spec.section("compartments"):
            strata = tuple(subscript.name for subscript in entry.subscripts)
            unknown = [subscript for subscript in entry.subscripts if subscript.name not in self.scope.strata]
            for word in unknown:
                hint = nearest(word.name, self.scope.strata, "strata") or "declare it under 'strata'"
                self.faults.add("E201", f"unknown stratum '{word.text}'", word.place, hint)
            self.scope.symbols[entry.name] = Symbol(entry.name, "compartment", None if unknown else strata)
            if not unknown:
                compartments[entry.name] = Compartment(entry.name, self.scope.axes(strata), tree.ZERO, entry.head.place)
        return compartments

    def declare(self, entry: Entry, scope: Scope, name: str, sums: bool = False) -> None:
        with self.faults.gathering():
            made = declare(entry, scope, name)
            self.quantities |= {quantity.name: quantity for quantity in made}
            if entry.section != "outputs" or entry.name not in self.spec.names:
                strata = tuple(index.stratum for index in made[-1].indices)
                scope.symbols[entry.name] = Symbol(name, KINDS[entry.section], strata, sums)

    def initial(self, compartments: dict[str, Compartment]) -> None:
        seen, taken = set(), set(self.spec.names)
        for k, entry in enumerate(self.spec.initial):
            with self.faults.gathering():
                current = compartments.get(compartment(entry.name, entry.head, self.scope).name)
                if current is None or (
                    not entry.subscripts and isinstance(entry.value, Text) and entry.value.value == "0"
                ):
                    continue
                if current.indices and not entry.subscripts:
                    every = f"{entry.name}[{', '.join(index.stratum for index in current.indices)}]"
                    hint = f"write {every} to give every cell this value, or name one cell by its quoted labels"
                    raise refuse(
                        "E206", f"'{entry.name}' is stratified: which cells is this for?", entry.head.place, hint
                    )
                cells = tuple(s.text.strip("\"'") if is_fixed(s) else None for s in entry.subscripts)
                key = (entry.head.origin.document, entry.name, cells, len({s.text for s in entry.subscripts}))
                if key in seen:
                    raise refuse("E104", f"the initial value of {entry.head.text} is repeated", entry.head.place)
                seen.add(key)
                earlier, word = current.initial, unused(f"{entry.name}_initial", taken)
                if isinstance(earlier, tree.Call):  # a name of its own keeps many entries from nesting
                    layer = Quantity(Role.LAYER.of(word, k), current.indices, earlier, place=current.place)
                    self.quantities[layer.name], earlier = layer, layer.ref
                parts, value = overlay(entry, Role.INITIAL.of(word, k), current.indices, earlier, self.scope)
                self.quantities |= {part.name: part for part in parts}
                taken.update(plain(part.name) for part in parts)  # a formula shows a table by that word
                compartments[entry.name] = replace(current, initial=value, place=(entry.value or entry.head).place)

    def events(self, compartments: dict[str, Compartment]) -> tuple[Event, ...]:
        events = []
        for k, (name, node) in enumerate(self.spec.events.items()):
            with self.faults.gathering():
                events.append(read_event(k, name, node, self.scope, {**self.quantities, **compartments}))
        return tuple(events)

    def outputs(self, scope: Scope) -> tuple[str, ...]:
        entries = {}
        for name, entry in self.spec.outputs.items():
            with self.faults.gathering():
                if self.repeats_declared(entry):
                    shown = self.quantities[name]
                    output = Quantity(Role.OUTPUT.of(name), shown.indices, shown.ref, "output", entry.head.place)
                    self.quantities[output.name] = output
                else:
                    entries[name] = entry
        for entry in self.ordered(entries, scope):
            strata = whole_flow(entry, scope)
            if strata:
                head = parse(replace(entry.head.origin, value=f"{entry.name}[{', '.join(strata)}]"), "heads").parts[0]
                entry = replace(entry, head=head)
            self.declare(entry, scope, Role.OUTPUT.of(entry.name), sums=bool(strata))
        return tuple(map(Role.OUTPUT.of, self.spec.outputs))

    def ordered(self, entries: dict[str, Entry], scope: Scope) -> list[Entry]:
        """An output may share its name with the reaction that it counts, which is no circle."""
        counting = [entry for name, entry in entries.items() if name in scope.flows]
        return counting + in_dependency_order({n: e for n, e in entries.items() if n not in scope.flows}, scope)

    def repeats_declared(self, entry: Entry) -> bool:
        """Whether an output only shows the parameter or definition of its name."""
        declared = self.spec.names.get(entry.name)
        if entry.name == "date" or (declared and declared.section in ("strata", "compartments")):
            raise refuse("E104", f"the result already has a column '{entry.name}'", entry.head.place)
        if declared is None:
            if entry.value is None:
                raise self.scope.unknown(entry.head.parts[0])
            return False
        value = entry.head.name if entry.value is None else spelt(getattr(entry.value, "value", ""))
        if "".join(value.split()) != "".join(entry.head.name.split()):
            hint = f"rename the output, or write '{entry.head.text}: {entry.head.text}' to show the other"
            raise refuse("E104", f"'{entry.name}' is already in '{declared.section}'", entry.head.place, hint)
        if entry.name not in self.quantities:
            raise InputError()
        return True

    def scope_of(self, scope: Scope, scenario: str | None, place: Place | None = None) -> Scope:
        """Dates count from the start of the scenario that they belong to."""
        changed = {} if scenario is None else scenario_fields(self.base, scenario, self.faults, place)
        return replace(scope, calendar=self.calendar(self.base.fields | changed))

    def scenarios(self) -> tuple[dict[str, str], dict[str, frozenset[str]]]:
        """What each is about, and the names that it sets."""
        about, sets = {}, {}
        for name in self.base.scenarios:
            with self.faults.gathering():
                fields, scope = scenario_fields(self.base, name, self.faults), self.scope_of(self.scope, name)
                about[name] = self.text("about", fields)
                self.until(self.base.fields | fields, scope)
                sets[name] = self.settings(fields, Scenario(name), scope)
        return about, sets

    def settings(self, fields: dict[str, Node], layer: Layer | None, scope: Scope) -> frozenset[str]:
        entries = settings(self.base, as_entries(fields.get("set"), "'set'"), layer, self.faults)
        for entry in entries.values():
            with self.faults.gathering():
                declare(entry, scope, entry.name)
        return frozenset(entries)

    def fits(self, scope: Scope) -> dict[str, FitSpec]:
        fits = {}
        with self.faults.gathering():
            nodes = named(self.spec.fields.get("fits"), "fit", self.faults)
            for name, node in nodes.items():
                with self.faults.gathering():
                    fields = as_fields(node, f"the fit '{name}'", keys.FIT, self.faults)
                    earlier = list(nodes)[: list(nodes).index(name)]
                    if "given" in fields and self.text("given", fields) not in earlier:
                        hint = nearest(self.text("given", fields), earlier, "earlier fits")
                        raise refuse("E201", "'given' must name a fit that stands above", fields["given"].place, hint)
                    dated = self.scope_of(
                        scope, self.text("scenario", fields) or None, fields.get("scenario", node).place
                    )
                    fits[name] = read_fit(name, fields, node, dated, self.quantities)
        return fits

    def claims(self, scope: Scope, fits: dict[str, FitSpec]) -> tuple[Claim, ...]:
        claims = []
        with self.faults.gathering():
            known = named(self.spec.fields.get("fits"), "fit", self.faults)
            for node in as_items(self.spec.fields.get("claims"), "'claims'"):
                with self.faults.gathering():
                    fields = as_fields(node, "a claim", keys.CLAIM, self.faults)
                    fit = self.text("fit", fields)
                    if fit and fit not in known:
                        raise refuse("E201", f"unknown fit '{fit}'", fields["fit"].place, nearest(fit, known, "fits"))
                    if fit and fit not in fits:
                        continue
                    scenario = self.text("scenario", fields) or (fits[fit].plan.scenario if fit else None)
                    dated = self.scope_of(scope, scenario, fields.get("scenario", node).place)
                    self.settings(fields, None, dated)
                    claims.append(read_claim(fields, node, dated, scenario, list(self.base.scenarios)))
        return tuple(claims)
