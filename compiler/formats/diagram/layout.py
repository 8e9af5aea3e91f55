"""A graph as boxes, curves and captions, with their places."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ....errors import refuse
from ...syntax.tree import Ref
from .graph import Arrow, Graph, Vertex
from .layers import Slot, arrange, columns_of
from .lettering import INLINE, Caption, formula, lines_of
from .picture import Box, Curve, Picture, PlacedText

MOST_ARROWS, MOST_SLOTS = 1000, 10_000
_RATE, _STUB, _SPACING, _MARGIN = 16.0, 32.0, 14.0, 12.0


@dataclass(slots=True)
class _Figure:
    """A node with the arrows that touch no other: deaths go below it; births, loops and terms above."""

    node: Vertex
    title: Caption
    top: list[tuple[Arrow | None, Caption]] = field(default_factory=list)
    bottom: list[tuple[Arrow | None, Caption]] = field(default_factory=list)
    slot: Slot = field(default_factory=Slot)
    x: float = 0.0

    @property
    def width(self) -> float:
        return max(54, self.title.width + 22, 32 * len(self.top), 20 * len(self.bottom)) if self.node.name else 8

    @property
    def height(self) -> float:
        return max(44, self.title.height + 8) if self.node.name else 34

    def measure(self) -> None:
        reach = [
            self.height / 2 + max((_reach(arrow) + caption.height for arrow, caption in side), default=0)
            for side in (self.top, self.bottom)
        ]
        self.slot = Slot(max(self.width, _breadth(self.top), _breadth(self.bottom)), reach[0], reach[1])


def _reach(arrow: Arrow | None) -> float:
    return _STUB if arrow else 4


def _breadth(side: Sequence[tuple[Arrow | None, Caption]]) -> float:
    return sum(caption.width + _SPACING for _, caption in side) - _SPACING


def picture_of(graph: Graph) -> Picture:
    """Each connected part is laid out alone, and the parts are set in rows."""
    _check_size(len(graph.arrows) + len(graph.nodes), MOST_ARROWS, "boxes and arrows")
    figures, links = [_figure(node) for node in graph.nodes], []
    groups = {k: [k] for k in range(len(figures))}
    for arrow in graph.arrows:
        if arrow.source is None or arrow.source == arrow.target:
            figures[arrow.target or 0].top.append((arrow, _caption(arrow)))
        elif arrow.target is None:
            figures[arrow.source].bottom.append((arrow, _caption(arrow)))
        else:
            links.append((arrow.source, arrow.target, arrow))
            joined = sorted({*groups[arrow.source], *groups[arrow.target]})
            groups |= dict.fromkeys(joined, joined)
    parts = [
        _part({k: figures[k] for k in group}, [link for link in links if groups[link[0]][0] == first])
        for first, group in groups.items()
        if first == group[0]
    ]
    whole, room = Picture(graph.name), max([640.0, *[part.width for part in parts]])
    x = y = 0.0
    for part in parts:
        if x + part.width > room:
            x, y = 0.0, whole.height + 16
        whole.include(part, complex(x + _MARGIN, y + _MARGIN))
        whole.width = max(whole.width, x + part.width + 2 * _MARGIN)
        whole.height = max(whole.height, y + part.height + 2 * _MARGIN)
        x += part.width + 36
    return whole


def _check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        message = f"this model is too large to draw: it has more than {limit} {what}"
        raise refuse("E501", message, hint="write the diagram as dot or mermaid")


def _figure(node: Vertex) -> _Figure:
    if not node.name:
        return _Figure(node, Caption(), [(None, Caption(lines_of(formula(node.rate), _RATE)))] if node.rate else [])
    strata = INLINE.operator("×").join(map(INLINE.text, node.strata))
    return _Figure(node, Caption(lines_of(formula(Ref(node.name)), 21) + lines_of(strata, 12, True)))


def _caption(arrow: Arrow) -> Caption:
    ends = [formula(cell) if cell else "" for cell in arrow.cells or ()]
    cells = INLINE.operator("→").join(ends).strip() if arrow.is_flow else ""
    if not arrow.is_flow and arrow.cells:
        cells = f"in d{ends[1]}/d{INLINE.name('t')}"
    count = f"× {arrow.count}" if arrow.count > 1 else ""
    words = formula(arrow.rate) if arrow.rate else count
    return Caption(lines_of(cells, 13, True) + lines_of(words, _RATE))


def _part(figures: dict[int, _Figure], links: Sequence[tuple[int, int, Arrow]]) -> Picture:
    places = columns_of(list(figures), [link[:2] for link in links])
    _check_size(sum(abs(places[a] - places[b]) for a, b, _ in links), MOST_SLOTS, "stretches of arrow")
    for k, figure in figures.items():
        figure.measure()
        figure.slot.column = places[k]
    chains, labels = [], []
    returning, onward = list[Slot](), list[Slot]()
    for k, (source, target, arrow) in enumerate(links):
        left, right = sorted((figures[source].slot, figures[target].slot), key=lambda slot: slot.column)
        inner = [Slot(column=column) for column in range(left.column + 1, right.column)]
        caption, holder = _caption(arrow), inner[len(inner) // 4 * 2]
        holder.width, holder.above = caption.width, caption.height + 4
        is_back = left is figures[target].slot
        (returning if is_back else onward).extend(inner)
        # The small change with k settles ties in favour of the flows that the spec lists first.
        chains.append(([left, *inner, right], (1 if is_back or len(inner) > 1 else 4) - 0.1 * k / len(links)))
        labels.append((holder, caption))
    columns = arrange([*returning, *[figure.slot for figure in figures.values()], *onward], chains)
    spans = _spans(columns)
    top = min(column[0].y - column[0].above for column in columns)
    picture = Picture("", spans[-1][1], max(column[-1].y + column[-1].below for column in columns) - top)
    for slot in (slot for column in columns for slot in column):
        slot.y -= top
    owners = {figure.slot: figure for figure in figures.values()}
    for figure in figures.values():
        figure.x = sum(spans[figure.slot.column]) / 2
        _draw_figure(figure, picture)
    for (chain, _), (holder, caption), (source, _, _) in zip(chains, labels, links, strict=True):
        points = _route(chain, owners, columns, spans)
        is_back = chain[0] is not figures[source].slot
        picture.curves.append(Curve(tuple(points[::-1] if is_back else points)))
        picture.texts.append(PlacedText(complex(sum(spans[holder.column]) / 2, holder.y - holder.above), caption))
    return picture


def _spans(columns: list[list[Slot]]) -> list[tuple[float, float]]:
    """The left and right of each column. The gap after it is wider where edges have far to climb."""
    spans, x = [], 0.0
    for column in columns:
        width = max(slot.width for slot in column)
        climb = max((abs(slot.y - other.y) for slot in column for other in slot.after), default=0)
        spans.append((x, x + width))
        x += width + min(18 + 0.3 * climb, 70)
    return spans


def _straight(start: complex, end: complex) -> list[complex]:
    return [start + (end - start) / 3, end - (end - start) / 3, end]


def _bend(start: complex, end: complex) -> list[complex]:
    half = (end - start).real / 2
    return [start + half, end - half, end]


def _route(
    chain: Sequence[Slot], owners: dict[Slot, _Figure], columns: list[list[Slot]], spans: list[tuple[float, float]]
) -> list[complex]:
    """Cubic segments, level across each column and bending only in the gaps."""
    first, last = (
        _exit(owners[end], near, side, columns[end.column], spans)
        for end, near, side in ((chain[0], chain[1], 1), (chain[-1], chain[-2], -1))
    )
    points = first
    for slot, following in pairwise(chain[1:]):
        points += _straight(points[-1], complex(spans[slot.column][1], slot.y))
        if following is not chain[-1]:
            points += _bend(points[-1], complex(spans[following.column][0], following.y))
    return points + last[-2::-1]


def _exit(
    figure: _Figure, near: Slot, side: int, column: list[Slot], spans: list[tuple[float, float]]
) -> list[complex]:
    """The way from a node to the nearer end of the slot beside it, on the right (`side` 1) or the left (-1)."""
    slot = figure.slot
    end, rise = complex(spans[near.column][side < 0], near.y), near.y - slot.y
    way = 0 if abs(rise) < 0.5 else 1 if rise > 0 else -1
    beside = slot.after if side > 0 else slot.before
    fan = sorted((other for other in beside if (other.y - slot.y) * way >= 0.5), key=lambda other: other.y * way)
    is_open = not (figure.bottom if way > 0 else figure.top) and slot is column[-1 if way > 0 else 0]
    if figure.node.name and fan and near is fan[-1] and is_open and abs(rise) > figure.height / 2 + 14:
        start = complex(figure.x + side * figure.width / 6, slot.y + way * figure.height / 2)
        corner = complex(start.real, end.imag)
        return [start, start + 0.8 * (corner - start), end + 0.8 * (corner - end), end]
    step = min(12.0, (figure.height / 2 - 7) / len(fan)) * (fan.index(near) + 1) if fan else 0
    start = complex(figure.x + side * figure.width / 2, slot.y + way * step)
    edge = complex(spans[slot.column][side > 0] + side * 8, start.imag)
    return [start, *_straight(start, edge), *_bend(edge, end)]


def _draw_figure(figure: _Figure, picture: Picture) -> None:
    centre = complex(figure.x, figure.slot.y)
    picture.boxes.append(Box(centre, figure.width, figure.height, not figure.node.name))
    picture.texts.append(PlacedText(centre - 0.5j * figure.title.height, figure.title))
    for way, side in ((-1, figure.top), (1, figure.bottom)):
        left, rim = figure.x - _breadth(side) / 2, centre + way * 0.5j * figure.height
        for k, (arrow, caption) in enumerate(side):
            port = rim + figure.width * ((k + 0.5) / len(side) - 0.5)
            tip = complex(left + caption.width / 2, rim.imag + way * (_reach(arrow) - 2))
            picture.texts.append(PlacedText(tip + (2j if way > 0 else -1j * (2 + caption.height)), caption))
            left += caption.width + _SPACING
            if arrow and arrow.source == arrow.target:
                crest = port + 1.25 * (tip - port)
                picture.curves.append(Curve((port - 8, crest - 22, crest + 22, port + 8)))
            elif arrow:
                start, end = (port, tip) if way > 0 else (tip, port)
                picture.curves.append(Curve((start, *_straight(start, end)), not arrow.is_flow))
