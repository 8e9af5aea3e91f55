"""When W602 is deserved: an infection falls below one individual, and later grows back."""

import numpy as np

from ..truth import runs

CITY = 1e6  # a model that does not count heads is taken to be of this many


def fades_and_returns(spec, times):
    course, people = runs.course_of(spec, times), spec.units["people"]
    person = 1 if people > 1 else people / CITY
    path = np.array([course.equations.initial(), *course.path])
    for contagion in spec.contagions:
        total = path[:, course.equations.cells_of(contagion)].sum(axis=1)
        has_faded = np.logical_or.accumulate((total < person) & (total < np.maximum.accumulate(total)))
        if np.any(total[has_faded] > person):
            return True
    return False
