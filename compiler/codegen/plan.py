"""Which functions a variant's module has, and what each must compute."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...errors import InputError, Place, refuse
from ...runtime.program import Build
from ..equations.counts import refuse_integrals
from ..equations.derivatives import Tangent, unit
from ..equations.discontinuities import Switches, switches_of
from ..equations.infection import structure_of
from ..equations.linearised import Linearised, counting_infections, linearise
from ..equations.overrides import with_overrides
from ..equations.sensitivities import has_sensitivities, uses_rt, with_sensitivities
from ..equations.system import System, at_start, starts_needed, system_of
from ..limits import MOST_CHANNELS
from ..model.fits import check_unknowns
from ..model.model import RT, CheckedModel, Quantity, as_output, roots_of
from ..syntax.names import Role, plain, role_of
from ..syntax.tree import ZERO, Call, Expr, Product, Ref
from .contraction import cells

_LARGEST_WRITTEN_JACOBIAN = 25  # states


@dataclass(frozen=True, slots=True)
class Plan:
    model: CheckedModel
    build: Build
    system: System
    outputs: tuple[Quantity, ...]
    switches: Switches
    denominators: Mapping[Expr, Place | None]
    linearised: Linearised | None
    has_sensitivities: bool
    routines: Mapping[str, Sequence[Quantity]]


def plan_of(model: CheckedModel, build: Build, outputs: Sequence[Quantity] = (), r0: Expr | None = None) -> Plan:
    """`outputs` take the place of the spec's own; `r0` is its formula, if one is to be written out."""
    fit = model.fits[build.fit] if build.fit else None
    if fit:
        check_unknowns(model, fit)
    if build.outputs == "outbreak":
        model, outputs = counting_infections(model, structure_of(model))
    outputs = list(fit.observed if fit else outputs or _own_outputs(model, with_rt=build.outputs == "with rt"))
    model = with_overrides(model) if build.events else replace(model, events=())
    system = system_of(model, outputs, with_events=True)
    switches, denominators = switches_of(system), _plain_denominators(system)
    linearised = None
    if build.reproduction or uses_rt(system, outputs):
        try:
            linearised = linearise(model, system, structure_of(model))
            system = linearised.system
        except InputError:
            if not fit or uses_rt(system, outputs):  # a fit reports R0 if there is one, and can do without
                raise
    sensitive = bool(
        fit
        and build.sensitivities
        and not (linearised or model.events)
        and has_sensitivities(system, switches, fit.plan.unknowns)
    )
    if fit and sensitive:
        system, outputs = with_sensitivities(system, outputs, fit.plan.unknowns)
    if r0:
        system, r0 = system.extended(starts_needed(system, [r0])), at_start(r0, system)
    changes = system.of_states(Role.CHANGE)
    routines: dict[str, Sequence[Quantity]] = {
        "initial": system.of_states(Role.START),
        "rhs": [_named(change) if change.indices else change for change in changes],
        "outputs": [_named(output) for output in outputs],
        "switch_times": _results(switches.times),
        "switch_levels": _results(switches.levels),
        "denominators": _results(denominators),
        "r0": [Quantity(Role.FORMULA.of("formula"), (), r0)] if r0 else [],
        **_of_events(model, system),
    }
    if not sensitive and not build.varying:
        system, derivatives = _derivatives(system, changes)
        routines |= derivatives
    if linearised:
        routines |= _of_reproduction(system, linearised)
    if build.stochastic:
        routines["flows"] = _flows(model, system)
    routines = {name: results for name, results in routines.items() if results or name == "outputs"}
    return Plan(model, build, system, tuple(outputs), switches, denominators, linearised, sensitive, routines)


def _own_outputs(model: CheckedModel, with_rt: bool) -> Iterator[Quantity]:
    for name in model.outputs:
        yield (output := model.quantities[name])
        if output.capacity:
            yield model.quantities[output.capacity]
    if with_rt and not any(model.quantities[name].value == RT for name in model.outputs):
        is_taken = "Rt" in model.compartments or Role.OUTPUT.of("Rt") in model.outputs
        yield as_output("rt()" if is_taken else "Rt", RT)


def _of_events(model: CheckedModel, system: System) -> dict[str, list[Quantity]]:
    known, count = system.quantities, len(model.events)
    routines = {
        "event_times": _results([time for event in model.events for time in event.times]),
        "event_intervals": _results([interval for event in model.events for interval in event.every]),
        "conditions": [known[name] for k in range(count) if (name := Role.CONDITION.of("holds", k)) in known],
    }
    for k in range(count):
        routines[f"event_{k + 1}"] = [
            known.get(Role.AFTER.of(name, k), Quantity(name, axes, Ref(name, axes)))
            for name, axes in system.states.items()
        ]
    return routines


def _of_reproduction(system: System, linearised: Linearised) -> dict[str, list[Quantity]]:
    axes = [system.states[name] for name in linearised.infected]
    healthy = []
    for name, indices in system.states.items():
        kept = Ref(Role.START.of(name), indices) if role_of(name) is Role.CURRENT else ZERO
        healthy.append(system.quantities.get(Role.HEALTHY.of(name), Quantity("", indices, kept)))
    return {
        "new_infections": [Quantity("", *pair) for pair in zip(axes, linearised.new, strict=True)],
        "transitions": [Quantity("", *pair) for pair in zip(axes, linearised.lost, strict=True)],
        "without_infection": healthy,
    }


def _flows(model: CheckedModel, system: System) -> list[Quantity]:
    if model.events:
        hint = "give the change as a parameter with 'steps', or as a condition in a rate"
        raise refuse("E214", "a stochastic run cannot have 'events'", model.events[0].place, hint)
    refuse_integrals(model, system)
    for reaction in model.reactions:
        if not reaction.is_flow:
            hint = "write it as reactions: one for what is gained, and one for what is lost"
            raise refuse("E214", "a stochastic run counts events, and this equation is no flow", reaction.place, hint)
    if (count := sum(cells(reaction.indices) for reaction in model.reactions)) > MOST_CHANNELS:
        message = f"a stochastic run would have {count:,} kinds of event, more than the limit of {MOST_CHANNELS:,}"
        raise refuse("E110", message, model.place)
    return [_named(system.quantities[reaction.key]) for reaction in model.reactions]


def _named(quantity: Quantity) -> Quantity:
    """A result that is computed in a step of its own, under its name."""
    return Quantity(quantity.name, quantity.indices, quantity.ref)


def _results(expressions: Sequence[Expr] | Mapping[Expr, object]) -> list[Quantity]:
    return [Quantity("value", expr.free, expr) for expr in expressions]


def _derivatives(system: System, changes: list[Quantity]) -> tuple[System, dict[str, list[Quantity]]]:
    """A small Jacobian is written out, entry by entry; any other is applied to vectors."""
    needed = system.needed_by(change.ref for change in changes)
    if any(system.states.values()) or len(changes) > _LARGEST_WRITTEN_JACOBIAN:
        tangent = Tangent(Role.ALONG, needed, dict.fromkeys(system.states))
        products = [Quantity(change.name, change.indices, tangent.of(change.ref)) for change in changes]
        return system.extended(tangent.quantities), {"jvp": products}
    tangents = [Tangent(Role.BY_STATE, needed, {name: unit(name)}, tag=name) for name in system.states]
    entries = [
        Quantity(f"d{plain(change.name)}_d{plain(name)}", (), tangent.of(change.value or ZERO))
        for change in changes
        for name, tangent in zip(system.states, tangents, strict=True)
    ]
    return system.extended(q for tangent in tangents for q in tangent.quantities), {"jacobian": entries}


def _plain_denominators(system: System) -> dict[Expr, Place | None]:
    """What is divided by, whatever happens, and is made of plain parameters alone: it must not be zero."""
    quantities = system.quantities.values()
    tabular = roots_of(quantities, [quantity.name for quantity in quantities if quantity.indices])
    places: dict[Expr, Place | None] = {}
    for quantity in quantities:
        stack = [quantity.value or ZERO]
        while stack:
            expr = stack.pop()
            stack += expr.children[:1] if isinstance(expr, Call) and expr.function == "if" else expr.children
            for part in expr.below if isinstance(expr, Product) else ():
                is_plain = not any(
                    system.roots.get(n) or tabular.get(n) or role_of(n) is Role.START for n in part.names
                )
                if part.names and not part.free and is_plain and part not in places:
                    places[part] = part.place or expr.place or quantity.place
    return places
