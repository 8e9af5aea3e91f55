"""Claims about formulas: equations and conserved quantities here, and R0 and equilibria in files of their own."""

from __future__ import annotations

from dataclasses import replace

import sympy as sp

from ....errors import refuse
from ....runtime.thresholds.r0 import FOR_R0, basic_reproduction
from ...equations.derivatives import Tangent
from ...equations.system import System, remembering, system_of
from ...loaded import LoadedSpec
from ...model.balance import net_flow
from ...model.model import FIRED, Claim, Event, Quantity, as_output
from ...syntax import tree
from ...syntax.names import Role, role_of, without
from ...syntax.notation import written
from ...syntax.tree import Expr, Ref
from ..r0.findings import R0Findings
from ..symbolic.algebra import Algebra
from ..symbolic.simplify import length, positive_factors, shortest
from ..symbolic.timeout import timeout
from ..symbolic.translation import Translator
from .comparison import Finding, compared, has_tables, notation
from .equilibria import judge_equilibrium
from .r0 import judge_r0
from .stratified import differing_cell


def judge_formula(claim: Claim, spec: LoadedSpec) -> Finding:
    layers = spec.stack.layers(claim.scenario) + claim.settings
    model = spec.model(layers)
    if claim.kind == "r0":
        return judge_r0(claim, R0Findings(model, basic_reproduction(spec.binder.bind(layers, FOR_R0, in_text=True))))
    if claim.kind == "equilibrium":
        return judge_equilibrium(claim, model, spec.binder, layers)
    subject, printed = claim.pairs[0]
    sides = [as_output("subject", subject, subject.free), as_output("printed", printed, printed.free)]
    algebra = Algebra(model, system_of(model, sides))
    if "t" in model.roots_in(subject) and any(q.is_series for q in algebra.system.needed_by([subject])):
        raise refuse("E213", "a series from a file has no formula for its rate of change", claim.place)
    for event in model.events if claim.kind == "conserved" else ():
        if details := _changed_by(event, subject, algebra):
            return Finding(False, f"the event '{event.text}' changes it", details)
    rate, helpers = rate_of_change(subject, algebra.system)
    algebra = Algebra(model, system=algebra.system.extended(helpers))
    name = f"d{written(subject)}/dt" if claim.kind == "ode" else "its rate of change"
    shown = Translator(algebra.flow_expansion)
    if has_tables(algebra.system, [rate, printed]):
        details = differing_cell(model, helpers, rate, printed)
        return Finding(not details, f"{name} = {notation(shown(rate), shown)}", details)
    finding = compared(algebra.whole(rate), algebra.whole(printed), algebra.whole, algebra, algebra.written_numbers())
    brief = min(shown(rate), timeout(1.0, lambda: shortest(sp.expand(shown(rate)))) or shown(rate), key=length)
    brief = (
        sp.S.Zero if finding.is_true and printed == tree.ZERO else positive_factors(brief, algebra.written_numbers())
    )
    return replace(finding, follows=f"{name} = {notation(brief, shown)}")


def _changed_by(event: Event, subject: Expr, algebra: Algebra) -> tuple[str, ...]:
    """A counter-example, unless the subject is level in the direction of the event's jump."""
    model = algebra.model

    def everywhere(quantity: Quantity) -> Quantity:
        fired = tree.replace_refs(quantity.value or tree.ZERO, lambda ref: tree.ONE if ref.name == FIRED else ref)
        return replace(quantity, value=fired)

    amounts = [everywhere(Quantity(move.key, move.indices, move.rate)) for move in event.moves]
    jumps = {name: Quantity(name, c.indices, net_flow(c, event.moves)) for name, c in model.compartments.items()}
    for setting in map(everywhere, event.settings):
        jump = jumps.get(setting.name, replace(setting, value=tree.ZERO))
        jumps[jump.name] = replace(jump, value=tree.add(jump.at(jump.ref), setting.at(jump.ref), tree.negate(jump.ref)))
    jumps |= {t.name: Quantity(t.name, t.indices, t.amount) for t in model.tallies.values() if t.event == event.name}
    tangent = Tangent(Role.JUMP, algebra.system.needed_by([subject]), jumps)
    change = as_output("change", tangent.of(subject), subject.free)
    system = algebra.system.extended([*amounts, *tangent.quantities, change])
    system = system.extended(remembering(system))
    past = [
        _of_the_past(name, system, event) for name in sorted(system.roots[change.name]) if role_of(name) is Role.THEN
    ]
    helpers = {quantity.name: quantity for quantity in system.extended(past).needed_by([change.ref])}
    made = {name: quantity for name, quantity in helpers.items() if name not in algebra.system.quantities}
    del made[change.name]
    extended = replace(model, quantities={**model.quantities, **made})
    return differing_cell(extended, [], helpers[change.name].value or tree.ZERO, tree.ZERO)


def _of_the_past(name: str, system: System, event: Event) -> Quantity:
    """A state or the time at the trigger: as it is now, or after a delay any value at all."""
    now = without(Role.THEN, name)
    axes = system.states.get(now, ())
    return Quantity(name, axes, None, "parameter") if event.delay else Quantity(name, axes, Ref(now, axes))


def rate_of_change(expr: Expr, system: System) -> tuple[Expr, list[Quantity]]:
    """d/dt along the flow, and the quantities that it needs."""
    seeds: dict[str, Quantity | None] = {"t": Quantity("t", (), tree.ONE)}
    seeds |= {name: Quantity(name, axes, Ref(Role.CHANGE.of(name), axes)) for name, axes in system.states.items()}
    tangent = Tangent(Role.FLOWING, system.needed_by([expr]), seeds)
    rate = tangent.of(expr)
    return rate, [
        quantity
        for quantity in system.extended(tangent.quantities).needed_by([rate])
        if role_of(quantity.name) is Role.FLOWING
    ]
