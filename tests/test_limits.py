"""The limits of docs/limits.md, in a process whose memory and time are capped far below what passing one would take."""

import json
import subprocess
import sys

import pytest

CAPPED = """
import contextlib, io, json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (200,) * 2)
from epispec.cli import main
for line, spec in json.load(sys.stdin):
    pathlib.Path("m.yaml").write_text(spec)
    command, *flags = line.split()
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.redirect_stderr(text):
        try:
            main([command, "m.yaml", *flags])
        except SystemExit as stop:
            print(json.dumps([stop.code or 0, text.getvalue()[:3000]]), file=sys.__stdout__, flush=True)
"""


def sir(factor="1", more=""):
    return f"extends: sir\nreactions:\n  - infection: S -> I @ {factor} * beta * S * I / N\n{more}"


def strata(sizes, rate="X[a]", axes="a"):
    return f"strata: {{{sizes}}}\ncompartments: X[{axes}]\nreactions:\n  - X[{axes}] -> @ {rate}\n"


def names(pattern, count, between=", "):
    return between.join(pattern.format(k, k + 1) for k in range(count))


LAUGHS = "a0: &a0 x\n" + names("a{1}: &a{1} [*a{0}, *a{0}, *a{0}, *a{0}]\n", 20, "")
DOUBLING = "define:\n  d0: I\n" + names("  d{1}: d{0} + d{0}\n", 60, "")
MANY = names("X{}", 2000)
COPIES = f"compartments: {MANY}\nreactions:\n  - Y -> @ {names('Y', 99, '+')} for Y in {MANY}"
FLIPPING = "events: [{when: I > 20, set: {I: 1}}, {when: I < 15, set: {I: 30}}]"
PAST = [
    ("run" + " --set beta=beta" * 5001, sir(), "5,000 layers"),
    ("check", "#" * 5_000_001, "5 MB"),
    ("check", LAUGHS, "100,000 nodes"),
    ("check", f"about: &long {'x' * 100_000}\nreactions: [{names('*long', 100)}]", "5 MB"),
    ("check", "about: " + "[" * 100_000, "limit of 200"),
    ("check", sir("(" * 5000 + "1" + ")" * 5000), "limit of 200"),
    ("check", sir("-" * 5000 + "1"), "limit of 200"),
    ("check", sir("d60", DOUBLING), "100,000 nodes"),
    ("check", COPIES, "100,000 nodes"),
    ("check", sir(names("(I + {})", 2000, " * ")), "200 factors"),
    ("check", strata("a: 1..99999999999999"), "10,000,000 states"),
    ("check", strata("a: 1..9000000, b: 1..9000000, c: 1..9000000", "1", "a, b, c"), "limit of 10,000,000"),
    ("check", strata(names("s{}: [x]", 70), "1", names("s{}", 70)), "20 indices"),
    ("run", strata("a: 1..100000", "sum(exp(X[a] * X[b]) for b)"), "2 GB"),
    ("run --every 1e-9", sir(), "2 GB"),
    ("run --by a", strata("a: 1..1000000"), "2 GB"),
    ("sweep --vary beta=0:1:100000 --vary gamma=0:1:100000", sir(), "2 GB"),
    ("simulate --replicates 99999999999", sir(), "2 GB"),
    ("simulate --set N=1e12", sir(), "2,000,000 events"),
    ("run", sir("(1 + sin(1e9 * t))"), "step budget"),
    ("run", sir("(mod(t, 1e-9) < 5e-10)"), "100,000 times"),
    ("run", sir(more=FLIPPING), "limit of 100,000"),
    ("run", sir(more="events: [{at: 0, every: 1e-9, set: {I: 1}}]"), "100,000 firings"),
    ("run", sir("k", "parameters: {k: 9^9^9^9}"), "not a finite number"),
    ("check", sir(more="claims: [r0: 9^9^9^beta, r0: exp(exp(exp(9 / gamma))), r0: (1 + beta)^(9^9)]"), "fails 3"),
]
WITHIN = [
    ("run", sir("(1 + 1e-9 * I * " * 190 + "1" + ")" * 190), "peak"),
    ("analyze", sir("(S / 1e6)^(9^9)"), "S + I + R"),
    ("show --jacobian", sir("((((((2 * S)^60)^60)^60)^60)^60)"), "beta"),
    ("check", strata(names("s{}: 1..9000000", 50) + ", a: [x]"), "1 spec"),
]


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
@pytest.mark.parametrize(("cases", "is_refused"), [(PAST, True), (WITHIN, False)], ids=["past", "within"])
def test_a_limit_is_named_and_what_is_within_it_works(tmp_path, monkeypatch, cases, is_refused):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    work = json.dumps([case[:2] for case in cases])
    done = subprocess.run([sys.executable, "-c", CAPPED], input=work, cwd=tmp_path, capture_output=True, text=True)
    outcomes = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(outcomes) == len(cases), f"{cases[len(outcomes)][1][:200]} gave {done.returncode}\n{done.stderr}"
    for (line, spec, words), (code, text) in zip(cases, outcomes, strict=True):
        assert bool(code) == is_refused and words in text, (line, spec[:200], text)
