"""Symbols that overlap, or leave the screen. `check` warns of them."""

import math
from collections.abc import Iterator

import numpy as np

from ...stimuli.grid.stimulus import Layout
from ..planning.protocol import Protocol
from ..planning.scenes import Viewing
from ..settings.rig import Rig


def has_pixels(layout: Layout) -> bool:
    """Whether any of a layout's lengths is in pixels."""
    return any(length and length.unit == "px" for length in (layout.size, layout.spacing, layout.radius))


def _overlap(layout: Layout, viewing: Viewing) -> Iterator[str]:
    if layout.shape == "centre":
        return
    centres = viewing.centres_deg(layout)[layout.grid.cells]
    # A symbol is taken as a square, so two overlap if they are too near both across and upward.
    gaps = np.abs(centres[:, None] - centres).max(axis=2)
    np.fill_diagonal(gaps, math.inf)
    if gaps.min() < viewing.degrees(layout.size) - 1e-9:
        key = "radius" if layout.radius else "spacing"
        yield (
            f"layout: symbols of {layout.size} overlap at a {key} of {getattr(layout, key)}. "
            f"Lower the size, or raise the {key}."
        )


def _overflow(layout: Layout, viewing: Viewing) -> Iterator[str]:
    width, height = viewing.extent_px(layout)
    screen_height = viewing.height_px
    if width > viewing.width_px or height > screen_height:
        yield (
            f"layout: symbols leave the screen. They take {width:.0f} x {height:.0f} pixels, and a 16:9 screen has "
            f"{viewing.width_px} x {screen_height:.0f}. Make the layout smaller. {viewing.assumption}"
        ).strip()


def layout_warnings(protocol: Protocol, rig: Rig | None) -> Iterator[str]:
    """A sentence for each layout whose symbols overlap, or leave the screen."""
    viewing = Viewing.of(rig)
    layouts = {repr(settings.layout): settings.layout for settings in protocol.all_settings}
    for layout in layouts.values():
        yield from _overlap(layout, viewing)
        yield from _overflow(layout, viewing)
