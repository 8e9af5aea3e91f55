import pytest

import epispec

HEAD = "compartments: X\nparameters: {k: 1}\n"


@pytest.mark.parametrize(
    ("text", "line", "column"),
    [
        ("reactions: [X -> @ kk * X]", 3, 20),
        ('reactions: ["X -> @ kk * X"]', 3, 21),
        ("reactions:\n  - X -> @ k *\n      kk", 5, 7),
        ("reactions:\n  - >\n    X -> @ k\n    * kk", 6, 7),
        ("reactions:\n  - X → at rate kk X", 4, 17),
    ],
)
def test_an_error_points_into_quoted_and_folded_text(refusal, text, line, column):
    (found,) = refusal(HEAD + text)
    assert (found.place.line, found.place.column) == (line, column)


@pytest.mark.parametrize(
    "text", ["outputs: {m: min(X, k)}", "reactions: [X -> @ min(X, k)]", "initial: {X[a]: 1}", "infected: [X[a]]"]
)
def test_commas_and_brackets_inside_yamls_own_are_recognised(refusal, text):
    assert "write it on its own line, or quote it" in refusal(HEAD + text)[0].hint


def test_all_faults_come_at_once(refusal):
    spec = """
        compartments: S, I
        paramters: {}
        parameters: {beta: 1, a: b, b: a}
        reactions: [S -> J @ bta * S, I -> @ gamma * I]
        initial: {Z: 1}
        scenarios: {one: {set: {betta: 2}}}
        claims: [{r0: beta / delta}]
    """
    assert [found.code for found in refusal(spec)] == ["E103", "E203", *["E201"] * 6]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_spec_saved_by_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "m.yaml").write_bytes("compartments: X\r\nparameters: {β: 2}\r\n".encode(encoding))
    assert epispec.load(tmp_path / "m.yaml").parameters == {"beta": 2}


def test_a_code_page_is_not_guessed(tmp_path):
    (tmp_path / "m.yaml").write_bytes("compartments: X\nparameters: {β: 2}\n".encode("cp1253"))
    with pytest.raises(epispec.InputError, match=r"m\.yaml:2"):
        epispec.load(tmp_path / "m.yaml")
