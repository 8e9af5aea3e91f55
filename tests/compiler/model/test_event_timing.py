"""`after`, `priority`, `persistent` and `at_trigger`, as far as the equations."""

import pytest

import epispec
from epispec.compiler.catalogue import Dependencies, open_spec
from epispec.compiler.driver import checked
from epispec.compiler.equations.system import system_of, uses_trigger
from epispec.compiler.syntax.names import Role
from epispec.runtime.program import Build

SPEC = """
strata: {age: [young, old]}
compartments: S, V, J[age]
parameters: {k: 1, wait: 7}
define:
  load: k * total(J) * t
reactions:
  - S -> V @ k * S
initial: {S: 100}
events:
  - {at: 50, set: {k: 2}}
  - EVENT
"""


@pytest.fixture
def system(tmp_path):
    def of(event):
        path = tmp_path / "spec.yaml"
        path.write_text(SPEC.replace("EVENT", event))
        return system_of(checked(open_spec(path), Build(), Dependencies()), with_events=True)

    return of


def test_a_delay_and_a_priority_follow_the_state_and_what_events_set(system):
    roots = system("{when: V > 5, after: wait * k, priority: S, set: {V: 0}}").roots
    assert roots[Role.DELAY.of("delay", 1)] == {Role.CURRENT.of("k")}
    assert roots[Role.PRIORITY.of("priority", 1)] == {"S"}
    assert Role.DELAY.of("delay", 0) not in roots


def test_at_trigger_reads_only_what_was_then(system):
    made = system("{when: V > 5, after: 1, do: S -> V @ at_trigger(load + wait * at_trigger(V))}")
    then = {Role.THEN.of(name) for name in ("J", "V", "t", Role.CURRENT.of("k"))}
    assert made.roots[Role.AFTER.of("S", 1)] == {"S", *then}
    assert not any(uses_trigger(quantity.value) for quantity in made.quantities.values())


def test_at_trigger_keeps_the_cell_of_a_condition(system):
    made = system("{when: 'J[a] > 5', after: 1, set: {'J[a]': 'at_trigger(J[a]) / 2'}}")
    assert Role.THEN.of("J") in made.roots[Role.AFTER.of("J", 1)]


@pytest.mark.parametrize(
    ("event", "code", "words"),
    [
        ("{at: 1, persistent: false, set: {k: 2}}", "E102", "'when'"),
        ("{at: 1, after: -2, set: {k: 2}}", "E210", "negative"),
        ("{when: 'J[a] > 1', after: 'J[a]', set: {'J[a]': 0}}", "E205", "not bound"),
        ("{when: at_trigger(S) > 1, set: {k: 2}}", "E202", "'do' and 'set'"),
        ("{at: 1, after: at_trigger(S), set: {k: 2}}", "E202", "'do' and 'set'"),
        ("{at: 1, set: {k: 'at_trigger(S, V)'}}", "E202", "one argument"),
    ],
)
def test_a_key_out_of_place_is_refused(refusal, event, code, words):
    (fault,) = refusal(SPEC.replace("EVENT", event))
    assert fault.code == code
    assert words in fault.message


def test_a_declared_at_trigger_stays_a_factor():
    spec = "compartments: X\nparameters: {at_trigger: 3, k: 2}\nevents: [{at: 1, set: {X: at_trigger(k + 1)}}]"
    assert epispec.loads(spec).run(2)["X"][-1] == 9


def test_show_and_diff_tell_the_timing(command, tmp_path):
    (tmp_path / "a.yaml").write_text(SPEC.replace("EVENT", "{when: V > 5, set: {k: 0}}"))
    timed = "{when: V > 5, after: wait, persistent: false, priority: 2, set: {k: 0}}"
    (tmp_path / "b.yaml").write_text(SPEC.replace("EVENT", timed))
    text = "when V > 5, after wait, if it still holds, with priority 2: k = 0"
    assert text in command("show b.yaml").out
    assert text in command("diff a.yaml b.yaml").out
