"""Judging claims: what follows from the model, beside what was printed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from ....errors import ComputationError, InputError, MissingDataError
from ....runtime.program import Build, Evidence
from ...cache import Compilation
from ...limits import deep_recursion
from ...model.model import Claim
from .comparison import Finding
from .formulas import judge_formula
from .numbers import judge_number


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
def verdicts_of(compilation: Compilation, base: Build, evidence: Evidence) -> list[Verdict]:
    return [judge(claim, compilation, base, evidence) for claim in compilation.model(base).claims]


def judge(claim: Claim, compilation: Compilation, base: Build, evidence: Evidence) -> Verdict:
    build = base._replace(scenario=claim.scenario or base.scenario, settings=base.settings + claim.settings)
    is_number = claim.kind == "value" or (
        claim.kind == "r0" and (claim.tolerance is not None or not claim.pairs[0][1].names)
    )
    try:
        finding = (judge_number if is_number else judge_formula)(claim, compilation, build, evidence)
        verdict: str = (
            "holds" if finding.is_true and not claim.mark else (not finding.is_true and claim.mark) or "fails"
        )
        if finding.is_true and claim.mark:
            finding = replace(finding, details=(*finding.details, f"it is marked '{claim.mark}', but it is true"))
    except MissingDataError as error:
        verdict, finding = "skipped", Finding(False, "", tuple(d.summary for d in error.diagnostics[:1]))
    except (ComputationError, InputError) as error:
        if isinstance(error, InputError) and not error.diagnostics[0].code.startswith("E3"):
            raise
        verdict, finding = "fails", Finding(False, "nothing", tuple(d.summary for d in error.diagnostics))
    scope = [f"scenario {claim.scenario}"] * bool(claim.scenario and not claim.fit) + [f"fit {claim.fit}"] * bool(
        claim.fit
    )
    scope += [f"{name} = {value}" for name, value in claim.settings]
    printed = claim.statement + {True: ", stable", False: ", unstable", None: ""}[claim.stable]
    printed += " is constant" * (claim.kind == "conserved") + f" ({', '.join(scope)})" * bool(scope)
    name, place = compilation.file.name, claim.place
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
