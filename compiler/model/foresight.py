"""The strata of each name, found before any formula is read.

A rate may use an output that counts that same rate, so no order of reading meets every name before its uses.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...errors import InputError, Place
from ...runtime.greek import spelt
from ..syntax.document import Node
from .events import outline_moves
from .observables import Observables
from .quantities import bind_head, history, phrases_of
from .scope import Scope, Symbol
from .spec import Entry, Spec


def foresee(spec: Spec, scope: Scope, observables: Observables) -> list[Place]:
    """Fill in the strata in `scope`. It returns the declarations that it cannot read, and reports nothing of them."""
    waiting: list[tuple[Callable[[], None], Place]] = []
    for entry in spec.section("parameters", "define"):
        waiting.append((partial(_of_entry, history(entry)[0], scope, scope.symbols), entry.head.place))
    for k, (name, node) in enumerate(spec.events.items()):
        if observables.events.get(name):
            waiting.append((partial(_of_event, k, name, node, scope, observables), node.place))
    for name in scope.outputs:
        entry = spec.outputs[name]
        waiting.append((partial(_of_entry, entry, scope, scope.outputs), entry.head.place))
    while True:  # an index may take its stratum from a name that is further on
        failed = [(attempt, place) for attempt, place in waiting if not _succeeds(attempt)]
        if len(failed) == len(waiting):
            return [place for _, place in failed]
        waiting = failed[::-1]


def _succeeds(attempt: Callable[[], None]) -> bool:
    with suppress(InputError):
        attempt()
        return True
    return False


def _of_entry(entry: Entry, scope: Scope, symbols: dict[str, Symbol]) -> None:
    strata = whole_flow(entry, scope) if entry.section == "outputs" else ()
    sums = bool(strata)
    if entry.subscripts:
        is_plain = all(subscript.name in scope.strata for subscript in entry.subscripts)
        indices = bind_head(entry.subscripts, [] if is_plain else phrases_of(entry), scope, None)[1]
        strata = tuple(index.stratum for index in indices)
    if strata is None:
        raise InputError()
    symbols[entry.name] = replace(symbols[entry.name], strata=strata, sums=sums)


def _of_event(k: int, name: str, node: Node, scope: Scope, observables: Observables) -> None:
    observables.learn(name, outline_moves(k, node, scope))


def whole_flow(entry: Entry, scope: Scope) -> tuple[str, ...] | None:
    """The strata that `cases: incidence(infection)` takes from its reaction, so that `--by` can split it."""
    call = re.fullmatch(r"(?:incidence|cumulative|flow)\(\s*(\w+)\s*\)", getattr(entry.value, "value", ""))
    strata = scope.flows.get(spelt(call[1]), ()) if call and not entry.subscripts else ()
    return strata if strata is None or len(set(strata)) == len(strata) else ()
