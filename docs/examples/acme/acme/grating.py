"""A stimulus: a grating that reverses its contrast."""

import numpy as np
from PIL import Image

from flashbook.core import Hertz
from flashbook.stimuli import Visual


class Grating(Visual):
    """Upright bars, dark and light, that can swap places."""

    cycles: int = 4
    """How many pairs of bars there are."""
    flicker: Hertz | None = None
    """How often a bar goes from light to dark and back."""

    plural = "gratings"
    takes_colour = False

    @property
    def period_s(self):
        return 1 / self.flicker if self.flicker else None

    def draw(self, thing):
        width, height = thing.size
        is_light = np.arange(width) * 2 * self.cycles // width % 2 == 0
        if self.flicker and thing.time_s * self.flicker > 0.499:
            is_light = ~is_light
        return Image.fromarray(np.tile(255 * is_light.astype(np.uint8), (height, 1)))

    def describe(self):
        return f"a grating of {self.cycles} cycles" + (f" that flickers at {self.flicker:g} Hz" if self.flicker else "")
