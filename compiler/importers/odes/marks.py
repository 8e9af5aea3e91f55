"""Names whose reading depends on the rest of the text: `[SI]`, and `\\varphi` beside `\\phi`."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

from ....runtime.greek import spelt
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


@dataclass(frozen=True, slots=True)
class Conventions:
    twofold: frozenset[str]  # names that are printed with both shapes of their letter
    has_brackets: bool  # every bracket like [SI] is a name

    def applied(self, text: Line) -> Line:
        """A name in brackets is written `⟦SI⟧`, and the second shape of a letter gets the mark `var`."""

        def shaped(match: re.Match[str]) -> str:
            if not match["variant"] or _greek_name(match) not in self.twofold:
                return match["letter"]
            is_label = re.search(r"_(\{[\w, ]*)?$", text.text[max(match.start() - 20, 0) : match.start()])
            return match["letter"] + ("var" if is_label else "^{(var)}")

        shapely = text.rewritten(_GREEK.pattern, shaped).rewritten(VARIANT, lambda _: "")
        return shapely.rewritten(_BRACKETED, _bracket_name) if self.has_brackets else shapely


def conventions_of(text: str) -> Conventions:
    return Conventions(_twofold(text), _has_brackets(text.replace(VARIANT, "")))


def bracketed_names(text: str) -> set[str]:
    """What would be names, if square brackets made them."""
    return {spelt(_bracket_name(match).strip(f"⟦⟧{DOT}")) for match in re.finditer(_BRACKETED, text)}


def _greek_name(match: re.Match[str]) -> str:
    return spelt(match["letter"] + re.sub(r"[{} ]", "", match["script"] or ""))


def _twofold(text: str) -> frozenset[str]:
    """Two shapes of a letter are two names, unless all that one of them does is to give the other its value."""
    shapes: defaultdict[tuple[str, bool], set[bool]] = defaultdict(set)
    for match in _GREEK.finditer(text):
        shapes[_greek_name(match), bool(match["defined"])].add(bool(match["variant"]))
    return frozenset(name for (name, _), seen in shapes.items() if len(seen) == 2)


def _has_brackets(text: str) -> bool:
    """Whether something like `[SI]` has a derivative. In d/dt [S] = -k S the brackets only say what is derived."""
    if any(re.search(pattern, text) for pattern in _DERIVED):
        return True
    bare = set(re.findall(r"[A-Za-z]", re.sub(rf"{_BRACKETED}|\\[a-z]+", " ", text)))
    operands = {match["inside"].strip() for match in re.finditer(_AFTER_OPERATOR, text)}
    elsewhere = {match["inside"].strip() for match in re.finditer(_BRACKETED, re.sub(_AFTER_OPERATOR, " ", text))}
    only_bracketed = {name for name in operands if name[0] not in bare}
    return bool(only_bracketed and elsewhere) and (only_bracketed == operands or len(only_bracketed & elsewhere) > 1)


def _bracket_name(match: re.Match[str]) -> str:
    name = re.sub(f"[{{}} {DOT}]", "", match["inside"])
    return f"⟦{name}⟧{DOT if DOT in match[0] else ''}"
