"""Pairing what leaves one compartment with what arrives in another. No step changes the equations."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, islice

from ....errors import Place
from ...syntax import tree
from .reading import Page
from .terms import Monomial, Shape, check_count, collected, expanded, is_complement

_MOST_TRIALS = 3000  # sets of terms that are tried as the shares of another, in all


@dataclass(frozen=True, slots=True)
class Transfer:
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    rate: Monomial
    place: Place


@dataclass(eq=False)
class _Entry:
    """A term of one equation, or as much of it as has no partner yet."""

    compartment: str
    term: Monomial
    place: Place

    @property
    def is_gain(self) -> bool:
        return self.term.size > 0

    @property
    def rate(self) -> Monomial:
        return self.term.sized(abs(self.term.size))

    @property
    def is_own(self) -> bool:
        return any(self.compartment in factor.names for factor in self.term.above)

    def spend(self, rate: Monomial) -> None:
        self.term = self.term.sized(self.term.size + (-rate.size if self.is_gain else rate.size))


def paired(page: Page) -> list[Transfer]:
    """The flows, in the order of the page. One that found no partner has an empty side."""
    entries: list[_Entry] = []
    for name, statement in page.odes.items():
        placed = [(term, place) for expr, place in statement.terms for term in expanded(expr, place, page.moving)]
        check_count(len(entries) + len(placed), statement.place)
        places = {term.shape: place for term, place in reversed(placed)}
        entries += _folded([_Entry(name, term, places[term.shape]) for term in collected(t for t, _ in placed)], page)
    alike: dict[Shape, list[_Entry]] = {}
    for entry in entries:
        alike.setdefault(entry.term.shape, []).append(entry)
    flows = [flow for group in alike.values() for flow in _equal_terms(group)]
    flows += _split_terms(entries, page)
    for entry in entries:
        if entry.term.size:
            sources, targets = ((), (entry.compartment,)) if entry.is_gain else ((entry.compartment,), ())
            flows.append(Transfer(sources, targets, entry.rate, entry.place))
    return sorted(flows, key=lambda flow: (flow.place.line, flow.place.column))


def _share(part: Monomial, whole: Monomial, page: Page) -> Monomial | None:
    """`part / whole`, if that is made of parameters."""
    share = part.over(whole) if whole.size and part.size else None
    return share if share and share.expr.names and not share.expr.names & page.moving else None


def _folded(entries: list[_Entry], page: Page) -> list[_Entry]:
    """`σE - pσE` in another equation than that of E is one arrival, (1 - p)σE."""
    losses = [entry for entry in entries if not entry.is_gain and not entry.is_own]
    for gain in [entry for entry in entries if entry.is_gain and entry.term.above]:
        shares = {loss: share for loss in losses if (share := _share(loss.term, gain.term, page))}
        if shares:
            rest = tree.add(tree.ONE, *[share.expr for share in shares.values()])
            gain.term = Monomial(gain.term.size, (rest, *gain.term.above), gain.term.below)
        for loss in shares:
            loss.spend(loss.rate)
    return [entry for entry in entries if entry.term.size]


def _equal_terms(group: list[_Entry]) -> list[Transfer]:
    gains = [entry for entry in group if entry.is_gain]
    losses = sorted((entry for entry in group if not entry.is_gain), key=lambda entry: not entry.is_own)
    is_level = len({abs(entry.term.size) for entry in group}) == 1
    if len(losses) > len(gains) > 0 and is_level and all(loss.is_own for loss in losses):
        sources, targets = (tuple(entry.compartment for entry in side) for side in (losses, gains))
        meeting = Transfer(sources, targets, losses[0].rate, losses[0].place)
        for entry in group:
            entry.spend(meeting.rate)
        return [meeting]
    flows = []
    for loss in losses:
        for gain in gains:
            if loss.term.size and gain.term.size:
                rate = loss.term.sized(min(-loss.term.size, gain.term.size))
                flows.append(Transfer((loss.compartment,), (gain.compartment,), rate, loss.place))
                loss.spend(rate)
                gain.spend(rate)
    return flows


def _split_terms(entries: list[_Entry], page: Page) -> list[Transfer]:
    """A term that the other side has in shares, such as p and 1 - p. What they leave of it stays unpaired."""
    flows, trials = [], _MOST_TRIALS
    for whole in sorted((entry for entry in entries if entry.term.size), key=lambda entry: entry.is_gain):
        others = [
            e for e in entries if e.term.size and e.is_gain != whole.is_gain and e.compartment != whole.compartment
        ]
        shares = {e: share for e in others if (share := _share(e.rate, whole.rate, page))}
        pieces = {e: expanded(tree.negate(share.expr), e.place) for e, share in shares.items()}
        choices = (parts for count in range(len(shares), 0, -1) for parts in combinations(shares, count))
        rests = {
            parts: collected([Monomial(Fraction(1)), *[term for e in parts for term in pieces[e]]])
            for parts in islice(choices, min(trials, 255))
        }
        trials -= len(rests)
        sound = [
            parts
            for parts, rest in rests.items()
            if all(term.size > 0 for term in rest) and (not rest or any(map(is_complement, shares[parts[0]].above)))
        ]
        if not sound:
            continue
        parts = min(sound, key=lambda parts: len(rests[parts]))
        for part in parts:
            source, target = (part, whole) if whole.is_gain else (whole, part)
            flows.append(Transfer((source.compartment,), (target.compartment,), part.rate, source.place))
            part.spend(part.rate)
        left = whole.term
        whole.spend(whole.rate)
        for rest in rests[parts]:
            term = Monomial(rest.size * left.size, rest.above + left.above, rest.below + left.below)
            entries.append(_Entry(whole.compartment, term, whole.place))
    return flows
