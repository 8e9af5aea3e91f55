"""What `show` prints means, by the language's own rules, what is solved."""

import json

import epispec

SPEC = """
strata: {age: [young, old]}
compartments: S[age]
parameters:
  births: 2
  mortality_of_a_long_name: 0.1
  move[age, age]: {file: m.csv, column: rate, default: 0}
reactions:
  - -> S[first] @ births
  - S[a] -> @ mortality_of_a_long_name * S[a]
  - S[a] -> S[b] @ move[a,b] * S[a]
  - -> S[last] @ births
scenarios:
  fewer: {set: {births: births * 0.5}}
"""


def loaded(folder):
    (folder / "m.csv").write_text("from,to,rate\nyoung,old,0.01\n")
    return epispec.loads(SPEC, folder)


def test_a_long_sum_keeps_the_brackets_of_its_conditional_terms(tmp_path):
    lines = loaded(tmp_path).show().splitlines()
    assert lines[0] == 'dS[age]/dt = (births if age == "young" else 0)'
    assert lines[-1].strip() == '+ (births if age == "old" else 0)'


def test_a_setting_is_shown_with_all_that_lies_below_it(tmp_path):
    settings = {"births": "births + 3", "move[a, b]": "move[a, b] * 2"}
    shown = loaded(tmp_path).show("parameters", "json", scenario="fewer", parameters=settings)
    values = [row["value"] for row in json.loads(shown)["parameters"]]
    assert values == ["2 * 0.5 + 3 = 4", "0.1", "from m.csv", "move[a, b] * 2"]
    assert "move[a, b] = move[a, b] * 2" in loaded(tmp_path).show(parameters=settings)
