"""A model's equations and Jacobian, as blocks of a page."""

from __future__ import annotations

from pathlib import PureWindowsPath

from ...errors import refuse
from ...runtime.files import json_text
from ...runtime.text import Grid
from ..analysis.symbolic.algebra import opened
from ..analysis.symbolic.linear_maps import jacobian_entries
from ..equations.system import System, system_of
from ..limits import deep_recursion
from ..model.model import CheckedModel, Compartment, Quantity, Tally
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.names import plain, role_of
from ..syntax.notation import written
from ..syntax.tree import Call, Expr, Ref
from .document import Block, Equations, render


@deep_recursion()
def shown(model: CheckedModel, what: str, form: str) -> str:
    """With the form "json", an object from each left side to its right, in the notation of a spec."""
    if what not in ("equations", "jacobian", "parameters"):
        raise refuse("E501", f"cannot show '{what}'", hint="write equations, jacobian or parameters")
    if what == "parameters":
        grid = parameter_grid(model)
        return (
            json_text({what: [dict(zip(grid.header, row, strict=True)) for row in grid.rows]}).strip()
            if form == "json"
            else render([grid], form)
        )
    equations = odes(model) if what == "equations" else jacobian(model)
    if form != "json":
        blocks = equation_blocks(model, equations)
        return render([*blocks, event_grid(model)] if what == "equations" else blocks, form)
    parts = {what: equations, "where": definitions(model, equations)}
    record = {key: {written(left): written(right) for left, right in part.items()} for key, part in parts.items()}
    events = {"events": [event.text for event in model.events]} if model.events and what == "equations" else {}
    return json_text({**record, **events}).strip()


def in_own_names(expr: Expr, system: System) -> Expr:
    """With the names that the compiler made up, such as those of the rates, written out."""

    def expanded(ref: Ref) -> Expr:
        quantity = system.quantities.get(ref.name) if role_of(ref.name) else None
        value = opened(quantity, ref) if quantity else None
        return ref if value in (None, ref) else in_own_names(value, system)

    return tree.replace_refs(expr, expanded)


@deep_recursion()
def odes(model: CheckedModel) -> dict[Expr, Expr]:
    system = system_of(model)
    states: list[Compartment | Tally] = [*model.compartments.values(), *model.fed_back]
    return {Call("d/dt", (state.ref,)): in_own_names(state.change, system) for state in states}


@deep_recursion()
def jacobian(model: CheckedModel) -> dict[Expr, Expr]:
    system = system_of(model)
    entries = jacobian_entries(system, [*model.compartments, *[tally.name for tally in model.fed_back]])
    return {Call("partial", (row, column)): in_own_names(entry, system) for row, column, entry in entries}


@deep_recursion()
def equation_blocks(model: CheckedModel, equations: dict[Expr, Expr]) -> list[Block]:
    where = definitions(model, equations)
    return [Equations(list(equations.items())), "where" if where else "", Equations(list(where.items()))]


def definitions(model: CheckedModel, equations: dict[Expr, Expr]) -> dict[Expr, Expr]:
    """The definitions and derived parameters that the equations use."""
    system = system_of(model)
    used = [q for q in system.needed_by(equations.values()) if not role_of(q.name) and _is_formula(q)]
    return {quantity.ref: in_own_names(quantity.value or tree.ZERO, system) for quantity in reversed(used)}


def _is_formula(quantity: Quantity) -> bool:
    if quantity.value is None or isinstance(quantity.value, tree.Series):
        return False
    return quantity.kind != "parameter" or bool(quantity.names)


def event_grid(model: CheckedModel) -> Grid:
    return Grid(["events"], [[event.text] for event in model.events])


@deep_recursion()
def parameter_grid(model: CheckedModel) -> Grid:
    """A setting is shown with the values below it. A file that it uses has a row of its own."""
    system, rows = System({}, model.quantities), []
    for quantity in model.quantities.values():
        if quantity.kind == "parameter" and (quantity.value is None or not role_of(quantity.name)):
            name = written(Ref(plain(quantity.name), quantity.indices))
            rows.append([name, _value_text(quantity, system), quantity.unit, quantity.about])
    return Grid(["parameter", "value", "unit", "about"], rows)


def _value_text(quantity: Quantity, system: System) -> str:
    if quantity.value is not None:
        value = in_own_names(quantity.value, system)
        number = None if isinstance(value, tree.Number) else literal(value)
        return f"{written(value)} = {number:.4g}" if number and number > 0 else written(value)
    source = quantity.table
    if source is None or quantity.layer is not None:
        return "a table, too large to show"
    return f"from {source.dataset.name if source.dataset else PureWindowsPath(source.file or '').name}"
