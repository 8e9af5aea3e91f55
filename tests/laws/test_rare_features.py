"""Scale, Rows, Engines and Tolerance at once, for each feature that the other tests seldom draw."""

from dataclasses import replace

import pytest

from .generator.features import FEATURES
from .generator.models import LENGTHS_OF_A_DAY, models, randoms
from .generator.rewriting import rescaled
from .law import for_verbs, law
from .verbs import Question
from .verbs.verb import assert_agrees

RARE = [name for name, feature in FEATURES.items() if "rare" in feature.traits]


@pytest.mark.parametrize("feature", RARE)
@for_verbs("run", "sweep", "fit")
@law(examples=1)
def test_both_back_ends_are_right_in_any_units_with_any_rows_and_tolerance(verb, feature, data):
    is_costly = verb.name == "fit" or feature == "stiff_stage"
    without = ["slides"] * (is_costly and "slides" not in FEATURES[feature].traits) + ["ages"] * is_costly
    spec, random = data.draw(models(having=[feature], without=without, share=0.15)), data.draw(randoms)
    every = 4 if verb.name == "fit" else random.choice([0.5, 4, 13])  # a few data can be met in more ways than one
    spec = rescaled(spec, time=random.choice(LENGTHS_OF_A_DAY))
    spec = replace(spec, keys=random.choice([{}, {}, {}, {"rtol": 1e-9}]))
    question = Question.about(spec, every=every, days=random.choice([40, 40, 60]))
    expected = verb.expect(question) | {"warnings": set()}
    for backend in ("scipy", "native"):
        assert_agrees(verb.answer(question.but(options={"backend": backend})), expected)
