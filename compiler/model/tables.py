"""The keys that name a table outside the spec, and the strata, whose labels may come from one."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import cache
from typing import Any

from ...errors import Diagnostics, nearest, refuse
from ...runtime.sources import Dataset, Numbered, Stratum, TableSource
from ...runtime.tables.account import Account
from ..catalogue import DATASETS, Dependencies
from ..limits import MOST_STATES
from ..syntax.document import Entries, Node, Text, as_entries, as_fields, as_items, as_text, as_words, read_document
from . import keys
from .expressions import read_number
from .scope import Scope


@cache
def datasets() -> dict[str, Dataset]:
    root = read_document(DATASETS.read_text(encoding="utf-8"), "specs/datasets.yaml", str(DATASETS.parent))
    return {
        name.value: Dataset(
            name.value, **{k.value: as_text(v, k.value).value for k, v in as_entries(entry, "an entry")}
        )
        for name, entry in as_entries(root, "the data sets")
    }


def names_table(node: Node | None) -> bool:
    return isinstance(node, Entries) and any(key.value in keys.LOCATIONS for key, _ in node.entries)


def read_source(fields: dict[str, Node], whole: Node) -> TableSource:
    options: dict[str, Any] = {}
    for key, record in keys.LAYOUT.items():
        if key in fields:
            options[key] = record.choice(fields[key]) if record.choices else as_text(fields[key], f"'{key}'").value
    if "by" in fields:
        options["by_position"] = keys.SOURCE["by"].choice(fields["by"]) == "position"
    for key, kind, form in (("year", int, r"[12][0-9]{3}"), ("default", float, r"-?[0-9]*\.?[0-9]+(e-?[0-9]{1,2})?")):
        if key in fields:
            text = as_text(fields[key], f"'{key}'")
            if not re.fullmatch(form, text.value):
                raise refuse("E102", f"'{key}' must be a plain number", text.place)
            options[key] = kind(text.value)
    for key in ("where", "labels"):
        entries = as_entries(fields.get(key), f"'{key}'")
        options[key] = tuple((name.value, _one_or_more(value, f"'{name.value}'")) for name, value in entries)
    for key in keys.TOTALS:
        options[key] = tuple(word.value for word in as_words(fields.get(key), f"'{key}'"))
    for key in keys.MARKERS.keys() & fields.keys():
        options[key] = _one_or_more(fields[key], f"'{key}'")
    if "time" in fields:
        options["time"] = _one_or_more(fields["time"], "'time'")
    if "weights" in fields:
        options["weights"] = _read_weights(fields)
    if "file" in fields and "dataset" in fields:
        raise refuse("E102", "a table has a 'file' or a 'dataset', not both", whole.place)
    if "dataset" in fields:
        name = as_text(fields["dataset"], "'dataset'")
        if name.value not in datasets():
            raise refuse(
                "E201", f"unknown data set '{name.value}'", name.place, nearest(name.value, datasets(), "data sets")
            )
        return TableSource(dataset=datasets()[name.value], place=name.place, **options)
    if "file" in fields:
        name = as_text(fields["file"], "'file'")
        return TableSource(
            file=os.path.abspath(os.path.join(name.document.folder, name.value)), place=name.place, **options
        )
    return TableSource(place=whole.place, **options)


def with_period(source: TableSource, fields: dict[str, Node], scope: Scope) -> TableSource:
    """With the keys that say what time a value covers."""
    options: dict[str, Any] = {
        key: keys.TABLE[key].choice(fields[key]) for key in ("dated", "interpolate") if key in fields
    }
    if "period" in fields and as_text(fields["period"], "'period'").value == "since-last":
        options["period"] = "since-last"
    elif "period" in fields:
        options["period"] = float(read_number(fields["period"], scope, "'period'"))
        if options["period"] <= 0:
            raise refuse("E212", "'period' must be above zero", fields["period"].place)
    return replace(source, **options)


def _read_weights(fields: dict[str, Node]) -> TableSource:
    node, faults = fields["weights"], Diagnostics()
    if "interpolate" in fields or not names_table(node):
        hint = "write weights: {file: population.csv}"
        raise refuse(
            "E102", "'weights' is a table of the population, and is not for a series in time", node.place, hint
        )
    source = read_source(as_fields(node, "'weights'", keys.SOURCE, faults), node)
    faults.settle()
    return source


def _one_or_more(node: Node, what: str) -> tuple[str, ...]:
    if isinstance(node, Text):
        return (node.value,)
    return tuple((item if isinstance(item, Text) else as_text(item, what)).value for item in as_items(node, what))


def note_file(source: TableSource, dependencies: Dependencies) -> None:
    """Record that what is being compiled depends on a table's contents."""
    from ...runtime.tables.datasets import locate

    if path := source.file or (source.dataset and locate(source.dataset)):
        dependencies.note(path)


def report(account: Account, faults: Diagnostics) -> None:
    for warning in account.warnings:
        faults.add(warning.code, warning.message, warning.place, warning.hint)


def read_stratum(name: str, node: Node, dependencies: Dependencies, faults: Diagnostics) -> Stratum:
    if isinstance(node, Entries):
        from ...runtime.tables.strata import read_labels

        if not names_table(node):
            raise refuse("E102", f"the stratum {name} needs labels", node.place, "write a list, 1..4, or {file: ...}")
        source = read_source(as_fields(node, f"the stratum {name}", keys.SOURCE, faults), node)
        note_file(source, dependencies)
        account = Account()
        labels, header = read_labels(source, account)
        report(account, faults)
        return Stratum(name, labels, header, source)
    if isinstance(node, Text) and (ends := re.fullmatch(r"(-?[0-9]{1,30})\s*\.\.\s*(-?[0-9]{1,30})", node.value)):
        first, last = map(int, ends.groups())
        if last - first >= MOST_STATES:
            raise refuse("E110", f"{name} has more labels than the limit of {MOST_STATES:,} states", node.place)
        if last < first:
            raise refuse("E207", f"the stratum {name} has no labels", node.place, "write the smaller number first")
        return Stratum(name, Numbered(range(first, last + 1)))
    words = as_words(node, f"the stratum {name}")
    if not words:
        raise refuse("E207", f"the stratum {name} has no labels", node.place)
    if isinstance(node, Text) and len(words) == 1 and re.search(r"^[0-9]+$|\.\.|\.csv$", node.value):
        hint = "write 1..4 for a range, {file: ...} for a file, or [label] for a single label"
        raise refuse("E102", f"'{node.value}' is not a list of labels", node.place, hint)
    seen: dict[str, None] = {}
    for word in words:
        if word.value in seen:
            raise refuse("E104", f"the label '{word.value}' is repeated in {name}", word.place)
        seen[word.value] = None
    return Stratum(name, tuple(seen))
