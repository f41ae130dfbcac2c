"""Writes the little SVG that browsers, Qt and drawing programs all show alike: no styles, no ids, no clipping."""

import base64
import html
import io
import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from PIL import Image, ImageFont

from ....stimuli.text.typesetting import DEFAULT_FONT

WIDTH, MARGIN = 780, 12
RIGHT = WIDTH - MARGIN
TEXT_SIZE, LINE = 12, 16
INK, FAINT, RULE, ACCENT, NEUTRAL = "#1c2430", "#5b6675", "#9aa3af", "#0b5cad", "#d9dde3"
FILLS = ("#9fd0f0", "#f5c266", "#86d3b9", "#e5b3d0", "#f3ec8a", "#f0a47a", "#b7b4ea", "#c3dc8f", "#d2b89b", "#8fdde3")
"""Light fills, on which text can stand. The first six are tints of Okabe and Ito's, for the colour-blind."""
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_WORD = re.compile(r"[\S\N{NO-BREAK SPACE}]+")
_BOLD_WIDTH = 1.15


@cache
def _font() -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(DEFAULT_FONT, 100, layout_engine=ImageFont.Layout.BASIC)


@cache
def _character_width(character: str) -> float:
    return 1.0 if unicodedata.east_asian_width(character) in "WF" else _font().getlength(character) / 100


def text_width(text: str, *, bold: bool = False) -> float:
    """Return a text's width in DejaVu Sans, which is wider than any font that a viewer may take in its place."""
    return TEXT_SIZE * sum(map(_character_width, text)) * (_BOLD_WIDTH if bold else 1)


def shortened(text: str, width: float, *, bold: bool = False) -> str:
    """Return a text on one line, cut with an ellipsis if it is wider than `width`."""
    text = " ".join(_WORD.findall(text))[:200]
    if text_width(text, bold=bold) <= width:
        return text
    while text and text_width(text + "…", bold=bold) > width:
        text = text[:-1]
    return text and text.rstrip() + "…"


def wrapped(text: str, width: float, *, bold: bool = False, most: int = 4) -> list[str]:
    """Break a text into at most `most` lines of that width."""
    lines: list[str] = []
    for word in _WORD.findall(text):
        if lines and (len(lines) == most or text_width(f"{lines[-1]} {word}", bold=bold) <= width):
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return [shortened(line, width, bold=bold) for line in lines]


def fills_for(names: Iterable[str]) -> dict[str, str]:
    """A colour for each different name, in the order given."""
    return {name: FILLS[at % len(FILLS)] for at, name in enumerate(dict.fromkeys(names))}


def _escaped(text: str) -> str:
    return html.escape(_NOT_IN_XML.sub(" ", text))


class Canvas:
    """A picture that grows downward. `y` is where the next thing goes."""

    def __init__(self, title: str) -> None:
        self.y: float = MARGIN
        self._title = title
        self._elements: list[str] = []

    def box(self, x: float, y: float, width: float, height: float, fill: str, edge: str = "none") -> None:
        """Draw a rectangle from its top left corner."""
        place = f'x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}"'
        self._elements.append(f'<rect {place} fill="{fill}" stroke="{edge}"/>')

    def line(self, *points: tuple[float, float], colour: str = RULE, fill: str = "none") -> None:
        """Draw a line through some points."""
        listed = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self._elements.append(f'<polyline points="{listed}" fill="{fill}" stroke="{colour}"/>')

    def text(
        self, x: float, y: float, text: str, *, anchor: str = "start", colour: str = INK, bold: bool = False
    ) -> None:
        """Write one line, whose top is at `y`. `anchor` is start, middle or end."""
        look = f'text-anchor="{anchor}" fill="{colour}"' + (' font-weight="bold"' if bold else "")
        self._elements.append(f'<text x="{x:.1f}" y="{y + TEXT_SIZE:.1f}" {look}>{_escaped(text)}</text>')

    def image(self, x: float, y: float, width: float, height: float, picture: Image.Image) -> None:
        """Draw a picture. It gets an edge, as its background may be the page's."""
        file = io.BytesIO()
        # Enough for print. With more pixels, Qt would skip some as it shrinks them, and break thin letters.
        picture.resize((round(2 * width), round(2 * height)), Image.Resampling.LANCZOS).save(file, "PNG")
        place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
        data = base64.b64encode(file.getvalue()).decode()
        self._elements.append(f'<image {place} xlink:href="data:image/png;base64,{data}"/>')
        self.box(x, y, width, height, "none", RULE)

    def paragraph(self, text: str, *, colour: str = FAINT, bold: bool = False) -> None:
        """Write a text across the whole width, under all else."""
        for line in wrapped(text, RIGHT - MARGIN, bold=bold):
            self.text(MARGIN, self.y, line, colour=colour, bold=bold)
            self.y += LINE

    def legend(self, fills: dict[str, str]) -> None:
        """Write each name beside its colour, under all else. There is no legend if colours would come twice."""
        if not 0 < len(fills) <= len(FILLS) + 2:
            return
        x: float = MARGIN
        for name, fill in fills.items():
            label = shortened(name, RIGHT - MARGIN - LINE)
            if x + LINE + text_width(label) > RIGHT:
                x, self.y = MARGIN, self.y + LINE + 2
            self.box(x, self.y + 2, 12, 12, fill)
            self.text(x + LINE, self.y, label)
            x += 2 * LINE + text_width(label)
        self.y += LINE + 4

    def svg(self) -> str:
        """The whole file. It is white behind, so that it reads the same in a dark window."""
        height = round(self.y + MARGIN)
        opening = (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" role="img" '
            f'width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" '
            f'font-family="Helvetica, Arial, DejaVu Sans, sans-serif" font-size="{TEXT_SIZE}">'
            f'<title>{_escaped(self._title)}</title><rect width="{WIDTH}" height="{height}" fill="#ffffff"/>'
        )
        return "\n".join([opening, *self._elements, "</svg>\n"])
