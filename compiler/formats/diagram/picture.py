"""A picture, and its forms as SVG and PNG. A point is a complex number, in pixels to the right and down."""

from __future__ import annotations

import html
import io
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ....errors import printable
from .lettering import Caption, TextLine, font_file

_INK, _FAINT, _ARROW, _RIM, _FILL = "#1c2530", "#5d6b7a", "#47535f", "#0072b2", "#e6f1f8"
_FONTS = "STIXGeneral, 'Times New Roman', 'Liberation Serif', Times, serif"
_HEAD, _STROKE, _CORNER = 9.0, 1.4, 8.0
_MOST_PIXELS, _LONGEST_SIDE = 30e6, 30_000


@dataclass(frozen=True, slots=True)
class Box:
    centre: complex
    width: float
    height: float
    is_junction: bool

    @property
    def corner(self) -> complex:
        return self.centre - complex(self.width, self.height) / 2

    @property
    def look(self) -> tuple[str, str, float]:
        """Its fill, its rim and the radius of its corners."""
        return (_ARROW, _ARROW, 2.0) if self.is_junction else (_FILL, _RIM, _CORNER)


@dataclass(frozen=True, slots=True)
class Curve:
    """A start, and then three points for each cubic segment."""

    points: tuple[complex, ...]
    is_dashed: bool = False

    def parts(self) -> tuple[tuple[complex, ...], tuple[complex, ...]]:
        """The shaft, which stops inside the head, and the corners of the head."""
        tip = self.points[-1]
        way = (tip - self.points[-2]) / abs(tip - self.points[-2])
        base = tip - _HEAD * way
        return (*self.points[:-1], tip - 3 * way), (tip, base + 3.8j * way, base - 3.8j * way)


@dataclass(frozen=True, slots=True)
class PlacedText:
    top: complex  # the middle of its upper edge
    caption: Caption

    def lines(self) -> Iterator[tuple[complex, TextLine]]:
        """Each line, and where its baseline starts."""
        top = self.top
        for line in self.caption.lines:
            yield top + complex(-line.width / 2, 0.95 * line.size), line
            top += 1j * line.height


@dataclass(slots=True)
class Picture:
    name: str
    width: float = 0.0
    height: float = 0.0
    boxes: list[Box] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    texts: list[PlacedText] = field(default_factory=list)

    def include(self, part: Picture, shift: complex) -> None:
        self.boxes += [replace(box, centre=box.centre + shift) for box in part.boxes]
        self.curves += [replace(curve, points=tuple(p + shift for p in curve.points)) for curve in part.curves]
        self.texts += [replace(text, top=text.top + shift) for text in part.texts]


def svg(picture: Picture) -> str:
    def listed(points: tuple[complex, ...]) -> str:
        return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)

    width, height = f"{picture.width:.0f}", f"{picture.height:.0f}"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'role="img" font-family="{_FONTS}">',
        f"<title>Flow diagram of {html.escape(printable(picture.name))}</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
    ]
    for box in picture.boxes:
        fill, rim, radius = box.look
        lines.append(
            f'<rect x="{box.corner.real:.1f}" y="{box.corner.imag:.1f}" width="{box.width:.1f}" '
            f'height="{box.height:.1f}" rx="{radius:g}" fill="{fill}" stroke="{rim}" stroke-width="{_STROKE}"/>'
        )
    for curve in picture.curves:
        shaft, head = curve.parts()
        dashes = ' stroke-dasharray="4 3"' if curve.is_dashed else ""
        course = f"M{listed(shaft[:1])} C{listed(shaft[1:])}"
        lines.append(f'<path d="{course}" fill="none" stroke="{_ARROW}" stroke-width="{_STROKE}"{dashes}/>')
        lines.append(f'<polygon points="{listed(head)}" fill="{_ARROW}"/>')
    lines += [_svg_text(start, line) for text in picture.texts for start, line in text.lines()]
    return "\n".join([*lines, "</svg>"])


def _svg_text(start: complex, line: TextLine) -> str:
    """`textLength` holds the line to its room, whichever font the reader has."""
    spans, rise = [], 0.0
    for span in line.spans:
        style = ' font-style="italic"' if span.is_italic else ""
        if rise != span.rise:
            style += f' dy="{rise - span.rise:.1f}"'
        spans.append(f'<tspan font-size="{span.size:.3g}"{style}>{html.escape(span.text)}</tspan>')
        rise = span.rise
    return (
        f'<text x="{start.real:.1f}" y="{start.imag:.1f}" fill="{_FAINT if line.is_faint else _INK}" '
        f'textLength="{line.width:.1f}" lengthAdjust="spacingAndGlyphs" xml:space="preserve">{"".join(spans)}</text>'
    )


def png(picture: Picture) -> bytes:
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
    from matplotlib.path import Path

    def pairs(points: tuple[complex, ...]) -> list[tuple[float, float]]:
        return [(point.real, point.imag) for point in points]

    width, height, file = picture.width, picture.height, io.BytesIO()
    scale = min(2.0, (_MOST_PIXELS / (width * height)) ** 0.5, _LONGEST_SIDE / max(width, height))
    with style.context("default"):
        figure = Figure(figsize=(width / 72, height / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        for box in picture.boxes:
            fill, rim, radius = box.look
            corner, shape = (box.corner.real, box.corner.imag), f"round,pad=0,rounding_size={radius}"
            axes.add_artist(FancyBboxPatch(corner, box.width, box.height, shape, fc=fill, ec=rim, lw=_STROKE))
        for curve in picture.curves:
            shaft, head = curve.parts()
            course = Path(pairs(shaft), [Path.MOVETO, *[Path.CURVE4] * (len(shaft) - 1)])
            axes.add_artist(PathPatch(course, fill=False, ec=_ARROW, lw=_STROKE, ls="--" if curve.is_dashed else "-"))
            axes.add_artist(Polygon(pairs(head), fc=_ARROW, lw=0))
        for start, line in (placed for text in picture.texts for placed in text.lines()):
            x, colour = start.real, _FAINT if line.is_faint else _INK
            for span in line.spans:
                font = FontProperties(fname=font_file(span.is_italic), size=span.size)
                axes.text(x, start.imag - span.rise, span.text, fontproperties=font, color=colour, parse_math=False)
                x += span.width
        figure.savefig(file, format="png", dpi=72 * scale)
    return file.getvalue()
