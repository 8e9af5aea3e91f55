"""Which functions a variant's module has, and what each must compute."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...errors import InputError, Place, refuse
from ...runtime.program import Build
from ..equations.counts import refuse_integrals
from ..equations.derivatives import Tangent, unit
from ..equations.discontinuities import Switches, switches_of
from ..equations.growth import Growth, growth_of
from ..equations.infection.outbreak import counting_infections
from ..equations.infection.structure import Structure, structure_for_rt, structure_of
from ..equations.linearised import Linearised, linearise, written_out
from ..equations.overrides import with_overrides
from ..equations.sensitivities import shifted, uses_rt, with_sensitivities
from ..equations.surfaces import Surface, held_system
from ..equations.system import System, at_start, starts_needed, system_of
from ..limits import MOST_CHANNELS
from ..model.fits import check_unknowns
from ..model.model import RT, CheckedModel, Quantity, as_output, roots_of
from ..syntax.names import Role, plain, role_of
from ..syntax.tree import ZERO, Call, Expr, Index, Product, Ref
from . import moments
from .contraction import cells

_LARGEST_WRITTEN_JACOBIAN = 25  # states


@dataclass(frozen=True, slots=True)
class Plan:
    model: CheckedModel
    build: Build
    system: System
    own_states: Mapping[str, tuple[Index, ...]]  # after them come their copies, for each unknown
    outputs: tuple[Quantity, ...]
    switches: Switches
    surfaces: tuple[Surface, ...]
    growth: Growth
    denominators: Mapping[Expr, Place | None]
    linearised: Linearised | None
    routines: Mapping[str, Sequence[Quantity]]

    @property
    def unknowns(self) -> int:
        """The number that it has sensitivities to."""
        return len(self.system.states) // len(self.own_states) - 1


def plan_of(
    model: CheckedModel, build: Build, outputs: Sequence[Quantity], r0: Expr | None, structure: Structure | None
) -> Plan:
    """`outputs` and `structure` take the place of the spec's own; `r0` is its formula, if one is to be written out."""
    fit = model.fits[build.fit] if build.fit else None
    if fit:
        check_unknowns(model, fit)
    if build.outputs == "outbreak":
        model, outputs = counting_infections(model, structure_of(model))
    outputs = list(fit.observed if fit else outputs or _own_outputs(model, with_rt=build.outputs == "with rt"))
    model = with_overrides(model) if build.events else replace(model, events=())
    system = system_of(model, outputs, with_events=True)
    is_solved = not (build.standalone or build.stochastic)
    switches, denominators = switches_of(system, with_peaks=is_solved), _plain_denominators(system)
    growth = growth_of(model, system)
    linearised = _linearised(model, system, build, uses_rt(system, outputs), structure)
    system = linearised.system if linearised else system
    unknowns = fit.plan.unknowns if fit and build.sensitivities and not linearised else ()
    measures = outputs if build.outputs == "measure" else []
    held = held_system(system, measures, {unknown.parameter for unknown in unknowns}) if not build.standalone else None
    system, own_states = held.system if held else system, system.states
    actions, triggers = moments.of_actions(model, system), moments.of_triggers(model, system, held)
    tangents: list[Tangent] = []
    if held and held.is_smooth and unknowns:
        also = [*[surface.gap.ref for surface in held.surfaces], *[change.value or ZERO for change in held.changes]]
        system, outputs, tangents = with_sensitivities(system, outputs, unknowns, also)
        if model.events:
            wanted = [result.value or ZERO for results in actions.values() for result in results]
            system, at_moments = shifted(system, own_states, unknowns, wanted)
            actions = moments.with_slopes(actions, at_moments)
    if r0:
        system, r0 = system.extended(starts_needed(system, [r0])), at_start(r0, system)
    changes = system.of_states(Role.CHANGE)
    routines: dict[str, Sequence[Quantity]] = {
        "initial": system.of_states(Role.START),
        "rhs": [_named(change) if change.indices else change for change in changes],
        "outputs": [_named(output) for output in outputs],
        "switch_times": moments.results(switches.times),
        "switch_levels": moments.results(switches.levels),
        "switch_gaps": moments.results(level.gap for level in switches.levels.values() if held),
        "denominators": moments.results(denominators),
        "r0": [Quantity(Role.FORMULA.of("formula"), (), r0)] if r0 else [],
        **actions,
        **triggers,
    }
    if held and held.surfaces:
        system, of_surfaces = moments.of_surfaces(held, system, tangents)
        routines |= of_surfaces
    system, derivatives = _derivatives(system, own_states)
    routines |= derivatives
    if linearised:
        system, of_reproduction = _of_reproduction(system, linearised, build.standalone)
        routines |= of_reproduction
    if build.stochastic:
        routines["flows"] = _flows(model, system)
    routines = {name: results for name, results in routines.items() if results or name == "outputs"}
    surfaces = held.surfaces if held else ()
    return Plan(
        model, build, system, own_states, tuple(outputs), switches, surfaces, growth, denominators, linearised, routines
    )


def _own_outputs(model: CheckedModel, with_rt: bool) -> Iterator[Quantity]:
    for name in model.outputs:
        yield (output := model.quantities[name])
        if output.capacity:
            yield model.quantities[output.capacity]
    if with_rt and not any(model.quantities[name].value == RT for name in model.outputs):
        is_taken = "Rt" in model.compartments or Role.OUTPUT.of("Rt") in model.outputs
        yield as_output("rt()" if is_taken else "Rt", RT)


def _linearised(
    model: CheckedModel, system: System, build: Build, has_rt: bool, structure: Structure | None
) -> Linearised | None:
    """A fit reports R0 if there is one, and can do without."""
    if not (build.reproduction or has_rt):
        return None
    needs_r0 = build.reproduction and not build.fit
    try:
        structure = structure or (structure_for_rt(model) if has_rt and not needs_r0 else structure_of(model))
    except InputError:
        if needs_r0 or has_rt:
            raise
        return None
    return linearise(model, system, structure, per_head=has_rt or build.standalone)


def _of_reproduction(system: System, linearised: Linearised, is_read: bool) -> tuple[System, moments.Routines]:
    """For a reader, a small F and V are written out."""
    axes = [system.states[name] for name in linearised.infected]
    healthy = []
    for name, indices in system.states.items():
        kept = Ref(Role.START.of(name), indices) if role_of(name) is Role.CURRENT else ZERO
        healthy.append(system.quantities.get(Role.HEALTHY.of(name), Quantity("", indices, kept)))
    if is_read and not any(system.states.values()) and len(axes) <= _LARGEST_WRITTEN_JACOBIAN:
        system, entries = written_out(replace(linearised, system=system))
        return system, {"next_generation": entries, "without_infection": healthy}
    return system, {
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


def _derivatives(system: System, states: Mapping[str, tuple[Index, ...]]) -> tuple[System, moments.Routines]:
    """The Jacobian of these `states`. A small one is written out, entry by entry; any other is applied to vectors."""
    changes = [system.quantities[Role.CHANGE.of(name)] for name in states]
    needed = system.needed_by(change.ref for change in changes)
    if any(states.values()) or len(changes) > _LARGEST_WRITTEN_JACOBIAN:
        tangent = Tangent(Role.ALONG, needed, dict.fromkeys(states))
        products = [Quantity(change.name, change.indices, tangent.of(change.ref)) for change in changes]
        products += [Quantity(name, axes, ZERO) for name, axes in system.states.items() if name not in states]
        return system.extended(tangent.quantities), {"jvp": products}
    tangents = [Tangent(Role.BY_STATE, needed, {name: unit(name)}, tag=name) for name in states]
    entries = [
        Quantity(f"d{plain(change.name)}_d{plain(name)}", (), tangent.of(change.value or ZERO))
        for change in changes
        for name, tangent in zip(states, tangents, strict=True)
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
