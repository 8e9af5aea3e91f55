"""A parameter that an event sets follows its own formula or series until then, and keeps the new value afterwards."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from ..model.model import CheckedModel, Event, Quantity
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import ZERO, Ref


def with_overrides(model: CheckedModel) -> CheckedModel:
    """An equal model in which events set only constants: for any other X, they set a new value and a flag."""
    follows = model.follows
    moving = {name for name, q in model.switched.items() if model.roots[name] or any(map(follows.get, q.names))}
    if not moving:
        return model
    quantities: dict[str, Quantity] = {}
    for name, quantity in model.quantities.items():
        if name in moving:
            flag, new = (Quantity(made, quantity.indices, ZERO, "parameter") for made in _names(name))
            quantities |= {flag.name: flag, new.name: new}
            quantity = replace(quantity, value=tree.call("if", flag.ref, new.ref, quantity.value or ZERO))
        quantities[name] = quantity
    events = tuple(replace(event, settings=tuple(_settings(event, moving))) for event in model.events)
    return replace(model, quantities=quantities, events=events)


def _names(name: str) -> tuple[str, str]:
    return Role.SET.of(f"has_new_{name}"), Role.SET.of(f"new_{name}")


def _settings(event: Event, moving: Collection[str]) -> Iterator[Quantity]:
    for setting, mark in zip(event.settings, event.marks, strict=True):
        if setting.name in moving:
            yield _flagging(mark)
        yield replace(setting, name=_names(setting.name)[1]) if setting.name in moving else setting


def _flagging(mark: Quantity) -> Quantity:
    """1 in the cells that are set; the others keep their flag."""
    flag = _names(mark.name)[0]

    def flagged(ref: Ref) -> Ref:
        return replace(ref, name=flag) if ref.name == mark.name else ref

    return replace(mark, name=flag, value=tree.replace_refs(mark.value or ZERO, flagged))
