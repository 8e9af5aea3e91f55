"""The strategy that draws a model."""

from hypothesis import strategies as st

from .draft import Draft
from .features import FEATURES
from .rewriting import rescaled

SIZES = [1e3, 1.0, 1e6, 1e9, 1e-3, 1e-6, 1e-9]
# Powers of two, so that a row which met a switch still does: for units from about a year to about a second.
LENGTHS_OF_A_DAY = [1 / 8, 16, 1, 1 / 512, 2**16]
RARITY = 0.1  # how often a rare feature is drawn, beside any other

# Choices come from one seed, which spreads them evenly. Hypothesis shrinks a failure by leaving them out one by one:
# `kept` is nearly always true when it is drawn, and shrinks to false.
randoms = st.randoms(use_true_random=True)
kept = st.integers(0, 2**32).map(bool)


@st.composite
def models(draw, having=(), without=(), sizes=SIZES, share=0.4):
    """A model with the features named in `having`, a share of the others, and none that has a trait of `without`."""
    random, chosen, traits = draw(randoms), [], set()
    having = {*having, *[need for name in having for need in FEATURES[name].needs]}
    for name, feature in FEATURES.items():
        is_drawn = random.random() < share * (RARITY if "rare" in feature.traits else 1) and draw(kept)
        is_possible = feature.needs <= traits and not feature.excludes & traits and feature.traits.isdisjoint(without)
        if is_possible and (feature.always or name in having or is_drawn):
            chosen.append(feature)
            traits |= feature.traits
    size = random.choice(sizes)
    draft = Draft(random, frozenset(traits))
    for feature in chosen:
        feature.add(draft)
    return rescaled(draft.spec(), people=size, water=size * draft.water_per_person)
