"""Roads: the answer does not depend on how a value arrives."""

import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import strategies as st

import epispec

from .generator.description import cell_key
from .generator.models import models, randoms
from .law import for_verbs, law
from .roads import Journey, detoured, roads_for
from .verbs import VERBS, Question
from .verbs.verb import assert_agrees, caught_warnings, codes, expected_columns, expected_r0, near

RUN, R0, SWEEP, SIMULATE, FIT = (VERBS[name] for name in ("run", "r0", "sweep", "simulate", "fit"))
EXACT_METHOD = {"method": "exact", "step": None}
SWITCHES = ("latency", "silent_cases", "closed_border", "water")


@for_verbs()
@law(examples=3)
def test_every_verb_takes_values_by_any_road(verb, data):
    question = Question.about(data.draw(verb.models()))
    verb.assert_true(data.draw(detoured(question, verb, roads_for(verb))))


@pytest.mark.parametrize("road", roads_for(RUN))
@law(examples=1)
def test_every_road_leads_to_the_same_run_and_r0(road, data):
    """One route of infection is switched on by the road, and another off."""
    spec = data.draw(models(having=["regions", "ages", *SWITCHES], without=["watches the state", "no R0"], share=0.15))
    spec = spec.with_values(waterborne=1 - spec.parameters["kappa"].value)
    question = data.draw(detoured(Question.about(spec), RUN, [road]))
    RUN.assert_true(question)
    R0.assert_true(question)


@law(examples=2)
def test_a_seed_gives_the_same_exact_run_by_any_road(data):
    plain = Question.about(data.draw(models(without=["events", "rare"], sizes=[1e3])), days=8, options=EXACT_METHOD)
    expected = {key: near(x, 1e-5) for key, x in SIMULATE.answer(plain).items() if key != "warnings"}
    assert_agrees(SIMULATE.answer(data.draw(detoured(plain, SIMULATE, roads_for(SIMULATE)))), expected)


@pytest.mark.parametrize("kind", ["number", "cell", "table", "number for a table"])
@law(examples=1)
def test_a_member_of_a_sweep_is_a_setting(kind, data):
    spec = data.draw(models(having=SWITCHES if kind == "number" else ["regions", "ages"]))
    names = [name for name, q in spec.parameters.items() if q.is_constant and bool(q.over) != (kind == "number")]
    names = [name for name in names if name != "border"]  # a member with importation has no R0
    names.sort(key=lambda name: not spec.parameters[name].is_switch)
    j = Journey(Question.about(spec), data.draw(st.sampled_from(names)), SWEEP, data.draw(randoms))
    members = [j.wrong, j.meant]
    if kind == "number":
        values = {j.name: [member.value for member in members]}
    elif kind == "cell":
        cell, members[0] = j.one_cell_wrong()
        j.declare(members[0])
        values = {cell_key(j.name, cell): [member.value[cell] for member in members]}
    elif kind == "table":
        values = {j.name: [j.array(j.wrong), j.shuffled()]}
    else:
        values = {j.name: [max(member.value.values()) for member in members]}
        members = [replace(j.meant, value=x) for x in values[j.name]]
    expected = SWEEP.expect_members([spec.with_parameters(**{j.name: x}) for x in members], j.question.times)
    with j.question.posed() as path:
        assert_agrees(SWEEP.members(j.question, path, values), expected)


@law(examples=2)
def test_a_fit_made_on_top_of_another_keeps_all_that_it_rests_on(data):
    """The first fit finds the effort, with other values set. The second finds beta, with none."""
    spec = data.draw(models(without=["watches the state", "derived_rate", "no R0"]))
    meant = spec.with_values(effort=FIT.EFFORT)
    question = data.draw(
        detoured(Question.about(spec), FIT, ["set_as_a_number", "one_cell", "dictionary", "saved_fit"])
    )
    fits = FIT.keys(question)["fits"]
    beta = spec.parameters["beta"].value
    fits["second"] = fits["first"] | {"estimate": {"beta": [beta / 4, beta * 4]}}
    with question.posed({"fits": fits}, FIT.files(question)) as path:
        first = question.model(path).fit("first", **question.keywords)
        epispec.load(path).with_fit(first).fit("second").save(path.with_name("second.json"))
        model = epispec.load(path).with_fit(path.with_name("second.json"))

        answer = {"prevalence": model.run(**question.rows)["prevalence"], "R0": model.r0().value}
    expected = {"prevalence": expected_columns(meant, question.times)["prevalence"]}
    assert_agrees(answer, expected | {"R0": near(expected_r0(meant)["R0"].value, 1e-3)})


CANCELLING = {
    "run": lambda model, **masks: model.run(parameters={"effort": 1}, **masks),
    "r0": lambda model, **masks: model.r0(parameters={"effort": np.float32(1)}, **masks),
    "analyze": lambda model, **masks: model.analyze(solve="effort", r0=2, **masks),
    "sweep": lambda model, **masks: model.sweep({"effort": [1, 2]}, **masks),
    "fit": lambda model, **masks: model.fit(**masks),
}


@pytest.mark.parametrize("verb", CANCELLING)
@law(examples=1)
def test_a_value_that_cancels_a_scenario_draws_a_warning_that_names_it(verb, data):
    spec = data.draw(VERBS[verb].models(without=["water", "watches the state", "regions", "rare"]))
    question = Question.about(replace(spec, scenarios={"quiet_streets": {"effort": "effort * 0.5"}}))
    with question.posed(FIT.keys(question), FIT.files(question)) as path, caught_warnings() as caught:
        CANCELLING[verb](epispec.load(path), scenario="quiet_streets")
    assert len(codes(caught)) == 1
    assert "quiet_streets" in str(caught[0].message)


def flags(question, path):
    words = [f"--scenario={name}" for name in question.scenarios]
    words += [f"--set={target}={value}" for target, value in question.settings]
    return words + [f"--from-fit={path.with_name('fit.json')}"] * bool(question.saved)


def numbers_in(record, path=""):
    if isinstance(record, dict | list):
        parts = record.items() if isinstance(record, dict) else enumerate(record)
        return {key: x for name, part in parts for key, x in numbers_in(part, f"{path}/{name}").items()}
    return {path: record} if isinstance(record, float) else {}


# What to add to each command, and the parts of its JSON that no road may change.
COMMANDS = {
    "run": ([], "final|peak$|total"),
    "r0": ([], "value|dfe"),
    "analyze": ([], "r0|state|growth_rate|final_size"),
    "compare": ([], "final|peak$|r0"),
    "sweep": (["--vary=effort=0.75,1.25", "--summaries=r0,final(R)"], "mean"),
    "simulate": (["--method=tau", "--step=0.5", "--replicates=2", "--summaries=final(R)"], "mean"),
    "fit": ([], "estimates|r0/value"),
}
HEAD_COUNT = re.compile("final|peak|total|state|dfe")


@for_verbs(*COMMANDS)
@law(examples=1)
def test_a_command_prints_the_same_numbers_by_any_road(verb, command, data):
    plain = Question.about(data.draw(verb.models(without=["watches the state"])))
    more, parts = COMMANDS[verb.name]

    def printed(question):
        if verb.name == "compare":
            question = question.but(scenarios=verb.stacks(question))
        with question.posed(verb.keys(question), verb.files(question)) as path:
            outcome = command(shlex.join([verb.name, str(path), "--json", *more, *flags(question, path)]))
        assert outcome.code == 0, outcome.err
        return {key: x for key, x in numbers_in(json.loads(outcome.out)).items() if re.search(parts, key)}

    nobody = 1e-8 * plain.spec.units["people"]
    expected = {key: near(x, 1e-3, nobody * bool(HEAD_COUNT.search(key))) for key, x in printed(plain).items()}
    assert expected
    assert_agrees(printed(data.draw(detoured(plain, verb, roads_for(verb, "command")))), expected)


@for_verbs("check", "show", "export", "module")
@law(examples=1)
def test_a_command_writes_the_same_model_by_any_road(verb, command, data):
    roads = [road for road in roads_for(verb, "command") if (road, verb.name) != ("saved_fit", "show")]
    question = data.draw(detoured(Question.about(data.draw(verb.models())), verb, roads))
    expected = verb.expect(question)
    with question.posed(verb.keys(question)) as path:

        def printed(name, *more):
            outcome = command(shlex.join([name, str(path), *more, *flags(question, path)]))
            assert outcome.code == (name == "check"), outcome.err  # one of the claims is false
            return outcome.out

        if verb.name == "check":
            claims = json.loads(printed("check", "--json"))["claims"]
            answer = {f"claim {k}": claim["verdict"] for k, claim in enumerate(claims, 1)}
        elif verb.name == "show":
            answer = verb.read(question, printed("show"), printed("show", "--parameters"))
        elif verb.name == "export":
            answer = verb.read(question, printed("export"))
        else:
            printed("build", f"--output={path.parent}")
            answer = verb.read(question, path.with_suffix(".py"))
    assert_agrees(answer, expected)


def test_importation_that_a_setting_turns_off_leaves_an_rt():
    spec = """
        compartments: S, I
        parameters: {iota: 1}
        reactions: [S -> I @ 0.3 * S * I, I -> @ 0.1 * I, -> I @ iota]
        initial: {S: 1}
        outputs: {Rt: rt()}
    """
    assert epispec.loads(spec).run(1, parameters={"iota": 0})["Rt"][0] == pytest.approx(3)
