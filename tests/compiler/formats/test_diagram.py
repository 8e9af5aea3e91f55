"""Flow diagrams: every flow is shown, the right way round, and nothing lies on anything else."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import epispec
from epispec.compiler.formats.diagram.graph import graph_of
from epispec.compiler.formats.diagram.layout import picture_of

EVERY_KIND = """
strata: {age: [young, old]}
compartments: T, I, V, A, B, S[age], H, Q
parameters: {k: 1, p: 2, c: 1, s: 1}
reactions:
  - -> T @ s
  - T + V -> I @ k * T * V
  - V -> @ c * V
  - 2 A -> B @ k * A^2
  - B -> A @ p * B
  - A + B -> @ c * A * B
  - S[a] -> S[a+1] @ S[a] / 1825
  - -> S[first] @ p
  - dH/dt = k * I - c * H
initial: {T: 1}
"""


def picture(model):
    return picture_of(graph_of(model._spec.model(())))


def words(text):
    return "".join(span.text for line in text.caption.lines for span in line.spans).replace(" ", "")


def course(curve):
    s = np.linspace(0, 1, 60)
    segments = [curve.points[k : k + 4] for k in range(0, len(curve.points) - 1, 3)]
    return np.concatenate(
        [a * (1 - s) ** 3 + 3 * b * s * (1 - s) ** 2 + 3 * c * s**2 * (1 - s) + d * s**3 for a, b, c, d in segments]
    )


def assert_clear(drawn):
    boxes = [(box.corner, box.corner + complex(box.width, box.height)) for box in drawn.boxes]
    texts = [
        (text.top - text.caption.width / 2, text.top + complex(text.caption.width / 2, text.caption.height))
        for text in drawn.texts
        if text.caption.lines
    ]

    def inside(points, area, slack=0.5):
        x, y, (low, high) = np.real(points), np.imag(points), area
        return (low.real + slack < x) & (x < high.real - slack) & (low.imag + slack < y) & (y < high.imag - slack)

    titles = [text for text in texts if any(inside(np.array(text), box).all() for box in boxes)]
    assert len(titles) == sum(not box.is_junction for box in drawn.boxes)
    areas = boxes + [text for text in texts if text not in titles]
    for (a, b), (c, d) in itertools.combinations(areas, 2):
        assert min(b.real, d.real) <= max(a.real, c.real) or min(b.imag, d.imag) <= max(a.imag, c.imag) + 0.5
    points = np.concatenate([course(curve) for curve in drawn.curves])
    assert not [area for area in areas if inside(points, area).any()]
    assert inside(np.append(points, areas), (0, complex(drawn.width, drawn.height))).all()


def test_nothing_overlaps_in_a_bundled_model_and_every_reaction_has_its_arrow(bundled):
    drawn = picture(bundled)
    assert_clear(drawn)
    assert len(drawn.curves) == len(bundled._spec.model(()).reactions)


@pytest.mark.parametrize("seed", range(12))
def test_nothing_overlaps_in_a_tangle(seed):
    random, names = np.random.default_rng(seed), list("ABCDEFG")
    lines = []
    for _ in range(14):
        chosen = random.permutation(names)
        left, right = (
            " + ".join(chosen[k : k + n]) for k, n in zip((0, 3), random.choice([1, 1, 1, 2], 2), strict=True)
        )
        left, right = [(left, right), (left, right), (left, ""), ("", right)][random.integers(4)]
        lines.append(f"  - {left} -> {right} @ {' * '.join(chosen[: random.integers(5, 8)])}")
    assert_clear(picture(epispec.loads(f"compartments: {', '.join(names)}\nreactions:\n" + "\n".join(lines))))


def test_arrows_point_the_way_of_the_flow_and_lie_under_their_rates():
    drawn = picture(epispec.load("sirs"))
    centres = {words(text): text.top for text in drawn.texts if len(words(text)) == 1}
    found = {}
    for text in drawn.texts:
        if words(text) not in centres:
            foot = text.top + 1j * text.caption.height
            curve = min(drawn.curves, key=lambda curve: np.abs(course(curve) - foot).min())
            ends = [min(centres, key=lambda name: abs(centres[name] - curve.points[k])) for k in (0, -1)]
            found[words(text)] = "".join(ends)
    assert found == {"βSI/N": "SI", "γI": "IR", "ωR": "RS"}


def test_a_rate_on_one_line_keeps_its_brackets():
    spec = "compartments: A, B\nparameters: {a: 1, b: 2}\nreactions:\n  - A -> B @ (A + 2 * A) / (a * b)\n"
    assert "(A+2A)/(ab)" in map(words, picture(epispec.loads(spec)).texts)


def test_dot_and_mermaid_show_every_kind_of_reaction():
    model = epispec.loads(EVERY_KIND)
    dot, mermaid = model.diagram(format="dot"), model.diagram(format="mermaid")
    names = dict(re.findall(r'^  (n\d+) \[.*label="(.*)"\]', dot, re.MULTILINE))
    arrows = re.findall(r'(\w+) -> (\w+) \[label="(.*)"(.*)\]', dot)
    assert {(names.get(a), names.get(b), label + style) for a, b, label, style in arrows} == {
        (None, "T", "s"),
        ("T", "k * T * V", ""),
        ("V", "k * T * V", ""),
        ("k * T * V", "I", ""),
        ("V", None, "c * V"),
        ("A", "k * A^2", "× 2"),
        ("k * A^2", "B", ""),
        ("B", "A", "p * B"),
        ("A", "", ""),
        ("B", "", ""),
        ("", None, "c * A * B"),
        ("S[age]", "S[age]", r"S[a] → S[a+1]\nS[a] / 1825"),
        (None, "S[age]", r"→ S[\"young\"]\np"),
        (None, "H", "k * I - c * H, style=dashed"),
    }
    assert re.findall(r"(\w+) -\.?->(?:\|.*\|)? (\w+)", mermaid) == [arrow[:2] for arrow in arrows]
    assert '-.->|"k * I - c * H"|' in mermaid
    assert_clear(picture(model))


def test_the_suffix_chooses_the_format(command, tmp_path):
    for suffix in ("svg", "png", "dot", "mmd"):
        assert command(f"diagram sir -o sir.{suffix}").code == 0
    root, pixels = ElementTree.parse(tmp_path / "sir.svg").getroot(), imread(tmp_path / "sir.png")
    assert {"S", "I", "R", "γ I"} <= {"".join(text.itertext()) for text in root.findall("{*}text")}
    assert pixels.shape[1] == pytest.approx(2 * float(root.get("width")), abs=2) and pixels.min() < 0.3
    assert (tmp_path / "sir.dot").read_text().startswith("digraph")
    assert (tmp_path / "sir.mmd").read_text().startswith("flowchart")


@pytest.mark.parametrize(("flags", "code"), [("-o a.gif", "E501"), ("--format tikz", "E501"), ("-o no/a.svg", "E002")])
def test_what_cannot_be_written_is_refused(command, tmp_path, flags, code):
    outcome = command(f"diagram sir {flags}")
    assert outcome.code == 2 and code in outcome.err and not list(tmp_path.iterdir())
