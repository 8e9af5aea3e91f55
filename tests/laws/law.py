"""How a law is stated."""

import functools
import inspect
import math
import os

import pytest
from hypothesis import Phase, assume, given, seed, settings
from hypothesis import strategies as st

from .generator.models import kept
from .verbs import VERBS

SEED = os.environ.get("LAWS_SEED", "41")
# Shrinking a failure to its fewest features takes minutes, so it is asked for: make test-laws SEED=... SHRINK=yes
PHASES = [Phase.generate, Phase.shrink] if os.environ.get("LAWS_SHRINK") else [Phase.generate]


def law(examples):
    """The test draws from its argument `data`. Each case has its own seed, and a slow verb fewer examples."""

    def stated(test):
        @functools.wraps(test)
        def case(request, **arguments):
            cost = getattr(arguments.get("verb"), "cost", 1)

            @seed(f"{SEED} {request.node.name}")
            @settings(max_examples=math.ceil(examples / cost), phases=PHASES, report_multiple_bugs=False)
            @given(st.data())
            def example(data):
                # Hypothesis begins with the simplest example, and among so few none can be spent on a plain SIR.
                assume(data.draw(kept, label="not the first"))
                test(data=data, **arguments)

            example()

        # What pytest is to pass.
        names = [name for name in inspect.signature(test).parameters if name != "data"] + ["request"]
        case.__signature__ = inspect.Signature([inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in names])
        return case

    return stated


def for_verbs(*names, but=()):
    """Runs a test for these verbs, or for all."""
    names = [name for name in names or VERBS if name not in but]
    return pytest.mark.parametrize("verb", [VERBS[name] for name in names], ids=names)


def known_fault(cause, raises=AssertionError):
    """A smallest model that epispec gets wrong. `restrictions.py` keeps the generator away from its like."""
    return pytest.mark.xfail(strict=True, raises=raises, reason=cause)
