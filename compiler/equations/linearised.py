"""The infected part of a system to first order, and its initial state made disease-free."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..model.balance import net_flow
from ..model.model import CheckedModel, Quantity, Reaction, reachable
from ..model.probe import Probe
from ..syntax import tree
from ..syntax.names import Role, role_of
from ..syntax.tree import Expr, Index, Ref
from .derivatives import Tangent, unit
from .infection.structure import Structure
from .per_head import PerHead
from .system import System, with_current


@dataclass(frozen=True, slots=True)
class Linearised:
    """`new` is F v and `lost` is V v, for each infected compartment, where v has the role `FEW`."""

    system: System
    infected: tuple[str, ...]
    new: tuple[Expr, ...]
    lost: tuple[Expr, ...]
    relevant: tuple[str, ...]  # the uninfected compartments that F and V depend on, and those that feed them
    is_at_rest: bool  # without infection, nothing among those moves
    settling: tuple[str, ...]  # the others that move without infection, and do more than collect
    structure: Structure


def split_flows(model: CheckedModel, structure: Structure) -> list[Quantity]:
    """For each infected X, what is `NEW` and what is `LOST`: dX/dt is their difference."""
    others = [reaction for reaction in structure.reactions if reaction not in structure.infections]
    flows = []
    for name in structure.infected:
        compartment = model.compartments[name]
        used_up = net_flow(compartment, structure.infections, lambda count: count < 0)
        flows += [
            Quantity(
                Role.NEW.of(name), compartment.indices, net_flow(compartment, structure.infections, lambda c: c > 0)
            ),
            Quantity(Role.LOST.of(name), compartment.indices, _reversed(net_flow(compartment, others), used_up)),
        ]
    return flows


def _reversed(*sums: Expr) -> Expr:
    """Their sum with each sign changed, and what is then positive first."""
    terms = [tree.negate(term) for total in sums for term in tree.terms_of(total)]
    return tree.add(*sorted(terms, key=lambda term: isinstance(term, tree.Negate)))


def linearise(model: CheckedModel, system: System, structure: Structure, per_head: bool = False) -> Linearised:
    """Without `per_head`, F and V hold only where the infected are few."""
    flows = split_flows(model, structure)
    rates = [Quantity(r.key, r.indices, r.rate) for r in structure.reactions if r.key not in system.quantities]
    if any(role_of(name) is Role.CURRENT for name in system.states):
        rates = [with_current(rate, model) for rate in rates]
    system = system.extended([*rates, *flows, *without_infection(model, structure)])
    probe = Probe(model, structure.infected, structure.pinned)
    reactions = {reaction.key: reaction for reaction in structure.reactions}
    quantities = [
        replace(q, value=_source_first(q.value or tree.ZERO, reactions[q.name])) if q.name in reactions else q
        for q in system.needed_by(flow.ref for flow in flows)
    ]
    if per_head:
        axes = {name: model.compartments[name].indices for name in structure.infected}
        tangent: Tangent = PerHead(quantities, axes, probe.vanishes)
    else:
        tangent = Tangent(Role.FEW, quantities, dict.fromkeys(structure.infected), probe.vanishes)
    system = system.extended(tangent.quantities)
    slopes = [tangent.of(flow.ref) for flow in flows]
    resting = Probe(model, structure.emptied, structure.pinned)
    moving = [reaction for reaction in structure.reactions if not resting.vanishes(reaction.rate)]
    follows: dict[str, set[str]] = {}
    for reaction in moving:
        for cell in reaction.changes:
            follows.setdefault(cell.name, set()).update(model.roots_in(reaction.rate))
    needed = reachable({name for slope in slopes for name in system.roots_in(slope)}, follows, structure.emptied)
    relevant = tuple(name for name in model.compartments if name in needed)
    is_at_rest = not any(name in follows for name in relevant)
    read = {name for names in follows.values() for name in names}.difference(structure.emptied, relevant)
    settling = tuple(name for name in model.compartments if name in read and name in follows)
    new, lost = tuple(slopes[::2]), tuple(slopes[1::2])
    return Linearised(system, structure.infected, new, lost, relevant, is_at_rest, settling, structure)


def written_out(linearised: Linearised) -> tuple[System, list[Quantity]]:
    """The entries of F and then of V, row by row, for a model without strata."""
    system, slopes = linearised.system, [*linearised.new, *linearised.lost]
    needed, few = system.needed_by(slopes), {name: Role.FEW.of(name) for name in linearised.infected}
    columns = [Tangent(Role.PER, needed, {seed: unit(seed)}, tag=name) for name, seed in few.items()]
    formulas: dict[Expr, Expr] = {quantity.ref: quantity.value or tree.ZERO for quantity in needed}
    entries = [Quantity("", (), column.of(formulas.get(slope, slope))) for slope in slopes for column in columns]
    return system.extended(quantity for column in columns for quantity in column.quantities), entries


def _source_first(rate: Expr, reaction: Reaction) -> Expr:
    """So that a flow out of an infected compartment counts as that compartment's loss."""
    negative, above, below = tree.factors_of(rate)
    above = tuple(sorted(above, key=lambda factor: not (isinstance(factor, Ref) and factor.name in reaction.consumed)))
    rate = tree.product(above, below)
    return tree.negate(rate) if negative else rate


def without_infection(model: CheckedModel, structure: Structure) -> list[Quantity]:
    """The initial state, with whoever was ever infected back at the source, in their own cell."""
    healthy = []
    for name, compartment in model.compartments.items():
        axes = compartment.indices
        returning = [
            _share(model, ill, name, sources)
            for ill, sources in structure.emptied.items()
            if name in sources and model.compartments[ill].initial != tree.ZERO
        ]
        value = tree.ZERO if name in structure.emptied else tree.add(Ref(Role.START.of(name), axes), *returning)
        healthy.append(Quantity(Role.HEALTHY.of(name), axes, value, "initial"))
    return healthy


def _share(model: CheckedModel, ill: str, source: str, sources: tuple[str, ...]) -> Expr:
    """The part of `ill` that goes back to each cell of `source`: pro rata, or evenly where all sources are empty."""
    cells = {name: model.compartments[name].indices for name in (ill, *sources)}
    shared = set(cells[ill]).intersection(*[cells[name] for name in sources])

    def total(name: str, value: Expr | None = None) -> Expr:
        others: list[Index] = [index for index in cells[name] if index not in shared]
        return tree.summed(value or Ref(Role.START.of(name), cells[name]), others)

    if sources == (source,) and shared == set(cells[source]):
        return total(ill)
    room = tree.add(*map(total, sources))
    evenly = tree.divide(tree.ONE, tree.add(*[total(name, tree.ONE) for name in sources]))
    pro_rata = tree.divide(Ref(Role.START.of(source), cells[source]), room)
    return tree.multiply(total(ill), tree.call("if", tree.call(">", room, tree.ZERO), pro_rata, evenly))
