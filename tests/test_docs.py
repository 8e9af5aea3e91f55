"""Runs the examples of README.md and docs/*.md: each page in an empty folder, its fenced blocks in order.

- `yaml` whose first line is `# name.yaml` is written to that file, and must load as a spec.
- `text`, `csv` or `latex` after a line that ends in "`name.csv`:", or in a name with .txt or .tex, is written
  to that file.
- `console` has lines `$ epispec ...`, which must exit with 0, or with N if they end in `# exit N`. The lines under a
  command must appear, in order, in its standard error followed by its standard output. Spacing is ignored, and `...`
  stands for anything.
- `python` is executed, in one namespace for the page. It can import modules from the folder.
- Any other block (`sh`, `py`, `yaml` without a name) is only shown.

Without ../shared, a page is skipped from the first example that needs outside data. A line
`<!-- needs: a.csv b.csv -->` copies those files from ../shared/data/tidy into the folder.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import epispec
from epispec.errors import MissingDataError

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(?P<kind>\w*)\n(?P<body>.*?)^```$|^<!-- needs: (?P<needs>.*?) -->$", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def shows(output, expected):
    pieces = ["".join(piece.split()) for line in expected for piece in line.split("...")]
    return re.search(".*?".join(map(re.escape, filter(None, pieces))), "".join(output.split())) is not None


def run_console(body, command, where, need_data):
    before, *sessions = re.split(r"^\$ ", body, flags=re.MULTILINE)
    assert not before, f"{where}: a console block starts with a command"
    for session in sessions:
        line, *expected = session.splitlines()
        program, *arguments = shlex.split(line, comments=True)
        assert program == "epispec", f"{where}: other programs belong in an sh block"
        outcome = command(shlex.join(arguments))
        output = outcome.err + outcome.out
        if "epispec data fetch" in output and arguments[0] not in ("data", "explain"):
            need_data()
        code = re.search(r"# exit (\d+)$", line)
        assert outcome.code == (int(code[1]) if code else 0), f"{where}: {line}\n{output}"
        assert shows(output, expected), f"{where}: {line} prints\n{output}"


@pytest.fixture
def importable(tmp_path, monkeypatch):
    """Lets a page import the modules that it builds, and forgets them afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


@each_page
def test_examples(page, command, importable, request):
    def need_data():
        return request.getfixturevalue("shared")

    text, namespace = page.read_text(encoding="utf-8"), {}
    for block in BLOCK.finditer(text):
        kind, body, above = block["kind"], block["body"], text[: block.start()]
        line = above.count("\n") + 1
        try:
            if block["needs"]:
                for name in block["needs"].split():
                    shutil.copy(need_data() / "data" / "tidy" / name, name)
            elif kind == "yaml" and (name := re.match(r"# ([\w-]+\.yaml)\n", body)):
                Path(name[1]).write_text(body, encoding="utf-8")
                epispec.load(name[1])
            elif kind in ("text", "csv", "latex") and (name := re.search(r"`([\w-]+\.(csv|txt|tex))`:\s*\Z", above)):
                Path(name[1]).write_text(body, encoding="utf-8")
            elif kind == "console":
                run_console(body, command, f"{page.name}:{line}", need_data)
            elif kind == "python":
                exec(compile("\n" * line + body, page, "exec"), namespace)
        except MissingDataError:
            need_data()
            raise


def test_shown_output_is_matched_in_order():
    assert shows("a  1\nb  22\nc  3", ["a 1", "...", "c ..."])
    assert not shows("a  1\nb  22", ["a 2"])
    assert not shows("a  1\nb  22", ["b 22", "a 1"])


def test_every_code_is_explained_and_every_explanation_used():
    sources = [*ROOT.glob("*.py"), *ROOT.glob("compiler/**/*.py"), *ROOT.glob("runtime/**/*.py")]
    used = {code for path in sources for code in re.findall(r'"([EW][0-9]{3})"', path.read_text(encoding="utf-8"))}
    explained = re.findall(r"^## (.{4})", (ROOT / "docs" / "errors.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert set(explained) == used
    assert explained == sorted(used)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_resolve(page):
    for link in re.findall(r'(?:\]\(|src=")([^\s)"]+)', re.sub(r"`[^`\n]*`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if ":" in path:
            continue
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in prose(PAGES[0])] == []
