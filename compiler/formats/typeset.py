"""Trees as mathematics. One walk lays a formula out; LaTeX and MathML differ only in how each piece is written."""

from __future__ import annotations

import html
import math
import re
from typing import Protocol

from ...errors import printable
from ...runtime.greek import LETTERS
from ..syntax.functions import FUNCTIONS, RADICAL, required
from ..syntax.names import plain
from ..syntax.notation import ATOM, COMPARE, PRODUCT, SIGN, SUM, Printed, number_text
from ..syntax.tree import (
    COMPARISONS,
    LOGIC,
    Add,
    Call,
    Expr,
    Fixed,
    Index,
    Label,
    Negate,
    Number,
    Position,
    Product,
    Reduce,
    Ref,
    Series,
    Subscript,
    Table,
)

_MOST_CELLS = 6  # of a table that stands in a formula


class Markup(Protocol):
    def name(self, word: str) -> str: ...
    def text(self, words: str) -> str: ...
    def number(self, digits: str) -> str: ...
    def operator(self, sign: str) -> str: ...
    def row(self, *parts: str) -> str: ...
    def fraction(self, above: str, below: str) -> str: ...
    def scripts(self, base: str, below: str, above: str) -> str: ...
    def root(self, inside: str) -> str: ...
    def fenced(self, left: str, inside: str, right: str) -> str: ...
    def grid(self, rows: list[list[str]]) -> str: ...


_LATEX_TEXT = {c: f"\\{c}" for c in "#$%&_{}"} | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}"}
_LATEX_TEXT |= {"~": r"\textasciitilde{}", "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX_TEXT |= {"⁻": "$^{-}$", "¹": "$^{1}$", "²": "$^{2}$", "×": r"$\times$", "[": "{[}", "]": "{]}"}
_LATEX_GREEK = {
    letter: f"\\{word}" if letter not in "οΑΒΕΖΗΙΚΜΝΟΡΤΧ" else {"Η": "H", "Ρ": "P", "Χ": "X"}.get(letter, word[0])
    for word, letter in LETTERS.items()
}
_LATEX_TEXT |= {letter: f"${command}$" for letter, command in _LATEX_GREEK.items()}
_LATEX_SIGNS = {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "∑": r"\sum", "∏": r"\prod", "×": r"\times", "→": r"\to"}
_LATEX_SIGNS |= {
    "∂": r"\partial",
    "−": "-",
    "{": r"\{",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
    "⌈": r"\lceil",
    "⌉": r"\rceil",
    "": ".",
    " ": r"\,",
    "∅": r"\emptyset",
}


def latex_text(words: str) -> str:
    return "".join(_LATEX_TEXT.get(character, character) for character in printable(words))


class Latex:
    def name(self, word: str) -> str:
        if word in _LATEX_GREEK:
            return _LATEX_GREEK[word]
        if not (word.isascii() and word.isalnum()):
            return self.text(word)
        return word if len(word) == 1 else rf"\mathrm{{{word}}}"

    def text(self, words: str) -> str:
        return rf"\text{{{latex_text(words)}}}"

    def number(self, digits: str) -> str:
        return digits

    def operator(self, sign: str) -> str:
        return _LATEX_SIGNS.get(sign, sign)

    def row(self, *parts: str) -> str:
        return " ".join(parts)

    def fraction(self, above: str, below: str) -> str:
        return rf"\frac{{{above}}}{{{below}}}"

    def scripts(self, base: str, below: str, above: str) -> str:
        is_simple = re.fullmatch(r"\\?[A-Za-z]+(\{\w*\})?", base)
        scripts = "".join(f"{mark}{{{script}}}" for mark, script in (("_", below), ("^", above)) if script)
        return (base if is_simple else f"{{{base}}}") + scripts

    def root(self, inside: str) -> str:
        return rf"\sqrt{{{inside}}}"

    def fenced(self, left: str, inside: str, right: str) -> str:
        return rf"\left{self.operator(left)} {inside} \right{self.operator(right)}"

    def grid(self, rows: list[list[str]]) -> str:
        cells = r" \\ ".join(" & ".join(row) for row in rows)
        return rf"\begin{{array}}{{{'c' * len(rows[0])}}} {cells} \end{{array}}"


class MathML:
    def name(self, word: str) -> str:
        return f"<mi>{html.escape(word)}</mi>"

    def text(self, words: str) -> str:
        return f"<mtext>{html.escape(printable(words)).replace(' ', '&#160;')}</mtext>"

    def number(self, digits: str) -> str:
        return f"<mn>{digits}</mn>"

    def operator(self, sign: str) -> str:
        if sign == " ":
            return '<mspace width="0.17em"/>'
        return f"<mo>{html.escape(sign)}</mo>" if sign else ""

    def row(self, *parts: str) -> str:
        return f"<mrow>{''.join(parts)}</mrow>"

    def fraction(self, above: str, below: str) -> str:
        return f"<mfrac>{above}{below}</mfrac>"

    def scripts(self, base: str, below: str, above: str) -> str:
        tag = "msubsup" if below and above else "msub" if below else "msup"
        tag = "munder" if base in ("<mo>∑</mo>", "<mo>∏</mo>") else tag
        return f"<{tag}>{base}{below}{above}</{tag}>"

    def root(self, inside: str) -> str:
        return f"<msqrt>{inside}</msqrt>"

    def fenced(self, left: str, inside: str, right: str) -> str:
        is_tall = re.search("<m(frac|table|under)>", inside)  # a browser would stretch brackets round any subscript
        tag = "<mo>" if is_tall else '<mo stretchy="false">'
        opening, closing = (self.operator(sign).replace("<mo>", tag) for sign in (left, right))
        return self.row(opening, inside, closing)

    def grid(self, rows: list[list[str]]) -> str:
        return (
            "<mtable>"
            + "".join(f"<mtr>{''.join(f'<mtd>{cell}</mtd>' for cell in row)}</mtr>" for row in rows)
            + "</mtable>"
        )


_RELATIONS = dict(zip(COMPARISONS, "<≤>≥=≠", strict=True))


class Typesetter:
    def __init__(self, markup: Markup) -> None:
        self.m = markup

    def __call__(self, expr: Expr, needed: int = 0) -> str:
        text, level = self._printed(expr)
        return text if level >= needed else self.m.fenced("(", text, ")")

    def _joined(self, sign: str, parts: list[str]) -> str:
        return parts[0] if len(parts) == 1 else self.m.row(*[piece for part in parts for piece in (sign, part)][1:])

    def _printed(self, expr: Expr) -> Printed:
        m = self.m
        match expr:
            case Label(_, text):
                return m.text(text.strip('"')), ATOM
            case Number(value):
                return self._number(value)
            case Ref(name, subscripts) | Series(name, subscripts):
                return self._name(plain(name), subscripts), ATOM
            case Position(index):
                return self._name(index.name, ()), ATOM
            case Table(cells):
                shown = list(map(self, cells[:_MOST_CELLS]))
                if len(cells) > _MOST_CELLS:
                    shown.append(m.text("..."))
                return m.fenced("(", self._joined(m.operator(","), shown), ")"), ATOM
            case Add((first, *rest)):
                signed = [
                    (m.operator("−"), self(t.operand, PRODUCT))
                    if isinstance(t, Negate)
                    else (m.operator("+"), self(t, SUM))
                    for t in rest
                ]
                return m.row(self(first, SUM), *[piece for pair in signed for piece in pair]), SUM
            case Negate(operand):
                return m.row(m.operator("−"), self(operand, PRODUCT)), SUM
            case Product(above, below):
                sums = tuple(
                    factor for factor in above if isinstance(factor, Reduce) and factor.operation in ("sum", "prod")
                )
                if not below:
                    return self._factors(tuple(factor for factor in above if factor not in sums) + sums), PRODUCT
                line = m.fraction(self._factors(tuple(f for f in above if f not in sums)), self._factors(below))
                return (self._beside(line, self._factors(sums, last=PRODUCT)) if sums else line), PRODUCT
            case Reduce("sum" | "prod" as operation, indices, body):
                over = self._joined(m.operator(","), [self._name(index.name, ()) for index in indices])
                return m.row(
                    m.scripts(m.operator("∑" if operation == "sum" else "∏"), over, ""), self(body, PRODUCT)
                ), PRODUCT
            case Reduce(operation, _, body):
                return self._applied(
                    operation.replace("_", " "), [self(Ref(body.name) if isinstance(body, Ref) else body)]
                ), ATOM
            case Call():
                return self._call(expr)
        raise TypeError(f"cannot typeset {type(expr).__name__}")

    def _beside(self, fraction: str, sums: str) -> str:
        return self.m.row(fraction, sums)

    def _factors(self, factors: tuple[Expr, ...], last: int = 0) -> str:
        if len(factors) < 2:
            return self(factors[0], last) if factors else self.m.number("1")
        parts = []
        for k, factor in enumerate(factors):
            if k > 0:
                parts.append(self.m.operator("×" if isinstance(factor, Number) else " "))
            parts.append(self(factor, PRODUCT if k == len(factors) - 1 else SIGN))
        return self.m.row(*parts)

    def _number(self, value: float) -> Printed:
        digits, _, power = number_text(value).partition("e")
        if value == math.pi or not power:
            return self.m.name("π") if value == math.pi else self.m.number(digits), ATOM
        scale = self.m.scripts(self.m.number("10"), "", self.m.number(str(int(power))))
        return (scale if digits == "1" else self.m.row(self.m.number(digits), self.m.operator("×"), scale)), SIGN

    def _name(self, name: str, subscripts: tuple[Subscript, ...]) -> str:
        """`beta_h` and `beta1` are β with a subscript; `S*` has its star above."""
        m, word = self.m, name.removesuffix("*")
        if call := re.fullmatch(r"[KV]\((.*), (.*)\)", word):
            return m.scripts(
                m.name(word[0]), self._joined(m.operator(","), [self._name(part, ()) for part in call.groups()]), ""
            )
        pieces = re.fullmatch(r"([^\W\d_]+)(\d*)(?:_(\w+))?", word)
        head, marks = (pieces[1], [mark for mark in pieces.groups()[1:] if mark]) if pieces else (word, [])
        if head not in LETTERS and len(head) > 1 and "_" in word:
            head, marks = word, []
        below = [
            m.number(mark) if mark.isascii() and mark.isdigit() else m.name(LETTERS.get(mark, mark)) for mark in marks
        ]
        below += map(self._subscript, subscripts)
        base, star = m.name(LETTERS.get(head, head)), m.operator("*") if word != name else ""
        return m.scripts(base, self._joined(m.operator(","), below) if below else "", star) if below or star else base

    def _subscript(self, subscript: Subscript) -> str:
        if isinstance(subscript, Fixed):
            return self.m.text(subscript.label)
        if isinstance(subscript, Index):
            return self._name(subscript.name, ())
        sign = self.m.operator("+" if subscript.by > 0 else "−")
        return self.m.row(self._subscript(subscript.index), sign, self.m.number(str(abs(subscript.by))))

    def _applied(self, function: str, arguments: list[str]) -> str:
        return self.m.row(self.m.name(function), self.m.fenced("(", self._joined(self.m.operator(","), arguments), ")"))

    def condition(self, expr: Expr) -> str:
        if isinstance(expr, Call) and expr.function in COMPARISONS:
            return self._joined(
                self.m.operator(_RELATIONS[expr.function]), [self(side, SUM) for side in expr.arguments]
            )
        if isinstance(expr, Call) and expr.function in LOGIC:
            nested = [isinstance(part, Call) and part.function in LOGIC for part in expr.arguments]
            parts = [
                self.m.fenced("(", self.condition(a), ")") if deep else self.condition(a)
                for a, deep in zip(expr.arguments, nested, strict=True)
            ]
            return (
                self.m.row(self.m.text("not "), *parts)
                if expr.function == "not"
                else self._joined(self.m.text(f" {expr.function} "), parts)
            )
        return self(expr, COMPARE)

    def _call(self, expr: Call) -> Printed:
        m, function, arguments = self.m, expr.function, expr.arguments
        match function:
            case "^":
                return m.scripts(self(arguments[0], ATOM), "", self(arguments[1])), SIGN
            case "if":
                rows, rest = [], expr
                while True:
                    condition, then, otherwise = rest.arguments
                    rows.append([self(then), m.row(m.text("if "), self.condition(condition))])
                    if not (isinstance(otherwise, Call) and otherwise.function == "if"):
                        return m.fenced("{", m.grid([*rows, [self(otherwise), m.text("otherwise")]]), ""), SUM
                    rest = otherwise
            case "d/dt":
                return m.fraction(m.row(m.name("d"), self(arguments[0])), m.row(m.name("d"), m.name("t"))), ATOM
            case "partial":
                by = m.fraction(m.operator("∂"), m.row(m.operator("∂"), self(arguments[1])))
                return m.row(by, self(Call("d/dt", arguments[:1]))), PRODUCT
            case _ if function in (*COMPARISONS, *LOGIC):
                return m.fenced("[", self.condition(expr), "]"), ATOM  # Iverson's bracket
        form = required(FUNCTIONS[function].typeset, function, "LaTeX or MathML") if function in FUNCTIONS else function
        if isinstance(form, str):
            return self._applied(form, [self(argument) for argument in arguments]), ATOM
        inside = self._joined(m.operator(","), [self(argument) for argument in arguments])
        return (m.root(inside), SIGN) if form == RADICAL else (m.fenced(form.left, inside, form.right), ATOM)
