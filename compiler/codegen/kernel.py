"""The lowered form as a kernel for the native back end: which functions it has, and where their values are."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from ...runtime.program import LANES, Kernel
from ..model.model import FIRED
from ..syntax import tree
from ..syntax.functions import FUNCTIONS
from ..syntax.names import Role
from ..syntax.tree import TIME, ZERO, Call, Expr, Index
from .contraction import cells
from .identifiers import Identifiers
from .llvm import Body
from .llvm_printer import LlvmPrinter, Storage, UnsupportedError
from .loops import loops_of, shape_of
from .lowering import Lowered, Routine
from .module import templates
from .plan import Plan

_NOTHING = Routine((), ())
_LONGEST = 200_000  # lines, past which LLVM takes longer than it could save
_LONGEST_IN_LANES = _LONGEST_TRIGGERS = 5000
_WORTH_EXTRAPOLATING = 40_000  # cells of a matrix; see `solvers.native.multirate`


def _routines(lowered: Lowered, may_slide: bool = True) -> dict[str, Routine]:
    known = lowered.routines
    return {
        "rhs": known.get("held_rhs", known["rhs"]),
        "gaps": known.get("gaps", _NOTHING),
        "gap_slopes": known.get("gap_slopes", _NOTHING) if may_slide else _NOTHING,
        "derivative": known.get("jacobian") or known["jvp"],
    }


def _of_triggers(plan: Plan, lowered: Lowered, used: Collection[str]) -> dict[str, Routine]:
    """The conditions and actions, if every crossing is of the plain kind that `solvers.native.triggers` settles.

    They must need no table beyond those that are `used`, for a kernel with a table has no lanes.
    """
    events = {k: event for k, event in enumerate(plan.model.events) if event.condition}
    read = {name for surface in plan.surfaces for name in plan.system.roots[surface.gap.name]}
    if not plan.surfaces or plan.unknowns or any(event.delay for event in events.values()):
        return {}
    if any(s.is_level or s.is_equality or s.may_slide or s.is_peak or s.mode.name in read for s in plan.surfaces):
        return {}
    routines = {f"action_{k}": lowered.routines[f"event_{k + 1}"] for k in events}
    routines["conditions"] = lowered.routines.get("held_conditions", _NOTHING)
    more = {name for routine in routines.values() for name in routine.names if name not in used}
    return {} if any(q.name in more and (q.indices or q.is_series) for q in lowered.constants) else routines


def _nodes(routines: Iterable[Routine]) -> list[Expr]:
    return [node for one in routines for q in one.steps + one.results for node in tree.walk(q.value or ZERO)]


def lacking_functions(lowered: Lowered) -> tuple[str, ...]:
    """Those that a kernel would call, and that have no form in LLVM."""
    called = {node.function for node in _nodes(_routines(lowered).values()) if isinstance(node, Call)}
    return tuple(name for name, function in FUNCTIONS.items() if name in called and function.llvm is None)


def print_kernel(plan: Plan, lowered: Lowered, identifiers: Identifiers, sparse: Collection[str]) -> Kernel | None:
    routines = _routines(lowered, any(surface.may_slide for surface in plan.surfaces))
    is_written = "jacobian" in lowered.routines
    if not is_written:
        routines["derivative"] = replace(
            routines["derivative"], results=routines["derivative"].results[: len(plan.own_states)]
        )
    used = {name for routine in routines.values() for name in routine.names}
    triggers = _of_triggers(plan, lowered, used)
    used |= {name for routine in triggers.values() for name in routine.names}
    constants = [quantity for quantity in lowered.constants if quantity.name in used]
    uneven = [quantity.name for quantity in constants if quantity.is_series or quantity.name in sparse]
    even = [quantity for quantity in constants if quantity.name not in uneven]
    states, modes = plan.system.states, {surface.mode.name: surface.gap.indices for surface in plan.surfaces}
    storage = _laid_out("p", {q.name: q.indices for q in even}) | _laid_out("y", states)
    vector = {Role.ALONG.of(name): axes for name, axes in states.items()}
    preamble: dict[str, None] = {}

    conditions = {k: event.indices for k, event in enumerate(plan.model.events) if event.condition}
    fired = _laid_out("v", {"which": ()} | {f"action_{k}": axes for k, axes in conditions.items()})
    then = {Role.THEN.of(name): storage[name] for name in states} | {Role.THEN.of("t"): Storage("t", 0, ())}

    def printed(routine: Routine, lanes: int = 1, name: str = "") -> LlvmPrinter:
        results = _laid_out("out", {Role.RESULT.of("", k): q.indices for k, q in enumerate(routine.results)})
        given = _laid_out("v", vector if routine is routines["derivative"] else modes | vector)
        given |= then | {FIRED: fired[name]} if name in fired else {}
        printer = LlvmPrinter(Body(lanes, preamble), storage | given | results, uneven)
        for loop in loops_of(routine):
            printer.loop(loop)
        return printer

    try:
        printers = {name: printed(routine) for name, routine in routines.items()}
    except UnsupportedError:
        return None
    is_scalar = not (uneven or any(q.indices for q in even) or any(one.body.has_loops for one in printers.values()))
    is_scalar &= not any(printer.work for printer in printers.values())
    lanes = LANES if plan.build.varying and is_scalar and len(printers["rhs"].body.lines) < _LONGEST_IN_LANES else 1
    try:
        settling = {name: printed(routine, name=name) for name, routine in triggers.items()}
    except UnsupportedError:
        settling = {}
    if sum(len(printer.body.lines) for printer in settling.values()) > _LONGEST_TRIGGERS:
        settling = {}
    printers |= settling
    functions = {name: printer.body.lines for name, printer in printers.items()}
    functions.setdefault("conditions", [])
    for name in ("rhs", "gaps"):
        functions[f"{name}_lanes"] = printed(routines[name], lanes).body.lines if lanes > 1 else []
    slow = max(printers["rhs"].products, key=lambda call: call.matrix, default=None)
    slow = slow if slow and slow.matrix >= _WORTH_EXTRAPOLATING else None
    functions["rhs_given"] = [line for k, line in enumerate(functions["rhs"]) if slow and k != slow.line]
    if sum(map(len, functions.values())) > _LONGEST:
        return None
    calls_blas = any(printer.products for printer in printers.values())
    sizes = [
        *[sum(map(cells, part.values())) for part in (states, plan.own_states, modes)],
        len(set(plan.growth.groups.values())),
        max(printer.work for printer in printers.values()),
        int(is_written),
        *((math.prod(slow.result.shape), slow.result.start) if slow else (0, 0)),
        int(bool(settling)),
        sum(map(cells, conditions.values())),
        int(TIME.name in used or bool(uneven)),
    ]  # in the order of `solvers.native.job.Sizes`
    template = templates().get_template("kernel.ll.jinja")
    source = template.render(
        functions=functions,
        events=conditions if settling else (),
        sizes=sizes,
        preamble=preamble,
        has_series=bool(uneven),
        calls_blas=calls_blas,
    )
    fed = tuple((identifiers[q.name], len(q.indices)) for q in even)
    return Kernel(source, fed, tuple(identifiers[name] for name in uneven), lanes, is_scalar, calls_blas)


def _laid_out(array: str, parts: Mapping[str, tuple[Index, ...]]) -> dict[str, Storage]:
    places, start = {}, 0
    for name, axes in parts.items():
        places[name] = Storage(array, start, shape_of(axes))
        start += math.prod(shape_of(axes))
    return places
