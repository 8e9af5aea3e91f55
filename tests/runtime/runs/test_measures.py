"""A measure means the same in a run's summary, in an ensemble and in a claim."""

import math

import pytest

import epispec

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")

# The root is undefined before t = 2 and after t = 8, and between them a half circle whose top is 3 X, at t = 5.
ARCH = """
compartments: X, Y
parameters: {k: 0, X0: 1}
until: 10
reactions:
  - X -> Y @ k * X
initial: {X: X0}
outputs:
  arch: X * sqrt((t - 2) * (8 - t))
  never: sqrt(-1 - t)
"""


def test_a_runs_peak_passes_over_undefined_rows():
    rows = {row["name"]: row for row in epispec.loads(ARCH).run().summary()}
    assert (rows["arch"]["peak"], rows["arch"]["peak_t"]) == (3, 5)
    assert math.isnan(rows["arch"]["final"])


def test_a_members_peak_passes_over_undefined_rows():
    many = epispec.loads(ARCH).sweep({"X0": [1, 2]}, summaries="peak(arch),peak_time(arch)")
    assert many["peak(arch)"].tolist() == [3, 6]
    assert many["peak_time(arch)"].tolist() == [5, 5]


@pytest.mark.parametrize("claim", ["peak(arch) = 3.0000", "peak_time(arch) = 5.0000"])
def test_a_claimed_peak_passes_over_undefined_times(claim):
    (verdict,) = epispec.loads(f"{ARCH}claims:\n  - value: {claim}").check().claims
    assert verdict.verdict == "holds"


def test_what_is_never_defined_has_no_peak_and_no_time_of_one():
    model = epispec.loads(ARCH)
    row = model.run().summary()[-1]
    assert math.isnan(row["peak"]) and row["peak_t"] is None
    many = model.sweep({"X0": [1]}, summaries="peak(never),peak_time(never)")
    assert math.isnan(many["peak(never)"][0]) and math.isnan(many["peak_time(never)"][0])


def test_a_parameter_or_an_unknown_stratum_is_refused_by_name(tmp_path):
    model = epispec.loads(ARCH)
    with pytest.raises(epispec.InputError, match="no compartment or output 'k'"):
        model.run().plot(tmp_path / "run.png", only="k")
    with pytest.raises(epispec.InputError, match="no stratum 'age'"):
        model.run().describe("age")
    with pytest.raises(epispec.InputError, match="no stratum 'age'"):
        model.sweep({"X0": [1, 2]}).plot(tmp_path / "members.png", by="age")


def test_the_peak_of_a_plateau_is_where_it_begins(backend):
    """X doubles up to a cap, along which it slides while the rates go on changing."""
    model = epispec.loads("""
        compartments: X
        parameters: {cap: 2}
        reactions:
          - dX/dt = X / 10 if X < cap else -X * (2 + sin(t))
        initial: {X: 1}
        claims:
          - {value: peak_time(X) = 10 * log(2), within: 1e-5}
    """)
    many = model.sweep({"cap": [2, 3.3, 7.1]}, summaries="peak_time(X)", backend=backend)
    assert many["peak_time(X)"].tolist() == [7, 12, 20]
    assert [claim.verdict for claim in model.check().claims] == ["holds"]


def test_every_threshold_that_is_crossed_has_its_first_time():
    claims = "".join(f"  - {{value: first_time(X > {level}) = {level} / 7, within: 1e-7}}\n" for level in range(1, 21))
    model = epispec.loads(f"compartments: X\nreactions: [-> X @ 7]\nclaims:\n{claims}")
    assert {claim.verdict for claim in model.check().claims} == {"holds"}
