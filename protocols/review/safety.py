"""Flash safety by the thresholds of WCAG 2.3.1, as WCAG 2.2 has them. A screening aid, and no medical clearance.

For a speller, every estimate errs high: a symbol counts as its whole square, the sensor's patch as if it lay among
the symbols, and the rate is the whole display's, not one cell's. A task's screens are measured in task/flashing.py.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import ImageColor

from ...core.assets import Asset
from ...stimuli.grid.look import Look, render_tiles
from ...stimuli.layout import BAR_LENGTH, BAR_WIDTH, PICTURE_SIDE
from ...stimuli.patterns import draw_trial, seeded
from ...stimuli.picture import picture_size
from ..settings.procedure import Settings
from ..settings.rig import Rig
from .colours import is_red_change, linear, luminance
from .geometry import Viewing, has_pixels, patch_of

MOST_PER_S = 3
LEAST_CHANGE = 0.1
DARK_BELOW = 0.8
MOST_AREA = 0.25
FIELD_DEG = 10.0
FIELD_DEG2 = math.pi * FIELD_DEG**2 / 4
SAMPLE_PX = 32
"""A speller's pictures are searched for red at this size."""
MOST_SAMPLED_PX = 50_000_000
COARSER = 1.5
"""A screen that is not described may have pixels this much larger than those assumed."""


@dataclass(frozen=True)
class FlashSafety:
    """One condition's screening."""

    flashes_per_s: float
    luminance_change: float | None
    """In relative luminance, where white is 1. None, as is the area, for a task that is too slow for it to matter."""
    area: float | None
    """The largest share of a 10 degree field that changes in one flash."""
    saturated_red: bool
    passes: bool
    assumed: str = ""
    """What was assumed of the screen, if the area depends on it."""
    doubtful: bool = False
    """Whether it passes only by that assumption."""
    remark: str = ""
    """For a task that fails: what makes it fail, where its screens' own durations and colours do not show that."""


@lru_cache(maxsize=64)
def _turns_red(symbols: tuple[Asset | None, ...], kind: str, colours: tuple[str, ...], cover: Asset | None) -> bool:
    """Whether part of any cell changes to or from a saturated red. Of text only the colour matters, so it is an H."""
    colour, lit_colour, bar_colour, background = colours
    drawn = tuple(symbol.data if symbol else "H" for symbol in symbols)
    look = Look(drawn, np.empty(0), SAMPLE_PX, 2 * SAMPLE_PX, kind, colour, lit_colour, bar_colour)
    tiles = render_tiles(replace(look, picture=cover.data if cover else None))
    opacity = tiles[..., 3:] / 255
    shown = linear(opacity * tiles[..., :3] + (1 - opacity) * ImageColor.getrgb(background)[:3])
    return bool(is_red_change(shown[:, 0], shown[:, 1]).any())


def _pictures_turn_red(settings: Settings) -> bool:
    """Pictures that would take too long to decode are taken to. The verdict is the same either way."""
    if (
        sum(math.prod(picture_size(picture)) for picture in settings.stimulus.pictures(settings.layout))
        > MOST_SAMPLED_PX
    ):
        return True
    stimulus, layout = settings.stimulus, settings.layout
    symbols = tuple(dict.fromkeys(symbol.image for symbol in layout.cells if symbol.label))
    colours = (stimulus.colour, stimulus.lit_colour, stimulus.bar_colour, stimulus.background)
    return _turns_red(symbols, "appear" if layout.shape == "centre" else stimulus.kind, colours, stimulus.picture)


def _change(settings: Settings) -> tuple[float, bool, bool]:
    """A cell's change in luminance, whether that counts as a flash, and whether it is one of saturated red."""
    if settings.stimulus.pictures(settings.layout):
        return 1.0, True, _pictures_turn_red(settings)  # A picture may go from black to white.
    names = settings.stimulus.changing_colours(settings.layout)
    colours = linear(np.array([ImageColor.getrgb(name)[:3] for name in names]))
    light = luminance(colours)
    change = float(np.ptp(light))
    counts = bool(change >= LEAST_CHANGE and light.min() < DARK_BELOW)
    return change, counts, bool(is_red_change(*colours))


def _largest_area(settings: Settings, viewing: Viewing) -> float:
    """In square degrees: the lit cells that touch one field, in the worst of some sequences."""
    layout, pattern = settings.layout, settings.pattern
    size = viewing.degrees(layout.size)
    centres = viewing.centres_deg(layout)
    area = {"flip": 2 * BAR_WIDTH * (BAR_LENGTH - BAR_WIDTH), "picture": PICTURE_SIDE**2}.get(settings.stimulus.kind, 1)
    # A word is wider than it is high, up to its cell's width.
    widths = [1 if symbol.image else min(max(0.7 * len(symbol.name), 1), 3) for symbol in layout.cells]
    sequences = max(settings.trial.sequences, 4)
    lit = np.vstack(draw_trial(pattern.kind, layout.grid, sequences, seeded(0), **pattern.options(layout)))[:2000]
    # Fields are centred on each cell, between each cell and the one before, and on the screen.
    fields = np.vstack([centres, (centres + np.roll(centres, 1, axis=0)) / 2, [[0, 0]]])
    touched = np.linalg.norm(centres[:, None] - fields, axis=2) <= (FIELD_DEG + size) / 2
    return float(((lit * widths) @ touched).max()) * area * size**2


def _share_of_field(settings: Settings, rig: Rig | None, viewing: Viewing, *, with_symbols: bool) -> float:
    area_deg2 = viewing.degrees(patch_of(rig).size) ** 2
    if with_symbols:
        area_deg2 += _largest_area(settings, viewing)
    return min(area_deg2 / FIELD_DEG2, 1.0)


def screen_flashes(
    settings: Settings, refresh_hz: float = 60.0, rig: Rig | None = None, *, width_px: int | None = None
) -> FlashSafety:
    """A condition fails with over 3 flashes a second, of 10% luminance or of saturated red, on over 25% of a field.

    `width_px` is that of the window, where one is open.
    """
    stimulus = settings.stimulus
    change, counts, red = _change(settings)
    rate = refresh_hz / (stimulus.lit.frames(refresh_hz)[0] + stimulus.dark.frames(refresh_hz)[0])
    viewing = Viewing.of(rig, width_px)
    area = _share_of_field(settings, rig, viewing, with_symbols=counts or red)
    passes = rate <= MOST_PER_S or area <= MOST_AREA
    doubtful = False
    if passes and viewing.assumed and rate > MOST_PER_S:
        coarse = replace(viewing, width_px=math.ceil(viewing.width_px / COARSER))
        doubtful = _share_of_field(settings, rig, coarse, with_symbols=counts or red) > MOST_AREA
    depends = doubtful or not passes or has_pixels(settings.layout)  # The sensor's patch is in pixels too.
    return FlashSafety(rate, change, area, red, passes, viewing.assumption if depends else "", doubtful)
