"""One formula in LaTeX, rewritten in the notation of a spec and with the spec's names."""

from __future__ import annotations

import re

from ....errors import Diagnostics, Place, nearest, refuse
from ...limits import LONGEST_PRINTED
from ...syntax import tree
from ...syntax.document import Text
from ...syntax.notation import written
from ...syntax.tree import Ref
from .formulas import FormulaReader
from .latex import plain
from .lines import single_formula
from .located import Line
from .marks import Conventions, bracketed_names, conventions_of
from .names import Vocabulary
from .reading import head_of
from .tokens import Token, tokens_of

_R0 = re.compile(r"\s*R(?:\^\{\([a-z]+\)\})?(?:0|_\w+|_\{[\w ,]+\})?(?:\^\{\(?[A-Za-z*]+\)?\}|\^[A-Za-z*])?\s*[=≈]")
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*")


def restated(kind: str, text: Text, meanings: dict[str, str], states: frozenset[str]) -> str:
    """`meanings` gives the spec's name for each name that may be printed."""
    line, words = _plain(text, meanings)
    start, left = 0, ""
    if kind == "ode":
        head = head_of(line)
        if head.kind not in ("ode", "primed"):
            raise refuse("E213", "an ode claim has the form dX/dt = expression", text.place)
        start, left = head.start, f"d{_meaning(head.name, line.place(0, head.start - 1), meanings)}/dt = "
    elif kind == "r0" and (sign := re.search("[=≈]", line.text)):
        if not _R0.match(line.text):
            hint = r"write R_0 = ..., or the formula alone; for its square, put \sqrt{...} on the right"
            raise refuse("E213", "the left side is not R0", line.place(0, max(sign.start(), 1)), hint)
        start = sign.end()
    if _NUMBER.fullmatch(number := line.text[start:].strip()):
        return left + number  # its digits say how exact it is
    return left + written(_formula(line, start, Vocabulary(states, frozenset(meanings) | words), meanings))


def _plain(text: Text, meanings: dict[str, str]) -> tuple[Line, frozenset[str]]:
    if len(text.value) > LONGEST_PRINTED:
        raise refuse("E110", f"this formula is longer than the limit of {LONGEST_PRINTED:,} characters", text.place)
    if text.style == '"' and not text.value.isprintable():
        hint = "put LaTeX in single quotes"
        raise refuse("E101", r"in double quotes, YAML takes the \b of \beta for an escape", text.place, hint)
    faults = Diagnostics()
    line, words = plain(_tokens(text), faults)
    faults.settle()
    variants = {name.replace("_var", "", 1) for name in meanings if "_var" in name}
    conventions = Conventions(conventions_of(line.text).twofold | variants, bracketed_names(line.text) <= set(meanings))
    if not (line := single_formula(conventions.applied(line))).text:
        raise refuse("E821", "this formula is empty", text.place)
    return line, frozenset(words)


def _tokens(text: Text) -> list[Token]:
    """Each with its place in the spec. Finding one takes as long as the text before it, so only the first are found."""
    tokens, whole = list[Token](), text.place
    for token in tokens_of(" ".join(text.value.split("\n")), "", comments=None):
        start = token.place.column - 1
        place = text.span(start, start + len(token.text)) if start < min(len(text.value), 1000) else whole
        if token.text == "#":
            raise refuse("E821", "unexpected '#' in this formula", place)
        tokens.append(Token(token.text, place))
    return tokens


def _formula(line: Line, start: int, vocabulary: Vocabulary, meanings: dict[str, str]) -> tree.Expr:
    uses, faults, names = dict[str, Place](), Diagnostics(), dict[str, str]()
    formula = tree.add(*[term for term, _ in FormulaReader(line, start, vocabulary, uses).terms()])
    for name, place in uses.items():
        with faults.gathering():
            names[name] = _meaning(name, place, meanings)
        base, _, label = name.rpartition("_")
        is_exponent = label.isdigit() or (label in meanings and label not in vocabulary.compartments)
        if name in vocabulary.raised and base in meanings and is_exponent:
            hint = f"write ({base})^{label} for the power, and a subscript for the name"
            faults.add("E208", f"this could be {name} or a power of {base}", place, hint)
    for name, place, is_start in vocabulary.touching:
        if is_start or name in vocabulary.compartments:
            faults.add(
                "E208", f"this looks like {name} at another time", place, "for a product, put * before the bracket"
            )
    faults.settle()
    return tree.replace_refs(formula, lambda ref: Ref(names.get(ref.name, ref.name)))


def _meaning(name: str, place: Place, meanings: dict[str, str]) -> str:
    """`\\beta_1` is `beta_1`, or else `beta1`."""
    if name in meanings:
        return meanings[name]
    alike = [meaning for word, meaning in meanings.items() if word.replace("_", "") == name.replace("_", "")]
    if len(alike) == 1:
        return alike[0]
    if name == "pi":
        return name
    raise refuse("E201", f"unknown name '{name}'", place, nearest(name, meanings) or "declare it under 'parameters'")
