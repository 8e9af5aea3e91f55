"""Writing strata out: the same model with a name for each cell, and no index left."""

import ast
import functools
import itertools
from dataclasses import replace

from .description import INDICES, reworded

OF_REACTIONS = ("flow", "cumulative", "incidence")


def cell_name(name, labels):
    return "__".join([name, *labels])


@functools.lru_cache(maxsize=16)
def written_out(spec):
    def quantities(declared):
        return {
            cell_name(name, labels): replace(quantity, value=_value(spec, quantity, labels), over=(), own_indices=())
            for name, quantity in declared.items()
            for labels in spec.cells(quantity.over)
        }

    def events():
        for event in spec.events:
            for labels in spec.cells(event.over):
                cell = whole.at([INDICES[stratum][0] for stratum in event.over], event.over, labels)
                moves = tuple(flow for move in event.moves for flow in _flows(cell, move))
                flat = replace(event, moves=(), sets={}, over=()).with_formulas(cell.formula)
                yield replace(flat, moves=moves, sets=_assigned(cell, event.sets))

    whole = _Cell(spec, {})
    return replace(
        spec,
        strata={},
        compartments=quantities(spec.compartments),
        parameters=quantities(spec.parameters),
        definitions=quantities(spec.definitions),
        outputs=quantities(spec.outputs),
        reactions=_reactions(spec, spec.reactions),
        initial=_assigned(whole, spec.initial),
        events=tuple(events()),
        scenarios={name: _assigned(whole, settings) for name, settings in spec.scenarios.items()},
        infected=tuple(quantities({name: spec.compartments[name] for name in spec.infected})),
    )


def in_scenario(spec, name):
    """The model that a scenario makes, written out. A name in its own setting is the value below."""
    flat = written_out(spec)
    below = {cell: f"({quantity.value})" for cell, quantity in flat.parameters.items()}
    return flat.with_values(**{cell: reworded(new, {cell: below[cell]}) for cell, new in flat.scenarios[name].items()})


def _value(spec, quantity, labels):
    if isinstance(quantity.value, dict):
        return quantity.value[labels]
    if isinstance(quantity.value, str):
        return _Cell(spec, {}).at(quantity.indices, quantity.over, labels).formula(quantity.value)
    return quantity.value


def _assigned(place, formulas):
    return {
        cell.formula(target): cell.formula(formula)
        for target, formula in formulas.items()
        for cell in place.each(_parsed(target))
    }


def _reactions(spec, reactions):
    whole = _Cell(spec, {})
    return tuple(flat for reaction in reactions for copy in copies(reaction) for flat in _flows(whole, copy))


def copies(reaction):
    """One for each compartment that X stands for."""
    for name in reaction.each or ["X"]:
        parts = {part: getattr(reaction, part) for part in ("source", "target", "rate")}
        yield replace(reaction, each=(), **{part: text and reworded(text, {"X": name}) for part, text in parts.items()})


def _flows(place, reaction):
    ends = [end for end in (reaction.source, reaction.target) if end]
    for cell in place.each(*map(_parsed, ends)):
        source, target = (end and cell.formula(end) for end in (reaction.source, reaction.target))
        if source != target and "0" not in (source, target):  # an end past the last label has no flow
            name = reaction.name and cell_name(reaction.name, [label for _, label in cell.bound.values()])
            yield replace(reaction, source=source, target=target, rate=cell.formula(reaction.rate), name=name)


@functools.lru_cache(maxsize=1000)
def _parsed(formula):
    return ast.parse(formula, mode="eval").body


def _names(node):
    return [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]


def _added(terms):
    return f"({' + '.join(terms)})"


class _Cell:
    """Formulas as they read where each index in `bound` has a stratum and a label."""

    def __init__(self, spec, bound):
        self.spec, self.bound = spec, bound

    def each(self, *nodes, only=None):
        """A cell for each combination of the indices in these nodes: of those named, or else of those not yet bound."""
        strata = {}
        for node in itertools.chain(*map(ast.walk, nodes)):
            if isinstance(node, ast.Subscript):
                for stratum, subscript in self._axes(node):
                    found = [name for name in _names(subscript) if name not in ("first", "last")]
                    strata |= {
                        index: stratum for index in found if (index in only if only else index not in self.bound)
                    }
        return [self.at(strata, strata.values(), labels) for labels in self.spec.cells(strata.values())]

    def at(self, indices, strata, labels):
        places = zip(strata, labels, strict=True)
        return _Cell(self.spec, self.bound | dict(zip(indices, places, strict=True)))

    def formula(self, text):
        return ast.unparse(self._rewritten(_parsed(text)))

    def _rewritten(self, node):
        match node:
            case ast.Subscript(ast.Name(name)):
                labels = [self._label(stratum, subscript) for stratum, subscript in self._axes(node)]
                return ast.Constant(0) if None in labels else ast.Name(cell_name(name, labels))
            case ast.Call(ast.Name("sum"), [ast.GeneratorExp(term, [loop])]):
                cells = self.each(term, only=_names(loop.target))
                return _parsed(_added(ast.unparse(cell._rewritten(term)) for cell in cells))
            case ast.Call(ast.Name("total"), [ast.Name(name)]):
                cells = self.spec.cells(self.spec.quantities[name].over)
                return _parsed(_added(cell_name(name, labels) for labels in cells))
            case ast.Call(ast.Name("total"), [ast.Call() as of_every_cell]):
                return self._rewritten(of_every_cell)
            case ast.Call(ast.Name(function), [ast.Name(name)]) if function in OF_REACTIONS and self._called(name):
                flows = _reactions(self.spec, self._called(name))
                return _parsed(_added(f"{function}({flow.name})" for flow in flows))
            case ast.Compare(left) if (first := ast.unparse(left).split()[0]) in self.bound:  # such as a + 1 <= last
                return ast.Constant(int(self._position(self.bound[first][0], node)))
            case ast.AST():
                return type(node)(**{field: self._rewritten(part) for field, part in ast.iter_fields(node)})
            case list():
                return [self._rewritten(part) for part in node]
        return node

    def _called(self, name):
        return [reaction for reaction in self.spec.reactions if reaction.name == name]

    def _axes(self, node):
        subscripts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        return zip(self.spec.quantities[node.value.id].over, subscripts, strict=True)

    def _position(self, stratum, node):
        """The value of an expression in which indices and labels are worth their places."""
        labels = self.spec.strata[stratum]
        places = {index: labels.index(label) for index, (own, label) in self.bound.items() if own == stratum}
        text = ast.unparse(node)
        for place, label in enumerate(labels):
            text = text.replace(repr(label), str(place)).replace(repr(self.spec.called(label)), str(place))
        return eval(text, {"first": 0, "last": len(labels) - 1} | places)

    def _label(self, stratum, subscript):
        if isinstance(subscript, ast.Name) and subscript.id in self.bound:
            return self.bound[subscript.id][1]
        return dict(enumerate(self.spec.strata[stratum])).get(self._position(stratum, subscript))
