"""LaTeX mathematics in the plain notation of `lines`: what is printed stays, and how it is laid out goes."""

from __future__ import annotations

import re
from itertools import accumulate

from ....errors import Diagnostics, refuse
from ...limits import DEEPEST_PRINTED
from . import commands
from .commands import DOT, GAP, SOFT, VARIANT
from .located import Line
from .tokens import Stream, Token, spelling

_SCRIPTS = r"(?:[_^](?:\{[^{}]*\}|[\w*])|')*"
_ONE_NAME = re.compile(rf"\s*[^\W\d_]{VARIANT}?{DOT}?{_SCRIPTS}\s*")
_LENGTH = r"\s*-?\s*[0-9.]+\s*(?:pt|mm|cm|em|ex|in|mu|bp|pc|\\[a-z]+)\s*"
_ROW_SKIP = re.compile(rf"\*?[ \t]*\[(?:{_LENGTH}|\\[a-z]+(?:amount|skip)|\\jot)\]")
_LINKING_WORDS = re.compile(r"\s*,?\s*(and|where|with)\s*")
_BEFORE_ROWS = re.compile(r"(?:\s|\\[,;:! ]|\{|\\displaystyle)*\\(?:begin|eqalign)")
_ENDS_SUM = re.compile(r"[-+,.;)\]&]?|\\(\\|\}|right|[bB]igg?r|end|label|tag|notag|nonumber|q?quad)")
_AS_COMMENT = "if it is only a remark, put % before it"


def plain(tokens: list[Token], faults: Diagnostics, is_paper: bool = False) -> tuple[Line, set[str]]:
    """Also the words that are set upright. Only in a paper are TeX's rules strict, so that `x_ab` is x_a times b."""
    reader = _Reader(faults, is_paper, any(token.text.startswith("\\") for token in tokens))
    done = reader.formula(tokens)
    return Line(spelling(done), tuple(token.place for token in done for _ in token.text)), reader.words


def _as(token: Token, text: str) -> Token:
    return Token(text, token.place)


def _braced(token: Token, inside: list[Token]) -> list[Token]:
    return [_as(token, "{"), *inside, _as(inside[-1] if inside else token, "}")]


def _last(done: list[Token]) -> str:
    """The last character that is printed, or a line's end."""
    return next((text[-1] for token in reversed(done) if (text := token.text.strip(f" \t\r{GAP}{SOFT}"))), "\n")


def _starts_row(done: list[Token]) -> bool:
    for token in reversed(done):
        if token.text == "\n" or token.text.strip():
            return token.text.strip() in ("", ";", ",", ".")
    return True


def _outside_brackets(text: str) -> str:
    depths = accumulate((character in "({[") - (character in ")}]") for character in text)
    return "".join(character for character, depth in zip(text, depths, strict=True) if depth <= 0)


class _Reader:
    def __init__(self, faults: Diagnostics, is_paper: bool, is_latex: bool) -> None:
        self.faults, self.is_paper, self.is_latex = faults, is_paper, is_latex
        self.words: set[str] = set()
        self.displays = int(is_paper)  # that are open
        self.depth = self.scripts = 0
        self.has_ended = False  # nothing is printed since an environment's end

    def formula(self, tokens: list[Token]) -> list[Token]:
        if self.depth > DEEPEST_PRINTED and tokens:
            self.faults.add("E110", f"the nesting is deeper than the limit of {DEEPEST_PRINTED}", tokens[0].place)
            return []
        self.depth += 1
        stream, done = Stream(tokens), list[Token]()
        while stream:
            with self.faults.gathering():
                done += self._read(stream.take(), stream, done)
        self.depth -= 1
        return done

    def _argument(self, command: Token, stream: Stream) -> list[Token]:
        tokens = stream.argument(command)
        if _over(tokens) is not None:
            tokens = _braced(command, tokens)
        if len(tokens) == 1 and (tokens[0].text in commands.UPRIGHT or tokens[0].text in commands.ACCENTS):
            tokens += _braced(tokens[0], stream.argument(tokens[0]))  # x_\mathrm{eq}
        return [_as(token, " ") if token.text.isspace() else token for token in self.formula(tokens)]

    def _read(self, token: Token, stream: Stream, done: list[Token]) -> list[Token]:
        word = token.text
        if word == "\n":
            return [_as(token, f"{SOFT}\n")] if self.displays else [token]
        if word in commands.SIZES:
            if word in (r"\left", r"\right"):
                stream.accept(".")
            return [_as(token, " ")]
        if word in (r"\{", r"\lbrace") and _BEFORE_ROWS.match(stream.ahead(40)):
            self._check_starts_row(token, done)
            return []
        if word in (r"\}", r"\rbrace") and self.has_ended:
            return []
        if not word.isspace() and commands.SYMBOLS.get(word, word).strip():
            self.has_ended = False
        if word == "{":
            return self._group(token, stream, done)
        if word in ("_", "^"):
            return self._script(token, stream, done)
        if word == r"\," and _last(done).isdigit() and re.match(r"[0-9]{3}(?![0-9])", stream.ahead(4)):
            return []  # 10\,000
        if word == ":" and stream.ahead(1) == "=":
            return []
        if self.scripts and word in commands.MARKS and word not in "+-":
            return [_as(token, commands.MARKS[word])]
        if word in commands.SYMBOLS:
            return [_as(token, commands.SYMBOLS[word])]
        if word == "#":  # a comment that starts like a macro's argument
            while stream and stream.ahead(1) != "\n":
                stream.take()
            return []
        if not word.startswith("\\"):
            return [token]
        layout = self._layout(token, stream, done)
        return self._command(token, stream, done) if layout is None else layout

    def _layout(self, token: Token, stream: Stream, done: list[Token]) -> list[Token] | None:
        word = token.text
        if word in (r"\begin", r"\end"):
            return self._environment(token, stream, done)
        if word in (r"\[", r"\]", r"\(", r"\)"):
            self.displays = max(0, self.displays + (1 if word[1] in "[(" else -1))
            return [_as(token, GAP)]
        if word in commands.ROW_ENDS:
            if _ROW_SKIP.match(stream.ahead(30)):
                stream.until("]", token)
            elif stream.ahead(1) == "*":
                stream.take()
            return [_as(token, ";")]
        if word in (r"\intertext", r"\shortintertext"):
            if "=" in spelling(stream.argument(token)):
                raise refuse("E821", f"an equation inside {word} cannot be read", token.place, "give it a row")
            return [_as(token, ";")]
        if word in (r"\eqno", r"\leqno"):
            if stream.peek() == "(":
                stream.until(")", token)
            else:
                stream.argument(token)
            return [_as(token, GAP)]
        if word in commands.UNPRINTED:
            stream.accept("*")
            for _ in range(commands.UNPRINTED[word]):
                stream.argument(token)
            return [_as(token, GAP if word == r"\hspace" else " ")]
        if word in (r"\kern", r"\mkern", r"\hskip") and (length := re.match(_LENGTH, stream.ahead(20))):
            taken = 0
            while taken < len(length[0].rstrip()):
                taken += len(stream.take().text)
            return [_as(token, " ")]
        if word in (r"\underbrace", r"\overbrace"):
            inside = stream.argument(token)
            if stream.accept("_" if word == r"\underbrace" else "^"):
                self._skip_caption(token, stream)
            stream.put_back([_as(token, " "), *inside, _as(token, " ")])
            return []
        if word == r"\textcolor":
            stream.argument(token)
        if word in commands.WRAPPERS or word == r"\textcolor":
            stream.put_back(stream.argument(token))
            return []
        return None

    @staticmethod
    def _skip_caption(brace: Token, stream: Stream) -> None:
        caption = stream.argument(brace)
        if len(caption) == 1 and caption[0].text in commands.UPRIGHT:
            stream.argument(brace)

    def _environment(self, token: Token, stream: Stream, done: list[Token]) -> list[Token]:
        name = spelling(stream.argument(token)).strip().rstrip("*")
        if token.text == r"\end":
            self.displays, self.has_ended = max(0, self.displays - 1), True
            return [_as(token, ";" if name in commands.DISPLAYS else GAP)]
        self.displays += 1
        if commands.ENVIRONMENTS.get(name) or re.match(r"\[[tbc]\]", stream.ahead(3)):
            stream.option()
        for _ in range(commands.ENVIRONMENTS.get(name, 0)):
            printed = stream.argument(token)
            if name.endswith("numcases") and spelling(printed).strip():
                self._check_starts_row(token, printed)
        if name not in commands.CONTINUING:
            self._check_starts_row(token, done)
        return [_as(token, GAP)]

    def _check_starts_row(self, token: Token, done: list[Token]) -> None:
        if not _starts_row(done):
            hint = "write each equation out; a choice between cases can be added to the spec, with 'if'"
            self.faults.add("E821", "cases or a matrix inside a formula cannot be read", token.place, hint)

    def _command(self, token: Token, stream: Stream, done: list[Token]) -> list[Token]:
        word = token.text
        if word in commands.FRACTIONS:
            above, below = self._argument(token, stream), self._argument(token, stream)
            return [_as(token, r"\frac"), *_braced(token, above), *_braced(token, below)]
        if word == r"\over":
            raise refuse("E821", r"\over needs braces around its fraction", token.place, r"write {a \over b}")
        if word in commands.DERIVATIVES and stream.peek() == "{":
            above = self._argument(token, stream)
            above, below = (above, self._argument(token, stream)) if stream.peek() == "{" else ([], above)
            return [_as(token, r"\frac{d"), *above, _as(token, "}{d"), *below, _as(token, "}")]
        if word == r"\sqrt" and stream.peek() != "(":
            degree, inside = stream.option(), _braced(token, self._argument(token, stream))
            if degree is None:
                return [token, *inside]
            return [_as(token, "{"), *inside, _as(token, "^{1/{"), *self.formula(degree), _as(token, "}}}")]
        if word in commands.FUNCTION_NAMES:
            return [_as(token, f"{word} ")]
        if word in (r"\overset", r"\stackrel") and re.match(r"\s*\{(\.|\\cdot|\\bullet) ?\}", stream.ahead(5)):
            stream.argument(token)
            word = r"\dot"
        if word == r"\dot":
            return [*self._argument(token, stream), _as(token, DOT)]
        if word == r"\langle":
            inside = [part for part in stream.until(r"\rangle", token) if part.text not in commands.SIZES]
            return self._accented(token, self.formula(inside))
        if word in commands.ACCENTS:
            return self._accented(token, self._argument(token, stream))
        if word in commands.UPRIGHT:
            return self._upright(token, stream, done)
        if word == r"\rme":
            stream.put_back([_as(token, r"\mathrm"), _as(token, "e")])
            return []
        hint = r"write it out, or define it with \newcommand"
        if word in (r"\sum", r"\prod", r"\int"):
            hint = "sums and integrals are not read: import one group, and add strata"
        self.faults.add("E821", f"'{word}' cannot be read", token.place, hint)
        return [_as(token, f"{word} ")]

    def _accented(self, accent: Token, inside: list[Token]) -> list[Token]:
        """The mark follows the letter, so that it does not matter whether the accent covers the subscript."""
        mark, text = commands.ACCENTS[accent.text], spelling(inside)
        if self.scripts and text.strip().isalnum() and not _ONE_NAME.fullmatch(text):
            return [*inside, _as(accent, mark)]
        if not _ONE_NAME.fullmatch(text) or re.search(r"\^\{?[1-9]", text):  # the mean of a square is no square
            raise refuse("E821", f"'{accent.text}' is read only on a single name", accent.place, "put it on one letter")
        letter, *scripts = [token for token in inside if token.text.strip()]
        return [_as(accent, " "), letter, _as(letter, f"^{{({mark})}}"), *scripts]

    def _upright(self, command: Token, stream: Stream, done: list[Token]) -> list[Token]:
        stream.accept("*")
        inside = self._argument(command, stream)
        text = spelling(inside)
        if self.scripts:
            return [token for token in inside if token.text != "."]
        if _LINKING_WORDS.fullmatch(text):
            return [_as(command, ";")]
        if text == "e" and stream.accept("^"):  # it is the number, even if a parameter is called e
            return [_as(command, r"\exp"), *_braced(command, self._argument(command, stream))]
        if _last(done).isdigit() and text.strip().isalpha() and re.match(r"\s*\^\{?-1", stream.ahead(6)):
            hint = "leave it out, and give every rate in the same unit of time"
            raise refuse("E821", f"'{text.strip()}' looks like a unit", command.place, hint)
        before = spelling(done[-12:])
        is_apart = re.search(rf"[\w)}}\]]\s*{GAP}[\s(]*$", before) and not re.fullmatch(r"d.?|.", text.strip())
        is_prose = re.search(r"[A-Za-z]{2}\s+[A-Za-z]|\([A-Za-z ]{3,}\)|^\s+[A-Za-z]{2}", text)
        if command.text != r"\operatorname" and re.search("[A-Za-z]", text) and (is_apart or is_prose):
            raise refuse("E821", f"the text '{text.strip()}' is no part of a formula", command.place, _AS_COMMENT)
        if text.isalpha() and len(text) > 1 and not re.fullmatch("d([A-Zt].*|.)", text):
            self.words.add(text)
        return [_as(command, " "), *inside] if command.text == r"\operatorname" or self.is_paper else inside

    def _script(self, sign: Token, stream: Stream, done: list[Token]) -> list[Token]:
        following = stream.peek()
        if self.is_latex:
            while done and done[-1].text == " ":
                done.pop()
        is_marked = following in commands.MARKS and following != "-"
        is_command = following.startswith("\\") and following not in commands.SIZES
        is_word = following in commands.UPRIGHT or following in commands.ACCENTS or following == r"\prime"
        if not (self.is_paper or following in ("{", "'") or is_marked or (is_command and is_word)):
            if self.is_latex:
                stream.skip_spaces()
            return [sign]
        if following == "+" and not self.is_latex and re.match(r"\s*\+[0-9]", stream.ahead(3)):
            return [sign]
        upcoming = "".join(stream.ahead(40).split())
        self.scripts += 1
        try:
            inside = self._argument(sign, stream)
        finally:
            self.scripts -= 1
        text = "".join(spelling(inside).split())
        if text and not text.strip("'") and sign.text == "^":
            return [_as(sign, text)]
        is_label = re.fullmatch(r"[A-Za-z]{2,}", text) and re.match(r"\{*\\(text|mathrm|rm|mbox)", upcoming)
        if text in ("+", "-", "**") or text in commands.MARKS.values() or (is_label and sign.text == "^"):
            label = "starstar" if text == "**" else commands.MARKS.get(text, text)
            return [sign, _as(inside[0], f"{{({label})}}")]
        if sign.text == "_" and re.search(r"[_^]\{|^_", text):  # a subscript's own scripts
            label = re.sub(r"[{}()]", "", text).replace("^", "_up_").lstrip("_")
            return [sign, *_braced(sign, [_as(inside[0], label)])]
        return [sign, *_braced(sign, _trimmed(inside))]

    def _group(self, opening: Token, stream: Stream, done: list[Token]) -> list[Token]:
        """TeX prints no braces, but in other text they are brackets. They go where that makes no difference."""
        tokens = stream.until("}", opening)
        if (over := _over(tokens)) is not None:
            above, below = _braced(opening, tokens[:over]), _braced(opening, tokens[over + 1 :])
            return self.formula([_as(opening, r"\frac"), *above, *below])
        first = Stream(tokens)
        if first.peek() in commands.TYPEFACES:
            first.skip_spaces()
            face = first.take()
            rest = tokens[tokens.index(face) + 1 :]
            return self.formula([_as(face, commands.TYPEFACES[face.text]), *_braced(face, rest)])
        if first.peek() == r"\rm":
            stream.put_back([_as(opening, r"\mathrm"), *_braced(opening, _trimmed(_without(tokens, r"\rm")))])
            return []
        if first.peek() == r"\begin":
            self._check_starts_row(opening, done)
        inside = self.formula(tokens)
        text = spelling(inside).strip()
        outside = _outside_brackets(text)
        is_argument = re.search(r"(/|\\[a-z]+|[a-z]{3})\s*$", spelling(done[-8:]))
        if "=" in outside or not text or (self.scripts and text.isalnum()):
            return inside
        if _ONE_NAME.fullmatch(text) and stream.peek() == "_":
            return [_as(opening, " "), *_trimmed(inside)]
        if is_argument or not self.is_latex or (stream.peek() == "^" and not _ONE_NAME.fullmatch(text)):
            return _braced(opening, inside)
        if text[0] in "+-*−" or text[-1] in "+-*" or re.fullmatch(r"\(\s*[t0]\s*\)", text):
            return inside
        if re.search("[-+−]", outside):
            is_alone = _last(done) in "\n;,=+([" and bool(_ENDS_SUM.fullmatch(stream.peek()))
            if self.is_paper and not is_alone:
                hint = "TeX prints no braces: write ( ) if the sum is one factor, and else leave them out"
                raise refuse("E208", "it is not clear whether these braces are brackets", opening.place, hint)
            return _braced(opening, inside)
        if text[0] in "(0123456789.," or "/" in outside:
            return _braced(opening, inside)
        return [_as(opening, " "), *_trimmed(inside), *([] if stream.peek() in "_^'(" else [_as(opening, " ")])]


def _over(tokens: list[Token]) -> int | None:
    """Where `\\over` parts this group."""
    depths = accumulate((token.text == "{") - (token.text == "}") for token in tokens)
    return next((k for k, depth in enumerate(depths) if tokens[k].text == r"\over" and not depth), None)


def _without(tokens: list[Token], text: str) -> list[Token]:
    return [token for token in tokens if token.text != text]


def _trimmed(tokens: list[Token]) -> list[Token]:
    printed = [k for k, token in enumerate(tokens) if token.text.strip()]
    return tokens[printed[0] : printed[-1] + 1] if printed else []
