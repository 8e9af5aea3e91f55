"""Where the generator may not wander, because epispec is known to be wrong there.

Each has a smallest failing model, a strict xfail, beside its law. Whoever mends the cause deletes both.
"""


def allows_a_claim_of_conservation(spec):
    """Beside water in a tiny unit, a total that changes is judged constant."""
    return spec.units["water"] >= spec.units["people"]
