"""Spelling: the answer does not depend on how rates are factored or split, or on writing out cells or ODEs."""

import pytest
from hypothesis import strategies as st

import epispec

from . import restrictions
from .generator.models import randoms
from .generator.rewriting import as_odes, cell_by_cell, ends_apart, inlined, refactored, split
from .law import for_verbs, known_fault, law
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


@for_verbs(but=["r0", "analyze", "simulate"])
@law(examples=1)
def test_equations_without_transfers_give_the_same_answer(verb, data):
    spec = restrictions.without_r0(data.draw(verb.models(without=["names reactions"])))
    spelling = data.draw(st.sampled_from([as_odes, ends_apart]))
    verb.assert_true(Question.about(spelling(spec, data.draw(randoms)), spec))


@known_fault(
    "an infection is recognised only as one transfer from an uninfected to an infected compartment", epispec.InputError
)
@pytest.mark.parametrize(
    "reactions",
    [
        "[S -> @ beta * S * I, -> I @ beta * S * I, I -> R @ gamma * I]",
        "[dS/dt = -beta * S * I, dI/dt = beta * S * I - gamma * I, dR/dt = gamma * I]",
    ],
    ids=["ends apart", "derivatives alone"],
)
def test_r0_is_found_without_a_transfer(reactions):
    model = epispec.loads(f"""
        compartments: S, I, R
        parameters: {{beta: 0.3, gamma: 0.1}}
        reactions: {reactions}
        initial: {{S: 0.99, I: 0.01}}
    """)
    assert model.r0().value == pytest.approx(3)
