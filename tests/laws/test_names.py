"""Names: the answer does not depend on what anything is called, or on the order of its parts."""

from dataclasses import replace

import pytest

from .generator.description import Quantity
from .generator.models import models, randoms
from .generator.names import NAMES, renamed
from .generator.rewriting import reordered
from .law import for_verbs, law
from .roads import detoured
from .verbs import VERBS, Question

ROOMY = ("latency", "silent_cases", "water", "deaths")


@for_verbs()
@law(examples=3)
def test_any_names_in_any_order_give_the_same_answer(verb, data):
    spec = data.draw(verb.models())
    called = data.draw(renamed(reordered(spec, data.draw(randoms)), but=verb.calls))
    verb.assert_true(Question.about(called, spec))


@for_verbs("run", "r0", "module")
@law(examples=2)
def test_a_setting_finds_its_parameter_whatever_it_is_called(verb, data):
    spec = data.draw(verb.models(having=["ages"]))
    question = Question.about(data.draw(renamed(spec)), spec)
    roads = ["set_as_a_number", "set_as_an_expression", "one_cell", "dictionary", "scenario_of_the_old_value"]
    verb.assert_true(data.draw(detoured(question, verb, roads)))


@pytest.mark.parametrize("family", NAMES)
@law(examples=1)
def test_an_output_may_use_any_name(family, data):
    """The model has a place for every name of the family."""
    spec = data.draw(models(having=ROOMY, without=["watches the state", "strata", "rt_as_output"]))
    everything = {f"of_{name}": Quantity(f"2 * {name}", unit=q.unit) for name, q in spec.quantities.items()}
    spec = replace(spec, outputs=spec.outputs | everything)
    called = data.draw(renamed(spec, [family], stay=[*everything, *spec.scenarios, "infection", "recovery"]))
    VERBS["run"].assert_true(Question.about(called, spec))
