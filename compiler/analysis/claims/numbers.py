"""Claims about numbers: values along a run, estimates, R0."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ....errors import refuse
from ....runtime.layers import Stack
from ....runtime.problem import prepare
from ....runtime.program import Build
from ....runtime.runs.measuring import measure as measured
from ....runtime.thresholds.r0 import FOR_R0, basic_reproduction
from ....runtime.timeline import Calendar
from ...driver import generated
from ...loaded import LoadedSpec
from ...model.claims import R0, R2
from ...model.model import CheckedModel, Claim, Measure, as_output
from ...syntax import tree
from ...syntax.arithmetic import apply, is_arithmetic, literal
from ...syntax.names import Role, role_of
from ...syntax.tree import Call, Expr, Ref
from ..r0.findings import R0Findings
from .comparison import Finding
from .r0 import Number, claimed_number, in_another_convention

_FIT_RTOL = 1e-9  # an estimate may be claimed to many digits
_RTOL = 1e-6  # for a claim that has no digits to go by: a run's own accuracy
_ROUNDING = 1e-12  # so that a value just at the edge of its tolerance is within it
_WORTH_TELLING = 5e-4  # the relative gap from which a claim that holds says how far apart its sides are


class Estimated(NamedTuple):
    stack: Stack
    r2: float


def fitted_by(spec: LoadedSpec, name: str) -> Estimated:
    from ....runtime.fitting.estimation import Options, estimate, estimates_of, fit_problem

    options = Options(rtol=_FIT_RTOL, backend="scipy")
    posed = fit_problem(spec.binder, spec.stack, name, None, None, options)
    fit = estimate(posed, posed.data(), options)
    return Estimated(spec.stack.resting_on(posed.layers + estimates_of(fit, posed.plan, "estimate")), fit.r2)


def judge_number(claim: Claim, spec: LoadedSpec, fitted: Callable[[str], Estimated]) -> Finding:
    stack, r2 = fitted(claim.fit) if claim.fit else (spec.stack, math.nan)
    measurer = _Measurer(claim, spec, stack)
    measurer.known[R2.name] = r2
    if claim.kind == "r0":
        return _r0(claim, measurer)
    return _compared(claim, measurer)


def _r0(claim: Claim, measurer: _Measurer) -> Finding:
    layers = measurer.stack.layers(claim.scenario) + claim.settings
    problem = measurer.spec.binder.bind(layers, FOR_R0)
    findings = R0Findings(measurer.spec.compilation.model(problem.program.build), basic_reproduction(problem))

    def judged(number: Number) -> Finding:
        measurer.known[R0.name] = number(findings.number)
        return _compared(claim, measurer)

    finding = judged(claimed_number(claim, findings))
    return (
        finding
        if finding.is_true
        else in_another_convention(finding, claim, findings, lambda other: judged(other).is_true)
    )


def _compared(claim: Claim, measurer: _Measurer) -> Finding:
    ((ours, theirs),) = claim.pairs
    if theirs == tree.ONE and isinstance(ours, Call) and ours.function in (*tree.COMPARISONS, *tree.LOGIC):
        sides = [
            side
            for node in tree.walk(ours)
            if isinstance(node, Call) and node.function in tree.COMPARISONS
            for side in node.arguments
        ]
        shown = " and ".join(dict.fromkeys(f"{measurer.value(side):.6g}" for side in sides if side.names))
        return Finding(bool(measurer.value(ours)), shown)
    mine, printed = measurer.value(ours), measurer.value(theirs)
    if claim.tolerance is None:
        allowed = _RTOL * abs(printed)
    else:
        allowed = claim.tolerance * (abs(printed) if claim.is_relative else 1) + _ROUNDING * abs(printed)
    calendar, gap = measurer.model.calendar, abs(mine - printed)
    if claim.is_date and math.isfinite(mine) and (day := calendar.date_text(mine)):
        follows, apart = day, f"{Calendar().counted(calendar.days(gap))} apart"
    else:
        digits = (
            6 if not allowed or not 0 < abs(mine) < math.inf else max(6, math.ceil(math.log10(abs(mine) / allowed)))
        )
        follows = "never" if mine == math.inf else f"{mine:.{min(digits, 12)}g}"
        apart = f"{100 * abs(mine / printed - 1):.3g}% apart" if printed else f"{abs(mine):g} apart"
    is_true = gap <= allowed
    details = [f"the other side is {printed:.6g}"] if literal(theirs) is None else []
    if math.isfinite(mine) and mine != printed:
        details.append(apart)
    return Finding(is_true, follows, tuple(details) if not is_true or gap > _WORTH_TELLING * abs(printed) else ())


class _Measurer:
    def __init__(self, claim: Claim, spec: LoadedSpec, stack: Stack) -> None:
        self.claim, self.spec, self.stack = claim, spec, stack
        self.model = spec.model(stack.layers(claim.scenario) + claim.settings)
        self.measures = {measure.name: measure for measure in claim.measures}
        self.known: dict[str, float] = {}

    def value(self, expr: Expr) -> float:
        if (number := literal(expr)) is not None:
            return number
        if not any(role_of(name) is Role.MEASURE for name in expr.names):
            self._check_constant(expr, self.model)
            return self._measured(Measure("", "at", (expr, tree.ZERO)))
        if isinstance(expr, Ref):
            if expr.name not in self.known:
                self.known[expr.name] = self._measured(self.measures[expr.name])
            return self.known[expr.name]
        if not is_arithmetic(expr):
            raise refuse(
                "E213", "a measure of a run cannot stand inside a sum", self.claim.place, "write at(sum(...), time)"
            )
        return apply(expr, [self.value(child) for child in expr.children])

    def _check_constant(self, expr: Expr, model: CheckedModel) -> None:
        if model.roots_in(expr) - {"t"} or any(
            role_of(name) in (Role.TALLY, Role.RATE, Role.CHANGE) for name in expr.names
        ):
            hint = "say when: at(x, time), peak(x) or final(x)"
            raise refuse("E213", "this claim is about something that changes along a run", self.claim.place, hint)

    def _measured(self, measure: Measure) -> float:
        layers = self.stack.layers(measure.scenario or self.claim.scenario) + self.claim.settings
        if measure.function == "r0":
            return basic_reproduction(self.spec.binder.bind(layers, FOR_R0)).value
        model = self.spec.model(layers)
        if model.calendar != self.model.calendar:
            raise refuse(
                "E213", f"the scenario '{measure.scenario}' has another start than this claim", self.claim.place
            )
        subject, *when = measure.arguments
        time = self.value(when[0]) if when else 0.0
        if not 0 <= time < math.inf:
            raise refuse("E213", f"this claim is about t = {time:g}, which is not in a run", self.claim.place)
        program = generated(model, Build(outputs="measure"), [as_output("measured", subject)])
        problem = prepare(program, self.spec.binder.binding(layers, in_text=True).values)
        return measured(problem, measure.function, time, self.claim.is_date)
