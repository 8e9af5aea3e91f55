"""The author's own commands, written out. What a macro adds has the place where the macro was used."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ....errors import refuse
from ...limits import DEEPEST_MACRO, MOST_MACRO_TOKENS
from .tokens import Stream, Token, spelling

_NEW_COMMANDS = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_DEFINITIONS = (*_NEW_COMMANDS, r"\def", r"\gdef", r"\let", r"\DeclareMathOperator")
_PROGRAMMING = re.compile(r"\\(if[a-zA-Z]+|csname|expandafter|@|[egx]?def|let|(re)?newcommand)")
_END = ""  # the text of a token that follows each expansion, so that the depth is known


@dataclass(frozen=True, slots=True)
class _Macro:
    body: list[Token]
    arity: int = 0
    default: list[Token] | None = None  # of a first argument that is optional
    is_final: bool = False  # its body is not expanded again


def written_out(tokens: Iterable[Token]) -> list[Token]:
    """Without the definitions. A macro that is a program stays as it is, to be refused if an equation has it."""
    stream, macros, done = Stream(tokens), dict[str, _Macro](), list[Token]()
    depth = size = 0
    while stream:
        token = stream.take()
        if token.text == _END:
            depth -= 1
        elif token.text in _DEFINITIONS:
            _define(token, stream, macros)
        elif (macro := macros.get(token.text)) is None:
            done.append(token)
        elif macro.is_final:
            done += [Token(part.text, token.place) for part in macro.body]
        else:
            arguments, ended = _arguments(macro, token, stream)
            body = _filled(macro, token, arguments, MOST_MACRO_TOKENS - size)
            depth, size = depth + 1, size + len(body) + 1
            if depth > DEEPEST_MACRO:
                message = f"macros are nested deeper than the limit of {DEEPEST_MACRO}"
                raise refuse("E110", message, token.place, f"does {token.text} use itself?")
            stream.put_back([*body, *[Token(_END, token.place)] * (ended + 1)])
    return done


def _arguments(macro: _Macro, use: Token, stream: Stream) -> tuple[list[list[Token]], int]:
    """Also how many expansions ended before them: a macro's last command may take what follows the macro."""
    arguments, ended = list[list[Token]](), 0
    for number in range(macro.arity):
        while stream and not stream.peek():
            ended += stream.take().text == _END
        if number == 0 and macro.default is not None:
            given = stream.option()
            arguments.append([Token(part.text, use.place) for part in macro.default] if given is None else given)
        else:
            arguments.append(stream.argument(use))
    ended += sum(token.text == _END for argument in arguments for token in argument)
    return [[token for token in argument if token.text != _END] for argument in arguments], ended


def _filled(macro: _Macro, use: Token, arguments: list[list[Token]], room: int) -> list[Token]:
    body, rest = list[Token](), Stream(macro.body)
    numbered = {str(number): argument for number, argument in enumerate(arguments, 1)}
    while rest:
        token = rest.take()
        if token.text == "#" and rest.ahead(1) in numbered:
            body += numbered[rest.take().text]
        else:
            body.append(Token(" " if token.text == "\n" else token.text, use.place))
        if len(body) > room:
            raise refuse("E110", f"macros add more than the limit of {MOST_MACRO_TOKENS:,} symbols", use.place)
    return body


def _define(command: Token, stream: Stream, macros: dict[str, _Macro]) -> None:
    stream.accept("*")
    name = spelling(stream.argument(command)).strip()
    macro: _Macro | None
    if command.text == r"\let":
        stream.accept("=")
        meaning = stream.argument(command)
        macro = macros.get(spelling(meaning), _Macro(meaning, is_final=True))
    elif command.text == r"\DeclareMathOperator":
        opening, left, right = (Token(text, command.place) for text in (r"\operatorname", "{", "}"))
        macro = _Macro([opening, left, *stream.argument(command), right])
    elif command.text in _NEW_COMMANDS:
        count = spelling(stream.option() or []).strip() or "0"
        default, body = stream.option(), stream.argument(command)
        macro = _Macro(body, int(count), default) if re.fullmatch("[0-9]", count) else None
    else:
        pattern = "".join(spelling(stream.until("{", command)).split())
        body = stream.until("}", command)
        is_plain = "#1#2#3#4#5#6#7#8#9".startswith(pattern)
        macro = _Macro(body, len(pattern) // 2) if is_plain else None
    if not name.startswith("\\") or (command.text == r"\providecommand" and name in macros):
        return
    if macro is None or any(_PROGRAMMING.fullmatch(token.text) for token in macro.body):
        macros.pop(name, None)
    elif name not in (r"\begin", r"\end"):
        macros[name] = macro
