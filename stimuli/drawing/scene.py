"""What a task's screen shows, rendered as one picture before its block. A frame then only draws that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from ..errors import StimulusError
from ..picture import PictureFile, open_picture, picture_size
from ..shape import SHAPES
from ..text.typesetting import render_text, text_size

EDGE = 0.12
"""An outline's thickness, as a share of its shape's shorter side."""
_FINE = 4
_GAPS = {"top": (1, 0, 2, 1), "bottom": (1, 2, 2, 3), "left": (0, 1, 1, 2), "right": (2, 1, 3, 2)}
"""The ninth of a shape that each gap clears, as left, top, right and bottom."""
_MOST_KEPT_PX = 256 * 1024
"""Shapes and texts up to this many pixels are drawn once and kept, 256 at a time."""


@dataclass(frozen=True)
class Thing:
    """Text, a picture or a shape. Lengths are pixels; `x` and `y` are right of and above the screen's centre."""

    text: str = ""
    picture: PictureFile | None = None
    shape: str | None = None
    colour: str = "white"
    height: float | None = None
    width: float | None = None
    font: str | None = None
    outline: bool = False
    gap: str | None = None
    turn: float = 0.0
    x: int = 0
    y: int = 0


Scene = tuple[Thing, ...]
"""From back to front."""


def _picture_size(thing: Thing, own: tuple[int, int]) -> tuple[int, int]:
    across = thing.width / own[0] if thing.width else None
    up = thing.height / own[1] if thing.height else None
    return max(round(own[0] * (across or up or 1)), 1), max(round(own[1] * (up or across or 1)), 1)


def _picture(thing: Thing, file: PictureFile) -> Image.Image:
    picture = open_picture(file.data)
    return picture.resize(_picture_size(thing, picture.size), Image.Resampling.LANCZOS)


def _shape_size(thing: Thing) -> tuple[int, int]:
    height = max(round(thing.height or 1), 1)
    return max(round(thing.width or height), 1), height


def _shape(thing: Thing, name: str) -> Image.Image:
    width, height = _shape_size(thing)
    half = _FINE * np.array([width, height]) / 2
    corners = [tuple(corner) for corner in (half + SHAPES[name] * [1, -1] * half - 0.5).tolist()]
    ink = Image.new("L", (_FINE * width, _FINE * height))
    pen = ImageDraw.Draw(ink)
    if thing.outline or thing.gap:
        pen.polygon(corners, outline=255, width=max(round(EDGE * min(ink.size)), _FINE))
    else:
        pen.polygon(corners, fill=255)
    if thing.gap:
        pen.rectangle((np.array(_GAPS[thing.gap]) * np.tile(ink.size, 2) / 3).tolist(), fill=0)
    picture = Image.new("RGBA", (width, height), thing.colour)
    picture.putalpha(ink.reduce(_FINE))
    return picture


def _turned(picture: Image.Image, degrees: float) -> Image.Image:
    return picture.rotate(-degrees, Image.Resampling.BICUBIC, expand=True) if degrees else picture


def _draw(thing: Thing) -> Image.Image:
    if thing.shape:
        return _turned(_shape(thing, thing.shape), thing.turn)
    text = render_text(thing.text, thing.height or 1, thing.colour, thing.font, wrap_px=thing.width or math.inf)
    return _turned(text, thing.turn)


_drawn = lru_cache(maxsize=256)(_draw)


def _rendered(thing: Thing) -> Image.Image:
    if thing.picture:
        return _turned(_picture(thing, thing.picture), thing.turn)
    draw = _drawn if math.prod(thing_size(thing)) <= _MOST_KEPT_PX else _draw
    return draw(replace(thing, x=0, y=0))


_text_size = lru_cache(maxsize=32_768)(text_size)


def thing_size(thing: Thing) -> tuple[float, float]:
    """Its width and height. Nothing is drawn, and of a picture only the header is decoded."""
    if thing.picture:
        width, height = _picture_size(thing, picture_size(thing.picture))
    elif thing.shape:
        width, height = _shape_size(thing)
    else:
        width, height = _text_size(thing.text, thing.height or 1, thing.font, wrap_px=thing.width or math.inf)
    sine, cosine = abs(math.sin(math.radians(thing.turn))), abs(math.cos(math.radians(thing.turn)))
    return width * cosine + height * sine, width * sine + height * cosine


def check_fit(thing: Thing, width_px: int, height_px: int) -> None:
    """Raise `StimulusError` if a thing reaches beyond the screen, or has a character that no font has."""
    width, height = thing_size(thing)
    needed = (round(2 * abs(thing.x) + width), round(2 * abs(thing.y) + height))
    if needed[0] > width_px or needed[1] > height_px:
        name = thing.picture.name if thing.picture else thing.shape or thing.text[:40]
        raise StimulusError(
            f'"{name}" needs a screen of {needed[0]} x {needed[1]} pixels, and this one has {width_px} x {height_px}. '
            "Give it a smaller size or another place, or check the rig's width and distance."
        )


def render_scene(scene: Scene) -> tuple[Image.Image, int, int]:
    """A picture with even sides that holds all things, and where its centre stands."""
    layers = [_rendered(thing) for thing in scene]
    sizes = np.array([layer.size for layer in layers])
    corners = np.array([(thing.x, -thing.y) for thing in scene]) - sizes // 2
    origin = corners.min(axis=0)
    half = ((corners + sizes).max(axis=0) - origin + 1) // 2
    picture = Image.new("RGBA", tuple((2 * half).tolist()))
    for layer, corner in zip(layers, (corners - origin).tolist(), strict=True):
        picture.alpha_composite(layer, tuple(corner))
    x, down = (origin + half).tolist()
    return picture, x, -down


def _scaled(thing: Thing, scale: float) -> Thing:
    height = thing.height or (None if thing.width else thing_size(replace(thing, turn=0))[1])
    x, y = round(thing.x * scale), round(thing.y * scale)
    return replace(thing, height=height and height * scale, width=thing.width and thing.width * scale, x=x, y=y)


def scene_on_screen(scene: Scene, background: str, size: tuple[int, int], scale: float = 1.0) -> Image.Image:
    """The middle of the screen, with all lengths times `scale`. `size` is that of the result."""
    screen = Image.new("RGB", size, background)
    if scene:
        picture, x, y = render_scene(tuple(_scaled(thing, scale) for thing in scene))
        screen.paste(picture, (size[0] // 2 + x - picture.width // 2, size[1] // 2 - y - picture.height // 2), picture)
    return screen


def fitting_scale(scenes: Iterable[Scene], size: tuple[int, int], most: float) -> float:
    """The scale, up to `most`, at which `scene_on_screen` shows all of each scene with a margin."""
    scales = [most]
    for thing in {thing for scene in scenes for thing in scene}:
        for side, place, length in zip(size, (thing.x, thing.y), thing_size(thing), strict=True):
            scales.append(0.9 * side / (2 * abs(place) + length))
    return min(scales)
