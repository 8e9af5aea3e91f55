"""Rt is taken per infected head, so it is 1 wherever infections equal recoveries."""

import pytest

import epispec


@pytest.mark.parametrize(
    ("infection", "recovery"),
    [
        ("0.5 * S * (1 - exp(-I / 2000))", "0.1 * I"),
        ("S * (1 - 1000 / (1000 + I))", "0.1 * I"),
        ("1e-3 * S * min(I, 100)", "0.1 * I"),
        ("0.2 * S * log(1 + I / 1000)", "0.1 * I"),
        ("1e-3 * S * I^0.7", "0.1 * I"),
        ("1e-5 * S * I^2", "0.1 * I"),
        ("S * (1 - exp(-I / 5000) * 0.9999^I)", "0.1 * I"),
        ("1e-4 * S * I", "0.1 * I + min(I, 5)"),
    ],
)
def test_rt_is_one_at_an_endemic_equilibrium(infection, recovery):
    spec = f"compartments: S, I\nreactions: ['S -> I @ {infection}', 'I -> S @ {recovery}']\n"
    run = epispec.loads(spec + "initial: {S: 9000, I: 1000}").run(2000, 2000, rt=True)
    assert (run["I"][-1] > 100, run["Rt"][-1]) == (True, pytest.approx(1, rel=1e-4))


@pytest.mark.parametrize(
    "reactions",
    [
        "S -> I @ 3e-4 * S * I, -> I @ 5",
        "S -> I @ 3e-4 * S * I, S -> I @ 0.01 * S",
        "S -> I @ 3e-4 * S * (I + 7)",
        "S -> I @ S * force",
    ],
)
def test_imported_cases_do_not_count(reactions):
    spec = f"compartments: S, I\ndefine: {{force: 3e-4 * I + 0.02}}\nreactions: [{reactions}, I -> @ 0.1 * I]\n"
    model = epispec.loads(spec + "initial: {S: 990, I: 10}")
    assert model.run(1, rt=True)["Rt"][0] == pytest.approx(2.97)
    with pytest.raises(epispec.InputError, match="E302"):
        model.r0()


def test_implicit_susceptibles_give_the_rt_of_explicit_ones():
    model = epispec.loads("""
        compartments: E, I, R
        reactions: [dE/dt = 0.3 * (1 - E - I - R) * I - E, dI/dt = E - 0.1 * I, dR/dt = 0.1 * I]
        initial: {E: 0.2, I: 0.1, R: 0.2}
    """)
    assert model.run(1, rt=True)["Rt"][0] == pytest.approx(3 * 0.5)
