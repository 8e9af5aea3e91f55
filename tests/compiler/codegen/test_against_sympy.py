"""Generated code against sympy, finite differences, and the same model written out cell by cell."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import epispec
from epispec.compiler.analysis.symbolic.algebra import Algebra
from epispec.runtime.thresholds.r0 import FOR_R0, basic_reproduction

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def module_of(model):
    setup = model._spec.binder.bind(())
    return setup.program.module, setup.p, setup


def by_sympy(expr, values, labels, cell):
    """A sympy expression's value, with its sums and indices carried out here."""
    if isinstance(expr, sp.Sum | sp.Product):
        ranges = itertools.product(*[range(int(limit[2])) for limit in expr.limits])
        terms = [
            by_sympy(expr.function, values, labels, cell | dict(zip(expr.variables, k, strict=True))) for k in ranges
        ]
        return sum(terms) if isinstance(expr, sp.Sum) else math.prod(terms)
    if isinstance(expr, sp.Indexed):
        return values[expr.base.name][tuple(int(by_sympy(index, values, labels, cell)) for index in expr.indices)]
    if expr.is_Symbol:
        return cell[expr] if expr in cell else labels[expr.name] if expr.name in labels else values[expr.name]
    if not expr.args:
        return float(expr) if isinstance(expr, sp.Expr) else bool(expr)
    if isinstance(expr, sp.Piecewise):
        return by_sympy(
            next(value for value, when in expr.args if by_sympy(when, values, labels, cell)), values, labels, cell
        )
    arguments = [by_sympy(argument, values, labels, cell) for argument in expr.args]
    if expr.is_Add or expr.is_Mul:
        return sum(arguments) if expr.is_Add else math.prod(arguments)
    result = np.linalg.det(*arguments) if expr.func.__name__ == "det" else expr.func(*arguments)
    return float(result) if isinstance(expr, sp.Expr) else bool(result)


def test_a_bundled_right_hand_side_is_the_symbolic_one(bundled):
    module, p, setup = module_of(bundled)
    y = np.random.default_rng(0).uniform(1e3, 1e5, setup.y0.size)
    blocks = {block.name: block for block in setup.program.compartments}
    # Tables that follow from formulas are given as numbers, so that only the equations are under test.
    given = {name: value for name, value in vars(p).items() if name in ("f", "usual") or name in setup.values}
    values = {name: setup.value(name) for name in setup.program.inputs} | given | {"t": 33.0}
    values |= {name: y[block.cells].reshape(block.shape)[()] for name, block in blocks.items()}
    labels = {f'"{label}"': k for own in bundled.strata.values() for k, label in enumerate(own)}
    found = module.rhs(33.0, y, p)
    for state, change in symbolic_odes(bundled, values).items():
        indices = getattr(state, "indices", ())
        block = blocks[state.base.name if indices else state.name]
        for cell in {tuple(0 for _ in indices), tuple(size - 1 for size in block.shape)}:
            wanted = by_sympy(change, values, labels, dict(zip(indices, cell, strict=True)))
            assert found[block.cells].reshape(block.shape)[cell] == pytest.approx(wanted, rel=1e-9)


def symbolic_odes(model, kept):
    """With the parameters `kept` as symbols, even those that others give."""
    checked = model._spec.model(())
    quantities = {name: replace(q, value=None) if name in kept else q for name, q in checked.quantities.items()}
    return Algebra(replace(checked, quantities=quantities)).odes()


def test_a_bundled_jacobian_matches_finite_differences(bundled):
    module, p, setup = module_of(bundled)
    y, v = np.random.default_rng(0).uniform(1e3, 1e5, (2, setup.y0.size))
    rise = (module.rhs(33.0, y + 1e-5 * v, p) - module.rhs(33.0, y - 1e-5 * v, p)) / 2e-5
    assert module.jacobian(33.0, y, p) @ v == pytest.approx(rise, rel=1e-6, abs=1e-9 * np.abs(rise).max())


def test_a_batch_is_its_members_side_by_side(bundled):
    module, p, setup = module_of(bundled)
    y = np.random.default_rng(0).uniform(1e3, 1e5, (setup.y0.size, 3))
    alone = np.array([module.rhs(5.0, member, p) for member in y.T.copy()]).T
    np.testing.assert_allclose(module.rhs(5.0, y, p), alone, rtol=1e-9, atol=1e-9)


FORMS = [
    "({} + {})", "({} - {})", "{} * {}", "{} / (2 + ({})^2)", "-({})", "exp(-abs({}))", "log(1 + ({})^2)", "sin({})",
    "cos({})", "tanh({})", "logistic({})", "sqrt(1 + ({})^2)", "min({}, {})", "max({}, {})", "(1 + ({})^2)^tanh({})",
    "({} if {} > 0.777 else {})", "({} < 0.555)", "mod({}, 0.83)", "floor({} + 0.123)",
]  # fmt: skip
EXPRESSIONS = st.recursive(
    st.sampled_from(["A", "B", "a", "b", "t", "shared", "2", "0.3"]),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner, inner),
    max_leaves=20,
)


@settings(max_examples=120)
@given(EXPRESSIONS, EXPRESSIONS)
def test_any_expression_matches_sympy_and_finite_differences(first, second):
    spec = "compartments: A, B\nparameters: {a: 0.37, b: 1.91}\ndefine: {shared: a * A + B}\nreactions:\n"
    model = epispec.loads(f"{spec}  - A -> B @ {first}\n  - dB/dt = {second}")
    module, p, _ = module_of(model)
    y, values = np.array([0.613, 1.377]), {"A": 0.613, "B": 1.377, "a": 0.37, "b": 1.91, "t": 0.291}
    wanted = [by_sympy(change, values, {}, {}) for change in model.odes().values()]
    assert module.rhs(0.291, y, p) == pytest.approx(wanted, rel=1e-9, abs=1e-12)
    assert module.rhs(0.291, np.column_stack([y, y]), p)[:, 1] == pytest.approx(wanted, rel=1e-9, abs=1e-12)
    ahead, behind = (
        np.array([(module.rhs(0.291, y + h * step, p) - wanted) / h for step in np.eye(2)]).T for h in (1e-6, -1e-6)
    )
    assume(np.allclose(ahead, behind, atol=1e-3))  # not on a kink
    assert module.jacobian(0.291, y, p) == pytest.approx((ahead + behind) / 2, rel=1e-5, abs=1e-6)


# Each reaction in index notation, and the same for one cell: r and q are regions, a is an age.
INFECTIONS = [
    ("S[r,a] * sum(C[a,b] * I[r,b] for b) / N[r]", "S_{r}_{a} * C_{a}_{b} * I_{r}_{b} / N_{r}"),
    ("sum(I[r,b] / w[b] * S[r,a] * C[b,a] for b)", "I_{r}_{b} / w_{b} * S_{r}_{a} * C_{b}_{a}"),
    (
        "S[r,a] * sum(mix[r,a,b] * I[r,b] for b if b >= a)",
        "S_{r}_{a} * ({b} >= {a}) * (C_{a}_{b} + m_{r}_0) * I_{r}_{b}",
    ),
    (
        "sum(m[r,q] * C[a,b] * (I[q,b] + I[r,b]) for b, q) * S[r,a]",
        "S_{r}_{a} * C_{a}_{b} * (m_{r}_0 * (I_0_{b} + I_{r}_{b}) + m_{r}_1 * (I_1_{b} + I_{r}_{b}))",
    ),
    ("S[r,a] * (1 - exp(-sum(I[r,b] for b) / 3)) * w[a]", None),
]
MOVES = [
    ("X[r,a] -> X[q,a] @ m[r,q] * X[r,a]", "X_{r}_{a} -> X_{q}_{a} @ m_{r}_{q} * X_{r}_{a}"),
    (
        "X[r,a] -> X[q,a] @ X[r,a] * m[q,r] / w[a] if r != q else 0",
        "X_{r}_{a} -> X_{q}_{a} @ X_{r}_{a} * m_{q}_{r} / w_{a}",
    ),
    ("X[r,a] -> X[q,a] @ X[r,a] * N[q] / (1 + N[r])", "X_{r}_{a} -> X_{q}_{a} @ X_{r}_{a} * N_{q} / (1 + N_{r})"),
    ("X[r,a] -> X[q,first] @ m[r,q] * X[r,a]", "X_{r}_{a} -> X_{q}_0 @ m_{r}_{q} * X_{r}_{a}"),
    ("X[r,a] -> X[r,a+1] @ w[a] * X[r,a]", "X_{r}_{a} -> X_{r}_{older} @ w_{a} * X_{r}_{a} / 2"),
    ("X[r,a] -> X[q,a+1] @ m[r,q] * X[r,a]", "X_{r}_{a} -> X_{q}_{older} @ m_{r}_{q} * X_{r}_{a}"),
]


@settings(max_examples=30)
@example(INFECTIONS[0], {MOVES[2]}, 2, False, 0)
@given(
    st.sampled_from(INFECTIONS),
    st.sets(st.sampled_from(MOVES), max_size=2),
    st.integers(2, 3),
    st.booleans(),
    st.integers(0, 99),
)
def test_a_stratified_model_is_the_same_model_cell_by_cell(infection, moves, count, age_first, seed):
    random, ages, regions = np.random.default_rng(seed), range(count), range(2)
    tables = {"C": (count, count), "m": (2, 2), "w": (count,), "pop": (2, count)}
    tables = {name: random.uniform(0.2, 2, shape).round(3) for name, shape in tables.items()}
    reactions = [f"S[r,a] -> I[r,a] @ {infection[0]}", "I[r,a] -> S[r,a] @ w[a] * I[r,a]"]
    reactions += [f"{indexed} for X in S, I" for indexed, _ in sorted(moves)]
    indexed = "\n".join(
        [
            f"strata: {{region: 0..1, age: 0..{count - 1}}}\nr0_at: initial\ncompartments: S[region,age], "
            "I[region,age]",
            "parameters:\n  C[age,age]: {C}\n  m[region,region]: {m}\n  w[age]: {w}\n  pop[region,age]: {pop}".format(
                **{name: table.tolist() for name, table in tables.items()}
            ),
            "define:\n  N[r]: sum(S[r,a] + I[r,a] for a)\n  mix[r,a,b]: C[a,b] + m[r,first]",
            "initial:\n  S[r,a]: pop[r,a]\n  I[first,last]: 0.5\nreactions:",
            *[f"  - {reaction}" for reaction in reactions],
        ]
    )
    if age_first:
        indexed = re.sub(r"\b([SIX])\[([\w+]+),([\w+]+)\]", r"\1[\3,\2]", indexed)
    cells = [(r, a) for a in ages for r in regions] if age_first else list(itertools.product(regions, ages))
    flat = []
    for r, a in cells:
        force = " + ".join((infection[1] or "I_{r}_{b}").format(r=r, a=a, b=b) for b in ages)
        force = force if infection[1] else f"S_{r}_{a} * (1 - exp(-({force}) / 3)) * w_{a}"
        flat += [f"S_{r}_{a} -> I_{r}_{a} @ {force}", f"I_{r}_{a} -> S_{r}_{a} @ w_{a} * I_{r}_{a}"]
        for (_, one), q, name in itertools.product(sorted(moves), regions, "SI"):
            flat += [one.format(r=r, a=a, q=q, older=a + 1).replace("X", name)] * ("older" not in one or a + 1 < count)
    numbers = {
        "_".join([name, *map(str, cell)]): x for name, table in tables.items() for cell, x in np.ndenumerate(table)
    }
    by_cell = "\n".join(
        [
            "r0_at: initial\ncompartments: " + ", ".join(f"{name}_{r}_{a}" for name in "SI" for r, a in cells),
            "parameters: {" + ", ".join(f"{name}: {x}" for name, x in numbers.items()) + "}",
            "define: {"
            + ", ".join(f"N_{r}: " + " + ".join(f"S_{r}_{a} + I_{r}_{a}" for a in ages) for r in regions)
            + "}",
            "initial: {"
            + ", ".join(f"S_{r}_{a}: pop_{r}_{a}" + " + 0.5" * ((r, a) == (0, count - 1)) for r, a in cells)
            + "}",
            "reactions:",
            *[f"  - {reaction}" for reaction in flat],
        ]
    )
    models = [epispec.loads(indexed), epispec.loads(by_cell)]
    y = random.uniform(0.5, 2, 4 * count)
    (first, p, _), (second, q, _) = map(module_of, models)
    assert first.rhs(0, y, p) == pytest.approx(second.rhs(0, y, q), rel=1e-10)
    assert first.jacobian(0, y, p) == pytest.approx(second.jacobian(0, y, q), rel=1e-10, abs=1e-12)
    assert number_of(models[0]) == pytest.approx(number_of(models[1]), rel=1e-9)


def number_of(model):
    return basic_reproduction(model._spec.binder.bind((), FOR_R0)).value
