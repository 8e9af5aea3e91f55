"""Names whose reading depends on the rest of the text: `[SI]`, and `\\varphi` beside `\\phi`."""

from __future__ import annotations

import re
from collections import defaultdict

from .commands import DOT, VARIANT
from .located import Line

_GREEK = re.compile(
    rf"(?P<letter>[Α-ω])(?P<variant>{VARIANT})?(?=(?P<script>_\{{[^{{}}]*\}}|_\w)?(?P<defined>(\([t0]\))?\s*=)?)"
)
_INSIDE = rf"(?: *[^\W\d_][0-9]*{DOT}?(?:_\{{\w+\}}|_[^\W_])?{DOT}?){{1,6}} *"
_BRACKETED = rf"\[(?P<inside>{_INSIDE})\]"
_DERIVED = [
    rf"[d∂]\s*{_BRACKETED}[^=\n;]{{0,20}}[d∂]\s*t\W{{0,9}}=",
    rf"{_BRACKETED}\s*['′{DOT}]",
    rf"\[(?P<inside>(?=[^][]{{0,40}}{DOT}){_INSIDE})\]",
]
_AFTER_OPERATOR = rf"[d∂]\s*t\s*[}})]?\s*{_BRACKETED}\s*(?:\(t\))?\s*="


def with_variants(text: Line) -> Line:
    """Two shapes of a letter are two names, unless all that one of them does is to give the other its value."""
    shapes: defaultdict[tuple[str, bool], set[bool]] = defaultdict(set)

    def name(match: re.Match[str]) -> str:
        return match["letter"] + re.sub(r"[{} ]", "", match["script"] or "")

    for match in _GREEK.finditer(text.text):
        shapes[name(match), bool(match["defined"])].add(bool(match["variant"]))
    twofold = {letter for (letter, _), seen in shapes.items() if len(seen) == 2}

    def new(match: re.Match[str]) -> str:
        is_apart = match["variant"] and name(match) in twofold
        is_label = re.search(r"_(\{[\w, ]*)?$", text.text[max(match.start() - 20, 0) : match.start()])
        return match["letter"] + ("" if not is_apart else "var" if is_label else "^{(var)}")

    return text.rewritten(_GREEK.pattern, new).rewritten(VARIANT, lambda _: "")


def with_bracket_names(text: Line) -> Line:
    """If something like `[SI]` has a derivative, every such bracket is a name, written `⟦SI⟧`."""
    bare = set(re.findall(r"[A-Za-z]", re.sub(rf"{_BRACKETED}|\\[a-z]+", " ", text.text)))
    # In d/dt [S] = -k S the brackets only say what is derived.
    operands = [match["inside"].strip() for match in re.finditer(_AFTER_OPERATOR, text.text)]
    if not any(re.search(pattern, text.text) for pattern in _DERIVED) and all(name[0] in bare for name in operands):
        return text

    def new(match: re.Match[str]) -> str:
        name = re.sub(f"[{{}} {DOT}]", "", match["inside"])
        return f"⟦{name}⟧{DOT if DOT in match[0] else ''}"

    return text.rewritten(_BRACKETED, new)
