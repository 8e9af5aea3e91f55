"""Forms that keep their digits in a trough, where 1 - exp(-x) would round to 0 and the infection would never return."""

from __future__ import annotations

from collections.abc import Callable

from ..syntax import tree
from ..syntax.tree import ONE, ZERO, Add, Call, Expr, Negate, Number, call

_SMALL, _TWO, _THREE = Number(1e-4), Number(2.0), Number(3.0)


def precise(expr: Expr, reads_state: Callable[[Expr], bool]) -> Expr:
    if not reads_state(expr):
        return expr
    expr = expr.map(lambda child: precise(child, reads_state))
    if isinstance(expr, Call) and expr.function == "log" and ONE in (terms := tree.terms_of(expr.arguments[0])):
        rest = list(terms)
        rest.remove(ONE)
        return _log_of_one_plus(tree.add(*rest))
    if isinstance(expr, Add) and len(expr.terms) == 2:
        for one, other in (expr.terms, expr.terms[::-1]):
            if one == ONE and isinstance(other, Negate) and (less := _less_one(other.operand, reads_state)):
                return tree.negate(less)
            if one == Negate(ONE) and (less := _less_one(other, reads_state)):
                return less
    return expr


def _log_of_one_plus(x: Expr) -> Expr:
    series = tree.multiply(x, tree.add(ONE, tree.negate(tree.divide(x, _TWO)), tree.product([x, x], [_THREE])))
    return call("if", call("<", call("abs", x), _SMALL), series, call("log", tree.add(ONE, x)))


def _less_one(power: Expr, reads_state: Callable[[Expr], bool]) -> Expr | None:
    """For exp(x) that is tanh(x / 2) (exp(x) + 1). Any other power is the exponential of a logarithm."""

    def by_exponent(x: Expr) -> Expr:
        return tree.multiply(call("tanh", tree.divide(x, _TWO)), tree.add(power, ONE))

    match power:
        case Call("exp", (exponent,)):
            return by_exponent(exponent)
        case Call("^", (base, exponent)) if reads_state(exponent) or ONE in tree.terms_of(base):
            logarithm = precise(call("log", base), reads_state)
            plain = tree.subtract(power, ONE)
            return call("if", call(">", base, ZERO), by_exponent(tree.multiply(exponent, logarithm)), plain)
    return None
