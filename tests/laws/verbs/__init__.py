"""The things that epispec can be asked. Each verb has a way to ask, and what the truth expects of the answer."""

from .analysis import R0, Analyze, Check
from .question import Question
from .solving import Compare, Fit, Run, Simulate, Sweep
from .texts import Export, Module, Show

__all__ = ["VERBS", "Question"]

VERBS = {
    verb.name: verb
    for verb in [Run(), R0(), Analyze(), Check(), Compare(), Sweep(), Simulate(), Fit(), Show(), Export(), Module()]
}
