"""Where the generator may not wander, because epispec is known to be wrong there.

Each has a smallest failing model, a strict xfail, beside its law. Whoever mends the cause deletes both.
"""

from dataclasses import replace


def without_r0(spec):
    """R0 depends on how the equations are cut into reactions: it needs each infection as one transfer."""
    return replace(spec, infected=(), outputs={name: q for name, q in spec.outputs.items() if "rt()" not in q.value})


def water_that_analyze_allows(size):
    """`analyze` invents endemic states when one compartment is far larger than the rest by its unit."""
    return [size]


def kept_off_the_roads(spec):
    """`rt()` is refused with importation, even where a setting turns it off."""
    return {"border"} if "rt_as_output" in spec.traits else set()


def allows_a_claim_of_conservation(spec):
    """Beside water in a tiny unit, a total that changes is judged constant."""
    return spec.units["water"] >= spec.units["people"]
