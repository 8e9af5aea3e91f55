"""No name of a spec is taken for one of the compiler's. The expected values are those of an SIR solved here."""

import pickle
import re
import runpy

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epispec
from epispec.compiler.syntax.names import Role, plain, role_of

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")

OF_GENERATED_CODE = """
    np sparse linalg float int len locals range zip enumerate ValueError TINY SIZE N_AGE Parameters parameters batch
    y p v rhs jacobian jvp outputs flows conditions denominators r0 rt_along next_generation new_infections transitions
    without_infection shaped sparse_table shift table logistic step_series linear_series split join split_infected
    join_infected self values njit OPTIONS integrate product solve lane at w out work weight i0 lambda
"""
LIKE_THE_COMPILERS = """
    start_S S_start I_initial S_initial cumulative_infection I_to_R S_to_I dS dI dS_dI dinfection_dI before_beta
    beta_before I_before d_I v_I d0_I new_I lost_I S_healthy beta_over_N k_infection rate2 rates tally0 d0 value mean Rt
    holds infected
"""
OF_ROLES = [word for role in Role for word in (role.name.lower(), role.value.strip())]
WORDS = list(dict.fromkeys([*OF_ROLES, *OF_GENERATED_CODE.split(), *LIKE_THE_COMPILERS.split()]))
KINDS = ["parameter", "definition", "compartment", "output", "reaction", "stratum", "index"]
TIMES = np.arange(21.0)

SPEC = """
strata: {{age: [young, old], {strata}}}
compartments: [S, I, R, {compartments}]
parameters: {{N: 1000, beta: 0.2, gamma: 0.1, {parameters}}}
define:
  contact: {contact}
  {definitions}
reactions:
  - infection: S -> I @ contact * beta * S * I / N
  - I -> R @ gamma * I / 2
  {reactions}
initial: {{S: N - 1, I: 1, {initial}}}
outputs:
  cases: incidence(infection)
  reproduction: rt()
  {outputs}
scenarios:
  doubled: {{set: {{beta: 2 * beta}}}}
fits:
  prevalence:
    data: ill.csv
    observe: [ill ~ normal(I + cumulative(infection))]
    estimate: {{beta: [0, 1]}}
"""


def spec_with(kind):
    """An SIR in which the kth word is a `kind` that is worth k. If two are confused, `contact` is not 1."""
    worth = {word: k for k, word in enumerate(WORDS, 1)}

    def each(form, between=", "):
        return between.join(form.format(word=word, k=k) for word, k in worth.items())

    def contact(term):
        return f"({each('{k} * ' + term, ' + ')}) / {sum(k * k for k in worth.values())}"

    parts = dict.fromkeys(re.findall(r"{(\w+)}", SPEC), "") | {"contact": 1, "reactions": "- I -> R @ gamma * I / 2"}
    match kind:
        case "parameter":
            parts |= {"parameters": each("{word}: {k}"), "contact": contact("{word}")}
        case "definition":
            parts |= {"definitions": each("{word}: {k} * (S + I + R) / N", "\n  "), "contact": contact("{word}")}
        case "compartment":
            parts |= {"compartments": each("{word}"), "initial": each("{word}: {k}"), "contact": contact("{word}")}
        case "output":
            parts |= {"outputs": each("{word}: {k} * I", "\n  ")}
        case "reaction":
            share = f"I -> R @ gamma * I * {{k}} / {2 * sum(worth.values())}"
            parts |= {"reactions": each("- {word}: " + share, "\n  ")}
            parts |= {"outputs": each(f"{{word}}: flow({{word}}) * {2 * sum(worth.values())} / gamma", "\n  ")}
        case "stratum":
            parts |= {"strata": each("{word}: [a, b]"), "parameters": each("'q{k}[{word}]': {k} / 2")}
            parts |= {"contact": contact("total(q{k})")}
        case "index":
            parts |= {"parameters": "'q[age]': 0.5", "contact": contact("sum({k} * q[{word}] for {word})")}
    return SPEC.format(**parts)


def sir(beta):
    def rhs(t, y):
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - 0.1 * y[1]]

    return solve_ivp(rhs, (0, TIMES[-1]), [999, 1], t_eval=TIMES, rtol=1e-10, atol=1e-10).y


def near(expected):
    return pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_any_word_may_name_anything(kind, tmp_path):
    S, ill = sir(0.4)
    rows = [f"{t},{count}" for t, count in zip(TIMES, ill + 999 - S, strict=True)]
    (tmp_path / "ill.csv").write_text("\n".join(["t,ill", *rows]))
    (path := tmp_path / "m.yaml").write_text(spec_with(kind))
    model = epispec.load(path)

    run = model.run(20, scenario="doubled", rt=True)
    assert run["I"] == near(ill)
    assert run["cases"][1:] == near(-np.diff(S))
    assert run["reproduction"] == near(4 * S / 1000)
    if kind in ("output", "reaction"):
        assert [run[word][-1] for word in WORDS] == near(ill[-1] * np.arange(1, len(WORDS) + 1))
    assert model.r0(scenario="doubled").value == near(4)
    assert model.fit().estimates["beta"] == near(0.4)
    assert model.sweep({"beta": [0.2, 0.4]}, 20)["I"][1] == near(ill)

    (exported := tmp_path / "m.xml").write_text(model.to_sbml(scenario="doubled"))
    assert epispec.load(exported).run(20)["I"] == near(ill)

    module = runpy.run_path(str(epispec.build(path, folder=tmp_path)[0]))
    p = module["parameters"](beta=0.4)
    y = solve_ivp(module["rhs"], (0, 20), module["initial"](p), "LSODA", TIMES, args=(p,), rtol=1e-9, atol=1e-9).y
    assert y[1] == near(ill)
    assert module["outputs"](TIMES, y, p)["reproduction"] == near(4 * S / 1000)
    assert module["r0"](p) == near(4)


@pytest.mark.compiles
def test_a_kernel_takes_any_word(tmp_path):
    run = epispec.loads(spec_with("definition"), tmp_path).run(20, scenario="doubled", backend="native")
    assert run["I"] == near(sir(0.4)[1])


SIR = """
compartments: S, I, R
parameters: {N: 1000, beta: 0.4, gamma: 0.1, rate: 2, tally: 3}
reactions:
  - infection: S -> I @ beta * S * I / N
  - I -> R @ gamma * I
initial: {S: N - 1, I: 1}
"""


@pytest.mark.parametrize(
    ("more", "column", "factor"),
    [
        ("define: {rt: 2}\noutputs: {twice: rt * I}", "Rt", 1),
        ("outputs: {rt: rt()}", "rt", 1),
        ("outputs: {Rt: rt(), rt: 2 * Rt}", "rt", 2),
    ],
)
def test_a_name_rt_stands_beside_the_function(more, column, factor):
    assert epispec.loads(SIR + more).run(20, rt=True)[column] == near(factor * 4 * sir(0.4)[0] / 1000)


def test_a_run_that_does_not_ask_for_rt_may_use_the_word():
    assert epispec.loads(SIR + "define: {rt: 2}\noutputs: {twice: rt * I}").run(20)["twice"] == near(2 * sir(0.4)[1])


def test_an_output_may_be_named_after_a_function_that_it_needs():
    run = epispec.loads(SIR + "outputs: {daily: incidence(infection), incidence: 7 * daily}").run(20)
    assert run["incidence"][1:] == near(-7 * np.diff(sir(0.4)[0]))


def test_a_claim_takes_a_parameter_named_like_a_role_for_a_constant():
    claims = epispec.loads(SIR + "claims:\n  - value: rate * tally = 6").check().claims
    assert [claim.verdict for claim in claims] == ["holds"]


def test_a_table_of_initial_values_is_not_the_parameter_that_is_named_like_it(tmp_path):
    (tmp_path / "s.csv").write_text("a,people\nx,100\ny,200\n")
    spec = """
        strata: {a: [x, y]}
        compartments: S[a], I[a]
        parameters:
          S_initial[a]: [1, 2]
        reactions:
          - S[a] -> I[a] @ S_initial[a] * S[a] * total(I) / 1000
          - I[a] -> @ I[a] / 4
        initial:
          S[a]: {file: s.csv, column: people}
    """
    assert epispec.loads(spec, tmp_path).r0().value == near((1 * 100 + 2 * 200) / 1000 * 4)


def test_a_name_keeps_its_roles_through_a_pickle():
    name = pickle.loads(pickle.dumps(Role.AFTER.of(Role.CURRENT.of("beta"), 3)))
    assert (role_of(name), role_of(name.base), name.tag, plain(name)) == (Role.AFTER, Role.CURRENT, 3, "beta")
