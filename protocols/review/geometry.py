"""Sizes and places in degrees, on a screen that the rig file may describe only in part."""

from dataclasses import dataclass

import numpy as np

from ...core.units import Quantity
from ...stimuli.grid.stimulus import Layout
from ...stimuli.layout import positions
from ..planning.scenes import Scenes
from ..settings.rig import Patch, Rig, Screen

USUAL_WIDTH_CM = 53.0
USUAL_WIDTH_PX = 1920
USUAL_DISTANCE_CM = 60.0
USUAL_HEIGHT_SHARE = 9 / 16


@dataclass(frozen=True)
class Viewing:
    """A screen with all of its measures."""

    screen: Screen
    width_px: int
    assumed: dict[str, str]
    """The keys that the rig's `screen` lacks, and what stands in for each."""

    @classmethod
    def of(cls, rig: Rig | None, width_px: int | None = None) -> "Viewing":
        """`width_px` is that of an open window, which counts for more than the rig file's."""
        given = rig.screen if rig else Screen.model_validate({})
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
        return cls(given.model_copy(update={"width": width_cm, "distance": distance_cm}), width_px, assumed)

    @property
    def height_px(self) -> int:
        """That of a 16:9 screen."""
        return round(self.width_px * USUAL_HEIGHT_SHARE)

    @property
    def scenes(self) -> Scenes:
        """What turns a protocol's stimuli into the pixels of this screen."""
        return Scenes(self.screen, self.width_px, self.height_px)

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
        return length.value / self.screen.pixels(Quantity(1, "deg"), self.width_px)

    def centres_deg(self, layout: Layout) -> np.ndarray:
        """Return the centres of a layout's cells in degrees, `(cells, 2)`."""
        return positions(layout.grid, layout.distance(lambda length, **_: self.degrees(length)))

    def extent_px(self, layout: Layout) -> np.ndarray:
        """Return the width and the height of a layout in pixels."""
        pixels = self.scenes.pixels
        return 2 * np.abs(positions(layout.grid, layout.distance(pixels))).max(axis=0) + pixels(layout.size)


def patch_of(rig: Rig | None) -> Patch:
    """The light sensor's square: the rig's, or the usual one."""
    return rig.patch if rig else Patch.model_validate({})
