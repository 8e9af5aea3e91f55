"""The language's functions. All that the compiler knows of each is in its record, and no field has a default."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from ...errors import refuse
from .tree import ONE, ZERO, Call, Expr, Number, add, call, divide, multiply, negate, subtract

Operation = Callable[..., Any]  # on numbers or on arrays
Form = TypeVar("Form")
Slope = Callable[[Expr], Expr]  # the derivative of an argument
Derivative = Callable[[Call, Slope], Expr]
Rewriting = Callable[..., Expr]  # from a call's arguments to a tree


@dataclass(frozen=True, slots=True)
class Smooth:
    """It can be differentiated wherever it is finite."""


@dataclass(frozen=True, slots=True)
class Bends:
    """It is the largest or the smallest of some choices, and bends where two of them meet."""

    choices: Callable[..., tuple[Expr, ...]]
    takes_largest: bool

    def gaps(self, *arguments: Expr) -> list[Expr]:
        """What changes sign at a bend."""
        pairs = combinations(self.choices(*arguments), 2)
        return [first if second == negate(first) else subtract(first, second) for first, second in pairs]


@dataclass(frozen=True, slots=True)
class Jumps:
    level: Rewriting  # a whole number that changes at each jump, and nowhere else
    by_floors: Rewriting  # the function in terms of `floor`
    is_flat: bool  # between jumps


@dataclass(frozen=True, slots=True)
class Code:
    """A call in Python. A function of two or more arguments is given two at a time."""

    pattern: str
    definition: str = ""  # of what it calls, if not numpy; start its name with `_`, as no name of a model does

    def of(self, *arguments: str) -> str:
        if len(arguments) <= self.pattern.count("{}"):
            return self.pattern.format(*arguments)
        pairs = [self.of(*pair) for pair in zip(arguments[::2], arguments[1::2], strict=False)]
        return self.of(*pairs, *arguments[2 * len(pairs) :])


@dataclass(frozen=True, slots=True)
class Held:
    """sympy carries it along by name, and opens it up only when its arguments are numbers."""

    formula: Rewriting
    outside: str | None  # sympy's own function, which users are handed; None to hand them the formula


@dataclass(frozen=True, slots=True)
class Fences:
    left: str
    right: str


RADICAL = Fences("√", "")
REMAINDER = "frem"  # an instruction of LLVM's, which only a kernel calls


@dataclass(frozen=True, slots=True, kw_only=True)
class Function:
    """A target whose form is None lacks the function, and refuses it by name."""

    arity: int | None  # None for two or more
    yields: bool  # to a spec that declares its name, as every function must that the first release did not have
    value: Operation
    derivative: Derivative
    smoothness: Smooth | Bends | Jumps
    warns: bool  # numpy may, of an overflow or of a value that is no number
    takes_angle: bool  # so a printed π in its argument is the number
    numpy: Code | None
    llvm: str | Rewriting | None  # a string names an intrinsic
    sympy: str | Held | Rewriting | None  # a string names a function of sympy's
    typeset: str | Fences | None  # in LaTeX and MathML
    to_sbml: str | Rewriting | None  # a string names an operator of MathML
    from_sbml: str | None  # the operator that means just this
    printed: tuple[str, ...] | None  # its spellings in printed equations, with or without a backslash


def required(form: Form | None, function: str, target: str, code: str = "E202") -> Form:
    """A function's form in a target, which must have one."""
    if form is None:
        raise refuse(code, f"the function '{function}' has no form in {target}")
    return form


def smoothness_of(expr: Expr) -> Smooth | Bends | Jumps | None:
    """None for all but a call of one of the functions."""
    return FUNCTIONS[expr.function].smoothness if isinstance(expr, Call) and expr.function in FUNCTIONS else None


def _chain(outer: Callable[[Expr, Expr], Expr]) -> Derivative:
    """The chain rule, given the slope of y = f(x) in terms of x and y."""
    return lambda expr, slope: multiply(outer(expr.arguments[0], expr), slope(expr.arguments[0]))


def _of_winner(beats: str) -> Derivative:
    def derivative(expr: Call, slope: Slope) -> Expr:
        # At a tie the argument that moves is followed, so that max(0, I) has slope 1 at I = 0.
        first, *rest = sorted(expr.arguments, key=lambda argument: slope(argument) == ZERO)
        second = rest[0] if len(rest) == 1 else call(expr.function, *rest)
        return call("if", call(beats, first, second), slope(first), slope(second))

    return derivative


def _by_sign(x: Expr, from_zero_up: Expr, below_zero: Expr) -> Expr:
    return call("if", call(">=", x, ZERO), from_zero_up, below_zero)


def _of_abs(expr: Call, slope: Slope) -> Expr:
    (x,) = expr.arguments
    return _by_sign(x, slope(x), negate(slope(x)))


def _of_mod(expr: Call, slope: Slope) -> Expr:
    x, y = expr.arguments
    return subtract(slope(x), multiply(call("floor", divide(x, y)), slope(y)))


def _mod_by_floor(x: Expr, y: Expr) -> Expr:
    return subtract(x, multiply(y, call("floor", divide(x, y))))


def _mod_by_remainder(x: Expr, y: Expr) -> Expr:
    """Exactly as numpy has it. A remainder has the sign of x."""
    rest = call(REMAINDER, x, y)
    is_opposed = call("and", call("!=", rest, ZERO), call("!=", call("<", rest, ZERO), call("<", y, ZERO)))
    return call("if", is_opposed, add(rest, y), rest)


def _logistic(x: Expr) -> Expr:
    return divide(ONE, add(ONE, call("exp", negate(x))))


def _rounded(x: Expr) -> Expr:
    """By Hermite's identity, floor(x + 1/2) = floor(2x) - floor(x), in which no sum can be rounded up."""
    up, down = (subtract(call(whole, multiply(_TWO, x)), call(whole, x)) for whole in ("floor", "ceil"))
    return _by_sign(x, up, down)


_UNDER_HALF = 0.49999999999999994  # the float before 0.5, which would itself be rounded up if 0.5 were added to it
_ROUND = Code(
    "_round({})",
    f'def _round(x):\n    """Halves go away from zero."""\n    return np.trunc(x + np.copysign({_UNDER_HALF}, x))',
)
_TWO = Number(2.0)
FUNCTIONS: dict[str, Function] = {
    "exp": Function(
        arity=1,
        yields=False,
        value=np.exp,
        derivative=_chain(lambda x, y: y),
        smoothness=Smooth(),
        warns=True,
        takes_angle=False,
        numpy=Code("np.exp({})"),
        llvm="exp",
        sympy="exp",
        typeset="exp",
        to_sbml="exp",
        from_sbml="exp",
        printed=("exp",),
    ),
    "log": Function(
        arity=1,
        yields=False,
        value=np.log,
        derivative=_chain(lambda x, y: divide(ONE, x)),
        smoothness=Smooth(),
        warns=True,
        takes_angle=False,
        numpy=Code("np.log({})"),
        llvm="log",
        sympy="log",
        typeset="log",
        to_sbml="ln",
        from_sbml="ln",
        printed=("log", "ln"),
    ),
    "sqrt": Function(
        arity=1,
        yields=False,
        value=np.sqrt,
        derivative=_chain(lambda x, y: divide(Number(0.5), y)),
        smoothness=Smooth(),
        warns=True,
        takes_angle=False,
        numpy=Code("np.sqrt({})"),
        llvm="sqrt",
        sympy="sqrt",
        typeset=RADICAL,
        to_sbml="root",
        from_sbml="root",
        printed=("sqrt",),
    ),
    "abs": Function(
        arity=1,
        yields=False,
        value=np.abs,
        derivative=_of_abs,
        smoothness=Bends(lambda x: (x, negate(x)), takes_largest=True),
        warns=False,
        takes_angle=False,
        numpy=Code("np.abs({})"),
        llvm="fabs",
        sympy=Held(lambda x: _by_sign(x, x, negate(x)), "Abs"),  # its own takes every name for a complex number
        typeset=Fences("|", "|"),
        to_sbml="abs",
        from_sbml="abs",
        printed=("abs",),
    ),
    "sin": Function(
        arity=1,
        yields=False,
        value=np.sin,
        derivative=_chain(lambda x, y: call("cos", x)),
        smoothness=Smooth(),
        warns=False,
        takes_angle=True,
        numpy=Code("np.sin({})"),
        llvm="sin",
        sympy="sin",
        typeset="sin",
        to_sbml="sin",
        from_sbml="sin",
        printed=("sin",),
    ),
    "cos": Function(
        arity=1,
        yields=False,
        value=np.cos,
        derivative=_chain(lambda x, y: negate(call("sin", x))),
        smoothness=Smooth(),
        warns=False,
        takes_angle=True,
        numpy=Code("np.cos({})"),
        llvm="cos",
        sympy="cos",
        typeset="cos",
        to_sbml="cos",
        from_sbml="cos",
        printed=("cos",),
    ),
    "tanh": Function(
        arity=1,
        yields=False,
        value=np.tanh,
        derivative=_chain(lambda x, y: subtract(ONE, call("^", y, _TWO))),
        smoothness=Smooth(),
        warns=False,
        takes_angle=False,
        numpy=Code("np.tanh({})"),
        llvm="tanh",
        sympy="tanh",
        typeset="tanh",
        to_sbml="tanh",
        from_sbml="tanh",
        printed=("tanh",),
    ),
    "floor": Function(
        arity=1,
        yields=False,
        value=np.floor,
        derivative=_chain(lambda x, y: ZERO),
        smoothness=Jumps(lambda x: call("floor", x), lambda x: call("floor", x), is_flat=True),
        warns=False,
        takes_angle=False,
        numpy=Code("np.floor({})"),
        llvm="floor",
        sympy="floor",
        typeset=Fences("⌊", "⌋"),
        to_sbml="floor",
        from_sbml="floor",
        printed=("floor",),
    ),
    "logistic": Function(
        arity=1,
        yields=False,
        value=lambda x: 1 / (1 + np.exp(-x)),
        derivative=_chain(lambda x, y: multiply(y, subtract(ONE, y))),
        smoothness=Smooth(),
        warns=True,
        takes_angle=False,
        numpy=Code("logistic({})", "def logistic(x):\n    return 1 / (1 + np.exp(-x))"),
        llvm=_logistic,
        sympy=_logistic,
        typeset="logistic",
        to_sbml=_logistic,
        from_sbml=None,
        printed=("logistic",),
    ),
    "mod": Function(
        arity=2,
        yields=False,
        value=np.mod,
        derivative=_of_mod,
        smoothness=Jumps(lambda x, y: call("floor", divide(x, y)), _mod_by_floor, is_flat=False),
        warns=True,
        takes_angle=False,
        numpy=Code("np.mod({}, {})"),
        llvm=_mod_by_remainder,
        sympy="Mod",
        typeset="mod",
        to_sbml=_mod_by_floor,
        from_sbml=None,  # MathML's rem has the sign of x, and mod that of y
        printed=("mod",),
    ),
    "min": Function(
        arity=None,
        yields=False,
        value=lambda *values: reduce(np.minimum, values),
        derivative=_of_winner("<="),
        smoothness=Bends(lambda *choices: choices, takes_largest=False),
        warns=False,
        takes_angle=False,
        numpy=Code("np.minimum({}, {})"),
        llvm="minimum",
        sympy="Min",
        typeset="min",
        to_sbml="min",
        from_sbml="min",
        printed=("min",),
    ),
    "max": Function(
        arity=None,
        yields=False,
        value=lambda *values: reduce(np.maximum, values),
        derivative=_of_winner(">="),
        smoothness=Bends(lambda *choices: choices, takes_largest=True),
        warns=False,
        takes_angle=False,
        numpy=Code("np.maximum({}, {})"),
        llvm="maximum",
        sympy="Max",
        typeset="max",
        to_sbml="max",
        from_sbml="max",
        printed=("max",),
    ),
    "tan": Function(
        arity=1,
        yields=True,
        value=np.tan,
        derivative=_chain(lambda x, y: add(ONE, call("^", y, _TWO))),
        smoothness=Smooth(),
        warns=False,
        takes_angle=True,
        numpy=Code("np.tan({})"),
        llvm="tan",
        sympy="tan",
        typeset="tan",
        to_sbml="tan",
        from_sbml="tan",
        printed=("tan",),
    ),
    "atan": Function(
        arity=1,
        yields=True,
        value=np.arctan,
        derivative=_chain(lambda x, y: divide(ONE, add(ONE, call("^", x, _TWO)))),
        smoothness=Smooth(),
        warns=False,
        takes_angle=False,
        numpy=Code("np.arctan({})"),
        llvm="atan",
        sympy="atan",
        typeset="arctan",
        to_sbml="arctan",
        from_sbml="arctan",
        printed=("atan", "arctan"),
    ),
    "ceil": Function(
        arity=1,
        yields=True,
        value=np.ceil,
        derivative=_chain(lambda x, y: ZERO),
        smoothness=Jumps(lambda x: call("ceil", x), lambda x: negate(call("floor", negate(x))), is_flat=True),
        warns=False,
        takes_angle=False,
        numpy=Code("np.ceil({})"),
        llvm="ceil",
        sympy="ceiling",
        typeset=Fences("⌈", "⌉"),
        to_sbml="ceiling",
        from_sbml="ceiling",
        printed=("ceil",),
    ),
    "round": Function(
        arity=1,
        yields=True,
        value=lambda x: np.trunc(x + np.copysign(_UNDER_HALF, x)),
        derivative=_chain(lambda x, y: ZERO),
        smoothness=Jumps(lambda x: call("round", x), _rounded, is_flat=True),
        warns=False,
        takes_angle=False,
        numpy=_ROUND,
        llvm="round",
        sympy=Held(_rounded, None),
        typeset="round",
        to_sbml=_rounded,
        from_sbml=None,
        printed=("round",),
    ),
}
