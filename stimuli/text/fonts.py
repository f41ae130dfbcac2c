"""A font for every character. One that no font has is an error, never a box on the screen."""

import struct
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ..errors import StimulusError

# matplotlib ships this font, so Latin, Greek and Cyrillic look the same on every machine.
# It is found without importing matplotlib, which would take longer than most of `check`.
_MATPLOTLIB = Path(getattr(find_spec("matplotlib"), "origin", "")).parent
DEFAULT_FONT = str(_MATPLOTLIB / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf")
_PREFERRED = ("notosanscjk-regular", "msyh.", "pingfang", "hiragino sans gb", "wqy", "regular")
# These draw a placeholder for every character, or come in one size only.
_UNUSABLE = ("lastresort", "coloremoji", "color emoji", "adobeblank")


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
    from matplotlib import font_manager

    usable = [path for path in font_manager.findSystemFonts() if _is_usable(path)]
    return sorted(usable, key=lambda path: (_preference(path), path))


def _is_usable(path: str) -> bool:
    return not any(word in path.lower() for word in _UNUSABLE)


def _preference(path: str) -> int:
    for rank, word in enumerate(_PREFERRED):
        if word in path.lower():
            return rank
    return len(_PREFERRED)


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
