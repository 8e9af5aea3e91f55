"""The systems of ODEs in a paper: which displays belong together, and which system is meant."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ....errors import Diagnostic, InputError, Place, listing, refuse
from ....runtime.greek import spelt
from .commands import DOT
from .excerpts import Excerpt
from .reading import Head
from .tokens import spelling

_DERIVATIVE = re.compile(rf"[d∂].*(\}}\{{|/)[\s{{]*[d∂]|[∂D][_^]\{{?[tα]|{DOT}|\\ddot|'")
_DERIVATIVE_IN_SOURCE = re.compile(r"\\d?dot\b|\bd\}*\s*t\b|\\partial")
_MOST_LISTED = 20


@dataclass(slots=True)
class System:
    positions: list[int]  # of its excerpts, among those of the paper
    compartments: list[str]
    right_sides: str  # without braces and commands


def systems_of(excerpts: list[Excerpt]) -> list[System]:
    """Formulas in sentences count only if no display has a derivative."""
    for is_display in (True, False):
        systems = _grouped(excerpts, is_display)
        if likely := [system for system in systems if system.compartments or _is_long(excerpts[system.positions[0]])]:
            return likely
        if systems and is_display:  # reading the first will tell what is wrong with it
            return systems[:1]
    return []


def chosen(systems: list[System], excerpts: list[Excerpt], choice: int | None, file: str) -> System:
    if not systems:
        hint = r"no display has dS/dt = ...; if the model is in a file that \input names, import that file"
        raise refuse("E821", "there is no differential equation here", Place(file, 1), hint)
    check_choice(choice, len(systems), file)
    if choice is not None or len(systems) == 1:
        return systems[(choice or 1) - 1]
    raise InputError(
        *[
            Diagnostic(
                "E822",
                f"system {number} of {len(systems)} has equations for {listing(system.compartments) or 'unread names'}",
                excerpts[system.positions[0]].passage.place,
                f"choose it with --system {number}, or system={number} in Python",
            )
            for number, system in enumerate(systems[:_MOST_LISTED], 1)
        ]
    )


def check_choice(choice: int | None, count: int, file: str) -> None:
    if choice is not None and (not isinstance(choice, int) or not 1 <= choice <= count):
        hint = "it has only one" if count == 1 else f"choose from 1 to {count}"
        raise refuse("E822", f"{file} has no system {choice!r}", hint=hint)


def _grouped(excerpts: list[Excerpt], is_display: bool) -> list[System]:
    totals = {head.name for excerpt in excerpts for head in excerpt.heads if _is_total(head)}
    systems = list[System]()
    for position, excerpt in enumerate(excerpts):
        if excerpt.passage.is_display != is_display:
            continue
        last = systems[-1] if systems else None
        follows = last is not None and last.positions[-1] == position - 1 and excerpts[position - 1].passage.runs_on
        names = [head.name for head in excerpt.heads if _is_derivative(head)]
        is_apart = not last or not set(names).isdisjoint(last.compartments)
        if last and follows and not is_apart and (_has_derivative(excerpt) or _is_broken(excerpts, position)):
            system = last
        elif not _has_derivative(excerpt) or (last and len(names) == 1 and names[0] in totals):
            continue
        elif last and not is_apart and _completes(last, excerpts, position, names):
            system = last
        elif not names and systems and not _is_long(excerpt):
            continue
        else:
            systems.append(system := System([], [], ""))
        system.positions.append(position)
        system.compartments += dict.fromkeys(names)
        system.right_sides += _right_sides(excerpt)
    return systems


def _is_long(excerpt: Excerpt) -> bool:
    """Several derivatives make a system, even if none of them can be read."""
    return sum(bool(_DERIVATIVE.search(line.text.partition("=")[0])) for line in excerpt.lines) > 1


def _right_side(head: Head) -> str:
    return head.line.text[head.start :]


def _right_sides(excerpt: Excerpt) -> str:
    return "".join(spelt(re.sub(r"[{}]|\\[a-z]+", "", _right_side(head))) + ";" for head in excerpt.heads)


def _mentions(right_sides: str, name: str) -> bool:
    """A rough test, since words cannot be cut into names before the system is known."""
    stem, _, label = name.partition("_")
    return bool(
        re.search(rf"(?<![_^]){stem}" + (rf"[_^]\(?{label.partition('_')[0]}" if label else "(?!_)"), right_sides)
    )


def _is_total(head: Head) -> bool:
    """Whether it reads like N = S + I + R."""
    return head.kind == "value" and "+" in _right_side(head) and not re.search(r"[-/\\]", _right_side(head))


def _is_derivative(head: Head) -> bool:
    return head.kind == "ode" or (head.kind == "primed" and bool(re.search(r"[^\W\d]", _right_side(head))))


def _has_derivative(excerpt: Excerpt) -> bool:
    """Whether a left side has one, even one that cannot be read. To set them all to 0 is to state no system."""
    if excerpt.faults and not excerpt.heads:
        source = spelling(excerpt.passage.tokens)
        return "=" in source and bool(_DERIVATIVE_IN_SOURCE.search(source.partition("=")[0]))
    values = {head.line.text for head in excerpt.heads if not _is_derivative(head)}
    lines = [line.text for line in excerpt.lines if line.text not in values]
    return any(
        _DERIVATIVE.search(line.partition("=")[0]) and not re.fullmatch(r"([^-+]*=)\s*0", line) for line in lines
    )


def _is_broken(excerpts: list[Excerpt], position: int) -> bool:
    """Whether an equation goes on from the display before."""
    before, after = (excerpts[k].text.text for k in (position - 1, position))
    return bool(re.search(r"[-+*=][\s;]*$", before) or re.match(r"[\s;]*[-+*=]", after))


def _completes(system: System, excerpts: list[Excerpt], position: int, names: list[str]) -> bool:
    """A model may be printed in parts, with prose between them: hosts and then vectors, or one equation at a time."""
    if any(_mentions(system.right_sides, name) for name in names):
        return True
    excerpt = excerpts[position]
    is_near = excerpt.passage.section == excerpts[system.positions[-1]].passage.section
    is_piecemeal = is_near and len(system.positions) == len(system.compartments) and len(names) == 1
    return is_piecemeal and any(_mentions(_right_sides(excerpt), name) for name in system.compartments)
