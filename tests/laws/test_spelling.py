"""Spelling: the answer does not depend on how rates are factored or split, or on writing out cells or ODEs."""

from hypothesis import strategies as st

from .generator.models import randoms
from .generator.rewriting import as_odes, cell_by_cell, ends_apart, inlined, multiplied_out, refactored, split
from .law import for_verbs, law
from .verbs import Question

SPELLINGS = [inlined, split, refactored, cell_by_cell]


@for_verbs()
@law(examples=2)
def test_any_spelling_of_the_reactions_gives_the_same_answer(verb, data):
    spec = spelt = data.draw(verb.models())
    is_slow = verb.name == "analyze" and {"open", "waning"} & spec.traits  # it would seek a formula for each cell
    chosen = data.draw(st.lists(st.sampled_from(SPELLINGS[:-1] if is_slow else SPELLINGS), min_size=1, unique=True))
    for spelling in SPELLINGS:
        spelt = spelling(spelt, data.draw(randoms)) if spelling in chosen else spelt
    verb.assert_true(Question.about(spelt, spec))


@for_verbs(but=["simulate"])
@law(examples=1)
def test_equations_without_transfers_give_the_same_answer(verb, data):
    spec = data.draw(verb.models(without=["names reactions"]))
    is_slow = verb.name == "analyze" and "strata" in spec.traits and {"open", "waning"} & spec.traits
    spelling = data.draw(st.sampled_from([ends_apart] if is_slow else [as_odes, ends_apart, multiplied_out]))
    verb.assert_true(Question.about(spelling(spec, data.draw(randoms)), spec))
