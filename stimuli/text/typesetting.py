"""Text as a picture. A character that no font has is an error, and never a box on the screen."""

import bisect
import itertools
import math
import re
import struct
import unicodedata
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont, features

from ..errors import StimulusError

# matplotlib ships this font, so Latin, Greek and Cyrillic look the same on every machine.
# It is found without importing matplotlib, which would take longer than most of `check`.
_MATPLOTLIB = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
DEFAULT_FONT = str(_MATPLOTLIB / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf")
_PREFERRED = ("notosanscjk-regular", "msyh.", "pingfang", "hiragino sans gb", "wqy", "regular")
# These draw a placeholder for every character, or come in one size only.
_UNUSABLE = ("lastresort", "coloremoji", "color emoji", "adobeblank")
LINE_HEIGHT = 1.4
MOST_CHARACTERS = 10_000
"""The most characters in one text. That is three pages of a book."""
_LARGEST_FONT_PX = 4096
"""FreeType refuses very large fonts, so larger text is measured at this size."""
# The middle of a capital letter, and of a Chinese character, lies about this far above the baseline.
_MIDDLE = 0.365
# The scripts of India, Tibetan, Burmese and Khmer, whose letters change places and fuse.
_NEEDS_SHAPING = re.compile("[\u0900-\u0dff\u0f00-\u109f\u1780-\u17ff]")


@cache
def _characters(path: str) -> frozenset[int]:
    from fontTools.ttLib import TTFont, TTLibError

    try:
        with TTFont(path, fontNumber=0, lazy=True) as font:
            return frozenset(font.getBestCmap() or ())
    except (TTLibError, OSError, KeyError, AssertionError, struct.error):
        return frozenset()


@cache
def _installed() -> list[str]:
    """The paths of the system's usable fonts, with the preferred ones first."""
    from matplotlib import font_manager

    def preference(path: str) -> tuple[int, str]:
        return next((rank for rank, word in enumerate(_PREFERRED) if word in path.lower()), len(_PREFERRED)), path

    paths = font_manager.findSystemFonts()
    return sorted((path for path in paths if not any(word in path.lower() for word in _UNUSABLE)), key=preference)


@cache
def _named(family: str) -> str:
    from matplotlib import font_manager

    try:
        return str(font_manager.findfont(font_manager.FontProperties(family=[family]), fallback_to_default=False))
    except ValueError:
        raise StimulusError(f'The font "{family}" is not installed. Install it, or remove "font".') from None


@cache
def font_for(character: str, family: str | None = None) -> str:
    """The path of a font that has `character`: `family`, the default, or any installed one."""
    if not family and " " <= character <= "~":
        return DEFAULT_FONT
    first = _named(family) if family else DEFAULT_FONT
    if character.isspace() or ord(character) in _characters(first):
        return first
    for path in (DEFAULT_FONT, *_installed()):
        if ord(character) in _characters(path):
            return path
    raise StimulusError(
        f'No installed font has "{character}" (U+{ord(character):04X}). Install one that does, such as a Noto '
        "font. For Chinese on Debian: sudo apt-get install fonts-wqy-microhei"
    )


@lru_cache(maxsize=64)
def _font(path: str, size_px: float, layout: ImageFont.Layout | None) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size_px, layout_engine=layout)


def _as_displayed(line: str) -> str:
    """Arabic letters in their joined forms, and all characters from left to right."""
    from arabic_reshaper import ArabicReshaper
    from bidi import get_display

    return str(get_display(ArabicReshaper({"delete_harakat": False}).reshape(line)))


def _runs(line: str, size_px: float, family: str | None) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """Pillow joins and orders letters only where the system has FriBiDi, and only within one font."""
    can_shape = features.check_feature("raqm")
    if not can_shape and (letter := _NEEDS_SHAPING.search(line)):
        raise StimulusError(
            f'"{letter[0]}" is of a script that needs the library FriBiDi to be drawn rightly. '
            "Install that (see docs/tasks.md), or show the words as pictures."
        )
    layout = None
    runs_leftward = any(unicodedata.bidirectional(character) in ("R", "AL") for character in line)
    if runs_leftward and not (can_shape and len({font_for(character, family) for character in line}) == 1):
        line, layout = _as_displayed(line), ImageFont.Layout.BASIC
    by_font = itertools.groupby(line, key=lambda character: font_for(character, family))
    return [("".join(characters), _font(path, max(size_px, 1), layout)) for path, characters in by_font]


def text_width(text: str, size_px: float, family: str | None = None) -> float:
    """The width in pixels of a text's longest line. With FriBiDi, Pillow fails on more than one line at a time."""
    lines = (_runs(line, size_px, family) for line in text.splitlines())
    return max((sum(font.getlength(run) for run, font in runs) for runs in lines), default=0)


def check_text(text: str, family: str | None = None) -> None:
    """Raise `StimulusError` unless a text can be drawn."""
    for line in text.splitlines():
        _runs(line, 10, family)


def _wrap(text: str, size_px: float, family: str | None, width_px: float) -> list[str]:
    def is_too_wide(pieces: list[str]) -> bool:
        return text_width("".join(pieces).rstrip(), size_px, family) > width_px

    def first_line(pieces: list[str]) -> int:
        """How many pieces it takes. Measuring after each one would be slow for long lines."""
        most = 2
        while most < len(pieces) and not is_too_wide(pieces[:most]):
            most *= 2
        counts = range(most // 2 + 1, min(most, len(pieces)) + 1)
        return most // 2 + bisect.bisect_left(counts, True, key=lambda count: is_too_wide(pieces[:count]))

    lines = []
    for paragraph in text.strip().splitlines() or [""]:
        words = re.findall(r"\S+\s*", paragraph)
        if not is_too_wide(words):
            lines.append("".join(words))
            continue
        # Scripts without spaces may break anywhere.
        too_long = [text_width(word, size_px, family) > width_px for word in words]
        pieces = [piece for word, breaks in zip(words, too_long, strict=True) for piece in (word if breaks else [word])]
        while pieces:
            count = first_line(pieces)
            lines.append("".join(pieces[:count]))
            del pieces[:count]
    return [line.strip() for line in lines]


def _laid_out(
    text: str, size_px: float, family: str | None, wrap_px: float
) -> tuple[list[str], list[float], tuple[int, int]]:
    """The lines, their widths, and the size of the whole."""
    if len(text) > MOST_CHARACTERS:
        raise StimulusError(
            f'"{text[:40]}" has {len(text):,} characters, and a screen can hold {MOST_CHARACTERS:,}. '
            "Spread it over several screens."
        )
    lines = _wrap(text, size_px, family, wrap_px)
    widths = [text_width(line, size_px, family) for line in lines]
    size = (2 * math.ceil(max(widths) / 2 + size_px / 8), 2 * math.ceil(len(lines) * size_px * LINE_HEIGHT / 2))
    return lines, widths, size


def text_size(text: str, size_px: float, family: str | None = None, *, wrap_px: float = math.inf) -> tuple[int, int]:
    """The width and height that `render_text` would give. Nothing is drawn."""
    shrink = max(size_px / _LARGEST_FONT_PX, 1)
    width, height = _laid_out(text, size_px / shrink, family, wrap_px / shrink)[2]
    return round(width * shrink), round(height * shrink)


def render_text(
    text: str, size_px: float, colour: str, family: str | None = None, *, wrap_px: float = math.inf
) -> Image.Image:
    """Centred lines on a clear ground. The sides are even, so that the picture sits on whole pixels."""
    lines, widths, size = _laid_out(text, size_px, family, wrap_px)
    ink = Image.new("L", size)
    for index, (line, width) in enumerate(zip(lines, widths, strict=True)):
        x = (size[0] - width) / 2
        baseline = size[1] / 2 + size_px * ((index - (len(lines) - 1) / 2) * LINE_HEIGHT + _MIDDLE)
        for run, font in _runs(line, size_px, family):
            ImageDraw.Draw(ink).text((x, round(baseline)), run, fill=255, font=font, anchor="ls")
            x += font.getlength(run)
    picture = Image.new("RGBA", size, colour)
    picture.putalpha(ink)
    return picture


def _column_width(symbols: tuple[str, ...], size_px: float, family: str | None) -> int:
    """The width of a column of symbols, as an even number of pixels."""
    if len(symbols) == 1:
        width = text_width(symbols[0], size_px, family)
    else:
        # Below another row, a column keeps its width whether or not its symbol stands in parentheses.
        bracketed = [f"({symbol.strip('()') or symbol})" for symbol in symbols]
        widest = max(text_width(symbol, size_px, family) for symbol in bracketed)
        width = max(widest, size_px * 1.6)
    return 2 * math.ceil(width / 2 + size_px / 20)


def render_rows(
    rows: tuple[tuple[str, ...], ...],
    size_px: float,
    colour: str,
    family: str | None = None,
    underlined: frozenset[int] = frozenset(),
) -> Image.Image:
    """Symbols in columns, each centred in its own, so that a second row stands exactly under the first.

    `underlined` are places in the last row. The line is under that of a "_", and heavier.
    """
    columns = list(itertools.zip_longest(*rows, fillvalue=""))
    widths = [_column_width(column, size_px, family) for column in columns]
    height = 2 * math.ceil(size_px * LINE_HEIGHT / 2)
    picture = Image.new("RGBA", (sum(widths), height * len(rows)))
    left = 0
    for place, (width, column) in enumerate(zip(widths, columns, strict=True)):
        for row, symbol in enumerate(column):
            glyph = render_text(symbol, size_px, colour, family)
            picture.alpha_composite(glyph, (max(left + (width - glyph.width) // 2, 0), row * height))
        if place in underlined:
            top = picture.height - max(round(size_px / 10), 1)
            ImageDraw.Draw(picture).rectangle((left + 1, top, left + width - 2, picture.height), fill=colour)
        left += width
    return picture
