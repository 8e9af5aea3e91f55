"""Where the generator may not wander, because epispec is known to be wrong there.

Each has a smallest failing model, a strict xfail, beside its law. Whoever mends the cause deletes both.
"""

from dataclasses import replace


def noise_below_atol(spec):
    """The error that is let pass in a column however small it is: numbers below `atol` are not followed."""
    return 2e-5 * min(1.0, spec.parameters["I0"].value)


def water_above_atol(size):
    """The sizes that water may have beside this many people. It starts at 0, so `atol` takes no notice of its unit."""
    return [size, size * 1e3, size * 1e9]


def days_that_the_grid_allows(spec, days):
    """A condition on the state limits steps to one unit of time, however short that unit is."""
    return [day for day in days if day <= 16] if "watches the state" in spec.traits else days


def without_r0(spec):
    """R0 depends on how the equations are cut into reactions: it needs each infection as one transfer."""
    return replace(spec, infected=(), outputs={name: q for name, q in spec.outputs.items() if "rt()" not in q.value})


def water_that_analyze_allows(size):
    """`analyze` invents endemic states when one compartment is far larger than the rest by its unit."""
    return [size]


def kept_off_the_roads(spec):
    """`rt()` is refused with importation, even where a setting turns it off."""
    return {"border"} if "rt_as_output" in spec.traits else set()
