"""Imports a sample, damages it, or compares it with the same ODEs written for sympy."""

import random
import re
import warnings

import pytest
import sympy

from epispec.compiler.catalogue import Dependencies, SpecFile
from epispec.compiler.driver import checked
from epispec.compiler.formats.imported import spec_from_odes
from epispec.compiler.syntax.arithmetic import evaluate
from epispec.runtime.program import Build

COMMANDS = r"""
\\ \left \right. \{ \} \over \frac \dot \hat \text \rm \sqrt \def \let \newcommand \begin \end \[ \] \iffalse
\varphi \label \underbrace \kern \overset \dv \section \begin{cases} \end{align} \mathrm{e}
"""
PIECES = [*"{}[]()^_&$%#'=,;. \n1-+*/", *COMMANDS.split()]


def imported(text, file="odes.txt", system=None):
    """The spec, its checked model, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        spec = spec_from_odes(text, file, system)
    model = checked(SpecFile("odes.yaml", ".", spec), Build(), Dependencies())
    return spec, model, [warning.message.args[0] for warning in caught]


def as_paper(latex):
    return f"\\documentclass{{article}}\n\\begin{{document}}\nThe model is\n{latex}\nas shown.\n\\end{{document}}\n"


def derivatives(model, values):
    found = dict.fromkeys(model.compartments, 0.0)
    for reaction in model.reactions:
        for cell, count in reaction.changes.items():
            found[cell.name] += count * evaluate(reaction.rate, lambda ref: values[ref.name])
    return found


def assert_odes(model, transcription):
    """`transcription` is like "S: -b*S*I; I: b*S*I". Every name, defined or not, gets a random value."""
    odes = dict(part.strip().split(": ") for part in transcription.split(";"))
    names = sorted(set(re.findall(r"[A-Za-z]\w*\b(?!\()", transcription)))
    draw = random.Random(1)
    values = {name: draw.uniform(0.2, 0.9) for name in names}
    symbols = {f"x_{name}": sympy.Float(value) for name, value in values.items()}
    expected = {
        name: float(sympy.sympify(re.sub(r"([A-Za-z]\w*)\b(?!\()", r"x_\1", formula), symbols))
        for name, formula in odes.items()
    }
    assert derivatives(model, values) == pytest.approx(expected, rel=1e-10)


def damaged(text, draw):
    for _ in range(draw.randint(1, 3)):
        at = draw.randint(0, len(text))
        text = text[:at] + draw.choice(["", draw.choice(PIECES)]) + text[at + draw.choice([0, 0, 1, 4]) :]
    return text
