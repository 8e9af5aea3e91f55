"""What to say of the terms that found no partner, and which of them look like misprints."""

from __future__ import annotations

from collections import Counter

from ....errors import Diagnostic
from ...syntax.notation import written
from .pairing import Transfer
from .reading import Page
from .terms import Shape


def findings(flows: list[Transfer], page: Page) -> dict[Transfer, Diagnostic]:
    """A warning for each flow with an empty side, the likely misprints last, where they are seen."""
    lone = [flow for flow in flows if not flow.sources or not flow.targets]
    twins = _twins([flow for flow in lone if not _is_produced(flow, flows, page)], page)
    findings = {}
    for flow in lone:
        if flow not in twins:
            hint = f"right for {'a death or a decay' if flow.sources else 'a birth, a production or a tally'}"
            findings[flow] = Diagnostic("W821", _described(flow), flow.place, hint)
    for flow, (twin, difference) in twins.items():
        hint = f"on line {twin.place.line}, {_described(twin)}; they {difference}"
        findings[flow] = Diagnostic("W822", f"possible misprint: {_described(flow)}", flow.place, hint)
    return findings


def _described(flow: Transfer) -> str:
    rate = written(flow.rate.expr)
    if flow.sources:
        return f"{rate} leaves {flow.sources[0]} and arrives nowhere"
    return f"{rate} arrives in {flow.targets[0]} and leaves nowhere"


def _is_produced(gain: Transfer, flows: list[Transfer], page: Page) -> bool:
    """As virions and bacteria are: they act on others, but nobody becomes one and they become nobody."""
    if not gain.targets or len(gain.rate.expr.names & page.moving) > 1:
        return False
    name, paired = gain.targets[0], [flow for flow in flows if flow.sources and flow.targets]
    is_kin = any(name in flow.targets or flow.sources == (name,) for flow in paired)
    return not is_kin and any(
        name in flow.rate.expr.names and flow.sources != (name,) for flow in flows if flow is not gain
    )


def _twins(lone: list[Transfer], page: Page) -> dict[Transfer, tuple[Transfer, str]]:
    def constants(flow: Transfer) -> Shape:
        return frozenset(pair for pair in flow.rate.shape if not pair[0].names & page.moving)

    # A rate at which several compartments lose members is mortality, and lacks no partner.
    counts = Counter(constants(flow) for flow in lone if flow.sources)
    losses = [flow for flow in lone if flow.sources and counts[constants(flow)] == 1]
    candidates = [
        (*likeness, gain, loss)
        for gain in lone
        if gain.targets
        for loss in losses
        if gain.targets != loss.sources and (likeness := _likeness(gain.rate.shape, loss.rate.shape, page))
    ]
    first: dict[tuple[Shape, bool], Transfer] = {}
    for flow in lone:
        other = first.setdefault((flow.rate.shape, bool(flow.sources)), flow)
        if other is not flow and other.rate.size == flow.rate.size and flow.rate.expr.names & page.moving:
            candidates.append((0, "have the same sign", flow, other))
    twins: dict[Transfer, tuple[Transfer, str]] = {}
    for _, difference, one, other in sorted(candidates, key=lambda candidate: candidate[0]):
        if one not in twins and other not in twins:
            twins |= {other: (one, difference), one: (other, difference)}
    return twins


def _likeness(gain: Shape, loss: Shape, page: Page) -> tuple[int, str] | None:
    """How two terms differ, if by one factor only, and a rank that is lower for the surer sign of a misprint."""
    extra, lacking = ([factor for factor, _ in only] for only in (gain - loss, loss - gain))
    if not gain & loss or len(extra) > 1 or len(lacking) > 1 or not extra + lacking:
        return None
    words = [written(factor) for factor in extra + lacking]
    if len(words) == 1:
        return 2, f"differ only by the factor {words[0]}"
    if words[0] == words[1]:
        return 2, f"differ only in the power of {words[0]}"
    are_states = [word in page.odes for word in words]
    if are_states[0] != are_states[1]:
        return None
    return 1 if all(are_states) else 3, f"differ only in {words[0]} for {words[1]}"
