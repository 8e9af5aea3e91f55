"""The text of the spec for a page of ODEs."""

from __future__ import annotations

import json
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

from ....errors import Diagnostic, listing, printable
from ...syntax.notation import written
from .pairing import Transfer
from .reading import Page

_PLACEHOLDER = 0.5  # neither p nor 1 - p is zero


def missing_values(page: Page) -> Iterator[Diagnostic]:
    if names := page.unvalued:
        message = f"no value is given for {listing(names, 40)}: the spec has the placeholder {_PLACEHOLDER}"
        yield Diagnostic("W823", message, page.uses[names[0]], f"add lines like {names[0]} = ..., or edit the spec")
    if names := [name for name in page.odes if name not in page.initial]:
        message = f"no initial value is given for {listing(names, 40)}: the spec has the placeholder 0"
        yield Diagnostic("W823", message, page.odes[names[0]].place, f"add lines like {names[0]}(0) = ...")


def spec_text(page: Page, flows: list[Transfer], remarks: dict[Transfer, Diagnostic]) -> str:
    values = {name: f"{name}: {written(statement.value)}" for name, statement in page.values.items()}
    unvalued = [f"{name}: {{value: {_PLACEHOLDER}, about: PLACEHOLDER - no value was given}}" for name in page.unvalued]
    sections = {
        "parameters": [line for name, line in values.items() if name not in page.moving] + unvalued,
        "define": [line for name, line in values.items() if name in page.moving],
        "reactions": list(_reactions(page, flows, remarks)),
        "initial": [
            f"{name}: {written(page.initial[name].value) if name in page.initial else '0  # PLACEHOLDER'}"
            for name in page.odes
        ],
        "claims": [
            line
            for name, total in page.totals.items()
            for line in (f"- ode: d{name}/dt = {written(total.value)}", f"  where: line {total.place.line}")
        ],
    }
    about = printable(f"Imported from the ODEs in {PurePath(page.file).name}")
    lines = [line for word, reading in page.readings.items() for line in _comment(f"{word} is read as {reading}")]
    lines += [f"about: {json.dumps(about, ensure_ascii=False)}", f"compartments: {', '.join(page.odes)}"]
    for key, entries in sections.items():
        if entries:
            lines += [f"{key}:", *[f"  {entry}" for entry in entries]]
    return "\n".join(lines) + "\n"


def _comment(words: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(printable(words), 110)]


def _reactions(page: Page, flows: list[Transfer], remarks: dict[Transfer, Diagnostic]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for flow in flows:
        remark, note = remarks.get(flow), ""
        if remark and remark.code == "W822":
            yield from _comment(f"CHECK line {flow.place.line}, {remark.summary}.")
        elif remark:
            note = f"  # line {flow.place.line}: {'arrives' if flow.sources else 'comes from'} nowhere"
        rate = flow.rate.expr
        if not flow.targets and flow.sources[0] not in rate.names:  # it goes on when the compartment is empty
            yield f"- d{flow.sources[0]}/dt = {written(flow.rate.sized(-flow.rate.size).expr)}{note}"
            continue
        source, target = "_".join(flow.sources), "_".join(flow.targets)
        name = wish = (
            f"{source}_to_{target}" if source and target else f"out_of_{source}" if source else f"into_{target}"
        )
        while counts[name]:
            counts[wish] += 1
            name = f"{wish}_{counts[wish]}"
        counts[name] += 1
        sides = f"{' + '.join(flow.sources)} -> {' + '.join(flow.targets)}".strip()
        yield f"- {name}: {sides} @ {written(rate)}{note}"
