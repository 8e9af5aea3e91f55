"""Claims about R0, in the convention that they name. One that fails is tried in the others that papers use."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import sympy as sp

from ....errors import EpispecError, listing, refuse
from ....runtime.thresholds.parts import all_in, cells_named, number_of, of_type
from ....runtime.thresholds.periodic import periodic_number
from ....runtime.thresholds.r0 import R0Value, basic_reproduction, beside_first_cases
from ...model.model import Claim
from ...syntax import tree
from ...syntax.notation import written
from ..r0.conventions import counting, generations_of, sides_of, transitions_in_doubt
from ..r0.derivation import R0Derivation, derive
from ..r0.findings import R0Findings
from ..r0.formula import AtRest
from ..symbolic.algebra import Algebra
from ..symbolic.translation import UNDEFINED
from .comparison import Finding, compared, has_tables
from .stratified import PrintedR0

Number = Callable[[R0Value], float]
_SECONDS = 20
_FEW_CASES = 1e-3  # the share of R0 that the first cases may make, for a formula that leaves them out to hold
_MOST_TYPES = 40  # sets of compartments that are tried as a type


@dataclass(frozen=True, slots=True)
class Convention:
    what: str
    mend: str
    number: Number


def names_convention(claim: Claim) -> bool:
    return bool(claim.types or claim.infected or claim.period)


def claimed_number(claim: Claim, findings: R0Findings) -> Number:
    """The reproduction number that the claim's keys ask for."""
    program, r0 = findings.number.problem.program, findings.number
    try:
        cells = cells_named(program, claim.infected or findings.structure.infected)
        counted = of_type(r0, claim.types) if claim.types else all_in(cells)
    except EpispecError as error:
        raise refuse("E213", error.diagnostics[0].message, claim.place, error.diagnostics[0].hint) from None
    if period := claim.period:
        return lambda other: periodic_number(findings.seasons.cycle(other, period), counted)
    return lambda other: number_of(other, counted)


def judge_r0(claim: Claim, findings: R0Findings) -> Finding:
    model, r0, formula = findings.model, findings.number, claim.pairs[0][1]
    derivation = None if names_convention(claim) else derive(model, r0, _SECONDS, structure=findings.structure)
    fixed = findings.seasons.settings if claim.period or findings.period else set()
    for total in AtRest(Algebra(model), findings.structure, r0, names_totals=True).totals:
        fixed |= model.needed_by([tree.Ref(total.parameter)]) | {symbol.name for symbol in total.value.free_symbols}
    has_rivals = len(findings.contagions) > 1 and not (claim.infected or claim.types)
    printed = PrintedR0(model, r0, formula, fixed)
    number = claimed_number(claim, findings)
    finding = _by_algebra(derivation, formula) if derivation else None
    if finding is None:
        whole = derivation.formula.whole if derivation else None
        details = printed.differing(number) or (printed.outdone(number) if has_rivals else ())
        finding = Finding(not details, f"R0 = {f'{written(whole)} = ' if whole else ''}{number(r0):.6g}", details)
    if finding.is_true:
        return finding
    with suppress(EpispecError):
        is_near = not names_convention(claim) and 0 < abs(beside_first_cases(r0.problem) / r0.value - 1) < _FEW_CASES
        if is_near and not printed.differing(lambda other: beside_first_cases(other.problem)):
            return Finding(True, finding.follows, ("it leaves out the first cases, which the spec adds on top",))
    if names := findings.moved_by_seed:
        line = f"R0 is taken with {listing(names)} as under 'initial'; a paper takes the values before any infection"
        finding = replace(finding, details=(*finding.details, line))
    return in_another_convention(finding, claim, findings, lambda other: not printed.differing(other))


def _by_algebra(derivation: R0Derivation, printed: tree.Expr) -> Finding | None:
    formula, rest = derivation.formula, derivation.rest
    states = sorted(derivation.model.roots_in(printed) - {"t"})
    known = {**formula.state, **dict.fromkeys(derivation.structure.emptied, tree.ZERO)}
    if formula.whole is None or has_tables(rest.algebra.system, [formula.whole, printed]) or states - known.keys():
        return None
    # A compartment in the printed formula stands for its disease-free value.
    theirs, values = sp.nan, {sp.Symbol(name): rest.whole(known[name]) for name in states}
    with suppress(*UNDEFINED):
        theirs = rest.whole(rest.settle(printed)).xreplace(values)
    # And a series in time that it does not mention stands for its value at t = 0.
    unmentioned = [
        s for s in formula.expression.free_symbols - theirs.free_symbols if rest.algebra.system.roots.get(s.name)
    ]
    ours = formula.expression.xreplace({symbol: rest.point[symbol] for symbol in unmentioned})
    finding = compared(ours, theirs, rest.whole, rest.algebra, rest.point, positive=True)
    if not finding.is_true and rest.totals:  # either side may have N, or what it is the sum of
        sums = {sp.Symbol(total.parameter): total.value for total in rest.totals}
        tied = compared(ours.xreplace(sums), theirs.xreplace(sums), rest.whole, rest.algebra, rest.point, positive=True)
        finding = tied if tied.is_true else finding
    return replace(finding, follows=f"R0 = {written(formula.whole)} = {derivation.number.value:.6g}")


def in_another_convention(
    finding: Finding, claim: Claim, findings: R0Findings, agrees: Callable[[Number], bool]
) -> Finding:
    """With a line on the first in which it holds."""
    for convention in _conventions(claim, findings):
        with suppress(EpispecError), np.errstate(all="ignore"):
            if agrees(convention.number):
                line = f"it holds in another convention, as {convention.what}: {convention.mend}"
                return replace(finding, details=(line, *finding.details))
    return finding


def _conventions(claim: Claim, findings: R0Findings) -> Iterator[Convention]:
    plain = replace(claim, types=(), infected=(), period=None)
    r0, steps = findings.number, generations_of(findings.number)

    def with_keys(what: str, keys: str, keyed: Claim) -> Convention:
        mend = f"add {keys} to the claim" if not names_convention(claim) else f"give the claim {keys} alone"
        return Convention(what, mend, lambda other: claimed_number(keyed, findings)(other))

    if period := findings.period:
        yield with_keys("the periodic R0", f"'period: {period:.10g}'", replace(plain, period=period))
    for names in findings.contagions if len(findings.contagions) > 1 else ():
        what, keys = f"number of one strain, that in {listing(names)}", f"'infected: {_yaml(names)}'"
        yield with_keys(f"the {what}", keys, replace(plain, infected=names))
        if period:
            keys = f"{keys} and 'period: {period:.10g}'"
            yield with_keys(f"the periodic {what}", keys, replace(plain, infected=names, period=period))
    if names_convention(claim):
        yield Convention("R0 itself", "take 'type', 'period' and 'infected' from the claim", lambda other: other.value)
    power = "the square" if steps == 2 else f"the power {steps}"
    for names in _types(findings):
        what, keys = f"the type number of {listing(names)}", f"'type: {_yaml(names)}'"
        yield with_keys(
            what + (f", from host to host, like {power} of R0" if steps > 1 else ""), keys, replace(plain, types=names)
        )
        if period:
            keys = f"{keys} and 'period: {period:.10g}'"
            yield with_keys(f"the periodic {what[4:]}", keys, replace(plain, types=names, period=period))
    if steps > 1:
        yield Convention(f"{power} of R0", f"raise the claim to the power 1/{steps}", lambda other: other.value**steps)
    if isinstance(r0.F, np.ndarray):
        yield from _other_infections(findings)
    at = "equilibrium" if r0.is_asked_at_start else "initial"
    what = "R0 at the disease-free equilibrium" if r0.is_asked_at_start else "R0 in the initial state"
    yield Convention(what, f"give the spec 'r0_at: {at}'", lambda other: basic_reproduction(other.problem, at).value)
    mend = "under 'initial', take the first cases from the susceptibles, as in 'S: N - 1'"
    yield Convention("R0 without the first cases", mend, lambda other: beside_first_cases(other.problem))


def _yaml(names: tuple[str, ...]) -> str:
    return ", ".join(names) if len(names) == 1 or "[" in names[0] else f"[{', '.join(names)}]"


def _types(findings: R0Findings) -> list[tuple[str, ...]]:
    entries = [name for name in findings.structure.infected if name in findings.structure.entered]
    counts = [count for count in range(1, len(entries)) if math.comb(len(entries), count) <= _MOST_TYPES]
    return [names for count in counts for names in combinations(entries, count)][:_MOST_TYPES]


def _other_infections(findings: R0Findings) -> Iterator[Convention]:
    """With more of the flows into the infected counted as new infections, or with one fewer."""
    model, structure = findings.model, findings.structure
    doubted = transitions_in_doubt(structure)
    extras = [(kind, list(some)) for kind, every in doubted.items() for some in (every, *zip(every[:8]))]
    for kinds in (*combinations(doubted, 2), *combinations(doubted, 3)):
        extras.append((" and ".join(kinds), [r for kind in kinds for r in doubted[kind]]))
    choices = {
        (*structure.infections, *some): f"{kind} ({sides_of(some)}) counted as infection" for kind, some in extras
    }
    for reaction in structure.infections[:8] if len(structure.infections) > 1 else ():
        others = tuple(other for other in structure.infections if other is not reaction)
        choices[others] = f"one infection ({sides_of([reaction])}) counted as a transition"
    for infections, what in choices.items():
        mend = f"name the reactions {sides_of(infections)}, and list them under 'new_infections' in the spec"
        yield Convention(f"R0 with {what}", mend, counting(model, structure, infections))
