"""What `check` finds in a set of specs: their faults, and each claim beside what follows from the model."""

from __future__ import annotations

import textwrap
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any

from ...errors import Diagnostic, printable

if TYPE_CHECKING:
    from ..analysis.audit import Checked
    from ..analysis.claims.verdicts import Verdict

VERDICTS = ("holds", "erratum", "unreproduced", "skipped", "fails")


@dataclass(frozen=True, slots=True)
class Audit:
    specs: tuple[Checked, ...]

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return list(dict.fromkeys(diagnostic for spec in self.specs for diagnostic in spec.diagnostics))

    @property
    def claims(self) -> list[Verdict]:
        return [claim for spec in self.specs for claim in spec.claims]

    @property
    def exit_code(self) -> int:
        """2 if a spec has an error, 1 if a claim fails, else 0."""
        if any(diagnostic.severity == "error" for diagnostic in self.diagnostics):
            return 2
        return int(any(claim.verdict == "fails" for claim in self.claims))

    def to_dict(self) -> dict[str, Any]:
        return {"diagnostics": [d.to_dict() for d in self.diagnostics], "claims": [c.to_dict() for c in self.claims]}

    def tally(self) -> str:
        counts, severities = Counter(c.verdict for c in self.claims), Counter(d.severity for d in self.diagnostics)
        verdicts = ", ".join(f"{verdict} {counts[verdict]}" for verdict in VERDICTS if counts[verdict])
        parts = [_counted(len(self.specs), "spec"), *[_counted(count, kind) for kind, count in severities.items()]]
        return ", ".join([*parts, _counted(len(self.claims), "claim")]) + (f": {verdicts}" if verdicts else "")

    def __str__(self) -> str:
        lines = []
        for source, specs in groupby(self.specs, lambda spec: spec.source):
            audited = [spec for spec in specs if spec.claims]
            if source and audited:
                title = _wrapped(source, "")
                lines += [title, "=" * max(map(len, title.split("\n"))), ""]
            for spec in audited:
                lines += [printable(spec.name), *[line for claim in spec.claims for line in _lines(claim)], ""]
        return "\n".join([*lines, self.tally()])


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def _wrapped(text: str, lead: str) -> str:
    margin = " " * len(lead)
    return textwrap.fill(
        printable(text),
        116,
        initial_indent=lead,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _lines(claim: Verdict) -> list[str]:
    place = claim.where or f"line {claim.line}"
    rows = [("printed:", claim.printed), ("follows:", claim.follows), *[("", detail) for detail in claim.details]]
    rows += [("note:", claim.about), ("why:", claim.reason)]
    body = [_wrapped(text, f"{'':16}{label:9}") for label, text in rows if text]
    return [f"  {claim.verdict:14}{printable(place)}", *body]
