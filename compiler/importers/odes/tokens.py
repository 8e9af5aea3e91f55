"""Text cut up as TeX cuts it, into commands and single characters that know where they were written."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from ....errors import Place, refuse

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.")
# In pasted text, the % of `p = 5%` is no comment: it stays, to be refused. `#1` may be a macro's argument.
_PASTED_COMMENT = re.compile(r"#(?![1-9#])|(?<![0-9])%(?=\s*[^\s,;.$])|(?<![0-9])(?<![0-9] )%")


class Token(NamedTuple):
    text: str
    place: Place


def spelling(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)


def tokens_of(text: str, file: str, comments: Literal["paper", "pasted"] | None) -> Iterator[Token]:
    """Without the comments of that kind of text. Each line ends with a token of its own."""
    signs = "#%" if "\\" in text else "#"
    for number, row in enumerate(text.split("\n"), 1):
        indent = len(row) - len(row.lstrip())
        for match in _TOKEN.finditer(row):
            word, at = match[0], match.start()
            if word == "%" and (comments == "paper" or (comments and at == indent)):
                break
            if comments == "pasted" and word in signs and _PASTED_COMMENT.match(row, at):
                break
            yield Token(word, Place(file, number, at + 1, len(word), row))
        yield Token("\n", Place(file, number, len(row) + 1, 1, row))


class Stream:
    """Tokens that are taken from the front, singly or as arguments."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._rest = list(tokens)[::-1]

    def __bool__(self) -> bool:
        return bool(self._rest)

    def take(self) -> Token:
        return self._rest.pop()

    def put_back(self, tokens: list[Token]) -> None:
        self._rest += reversed(tokens)

    def ahead(self, count: int) -> str:
        """The next tokens as they stand, spaces included."""
        return spelling(self._rest[: -count - 1 : -1])

    def peek(self) -> str:
        """The next token that is no space."""
        return next((token.text for token in reversed(self._rest) if not token.text.isspace()), "")

    def skip_spaces(self) -> None:
        while self._rest and self._rest[-1].text.isspace():
            self._rest.pop()

    def accept(self, text: str) -> bool:
        if self.peek() != text:
            return False
        self.skip_spaces()
        self.take()
        return True

    def until(self, closing: str, opening: Token) -> list[Token]:
        """What stands before `closing`, outside any further braces. Both are taken."""
        inside, depth = list[Token](), 0
        while self._rest:
            token = self.take()
            if token.text == closing and depth <= 0:
                return inside
            depth += (token.text == "{") - (token.text == "}")
            inside.append(token)
        raise refuse("E821", f"'{opening.text}' is never closed", opening.place, f"a {closing} is missing")

    def argument(self, command: Token) -> list[Token]:
        """The contents of a group in braces, or else one token."""
        self.skip_spaces()
        if self.peek() in ("", "}"):
            raise refuse("E821", f"'{command.text}' lacks an argument", command.place)
        token = self.take()
        return self.until("}", token) if token.text == "{" else [token]

    def option(self) -> list[Token] | None:
        """An argument in square brackets, if one follows."""
        if self.peek() != "[":
            return None
        self.skip_spaces()
        return self.until("]", self.take())
