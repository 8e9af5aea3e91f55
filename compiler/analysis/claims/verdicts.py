"""Judging claims: what follows from the model, beside what was printed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from ....errors import ComputationError, InputError, MissingDataError
from ...limits import deep_recursion
from ...loaded import LoadedSpec
from ...model.model import Claim
from .comparison import Finding
from .formulas import judge_formula
from .numbers import Estimated, fitted_by, judge_number


@dataclass(frozen=True, slots=True)
class Verdict:
    """`verdict` is holds, fails, erratum, unreproduced or skipped. `follows` is what the model gives."""

    spec: str
    kind: str
    where: str
    verdict: str
    printed: str
    follows: str
    details: tuple[str, ...]
    reason: str
    about: str
    line: int

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__slots__}


@deep_recursion()
def verdicts_of(spec: LoadedSpec) -> list[Verdict]:
    fitted = cache(partial(fitted_by, spec))
    return [judge(claim, spec, fitted) for claim in spec.model(spec.stack.layers()).claims]


def judge(claim: Claim, spec: LoadedSpec, fitted: Callable[[str], Estimated]) -> Verdict:
    is_number = claim.kind == "value" or (
        claim.kind == "r0" and (claim.tolerance is not None or not claim.pairs[0][1].names)
    )
    try:
        finding = judge_number(claim, spec, fitted) if is_number else judge_formula(claim, spec)
        verdict: str = (
            "holds" if finding.is_true and not claim.mark else (not finding.is_true and claim.mark) or "fails"
        )
        if finding.is_true and claim.mark:
            finding = replace(finding, details=(*finding.details, f"it is marked '{claim.mark}', but it is true"))
    except MissingDataError as error:
        verdict, finding = "skipped", Finding(False, "", tuple(d.summary for d in error.diagnostics[:1]))
    except (ComputationError, InputError) as error:
        if isinstance(error, InputError) and not error.is_about_r0:
            raise
        verdict, finding = "fails", Finding(False, "nothing", tuple(d.summary for d in error.diagnostics))
    scope = [f"fit {claim.fit}"] if claim.fit else [f"scenario {claim.scenario}"] if claim.scenario else []
    scope += [f"type {', '.join(claim.types)}"] if claim.types else []
    scope += [f"in {', '.join(claim.infected)}"] if claim.infected else []
    scope += [f"period {claim.period:g}"] if claim.period else []
    scope += [f"{one.key} = {one.value}" for one in claim.settings]
    printed = claim.statement + {True: ", stable", False: ", unstable", None: ""}[claim.stable]
    if claim.kind == "conserved":
        printed += " is constant"
    if scope:
        printed += f" ({', '.join(scope)})"
    name, place = spec.compilation.file.name, claim.place
    return Verdict(
        name,
        claim.kind,
        claim.where,
        verdict,
        printed,
        finding.follows,
        finding.details,
        claim.reason,
        claim.about,
        place.line,
    )
