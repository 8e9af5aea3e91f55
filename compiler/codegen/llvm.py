"""The lines of one function in LLVM's language. Its numbers are doubles, or vectors with a lane for each member."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

_RELATIONS = {"<": "olt", "<=": "ole", ">": "ogt", ">=": "oge", "==": "oeq", "!=": "une"}


class Body:
    """Instructions keep to IEEE's arithmetic, but for the sums and products that the printer lets be reordered."""

    def __init__(self, lanes: int, preamble: dict[str, None]) -> None:
        self.lanes, self.preamble = lanes, preamble  # the declarations and constants that the lines need
        self.real, self.truth = (f"<{lanes} x double>", f"<{lanes} x i1>") if lanes > 1 else ("double", "i1")
        self.lines: list[str] = []
        self.has_loops = False

    def emit(self, instruction: str) -> str:
        name = f"%x{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def number(self, value: float) -> str:
        bits = f"0x{struct.pack('>d', value).hex()}"
        return f"splat (double {bits})" if self.lanes > 1 else bits

    def fold(self, operation: str, parts: Sequence[str], kind: str = "") -> str:
        """From left to right."""
        result = parts[0]
        for part in parts[1:]:
            result = self.emit(f"{operation} {kind or self.real} {result}, {part}")
        return result

    def intrinsic(self, name: str, *arguments: str) -> str:
        function = f"@llvm.{name}.{f'v{self.lanes}' if self.lanes > 1 else ''}f64"
        self.preamble[f"declare {self.real} {function}({', '.join([self.real] * len(arguments))})"] = None
        return self.emit(f"call {self.real} {function}({', '.join(f'{self.real} {x}' for x in arguments)})")

    def compare(self, relation: str, left: str, right: str) -> str:
        return self.emit(f"fcmp {_RELATIONS[relation]} {self.real} {left}, {right}")

    def select(self, condition: str, then: str, otherwise: str, kind: str = "") -> str:
        kind = kind or self.real
        return self.emit(f"select {self.truth} {condition}, {kind} {then}, {kind} {otherwise}")

    def index(self, *terms: str | int | tuple[str, str | int]) -> str:
        """A sum of whole numbers, and of products of two."""
        parts = [self.fold("mul nsw", [*map(str, term)], "i64") if isinstance(term, tuple) else term for term in terms]
        fixed = sum(part for part in parts if isinstance(part, int))
        return self.fold("add nsw", [str(fixed), *[part for part in parts if isinstance(part, str)]], "i64")

    def pointer(self, array: str, index: str | int) -> str:
        return self.emit(f"getelementptr inbounds {self.real}, ptr %{array}, i64 {index}")

    def load(self, pointer: str) -> str:
        return self.emit(f"load {self.real}, ptr {pointer}, align 8")

    def store(self, pointer: str, value: str) -> None:
        self.lines.append(f"store {self.real} {value}, ptr {pointer}, align 8")

    def layout(self, index: str | int) -> str:
        """A whole number from `at`."""
        return self.emit(f"load i64, ptr {self.emit(f'getelementptr inbounds i64, ptr %at, i64 {index}')}")

    def constant(self, kind: str, value: int) -> str:
        """A pointer to it, as Fortran wants its arguments."""
        self.preamble[f"@{kind}_{value} = private constant {kind} {value}"] = None
        return f"@{kind}_{value}"

    @contextmanager
    def loop(self, end: str | int, start: str | int = 0) -> Iterator[str]:
        label, self.has_loops = f"loop{len(self.lines)}", True
        counter = f"%{label}.i"
        self.lines += [
            f"br label %{label}.enter",
            f"{label}.enter:",
            f"br label %{label}",
            f"{label}:",
            f"{counter} = phi i64 [{start}, %{label}.enter], [{counter}.next, %{label}.again]",
            f"{counter}.goes = icmp slt i64 {counter}, {end}",
            f"br i1 {counter}.goes, label %{label}.body, label %{label}.done",
            f"{label}.body:",
        ]
        yield counter
        self.lines += [
            f"br label %{label}.again",
            f"{label}.again:",
            f"{counter}.next = add nsw i64 {counter}, 1",
            f"br label %{label}",
            f"{label}.done:",
        ]

    @contextmanager
    def loops(self, sizes: Sequence[int]) -> Iterator[list[str]]:
        with ExitStack() as stack:
            yield [stack.enter_context(self.loop(size)) for size in sizes]
