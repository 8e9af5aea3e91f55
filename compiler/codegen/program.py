"""What the runtime is told about a generated module."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate

from ...runtime.program import Block, Flow, Infection, Input, Kernel, Output, Program, Surface, Switch, Trigger
from ..equations.counts import is_count, is_incidence
from ..equations.sensitivities import uses_rt
from ..equations.surfaces import surfaces_read
from ..model.model import RT, Event, Quantity, Reaction, roots_of
from ..syntax.arithmetic import literal
from ..syntax.names import Role, plain, role_of, without
from ..syntax.notation import sides_text, written
from ..syntax.tree import Call, Fixed, Index, Ref, Shifted, Subscript, walk
from .contraction import cells
from .identifiers import Identifiers
from .kernel import lacking_functions
from .loops import shape_of
from .lowering import Lowered
from .plan import Plan

_RTOL = 1e-6  # unless the spec has its own


def describe(plan: Plan, lowered: Lowered, identifiers: Identifiers, source: str, kernel: Kernel | None) -> Program:
    model, system = plan.model, plan.system
    flowing = {cell.name for reaction in model.reactions if reaction.is_flow for cell in reaction.changes}
    signed = {cell.name for reaction in model.reactions for cell in reaction.changes} - flowing
    blocks, start = [], 0
    for name, compartment in model.compartments.items():
        axes = compartment.indices
        shape = tuple(axis.size for axis in axes)
        growth = name in plan.growth.followed, plan.growth.groups.get(name)
        blocks.append(Block(name, _strata(axes), shape, start, compartment.place, name in signed, *growth))
        start += cells(axes)
    linearised, switches = plan.linearised, plan.switches
    varying = roots_of(system.quantities.values(), plan.build.varying)
    declared = [quantity for name, quantity in model.quantities.items() if not role_of(name)]
    return Program(
        name=model.name,
        build=plan.build,
        source=source,
        about=model.about,
        calendar=model.calendar,
        until=model.until,
        rtol=model.rtol or _RTOL,
        atol=model.atol,
        strata=model.strata,
        compartments=tuple(blocks),
        size=sum(map(cells, system.states.values())),
        own_size=sum(map(cells, plan.own_states.values())),
        inputs={q.name: _input(q, identifiers) for q in lowered.constants if q.kind == "parameter"},
        settable={quantity.name: _strata(quantity.indices) for quantity in declared},
        definitions=frozenset(quantity.name for quantity in declared if quantity.kind != "parameter"),
        outputs=tuple(_output(output, plan) for output in plan.outputs),
        scenarios=model.scenarios,
        scenario_sets=model.scenario_sets,
        fits={name: fit.plan for name, fit in model.fits.items()},
        denominators=tuple((written(expr), place) for expr, place in plan.denominators.items()),
        guards_division="\nTINY = " in source,
        is_arithmetic=_is_arithmetic(plan, lowered),
        switches=bool(switches.times or switches.levels or any(q.is_series for q in lowered.constants)),
        switches_vary=any(varying.get(name) for switch in [*switches.times, *switches.levels] for name in switch.names),
        kernel=kernel,
        kernel_lacks=() if kernel else lacking_functions(lowered),
        flows=tuple(_flow(reaction, plan) for reaction in model.reactions) if plan.build.stochastic else (),
        events=tuple(map(_trigger, model.events)),
        drifts=switches.drifts,
        switch_times=tuple(Switch(shape_of(time.free), time in switches.peaks) for time in switches.times),
        switch_levels=tuple(Switch((), key in switches.peaks, one.spacing) for key, one in switches.levels.items()),
        surfaces=tuple(_surfaces(plan)),
        has_only_timers=all(surface.is_timer for surface in plan.surfaces),
        gap_reads=_read_by_gaps(plan),
        uses_rt=uses_rt(system, plan.outputs),
        has_sensitivities=bool(plan.unknowns),
        slopes=_slopes(plan),
        infection=Infection(
            linearised.infected,
            linearised.structure.susceptible,
            linearised.relevant,
            model.r0_at,
            linearised.is_at_rest,
            linearised.structure.reads,
            linearised.structure.contagions,
            linearised.structure.populations,
            linearised.settling,
            linearised.structure.unrestored,
            linearised.structure.has_r0,
        )
        if linearised
        else None,
        warnings=model.warnings + (linearised.structure.doubts if linearised and not plan.build.fit else ()),
    )


def _trigger(event: Event) -> Trigger:
    when = len(event.times), bool(event.every), shape_of(event.indices), event.at_start
    return Trigger(event.text, *when, event.place, bool(event.delay), bool(event.priority), event.is_persistent)


def _surfaces(plan: Plan) -> Iterator[Surface]:
    start, read = 0, {name for one in plan.surfaces for name in plan.system.roots[one.gap.name]}
    for one in plan.surfaces:
        kind = one.is_level, one.is_equality, one.may_slide, one.is_peak, one.mode.name in read, one.reads_state
        yield Surface(one.text, shape_of(one.gap.indices), start, *kind)
        start += cells(one.gap.indices)


def _starts(plan: Plan) -> dict[str, int]:
    states = plan.system.states
    return dict(zip(states, accumulate(map(cells, states.values()), initial=0), strict=False))


def _read_by_gaps(plan: Plan) -> tuple[range, ...]:
    read = {name for surface in plan.surfaces for name in plan.system.roots[surface.gap.name]}
    states = plan.system.states
    return tuple(range(start, start + cells(states[name])) for name, start in _starts(plan).items() if name in read)


def _strata(axes: tuple[Index, ...]) -> tuple[str, ...]:
    return tuple(axis.stratum for axis in axes)


def _input(quantity: Quantity, identifiers: Identifiers) -> Input:
    default = None if quantity.value is None else literal(quantity.value)
    name, strata = quantity.name, _strata(quantity.indices)
    return Input(
        name,
        plain(name),
        identifiers[name],
        strata,
        quantity.place,
        quantity.table,
        quantity.is_series,
        default,
        bool(quantity.names),
        quantity.is_sparse,
        quantity.layer,
    )


def _output(output: Quantity, plan: Plan) -> Output:
    name = without(Role.OUTPUT, output.name)
    is_hidden = bool(role_of(name))
    counts = not is_hidden and is_count(output.ref, output.indices, plan.system)
    incidence, is_rt = is_incidence(output.ref, plan.system), output.value == RT
    kind = counts, incidence, output.capacity, is_hidden, is_rt
    return Output(name, plain(name), _strata(output.indices), *kind, surfaces_read(output, plan.surfaces, plan.system))


def _slopes(plan: Plan) -> dict[str, list[str]]:
    slopes: dict[str, list[str]] = {}
    for output in plan.outputs:
        if role_of(output.name) is Role.BY_UNKNOWN:
            slopes.setdefault(without(Role.BY_UNKNOWN, output.name), []).append(output.name)
    return slopes


def _is_arithmetic(plan: Plan, lowered: Lowered) -> bool:
    start = lowered.routines["initial"]
    formulas = [quantity.value for quantity in (*lowered.constants, *start.steps, *start.results) if quantity.value]
    return not plan.model.strata and not any(isinstance(node, Call) for formula in formulas for node in walk(formula))


def _flow(reaction: Reaction, plan: Plan) -> Flow:
    def placed(subscript: Subscript) -> tuple[int | None, int]:
        if isinstance(subscript, Fixed):
            return None, subscript.position
        index, by = (subscript.index, subscript.by) if isinstance(subscript, Shifted) else (subscript, 0)
        return reaction.indices.index(index), by

    states, starts = plan.system.states, _starts(plan)
    tallies = [
        tally for tally in plan.model.tallies.values() if tally.reaction == reaction.name and tally.name in states
    ]
    changes = reaction.changes | {Ref(t.name, tuple(reaction.indices[k] for k in t.kept)): 1 for t in tallies}
    return Flow(
        sides_text(reaction.sources, reaction.targets),
        tuple(index.size for index in reaction.indices),
        tuple(
            (
                count,
                starts[cell.name],
                tuple(axis.size for axis in states[cell.name]),
                tuple(map(placed, cell.subscripts)),
            )
            for cell, count in changes.items()
        ),
    )
