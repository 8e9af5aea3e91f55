import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

import epispec

from .samples import as_paper, assert_odes, damaged, imported

SAMPLES = Path(__file__).with_name("journals.txt").read_text(encoding="utf-8")
SYSTEMS = {title: (latex, odes) for title, latex, odes in re.findall(r"(?ms)^== (.*?)\n(.*?)^-- (.*?)$", SAMPLES)}


@pytest.mark.parametrize("title", SYSTEMS)
@pytest.mark.parametrize("setting", [str, as_paper], ids=["pasted", "in a paper"])
def test_a_journals_system_has_the_odes_of_its_transcription(title, setting):
    latex, odes = SYSTEMS[title]
    assert_odes(imported(setting(latex))[1], odes)


@pytest.mark.parametrize(
    ("text", "code", "culprit"),
    [
        (r"\dot S = -\sum_j \beta_j S", "E821", r"\sum"),
        (r"\dot S = -\foo S", "E821", r"\foo"),
        (r"\dot S = -a S \pm b", "E821", r"\pm"),
        (r"\dot S = -a S \quad \text{for all times}", "E821", r"\text"),
        (r"\dot S = -\frac{a}{b S", "E821", "{b"),
        (r"\dot S = -\hat{a + b} S", "E821", r"\hat"),
        (r"\dot S = a \over b", "E821", r"\over"),
        (r"\dot S = -S \begin{cases} a \\ b \end{cases}", "E821", r"\begin"),
        (r"\dot S = -a S; \dot I = -\frac{dS}{dt}", "E821", r"\frac"),
        (r"\dot S = -(S - 1)^+", "E821", "+"),
        (r"\dot S = -\overline{k^2} S", "E821", r"\overline"),
        (r"\dot S = -\frac{dS}{da}", "E821", r"\frac"),
        (r"\dot E = -2E-3E", "E208", "2E"),
        (r"\ddot S = -a S", "E821", r"\ddot"),
        (r"\def\a{\a x} \dot S = \a S", "E110", r"\a S"),
        (r"\def\a#1{\a{#1#1}} \dot S = \a{S}", "E110", r"\a{S"),
    ],
)
def test_latex_that_cannot_be_read_is_refused_at_its_place(text, code, culprit):
    with pytest.raises(epispec.InputError) as error:
        imported(f"% a comment\n{text}")
    found = [(d.code, d.place.file, d.place.line, d.place.column) for d in error.value.diagnostics]
    assert (code, "odes.txt", 2, text.index(culprit) + 1) in found


@pytest.mark.parametrize("setting", [str, as_paper], ids=["pasted", "in a paper"])
def test_damaged_latex_gives_a_spec_or_an_error(setting):
    draw = random.Random(13)
    for latex, _ in list(SYSTEMS.values()) * 6:
        with suppress(epispec.InputError):
            assert imported(setting(damaged(latex, draw)))[1].compartments
