"""What one frame shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from ..grid.look import Look, render_tiles
from .scene import Scene, scene_on_screen


@lru_cache(maxsize=1)
def _tiles(look: Look, scale: float) -> np.ndarray:
    return render_tiles(replace(look, size_px=look.size_px * scale, room_px=look.room_px * scale))


@dataclass(frozen=True, eq=False)
class View:
    """Everything on the screen."""

    look: Look | None
    """A speller's symbols."""
    background: str
    text_colour: str
    states: np.ndarray | None = None
    """`(cells,)`: which cells are in their second state. None hides the symbols."""
    box: tuple[int, str] | None = None
    """A cell to draw a box around, and its colour."""
    text: str = ""
    """In the centre."""
    lines: tuple[tuple[str, ...], ...] = ()
    """Rows of symbols above the layout. Those in the same place stand under each other."""
    patch_lit: bool = False
    scene: Scene = ()
    """The first frame of a task's screen."""
    underlined: frozenset[int] = frozenset()
    """Places in the last of `lines`."""

    @property
    def font(self) -> str | None:
        """The font of its text and lines."""
        return self.look.font if self.look else None

    def picture(self, size: tuple[int, int], scale: float) -> Image.Image:
        """Return the scene and the symbols in the middle of the screen, in `size` pixels and at `scale`."""
        screen = scene_on_screen(self.scene, self.background, size, scale)
        if self.look is None or self.states is None:
            return screen
        tiles = _tiles(self.look, scale)
        side = tiles.shape[2]
        centres = np.array(size) / 2 + self.look.centres * [scale, -scale]
        for cell, corner in enumerate(np.round(centres - side / 2).astype(int).tolist()):
            tile = Image.fromarray(tiles[cell, int(self.states[cell])])
            screen.paste(tile, tuple(corner), tile)
        if self.box:
            cell, colour = self.box
            half = min(side + 8 * scale, self.look.room_px * scale) / 2
            corners = [*(centres[cell] - half), *(centres[cell] + half)]
            ImageDraw.Draw(screen).rectangle(corners, outline=colour, width=3)
        return screen


def fitting_scale(views: Sequence[View], size: tuple[int, int], most: float) -> float:
    """Return the scale, up to `most`, at which a picture of `size` pixels shows all of each view with a margin."""
    scales = [most]
    for thing in {thing for view in views for thing in view.scene}:
        for side, place, length in zip(size, (thing.x, thing.y), thing.extent, strict=True):
            scales.append(0.9 * side / (2 * abs(place) + length))
    for look in {view.look for view in views if view.look}:
        scales += (np.array(size) / (2 * np.abs(look.centres).max(axis=0) + 1.6 * look.size_px)).tolist()
    return min(scales)
