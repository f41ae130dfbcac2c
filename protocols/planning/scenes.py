"""Stimuli in the pixels and degrees of a screen, which the rig file may describe only in part."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.units import Quantity
from ...stimuli.drawing.scene import Scene
from ...stimuli.grid.stimulus import Layout
from ...stimuli.layout import positions
from ...stimuli.shape import named_shape
from ...stimuli.stimulus import Thing
from ..screens.places import Placed
from ..settings.procedure import Backdrop
from ..settings.rig import RIG_FORMAT, Patch, Rig, Screen
from .planned import PlannedScreen

FIXATION = {"cross": ("cross", 1 / 36), "dot": ("circle", 1 / 128)}
"""Each mark's shape, and its share of the screen's height."""
USUAL_WIDTH_CM = 53.0
USUAL_WIDTH_PX = 1920
USUAL_DISTANCE_CM = 60.0
USUAL_HEIGHT_SHARE = 9 / 16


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


@dataclass(frozen=True)
class Viewing(Scenes):
    """A 16:9 screen with all of its measures, and the light sensor's square."""

    patch: Patch
    assumed: dict[str, str]
    """The keys that the rig's `screen` lacks, and what stands in for each."""

    @classmethod
    def at(cls, rig: Rig | None, width_px: int | None = None) -> "Viewing":
        """`width_px` is that of an open window, which counts for more than the rig file's."""
        rig = rig or Rig.model_validate({"format": RIG_FORMAT})
        given = rig.screen
        width_cm = given.width or USUAL_WIDTH_CM
        distance_cm = given.distance or USUAL_DISTANCE_CM
        known_px = width_px or given.width_px
        # A small screen may have fewer pixels, and then each is larger than 1920 would make it.
        width_px = known_px or round(USUAL_WIDTH_PX * min(width_cm / USUAL_WIDTH_CM, 1))
        assumed = {}
        if not given.width:
            assumed["width"] = f"{width_cm:g} cm"
        if not known_px:
            assumed["width_px"] = str(width_px)
        if not given.distance:
            assumed["distance"] = f"{distance_cm:g} cm"
        screen = given.model_copy(update={"width": width_cm, "distance": distance_cm})
        return cls(screen, width_px, round(width_px * USUAL_HEIGHT_SHARE), rig.patch, assumed)

    @property
    def assumption(self) -> str:
        """A sentence on what is not known; or nothing."""
        if not self.assumed:
            return ""
        listed = ", ".join(f"{key} {value}" for key, value in self.assumed.items())
        return f"The size of a pixel is assumed, from a screen with {listed}. Give yours in the rig file."

    def degrees(self, length: Quantity) -> float:
        """Pixels count as they do in the middle of the screen, where they look largest."""
        if length.unit == "deg":
            return length.value
        return length.value / self.pixels(Quantity(1, "deg"))

    def centres_deg(self, layout: Layout) -> np.ndarray:
        """Return the centres of a layout's cells in degrees, `(cells, 2)`."""
        return positions(layout.grid, layout.distance(lambda length, **_: self.degrees(length)))
