"""What all verbs share: an answer is a dict, and is held against a dict of what is expected."""

import warnings
from dataclasses import dataclass

import numpy as np
from hypothesis import assume

import epispec

from ..generator.cells import cell_name
from ..generator.models import SIZES, models
from ..generator.names import spelt
from ..truth import runs, thresholds
from ..truth.equations import Equations
from .fading import fades_and_returns

SOLVED = 1e-3  # of a column's peak, which is the law of Tolerance
EXACT = 1e-6  # for all that needs no solver
NEARLY = 0.005  # days
FADED = {"W602", "W607"}  # of a run, and of members of a sweep


@dataclass(frozen=True)
class Near:
    value: object
    within: object

    def admits(self, actual):
        if actual is None or np.shape(actual) != np.shape(self.value):
            return False
        return bool(np.all(np.abs(np.subtract(actual, self.value)) <= self.within))


def near(value, share=EXACT, or_by=0.0):
    return Near(value, share * np.abs(value).max() + or_by)


def assert_agrees(answer, expected):
    wrong = [
        f"{key}: expected {want}, but got {answer.get(key, 'nothing')}"
        for key, want in expected.items()
        if not (want.admits(answer.get(key)) if isinstance(want, Near) else want == answer.get(key))
    ]
    assert not wrong, "\n".join([f"{len(wrong)} of {len(expected)} are wrong", *wrong[:4]])


class Verb:
    without = ()  # traits of models that the manual says it does not take
    sizes = SIZES
    cost = 1  # of an example, beside that of a run
    calls = ()  # functions of the language that it adds to a spec
    takes_saved_fit = True
    sets_before_scenario = False
    harmless = frozenset()  # warnings that any random model may deserve

    @property
    def name(self):
        return type(self).__name__.lower()

    def models(self, having=(), without=(), sizes=None):
        return models(having, (*self.without, *without), sizes or self.sizes)

    def keys(self, question):
        """What the spec needs for this verb."""
        return {}

    def files(self, question):
        return {}

    def ask(self, question, path):
        raise NotImplementedError

    def expect(self, question):
        raise NotImplementedError

    def answer(self, question):
        """With the codes of its warnings. A refusal is never an answer: every model that is drawn is a good one."""
        with question.posed(self.keys(question), self.files(question)) as path, caught_warnings() as caught:
            answer = self.ask(question, path)
        return answer | {"warnings": self.undeserved(question, codes(caught) | answer.get("warnings", set()))}

    def specs(self, question):
        """The models that it solves."""
        return [question.meant]

    def undeserved(self, question, warnings):
        if warnings & FADED and any(fades_and_returns(spec, question.times) for spec in self.specs(question)):
            warnings = warnings - FADED
        return warnings - self.harmless

    def assert_true(self, question):
        """The answer is the truth's, and comes with no warning."""
        expected = self.expect(question) | {"warnings": set()}
        assert_agrees(self.answer(question), expected)


def caught_warnings():
    return warnings.catch_warnings(record=True, action="always", category=epispec.EpispecWarning)


def codes(caught):
    ours = [str(warning.message) for warning in caught if issubclass(warning.category, epispec.EpispecWarning)]
    return {text.partition("[")[2].partition("]")[0] for text in ours}


def solved(spec, times):
    """The true columns of a model whose run is not too delicate to judge."""
    course = runs.course_of(spec, times)
    assume(not course.grazes)
    # Flows and amounts jump at a surface or an event, so on a row that all but meets one either value is right.
    assume(all(np.abs(times - moment).min() > NEARLY * spec.day for moment in course.moments))
    return runs.columns(course.equations, course.rows)


def expected_columns(spec, times, prefix=""):
    return {prefix + cell: near(column, SOLVED) for cell, column in solved(spec, times).items()}


def expected_r0(spec, prefix=""):
    return {prefix + "R0": near(thresholds.r0(Equations(spec)))} if spec.infected else {}


def columns_of(run, spec, prefix=""):
    """Each cell of a run, by the name that the truth has for it. An output is summed over strata that it lacks."""
    columns = {}
    for name, quantity in (spec.compartments | spec.outputs).items():
        array = run[spelt(spec.called(name))]
        array = array.sum(axis=tuple(range(1 + len(quantity.over), array.ndim)))
        labels = [run.labels[spelt(spec.called(stratum))] for stratum in quantity.over]
        for cell in spec.cells(quantity.over):
            places = [known.index(spec.called(label)) for known, label in zip(labels, cell, strict=True)]
            columns[prefix + cell_name(name, cell)] = array[:, *places]
    return columns
