"""Built modules, used without epispec."""

import ast
import importlib.util
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epispec


@pytest.fixture
def built(tmp_path):
    def build(text):
        (tmp_path / "m.yaml").write_text(text, encoding="utf-8")
        (path,) = epispec.build(tmp_path / "m.yaml", folder=tmp_path)
        spec = importlib.util.spec_from_file_location("m", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module

    return build


def test_a_module_solves_sis_to_its_closed_form(built):
    sis = built("extends: sis")
    p = sis.parameters(beta=0.4)
    solution = solve_ivp(sis.rhs, (0, 40), sis.initial(p), args=(p,), jac=sis.jacobian, method="LSODA", rtol=1e-9)
    assert solution.y[1, -1] == pytest.approx(7.5e5 / (1 + (7.5e4 - 1) * np.exp(-12)), rel=1e-4)
    assert sis.r0(p) == pytest.approx(4)
    with pytest.raises(AttributeError):
        p.beta = 0.5


def test_r0_in_a_module_follows_the_branch_that_its_parameters_take(built):
    module = built(
        "extends: sir\nparameters: {cap: 0.2}\nreactions:\n  - infection: S -> I @ (beta if beta < cap else "
        "cap) * S * I / N"
    )
    assert [module.r0(module.parameters(cap=cap)) for cap in (0.2, 0.9)] == pytest.approx([2, 3])


def test_a_module_imports_only_numpy_and_scipy_sparse():
    for path in Path(epispec.__file__).with_name("generated").glob("[!_]*.py"):
        imports = [
            node
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.Import | ast.ImportFrom)
        ]
        imports = [
            node for node in imports if getattr(node, "module", "").partition(".")[0] not in sys.stdlib_module_names
        ]
    assert {ast.unparse(node) for node in imports} <= {
        "from scipy.sparse import csgraph, linalg",
        "import numpy as np",
        "from scipy import sparse",
        "from scipy.sparse import linalg",
    }


def test_no_name_or_prose_becomes_code(built):
    names = [
        "lambda",
        "np",
        "p",
        "y",
        "class",
        "None",
        "__dict__",
        "rhs",
        "TINY",
        "locals",
        "ﬁ",
        "fi",
        "lambda_",
        "self",
    ]
    module = built(
        'about: "\\"\\"\\"\\nraise SystemExit \\\\"\nsource: "\\\\N{x} \\r raise SystemExit"\n'
        'strata: {s: ["a\\nraise SystemExit", "\'"]}\ncompartments: split[s], v, join\n'
        + "parameters:\n"
        + "".join(f'  {name}: {{value: {k}, about: "x\\rraise SystemExit"}}\n' for k, name in enumerate(names))
        + f"reactions:\n  - def: -> split[first] @ {' + '.join(names)}\n  - v -> join @ v / join\n"
    )
    p = module.parameters()
    assert module.rhs(0, module.initial(p), p).tolist() == [sum(range(len(names))), 0, 0, 0]


def test_the_same_spec_gives_the_same_bytes_in_any_process(tmp_path):
    script = "import epispec, sys; epispec.build('seair', 'sir_patches', 'ridenti/seair', folder=sys.argv[1])"
    for seed in "12":
        subprocess.run(
            [sys.executable, "-c", script, str(tmp_path / seed)], check=True, env={**os.environ, "PYTHONHASHSEED": seed}
        )
    assert [path.read_bytes() for path in sorted((tmp_path / "1").iterdir())] == [
        path.read_bytes() for path in sorted((tmp_path / "2").iterdir())
    ]


NATIONAL = """
strata: {region: 1..%d, age: 1..17}
compartments: S[region, age], I[region, age]
parameters:
  move[region, region]: 1e-5
  C[age, age]: 1
define:
  journeys[r,q,a]: I[r,a] * move[r,q]
reactions:
  - S[r,a] -> I[r,a] @ sum(S[r,a] * C[a,b] * I[q,b] * move[q,r] for q, b)
  - I[r,a] -> I[q,a] @ journeys[r,q,a]
  - S[r,a] -> S[q,a] @ move[r,q] * (S[r,a] + S[q,a] * S[r,a]) if r != q else 0
"""


def test_a_module_does_not_grow_with_its_strata(built):
    small, large = (Path(built(NATIONAL % count).__file__).read_text("utf-8") for count in (200, 900))
    assert len(large.splitlines()) == len(small.splitlines())


def test_no_array_spans_a_movement_and_the_other_indices(built):
    module = built(NATIONAL % 400)
    p, y = module.parameters(), np.ones(module.SIZE)
    tracemalloc.start()
    module.rhs(0, y, p), module.jacobian(0, y, p) @ y
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400 * 400 * 17 / 10


def test_a_default_may_use_any_function(built):
    p = built("compartments: X\nparameters:\n  half: logistic(0)\n  none: 1 / (1 + exp(2000))").parameters()
    assert (p.half, p.none) == (0.5, 0)


def test_r0_follows_a_derived_parameter_that_is_given_outright(built):
    module = built("extends: sir\nparameters: {R0: 2, beta: R0 * gamma}")
    assert [module.r0(module.parameters(**given)) for given in ({}, {"R0": 4}, {"beta": 1})] == pytest.approx(
        [2, 4, 10]
    )
