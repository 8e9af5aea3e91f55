"""The HTML report: whole, self-contained, and honest about what it lacks."""

import re

import pytest

import epispec

SIR = """
about: A small outbreak
until: 20
compartments: S, I, R
parameters: {beta: 0.6, gamma: 0.2, N: 1000}
reactions:
  - S -> I @ beta * S * I / N
  - I -> R @ gamma * I
initial: {S: N - 1, I: 1}
events:
  - {at: 15, set: {beta: 0.3}}
scenarios:
  masks: {set: {beta: 0.3}}
fits:
  early:
    data: cases.csv
    observe: [cases ~ normal(I)]
    estimate: {beta: [0, 2]}
claims:
  - {r0: beta / gamma, where: eq. 1}
  - {r0: beta * gamma, where: eq. 2, erratum: a slip of the pen}
"""
DECAY = "compartments: A\nuntil: 2\nreactions:\n  - A -> @ A\ninitial: {A: 1}\n"


def sections(page):
    return dict(re.findall(r"<section[^>]*>\s*<h2>(.*?)</h2>(.*?)</section>", page, re.DOTALL))


def prose(markup):
    return " ".join(re.sub("<.*?>", " ", markup).split())


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "outbreak.yaml").write_text(SIR)
    (folder / "cases.csv").write_text("t,cases\n0,1\n2,2\n4,5\n6,11\n8,23\n")
    return epispec.report(folder / "outbreak.yaml")


def test_a_report_has_every_part(page):
    parts = sections(page)
    assert (
        " ".join(parts)
        == "Diagram Equations Events Parameters R0 Equilibria and invasion Run Scenarios Fit: early Claims"
    )
    assert "<svg" in parts["Diagram"] and parts["Equations"].count('"equation"') == 3
    assert "15" in prose(parts["Events"])
    assert "R 0 = β γ = 3" in prose(parts["R0"]) and "Next-generation matrix" in parts["R0"]
    assert "masks 1.5 0.5" in prose(parts["Scenarios"]) and "<img" in parts["Scenarios"]
    assert re.search(r"beta 0\.(59|60)", prose(parts["Fit: early"])) and "<img" in parts["Fit: early"]
    assert re.search("holds eq. 1 .* erratum eq. 2 .* a slip of the pen", prose(parts["Claims"]))


def test_a_report_asks_for_nothing_outside_itself(page):
    addresses = re.findall(r'(?:href|src)="(.*?)"', page)
    assert {address[1:] for address in addresses if not address.startswith("data:")} <= set(
        re.findall(r'id="(.*?)"', page)
    )
    assert not re.search(r"<script|<link|<iframe|@import|url\(", page)


def test_a_long_equation_keeps_its_signs_where_it_may_be_broken():
    spec = "compartments: A\nparameters: {alpha: 1, beta: 2}\nreactions:\n"
    spec += "  - dA/dt = alpha * A - beta * (A - 1) + alpha * beta"
    shown = epispec.loads(spec).show(format="html")
    assert [prose(piece).replace(" ", "") for piece in shown.split("<wbr>")] == ["dAdt=αA", "−β(A−1)", "+αβ"]


def test_events_are_shown_with_the_equations(tmp_path):
    model = epispec.loads(DECAY + "events:\n  - {at: 1.25, do: A -> @ 0.5 * A}\n")
    assert all("1.25" in model.show(format=form) for form in ("text", "latex", "json"))
    assert "1.25" not in model.show("jacobian")


def test_a_part_that_fails_is_named_and_the_rest_goes_on(command, tmp_path):
    fit = "fits:\n  lost:\n    data: absent.csv\n    observe: [x ~ normal(A)]\n    estimate: {k: [0, 2]}\n"
    (tmp_path / "a.yaml").write_text(DECAY + "parameters: {k: 1}\n" + fit)
    (tmp_path / "b.yaml").write_text(DECAY.replace("@ A", "@ typo * A"))
    assert command("report a.yaml b.yaml -o both.html").code == 0
    page = (tmp_path / "both.html").read_text()
    parts = sections(page)
    assert "Not available" in parts["R0"] and "<img" in parts["Run"] and "absent.csv" in parts["Fit: lost"]
    assert page.index("Contents") < page.index("<article") < page.index("typo")


def test_an_absent_data_set_is_said_in_the_page(monkeypatch, tmp_path):
    monkeypatch.setenv("EPISPEC_DATA", str(tmp_path))
    monkeypatch.setenv("EPISPEC_CACHE", str(tmp_path))
    assert "epispec data fetch" in epispec.report("ridenti/age_sir")


@pytest.mark.parametrize("specs", ["b.yaml", "nowhere.yaml sir"])
def test_a_lone_faulty_spec_or_a_missing_one_gives_no_page(command, tmp_path, specs):
    (tmp_path / "b.yaml").write_text(DECAY.replace("@ A", "@ typo * A"))
    assert command(f"report {specs}").code == 2
    assert not (tmp_path / "report.html").exists()
