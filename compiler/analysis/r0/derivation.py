"""R0 with its formula, which is checked against the number before anyone sees it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....errors import InputError, failure
from ....runtime.program import Array, Build, Program
from ....runtime.thresholds.r0 import R0Value
from ...driver import generated
from ...equations.infection.structure import Structure, structure_of
from ...equations.linearised import linearise
from ...equations.system import system_of
from ...limits import deep_recursion
from ...model.model import CheckedModel, as_output
from ...syntax.tree import Expr
from ..symbolic.algebra import Algebra
from ..symbolic.timeout import timeout
from ..symbolic.translation import NoFormulaError, value_at
from .formula import AtRest, Derivation, Formula
from .stratified import StratifiedDerivation

SECONDS = 4.0
_AGREEMENT = 1e-5  # relative, of formula and number: the latter may come from an iteration
_NOTHING = 1e-12  # an R0 that is 0 but for rounding


@dataclass(frozen=True, slots=True)
class R0Derivation:
    model: CheckedModel
    structure: Structure
    number: R0Value
    formula: Formula
    rest: AtRest


@deep_recursion()
def derive(
    model: CheckedModel,
    r0: R0Value,
    seconds: float = SECONDS,
    names_totals: bool = True,
    structure: Structure | None = None,
) -> R0Derivation:
    """With `names_totals`, initial numbers that add up to N are written as N, though they would not follow it."""
    structure = structure or structure_of(model)
    linearised = linearise(model, system_of(model), structure)
    rest = AtRest(Algebra(model, linearised.system), structure, r0, names_totals)
    is_stratified = any(compartment.indices for compartment in model.compartments.values())
    deriver = (StratifiedDerivation if is_stratified else Derivation)(rest, structure, linearised, r0)
    try:
        formula = timeout(seconds, deriver.formula)
        why_not = f"the algebra takes longer than its budget of {seconds:g} seconds"
    except NoFormulaError as reason:
        formula, why_not = None, str(reason)
    except RecursionError:
        formula, why_not = None, "its definitions are nested too deeply for the algebra"
    except InputError as error:
        formula, why_not = None, error.diagnostics[0].message
    formula = formula or replace(deriver.partial, why_not=why_not)
    if formula.whole is not None:
        formula = _confirmed(formula, model, r0, rest, structure)
    return R0Derivation(model, structure, r0, formula, rest)


def _confirmed(formula: Formula, model: CheckedModel, r0: R0Value, rest: AtRest, structure: Structure) -> Formula:
    assert formula.whole is not None
    value = value_at(formula.expression, rest.point)
    if value is None:  # it has tables, or at these values a 0/0
        value = constant_value(formula.whole, model, r0)
    if math.isclose(value, r0.value, rel_tol=_AGREEMENT, abs_tol=_NOTHING):
        return formula
    if not all(np.all(r0.state[name]) for name in structure.susceptible if name not in structure.emptied):
        why_not = "some groups are empty, and algebra would cancel their 0/0 to 1"
        return replace(formula, shown=None, whole=None, expression=None, why_not=why_not)
    message = f"the formula for R0 gives {float(value):.8g}, and the next-generation matrix {r0.value:.8g}"
    raise failure("E305", message, "neither can be trusted; please report this with the spec")


def constant_value(expr: Expr, model: CheckedModel, r0: R0Value) -> float:
    """The value of an expression in the parameters, by generated code, which knows tables and sums."""
    program = generated(model, Build(events=False), [as_output("value", expr)])
    return float(np.ravel(outputs_at(program, r0.parameters, 0.0, None)["value"])[0])


@np.errstate(all="ignore")
def outputs_at(program: Program, values: Mapping[str, Any], t: float, y: Array | None) -> dict[str, Array]:
    module, p = program.module, parameters_of(program, values)
    return module.outputs(np.array([t]), (module.initial(p) if y is None else y)[:, None], p)


def state_for(program: Program, r0: R0Value) -> Array:
    """The disease-free state, with 0 for each tally that this program has."""
    amounts = np.concatenate([np.ravel(cells) for cells in r0.state.values()])
    return np.pad(amounts, (0, program.size - len(amounts)))


def parameters_of(program: Program, values: Mapping[str, Any]) -> Any:
    numbers = {name: np.float64(value) if isinstance(value, float) else value for name, value in values.items()}
    return program.module.parameters(**{program.inputs[name].identifier: value for name, value in numbers.items()})
