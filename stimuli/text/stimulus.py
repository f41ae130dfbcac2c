"""Text as a stimulus."""

import math
from functools import lru_cache

from PIL import Image

from ...core import section
from ..stimulus import USUAL_HEIGHT, Extent, Thing, Visual
from .typesetting import LINE_HEIGHT, render_text, text_size

LINE_WIDTH = 0.8
"""The share of the screen's width at which lines wrap, unless the protocol gives a width."""
_WIDEST_CHARACTER = 2.0
"""The width of the widest character, as a share of the text's height."""
_text_size = lru_cache(maxsize=32_768)(text_size)


class Text(Visual):
    """Words in any script."""

    text: section.Text = ""
    """Words in any script. A long line wraps."""
    font: str | None = None
    """An installed font's name. Without it, DejaVu Sans, and another font for characters that it lacks."""

    plural = "texts"
    is_scalable = True

    def prepare(self, given: Extent, screen_px: tuple[int, int]) -> Extent:
        """The width is where lines wrap, and the height is the font's."""
        return given[0] or LINE_WIDTH * screen_px[0], given[1] or USUAL_HEIGHT * screen_px[1]

    def draw(self, thing: Thing) -> Image.Image:
        """Draw centred lines on a clear ground."""
        return render_text(self.text, thing.height or 1, thing.colour, self.font, wrap_px=thing.width or math.inf)

    def size(self, thing: Thing) -> tuple[int, int]:
        """Lay out the lines. Raises `StimulusError` for a character that no font has."""
        return _text_size(self.text, thing.height or 1, self.font, wrap_px=thing.width or math.inf)

    def size_at_most(self, thing: Thing) -> tuple[float, float]:
        """Only a single upright line has a bound that is of any use."""
        height = thing.height or 1
        widest = _WIDEST_CHARACTER * height * len(self.text)
        is_one_line = widest <= (thing.width or math.inf) and not thing.turn and len(self.text.splitlines()) < 2
        return (widest, max(1.5 * height, LINE_HEIGHT * height + 2)) if is_one_line else (1e9, 1e9)

    @property
    def characters(self) -> int:
        """The length of the text."""
        return len(self.text)

    @property
    def label(self) -> str:
        """The beginning of the text."""
        return self.text[:40]

    def describe(self) -> str:
        """The text on one line, in quotes."""
        return f'"{" ".join(self.text.split())}"'
