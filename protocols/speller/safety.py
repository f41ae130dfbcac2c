"""A speller's flash safety, worked out from its settings.

Every estimate errs high: a symbol counts as its whole square, the sensor's patch as if it lay among the symbols, and
the rate is the whole display's, not one cell's.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from PIL import ImageColor

from ...core.assets import Asset
from ...stimuli.grid.look import Look, render_tiles
from ...stimuli.layout import BAR_LENGTH, BAR_WIDTH, PICTURE_SIDE
from ...stimuli.picture import picture_size
from ..planning.scenes import Viewing
from ..review.colours import is_red_change, linear, luminance
from ..review.safety import COARSER, DARK_BELOW, FIELD_DEG, FIELD_DEG2, LEAST_CHANGE, MOST_AREA, MOST_PER_S, FlashSafety
from ..settings.rig import Rig
from .settings import SpellerSettings

SAMPLE_PX = 32
"""A speller's pictures are searched for red at this size."""
MOST_SAMPLED_PX = 50_000_000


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


def _pictures_turn_red(settings: SpellerSettings) -> bool:
    """Pictures that would take too long to decode are taken to turn red. The verdict is the same either way."""
    stimulus, layout = settings.stimulus, settings.layout
    if sum(math.prod(picture_size(picture)) for picture in stimulus.pictures(layout)) > MOST_SAMPLED_PX:
        return True
    symbols = tuple(dict.fromkeys(symbol.image for symbol in layout.cells if symbol.label))
    colours = (stimulus.colour, stimulus.lit_colour, stimulus.bar_colour, stimulus.background)
    return _turns_red(symbols, "appear" if layout.shape == "centre" else stimulus.kind, colours, stimulus.picture)


def _change(settings: SpellerSettings) -> tuple[float, bool, bool]:
    """A cell's change in luminance, whether that counts as a flash, and whether it is one of saturated red."""
    if settings.stimulus.pictures(settings.layout):
        return 1.0, True, _pictures_turn_red(settings)  # A picture may go from black to white.
    names = settings.stimulus.changing_colours(settings.layout)
    colours = linear(np.array([ImageColor.getrgb(name)[:3] for name in names]))
    light = luminance(colours)
    change = float(np.ptp(light))
    counts = bool(change >= LEAST_CHANGE and light.min() < DARK_BELOW)
    return change, counts, bool(is_red_change(*colours))


def _largest_area(settings: SpellerSettings, viewing: Viewing) -> float:
    """The square degrees of the lit cells that touch one field, in the worst of some sequences."""
    layout = settings.layout
    size = viewing.degrees(layout.size)
    centres = viewing.centres_deg(layout)
    area = {"flip": 2 * BAR_WIDTH * (BAR_LENGTH - BAR_WIDTH), "picture": PICTURE_SIDE**2}.get(settings.stimulus.kind, 1)
    # A word is wider than it is high, up to its cell's width.
    widths = [1 if symbol.image else min(max(0.7 * len(symbol.name), 1), 3) for symbol in layout.cells]
    lit = np.vstack(settings.pattern.draw(layout, max(settings.trial.sequences, 4)))[:2000]
    # Fields are centred on each cell, between each cell and the one before, and on the screen.
    fields = np.vstack([centres, (centres + np.roll(centres, 1, axis=0)) / 2, [[0, 0]]])
    touched = np.linalg.norm(centres[:, None] - fields, axis=2) <= (FIELD_DEG + size) / 2
    return float(((lit * widths) @ touched).max()) * area * size**2


def screen_flashes(
    settings: SpellerSettings, refresh_hz: float = 60.0, rig: Rig | None = None, *, width_px: int | None = None
) -> FlashSafety:
    """A condition fails with over 3 flashes a second, of 10% luminance or of saturated red, on over 25% of a field.

    `width_px` is that of the window, where one is open.
    """
    stimulus = settings.stimulus
    change, counts, red = _change(settings)
    rate = refresh_hz / (stimulus.lit.frames(refresh_hz)[0] + stimulus.dark.frames(refresh_hz)[0])
    viewing = Viewing.at(rig, width_px)

    def share_of_field(viewing: Viewing) -> float:
        of_symbols = _largest_area(settings, viewing) if counts or red else 0
        return min((viewing.degrees(viewing.patch.size) ** 2 + of_symbols) / FIELD_DEG2, 1.0)

    area = share_of_field(viewing)
    passes = rate <= MOST_PER_S or area <= MOST_AREA
    doubtful = False
    if passes and viewing.assumed and rate > MOST_PER_S:
        doubtful = share_of_field(replace(viewing, width_px=math.ceil(viewing.width_px / COARSER))) > MOST_AREA
    has_pixels = any(length.unit == "px" for length in settings.layout.lengths)
    depends = doubtful or not passes or has_pixels  # The sensor's patch is in pixels too.
    return FlashSafety(rate, change, area, red, passes, viewing.assumption if depends else "", doubtful)
