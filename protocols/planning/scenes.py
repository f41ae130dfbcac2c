"""A trial's screens in the pixels of a real screen."""

import math
from dataclasses import dataclass
from functools import cached_property

from ...core.units import Quantity
from ...stimuli.drawing.scene import Scene
from ...stimuli.shape import named_shape
from ...stimuli.stimulus import Thing
from ..screens.places import Placed
from ..settings.procedure import Backdrop
from ..settings.rig import Screen
from .screens import PlannedScreen

FIXATION = {"cross": ("cross", 1 / 36), "dot": ("circle", 1 / 128)}
"""Each mark's shape, and its share of the screen's height."""


@dataclass(frozen=True)
class Scenes:
    """Turns a protocol's stimuli into the pixels of one screen."""

    screen: Screen
    width_px: int
    height_px: int

    def pixels(self, length: Quantity, *, centred: bool = True) -> float:
        """Return a length in pixels: a size `centred` on the line of sight, or else a distance from it."""
        return self.screen.pixels(length, self.width_px, centred=centred)

    @cached_property
    def _px_per_deg(self) -> float | None:
        return self.pixels(Quantity(1, "deg")) if self.screen.width and self.screen.distance else None

    def _length(self, length: Quantity | None) -> float | None:
        return self.pixels(length) if length else None

    def _place(self, placed: Placed) -> tuple[int, int]:
        """Degrees count from the line of sight, in whatever direction."""
        distance = math.hypot(placed.x, placed.y)
        if not distance:
            return 0, 0
        scale = self.pixels(Quantity(distance, placed.item.unit), centred=False) / distance
        return round(placed.x * scale), round(placed.y * scale)

    def thing(self, placed: Placed, backdrop: Backdrop) -> Thing:
        """Return one copy of an item, on its first frame."""
        item = placed.item
        stimulus = item.stimulus.variant(placed.variant) if placed.variant else item.stimulus
        given = self._length(item.width), self._length(item.size)
        size = stimulus.prepare(given, (self.width_px, self.height_px))
        return Thing(
            stimulus, item.colour or backdrop.colour, *size, placed.turn, *self._place(placed), self._px_per_deg
        )

    def of(self, planned: PlannedScreen, backdrop: Backdrop, *, in_trial: bool = True) -> Scene:
        """Return a screen's first frame: its things, and on top any fixation mark."""
        things = [self.thing(placed, backdrop) for placed in planned.placed]
        screen = planned.shown.screen
        mark = backdrop.fixation if in_trial and not planned.shown.outcome else "none"
        colour = backdrop.colour
        if screen.cross:
            mark, colour = "cross", screen.colour or colour
        if mark != "none":
            shape, share = FIXATION[mark]
            own_size = self._length(screen.size) if screen.cross and not screen.items else None
            height = own_size or 2 * round(share * self.height_px / 2)
            things.append(Thing(named_shape(shape), colour, height=height, px_per_deg=self._px_per_deg))
        return tuple(things)
