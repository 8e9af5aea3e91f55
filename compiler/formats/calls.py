"""Formulas with `flow`, `cumulative` and their like as the spec calls them."""

from __future__ import annotations

from ..model.model import RT, CheckedModel, Tally
from ..syntax.names import Role, plain, role_of, without
from ..syntax.reindexing import reindex
from ..syntax.tree import Add, Call, Expr, Negate, Ref


def as_called(expr: Expr, model: CheckedModel) -> Expr:
    if not isinstance(expr, Ref):
        return _with_incidence(expr).map(lambda child: as_called(child, model))
    role = role_of(expr.name)
    if tally := model.tallies.get(without(Role.EARLIER, expr.name)):
        return Call("incidence" if role is Role.EARLIER else "cumulative", (_counted(tally, expr, model),))
    if role is Role.RATE:
        name = next(reaction.name for reaction in model.reactions if reaction.key == expr.name)
        return Call("flow", (Ref(name or plain(expr.name), expr.subscripts),))
    if role is Role.CHANGE:
        return Call("derivative", (Ref(plain(expr.name), expr.subscripts),))
    if role is Role.OUTPUT:
        return Ref(plain(expr.name), expr.subscripts)
    return Call("rt", ()) if expr == RT else expr


def _counted(tally: Tally, ref: Ref, model: CheckedModel) -> Expr:
    if name := tally.reaction or tally.event:
        return Ref(name, ref.subscripts)
    return as_called(reindex(tally.rate, dict(zip(tally.indices, ref.subscripts, strict=True))), model)


def _with_incidence(expr: Expr) -> Expr:
    """An incidence is a tally less its earlier value. The latter is left to stand for the two."""
    if not isinstance(expr, Add):
        return expr
    terms: list[Expr] = []
    for term in expr.terms:
        match term, terms[-1:]:
            case Negate(Ref(name) as earlier), [Ref(tally)] if name == Role.EARLIER.of(tally):
                terms[-1] = earlier
            case _:
                terms.append(term)
    return Add(tuple(terms))
