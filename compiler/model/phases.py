"""`phases`: a parameter `p` becomes steps of `p_1`, `p_2`, ..., at times cut from a series in a file."""

from __future__ import annotations

import math
from dataclasses import replace

from ...errors import Diagnostics, MissingDataError, refuse
from ...runtime.tables.account import Account
from ..catalogue import Dependencies
from ..syntax.document import Entries, Items, Node, Text, as_entries, as_fields
from . import keys
from .expressions import read_number
from .scope import Scope
from .spec import Entry, Spec, head_of
from .tables import names_table, note_file, read_source, report
from .times import read_calendar

_MOST = 200


def with_phases(spec: Spec, dependencies: Dependencies, faults: Diagnostics) -> Spec:
    names, parts = {}, {}
    for entry in spec.names.values():
        made = [entry]
        if isinstance(entry.value, Entries) and "phases" in [key.value for key, _ in entry.value.entries]:
            made = _expanded(entry, entry.value, spec, dependencies, faults)
            parts[entry.name] = tuple(part.name for part in made[:-1])
        for part in made:
            if part is not made[-1] and part.name in spec.names:
                faults.add(
                    "E104", f"'{part.name}' is the name of a phase of {entry.name}", spec.names[part.name].head.place
                )
            names[part.name] = part
    return replace(spec, names=names, phases=parts)


def _expanded(entry: Entry, node: Entries, spec: Spec, dependencies: Dependencies, faults: Diagnostics) -> list[Entry]:
    def text(value: str) -> Text:
        return Text(node.document, node.line, node.column, value)

    def mapping(pairs: dict[str, Node]) -> Entries:
        return Entries(node.document, node.line, node.column, [(text(key), value) for key, value in pairs.items()])

    fields = as_fields(node, f"the value of {entry.name}", keys.PHASED, faults)
    if entry.subscripts or entry.section != "parameters" or "value" not in fields or not names_table(fields["phases"]):
        form = "{phases: {file: index.csv, column: index}, value: 0.5}"
        raise refuse("E102", "phases are for a parameter without strata", node.place, f"write {form}")
    rule, value = fields.pop("phases"), fields.pop("value")
    values = value.items if isinstance(value, Items) else []
    try:
        starts = _starts(rule, spec, dependencies, faults)
    except MissingDataError:
        # Standing in as a series from the absent file, it lets the rest be checked, and whatever needs it say so.
        dependencies.note_unknown()
        source = {key.value: part for key, part in as_entries(rule, "'phases'") if key.value in keys.SOURCE}
        whole, starts = mapping({**source, "interpolate": text("step")}), [""] * len(values)
    else:
        whole = mapping(
            {"steps": mapping({start: text(f"{entry.name}_{k + 1}") for k, start in enumerate(starts)}), **fields}
        )
    if values and len(values) != len(starts):
        raise refuse("E207", f"this has {len(values)} values, and there are {len(starts)} phases", value.place)
    phases = [
        Entry(
            "parameters",
            head_of(text(f"{entry.name}_{k + 1}")),
            mapping({"value": level, "about": text(f"{entry.name} from {start}")}),
        )
        for k, (start, level) in enumerate(zip(starts, values or [value] * len(starts), strict=True))
    ]
    return [*phases, replace(entry, value=whole)]


def _starts(rule: Node, spec: Spec, dependencies: Dependencies, faults: Diagnostics) -> list[str]:
    """As dates if the spec has a start, so that a scenario may start elsewhere."""
    from ...runtime.tables.phases import phase_starts
    from ...runtime.tables.schedules import read_series

    fields, calendar = as_fields(rule, "'phases'", keys.PHASES, faults), read_calendar(spec.fields)
    scope = Scope({}, {}, calendar, faults)
    numbers = {name: float(key.default) for name, key in keys.CUTTING.items() if key.default is not None}
    numbers |= {name: read_number(fields[name], scope, f"'{name}'") for name in keys.CUTTING if name in fields}
    if numbers["quantiles"] not in range(2, 101) or min(numbers["smooth"], numbers["shortest"]) < 0:
        raise refuse(
            "E102", "'quantiles' is a whole number from 2 to 100; 'smooth' and 'shortest' are times", rule.place
        )
    source = read_source(fields, rule)
    note_file(source, dependencies)
    account = Account()
    times, values = read_series(source, [], calendar, account)
    report(account, faults)
    kept = (numbers.get("from", -math.inf) <= times) & (times <= numbers.get("to", math.inf))
    if not kept.any():
        raise refuse("E211", "the series has no value between 'from' and 'to'", rule.place)
    starts = phase_starts(times[kept], values[kept], int(numbers["quantiles"]), numbers["smooth"], numbers["shortest"])
    if len(starts) > _MOST:
        raise refuse(
            "E110",
            f"{len(starts)} phases are more than the limit of {_MOST}",
            rule.place,
            "raise 'smooth' or 'shortest'",
        )
    return [(calendar.days(time) % 1 == 0 and calendar.date_text(time)) or repr(time) for time in starts]
