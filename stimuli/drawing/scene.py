"""What one frame shows. A scene is rendered as one picture before its block, and a flip only draws that picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from ...core.errors import InputError
from ..errors import StimulusError
from ..grid.look import Look, render_tiles
from ..stimulus import Thing, cycle

_MOST_KEPT_PX = 256 * 1024
"""Shapes and texts up to this many pixels are drawn once and kept, 256 at a time."""

Scene = tuple[Thing, ...]
"""The things of one frame, from back to front."""


def frame_count(scene: Scene, refresh_hz: float) -> int:
    """Return the number of frames after which all things of a scene look as they did at first."""
    return math.lcm(*(cycle(thing.stimulus.period_s, refresh_hz)[0] for thing in scene))


def _on_frame(thing: Thing, frame: int, refresh_hz: float) -> Thing:
    if not (period_s := thing.stimulus.period_s):
        return thing
    frames, periods = cycle(period_s, refresh_hz)
    return replace(thing, time_s=abs(period_s) * (frame * periods % frames) / frames)


def scene_frames(scene: Scene, refresh_hz: float, most: int | None = None) -> list[Scene]:
    """Return a scene as it is on each frame until it repeats, or on the first `most` frames if those are fewer."""
    count = frame_count(scene, refresh_hz)
    later = range(1, min(count, most or count))
    return [scene, *(tuple(_on_frame(thing, frame, refresh_hz) for thing in scene) for frame in later)]


def _draw(thing: Thing) -> Image.Image:
    try:
        picture = thing.stimulus.draw(thing)
        picture = picture if picture.mode == "RGBA" else picture.convert("RGBA")
    except (InputError, StimulusError, OSError):
        raise
    except Exception as error:
        raise StimulusError(f'"{thing.stimulus.label}" gave no picture: {error!r}. Mend its plug-in.') from error
    if not thing.stimulus.is_scalable and picture.size != thing.size:
        raise StimulusError(
            f'"{thing.stimulus.label}" was drawn at {picture.size} pixels, and not at {thing.size}. Mend its plug-in.'
        )
    return picture.rotate(-thing.turn, Image.Resampling.BICUBIC, expand=True) if thing.turn else picture


_drawn = lru_cache(maxsize=256)(_draw)


def _rendered(thing: Thing, scale: float) -> Image.Image:
    if scale != 1 and not thing.stimulus.is_scalable:
        picture = _draw(thing)
        size = max(round(picture.width * scale), 1), max(round(picture.height * scale), 1)
        return picture.resize(size, Image.Resampling.BOX)
    height = thing.height or (None if thing.width else thing.size[1])
    thing = replace(thing, height=height and height * scale, width=thing.width and thing.width * scale, x=0, y=0)
    is_kept = not thing.stimulus.source_pixels(thing) and math.prod(thing.extent) <= _MOST_KEPT_PX
    return _drawn(thing) if is_kept else _draw(thing)


def needed_screen(thing: Thing, extent: tuple[float, float]) -> tuple[int, int]:
    """Return the width and height of the smallest screen that holds a thing of that extent at its place."""
    return round(2 * abs(thing.x) + extent[0]), round(2 * abs(thing.y) + extent[1])


def check_fit(thing: Thing, width_px: int, height_px: int) -> None:
    """Raise `StimulusError` if a thing reaches beyond the screen, or has a character that no font has."""
    across, up = needed_screen(thing, thing.extent)
    if across > width_px or up > height_px:
        raise StimulusError(
            f'"{thing.stimulus.label}" needs a screen of {across} x {up} pixels, and this one has {width_px} x '
            f"{height_px}. Give it a smaller size or another place, or check the rig's width and distance."
        )


def thing_boxes(scene: Scene, extents: list[tuple[float, float]]) -> np.ndarray:
    """Return the left, bottom, right and top of each thing of a scene, `(things, 4)`, given its extent."""
    centres, sides = np.reshape([(thing.x, thing.y) for thing in scene], (-1, 2)), np.reshape(extents, (-1, 2))
    return np.hstack([centres - sides / 2, centres + sides / 2])


def render_scene(scene: Scene, scale: float = 1) -> tuple[Image.Image, int, int]:
    """Return a picture with even sides that holds all things at `scale`, and the x and y of its centre."""
    layers = [_rendered(thing, scale) for thing in scene]
    sizes = np.array([layer.size for layer in layers])
    corners = np.array([(round(thing.x * scale), -round(thing.y * scale)) for thing in scene]) - sizes // 2
    origin = corners.min(axis=0)
    half = ((corners + sizes).max(axis=0) - origin + 1) // 2
    picture = Image.new("RGBA", tuple((2 * half).tolist()))
    for layer, corner in zip(layers, (corners - origin).tolist(), strict=True):
        picture.alpha_composite(layer, tuple(corner))
    x, down = (origin + half).tolist()
    return picture, x, -down


def scene_on_screen(scene: Scene, background: str, size: tuple[int, int], scale: float = 1.0) -> Image.Image:
    """Return the middle of the screen as a picture of `size` pixels, with all lengths times `scale`."""
    screen = Image.new("RGB", size, background)
    if scene:
        picture, x, y = render_scene(scene, scale)
        screen.paste(picture, (size[0] // 2 + x - picture.width // 2, size[1] // 2 - y - picture.height // 2), picture)
    return screen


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
    """A text in the centre."""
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
