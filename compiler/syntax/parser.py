"""Text to parse trees, by the grammar in grammar.lark."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import accumulate
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from ...errors import Place, refuse
from ...runtime.greek import spelt
from ..limits import DEEPEST, MOST_NODES, too_deep
from .document import Span, Text

KEYWORDS = frozenset(["if", "else", "and", "or", "not", "for", "in"])
_FORMS = {
    "value": ("expression", ""),
    "heads": ("name", "write a name, or a name with its strata: S[region, age]"),
    "equation": ("equation", "write LEFT = RIGHT"),
    "observation": ("observation", "write COLUMN ~ normal(EXPRESSION)"),
    "reaction": ("reaction", "write LEFT -> RIGHT @ RATE"),
}


@dataclass(frozen=True, slots=True)
class Phrase:
    """A node of a parse tree, which knows where it was written."""

    node: Tree[Token] | Token
    origin: Text

    @property
    def kind(self) -> str:
        return self.node.type if isinstance(self.node, Token) else str(self.node.data)

    @property
    def slots(self) -> list[Phrase | None]:
        """The children, with None for an optional one that is absent."""
        children = [] if isinstance(self.node, Token) else self.node.children
        return [None if child is None else Phrase(child, self.origin) for child in children]

    @property
    def parts(self) -> list[Phrase]:
        return [part for part in self.slots if part is not None]

    @property
    def extent(self) -> tuple[int, int]:
        bounds = self.node if isinstance(self.node, Token) else self.node.meta
        return getattr(bounds, "start_pos", 0) or 0, getattr(bounds, "end_pos", 0) or 0

    @property
    def text(self) -> str:
        return self.origin.value[slice(*self.extent)]

    @property
    def name(self) -> str:
        return spelt(self.text)

    @property
    def span(self) -> Span:
        return Span(self.origin, *self.extent)

    @property
    def place(self) -> Place:
        return self.origin.span(*self.extent)


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=list(_FORMS), propagate_positions=True, maybe_placeholders=True)


@lru_cache(maxsize=4096)
def parse(text: Text, form: str = "value") -> Phrase:
    """Parse one of the grammar's start rules."""
    _check_size(text)
    try:
        tree = _parser().parse(text.value, start=form)
    except UnexpectedInput as error:
        noun, advice = _FORMS[form]
        start, word = _stumble(error, text.value)
        message = f"unexpected '{word}' in this {noun}" if word else f"this {noun} stops short"
        place = text.span(start, start + max(len(word), 1))
        raise refuse("E105", message, place, _hint(text.value, start, word) or advice) from None
    level = [tree]
    for _ in range(5 * DEEPEST):  # a bracket may hold a sum, a product and a power before the next
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
        if not level:
            return Phrase(tree, text).parts[0] if form == "value" else Phrase(tree, text)
    raise too_deep(text.place)


def _check_size(text: Text) -> None:
    if len(text.value) < DEEPEST:
        return
    if max(accumulate((c == "(") - (c == ")") for c in text.value)) > DEEPEST:
        raise too_deep(text.place)
    if len(re.findall(r"[\w.]+|[^\w\s.]", text.value)) > 2 * MOST_NODES:
        raise refuse("E110", f"this expression has more than the limit of {MOST_NODES:,} nodes", text.place)


def _stumble(error: UnexpectedInput, text: str) -> tuple[int, str]:
    if isinstance(error, UnexpectedCharacters):
        return error.pos_in_stream or 0, error.char
    if isinstance(error, UnexpectedToken) and error.token.type != "$END":
        return error.token.start_pos or 0, str(error.token)[:40]
    return max(len(text.rstrip()) - 1, 0), ""


def _hint(text: str, start: int, word: str) -> str:
    if text.count("(") != text.count(")") or text.count("[") != text.count("]"):
        return "the brackets do not match"
    if re.fullmatch(r"[^*()]+\.(csv|tsv|txt|xlsx|ods)", text):
        return f"for a table in a file, write {{file: {text}}}"
    if re.fullmatch(r"\w+\(t\)", text):
        return "leave out the (t): any formula may use t"
    if re.search(r"\[([^\]\"']*,)?\s*[0-9]+[-+–]", text):
        return 'a label is quoted, as in I["18-64"]'
    if word == "," and re.fullmatch(r"\d,\d", text[max(start - 1, 0) : start + 2]):
        return "numbers have a decimal point and no commas: 0.5, 12e6"
    if not word and re.search(r"\bif\b", text) and "else" not in text:
        return "write X if CONDITION else Y"
    return {"=": "to compare, write ==", "%": "write a fraction (0.05), or mod(a, b)", "&": "write 'and'"}.get(word, "")
