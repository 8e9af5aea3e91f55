"""A page of prose, equations and tables, and its forms as text, Markdown, LaTeX and HTML."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import printable, refuse
from ...runtime.text import LITERAL, Grid
from ..limits import deep_recursion
from ..syntax.notation import PRODUCT, written
from ..syntax.tree import ZERO, Add, Expr, Negate, Number
from .typeset import Latex, MathML, Typesetter, latex_text


@dataclass(frozen=True, slots=True)
class Heading:
    text: str


@dataclass(frozen=True, slots=True)
class Equations:
    """Each row is a chain of equal things; a float ends it with its value."""

    rows: Sequence[Sequence[Expr | float]]


@dataclass(frozen=True, slots=True)
class Matrix:
    name: str
    labels: Sequence[str]
    rows: Sequence[Sequence[Expr]]


Block = str | Heading | Equations | Matrix | Grid  # a str is a paragraph
_WIDTH = 110
_LATEX, _MATHML = Typesetter(Latex()), Typesetter(MathML())


@deep_recursion()
def render(blocks: Sequence[Block], form: str = "text") -> str:
    if form not in _FORMS:
        raise refuse("E501", f"there is no format '{form}'", hint=f"write {' or '.join(_FORMS)}")
    present = [block for block in blocks if block and getattr(block, "rows", True)]
    return "\n\n".join(map(_FORMS[form], present))


def _rounded(part: Expr | float) -> Expr:
    if isinstance(part, Expr):
        return part
    size = Number(float(f"{abs(part):.7g}"))
    return Negate(size) if part < 0 else size


def _text(block: Block) -> str:
    match block:
        case Heading(words):
            return f"{printable(words)}\n{'-' * len(words)}"
        case Equations(rows):
            return "\n".join(_chain(row) for row in rows)
        case Matrix(name, labels, rows):
            cells = [[written(entry) for entry in row] for row in rows]
            grid = Grid([name, *labels], [[label, *row] for label, row in zip(labels, cells, strict=True)]).text()
            entries = [
                f"{name}({a}, {b}) = {cell}"
                for a, row in zip(labels, cells, strict=True)
                for b, cell in zip(labels, row, strict=True)
                if cell != "0"
            ]
            return grid if max(map(len, grid.split("\n"))) <= _WIDTH else "\n".join(entries)
        case Grid():
            return block.text()
    return textwrap.fill(printable(block), _WIDTH, break_long_words=False, break_on_hyphens=False)


def _chain(row: Sequence[Expr | float]) -> str:
    """On one line if it fits; otherwise a line for each side, and for each term of a long sum."""
    first, *rest = parts = [written(_rounded(part)) for part in row]
    if len(line := " = ".join(parts)) <= _WIDTH:
        return line
    margin = "\n" + " " * min(len(first), 12)
    for k, part in enumerate(row[1:]):
        if isinstance(part, Add) and len(first) + len(rest[k]) > _WIDTH:
            terms = [written(Add((ZERO, term))).removeprefix("0") for term in part.terms[1:]]  # each with its sign
            rest[k] = margin.join([written(Add(part.terms[:1])), *terms])
    return first + margin.join(f" = {part}" for part in rest)


def _formula(block: Equations | Matrix, typeset: Typesetter) -> list[list[str]]:
    if isinstance(block, Equations):
        return [[typeset(_rounded(part)) for part in row] for row in block.rows]
    grid = typeset.m.grid([[typeset(entry) for entry in row] for row in block.rows])
    return [[typeset.m.name(block.name), typeset.m.fenced("(", grid, ")")]]


def _aligned(block: Equations | Matrix) -> str:
    return " \\\\\n".join(f"{first} &= {' = '.join(rest)}" for first, *rest in _formula(block, _LATEX))


def _latex(block: Block) -> str:
    match block:
        case Heading(words):
            return rf"\subsection*{{{latex_text(words)}}}"
        case Equations() | Matrix():
            return f"\\begin{{align*}}\n{_aligned(block)}\n\\end{{align*}}"
        case Grid():
            lines = block.lines(latex_text)
            header, *rows = (" & ".join(line) + r" \\" for line in lines)
            columns = "l" * len(lines[0])
            return "\n".join([rf"\begin{{tabular}}{{{columns}}}", header, r"\hline", *rows, r"\end{tabular}"])
    return latex_text(block)


def _escaped(words: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|$#&~!]", r"\\\g<0>", printable(words))


def _markdown(block: Block) -> str:
    match block:
        case Heading(words):
            return f"## {_escaped(words)}"
        case Equations() | Matrix():
            return f"$$\n\\begin{{aligned}}\n{_aligned(block)}\n\\end{{aligned}}\n$$"
        case Grid():
            header, *rows = block.lines(_escaped)
            return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
    return _escaped(block)


def _pieces(row: Sequence[Expr]) -> list[str]:
    """A browser breaks no line inside MathML, so a long equation is cut before each of its signs."""
    pieces = [_MATHML(row[0])]
    for part in row[1:]:
        first, *rest = part.terms if isinstance(part, Add) else [part]
        signed = [("−", term.operand) if isinstance(term, Negate) else ("+", term) for term in rest]
        pieces.append(f'<mo form="infix">=</mo>{_MATHML(first)}')
        pieces += [f'<mo form="infix">{sign}</mo>{_MATHML(term, PRODUCT)}' for sign, term in signed]
    is_long = sum(len(written(part)) for part in row) > 30
    return ["".join(pieces[:2]), *pieces[2:]] if is_long else ["".join(pieces)]


def _mathml(pieces: Sequence[str]) -> str:
    formulas = "<wbr>".join(f'<math displaystyle="true">{piece}</math>' for piece in pieces)
    return f'<div class="equation">{formulas}</div>'


def _html(block: Block) -> str:
    match block:
        case Heading(words):
            return f"<h3>{html.escape(words)}</h3>"
        case Equations(rows):
            return "\n".join(_mathml(_pieces([_rounded(part) for part in row])) for row in rows)
        case Matrix():
            return _mathml(["<mo>=</mo>".join(_formula(block, _MATHML)[0])])
        case Grid():
            return block.html()
    return f'<p class="{LITERAL}">{html.escape(block)}</p>'


_FORMS = {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}
