"""Solutions of a model: of its ODEs with their events, and of its binomial chain."""

import numpy as np

from .course import Course, Row
from .equations import Equations
from .thresholds import reproduction_number


def rows_until(until, every):
    return np.append(np.arange(0, until * (1 - 1e-9), every), until)


def course_of(spec, times):
    return Course(Equations(spec), times)


def solution(spec, times):
    """Each cell of each compartment and output, at these times."""
    course = course_of(spec, times)
    return columns(course.equations, course.rows)


def chain(spec, times, step):
    """The same for a crowd in which each individual moves at most once in a step, at the rates of its middle."""
    equations = Equations(spec)
    leaves = (equations.changes < 0).astype(float)
    counted = [f"cumulative__{reaction.name}" for reaction in equations.spec.reactions]
    y, totals, rows = equations.initial(), np.zeros(len(counted)), []
    for t in np.arange(0, times[-1] + step / 2, step):
        if np.isclose(t, times).any():
            rows.append(Row(t, y, dict(zip(counted, totals, strict=True))))
        rates = equations.rates(t + step / 2, y)
        hazard = np.maximum(step * (leaves @ rates) / np.maximum(y, 1) @ leaves, 1e-300)
        moved = step * rates * -np.expm1(-hazard) / hazard
        y, totals = y + equations.changes @ moved, totals + moved
    return columns(equations, rows)


def columns(equations, rows):
    spec, scopes = equations.spec, []
    for before, row in zip([rows[0], *rows], rows, strict=False):
        scope = equations.scope(row.t, row.y, row.changed)
        for name in equations.totals:
            scope[name.replace("cumulative", "incidence", 1)] = row.changed[name] - before.changed[name]
        settings = {name: x for name, x in row.changed.items() if not name.startswith("side__")}
        scope["rt"] = lambda row=row, settings=settings: reproduction_number(equations, row.t, row.y, settings)
        exec(equations.outputs, scope)
        scopes.append(scope)
    return {name: np.array([scope[name] for scope in scopes]) for name in [*spec.compartments, *spec.outputs]}
