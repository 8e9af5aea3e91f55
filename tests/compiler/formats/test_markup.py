"""Markup in a name, label, unit or description stays text, wherever it is shown."""

import base64
import html
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import epispec

MARKUP = r"""<x>"'&lt;$\bad{$%|`*[a](b)\ """.strip()  # as mathematics, matplotlib could not parse it
QUOTED = json.dumps(MARKUP)
SPEC = f"""
about: {QUOTED}
source: {QUOTED}
until: 3
strata:
  group: [{QUOTED}, other]
compartments: S[group], I[group]
parameters:
  beta: {{value: 0.5, unit: {QUOTED}, about: {QUOTED}}}
reactions:
  - S[g] -> I[g] @ beta * S[g] * I[first]
  - I[g] -> S[first] @ I[g]
initial:
  S[g]: 1
  I[g]: 0.1
scenarios:
  {QUOTED}: {{about: {QUOTED}, set: {{beta: 1}}}}
fits:
  {QUOTED}:
    data: seen.csv
    observe: [seen ~ normal(total(I))]
    estimate: {{beta: [0, 2]}}
claims:
  - {{r0: 7, where: {QUOTED}, about: {QUOTED}, erratum: {QUOTED}}}
"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.texts, self.descriptions = set(), [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.descriptions += [value for name, value in attributes if name == "alt"]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("markup")
    (folder / "seen.csv").write_text("t,seen\n0,0.2\n1,0.12\n2,0.08\n3,0.05\n")
    (folder / "marked.yaml").write_text(SPEC)
    return folder / "marked.yaml"


@pytest.fixture(scope="module")
def model(path):
    return epispec.load(path)


def test_in_the_report(path):
    source = epispec.report(path, "sis")
    page = Page(source)
    assert "x" not in page.tags and "Not available" not in source
    assert sum(MARKUP in text for text in page.texts) == source.count("&lt;x&gt;") - 2 > 12
    assert sum(MARKUP in description for description in page.descriptions) == 2


def test_in_a_notebook(model):
    page = Page(model._repr_html_())
    assert "x" not in page.tags and page.texts.count(MARKUP) > 3


def test_in_plots(model, tmp_path):
    model.run().plot(tmp_path / "run.svg", by="group")
    legend = base64.b64decode(re.search('base64,(.*?)"', model.compare()._repr_html_())[1]).decode()
    for drawing in ((tmp_path / "run.svg").read_text(), legend):
        assert not ElementTree.fromstring(drawing).findall(".//{*}x")
        assert MARKUP in html.unescape(drawing)


def test_in_svg_and_png(model):
    root = ElementTree.fromstring(model.diagram())
    assert not root.findall(".//{*}x") and any(MARKUP in span.text for span in root.findall(".//{*}tspan"))
    assert model.diagram(format="png").startswith(b"\x89PNG")


def test_in_dot(model):
    string = r'"((?:[^"\\]|\\.)*)"'
    dot = model.diagram(format="dot")
    assert re.fullmatch(r"[\w\s{}\[\]=,;]*", re.sub(f"{string}|->", "", dot))
    assert any(MARKUP in html.unescape(re.sub(r"\\(.)", r"\1", label)) for label in re.findall(string, dot))


def test_in_mermaid(model):
    labels = re.findall(r'\|"(.*)"\|', model.diagram(format="mermaid"))
    assert not re.search(r"""[<>"'&$\\{%|`]|\]\(|\*\S""", "".join(labels).replace("<br>", ""))
    assert any(MARKUP in re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) for label in labels)


def test_in_markdown(model):
    table = model.show("parameters", "markdown")
    assert re.sub(r"\\(.)", r"\1", table).count(MARKUP) == 2
    bare = re.sub(r"\\.", "", table)
    assert not re.search(r"[<>&$`*\[]", bare) and {line.count("|") for line in bare.split("\n")} == {5}
    assert re.sub(r"\\.", "", model.show(format="markdown")).count("$") == 4


def test_in_latex(model):
    safe = (
        r"\textless{}x\textgreater{}"
        + "\"'"
        + r"\&lt;\$\textbackslash{}bad\{\$\%\textbar{}`*{[}a{]}(b)\textbackslash{}"
    )
    for source in (model.show(format="latex"), model.show("parameters", "latex")):
        assert source.count(safe) == source.count("bad") > 0
