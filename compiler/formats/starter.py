"""A commented spec to start from, as `epispec new` writes it."""

from __future__ import annotations

import json
import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

from ...errors import Diagnostics, printable, refuse
from ...runtime.program import Build
from .. import catalogue
from ..driver import checked
from ..model.model import CheckedModel
from ..model.spec import read_sections
from ..syntax.names import role_of
from ..syntax.notation import written
from ..syntax.tree import Number, Ref
from .equations import parameter_grid

_MOST_LISTED = 40


def write_starter(name: str, base: str) -> str:
    """Write NAME.yaml, a variant of `base` that changes nothing yet, and return what to tell the user."""
    if not re.fullmatch(r"\w[\w .+-]{0,99}", os.path.basename(name)):
        raise refuse("E501", f"'{name}' cannot name a model", hint="use letters, digits and _")
    path = Path(name if name.endswith((".yaml", ".yml")) else f"{name}.yaml")
    text = _starter(base, path)
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        raise refuse("E002", f"{path} exists already", hint="choose another name, or delete it first") from None
    except OSError as error:
        raise refuse("E002", f"cannot write {path}: {error.strerror}") from None
    variant, other = shlex.quote(str(path)), shlex.quote(base)
    commands = {
        f"check {variant} --watch": "check it at every save",
        f"diff {other} {variant}": "see what you have changed",
        f"r0 {variant}": "derive R0",
        f"run {variant}": "solve it",
    }
    width = max(map(len, commands))
    steps = [f"  epispec {command:{width}}  # {purpose}" for command, purpose in commands.items()]
    return "\n".join([f"Wrote {path}, a variant of {base}. Edit it, and then:", *steps])


def _starter(base: str, path: Path) -> str:
    file, dependencies = catalogue.open_spec(base), catalogue.Dependencies()
    model = checked(file, Build(), dependencies)
    spec = read_sections(file, dependencies, Diagnostics())
    reactions = [f"{name.value}: {text.value}" if name else text.value for name, text in spec.reactions]
    parameters = [
        f"{name}: {value}  ({about})" if about else f"{name}: {value}"
        for name, value, _, about in parameter_grid(model).rows
    ]
    definitions = [
        f"{written(q.ref)}: {written(q.value)}"
        for q in model.quantities.values()
        if q.kind == "definition" and q.value and not role_of(q.name)
    ]
    lines = [
        f"about: {_quoted(f'A variant of {base}')}",
        f"extends: {_quoted(_reference(base, path))}",
        "",
        "# This spec inherits what follows, with the initial values, outputs, events and scenarios.",
        *_listed("compartments", [", ".join(written(c.ref) for c in model.compartments.values())]),
        *_listed("parameters", parameters),
        *_listed("define", definitions),
        *_listed("reactions", reactions),
        "",
        "# Write only what differs. An entry or a reaction with an inherited name replaces the inherited one,",
        "# and `remove: [name]` drops it. To try the example below, take the first '# ' off each of its lines.",
        "",
        *[f"# {line}" for line in _example(model, {*spec.names, *spec.outputs, *spec.scenarios}, reactions)],
    ]
    return "\n".join(map(printable, lines)) + "\n"


def _reference(base: str, path: Path) -> str:
    """`base` as the new file must name it. A file beside that one would hide a bundled name."""
    located = catalogue.locate(base)
    if not os.path.isfile(base) and not os.path.isfile(path.parent / base):
        return base
    return (
        located.as_posix()
        if located.is_absolute()
        else Path(os.path.relpath(located, path.parent.resolve())).as_posix()
    )


def _quoted(text: str) -> str:
    return text if re.fullmatch(r"[\w./][\w ./-]*", text) else json.dumps(text, ensure_ascii=False)


def _listed(key: str, entries: list[str]) -> list[str]:
    shown = [f"#     {' '.join(entry.split())}" for entry in entries[:_MOST_LISTED]]
    if len(entries) > _MOST_LISTED:
        shown.append(f"#     and {len(entries) - _MOST_LISTED} more")
    return [f"#   {key}", *shown] if entries else []


def _example(model: CheckedModel, names: set[str], reactions: Iterable[str]) -> list[str]:
    """A flow from the first compartment to a new one, under names that the base does not use."""
    taken = names | {reaction.partition(":")[0] for reaction in reactions}

    def fresh(name: str) -> str:
        return fresh(f"{name}_") if name in taken else name

    first = next(iter(model.compartments.values()))
    added, rate, flow = fresh("Extra"), fresh("transfer_rate"), fresh("transfer")
    source, target = written(first.ref), written(Ref(added, first.indices))
    strata = f"[{', '.join(index.stratum for index in first.indices)}]" if first.indices else ""
    plain = [q for q in model.quantities.values() if q.kind == "parameter" and isinstance(q.value, Number)]
    return [
        f"compartments: {added}{strata}",
        "parameters:",
        f"  {rate}: {{value: 0.01, about: what it means, unit: 1/{model.calendar.unit}}}",
        *[f"  {written(q.ref)}: {written(q.value)}  # replaces the inherited value" for q in plain[-1:] if q.value],
        "reactions:",
        f"  - {flow}: {source} -> {target} @ {rate} * {source}  # the whole flow, not a rate per head",
        "outputs:",
        f"  {fresh('transferred')}: incidence({flow})",
        "scenarios:",
        f"  {fresh('no_transfer')}: {{set: {{{rate}: 0}}}}",
    ]
