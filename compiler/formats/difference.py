"""What changes from one model to another."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from ...errors import InputError, listing
from ...runtime.layers import Parameters, Scenarios
from ...runtime.text import Grid
from ..analysis.r0.findings import r0_of
from ..equations.system import system_of
from ..limits import deep_recursion
from ..loaded import LoadedSpec
from ..model.model import CheckedModel, Quantity
from ..syntax import tree
from ..syntax.names import plain, role_of
from ..syntax.notation import number_text, sides_text, written
from ..syntax.tree import Add, Expr, Product, Ref
from .calls import as_called
from .document import Block, Equations, Heading, render
from .equations import in_own_names, odes
from .r0 import R0


@dataclass(frozen=True, slots=True)
class _Item:
    text: str
    meaning: object  # what is compared, since the text may be abridged or in another order
    row: tuple[Expr, ...] = ()


_Change = tuple[str, _Item | None, _Item | None]


class Difference:
    """Each part that was added, removed or changed, and R0 before and after. Notes, fits and claims are left out."""

    @deep_recursion()
    def __init__(self, before: tuple[CheckedModel, R0 | None], after: tuple[CheckedModel, R0 | None]) -> None:
        models, self._r0s = (before[0], after[0]), (before[1], after[1])
        names = [model.name for model in models]
        self._names = names if names[0] != names[1] else [f"{names[0]} ({side})" for side in ("before", "after")]
        old, new = map(_parts, models)
        self._changes = {section: _changes(old[section], new[section]) for section in old}
        self._changes["reactions"] = _without_renamed(self._changes["reactions"])

    def __str__(self) -> str:
        return self.show()

    def __repr__(self) -> str:
        return f"<Difference from {self._names[0]} to {self._names[1]}>"

    def _repr_html_(self) -> str:
        return self.show("html")

    def to_dict(self) -> dict[str, Any]:
        """What `epispec diff --json` prints. `before` is null for what was added, and `after` for what was removed."""
        record: dict[str, Any] = {"models": self._names}
        for section, changes in self._changes.items():
            record[section] = [
                {"name": name, "before": old and old.text, "after": new and new.text} for name, old, new in changes
            ]
        r0s = [r0 and {key: r0.to_dict()[key] for key in ("value", "expression")} for r0 in self._r0s]
        return record | {"r0": dict(zip(("before", "after"), r0s, strict=True))}

    @deep_recursion()
    def show(self, format: str = "text") -> str:
        """As text, markdown, latex or html."""
        blocks: list[Block] = []
        for section, changes in self._changes.items():
            if changes:
                title = "Initial values" if section == "initial" else section.capitalize()
                blocks += [Heading(title), *(self._equations(changes) if section == "equations" else [_grid(changes)])]
        first, second = self._names
        lead = f"From {first} to {second}." if blocks else f"{first} and {second} are the same model."
        pages = [render([lead, *blocks, Heading("R0")], format)]
        for name, r0 in zip(self._names, self._r0s, strict=True):
            pages += (
                [render([f"In {name}:"], format), r0.show(format)] if r0 else [render([f"{name} has no R0."], format)]
            )
        return "\n\n".join(pages)

    def _equations(self, changes: list[_Change]) -> list[Block]:
        blocks: list[Block] = []
        for name, items in zip(self._names, list(zip(*changes, strict=True))[1:], strict=True):
            if rows := [item.row for item in items if item]:
                blocks += [f"In {name}:", Equations(rows)]
        return blocks


def _grid(changes: list[_Change]) -> Grid:
    rows = []
    for name, old, new in changes:
        label = "" if name in (old and old.text, new and new.text) else name
        if old and new and old.text == new.text:
            rows.append(["changed", label, f"{new.text} (in cells or options that are not shown)"])
        elif old and new:
            rows += [["was", label, old.text], ["now", label, new.text]]
        elif item := old or new:
            rows.append(["removed" if old else "added", label, item.text])
    return Grid(["change", "name", "value"], rows)


def _changes(old: dict[str, _Item], new: dict[str, _Item]) -> list[_Change]:
    pairs = [(name, old.get(name), new.get(name)) for name in old | new]
    return [(name, a, b) for name, a, b in pairs if not (a and b and a.meaning == b.meaning)]


def _without_renamed(changes: list[_Change]) -> list[_Change]:
    """A reaction that has only another name, or none, is the same reaction."""
    kept = list(changes)
    for gone in changes:
        if (old := gone[1]) and not gone[2]:
            twins = [change for change in kept if not change[1] and change[2] and change[2].meaning == old.meaning]
            kept = [change for change in kept if not twins or change not in (gone, twins[0])]
    return kept


def _unordered(expr: Expr) -> Expr:
    """The same tree for any order of terms and factors."""
    expr = expr.map(_unordered)
    if isinstance(expr, Add):
        return Add(tuple(sorted(expr.terms, key=hash)))
    if isinstance(expr, Product):
        return Product(tuple(sorted(expr.above, key=hash)), tuple(sorted(expr.below, key=hash)))
    return expr


def _numbered(pairs: Iterable[tuple[str, _Item]]) -> dict[str, _Item]:
    numbered: dict[str, _Item] = {}
    counts: dict[str, int] = {}
    for name, item in pairs:
        counts[name] = counts.get(name, 0) + 1
        numbered[name if counts[name] == 1 else f"{name} ({counts[name]})"] = item
    return numbered


def _parts(model: CheckedModel) -> dict[str, dict[str, _Item]]:
    system = system_of(model)

    def formula(expr: Expr) -> _Item:
        seen = in_own_names(as_called(expr, model), system)
        tables = [_source(model.quantities[name]).meaning for name in sorted(seen.names & made_up_tables)]
        return _Item(written(seen), (_unordered(seen), tables))

    def value(quantity: Quantity) -> _Item:
        if isinstance(quantity.value, tree.Series):
            source = _source(model.quantities[quantity.value.name])
            return _Item(source.text, (source.meaning, quantity.value.linear))
        item = _source(quantity) if quantity.value is None else formula(quantity.value)
        if quantity.capacity:
            limit = value(model.quantities[quantity.capacity])
            return _Item(f"{item.text}, capacity {limit.text}", (item.meaning, limit.meaning))
        return item

    def declared(quantities: Iterable[Quantity]) -> dict[str, _Item]:
        return {written(Ref(plain(q.name), q.indices)): value(q) for q in quantities}

    made_up_tables = {name for name, q in model.quantities.items() if q.table and role_of(name)}
    reactions = []
    for reaction in model.reactions:
        rate, sides = formula(reaction.rate), sides_text(reaction.sources, reaction.targets)
        text = f"{sides} @ {rate.text}" if reaction.is_flow else f"d{written(reaction.targets[0][1])}/dt = {rate.text}"
        meaning = (frozenset(reaction.sources), frozenset(reaction.targets), rate.meaning)
        reactions.append((reaction.name or (sides if reaction.is_flow else text), _Item(text, meaning)))
    named = [quantity for name, quantity in model.quantities.items() if not role_of(name)]
    start, unit = model.calendar
    times = {"time_unit": unit, "start": start and str(start), "until": model.until and number_text(model.until)}
    return {
        "strata": {
            name: _Item(listing(stratum.labels), tuple(stratum.labels)) for name, stratum in model.strata.items()
        },
        "compartments": {name: _Item(written(c.ref), c.indices) for name, c in model.compartments.items()},
        "reactions": _numbered(reactions),
        "equations": {written(a): _Item(written(b), _unordered(b), (a, b)) for a, b in odes(model).items()},
        "parameters": declared(quantity for quantity in named if quantity.kind == "parameter"),
        "definitions": declared(quantity for quantity in named if quantity.kind == "definition"),
        "initial": {name: formula(c.initial) for name, c in model.compartments.items() if c.initial != tree.ZERO},
        "outputs": declared(model.quantities[name] for name in model.outputs),
        "events": _numbered((event.text, _Item(event.text, event.at_start)) for event in model.events),
        "times": {name: _Item(text, text) for name, text in times.items() if isinstance(text, str)},
    }


def _source(quantity: Quantity) -> _Item:
    table = quantity.table
    origin = table and (table.dataset.name if table.dataset else PurePath(table.file or "").name)
    return _Item(f"from {origin}", table and replace(table, place=None))


def side_of(spec: LoadedSpec, scenario: Scenarios, parameters: Parameters) -> tuple[CheckedModel, R0 | None]:
    model = spec.shown(scenario, parameters)
    with suppress(InputError):  # a model need not have an R0
        return model, R0(r0_of(spec, spec.stack.layers(scenario, parameters)))
    return model, None
