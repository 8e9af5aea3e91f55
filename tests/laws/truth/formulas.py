"""A model's formulas, made plain enough for Python: each total and each comparison that can turn becomes a name."""

import ast
import graphlib
import re

from ..generator.description import Steps, names_in

CALLS = re.compile(r"\b(flow|cumulative|incidence|at_trigger)\(")


def formula_of(value):
    if isinstance(value, Steps):
        (_, first), *later = sorted(value.points.items())
        return "".join(f"{x} if t >= {time} else " for time, x in reversed(later)) + str(first)
    return str(value)


def in_order(formulas):
    uses = {name: names_in(formula) & formulas.keys() for name, formula in formulas.items()}
    return list(graphlib.TopologicalSorter(uses).static_order())


def following(roots, formulas):
    """These names, and all whose formulas depend on them."""
    found = set(roots)
    for name in in_order(formulas):
        if names_in(formulas[name]) & found:
            found.add(name)
    return found


def _parsed(formula):
    return ast.parse(formula, mode="eval").body


class Totals(ast.NodeTransformer):
    """`cumulative(x)` becomes `cumulative__x`, and so do its like."""

    def __init__(self, reactions, events):
        self.rates = {name: f"flow__{name}" for name in reactions} | dict.fromkeys(events, "0")  # of each total
        self.remembered = {}  # the formula of each `at_trigger`

    def named(self, formula):
        return ast.unparse(self.visit(_parsed(formula))) if CALLS.search(formula) else formula

    def visit_Call(self, node):
        self.generic_visit(node)
        if not CALLS.fullmatch(f"{node.func.id}("):
            return node
        key = argument = ast.unparse(node.args[0])
        if node.func.id == "at_trigger":
            key = len(self.remembered)
            self.remembered[f"at_trigger__{key}"] = argument
        elif argument not in self.rates:
            key = f"formula_{len(self.rates)}"
            self.rates[key] = argument
        return ast.Name(f"{node.func.id}__{key}")


class Surfaces(ast.NodeTransformer):
    """A comparison of what moves becomes `holds__k`, a number from 0 to 1. In between, a solution slides along it."""

    def __init__(self, moving):
        self.moving = moving
        self.found = []  # each as (greater, relation, lesser)

    def named(self, formula):
        return ast.unparse(self.visit(_parsed(formula))) if re.search("[<>=]", formula) else formula

    def moves(self, node):
        return bool(names_in(ast.unparse(node)) & self.moving)

    def visit_Compare(self, node):
        if not self.moves(node):
            return node
        match node:
            case ast.Compare(ast.Call(ast.Name("abs"), [inner]), [ast.Lt()], [bound]):
                # As two comparisons, each of which turns only once, however narrow the band between them.
                node = ast.Compare(ast.UnaryOp(ast.USub(), bound), [ast.Lt(), ast.Lt()], [inner, bound])
        sides = [ast.unparse(side) for side in (node.left, *node.comparators)]
        return _parsed(" * ".join(map(self.surface, sides, node.ops, sides[1:])))

    def surface(self, left, relation, right):
        is_less = isinstance(relation, ast.Lt | ast.LtE)
        sign = {ast.Gt: ">", ast.Lt: ">", ast.GtE: ">=", ast.LtE: ">=", ast.Eq: "=="}[type(relation)]
        surface = (right, sign, left) if is_less else (left, sign, right)
        if surface not in self.found:
            self.found.append(surface)
        return f"holds__{self.found.index(surface)}"

    def visit_IfExp(self, node):
        if not self.moves(node.test):
            return self.generic_visit(node)
        share, yes, no = (ast.unparse(self.visit(part)) for part in (node.test, node.body, node.orelse))
        return _parsed(f"({share}) * ({yes}) + (1 - ({share})) * ({no})")

    def definitions(self):
        """A solver says which side it is on, as `side__k`. Without one, the comparison decides."""
        formulas = {}
        for k, (greater, relation, lesser) in enumerate(self.found):
            formulas[f"compared__{k}"] = f"({greater}, {lesser})"
            formulas[f"holds__{k}"] = (
                f"compared__{k}[0] {relation} compared__{k}[1] if side__{k} is None else side__{k}"
            )
        return formulas
