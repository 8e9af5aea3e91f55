"""Other ways to write the same model."""

import ast
import datetime
import re
from dataclasses import replace

from .cells import OF_REACTIONS, copies, written_out
from .description import Reaction, Steps


def rescaled(spec, **factors):
    """In other units: with `people=1000` every head count is a thousand times what it was."""
    time = factors.get("time", 1)
    change = replace(spec, units={dimension: factors.get(dimension, 1) for dimension in spec.units})

    def parameter(quantity):
        if isinstance(quantity.value, Steps):
            quantity = replace(quantity, value=Steps({day * time: x for day, x in quantity.value.points.items()}))
        return quantity.times(change.size(quantity.unit))

    def event(old):
        return replace(old, at=tuple(day if isinstance(day, str) else day * time for day in old.at))

    return replace(
        spec,
        parameters={name: parameter(quantity) for name, quantity in spec.parameters.items()},
        events=tuple(map(event, spec.events)),
        units={dimension: size * change.units[dimension] for dimension, size in spec.units.items()},
    )


def in_unit(spec, unit):
    """A model in days, as one in days, weeks or years with a calendar."""
    keys = spec.keys | {"time_unit": unit, "start": datetime.date(2019, 12, 20)}
    day = 1 / {"day": 1, "week": 7, "year": 365.25}[unit]
    # A switch that fell on a row must not come after it by the truth's own rounding. No date or duration shows this.
    early = rescaled(spec, time=day * (1 - 1e-11))
    times = {name: q for name, q in early.parameters.items() if q.unit == {"time": 1} or isinstance(q.value, Steps)}
    return replace(rescaled(spec, time=day).with_parameters(**times), events=early.events, keys=keys)


def reordered(spec, random):
    """With compartments, reactions, labels and all other entries shuffled. Ageing needs its labels in order."""

    def shuffled(items):
        return tuple(random.sample(list(items), len(items)))

    ordered = {"age"} if "ageing" in spec.traits else set()
    strata = {name: labels if name in ordered else shuffled(labels) for name, labels in shuffled(spec.strata.items())}
    sections = ("compartments", "parameters", "definitions", "outputs", "scenarios")
    entries = {section: dict(shuffled(getattr(spec, section).items())) for section in sections}
    reactions = [replace(reaction, each=shuffled(reaction.each)) for reaction in shuffled(spec.reactions)]
    return replace(spec, strata=strata, reactions=tuple(reactions), **entries)


def refactored(spec, random):
    """With the algebra of rates and definitions changed here and there."""

    class Algebra(ast.NodeTransformer):
        def visit_Subscript(self, node):
            return node

        def visit_BinOp(self, node):
            self.generic_visit(node)
            if random.random() < 0.5:
                return node
            match node:
                case ast.BinOp(ast.BinOp(a, ast.Add() | ast.Sub() as sign, b), ast.Mult() | ast.Div() as times, c):
                    return ast.BinOp(ast.BinOp(a, times, c), sign, ast.BinOp(b, times, c))
                case ast.BinOp(a, ast.Mult() | ast.Add() as either, b):
                    return ast.BinOp(b, either, a)
                case ast.BinOp(a, ast.Div(), b):
                    return ast.BinOp(a, ast.Mult(), ast.BinOp(ast.Constant(1), ast.Div(), b))
            return node

    def changed(formula):
        text = ast.unparse(Algebra().visit(ast.parse(formula)))
        return re.sub(r"sum\(\((.*? for \w+ in \w+)\)\)", r"sum(\1)", text)  # Python's second pair of brackets

    definitions = {name: replace(old, value=changed(old.value)) for name, old in spec.definitions.items()}
    reactions = tuple(replace(reaction, rate=changed(reaction.rate)) for reaction in spec.reactions)
    return replace(spec, definitions=definitions, reactions=reactions)


def inlined(spec, random):
    """With the force of infection written in its reaction, and a line for each copy of a reaction."""
    force = f"({spec.definitions['force'].value})"
    reactions = [copy for reaction in spec.reactions for copy in copies(reaction)]
    reactions = [replace(old, rate=re.sub(r"\bforce(\[.*?\])?", force, old.rate)) for old in reactions]
    definitions = {name: quantity for name, quantity in spec.definitions.items() if name != "force"}
    return replace(spec, definitions=definitions, reactions=tuple(reactions))


def split(spec, random):
    """With reactions cut into two that share the rate."""
    reactions, halved = [], []
    for old in spec.reactions:
        if not old.infects and random.random() < 0.5:
            reactions.append(old)
            continue
        rest = old.name and f"{old.name}_rest"
        reactions += [replace(old, rate=f"0.25 * ({old.rate})"), replace(old, rate=f"({old.rate}) * 3 / 4", name=rest)]
        halved += [old.name] if old.name else []

    def of_both(formula):
        for name in halved:
            call = rf"total\(\w+\({name}\)\)|\w+\({name}\)"
            formula = re.sub(
                call, lambda old, name=name: f"({old[0]} + {old[0].replace(name, name + '_rest')})", formula
            )
        return formula

    return replace(
        spec,
        reactions=tuple(replace(old, rate=of_both(old.rate)) for old in reactions),
        events=tuple(event.with_formulas(of_both) for event in spec.events),
        definitions={name: replace(old, value=of_both(old.value)) for name, old in spec.definitions.items()},
        outputs={name: replace(old, value=of_both(old.value)) for name, old in spec.outputs.items()},
    )


def cell_by_cell(spec, random):
    return written_out(spec)


def ends_apart(spec, random):
    """With each infection written as a loss and a gain."""
    reactions = []
    for old in spec.reactions:
        apart = [replace(old, target=None, name=None, infects=False), replace(old, source=None)]
        reactions += apart if old.infects else [old]
    return replace(spec, reactions=tuple(reactions))


def as_odes(spec, random):
    """As a paper prints it, with one derivative for each cell. It must have no outputs that name reactions."""
    flat = written_out(spec)
    assert not any(f"{function}(" in q.value for q in flat.outputs.values() for function in OF_REACTIONS)

    def derivative(name):
        gains = [f" + ({reaction.rate})" for reaction in flat.reactions if reaction.target == name]
        losses = [f" - ({reaction.rate})" for reaction in flat.reactions if reaction.source == name]
        return Reaction(None, name, "".join(gains + losses).removeprefix(" +").strip(), is_derivative=True)

    return replace(flat, reactions=tuple(map(derivative, flat.compartments)))


def multiplied_out(spec, random):
    """As derivatives, in which a product of sums is a sum of products."""

    def products(node):
        match node:
            case ast.UnaryOp(ast.USub(), a):
                return [(-sign, text) for sign, text in products(a)]
            case ast.BinOp(a, ast.Add(), b):
                return products(a) + products(b)
            case ast.BinOp(a, ast.Sub(), b):
                return products(a) + products(ast.UnaryOp(ast.USub(), b))
            case ast.BinOp(a, ast.Mult(), b) if not any(isinstance(part, ast.Call) for part in ast.walk(node)):
                return [(sign * other, f"{x} * {y}") for sign, x in products(a) for other, y in products(b)]
            case ast.BinOp(a, ast.Div(), b):
                return [(sign, f"{text} / ({ast.unparse(b)})") for sign, text in products(a)]
        return [(1, f"({ast.unparse(node)})")]

    def changed(rate):
        terms = products(ast.parse(rate, mode="eval").body)
        return " ".join(f"{'+' if sign > 0 else '-'} {text}" for sign, text in terms).removeprefix("+ ")

    flat = as_odes(spec, random)
    return replace(flat, reactions=tuple(replace(old, rate=changed(old.rate)) for old in flat.reactions))
