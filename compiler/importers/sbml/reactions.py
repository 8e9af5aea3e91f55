"""SBML's reactions as a spec's: flows where the coefficients are whole, and terms of a derivative where not."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...syntax import tree
from ...syntax.arithmetic import literal
from ...syntax.tree import ZERO, Add, Expr, Negate, Ref
from .draft import Draft, DraftReaction, Side
from .values import Values


def read_rates(values: Values) -> None:
    """Each reaction's rate, as a rule under its id."""
    draft = values.draft
    for reaction in values.reactions:
        with values.faults.gathering():
            key, law = reaction.getId(), reaction.getKineticLaw()
            if reaction.isSetFast() and reaction.getFast():
                raise values.source.unsupported(reaction, f"the fast reaction '{key}'")
            if law is None or not law.isSetMath():
                draft.remarks.append(f"The reaction {key} has no rate, so it is 0.")
                draft.rules[values.names[key]] = ZERO
                continue
            local = {}
            for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
                name = draft.fresh(f"{key}_{values.id_of(parameter)}")
                local[parameter.getId()], draft.places[name] = Ref(name), values.source.place(parameter.getLine())
                if parameter.isSetValue():
                    draft.initial[name] = values.number(parameter, parameter.getValue())
            draft.rules[values.names[key]] = values.formula(law, local)


def read_flows(values: Values) -> None:
    """It comes after every other formula has been read, since a rate that one uses keeps its name."""
    draft = values.draft
    terms = {}
    for reaction in values.reactions:
        with values.faults.gathering():
            terms[values.names[reaction.getId()]] = reaction, list(_terms(reaction, values))
    values.faults.settle()
    _define_derivatives(values, {name: participants for name, (_, participants) in terms.items()})
    starts = draft.start_values(map(Ref, draft.states))
    negative = [name for name, start in zip(draft.states, starts, strict=True) if start < 0]
    draft.changes |= {name: ZERO for name in negative if name not in draft.changes}  # only a flow needs it above 0
    counts = [count for _, participants in terms.values() for _, _, count in participants]
    formulas = [*draft.rules.values(), *draft.initial.values(), *draft.changes.values(), *counts]
    formulas += [expr for event in draft.events for expr in event.formulas]
    used = {name for formula in formulas for name in formula.names}
    for name, (reaction, participants) in terms.items():
        sides: dict[int, list[tuple[int, Ref]]] = {-1: [], 1: []}
        for sign, species, count in participants:
            whole = literal(count)
            if whole is not None and whole % 1 == 0 and abs(whole) < 1e9 and species not in negative:
                if whole:
                    sides[sign if whole > 0 else -sign].append((int(abs(whole)), Ref(species)))
            else:
                change = tree.multiply(tree.number(sign), count, Ref(name))
                draft.changes[species] = tree.add(draft.changes.get(species, ZERO), change)
                used.add(name)
        if name in used or not any(sides.values()):
            draft.shown[name] = None
        if any(sides.values()):
            flow = DraftReaction(
                name, tuple(sides[-1]), tuple(sides[1]), Ref(name) if name in used else draft.rules.pop(name)
            )
            draft.flows += _directions(flow, draft) if reaction.getReversible() else [flow]
    for key in values.references.keys() - values.changed:
        if values.names[key] not in used:
            draft.initial.pop(values.names[key], None)


def _terms(reaction: Any, values: Values) -> Iterator[tuple[int, str, Expr]]:
    """(-1 for a reactant or 1 for a product, its name, its coefficient), for each species that the reaction changes."""
    for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
        for reference in references:
            species = values.species.get(key := reference.getSpecies())
            if species is None:
                raise values.source.invalid(reference, f"there is no species '{key}'")
            if species.getBoundaryCondition():
                continue
            if species.getConstant() or key in values.assigned or key in values.driven:
                message = f"a reaction changes '{key}', which is constant or has a rule"
                raise values.source.invalid(reference, message, "make it a boundary species")
            count = _coefficient(reference, values)
            if factor := species.getConversionFactor() or values.model.getConversionFactor():
                if (conversion := values.value(factor)) is None:
                    raise values.source.invalid(species, f"there is no conversion factor '{factor}'")
                count = tree.multiply(conversion, count)
            yield sign, values.names[key], count


def _coefficient(reference: Any, values: Values) -> Expr:
    if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
        return values.formula(reference.getStoichiometryMath())
    if reference.isSetId() and reference.getId() in values.changed:
        return Ref(values.names[reference.getId()])
    if reference.getLevel() > 2 and not reference.isSetStoichiometry():
        reaction = reference.getParentSBMLObject().getParentSBMLObject().getId()
        values.draft.remarks.append(f"{reference.getSpecies()} has no stoichiometry in {reaction}, so it is 1.")
        return tree.ONE
    return tree.divide(values.number(reference, reference.getStoichiometry()), tree.number(reference.getDenominator()))


def _define_derivatives(values: Values, terms: dict[str, list[tuple[int, str, Expr]]]) -> None:
    draft = values.draft
    draft.rules |= {name: draft.changes.get(state, ZERO) for state, name in values.rates.items()}
    draft.changes |= {state: Ref(name) for state, name in values.rates.items() if state in draft.changes}
    for reaction, participants in terms.items():
        for sign, species, count in participants:
            if name := values.rates.get(species):
                draft.rules[name] = tree.add(draft.rules[name], tree.multiply(tree.number(sign), count, Ref(reaction)))


def _directions(flow: DraftReaction, draft: Draft) -> list[DraftReaction]:
    """A reversible reaction as two flows, where its rate is a difference with each side's species in its own term."""
    negated, above, below = tree.factors_of(flow.rate)
    sums = [factor for factor in above if isinstance(factor, Add)]
    if negated or len(sums) != 1:
        return [flow]
    others = [factor for factor in above if factor is not sums[0]]
    forward = tree.add(*[term for term in sums[0].terms if not isinstance(term, Negate)])
    back = tree.add(*[term.operand for term in sums[0].terms if isinstance(term, Negate)])
    if ZERO in (forward, back) or not (flow.targets and _uses(forward, flow.sources) and _uses(back, flow.targets)):
        return [flow]
    return [
        DraftReaction(flow.name, flow.sources, flow.targets, tree.product([*others, forward], below)),
        DraftReaction(
            draft.fresh(f"{flow.name}_reverse"), flow.targets, flow.sources, tree.product([*others, back], below)
        ),
    ]


def _uses(rate: Expr, side: Side) -> bool:
    return all(species.name in rate.names for _, species in side)
