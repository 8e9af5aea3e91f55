"""One number from each member: `peak(I)`, `peak_time(I)`, `final(R)`, `total(cases)` or `r0`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import nearest, refuse
from ..program import Array, Program
from ..runs.measures import MEASURES

R0 = "r0"


@dataclass(frozen=True, slots=True)
class Summary:
    measure: str
    column: str

    @property
    def name(self) -> str:
        return f"{self.measure}({self.column})"

    def of(self, values: Array, t: Array) -> Array:
        """From an array (member, time, *strata), which is summed over its strata first."""
        totals = values.sum(axis=tuple(range(2, values.ndim))) if values.ndim > 2 else values
        return MEASURES[self.measure].of(totals, t)


def read_summary(text: str, program: Program) -> Summary:
    match = re.fullmatch(r"\s*(\w+)\(\s*(\w+)\s*\)\s*", text)
    if not match or match[1] not in MEASURES or not MEASURES[match[1]].in_summaries:
        raise refuse(
            "E501", f"'{text}' is not a summary", hint="write peak(I), peak_time(I), final(R), total(cases) or r0"
        )
    if match[2] not in program.columns:
        raise refuse(
            "E501",
            f"there is no compartment or output '{match[2]}'",
            hint=nearest(match[2], program.columns, "columns"),
        )
    column = program.columns[match[2]]
    if column.strata and not column.is_count:
        raise refuse("E501", f"{match[2]} is no count, so it has no total over its strata to summarise")
    if match[1] == "total" and not (column.output and column.output.is_incidence):
        raise refuse("E501", f"total is for an incidence, and {match[2]} is none", hint=f"write final({match[2]})")
    return Summary(match[1], match[2])


def usual_summaries(program: Program, names: Sequence[str]) -> list[str]:
    """Those of each column that has a total."""
    columns = {name: program.columns[name] for name in names if name in program.columns}
    return [
        f"{measure}({name})"
        for name, column in columns.items()
        if column.is_shown and (column.is_count or not column.strata)
        for measure in ("peak", "peak_time", "total" if column.output and column.output.is_incidence else "final")
    ]
