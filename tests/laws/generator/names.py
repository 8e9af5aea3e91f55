"""Awkward things to call a model's parts."""

import re
from dataclasses import replace

from hypothesis import strategies as st

from .description import INDICES
from .models import kept, randoms

GREEK = {"β": "beta", "γ": "gamma", "λ": "lambda", "Λ": "Lambda", "δ_E": "delta_E", "μ": "mu", "σ2": "sigma2"}
NAMES = {
    "Greek": " ".join(GREEK),
    "Python": "lambda class def None True import is print len int float list range self type id zip dict",
    "sympy": "E S N I O Q C gamma beta zeta Symbol oo nan inf e re im",
    "the module's variables": "np p y v dS dI dy SIZE TINY sparse before batch values fired d_I v_S mask math",
    "the module's functions": "rt r0 rhs jacobian jvp initial parameters outputs split join shaped flows along",
    "the compiler's roles": "rt r0 rate flow start until day time event condition capacity switch state base_",
    "made-up names": "S_to_I I_to_R from_S into_S beta_before cumulative_infection N_AGE S_start lambda_ I_2",
    "YAML": "NO yes on null true name value file steps set model",
    "the language's functions": "exp log min max sum total peak final at floor incidence",
    "SBML": "population avogadro delay species compartment reaction exponentiale infinity",
}
LABELS = ["0-4", "75+", "01001", "1", "2", "NO", "São Paulo", "a b", "a_b", "first", "S", "t", "x'y", "=1", "β", "1e3"]


def spelt(name):
    """As results have it."""
    return GREEK.get(name, name)


@st.composite
def renamed(draw, spec, families=tuple(NAMES), but=(), stay=()):
    """Names and labels get others, from a few families of awkward ones. None gets a name in `but`."""
    random = draw(randoms)
    families = draw(st.lists(st.sampled_from(families), min_size=1, max_size=3, unique=True))
    reactions = [part.name for part in (*spec.reactions, *spec.events) if part.name]
    indices = [index for stratum in spec.strata for index in INDICES[stratum]]
    own = [name for name in [*spec.quantities, *reactions, *spec.strata, *indices, *spec.scenarios] if name not in stay]
    functions = {*re.findall(r"(\w+)\(", repr(spec)), *but}  # a name that is also called is refused as ambiguous
    offered = sorted({name for family in families for name in NAMES[family].split()} - functions)
    random.shuffle(offered)
    called = {name: name for name in [*own, *stay]}
    for name, new in zip(random.sample(own, len(own)), offered, strict=False):
        if draw(kept) and spelt(new) not in map(spelt, called.values()):
            called[name] = new
    # An index that is spelt like a label is refused, as a label that has lost its quotes.
    free_labels = [label for label in LABELS if spelt(label) not in [spelt(called[index]) for index in indices]]
    for labels in spec.strata.values():
        if draw(kept):
            called |= zip(labels, random.sample(free_labels, len(labels)), strict=True)
    return replace(spec, aliases={name: new for name, new in called.items() if name != new})
