"""How large a spec may be. The limits on results and on solving are in `runtime.limits`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError, Place, refuse

LARGEST_SPEC = 5_000_000  # bytes
DEEPEST = 200
MOST_NODES = 100_000
MOST_FACTORS = 200  # of one product, that depend on the state; its derivative grows with their square
MOST_TERMS = 500  # of a rate that is multiplied out in search of the infection; a longer one is taken as it stands
MOST_LAYERS = 5000  # of one name; each takes room on the stack
MOST_AXES = 20  # of one array
MOST_STATES = 10_000_000
MOST_PERIODIC = 200  # infected cells, for a periodic R0
MOST_BRANCHING = 200  # infected cells, for the chance of extinction
MOST_CHARTED = 300  # cells, for branches of equilibria
MOST_CHANNELS = 2_000_000  # cells of reactions, in a stochastic run
LONGEST_PRINTED = 50_000  # characters of pasted equations, or of one display in a paper
LONGEST_PAPER = 1_000_000  # characters
DEEPEST_PRINTED = 40  # brackets and braces in a printed formula
DEEPEST_GIVEN = 20  # definitions in a paper, each of which needs the next
DEEPEST_MACRO = 50
MOST_MACRO_TOKENS = 200_000  # that all the macros of a file add


def too_deep(place: Place) -> InputError:
    return refuse("E110", f"the nesting is deeper than the limit of {DEEPEST}", place)


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Room on the stack to walk a tree that is as deep as the limit allows."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 60 * DEEPEST))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
