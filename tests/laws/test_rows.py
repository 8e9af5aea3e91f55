"""Rows: neither the answer nor its warnings depend on `every`, `until`, `by` or `only`, or on stopping and resuming."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

import epispec

from .generator.cells import written_out
from .generator.description import Quantity, Reaction
from .generator.models import models
from .law import for_verbs, law
from .verbs import VERBS, Question
from .verbs.verb import Near, assert_agrees, caught_warnings, codes, expected_columns

RUN = VERBS["run"]
# Multiples of half a day, which is the length of a leap.
everies = st.sampled_from([7, 0.5, 1, 2.5, 13])
untils = st.sampled_from([33, 40, 28.5, 60])


@for_verbs("run", "compare", "sweep", "simulate", "fit", "check")
@law(examples=2)
def test_any_rows_show_the_same_solution(verb, data):
    spec = data.draw(verb.models())
    verb.assert_true(Question.about(spec, every=data.draw(everies), days=min(data.draw(untils), 40)))


@for_verbs("run", "compare", "sweep", "simulate")
@law(examples=1)
def test_keeping_fewer_strata_and_columns_changes_none_of_the_rest(verb, data):
    spec = data.draw(verb.models(having=["regions", "ages", "outputs_of_outputs"]))
    by = data.draw(st.sampled_from([["age"], ["region"], []]))
    only = data.draw(st.lists(st.sampled_from(["I", "ill", "share", "S", "R"]), min_size=2, unique=True))
    question, kept = Question.about(spec), {"by": by, "only": only}
    calls = {
        "run": lambda model: model.run(**question.rows, **kept),
        "compare": lambda model: model.compare(["base", "masks"], **question.rows, **kept)["base"],
        "sweep": lambda model: model.sweep({"effort": [2, 1]}, **question.rows, **kept).member(1),
        "simulate": lambda model: model.simulate(1, **question.rows, **kept, method="tau", step=verb.STEP).member(0),
    }
    cells = (verb if verb.name == "simulate" else RUN).expect(question)
    with question.posed() as path, caught_warnings() as caught:
        run = calls[verb.name](epispec.load(path))
    assert not verb.undeserved(question, codes(caught))
    assert set(run) == set(only)
    assert_agrees(run, {name: summed(spec, cells, name, by) for name in only})


def summed(spec, cells, name, by):
    over = spec.quantities[name].over
    own = [cells["__".join([name, *cell])] for cell in spec.cells(over)]
    values = np.transpose([cell.value for cell in own]).reshape(-1, *[len(spec.strata[s]) for s in over])
    axes = tuple(k for k, stratum in enumerate(over, 1) if stratum not in by)
    return Near(values.sum(axes), sum(cell.within for cell in own))


@law(examples=3)
def test_a_run_that_starts_from_the_last_row_of_another_goes_on_as_one(data):
    spec = data.draw(models(without=["varies in time", "events", "names reactions"]))
    pause = data.draw(st.sampled_from([12, 4, 24]))
    first = RUN.answer(Question.about(spec, days=pause))
    flat = written_out(spec)
    resumed = replace(flat, initial={cell: repr(max(0.0, float(first[cell][-1]))) for cell in flat.compartments})
    whole = expected_columns(spec, Question.about(spec).times)
    expected = {cell: Near(column.value[pause // 4 :], 2 * column.within) for cell, column in whole.items()}
    assert_agrees(RUN.answer(Question.about(resumed, days=40 - pause)), expected)


def overdrawn(spec):
    """A store that is used up on day 10, and goes on being drained."""
    size = spec.units["people"]
    return replace(
        spec,
        compartments=spec.compartments | {"store": Quantity(unit={"people": 1})},
        reactions=(*spec.reactions, Reaction(None, "store", repr(-size / 10), is_derivative=True)),
        initial=spec.initial | {"store": repr(size)},
    )


def infinite_at_first(spec):
    return replace(spec, outputs=spec.outputs | {"ratio": Quantity("prevalence / cumulative(recovery)")})


DOUBTS = {"W601": overdrawn, "W603": infinite_at_first}


@law(examples=4)
def test_a_warning_comes_whatever_the_rows(data):
    code = data.draw(st.sampled_from(list(DOUBTS)))
    question = Question.about(DOUBTS[code](data.draw(models())), every=data.draw(everies), days=data.draw(untils))
    assert RUN.answer(question)["warnings"] == {code}


@law(examples=2)
def test_a_wave_from_less_than_one_individual_is_warned_of_whatever_the_rows(data):
    spec = data.draw(models(having=["deep_trough"], sizes=[1e6, 1e9], share=0.15))
    question = Question.about(spec, every=data.draw(everies), days=data.draw(st.sampled_from([40, 60])))
    with question.posed() as path, caught_warnings() as caught:
        RUN.ask(question, path)
    assert codes(caught) == {"W602"}


def test_an_event_that_overdraws_is_noticed_with_any_rows():
    model = epispec.loads("""
        compartments: X
        reactions: [-> X @ 10]
        events: [{at: 2, do: X -> @ 100}]
    """)
    with caught_warnings():
        daily, monthly = ([warning.code for warning in model.run(60, every).warnings] for every in (1, 30))
    assert daily == monthly


def test_an_event_fires_however_long_the_run():
    model = epispec.loads("""
        compartments: X, seen
        reactions: [dX/dt = 1]
        events:
          - when: 3.02 < X < 3.04
            set: {seen: 1}
    """)
    assert model.run(10)["seen"][10] == model.run(1000)["seen"][10]
