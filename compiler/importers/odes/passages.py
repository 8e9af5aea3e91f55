"""The mathematics of a LaTeX document, told apart from its prose."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ....errors import Place, refuse
from ...limits import LONGEST_PAPER, LONGEST_PRINTED
from .commands import DISPLAYS
from .macros import written_out
from .tokens import Stream, Token, spelling, tokens_of

# A comment is matched too, so that nothing in it opens one of the others.
_UNTYPESET = re.compile(
    r"\\begin\{(?P<name>verbatim\*?|Verbatim|lstlisting|minted|comment|filecontents\*?)\}(?s:.*?)(\\end\{(?P=name)\}|\Z)"
    r"|\\verb\*?(?P<fence>[^A-Za-z\s]).{0,200}?(?P=fence)|\\(url|href)\{[^{}\n]*\}|(?P<kept>\\.|%.*)"
)
_HEADINGS = {r"\chapter", r"\section", r"\subsection", r"\subsubsection", r"\appendix"}
_CONDITIONAL = re.compile(r"\\if(?!f$|thenelse$)[a-zA-Z]*")
_CLOSING = {r"\[": r"\]", r"\(": r"\)"}
_NO_PROSE = re.compile(r"\\(begin|end|label|[vh]space)\*?\{[^{}]*\}|\\[A-Za-z]+|\band\b|[\W\d]")


@dataclass(slots=True)
class Passage:
    """A display, or a formula in a sentence."""

    tokens: list[Token]
    place: Place
    is_display: bool
    section: int
    prose: list[Token] = field(default_factory=list)  # from its end to the next passage

    @property
    def runs_on(self) -> bool:
        """Whether no words part it from the next."""
        return not _NO_PROSE.sub("", spelling(self.prose))


def passages_of(text: str, file: str) -> tuple[list[Passage], str]:
    """Also the prose before the first."""
    if len(text) > LONGEST_PAPER:
        raise refuse("E110", f"{file} is longer than the limit of {LONGEST_PAPER:,} characters for a paper")
    text = _UNTYPESET.sub(lambda match: match["kept"] or re.sub(".", " ", match[0]), text)
    stream = Stream(_body(written_out(_without_false(Stream(tokens_of(text, file, comments="paper"))))))
    passages, opening, section = list[Passage](), list[Token](), 0
    while stream:
        token = stream.take()
        section += token.text in _HEADINGS
        if found := _mathematics(token, stream):
            passages.append(Passage(found[0], token.place, found[1], section))
        else:
            (passages[-1].prose if passages else opening).append(token)
    return passages, spelling(opening)


def _without_false(stream: Stream) -> list[Token]:
    """Authors hide old versions between `\\iffalse` and `\\fi`."""
    kept, depth = list[Token](), 0
    while stream:
        token = stream.take()
        if not depth and token.text == r"\iffalse" and r"\let" not in spelling(kept[-4:]):
            depth = 1
        elif not depth:
            kept.append(token)
        elif _CONDITIONAL.fullmatch(token.text):
            depth += 1
        elif token.text == r"\fi" or (token.text == r"\else" and depth == 1):
            depth -= 1
    return kept


def _body(tokens: list[Token]) -> list[Token]:
    def position(command: str, default: int) -> int:
        commands = (k for k, token in enumerate(tokens) if token.text == command)
        return next((k for k in commands if _environment(spelling(tokens[k + 1 : k + 20])) == "document"), default)

    return tokens[position(r"\begin", 0) : position(r"\end", len(tokens))]


def _environment(ahead: str) -> str:
    match = re.match(r"\s*\{(\w+)\*?\}", ahead)
    return match[1] if match else ""


def _mathematics(opening: Token, stream: Stream) -> tuple[list[Token], bool] | None:
    """The tokens of the passage that starts here, if one does, and whether it is a display."""
    if opening.text == "$" and stream.ahead(1) == "$":
        stream.take()
        tokens = _until("$", opening, stream)
        stream.accept("$")
        return tokens, True
    if opening.text == "$" or opening.text in _CLOSING:
        return _until(_CLOSING.get(opening.text, "$"), opening, stream), opening.text == r"\["
    if opening.text == r"\begin" and (name := _environment(stream.ahead(30))) in (*DISPLAYS, "math"):
        tokens = [opening, *_until(r"\end", opening, stream, name)]
        stream.argument(opening)
        return tokens, name != "math"
    return None


def _until(closing: str, opening: Token, stream: Stream, environment: str = "") -> list[Token]:
    tokens, depth = list[Token](), 0
    while stream:
        token = stream.take()
        if token.text == closing and (_environment(stream.ahead(30)) == environment if environment else depth <= 0):
            return tokens
        depth += (token.text == "{") - (token.text == "}")
        tokens.append(token)
        if len(tokens) > LONGEST_PRINTED:
            message = f"this formula is longer than the limit of {LONGEST_PRINTED:,} characters"
            raise refuse("E110", message, opening.place, "is it ever closed?")
    raise refuse("E821", "this formula is never closed", opening.place)
