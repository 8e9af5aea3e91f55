"""Trees without indices as content MathML, which keeps truth values and numbers apart."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

from ...importers.sbml.functions import RELATIONS
from ...syntax import tree
from ...syntax.functions import FUNCTIONS, required
from ...syntax.notation import number_text
from ...syntax.tree import ONE, ZERO, Add, Call, Expr, Negate, Number, Product, Ref

_RELATIONS = {sign: name for name, sign in RELATIONS.items()}


def add_math(parent: Element, expr: Expr, is_condition: bool = False) -> None:
    holder = SubElement(parent, "math", xmlns="http://www.w3.org/1998/Math/MathML")
    holder.append(_truth(expr) if is_condition else _value(expr))


def _element(tag: str, *children: Element, text: str | None = None, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.text = text
    element.extend(children)
    return element


def _apply(operator: str, *operands: Element) -> Element:
    return _element("apply", Element(operator), *operands)


def _truth(expr: Expr) -> Element:
    if isinstance(expr, Call) and expr.function in tree.LOGIC:
        return _apply(expr.function, *map(_truth, expr.arguments))
    if isinstance(expr, Call) and expr.function in _RELATIONS:
        return _apply(_RELATIONS[expr.function], *map(_value, expr.arguments))
    return _apply("neq", _value(expr), _value(ZERO))


def _number(value: float) -> Element:
    if value == math.pi or not math.isfinite(value):
        return Element("pi" if value == math.pi else "infinity" if value > 0 else "notanumber")
    digits, _, exponent = number_text(value).partition("e")
    if not exponent:
        return _element("cn", text=digits)
    separator = Element("sep")
    separator.tail = str(int(exponent))
    return _element("cn", separator, text=digits, type="e-notation")


def _value(expr: Expr) -> Element:
    match expr:
        case Number(value):
            return _number(value)
        case Ref("t"):
            return _element("csymbol", text="t", encoding="text", definitionURL="http://www.sbml.org/sbml/symbols/time")
        case Ref(name):
            return _element("ci", text=name)
        case Add((first, Negate(second))):
            return _apply("minus", _value(first), _value(second))
        case Add(terms):
            return _apply("plus", *map(_value, terms))
        case Negate(operand):
            return _apply("minus", _value(operand))
        case Product(above, ()):
            return _apply("times", *map(_value, above))
        case Product(above, below):
            return _apply("divide", _value(tree.product(above)), _value(tree.product(below)))
        case Call("if", (condition, then, otherwise)):
            piece = _element("piece", _value(then), _truth(condition))
            return _element("piecewise", piece, _element("otherwise", _value(otherwise)))
        case Call(function) if function in (*tree.LOGIC, *_RELATIONS):
            return _value(tree.call("if", expr, ONE, ZERO))
        case Call("^", arguments):
            return _apply("power", *map(_value, arguments))
        case Call(function, arguments):
            form = required(FUNCTIONS[function].to_sbml, function, "SBML", "E803")
            return _apply(form, *map(_value, arguments)) if isinstance(form, str) else _value(form(*arguments))
    raise TypeError(f"{type(expr).__name__} has no MathML")
